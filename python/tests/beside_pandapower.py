"""Outages against `pandapower.topology`. It needs an older pandas, so `.ci/test` gives it an environment of its own."""

import itertools
import random

import networkx as nx
import pandapower.networks
import pandapower.topology
import pytest
import spinney


@pytest.mark.filterwarnings("ignore")
def test_the_unsupplied_buses_are_those_of_pandapower():
    net = pandapower.networks.case300()
    grid = pandapower.topology.create_nxgraph(net)
    sources, branches = list(net.ext_grid.bus), list(grid.edges(keys=True))
    rng = random.Random(1)
    adjacent = [pair for bus in grid for pair in itertools.combinations(grid.edges(bus, keys=True), 2)]
    cases = (
        [[branch] for branch in branches] + rng.sample(adjacent, 300) + [rng.sample(branches, 2) for _ in range(300)]
    )
    snapshot = spinney.load(grid, weight=False)
    listed = {number: [branch[:2] for branch in case] for number, case in enumerate(cases)}
    table = snapshot.outages(listed, sources=sources, load=net.load[["bus", "p_mw"]])
    found = [tuple(row.values()) for row in table.to_pylist()]
    for (number, count, load), case in zip(found, cases, strict=True):
        after = nx.restricted_view(grid, [], case)
        dark = pandapower.topology.unsupplied_buses(net, mg=after, slacks=set(sources))
        assert (count, load) == (len(dark), pytest.approx(net.load.p_mw[net.load.bus.isin(dark)].sum()))
        unsupplied = snapshot.with_updates(delete=listed[number]).unsupplied(sources)
        assert set(unsupplied["vertex"].to_pylist()) == dark
    assert sum(count > 0 for _, count, _ in found) > 200
