"""Durable updates, and questions at old versions."""

import statistics
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
import pyarrow as pa
from harness import (
    ROOT,
    Bench,
    Run,
    Table,
    agree,
    as_text,
    at_least,
    at_most,
    build_mirror,
    duration,
    factorised,
    in_turn,
    log,
    measure,
    megabytes,
    middle,
    replaying,
    size_on_disk,
    spinney,
    times,
)

DNDTREE = ROOT / "bench/dndtree/target/release/dndtree-peer"


def peer_rounds(run: Run) -> list[tuple[float, int]]:
    """After the deletes and after the inserts: the seconds of a peer's loop, and the connected pairs."""
    return [(float(line.split()[0]), int(line.split()[1])) for line in run.out.splitlines()]


def throughput(bench: Bench) -> Iterator[tuple[str, Table]]:
    table = [["Graph", "Updates", "Spinney, a second", "Memory", "Peer", "A second", "Its memory", "Times as fast"]]
    for family, target in (("kron", 3), ("road", 20), ("records", 0.5)):
        base = bench.store(family, 22)
        edges, forest = bench.table(base, "edges"), bench.table(base, "msf")
        count = bench.count(1_000_000) if family == "kron" else len(edges) // 20
        updates = edges[bench.rng.choice(len(edges), count, replace=False)]
        pairs = np.vstack([updates[:50_000], bench.new_edges(updates, 50_000)])
        files = [bench.work / name for name in ("edges.u32", "updates.u32", "pairs.u32")]
        for_peer = [edges, updates, pairs]
        if family == "records":
            for_peer = np.split(factorised(np.vstack(for_peer)), [len(edges), len(edges) + len(updates)])
        for file, rows in zip(files, for_peer, strict=True):
            rows.astype(np.uint32).tofile(file)
        del edges, for_peer
        peers = {"`dndtree`": measure(DNDTREE, *files)}
        # The cluster forest is the stronger only on sparse graphs.
        if bench.peers.cluster_forest and family != "kron":
            peers["Cluster forest"] = measure(bench.peers.cluster_forest, *files)
        questions = bench.work / "questions"
        questions.write_bytes(as_text([pa.repeat("connected", len(pairs)), *pairs.T]))

        build_mirror(bench, base, forest, False)
        runs: dict[str, list[Run]] = {"-": [], "+": []}
        for _ in range(bench.repeats):
            store = bench.copy(base)
            for step, op in enumerate(runs):
                (bench.work / f"{op}.log").write_bytes(log(op, updates))
                runs[op].append(spinney("replay", store, bench.work / f"{op}.log", "--no-bcc"))
                with questions.open("rb") as stdin:
                    connected = spinney("query", store, stdin=stdin).out.count("true")
                agree("connected pairs", {connected}, {peer_rounds(peer)[step][1] for peer in peers.values()})
        for step, op in enumerate(runs):
            ours = middle(runs[op])
            work = f"{count:,} {'inserts' if op == '+' else 'deletes'}"
            own = [f"{family} 22", work, rate(count, ours.seconds), megabytes(ours.peak_memory)]
            for name, peer in peers.items():
                seconds = peer_rounds(peer)[step][0]
                ratio = at_least(seconds / ours.seconds, target if name == "`dndtree`" else None)
                table.append([*own, name, rate(count, seconds), megabytes(peer.peak_memory), ratio])
                own = [""] * len(own)
    yield "throughput", table


def rate(count: int, seconds: float) -> str:
    return f"{round(count / seconds, -3):,.0f}"


def weighted_waits(bench: Bench, family: str, scales: list[int], size: int, count: int) -> dict[str, list[float]]:
    """By kind of batch, the median wait at each scale."""
    stores, logs = [], []
    for scale in scales:
        base = bench.store(family, scale, True)
        forest, edges = bench.table(base, "msf"), bench.some_edges(family, scale, True, 500_000)
        build_mirror(bench, base, forest, True)
        stores.append(bench.copy(base, f"trial{scale}"))
        logs.append(bench.logs(forest, edges, bench.count(size), count))
    with ExitStack() as running:
        senders = [running.enter_context(replaying(store, "--no-bcc")) for store in stores]
        found = {kind: in_turn(senders, [texts[kind] for texts in logs]) for kind in logs[0]}
    for store, (_, last) in zip(stores, found["inserts"], strict=True):
        agree("the MSF's weight", last["msf_weight"], spinney("compute", store, "msf").summary["msf_weight"])
    return {kind: [wait for wait, _ in results] for kind, results in found.items()}


def batches(bench: Bench) -> Iterator[tuple[str, Table]]:
    table = [["Graph", "Batch", "Wait", "From scratch", "Times as fast"]]
    for family in ("kron", "road", "records"):
        scratch = bench.compute(bench.store(family, 22, True), "msf").seconds
        for size, count, target in ((10_000, 9, 5), (100, 51, 100)):
            for kind, (wait,) in weighted_waits(bench, family, [22], size, count).items():
                ratio = at_least(scratch / wait, target) if family == "kron" else times(scratch / wait)
                table.append([f"weighted {family} 22", f"{size:,} {kind}", duration(wait), duration(scratch), ratio])
    yield "batches", table

    rows = [
        [f"100 {kind}", duration(small), duration(large), at_most(large / small, 2)]
        for kind, (small, large) in weighted_waits(bench, "kron", [21, 24], 100, 201).items()
    ]
    yield "batch growth", [["Batch", "Weighted kron 21", "Weighted kron 24", "Times as long"], *rows]


def version_figures(bench: Bench, family: str) -> list[str]:
    base = bench.store(family, 22)
    build_mirror(bench, base, bench.table(base, "msf"), False)
    store, edges = bench.copy(base), bench.some_edges(family, 22, False, 500_000)
    before, path = size_on_disk(store), bench.work / "mixed.log"
    halves = zip(
        np.array_split(edges[:50_000], 1000), np.array_split(bench.new_edges(edges, 50_000), 1000), strict=True
    )
    path.write_bytes(b"".join(log("-", old).removesuffix(b"commit\n") + log("+", new) for old, new in halves))
    newest = spinney("replay", store, path, "--no-bcc").summary["version"]
    growth = (size_on_disk(store) - before) / 100_000

    def ask() -> float:
        at, (u, v) = newest - bench.rng.integers(1000), bench.new_edges(edges, 1)[0]
        return spinney("query", store, "connected", u, v, "--at", at).seconds

    one, cc = statistics.median(ask() for _ in range(41)), bench.compute(base, "cc").seconds
    count = bench.count(5_000_000)
    path.write_bytes(as_text([pa.repeat("connected", count), *bench.new_edges(edges, count).T]))
    streams = []
    for _ in range(bench.repeats):
        with path.open("rb") as stdin:
            streams.append(spinney("query", store, stdin=stdin))
    has_targets = family == "kron"
    return [
        duration(one),
        at_most(one / cc, 0.2 if has_targets else None),
        at_least(count / middle(streams).seconds / 1e6, 1 if has_targets else None),
        at_most(growth, 100 if has_targets else None),
    ]


def versions(bench: Bench) -> Iterator[tuple[str, Table]]:
    measures = [
        "One `query connected` at a random version, whole process",
        "The same as a share of `compute cc`",
        "Millions of `connected` questions a second, in a stream",
        "Bytes that the store grows by for each update, catalog included",
    ]
    rows = zip(measures, version_figures(bench, "kron"), version_figures(bench, "records"), strict=True)
    yield "versions", [["Measure", "kron 22", "records 22"], *map(list, rows)]
