"""Labels records that have integer names and fit in memory. The engine knows them by their rows."""

from typing import Any

import numpy as np
import pyarrow as pa

from .. import _native
from .._types import Settings
from .ids import Naming, unknown_record


def labels(edges: pa.RecordBatchReader, naming: Naming, thresholds: list[float], limits: Settings) -> list[Any] | None:
    """A column of labels for each rising threshold, or one column if there is no threshold.

    Returns None, having read no edge, if the names are not integers or do not fit in memory.
    """
    if not pa.types.is_integer(naming.names.type):
        return None
    has_scores = "weight" in edges.schema.names
    if has_scores and edges.schema.field("weight").type == pa.float32():
        thresholds = [float(np.float32(threshold)) for threshold in thresholds]
    clusters = _native.row_clusters(naming.names.to_numpy(), thresholds or [0], limits)
    if clusters is None:
        return None
    for batch in edges:
        if batch["source"].null_count or batch["target"].null_count:
            raise ValueError("an id is null in the predictions; fill it or drop those rows")
        scores = batch["weight"].cast(pa.float64()).to_numpy() if has_scores else None
        unknown = clusters.add(batch["source"].to_numpy(), batch["target"].to_numpy(), scores)
        if unknown is not None:
            raise unknown_record(naming.cluster_ids(pa.array([unknown], pa.int64()))[0])
    columns = [np.empty(len(naming.names), np.int64) for _ in thresholds or [0]]
    clusters.finish(columns[::-1])
    return [pa.array(column) for column in columns]
