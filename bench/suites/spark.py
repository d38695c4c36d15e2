"""`spinney.spark` in local mode: the largest task, the rows shuffled, and the time beside a peer."""

import statistics
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from harness import ROOT, Bench, Summary, Table, agree, at_least, at_most, generating, measure, spinney, spread

PARTITIONS = 64
FAMILIES = {"records": "records", "giant": "A giant component", "path": "A shuffled path", "hub": "A hub"}
STARS = {"stars": "Large-star and small-star in DataFrames"}
GRAPHFRAMES = {"graphframes": "GraphFrames", "graphframes-tuned": "GraphFrames, tuned"}


@dataclass(frozen=True)
class Outcome:
    """One run of `spark_peer.py`."""

    summary: Summary

    @property
    def edges(self) -> int:
        return sum(self.summary["stages"][0]["task_rows"])

    @property
    def shuffles(self) -> list[list[int]]:
        """The rows into each task of each shuffle. They are the engine's rows, and not Spark's parcels of them."""
        return [stage["task_rows"] for stage in self.summary["stages"] if stage["is_shuffled"]]

    @property
    def shuffled_per_edge(self) -> float:
        return sum(map(sum, self.shuffles)) / self.edges

    @property
    def largest_over_mean(self) -> float:
        """The rows into the largest task of any stage, over the mean of the stage that reads the input."""
        stages = [stage["task_rows"] for stage in self.summary["stages"]]
        return float(max(map(max, stages)) / statistics.mean(stages[0]))


def records(bench: Bench, scale: int, weighted: bool, seed: int) -> pa.Table:
    names = ["src", "dst", "weight"][: 2 + weighted]
    with generating(*bench.generate("records", scale, weighted), "--seed", seed) as lines:
        options = pyarrow.csv.ReadOptions(column_names=names), pyarrow.csv.ParseOptions(delimiter=" ")
        return pyarrow.csv.read_csv(lines, *options)


def hard_graph(family: str, edges: int, weighted: bool) -> pa.Table:
    """Random ids, and edges in no order. The giant is a random graph with two edges a vertex."""
    rng = np.random.default_rng(1)
    ids = rng.integers(0, 2**63, edges + 1)
    order = rng.permutation(edges)
    if family == "giant":
        sources, targets = rng.integers(0, edges // 2, (2, edges))
    else:
        sources, targets = order + 1, order if family == "path" else np.zeros(edges, np.int64)
    weights = {"weight": rng.integers(1, 1_000_001, edges)} if weighted else {}
    return pa.table({"src": ids[sources], "dst": ids[targets], **weights})


def graph(bench: Bench, family: str, scale: int, weighted: bool = False, times: int = 1) -> tuple[Path, Path]:
    """A folder with a file for each partition, and the answer of one machine.

    `times` multiplies the edges and the partitions. For records it gives that many graphs, each with its own seed.
    """
    folder = bench.work / f"spark-{family}{scale}{'w' * weighted}x{times}"
    answer = folder.with_suffix(".parquet")
    if answer.exists():
        return folder, answer
    folder.mkdir(exist_ok=True)
    if family == "records":
        for copy in range(times):
            write_parts(records(bench, scale, weighted, copy + 1), PARTITIONS, folder / str(copy))
    else:
        write_parts(hard_graph(family, times << scale - bench.shrink, weighted), times * PARTITIONS, folder / "0")
    spinney("export", folder, "msf" if weighted else "components", "--temp-dir", bench.work, "-o", answer)
    return folder, answer


def write_parts(table: pa.Table, parts: int, prefix: Path) -> None:
    rows = -(-len(table) // parts)
    for part in range(parts):
        pyarrow.parquet.write_table(table.slice(part * rows, rows), f"{prefix}-{part:02}.parquet", use_dictionary=False)


def run(bench: Bench, solver: str, files: tuple[Path, Path]) -> Outcome:
    jar = ["--jar", bench.peers.graphframes] if solver.startswith("graphframes") else []
    summary = measure(sys.executable, ROOT / "bench/spark_peer.py", solver, *files, *jar, cwd=bench.work).summary
    agree(f"{files[0].name}, by {solver}", summary["found"], summary["expected"])
    return Outcome(summary)


def tasks(bench: Bench) -> Iterator[tuple[str, Table]]:
    table = [["Graph", "Answer", "Largest task over the first stage's mean", "Shuffles", "Rows shuffled an edge"]]
    for weighted, families in ((False, list(FAMILIES)), (True, ["records", "giant"])):
        for family in families:
            found = run(bench, "spinney-msf" if weighted else "spinney", graph(bench, family, 22, weighted))
            row = [FAMILIES[family], "MSF" if weighted else "Components", at_most(found.largest_over_mean, 4)]
            table.append([*row, str(len(found.shuffles)), f"{found.shuffled_per_edge:.1f}"])
    yield "spark-tasks", table


def growth(bench: Bench, family: str, scale: int, most_rows: float | None, most_growth: float | None) -> Table:
    """A graph, and one ten times as large in partitions of the same size."""
    header = [FAMILIES[family], "Partitions", "Shuffles", "Rows shuffled an edge", "Over the first row"]
    table = [[*header, "Bytes shuffled an edge", "Largest task over the mean"]]
    small, large = (run(bench, "spinney", graph(bench, family, scale, times=times)) for times in (1, 10))
    ratio = large.shuffled_per_edge / small.shuffled_per_edge
    for found in (small, large):
        row = [f"{found.edges:,} edges", str(len(found.summary["stages"][0]["task_rows"])), str(len(found.shuffles))]
        row.append(at_most(found.shuffled_per_edge, most_rows if found is small else None))
        row.append("" if found is small else at_most(ratio, most_growth))
        table.append([*row, f"{found.summary['shuffled_bytes'] / found.edges:.0f}", f"{found.largest_over_mean:.1f}"])
    return table


def shuffle(bench: Bench) -> Iterator[tuple[str, Table]]:
    yield "spark-shuffle", growth(bench, "records", 24, 4, 1.3)


def giant(bench: Bench) -> Iterator[tuple[str, Table]]:
    yield "spark-giant", growth(bench, "giant", 22, None, None)


def times_beside(bench: Bench, scale: int, peers: dict[str, str]) -> Table:
    """A peer runs once, since it takes minutes."""
    files = graph(bench, "records", scale)
    runs = [run(bench, "spinney", files) for _ in range(bench.repeats)]
    ours = [found.summary["seconds"] for found in runs]

    def shuffled(found: Outcome) -> str:
        return f"{found.summary['shuffled_bytes'] / runs[0].edges:.0f}"

    table = [[f"records {scale}", "Time", "Bytes shuffled an edge", "Time over the first row's"]]
    table.append(["`spinney.spark.connected_components`", spread(ours), shuffled(runs[0]), ""])
    for solver, title in peers.items():
        theirs = run(bench, solver, files)
        seconds = theirs.summary["seconds"]
        table.append([title, spread([seconds]), shuffled(theirs), at_least(seconds / statistics.median(ours), 5)])
    export = ["export", files[0], "components", "--temp-dir", bench.work, "-o", files[1]]
    alone = [spinney(*export).seconds for _ in range(bench.repeats)]
    ratio = at_least(statistics.median(alone) / statistics.median(ours), None)
    return [*table, ["`spinney export`, with no Spark", spread(alone), "", ratio]]


def peer_time(bench: Bench) -> Iterator[tuple[str, Table]]:
    yield "spark-time", times_beside(bench, 23, STARS | (GRAPHFRAMES if bench.peers.graphframes else {}))


def larger_peer_time(bench: Bench) -> Iterator[tuple[str, Table]]:
    """It shows how much of the time is fixed."""
    yield "spark-time-larger", times_beside(bench, 24, STARS)
