"""Checks the CUDA backend on this machine's GPU, times it beside the CPU, and prints a report to send in.

It needs Python and Rust alone. The report names the hardware and the commit, and no file or user.
"""

import argparse
import json
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
FAMILIES = ("kron", "road")
KERNELS = ("cc", "msf", "bcc", "forest", "forest --algorithm pr-rst", "forest --algorithm bfs")
REPAIRS = ("sg-et", "sg-bc", "hs-et", "hs-bc")
MODES = {"CPU": "--backend cpu", "GPU": "--backend cuda --alpha 1", "Both": "--backend cuda"}
ANSWERS = ("components", "largest_component", "msf_weight", "blocks", "bridges", "cut_vertices")
BATCHES = 5


class CheckError(Exception):
    """A command failed, or two backends disagree."""


@dataclass(frozen=True)
class Spinney:
    """The program, and the folder in which it runs."""

    program: Path
    folder: Path

    def run(self, arguments: str) -> str:
        command = [str(self.program), "--quiet", "--json", *arguments.split()]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise CheckError(f"`{arguments}`: {done.stderr.strip()}")
        return done.stdout

    def summary(self, arguments: str) -> dict[str, Any]:
        last: dict[str, Any] = json.loads(self.run(arguments).splitlines()[-1])
        return last


def output_of(*command: str) -> str:
    try:
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def describe_machine() -> None:
    gpu = output_of("nvidia-smi", "--query-gpu=name,memory.total,driver_version", "--format=csv,noheader")
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"- Commit: {output_of('git', 'describe', '--always', '--dirty')}")
    print(f"- GPU: {gpu}" + (" (the stand-in driver, so no GPU ran)" if "STAND_IN" in os.environ else ""))
    print(f"- Processor: {processor[1] if processor else platform.machine()}, {os.cpu_count()} threads")


def compute(spinney: Spinney, arguments: str) -> dict[str, Any]:
    return spinney.summary(f"compute {arguments}")


def replay(spinney: Spinney, arguments: str) -> dict[str, Any]:
    """Replays the deletes on a copy. The time is the whole process's, which opens and checks the GPU."""
    shutil.rmtree(spinney.folder / "copy", ignore_errors=True)
    shutil.copytree(spinney.folder / "plain", spinney.folder / "copy")
    start = time.perf_counter()
    summary = spinney.summary(f"replay copy deletes.log --no-bcc {arguments}")
    return summary | {"seconds": time.perf_counter() - start}


def print_row(family: str, work: str, runs_by_mode: list[list[dict[str, Any]]]) -> None:
    answers = {tuple(run.get(field) for field in ANSWERS) for runs in runs_by_mode for run in runs}
    if len(answers) > 1:
        raise CheckError(f"the backends disagree on `{work}` of {family}: {answers}")
    cells = []
    for runs in runs_by_mode:
        times = [1000 * run["seconds"] for run in runs]
        cells.append(f"{statistics.median(times):,.0f} ({min(times):,.0f} to {max(times):,.0f})")
    print(f"| {family} | `{work}` | {' | '.join(cells)} |", flush=True)


def measure(spinney: Spinney, family: str, scale: int, repeats: int) -> None:
    spinney.run(f"generate {family} --scale {scale} --weighted -o graph.txt")
    for store, flags in (("weighted", ""), ("plain", "--unweighted")):
        shutil.rmtree(spinney.folder / store, ignore_errors=True)
        spinney.run(f"ingest {store} graph.txt --no-bcc --backend cpu {flags}")
    spinney.run("export plain msf -o forest.csv --backend cpu")
    forest = (spinney.folder / "forest.csv").read_text().splitlines()[1:]
    cuts = [row.split(",") for row in forest[:: max(10, len(forest) // (BATCHES * 3500))]]
    batches = ("".join(f"- {u} {v}\n" for u, v, _ in cuts[first::BATCHES]) for first in range(BATCHES))
    (spinney.folder / "deletes.log").write_text("commit\n".join(batches))

    for kernel in KERNELS:
        runs = [[compute(spinney, f"weighted {kernel} {mode}") for _ in range(repeats)] for mode in MODES.values()]
        print_row(family, f"compute {kernel}", runs)
    for name in REPAIRS:
        runs = [[replay(spinney, f"--algorithm {name} {mode}") for _ in range(repeats)] for mode in MODES.values()]
        spinney.run("verify copy --backend cpu")
        print_row(family, f"replay --algorithm {name}", runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spinney", type=Path, help="a ready `spinney` program with the CUDA backend")
    parser.add_argument("--scale", type=int, default=22, help="of the graphs; 22 takes 3 GB of disk")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    args = parser.parse_args()
    if not args.spinney:
        subprocess.run(["cargo", "build", "--release", "--locked", "--features", "cuda"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory(prefix="spinney-gpu-") as folder:
        spinney = Spinney((args.spinney or ROOT / "target/release/spinney").resolve(), Path(folder))
        describe_machine()
        try:
            spinney.run("init empty --backend cuda")
            print(f"- Self-check: passed\n\nMilliseconds at scale {args.scale}, as the median and the range:\n")
            print(f"| Graph | Work | {' | '.join(MODES)} |\n|{' --- |' * (2 + len(MODES))}")
            for family in FAMILIES:
                measure(spinney, family, args.scale, args.repeats)
        except CheckError as failure:
            print(f"\nFAILED: {failure}")
            sys.exit(1)
        print("\nAll backends gave the same answers.")


if __name__ == "__main__":
    main()
