"""The stages of `spinney.spark` against one machine, on a cluster in this process."""

import logging

import pyarrow as pa
import pytest
import spinney
from local_cluster import LocalCluster, solve
from spark_samples import FAMILIES, KEYS, graph, records, rows, scores
from spinney._spark import readers


@pytest.fixture
def stages(caplog):
    caplog.set_level(logging.INFO, "spinney")
    return lambda: [record.stage for record in caplog.records if hasattr(record, "stage")]


def steps(stages):
    return {stage.name.rstrip(" 0123456789") for stage in stages()}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("partitions", "task_rows", "text"), [(1, None, True), (3, 300, True), (8, 200, False)])
def test_answers_equal_one_machine_s(family, partitions, task_rows, text):
    table = graph(family, 600, text)
    edges = table.select(["src", "dst"])
    prefer = scores(table["src"])

    def found(goal, data, **how):
        return rows(solve(goal, data, partitions, task_rows, seed=1, **how))

    assert found("components", edges) == rows(spinney.connected_components(edges))
    assert found("duplicates", edges) == rows(spinney.duplicates(edges))
    assert found("duplicates", edges, prefer=prefer) == rows(spinney.duplicates(edges, prefer=prefer))
    expected = spinney.minimum_spanning_forest(table, maximum=text)
    assert found("forest", table, weight="weight", maximum=text) == rows(expected)


@pytest.mark.filterwarnings("ignore:.*shared")
@pytest.mark.parametrize("max_group", [None, 1, 3, 60])
@pytest.mark.parametrize(("partitions", "task_rows"), [(1, None), (5, None), (6, 400)])
def test_records_equal_one_machine_s(partitions, task_rows, max_group):
    table = records(500)
    how = {"id": "customer", "keys": KEYS, "max_group": max_group}
    prefer = scores(table["customer"])
    found = solve("components", table, partitions, task_rows, seed=1, **how)
    assert rows(found) == rows(spinney.connected_components(table, **how))
    found = solve("duplicates", table, partitions, task_rows, prefer=prefer, **how)
    assert rows(found) == rows(spinney.duplicates(table, prefer=prefer, **how))


def test_a_record_with_no_key_on_many_rows_has_one_label():
    table = pa.table({"id": [1, 1, 2], "email": pa.nulls(3, pa.string())})
    assert rows(solve("components", table, 1, id="id", keys="email")) == [("1", "1"), ("2", "2")]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("goal", ["components", "forest"])
def test_no_task_gets_much_more_than_a_partition(stages, family, goal):
    table = graph(family, 16 * 1000)
    how = {"weight": "weight"} if goal == "forest" else {}
    solve(goal, table if how else table.select(["src", "dst"]), 16, 2000, **how)
    assert max(max(stage.task_rows) for stage in stages()) <= 3000


@pytest.mark.filterwarnings("ignore:.*shared")
@pytest.mark.parametrize("max_group", [None, 10])
def test_a_key_that_all_records_have_does_not_gather_them(stages, caplog, max_group):
    table = pa.table({"id": range(16_000), "email": ["shared"] * 16_000})
    found = solve("duplicates", table, 16, 2000, id="id", keys="email", max_group=max_group)
    assert len(found) == (0 if max_group else 15_999)
    assert max(max(stage.task_rows) for stage in stages()) <= 2000
    assert ("`email=shared` (16000)" in caplog.text) == bool(max_group)


def test_a_dense_graph_is_merged_and_only_its_forests_are_shuffled(stages):
    table = graph("dense", 40_000).select(["src", "dst"])
    assert rows(solve("components", table, 16, 1200, fan_in=4)) == rows(spinney.connected_components(table))
    assert steps(stages) == {"read edges", "merge", "label"}
    assert sum(sum(stage.task_rows) for stage in stages() if stage.is_shuffled) <= 202 * (16 + 4)


@pytest.mark.parametrize(("family", "has_boruvka"), [("clusters", False), ("giant", True)])
def test_only_large_components_take_rounds_of_boruvka(stages, family, has_boruvka):
    solve("forest", graph(family, 4000), 4, 1000, weight="weight")
    assert ("propose" in steps(stages)) == has_boruvka


def test_the_memory_cap_makes_tasks_smaller_than_a_partition(stages):
    table = graph("clusters", 120_000).select(["src", "dst"])
    assert rows(solve("components", table, 1, memory=48 << 20)) == rows(spinney.connected_components(table))
    assert max(max(stage.task_rows) for stage in stages() if stage.is_shuffled) < 40_000


@pytest.mark.parametrize(("family", "partitions"), [("sorted path", 1), ("sorted path", 4), ("hub", 3), ("giant", 2)])
def test_no_task_of_an_msf_is_refused_when_the_cap_is_what_sizes_it(family, partitions):
    table = graph(family, 80_000, text=family == "giant")
    found = solve("forest", table, partitions, memory=44 << 20, weight="weight")
    assert rows(found) == rows(spinney.minimum_spanning_forest(table))


def test_a_partition_that_turns_dense_is_contracted_from_there_on(monkeypatch, stages):
    monkeypatch.setattr(readers, "_CHUNK_BYTES", 1000)
    parts = [graph("clusters", 300), graph("dense", 3000, seed=2)]
    table = pa.Table.from_batches(pa.concat_tables(parts).to_batches(100))
    assert rows(solve("forest", table, 1, weight="weight")) == rows(spinney.minimum_spanning_forest(table))
    assert stages()[1].task_rows[0] < 1000


@pytest.mark.parametrize("weights", [[2.0**62, -0.0, 1e300], [2**63 - 1, -(2**63), 2**53 + 1], [1.0, 2.0, 2.5]])
@pytest.mark.parametrize("copies", [1, 20])
def test_weights_are_kept_exactly(weights, copies):
    table = pa.table({"src": [1, 2, 3], "dst": [2, 3, 4], "weight": weights})
    found = solve("forest", table.take(sorted([0, 1, 2] * copies)), 3, weight="weight")
    assert found.sort_by("a")["weight"].to_pylist() == weights


def test_a_bad_row_is_named_by_its_partition_and_row(monkeypatch):
    monkeypatch.setattr(readers, "_CHUNK_BYTES", 1)
    table = pa.table({"src": [1, 3, 5, 7, 9, 11, 13, None], "dst": range(100, 108)})
    with pytest.raises(ValueError, match=r"partition 1 .* from its row 3: .*row 2.*null="):
        solve("components", pa.Table.from_batches(table.to_batches(2)), 2)


def test_a_parcel_that_is_lost_between_stages_fails_the_job(monkeypatch):
    run = LocalCluster.run

    def losing_a_parcel(cluster, task, queues, count):
        tables = cluster.queues[queues[0]]
        tables[0] = tables[0][1:]
        return run(cluster, task, queues, count)

    monkeypatch.setattr(LocalCluster, "run", losing_a_parcel)
    with pytest.raises(OSError, match="were sent to it"):
        solve("components", graph("giant", 600).select(["src", "dst"]), 3, 300)
