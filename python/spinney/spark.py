"""Components, duplicates and minimum spanning forests of Spark DataFrames, with the answers of one machine.

No task sees the whole graph, unless it is small. A call evaluates its input once, runs all its stages, and returns a
DataFrame that reads the finished result. It works on classic Spark and through Spark Connect.
"""

import functools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import pyarrow as pa
from pyspark.sql import DataFrame

from . import _data, _tables, _unstored
from ._spark import inputs, readers, tasks
from ._spark.checkpoints import Checkpoints, FolderCheckpoints, LocalCheckpoints
from ._spark.cluster import SparkCluster
from ._spark.plan import InputName, Limits, Planner
from ._spark.stage import Goal, Size
from ._types import Columns, Path

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["connected_components", "duplicates", "minimum_spanning_forest"]

_MEMORY = "2G"
_FAN_IN = 8


class _Keywords(TypedDict, total=False):
    """The keywords that all three functions take."""

    null: str | int | Sequence[str | int] | None
    skip_bad_rows: bool
    names: Literal["exact", "integers"] | None
    fan_in: int
    memory: int | str
    task_rows: int | None
    checkpoint_dir: Path | None


def connected_components(
    edges: DataFrame,
    source: Columns = "src",
    target: Columns = "dst",
    *,
    id: Columns | None = None,
    keys: str | Sequence[Columns] | None = None,
    dataset: str | None = None,
    max_group: int | None = None,
    vertices: DataFrame | None = None,
    **how: "Unpack[_Keywords]",
) -> DataFrame:
    """`id, component`, where a label is the component's smallest id.

    With `id` and `keys` the rows are records, and those that share a key are linked. Those keywords, `dataset`,
    `max_group`, `vertices`, `null`, `skip_bad_rows` and `names` are as for `spinney.connected_components`.

    `memory` caps each task, outside the JVM; the default is '2G'. `task_rows` is the most rows that a task should get
    from a shuffle; the default is twice a mean partition of the input. A merge of forests takes at most `fan_in` in a
    task; the default is 8. Between stages the data is on the executors, or in `checkpoint_dir`, where it survives the
    loss of one.
    """
    return _Call(
        goal="components",
        graph=_graph(edges, source, target, None, id, keys, max_group, dataset),
        how=how,
        max_group=max_group,
        vertices=vertices,
    ).run()


def duplicates(
    edges: DataFrame,
    source: Columns = "src",
    target: Columns = "dst",
    weight: str | None = None,
    *,
    threshold: float | None = None,
    maximum: bool = False,
    prefer: DataFrame | None = None,
    id: Columns | None = None,
    keys: str | Sequence[Columns] | None = None,
    dataset: str | None = None,
    max_group: int | None = None,
    vertices: DataFrame | None = None,
    **how: "Unpack[_Keywords]",
) -> DataFrame:
    """`id, kept`: the rows to drop, which is every vertex but the one that is kept of each cluster.

    That is its smallest id, or the one with the highest score in `prefer`, whose first two columns are the vertex and
    its score. With `threshold`, only edges whose `weight` is at most that join vertices, or at least that with
    `maximum`. The other keywords are as for `connected_components`.
    """
    if threshold is not None:
        _tables.threshold_text(threshold)
    found = _Call(
        goal="duplicates",
        graph=_graph(
            edges, source, target, None if threshold is None else weight or "weight", id, keys, max_group, dataset
        ),
        how=how,
        max_group=max_group,
        vertices=vertices,
        prefer=prefer,
        threshold=threshold,
        maximum=maximum,
    ).run()
    # A result that is one merged forest has a row for the kept vertices too.
    return found.where(found["id"] != found["kept"])


def minimum_spanning_forest(
    edges: DataFrame,
    source: Columns = "src",
    target: Columns = "dst",
    weight: str = "weight",
    *,
    maximum: bool = False,
    **how: "Unpack[_Keywords]",
) -> DataFrame:
    """`source, target, weight`, with ties broken as on one machine. The keywords are as for `connected_components`."""
    return _Call(
        goal="forest",
        graph=_graph(edges, source, target, weight),
        how=how,
        maximum=maximum,
    ).run()


def _graph(
    frame: DataFrame,
    source: Columns,
    target: Columns,
    weight: str | None,
    record_id: Columns | None = None,
    keys: str | Sequence[Columns] | None = None,
    max_group: int | None = None,
    dataset: str | None = None,
) -> inputs.Selection:
    inputs.require_frame(frame, "the graph")
    if record_id is None and keys is None and max_group is None and dataset is None:
        return inputs.edges(frame, source, target, weight)
    if not (record_id and keys):
        raise ValueError("records need both id= and keys=, as in id='customer', keys=['email', ('last', 'born')]")
    if weight is not None:
        raise ValueError("records have no weights; leave out threshold=")
    return inputs.records(frame, record_id, keys if isinstance(keys, str) else list(keys), dataset)


@dataclass(frozen=True)
class _Call:
    """The arguments of any of the three functions."""

    goal: Goal
    graph: inputs.Selection
    how: _Keywords
    max_group: int | None = None
    vertices: DataFrame | None = None
    prefer: DataFrame | None = None
    threshold: float | None = None
    maximum: bool = False

    @property
    def rules(self) -> dict[str, Any]:
        """The keywords that say what cells mean, in every input."""
        return {keyword: self.how.get(keyword) for keyword in ("null", "skip_bad_rows", "names")}

    @property
    def limits(self) -> Limits:
        memory = _data.size_in_bytes(self.how.get("memory") or _MEMORY)
        return Limits(self.how.get("fan_in", _FAN_IN), memory, self.how.get("task_rows"))

    def run(self) -> DataFrame:
        _data.require_known(self.how, _Keywords)
        self._check_rules()
        listed = scores = None
        if self.vertices is not None:
            inputs.require_frame(self.vertices, "vertices=")
            listed = inputs.vertices(self.vertices, self.graph)
        if self.prefer is not None:
            inputs.require_frame(self.prefer, "prefer=")
            scores = inputs.scores(self.prefer)
        answer = self._answer(self.graph.has_integer_ids and (listed is None or listed.has_integer_ids))
        memory = self.limits.memory

        with SparkCluster(self._checkpoints()) as cluster:
            planner = Planner(cluster, self.goal, self.limits, _data.limit("max_group", self.max_group))

            def read(name: InputName, task: readers.Reader, selection: inputs.Selection) -> None:
                planner.read(name, functools.partial(cluster.read, task, selection.rows))

            how = {**self.graph.how, **self.rules}
            if "id" in how:
                # It settles the warning about common keys.
                how["max_group"] = self.max_group
                read("records", readers.ReadRecords(self.graph.names, how, memory), self.graph)
            else:
                read("edges", readers.ReadEdges(self.graph.names, how, memory, answer, self.threshold), self.graph)
            if listed:
                how = {**listed.how, **self.rules}
                task = readers.ReadVertices(listed.names, how, memory, answer, first_slot=planner.next_slot)
                read("vertices", task, listed)
            if scores:
                read("scores", readers.ReadScores(scores.names, self.rules, memory), scores)
            queue = planner.solve()
            parcels = cluster.result(queue, planner.tasks_for(cluster.sizes().get(queue, Size())))

        declared = ", ".join(f"{column.name} {inputs.SPARK_TYPES[column.type]}" for column in answer.schema)
        if parcels is None:
            return self.graph.rows.sparkSession.createDataFrame([], declared)
        return parcels.mapInArrow(answer, declared)

    def _check_rules(self) -> None:
        """Lets the engine refuse a wrong keyword here, and not in every task."""
        no_rows = pa.table({name: pa.array([], pa.int64()) for name in self.graph.names})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            how = {keyword: value for keyword, value in self.graph.how.items() if keyword != "weight"}
            _unstored.connected_components(no_rows, threads=1, memory=self.limits.memory, **how, **self.rules)

    def _answer(self, has_integer_ids: bool) -> tasks.Answer:
        ids = pa.int64() if has_integer_ids else pa.string()
        columns = {
            "components": {"id": ids, "component": ids},
            "duplicates": {"id": ids, "kept": ids},
            "forest": {"source": ids, "target": ids, "weight": self.graph.weight_type},
        }
        return tasks.Answer(self.goal, pa.schema(columns[self.goal]), self.maximum)

    def _checkpoints(self) -> Checkpoints:
        folder = self.how.get("checkpoint_dir")
        return LocalCheckpoints() if folder is None else FolderCheckpoints(self.graph.rows.sparkSession, str(folder))
