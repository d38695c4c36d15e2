//! Writes batches of any Arrow types as CSV, TSV, JSON Lines, Parquet or Arrow.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_ipc::writer::FileWriter;
use arrow_json::writer::{EncoderOptions, make_encoder};
use arrow_schema::{ArrowError, DataType, FieldRef};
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
        let extension = path
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        let style = match extension.as_str() {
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

enum State<'a> {
    /// No batch has told the columns yet.
    Unstarted(Stream<'a>),
    Text(Stream<'a>, Style),
    Parquet(Box<ArrowWriter<Stream<'a>>>),
    Arrow(Box<FileWriter<Stream<'a>>>),
    Failed,
}

pub struct RowWriter<'a> {
    name: String,
    style: CopyStyle,
    state: State<'a>,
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
            formulas: FormulaGuard {
                escapes: to.escape_formulas,
                unescaped: 0.into(),
            },
            state: State::Unstarted(to.stream),
        }
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        self.try_write(batch)
            .io_context("write", self.name.as_str())
    }

    fn try_write(&mut self, batch: &RecordBatch) -> io::Result<()> {
        let mut text = Vec::new();
        self.state = match (
            std::mem::replace(&mut self.state, State::Failed),
            self.style,
        ) {
            (State::Unstarted(stream), CopyStyle::Text(style)) => {
                if let Syntax::Delimited(separator) = style.syntax() {
                    for field in batch.schema_ref().fields() {
                        push_field(field.name(), separator, &self.formulas, &mut text);
                        text.push(separator);
                    }
                    text.pop();
                    text.push(b'\n');
                }
                State::Text(stream, style)
            }
            (State::Unstarted(stream), CopyStyle::Parquet) => {
                let properties = WriterProperties::builder()
                    .set_compression(Compression::SNAPPY)
                    .build();
                State::Parquet(
                    ArrowWriter::try_new(stream, batch.schema(), Some(properties))
                        .map_err(as_io)?
                        .into(),
                )
            }
            (State::Unstarted(stream), CopyStyle::Arrow) => State::Arrow(
                FileWriter::try_new(stream, batch.schema_ref())
                    .map_err(arrow_as_io)?
                    .into(),
            ),
            (started, _) => started,
        };
        match &mut self.state {
            State::Text(stream, style) => {
                push_rows(batch, style.syntax(), &self.formulas, &mut text).map_err(arrow_as_io)?;
                stream.write_all(&style.compress(text)?)
            }
            State::Parquet(writer) => {
                writer.write(batch).map_err(as_io)?;
                if writer.memory_size() >= ROW_GROUP_BYTES {
                    writer.flush().map_err(as_io)?;
                }
                Ok(())
            }
            State::Arrow(writer) => writer.write(batch).map_err(arrow_as_io),
            State::Unstarted(_) | State::Failed => Err(io::ErrorKind::InvalidInput.into()),
        }
    }

    /// Ends the table, and returns the number of cells that a spreadsheet would run.
    pub fn finish(self) -> Result<u64> {
        let stream = match self.state {
            State::Unstarted(stream) | State::Text(stream, _) => Ok(stream),
            State::Parquet(writer) => writer.into_inner().map_err(as_io),
            State::Arrow(writer) => writer.into_inner().map_err(arrow_as_io),
            State::Failed => Err(io::ErrorKind::InvalidInput.into()),
        };
        stream
            .and_then(|stream| stream.flush())
            .io_context("write", self.name.as_str())?;
        Ok(self.formulas.unescaped.into_inner())
    }
}

/// A column whose times have a zone, in UTC. That spares a table of all the zones.
fn in_utc(column: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    match column.data_type() {
        DataType::Timestamp(unit, Some(_)) => {
            let utc = DataType::Timestamp(*unit, Some("+00:00".into()));
            Ok(arrow_array::make_array(
                column.to_data().into_builder().data_type(utc).build()?,
            ))
        }
        _ => Ok(column.clone()),
    }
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
    let columns = batch
        .columns()
        .iter()
        .map(in_utc)
        .collect::<Result<Vec<_>, _>>()?;
    let options = EncoderOptions::default().with_explicit_nulls(true);
    let as_json = syntax == Syntax::JsonLines;
    let spellers = fields
        .iter()
        .zip(&columns)
        .map(|(field, column)| speller(field, column, as_json, &options));
    let mut spellers = spellers.collect::<Result<Vec<_>, _>>()?;
    let nulls = Vec::from_iter(columns.iter().map(Array::logical_nulls));
    let json_keys = Vec::from_iter(
        fields
            .iter()
            .map(|field| serde_json::Value::from(field.name().as_str()).to_string()),
    );
    let mut cell = String::new();
    for row in 0..batch.num_rows() {
        out.extend(as_json.then_some(b'{'));
        let start = out.len();
        for (at, spell) in spellers.iter_mut().enumerate() {
            let is_null = nulls[at].as_ref().is_some_and(|nulls| nulls.is_null(row));
            cell.clear();
            match syntax {
                Syntax::Delimited(separator) => {
                    out.extend((at > 0).then_some(separator));
                    if !is_null {
                        spell(row, &mut cell)?;
                        push_field(&cell, separator, formulas, out);
                    }
                }
                // A key that a line of JSON lacked stays away.
                _ if is_null && fields[at].metadata().contains_key(HOLDS_JSON) => {}
                _ => {
                    _ = write!(
                        cell,
                        "{}{}:",
                        if out.len() > start { "," } else { "" },
                        json_keys[at]
                    );
                    match is_null {
                        true => cell.push_str("null"),
                        false => spell(row, &mut cell)?,
                    }
                    out.extend_from_slice(cell.as_bytes());
                }
            }
        }
        out.extend(as_json.then_some(b'}'));
        out.push(b'\n');
    }
    Ok(())
}
