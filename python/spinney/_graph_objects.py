"""Reads the graphs of NetworkX and igraph, which are told by their methods so that neither is imported."""

import numbers
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class GraphObject:
    vertices: list[Any]
    sources: list[Any]
    targets: list[Any]
    # None if no edge has the attribute.
    weights: list[Any] | None
    is_multigraph: bool
    is_directed: bool


def read(data: Any, attribute: str | None) -> GraphObject | None:
    """None if it is neither. An edge that lacks the `attribute` weighs 1, as it does in NetworkX."""
    # A pandas frame has its columns as attributes, so the class is asked.
    if hasattr(type(data), "is_multigraph") and hasattr(type(data), "nbunch_iter"):
        names = dict(zip(data, _names(list(data)), strict=True))
        vertices, is_multigraph = list(names.values()), data.is_multigraph()
        edges = [(names[u], names[v], own.get(attribute)) for u, v, own in data.edges(data=True)]
    elif hasattr(type(data), "get_edgelist") and hasattr(type(data), "has_multiple"):
        vertices = _names(data.vs["name"]) if "name" in data.vs.attributes() else list(range(data.vcount()))
        if len(set(vertices)) < len(vertices):
            raise ValueError("two of the graph's vertices have one name; delete vs['name'] to name them by number")
        is_multigraph = data.has_multiple()
        weights = data.es[attribute] if attribute in data.es.attributes() else [None] * data.ecount()
        edges = [(vertices[u], vertices[v], own) for (u, v), own in zip(data.get_edgelist(), weights, strict=True)]
    else:
        return None
    is_weighted = any(weight is not None for _, _, weight in edges)
    return GraphObject(
        vertices=vertices,
        sources=[edge[0] for edge in edges],
        targets=[edge[1] for edge in edges],
        weights=[1 if edge[2] is None else edge[2] for edge in edges] if is_weighted else None,
        is_multigraph=is_multigraph,
        is_directed=data.is_directed(),
    )


def _names(nodes: list[Any]) -> list[Any]:
    """A node that is no integer, such as a grid's `(0, 1)`, is named by its text."""
    return [int(node) if isinstance(node, numbers.Integral) else str(node) for node in nodes]
