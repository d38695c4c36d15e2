"""Gives users their own rows back, with the answers added or without the duplicates."""

import os
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from . import _staging, _tables
from ._types import Path, Settings


def names_column(prefer: Any) -> bool:
    """Whether `prefer=` is the name of a column, and not a table of scores."""
    return isinstance(prefer, str) and not _staging.is_url(prefer) and not os.path.exists(prefer)


class Annotation:
    """A table to annotate, and where its rows go. The native half reads these attributes."""

    def __init__(
        self, table: Any, how: Settings, drop_duplicates: bool, prefer: Any, output: Path | None, escape_formulas: bool
    ) -> None:
        temp_dir = how.get("temp_dir")
        is_path = isinstance(table, str | os.PathLike)
        if is_path:
            self.table = _staging.source(table, temp_dir)
        elif _staging.is_frame(table):
            # An Arrow file, which the result may pass through, has one dictionary for each column.
            self.table = _staging.frame_file(_staging.batches(table).read_all().unify_dictionaries(), temp_dir)
        else:
            raise TypeError(f"a table to annotate is a path or a data frame, not {type(table).__name__}")
        self._returns_rows = output is None
        if self._returns_rows and os.path.isdir(self.table):
            raise ValueError("a folder is annotated file by file; give output= a folder")
        self._is_arrow = not is_path or self.table.endswith((".arrow", ".feather", ".ipc"))
        name = "rows.arrow" if self._is_arrow else "rows.parquet"
        self.output = _staging.destination(output) or _staging.Staged(name, None, temp_dir)
        self.prefer_column = prefer if names_column(prefer) else None
        self.prefer = None if self.prefer_column else _tables.pairs(prefer, "prefer")
        self.settings = how
        self.drop_duplicates = drop_duplicates
        self.escape_formulas = escape_formulas

    def result(self) -> Any:
        """Once the rows are written: a PyArrow table of them, or None if they go to the caller's `output`."""
        if not self._returns_rows:
            return _staging.deliver(self.output)
        with pa.OSFile(str(self.output)) as file:
            return pa.ipc.open_file(file).read_all() if self._is_arrow else pyarrow.parquet.ParquetFile(file).read()
