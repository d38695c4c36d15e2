"""What the driver and the tasks agree on: sizes, a job's settings, and a task's report."""

import dataclasses
import json
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, Protocol

import pyarrow as pa

from .. import _native

# The queues that the driver names. `Queue` in the kernels describes them all.
GRAPH = "graph"
RECORDS = "records"
SCORES = "scores"
KEYS = "keys"
SMALL_COMPONENTS = "small components"
RESULT = "result"
# Each task's last parcel is its report.
REPORTS = "reports"

Goal = Literal["components", "duplicates", "forest"]
Step = Literal["deal keys", "link keys", "eliminate", "label", "hand back", "propose", "choose", "solve"]
# Takes its number and its rows, and yields parcels.
Task = Callable[[int, Iterable[pa.RecordBatch]], Iterator[pa.RecordBatch]]


@dataclass(frozen=True)
class Size:
    """An amount of the engine's rows, of which a parcel has many."""

    rows: int = 0
    bytes: int = 0

    def __add__(self, other: "Size") -> "Size":
        return Size(self.rows + other.rows, self.bytes + other.bytes)

    def __mul__(self, factor: int) -> "Size":
        return Size(self.rows * factor, self.bytes * factor)


@dataclass(frozen=True)
class Capacity:
    """The most that one task should be given."""

    rows: int
    # What the engine leaves of the cap for a task's rows.
    memory: int

    def share(self, size: Size) -> float:
        """How many full tasks it is."""
        return max(size.rows / self.rows, _native.task_memory(size.rows, size.bytes) / self.memory)

    def holds(self, size: Size) -> bool:
        return self.share(size) <= 1

    def rows_like(self, size: Size) -> float:
        """The rows that it holds, if they are as long as these."""
        return size.rows / self.share(size)

    def with_less_memory(self, divisor: int) -> "Capacity":
        return Capacity(self.rows, math.ceil(self.memory / divisor))


@dataclass(frozen=True)
class Job:
    """What all tasks of some stages share."""

    goal: Goal
    slots: int = 1
    # The last level of elimination has at most one in this many of the vertices.
    last_level_share: int = 1
    # For an MSF, the most edges of a component that goes to one task.
    small_component: int = 0
    max_group: int | None = None


@dataclass
class TaskReport:
    """All that the driver learns from a task."""

    number: int
    rows_read: int = 0
    sent: dict[str, Size] = field(default_factory=dict)
    # The least hashes of its vertices, if it read edges.
    sample: list[int] = field(default_factory=list)
    # Whether it sent a forest, which is the answer for its own rows.
    is_forest: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def encoded(self) -> bytes:
        return json.dumps(dataclasses.asdict(self)).encode()

    @staticmethod
    def decoded(data: bytes | bytearray) -> "TaskReport":
        report = json.loads(data)
        report["sent"] = {queue: Size(**size) for queue, size in report["sent"].items()}
        return TaskReport(**report)


def least_hashes(samples: Iterable[list[int]]) -> list[int]:
    """The sample of some sets of vertices together."""
    return sorted({value for sample in samples for value in sample})[: _native.SAMPLE_SIZE]


def vertex_count(sample: list[int]) -> float:
    """An estimate: among n hashes, the kth least is near k/n of their range."""
    return len(sample) if len(sample) < _native.SAMPLE_SIZE else (len(sample) - 1) * 2**64 / sample[-1]


def total_by_queue(parts: Iterable[dict[str, Size]]) -> dict[str, Size]:
    """Adds up what several tasks or checkpoints have for each queue."""
    sizes: dict[str, Size] = {}
    for part in parts:
        for queue, size in part.items():
            sizes[queue] = sizes.get(queue, Size()) + size
    return sizes


@dataclass(frozen=True)
class StageReport:
    """A stage that has run. The logger `spinney` gets it as the attribute `stage` of a record."""

    name: str
    is_shuffled: bool
    # The rows that each task read.
    task_rows: list[int]
    seconds: float


class Cluster(Protocol):
    """Runs tasks, and keeps what they send until it is read."""

    def sizes(self) -> dict[str, Size]:
        """The queues that have rows."""

    def run(self, task: Task, queues: list[str], tasks: int | None) -> list[TaskReport]:
        """Empties some queues into so many tasks, or with None into a task wherever some of their rows are."""
