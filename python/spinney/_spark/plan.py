"""The driver's part: chooses each stage and its number of tasks from the sizes that earlier tasks report."""

import dataclasses
import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from .. import _warnings
from .stage import (
    GRAPH,
    KEYS,
    RECORDS,
    RESULT,
    SCORES,
    SMALL_COMPONENTS,
    Capacity,
    Cluster,
    Goal,
    Job,
    Size,
    StageReport,
    Step,
    TaskReport,
    least_hashes,
    vertex_count,
)
from .tasks import RunStep

_LOGGER = logging.getLogger("spinney")

# By default a task may have this many times the rows of a mean partition of the input.
_PARTITIONS_PER_TASK = 2
# It may always have this many, since fewer take less time than another task does to start.
_LEAST_TASK_ROWS = 1 << 17
# The part of a task's cap that the engine keeps for itself.
_ENGINE_BYTES = 32 << 20
# The part of the rest that tasks are planned for. A task that gets more than all of it fails.
_PLANNED_MEMORY = 2 / 3
# A stage has this many times the tasks that its rows would fill, since they are dealt unevenly.
_HEADROOM = 1.2
# A component is small, and the last level of elimination is, at this part of a full task.
_SMALL_SHARE = 16
_MOST_WARNINGS = 5
# The count of vertices is an estimate, so a merge allows for this many times as many.
_COUNT_MARGIN = 1.25

InputName = Literal["edges", "records", "vertices", "scores"]


@dataclass(frozen=True)
class Limits:
    """The keywords that size a job's tasks."""

    fan_in: int
    memory: int
    task_rows: int | None

    def __post_init__(self) -> None:
        if self.fan_in < 2:
            raise ValueError("fan_in must be at least 2")
        if self.task_rows is not None and self.task_rows < 1:
            raise ValueError("task_rows= must be 1 or more")


class Planner:
    """Runs stages until only the result is left on a cluster."""

    def __init__(self, cluster: Cluster, goal: Goal, limits: Limits, max_group: int | None = None) -> None:
        self._cluster = cluster
        self._limits = limits
        self._job = Job(goal, max_group=max_group)
        # The reports of the tasks that read the graph.
        self._readers: list[TaskReport] = []
        # The input's partitions that had rows, and their mean.
        self._partitions = 1
        self._mean_rows = 0
        self._has_records = False
        self._warned: set[str] = set()

    @property
    def next_slot(self) -> int:
        """The first slot that no partition's forest has."""
        return len(self._readers)

    def read(self, name: InputName, run: Callable[[], list[TaskReport]]) -> None:
        """Runs a stage that reads the user's rows. The first is of the edges or the records."""
        reports = self._stage(f"read {name}", run, is_shuffled=False)
        if name in ("edges", "records"):
            self._has_records = name == "records"
            rows = [max(report.rows_read, report.sent.get(RECORDS, Size()).rows) for report in reports]
            self._partitions = max(1, sum(count > 0 for count in rows))
            self._mean_rows = sum(rows) // self._partitions
        if name != "scores":
            self._readers += reports

    def solve(self) -> str:
        """Runs the other stages, and returns the queue that has the answer."""
        if self._has_records:
            self._link_keys()
        elif self._merge() and not self._size(SCORES).rows:
            return GRAPH
        if self._capacity.holds(self._size(GRAPH, SCORES)):
            self._run(self._whole_step, [GRAPH, SCORES], 1)
            return RESULT
        rounds = self._eliminate()
        for number in reversed(range(rounds)):
            self._run_spread("hand back", f"hand-back {number}", number)
        if self._job.goal == "forest":
            self._run_spread("solve", SMALL_COMPONENTS)
            self._boruvka()
        return RESULT

    def tasks_for(self, size: Size) -> int:
        """A power of two, so that each task gets as many slots. A stage uses as many as the input did if it can."""
        needed = math.ceil(_HEADROOM * self._capacity.share(size))
        busy = min(self._partitions, size.rows // (2 * _LEAST_TASK_ROWS))
        return max(1 << (max(needed, 1) - 1).bit_length(), 1 << max(busy, 1).bit_length() - 1)

    @property
    def _capacity(self) -> Capacity:
        usual_rows = max(_PARTITIONS_PER_TASK * self._mean_rows, _LEAST_TASK_ROWS)
        memory = max(self._limits.memory - _ENGINE_BYTES, self._limits.memory // 4, 1)
        return Capacity(self._limits.task_rows or usual_rows, math.ceil(_PLANNED_MEMORY * memory))

    @property
    def _whole_step(self) -> Step:
        return "solve" if self._job.goal == "forest" else "label"

    def _size(self, *queues: str) -> Size:
        sizes = self._cluster.sizes()
        return sum((sizes.get(queue, Size()) for queue in queues), Size())

    def _link_keys(self) -> None:
        self._job = dataclasses.replace(self._job, slots=self.tasks_for(self._size(RECORDS)))
        if self._job.slots == 1:
            self._run("link keys", [RECORDS], 1)
            return
        self._run("deal keys", [RECORDS], None)
        self._run_spread("link keys", KEYS)

    def _merge(self) -> bool:
        """Merges the partitions' forests while a task holds several, and returns whether one is left.

        That takes few stages, and pays on a graph with far fewer vertices than edges.
        """
        senders = [report for report in self._readers if GRAPH in report.sent]
        if len(senders) <= 1:
            return all(report.is_forest for report in senders)
        vertices = _COUNT_MARGIN * vertex_count(least_hashes(report.sample for report in senders))
        most_rows = max(vertices, *(report.sent[GRAPH].rows for report in senders))
        fan_in = min(self._limits.fan_in, int(self._capacity.rows_like(self._size(GRAPH)) / most_rows))
        count = self.next_slot
        # A vertex that is kept has no row among the duplicates, so a merge finds components.
        goal: Goal = "forest" if self._job.goal == "forest" else "components"
        while fan_in > 1 and count > 1 and not self._capacity.holds(self._size(GRAPH)):
            count = math.ceil(count / fan_in)
            task = RunStep(Job(goal, slots=count), self._whole_step, self._limits.memory, is_partial=True)
            self._run_task("merge", task, [GRAPH], count)
        return count == 1

    def _eliminate(self) -> int:
        """Runs rounds until one task holds what is left, and returns how many may have parked rows."""
        size = self._size(GRAPH, SCORES)
        self._job = dataclasses.replace(
            self._job,
            # An edge of an MSF may become a longer row, and two proposals.
            slots=self.tasks_for(size * 4 if self._job.goal == "forest" else size),
            last_level_share=math.ceil(_SMALL_SHARE * self._capacity.share(size)),
            # Whole components are dealt unevenly, and a task fails if they pass its memory.
            small_component=int(self._capacity.with_less_memory(4).rows_like(size) / _SMALL_SHARE),
        )
        self._run("eliminate", [GRAPH, SCORES], None)
        number = 1
        while waiting := [queue for queue in self._cluster.sizes() if queue.startswith("round ")]:
            if self._capacity.holds(self._size(*waiting)):
                self._run("label", waiting, 1)
                break
            self._run_spread("eliminate", f"round {number}", number)
            number += 1
        return number

    def _boruvka(self) -> None:
        number = 1
        # An edge cannot leave its slot, so tasks only get fewer. The first round leaves room for new names and renames.
        first = self._size("edges 1")
        tasks = min(self.tasks_for(Size(2 * first.rows, 3 * first.bytes)), self._job.slots)
        while not self._capacity.holds(self._size(f"edges {number}")):
            self._run("propose", [f"edges {number}"], tasks, number)
            self._run_spread("choose", f"proposals {number}", number)
            number += 1
            tasks = min(tasks, self.tasks_for(self._size(f"edges {number}")))
        self._run("solve", [f"edges {number}"], 1)

    def _run_spread(self, step: Step, queue: str, number: int = 0) -> None:
        self._run(step, [queue], min(self.tasks_for(self._size(queue)), self._job.slots), number)

    def _run(self, step: Step, queues: list[str], tasks: int | None, number: int = 0) -> None:
        if not self._size(*queues).rows:
            return
        task = RunStep(self._job, step, self._limits.memory, number)
        if tasks is None:
            # A chunk may be parked whole. This stride passes the other partitions' slots, and reaches every slot.
            task = dataclasses.replace(task, chunk=self._capacity.with_less_memory(2), chunk_stride=self.next_slot | 1)
        is_numbered = step in ("eliminate", "hand back", "propose", "choose")
        self._run_task(f"{step} {number}" if is_numbered else step, task, queues, tasks)

    def _run_task(self, name: str, task: RunStep, queues: list[str], tasks: int | None) -> None:
        sent = self._size(*queues).rows
        reports = self._stage(name, lambda: self._cluster.run(task, queues, tasks), is_shuffled=tasks is not None)
        read = sum(report.rows_read for report in reports)
        if read != sent:
            raise OSError(
                f"the stage `{name}` read {read} rows, and {sent} were sent to it, so data between stages was lost "
                "or changed; make sure that nothing else cleans checkpoint_dir=, and call again"
            )

    def _stage(self, name: str, run: Callable[[], list[TaskReport]], is_shuffled: bool) -> list[TaskReport]:
        """Runs a stage, and passes on what its tasks said."""
        start = time.perf_counter()
        reports = run()
        for report in reports:
            for note in report.notes:
                _LOGGER.info("%s, task %d: %s", name, report.number, note)
            for warning in report.warnings:
                if warning not in self._warned and len(self._warned) < _MOST_WARNINGS:
                    self._warned.add(warning)
                    _warnings.warn(warning)
        rows = [report.rows_read for report in reports]
        stage = StageReport(name, is_shuffled, rows, time.perf_counter() - start)
        message = "%s: %d rows in %d tasks, at most %d in one, %.1f s"
        _LOGGER.info(message, name, sum(rows), len(rows), max(rows, default=0), stage.seconds, extra={"stage": stage})
        return reports
