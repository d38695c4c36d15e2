"""DP_Kruskal in its paper's settings: dense random graphs, and the MSF after every update of a sequence."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from harness import Bench, Rows, Table, agree, as_text, at_least, duration, spinney, spread, times

PIPELINES = ["dp-kruskal", "dp-kruskal-log", "dp-kruskal-const"]
UPDATES = 400
TARGET = 1.1
MOST_WEIGHT = 1_000_000


@dataclass(frozen=True)
class Workload:
    """A store, and a log to replay on copies of it."""

    title: str
    store: Path
    log: Path


def random_workload(bench: Bench, title: str, vertices: int, edges: int) -> Workload:
    """Uniform edges. The updates delete one and insert one in turn."""
    keys = bench.rng.choice(vertices * vertices, 2 * (edges + UPDATES), replace=False)
    rows: Rows = np.column_stack([*np.divmod(keys, vertices), bench.rng.integers(1, MOST_WEIGHT + 1, len(keys))])
    rows = rows[rows[:, 0] < rows[:, 1]]
    new, stored = rows[: UPDATES // 2], rows[UPDATES // 2 :]
    graph, store, log = bench.work / "random.wel", bench.fresh("pipeline"), bench.work / "single.log"
    graph.write_bytes(as_text(list(stored.T)))
    spinney("ingest", store, graph, "--no-bcc")
    pairs = zip(stored, new, strict=False)
    log.write_text("".join(f"- {old[0]} {old[1]}\n+ {u} {v} {weight}\n" for old, (u, v, weight) in pairs))
    return Workload(title, store, log)


def sequence_workload(bench: Bench, path: Path) -> Workload:
    """A DynGraphLab sequence, with a random weight for each insert. The updates are from its last tenth."""
    operations = np.loadtxt(path, np.int64)
    weights = bench.rng.integers(1, MOST_WEIGHT + 1, len(operations))
    rows = zip(operations, weights, strict=True)
    lines = [f"+ {u} {v} {weight}\n" if inserts else f"- {u} {v}\n" for (inserts, u, v), weight in rows]
    start = len(lines) * 9 // 10
    graph, store, log = bench.work / "start.log", bench.fresh("pipeline"), bench.work / "single.log"
    vertices = [f"+v {v}\n" for v in range(operations[:, 1:].max() + 1)]
    graph.write_text("".join(vertices + lines[:start]))
    spinney("init", store, "--weighted", "--no-bcc")
    spinney("replay", store, graph, "--no-bcc", "--batch-size", 10**8)
    spinney("compact", store, "--no-bcc")
    log.write_text("".join(lines[start : start + UPDATES]))
    return Workload(f"`{path.name}`", store, log)


def single_updates(bench: Bench, work: Workload, flags: list[object]) -> list[str]:
    seconds: dict[str, list[float]] = {name: [] for name in ["recompute", *PIPELINES]}
    histories = set()
    for _ in range(bench.repeats):
        for name, found in seconds.items():
            options = ["--no-bcc", "--batch-size", 1, "--algorithm", name, *flags]
            run = spinney("replay", bench.copy(work.store), work.log, *options)
            found.append(run.seconds / UPDATES)
            histories.add(tuple(summary["msf_weight"] for summary in run.summaries))
    agree("the MSF's weight at each version", len(histories), 1)
    ratio = statistics.median(seconds["recompute"]) / statistics.median(seconds["dp-kruskal"])
    return [*map(spread, seconds.values()), at_least(ratio, TARGET)]


def from_scratch(bench: Bench, work: Workload, flags: list[object]) -> list[str]:
    runs = [bench.compute(work.store, "msf", "--algorithm", name, *flags) for name in ["filter-kruskal", *PIPELINES]]
    agree("the MSF's weight", len({run.summary["msf_weight"] for run in runs}), 1)
    return [*(duration(run.seconds) for run in runs), times(runs[0].seconds / runs[1].seconds)]


def workloads(bench: Bench) -> Iterator[Workload]:
    """Each takes the place of the last."""
    yield random_workload(bench, "Dense: 2,000 vertices, half of all pairs", 2000, 1_000_000)
    yield random_workload(bench, "Sparse: 30,000 vertices, 90,000 edges", 30_000, 90_000)
    for path in bench.sequences:
        yield sequence_workload(bench, path)


def pipeline(bench: Bench) -> Iterator[tuple[str, Table]]:
    names = [f"`{name}`" for name in PIPELINES]
    table = [["Graph", "Work", "Threads", "Baseline", *names, "Baseline over `dp-kruskal`"]]
    for work in workloads(bench):
        table.append([work.title, "An update", "1", *single_updates(bench, work, ["--threads", 1])])
        table.append(["", "An update", "all", *single_updates(bench, work, [])])
        table.append(["", "From scratch", "1", *from_scratch(bench, work, ["--threads", 1])])
    yield "pipeline", table
