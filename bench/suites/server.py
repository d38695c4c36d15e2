"""`spinney serve` under load from `wrk`, beside Redis and the command's pipe, and then beside a writer."""

import json
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path

import harness
import pyarrow as pa
from harness import Bench, Rows, Table, agree, as_text, at_least, at_most, log, megabytes, spinney, spread

CONNECTIONS = 32
LOAD_SECONDS = 5
POSTED_QUESTIONS = 100_000
SOAK_SECONDS = 600
# In an odd version `switch` is joined to the second of these, and in an even one to the first.
SIDES = ("even", "odd")

# Ends a script for `wrk`, and prints what a `Load` holds.
REPORT_SCRIPT = """
done = function(summary, latency)
  local e = summary.errors
  print(summary.requests, summary.duration, latency:percentile(99), e.connect + e.read + e.write + e.status + e.timeout)
end
"""
# Makes each request from the next line of a file.
ROUTES_SCRIPT = f"""
local requests, at = {{}}, 0
init = function(args)
  for line in io.lines(args[1]) do requests[#requests + 1] = wrk.format("GET", line) end
end
request = function() at = at % #requests + 1; return requests[at] end
{REPORT_SCRIPT}"""


@dataclass(frozen=True)
class Load:
    """One run of a load generator."""

    requests: int
    rate: float
    tail_milliseconds: float
    failures: int


@contextmanager
def serving(store: Path, *options: object, port: int = 0) -> Iterator[tuple[int, int]]:
    """Gives the server's process id and port."""
    command = [str(word) for word in (harness.SPINNEY, "serve", store, "--listen", port, "--quiet", *options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        try:
            yield server.pid, int(re.findall(r":(\d+)", server.stdout.readline())[0])
        finally:
            server.terminate()


def run_wrk(bench: Bench, script: str, port: int, seconds: int, connections: int, *arguments: object) -> Load:
    """Runs a script that is given these arguments."""
    with tempfile.NamedTemporaryFile("w", suffix=".lua", dir=bench.work) as file:
        print(script, file=file, flush=True)
        flags = ["-t1", f"-c{connections}", f"-d{seconds}s", "--timeout", "60s", "-s", file.name]
        out = harness.measure("wrk", *flags, f"http://127.0.0.1:{port}/", "--", *arguments).out
    requests, micros, tail, failures = map(float, out.splitlines()[-1].split())
    return Load(int(requests), requests / micros * 1e6, tail / 1000, int(failures))


def wrk(bench: Bench, port: int, pairs: Rows, seconds: int, connections: int) -> Load:
    routes = bench.work / "routes.txt"
    routes.write_text("".join(f"/query?q=connected+{u}+{v}\n" for u, v in pairs))
    return run_wrk(bench, ROUTES_SCRIPT, port, seconds, connections, routes)


def redis_loads(bench: Bench) -> list[Load]:
    port = ["-p", "16379"]
    command = ["redis-server", "--bind", "127.0.0.1", "--port", port[1], "--save", "", "--dir", str(bench.work)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as redis:
        try:
            if not any("Ready to accept" in line for line in redis.stdout or []):
                raise SystemExit(f"Redis could not listen on port {port[1]}")
            load = ["redis-benchmark", *port, "-c", CONNECTIONS, "-n", 300_000, "-r", 100_000, "--csv", "-t"]
            harness.measure(*load, "set")
            rows = [harness.measure(*load, "get").out.splitlines()[-1].split(",") for _ in range(bench.repeats)]
            return [Load(300_000, json.loads(row[1][1:-1]), json.loads(row[6][1:-1]), 0) for row in rows]
        finally:
            redis.terminate()


def load_cells(loads: list[Load], rate_target: int | None, tail_target: int | None) -> list[str]:
    rates = [load.rate for load in loads]
    tail = statistics.median(load.tail_milliseconds for load in loads)
    span = f"{min(rates):,.0f} to {max(rates):,.0f}"
    return [at_least(statistics.median(rates), rate_target), span, f"99% within {at_most(tail, tail_target)} ms"]


def post(port: int, body: bytes) -> tuple[int, str]:
    """The version that answered, and the answers."""
    connection = HTTPConnection("127.0.0.1", port)
    connection.request("POST", "/query", body)
    reply = connection.getresponse()
    text = reply.read().decode()
    agree(f"the status of a POST ({text[:200]})", reply.status, 200)
    return int(reply.headers["spinney-version"]), text


def server(bench: Bench) -> Iterator[tuple[str, Table]]:
    if not shutil.which("wrk"):
        print("`wrk` is not installed, so the server is skipped", file=sys.stderr)
        return
    store = bench.store("kron", 22)
    pairs = bench.new_edges(bench.some_edges("kron", 22, False, 500_000), 50 * POSTED_QUESTIONS)
    parts = (pairs[start : start + POSTED_QUESTIONS] for start in range(0, len(pairs), POSTED_QUESTIONS))
    bodies = [as_text([pa.repeat("connected", len(part)), *part.T]) for part in parts]
    questions = bench.work / "questions"
    questions.write_bytes(b"".join(bodies))
    piped, posted = [], []
    with serving(store) as (_, port):
        loads = [wrk(bench, port, pairs[:200_000], LOAD_SECONDS, CONNECTIONS) for _ in range(bench.repeats)]
        agree("failed requests", sum(load.failures for load in loads), 0)
        for _ in range(bench.repeats):
            start = time.perf_counter()
            answers = [post(port, body)[1] for body in bodies]
            posted.append(time.perf_counter() - start)
            with subprocess.Popen(["cat", questions], stdout=subprocess.PIPE) as source:
                run = spinney("query", store, stdin=source.stdout)
            piped.append(run.seconds)
            agree("the answers", "".join(answers) == run.out, True)
    table = [["Work", "A second", "Spread", "Wait"]]
    table.append(["Single `connected` questions", *load_cells(loads, 30_000, 5)])
    if shutil.which("redis-server"):
        table.append(["Redis `GET`", *load_cells(redis_loads(bench), None, None)])
    share = at_least(statistics.median(piped) / statistics.median(posted), 0.5)
    for title, seconds, note in (
        ("Questions by `POST`", posted, f"Of the pipe's rate: {share}"),
        ("`spinney query` on a pipe", piped, ""),
    ):
        table.append([title, f"{len(pairs) / statistics.median(seconds):,.0f}", f"{spread(seconds)} in all", note])
    yield "server", table


def switch_to(version: int) -> bytes:
    return f"+ switch {SIDES[version % 2]}\n- switch {SIDES[1 - version % 2]}\n".encode()


@dataclass
class Soak:
    """What the writer and the checking client have done."""

    version: int = 0
    compactions: int = 0
    checks: int = 0
    wrong: int = 0


def write_until(bench: Bench, store: Path, edges: Rows, soak: Soak, stop: threading.Event) -> None:
    """Commits 100 updates about five times a second, and compacts after every 200 versions."""
    while not stop.is_set():
        with harness.replaying(store, "--no-bcc") as send:
            for _ in range(200):
                old = edges[bench.rng.integers(len(edges), size=50)]
                batch = switch_to(soak.version + 1) + log("-", old).removesuffix(b"commit\n")
                soak.version = send(batch + log("+", bench.new_edges(edges, 50)))[1]["version"]
                if stop.wait(0.2):
                    return
        spinney("compact", store, "--keep-from", soak.version, "--no-bcc")
        soak.compactions += 1


def check_until(port: int, soak: Soak, stop: threading.Event) -> None:
    """Counts the answers that are older than a finished commit, mix two versions, or fail."""
    body = "".join(f"connected switch {side}\n" for side in SIDES).encode() * 1000
    while not stop.wait(0.02):
        committed = soak.version
        soak.checks += 1
        try:
            version, answers = post(port, body)
        except (OSError, SystemExit):
            version, answers = 0, ""
        soak.wrong += version < committed or answers != ("true\nfalse\n", "false\ntrue\n")[version % 2] * 1000


def server_soak(bench: Bench) -> Iterator[tuple[str, Table]]:
    if not shutil.which("wrk"):
        return
    store, edges = bench.copy(bench.store("kron", 22)), bench.some_edges("kron", 22, False, 500_000)
    with harness.replaying(store, "--no-bcc") as send:
        soak = Soak(send(b"+v even\n" + switch_to(1) + b"commit\n")[1]["version"])
    pairs, stop = bench.new_edges(edges, 50_000), threading.Event()
    table = [["Minutes", "Versions", "Compactions", "Questions", "Failed", "Checks", "Wrong", "Memory", "Open files"]]
    with serving(store, "--memory", "2G") as (pid, port):
        threads = [
            threading.Thread(target=write_until, args=(bench, store, edges, soak, stop)),
            threading.Thread(target=check_until, args=(port, soak, stop)),
        ]
        for thread in threads:
            thread.start()
        seconds = max(1, (SOAK_SECONDS // 5) >> bench.shrink)
        try:
            for part in range(1, 6):
                with harness.watching(pid) as peaks:
                    load = wrk(bench, port, pairs, seconds, 8)
                counts = (soak.version, soak.compactions, load.requests, load.failures, soak.checks, soak.wrong)
                cells = [f"{count:,}" for count in counts]
                table.append([f"{part * seconds / 60:g}", *cells, megabytes(peaks.peak_memory), str(peaks.peak_files)])
        finally:
            stop.set()
            for thread in threads:
                thread.join()
    yield "server soak", table
