"""Typed tables as other libraries write them: one value is one name, and nothing is lost in silence."""

import datetime
import decimal
import itertools

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
import spinney


def edges(data, **how):
    return [tuple(row.values()) for row in spinney.load(data, **how).edges().to_pylist()]


def each_way(table, folder):
    pq.write_table(table, folder / "t.parquet")
    pyarrow.feather.write_feather(table, folder / "t.arrow")
    return [table, folder / "t.parquet", folder / "t.arrow"]


@pytest.mark.parametrize(
    ("cells", "text"),
    [
        (pa.array([decimal.Decimal("1.500")]), "1.5"),
        (pa.array([1.5], pa.float32()), "1.5"),
        (pa.array([datetime.date(2024, 3, 1)]), "2024-03-01"),
        (pa.array([datetime.datetime(2024, 3, 1)], pa.timestamp("ns")), "2024-03-01"),
        (pa.array([datetime.time(8, 30)], pa.time32("s")), "08:30:00"),
        (pa.array([datetime.time(8, 30)], pa.time64("us")), "08:30:00"),
        (pa.array([True]), "true"),
    ],
)
def test_one_value_is_one_key_in_every_format(tmp_path, cells, text):
    for data in each_way(pa.table({"id": [1], "k": cells}), tmp_path):
        assert edges(data, id="id", keys="k") == [("1", f"k={text}")]


def test_a_date_is_the_same_end_in_every_format(tmp_path):
    for data in each_way(pa.table({"source": ["a"], "target": [datetime.date(2024, 3, 1)]}), tmp_path):
        assert edges(data) == [("2024-03-01", "a")]


def test_wide_integers_are_their_digits_and_harmless_if_unread(tmp_path):
    frame = pl.DataFrame({"source": [1], "target": [2], "k": pl.Series([-(2**100)], dtype=pl.Int128)})
    frame.write_parquet(tmp_path / "t.parquet")
    frame.write_ipc(tmp_path / "t.arrow")
    for data in (frame, tmp_path / "t.parquet", tmp_path / "t.arrow"):
        assert edges(data) == [(1, 2)]
        assert edges(data, id="source", keys="k") == [("1", f"k={-(2**100)}")]


def test_parquet_has_struct_fields_far_timestamps_and_a_range_index(tmp_path):
    path = tmp_path / "t.parquet"
    pq.write_table(pa.table({"e": [{"v": 2, "u": 1}, None]}), path)
    assert edges(path, source="e.u", target="e.v", null="") == [(1, 2)]
    pq.write_table(
        pa.table({"id": [1], "k": [datetime.datetime(9999, 1, 2)]}), path, use_deprecated_int96_timestamps=True
    )
    assert edges(path, id="id", keys="k") == [("1", "k=9999-01-02")]
    pd.DataFrame({"k": ["a", "a"]}, pd.RangeIndex(7, 0, -4, name="id")).to_parquet(path)
    assert edges(path, id="id", keys="k") == [("3", "k=a"), ("7", "k=a")]


def test_times_as_weights_keep_their_order_across_units(tmp_path):
    for number, (unit, day) in enumerate([("us", 2), ("ns", 1), ("ms", 3)]):
        at = pa.array([datetime.datetime(1970, 1, day)], pa.timestamp(unit))
        pq.write_table(pa.table({"src": [0], "dst": [day], "at": at}), tmp_path / f"{number}.parquet")
    assert edges(tmp_path, weight="at") == [(0, day, (day - 1) * 86_400_000_000) for day in (1, 2, 3)]


def test_a_npy_header_may_be_latin_1(tmp_path):
    np.save(tmp_path / "t.npy", np.array([(1, 2, 3)], [("source", ">i2"), ("target", "u1"), ("größe", "f4")]))
    assert edges(tmp_path / "t.npy", weight="größe") == [(1, 2, 3.0)]


def workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def test_formulas_with_no_result_and_totals_are_refused(tmp_path):
    top = ["src", "dst", "km"], ["a", "b", 1]
    with pytest.raises(ValueError, match=r"row 3.*no stored result"):
        edges(workbook(tmp_path / "t.xlsx", *top, ["=B2", '="c"']))
    for totals in (["Total", None, 1], ["Total", "x", "=SUBTOTAL(109,C2:C2)"]):
        path = workbook(tmp_path / "t.xlsx", *top, totals)
        with pytest.raises(ValueError, match="holds totals"):
            edges(path, null="")
        assert edges(path, skip_bad_rows=True) == [("a", "b")]


def test_objects_that_may_mean_another_graph_warn():
    ring = [("s", "a"), ("a", "b"), ("b", "c"), ("c", "s")]
    with pytest.warns(UserWarning, match=r"list\(data\)"):
        edges(next(itertools.combinations(ring, 2)))
    with pytest.warns(UserWarning, match="lists neighbours"):
        edges({"a": ["b"], "b": ["a"]})
    with pytest.warns(UserWarning, match="MultiGraph"):
        edges([(1, 2, 0), (2, 1, 1), (2, 3, 0)])
    with pytest.warns(UserWarning, match="what-if"):
        spinney.load(ring).with_updates(delete=[("s", "A")])


def test_strict_keeps_no_doubtful_store(tmp_path):
    with pytest.raises(ValueError, match="strict=True"):
        spinney.ingest(tmp_path / "g", [("a", "NA")], strict=True)
    assert not (tmp_path / "g").exists()
