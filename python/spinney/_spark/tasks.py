"""What runs on the executors: each task hands its rows to the engine, and yields the parcels that come back."""

import contextlib
import logging
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa

from .. import _data, _native
from .._types import SentParcels, Settings
from . import parcels
from .stage import GRAPH, RESULT, Capacity, Goal, Job, Size, Step, TaskReport

# What is taken out of the result's parcels at a time.
_RESULT_CHUNK = Capacity(rows=1 << 18, memory=256 << 20)


def task_resources(memory: int) -> Settings:
    """A task has one thread, since Spark runs a task for each core."""
    return _data.resources(memory, threads=1, temp_dir=None, bcc=False)


class _NoteTaker(logging.Handler):
    def __init__(self, notes: list[str]) -> None:
        super().__init__()
        self._notes = notes

    def emit(self, record: logging.LogRecord) -> None:
        self._notes.append(record.getMessage())


@contextlib.contextmanager
def _listening(report: TaskReport) -> Iterator[None]:
    """Puts the engine's notes and warnings in a report, since nobody reads an executor's log."""
    logger = logging.getLogger("spinney")
    taker = _NoteTaker(report.notes)
    level, propagates = logger.level, logger.propagate
    logger.addHandler(taker)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", UserWarning)
            yield
        report.warnings += [str(warning.message) for warning in heard if warning.category is UserWarning]
    finally:
        logger.removeHandler(taker)
        logger.setLevel(level)
        logger.propagate = propagates


class Sender:
    """A task that sends parcels, and then its report."""

    def __call__(self, number: int, given: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        report = TaskReport(number)
        with _listening(report):
            for sent in self._send(given, report):
                size = Size(int(sent["rows"].sum()), len(sent["bytes"]))
                report.sent[sent["queue"]] = report.sent.get(sent["queue"], Size()) + size
                yield from parcels.batches(sent)
        yield parcels.report_batch(report)

    def _send(self, given: Iterable[pa.RecordBatch], report: TaskReport) -> Iterator[SentParcels]:
        raise NotImplementedError


@dataclass(frozen=True)
class Answer:
    """The columns of a job's result."""

    goal: Goal
    schema: pa.Schema
    maximum: bool = False

    def __call__(self, given: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        """Takes the result's rows out of their parcels."""
        types = [
            "integer" if pa.types.is_integer(kind) else "real" if pa.types.is_floating(kind) else "text"
            for kind in self.schema.types
        ]
        for chunk in parcels.gathered(given, _RESULT_CHUNK):
            columns = _native.unpack_result(chunk, types, self.maximum)
            yield pa.record_batch(columns, self.schema.names).cast(self.schema)


@dataclass(frozen=True)
class RunStep(Sender):
    """Runs one of the engine's steps on parcels."""

    job: Job
    step: Step
    memory: int
    round: int = 0
    # For a step that needs no rows to meet, the most that it takes at a time.
    chunk: Capacity | None = None
    # The slots between one chunk's own and the next's.
    chunk_stride: int = 1
    # Whether its result is only the graph of the next stage.
    is_partial: bool = False

    def _send(self, given: Iterable[pa.RecordBatch], report: TaskReport) -> Iterator[SentParcels]:
        resources = task_resources(self.memory)
        for index, chunk in enumerate(parcels.gathered(given, self.chunk)):
            report.rows_read += chunk.rows
            slot = (report.number + index * self.chunk_stride) % self.job.slots
            for sent in _native.run_task(self.job, self.step, self.round, slot, chunk, resources):
                if self.is_partial and sent["queue"] == RESULT:
                    sent["queue"] = GRAPH
                yield sent
