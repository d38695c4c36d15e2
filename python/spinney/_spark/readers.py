"""The tasks that read one partition of the user's rows, by the rules of one machine."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from .. import _data, _frames, _native, _unstored
from .._types import GraphInput, RowKind, SentParcels, WeightedKeywords
from .stage import TaskReport, least_hashes, vertex_count
from .tasks import Answer, Sender, task_resources

# Rows that are made into parcels at a time. Those are held beside the engine's memory.
_CHUNK_BYTES = 32 << 20
# Edges are contracted as they are read once they have fewer vertices each than this. Sparser ones would not shrink.
_DENSE_VERTICES_PER_EDGE = 0.75


class _Chunks:
    """A partition's rows as tables, which remembers where the latest began."""

    def __init__(self, batches: Iterable[pa.RecordBatch]) -> None:
        self._batches = filter(len, batches)
        self._rows = 0
        self.rows_before = 0

    def __iter__(self) -> Iterator[pa.Table]:
        return self

    def __next__(self) -> pa.Table:
        chunk = []
        size = 0
        while size < _CHUNK_BYTES and (batch := next(self._batches, None)) is not None:
            chunk.append(batch)
            size += batch.nbytes
        if not chunk:
            raise StopIteration
        self.rows_before = self._rows
        self._rows += sum(map(len, chunk))
        return pa.Table.from_batches(chunk)

    def rest(self, latest: pa.Table) -> pa.RecordBatchReader:
        """The latest chunk and all after it. Spark's iterator may be read from any one thread at a time."""
        return pa.RecordBatchReader.from_batches(latest.schema, itertools.chain(latest.to_batches(), self._batches))


@dataclass(frozen=True)
class Reader(Sender):
    # The columns' names for the engine.
    names: list[str]
    # The keywords that say what the rows mean, as on one machine.
    how: dict[str, Any]
    memory: int

    def _send(self, given: Iterable[pa.RecordBatch], report: TaskReport) -> Iterator[SentParcels]:
        def named() -> Iterator[pa.RecordBatch]:
            for batch in given:
                report.rows_read += len(batch)
                yield batch.rename_columns(self.names)

        chunks = _Chunks(named())
        try:
            yield from self._read(chunks, report)
        except ValueError as error:
            start = f", counting from its row {chunks.rows_before + 1}" if chunks.rows_before else ""
            raise ValueError(f"partition {report.number} of the DataFrame{start}: {error}") from None

    def _read(self, chunks: _Chunks, report: TaskReport) -> Iterator[SentParcels]:
        raise NotImplementedError

    def _graph(self, chunk: pa.Table, how: dict[str, Any], maximum: bool = False) -> GraphInput:
        read = _data.settings({"weight": False, **how}, WeightedKeywords, maximum=maximum, bcc=False)
        return _data.graph_input(chunk, {**task_resources(self.memory), **read})


class ReadRecords(Reader):
    """Pairs each record with each of its keys."""

    def _read(self, chunks: _Chunks, report: TaskReport) -> Iterator[SentParcels]:
        for chunk in chunks:
            yield from _native.pack_rows("records", self._graph(chunk, self.how))[0]


class ReadScores(Reader):
    """Reads `prefer`."""

    def _read(self, chunks: _Chunks, report: TaskReport) -> Iterator[SentParcels]:
        how = {**task_resources(self.memory), "names": self.how.get("names")}
        for chunk in chunks:
            yield from _native.pack_rows("scores", GraphInput(_frames.pair_frame(chunk, "prefer"), how))[0]


@dataclass(frozen=True)
class ReadEdges(Reader):
    """Passes on sparse edges as they are, and of dense ones their forest. The partition need not fit in memory."""

    answer: Answer
    threshold: float | None = None
    # The slot of the first partition's rows.
    first_slot: int = 0

    def _read(self, chunks: _Chunks, report: TaskReport) -> Iterator[SentParcels]:
        for chunk in chunks:
            sent = self._pack_if_sparse(chunk, report)
            if sent is None:
                report.is_forest = not chunks.rows_before
                yield from self._pack_forest(self._forest(chunks.rest(chunk)), report)
                return
            yield from sent

    def _pack_if_sparse(self, chunk: pa.Table, report: TaskReport) -> list[SentParcels] | None:
        if self.threshold is not None:
            return None
        notes = len(report.notes)
        sent = self._pack(chunk, self.how, report)
        if vertex_count(report.sample) >= _DENSE_VERTICES_PER_EDGE * report.rows_read:
            return sent
        # The chunk is read again, and noted then.
        del report.notes[notes:]
        return None

    def _pack_forest(self, forest: Iterable[pa.RecordBatch], report: TaskReport) -> Iterator[SentParcels]:
        # These names have been through the user's rules already.
        how = {"source": "1", "target": "2", "names": "exact"} | ({"weight": "3"} if self._has_weights else {})
        for chunk in _Chunks(forest):
            notes = len(report.notes)
            sent = self._pack(chunk, how, report)
            del report.notes[notes:]
            yield from sent

    @property
    def _has_weights(self) -> bool:
        return self.answer.goal == "forest"

    def _pack(self, chunk: pa.Table, how: dict[str, Any], report: TaskReport) -> list[SentParcels]:
        kind: RowKind = "links"
        if self._has_weights:
            kind = "integer edges" if self.answer.schema.types[2] == pa.int64() else "real edges"
        queues, sample = _native.pack_rows(kind, self._graph(chunk, how, self._has_weights and self.answer.maximum))
        report.sample = least_hashes([report.sample, sample])
        for sent in queues:
            sent["slots"][:] = self.first_slot + report.number
        return queues

    def _forest(self, rows: pa.RecordBatchReader) -> Iterable[pa.RecordBatch]:
        how = {**self.how, "memory": self.memory, "threads": 1}
        maximum = self.answer.maximum
        forest: Iterable[pa.RecordBatch]
        if self._has_weights:
            forest = _unstored.minimum_spanning_forest(rows, maximum=maximum, **how).to_batches()
        elif self.threshold is None:
            # An edge from each vertex to its label is a forest with the same components.
            forest = _unstored.connected_components(rows, stream=True, **how)
        else:
            forest = _unstored.clusters(rows, self.threshold, maximum=maximum, stream=True, **how)
        return forest


class ReadVertices(ReadEdges):
    """Makes each vertex its own label."""

    def _pack_if_sparse(self, chunk: pa.Table, report: TaskReport) -> None:
        return None

    def _forest(self, rows: pa.RecordBatchReader) -> Iterable[pa.RecordBatch]:
        others = self.how["keys"][0] if "keys" in self.how else self.how["target"]
        no_rows = pa.table({name: pa.array([], pa.string()) for name in [*self.names, *others]})
        how = {**self.how, "memory": self.memory, "threads": 1}
        forest: Iterable[pa.RecordBatch] = _unstored.connected_components(no_rows, vertices=rows, stream=True, **how)
        return forest
