"""Many outages at once, and the pairs of edges that cut, beside finding the blocks and beside igraph."""

import statistics
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import harness
import igraph
import numpy as np
import pyarrow as pa
import pyarrow.parquet
from harness import Bench, Rows, Table, agree, as_text, at_least, at_most, duration, spinney, spread

ROAD_SCALE = 22
# A grid of 2^13 points has about the buses of the largest public power grids.
GRID_SCALE = 13
SOURCES = 100
PEER_CASES = 200
# The target of a row that loses a vertex.
NO_TARGET = -1


def write_supply(bench: Bench, edges: Rows) -> tuple[list[object], Rows]:
    """Random sources, and a load on one vertex in ten. Returns their flags, and the sources."""
    vertices = np.unique(edges)
    sources = bench.rng.choice(vertices, min(SOURCES, len(vertices)), replace=False)
    drawing = bench.rng.choice(vertices, len(vertices) // 10, replace=False)
    (bench.work / "sources.txt").write_bytes(as_text([sources]))
    load = pa.table({"vertex": drawing, "load": bench.rng.random(len(drawing))})
    pyarrow.parquet.write_table(load, bench.work / "load.parquet")
    return ["--sources", bench.work / "sources.txt", "--load", bench.work / "load.parquet"], sources


def two_edges(bench: Bench, edges: Rows, count: int) -> Rows:
    """Rows of `case, source, target`. In half of the cases the two edges share an end."""
    arcs = np.vstack([edges, edges[:, ::-1]])
    arcs = arcs[np.argsort(arcs[:, 0], kind="stable")]
    first = bench.rng.choice(np.flatnonzero(arcs[:-1, 0] == arcs[1:, 0]), count)
    second = np.where(np.arange(count) % 2, first + 1, bench.rng.integers(len(arcs), size=count))
    return np.column_stack([np.arange(count).repeat(2), arcs[np.column_stack([first, second]).ravel()]])


def up_to_four(bench: Bench, edges: Rows, count: int) -> Rows:
    """The same for cases of one to four rows, of which half lose a vertex."""
    cases = np.arange(count).repeat(bench.rng.integers(1, 5, count))
    lost = edges[bench.rng.integers(len(edges), size=len(cases))]
    lost[bench.rng.random(len(cases)) < 0.5, 1] = NO_TARGET
    return np.column_stack([cases, lost])


def write_cases(path: Path, rows: Rows) -> Path:
    target = pa.array(rows[:, 2], mask=rows[:, 2] == NO_TARGET)
    pyarrow.parquet.write_table(pa.table({"case": rows[:, 0], "source": rows[:, 1], "target": target}), path)
    return path


def time_to_read(bench: Bench, store: Path, rows: Rows) -> float:
    """That of a process which refuses a row after the last, for its unknown vertex."""
    path = write_cases(bench.work / "refused.parquet", np.vstack([rows, [0, -2, NO_TARGET]]))
    start = time.perf_counter()
    done = subprocess.run([harness.SPINNEY, "export", store, "outages", "--cases", path], capture_output=True)
    agree("the refusal of the last row", f"row {len(rows) + 1}:".encode() in done.stderr, True)
    return time.perf_counter() - start


def with_igraph(edges: Rows, sources: Rows, rows: Rows) -> tuple[float, list[int]]:
    """The mean time of a case, and what each cuts off."""
    graph = igraph.Graph(edges.max() + 1, edges)

    def supplied(graph: igraph.Graph, lost: Rows) -> int:
        labels = np.array(graph.connected_components().membership)
        return int(np.isin(labels, labels[np.setdiff1d(sources, lost)]).sum())

    labels = np.array(graph.connected_components().membership)
    was_supplied = np.isin(labels, labels[sources])
    cut_off, start = [], time.perf_counter()
    for case in np.split(rows[:, 1:], np.flatnonzero(np.diff(rows[:, 0])) + 1):
        lost = np.unique(case[case[:, 1] == NO_TARGET, 0])
        after = graph.copy()
        at_vertices = [edge for v in lost for edge in graph.incident(v)]
        after.delete_edges(at_vertices + graph.get_eids(case[case[:, 1] != NO_TARGET].tolist()))
        cut_off.append(int(was_supplied.sum() - was_supplied[lost].sum()) - supplied(after, lost))
    return (time.perf_counter() - start) / len(cut_off), cut_off


def screen(bench: Bench, name: str, store: Path, has_vertices: bool, has_peer: bool) -> tuple[list[str], list[str]]:
    """A row of the table beside the blocks, and one of that beside igraph."""
    edges = bench.table(store, "edges")[:, :2]
    flags, sources = write_supply(bench, edges)
    count = bench.count(100_000 if has_vertices else 1_000_000)
    rows = (up_to_four if has_vertices else two_edges)(bench, edges, count)
    cases, out = write_cases(bench.work / "cases.parquet", rows), bench.work / "outages.parquet"
    whole, reading = [], []
    for _ in range(bench.repeats):
        whole.append(spinney("export", store, "outages", "--cases", cases, *flags, "-o", out).seconds)
        reading.append(time_to_read(bench, store, rows))
    blocks = bench.compute(store, "bcc").seconds
    rest = statistics.median(whole) - statistics.median(reading)
    what = f"{count:,} of {'up to four edges or vertices' if has_vertices else 'two edges'}"
    ratio = at_most(rest / blocks, None if has_vertices or has_peer else 5)
    beside_blocks = [name, what, spread(whole), duration(statistics.median(reading)), duration(blocks), ratio]
    if not has_peer:
        return beside_blocks, []
    sampled = PEER_CASES if len(edges) < 100_000 else PEER_CASES // 20
    theirs, expected = with_igraph(edges, sources, rows[rows[:, 0] < sampled])
    agree("what the cases cut off", pyarrow.parquet.read_table(out)["cut_off"][:sampled].to_pylist(), expected)
    ours = statistics.median(whole) / count
    ratio = at_least(theirs / ours, None if has_vertices else 1000)
    return beside_blocks, [name, what, f"{ours * 1e6:.3g} µs", duration(theirs), ratio]


def cases(bench: Bench) -> Iterator[tuple[str, Table]]:
    road = f"road {ROAD_SCALE - bench.shrink}", bench.store("road", ROAD_SCALE)
    grid = f"road {GRID_SCALE}", bench.store("road", GRID_SCALE + bench.shrink)
    real = [(f"`{path.name}`", bench.fresh(f"real{number}")) for number, path in enumerate(bench.roads)]
    for path, (_, store) in zip(bench.roads, real, strict=True):
        spinney("ingest", store, path)
    found = [screen(bench, *graph, has_vertices=False, has_peer=False) for graph in [*real, road]]
    found.append(screen(bench, *road, has_vertices=True, has_peer=True))
    on_grid = screen(bench, *grid, has_vertices=False, has_peer=True)[1]
    heading = ["Graph", "Cases", "Whole process", "Reading the cases", "`compute bcc`", "The rest, over `compute bcc`"]
    yield "outages cases", [heading, *(row for row, _ in found)]
    yield "outages igraph", [["Graph", "Cases", "A case", "In igraph", "Times as fast"], on_grid, found[-1][1]]


def cut_pairs(bench: Bench) -> Iterator[tuple[str, Table]]:
    table = [["Graph", "Rows", "Whole process", "Writing the rows", "`compute bcc`", "The rest, over `compute bcc`"]]
    out = bench.work / "pairs.parquet"
    for family, scale in (("kron", 22), ("road", 24)):
        store = bench.store(family, scale)
        whole, an_edge = [], []
        for _ in range(bench.repeats):
            an_edge.append(spinney("export", store, "edges", "-o", out).seconds)
            an_edge[-1] /= pyarrow.parquet.read_metadata(out).num_rows
            whole.append(spinney("export", store, "cut-pairs", "-o", out).seconds)
        rows = pyarrow.parquet.read_metadata(out).num_rows
        writing, blocks = rows * statistics.median(an_edge), bench.compute(store, "bcc").seconds
        ratio = at_most((statistics.median(whole) - writing) / blocks, 2)
        name = f"{family} {scale - bench.shrink}"
        table.append([name, f"{rows:,}", spread(whole), duration(writing), duration(blocks), ratio])
    yield "outages pairs", table
