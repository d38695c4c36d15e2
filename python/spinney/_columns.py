"""Turns one column of any library into an Arrow array. The engine alone decides what its values mean."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def as_column(values: Any) -> Any:
    """A NumPy array of numbers, which may be masked, or else an Arrow array."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return _without_views(values)
    if isinstance(values, np.ndarray):
        if values.ndim != 1:
            raise ValueError(f"a column has one dimension, and this has {values.ndim}")
        if values.dtype.kind in "iuf":
            return values
        if isinstance(values, np.ma.MaskedArray):
            values = [
                None if hidden else value for value, hidden in zip(values.data, np.ma.getmaskarray(values), strict=True)
            ]
    try:
        if hasattr(values, "__arrow_c_stream__") and not hasattr(values, "iloc"):
            return _without_views(pa.chunked_array(values))
        # This makes nulls of NaN, NaT and `pd.NA`.
        return pa.array(values, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError, OverflowError):
        # Integers and text together, or integers of both signs beyond one type: all can be written as text.
        if any(_is_list(value) for value in values):
            return pa.array([_texts_of(value) for value in values], pa.large_list(pa.large_string()))
        return pa.array([_text_of(value) for value in values], pa.large_string())


def _without_views(column: Any) -> Any:
    """Polars keeps its categories as string views, from which Arrow cannot take."""
    if pa.types.is_dictionary(column.type) and pa.types.is_string_view(column.type.value_type):
        return column.cast(pa.dictionary(column.type.index_type, pa.large_string()))
    return column


def _text_of(value: Any) -> str | None:
    # `pd.NA` is told by its name, as pandas may not be installed. NaN and NaT differ from themselves.
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType" or value != value:
        return None
    return value.decode() if isinstance(value, bytes) else str(value)


def _is_list(cell: Any) -> bool:
    return isinstance(cell, list | set | frozenset) or (isinstance(cell, np.ndarray) and cell.ndim > 0)


def _texts_of(cell: Any) -> list[str | None]:
    """A cell of a column of lists, where a lone value is a list of one."""
    return [_text_of(value) for value in (cell if _is_list(cell) or isinstance(cell, tuple) else [cell])]


def as_arrow(column: Any) -> pa.Array:
    """Some rows of what `as_column` gave, as one array that refers to no other rows, since the engine checks it all."""
    if isinstance(column, np.ndarray):
        kind = np.float64 if column.itemsize > 8 else column.dtype.newbyteorder("=")
        mask = np.ma.getmaskarray(column) if np.ma.is_masked(column) else None
        return pa.array(np.ascontiguousarray(np.asarray(column), kind), mask=mask)
    parts = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    return pa.concat_arrays([_decoded(part) for part in parts or [pa.nulls(0, column.type)]])


def names(values: Any) -> pa.Array:
    """A column of vertices' names, as one array."""
    return as_arrow(as_column(values))


def _decoded(column: pa.Array) -> pa.Array:
    """An array without a dictionary, runs, views of lists or a wrapper."""
    if pa.types.is_dictionary(column.type):
        return _decoded(column.dictionary_decode())
    if pa.types.is_run_end_encoded(column.type):
        return _decoded(pc.run_end_decode(column))
    if isinstance(column.type, pa.ListViewType | pa.LargeListViewType):
        ends = np.cumsum(pc.list_value_length(column).fill_null(0).to_numpy(), dtype=np.int64)
        return pa.LargeListArray.from_arrays(np.insert(ends, 0, 0), column.flatten())
    return _decoded(column.storage) if isinstance(column, pa.ExtensionArray) else column
