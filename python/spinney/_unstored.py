"""The calls that leave no store behind."""

from typing import TYPE_CHECKING, Any, Literal, overload

import pyarrow as pa

from . import _annotate, _data, _native, _staging
from ._snapshot import Snapshot
from ._tables import TableRequest
from ._types import ForestKeywords, GraphKeywords, Path, Settings, StoreKeywords, Thresholds, WeightedKeywords

if TYPE_CHECKING:
    from typing_extensions import Unpack


def load(data: Any, **how: "Unpack[StoreKeywords]") -> Snapshot:
    """A snapshot of `data` as `ingest` takes it, in a temporary store that goes when the snapshot does."""
    return Snapshot(_native.load(_data.graph_input(data, _data.settings(how, StoreKeywords))))


def annotate(
    table: Any,
    *,
    drop_duplicates: bool = False,
    prefer: Any = None,
    output: Path | None = None,
    escape_formulas: bool = False,
    **how: "Unpack[StoreKeywords]",
) -> Any:
    """`Snapshot.annotate` for the graph of the table itself, with no store to keep."""
    settings = _data.settings(how, StoreKeywords)
    request = _annotate.Annotation(table, settings, drop_duplicates, prefer, output, escape_formulas)
    _native.annotate(request)
    return request.result()


def minimum_spanning_forest(data: Any, **how: "Unpack[ForestKeywords]") -> Any:
    """`Snapshot.msf` of `data` as `ingest` takes it, with no store to keep."""
    reading: dict[str, Any] = dict(how)
    table = {keyword: reading.pop(keyword) for keyword in how.keys() - WeightedKeywords.__annotations__.keys()}
    _data.require_known(table, ForestKeywords)
    graph = _data.graph_input(data, _data.settings(reading, WeightedKeywords, bcc=False))
    return Snapshot(_native.load(graph)).msf(**table)


def _find(data: Any, how: Settings, request: TableRequest) -> Any:
    return request.result(_native.find_clusters(_data.graph_input(data, how), request))


@overload
def connected_components(
    data: Any,
    *,
    previous: Any = None,
    changes: Path | Literal[False] | None = None,
    output: None = None,
    stream: Literal[False] = False,
    **how: "Unpack[GraphKeywords]",
) -> pa.Table: ...
@overload
def connected_components(
    data: Any, *, previous: Any = None, changes: Literal[True], **how: "Unpack[GraphKeywords]"
) -> tuple[pa.Table, pa.Table]: ...
@overload
def connected_components(
    data: Any,
    *,
    previous: Any = None,
    changes: Path | Literal[False] | None = None,
    output: Path,
    escape_formulas: bool = False,
    **how: "Unpack[GraphKeywords]",
) -> None: ...
@overload
def connected_components(
    data: Any,
    *,
    previous: Any = None,
    changes: Path | Literal[False] | None = None,
    stream: Literal[True],
    **how: "Unpack[GraphKeywords]",
) -> pa.RecordBatchReader: ...
def connected_components(
    data: Any,
    *,
    previous: Any = None,
    changes: Path | bool | None = None,
    output: Path | None = None,
    escape_formulas: bool = False,
    stream: bool = False,
    **how: "Unpack[GraphKeywords]",
) -> Any:
    """`vertex, component` for `data` as `ingest` takes it, with no store to keep.

    The result is a table, which `memory` does not count. One that may not fit can go to the file `output`, whose
    extensions choose the format, or with `stream=True` come from a reader of record batches. Dropping the reader
    stops the work. `escape_formulas` puts `'` before each name in CSV or TSV that a spreadsheet would run.
    `previous` and `changes` are as for `Snapshot.components`.
    """
    request = TableRequest(
        "components", previous=previous, changes=changes, output=output, escape_formulas=escape_formulas, stream=stream
    )
    return _find(data, _data.settings(how, GraphKeywords, weight=False, bcc=False), request)


@overload
def clusters(
    data: Any,
    threshold: Thresholds | None = None,
    *,
    max_size: int | None = None,
    previous: Any = None,
    changes: Path | Literal[False] | None = None,
    output: None = None,
    stream: Literal[False] = False,
    **how: "Unpack[WeightedKeywords]",
) -> pa.Table: ...
@overload
def clusters(
    data: Any,
    threshold: Thresholds | None = None,
    *,
    max_size: int | None = None,
    previous: Any = None,
    changes: Literal[True],
    **how: "Unpack[WeightedKeywords]",
) -> tuple[pa.Table, pa.Table]: ...
@overload
def clusters(
    data: Any,
    threshold: Thresholds | None = None,
    *,
    max_size: int | None = None,
    previous: Any = None,
    changes: Path | Literal[False] | None = None,
    output: Path,
    escape_formulas: bool = False,
    **how: "Unpack[WeightedKeywords]",
) -> None: ...
@overload
def clusters(
    data: Any,
    threshold: Thresholds | None = None,
    *,
    max_size: int | None = None,
    previous: Any = None,
    changes: Path | Literal[False] | None = None,
    stream: Literal[True],
    **how: "Unpack[WeightedKeywords]",
) -> pa.RecordBatchReader: ...
def clusters(
    data: Any,
    threshold: Thresholds | None = None,
    *,
    max_size: int | None = None,
    previous: Any = None,
    changes: Path | bool | None = None,
    output: Path | None = None,
    escape_formulas: bool = False,
    stream: bool = False,
    **how: "Unpack[WeightedKeywords]",
) -> Any:
    """`Snapshot.clusters` of `data` as `ingest` takes it. The result goes where that of `connected_components` does."""
    request = TableRequest(
        "clusters",
        threshold,
        max_size=max_size,
        previous=previous,
        changes=changes,
        output=output,
        escape_formulas=escape_formulas,
        stream=stream,
    )
    return _find(data, _data.settings(how, WeightedKeywords, bcc=False), request)


@overload
def duplicates(
    data: Any,
    threshold: float | None = None,
    *,
    max_size: int | None = None,
    prefer: Any = None,
    output: None = None,
    stream: Literal[False] = False,
    **how: "Unpack[WeightedKeywords]",
) -> pa.Table: ...
@overload
def duplicates(
    data: Any,
    threshold: float | None = None,
    *,
    max_size: int | None = None,
    prefer: Any = None,
    output: Path,
    escape_formulas: bool = False,
    **how: "Unpack[WeightedKeywords]",
) -> None: ...
@overload
def duplicates(
    data: Any,
    threshold: float | None = None,
    *,
    max_size: int | None = None,
    prefer: Any = None,
    stream: Literal[True],
    **how: "Unpack[WeightedKeywords]",
) -> pa.RecordBatchReader: ...
def duplicates(
    data: Any,
    threshold: float | None = None,
    *,
    max_size: int | None = None,
    prefer: Any = None,
    output: Path | None = None,
    escape_formulas: bool = False,
    stream: bool = False,
    **how: "Unpack[WeightedKeywords]",
) -> Any:
    """`Snapshot.duplicates` of `data` as `ingest` takes it, with `output` and `stream` as in `connected_components`.

    For one table of records, `prefer` may name a column.
    """
    column = None
    if how.get("id") is not None and _annotate.names_column(prefer) and not isinstance(data, list):
        data = _staging.frame_file(data) if _staging.is_frame(data) else _staging.source(data)
        column, prefer = prefer, data
    request = TableRequest(
        "duplicates",
        threshold,
        max_size=max_size,
        prefer=prefer,
        prefer_column=column,
        output=output,
        escape_formulas=escape_formulas,
        stream=stream,
    )
    if how.get("weight") is None and threshold is None and max_size is None:
        how["weight"] = False
    return _find(data, _data.settings(how, WeightedKeywords, bcc=False), request)
