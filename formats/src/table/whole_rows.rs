//! Reads a typed table for `annotate`: the vertices that each row names, and then the rows with all their columns.

use std::sync::Arc;

use arrow_array::{ArrayRef, StringArray, new_empty_array};
use arrow_schema::DataType;
use spinney_base::Result;

use super::batch::{Column, Gap, RowBatch};
use super::reader::TableReader;
use super::selection::BatchReading;
use super::to_records::BatchRow;
use crate::annotate::{TakeRow, TakeRows, WholeRows, batch_of};
use crate::cell::InputCell;
use crate::rows::{BadRow, RowNamer};

/// Passes a batch's rows to `each`. `refuse` makes the error for one that is bad as a whole.
pub fn name_rows(
    batch: &RowBatch,
    reading: &BatchReading,
    refuse: impl Fn(usize, BadRow) -> Result<()>,
    each: TakeRow<'_>,
) -> Result<()> {
    let mut namer = RowNamer::new(&reading.chosen, &reading.rules);
    for row in 0..batch.rows {
        let cells = BatchRow {
            columns: &batch.columns,
            row,
        };
        let named = match batch.has_row(row) {
            Ok(true) => namer.name(&cells, |text| text.parse().ok()),
            Ok(false) => continue,
            Err(cause) => Err(cause.into()),
        };
        match named {
            Ok(named) => each(named)?,
            Err(bad) => refuse(
                row,
                BadRow {
                    is_skippable: false,
                    ..bad
                },
            )?,
        }
    }
    Ok(())
}

/// A cell as JSON text. One that cannot be read, such as a spreadsheet's error, is null.
fn json_text(cell: Result<InputCell<'_>, String>) -> Option<String> {
    Some(match cell.ok().filter(|cell| !cell.is_missing())? {
        InputCell::Boolean(value) => value.to_string(),
        cell @ (InputCell::Signed(_) | InputCell::Unsigned(_) | InputCell::Double(_)) => {
            cell.into_sample()
        }
        cell => serde_json::Value::from(cell.into_sample()).to_string(),
    })
}

/// [`TableReader::whole_rows`] by reading every column.
pub fn from_batches<R: TableReader + ?Sized>(reader: &R, each: TakeRows<'_>) -> Result<()> {
    let shape = reader.shape();
    let is_mixed = reader.traits().has_mixed_cells;
    let mut pass_on = |columns: Vec<ArrayRef>| {
        let batch = batch_of(&shape.names, columns)?;
        each(if is_mixed {
            WholeRows::Json(batch)
        } else {
            WholeRows::Typed(batch)
        })
    };
    let all = Vec::from_iter(0..shape.width);
    let mut is_empty = true;
    while let Some(batch) = reader.read_batch(&all)? {
        is_empty = false;
        let rows = (0..batch.rows).filter(|row| !matches!(batch.gaps.get(row), Some(Gap::Blank)));
        let to_array = |column: &Column| match column {
            Column::Arrow(column) => column.whole.clone(),
            Column::Mixed(_) => Arc::new(StringArray::from_iter(
                rows.clone().map(|row| json_text(column.cell(row))),
            )),
        };
        pass_on(batch.columns.iter().map(to_array).collect())?;
    }
    if is_empty {
        let empty = |at: usize| {
            new_empty_array(
                shape
                    .types
                    .get(at)
                    .filter(|_| !is_mixed)
                    .unwrap_or(&DataType::Utf8),
            )
        };
        pass_on(all.into_iter().map(empty).collect())?;
    }
    Ok(())
}
