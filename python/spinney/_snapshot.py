"""One version of a graph."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.parquet

from . import _annotate, _columns, _data, _linkage, _native, _staging, _supply, _tables, _updates
from ._questions import Name, Questions
from ._types import (
    FileKeywords,
    Op,
    OutputKeywords,
    Path,
    RowKeywords,
    Rules,
    Subject,
    Summary,
    TableKeywords,
    Thresholds,
    Weight,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Snapshot(Questions):
    """One version, which stays whole whatever is written to its store afterwards.

    A table is returned as a PyArrow table. With `output=` it goes to that file instead, and with `stream=True` it
    comes from a reader of record batches. `component=` keeps it to a vertex's component, or to the `'largest'`.

    Each question takes single names, or arrays of them and then gives an answer for each. An unknown vertex raises
    `KeyError`. With `unknown='null'` the answers are a list, which has None for such a vertex.
    """

    def __init__(self, native: _native.Snapshot) -> None:
        self._native = native

    def __repr__(self) -> str:
        return f"<spinney.Snapshot of version {self.version}>"

    def __contains__(self, name: Name) -> bool:
        return self._native.has_vertex(_columns.names([name]))[0]

    @property
    def version(self) -> int:
        return self._native.version()

    def summary(self) -> Summary:
        """The version in numbers. Biconnectivity is computed if it is not stored."""
        return self._native.summary()

    def at_threshold(self, threshold: float) -> "Snapshot":
        """The graph with all its vertices, and only the edges of at most this weight, or at least if `maximum`."""
        return Snapshot(self._native.at_threshold(_tables.threshold_text(threshold)))

    def _supplied(self, sources: Any, load: Any) -> "Snapshot":
        supply = _supply.read(self._native, sources, load)
        return self if supply is None else Snapshot(self._native.with_supply(supply))

    def report(self, path: Path, *, title: str = "Graph", sources: Any = None, load: Any = None) -> None:
        """Writes one self-contained HTML page about the graph. `sources` and `load` are as for `weak_points`."""
        page = _staging.destination(path)
        self._supplied(sources, load)._native.report(title, str(page))
        _staging.deliver(page)

    def with_updates(
        self,
        insert: Any = None,
        delete: Any = None,
        *,
        add_vertices: Any = None,
        remove_vertices: Any = None,
        rules: Rules = (),
        weight: Weight = None,
        **rows: "Unpack[RowKeywords]",
    ) -> "Snapshot":
        """The graph as it would be after `Store.apply` of these. Nothing is stored, and no lock is taken."""
        how = _data.settings(rows, RowKeywords, weight=weight)
        updates = _updates.Updates(insert, delete, add_vertices, remove_vertices, rules, how)
        return Snapshot(self._native.with_updates(updates))

    def with_logs(
        self,
        logs: Any,
        *,
        op: Op | None = None,
        weight: Weight = None,
        **file: "Unpack[FileKeywords]",
    ) -> "Snapshot":
        """The graph as it would be after these logs. Nothing is stored, and no lock is taken."""
        how = _data.settings(file, FileKeywords, weight=weight, op=op)
        return Snapshot(self._native.with_logs(_updates.log_paths(logs), how))

    def annotate(
        self,
        table: Any,
        *,
        drop_duplicates: bool = False,
        prefer: Any = None,
        output: Path | None = None,
        escape_formulas: bool = False,
        **file: "Unpack[FileKeywords]",
    ) -> Any:
        """The rows of a path or a data frame as a PyArrow table, in their order and with the answers added.

        Records gain `component`, and `component_id` in a store with ids. Edges gain `component` and `bridge`. With
        `drop_duplicates` nothing is added, and the records that `duplicates` lists are left out. `prefer` is then as
        there, or a column of the table. With `output` the rows go to that file, or for a folder to that folder.
        """
        how = _data.settings(file, FileKeywords)
        request = _annotate.Annotation(table, how, drop_duplicates, prefer, output, escape_formulas)
        self._native.annotate(request)
        return request.result()

    def diff(
        self,
        to: "Snapshot",
        what: Literal["edges", "vertices"] | Subject = "edges",
        *,
        sources: Any = None,
        load: Any = None,
        **out: "Unpack[OutputKeywords]",
    ) -> Any:
        """What turns this version into another: a log of edges or of vertices, or the changes of a subject.

        `'components'` gives `vertex, before, after`, and `'ids'` the same after an `event`: `new`, `gone`, `split`,
        `merge` or `move`. `'bridges'` gives `event, source, target` and `'cut_vertices'` gives `event, vertex`, as
        does `'unsupplied'`, which needs `sources` and may take `load`.
        """
        _data.require_known(out, OutputKeywords)
        return self._supplied(sources, load)._table(what, out, to=to._native)

    def _table(self, name: str, out: Mapping[str, Any], to: _native.Snapshot | None = None, **how: Any) -> Any:
        _data.require_known(out, TableKeywords)
        request = _tables.TableRequest(name, **out, **how)
        if request.component not in (None, "largest"):
            self.component(out["component"])
        if not request.stream:
            return request.result(self._native.table(request, to))
        # A stream passes through a file, so that a slow reader holds none of the threads that other calls need.
        request.output = _staging.Staged("table.parquet")
        self._native.table(request, to)
        # The file stays readable once its name is gone.
        file = pyarrow.parquet.ParquetFile(request.output, pre_buffer=False)
        return pa.RecordBatchReader.from_batches(file.schema_arrow, file.iter_batches())

    def components(
        self, *, previous: Any = None, changes: Path | bool | None = None, **out: "Unpack[TableKeywords]"
    ) -> Any:
        """`vertex, component`, where a label is the component's smallest name.

        `previous` is an earlier table of vertices and ids, as a path, a table, a mapping or a pandas Series. Its ids
        are then carried on in place of labels. `changes` asks for `before, after, vertices`: how many went from each
        id to each other. It is a path to write, or True to return that table second in a pair.
        """
        return self._table("components", out, previous=previous, changes=changes)

    def ids(self, **out: "Unpack[TableKeywords]") -> Any:
        """`vertex, id`, in a store that keeps ids."""
        return self._table("ids", out)

    def two_edge_components(self, **out: "Unpack[TableKeywords]") -> Any:
        """`vertex, component` for the components that remain without the bridges."""
        return self._table("two_edge_components", out)

    def clusters(
        self,
        threshold: Thresholds | None = None,
        *,
        max_size: int | None = None,
        previous: Any = None,
        changes: Path | bool | None = None,
        **out: "Unpack[TableKeywords]",
    ) -> Any:
        """`vertex, cluster` over the edges of at most this weight, or at least in a maximum store.

        Several thresholds give a column each, such as `cluster_0.9`. While a cluster has more than `max_size`
        vertices, its worst forest edge is cut. `previous` and `changes` are as for `components`.
        """
        return self._table("clusters", out, thresholds=threshold, max_size=max_size, previous=previous, changes=changes)

    def duplicates(
        self,
        threshold: float | None = None,
        *,
        max_size: int | None = None,
        prefer: Any = None,
        **out: "Unpack[TableKeywords]",
    ) -> Any:
        """`vertex, kept`: the rows to drop, which are all vertices but one of each cluster or component.

        The smallest name is kept, or the highest score in `prefer`: a table of vertices and scores, as a path, a
        table, a mapping or a pandas Series.
        """
        return self._table("duplicates", out, thresholds=threshold, max_size=max_size, prefer=prefer)

    def cluster_stats(
        self, threshold: float | None = None, *, max_size: int | None = None, **out: "Unpack[TableKeywords]"
    ) -> Any:
        """`cluster, size, edges, bridges, weakest`, where `weakest` is the worst weight in a cluster's forest."""
        return self._table("cluster_stats", out, thresholds=threshold, max_size=max_size)

    def linkage(self, **out: "Unpack[TableKeywords]") -> Any:
        """`left, right, weight, size`: the single-linkage tree, with a row for each forest edge, best first.

        The `n` vertices are numbered from 0 as the rows of `components` are, and row `i` makes node `n + i`.
        """
        return self._table("linkage", out)

    def linkage_matrix(self, *, origin: float | None = None) -> npt.NDArray[np.float64]:
        """`linkage` as `scipy.cluster.hierarchy` takes it. Components are joined last, at an infinite distance.

        A distance is `weight - origin`, or `origin - weight` in a maximum store. `origin` is 0, or 1 in a maximum
        store. SciPy takes no negative distance, so a weight beyond that becomes the origin, with a warning.
        """
        return _linkage.matrix(self.linkage(), len(self.components()), self._native.is_maximum(), origin)

    def forest(self, **out: "Unpack[TableKeywords]") -> Any:
        """`vertex, parent`; a root is its own parent."""
        return self._table("forest", out)

    def msf(self, *, relabel: Path | None = None, **out: "Unpack[TableKeywords]") -> Any:
        """`source, target, weight` for the minimum spanning forest, or the maximum one. `relabel` is as for `edges`."""
        return self._table("msf", out, relabel=relabel)

    def edges(self, *, relabel: Path | None = None, **out: "Unpack[TableKeywords]") -> Any:
        """`source, target`, and `weight` if the graph has weights.

        With `relabel`, the vertices are numbered from 0 in name order, and `vertex, number` is written to that file.
        """
        return self._table("edges", out, relabel=relabel)

    def bridges(self, **out: "Unpack[TableKeywords]") -> Any:
        """`source, target`."""
        return self._table("bridges", out)

    def cut_vertices(self, **out: "Unpack[TableKeywords]") -> Any:
        """`vertex`."""
        return self._table("cut_vertices", out)

    def blocks(self, **out: "Unpack[TableKeywords]") -> Any:
        """`source, target, block` for every edge."""
        return self._table("blocks", out)

    def weak_points(self, *, sources: Any = None, load: Any = None, **out: "Unpack[TableKeywords]") -> Any:
        """`vertex, other, cut_off` for each bridge and, with `other` null, each cut vertex; the worst loss first.

        `sources` are the vertices that supply the network, as a path, a table, or a list of names. `cut_off` then
        counts those that lose their supply, and each source has a row. `load` is what each vertex draws, as a path, a
        table, a mapping or a pandas Series, and adds the column `load`.
        """
        return self._supplied(sources, load)._table("weak_points", out)

    def unsupplied(self, sources: Any, *, load: Any = None, **out: "Unpack[TableKeywords]") -> Any:
        """`vertex` for each that reaches none of the `sources`, and with `load` what it draws."""
        return self._supplied(sources, load)._table("unsupplied", out)

    def outages(self, cases: Any, *, sources: Any = None, load: Any = None, **out: "Unpack[OutputKeywords]") -> Any:
        """`case, cut_off` for each case by itself, in their order. `sources` and `load` are as for `weak_points`.

        `cases` is a path, a table or rows of `case, source, target`, where a null target loses the vertex. It may also
        map each case to a list of its edges and vertices. A row takes one copy of a parallel edge.
        """
        _data.require_known(out, OutputKeywords)
        return self._supplied(sources, load)._table("outages", out, cases=_supply.cases(cases))

    def cut_pairs(self, **out: "Unpack[TableKeywords]") -> Any:
        """`source, target, group`: losing any two edges of one group splits their component."""
        return self._table("cut_pairs", out)

    def rules(self, **out: "Unpack[TableKeywords]") -> Any:
        """`rule, source, target, weight`, where the rule is `same` or `apart`."""
        return self._table("rules", out)

    def conflicts(self, **out: "Unpack[TableKeywords]") -> Any:
        """`source, target`, and any `weight`, for each edge that rules or unique keys hold back."""
        return self._table("conflicts", out)
