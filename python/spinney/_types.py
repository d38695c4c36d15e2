"""The plain types that pass between the Python half and the native half."""

import datetime
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy.typing as npt

if TYPE_CHECKING:
    from ._frames import Frame

Path = str | os.PathLike[str]
# A column by its name or position, or several that make one name.
Columns = str | list[str] | tuple[str, ...]
# The column of weights, or False to leave them out.
Weight = str | Literal[False] | None
# The engine's options by their fields. A value is a switch, text, a number or a list of texts; None sets nothing.
Settings = dict[str, Any]
# One threshold, or several.
Thresholds = float | Iterable[float]
Array = npt.NDArray[Any]
# Unix seconds, ISO 8601, or a date. With no zone it is in UTC.
Time = float | str | datetime.date
# Text such as '30d', or whole seconds.
TimeSpan = str | datetime.timedelta
RowKind = Literal["links", "integer edges", "real edges", "records", "scores"]
Op = Literal["insert", "upsert", "delete", "add-vertices", "remove-vertices"]
# Each is `('same', u, v)`, perhaps with a weight, or `('apart', u, v)` or `('forget', u, v)`.
Rules = Iterable[Sequence[Any]]
Subject = Literal["components", "ids", "bridges", "cut_vertices", "cut-vertices", "unsupplied"]
# What a question does with a name that the graph lacks.
Unknown = Literal["raise", "null"]


class Summary(TypedDict):
    """A version in numbers. The three biconnectivity fields are None where they were left out."""

    version: int
    # The latest time of any update so far, in Unix seconds.
    time: float | None
    # Keys count neither here nor in the components.
    vertices: int
    # None unless it is a graph of records.
    keys: int | None
    edges: int
    weighted: bool
    components: int
    largest_component: int
    msf_weight: float
    blocks: int | None
    bridges: int | None
    cut_vertices: int | None
    inserted: int
    deleted: int
    updated: int
    tags: list[str]
    bytes_on_disk: int


class RowKeywords(TypedDict, total=False):
    """The keywords that say what rows mean, in a file or in memory. Each is the command's option of that name."""

    source: Columns | None
    target: Columns | None
    null: str | int | Sequence[str | int] | None
    skip_bad_rows: bool
    names: Literal["exact", "integers"] | None
    id: Columns | None
    # Each is one column, or several that make one key. Text may name a kind and a cleaning, as in 'phone=home:digits'.
    keys: str | Sequence[Columns] | None
    unique: str | Sequence[Columns] | None
    # One name, or one for each path.
    dataset: str | Sequence[str] | None
    max_group: int | None


class FileKeywords(RowKeywords, total=False):
    """Those, and the keywords that say how a file is written."""

    format: str | None
    header: bool | None
    skip_rows: int
    separator: str | None
    decimal_comma: bool
    encoding: str | None


class GraphKeywords(FileKeywords, total=False):
    """Those, and the others that every call takes which reads a whole graph."""

    vertices: Any
    memory: int | str | None
    threads: int | None
    temp_dir: Path | None
    strict: bool


class WeightedKeywords(GraphKeywords, total=False):
    """Those, and the keywords for weights."""

    weight: Weight
    maximum: bool


class StoreKeywords(WeightedKeywords, total=False):
    """Those, and the keywords for what a store keeps."""

    parallel: bool
    two_way: bool
    bcc: bool


class OutputKeywords(TypedDict, total=False):
    """The keywords that say where a table goes, if it is not to be returned whole."""

    # A file, whose extensions choose the format.
    output: Path | None
    # Whether to put `'` before each name in CSV or TSV that a spreadsheet would run.
    escape_formulas: bool
    # Whether to return a reader of record batches.
    stream: bool


class TableKeywords(OutputKeywords, total=False):
    """Those, and the keyword that keeps a table to one component: a vertex's name, or `'largest'`."""

    component: int | str | None


class ForestKeywords(WeightedKeywords, TableKeywords, total=False):
    """The keywords that read a graph with its weights, and those of its table."""

    relabel: Path | None


@dataclass(frozen=True)
class VertexList:
    data: "list[str] | Frame"
    # The columns of the names; None for the usual one.
    columns: str | None = None


@dataclass(frozen=True)
class GraphInput:
    """A graph for the engine to read: paths or a frame, and how."""

    data: "list[str] | Frame"
    settings: Settings
    vertices: VertexList | None = None
    ids: bool = False
    previous: "list[str] | Frame | None" = None


@dataclass(frozen=True)
class Parcels:
    """The rows that a task of a cluster is given. Each part is the bytes of whole parcels."""

    parts: list[Array]
    rows: int


class SentParcels(TypedDict):
    """The parcels that a task sends to one queue."""

    queue: str
    # Each parcel's slot, and its number of rows.
    slots: Array
    rows: Array
    # The parcels end to end, and the offset at which each ends.
    bytes: Array
    ends: Array
