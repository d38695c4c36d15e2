"""Turns the keywords for a table into what the engine takes, and its pieces into the result."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from . import _data, _frames, _staging
from ._types import Path, Thresholds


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


class TableRequest:
    """A table, and where it and the tables beside it go. The native half reads these attributes."""

    def __init__(
        self,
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
    ) -> None:
        self.table = table
        self.thresholds = _threshold_texts(thresholds)
        if table == "clusters" and not self.thresholds and max_size is None:
            raise ValueError("clusters need threshold= or max_size=; without them, ask for the components")
        self.changes_file = None if isinstance(changes, bool) else _staging.destination(changes)
        if escape_formulas and output is None and self.changes_file is None and relabel is None:
            raise ValueError("escape_formulas= applies to a file; give output= too")
        if changes is True and output is not None:
            raise ValueError("with output=, the changes go to a file too; give changes= a path")
        if stream and output is not None:
            raise ValueError("the result goes to one place; give output= or stream=True")
        if stream and changes is True:
            raise ValueError("with stream=True, the changes go to a file; give changes= a path")
        if stream and (_staging.is_url(changes) or _staging.is_url(relabel)):
            raise ValueError("with stream=True, a second table goes to a local file, and not to a URL")
        self.max_size = _data.limit("max_size", max_size)
        self.prefer = pairs(prefer, "prefer")
        # If `prefer` is a table of records, the column of their scores.
        self.prefer_column = prefer_column
        self.previous = pairs(previous, "previous")
        self.cases = cases
        self.component = None if component is None else str(component)
        self.relabel = _staging.destination(relabel)
        self.stream = stream
        self.output = _staging.destination(output)
        self.returns_changes = changes is True
        self.escape_formulas = escape_formulas

    def result(self, pieces: Any) -> Any:
        """A reader, the table, the table and its changes, or None if it went to a file.

        `pieces` is an iterator of record batches for a stream, and else a list of them for each of the two tables.
        """
        if self.stream:
            # The first piece has the columns' types and no row.
            return pa.RecordBatchReader.from_batches(next(pieces).schema, pieces)
        _staging.deliver(self.changes_file, self.relabel, self.output)
        if self.output is not None:
            return None
        rows = pa.Table.from_batches(pieces[0])
        return (rows, pa.Table.from_batches(pieces[1])) if self.returns_changes else rows
