"""`spinney.splink` beside Splink itself, on made-up people."""

import subprocess
import sys
from dataclasses import dataclass
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import spinney
import spinney.splink
import splink
import splink.comparison_library
from scipy.cluster import hierarchy
from splink.internals.clustering import cluster_pairwise_predictions_at_multiple_thresholds

FIELDS = ["first", "last", "city"]
THRESHOLD = 0.5


def people(rng, count, text_ids):
    """Records of 60 people, with a quarter of the cells wrong. Each table has the same ids, in no order."""
    person = rng.integers(60, size=count)
    ids = rng.permutation(count) * 3
    columns = {"unique_id": [f"r{number}" for number in ids] if text_ids else ids}
    for field in FIELDS:
        values = np.where(rng.random(count) < 0.25, rng.integers(200, size=count), person)
        columns[field] = [f"{field}{value}" for value in values]
    return pd.DataFrame(columns)


def comparison(field, m):
    return splink.comparison_library.ExactMatch(field).configure(
        m_probabilities=[m, 1 - m], u_probabilities=[0.02, 0.98]
    )


@dataclass
class Linkage:
    api: Any
    linker: Any
    tables: list[Any]
    predictions: Any
    # The columns that tell records apart.
    ids: list[str]


def link(link_type, text_ids=False):
    rng = np.random.default_rng(1)
    api = splink.DuckDBAPI()
    names = ["shop"] if link_type == "dedupe_only" else ["shop", "app"]
    tables = [api.register(people(rng, 150, text_ids), dataset_display_name=name) for name in names]
    settings = splink.SettingsCreator(
        link_type=link_type,
        probability_two_random_records_match=0.01,
        comparisons=[comparison(field, m) for field, m in zip(FIELDS, [0.6, 0.7, 0.8], strict=True)],
        blocking_rules_to_generate_predictions=[splink.block_on(field) for field in FIELDS],
    )
    linker = splink.Linker(tables, settings, log_level="ERROR")
    ids = ["unique_id"] if len(tables) == 1 else ["source_dataset", "unique_id"]
    return Linkage(api, linker, tables, linker.inference.predict(), ids)


@pytest.fixture(scope="module", params=["dedupe_only", "link_only", "link_and_dedupe"])
def linkage(request):
    return link(request.param)


def in_order(table, ids):
    frame = table.to_pandas() if isinstance(table, pa.Table) else table.as_pandas_dataframe()
    return frame.sort_values(ids).reset_index(drop=True)


def partition(labels):
    return pd.factorize(np.asarray(labels))[0].tolist()


@pytest.mark.parametrize(
    "cut", [{}, {"threshold_match_probability": THRESHOLD}, {"threshold_match_weight": 3}], ids=str
)
def test_the_clusters_are_splinks(linkage, cut):
    theirs = in_order(
        linkage.linker.clustering.cluster_pairwise_predictions_at_threshold(linkage.predictions, **cut), linkage.ids
    )
    ours = in_order(spinney.splink.clusters(linkage.predictions, linkage.tables, **cut), linkage.ids)
    assert 1 < theirs["cluster_id"].nunique() < len(theirs)
    assert partition(ours["cluster_id"]) == partition(theirs["cluster_id"])
    assert ours.drop(columns="cluster_id").to_dict("list") == theirs.drop(columns="cluster_id").to_dict("list")
    assert list(ours.columns) == list(theirs.columns)
    # Both take a cluster's first record, but with several datasets Splink orders integer ids as text.
    firsts = ours.groupby("cluster_id").first()
    assert [str(label) for label in firsts.index] == firsts[linkage.ids].astype(str).agg("-__-".join, axis=1).tolist()


@pytest.mark.parametrize("link_type", ["dedupe_only", "link_and_dedupe"])
def test_text_ids_give_splinks_cluster_ids(link_type):
    linkage = link(link_type, text_ids=True)
    theirs = linkage.linker.clustering.cluster_pairwise_predictions_at_threshold(linkage.predictions, THRESHOLD)
    ours = spinney.splink.clusters(linkage.predictions, linkage.tables, threshold_match_probability=THRESHOLD)
    assert in_order(ours, linkage.ids).to_dict("list") == in_order(theirs, linkage.ids).to_dict("list")


def load(linkage):
    return spinney.load(
        linkage.predictions.as_duckdbpyrelation(),
        source=[f"{column}_l" for column in linkage.ids],
        target=[f"{column}_r" for column in linkage.ids],
        weight="match_probability",
        maximum=True,
        vertices=spinney.splink.clusters(linkage.predictions, linkage.tables).select(linkage.ids),
    )


def test_the_bridges_are_splinks(linkage):
    clustering = linkage.linker.clustering
    clusters = clustering.cluster_pairwise_predictions_at_threshold(linkage.predictions, THRESHOLD)
    edges = clustering.compute_graph_metrics(linkage.predictions, clusters).edges.as_pandas_dataframe()
    ends = edges[edges["is_bridge"]][["composite_unique_id_l", "composite_unique_id_r"]].to_numpy()
    theirs = {frozenset(str(end).replace("-__-", "/") for end in pair) for pair in ends}
    ours = {frozenset(map(str, row.values())) for row in load(linkage).at_threshold(THRESHOLD).bridges().to_pylist()}
    assert ours == theirs and 0 < len(theirs) < len(edges)


def test_scipy_cuts_the_linkage_into_splinks_clusters(linkage):
    graph = load(linkage)
    names = [str(name) for name in graph.components()["vertex"].to_pylist()]
    flat = hierarchy.fcluster(graph.linkage_matrix(), 1 - THRESHOLD, "distance")
    theirs = linkage.linker.clustering.cluster_pairwise_predictions_at_threshold(linkage.predictions, THRESHOLD)
    theirs = theirs.as_pandas_dataframe()
    theirs.index = theirs[linkage.ids].astype(str).agg("/".join, axis=1)
    assert partition(flat) == partition(theirs["cluster_id"][names]) and len(flat) == len(theirs)


@pytest.mark.parametrize(("kind", "values"), [("probability", [0.9, 0.05, 0.0, 0.5]), ("weight", [2.5, 0, 10])])
def test_several_thresholds_give_splinks_columns(kind, values):
    linkage = link("dedupe_only")
    theirs = cluster_pairwise_predictions_at_multiple_thresholds(
        linkage.tables[0], linkage.predictions, linkage.api, "unique_id", **{f"match_{kind}_thresholds": values}
    )
    ours = spinney.splink.clusters(linkage.predictions, linkage.tables[0], **{f"threshold_match_{kind}": values})
    pd.testing.assert_frame_equal(in_order(ours.drop_columns(FIELDS), "unique_id"), in_order(theirs, "unique_id"))


@pytest.mark.parametrize("kind", ["duckdb", "pandas", "polars", "arrow", "parquet"])
def test_tables_come_in_any_form(linkage, kind, tmp_path):
    def convert(table):
        path = tmp_path / f"{table.physical_name}.parquet"
        table.as_duckdbpyrelation().write_parquet(str(path))
        readers = {"duckdb": duckdb.read_parquet, "pandas": pd.read_parquet, "polars": pl.read_parquet, "parquet": str}
        return table.as_pyarrow_table() if kind == "arrow" else readers[kind](str(path))

    cut = {"threshold_match_probability": [THRESHOLD, 0.99]}
    records = {table.dataset_display_name: convert(table) for table in linkage.tables}
    expected = spinney.splink.clusters(linkage.predictions, linkage.tables, **cut).to_pydict()
    assert spinney.splink.clusters(convert(linkage.predictions), records, **cut).to_pydict() == expected


RNG = np.random.default_rng(2)
IDS = {
    "sorted": np.arange(500),
    "narrow": RNG.permutation(500).astype(np.int16) - 250,
    "all of 64 bits": RNG.integers(-(2**63), 2**63, 500),
    "close and far": RNG.permutation(np.concatenate([np.arange(499), [2**63 - 1]])),
    "unsigned": RNG.integers(2**64, size=500, dtype=np.uint64),
    "digits": RNG.permutation(500).astype(str),
}


@pytest.mark.parametrize("datasets", [False, True])
@pytest.mark.parametrize("ids", IDS.values(), ids=IDS)
def test_each_record_gets_its_own_cluster(ids, datasets):
    """Rows 0 and 1 match, then 2 and 3, and so on up to 400."""
    records = pd.DataFrame({"unique_id": ids})
    if datasets:
        records["source_dataset"] = ["b", "a"] * 250
    sides = [records[start:400:2].reset_index(drop=True).add_suffix(side) for start, side in enumerate(["_l", "_r"])]
    found = spinney.splink.clusters(pd.concat(sides, axis=1), records)
    assert found["unique_id"].to_pylist() == ids.tolist()
    assert partition(found["cluster_id"]) == [row // 2 for row in range(400)] + list(range(200, 300))


@pytest.mark.parametrize("thresholds", [None, 0.4, [0.2, 0.5, 0.9]])
def test_records_that_fit_in_memory_get_the_clusters_of_those_that_do_not(thresholds, monkeypatch):
    rng = np.random.default_rng(3)
    ids = rng.integers(-(2**63), 2**63, 60_000)
    ends = {f"unique_id_{side}": rng.choice(ids, 50_000) for side in "lr"}
    pairs = pa.table(ends | {"match_probability": rng.integers(11, size=50_000) / 10})
    records = pa.table({"unique_id": np.concatenate([ids, ids[:100]])})
    by_row = spinney.splink.clusters(pairs, records, threshold_match_probability=thresholds)
    monkeypatch.setattr(spinney._native, "row_clusters", lambda *_: None)
    assert by_row == spinney.splink.clusters(pairs, records, threshold_match_probability=thresholds)


def test_more_records_than_the_memory_holds_are_clustered_on_disk():
    ids = np.arange(3_000_000)[::-1] * 7
    pairs = pa.table({"unique_id_l": ids[:10], "unique_id_r": ids[1:11]})
    assert spinney._native.row_clusters(ids.copy(), [0], spinney._data.resources("80M", 1, None, False)) is None
    found = spinney.splink.clusters(pairs, pa.table({"unique_id": ids}), memory="80M", threads=1)
    assert np.array_equal(found["cluster_id"], np.minimum(ids, ids[10]))


def test_a_score_meets_its_threshold_and_no_match_leaves_singletons():
    pairs = pa.table({"id_l": [1], "id_r": [2], "match_probability": np.array([0.9], np.float32)})

    def cluster(threshold):
        records = pa.table({"id": [2, 1, 3]})
        return spinney.splink.clusters(
            pairs, records, threshold_match_probability=threshold, unique_id_column_name="id"
        )

    assert cluster(0.9)["cluster_id"].to_pylist() == [1, 1, 3]
    assert cluster([0.1, 0.9])["cluster_p_0_9"].to_pylist() == [1, 1, 3]
    assert cluster(0.95)["cluster_id"].to_pylist() == [2, 1, 3]
    assert cluster([0.95, 1])["cluster_1_0"].to_pylist() == [2, 1, 3]


def test_tables_that_do_not_fit_are_refused():
    pairs = pd.DataFrame({"unique_id_l": [1], "unique_id_r": [5], "match_probability": [0.9]})
    linked = pairs.assign(source_dataset_l="a", source_dataset_r="b")
    records = pd.DataFrame({"unique_id": [1, 2]})
    refusals = [
        ("not among the records: 5", pairs, records, {}),
        ("not among the records: b-__-5", linked, {"a": records, "b": records}, {}),
        ("dict by dataset name", linked, [records, records], {}),
        ("no `source_dataset_l`", pairs, {"a": records, "b": records}, {}),
        ("no column `id`", pairs, records, {"unique_id_column_name": "id"}),
        ("is null", pairs, pd.DataFrame({"unique_id": [1, None]}), {}),
        ("is null in the predictions", pairs.assign(unique_id_r=pd.array([None], "Int64")), records, {}),
        ("already have", pairs, records.assign(cluster_id=0), {}),
        ("not both", pairs, records, {"threshold_match_probability": 0.5, "threshold_match_weight": 1}),
        ("from 0 to 1", pairs, records, {"threshold_match_probability": 5}),
    ]
    for message, predictions, tables, keywords in refusals:
        with pytest.raises(ValueError, match=message):
            spinney.splink.clusters(predictions, tables, **keywords)


def test_splink_is_not_imported():
    code = "import sys, spinney.splink; print(sorted({'splink', 'duckdb'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_tables_may_differ_in_letter_case_and_in_types():
    shop = pa.table({"unique_id": [1, 2], "Zip": [1000, 2000]})
    app = pa.table({"UNIQUE_ID": [1], "zip": ["N1"]})
    ends = {"Source_Dataset_L": ["app"], "Unique_Id_L": [1], "source_dataset_r": ["shop"], "unique_id_r": [2]}
    found = spinney.splink.clusters(pa.table(ends), {"shop": shop, "app": app})
    assert found["Zip"].to_pylist() == ["1000", "2000", "N1"]
    assert partition(found["cluster_id"]) == [0, 1, 1]
