//! Writes Parquet. Each piece is a row group, encoded by the thread that made its rows.

use std::io::{self, Write};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, ConvertedType, Repetition, Type as PhysicalType};
use parquet::column::writer::{
    ColumnCloseResult, ColumnWriter, get_column_writer, get_typed_column_writer_mut,
};
use parquet::data_type::{ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::types::{SchemaDescriptor, Type as SchemaNode};
use spinney_base::Result;
use spinney_base::error::IoContext;

use super::column::{ColumnSpec, ColumnType};
use crate::values::{Column, Values};

/// The rows handed to the library at a time.
const BATCH_ROWS: usize = 1024;
/// The text of a column that is compressed on trial: one of Snappy's blocks.
const SAMPLE_BYTES: usize = 64 << 10;

/// A row group that is ready to be appended.
pub struct EncodedRowGroup {
    columns: Vec<EncodedColumn>,
}

struct EncodedColumn {
    bytes: Bytes,
    metadata: ColumnCloseResult,
}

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
        let root = schema_root(columns)
            .map_err(as_io)
            .io_context("describe", "the table")?;
        // Ids seldom repeat enough within a group to pay for a dictionary.
        let properties = |compression| {
            let builder = WriterProperties::builder().set_dictionary_enabled(false);
            Arc::new(builder.set_compression(compression).build())
        };
        Ok(ParquetEncoder {
            schema: SchemaDescriptor::new(Arc::new(root)),
            properties: properties(Compression::SNAPPY),
            plain: properties(Compression::UNCOMPRESSED),
        })
    }

    pub fn encode(&self, columns: Vec<Column>) -> Result<EncodedRowGroup> {
        let mut encoded = Vec::new();
        for (index, column) in columns.into_iter().enumerate() {
            let column = self.encode_column(index, column).map_err(as_io);
            encoded.push(column.io_context("encode", "the table")?);
        }
        Ok(EncodedRowGroup { columns: encoded })
    }

    fn encode_column(&self, index: usize, column: Column) -> Result<EncodedColumn, ParquetError> {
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
    pub fn writer<'a>(&self, stream: &'a mut (dyn Write + Send)) -> io::Result<ParquetWriter<'a>> {
        let root = self.schema.root_schema_ptr();
        let file =
            SerializedFileWriter::new(stream, root, self.properties.clone()).map_err(as_io)?;
        Ok(ParquetWriter { file })
    }
}

/// Joins encoded row groups into a file.
pub struct ParquetWriter<'a> {
    file: SerializedFileWriter<&'a mut (dyn Write + Send)>,
}

impl ParquetWriter<'_> {
    /// Appends a group, unless it is empty.
    pub fn append(&mut self, group: EncodedRowGroup) -> io::Result<()> {
        if group
            .columns
            .iter()
            .all(|column| column.metadata.rows_written == 0)
        {
            return Ok(());
        }
        let mut writer = self.file.next_row_group().map_err(as_io)?;
        for column in group.columns {
            writer
                .append_column(&column.bytes, column.metadata)
                .map_err(as_io)?;
        }
        writer.close().map_err(as_io)?;
        Ok(())
    }

    /// Writes the footer.
    pub fn finish(self) -> io::Result<()> {
        self.file.into_inner().map_err(as_io)?.flush()
    }
}

fn schema_root(columns: &[ColumnSpec]) -> Result<SchemaNode, ParquetError> {
    let mut fields = Vec::new();
    for column in columns {
        let field = |physical| SchemaNode::primitive_type_builder(column.name, physical);
        let field = match column.kind {
            ColumnType::Signed => field(PhysicalType::INT64),
            ColumnType::Unsigned => {
                field(PhysicalType::INT64).with_converted_type(ConvertedType::UINT_64)
            }
            ColumnType::Real => field(PhysicalType::DOUBLE),
            ColumnType::Text => {
                field(PhysicalType::BYTE_ARRAY).with_converted_type(ConvertedType::UTF8)
            }
        };
        fields.push(Arc::new(
            field.with_repetition(Repetition::OPTIONAL).build()?,
        ));
    }
    SchemaNode::group_type_builder("schema")
        .with_fields(fields)
        .build()
}

/// Appends a column's cells.
pub fn write_column(writer: &mut ColumnWriter<'_>, column: Column) -> Result<(), ParquetError> {
    let nulls = &column.nulls;
    match column.values {
        Values::Signed(values) => write_values::<Int64Type>(writer, values, nulls)?,
        Values::Unsigned(values) => {
            let bits = values.into_iter().map(|value| value as i64);
            write_values::<Int64Type>(writer, bits, nulls)?;
        }
        Values::Real(values) => write_values::<DoubleType>(writer, values, nulls)?,
        Values::Text(text, ends) => {
            let text = Bytes::from(text);
            let spans = [0].iter().chain(&ends).zip(&ends);
            let values = spans.map(|(&start, &end)| text.slice(start..end).into());
            write_values::<ByteArrayType>(writer, values, nulls)?;
        }
    }
    Ok(())
}

/// Writes a column a little at a time, since the library's text values are larger than most names.
/// `nulls` lists the rows to leave out, in order.
pub fn write_values<T: DataType>(
    writer: &mut ColumnWriter<'_>,
    values: impl IntoIterator<Item = T::T>,
    nulls: &[usize],
) -> Result<(), ParquetError> {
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
        get_typed_column_writer_mut::<T>(writer).write_batch(&present, Some(&levels), None)?;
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
