"""Splink's table of clusters, from its predictions and the records. Splink itself is not imported."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from . import _data, _tables, _unstored
from ._splink import by_row, ids, tables
from ._types import GraphKeywords, Path, Thresholds

__all__ = ["clusters"]

_SCORE = "match_probability"


def clusters(
    predictions: Any,
    records: Any,
    *,
    threshold_match_probability: Thresholds | None = None,
    threshold_match_weight: Thresholds | None = None,
    unique_id_column_name: str = "unique_id",
    source_dataset_column_name: str = "source_dataset",
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
) -> pa.Table:
    """`cluster_id` and the records' columns, with a row for each record, in their order.

    A table is a Splink DataFrame, a DuckDB relation, a pandas, Polars or PyArrow table, or a Parquet path. `records`
    is one, a list, or a dict by dataset name. With no threshold, every prediction is a match. A list of thresholds
    gives a column for each after those of the records, such as `cluster_p_0_9` or `cluster_mw_5`.

    A cluster's id is its smallest record id, or with several datasets `dataset-__-id`. `memory` caps the engine; the
    records and the result come on top.
    """
    cuts = _cuts(threshold_match_probability, threshold_match_weight)
    thresholds = sorted({cut for cut in cuts.values() if cut is not None})
    # The records come first, since a DuckDB connection has one stream at a time.
    rows = tables.concatenated(records, source_dataset_column_name, unique_id_column_name)
    pairs = tables.Source(predictions, "the predictions")
    columns = [unique_id_column_name]
    if tables.spelled(f"{source_dataset_column_name}_l", pairs.names) in pairs.names:
        columns.insert(0, source_dataset_column_name)
    elif tables.count(records) > 1:
        raise ValueError(
            f"there are several tables of records, and the predictions have no `{source_dataset_column_name}_l`; "
            "name the column with source_dataset_column_name="
        )
    tables.require_columns("the records", rows.column_names, columns)
    if taken := cuts.keys() & rows.column_names:
        raise ValueError(f"the records already have a column `{min(taken)}`; rename it or drop it")
    naming = ids.naming(rows.select(columns))

    edges = _edges(pairs, columns, naming, thresholds)
    how: GraphKeywords = {"names": "exact", "memory": memory, "threads": threads, "temp_dir": temp_dir}
    labels = by_row.labels(edges, naming, thresholds, _data.resources(memory, threads, temp_dir, bcc=False))
    if labels is None:
        labels = _labels_by_name(edges, naming, thresholds, how)

    for heading, cut in cuts.items():
        column = naming.cluster_ids(labels[0 if cut is None else thresholds.index(cut)])
        rows = rows.add_column(0 if heading == "cluster_id" else rows.num_columns, heading, column)
    return rows


def _labels_by_name(
    edges: pa.RecordBatchReader, naming: ids.Naming, thresholds: list[float], how: GraphKeywords
) -> list[Any]:
    """Each column of labels, for names of any type and number. A record that is in no pair is its own label."""
    if len(thresholds) > 1:
        found = _unstored.clusters(edges, thresholds, maximum=True, **how)
    else:
        found = _unstored.connected_components(edges, **how)
    vertices, *labels = (column.cast(naming.names.type) for column in found.columns)
    rows = pc.index_in(naming.names, value_set=vertices)
    is_record = np.zeros(len(vertices), bool)
    is_record[rows.drop_null().to_numpy()] = True
    if not is_record.all():
        raise ids.unknown_record(naming.cluster_ids(vertices.slice(int(is_record.argmin()), 1))[0])
    return [pc.coalesce(column.take(rows), naming.names) for column in labels]


def _cuts(probabilities: Any, weights: Any) -> dict[str, float | None]:
    """Each column of clusters by its heading, with the least probability of a match."""
    if probabilities is not None and weights is not None:
        raise ValueError("give threshold_match_probability= or threshold_match_weight=, not both")
    is_weight = weights is not None
    given = weights if is_weight else probabilities
    if given is None:
        return {"cluster_id": None}
    if not _tables.are_several(given):
        return {"cluster_id": _probability(_numbers([given])[0], is_weight)}
    values = sorted(set(_numbers(given)))
    cuts: dict[str, float | None] = {_heading(value, is_weight): _probability(value, is_weight) for value in values}
    if not values or len(cuts) < len(values):
        raise ValueError("give one or more thresholds, which differ within six decimal places")
    return cuts


def _numbers(values: Iterable[Any]) -> list[float]:
    return [float(_tables.threshold_text(value)) for value in values]


def _probability(value: float, is_weight: bool) -> float:
    if is_weight:
        # A match weight is the binary logarithm of the odds. Beyond 53 the probability is 1.
        odds: float = 2.0 ** min(value, 100)
        value = odds / (1 + odds)
    if not 0 <= value <= 1:
        raise ValueError(f"a probability is from 0 to 1, not {value}; for a weight, use threshold_match_weight=")
    return value


def _heading(value: float, is_weight: bool) -> str:
    if not is_weight and value in (0, 1):
        return f"cluster_{value:.0f}_0"
    digits = f"{value:.6f}".rstrip("0").rstrip(".").replace(".", "_")
    return f"cluster_{'mw' if is_weight else 'p'}_{digits}"


def _edges(
    pairs: tables.Source, columns: list[str], naming: ids.Naming, thresholds: list[float]
) -> pa.RecordBatchReader:
    """The predictions that meet the lowest threshold, with their scores if there are others."""
    left = [f"{column}_l" for column in columns]
    right = [f"{column}_r" for column in columns]
    batches = pairs.batches([*left, *right, _SCORE] if thresholds else [*left, *right])
    fields = {"source": naming.names.type, "target": naming.names.type}
    if len(thresholds) > 1:
        fields["weight"] = batches.schema.field(_SCORE).type
    schema = pa.schema(fields)

    def converted() -> Iterator[pa.RecordBatch]:
        for batch in batches:
            if thresholds:
                scores = batch[_SCORE]
                least = pa.scalar(thresholds[0], pa.float32() if scores.type == pa.float32() else pa.float64())
                batch = batch.filter(pc.greater_equal(scores, least))
            ends = [naming.encode(batch.select(side)) for side in (left, right)]
            yield pa.record_batch([*ends, batch[_SCORE]] if "weight" in fields else ends, schema=schema)

    return pa.RecordBatchReader.from_batches(schema, converted())
