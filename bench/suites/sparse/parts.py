"""Runs the cases, checks their answers, and keeps their results."""

import os
import subprocess
import sys
from pathlib import Path

from harness import ROOT, Bench, Run, agree, generating, measure, spinney

from . import answers, graphs
from .answers import Answer
from .results import Result, Results

SMALL_CAP = "256M"
PIPE_CAP = "4G"
INGEST_CAP = "1G"


def limits(bench: Bench, cap: str | None) -> list[object]:
    return ["--temp-dir", bench.work, *(["--memory", cap] if cap else [])]


def run_peer(bench: Bench, peer: str, scale: int) -> Result:
    edges = graphs.records(bench, scale)
    labels = bench.work / "labels.parquet"
    run = measure(sys.executable, ROOT / "bench/sparse_peer.py", peer, edges, labels, cwd=bench.work)
    run.seconds = float(run.out.splitlines()[-1])
    result = Result(scale, graphs.line_count(edges), None, [run], answers.in_file(labels))
    labels.unlink()
    return result


def run_export(bench: Bench, edges: Path, scale: int, cap: str | None) -> Result:
    labels = bench.work / "labels.parquet"
    runs = []
    checksums = set()
    for _ in range(bench.repeats):
        labels.unlink(missing_ok=True)
        runs.append(spinney("export", edges, "components", "-o", labels, *limits(bench, cap)))
        checksums.add(answers.checksum(labels))
    agree("the number of different outputs", len(checksums), 1)
    result = Result(scale, graphs.line_count(edges), cap, runs, answers.in_file(labels), checksums.pop())
    labels.unlink()
    return result


def inputs(bench: Bench, _: Results) -> None:
    scale = bench.sparse.scale
    graphs.uuids(bench, scale)
    for shape in graphs.SHAPES:
        graphs.tree(bench, shape, scale)
    graphs.updates(bench, scale)
    graphs.records(bench, bench.sparse.peer_scale)
    os.sync()


def components(bench: Bench, results: Results) -> None:
    scale = bench.sparse.scale
    wanted = bench.sparse.wants

    def case(name: str, edges: Path, cap: str | None, expected: Answer) -> Result:
        result = run_export(bench, edges, scale, cap)
        agree(f"the labels of {name}", result.answer, expected)
        results.keep(name, result)
        return result

    if wanted("scipy"):
        results.keep("scipy", run_peer(bench, "scipy", scale))
    if wanted("arrow"):
        by_arrow = run_peer(bench, "arrow", scale)
        agree("the labels by PyArrow", by_arrow.answer, results.reference())
        results.keep("arrow", by_arrow)
    checksums = {
        case(name, graphs.records(bench, scale), cap, results.reference()).checksum
        for name, cap in (("uncapped", None), ("capped", SMALL_CAP))
        if wanted(name)
    }
    agree("whether the caps give the same bytes", len(checksums) <= 1, True)
    if shapes := list(filter(wanted, graphs.SHAPES)):
        expected = answers.of_a_tree(scale)
        for shape in shapes:
            case(shape, graphs.tree(bench, shape, scale), SMALL_CAP, expected)
    if wanted("uuids"):
        case("uuids", graphs.uuids(bench, scale), SMALL_CAP, results.reference())


def store(bench: Bench, results: Results) -> None:
    """Each repeat makes a store anew, and takes it through every step."""
    scale = bench.sparse.scale
    edges = graphs.records(bench, scale, True)
    log = graphs.updates(bench, scale)
    labels = bench.work / "labels.parquet"
    expected = results.reference()
    runs: dict[str, list[Run]] = {}

    def step(command: str, *arguments: object) -> Run:
        run = spinney(command, *arguments, *limits(bench, SMALL_CAP))
        runs.setdefault(command, []).append(run)
        results.keep(command, Result(scale, graphs.line_count(edges), SMALL_CAP, runs[command]))
        return run

    for _ in range(bench.repeats):
        folder = bench.fresh()
        first = step("ingest", folder, edges).summary
        agree("the store's counts", (first["vertices"], first["components"]), (expected.vertices, expected.components))
        agree("whether there are blocks", first["blocks"] is not None, True)
        last = step("replay", folder, log).summary
        agree("the added names", last["vertices"] - first["vertices"], graphs.update_count(scale) // 2)
        agree("verification", step("verify", folder).summary["verified"], True)
        step("export", folder, "components", "-o", labels)
        found = answers.in_file(labels)
        agree("the table's counts", (found.vertices, found.components), (last["vertices"], last["components"]))
        labels.unlink()
    bench.fresh()


def peers(bench: Bench, results: Results) -> None:
    scale = bench.sparse.peer_scale
    ours = run_export(bench, graphs.records(bench, scale), scale, SMALL_CAP)
    results.keep("peer spinney", ours)
    for peer in filter(bench.sparse.wants, ("scipy", "duckdb", "splink")):
        theirs = run_peer(bench, peer, scale)
        agree(f"{peer}'s labels", ours.answer, theirs.answer)
        results.keep(f"peer {peer}", theirs)


def billion(bench: Bench, results: Results) -> None:
    if bench.sparse.wants("pipe"):
        results.keep("pipe", from_a_pipe(bench, bench.sparse.pipe_scale))
    if bench.sparse.wants("big-ingest"):
        results.keep("big-ingest", big_ingest(bench, bench.sparse.ingest_scale))


def from_a_pipe(bench: Bench, scale: int) -> Result:
    """The rows are counted and not kept, since the disk may hold little more than the scratch files."""
    with (
        generating("generate", "records", "--scale", scale) as edges,
        subprocess.Popen(["wc", "-l"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as counter,
    ):
        run = spinney("export", "-", "components", *limits(bench, PIPE_CAP), stdin=edges, stdout=counter.stdin)
        agree("the rows and their header", int(counter.communicate()[0]), (1 << scale) + 1)
    # The lines are not counted on their way. Their number an id hardly changes with the scale.
    lines = graphs.line_count(graphs.records(bench, bench.sparse.scale)) << scale >> bench.sparse.scale
    return Result(scale, lines, PIPE_CAP, [run])


def big_ingest(bench: Bench, scale: int) -> Result:
    """Weighted and from Parquet, as the `ingest` that it is set against."""
    edges = graphs.records(bench, scale, True)
    run = spinney("ingest", bench.fresh(), edges, *limits(bench, INGEST_CAP))
    agree("vertices", run.summary["vertices"], 1 << scale)
    result = Result(scale, graphs.line_count(edges), INGEST_CAP, [run])
    bench.fresh()
    if scale != bench.sparse.scale:
        edges.unlink()
    return result
