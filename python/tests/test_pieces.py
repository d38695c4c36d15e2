"""Where a table goes, and the part of it that is asked for."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import spinney

EDGES = {"source": ["a", "x", "y", "x", "z"], "target": ["b", "y", "z", "z", "w"], "weight": [1.5, 2, 3, 4, 5]}
TABLES = "components two_edge_components duplicates cluster_stats linkage forest msf edges bridges cut_vertices blocks"


@pytest.fixture
def graph():
    return spinney.load(pa.table(EDGES))


@pytest.mark.parametrize("name", [*TABLES.split(), "weak_points", "clusters", "diff"])
def test_every_table_goes_to_a_file_or_a_stream(graph, name, tmp_path):
    arguments = {"clusters": [3], "diff": [graph.with_updates(delete=[("a", "b")]), "components"]}.get(name, [])
    table = getattr(graph, name)
    whole = table(*arguments).to_pylist()
    assert whole
    assert table(*arguments, stream=True).read_all().to_pylist() == whole
    assert table(*arguments, output=tmp_path / "t.parquet") is None
    assert pq.read_table(tmp_path / "t.parquet").to_pylist() == whole
    with pytest.raises(ValueError, match="one place"):
        table(*arguments, output=tmp_path / "t.csv", stream=True)
    with pytest.raises(TypeError, match="outptu"):
        table(*arguments, outptu="t.csv")


def test_a_dropped_stream_leaves_the_snapshot_and_its_other_streams_working():
    graph = spinney.load(np.arange(600_000).reshape(-1, 2))
    dropped, kept = graph.edges(stream=True), graph.edges(stream=True)
    dropped.read_next_batch()
    del dropped
    assert kept.read_all().num_rows == graph.edges().num_rows == 300_000


def test_a_component_comes_out_for_numpy_and_scipy(graph, tmp_path):
    assert graph.components(component="b")["vertex"].to_pylist() == ["a", "b"]
    with pytest.raises(KeyError, match="no vertex"):
        graph.edges(component="q")
    for file in "e.npy", "e.mtx":
        graph.edges(component="largest", relabel=tmp_path / "numbers.parquet", output=tmp_path / file)
    assert pq.read_table(tmp_path / "numbers.parquet").to_pydict() == {"vertex": list("wxyz"), "number": [0, 1, 2, 3]}
    rows = np.load(tmp_path / "e.npy")
    assert rows.tolist() == [[0, 3, 5], [1, 2, 2], [1, 3, 4], [2, 3, 3]]
    matrix = scipy.io.mmread(tmp_path / "e.mtx").toarray()
    assert matrix.tolist() == [[0, 0, 0, 5], [0, 0, 2, 4], [0, 2, 0, 3], [5, 4, 3, 0]]


def test_a_forest_with_no_store_takes_the_same_keywords():
    reader = spinney.minimum_spanning_forest(pa.table(EDGES), maximum=True, component="x", stream=True)
    assert reader.read_all()["weight"].to_pylist() == [5, 4, 3]
