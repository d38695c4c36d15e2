//! Reads a typed table for `annotate`, with all its columns.

use std::sync::Arc;

use arrow_array::{ArrayRef, StringArray, new_empty_array};
use arrow_schema::DataType;
use spinney_base::Result;

use super::batch::Gap;
use super::column::Column;
use super::reader::TableReader;
use crate::annotate::{TakeRows, WholeRows, batch_of};
use crate::cell::InputCell;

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
        let to_array = |column: &Column| {
            let cells = rows.clone().map(|row| json_text(column.cell(row)));
            (column.array.clone()).unwrap_or_else(|| Arc::new(StringArray::from_iter(cells)))
        };
        pass_on(batch.columns.iter().map(to_array).collect())?;
    }
    if is_empty {
        let type_of = |at: usize| shape.types.get(at).unwrap_or(&DataType::Utf8);
        let empty = |at: usize| new_empty_array(type_of(at));
        pass_on(all.into_iter().map(empty).collect())?;
    }
    Ok(())
}
