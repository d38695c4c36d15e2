"""Records that change, rules, the user's rows, and the recipes of docs/records.md."""

import datetime
import decimal
import re
from pathlib import Path

import deltalake
import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.fs
import pyarrow.parquet as pq
import pytest
import spinney
from moto.server import ThreadedMotoServer

PEOPLE = {"customer": [3, 1, 2], "email": ["A@x", "a@x ", "b@x"], "seen": [5, 2, 9]}
KEYS = {"id": "customer", "keys": ["email:lower"]}


def recipe(heading):
    """The first block of Python under a heading of the manual."""
    page = (Path(__file__).parents[2] / "docs/records.md").read_text()
    return re.search(r"```python\n(.*?)```", page.split(f"# {heading}\n")[1], re.DOTALL)[1]


@pytest.mark.parametrize("frame", [pa.table, pd.DataFrame, pl.DataFrame, dict])
def test_frames_are_logs_and_an_empty_store_takes_records(tmp_path, frame):
    store = spinney.init(tmp_path / "g", ids=True, dataset="crm", **KEYS)
    assert [version["vertices"] for version in store.replay(frame(PEOPLE), op="upsert", batch_size=2)] == [2, 3]
    assert store.snapshot().members("email=A@X") == ["crm/1", "crm/3"]
    moved = frame({"op": ["update", "delete"], "customer": [3, 1], "email": ["b@x", None]})
    assert len(store.replay(moved)) == len(store.replay(moved)) == 1
    assert store.snapshot().duplicates().to_pylist() == [{"vertex": "crm/3", "kept": "crm/2"}]


def test_rules_and_unique_keys(tmp_path):
    store = spinney.ingest(tmp_path / "g", [(1, 2, 0.5), (2, 3, 0.7), (4, 5, 0.1)])
    rules = [("apart", 1, 3), ("same", 3, 4, 0.25)]
    assert store.snapshot().with_updates(rules=rules).members(3) == [3, 4, 5]
    store.apply(rules=rules)
    assert store.snapshot().conflicts().to_pylist() == [{"source": 2, "target": 3, "weight": 0.7}]
    assert store.snapshot().rules()["weight"].to_pylist() == [None, 0.25]
    assert store.apply(rules=[("forget", 3, 1)])["components"] == 1
    with pytest.raises(ValueError, match="a rule is"):
        store.apply(rules=[("apart", 1)])
    found = spinney.connected_components(pa.table(PEOPLE), unique="seen", **KEYS)
    assert found["component"].to_pylist() == [1, 2, 3]


def typed_table():
    moment = datetime.datetime(2024, 3, 1, 12, tzinfo=datetime.timezone.utc)
    return pa.table(
        {
            **PEOPLE,
            "price": pa.array([decimal.Decimal("1.50"), None, decimal.Decimal("2.00")], pa.decimal128(5, 2)),
            "at": pa.array([moment] * 3, pa.timestamp("us", "Europe/Oslo")),
            "tier": pa.array(["a", "b", "a"]).dictionary_encode(),
            "small": pa.array([1, None, 3], pa.uint8()),
            "nested": [{"tags": ["x"], "n": 1}, None, {"tags": [], "n": None}],
        }
    )


def test_every_column_and_type_comes_back(tmp_path):
    table = typed_table()
    labelled = table.append_column("component", pa.array([1, 1, 2]))
    assert spinney.annotate(table, **KEYS) == labelled
    assert spinney.annotate(table, drop_duplicates=True, prefer="seen", **KEYS) == table.take([0, 2])
    assert spinney.duplicates(table, prefer="seen", **KEYS).to_pylist() == [{"vertex": 1, "kept": 3}]

    source, output = tmp_path / "in.parquet", tmp_path / "out.parquet"
    pq.write_table(table, source, row_group_size=2, compression="zstd", write_page_index=True)
    spinney.annotate(source, output=output, **KEYS)
    assert pq.read_table(output).to_pylist() == labelled.to_pylist()
    assert pq.read_schema(output) == pq.read_schema(source).append(pa.field("component", pa.int64()))
    assert pl.read_parquet(output)["component"].to_list() == [1, 1, 2]
    assert duckdb.sql(f"select sum(component) from '{output}'").fetchall() == [(4,)]
    assert spinney.annotate(source, drop_duplicates=True, **KEYS).to_pylist() == table.take([1, 2]).to_pylist()

    spinney.annotate(source, output=tmp_path / "out.csv", **KEYS)
    first = (tmp_path / "out.csv").read_text().splitlines()[1]
    assert first == '3,A@x,5,1.50,2024-03-01T12:00:00Z,a,1,"{""tags"":[""x""],""n"":1}",1'


def test_a_store_annotates_edges_an_index_and_a_workbook(tmp_path):
    lines = pd.DataFrame({"from": ["a", "b", "a", "c"], "to": ["b", "a", "c", "z"]})
    snapshot = spinney.load(lines[:3], parallel=True)
    assert snapshot.annotate(lines)["bridge"].to_pylist() == [False, False, True, None]

    snapshot = spinney.ingest(tmp_path / "g", pa.table(PEOPLE), ids=True, **KEYS).snapshot()
    pd.DataFrame({"note": ["x", "y"]}, index=pd.RangeIndex(2, 4, name="customer")).to_parquet(tmp_path / "in.parquet")
    assert snapshot.annotate(tmp_path / "in.parquet").to_pandas()["component_id"].to_dict() == {2: 2, 3: 1}
    kept = snapshot.annotate(tmp_path / "in.parquet", drop_duplicates=True)
    assert kept.to_pylist() == [{"note": "x", "customer": 2}]

    book = openpyxl.Workbook()
    for row in [("customer", "note", "share"), (3, "007", 0.5), (9, None, 2)]:
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    assert snapshot.annotate(tmp_path / "in.xlsx").to_pydict() == {
        "customer": [3, 9],
        "note": ["007", None],
        "share": [0.5, 2.0],
        "component": [1, None],
        "component_id": [1, None],
    }


def test_the_recipe_for_a_delta_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with_feed = {"delta.enableChangeDataFeed": "true"}
    deltalake.write_deltalake("customers", pa.table(PEOPLE), configuration=with_feed)
    spinney.init("crm", **KEYS)

    def follow():
        exec(recipe("A Delta table"), {})
        now = pa.table(deltalake.DeltaTable("customers").to_pyarrow_table())
        assert spinney.open("crm").snapshot().components() == spinney.connected_components(now, **KEYS)

    follow()
    follow()
    spinney.open("crm").apply(rules=[("same", 1, 3)])
    deltalake.DeltaTable("customers").update(new_values={"email": "a@x"}, predicate="customer = 2")
    deltalake.write_deltalake("customers", pa.table({"customer": [4], "email": ["c@x"], "seen": [0]}), mode="append")
    deltalake.DeltaTable("customers").delete("customer = 4")
    follow()
    deltalake.write_deltalake("customers", pa.table(PEOPLE), mode="overwrite")
    follow()
    assert len(spinney.open("crm").snapshot().rules()) == 1


@pytest.fixture
def bucket(monkeypatch):
    """A stand-in for S3 on loopback, with dummy credentials and no look-up of an instance's metadata."""
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    endpoint = f"127.0.0.1:{server.get_host_and_port()[1]}"
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "dummy")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "dummy")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    options = f"?endpoint_override={endpoint}&scheme=http&region=us-east-1&allow_bucket_creation=true"
    system, _ = pyarrow.fs.FileSystem.from_uri(f"s3://lake{options}")
    system.create_dir("lake")
    yield system, options
    server.stop()


def test_the_recipe_for_s3(tmp_path, monkeypatch, bucket):
    system, options = bucket
    monkeypatch.chdir(tmp_path)
    pq.write_table(pa.table(PEOPLE), "lake/customers/part-0.parquet", filesystem=system)
    changed = pa.table({"customer": [2], "email": ["A@X"]})
    pq.write_table(changed, "lake/changed/day=1/part-0.parquet", filesystem=system)

    exec(re.sub(r'(s3://[^"]+)', lambda url: url[1] + options, recipe("Object storage")), {})
    labelled = pq.read_table("lake/labelled/part-0.parquet", filesystem=system)
    assert labelled.to_pydict() == {**PEOPLE, "component": [1, 1, 1], "component_id": [1, 1, 1]}

    store = spinney.open("crm")
    assert store.replay(f"s3://lake/changed{options}", op="upsert") == []
    store.snapshot().components(output=f"s3://lake/labels.csv.gz{options}")
    assert system.open_input_stream("lake/labels.csv.gz").read() == b"vertex,component\n1,1\n2,1\n3,1\n"
    assert not any(b"endpoint" in file.read_bytes() for file in Path("crm").iterdir() if file.is_file())
    with pytest.raises(FileNotFoundError, match="s3://lake/none"):
        spinney.load(f"s3://lake/none{options}")
