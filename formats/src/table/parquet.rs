//! Parquet out. Each piece is a row group, encoded by the thread that made its rows.

use std::io;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, ConvertedType, Repetition, Type as Physical};
use parquet::column::writer::{ColumnCloseResult, ColumnWriter, get_column_writer};
use parquet::data_type::ByteArray;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::types::{SchemaDescriptor, Type as Node};
use spinney_base::error::Doing;
use spinney_base::{Name, Result, Weight};

use super::{Cell, Sink, Type};

fn as_io(cause: ParquetError) -> io::Error {
    match cause {
        ParquetError::External(inner) => {
            inner.downcast::<io::Error>().map_or_else(io::Error::other, |cause| *cause)
        }
        other => io::Error::other(other),
    }
}

/// One column of a piece.
pub struct Values {
    kind: Type,
    integers: Vec<i64>,
    reals: Vec<f64>,
    /// Text end to end, and where each value ends.
    text: Vec<u8>,
    ends: Vec<usize>,
    /// For each row, 1 unless it is null.
    levels: Vec<i16>,
}

impl Values {
    pub fn new(kind: Type) -> Values {
        Values {
            kind,
            integers: Vec::new(),
            reals: Vec::new(),
            text: Vec::new(),
            ends: Vec::new(),
            levels: Vec::new(),
        }
    }

    #[inline]
    pub fn push(&mut self, cell: Cell<'_>) {
        self.levels.push(i16::from(!matches!(cell, Cell::Null)));
        match cell {
            Cell::Name(Name::Natural(value)) if self.kind != Type::Text => self.integers.push(value as i64),
            Cell::Name(Name::Negative(value)) if self.kind != Type::Text => self.integers.push(value),
            Cell::Name(name) => {
                name.with_text(|text| self.text.extend_from_slice(text.as_bytes()));
                self.ends.push(self.text.len());
            }
            Cell::Weight(Weight::Integer(value)) => self.integers.push(value),
            Cell::Weight(Weight::Real(value)) => self.reals.push(value),
            Cell::Null => {}
        }
    }
}

/// An encoded row group: each column's bytes and metadata.
pub struct Group(Vec<(Bytes, ColumnCloseResult)>);

pub struct Layout {
    schema: SchemaDescriptor,
    properties: Arc<WriterProperties>,
}

impl Layout {
    pub fn new(columns: &[(&str, Type)]) -> Result<Layout> {
        let field = |&(name, kind): &(&str, Type)| {
            let (physical, converted) = match kind {
                Type::Signed => (Physical::INT64, ConvertedType::NONE),
                Type::Unsigned => (Physical::INT64, ConvertedType::UINT_64),
                Type::Real => (Physical::DOUBLE, ConvertedType::NONE),
                Type::Text => (Physical::BYTE_ARRAY, ConvertedType::UTF8),
            };
            let field = Node::primitive_type_builder(name, physical).with_converted_type(converted);
            field.with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
        };
        let root = columns
            .iter()
            .map(field)
            .collect::<Result<_, _>>()
            .and_then(|fields| Node::group_type_builder("schema").with_fields(fields).build());
        let schema = SchemaDescriptor::new(Arc::new(root.map_err(as_io).doing("describe", "the table")?));
        // Ids seldom repeat enough within a group to pay for a dictionary.
        let properties =
            WriterProperties::builder().set_compression(Compression::SNAPPY).set_dictionary_enabled(false);
        Ok(Layout { schema, properties: Arc::new(properties.build()) })
    }

    pub fn encode(&self, columns: Vec<Values>) -> Result<Group> {
        let column = |(at, values): (usize, Values)| -> Result<_, ParquetError> {
            let mut bytes = TrackedWrite::new(Vec::new());
            let pages = Box::new(SerializedPageWriter::new(&mut bytes));
            let (mut writer, levels) = (
                get_column_writer(self.schema.column(at), self.properties.clone(), pages),
                Some(&values.levels[..]),
            );
            match &mut writer {
                ColumnWriter::Int64ColumnWriter(writer) => writer.write_batch(&values.integers, levels, None),
                ColumnWriter::DoubleColumnWriter(writer) => writer.write_batch(&values.reals, levels, None),
                ColumnWriter::ByteArrayColumnWriter(writer) => {
                    let (text, starts) = (Bytes::from(values.text), [0].iter().chain(&values.ends));
                    let text: Vec<ByteArray> = starts
                        .zip(&values.ends)
                        .map(|(&start, &end)| text.slice(start..end).into())
                        .collect();
                    writer.write_batch(&text, levels, None)
                }
                _ => Err(ParquetError::General("a column has an unexpected type".into())),
            }?;
            let closed = writer.close()?;
            Ok((Bytes::from(bytes.into_inner()?), closed))
        };
        columns
            .into_iter()
            .enumerate()
            .map(column)
            .collect::<Result<_, _>>()
            .map(Group)
            .map_err(as_io)
            .doing("encode", "the table")
    }

    pub fn writer<'a>(&self, sink: Sink<'a>) -> io::Result<Writer<'a>> {
        SerializedFileWriter::new(sink, self.schema.root_schema_ptr(), self.properties.clone())
            .map(Writer)
            .map_err(as_io)
    }
}

pub struct Writer<'a>(SerializedFileWriter<Sink<'a>>);

impl Writer<'_> {
    pub fn append(&mut self, Group(columns): Group) -> io::Result<()> {
        if columns.iter().all(|column| column.1.rows_written == 0) {
            return Ok(());
        }
        let mut group = self.0.next_row_group().map_err(as_io)?;
        columns
            .into_iter()
            .try_for_each(|(bytes, closed)| group.append_column(&bytes, closed))
            .map_err(as_io)?;
        group.close().map(drop).map_err(as_io)
    }

    pub fn finish(self) -> io::Result<()> {
        self.0.into_inner().map_err(as_io)?.flush()
    }
}
