"""Sources, load and cases of outages, as the engine takes them."""

import os
from collections.abc import Mapping
from typing import Any

from . import _data, _frames, _native, _staging, _tables
from ._columns import as_column

_CASE_COLUMNS = ["case", "source", "target"]


def read(snapshot: _native.Snapshot, sources: Any, load: Any) -> _native.Supply | None:
    if sources is None:
        if load is not None:
            raise ValueError("load= is what is drawn from some sources; give sources= too")
        return None
    # In a list, strings are names.
    is_path = isinstance(sources, str | os.PathLike)
    listed = [_staging.source(sources)] if is_path else _frames.vertex_frame(sources)
    return snapshot.read_supply(listed, _tables.pairs(load, "load"))


def cases(data: Any) -> list[str] | _frames.Frame:
    """A path, a table or rows of `case, source, target`, or a mapping from each case to its edges and vertices."""
    if isinstance(data, Mapping) and not {"case", "source"} <= set(data):
        data = [
            (case, *(loss if isinstance(loss, tuple | list) else (loss, None)))
            for case, losses in data.items()
            for loss in losses
        ]
    if files := _data.paths(data):
        return files
    if not isinstance(data, list):
        return _frames.table_frame(data)
    if any(len(row) != len(_CASE_COLUMNS) for row in data):
        raise ValueError("each row of cases= is (case, source, target), with None as the target to lose a vertex")
    return _frames.Frame(_CASE_COLUMNS, [as_column([row[at] for row in data]) for at in range(len(_CASE_COLUMNS))])
