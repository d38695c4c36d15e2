//! Writes batches of any Arrow types as CSV, TSV, JSON Lines, Parquet or Arrow.

use std::io::{self, Write};
use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_ipc::writer::FileWriter;
use arrow_json::writer::{EncoderOptions, make_encoder};
use arrow_schema::{ArrowError, DataType, FieldRef, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use spinney_base::Result;
use spinney_base::error::IoContext;

use super::Destination;
use crate::output::{FormulaGuard, Style, Syntax, as_io, push_field};

/// The note on a field whose text is JSON already.
pub const HOLDS_JSON: &str = "spinney.json";

/// A row group is written once it takes this much memory.
const ROW_GROUP_BYTES: usize = 24 << 20;

/// The format of a copy.
#[derive(Clone, Copy, Debug)]
pub enum CopyStyle {
    /// Delimited text or JSON Lines.
    Text(Style),
    /// Apache Parquet.
    Parquet,
    /// An Arrow IPC file.
    Arrow,
}

impl CopyStyle {
    /// The style that a file's extensions name, or else the table's `own`. A stream gets CSV.
    pub fn choose(path: Option<&Path>, own: Syntax) -> Result<CopyStyle> {
        let Some(path) = path else {
            return Ok(CopyStyle::Text(Style::plain(Syntax::Delimited(b','))));
        };
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let style = match extension.to_str().unwrap_or_default() {
            "arrow" | "feather" | "ipc" => return Ok(CopyStyle::Arrow),
            // Spark calls its JSON Lines so.
            "json" if own == Syntax::JsonLines => Style::plain(own),
            _ => Style::for_path(path, own)?,
        };
        Ok(match style.syntax() {
            Syntax::Parquet => CopyStyle::Parquet,
            _ => CopyStyle::Text(style),
        })
    }

    pub(super) fn is_json(self) -> bool {
        matches!(self, CopyStyle::Text(style) if style.syntax() == Syntax::JsonLines)
    }
}

type Stream<'a> = &'a mut (dyn Write + Send);

/// A table that has been started.
enum Table<'a> {
    Text(Stream<'a>, Style),
    Parquet(Box<ArrowWriter<Stream<'a>>>),
    Arrow(Box<FileWriter<Stream<'a>>>),
}

pub struct RowWriter<'a> {
    name: String,
    style: CopyStyle,
    /// The stream passes to the table once a batch has told the columns.
    stream: Option<Stream<'a>>,
    table: Option<Table<'a>>,
    formulas: FormulaGuard,
}

/// The system's own error if Arrow wrapped one.
fn arrow_as_io(cause: ArrowError) -> io::Error {
    match cause {
        ArrowError::IoError(_, cause) => cause,
        other => io::Error::other(other),
    }
}

impl<'a> RowWriter<'a> {
    pub fn new(style: CopyStyle, to: Destination<'a>) -> Self {
        RowWriter {
            name: to.name(),
            style,
            stream: Some(to.stream),
            table: None,
            formulas: FormulaGuard::new(to.escape_formulas),
        }
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        self.try_write(batch).io_context("write", &self.name)
    }

    fn try_write(&mut self, batch: &RecordBatch) -> io::Result<()> {
        let mut text = Vec::new();
        if let Some(stream) = self.stream.take() {
            self.table = Some(self.start(stream, batch.schema(), &mut text)?);
        }
        match self.table.as_mut().ok_or(io::ErrorKind::InvalidInput)? {
            Table::Text(stream, style) => {
                push_rows(batch, style.syntax(), &self.formulas, &mut text).map_err(arrow_as_io)?;
                stream.write_all(&style.compress(text)?)
            }
            Table::Parquet(writer) => {
                writer.write(batch).map_err(as_io)?;
                if writer.memory_size() >= ROW_GROUP_BYTES {
                    writer.flush().map_err(as_io)?;
                }
                Ok(())
            }
            Table::Arrow(writer) => writer.write(batch).map_err(arrow_as_io),
        }
    }

    /// Starts a table with these columns. Any header is put in `text`.
    fn start(
        &self,
        to: Stream<'a>,
        schema: SchemaRef,
        text: &mut Vec<u8>,
    ) -> io::Result<Table<'a>> {
        Ok(match self.style {
            CopyStyle::Text(style) => {
                if let Syntax::Delimited(separator) = style.syntax() {
                    for field in schema.fields() {
                        push_field(field.name(), separator, &self.formulas, text);
                        text.push(separator);
                    }
                    text.pop();
                    text.push(b'\n');
                }
                Table::Text(to, style)
            }
            CopyStyle::Parquet => {
                let properties = WriterProperties::builder().set_compression(Compression::SNAPPY);
                let writer = ArrowWriter::try_new(to, schema, Some(properties.build()));
                Table::Parquet(writer.map_err(as_io)?.into())
            }
            CopyStyle::Arrow => Table::Arrow(
                FileWriter::try_new(to, &schema)
                    .map_err(arrow_as_io)?
                    .into(),
            ),
        })
    }

    /// Ends the table, and returns the number of cells that a spreadsheet would run.
    pub fn finish(self) -> Result<u64> {
        let stream = match self.table {
            None => return Ok(0),
            Some(Table::Text(stream, _)) => Ok(stream),
            Some(Table::Parquet(writer)) => writer.into_inner().map_err(as_io),
            Some(Table::Arrow(writer)) => writer.into_inner().map_err(arrow_as_io),
        };
        (stream.and_then(Write::flush)).io_context("write", &self.name)?;
        Ok(self.formulas.unescaped.into_inner())
    }
}

/// A column whose times have a zone, in UTC. That spares a table of all the zones.
fn in_utc(column: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    let DataType::Timestamp(unit, Some(_)) = column.data_type() else {
        return Ok(column.clone());
    };
    let utc = DataType::Timestamp(*unit, Some("+00:00".into()));
    let data = column.to_data().into_builder().data_type(utc).build()?;
    Ok(arrow_array::make_array(data))
}

/// Appends a row's cell to a string.
type Spell<'a> = Box<dyn FnMut(usize, &mut String) -> Result<(), ArrowError> + 'a>;

/// How to spell a column's cells that are not null: as JSON, or else as plain text.
fn speller<'a>(
    field: &'a FieldRef,
    column: &'a ArrayRef,
    as_json: bool,
    options: &'a EncoderOptions,
) -> Result<Spell<'a>, ArrowError> {
    let is_spelled = as_json == field.metadata().contains_key(HOLDS_JSON);
    if let Some(texts) = column.as_string_opt::<i32>().filter(|_| is_spelled) {
        return Ok(Box::new(|row, out| {
            out.push_str(texts.value(row));
            Ok(())
        }));
    }
    let is_nested = column.data_type().is_nested();
    if as_json || is_nested {
        let mut encoder = make_encoder(field, column, options)?;
        let mut json = Vec::new();
        return Ok(Box::new(move |row, out| {
            json.clear();
            encoder.encode(row, &mut json);
            out.push_str(&String::from_utf8_lossy(&json));
            Ok(())
        }));
    }
    let formatter = ArrayFormatter::try_new(column, &FormatOptions::new())?;
    Ok(Box::new(move |row, out| formatter.value(row).write(out)))
}

fn push_rows(
    batch: &RecordBatch,
    syntax: Syntax,
    formulas: &FormulaGuard,
    out: &mut Vec<u8>,
) -> Result<(), ArrowError> {
    let fields = batch.schema_ref().fields();
    let columns = Result::<Vec<_>, _>::from_iter(batch.columns().iter().map(in_utc))?;
    let options = EncoderOptions::default().with_explicit_nulls(true);
    let as_json = syntax == Syntax::JsonLines;
    let (mut spellers, mut nulls, mut json_keys) = (Vec::new(), Vec::new(), Vec::new());
    for (field, column) in fields.iter().zip(&columns) {
        spellers.push(speller(field, column, as_json, &options)?);
        nulls.push(column.logical_nulls());
        json_keys.push(format!(
            "{}:",
            serde_json::Value::from(field.name().as_str())
        ));
    }
    let mut cell = String::new();
    for row in 0..batch.num_rows() {
        out.extend(as_json.then_some(b'{'));
        let start = out.len();
        for (at, spell) in spellers.iter_mut().enumerate() {
            let is_null = nulls[at].as_ref().is_some_and(|nulls| nulls.is_null(row));
            cell.clear();
            if !is_null {
                spell(row, &mut cell)?;
            }
            match syntax {
                Syntax::Delimited(separator) => {
                    out.extend((at > 0).then_some(separator));
                    push_field(&cell, separator, formulas, out);
                }
                // A key that a line of JSON lacked stays away.
                _ if is_null && fields[at].metadata().contains_key(HOLDS_JSON) => {}
                _ => {
                    out.extend((out.len() > start).then_some(b','));
                    out.extend_from_slice(json_keys[at].as_bytes());
                    out.extend_from_slice(if is_null { "null" } else { &cell }.as_bytes());
                }
            }
        }
        out.extend(as_json.then_some(b'}'));
        out.push(b'\n');
    }
    Ok(())
}
