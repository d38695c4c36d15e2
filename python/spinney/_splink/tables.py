"""Reads the tables that a Splink user has as Arrow, and of the predictions only the columns that are needed."""

import contextlib
import os
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.dataset

BATCH_ROWS = 1 << 20


class Source:
    """A table of any library, or Parquet. `title` is what messages call it."""

    def __init__(self, table: Any, title: str) -> None:
        self._title = title
        self._table = _opened(table)
        if _is_relation(self._table) or hasattr(self._table, "iloc"):
            self.names = [str(name) for name in self._table.columns]
        elif hasattr(self._table, "schema"):
            self.names = list(self._table.schema.names)
        else:
            kinds = "a Splink DataFrame, a DuckDB relation, a pandas, Polars or PyArrow table, or a Parquet path"
            raise TypeError(f"cannot read {title} from {type(table).__name__}; give {kinds}")

    def batches(self, columns: list[str]) -> pa.RecordBatchReader:
        """Some columns, under these names. As in SQL, the table may spell them in another letter case."""
        own = [spelled(column, self.names) for column in columns]
        require_columns(self._title, self.names, own)
        reader = self._read(own)
        schema = pa.schema([field.with_name(name) for field, name in zip(reader.schema, columns, strict=True)])
        return pa.RecordBatchReader.from_batches(schema, (batch.rename_columns(columns) for batch in reader))

    def _read(self, columns: list[str]) -> pa.RecordBatchReader:
        table = self._table
        if _is_relation(table):
            quoted = ('"' + column.replace('"', '""') + '"' for column in columns)
            return pa.RecordBatchReader.from_stream(table.project(", ".join(quoted)))
        if hasattr(table, "iloc"):
            return pa.Table.from_pandas(table[columns], preserve_index=False).to_reader(BATCH_ROWS)
        if isinstance(table, pyarrow.dataset.Dataset):
            return table.scanner(columns=columns, batch_size=BATCH_ROWS).to_reader()
        schema = pa.schema([_without_view(table.schema.field(column)) for column in columns])
        return pa.RecordBatchReader.from_batches(schema, (batch.select(columns).cast(schema) for batch in table))

    def whole(self) -> pa.Table:
        return self.batches(self.names).read_all()


def _without_view(field: pa.Field) -> pa.Field:
    """Polars keeps its text as string views, which Arrow cannot filter."""
    return field.with_type(pa.large_string()) if pa.types.is_string_view(field.type) else field


def _is_relation(table: Any) -> bool:
    return type(table).__name__ == "DuckDBPyRelation"


def _opened(table: Any) -> Any:
    """A DuckDB relation, a pandas frame, a dataset or a reader."""
    if hasattr(table, "as_duckdbpyrelation"):
        # Only Splink's DuckDB backend has relations.
        with contextlib.suppress(NotImplementedError):
            return table.as_duckdbpyrelation()
        table = table.as_pyarrow_table()
    if isinstance(table, str | os.PathLike):
        return pyarrow.dataset.dataset(os.fspath(table), format="parquet", partitioning="hive")
    if hasattr(table, "__arrow_c_stream__") and not _is_relation(table) and not hasattr(table, "iloc"):
        return pa.RecordBatchReader.from_stream(table)
    return table


def spelled(column: str, names: list[str]) -> str:
    """A column's name as it is among some names, if they have it in any letter case."""
    return column if column in names else next((name for name in names if name.lower() == column.lower()), column)


def require_columns(title: str, names: list[str], columns: list[str]) -> None:
    if missing := [column for column in columns if column not in names]:
        raise ValueError(
            f"{title} have no column `{missing[0]}`, only {', '.join(names)}; name other columns with "
            "unique_id_column_name= and source_dataset_column_name=, and give several datasets as a dict by name"
        )


def count(records: Any) -> int:
    """The number of tables."""
    return len(records) if isinstance(records, Mapping | list | tuple) else 1


def concatenated(records: Any, dataset_column: str, id_column: str) -> pa.Table:
    """All the records. As in Splink, several tables that lack a column of datasets get one from their names."""
    if isinstance(records, Mapping):
        named = list(records.items())
    elif isinstance(records, list | tuple):
        named = [(getattr(table, "dataset_display_name", None), table) for table in records]
    else:
        named = [(None, records)]
    if not named:
        raise ValueError("there is no table of records")
    parts = []
    spellings = [dataset_column, id_column]
    for name, table in named:
        rows = Source(table, "the records").whole()
        rows = rows.rename_columns([spelled(column, spellings) for column in rows.column_names])
        spellings += rows.column_names
        if len(named) > 1 and dataset_column not in rows.column_names:
            if name is None:
                raise ValueError(f"a table of records has no column `{dataset_column}`; give a dict by dataset name")
            rows = rows.append_column(dataset_column, pa.repeat(str(name), len(rows)))
        parts.append(rows)
    mixed = {column for column in spellings if not _has_one_type(parts, column)}
    return pa.concat_tables([_as_text(rows, mixed) for rows in parts], promote_options="permissive")


def _has_one_type(parts: list[pa.Table], column: str) -> bool:
    schemas = [pa.schema([rows.field(column)]) for rows in parts if column in rows.column_names]
    try:
        pa.unify_schemas(schemas or [pa.schema([])], promote_options="permissive")
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        return False
    return True


def _as_text(rows: pa.Table, columns: set[str]) -> pa.Table:
    """As in SQL's union, a column whose types have nothing else in common becomes text."""
    return rows.cast(pa.schema([it.with_type(pa.large_string()) if it.name in columns else it for it in rows.schema]))
