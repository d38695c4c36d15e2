"""Turns the keywords for a table into what the engine takes, and its pieces into the result."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _data, _frames, _staging
from ._types import Path, Piece, TableRequest, Thresholds


def threshold_text(threshold: Any) -> str:
    """A threshold as Python prints it, which is how a column's heading has it."""
    if isinstance(threshold, str | bytes):
        raise TypeError(f"a threshold is a number, and {threshold!r} is text")
    if isinstance(threshold, np.ndarray):
        threshold = threshold[()]
    if isinstance(threshold, numbers.Integral):
        return str(int(threshold))
    if isinstance(threshold, np.floating):
        # By its shortest decimal, as weights are read, so that a weight meets itself.
        threshold = str(threshold)
    return str(float(threshold))


def are_several(thresholds: Any) -> bool:
    return isinstance(thresholds, Iterable) and not isinstance(thresholds, str) and getattr(thresholds, "ndim", 1) > 0


def _threshold_texts(thresholds: Any) -> list[str]:
    if thresholds is None:
        return []
    return [threshold_text(one) for one in (thresholds if are_several(thresholds) else [thresholds])]


def pairs(data: Any, keyword: str) -> list[str] | _frames.Frame | None:
    return None if data is None else _data.paths(data) or _frames.pair_frame(data, keyword)


def request(
    table: str,
    thresholds: Thresholds | None = None,
    *,
    max_size: int | None = None,
    prefer: Any = None,
    prefer_column: str | None = None,
    previous: Any = None,
    changes: Path | bool | None = None,
    cases: list[str] | _frames.Frame | None = None,
    component: int | str | None = None,
    relabel: Path | None = None,
    output: Path | None = None,
    stream: bool = False,
    escape_formulas: bool = False,
) -> TableRequest:
    texts = _threshold_texts(thresholds)
    if table == "clusters" and not texts and max_size is None:
        raise ValueError("clusters need threshold= or max_size=; without them, ask for the components")
    changes_file = None if changes is None or isinstance(changes, bool) else _staging.destination(changes)
    if escape_formulas and output is None and changes_file is None and relabel is None:
        raise ValueError("escape_formulas= applies to a file; give output= too")
    if changes is True and output is not None:
        raise ValueError("with output=, the changes go to a file too; give changes= a path")
    if stream and output is not None:
        raise ValueError("the result goes to one place; give output= or stream=True")
    if stream and changes is True:
        raise ValueError("with stream=True, the changes go to a file; give changes= a path")
    if stream and (_staging.is_url(changes) or _staging.is_url(relabel)):
        raise ValueError("with stream=True, a second table goes to a local file, and not to a URL")
    return TableRequest(
        table=table,
        thresholds=texts,
        max_size=_data.limit("max_size", max_size),
        prefer=pairs(prefer, "prefer"),
        prefer_column=prefer_column,
        previous=pairs(previous, "previous"),
        cases=cases,
        component=None if component is None else str(component),
        relabel=_staging.destination(relabel),
        stream=stream,
        output=_staging.destination(output),
        changes_file=changes_file,
        returns_changes=changes is True,
        escape_formulas=escape_formulas,
    )


def result(asked: TableRequest, rows: list[Piece], changes: list[Piece]) -> Any:
    """The table, the table and its changes, or None if it went to a file."""
    _staging.deliver(asked.changes_file, asked.relabel, asked.output)
    if asked.output is not None:
        return None
    return (_data.table(rows), _data.table(changes)) if asked.returns_changes else _data.table(rows)
