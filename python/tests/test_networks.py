"""Vertices that come and go, parallel edges, what-ifs and time."""

import datetime

import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest
import spinney


def rows(table):
    return [tuple(row.values()) for row in table.to_pylist()]


def test_vertices_come_and_go(tmp_path):
    store = spinney.ingest(tmp_path / "g", [("ann", "bo"), ("bo", "cy")])
    assert store.apply(remove_vertices="bo", add_vertices=["di", 7])["components"] == 4
    before, after = store.snapshot(0), store.snapshot()
    assert "bo" in before and "bo" not in after
    assert before.neighbours(["bo", "cy"]) == [["ann", "cy"], ["bo"]]
    assert after.neighbours("cy") == []
    assert rows(before.diff(after, "vertices")) == [("add-vertex", "7"), ("remove-vertex", "bo"), ("add-vertex", "di")]
    assert ("bo", "ann", None) in rows(before.diff(after, "components"))
    assert before.diff(after).num_rows == 2

    pyarrow.parquet.write_table(pa.table({"name": ["di", "cy"]}), tmp_path / "gone.parquet")
    assert store.replay(tmp_path / "gone.parquet", op="remove-vertices")[-1]["vertices"] == 2


def test_a_doubled_link_is_no_bridge(tmp_path):
    lines = {"src": [1, 2, 2, 2], "dst": [2, 1, 1, 3], "km": [5, 3, 4, 1]}
    store = spinney.ingest(tmp_path / "g", lines, weight="km", parallel=True)
    assert rows(store.snapshot().weak_points()) == [(2, None, 1), (2, 3, 1)]
    store.apply(delete=[(1, 2, 3)])
    store.apply(delete=[(1, 2)], weight="km")
    assert rows(store.snapshot().edges()) == [(1, 2, 4), (2, 3, 1)]


def test_a_what_if_stores_nothing(tmp_path):
    store = spinney.ingest(tmp_path / "g", [(1, 2), (2, 3), (3, 1)])
    now = store.snapshot()
    assert now.with_updates(remove_vertices=[2]).bridge(1, 3)
    (tmp_path / "out.log").write_text("- 1 2\n- 1 3\n")
    assert not now.with_logs(tmp_path / "out.log").connected(1, 2)
    assert now.connected(1, 2) and len(store.history()) == 1


def test_a_window_follows_applied_batches(tmp_path):
    store = spinney.ingest(tmp_path / "g", [("old", "link")])
    store.apply([(1, 2)], time=datetime.date(2024, 1, 1))
    newest = store.apply([(2, 3)], time="2024-01-03T00:00:00.5", window=datetime.timedelta(days=2))
    assert (newest["time"], newest["edges"]) == (1704240000.5, 2)
    assert store.snapshot(at_time=datetime.datetime(2024, 1, 2)).version == 1
    with pytest.raises(KeyError, match="2024-01-01"):
        store.snapshot(at_time=0)
    with pytest.raises(ValueError, match="ISO 8601"):
        store.apply([(3, 4)], time="soon")


@pytest.mark.parametrize("writer", ["parquet", "spark", "feather"])
@pytest.mark.parametrize("kind", [pa.date32(), *(pa.timestamp(unit) for unit in ("s", "ms", "us", "ns"))], ids=str)
def test_typed_times_are_read_in_their_own_unit(tmp_path, writer, kind):
    days = pa.array([datetime.datetime(2024, 1, day) for day in (1, 2, 4)]).cast(kind)
    calls = pa.table({"at": days, "src": [1, 2, 3], "dst": [2, 3, 4]})
    if writer == "feather":
        pyarrow.feather.write_feather(calls, tmp_path / "calls")
    else:
        pyarrow.parquet.write_table(calls, tmp_path / "calls", use_deprecated_int96_timestamps=writer == "spark")
    store = spinney.ingest(tmp_path / "g", [(8, 9)])
    versions = store.replay(tmp_path / "calls", time="at", every="1d", window="2d")
    assert [(row["time"], row["edges"]) for row in versions] == [(1704067200, 2), (1704153600, 3), (1704326400, 2)]


def test_a_store_is_backed_up_and_keeps_what_it_is_told_to(tmp_path):
    store = spinney.ingest(tmp_path / "g", [("ann", "bo")])
    store.tag("audit")
    store.apply(remove_vertices=["ann"])
    assert store.backup(tmp_path / "copy")["version"] == 1
    with pytest.warns(UserWarning, match="the tag `audit`"):
        store.compact(keep=1)
    assert store.delete_tag("audit") == 0
    store.compact(keep=1)
    store.backup(tmp_path / "copy")
    assert [row["version"] for row in spinney.open(tmp_path / "copy").history()] == [1]

    with pytest.raises(KeyError, match="no tag"):
        store.delete_tag("audit")
    with pytest.raises(ValueError, match="keep= must be"):
        store.compact(keep=0)
    with pytest.raises(ValueError, match="keep_from= or keep="):
        store.compact(1, keep=1)
    with pytest.raises(FileExistsError, match="no backup"):
        spinney.open(tmp_path / "copy").backup(tmp_path / "g")


def test_a_log_with_another_op_names_the_keyword_that_applies_it(tmp_path):
    store = spinney.ingest(tmp_path / "g", [("a", "b")])
    (tmp_path / "e.txt").write_text("1 2\n")
    store.replay(tmp_path / "e.txt", op="insert")
    with pytest.raises(ValueError, match="again=True"):
        store.replay(tmp_path / "e.txt", op="delete")
