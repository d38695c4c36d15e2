"""Supply and outages, and graphs of other libraries."""

import subprocess
import sys
import urllib.request

import igraph
import networkx as nx
import pandas as pd
import pytest
import spinney

RING = [("plant", "a"), ("a", "b"), ("b", "plant"), ("b", "c"), ("c", "d")]


def rows(table):
    return [tuple(row.values()) for row in table.to_pylist()]


def test_sources_load_and_cases_take_any_form(tmp_path):
    graph = spinney.load(RING)
    (tmp_path / "sources.txt").write_text("plant\n")
    listed = [("ring", "a", "b"), ("bus", "b", None), ("ring", "b", "plant")]
    mapped = {"ring": [("a", "b"), ("b", "plant")], "bus": ["b"]}
    for cases, sources, load in [
        (listed, ["plant"], {"b": 1, "d": 2.5}),
        (mapped, tmp_path / "sources.txt", pd.Series({"b": 1, "d": 2.5})),
        (pd.DataFrame(listed, columns=["case", "source", "target"]), {"plant"}, [("b", 1), ("d", 2.5)]),
    ]:
        assert rows(graph.outages(cases, sources=sources, load=load)) == [("ring", 3, 3.5), ("bus", 2, 2.5)]
    assert rows(graph.outages(listed, stream=True).read_all()) == [("ring", 2), ("bus", 2)]
    assert rows(graph.outages([])) == []
    assert rows(graph.weak_points(sources=["plant"]))[0] == ("plant", None, 4)
    assert rows(graph.cut_pairs()) == [("a", "b", 0), ("a", "plant", 0), ("b", "plant", 0)]
    assert graph.route("plant", ["d", "plant"]) == [["plant", "b", "c", "d"], ["plant"]]
    with pytest.raises(ValueError, match="row 2: the graph has no vertex `x`"):
        graph.unsupplied(["plant", "x"])
    with pytest.raises(ValueError, match="sources="):
        graph.weak_points(load={"a": 1})


def test_supply_over_versions_in_the_report_and_on_the_server(tmp_path):
    store = spinney.ingest(tmp_path / "g", RING)
    store.apply(delete=[("c", "d")])
    assert rows(store.changes("unsupplied", sources=["plant"])) == [(1, "new", "d")]
    assert rows(store.snapshot().diff(store.snapshot(0), "unsupplied", sources=["plant"])) == [("gone", "d")]
    assert rows(store.changes("unsupplied", sources=["plant"], load={"d": 7})) == [(1, "new", "d", 7)]
    assert rows(store.snapshot().unsupplied(["plant"], load={"a": 1})) == [("d", 0)]
    store.snapshot().report(tmp_path / "r.html", sources=["plant"], load={"d": 7})
    assert "Load cut off" in (tmp_path / "r.html").read_text()
    with spinney.serve(tmp_path / "g", sources=["plant"]) as server:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert opener.open(server.url + "export/unsupplied").read() == b"vertex\nd\n"


def test_quiet_days_make_versions(tmp_path):
    calls = pd.DataFrame({"source": ["a", "x"], "target": ["b", "y"], "at": ["2024-01-01", "2024-01-04"]})
    versions = spinney.init(tmp_path / "g").replay(calls, time="at", every="1d", window="2d", fill=True)
    assert [version["edges"] for version in versions] == [1, 1, 0, 1]


@pytest.mark.filterwarnings("error")
def test_graphs_of_networkx_are_taken_as_they_are():
    graph = nx.Graph([(1, 2, {"weight": 0.5, "km": 3}), (2, "NA", {"km": 4})])
    graph.add_node((0, 1))
    assert rows(spinney.load(graph).edges()) == [("1", "2", 0.5), ("2", "NA", 1.0)]
    assert rows(spinney.minimum_spanning_forest(graph, weight="km")) == [("1", "2", 3), ("2", "NA", 4)]
    assert ("(0, 1)", "(0, 1)") in rows(spinney.connected_components(graph))
    assert not spinney.load(graph, weight=False).summary()["weighted"]
    assert spinney.load(nx.empty_graph(3)).summary()["vertices"] == 3
    with pytest.raises(ValueError, match="'length'"):
        spinney.load(graph, weight="length")
    circuits = nx.MultiGraph([(1, 2), (1, 2), (2, 3)])
    for multigraph in (circuits, circuits.to_directed()):
        assert rows(spinney.load(multigraph).bridges()) == [(2, 3)]
        assert spinney.load(multigraph, parallel=False).summary()["bridges"] == 2


@pytest.mark.filterwarnings("error")
def test_graphs_of_igraph_are_taken_as_they_are():
    graph = igraph.Graph(4, [(0, 1), (1, 0), (1, 2)], edge_attrs={"weight": [2, 3, 4]})
    assert rows(spinney.load(graph).edges()) == [(0, 1, 2), (0, 1, 3), (1, 2, 4)]
    graph.vs["name"] = list("abcd")
    assert rows(spinney.connected_components(graph)) == [("a", "a"), ("b", "a"), ("c", "a"), ("d", "d")]
    graph.vs["name"] = list("abca")
    with pytest.raises(ValueError, match="one name"):
        spinney.load(graph)


def test_neither_library_is_imported():
    code = "import sys, spinney; spinney.load([(1, 2)]); assert not {'networkx', 'igraph'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
