//! Writes a user's table out again, with columns added or rows left out.
//!
//! A file is read once for the vertices that its rows name ([`NamedRow`]), and again for all that they hold
//! ([`copy`]). Parquet that stays Parquet and keeps its rows is not decoded: its columns are copied as they are stored.

mod json_cells;
mod parquet_copy;
mod writer;

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{ArrowError, DataType, Field, FieldRef, Schema};
use spinney_base::{Error, ErrorKind, Result, Weight, error};

use self::json_cells::JsonColumns;
pub use self::writer::CopyStyle;
use self::writer::RowWriter;
use crate::graph::GraphReader;
use crate::output::ColumnSpec;
use crate::values::Column;
use crate::wording::bad_input;

/// The vertices that a row names.
#[derive(Clone, Copy, Default)]
pub struct NamedRow<'a> {
    /// An edge's ends, or a record twice. `None` if a name is null or malformed, or the row has several records.
    pub names: Option<[&'a str; 2]>,
    /// The record's score, if the options name a column of those.
    pub score: Option<Weight>,
}

/// Takes each row of a table in turn.
pub type TakeRow<'a> = &'a mut dyn FnMut(NamedRow<'_>) -> Result<()>;

/// Some rows with every column of their file.
pub enum WholeRows {
    /// Columns that each have a type.
    Typed(RecordBatch),
    /// Cells that each have their own type, as JSON text. A column may be missing from some batches.
    Json(RecordBatch),
}

/// Takes each batch of a table in turn. There is at least one, so that the columns are known.
pub(crate) type TakeRows<'a> = &'a mut dyn FnMut(WholeRows) -> Result<()>;

/// Appends the next so many cells to a column.
pub type NextCells<'a> = Box<dyn FnMut(usize, &mut Column) -> Result<()> + 'a>;

/// A column that is added to a table.
pub struct Addition<'a> {
    /// Its heading and its type.
    pub spec: ColumnSpec,
    /// Whether its integers stand for false and true.
    pub is_truth: bool,
    /// What gives its cells.
    pub next: NextCells<'a>,
}

impl Addition<'_> {
    fn take(&mut self, rows: usize) -> Result<Column> {
        let mut column = self.spec.empty_column();
        (self.next)(rows, &mut column)?;
        Ok(column)
    }

    fn take_array(&mut self, rows: usize) -> Result<ArrayRef> {
        let array = self.take(rows)?.into_array();
        arrow_cast::cast(&array, &self.data_type()).map_err(error::inconsistent)
    }

    fn data_type(&self) -> DataType {
        match self.is_truth {
            true => DataType::Boolean,
            false => self.spec.kind.data_type(),
        }
    }
}

/// What is done to a table.
pub enum Edit<'a> {
    /// These columns follow its own.
    Add(Vec<Addition<'a>>),
    /// It keeps the rows that this says to, of the next so many.
    Keep(Box<dyn FnMut(usize) -> Result<Vec<bool>> + 'a>),
}

/// What the user should know of a copy.
#[derive(Default)]
pub struct Copied {
    /// Added columns that got another heading, since the table has theirs.
    pub renamed: Vec<String>,
    /// The cells that a spreadsheet would run as formulas.
    pub formulas: u64,
}

impl Copied {
    /// The fields of the added columns, under headings that a table with these `own` ones lacks.
    fn added_fields(&mut self, own: &[&str], additions: &[Addition<'_>]) -> Vec<FieldRef> {
        let field = |addition: &Addition<'_>| {
            let mut heading = addition.spec.name.to_owned();
            let mut number = 1;
            while own.iter().any(|name| name.eq_ignore_ascii_case(&heading)) {
                number += 1;
                heading = format!("{}_{number}", addition.spec.name);
            }
            self.renamed.extend((number > 1).then(|| heading.clone()));
            Arc::new(Field::new(heading, addition.data_type(), true))
        };
        additions.iter().map(field).collect()
    }
}

/// A file to copy.
pub struct Original<'a> {
    /// Opens it from the top.
    pub open: &'a dyn Fn() -> Result<GraphReader<'static>>,
    /// The rows that it had when its names were read.
    pub rows: u64,
}

/// Where a copy goes.
pub struct Destination<'a> {
    /// The stream.
    pub stream: &'a mut (dyn Write + Send),
    /// Its path, unless it is no file.
    pub path: Option<&'a Path>,
    /// Whether to put `'` before text that a spreadsheet would run.
    pub escape_formulas: bool,
}

impl Destination<'_> {
    fn name(&self) -> String {
        self.path
            .map_or("the output".into(), |path| path.display().to_string())
    }
}

fn has_changed(name: &str) -> Error {
    bad_input(name, "it changed while it was read; run the command again")
}

/// Writes a file's rows in their order, as an edit leaves them.
pub fn copy(original: Original<'_>, edit: &mut Edit<'_>, to: Destination<'_>) -> Result<Copied> {
    let reader = (original.open)()?;
    let style = CopyStyle::choose(to.path, reader.traits().own_syntax)?;
    if let (Some(file), Edit::Add(additions), CopyStyle::Parquet) =
        (reader.parquet_file(), &mut *edit, style)
    {
        return parquet_copy::copy(&reader.name, file, original.rows, additions, to);
    }
    let mut json_columns = JsonColumns::default();
    if reader.traits().has_mixed_cells {
        (original.open)()?.whole_rows(&mut |rows| {
            let (WholeRows::Json(batch) | WholeRows::Typed(batch)) = rows;
            json_columns.survey(&batch);
            Ok(())
        })?;
    }
    let mut copied = Copied::default();
    let mut added_fields: Option<Vec<FieldRef>> = None;
    let mut writer = RowWriter::new(style, to);
    let mut rows_left = original.rows;
    let refuse = |cause: ArrowError| {
        error::new(
            ErrorKind::Unsupported,
            format!("cannot copy {}: {cause}", reader.name),
        )
    };
    reader.whole_rows(&mut |rows| {
        let batch = match rows {
            WholeRows::Typed(batch) => batch,
            WholeRows::Json(batch) => json_columns.convert(&batch, style).map_err(refuse)?,
        };
        let count = batch.num_rows();
        rows_left = rows_left
            .checked_sub(count as u64)
            .ok_or_else(|| has_changed(&reader.name))?;
        let edited = match edit {
            Edit::Keep(keeps) => {
                arrow_select::filter::filter_record_batch(&batch, &keeps(count)?.into())
            }
            Edit::Add(additions) => {
                let (own, mut columns, _) = batch.into_parts();
                let headings =
                    Vec::from_iter(own.fields().iter().map(|field| field.name().as_str()));
                let added =
                    added_fields.get_or_insert_with(|| copied.added_fields(&headings, additions));
                for addition in additions.iter_mut() {
                    columns.push(addition.take_array(count)?);
                }
                RecordBatch::try_new(Arc::new(widened(&own, added)), columns)
            }
        };
        writer.write(&edited.map_err(refuse)?)
    })?;
    if rows_left > 0 {
        return Err(has_changed(&reader.name));
    }
    copied.formulas = writer.finish()?;
    Ok(copied)
}

/// Spark's own note of a Parquet file's columns. It would hide any that are added.
const SPARK_SCHEMA_KEY: &str = "org.apache.spark.sql.parquet.row.metadata";

/// A table's `own` columns and then the `added` ones, with those of its notes that still hold.
fn widened(own: &Schema, added: &[FieldRef]) -> Schema {
    let fields = Vec::from_iter(own.fields().iter().chain(added).cloned());
    let mut notes = own.metadata().clone();
    notes.remove(SPARK_SCHEMA_KEY);
    Schema::new_with_metadata(fields, notes)
}

/// A batch of these columns. One with no name is called after its position.
pub(crate) fn batch_of(names: &[String], columns: Vec<ArrayRef>) -> Result<RecordBatch> {
    let field = |(at, column): (usize, &ArrayRef)| {
        let name = names
            .get(at)
            .cloned()
            .unwrap_or_else(|| format!("column_{}", at + 1));
        Field::new(name, column.data_type().clone(), true)
    };
    let schema = Schema::new(Vec::from_iter(columns.iter().enumerate().map(field)));
    RecordBatch::try_new(Arc::new(schema), columns).map_err(error::inconsistent)
}

/// The cells of a column of text.
fn texts(column: &ArrayRef) -> impl Iterator<Item = Option<&str>> {
    column.as_string::<i32>().iter()
}
