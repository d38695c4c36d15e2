"""Components, spanning forests and biconnectivity of huge, changing graphs."""

from ._snapshot import Snapshot
from ._store import Store, Summary, connected_components, ingest, minimum_spanning_forest, open

__all__ = ["Snapshot", "Store", "Summary", "connected_components", "ingest", "minimum_spanning_forest", "open"]
