"""Runs and measures programs, and makes the graphs and logs that the suites share."""

import itertools
import json
import os
import random
import re
import shutil
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

ROOT = Path(__file__).resolve().parent.parent
SPINNEY = ROOT / "target/release/spinney"  # `--spinney` replaces it.
# The kernel counts resident pages by processor and sums them lazily, so two readings may differ a little.
COUNTING_ERROR = 32 << 20

Rows = npt.NDArray[np.int64]
Summary = dict[str, Any]
Table = list[list[str]]


@dataclass
class Run:
    seconds: float = 0
    cpu_seconds: float = 0
    # Anonymous memory.
    peak_memory: int = 0
    # All resident memory, mapped files included.
    peak_resident: int = 0
    peak_scratch: int = 0
    peak_files: int = 0
    out: str = ""

    @property
    def summary(self) -> Summary:
        last: Summary = json.loads(self.out.splitlines()[-1])
        return last

    @property
    def summaries(self) -> list[Summary]:
        return [json.loads(line) for line in self.out.splitlines()]


def agree(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise SystemExit(f"the answers differ on {what}: {found} against {expected}")


def _status_bytes(status: str, field: str) -> int:
    return int(status.split(f"{field}:")[1].split()[0]) * 1024


def _open_files(pid: int) -> list[os.stat_result]:
    files = []
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            files.append(link.stat())
    return files


def _watch(pid: int, out: os.stat_result, run: Run, done: threading.Event) -> None:
    """Samples memory, and the disk taken by open files that have no name, other than `out`."""
    for tick in itertools.count():
        with suppress(OSError, IndexError):
            status = Path(f"/proc/{pid}/status").read_text()
            run.peak_memory = max(run.peak_memory, _status_bytes(status, "RssAnon"))
            run.peak_resident = max(run.peak_resident, _status_bytes(status, "VmHWM"))
            if tick % 4 == 0:
                files = _open_files(pid)
                unnamed = [file for file in files if file.st_nlink == 0 and not os.path.samestat(file, out)]
                blocks = {(file.st_dev, file.st_ino): file.st_blocks for file in unnamed}
                run.peak_scratch = max(run.peak_scratch, 512 * sum(blocks.values()))
                run.peak_files = max(run.peak_files, len(files))
        if done.wait(0.01):
            return


@contextmanager
def watching(pid: int) -> Iterator[Run]:
    """Gives the peaks of a process that is running, once the block has ended."""
    run, done = Run(), threading.Event()
    watcher = threading.Thread(target=_watch, args=(pid, os.stat(os.devnull), run, done))
    watcher.start()
    try:
        yield run
    finally:
        done.set()
        watcher.join()


def measure(
    *command: object, cwd: Path | None = None, stdin: IO[bytes] | None = None, stdout: IO[bytes] | None = None
) -> Run:
    """Times a whole process. Its output is kept unless it goes to `stdout`."""
    run, done = Run(), threading.Event()
    with tempfile.TemporaryFile("w+") as out:
        start = time.perf_counter()
        child = subprocess.Popen([str(word) for word in command], cwd=cwd, stdin=stdin, stdout=stdout or out)
        watcher = threading.Thread(target=_watch, args=(child.pid, os.fstat(out.fileno()), run, done))
        watcher.start()
        _, child.returncode, usage = os.wait4(child.pid, 0)
        run.seconds, run.cpu_seconds = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
        done.set()
        watcher.join()
        if child.returncode:
            raise SystemExit(f"failed: {command}")
        # `ru_maxrss` misses nothing after the last sample, but a child inherits this process's peak in it.
        # So it is the child's own only when it is clearly the higher.
        if usage.ru_maxrss * 1024 - COUNTING_ERROR > _status_bytes(Path("/proc/self/status").read_text(), "VmHWM"):
            run.peak_resident = max(run.peak_resident, usage.ru_maxrss * 1024)
        out.seek(0)
        run.out = out.read()
    return run


def spinney(*arguments: object, stdin: IO[bytes] | None = None, stdout: IO[bytes] | None = None) -> Run:
    return measure(SPINNEY, "--quiet", "--json", *arguments, stdin=stdin, stdout=stdout)


@contextmanager
def generating(*arguments: object) -> Iterator[IO[bytes]]:
    """Gives the output of a command that runs alongside."""
    with subprocess.Popen([SPINNEY, *map(str, arguments)], stdout=subprocess.PIPE) as source:
        assert source.stdout
        yield source.stdout


def middle(runs: Sequence[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[(len(runs) - 1) // 2]


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.1 else f"{seconds:.3g} s" if seconds < 1000 else f"{seconds:.0f} s"


def spread(seconds: Sequence[float]) -> str:
    """The median and the range."""
    if len(seconds) == 1:
        return f"{duration(seconds[0])} (one run)"
    return f"{duration(statistics.median(seconds))} ({duration(min(seconds))} to {duration(max(seconds))})"


def megabytes(size: int) -> str:
    return f"{size / 2**20:,.0f} MiB"


def times(ratio: float) -> str:
    return f"{ratio:.2g}" if ratio < 1 else f"{ratio:.1f}" if ratio < 100 else f"{ratio:,.0f}"


def verdict(is_met: bool, bound: str, target: float) -> str:
    """What follows a figure that has a target. It is printed, and `without_targets` keeps it out of the docs."""
    return f" ({bound if is_met else '**missed**:'} {target:g})"


def without_targets(text: str) -> str:
    return re.sub(r" \((at least|at most|\*\*missed\*\*:) [\d.e+-]+\)", "", text)


def at_least(ratio: float, target: float | None) -> str:
    return times(ratio) + ("" if target is None else verdict(ratio >= target, "at least", target))


def at_most(ratio: float, target: float | None) -> str:
    return times(ratio) + ("" if target is None else verdict(ratio <= target, "at most", target))


def factorised(ids: Rows) -> Rows:
    """Each id's rank among the distinct ones, for a peer that needs dense ids."""
    return np.unique(ids, return_inverse=True)[1].reshape(ids.shape)


def as_text(columns: Sequence[Any]) -> bytes:
    sink = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ", quoting_style="none")
    pyarrow.csv.write_csv(pa.table({str(i): column for i, column in enumerate(columns)}), sink, options)
    return bytes(sink.getvalue())


def log(op: str, rows: Rows) -> bytes:
    """The lines that set or delete these edges, as one batch."""
    return as_text([pa.repeat(op, len(rows)), *(rows if op == "+" else rows[:, :2]).T]) + b"commit\n"


@dataclass(frozen=True)
class SparseOptions:
    """The sizes of the `sparse` suite, and which of its cases to run."""

    scale: int
    peer_scale: int
    pipe_scale: int
    ingest_scale: int
    cases: list[str] | None

    def wants(self, case: str) -> bool:
        return self.cases is None or case in self.cases


@dataclass(frozen=True)
class PeerPrograms:
    """The peers that are given by path. One that has none is skipped."""

    gap: Path | None
    fast_bcc: Path | None
    filter_kruskal: Path | None
    cluster_forest: Path | None
    graphframes: Path | None


@dataclass
class Bench:
    work: Path
    repeats: int
    shrink: int
    peers: PeerPrograms
    sparse: SparseOptions
    # Real graphs, by path.
    roads: list[Path]
    graphs: list[Path]
    # Real sequences of updates.
    sequences: list[Path]

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(1)

    def count(self, full: int) -> int:
        """A count that shrinks with the graphs."""
        return max(full >> self.shrink, min(full, 100))

    def generate(self, family: str, scale: int, weighted: bool = False) -> list[object]:
        return ["generate", family, "--scale", scale - self.shrink, *["--weighted"] * weighted]

    def text(self, family: str, scale: int, weighted: bool = False) -> Path:
        path = self.work / f"{family}{scale}.{'wel' if weighted else 'el'}"
        if not path.exists():
            spinney(*self.generate(family, scale, weighted), "-o", path)
        return path

    def fresh(self, name: str = "trial") -> Path:
        shutil.rmtree(self.work / name, ignore_errors=True)
        return self.work / name

    def ingest_generated(self, store: Path, generate: list[object], *options: object) -> Run:
        with generating(*generate) as edges:
            return spinney("ingest", store, "-", *options, stdin=edges)

    def store(self, family: str, scale: int, weighted: bool = False) -> Path:
        """A store without blocks, which suites must copy before they change it."""
        path = self.work / f"{family}{scale}{'w' * weighted}"
        if not (path / "manifest").exists():
            self.ingest_generated(path, self.generate(family, scale, weighted), "--no-bcc")
        return path

    def copy(self, store: Path, name: str = "trial") -> Path:
        """Published files never change, so a copy may share them."""

        def link(source: str, target: str) -> None:
            (shutil.copy if source.endswith(".journal") else os.link)(source, target)

        return Path(shutil.copytree(store, self.fresh(name), copy_function=link, ignore=lambda *_: ["catalog"]))

    def table(self, store: Path, what: str, *options: object) -> Rows:
        path = self.work / "table.parquet"
        spinney("export", store, what, "-o", path, *options)
        rows = np.column_stack([column.to_numpy() for column in pyarrow.parquet.read_table(path).columns])
        path.unlink()
        return rows

    def some_edges(self, family: str, scale: int, weighted: bool, count: int) -> Rows:
        """Distinct random edges of a graph. A Kronecker graph's lines are independent, so its first do."""
        if family != "kron":
            return self.rng.permutation(self.table(self.store(family, scale, weighted), "edges"))[:count]
        with generating(*self.generate(family, scale, weighted)) as lines:
            text = b"".join(itertools.islice(lines, count * 11 // 10 + 9))
        rows: Rows = np.array(text.split(), np.int64).reshape(-1, 2 + weighted)
        rows[:, :2].sort()
        _, first = np.unique(rows[:, 0] << 32 | rows[:, 1], return_index=True)
        rows = rows[np.sort(first)]
        return np.compress(rows[:, 0] != rows[:, 1], rows, axis=0)[:count]

    def new_edges(self, old: Rows, count: int) -> Rows:
        """Random edges whose ends follow the degrees, with random weights if `old` has any."""
        rows = old[self.rng.integers(len(old), size=count)]
        rows[:, 1] = self.rng.choice(old[:, 1], count)
        rows[:, 2:] = self.rng.integers(1, 1_000_001, rows[:, 2:].shape)
        return rows

    def logs(self, forest: Rows, others: Rows, size: int, batches: int) -> dict[str, list[bytes]]:
        """Batches of deletes, 35% of them forest edges, and as many of inserts."""
        # Two 63-bit ids do not fit in one key, so it is a hash.
        keys = [rows[:, 0] * 0x1E3779B97F4A7C15 + rows[:, 1] for rows in (others, forest)]
        pools = self.rng.permutation(forest)[:, :2], others[~np.isin(keys[0], keys[1])][:, :2]
        shares = size * 35 // 100, size - size * 35 // 100
        deletes = [
            np.vstack([pool[i * n : (i + 1) * n] for pool, n in zip(pools, shares, strict=True)])
            for i in range(batches)
        ]
        inserts = [self.new_edges(others, size) for _ in range(batches)]
        return {"deletes": [log("-", rows) for rows in deletes], "inserts": [log("+", rows) for rows in inserts]}

    def compute(self, store: Path, *what: object) -> Run:
        """`compute`, by its own clock, which leaves out starting the process."""
        runs = [spinney("compute", store, *what)]
        while len(runs) < self.repeats + 2 and sum(run.seconds for run in runs) < 8:
            runs.append(spinney("compute", store, *what))
        for run in runs:
            run.cpu_seconds *= run.summary["seconds"] / run.seconds
            run.seconds = run.summary["seconds"]
        return middle(runs)


Sender = Callable[[bytes], tuple[float, Summary]]


@contextmanager
def replaying(store: Path, *options: object) -> Iterator[Sender]:
    """Gives a function that sends a batch, and returns the wait until it is durable and its summary."""
    command = [SPINNEY, "replay", store, "-", "--json", "--quiet", "--batch-size", 10**7, *options]
    with subprocess.Popen([str(word) for word in command], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as job:

        def send(batch: bytes) -> tuple[float, Summary]:
            assert job.stdin and job.stdout
            start = time.perf_counter()
            job.stdin.write(batch)
            job.stdin.flush()
            line = job.stdout.readline()
            return time.perf_counter() - start, json.loads(line)

        yield send


def in_turn(senders: Sequence[Sender], batches: Sequence[Sequence[bytes]]) -> list[tuple[float, Summary]]:
    """Each sender's median wait for its own batches, and its last summary. They take turns in random order, so
    that neither a slow spell of the machine nor the wake of a heavy job falls on one alone."""
    rng, rounds = random.Random(1), []
    for row in zip(*batches, strict=True):
        results = {at: senders[at](row[at]) for at in rng.sample(range(len(row)), len(row))}
        rounds.append([results[at] for at in range(len(row))])
    return [(statistics.median(wait for wait, _ in own), own[-1][1]) for own in zip(*rounds, strict=True)]


def build_mirror(bench: Bench, store: Path, forest: Rows, weighted: bool) -> None:
    """Cuts one forest edge and puts it back, which makes the store mirror its shards."""
    path, edge = bench.work / "mirror.log", forest[-1:, : 2 + weighted]
    path.write_bytes(log("-", edge) + log("+", edge))
    spinney("replay", store, path, "--no-bcc", "--again")


def size_on_disk(store: Path) -> int:
    return sum(file.stat().st_size for file in store.rglob("*") if file.is_file())
