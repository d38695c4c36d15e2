"""Stores, and the calls that need none."""

import os
import re
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

import pyarrow as pa

from . import _data, _native
from ._snapshot import Snapshot

Path = str | os.PathLike[str]
Version = int | str | None


class Summary(TypedDict):
    """A version in numbers. The three biconnectivity fields are None where they were left out."""

    version: int
    vertices: int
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


@dataclass(frozen=True)
class Resources:
    memory: int | None
    threads: int | None
    temp_dir: Path | None
    bcc: bool


def _resources(memory: int | str | None, threads: int | None, temp_dir: Path | None, bcc: bool) -> Resources:
    if isinstance(memory, str):
        size = re.fullmatch(r"(\d+(?:\.\d+)?) ?([KMGT]?)(?:I?B)?", memory.upper())
        if not size:
            raise ValueError(f"{memory!r} is not a size; give bytes, or text such as '512M' or '4G'")
        memory = int(float(size[1]) * 1024 ** " KMGT".index(size[2] or " "))
    return Resources(memory, threads, temp_dir, bcc)


def _at(at: Version) -> str | None:
    return None if at is None else str(at)


class Store:
    """A graph and all its versions, in a folder. It holds the writer's lock only during a call that writes."""

    def __init__(self, native: _native.Store) -> None:
        self._native = native

    def snapshot(self, at: Version = None) -> Snapshot:
        """A version by its number or tag; by default the newest."""
        return Snapshot(self._native.snapshot(_at(at)))

    def history(self) -> list[Summary]:
        """Every version that is kept, oldest first."""
        return self._native.history()

    def apply(
        self,
        insert: Any = None,
        delete: Any = None,
        *,
        source: str | None = None,
        target: str | None = None,
        weight: str | Literal[False] | None = None,
    ) -> Summary:
        """Deletes some edges and then sets others, as one durable version. Each is data as for `ingest`, but not
        files, which `replay` takes. Setting an edge that exists gives it the new weight."""

        def edges(data: Any, how: _data.Reading) -> list[_data.Chunk]:
            return [] if data is None else [chunk for chunk in _data.chunks(data, how) if len(chunk) > 1]

        deletes = edges(delete, _data.reading(source, target, False))
        return self._native.apply(deletes, edges(insert, _data.reading(source, target, weight)))

    def replay(
        self,
        logs: Path | list[Path],
        *,
        op: Literal["insert", "delete"] | None = None,
        source: str | None = None,
        target: str | None = None,
        weight: str | Literal[False] | None = None,
        format: str | None = None,
        batch_size: int = 10_000,
        again: bool = False,
        bcc_each_batch: bool = False,
    ) -> list[Summary]:
        """Applies logs exactly once, as `spinney replay` does, and returns the new versions."""
        files = _data.paths(logs)
        if files is None or op not in (None, "insert", "delete"):
            raise ValueError("logs are paths, and op is 'insert' or 'delete'")
        how = (None if op is None else op == "delete", batch_size, again, bcc_each_batch)
        return self._native.replay(files, _data.reading(source, target, weight, format), how)

    def compact(self, keep_from: Version = None) -> Summary:
        """Merges every update into the shards, and drops the untagged versions before `keep_from`."""
        return self._native.compact(_at(keep_from))

    def tag(self, name: str, at: Version = None) -> int:
        """Names a version, and returns its number."""
        return self._native.tag(name, _at(at))


def ingest(
    path: Path,
    data: Any,
    *,
    source: str | None = None,
    target: str | None = None,
    weight: str | Literal[False] | None = None,
    format: str | None = None,
    maximum: bool = False,
    bcc: bool = True,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
) -> Store:
    """Makes a store at `path`, which must not exist.

    `data` is a path or a list of paths; a pandas, Polars, DuckDB or PyArrow table, or any Arrow stream; a SciPy
    sparse matrix; an array or list with a row for each edge; or a tuple of two or three columns. `source`,
    `target` and `weight` choose columns by name, and `weight=False` leaves weights out. With `maximum`, weights
    are similarities.
    """
    how, resources = _data.reading(source, target, weight, format), _resources(memory, threads, temp_dir, bcc)
    return Store(_native.ingest(os.fspath(path), (_data.edges(data, how), how, resources), maximum))


def open(
    path: Path,
    *,
    bcc: bool = True,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
) -> Store:
    """Opens a store."""
    return Store(_native.open(os.fspath(path), _resources(memory, threads, temp_dir, bcc)))


def connected_components(
    data: Any,
    *,
    source: str | None = None,
    target: str | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
) -> pa.Table:
    """`vertex, component` for `data` as `ingest` takes it, with no store to keep."""
    how, resources = _data.reading(source, target, False), _resources(memory, threads, temp_dir, False)
    return _data.table(_native.connected_components((_data.edges(data, how), how, resources)))


def minimum_spanning_forest(
    data: Any,
    *,
    source: str | None = None,
    target: str | None = None,
    weight: str | None = None,
    maximum: bool = False,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
) -> pa.Table:
    """`source, target, weight` for `data` as `ingest` takes it, with no store to keep."""
    how, resources = _data.reading(source, target, weight), _resources(memory, threads, temp_dir, False)
    return Snapshot(_native.load((_data.edges(data, how), how, resources), maximum)).msf()
