"""`spinney serve --write` on `people`: single durable updates beside PostgreSQL's inserts, and under kills."""

import itertools
import json
import os
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPException
from pathlib import Path

import harness
import pyarrow.parquet
from harness import Bench, Table, agree, at_least, at_most, duration, spinney

from . import day, rows
from .server import CONNECTIONS, REPORT_SCRIPT, Load, run_wrk, serving

LOAD_SECONDS = 10
KILLS = 200
TOKEN = "k" * 32
HEADER = "id,email,phone,device\n"
# Questions come over so many connections, each of which pauses for so many milliseconds between them.
ASKERS, ASKING_PAUSE = 4, 3

# Posts each line of a file as a body of the kind that is named. A third argument starts each idempotency key.
UPDATE_SCRIPT = f"""
local bodies, at, route, keys = {{}}, 0, "/updates", nil
local headers = {{Authorization = "Bearer {TOKEN}"}}
init = function(args)
  local header = ""
  if args[2] == "upserts" then
    route, header, headers["Content-Type"] = "/updates?op=upsert", {json.dumps(HEADER)}, "text/csv"
  end
  for line in io.lines(args[1]) do bodies[#bodies + 1] = header .. line .. "\\n" end
  keys = args[3]
end
request = function()
  at = at + 1
  headers["Idempotency-Key"] = keys and keys .. at
  return wrk.format("POST", route, headers, bodies[at % #bodies + 1])
end
{REPORT_SCRIPT}"""

# Asks about random records, of which the argument is the number.
QUESTION_SCRIPT = f"""
local records, asked = 0, 0
local questions = {{"connected+%d+%d", "id+%d", "size+%d"}}
init = function(args) records = tonumber(args[1]) end
delay = function() return {ASKING_PAUSE} end
request = function()
  asked = asked + 1
  local question = questions[asked % #questions + 1]:format(math.random(0, records - 1), math.random(0, records - 1))
  return wrk.format("GET", "/query?q=" .. question, {{Authorization = "Bearer {TOKEN}"}})
end
{REPORT_SCRIPT}"""

POSTGRES_TABLE = "create table people (id bigserial primary key, email text, phone text, device text)"
POSTGRES_INSERT = "insert into people (email, phone, device) values ('u12345678901234@example.org', '+123', 'd123');"


def people_store(bench: Bench) -> tuple[Path, int]:
    """The store with ids, which must be copied before it is changed, and its number of records."""
    store = bench.work / "served-people"
    if not (store / "manifest").exists():
        spinney("ingest", store, rows.people(bench, day.PEOPLE_SCALE), *day.KEYS, "--ids")
    return store, spinney("info", store).summary["vertices"]


def changed_lines(bench: Bench, records: int) -> list[str]:
    """Rows that give random records the keys of random people. There are more than one run can send."""
    table = day.people_table(bench, "served", range(records, records + max(records // 32, 1000)), records // 2)
    keys = pyarrow.parquet.read_table(table).drop_columns("id").to_pylist()
    ids = bench.rng.integers(records, size=len(keys))
    return [",".join([str(id), *(cell or "" for cell in row.values())]) for id, row in zip(ids, keys, strict=True)]


def log_lines(changed: list[str]) -> list[str]:
    """Lines that each give a record another person's email, in turn with lines that take one of those away again."""
    cells = (line.split(",") for line in changed)
    edges = [f"{id} email={email}" for id, email, *_ in cells if email]
    lag = len(edges) // 100
    pairs = zip(edges[lag:], edges, strict=False)
    return [f"+ {edge}" for edge in edges[:lag]] + [line for new, old in pairs for line in (f"+ {new}", f"- {old}")]


def write_flags(bench: Bench) -> list[object]:
    (bench.work / "token").write_text(TOKEN)
    return ["--write", "--token-file", bench.work / "token"]


@contextmanager
def postgres(bench: Bench) -> Iterator[list[str]]:
    """Runs a new cluster with default settings, and gives the flags that connect to it."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), default=Path())
    # It refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    address = ["-h", "127.0.0.1", "-p", "15432"]
    with tempfile.TemporaryDirectory(dir=bench.work) as folder:
        os.chmod(folder, 0o777)

        def run(program: str, *arguments: str) -> None:
            command = [str(programs / program), *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "--username", "bench", "--auth", "trust", "data")
        run("pg_ctl", "start", "-D", "data", "-l", "log", "-o", " ".join([*address, "-k", "."]))
        try:
            run("psql", *address, "-U", "bench", "-c", POSTGRES_TABLE, "postgres")
            yield [*address, "-U", "bench", "postgres"]
        finally:
            run("pg_ctl", "stop", "-D", "data")


def postgres_rate(bench: Bench) -> float:
    script = bench.work / "insert.sql"
    script.write_text(POSTGRES_INSERT)
    with postgres(bench) as connection:
        flags = ["-n", "-M", "prepared", "-c", CONNECTIONS, "-T", LOAD_SECONDS, "-f", script]
        return float(re.findall(r"tps = ([\d.]+)", harness.measure("pgbench", *flags, *connection).out)[0])


def updates(bench: Bench, store: Path, kind: str, has_keys: bool, asked: int) -> tuple[Load, Load | None]:
    """Loads a copy of the store with one kind of update, beside questions about so many records, if any."""
    trial = bench.copy(store)
    os.sync()
    with serving(trial, *write_flags(bench)) as (_, port), ThreadPoolExecutor() as pool:
        asking = pool.submit(run_wrk, bench, QUESTION_SCRIPT, port, LOAD_SECONDS, ASKERS, asked) if asked else None
        arguments = [bench.work / f"{kind}.txt", kind, *["key-"] * has_keys]
        written = run_wrk(bench, UPDATE_SCRIPT, port, LOAD_SECONDS, CONNECTIONS, *arguments)
        questions = asking.result() if asking else None
    agree("failed requests", written.failures + (questions.failures if questions else 0), 0)
    unanswered = spinney("info", trial).summary["version"] - written.requests
    agree("a version for each request", 0 <= unanswered <= CONNECTIONS, True)
    return written, questions


def rate_cells(rates: list[float]) -> list[str]:
    return [f"{statistics.median(rates):,.0f}", f"{min(rates):,.0f} to {max(rates):,.0f}"]


def rates(bench: Bench) -> Iterator[tuple[str, Table]]:
    if not (shutil.which("wrk") and shutil.which("pgbench")):
        print("`wrk` or PostgreSQL is not installed, so the server's updates are skipped", file=sys.stderr)
        return
    store, records = people_store(bench)
    changed = changed_lines(bench, records)
    for kind, lines in (("upserts", changed), ("edges", log_lines(changed))):
        (bench.work / f"{kind}.txt").write_text("\n".join(lines))
    cases = {
        "One line of a log": ("edges", False, 0),
        "The same with an idempotency key": ("edges", True, 0),
        "One upsert": ("upserts", False, 0),
        "One upsert with a key, beside questions": ("upserts", True, records),
    }
    peer, loads, questions = [], {title: list[Load]() for title in cases}, []
    for _ in range(bench.repeats):
        peer.append(postgres_rate(bench))
        for title, (kind, has_keys, asked) in cases.items():
            written, answered = updates(bench, store, kind, has_keys, asked)
            loads[title].append(written)
            questions += [answered] if answered else []
    table = [["Work", "A second", "Spread", "Of PostgreSQL's rate", "99% within, in ms"]]
    table.append(["PostgreSQL's inserts", *rate_cells(peer), "", ""])
    for title, runs in [*loads.items(), ("The questions", questions)]:
        own = [run.rate for run in runs]
        tail = statistics.median(run.tail_milliseconds for run in runs)
        if runs is questions:
            table.append([title, *rate_cells(own), "", at_most(tail, 10)])
        else:
            share = statistics.median(own) / statistics.median(peer)
            table.append([title, *rate_cells(own), at_least(share, 0.5), at_most(tail, None)])
    yield "server writes", table


@dataclass
class Clients:
    """What clients that retry share. Each update adds a record, whose id is also its idempotency key."""

    lines: list[str]
    ids: Iterator[int]
    port: int = 0
    # The version that each record's reply named.
    versions: dict[int, int] = field(default_factory=dict)
    repeats: list[int] = field(default_factory=list)
    is_done: threading.Event = field(default_factory=threading.Event)

    def send(self) -> None:
        connection = HTTPConnection("127.0.0.1", self.port)
        while not self.is_done.is_set():
            id = next(self.ids)
            body = f"{HEADER}{id},{self.lines[id % len(self.lines)].split(',', 1)[1]}\n"
            headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "text/csv", "Idempotency-Key": str(id)}
            while id not in self.versions:
                try:
                    connection.request("POST", "/updates?op=upsert", body, headers)
                    reply = connection.getresponse()
                    text = reply.read()
                except (OSError, HTTPException):
                    connection.close()
                    time.sleep(0.05)
                    continue
                agree(f"the status of an update ({text!r})", reply.status, 200)
                self.versions[id] = json.loads(text)["version"]
                self.repeats += [id] * ("spinney-repeated" in reply.headers)


def kills(bench: Bench) -> Iterator[tuple[str, Table]]:
    store, records = people_store(bench)
    trial, rng, count = bench.copy(store), random.Random(1), max(KILLS >> bench.shrink, 3)
    flags = [*write_flags(bench), "--keep", 1000]
    with serving(trial, *flags) as (_, port):
        clients = Clients(changed_lines(bench, records), itertools.count(records), port)
    outages = []
    with ThreadPoolExecutor(CONNECTIONS) as pool:
        sending = [pool.submit(clients.send) for _ in range(CONNECTIONS)]
        for kills_left in reversed(range(count + 1)):
            start, before = time.perf_counter(), len(clients.versions)
            with serving(trial, *flags, port=port) as (pid, _):
                while len(clients.versions) == before and not any(client.done() for client in sending):
                    time.sleep(0.002)
                outages.append(time.perf_counter() - start)
                time.sleep(rng.uniform(0, 0.3))
                if kills_left:
                    os.kill(pid, 9)
                    continue
                clients.is_done.set()
                for client in sending:
                    client.result()
    spinney("verify", trial)
    summary, acknowledged = spinney("info", trial).summary, len(clients.versions)
    agree("the replies' versions", sorted(clients.versions.values()), list(range(1, acknowledged + 1)))
    lost, twice = records + acknowledged - summary["vertices"], summary["version"] - acknowledged
    counts = [f"{figure:,}" for figure in (count, acknowledged, len(clients.repeats), lost, twice)]
    titles = ["Kills", "Updates", "Known repeats", "Lost", "Applied twice", "From a start to its first reply"]
    yield (
        "server kills",
        [titles, [*counts, f"{duration(statistics.median(outages))}, at most {duration(max(outages))}"]],
    )
    agree("the updates that were lost or applied twice", (lost, twice), (0, 0))
