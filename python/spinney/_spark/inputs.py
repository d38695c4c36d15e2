"""Chooses the columns of the user's DataFrames, and the type that the answer's ids have."""

import re
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import types as spark_types

from .._types import Columns

_WHOLE = (spark_types.ByteType, spark_types.ShortType, spark_types.IntegerType, spark_types.LongType)
# The usual names of a column of vertices, best first, as on one machine.
_VERTEX_NAMES = ["id", "vertex", "node", "uniqueid", "vertexid", "nodeid", "name", "vertices"]
SPARK_TYPES = {pa.int64(): "long", pa.float64(): "double", pa.string(): "string"}


@dataclass(frozen=True)
class Selection:
    """The columns of a DataFrame that the engine reads."""

    rows: DataFrame
    # Their names for the engine. In `rows` they have plain ones, since Spark reads a dot in a name as a field.
    names: list[str]
    # The engine's keywords that choose among them.
    how: dict[str, Any]
    # Whether every vertex is an integer.
    has_integer_ids: bool
    weight_type: pa.DataType | None = None


def require_frame(data: Any, keyword: str) -> None:
    if not hasattr(data, "mapInArrow"):
        raise TypeError(f"{keyword} must be a Spark DataFrame, not {type(data).__name__}; use spark.createDataFrame")


def _column(frame: DataFrame, name: str) -> Column:
    """A column, or else a field of one, as in `edge.src`."""
    return frame["`" + name.replace("`", "``") + "`" if name in frame.columns else name]


def _select(frame: DataFrame, columns: list[Column]) -> DataFrame:
    return frame.select(*(column.alias(f"c{position}") for position, column in enumerate(columns)))


def _parts(frame: DataFrame, columns: Columns) -> list[str]:
    """The columns that make one name. A column whose own name has a comma wins."""
    if not isinstance(columns, str):
        return list(columns)
    return [columns] if columns in frame.columns else [part.strip() for part in columns.split(",")]


def _type_of(frame: DataFrame, name: str) -> spark_types.DataType:
    return frame.select(_column(frame, name)).schema[0].dataType


def _is_integer_id(frame: DataFrame, parts: list[str], may_be_list: bool = False) -> bool:
    """Fails for one column that holds neither integers nor strings. Several columns make a string."""
    if len(parts) > 1:
        return False
    kind = _type_of(frame, parts[0])
    if may_be_list and isinstance(kind, spark_types.ArrayType):
        kind = kind.elementType
    if not isinstance(kind, (*_WHOLE, spark_types.StringType)):
        raise TypeError(f"ids must be integers or strings, and `{parts[0]}` is {kind.simpleString()}; cast it")
    return isinstance(kind, _WHOLE)


def _part_names(name: str, parts: list[str]) -> list[str]:
    """The engine's names for the columns that make one name. They are numbered if there are several."""
    return [f"{name} {part + 1}" for part in range(len(parts))] if len(parts) > 1 else [name]


def edges(frame: DataFrame, source: Columns, target: Columns, weight: str | None) -> Selection:
    sources, targets = _parts(frame, source), _parts(frame, target)
    is_integer = [_is_integer_id(frame, parts) for parts in (sources, targets)]
    columns = [_column(frame, name) for name in [*sources, *targets]]
    # The engine gets other names than the user's, since one column may be a part of both ends.
    how: dict[str, Any] = {"source": _part_names("source", sources), "target": _part_names("target", targets)}
    names = [*how["source"], *how["target"]]
    if weight is None:
        return Selection(_select(frame, columns), names, how, all(is_integer))
    kind = _type_of(frame, weight)
    # The engine reads a float by its shortest decimal, which a cast would lose.
    is_kept = isinstance(kind, (*_WHOLE, spark_types.FloatType))
    columns.append(_column(frame, weight) if is_kept else _column(frame, weight).cast("double"))
    weight_type = pa.int64() if isinstance(kind, _WHOLE) else pa.float64()
    rows = _select(frame, columns)
    return Selection(rows, [*names, "weight"], {**how, "weight": "weight"}, all(is_integer), weight_type)


def _key(frame: DataFrame, key: Columns) -> tuple[str, list[str]]:
    """A key as the engine takes it, and its columns. Text may have a kind and a cleaning, as on one machine."""
    if not isinstance(key, str):
        return ",".join(key), list(key)
    parts = re.fullmatch(r"(?:[^=]+=)?(.*?)(:lower|:digits)?", key, re.DOTALL)
    assert parts is not None
    readings = [key, key.removesuffix(parts[2] or ""), parts[1] + (parts[2] or "")]
    named = (text for text in readings if set(_parts(frame, text)) <= set(frame.columns))
    return key, _parts(frame, next(named, parts[1]))


def records(frame: DataFrame, record_id: Columns, keys: str | list[Columns], dataset: str | None) -> Selection:
    id_parts = _parts(frame, record_id)
    options, key_parts = zip(*(_key(frame, key) for key in ([keys] if isinstance(keys, str) else keys)), strict=True)
    names = list(dict.fromkeys(name for parts in [id_parts, *key_parts] for name in parts))
    rows = _select(frame, [_column(frame, name) for name in names])
    is_integer = _is_integer_id(frame, id_parts, may_be_list=True) and dataset is None
    return Selection(rows, names, {"id": id_parts, "keys": list(options), "dataset": dataset}, is_integer)


def vertices(frame: DataFrame, graph: Selection) -> Selection:
    """A list's `id=` columns, or all its columns if a name has as many parts, or its column of ids, or its first."""
    has_records = "id" in graph.how
    parts = graph.how["id" if has_records else "source"]
    if not (has_records and set(parts) <= set(frame.columns)):
        by_name = {re.sub(r"[\W_]", "", name.lower()): name for name in reversed(frame.columns)}
        usual = next((by_name[name] for name in _VERTEX_NAMES if name in by_name), frame.columns[0])
        parts = frame.columns if len(frame.columns) == len(parts) else [usual]
    names = _part_names("id", parts)
    rows = _select(frame, [_column(frame, name) for name in parts])
    # The list is read beside a graph with no rows, which has these columns.
    others = [f"other {part + 1}" for part in range(len(parts))]
    how = {"id": names, "keys": [others]} if has_records else {"source": names, "target": others}
    return Selection(rows, names, how, _is_integer_id(frame, parts, may_be_list=has_records))


def scores(frame: DataFrame) -> Selection:
    if len(frame.columns) < 2:
        raise ValueError("prefer= needs two columns: the vertex, and its score")
    rows = _select(frame, [_column(frame, name) for name in frame.columns[:2]])
    return Selection(rows, ["vertex", "score"], {}, has_integer_ids=False)
