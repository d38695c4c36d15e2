"""Turns a call's data and keywords into what the engine takes, and its results into Arrow."""

import operator
import os
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from . import _frames
from ._types import (
    Array,
    Columns,
    FileKeywords,
    GraphInput,
    Path,
    Piece,
    PlainColumn,
    ReadOptions,
    Resources,
    RowKeywords,
    VertexList,
)


def read_options(
    source: Columns | None,
    target: Columns | None,
    weight: str | bool | None,
    keywords: RowKeywords,
    allowed: type = FileKeywords,
) -> ReadOptions:
    given: dict[str, Any] = dict(keywords)
    if unknown := given.keys() - allowed.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    if not isinstance(given.get("names"), str | None):
        raise TypeError("names= is 'exact' or 'integers'; source= and target= choose columns")
    null = given.pop("null", None)
    keys = given.pop("keys", None)
    return ReadOptions(
        id=_joined(given.pop("id", None)),
        keys=[] if keys is None else [_joined(key) or "" for key in ([keys] if isinstance(keys, str) else keys)],
        max_group=limit("max_group", given.pop("max_group", None)),
        source=_joined(source),
        target=_joined(target),
        weight=weight if isinstance(weight, str) else None,
        unweighted=weight is False,
        null=[] if null is None else [str(marker) for marker in ([null] if isinstance(null, str | int) else null)],
        **given,
    )


def _joined(columns: Columns | None) -> str | None:
    return ",".join(columns) if isinstance(columns, list | tuple) else columns


def limit(keyword: str, count: int | None) -> int | None:
    """A limit on a number of vertices, of which a store has fewer than 2^32."""
    if count is None:
        return None
    if operator.index(count) < 1:
        raise ValueError(f"{keyword}= must be 1 or more")
    return min(int(count), 2**32 - 1)


def size_in_bytes(memory: int | str) -> int:
    if not isinstance(memory, str):
        return memory
    size = re.fullmatch(r"(\d+(?:\.\d+)?) ?([KMGT]?)(?:I?B)?", memory.upper())
    if not size:
        raise ValueError(f"{memory!r} is not a size; give bytes, or text such as '512M' or '4G'")
    return int(float(size[1]) * 1024 ** " KMGT".index(size[2] or " "))


def resources(
    memory: int | str | None, threads: int | None, temp_dir: Path | None, bcc: bool, strict: bool = False
) -> Resources:
    return Resources(None if memory is None else size_in_bytes(memory), threads, temp_dir, bcc, strict)


def paths(data: Any) -> list[str] | None:
    """The files that `data` names, if it is a path or a list of paths."""
    items = data if isinstance(data, list) and data else [data]
    return [os.fspath(item) for item in items] if all(isinstance(item, str | os.PathLike) for item in items) else None


def graph_input(
    data: Any, vertices: Any, how: ReadOptions, limits: Resources, *, maximum: bool = False, parallel: bool = False
) -> GraphInput:
    """Any data, as the engine takes it."""
    listed = None if vertices is None else _vertex_list(vertices, how)
    if files := paths(data):
        return GraphInput(files, how, limits, maximum, parallel, listed)
    return GraphInput(*_frames.frame(data, how), limits, maximum, parallel, listed)


def _vertex_list(vertices: Any, how: ReadOptions) -> VertexList:
    # In a list, strings are names.
    if isinstance(vertices, str | os.PathLike):
        return VertexList([os.fspath(vertices)])
    parts = len((how.id or how.source or "").split(","))
    if not how.id and parts == 1:
        return VertexList(_frames.vertex_frame(vertices))
    if hasattr(vertices, "fetchall"):
        # Its columns are needed now, and a DuckDB stream would not outlast that of the edges.
        vertices = pa.RecordBatchReader.from_stream(vertices).read_all()
    frame = _frames.vertex_frame(vertices)
    if how.id and (how.id in frame.names or set(how.id.split(",")) <= set(frame.names)):
        return VertexList(frame, how.id)
    if frame.width == parts:
        return VertexList(frame, ",".join(str(position + 1) for position in range(parts)))
    return VertexList(frame)


def record_batch(piece: Piece) -> pa.RecordBatch:
    return pa.record_batch({name: _arrow(*column) for name, column in piece.items()})


def table(pieces: list[Piece]) -> pa.Table:
    return pa.Table.from_batches([record_batch(piece) for piece in pieces])


def reader(pieces: Iterator[Piece]) -> pa.RecordBatchReader:
    """Waits for the first piece, which has the columns' types and no row."""
    schema = record_batch(next(pieces)).schema
    return pa.RecordBatchReader.from_batches(schema, map(record_batch, pieces))


def _arrow(values: PlainColumn, null_rows: Array) -> pa.Array:
    if isinstance(values, np.ndarray):
        array = pa.array(values)
    else:
        text, ends = values
        array = pa.LargeStringArray.from_buffers(len(ends), pa.py_buffer(np.insert(ends, 0, 0)), pa.py_buffer(text))
    if not len(null_rows):
        return array
    rows = np.arange(len(array))
    return array.take(pa.array(rows, mask=np.isin(rows, null_rows)))
