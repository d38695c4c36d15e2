//! The columns that a table has beside those that its file holds.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, StringArray};

#[derive(Clone, Debug, PartialEq)]
pub enum AddedColumn {
    /// A partition's value, or the null of a column that only other parts of a folder have.
    Constant(Option<String>),
    /// The index of a pandas frame that counts its rows.
    Range { start: i64, step: i64 },
}

impl AddedColumn {
    /// Its cell in a row, counted from 0. A null is empty.
    pub fn text(&self, row: u64) -> String {
        match self {
            AddedColumn::Constant(value) => value.clone().unwrap_or_default(),
            &AddedColumn::Range { start, step } => counted(start, step, row).to_string(),
        }
    }

    /// Its cells in some rows.
    pub fn array(&self, rows: Range<u64>) -> ArrayRef {
        match self {
            AddedColumn::Constant(value) => {
                Arc::new(StringArray::from_iter(rows.map(|_| value.as_deref())))
            }
            &AddedColumn::Range { start, step } => Arc::new(Int64Array::from_iter_values(
                rows.map(|row| counted(start, step, row)),
            )),
        }
    }
}

fn counted(start: i64, step: i64, row: u64) -> i64 {
    start.wrapping_add(step.wrapping_mul(row as i64))
}
