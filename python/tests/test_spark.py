import json
import os
import sys
import urllib.request

import numpy as np
import pyarrow as pa
import pytest
import spinney
import spinney.spark
from pyspark import TaskContext
from pyspark.sql import SparkSession

VERTICES, EDGES = 2000, 40_000


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    """Two executor processes, with everything bound to loopback."""
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="localhost", PYSPARK_PYTHON=sys.executable)
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.local.dir": str(tmp_path_factory.mktemp("spark")),
        "spark.ui.showConsoleProgress": "false",
        "spark.ui.liveUpdate.period": "0",
        "spark.task.maxFailures": "3",
    }
    session = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
    yield session
    session.stop()


def graph(text, edges):
    rng = np.random.default_rng(1)
    ends = [rng.integers(-5, VERTICES - 5, edges) for _ in range(2)]
    if text:
        ends = [np.where(end % 3 == 0, end.astype(str), np.char.add("v", end.astype(str))) for end in ends]
    weights = rng.integers(0, 9, edges)
    return pa.table({"src": ends[0], "dst": ends[1], "weight": weights / 4 if text else weights})


def rows(table):
    return sorted(zip(*table.to_pydict().values(), strict=True))


def check(frame, table):
    found = spinney.spark.connected_components(frame, fan_in=3)
    assert found.columns == ["id", "component"]
    assert rows(found.toArrow()) == rows(spinney.connected_components(table))
    found = spinney.spark.minimum_spanning_forest(frame, maximum=True, fan_in=3)
    assert rows(found.toArrow()) == rows(spinney.minimum_spanning_forest(table, maximum=True))


@pytest.mark.parametrize(("text", "partitions", "edges"), [(False, 1, 2500), (True, 7, 2500), (False, 5, 3)])
def test_results_equal_one_machine_s_at_any_partition_count(spark, text, partitions, edges):
    table = graph(text, edges)
    check(spark.createDataFrame(table).repartition(partitions), table)


def test_a_task_that_dies_half_way_is_retried_to_the_same_result(spark, tmp_path):
    def flaky(batches):
        task = TaskContext.get()
        for batch in batches:
            yield batch[:100]
            if task.attemptNumber() == 0 and task.partitionId() == 1:
                (tmp_path / "failed").touch()
                raise RuntimeError("failing on purpose")
            yield batch[100:]

    table = graph(False, 2500)
    frame = spark.createDataFrame(table).repartition(3)
    check(frame.mapInArrow(flaky, frame.schema), table)
    assert (tmp_path / "failed").exists()


def test_only_forests_are_shuffled(spark, tmp_path):
    spark.createDataFrame(graph(False, EDGES)).repartition(8).write.parquet(str(tmp_path / "edges"))
    spark.conf.set("spark.sql.files.minPartitionNum", 8)
    frame, context = spark.read.parquet(str(tmp_path / "edges")), spark.sparkContext
    assert frame.rdd.getNumPartitions() == 8

    def shuffled():
        context._jsc.sc().listenerBus().waitUntilEmpty()
        url = (
            f"http://127.0.0.1:{context.uiWebUrl.rsplit(':', 1)[1]}/api/v1/applications/{context.applicationId}/stages"
        )
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as reply:
            return sum(stage["shuffleWriteRecords"] for stage in json.load(reply))

    before = shuffled()
    assert spinney.spark.connected_components(frame, fan_in=4).toArrow().num_rows == VERTICES
    count = shuffled() - before
    print(f"{count} rows shuffled")
    assert 0 < count <= VERTICES * (8 + 2)
