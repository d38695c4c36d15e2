"""Components, spanning forests and biconnectivity of huge, changing graphs."""

from ._server import Server, serve
from ._snapshot import Snapshot
from ._store import Store, ingest, init, open
from ._types import Summary
from ._unstored import annotate, clusters, connected_components, duplicates, load, minimum_spanning_forest

__all__ = [
    "Server",
    "Snapshot",
    "Store",
    "Summary",
    "annotate",
    "clusters",
    "connected_components",
    "duplicates",
    "ingest",
    "init",
    "load",
    "minimum_spanning_forest",
    "open",
    "serve",
]
