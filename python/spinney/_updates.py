"""Turns the updates and times of a call into what the engine takes."""

import datetime
from typing import Any

import numpy as np
import pyarrow as pa

from . import _columns, _data, _frames
from ._types import Path, Settings, Time, TimeSpan, Updates


def batch(insert: Any, delete: Any, add_vertices: Any, remove_vertices: Any, how: Settings) -> Updates:
    inserts = None if insert is None else _frames.frame(insert, how)
    deletes = None if delete is None else _deletes(delete, how)
    return Updates(_vertices(remove_vertices), deletes, _vertices(add_vertices), inserts)


def _deletes(data: Any, how: Settings) -> tuple[_frames.Frame, Settings]:
    """Edges to delete need no weights, even where those to insert have some."""
    frame, settled = _frames.frame(data, how)
    if how["weight"] and how["weight"] not in [*frame.names, *map(str, range(1, frame.width + 1))]:
        settled = {**settled, "weight": None}
    return frame, settled


def _vertices(names: Any) -> pa.Array:
    names = [names] if np.isscalar(names) else names
    return _columns.as_arrow(_columns.as_column([] if names is None else names))


def log_paths(logs: Path | list[Path]) -> list[str]:
    if files := _data.paths(logs):
        return files
    raise ValueError("logs are paths; `apply` and `with_updates` take data in memory")


def time_text(time: Time) -> str:
    return time.isoformat() if isinstance(time, datetime.date) else str(time)


def span_text(span: TimeSpan | None) -> str | None:
    if not isinstance(span, datetime.timedelta):
        return None if span is None else str(span)
    if span.microseconds:
        raise ValueError(f"a length of time is whole seconds, and {span} is not")
    return f"{span // datetime.timedelta(seconds=1)}s"
