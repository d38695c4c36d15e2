"""Ingest and `compute` against peers that hold the graph in memory."""

import re
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import (
    ROOT,
    Bench,
    Run,
    Table,
    agree,
    as_text,
    at_least,
    duration,
    factorised,
    measure,
    megabytes,
    middle,
    spinney,
    times,
)
from scipy.sparse import csr_array

ANSWERS = {"cc": "components", "msf": "msf_weight", "bcc": "blocks"}
# Each graph's scale, and its targets for ingest, cc, msf and bcc.
GRAPHS: dict[str, tuple[int, tuple[float | None, ...]]] = {
    "kron": (22, (3, 1.2, 15, 2)),
    "urand": (22, (3, 1.2, 15, 2)),
    "road": (24, (2, 4, 4, 2)),
    "records": (24, (None,) * 4),
}


def numbers(pattern: str, text: str) -> list[float]:
    return [float(found) for found in re.findall(pattern, text)]


def save_edges(bench: Bench, family: str, scale: int) -> Path:
    """The weighted edges with ids made dense."""
    edges = bench.table(bench.store(family, scale, True), "edges")
    if family == "records":
        edges[:, :2] = factorised(edges[:, :2])
    rows = edges.T.astype(np.int32, order="C")
    del edges
    used = np.zeros(int(rows[1].max()) + 1, bool)
    used[rows[0]] = used[rows[1]] = True
    rows[:2] = (np.cumsum(used, dtype=np.int32) - 1)[rows[:2]]
    np.save(bench.work / "edges.npy", rows)
    return bench.work / "edges.npy"


def text_for_gap(bench: Bench, family: str, scale: int) -> Path:
    """GAP takes ids as indexes, so it gets those of `records` made dense."""
    text = bench.text(family, scale)
    if family != "records":
        return text
    path = bench.work / "dense.el"
    path.write_bytes(as_text(list(factorised(np.fromfile(text, np.int64, sep=" ")).reshape(-1, 2).T)))
    return path


def library(bench: Bench, name: str, edges: Path) -> Run:
    return measure(sys.executable, ROOT / "bench/library_peer.py", name, edges, bench.repeats)


def fast_bcc(bench: Bench, edges: Path) -> tuple[Run, int]:
    u, v, _ = np.load(edges)
    n, path = int(v.max()) + 1, bench.work / "csr.bin"
    upper = csr_array((np.ones(len(u), np.int8), (u, v)), shape=(n, n))
    graph = upper + upper.T
    with path.open("wb") as file:
        np.array([n, graph.nnz, 8 * n + 4 * graph.nnz + 32], np.uint64).tofile(file)
        graph.indptr.astype(np.uint64).tofile(file)
        graph.indices.astype(np.uint32).tofile(file)
    run = measure(bench.peers.fast_bcc, path, bench.repeats, cwd=bench.work)
    path.unlink()
    run.seconds = statistics.median(numbers(r"Round \d+: (\S+)", run.out))
    return run, int(numbers(r"#BCC: (\d+)", run.out)[0])


def filter_kruskal(bench: Bench, edges: Path, weight: int) -> Run | None:
    if not bench.peers.filter_kruskal:
        return None
    path = bench.work / "edges.i32"
    np.load(edges).T.tofile(path)
    run = measure(bench.peers.filter_kruskal, path, bench.repeats)
    path.unlink()
    rounds = [line.split() for line in run.out.splitlines()]
    agree("filter-Kruskal's weight", {int(found) for _, found in rounds}, {weight})
    run.seconds = statistics.median(float(seconds) for seconds, _ in rounds)
    return run


def peers(family: str, bench: Bench) -> Iterator[tuple[str, Table]]:
    scale, targets = GRAPHS[family]
    table = [
        [f"{family} {scale}", "Spinney", "Cores busy", "Memory", "Peer", "Its time", "Its memory", "Times as fast"]
    ]

    def row(work: str, ours: Run, peer: str, theirs: Run | None, target: float | None) -> None:
        busy = f"{ours.cpu_seconds / ours.seconds:.1f}"
        cells = [work, duration(ours.seconds), busy, megabytes(ours.peak_memory), peer]
        if theirs:
            ratio = at_least(theirs.seconds / ours.seconds, target)
            table.append([*cells, duration(theirs.seconds), megabytes(theirs.peak_memory), ratio])
        else:
            table.append([*cells, "skipped", "", ""])

    text, ingests, gaps = bench.text(family, scale), [], []
    gap_text = text_for_gap(bench, family, scale) if bench.peers.gap else None
    for _ in range(bench.repeats):
        ingests.append(spinney("ingest", bench.fresh(), text, "--no-bcc"))
        gaps += [measure(bench.peers.gap, "-sf", gap_text, "-n", 1)] if bench.peers.gap else []
    row("`ingest --no-bcc`", middle(ingests), "GAP `cc`", middle(gaps) if gaps else None, targets[0])

    store, afforest = bench.work / "trial", None
    cc = bench.compute(store, "cc")
    if bench.peers.gap:
        afforest = measure(bench.peers.gap, "-sf", gap_text, "-n", 9, "-a")
        afforest.seconds = statistics.median(numbers(r"Trial Time:\s+(\S+)", afforest.out))
        unnamed = numbers(r"Graph has (\d+) nodes", afforest.out)[0] - cc.summary["vertices"]
        agree("components", cc.summary["components"] + unnamed, numbers(r"are (\d+) comp", afforest.out)[0])
    row("`compute cc`", cc, "GAP Afforest", afforest, targets[1])

    edges = save_edges(bench, family, scale)
    msf, scipy = bench.compute(bench.store(family, scale, True), "msf"), library(bench, "SciPy", edges)
    scipy.seconds, weight = scipy.summary["msf"]
    agree("the MSF's weight", msf.summary["msf_weight"], weight)
    row("`compute msf`", msf, "ParlayLib", filter_kruskal(bench, edges, weight), None)
    row("`compute msf`", msf, "SciPy", scipy, targets[2])

    bcc, peer = bench.compute(store, "bcc"), None
    if bench.peers.fast_bcc:
        peer, blocks = fast_bcc(bench, edges)
        agree("blocks", bcc.summary["blocks"], blocks)
    row("`compute bcc`", bcc, "FAST-BCC", peer, targets[3])
    yield f"{family} peers", table


def libraries(bench: Bench) -> Iterator[tuple[str, Table]]:
    """At a scale that the libraries finish in seconds."""
    table = [["Graph", "Program", "Components", "MSF", "Blocks", "Memory"]]
    for family, scale in (("kron", 19), ("road", 21), ("records", 21)):
        edges = save_edges(bench, family, scale)
        ours = {kernel: bench.compute(bench.store(family, scale, True), kernel) for kernel in ANSWERS}
        memory = megabytes(max(run.peak_memory for run in ours.values()))
        table.append([f"{family} {scale}", "Spinney", *(duration(run.seconds) for run in ours.values()), memory])
        for name in ("SciPy", "NetworKit", "igraph"):
            run, cells = library(bench, name, edges), dict.fromkeys(ANSWERS, "")
            for kernel, (seconds, answer) in run.summary.items():
                agree(f"{name}'s {kernel}", ours[kernel].summary[ANSWERS[kernel]], answer)
                cells[kernel] = f"{duration(seconds)} ({times(seconds / ours[kernel].seconds)}×)"
            table.append(["", name, *cells.values(), megabytes(run.peak_memory)])
    yield "libraries", table
