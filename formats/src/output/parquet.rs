//! Writes Parquet. Each piece is a row group, encoded by the thread that made its rows.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_schema::{Field, Schema};
use bytes::Bytes;
use parquet::arrow::ArrowSchemaConverter;
use parquet::basic::Compression;
use parquet::column::writer::{
    ColumnCloseResult, ColumnWriter, ColumnWriterImpl, get_column_writer,
};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::types::SchemaDescriptor;

use super::column::ColumnSpec;
use crate::values::{Column, Values};

/// The rows handed to the library at a time.
const BATCH_ROWS: usize = 1024;
/// The text of a column that is compressed on trial: one of Snappy's blocks.
const SAMPLE_BYTES: usize = 64 << 10;

/// A column of a row group, ready to be appended to a file.
pub struct EncodedColumn {
    bytes: Bytes,
    metadata: ColumnCloseResult,
}

pub type ParquetFile<'a> = SerializedFileWriter<&'a mut (dyn Write + Send)>;

/// Encodes the row groups of one file.
pub struct ParquetEncoder {
    schema: SchemaDescriptor,
    properties: Arc<WriterProperties>,
    /// The same with no compression.
    plain: Arc<WriterProperties>,
}

/// Whether Snappy would save a quarter of some text, to judge by its start. On random ids such as
/// UUIDs it saves less, and takes longer than all the rest of the writing.
fn is_compressible(text: &[u8]) -> bool {
    let Some(sample) = text.get(..SAMPLE_BYTES) else {
        return true;
    };
    let compressed = snap::raw::Encoder::new().compress_vec(sample);
    compressed.is_ok_and(|compressed| compressed.len() <= SAMPLE_BYTES / 4 * 3)
}

impl ParquetEncoder {
    pub fn new(columns: &[ColumnSpec]) -> Result<ParquetEncoder> {
        let field = |column: &ColumnSpec| Field::new(column.name, column.kind.data_type(), true);
        let fields = Schema::new(Vec::from_iter(columns.iter().map(field)));
        // Ids seldom repeat enough within a group to pay for a dictionary.
        let properties = |compression| {
            let builder = WriterProperties::builder().set_dictionary_enabled(false);
            Arc::new(builder.set_compression(compression).build())
        };
        Ok(ParquetEncoder {
            schema: ArrowSchemaConverter::new().convert(&fields)?,
            properties: properties(Compression::SNAPPY),
            plain: properties(Compression::UNCOMPRESSED),
        })
    }

    /// Encodes some rows of the column at `index`.
    pub fn encode(&self, index: usize, column: Column) -> Result<EncodedColumn> {
        let mut bytes = TrackedWrite::new(Vec::new());
        let pages = Box::new(SerializedPageWriter::new(&mut bytes));
        let properties = match &column.values {
            Values::Text(text, _) if !is_compressible(text.as_ref()) => &self.plain,
            _ => &self.properties,
        };
        let mut writer = get_column_writer(self.schema.column(index), properties.clone(), pages);
        write_column(&mut writer, column)?;
        let metadata = writer.close()?;
        let bytes = Bytes::from(bytes.into_inner()?);
        Ok(EncodedColumn { bytes, metadata })
    }

    /// Starts a file for the groups that this encodes.
    pub fn start_file<'a>(&self, stream: &'a mut (dyn Write + Send)) -> Result<ParquetFile<'a>> {
        ParquetFile::new(
            stream,
            self.schema.root_schema_ptr(),
            self.properties.clone(),
        )
    }
}

/// Appends a row group, unless it is empty.
pub fn append_group(file: &mut ParquetFile<'_>, columns: Vec<EncodedColumn>) -> Result<()> {
    if columns.iter().all(|it| it.metadata.rows_written == 0) {
        return Ok(());
    }
    let mut group = file.next_row_group()?;
    for column in columns {
        group.append_column(&column.bytes, column.metadata)?;
    }
    group.close().map(drop)
}

/// Appends a column's cells. In a column of booleans, the integer 1 stands for true.
pub fn write_column(writer: &mut ColumnWriter<'_>, column: Column) -> Result<()> {
    let nulls = &column.nulls;
    match (writer, column.values) {
        (ColumnWriter::BoolColumnWriter(to), Values::Signed(values)) => {
            write_values(to, values.into_iter().map(|value| value == 1), nulls)
        }
        (ColumnWriter::Int64ColumnWriter(to), Values::Signed(values)) => {
            write_values(to, values, nulls)
        }
        (ColumnWriter::Int64ColumnWriter(to), Values::Unsigned(values)) => {
            write_values(to, values.into_iter().map(|value| value as i64), nulls)
        }
        (ColumnWriter::DoubleColumnWriter(to), Values::Real(values)) => {
            write_values(to, values, nulls)
        }
        (ColumnWriter::ByteArrayColumnWriter(to), Values::Text(text, ends)) => {
            let text = Bytes::from(text);
            let spans = [0].iter().chain(&ends).zip(&ends);
            let values = spans.map(|(&start, &end)| text.slice(start..end).into());
            write_values(to, values, nulls)
        }
        _ => unreachable!("a column's writer is made for its type"),
    }
}

/// Writes a column a little at a time, since the library's text values are larger than most names.
/// `nulls` lists the rows to leave out, in order.
fn write_values<T: DataType>(
    writer: &mut ColumnWriterImpl<'_, T>,
    values: impl IntoIterator<Item = T::T>,
    nulls: &[usize],
) -> Result<()> {
    debug_assert!(nulls.is_sorted());
    let mut rows = values.into_iter().enumerate().peekable();
    let mut nulls = nulls.iter().peekable();
    while rows.peek().is_some() {
        let mut present = Vec::with_capacity(BATCH_ROWS);
        let mut levels = Vec::with_capacity(BATCH_ROWS);
        for (row, value) in rows.by_ref().take(BATCH_ROWS) {
            let is_present = nulls.next_if_eq(&&row).is_none();
            levels.push(i16::from(is_present));
            if is_present {
                present.push(value);
            }
        }
        writer.write_batch(&present, Some(&levels), None)?;
    }
    Ok(())
}

/// The system's own error if the library wrapped one, so that a closed pipe or a full disk is known.
pub fn as_io(cause: ParquetError) -> io::Error {
    match cause {
        ParquetError::External(inner) => inner
            .downcast::<io::Error>()
            .map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_text_is_not_worth_compressing() {
        let mut rng = fastrand::Rng::with_seed(1);
        let random: String = (0..SAMPLE_BYTES).map(|_| rng.digit(16)).collect();
        assert!(!is_compressible(random.as_bytes()));
        assert!(is_compressible(
            "station-17".repeat(SAMPLE_BYTES).as_bytes()
        ));
    }
}
