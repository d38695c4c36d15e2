"""Makes graphs, runs Spinney and its peers on them, checks that they agree, and prints and publishes tables."""

import argparse
import os
import platform
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import harness
from harness import ROOT, Bench, PeerPrograms, SparseOptions, Table, without_targets
from suites import (
    algorithms,
    blocks,
    changes,
    day,
    giant,
    inputs,
    networks,
    outages,
    pipeline,
    python,
    records,
    rows,
    scale,
    server,
    server_writes,
    soak,
    spark,
    sparse,
    static,
    updates,
)

Suite = Callable[[Bench], Iterator[tuple[str, Table]]]

SUITES: dict[str, Suite] = {
    **{family: partial(static.peers, family) for family in static.GRAPHS},
    "libraries": static.libraries,
    "throughput": updates.throughput,
    "batches": updates.batches,
    "blocks": blocks.blocks,
    "day-records": day.records,
    "day-people": day.people,
    "day-grown": day.grown,
    "changes-large": changes.large,
    "changes-growing": changes.growing,
    "changes-followed": changes.followed,
    "rows-upserts": rows.upserts,
    "rows-single": rows.single,
    "rows-annotate": rows.annotate,
    "rows-giant": rows.giant,
    **{f"giant-{shape}": partial(giant.steps, shape) for shape in giant.SHAPES},
    "giant-peers": giant.peers,
    **{f"large-{family}": partial(giant.large, family) for family in giant.LARGE},
    "versions": updates.versions,
    "networks": networks.changes,
    "outages": outages.cases,
    "cut-pairs": outages.cut_pairs,
    "window": networks.window,
    "records-duplicates": records.duplicates,
    "records-splink": records.splink,
    "records-previous": records.previous,
    "records-insert": records.insert,
    "names": inputs.names,
    "orders": inputs.orders,
    "memory": scale.memory,
    "billion": scale.billion,
    "python": python.components,
    "spark-tasks": spark.tasks,
    "spark-shuffle": spark.shuffle,
    "spark-giant": spark.giant,
    "spark-time": spark.peer_time,
    "spark-time-larger": spark.larger_peer_time,
    "soak": soak.soak,
    "server": server.server,
    "server-writes": server_writes.rates,
    "server-kills": server_writes.kills,
    "server-soak": server.server_soak,
    "kernels": algorithms.kernels,
    "repairs": algorithms.repairs,
    "pipeline": pipeline.pipeline,
    "sparse": partial(sparse.run, list(sparse.PARTS.values())),
}
# The parts of `sparse`, which run only when they are named. The last measures nothing.
PARTS: dict[str, Suite] = {
    **{f"sparse-{name}": partial(sparse.run, [part]) for name, part in sparse.PARTS.items()},
    "sparse-tables": partial(sparse.run, []),
}

PEER_PROGRAMS = {
    "gap": "the GAP Benchmark Suite's `cc` program",
    "fast_bcc": "the FAST_BCC program",
    "filter_kruskal": "a program around ParlayLib's filter-Kruskal; see bench/README.md",
    "cluster_forest": "a program around the cluster forest of ParAlg/DynamicConnectivity; see bench/README.md",
    "graphframes": "a jar of GraphFrames 0.10 or later, for the installed Spark",
}


def flag_of(peer: str) -> str:
    return "--" + peer.replace("_", "-")


def peer_programs(args: argparse.Namespace) -> PeerPrograms:
    paths: dict[str, Path | None] = {}
    for name in PEER_PROGRAMS:
        path = getattr(args, name)
        paths[name] = path.resolve() if path and path.exists() else None
        users = {"spark-time"} if name == "graphframes" else {*static.GRAPHS, "throughput", "giant-peers"}
        if not paths[name] and users & set(args.suites or SUITES):
            print(f"no program at {flag_of(name)}, so that peer is skipped", file=sys.stderr)
    return PeerPrograms(**paths)


def machine() -> Table:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE") / 2**30
    kernel = ".".join(platform.release().split(".")[:2])
    row = [model[1] if model else platform.machine(), str(os.cpu_count()), f"{memory:.0f} GiB", f"Linux {kernel}"]
    return [["Processor", "Cores", "Memory", "System"], row]


def publish(name: str, table: Table, write: bool) -> None:
    """Prints a table with its targets. If the docs have its two marks, it goes between them without the targets."""
    lines = [table[0], ["---"] * len(table[0]), *table[1:]]
    text = "".join(f"| {' | '.join(row)} |\n" for row in lines)
    print(f"\n{name}\n{text}", flush=True)
    marks = re.compile(f"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in (ROOT / "docs").glob("*.md") if write else []:
        page.write_text(marks.sub(lambda found: found[1] + without_targets(text) + found[2], page.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)}; default: all")
    parser.add_argument("--spinney", type=Path, help="a ready `spinney` program; nothing is built then")
    for name, about in PEER_PROGRAMS.items():
        parser.add_argument(flag_of(name), type=Path, help=about)
    parser.add_argument("--road", type=Path, action="append", default=[], help="a real road network, in any format")
    parser.add_argument("--graph", type=Path, action="append", default=[], help="another real graph")
    parser.add_argument("--sequence", type=Path, action="append", default=[], help="a DynGraphLab `.seq` file")
    parser.add_argument("--work", type=Path, help="graphs are kept in its subfolder spinney-bench; default: not kept")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    parser.add_argument("--shrink", type=int, default=0, help="lower every scale by this, and leave the docs alone")
    about = f"With --work, its parts can be run one at a time, as the suites {', '.join(PARTS)}."
    group = parser.add_argument_group("the sparse suite", about)
    group.add_argument("--scale", type=int, default=26, help="of its graphs; default: 26")
    group.add_argument("--peer-scale", type=int, default=22, help="beside Splink and DuckDB; default: 22")
    group.add_argument("--pipe-scale", type=int, default=30, help="of the components from a pipe; default: 30")
    group.add_argument("--ingest-scale", type=int, default=28, help="of the larger `ingest`; default: 28")
    group.add_argument("--cases", nargs="+", choices=sparse.CASES, help="run only these, and keep the others' results")
    args = parser.parse_args()
    suites = SUITES | PARTS
    if unknown := set(args.suites) - set(suites):
        parser.error(f"no suite called {', '.join(unknown)}")
    if not args.work and set(args.suites) & set(PARTS):
        parser.error("a part keeps its results for the next, so it needs --work")
    if args.spinney:
        harness.SPINNEY = args.spinney.resolve()
    sparse_options = SparseOptions(
        scale=args.scale - args.shrink,
        peer_scale=args.peer_scale - args.shrink,
        pipe_scale=args.pipe_scale - args.shrink,
        ingest_scale=args.ingest_scale - args.shrink,
        cases=args.cases,
    )
    with tempfile.TemporaryDirectory(prefix="spinney-bench-") as temporary:
        # Suites remove and overwrite what they find under their own names, so they get a folder to themselves.
        work = (args.work or Path(temporary)).resolve() / "spinney-bench"
        work.mkdir(parents=True, exist_ok=True)
        peers = peer_programs(args)
        bench = Bench(work, args.repeats, args.shrink, peers, sparse_options, args.road, args.graph, args.sequence)
        publish("machine", machine(), not args.shrink)
        for suite in args.suites or SUITES:
            for name, table in suites[suite](bench):
                publish(name, table, not args.shrink)


if __name__ == "__main__":
    main()
