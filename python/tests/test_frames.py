"""Data in memory: the rules and warnings of files, nulls, and each library's column types."""

import decimal
import uuid
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
import spinney

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

U, V = [1, 2, 3, 3, 8], [2, 3, 1, 4, 9]
EDGES = [(1, 2), (1, 3), (2, 3), (3, 4), (8, 9)]
SPLINK = {
    "source_dataset_l": ["a", "a"],
    "unique_id_l": [1, 2],
    "source_dataset_r": ["b", "b"],
    "unique_id_r": [2, 3],
}
KINDS = {
    "dict": dict,
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "arrow": pa.table,
    "stream": lambda columns: pa.table(columns).to_reader(1),
    "records": lambda columns: pd.DataFrame(columns).to_records(index=False),
}


def rows(table):
    return list(zip(*table.to_pydict().values(), strict=True))


def vertices(data, **how):
    return spinney.connected_components(data, **how)["vertex"].to_pylist()


@pytest.fixture(params=KINDS.values(), ids=KINDS.keys())
def kind(request):
    return request.param


@pytest.fixture(params=["ingest", "apply"])
def stored(request, tmp_path):
    """Reads data into a new store by either call, and gives the snapshot."""
    paths = (tmp_path / str(number) for number in range(100))

    def read(data, **how):
        if request.param == "ingest":
            return spinney.ingest(next(paths), data, **how).snapshot()
        store = spinney.ingest(next(paths), [])
        store.apply(data, **how)
        return store.snapshot()

    return read


def test_ends_are_found_by_how_their_names_pair_up(kind, stored):
    lines = {"name": [f"L{at}" for at in range(5)], "bus0": U, "bus1": V}
    assert rows(stored(kind(lines)).edges()) == EDGES


def test_a_doubtful_guess_warns_as_for_a_file_and_the_advice_works(kind, stored, tmp_path):
    table = {"when": [1_600_000_000 + 20 * at for at in range(5)], "this": U, "that": V}
    pd.DataFrame(table).to_csv(tmp_path / "t.csv", index=False)
    with pytest.warns(UserWarning) as from_file:
        spinney.connected_components(tmp_path / "t.csv")
    with pytest.warns(UserWarning, match="source='this' target='that'") as from_memory:
        stored(kind(table))
    assert str(from_memory[0].message).split(": ", 1)[1] == str(from_file[0].message).split(": ", 1)[1]
    assert from_memory[0].filename == __file__
    assert rows(stored(kind(table), source="this", target="that").edges()) == EDGES


def test_ids_in_two_datasets_are_refused_and_the_advice_works(kind, stored):
    with pytest.raises(ValueError, match="source='source_dataset_l,unique_id_l'"):
        stored(kind(SPLINK))
    apart = stored(kind(SPLINK), source="source_dataset_l,unique_id_l", target=["source_dataset_r", "unique_id_r"])
    assert rows(apart.edges()) == [("a/1", "b/2"), ("a/2", "b/3")]


def test_null_ends_are_refused_or_lone_or_skipped(kind, stored):
    table = {"src": ["a", "c", "d"], "dst": ["b", None, "NA"]}
    with pytest.raises(ValueError, match=r"column `dst`, row 2: .*null=''.*skip_bad_rows=True"):
        stored(kind(table))
    assert rows(stored(kind(table), null="NA").components()) == [("a", "a"), ("b", "a"), ("c", "c"), ("d", "d")]
    with pytest.warns(UserWarning, match="null='NA'"):
        stored(kind(table), skip_bad_rows=True)
    assert set(rows(stored(kind(table), skip_bad_rows=True, names="exact").edges())) == {("NA", "d"), ("a", "b")}


def test_names_can_be_read_as_integers(stored):
    assert rows(stored([("1", "2.0"), ("002", "3")], names="integers").edges()) == [(1, 2), (2, 3)]
    with pytest.raises(ValueError, match="exact or integers"):
        stored([(1, 2)], names="text")
    with pytest.raises(TypeError, match="choose columns"):
        stored([(1, 2)], names=["src", "dst"])


def test_a_log_takes_the_same_keywords(tmp_path):
    store = spinney.ingest(tmp_path / "g", [])
    (tmp_path / "u.csv").write_text("src,dst\n1,2.0\n3,NA\nx,4\n")
    store.replay(tmp_path / "u.csv", op="insert", null=["NA"], names="integers", skip_bad_rows=True)
    assert rows(store.snapshot().components()) == [(1, 1), (2, 1), (3, 3)]


def test_a_warning_that_is_an_error_stops_a_batch(tmp_path):
    store = spinney.ingest(tmp_path / "g", [])
    with pytest.raises(UserWarning, match="null="):
        store.apply([("a", "NULL")])
    assert store.snapshot().version == 0


def test_a_similarity_warns_without_maximum():
    scores = pd.DataFrame({"src": U, "dst": V, "match_probability": [0.9, 0.8, 0.7, 0.6, 0.5]})
    with pytest.warns(UserWarning, match="maximum=True"):
        spinney.minimum_spanning_forest(scores, weight="match_probability")
    assert len(spinney.minimum_spanning_forest(scores, weight="match_probability", maximum=True)) == 4


def test_a_pandas_index_may_hold_the_ends(stored):
    # Some of these frames have a column that the ends leave unexplained.
    warnings.filterwarnings("ignore", ".*only by their position")
    roads = pd.DataFrame({"u": U, "v": V, "key": 0, "way": range(70, 75), "kind": list("abcde")})
    odd = pd.DataFrame({"this": U, "that": V, "row": list("vwxyz")})
    frames = [
        roads.set_index(["u", "v", "key"]),
        roads.set_index("u"),
        roads.set_index(["u", "v"], drop=False),
        odd.set_index("row"),
        odd.groupby(["this", "that"]).size(),
        odd.set_index(["this", "that"]).rename_axis([None, None]),
        pd.concat([odd[:2], odd[2:]], keys=["p", "q"]),
    ]
    for frame in frames:
        assert rows(stored(frame).edges()) == EDGES


def test_arrays_are_read_as_files_with_no_header():
    assert vertices(np.array([U, V])) == [1, 2, 3, 4, 8, 9]
    counted = np.array([range(5), U, V]).T
    with pytest.warns(UserWarning, match="counts the rows"):
        vertices(counted)
    assert vertices(counted, source="2", target="3") == [1, 2, 3, 4, 8, 9]
    with pytest.warns(UserWarning, match="looks like times"):
        spinney.minimum_spanning_forest((U, V, [1_600_000_000 + 20 * at for at in range(5)]))
    for size in (3, 6):
        with pytest.raises(ValueError, match="adjacency matrix"):
            vertices(1 - np.eye(size, dtype=int))


@pytest.mark.parametrize("missing", [float("nan"), np.float32("nan"), pd.NA, pd.NaT, None, np.ma.masked], ids=repr)
@pytest.mark.parametrize("others", [["x", "y"], [7, 2**60 + 1], ["x", 7]], ids=repr)
def test_a_missing_object_is_no_vertex(missing, others):
    targets = np.empty(4, object)
    for at, value in enumerate([missing, missing, *others]):
        targets[at] = value
    for column in (targets, list(targets), pd.Series(targets)):
        data = {"src": list("abcd"), "dst": column}
        with pytest.raises(ValueError, match=r"row 1.*null"):
            vertices(data)
        assert sorted(vertices(data, null="")) == sorted([*"abcd", *map(str, others)])


@pytest.mark.parametrize("dtype", [np.int32, np.float16, np.float64, str, object])
def test_a_masked_value_is_null(dtype):
    edges = np.ma.array(np.array([[1, 0], [2, 0], [3, 4]]).astype(dtype), mask=[[0, 1], [0, 1], [0, 0]])
    for data in (edges, tuple(edges.T)):
        with pytest.raises(ValueError, match="null"):
            vertices(data)
        assert rows(spinney.connected_components(data, null="")) == [(1, 1), (2, 2), (3, 3), (4, 3)]


def test_a_missing_weight_or_question_is_refused(tmp_path):
    for weights in (np.ma.array([5, 6], mask=True), [None, None], pd.array([None, None], "Int64")):
        with pytest.raises(ValueError, match="weight is null"):
            spinney.minimum_spanning_forest(([1, 2], [2, 3], weights))
    snapshot = spinney.ingest(tmp_path / "g", [(0, 1)]).snapshot()
    for names in (np.ma.array([1, 0], mask=[0, 1]), np.array([1, np.nan]), ["1", pd.NA]):
        with pytest.raises(ValueError, match="row 2: a name is null"):
            snapshot.component(names)


def test_categories_and_other_encodings_are_names():
    pairs = {"src": ["a", "c"], "dst": ["b", "d"]}
    encoded = [
        pl.DataFrame(pairs).cast(pl.Categorical),
        pl.DataFrame(pairs).cast(pl.Enum(list("dcbaz"))),
        tuple(pl.DataFrame(pairs).cast(pl.Categorical)),
        pd.DataFrame(pairs, dtype="category"),
        pa.table({name: pa.chunked_array([pa.array([v]).dictionary_encode() for v in pairs[name]]) for name in pairs}),
    ]
    for data in encoded:
        assert rows(spinney.connected_components(data)) == [("a", "a"), ("b", "a"), ("c", "c"), ("d", "c")]
    null_category = pa.DictionaryArray.from_arrays([0, 1], ["b", None])
    with pytest.raises(ValueError, match="row 2"):
        vertices((["a", "c"], null_category))


def test_uuids_are_names_in_their_usual_spelling():
    ids = sorted(uuid.uuid5(uuid.NAMESPACE_DNS, str(at)) for at in range(4))
    column = pa.array([id.bytes for id in ids], pa.uuid())
    for data in (pa.table({"src": column[:2], "dst": column[2:]}), (ids[:2], ids[2:])):
        assert vertices(data) == [str(id) for id in ids]


def test_whole_decimals_and_half_floats_are_integers():
    ids = [-5, 0, 10, 2**62]
    column = pa.array([decimal.Decimal(id) for id in ids], pa.decimal128(38, 10))
    assert vertices(pa.table({"src": column[:2], "dst": column[2:]})) == ids
    halves = np.array([0, 1, 10, 2047], np.float16)
    for ends in (halves, pa.array(halves)):
        assert vertices((ends[:2], ends[2:])) == [0, 1, 10, 2047]
    for large in (np.float16(2048), np.float32(2**24), np.float64(2**53)):
        with pytest.raises(ValueError, match="cannot name a vertex exactly"):
            vertices(([1], np.array([large])))


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_a_narrow_score_meets_its_threshold(dtype, tmp_path):
    scores = np.array([0.9], dtype)
    store = spinney.ingest(tmp_path / "g", ([1], [2], scores), maximum=True)
    store.apply(pa.table({"src": [2], "dst": [3], "weight": scores}))
    for threshold in (0.9, scores[0]):
        assert store.snapshot().clusters(threshold)["cluster"].to_pylist() == [1, 1, 1]


def test_repeated_entries_of_a_matrix_add_up_and_it_stays_as_it_was():
    matrices = [
        scipy.sparse.coo_matrix(([2, 3, 0], ([0, 0, 1], [1, 1, 2])), shape=(3, 3)),
        scipy.sparse.csr_matrix(([2, 3, 0], [1, 1, 2], [0, 2, 3, 3]), shape=(3, 3)),
    ]
    for matrix in matrices:
        assert rows(spinney.minimum_spanning_forest(matrix)) == [(0, 1, matrix.toarray()[0, 1]), (1, 2, 0)]
        assert matrix.nnz == 3


def test_only_the_chosen_columns_need_a_fitting_type():
    table = pa.table({"tags": [[1], [2]], "src": [1, 2], "dst": [2, 3], "flag": [True, False]})
    assert vertices(table) == [1, 2, 3]
    with pytest.raises(TypeError, match="neither numbers nor text"):
        vertices(table, source="tags")


def test_a_stream_that_fails_is_not_taken_for_a_short_one():
    def batches():
        yield pa.record_batch({"src": [1], "dst": [2]})
        raise OSError("the source went away")

    with pytest.raises((OSError, pa.ArrowException), match="went away"):
        vertices(pa.RecordBatchReader.from_batches(pa.schema({"src": pa.int64(), "dst": pa.int64()}), batches()))


def test_a_threshold_without_weights_warns(tmp_path):
    with pytest.warns(UserWarning, match="no weights.*weight="):
        spinney.ingest(tmp_path / "g", [(1, 2)]).snapshot().clusters(0.5)


@pytest.mark.parametrize("unfit", [[True], [{"a": 1}], [[1]]])
def test_a_type_that_holds_no_names_is_a_type_error(unfit):
    with pytest.raises(TypeError, match="column `src` has the type"):
        vertices(pa.table({"src": unfit, "dst": [2]}))
    with pytest.raises(TypeError, match="neither numbers nor text"):
        spinney.load([(1, 2)]).size(unfit)
