//! Adds columns to a Parquet file. Its own are copied byte for byte, so they keep their types and cost no decoding.

use std::sync::Arc;

use arrow_schema::Schema;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::arrow::{ARROW_SCHEMA_META_KEY, ArrowSchemaConverter, encode_arrow_schema};
use parquet::basic::Compression;
use parquet::column::writer::ColumnCloseResult;
use parquet::data_type::BoolType;
use parquet::errors::ParquetError;
use parquet::file::metadata::{KeyValue, ParquetMetaData, ParquetMetaDataReader};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type as SchemaNode;
use spinney_base::Result;
use spinney_base::error::IoContext;

use super::{Addition, Copied, Destination, SPARK_SCHEMA_KEY, has_changed};
use crate::limits::CHUNK_ROWS;
use crate::output::{as_io, write_column, write_values};
use crate::table::{PositionedFile, call_library};
use crate::values::Values;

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

    let own_notes = own
        .file_metadata()
        .key_value_metadata()
        .into_iter()
        .flatten();
    let restate = |note: &KeyValue| match note.key.as_str() {
        SPARK_SCHEMA_KEY => None,
        ARROW_SCHEMA_META_KEY => {
            let own = ArrowReaderMetadata::load(file, ArrowReaderOptions::new()).ok()?;
            let fields =
                Vec::from_iter(own.schema().fields().iter().chain(added.fields()).cloned());
            let whole = Schema::new_with_metadata(fields, super::kept_notes(own.schema()));
            Some(KeyValue::new(note.key.clone(), encode_arrow_schema(&whole)))
        }
        _ => Some(note.clone()),
    };
    // The copied columns have no index of their pages, and readers expect one for all columns or for none.
    let properties = WriterProperties::builder()
        .set_key_value_metadata(Some(own_notes.filter_map(restate).collect()))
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
    if own
        .row_groups()
        .iter()
        .map(|group| group.num_rows().max(0) as u64)
        .sum::<u64>()
        != rows
    {
        return Err(has_changed(name));
    }
    let mut copied = Copied::default();
    let headings = Vec::from_iter(
        own.file_metadata()
            .schema()
            .get_fields()
            .iter()
            .map(|field| field.name()),
    );
    let added = Schema::new(copied.added_fields(&headings, additions));
    let (root, properties) = call_library(name, || describe(&file, &own, &added))?;

    let output = to.name();
    macro_rules! written {
        ($outcome:expr) => {
            $outcome
                .map_err(as_io)
                .io_context("write", output.as_str())?
        };
    }
    let mut writer = written!(SerializedFileWriter::new(
        to.stream,
        Arc::new(root),
        Arc::new(properties)
    ));
    for group in own.row_groups().iter().filter(|group| group.num_rows() > 0) {
        let mut columns = written!(writer.next_row_group());
        for chunk in group.columns() {
            let stored = ColumnCloseResult {
                bytes_written: chunk.compressed_size() as u64,
                rows_written: group.num_rows() as u64,
                metadata: chunk.clone(),
                bloom_filter: None,
                column_index: None,
                offset_index: None,
            };
            written!(columns.append_column(&file, stored));
        }
        let rows = group.num_rows() as usize;
        for addition in additions.iter_mut() {
            let lacking = || ParquetError::General("a column is missing".into());
            let mut column = written!(
                columns
                    .next_column()
                    .and_then(|column| column.ok_or_else(lacking))
            );
            for start in (0..rows).step_by(CHUNK_ROWS) {
                let cells = addition.take(CHUNK_ROWS.min(rows - start))?;
                written!(match &cells.values {
                    Values::Signed(truths) if addition.is_truth => {
                        write_values::<BoolType>(
                            column.untyped(),
                            truths.iter().map(|&it| it == 1),
                            &cells.nulls,
                        )
                    }
                    _ => write_column(column.untyped(), cells),
                });
            }
            written!(column.close());
        }
        written!(columns.close());
    }
    written!(writer.into_inner())
        .flush()
        .io_context("write", output.as_str())?;
    Ok(copied)
}
