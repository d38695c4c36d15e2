"""Gives users their own rows back, with the answers added or without the duplicates."""

import os
from collections.abc import Callable
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from . import _staging, _tables
from ._types import Annotation, Path, Settings


def names_column(prefer: Any) -> bool:
    """Whether `prefer=` is the name of a column, and not a table of scores."""
    return isinstance(prefer, str) and not _staging.is_url(prefer) and not os.path.exists(prefer)


def run(
    annotate: Callable[[Annotation], None],
    table: Any,
    how: Settings,
    *,
    drop_duplicates: bool,
    prefer: Any,
    output: Path | None,
    escape_formulas: bool,
) -> Any:
    """Returns the rows as a PyArrow table, or None if they go to `output`."""
    temp_dir = how.get("temp_dir")
    is_path = isinstance(table, str | os.PathLike)
    if not is_path and not _staging.is_frame(table):
        raise TypeError(f"a table to annotate is a path or a data frame, not {type(table).__name__}")
    if is_path:
        path = _staging.source(table, temp_dir)
    else:
        # An Arrow file, which the result may pass through, has one dictionary for each column.
        path = _staging.frame_file(_staging.batches(table).read_all().unify_dictionaries(), temp_dir)
    if output is None and os.path.isdir(path):
        raise ValueError("a folder is annotated file by file; give output= a folder")
    is_arrow = not is_path or path.endswith((".arrow", ".feather", ".ipc"))
    to = _staging.destination(output) or _staging.Staged("rows.arrow" if is_arrow else "rows.parquet", None, temp_dir)
    column = prefer if names_column(prefer) else None
    scores = None if column else _tables.pairs(prefer, "prefer")
    annotate(Annotation(path, how, drop_duplicates, scores, column, to, escape_formulas))
    if output is not None:
        return _staging.deliver(to)
    with pa.OSFile(str(to)) as file:
        return pa.ipc.open_file(file).read_all() if is_arrow else pyarrow.parquet.ParquetFile(file).read()
