"""What each version changed, and ids in the store."""

import threading

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import spinney


def rows(table):
    return [tuple(row.values()) for row in table.to_pylist()]


@pytest.fixture
def store(tmp_path):
    store = spinney.ingest(tmp_path / "g", [(1, 2), (2, 3), (4, 5)], ids=True)
    store.apply(insert=[(3, 4)])
    store.apply(delete=[(1, 2)], add_vertices=[9])
    return store


def test_changes_are_a_table_a_stream_or_a_file(store, tmp_path):
    ids = store.changes("ids")
    assert ids.schema.types[2:] == [pa.int64()] * 3
    assert rows(ids) == [(1, "merge", 4, 2, 1), (1, "merge", 5, 2, 1), (2, "split", 1, 1, 3), (2, "new", 9, None, 4)]
    assert store.changes("ids", stream=True).read_all() == ids
    assert rows(store.changes("bridges", since=1)) == [(2, "gone", 1, 2)]
    assert rows(store.changes("cut_vertices", at=1)) == [(1, "new", 3), (1, "new", 4)]
    assert store.changes("ids", output=tmp_path / "ids.parquet") is None
    assert rows(pyarrow.parquet.read_table(tmp_path / "ids.parquet")) == rows(ids)
    assert rows(store.snapshot(2).diff(store.snapshot(1), "bridges")) == [("new", 1, 2)]
    store.compact(keep=1)
    for stream in (False, True):
        with pytest.raises(KeyError, match="dropped"):
            store.changes("ids", since=0, stream=stream)
    with pytest.raises(ValueError, match="choose one of"):
        store.changes("edges")


def test_a_follower_waits_beside_the_writer_and_stops_when_dropped(store):
    reader = store.changes("ids", since=2, follow=True)
    threading.Timer(0.05, lambda: store.apply(add_vertices=["x"])).start()
    assert rows(reader.read_next_batch()) == [(3, "new", "x", None, 5)]
    del reader
    assert store.snapshot().id("x") == 5


def test_ids_are_a_table_and_two_questions(store):
    now = store.snapshot()
    assert rows(now.ids()) == [(1, 3), (2, 1), (3, 1), (4, 1), (5, 1), (9, 4)]
    assert (now.id(5), now.find(2)) == (1, 2)
    assert now.id(np.array([1, 9])).tolist() == [3, 4]
    assert now.find(now.ids()["id"]) == [1, 2, 2, 2, 2, 9]
    with pytest.raises(KeyError, match="77"):
        now.find(77)


@pytest.mark.parametrize(
    "previous", [{1: 70, 4: 50}, pd.Series({1: 70, 4: 50}), pa.table({"v": [1, 4], "id": [70, 50]})]
)
def test_earlier_ids_come_from_any_table(tmp_path, previous):
    edges = [(1, 2), (4, 5), (6, 7)]
    later = spinney.ingest(tmp_path / "later", edges)
    with pytest.raises(ValueError, match="ids=True"):
        later.compact(previous=previous)
    later.compact(ids=True, previous=previous)
    for store in (later, spinney.ingest(tmp_path / "g", edges, ids=True, previous=previous)):
        assert store.snapshot().id([2, 5, 7]).tolist() == [70, 50, 71]


def test_an_unknown_name_may_give_null(store):
    now = store.snapshot()
    assert now.id([1, 8], unknown="null") == [3, None]
    assert now.component([8, 3], unknown="null") == [None, 2]
    assert now.connected([2, 2, 8], [3, 1, 1], unknown="null") == [True, False, None]
    assert now.neighbours([9, 8], unknown="null") == [[], None]
    assert now.find([77, 4], unknown="null") == [None, 9]
    with pytest.raises(KeyError):
        now.size([1, 8])
    with pytest.raises(ValueError, match="unknown="):
        now.size([1], unknown="skip")


def test_the_history_goes_to_a_file(store, tmp_path):
    versions = store.history(output=tmp_path / "versions.parquet")
    table = pyarrow.parquet.read_table(tmp_path / "versions.parquet")
    assert table["components"].to_pylist() == [version["components"] for version in versions] == [2, 1, 3]
