"""Sets each kept result beside its target."""

from collections.abc import Iterator

from harness import Table, at_least, at_most, duration, megabytes, times, verdict

from .graphs import update_count
from .results import Result, Results

# The resident size may be this many times the cap.
CAP_TOLERANCE = 1.25
# A larger graph may take this many times as long for an edge.
MOST_GROWTH = 2
COSTS = ["Cap", "Time", "Spread", "Resident", "Resident over cap", "Anonymous", "Scratch bytes an edge"]

# By case, its label and how many times as fast as the faster peer it should be.
Rows = dict[str, tuple[str, float | None]]
COMPONENTS: Rows = {
    "scipy": ("`records`, by pandas and SciPy", None),
    "arrow": ("`records`, by PyArrow and SciPy", None),
    "uncapped": ("`records`", 8),
    "capped": ("`records`", 4),
    "giant": ("One giant component", 1.5),
    "path": ("A shuffled path", 1.5),
    "hub": ("One hub", None),
    "uuids": ("`records` with UUIDs", 1.5),
}
PEERS = {
    "peer spinney": "Spinney",
    "peer scipy": "pandas and SciPy",
    "peer duckdb": "DuckDB, a recursive query",
    "peer splink": "Splink on DuckDB",
}


def cap_bytes(cap: str) -> int:
    return int(cap[:-1]) << {"M": 20, "G": 30}[cap[-1]]


def costs(result: Result) -> list[str]:
    """The cells under `COSTS`: the median time, and the highest of each peak."""
    seconds = sorted(run.seconds for run in result.runs)
    share = ""
    if result.cap:
        ratio = result.peak_resident / cap_bytes(result.cap)
        share = f"{ratio:.2f}" + verdict(ratio <= CAP_TOLERANCE, "at most", CAP_TOLERANCE)
    return [
        result.cap or "none",
        duration(result.seconds),
        f"{duration(seconds[0])} to {duration(seconds[-1])}" if len(seconds) > 1 else "one run",
        megabytes(result.peak_resident),
        share,
        megabytes(max(run.peak_memory for run in result.runs)),
        f"{max(run.peak_scratch for run in result.runs) / result.lines:.1f}",
    ]


def against_scipy(cases: dict[str, Result], title: str, rows: Rows) -> Table:
    table = [[title, *COSTS, "P over the time"]]
    fastest = min((cases[peer].seconds for peer in ("scipy", "arrow") if peer in cases), default=None)
    for case, (label, target) in rows.items():
        if result := cases.get(case):
            ratio = at_least(fastest / result.seconds, target) if fastest else ""
            table.append([label, *costs(result), ratio])
    return table


def peers(cases: dict[str, Result]) -> Table:
    if not (ours := cases.get("peer spinney")):
        return []
    table = [[f"Components of `records` {ours.scale}", "Cap", "Time", "Resident", "Time over Spinney's"]]
    for case, label in PEERS.items():
        if (result := cases.get(case)) and result.scale == ours.scale:
            cells = [result.cap or "none", duration(result.seconds), megabytes(result.peak_resident)]
            table.append([label, *cells, times(result.seconds / ours.seconds)])
    return table


def billion(cases: dict[str, Result], scale: int) -> Table:
    table = [["Work", "Vertices", *COSTS, f"Time an edge, over scale {scale}'s"]]
    rows = [
        ("pipe", "Components of `records` {}, from a pipe to a pipe", "capped"),
        ("big-ingest", "`ingest` of weighted `records` {}, with blocks", "ingest"),
    ]
    for case, label, smaller in rows:
        if result := cases.get(case):
            growth = ""
            if base := cases.get(smaller):
                growth = at_most(result.seconds / result.lines / (base.seconds / base.lines), MOST_GROWTH)
            table.append([label.format(result.scale), f"{1 << result.scale:,}", *costs(result), growth])
    return table


def tables(results: Results, scale: int) -> Iterator[tuple[str, Table]]:
    """Those that have a row."""
    store: Rows = {
        "ingest": ("`ingest`, with blocks", 1),
        "replay": (f"`replay` of {update_count(scale):,} updates, half with new names", None),
        "verify": ("`verify`", None),
        "export": ("`export components`", None),
    }
    found = {
        "sparse components": against_scipy(results.cases, f"Components of 2^{scale} vertices", COMPONENTS),
        "sparse store": against_scipy(results.cases, f"Weighted `records` {scale}", store),
        "sparse peers": peers(results.cases),
        "sparse billion": billion(results.cases, scale),
    }
    return ((name, table) for name, table in found.items() if len(table) > 1)
