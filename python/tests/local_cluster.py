"""A cluster in this process, which runs the planner and the tasks of `spinney.spark` with no Spark."""

import itertools

import numpy as np
import pyarrow as pa
import pyarrow.compute
from spinney._spark import parcels, readers, tasks
from spinney._spark.plan import Limits, Planner
from spinney._spark.stage import REPORTS, Size, TaskReport

SLOT_OF_ROUTE = {route: slot for slot, route in enumerate(parcels.routes(np.arange(1 << 14)).tolist())}


class LocalCluster:
    """With a seed, it runs each task twice, on its parcels in two orders, and checks that it sends as many rows."""

    def __init__(self, seed=None):
        self.queues = {}
        self.rng = None if seed is None else np.random.default_rng(seed)

    def sizes(self):
        def size(table):
            return Size(pa.compute.sum(table["rows"]).as_py(), sum(pa.compute.binary_length(table["data"]).to_pylist()))

        return {queue: sum((size(table) for table in tables), Size()) for queue, tables in self.queues.items()}

    def read(self, task, partitions):
        reports = []
        for number, rows in enumerate(partitions):
            by_queue = {}
            for batch in task(number, rows.to_batches()):
                by_queue.setdefault(batch["queue"][0].as_py(), []).append(batch)
            reports.append(TaskReport.decoded(by_queue.pop(REPORTS)[0]["data"][0].as_py()))
            for queue, batches in by_queue.items():
                self.queues.setdefault(queue, []).append(pa.Table.from_batches(batches))
        return reports

    def run(self, task, queues, count):
        tables = [table for queue in queues for table in self.queues.pop(queue, [])]
        if count is None:
            return self.read(task, tables)
        table = pa.concat_tables(tables)
        owners = np.array([SLOT_OF_ROUTE[route] % count for route in table["route"].to_pylist()])
        partitions = [table.filter(owners == number) for number in range(count)]
        reports = self.read(task, partitions)
        if self.rng:
            reordered = [rows.take(self.rng.permutation(len(rows))) for rows in partitions]
            again = LocalCluster().read(task, reordered)
            assert [report.sent for report in again] == [report.sent for report in reports]
        return reports


def split(table, partitions):
    ends = np.linspace(0, len(table), partitions + 1).astype(int)
    return [table[start:end] for start, end in itertools.pairwise(ends)]


def solve(goal, table, partitions, task_rows=None, *, seed=None, fan_in=8, memory=1 << 30, prefer=None, **how):
    """The answer for edges in a table's columns, or for records with `id` and `keys`."""
    ids = table.schema.field(how.get("id", 0)).type
    columns = {"a": ids, "b": ids} | ({"weight": table.schema.types[2]} if goal == "forest" else {})
    answer = tasks.Answer(goal, pa.schema(columns), how.pop("maximum", False))
    cluster = LocalCluster(seed)
    planner = Planner(cluster, goal, Limits(fan_in, memory, task_rows), how.pop("max_group", None))
    names = table.column_names
    if "id" in how:
        planner.read("records", lambda: cluster.read(readers.ReadRecords(names, how, memory), split(table, partitions)))
    else:
        reader = readers.ReadEdges(names, how, memory, answer)
        planner.read("edges", lambda: cluster.read(reader, split(table, partitions)))
    if prefer is not None:
        planner.read(
            "scores", lambda: cluster.read(readers.ReadScores(prefer.column_names, {}, memory), split(prefer, 2))
        )
    found = cluster.queues.pop(planner.solve(), [])
    assert not cluster.queues
    result = pa.Table.from_batches(answer(batch for rows in found for batch in rows.to_batches()), answer.schema)
    return result.filter(pa.compute.not_equal(result["a"], result["b"])) if goal == "duplicates" else result
