"""The calls that leave no store behind."""

from typing import TYPE_CHECKING, Any, Literal, overload

import pyarrow as pa

from . import _clusters, _data, _native
from ._snapshot import Snapshot
from ._types import ClusterRequest, Columns, FileKeywords, GraphInput, GraphKeywords, Path, Thresholds, WeightedKeywords

if TYPE_CHECKING:
    from typing_extensions import Unpack


def load(
    data: Any,
    *,
    source: Columns | None = None,
    target: Columns | None = None,
    weight: str | Literal[False] | None = None,
    maximum: bool = False,
    parallel: bool = False,
    bcc: bool = True,
    vertices: Any = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
    strict: bool = False,
    **file: "Unpack[FileKeywords]",
) -> Snapshot:
    """A snapshot of `data` as `ingest` takes it, in a temporary store that goes when the snapshot does."""
    read = _data.read_options(source, target, weight, file)
    limits = _data.resources(memory, threads, temp_dir, bcc, strict=strict)
    return Snapshot(_native.load(_data.graph_input(data, vertices, read, limits, maximum=maximum, parallel=parallel)))


def minimum_spanning_forest(
    data: Any,
    *,
    source: Columns | None = None,
    target: Columns | None = None,
    weight: str | None = None,
    maximum: bool = False,
    vertices: Any = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
    strict: bool = False,
    **file: "Unpack[FileKeywords]",
) -> pa.Table:
    """`source, target, weight` for `data` as `ingest` takes it, with no store to keep."""
    read = _data.read_options(source, target, weight, file)
    limits = _data.resources(memory, threads, temp_dir, bcc=False, strict=strict)
    return Snapshot(_native.load(_data.graph_input(data, vertices, read, limits, maximum=maximum))).msf()


def _find(graph: GraphInput, request: ClusterRequest, stream: bool) -> Any:
    if not stream:
        return _clusters.result(request, *_native.find_clusters(graph, request))
    if request.output is not None:
        raise ValueError("the result goes to one place; give output= or stream=True")
    if request.returns_changes:
        raise ValueError("with stream=True, the changes go to a file; give changes= a path")
    return _data.reader(_native.stream_clusters(graph, request))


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
    source: Columns | None = None,
    target: Columns | None = None,
    vertices: Any = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
    strict: bool = False,
    **file: "Unpack[FileKeywords]",
) -> Any:
    """`vertex, component` for `data` as `ingest` takes it, with no store to keep.

    The result is a table, which `memory` does not count. One that may not fit can go to the file `output`, whose
    extensions choose the format, or with `stream=True` come from a reader of record batches. Dropping the reader
    stops the work. `escape_formulas` puts `'` before each name in CSV or TSV that a spreadsheet would run.
    `previous` and `changes` are as for `Snapshot.components`.
    """
    request = _clusters.request(
        "components", previous=previous, changes=changes, output=output, escape_formulas=escape_formulas
    )
    read = _data.read_options(source, target, False, file)
    limits = _data.resources(memory, threads, temp_dir, bcc=False, strict=strict)
    return _find(_data.graph_input(data, vertices, read, limits), request, stream)


@overload
def clusters(
    data: Any,
    threshold: Thresholds | None = None,
    *,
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
    previous: Any = None,
    changes: Literal[True],
    **how: "Unpack[WeightedKeywords]",
) -> tuple[pa.Table, pa.Table]: ...
@overload
def clusters(
    data: Any,
    threshold: Thresholds | None = None,
    *,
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
    source: Columns | None = None,
    target: Columns | None = None,
    weight: str | Literal[False] | None = None,
    maximum: bool = False,
    vertices: Any = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
    strict: bool = False,
    **file: "Unpack[FileKeywords]",
) -> Any:
    """`Snapshot.clusters` of `data` as `ingest` takes it. The result goes where that of `connected_components` does."""
    request = _clusters.request(
        "clusters",
        threshold,
        max_size=max_size,
        previous=previous,
        changes=changes,
        output=output,
        escape_formulas=escape_formulas,
    )
    read = _data.read_options(source, target, weight, file)
    limits = _data.resources(memory, threads, temp_dir, bcc=False, strict=strict)
    return _find(_data.graph_input(data, vertices, read, limits, maximum=maximum), request, stream)


@overload
def duplicates(
    data: Any,
    threshold: float | None = None,
    *,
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
    source: Columns | None = None,
    target: Columns | None = None,
    weight: str | Literal[False] | None = None,
    maximum: bool = False,
    vertices: Any = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
    strict: bool = False,
    **file: "Unpack[FileKeywords]",
) -> Any:
    """`Snapshot.duplicates` of `data` as `ingest` takes it, with `output` and `stream` as in `connected_components`."""
    request = _clusters.request(
        "duplicates", threshold, max_size=max_size, prefer=prefer, output=output, escape_formulas=escape_formulas
    )
    if weight is None and threshold is None and max_size is None:
        weight = False
    read = _data.read_options(source, target, weight, file)
    limits = _data.resources(memory, threads, temp_dir, bcc=False, strict=strict)
    return _find(_data.graph_input(data, vertices, read, limits, maximum=maximum), request, stream)
