"""The papers' experiments: every named algorithm beside `auto`."""

import statistics
from collections.abc import Iterator
from contextlib import ExitStack

from harness import Bench, Table, agree, at_least, at_most, build_mirror, duration, in_turn, replaying, times

FAMILIES = ("kron", "road", "records")
SIZES = (100, 10_000, 100_000)
STATIC = {"forest": ["euler", "pr-rst", "bfs"], "msf": ["filter-kruskal", "boruvka"]}


def kernels(bench: Bench) -> Iterator[tuple[str, Table]]:
    table = [["`compute`", "Algorithm", *(f"{family} 22" for family in FAMILIES)]]
    for kernel, algorithms in STATIC.items():
        rows = [[f"`{kernel}`", f"`{algorithm}`"] for algorithm in algorithms]
        for family in FAMILIES:
            store = bench.store(family, 22, kernel == "msf")
            runs = [bench.compute(store, kernel, "--algorithm", algorithm) for algorithm in algorithms]
            agree(kernel, len({(run.summary["components"], run.summary.get("msf_weight")) for run in runs}), 1)
            chosen = bench.compute(store, kernel).summary["algorithm"]
            for row, run in zip(rows, runs, strict=True):
                mark = " (`auto`)" if run.summary["algorithm"] == chosen else ""
                row.append(f"{duration(run.seconds)}, passes: {run.summary['passes']}{mark}")
        table += rows
    yield "kernels", table


Waits = dict[tuple[str, int, str], dict[str, float]]


def waits(bench: Bench, scale: int, weighted: bool, algorithms: list[str], sizes: tuple[int, ...]) -> Waits:
    """By graph, size and kind of batch, each algorithm's median wait."""
    found: Waits = {}
    for family in FAMILIES:
        base = bench.store(family, max(scale, bench.shrink + 12), weighted)
        forest = bench.table(base, "msf")
        edges = bench.some_edges(family, max(scale, bench.shrink + 12), weighted, 2_000_000)
        build_mirror(bench, base, forest, weighted)
        for size in sizes:
            # A short wait is mostly syncing, which varies more.
            count = 21 if size <= 1000 else 5
            with ExitStack() as running:
                jobs = [replaying(bench.copy(base, name), "--no-bcc", "--algorithm", name) for name in algorithms]
                senders = [running.enter_context(job) for job in jobs]
                for kind, batches in bench.logs(forest, edges, bench.count(size), count).items():
                    medians, lasts = zip(*in_turn(senders, [batches] * len(senders)), strict=True)
                    found[family, size, kind] = dict(zip(algorithms, medians, strict=True))
                    results = {(last["components"], last["largest_component"], last["msf_weight"]) for last in lasts}
                    agree("the algorithms' summaries", len(results), 1)
    return found


def tabulate(found: Waits, scale: int) -> Table:
    table = [["Graph", "Batch", *(f"`{name}`" for name in next(iter(found.values()))), "`auto` over the best other"]]
    for (family, size, kind), cell in found.items():
        best = min(wait for name, wait in cell.items() if name != "auto")
        table.append(
            [f"{family} {scale}", f"{size:,} {kind}", *map(duration, cell.values()), at_most(cell["auto"] / best, 1.2)]
        )
    return table


def repairs(bench: Bench) -> Iterator[tuple[str, Table]]:
    plain = waits(bench, 20, False, ["auto", "sg-et", "sg-bc", "hs-et", "hs-bc", "recompute"], SIZES)
    yield "unweighted repairs", tabulate(plain, 20)
    weighted = waits(bench, 20, True, ["auto", "rc-tree", "recompute"], SIZES)
    yield "weighted repairs", tabulate(weighted, 20)
    large = waits(bench, 22, False, ["auto", "sg-et"], (10_000,))

    def mean(found: Waits, family: str, slow: str, fast: str, kinds: str = "deletes inserts") -> str:
        cells = [cell for (graph, _, kind), cell in found.items() if graph == family and kind in kinds]
        return times(statistics.geometric_mean(cell[slow] / cell[fast] for cell in cells))

    static = {
        (family, name): bench.compute(bench.store(family, 22), "forest", "--algorithm", name).seconds
        for family in FAMILIES
        for name in ("euler", "pr-rst", "bfs")
    }
    table = [["Times as fast", "The paper", *FAMILIES]]
    for kind, paper in (("deletes", 13), ("inserts", 18)):
        ratios = {
            name: [static[f, "pr-rst"] / large[f, 10_000, kind][name] for f in FAMILIES] for name in ("sg-et", "auto")
        }
        table.append([f"`sg-et` over `pr-rst` from scratch, 10,000 {kind}", str(paper), *map(times, ratios["sg-et"])])
        table.append(["The same for `auto`", "", at_least(ratios["auto"][0], paper), *map(times, ratios["auto"][1:])])
    table += [
        ["`hs-et` over `hs-bc`", "2 to 3", *(mean(plain, f, "hs-bc", "hs-et") for f in FAMILIES)],
        [
            "`rc-tree` over `recompute`, inserts",
            "4.2",
            *(mean(weighted, f, "recompute", "rc-tree", "inserts") for f in FAMILIES),
        ],
        ["`euler` over `bfs`", "up to 300", *(times(static[f, "bfs"] / static[f, "euler"]) for f in FAMILIES)],
    ]
    yield "ratios", table
