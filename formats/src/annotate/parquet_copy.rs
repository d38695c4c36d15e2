//! Adds columns to a Parquet file. Its own are copied byte for byte, so they keep their types and cost no decoding.

use std::io::{self, Write};

use arrow_schema::Schema;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::arrow::{ARROW_SCHEMA_META_KEY, ArrowSchemaConverter, encode_arrow_schema};
use parquet::basic::Compression;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::{KeyValue, ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::Type as SchemaNode;
use spinney_base::error::IoContext;
use spinney_base::{Error, Result};

use super::{Addition, Copied, Destination, SPARK_SCHEMA_KEY, has_changed, widened};
use crate::limits::CHUNK_ROWS;
use crate::output::{as_io, write_column};
use crate::table::{PositionedFile, call_library};

/// The schema and the properties of a file that has these `added` columns after the `own`.
fn describe(
    file: &PositionedFile,
    own: &ParquetMetaData,
    added: &Schema,
) -> Result<(SchemaNode, WriterProperties), ParquetError> {
    let own_root = own.file_metadata().schema();
    let added_root = ArrowSchemaConverter::new().convert(added)?;
    let fields = [own_root, added_root.root_schema()]
        .map(SchemaNode::get_fields)
        .concat();
    let root = SchemaNode::group_type_builder(own_root.name())
        .with_fields(fields)
        .build()?;

    let own_notes = own.file_metadata().key_value_metadata();
    let restate = |note: &KeyValue| match note.key.as_str() {
        SPARK_SCHEMA_KEY => None,
        ARROW_SCHEMA_META_KEY => {
            let own = ArrowReaderMetadata::load(file, ArrowReaderOptions::new()).ok()?;
            let whole = widened(own.schema(), added.fields());
            Some(KeyValue::new(note.key.clone(), encode_arrow_schema(&whole)))
        }
        _ => Some(note.clone()),
    };
    // The copied columns have no index of their pages, and readers expect one for all columns or for none.
    let properties = WriterProperties::builder()
        .set_key_value_metadata(own_notes.map(|notes| notes.iter().filter_map(restate).collect()))
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true);
    Ok((root, properties.build()))
}

/// Copies the file that messages call `name`, which had so many `rows`.
pub fn copy(
    name: &str,
    file: PositionedFile,
    rows: u64,
    additions: &mut [Addition<'_>],
    to: Destination<'_>,
) -> Result<Copied> {
    let own = call_library(name, || {
        ParquetMetaDataReader::new().parse_and_finish(&file)
    })?;
    let groups = own.row_groups().iter().filter(|group| group.num_rows() > 0);
    if groups.clone().map(|it| it.num_rows() as u64).sum::<u64>() != rows {
        return Err(has_changed(name));
    }
    let mut copied = Copied::default();
    let own_fields = own.file_metadata().schema().get_fields();
    let headings = Vec::from_iter(own_fields.iter().map(|field| field.name()));
    let added = Schema::new(copied.added_fields(&headings, additions));
    let (root, properties) = call_library(name, || describe(&file, &own, &added))?;

    let output = to.name();
    let write = || {
        let mut writer = SerializedFileWriter::new(to.stream, root.into(), properties.into())?;
        for group in groups {
            copy_group(&file, group, additions, writer.next_row_group()?)?;
        }
        Ok(writer.into_inner()?.flush()?)
    };
    match write().map_err(as_io).map_err(io::Error::downcast::<Error>) {
        Ok(()) => Ok(copied),
        Err(Ok(own_error)) => Err(own_error),
        Err(Err(cause)) => Err(cause).io_context("write", output),
    }
}

/// Copies a row group's columns as they are stored, and then writes the added ones a chunk at a time.
fn copy_group(
    file: &PositionedFile,
    group: &RowGroupMetaData,
    additions: &mut [Addition<'_>],
    mut writer: SerializedRowGroupWriter<'_, impl Write + Send>,
) -> Result<(), ParquetError> {
    let rows = group.num_rows() as usize;
    for chunk in group.columns() {
        let stored = ColumnCloseResult {
            bytes_written: chunk.compressed_size() as u64,
            rows_written: rows as u64,
            metadata: chunk.clone(),
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        };
        writer.append_column(file, stored)?;
    }
    for addition in additions {
        let lacking = || ParquetError::General("a column is missing".into());
        let mut column = writer.next_column()?.ok_or_else(lacking)?;
        for start in (0..rows).step_by(CHUNK_ROWS) {
            let cells = addition.take(CHUNK_ROWS.min(rows - start));
            write_column(column.untyped(), cells.map_err(io::Error::other)?)?;
        }
        column.close()?;
    }
    writer.close().map(drop)
}
