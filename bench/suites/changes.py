"""What a version changed, beside the batch that made it, and what ids add to a replay."""

import statistics
import subprocess
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import harness
import numpy as np
from harness import Bench, Rows, Table, agree, at_most, duration, log, replaying, spinney, spread

from . import day
from .sparse import graphs

SUBJECTS = ("components", "ids", "bridges", "cut-vertices")
BATCH = 10_000
SMALL_BATCH = 100
# Each family's smaller scale. The larger graph has eight times the ids.
GROWING = {"kron": 19, "road": 20, "records": 20}
FOLLOWED_BATCHES = 200


def listing(store: Path, subject: str, version: int) -> tuple[float, int]:
    """The time of a whole process that lists one version's changes, and its rows."""
    run = spinney("changes", store, subject, "--since", version - 1, "--at", version)
    return run.seconds, run.out.count("\n") - 1


def batch_beside_changes(bench: Bench, name: str, store: Path, first: list[object], second: list[object]) -> Table:
    """Replays two batches, each in a process of its own, and lists the changes of the second."""
    changed = bench.copy(store, "changed")
    spinney("replay", changed, *first)
    seconds: dict[str, list[float]] = defaultdict(list)
    rows = {}
    for _ in range(bench.repeats + 2):
        trial = bench.copy(changed)
        seconds["replay"].append(spinney("replay", trial, *second).seconds)
        for subject in SUBJECTS:
            took, rows[subject] = listing(trial, subject, 2)
            seconds[subject].append(took)
    replay = statistics.median(seconds["replay"])
    return [[name, "`replay`", "", spread(seconds["replay"]), "1.0"]] + [
        [
            name,
            f"`changes` of `{it}`",
            f"{rows[it]:,}",
            spread(seconds[it]),
            at_most(statistics.median(seconds[it]) / replay, 1),
        ]
        for it in SUBJECTS
    ]


def with_and_without_ids(bench: Bench, name: str, plain: Path, with_ids: Path, *replay: object) -> list[str]:
    seconds: dict[Path, list[float]] = defaultdict(list)
    components = set()
    for _ in range(bench.repeats):
        for store in (plain, with_ids):
            run = spinney("replay", bench.copy(store), *replay)
            seconds[store].append(run.seconds)
            components.add(run.summary["components"])
    agree("the components with ids and without", len(components), 1)
    spinney("verify", bench.work / "trial")
    ratio = statistics.median(seconds[with_ids]) / statistics.median(seconds[plain])
    return [name, spread(seconds[plain]), spread(seconds[with_ids]), at_most(ratio, 1.25)]


def both_stores(bench: Bench, *ingest: object) -> tuple[Path, Path]:
    """A store without ids, and the same with them."""
    plain = bench.fresh("plain")
    spinney("ingest", plain, *ingest)
    with_ids = bench.copy(plain, "with-ids")
    spinney("compact", with_ids, "--ids")
    return plain, with_ids


def large(bench: Bench) -> Iterator[tuple[str, Table]]:
    listed = [["Store", f"A batch of {BATCH:,}", "Rows", "Time", "Over the replay"]]
    replays = [["Replay", "Without ids", "With ids", "Times as long"]]
    batch = bench.count(BATCH)

    scale = day.RECORDS_SCALE - bench.shrink
    plain, with_ids = both_stores(bench, graphs.records(bench, scale, weighted=True))
    whole_day, _ = day.day_of_records(bench, scale)
    lines = whole_day.read_bytes().splitlines(keepends=True)
    logs = [bench.work / f"batch{number}.log" for number in range(2)]
    for number, path in enumerate(logs):
        path.write_bytes(b"".join(lines[number * batch : (number + 1) * batch]))
    listed += batch_beside_changes(bench, f"`records` {scale}", with_ids, [logs[0]], [logs[1]])
    replays.append(with_and_without_ids(bench, f"1% of `records` {scale}", plain, with_ids, whole_day))

    count = 1 << day.PEOPLE_SCALE - bench.shrink
    plain, with_ids = both_stores(bench, day.people_table(bench, "people", range(count), count // 2), *day.KEYS)
    first, second, few = (
        day.people_table(bench, f"new{name}-", range(start, start + size), count // 2)
        for name, start, size in (
            ("-first", count, batch),
            ("-second", count + batch, batch),
            (100, count, count // 100),
        )
    )
    listed += batch_beside_changes(bench, "`people`", with_ids, [first, "--op", "insert"], [second, "--op", "insert"])
    replays.append(with_and_without_ids(bench, "1% of `people` inserted", plain, with_ids, few, "--op", "insert"))
    yield "changes of a batch", listed
    yield "changes replay with ids", replays


def mixed_batches(bench: Bench, edges: Rows, count: int) -> list[bytes]:
    """Batches in which half the updates delete edges, and half join ends of others."""
    half = SMALL_BATCH // 2
    gone = np.array_split(edges[: count * half], count)
    return [log("-", own).removesuffix(b"commit\n") + log("+", bench.new_edges(edges, half)) for own in gone]


def store_with_ids(bench: Bench, family: str, scale: int) -> Path:
    store = bench.fresh("with-ids")
    bench.ingest_generated(store, bench.generate(family, scale), "--ids")
    return store


def growing(bench: Bench) -> Iterator[tuple[str, Table]]:
    batches = 15
    table = [
        [
            "Graph",
            f"A batch of {SMALL_BATCH}",
            "Rows",
            "Time",
            "Rows at 8 times the size",
            "Time there",
            "Times as long",
        ]
    ]
    for family, smaller in GROWING.items():
        measured: dict[str, list[list[tuple[float, int]]]] = defaultdict(list)
        for scale in (smaller, smaller + 3):
            edges = bench.some_edges(family, scale, False, 100_000)
            store, path = store_with_ids(bench, family, scale), bench.work / "small.log"
            path.write_bytes(b"".join(mixed_batches(bench, edges, batches)))
            spinney("replay", store, path)
            for subject in ("ids", "bridges"):
                measured[subject].append([listing(store, subject, at + 1) for at in range(batches)])
        for subject, sizes in measured.items():
            seconds = [[took for took, _ in runs] for runs in sizes]
            rows = [f"{statistics.median(count for _, count in runs):,.0f}" for runs in sizes]
            ratio = at_most(statistics.median(seconds[1]) / statistics.median(seconds[0]), 2)
            name = f"{family} {smaller - bench.shrink}"
            table.append([name, f"`{subject}`", rows[0], spread(seconds[0]), rows[1], spread(seconds[1]), ratio])
    yield "changes by size", table


def followed(bench: Bench) -> Iterator[tuple[str, Table]]:
    """Each batch adds a vertex whose name sorts last, so its row is the version's last."""
    scale = GROWING["records"] + 3
    edges = bench.some_edges("records", scale, False, 100_000)
    store = store_with_ids(bench, "records", scale)
    command = [str(harness.SPINNEY), "changes", str(store), "ids", "--follow"]
    waits = []
    with replaying(store) as send, subprocess.Popen(command, stdout=subprocess.PIPE) as follower:
        assert follower.stdout
        for number, batch in enumerate(mixed_batches(bench, edges, FOLLOWED_BATCHES)):
            send(f"+v last{number}\n".encode() + batch)
            committed = time.perf_counter()
            while f",last{number},".encode() not in follower.stdout.readline():
                pass
            waits.append(time.perf_counter() - committed)
        follower.terminate()
    median, slow = statistics.median(waits), statistics.quantiles(waits, n=100)[-1]
    yield (
        "changes followed",
        [
            ["From the writer's report to the last row", "Median in ms", "99% within"],
            [
                f"`ids` of `records` {scale - bench.shrink}, batches of {SMALL_BATCH}",
                at_most(1000 * median, 20),
                duration(slow),
            ],
        ],
    )
