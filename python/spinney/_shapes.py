"""Warns of plain Python objects that may hold a graph in another way than they are read."""

import collections
import itertools
from typing import Any

from ._types import Settings
from ._warnings import warn

# The rows, or the cells of a column, that are looked at.
_SAMPLED = 1000


def gives_any(how: Settings, *fields: str) -> bool:
    return any(how.get(field) for field in fields)


def doubt_rows(data: Any, how: Settings) -> None:
    """Looks at a tuple that is read as columns, or a list that is read as rows."""
    if isinstance(data, tuple) and all(isinstance(item, tuple) and len(item) in (2, 3) for item in data):
        warn(
            "the data: a tuple is read as columns, so its first item has the sources and its second the targets; "
            "pass list(data) if each item is an edge, or source='1', target='2' if not"
        )
    is_weight_guessed = isinstance(data, list) and not gives_any(how, "weight", "unweighted")
    if is_weight_guessed and _numbers_parallel_edges(data[:_SAMPLED]):
        warn(
            "the data: the third column was taken as the weight, but numbers each pair's edges, as a MultiGraph's "
            "keys do; pass weight=False to leave it out, or weight='3' to keep it"
        )


def _numbers_parallel_edges(rows: list[Any]) -> bool:
    earlier: collections.Counter[frozenset[str]] = collections.Counter()
    for row in rows:
        ends = frozenset(map(str, row[:2]))
        if len(row) != 3 or type(row[2]) is not int or row[2] != earlier[ends]:
            return False
        earlier[ends] += 1
    return len(rows) > 1


def doubt_neighbour_lists(data: Any, how: Settings) -> None:
    """Looks at a dict that is read as columns."""
    if not isinstance(data, dict) or gives_any(how, "source", "target", "id"):
        return
    names = set(map(str, data))
    lists = (values for values in itertools.islice(data.values(), _SAMPLED) if isinstance(values, list | tuple | set))
    cells = [str(cell) for values in lists for cell in itertools.islice(values, _SAMPLED // 10)]
    if 2 * sum(cell in names for cell in cells) > len(cells):
        warn(
            "the data: a dict is read as columns, but its keys are among its values; if it lists neighbours, pass "
            "[(u, v) for u in data for v in data[u]], and if not, name the ends with source= and target="
        )
