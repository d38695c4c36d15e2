"""Lends data frames, arrays, sparse matrices and Arrow streams to the engine, which chooses their columns."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from . import _graph_objects, _shapes
from ._columns import as_arrow, as_column
from ._types import Settings

CHUNK_ROWS = 1 << 16
# More than the engine samples.
HEAD_ROWS = 1 << 12


class Frame:
    """Columns of any library. The engine calls `has_rows`, then `sample`, then `chunks`, from any thread."""

    def __init__(self, names: list[str], columns: list[Any]) -> None:
        self._names = names
        self._columns = columns

    @property
    def names(self) -> list[str]:
        return self._names

    @property
    def width(self) -> int:
        return len(self.names or self._columns)

    def has_rows(self) -> bool:
        return any(len(column) for column in self._columns)

    def sample(self, column: int, rows: int) -> pa.Array | None:
        """A column's first cells, or None if Arrow cannot hold them."""
        values = self._columns[column]
        try:
            return as_arrow(as_column(getattr(values, "iloc", values)[:rows]))
        except (TypeError, ValueError, NotImplementedError):
            # If the column is chosen after all, reading it raises this again.
            return None

    def chunks(self, columns: list[int]) -> Iterator[list[pa.Array]]:
        """The chosen columns. No others are converted."""
        for part in self._parts(columns):
            if len({len(column) for column in part}) > 1:
                raise ValueError("the columns differ in length")
            for start in range(0, len(part[0]), CHUNK_ROWS):
                yield [as_arrow(column[start : start + CHUNK_ROWS]) for column in part]

    def _parts(self, columns: list[int]) -> Iterator[list[Any]]:
        yield [as_column(self._columns[at]) for at in columns]


class _Stream(Frame):
    """An Arrow stream, whose first batches are kept for the samples."""

    def __init__(self, data: Any) -> None:
        super().__init__([], [])
        self._data = data
        self._head: list[pa.RecordBatch] = []

    @functools.cached_property
    def _reader(self) -> pa.RecordBatchReader:
        # It opens late, since a DuckDB connection ends one stream when the next one starts.
        data = self._data
        if hasattr(data, "collect_schema"):
            # Polars's 128-bit integers are no type of Arrow's.
            data = data.cast({name: str for name, kind in data.schema.items() if str(kind).endswith("Int128")})
        return data if isinstance(data, pa.RecordBatchReader) else pa.RecordBatchReader.from_stream(data)

    @property
    def names(self) -> list[str]:
        return list(self._reader.schema.names)

    def has_rows(self) -> bool:
        rows = 0
        while rows < HEAD_ROWS and (batch := next(self._reader, None)) is not None:
            self._head.append(batch)
            rows += len(batch)
        self._columns = pa.Table.from_batches(self._head, self._reader.schema).columns
        return rows > 0

    def _parts(self, columns: list[int]) -> Iterator[list[Any]]:
        self._columns = []
        head = (self._head.pop(0) for _ in range(len(self._head)))
        for batch in itertools.chain(head, self._reader):
            yield [as_column(batch.column(at)) for at in columns]


class _Graph(Frame):
    """A sparse matrix or a graph object: its sources, targets and any weights, and then its vertices."""

    def __init__(self, columns: list[Any], vertices: Any) -> None:
        super().__init__(["source", "target", "weight"][: len(columns)], columns)
        self._vertices = vertices

    def _parts(self, columns: list[int]) -> Iterator[list[Any]]:
        yield from super()._parts(columns)
        yield [as_column(self._vertices)]

    def chosen(self, how: Settings) -> tuple[Frame, Settings]:
        """The frame, and the options with its columns chosen."""
        return self, {**how, "source": "source", "target": "target", "weight": "weight" if self.width == 3 else None}


def _of_matrix(matrix: Any, how: Settings) -> tuple[Frame, Settings]:
    """A SciPy sparse matrix, which has a vertex for each row."""
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix is square, and this is {matrix.shape[0]} by {matrix.shape[1]}")
    weighted = not how["unweighted"] and matrix.dtype != bool
    if weighted and not getattr(matrix, "has_canonical_format", True):
        # To SciPy, repeated entries stand for their sum.
        matrix = matrix.tocsr(copy=True)
        matrix.sum_duplicates()
    entries = matrix.tocoo(copy=False)
    columns = [entries.row, entries.col, entries.data] if weighted else [entries.row, entries.col]
    return _Graph(columns, np.arange(matrix.shape[0])).chosen(how)


def _of_graph(graph: _graph_objects.GraphObject, how: Settings) -> tuple[Frame, Settings]:
    """A graph of NetworkX or igraph. An edge that lacks the weight weighs 1, as it does in NetworkX."""
    columns = [[edge[end] for edge in graph.edges] for end in (0, 1)]
    if any(weight is not None for _, _, weight in graph.edges):
        columns.append([1 if weight is None else weight for _, _, weight in graph.edges])
    elif how.get("weight") and graph.edges:
        raise ValueError(f"no edge of the graph has the attribute {how['weight']!r}; mend weight=, or leave it out")
    implied = {"parallel": graph.is_multigraph, "two_way": graph.is_directed, "names": "exact"}
    return _Graph(columns, graph.vertices).chosen(implied | how)


def _of_pandas(data: Any) -> Frame:
    """A frame's columns, and the levels of its index that could be ends."""
    data = data if hasattr(data, "columns") else data.to_frame()
    names = [str(name) for name in data.columns]
    columns = [data.iloc[:, at] for at in range(len(names))]
    index = data.index
    levels = {}
    for level, name in enumerate(index.names):
        if name is not None and str(name) not in names:
            levels[str(name)] = index.get_level_values(level)
        elif name is None and index.nlevels > 1 and len(names) < 2:
            # Levels with no name mostly number the rows, but here there are no ends without them.
            levels[f"level_{level}"] = index.get_level_values(level)
    # Several levels are often an edge's ends, as after a `groupby`, while one is often the row's id.
    if len(levels) > 1:
        return Frame([*levels, *names], [*levels.values(), *columns])
    return Frame([*names, *levels], [*columns, *levels.values()])


def _unnamed_columns(data: Any, how: Settings) -> list[Any]:
    if isinstance(data, np.ndarray) and data.ndim == 2:
        array = np.asarray(data) if isinstance(data, np.matrix) else data
        has_columns = _shapes.gives_any(how, "source", "target", "weight", "id")
        is_edge_index = array.shape[0] == 2 and array.shape[1] > 3 and not has_columns
        return list(array if is_edge_index else array.T)
    if isinstance(data, list) and all(isinstance(row, tuple | list) for row in data):
        return [list(column) for column in zip(*data, strict=True)] or [[], []]
    if isinstance(data, tuple) and all(_is_column(column) for column in data):
        return [as_column(column) for column in data]
    kinds = "paths, a data frame, a sparse matrix, an array or list of rows, or a tuple of columns"
    raise TypeError(f"cannot read edges from {type(data).__name__}; give {kinds}")


def _is_column(values: Any) -> bool:
    is_arrow = hasattr(values, "__arrow_c_array__") or hasattr(values, "__arrow_c_stream__")
    return is_arrow or np.ndim(values) == 1


def _holds_numbers(column: pa.Array | None) -> bool:
    if column is None or not (pa.types.is_integer(column.type) or pa.types.is_floating(column.type)):
        return False
    return not column.null_count and not np.isnan(column.to_numpy()).any()


def _unnamed(data: Any, how: Settings) -> tuple[Frame, Settings]:
    """Rows or columns that are read as a file with no header is."""
    frame = Frame([], _unnamed_columns(data, how))
    if _shapes.gives_any(how, "source", "target", "id", "keys"):
        return frame, how
    _shapes.doubt_rows(data, how)
    if frame.width not in (2, 3):
        raise ValueError(
            f"edges have two or three columns, and these have {frame.width}; choose the ends by position, as in "
            "source='1', target='2', or give an adjacency matrix as a SciPy sparse array"
        )
    if isinstance(data, tuple):
        how = {**how, "source": "1", "target": "2"}
    # A third column is the weight even if it has gaps, so that those are refused and not passed over.
    is_open = frame.width == 3 and not _shapes.gives_any(how, "weight", "unweighted")
    if is_open and not _holds_numbers(frame.sample(2, HEAD_ROWS)):
        how = {**how, "weight": "3"}
    return frame, how


def _named(data: Any) -> Frame | None:
    """A table whose columns have names."""
    if isinstance(data, dict):
        return Frame([str(name) for name in data], [as_column(column) for column in data.values()])
    if hasattr(data, "iloc"):
        return _of_pandas(data)
    if hasattr(data, "__arrow_c_stream__"):
        return _Stream(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return Frame(list(data.dtype.names), [data[name] for name in data.dtype.names])
    return None


def frame(data: Any, how: Settings) -> tuple[Frame, Settings]:
    """Edges or records in memory, and the options with what their kind settles."""
    if hasattr(data, "tocoo"):
        return _of_matrix(data, how)
    if graph := _graph_objects.read(data, None if how.get("unweighted") else how.get("weight") or "weight"):
        return _of_graph(graph, how)
    table = _named(data)
    if table is None:
        return _unnamed(data, how)
    _shapes.doubt_neighbour_lists(data, how)
    return table, how


def table_frame(data: Any) -> Frame:
    """Any table, whether its columns have names or not."""
    return _named(data) or Frame([], _unnamed_columns(data, {}))


def vertex_frame(data: Any) -> Frame:
    """A table of vertices, or any collection of their names."""
    is_table = isinstance(data, dict) or any(hasattr(data, part) for part in ("columns", "schema"))
    if (is_table or isinstance(data, np.ndarray)) and (table := _named(data)):
        return table
    if np.isscalar(data):
        raise TypeError(f"vertices= is a path, a table, or a column or list of names, not {type(data).__name__}")
    is_column = hasattr(data, "dtype") or isinstance(data, list | pa.Array | pa.ChunkedArray)
    return Frame(["vertex"], [as_column(data if is_column else list(data))])


def pair_frame(data: Any, keyword: str) -> Frame:
    """A table whose first two columns are vertices and their values, or a mapping from the one to the other."""
    names = ["vertex", keyword]
    if isinstance(data, Mapping) and not (data and all(_is_column(value) for value in data.values())):
        return Frame(names, [as_column(list(data)), as_column(list(data.values()))])
    if hasattr(data, "iloc") and data.shape[1:] in [(), (1,)]:
        if data.index.nlevels > 1:
            raise ValueError(f"{keyword}= has an index of several levels; join them into one name with '/'")
        return Frame(names, [data.index, data if data.ndim == 1 else data.iloc[:, 0]])
    if hasattr(data, "iloc"):
        return _of_pandas(data.iloc[:, :2].reset_index(drop=True))
    if hasattr(data, "__arrow_c_stream__") or isinstance(data, dict | list | tuple | np.ndarray):
        return table_frame(data)
    raise TypeError(f"{keyword}= is a path, a table, a mapping or a pandas Series, not {type(data).__name__}")
