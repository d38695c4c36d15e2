"""Stores: making, opening and changing them."""

import dataclasses
import os
from typing import TYPE_CHECKING, Any

from . import _data, _native, _staging, _supply, _tables, _updates
from ._snapshot import Snapshot
from ._types import (
    FileKeywords,
    GraphInput,
    Op,
    OutputKeywords,
    Path,
    RowKeywords,
    Rules,
    StoreKeywords,
    Subject,
    Summary,
    Time,
    TimeSpan,
    Weight,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack

Version = int | str | None


def _at(at: Version) -> str | None:
    return None if at is None else str(at)


class Store:
    """A graph and all its versions, in a folder. It holds the writer's lock only during a call that writes."""

    def __init__(self, native: _native.Store) -> None:
        self._native = native

    def snapshot(self, at: Version = None, *, at_time: Time | None = None) -> Snapshot:
        """A version by its number or tag, or the newest timed one that is not after `at_time`; else the newest."""
        if at_time is not None:
            if at is not None:
                raise ValueError("a version is chosen one way; give at= or at_time=")
            at = self._native.version_at(_updates.time_text(at_time))
        return Snapshot(self._native.snapshot(_at(at)))

    def history(self, *, output: Path | None = None) -> list[Summary]:
        """Every version that is kept, oldest first. With `output` they are also written to that file, as a table."""
        if output is not None:
            request = _tables.TableRequest("history", output=output)
            self._native.export_history(request)
            _staging.deliver(request.output)
        return self._native.history()

    def changes(
        self,
        what: Subject,
        *,
        since: Version = None,
        at: Version = None,
        follow: bool = False,
        sources: Any = None,
        load: Any = None,
        **out: "Unpack[OutputKeywords]",
    ) -> Any:
        """`Snapshot.diff` for each version after `since` up to `at`, with a first column `version`, as a PyArrow table.

        `since` is the oldest version that is kept, and `at` the newest. A version that was dropped raises `KeyError`.
        With `follow` the result is a reader of record batches, which waits for each next version, up to `at` if that is
        given. Its names are text, since a later one may be. Dropping the reader stops it. `'unsupplied'` needs
        `sources`, and may take `load`.
        """
        _data.require_known(out, OutputKeywords)
        if follow and out.get("output") is not None:
            raise ValueError("follow=True gives a reader; drop output=")
        request = _tables.TableRequest(what, **out)
        request.stream = request.stream or follow
        supply = None if sources is None and load is None else _supply.read(self.snapshot()._native, sources, load)
        return request.result(self._native.changes(request, _at(since), _at(at), follow, supply))

    def apply(
        self,
        insert: Any = None,
        delete: Any = None,
        *,
        add_vertices: Any = None,
        remove_vertices: Any = None,
        rules: Rules = (),
        time: Time | None = None,
        window: TimeSpan | None = None,
        weight: Weight = None,
        **rows: "Unpack[RowKeywords]",
    ) -> Summary:
        """Removes vertices, deletes edges, adds vertices, sets edges and then rules, as one durable version.

        Edges are data as for `ingest`, but not files, which `replay` takes; vertices are lists or arrays of names.
        A store of records takes tables with its id and keys. Setting an edge that exists gives it the new weight.
        A rule is `('same', u, v)`, with a weight where edges have one, or `('apart', u, v)` or `('forget', u, v)`.
        `time` is when the updates happened, and with `window` the version also loses the edges that were last set that
        long before.
        """
        how = _data.settings(rows, RowKeywords, weight=weight)
        updates = _updates.Updates(insert, delete, add_vertices, remove_vertices, rules, how)
        updates.time = None if time is None else _updates.time_text(time)
        updates.window = _updates.span_text(window)
        return self._native.apply(updates)

    def replay(
        self,
        logs: Any,
        *,
        op: Op | None = None,
        time: str | int | None = None,
        every: TimeSpan | None = None,
        fill: bool = False,
        window: TimeSpan | None = None,
        weight: Weight = None,
        batch_size: int = 10_000,
        again: bool = False,
        bcc_each_batch: bool = False,
        **file: "Unpack[FileKeywords]",
    ) -> list[Summary]:
        """Applies logs exactly once, as `spinney replay` does, and returns the new versions.

        A log is a path, a URL or a data frame. A frame is applied each time that it is given. `op='upsert'` gives each
        record exactly its row's keys.

        `time` is the column of times. With it, `every` makes a version of each interval, and `window` drops the edges
        that were last set that long before a version's time. With `fill`, an interval with no row makes a version too.
        """
        files = _updates.log_paths(logs)
        how = _data.settings(
            file,
            FileKeywords,
            weight=weight,
            op=op,
            batch_size=batch_size,
            again=again,
            bcc_each_batch=bcc_each_batch,
            time=time,
            fill=fill,
            every=_updates.span_text(every),
            window=_updates.span_text(window),
        )
        copies = [(file, file.origin()) for file in files if isinstance(file, _staging.Staged)]
        return self._native.replay(files, copies, how)

    def compact(
        self, keep_from: Version = None, *, keep: int | None = None, ids: bool = False, previous: Any = None
    ) -> Summary:
        """Merges every update into the shards.

        It also drops the untagged versions before `keep_from`, or all but the newest `keep`, and erases the names that
        only those had. `ids` and `previous` are as for `ingest`, and give ids to a store that has none.
        """
        if keep_from is not None and keep is not None:
            raise ValueError("the versions to keep are chosen one way; give keep_from= or keep=")
        if previous is not None and not ids:
            raise ValueError("previous= gives a store its first ids, so it needs ids=True")
        keep = _data.limit("keep", keep)
        if ids:
            self._native.start_ids(_tables.pairs(previous, "previous"))
        return self._native.compact(_at(keep_from), keep)

    def backup(self, path: Path) -> Summary:
        """Copies the store as of one commit, even beside a writer, and returns the copy's newest summary.

        The copy is a store. Onto an earlier backup of this store it copies only what is new, and it overwrites nothing
        else.
        """
        return self._native.backup(os.fspath(path))

    def tag(self, name: str, at: Version = None) -> int:
        """Names a version, and returns its number."""
        return self._native.tag(name, _at(at))

    def delete_tag(self, name: str) -> int:
        """Takes a name away, and returns the version that had it."""
        return self._native.delete_tag(name)


def ingest(path: Path, data: Any, *, ids: bool = False, previous: Any = None, **how: "Unpack[StoreKeywords]") -> Store:
    """Makes a store at `path`, which must not exist.

    `data` is a path, a URL or a list of those; a pandas, Polars, DuckDB or PyArrow table, or any Arrow stream; a SciPy
    sparse matrix; an array or list with a row for each edge; or a tuple of two or three columns. `source`,
    `target` and `weight` choose columns by name, and `weight=False` leaves weights out. An end may be a list of
    columns, whose cells make one name. With `maximum`, weights are similarities. With `parallel`, each row is an edge
    of its own, and `two_way` says that the rows list each in both directions. A graph of NetworkX or igraph is taken as
    it is: `weight` names an attribute, a multigraph is parallel, and a directed one is two-way. `vertices` adds
    vertices that need no edge: a path, a table, or a column or list of names.

    With `id` and `keys` the rows are records, and those that share a key are linked, as in `id="customer",
    keys=["email", ("last", "born")]`. A key that more than `max_group` records have is left out for good. The store
    remembers these for `Store.apply` and `Store.replay`. `'phone=home:digits'` names a key's kind and cleans its cells,
    as does `:lower`. Different values of a `unique` key keep records apart. `dataset` puts its name before each id.

    With `ids` each component gets an id, which later versions carry on. `previous` is a table of vertices and integer
    ids to start from, as a path, a table, a mapping or a pandas Series.

    `null` gives markers for no value, with which a row that has one null end names a lone vertex. `skip_bad_rows`
    leaves out the rows that would be refused. `names` is 'exact' or 'integers'. A file also takes `format`, `header`,
    `skip_rows`, `separator`, `decimal_comma` and `encoding`. With `strict` a warning is a `ValueError`, and nothing
    that it concerns is kept.

    `memory` is a cap in bytes, or text such as '4G'. `threads` caps the workers, `temp_dir` takes the scratch files,
    and `bcc=False` leaves biconnectivity out.
    """
    graph = _data.graph_input(data, _data.settings(how, StoreKeywords))
    graph = dataclasses.replace(graph, ids=ids, previous=_tables.pairs(previous, "previous"))
    return Store(_native.ingest(os.fspath(path), graph))


def init(
    path: Path, *, weighted: bool = False, ids: bool = False, previous: Any = None, **how: "Unpack[StoreKeywords]"
) -> Store:
    """Makes an empty store, for logs that start from nothing. The other keywords are as for `ingest`."""
    graph = GraphInput([], _data.settings(how, StoreKeywords), None, ids, _tables.pairs(previous, "previous"))
    return Store(_native.init(os.fspath(path), weighted, graph))


def open(
    path: Path,
    *,
    bcc: bool = True,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
    strict: bool = False,
) -> Store:
    """Opens a store."""
    return Store(_native.open(os.fspath(path), _data.resources(memory, threads, temp_dir, bcc, strict=strict)))
