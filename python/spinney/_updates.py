"""Turns the updates and times of a call into what the engine takes."""

import datetime
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from . import _columns, _frames, _staging, _tables
from ._types import Rules, Settings, Time, TimeSpan


class Updates:
    """One batch, in the order that it is applied. The native half reads these attributes."""

    time: str | None = None
    window: str | None = None

    def __init__(
        self, insert: Any, delete: Any, add_vertices: Any, remove_vertices: Any, rules: Rules, how: Settings
    ) -> None:
        self.remove_vertices = _vertices(remove_vertices)
        self.deletes = None if delete is None else _deletes(delete, how)
        self.add_vertices = _vertices(add_vertices)
        self.inserts = None if insert is None else _frames.frame(insert, how)
        self.rules = [_Rule(rule) for rule in rules]


class _Rule:
    def __init__(self, rule: Sequence[Any]) -> None:
        lengths = {"same": (3, 4), "apart": (3,), "forget": (3,)}
        if isinstance(rule, str) or not len(rule) or len(rule) not in lengths.get(rule[0], ()):
            raise ValueError(
                f"a rule is ('same', u, v), ('same', u, v, weight), ('apart', u, v) or ('forget', u, v), not {rule!r}"
            )
        self.word, u, v, *weight = rule
        self.ends = _vertices([u, v])
        self.weight = _tables.threshold_text(weight[0]) if weight else None


def _deletes(data: Any, how: Settings) -> tuple[_frames.Frame, Settings]:
    """Edges to delete need no weights, even where those to insert have some."""
    frame, settled = _frames.frame(data, how)
    if how["weight"] and how["weight"] not in [*frame.names, *map(str, range(1, frame.width + 1))]:
        settled = {**settled, "weight": None}
    return frame, settled


def _vertices(names: Any) -> pa.Array:
    names = [names] if np.isscalar(names) else names
    return _columns.names([] if names is None else names)


def log_paths(logs: Any) -> list[str]:
    """The files of some logs, of which any may be a URL or a data frame."""
    items = logs if isinstance(logs, list) else [logs]
    if items and all(isinstance(item, str | os.PathLike) or _staging.is_frame(item) for item in items):
        return [_staging.frame_file(item) if _staging.is_frame(item) else _staging.source(item) for item in items]
    raise ValueError("logs are paths or data frames; `apply` and `with_updates` take other data in memory")


def time_text(time: Time) -> str:
    return time.isoformat() if isinstance(time, datetime.date) else str(time)


def span_text(span: TimeSpan | None) -> str | None:
    if not isinstance(span, datetime.timedelta):
        return None if span is None else str(span)
    if span.microseconds:
        raise ValueError(f"a length of time is whole seconds, and {span} is not")
    return f"{span // datetime.timedelta(seconds=1)}s"
