"""Ingest of other names, other formats, and orders that are hard for some algorithms."""

import os
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from harness import Bench, Table, agree, as_text, at_most, duration, megabytes, middle, spinney

CHUNK = 1 << 20


def names(bench: Bench) -> Iterator[tuple[str, Table]]:
    text, ids, parquet = bench.text("kron", 22), 1 << 22 - bench.shrink, bench.work / "dense.parquet"
    spinney(*bench.generate("kron", 22), "-o", parquet)

    def renamed(name: str, new: pa.Array) -> Path:
        read, parse = pyarrow.csv.ReadOptions(column_names=["u", "v"]), pyarrow.csv.ParseOptions(delimiter=" ")
        with (bench.work / name).open("wb") as file:
            for batch in pyarrow.csv.open_csv(text, read, parse):
                file.write(as_text([new.take(column) for column in batch.columns]))
        return bench.work / name

    wide = pa.array(bench.rng.integers(0, 2**64, ids, np.uint64))
    uuids = pa.array([str(uuid.UUID(bytes=bytes(row))) for row in bench.rng.integers(0, 256, (ids, 16), np.uint8)])
    cases = [
        ("Text, dense ids", text, 0),
        ("Parquet, dense ids", parquet, 1),
        ("Text, random 64-bit ids", renamed("wide", wide), 2.5),
        ("Text, 36-character names", renamed("uuids", uuids), 5),
    ]
    os.sync()
    rounds = [
        [spinney("ingest", bench.fresh(label), path, "--no-bcc") for label, path, _ in cases]
        for _ in range(bench.repeats)
    ]
    runs = [middle(own) for own in zip(*rounds, strict=True)]
    table = [["kron 22 as", "`ingest --no-bcc`", "Times the first", "Memory", "Bytes a vertex for names, on disk"]]
    for (label, path, target), run in zip(cases, runs, strict=True):
        agree("components", run.summary["components"], runs[0].summary["components"])
        size = sum(file.stat().st_size for file in (bench.work / label).glob("*.names")) / run.summary["vertices"]
        ratio = at_most(run.seconds / runs[0].seconds, target) if target else ""
        table.append([label, duration(run.seconds), ratio, megabytes(run.peak_memory), f"{size:.1f}"])
        bench.fresh(label)
        if path != text:
            path.unlink()
    yield "names", table


def orders(bench: Bench) -> Iterator[tuple[str, Table]]:
    rng, path, n = bench.rng, bench.work / "hard", bench.count(50_000_000)
    table = [["Graph", "Cap", "`ingest`", "Memory", "Times its random twin"]]

    def family(cap: str, lines: int, graphs: dict[str, Callable[[Any], list[Any]]]) -> None:
        """The first graph is the random twin. Each is a function of some line numbers."""
        runs = []
        for label, columns in graphs.items():
            with path.open("wb") as file:
                for start in range(0, lines, CHUNK):
                    file.write(as_text(columns(np.arange(start, min(lines, start + CHUNK)))))
            runs.append(run := spinney("ingest", bench.fresh(), path, "--memory", cap))
            ratio = at_most(run.seconds / runs[0].seconds, 3) if len(runs) > 1 else ""
            table.append([label, cap, duration(run.seconds), megabytes(run.peak_memory), ratio])

    def ends(i: Any, vertices: int) -> list[Any]:
        """Rising sources, so that an order of weights in the file is their order in the shards too."""
        sources = i * vertices // lines
        return [sources, rng.integers(sources, vertices)]

    lines, vertices = bench.count(32_000_000), bench.count(2_000_000)
    weighted = {
        "32M edges, random weights": lambda i: [*ends(i, vertices), rng.integers(lines, size=len(i))],
        "Descending weights": lambda i: [*ends(i, vertices), lines - i],
        "Equal weights": lambda i: [*ends(i, vertices), np.ones_like(i)],
    }
    family("512M", lines, weighted)
    shapes = {
        "50M random edges over 50M ids": lambda i: [rng.integers(n, size=len(i)), rng.integers(n, size=len(i))],
        "One hub with 50M neighbours": lambda i: [np.full_like(i, n // 2), i],
        "A path of 50M vertices": lambda i: [i, i + 1],
    }
    family("4G", n, shapes)
    path.unlink()
    yield "orders", table
