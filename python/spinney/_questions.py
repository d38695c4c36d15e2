"""The questions about one version."""

from typing import Any, TypeAlias, overload

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from . import _columns, _native
from ._types import Unknown

Name = int | str
Names: TypeAlias = npt.NDArray[Any] | list[Any] | tuple[Any, ...] | pa.Array


class Questions:
    """The part of a `Snapshot` that answers questions."""

    _native: _native.Snapshot

    def _ask(self, question: str, u: Any, v: Any, unknown: Unknown) -> Any:
        if unknown not in ("raise", "null"):
            raise ValueError(f"unknown= is 'raise' or 'null', not {unknown!r}")
        single = [np.isscalar(end) for end in (u, v)]
        count = next((len(end) for end, alone in zip((u, v), single, strict=True) if not alone), 1)
        ends = [_columns.names([end] * count if alone else end) for end, alone in zip((u, v), single, strict=True)]
        if len(ends[0]) != len(ends[1]):
            raise ValueError(f"there are {len(ends[0])} first vertices and {len(ends[1])} second ones")
        answers = self._native.ask(question, ends, unknown == "null")
        if not all(single):
            return answers
        return answers[0].item() if isinstance(answers, np.ndarray) else answers[0]

    @overload
    def connected(self, u: Name, v: Name) -> bool: ...
    @overload
    def connected(self, u: Names | Name, v: Names | Name, *, unknown: Unknown = "raise") -> Any: ...
    def connected(self, u: Any, v: Any, *, unknown: Unknown = "raise") -> Any:
        """Whether a path joins two vertices."""
        return self._ask("connected", u, v, unknown)

    @overload
    def edge(self, u: Name, v: Name) -> bool: ...
    @overload
    def edge(self, u: Names | Name, v: Names | Name, *, unknown: Unknown = "raise") -> Any: ...
    def edge(self, u: Any, v: Any, *, unknown: Unknown = "raise") -> Any:
        """Whether an edge joins two vertices."""
        return self._ask("edge", u, v, unknown)

    @overload
    def bridge(self, u: Name, v: Name) -> bool: ...
    @overload
    def bridge(self, u: Names | Name, v: Names | Name, *, unknown: Unknown = "raise") -> Any: ...
    def bridge(self, u: Any, v: Any, *, unknown: Unknown = "raise") -> Any:
        """Whether an edge joins two vertices, and nothing else does."""
        return self._ask("bridge", u, v, unknown)

    @overload
    def biconnected(self, u: Name, v: Name) -> bool: ...
    @overload
    def biconnected(self, u: Names | Name, v: Names | Name, *, unknown: Unknown = "raise") -> Any: ...
    def biconnected(self, u: Any, v: Any, *, unknown: Unknown = "raise") -> Any:
        """Whether two vertices share a block."""
        return self._ask("biconnected", u, v, unknown)

    @overload
    def cut_vertex(self, u: Name) -> bool: ...
    @overload
    def cut_vertex(self, u: Names, *, unknown: Unknown = "raise") -> Any: ...
    def cut_vertex(self, u: Any, *, unknown: Unknown = "raise") -> Any:
        """Whether removing a vertex would split its component."""
        return self._ask("cut_vertex", u, u, unknown)

    @overload
    def component(self, u: Name) -> Name: ...
    @overload
    def component(self, u: Names, *, unknown: Unknown = "raise") -> Any: ...
    def component(self, u: Any, *, unknown: Unknown = "raise") -> Any:
        """The label of a vertex's component."""
        return self._ask("component", u, u, unknown)

    @overload
    def id(self, u: Name) -> int: ...
    @overload
    def id(self, u: Names, *, unknown: Unknown = "raise") -> Any: ...
    def id(self, u: Any, *, unknown: Unknown = "raise") -> Any:
        """The id of a vertex's component, in a store that keeps ids."""
        return self._ask("id", u, u, unknown)

    @overload
    def find(self, id: int) -> Name | None: ...
    @overload
    def find(self, id: Names, *, unknown: Unknown = "raise") -> Any: ...
    def find(self, id: Any, *, unknown: Unknown = "raise") -> Any:
        """The label of the component that an id is of, or leads on to if retired; None if its vertices had gone."""
        return self._ask("find", id, id, unknown)

    @overload
    def size(self, u: Name) -> int: ...
    @overload
    def size(self, u: Names, *, unknown: Unknown = "raise") -> Any: ...
    def size(self, u: Any, *, unknown: Unknown = "raise") -> Any:
        """The number of vertices in a vertex's component."""
        return self._ask("size", u, u, unknown)

    @overload
    def members(self, u: Name) -> list[Name]: ...
    @overload
    def members(self, u: Names, *, unknown: Unknown = "raise") -> Any: ...
    def members(self, u: Any, *, unknown: Unknown = "raise") -> Any:
        """The vertices of a vertex's component, in name order. Keys are left out."""
        return self._ask("members", u, u, unknown)

    @overload
    def neighbours(self, u: Name) -> list[Name]: ...
    @overload
    def neighbours(self, u: Names, *, unknown: Unknown = "raise") -> Any: ...
    def neighbours(self, u: Any, *, unknown: Unknown = "raise") -> Any:
        """The vertices one edge away, in name order."""
        return self._ask("neighbours", u, u, unknown)

    @overload
    def bottleneck(self, u: Name, v: Name) -> float | None: ...
    @overload
    def bottleneck(self, u: Names | Name, v: Names | Name, *, unknown: Unknown = "raise") -> Any: ...
    def bottleneck(self, u: Any, v: Any, *, unknown: Unknown = "raise") -> Any:
        """The threshold at which two vertices join; None if they are apart, or are one vertex."""
        return self._ask("bottleneck", u, v, unknown)

    @overload
    def path(self, u: Name, v: Name) -> list[Name] | None: ...
    @overload
    def path(self, u: Names | Name, v: Names | Name, *, unknown: Unknown = "raise") -> Any: ...
    def path(self, u: Any, v: Any, *, unknown: Unknown = "raise") -> Any:
        """The names along the forest's path from `u` to `v`; None if they are apart."""
        return self._ask("path", u, v, unknown)

    @overload
    def route(self, u: Name, v: Name) -> list[Name] | None: ...
    @overload
    def route(self, u: Names | Name, v: Names | Name, *, unknown: Unknown = "raise") -> Any: ...
    def route(self, u: Any, v: Any, *, unknown: Unknown = "raise") -> Any:
        """The names along a path from `u` to `v` with the fewest edges; None if they are apart."""
        return self._ask("route", u, v, unknown)
