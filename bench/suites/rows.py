"""Records that change: upserts, rules, and labels put back into the rows."""

import statistics
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet
from harness import (
    ROOT,
    Bench,
    Rows,
    Run,
    Table,
    agree,
    as_text,
    at_most,
    duration,
    log,
    measure,
    megabytes,
    replaying,
    spinney,
    spread,
)

from . import day
from .sparse import graphs

RULES = 10_000
SINGLE_UPSERTS = 500
GIANT_SCALE = 22
UNIQUE = ["--unique", "login"]


def people(bench: Bench, scale: int) -> Path:
    count = 1 << scale - bench.shrink
    return day.people_table(bench, "people", range(count), count // 2)


def changed_people(bench: Bench, scale: int) -> Path:
    """One in a hundred records, at random, each with the keys of a random person."""
    count = 1 << scale - bench.shrink

    def write(path: Path) -> None:
        rows = pyarrow.parquet.read_table(
            day.people_table(bench, "new100-", range(count, count + count // 100), count // 2)
        )
        ids = np.random.default_rng(1).choice(count, len(rows), replace=False)
        pyarrow.parquet.write_table(rows.set_column(0, "id", pa.array(ids)), path)

    return graphs.kept(bench.work / f"changed{count}.parquet", write)


def with_logins(bench: Bench, table: Path) -> Path:
    """A third of the records gain their person's login. Two people share a device, so many logins conflict."""

    def write(path: Path) -> None:
        rng = np.random.default_rng(1)
        source = pyarrow.parquet.ParquetFile(table)
        schema = source.schema_arrow.append(pa.field("login", pa.string()))
        with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=False, write_statistics=False) as writer:
            for rows in source.iter_batches(graphs.CHUNK_ROWS):
                # A login is spelled from the email, which nine in ten records have.
                has_login = rng.random(len(rows)) < 1 / 3 / 0.9
                login = pc.if_else(has_login, pc.replace_substring(rows["email"], "@example.org", ""), None)
                writer.write_batch(rows.append_column("login", login))

    return graphs.kept(bench.work / f"logins-{table.name}", write)


def rules_log(bench: Bench, store: Path) -> Path:
    """Half of the rules part two records of one cluster, and half join random records."""
    half = bench.count(RULES) // 2
    duplicates = bench.table(store, "duplicates")
    apart = duplicates[bench.rng.choice(len(duplicates), half, replace=False)]
    same = bench.rng.choice(duplicates[:, 0], (half, 2), replace=False)
    path = bench.work / "rules.log"
    path.write_bytes(
        b"".join(as_text([pa.repeat(op, half), *pairs.T]) for op, pairs in (("apart", apart), ("same", same)))
    )
    return path


def upserts(bench: Bench) -> Iterator[tuple[str, Table]]:
    plain, changed = people(bench, day.PEOPLE_SCALE), changed_people(bench, day.PEOPLE_SCALE)
    cases = [
        ("`people`", plain, changed, day.KEYS, 1 / 4),
        ("With logins and rules", with_logins(bench, plain), with_logins(bench, changed), day.KEYS + UNIQUE, 1 / 3),
    ]
    out = bench.work / "table.parquet"
    table = [["Store", "Held edges", "`export FILE components` (S)", "`replay` and `changes`", "Over S"]]
    for name, records, upserted, keys, target in cases:
        store = bench.fresh("day")
        spinney("ingest", store, records, *keys, "--ids")
        if keys != day.KEYS:
            spinney("replay", store, rules_log(bench, store))
        since = spinney("info", store).summary["version"]
        starting_over, keeping = [], []
        for _ in range(bench.repeats):
            starting_over.append(spinney("export", records, "components", *keys, "-o", out).seconds)
            trial = bench.copy(store)
            replay = spinney("replay", trial, upserted, "--op", "upsert")
            keeping.append(replay.seconds + spinney("changes", trial, "ids", "--since", since, "-o", out).seconds)
        spinney("verify", trial)
        spinney("export", trial, "conflicts", "-o", out)
        held = pyarrow.parquet.read_metadata(out).num_rows
        ratio = at_most(statistics.median(keeping) / statistics.median(starting_over), round(target, 3))
        table.append([name, f"{held:,}", spread(starting_over), spread(keeping), ratio])
    yield "rows upserted", table


def single(bench: Bench) -> Iterator[tuple[str, Table]]:
    table = [["Records in the store", "Median in ms", "99% within"]]
    for scale in (day.PEOPLE_SCALE - 6, day.PEOPLE_SCALE):
        store = bench.fresh("day")
        records = spinney("ingest", store, people(bench, scale), *day.KEYS, "--ids").summary["vertices"]
        rows = pyarrow.parquet.read_table(changed_people(bench, scale)).slice(0, SINGLE_UPSERTS).to_pylist()
        lines = [",".join(["upsert", *(str(cell or "") for cell in row.values())]) + "\ncommit,,,,\n" for row in rows]
        lines[0] = "op,id,email,phone,device\n" + lines[0]
        with replaying(store) as send:
            waits = [send(line.encode())[0] for line in lines]
        slow = statistics.quantiles(waits, n=100)[-1]
        table.append([f"{records:,}", at_most(1000 * statistics.median(waits), 3), duration(slow)])
    yield "rows single", table


def checksum(table: Path) -> object:
    """Of the rows, in any order."""
    return (
        duckdb.read_parquet(str(table)).aggregate("count(*), sum(hash(id, email, phone, device, component))").fetchall()
    )


def annotate(bench: Bench) -> Iterator[tuple[str, Table]]:
    records = people(bench, day.PEOPLE_SCALE)
    labels, joined, annotated = (bench.work / f"{name}.parquet" for name in ("labels", "joined", "annotated"))
    runs: dict[str, list[Run]] = defaultdict(list)
    peer, ours = "`export`, then a join in DuckDB, with no cap", "`annotate` under 256M"
    for _ in range(bench.repeats):
        export = spinney("export", records, "components", *day.KEYS, "-o", labels)
        join = measure(sys.executable, ROOT / "bench/annotate_peer.py", records, labels, joined)
        resident = max(export.peak_resident, join.peak_resident)
        runs[peer].append(Run(seconds=export.seconds + float(join.out), peak_resident=resident))
        runs[ours].append(spinney("annotate", records, *day.KEYS, "-o", annotated, *day.CAP))
    agree("the annotated rows", checksum(annotated), checksum(joined))
    joined.unlink()
    annotated.unlink()
    seconds = {work: [run.seconds for run in own] for work, own in runs.items()}
    table = [["`people`, Parquet to Parquet", "Time", "Resident", "Over the first row"]]
    for work, target in ((peer, None), (ours, 1)):
        ratio = at_most(statistics.median(seconds[work]) / statistics.median(seconds[peer]), target)
        table.append([work, spread(seconds[work]), megabytes(max(run.peak_resident for run in runs[work])), ratio])
    yield "rows annotated", table


def giant(bench: Bench) -> Iterator[tuple[str, Table]]:
    """Batches that insert one edge, before and after each kind of rule."""
    store = bench.fresh("day")
    ingest = bench.ingest_generated(store, bench.generate("road", GIANT_SCALE)).seconds
    labels = bench.table(store, "components")
    members = labels[labels[:, 1] == np.bincount(labels[:, 1]).argmax(), 0]
    table = [[f"road {GIANT_SCALE - bench.shrink}", "Time"], ["`ingest`", spread([ingest])]]

    def pair() -> Rows:
        return bench.rng.choice(members, (1, 2), replace=False)

    with replaying(store) as send:
        for rule, label in ((None, "no rule"), ("same", "a `same` rule"), ("apart", "an `apart` rule")):
            if rule:
                send(log(rule, pair()))
            waits = [send(log("+", pair()))[0] for _ in range(bench.repeats + 2)]
            table.append([f"A batch of one insert, with {label}", spread(waits)])
    spinney("verify", store)
    yield "rows giant", table
