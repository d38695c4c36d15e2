"""Turns a call's data and keywords into what the engine takes."""

import operator
import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from . import _frames, _staging
from ._types import Columns, GraphInput, GraphKeywords, Path, Settings, VertexList


def require_known(keywords: Mapping[str, Any], allowed: type) -> None:
    """Refuses a keyword that the `TypedDict` `allowed` lacks, as Python would for a function's own."""
    if unknown := keywords.keys() - allowed.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")


def settings(keywords: Mapping[str, Any], allowed: type, **others: Any) -> Settings:
    """A call's `keywords`, which must be `allowed`, and `others` as the engine takes them."""
    require_known(keywords, allowed)
    how = {field: value for field, value in {**keywords, **others}.items() if value is not None}
    if not isinstance(how.get("names", ""), str):
        raise TypeError("names= is 'exact' or 'integers'; source= and target= choose columns")
    if not isinstance(weight := how.get("weight"), str):
        how.update(weight=None, unweighted=weight is False)
    how["no_bcc"] = not how.pop("bcc", True)
    return {field: _CONVERSIONS[field](value) if field in _CONVERSIONS else value for field, value in how.items()}


def _joined(columns: Columns) -> str:
    return ",".join(columns) if isinstance(columns, list | tuple) else columns


def _each_joined(keys: str | Sequence[Columns]) -> list[str]:
    return [_joined(key) for key in ([keys] if isinstance(keys, str) else keys)]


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


# The keywords that Python takes in more forms than the engine does.
_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "source": _joined,
    "target": _joined,
    "id": _joined,
    "keys": _each_joined,
    "unique": _each_joined,
    "dataset": _each_joined,
    "null": lambda null: [str(marker) for marker in ([null] if isinstance(null, str | int) else null)],
    "max_group": lambda count: limit("max_group", count),
    "threads": lambda count: count or 1,
    "batch_size": lambda count: count or 1,
    "temp_dir": os.fspath,
}


def resources(
    memory: int | str | None, threads: int | None, temp_dir: Path | None, bcc: bool, strict: bool = False
) -> Settings:
    return settings({"memory": memory, "threads": threads, "temp_dir": temp_dir}, GraphKeywords, bcc=bcc, strict=strict)


def paths(data: Any, temp_dir: Path | None = None) -> list[str] | None:
    """The files that `data` names, if it is a path or a list of paths. URLs are downloaded."""
    items = data if isinstance(data, list) and data else [data]
    if not all(isinstance(item, str | os.PathLike) for item in items):
        return None
    return [_staging.source(item, temp_dir) for item in items]


def graph_input(data: Any, how: Settings) -> GraphInput:
    """Any data, as the engine takes it. `how` may have `vertices`."""
    vertices, how = how.get("vertices"), {**how, "vertices": None}
    listed = None if vertices is None else _vertex_list(vertices, how)
    if files := paths(data, how.get("temp_dir")):
        return GraphInput(files, how, listed)
    return GraphInput(*_frames.frame(data, how), listed)


def _vertex_list(vertices: Any, how: Settings) -> VertexList:
    # In a list, strings are names.
    if isinstance(vertices, str | os.PathLike):
        return VertexList([_staging.source(vertices)])
    record_id = how.get("id")
    parts = len((record_id or how.get("source") or "").split(","))
    if not record_id and parts == 1:
        return VertexList(_frames.vertex_frame(vertices))
    if hasattr(vertices, "fetchall"):
        # Its columns are needed now, and a DuckDB stream would not outlast that of the edges.
        vertices = pa.RecordBatchReader.from_stream(vertices).read_all()
    frame = _frames.vertex_frame(vertices)
    if record_id and (record_id in frame.names or set(record_id.split(",")) <= set(frame.names)):
        return VertexList(frame, record_id)
    if frame.width == parts:
        return VertexList(frame, ",".join(str(position + 1) for position in range(parts)))
    return VertexList(frame)
