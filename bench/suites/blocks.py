"""Batches that keep the blocks current, each set against finding them from scratch."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from harness import Bench, Rows, Table, agree, at_least, at_most, duration, log, replaying, spinney, spread

# For each size of batch, how many are sent.
BATCHES = {100: 200, 10_000: 20}
# At least this share of the deleted edges is in the forest.
FOREST_SHARE = 0.35
ORDERED_ROAD = "road 22"
SHUFFLED_ROAD = "road 22, ids shuffled"


@dataclass(frozen=True)
class Graph:
    """A store with blocks and no mirror, and how many times as fast as `compute bcc` its updates should be."""

    title: str
    store: Path
    batch_targets: dict[int, float]
    replay_target: float | None
    # Over `compute msf`, for the largest batch without blocks.
    forest_target: float | None = None


def generated(bench: Bench, family: str, scale: int, weighted: bool) -> Path:
    store = bench.fresh("blocks")
    bench.ingest_generated(store, bench.generate(family, scale, weighted))
    return store


def ingested(bench: Bench, path: Path) -> Path:
    store = bench.fresh("blocks")
    spinney("ingest", store, path)
    return store


def shuffled_road(bench: Bench) -> Path:
    edges = bench.table(bench.store("road", 22, True), "edges")
    edges[:, :2] = bench.rng.permutation(edges[:, 1].max() + 1)[edges[:, :2]]
    path = bench.work / "shuffled.parquet"
    pyarrow.parquet.write_table(pa.table(dict(zip(("source", "target", "weight"), edges.T, strict=True))), path)
    return ingested(bench, path)


def graphs(bench: Bench) -> Iterator[Graph]:
    """Each store takes the place of the last."""
    yield Graph("kron 22", generated(bench, "kron", 22, False), {100: 50, 10_000: 5}, 15)
    yield Graph("`records` 23", generated(bench, "records", 23, True), {100: 100, 10_000: 10}, 15)
    yield Graph(ORDERED_ROAD, generated(bench, "road", 22, True), {100: 10, 10_000: 0.85}, 3, 5)
    yield Graph(SHUFFLED_ROAD, shuffled_road(bench), {}, None)
    for path in bench.roads:
        yield Graph(f"`{path.name}`", ingested(bench, path), {100: 10, 10_000: 0.85}, 3)
    for path in bench.graphs:
        yield Graph(f"`{path.name}`", ingested(bench, path), {}, None)


class Updates:
    """Random edges of a store to delete, each once, and random edges to insert."""

    def __init__(self, bench: Bench, store: Path) -> None:
        self._bench = bench
        edges, forest = (bench.table(store, what) for what in ("edges", "msf"))
        self._edges = edges[bench.rng.choice(len(edges), min(len(edges), 500_000), replace=False)]
        self._forest = bench.rng.permutation(forest)
        self._extra_share = max(0, (FOREST_SHARE * len(edges) - len(forest)) / max(1, len(edges) - len(forest)))
        self._taken = 0

    def deletes(self, count: int) -> bytes:
        of_forest = round(count * self._extra_share)
        start, self._taken = self._taken, self._taken + count
        pools = self._forest[start : start + of_forest], self._edges[start + of_forest : start + count]
        return log("-", np.vstack([pool[:, :2] for pool in pools]))

    def mixed(self, count: int) -> bytes:
        inserts: Rows = self._bench.new_edges(self._edges, count // 2)
        return self.deletes(count // 2).removesuffix(b"commit\n") + log("+", inserts)


def check_blocks(store: Path, summary: dict[str, object]) -> None:
    fields = ("blocks", "bridges", "cut_vertices")
    computed = spinney("compute", store, "bcc").summary
    agree("blocks", [summary[field] for field in fields], [computed[field] for field in fields])


def replay_of_deletes(bench: Bench, store: Path, updates: Updates) -> float:
    path = bench.work / "deletes.log"
    path.write_bytes(updates.deletes(100))
    run = spinney("replay", store, path, "--again")
    check_blocks(store, run.summary)
    return run.seconds


def waits(bench: Bench, store: Path, batches: list[bytes], flag: str) -> list[float]:
    copy = bench.copy(store)
    with replaying(copy, flag) as send:
        # An update that changes nothing waits for the process to start.
        send(b"- 0 0\ncommit\n")
        results = [send(batch) for batch in batches]
    last = results[-1][1]
    agree("the MSF's weight", last["msf_weight"], spinney("compute", copy, "msf").summary["msf_weight"])
    if flag != "--no-bcc":
        check_blocks(copy, last)
    return [wait for wait, _ in results]


def timed(found: list[float], scratch: float, target: float | None) -> list[str]:
    mean = statistics.mean(found)
    tail = float(np.percentile(found, 99))
    return [duration(scratch), duration(mean), duration(tail), at_least(scratch / mean, target)]


def blocks(bench: Bench) -> Iterator[tuple[str, Table]]:
    columns = ["Mean wait", "99th percentile", "Times as fast"]
    by_batch = [["Graph", "Batch", "`compute bcc`", *columns]]
    by_replay = [["Graph", "The first, which builds the mirror", "Each later", "Times as fast as `compute bcc`"]]
    forest_alone = [["Graph", "Batch", "`compute msf`", *columns]]
    small_batch_waits: dict[str, float] = {}
    for graph in graphs(bench):
        bcc, msf = (bench.compute(graph.store, kernel).seconds for kernel in ("bcc", "msf"))
        updates = Updates(bench, graph.store)
        first, *later = (replay_of_deletes(bench, graph.store, updates) for _ in range(6))
        ratio = at_least(bcc / statistics.mean(later), graph.replay_target)
        by_replay.append([graph.title, duration(first), spread(later), ratio])
        for size, count in BATCHES.items():
            batches = [updates.mixed(bench.count(size)) for _ in range(count)]
            found = waits(bench, graph.store, batches, "--bcc-each-batch")
            small_batch_waits.setdefault(graph.title, statistics.mean(found))
            by_batch.append([graph.title, f"{size:,}", *timed(found, bcc, graph.batch_targets.get(size))])
        found = waits(bench, graph.store, batches, "--no-bcc")
        forest_alone.append([graph.title, f"{size:,}", *timed(found, msf, graph.forest_target)])
    yield "blocks by batch", by_batch
    ordered, shuffled = small_batch_waits[ORDERED_ROAD], small_batch_waits[SHUFFLED_ROAD]
    yield (
        "shuffled road",
        [
            ["A batch of 100 on road 22", "With its ids shuffled", "Times as long"],
            [duration(ordered), duration(shuffled), at_most(shuffled / ordered, 1.5)],
        ],
    )
    yield "blocks by replay", by_replay
    yield "forest by batch", forest_alone
