"""Reads the graphs of NetworkX and igraph, which are told by their methods so that neither is imported."""

import numbers
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class GraphObject:
    vertices: list[Any]
    # Each is its two ends and its attribute, or None if it lacks that.
    edges: list[tuple[Any, Any, Any]]
    is_multigraph: bool
    is_directed: bool


def read(data: Any, attribute: str | None) -> GraphObject | None:
    """None if it is neither."""
    # A pandas frame has its columns as attributes, so the class is asked.
    if hasattr(type(data), "is_multigraph") and hasattr(type(data), "nbunch_iter"):
        names = dict(zip(data, _names(list(data)), strict=True))
        edges = [(names[u], names[v], own.get(attribute)) for u, v, own in data.edges(data=True)]
        return GraphObject(list(names.values()), edges, data.is_multigraph(), data.is_directed())
    if hasattr(type(data), "get_edgelist") and hasattr(type(data), "has_multiple"):
        vertices = _names(data.vs["name"]) if "name" in data.vs.attributes() else list(range(data.vcount()))
        if len(set(vertices)) < len(vertices):
            raise ValueError("two of the graph's vertices have one name; delete vs['name'] to name them by number")
        weights = data.es[attribute] if attribute in data.es.attributes() else [None] * data.ecount()
        edges = [(vertices[u], vertices[v], own) for (u, v), own in zip(data.get_edgelist(), weights, strict=True)]
        return GraphObject(vertices, edges, data.has_multiple(), data.is_directed())
    return None


def _names(nodes: list[Any]) -> list[Any]:
    """A node that is no integer, such as a grid's `(0, 1)`, is named by its text."""
    return [int(node) if isinstance(node, numbers.Integral) else str(node) for node in nodes]
