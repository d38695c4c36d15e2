"""The MSF and the blocks of one component that is larger than the cap."""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from harness import Bench, Run, Table, agree, at_most, duration, log, megabytes, spinney

from . import static
from .sparse import graphs
from .sparse.names import Ids, scramble, to_ids
from .sparse.parts import limits
from .sparse.results import Result
from .sparse.tables import COSTS, MOST_GROWTH, costs

SCALE = 26
CAP = "256M"
UPDATES = 10_000
STARTING_OVER = "`export FILE components` (S)"
SHAPES = {"random": "A random giant component", "path": "A shuffled path", "road": "A shuffled road", "hub": "One hub"}
# Each graph's scale, the scale that it is held against, and its cap. The road's is 4 bytes a vertex.
LARGE = {"kron": (27, 22, "2G"), "urand": (27, 22, "2G"), "road": (28, 26, "1G")}


def ends_of(bench: Bench, shape: str, scale: int, rng: np.random.Generator) -> Ids:
    """Two rows of ends, numbered densely. The random graph is a tree, and a third as many edges more."""
    if shape == "road":
        path = bench.work / "road.parquet"
        spinney("generate", "road", "--scale", scale, "-o", path)
        ends = np.array([to_ids(column.combine_chunks()) for column in pyarrow.parquet.read_table(path).columns])
        path.unlink()
        return ends
    children = np.arange(1, 1 << scale)
    tree = np.array([children, graphs.SHAPES["giant" if shape == "random" else shape](children, rng)])
    return np.hstack([tree, rng.integers(1 << scale, size=(2, len(children) // 3))]) if shape == "random" else tree


def graph(bench: Bench, shape: str) -> Path:
    """Weighted edges between random names, in no order."""
    scale = SCALE - bench.shrink

    def write(path: Path) -> None:
        rng = np.random.default_rng(1)
        ends = ends_of(bench, shape, scale, rng)
        order = rng.permutation(ends.shape[1])
        schema = pa.schema({name: pa.int64() for name in ("source", "target", "weight")})
        with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=False, write_statistics=False) as writer:
            for start in range(0, len(order), graphs.CHUNK_ROWS):
                names = scramble(ends[:, order[start : start + graphs.CHUNK_ROWS]])
                weights = rng.integers(1, 1_000_001, names.shape[1])
                writer.write_batch(pa.record_batch([*names, weights], schema=schema))

    return graphs.kept(bench.work / f"giant-{shape}{scale}.parquet", write)


def updates(bench: Bench, edges: Path) -> Path:
    """One batch. Half of it deletes random edges, and half joins random vertices."""
    first = next(graphs.batches(edges, bench.count(UPDATES)))
    gone, new = np.array_split(np.column_stack([to_ids(column) for column in first.columns]), 2)
    new[:, 1] = bench.rng.permutation(np.concatenate([new[:, 0], new[:, 1]]))[: len(new)]
    path = bench.work / "giant.log"
    path.write_bytes(log("-", gone).removesuffix(b"commit\n") + log("+", new))
    return path


def steps(shape: str, bench: Bench) -> Iterator[tuple[str, Table]]:
    edges = graph(bench, shape)
    batch, out = updates(bench, edges), bench.work / "table.parquet"
    runs: dict[tuple[str, str | None, float | None], list[Run]] = defaultdict(list)

    def step(work: str, cap: str | None, target: float | None, *arguments: object) -> Run:
        runs[work, cap, target].append(spinney(*arguments, *limits(bench, cap)))
        return runs[work, cap, target][-1]

    for _ in range(bench.repeats):
        step(STARTING_OVER, CAP, None, "export", edges, "components", "-o", out)
        free = step("`ingest`", None, 3, "ingest", bench.fresh(), edges).summary
        store = bench.fresh()
        capped = step("`ingest`", CAP, 10, "ingest", store, edges).summary
        for field in ("components", "msf_weight", "blocks", "bridges", "cut_vertices"):
            agree(f"the {field} under a cap", capped[field], free[field])
        step(f"`replay` of {bench.count(UPDATES):,} updates", CAP, None, "replay", store, batch)
        step("`verify`", CAP, None, "verify", store)
        step("`export weak-points`", CAP, None, "export", store, "weak-points", "-o", out)
    shutil.rmtree(store)
    out.unlink()

    table = [[SHAPES[shape], *COSTS, "Over S"]]
    results = {key: Result(SCALE, graphs.line_count(edges), key[1], own) for key, own in runs.items()}
    baseline = results[STARTING_OVER, CAP, None].seconds
    for (work, _, target), result in results.items():
        table.append([work, *costs(result), at_most(result.seconds / baseline, target)])
    yield f"giant {shape}", table


def peers(bench: Bench) -> Iterator[tuple[str, Table]]:
    """The peers get dense numbers, and are timed from when the graph is in memory."""
    table = [["Graph", "Filter-Kruskal", "Its memory", "FAST-BCC", "Its memory"]]
    for shape, label in SHAPES.items():
        edges = graph(bench, shape)
        ours = spinney("ingest", bench.fresh(), edges).summary
        rows = bench.table(bench.work / "trial", "edges", "--relabel", bench.work / "numbers.parquet")
        bench.fresh()
        dense = bench.work / "edges.npy"
        np.save(dense, rows.T.astype(np.int32, order="C"))
        del rows
        found = [static.filter_kruskal(bench, dense, ours["msf_weight"]), None]
        if bench.peers.fast_bcc:
            found[1], blocks = static.fast_bcc(bench, dense)
            agree("blocks", ours["blocks"], blocks)
        cells = [[duration(run.seconds), megabytes(run.peak_resident)] if run else ["skipped", ""] for run in found]
        table.append([label, *cells[0], *cells[1]])
    yield "giant peers", table


def large(family: str, bench: Bench) -> Iterator[tuple[str, Table]]:
    """`spinney generate` shares the cores."""
    *scales, cap = LARGE[family]
    table = [["`ingest`", "Edges", *COSTS, "Time an edge, over the first row's"]]
    first = None
    for scale in reversed(scales):
        run = bench.ingest_generated(bench.fresh(), bench.generate(family, scale, True), *limits(bench, cap))
        bench.fresh()
        edges = run.summary["edges"]
        growth = at_most(run.seconds / edges / first, MOST_GROWTH) if first else ""
        first = first or run.seconds / edges
        table.append([f"Weighted {family} {scale}", f"{edges:,}", *costs(Result(scale, edges, cap, [run])), growth])
    yield f"large {family}", table
