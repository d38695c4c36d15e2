"""Runs the planner's stages on Spark, through DataFrames alone."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from .checkpoints import Checkpoint, Checkpoints
from .parcels import SPARK_SCHEMA
from .stage import REPORTS, Size, Task, TaskReport, total_by_queue

# A checkpoint is read whole for any one of its queues. It is split before a read that wants less than this part.
_LEAST_SHARE_READ = 16
# A smaller checkpoint is read again sooner than a job to split it would run.
_LEAST_BYTES_TO_SPLIT = 256 << 20
# What a task that writes a shuffle looks through for its parcels.
_BYTES_PER_WRITER = 128 << 20


@dataclass(eq=False)
class _Stored:
    """A checkpoint, and those of its queues that have not been read."""

    checkpoint: Checkpoint
    queues: dict[str, Size] = field(default_factory=dict)
    # Of all its queues, read or not.
    bytes: int = 0
    partitions: int = 0

    def bytes_of(self, queues: Iterable[str]) -> int:
        return sum(self.queues[queue].bytes for queue in queues if queue in self.queues)


def _numbered(task: Task, rows: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    context = TaskContext.get()
    assert context, "a task runs on an executor"
    return task(context.partitionId(), rows)


def _kind(queue: str) -> str:
    """A queue's name without its round."""
    return queue.rstrip("0123456789")


def _parcels_of(sources: list[_Stored], queues: Iterable[str]) -> DataFrame:
    parcels = functools.reduce(lambda left, right: left.union(right), [stored.checkpoint.parcels for stored in sources])
    return parcels.where(parcels["queue"].isin(list(queues)))


def _writers(sources: list[_Stored], tasks: int) -> int:
    """The tasks that write a shuffle. One for each partition of every earlier stage would outlast a late round."""
    needed = sum(stored.bytes for stored in sources) // _BYTES_PER_WRITER
    return max(tasks, min(needed, max(stored.partitions for stored in sources)))


def _shuffled(parcels: DataFrame, writers: int, tasks: int) -> DataFrame:
    """Deals parcels to `tasks` partitions by their routes, through at most `writers` tasks."""
    # Spark's optimiser removes a coalesce that is followed by a repartition, even with a select between them.
    # Exploding an array of one value changes no row, and stops that.
    route = sql.explode(sql.array("route")).alias("route")
    return parcels.coalesce(writers).select(route, "rows", "data").repartition(tasks, "route")


class SparkCluster:
    """Keeps each stage's parcels as a checkpoint, until all its queues have been read or the job has ended."""

    def __init__(self, checkpoints: Checkpoints) -> None:
        self._checkpoints = checkpoints
        self._stored: list[_Stored] = []

    def __enter__(self) -> "SparkCluster":
        return self

    def __exit__(self, *_: object) -> None:
        while self._stored:
            self._checkpoints.release(self._stored.pop().checkpoint)

    def sizes(self) -> dict[str, Size]:
        return total_by_queue(stored.queues for stored in self._stored)

    def read(self, task: Task, rows: DataFrame) -> list[TaskReport]:
        """Runs a task on each partition of a DataFrame, which is evaluated once."""
        sent = rows.mapInArrow(functools.partial(_numbered, task), SPARK_SCHEMA)
        stored = _Stored(self._checkpoints.save(sent, is_read_next=True))
        self._stored.append(stored)
        found = _parcels_of([stored], [REPORTS]).select("data").collect()
        reports = sorted((TaskReport.decoded(row.data) for row in found), key=lambda report: report.number)
        stored.queues = total_by_queue(report.sent for report in reports)
        stored.bytes = stored.bytes_of(stored.queues)
        stored.partitions = len(reports)
        return reports

    def run(self, task: Task, queues: list[str], tasks: int | None) -> list[TaskReport]:
        for stored in self._holding(queues):
            self._split(stored, queues)
        sources = self._holding(queues)
        parcels = _parcels_of(sources, queues).select("route", "rows", "data")
        if tasks is not None:
            parcels = _shuffled(parcels, _writers(sources, tasks), tasks)
        reports = self.read(task, parcels.select("rows", "data"))
        for stored in sources:
            stored.queues = {queue: size for queue, size in stored.queues.items() if queue not in queues}
            if not stored.queues:
                self._release(stored)
        return reports

    def result(self, queue: str, partitions: int) -> DataFrame | None:
        """The parcels of a queue, if it has any, in a checkpoint that outlasts the job."""
        sources = self._holding([queue])
        if not sources:
            return None
        parcels = _parcels_of(sources, [queue])
        if len(sources) > 1 or sources[0].bytes_of([queue]) < sources[0].bytes:
            parcels = self._checkpoints.save(parcels.coalesce(partitions)).parcels
        else:
            self._stored.remove(sources[0])
        return parcels.select("rows", "data")

    def _holding(self, queues: list[str]) -> list[_Stored]:
        return [stored for stored in self._stored if stored.queues.keys() & queues]

    def _release(self, stored: _Stored) -> None:
        self._stored.remove(stored)
        self._checkpoints.release(stored.checkpoint)

    def _split(self, stored: _Stored, wanted: list[str]) -> None:
        """Gives each kind of queue a checkpoint of its own, if that at least halves what is read.

        So the rounds read a parcel only a few times however many they are, and free what has been read.
        """
        if stored.bytes < max(_LEAST_BYTES_TO_SPLIT, _LEAST_SHARE_READ * stored.bytes_of(wanted)):
            return
        by_kind: dict[str, dict[str, Size]] = {}
        for queue, size in stored.queues.items():
            by_kind.setdefault(_kind(queue), {})[queue] = size
        still_read = [queue for queues in by_kind.values() if queues.keys() & wanted for queue in queues]
        if 2 * stored.bytes_of(still_read) > stored.bytes:
            return
        for queues in by_kind.values():
            checkpoint = self._checkpoints.save(_parcels_of([stored], queues))
            self._stored.append(_Stored(checkpoint, queues, stored.bytes_of(queues), stored.partitions))
        self._release(stored)
