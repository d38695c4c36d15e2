"""`spinney.spark` against one machine, on a standalone cluster and through Spark Connect."""

import contextlib
import gc
import logging
import os
import signal
import time
import uuid

import numpy as np
import pyarrow as pa
import pytest
import spark_sessions
import spinney
import spinney.spark
from pyspark import TaskContext
from pyspark.sql import functions as sql
from spark_samples import KEYS, graph, records, rows, scores
from spinney._spark import checkpoints, cluster, parcels

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture(scope="module", params=["standalone", "connect"])
def started(request, tmp_path_factory):
    with getattr(spark_sessions, request.param)(tmp_path_factory.mktemp(request.param)) as session_and_workers:
        yield session_and_workers


@pytest.fixture
def spark(started):
    return started[0]


@pytest.fixture
def workers(started):
    return started[1] or pytest.skip("it needs the standalone cluster")


@contextlib.contextmanager
def after_each_stage(act):
    class Handler(logging.Handler):
        def emit(self, record):
            if hasattr(record, "stage"):
                act(record.stage)

    logger = logging.getLogger("spinney")
    handler = Handler()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)


def frame_of(spark, table, partitions):
    return spark.createDataFrame(table).repartition(partitions)


@pytest.mark.parametrize(
    ("family", "edges", "text", "partitions", "task_rows"),
    [
        ("giant", 3, False, 5, None),
        ("dense", 2500, False, 1, None),
        ("dense", 2500, True, 7, 60),
        ("path", 600, True, 3, 500),
    ],
)
def test_results_equal_one_machine_s_at_any_partition_count(spark, family, edges, text, partitions, task_rows):
    table = graph(family, edges, text)
    frame = frame_of(spark, table, partitions)
    found = spinney.spark.connected_components(frame, fan_in=3, task_rows=task_rows)
    assert found.dtypes == [(name, "string" if text else "bigint") for name in ("id", "component")]
    assert rows(found.toArrow()) == rows(spinney.connected_components(table))
    found = spinney.spark.minimum_spanning_forest(frame, maximum=True, fan_in=3, task_rows=task_rows)
    assert found.columns == ["source", "target", "weight"]
    assert rows(found.toArrow()) == rows(spinney.minimum_spanning_forest(table, maximum=True))


def test_records_with_listed_vertices_and_scores(spark):
    table = records(300)
    listed = pa.table({"note": ["new", "old"], "customer": [-1, table["customer"][0].as_py()]})
    prefer = scores(table["customer"])
    frame = frame_of(spark, table, 3)
    how = {"id": "customer", "keys": KEYS, "max_group": 20}
    found = spinney.spark.connected_components(frame, vertices=frame_of(spark, listed, 2), task_rows=600, **how)
    assert rows(found.toArrow()) == rows(spinney.connected_components(table, vertices=listed, **how))
    found = spinney.spark.duplicates(frame, prefer=frame_of(spark, prefer, 2), **how)
    assert found.columns == ["id", "kept"]
    assert rows(found.toArrow()) == rows(spinney.duplicates(table, prefer=prefer, **how))


def test_kinds_of_key_cleaning_and_a_dataset_are_as_on_one_machine(spark):
    table = pa.table(
        {
            "id": [1, 2, 3, 10],
            "mail": [" Ann@X.org", "ann@x.org", None, None],
            "home": [None, "555-01", None, "7"],
            "mobile": [None, None, "(555) 01", None],
        }
    )
    how = {"id": "id", "keys": ["mail:lower", "phone=home:digits", "phone=mobile"], "dataset": "crm"}
    listed = pa.table({"id": ["crm/4"]})
    found = spinney.spark.connected_components(frame_of(spark, table, 3), vertices=frame_of(spark, listed, 1), **how)
    assert sorted(rows(found.toArrow())) == [
        ("crm/1", "crm/1"),
        ("crm/10", "crm/10"),
        ("crm/2", "crm/1"),
        ("crm/3", "crm/1"),
        ("crm/4", "crm/4"),
    ]


def test_messy_pairs_follow_the_rules_of_one_machine(spark):
    table = pa.table(
        {
            "set.l": ["a", "a", "b/", "b", "a"],
            "id l": pa.array([1, 2, 3, None, 7], pa.int32()),
            "set.r": ["b", "b", "a", "a", "b"],
            "id r": [1, 1, 2, 5, 7],
            "score": pa.array([0.9, 0.95, 0.5, 1, 0.9], pa.float32()),
        }
    )
    frame = frame_of(spark, table, 2)
    how = {"source": ["set.l", "id l"], "target": "set.r,id r", "null": ""}
    listed = pa.table({"set": ["c"], "id": [1]})
    found = spinney.spark.connected_components(frame, vertices=spark.createDataFrame(listed), **how)
    assert rows(found.toArrow()) == rows(spinney.connected_components(table, vertices=listed, **how))
    how |= {"weight": "score", "maximum": True}
    found = spinney.spark.duplicates(frame, threshold=0.9, **how)
    assert rows(found.toArrow()) == rows(spinney.duplicates(table, 0.9, **how))
    found = spinney.spark.minimum_spanning_forest(frame, **how)
    assert rows(found.toArrow()) == rows(spinney.minimum_spanning_forest(table, **how))


def test_no_rows_give_an_empty_answer_and_a_warning_reaches_the_caller(spark):
    empty = spark.createDataFrame([], "src int, dst int, weight double")
    assert spinney.spark.minimum_spanning_forest(empty).collect() == []
    found = spinney.spark.connected_components(empty, vertices=spark.createDataFrame([("x",)], "name string"))
    assert [tuple(row) for row in found.collect()] == [("x", "x")]
    with pytest.warns(UserWarning, match="NA") as heard:
        spinney.spark.connected_components(spark.createDataFrame([("a", "NA")], "src string, dst string"))
    assert [warning.filename for warning in heard if "NA" in str(warning.message)] == [__file__]


def test_wrong_arguments_are_refused_before_any_job(spark):
    frame = spark.createDataFrame([(1, 2.5, 3)], "src int, dst double, other int")
    for error, message, how in [
        (TypeError, "`dst` is double; cast it", {}),
        (ValueError, "both id= and keys=", {"id": "src"}),
        (ValueError, "fan_in", {"target": "other", "fan_in": 1}),
        (ValueError, "max_group= must be", {"id": "src", "keys": "dst", "max_group": 0}),
        (ValueError, "names", {"target": "other", "names": "loose"}),
        (TypeError, "vertices= must be a Spark DataFrame", {"target": "other", "vertices": [1]}),
    ]:
        with pytest.raises(error, match=message):
            spinney.spark.connected_components(frame, **how)


def test_the_input_is_evaluated_once(spark, tmp_path):
    def counted(batches):
        (tmp_path / uuid.uuid4().hex).touch()
        yield from batches

    frame = frame_of(spark, graph("clusters", 300), 3)
    # The shuffle is a stage that adaptive execution would run just to count partitions.
    found = spinney.spark.connected_components(frame.mapInArrow(counted, frame.schema).distinct(), task_rows=250)
    assert found.count() == len(found.collect())
    assert len(list(tmp_path.iterdir())) == 3


def test_a_task_of_every_stage_dies_half_way_and_is_retried(spark, tmp_path, monkeypatch):
    def flaky(task, given):
        context = TaskContext.get()
        for batch in task(context.partitionId(), given):
            yield batch
            if context.attemptNumber() == 0 and context.partitionId() == 0:
                (tmp_path / str(context.stageId())).touch()
                raise RuntimeError("failing on purpose")

    monkeypatch.setattr(cluster, "_numbered", flaky)
    table = graph("giant", 400)
    stages = []
    with after_each_stage(stages.append):
        found = spinney.spark.minimum_spanning_forest(frame_of(spark, table, 2), task_rows=380)
    assert rows(found.toArrow()) == rows(spinney.minimum_spanning_forest(table))
    assert len(list(tmp_path.iterdir())) == len(stages) > 4


def test_with_a_folder_the_job_survives_its_executors_and_leaves_only_the_result(started, tmp_path, monkeypatch):
    spark, workers = started
    killed = []

    def kill_executors(stage):
        if stage.name == "eliminate 1":
            killed.extend(pid for worker in workers for pid in spark_sessions.executors_of(worker))
            for pid in killed:
                os.kill(pid, signal.SIGKILL)

    # Each checkpoint is then split as soon as that halves it.
    monkeypatch.setattr(cluster, "_LEAST_BYTES_TO_SPLIT", 0)
    monkeypatch.setattr(cluster, "_LEAST_SHARE_READ", 0)
    table = graph("giant", 400)
    with after_each_stage(kill_executors):
        found = spinney.spark.connected_components(frame_of(spark, table, 2), task_rows=300, checkpoint_dir=tmp_path)
    assert len(killed) == len(workers)
    assert rows(found.toArrow()) == rows(spinney.connected_components(table))
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(("scheme", "name"), [("file://", "run#2"), ("file:", "run?2%32"), ("", "ru[n]{,2}*")])
def test_a_checkpoint_is_read_and_removed_whatever_its_path_holds(spark, tmp_path, scheme, name):
    users = tmp_path / "run" / "mine.txt"
    users.parent.mkdir()
    users.touch()
    folder = checkpoints.FolderCheckpoints(spark, f"{scheme}{tmp_path / name}")
    saved = folder.save(spark.createDataFrame([("graph", 1, 2, b"rows")], parcels.SPARK_SCHEMA))
    assert saved.parcels.count() == 1
    folder.release(saved)
    assert set(tmp_path.rglob("*")) == {users.parent, users, tmp_path / name}


def test_a_lost_file_is_an_error_in_a_session_that_ignores_them(spark, tmp_path):
    spark.conf.set("spark.sql.files.ignoreMissingFiles", "true")
    try:
        found = spinney.spark.connected_components(frame_of(spark, graph("giant", 30), 1), checkpoint_dir=tmp_path)
        for file in tmp_path.rglob("*.parquet"):
            file.unlink()
        with pytest.raises(Exception, match="does not exist"):
            found.collect()
    finally:
        spark.conf.unset("spark.sql.files.ignoreMissingFiles")


def test_only_the_result_stays_on_the_executors_and_only_while_it_is_used(spark, workers):
    def kept():
        return set(spark.sparkContext._jsc.getPersistentRDDs())

    before = kept()
    with pytest.raises(Exception, match=r"partition \d of the DataFrame: .*null="):
        spinney.spark.connected_components(spark.createDataFrame([(1, 2), (3, None)], "src int, dst int"))
    assert not kept() - before
    found = spinney.spark.connected_components(frame_of(spark, graph("clusters", 300), 2), task_rows=250)
    assert len(kept() - before) == 1
    del found
    deadline = time.monotonic() + 120
    while kept() - before:
        assert time.monotonic() < deadline
        gc.collect()
        spark._jvm.System.gc()
        time.sleep(0.5)


def test_each_slot_goes_to_its_own_task(spark):
    slots = np.arange(500)
    frame = spark.createDataFrame(pa.table({"slot": slots, "route": parcels.routes(slots)}))
    placed = frame.repartition(6, "route").select("slot", sql.spark_partition_id().alias("task")).collect()
    assert sorted(map(tuple, placed)) == [(slot, slot % 6) for slot in slots]


def test_spark_keeps_the_limit_on_the_tasks_that_write_a_shuffle(spark, capsys):
    frame = spark.range(0, 100, numPartitions=20).selectExpr("int(id) as route", "id as rows", "id as data")
    cluster._shuffled(frame.union(frame), writers=3, tasks=2).select("rows", "data").explain()
    assert "Coalesce 3" in capsys.readouterr().out
