"""A day's changes to a store of many small components, beside starting over with no store."""

import shutil
import statistics
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet
from harness import Bench, Run, Table, agree, as_text, at_most, log, megabytes, size_on_disk, spinney, spread

from .sparse import graphs
from .sparse.names import Ids, scramble, to_ids

RECORDS_SCALE = 26
PEOPLE_SCALE = 24
GROWN_SCALE = 22
KEYS = ["--id", "id", "--key", "email", "--key", "phone", "--key", "device"]
CAP = ["--memory", "256M"]
HEADING = ["Work", "Time", "Resident", "Over starting over"]


class Trials:
    """The runs of each piece of work, which take turns, and the most that each may take beside the first."""

    def __init__(self) -> None:
        self._runs: dict[str, list[Run]] = defaultdict(list)
        self._targets: dict[str, float | None] = {}

    def run(self, work: str, target: float | None, *arguments: object) -> Run:
        self._targets[work] = target
        self._runs[work].append(spinney(*arguments))
        return self._runs[work][-1]

    def table(self) -> Table:
        seconds = {work: [run.seconds for run in runs] for work, runs in self._runs.items()}
        baseline = statistics.median(next(iter(seconds.values())))
        rows = [HEADING]
        for work, runs in self._runs.items():
            ratio = statistics.median(seconds[work]) / baseline
            resident = megabytes(max(run.peak_resident for run in runs))
            rows.append([work, spread(seconds[work]), resident, at_most(ratio, self._targets[work])])
        return rows


def day_of_records(bench: Bench, scale: int) -> tuple[Path, int]:
    """A log of one update for every hundred edges, and its length. Half delete, and half join new names to old."""
    edges = graphs.records(bench, scale, weighted=True)
    half = graphs.line_count(edges) // 200

    def write(path: Path) -> None:
        rng = np.random.default_rng(1)
        # The lines are in no order, so the first are a random sample.
        batches = graphs.batches(edges, half)
        gone, new = (np.column_stack([to_ids(column) for column in next(batches).columns]) for _ in range(2))
        new[:, 1] = rng.integers(2**63, size=half)
        lines = [line for op, rows in (("-", gone), ("+", new)) for line in log(op, rows).splitlines(True)[:-1]]
        path.write_bytes(b"".join(lines[at] for at in rng.permutation(len(lines))))

    return graphs.kept(bench.work / f"day{scale}.log", write), 2 * half


def records(bench: Bench) -> Iterator[tuple[str, Table]]:
    scale = RECORDS_SCALE - bench.shrink
    edges = graphs.records(bench, scale, weighted=True)
    day, updates = day_of_records(bench, scale)
    labels = bench.work / "labels.parquet"
    trials = Trials()
    for _ in range(bench.repeats):
        trials.run("Starting over: `export FILE components`", None, "export", edges, "components", "-o", labels)
        store = bench.fresh("day")
        vertices = trials.run("`ingest`", 2.5, "ingest", store, edges).summary["vertices"]
        trials.run("`export STORE components`", 0.5, "export", store, "components", "-o", labels)
        size = size_on_disk(store)
        capped = trials.run("`replay` of 1% under 256M", 1, "replay", bench.copy(store), day, *CAP).summary
        free = trials.run("`replay` of 1%", 0.5, "replay", bench.copy(store), day).summary
        growth = free.pop("bytes_on_disk") - size
        agree("the day under a cap", {field: capped[field] for field in free}, free)
    spinney("verify", bench.work / "trial")
    yield "day records", trials.table()
    yield (
        "day records size",
        [
            ["Store", "Bytes a vertex", "Growth in bytes an update"],
            [megabytes(size), at_most(size / vertices, 28), at_most(growth / updates, 150)],
        ],
    )


def people_table(bench: Bench, name: str, ids: range, people: int) -> Path:
    """Records of random people. A person has one email and one phone, and two people share a device."""

    def text(pattern: str, owners: Ids, missing: float, rng: np.random.Generator) -> pa.Array:
        before, after = pattern.split("{}")
        digits = pa.array(scramble(owners) % 10**14, mask=rng.random(len(owners)) < missing).cast(pa.string())
        return pc.binary_join_element_wise(before, digits, after, "")

    def write(path: Path) -> None:
        rng = np.random.default_rng(ids.start)
        schema = pa.schema({"id": pa.int64(), "email": pa.string(), "phone": pa.string(), "device": pa.string()})
        with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=False, write_statistics=False) as writer:
            for start in ids[:: graphs.CHUNK_ROWS]:
                own = np.arange(start, min(ids.stop, start + graphs.CHUNK_ROWS))
                owners = rng.integers(people, size=len(own))
                email = text("u{}@example.org", owners, 0.1, rng)
                phone = text("+{}", people + owners, 0.3, rng)
                device = text("d{}", 2 * people + owners // 2, 0.3, rng)
                writer.write_table(pa.table([own, email, phone, device], schema=schema))

    return graphs.kept(bench.work / f"{name}{people}.parquet", write)


def people(bench: Bench) -> Iterator[tuple[str, Table]]:
    count = 1 << PEOPLE_SCALE - bench.shrink
    table = people_table(bench, "people", range(count), count // 2)
    few, many = (
        people_table(bench, f"new{part}-", range(count, count + count // part), count // 2) for part in (100, 10)
    )
    gone = bench.work / "gone.txt"
    gone.write_bytes(as_text([bench.rng.choice(count, count // 100, replace=False)]))
    labels = bench.work / "labels.parquet"
    trials = Trials()
    for _ in range(bench.repeats):
        trials.run("Starting over: `export FILE components`", None, "export", table, "components", *KEYS, "-o", labels)
        store = bench.fresh("day")
        trials.run("`ingest`", 2.5, "ingest", store, table, *KEYS)
        trials.run("`export STORE components`", 0.5, "export", store, "components", "-o", labels)
        trials.run("10% inserted", 1, "replay", bench.copy(store), many, "--op", "insert")
        changed = bench.copy(store)
        # The target for these two together is a quarter.
        trials.run("1% inserted", 0.125, "replay", changed, few, "--op", "insert")
        trials.run("Then 1% removed", 0.125, "replay", changed, gone, "--op", "remove-vertices")
    spinney("verify", changed)
    size, parquet = size_on_disk(store), table.stat().st_size
    yield "day people", trials.table()
    yield (
        "day people size",
        [["Parquet", "Store", "Times as large"], [megabytes(parquet), megabytes(size), at_most(size / parquet, 2)]],
    )


def grown(bench: Bench) -> Iterator[tuple[str, Table]]:
    edges = graphs.records(bench, GROWN_SCALE - bench.shrink, weighted=True)
    trials = Trials()
    for _ in range(bench.repeats):
        store = bench.fresh("day")
        ingested = trials.run("Starting over: `ingest`", None, "ingest", store, edges, *CAP).summary
        size = ingested.pop("bytes_on_disk")
        shutil.rmtree(store)
        spinney("init", store, "--weighted")
        trials.run("`replay` into an empty store", 5, "replay", store, edges, "--op", "insert", *CAP)
        compacted = trials.run("Then `compact --keep 1`", None, "compact", store, "--keep", 1, *CAP).summary
        for field in ("vertices", "edges", "components", "blocks"):
            agree(f"the {field} of a grown store", compacted[field], ingested[field])
    yield "day grown", trials.table()
    yield (
        "day grown size",
        [["Ingested", "Grown and compacted"], [megabytes(size), megabytes(compacted["bytes_on_disk"])]],
    )
