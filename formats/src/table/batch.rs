//! Some consecutive rows of a table's chosen columns, whatever its format.

use std::collections::BTreeMap;
use std::ops::Range;

use arrow_array::ArrayRef;

use super::arrow_column::{ArrowColumn, Integers};
use super::cell_column::CellColumn;
use crate::cell::InputCell;

#[derive(Default)]
pub struct RowBatch {
    /// The number of rows, gaps included.
    pub rows: usize,
    /// The number in the table, from 1, of the first.
    pub first_row_number: u64,
    /// The columns that were asked for, in that order. With just one, each row only names a vertex.
    pub columns: Vec<Column>,
    /// The rows that have a number and no cells. Their columns hold nulls.
    pub gaps: BTreeMap<usize, Gap>,
    /// The rows that earlier chunks have taken, since lists can make far more edges than a chunk holds.
    pub rows_taken: usize,
}

pub enum Gap {
    Blank,
    /// A row that is bad as a whole, with the cause.
    BadRow(String),
}

impl RowBatch {
    /// A batch of arrays that have one length.
    pub fn of_arrays(
        arrays: impl IntoIterator<Item = ArrayRef>,
        rows: usize,
        first_row_number: u64,
    ) -> RowBatch {
        RowBatch {
            rows,
            first_row_number,
            columns: arrays.into_iter().map(Column::from).collect(),
            ..RowBatch::default()
        }
    }

    /// A batch of columns that were decoded a row at a time.
    pub fn of_cells(
        columns: Vec<CellColumn>,
        gaps: BTreeMap<usize, Gap>,
        first_row_number: u64,
    ) -> RowBatch {
        RowBatch {
            rows: columns.first().map_or(0, CellColumn::len),
            first_row_number,
            columns: columns.into_iter().map(Column::Mixed).collect(),
            gaps,
            rows_taken: 0,
        }
    }

    /// The cells of its first column, with a null for each that is bad.
    pub fn sample(&self) -> impl Iterator<Item = InputCell<'static>> {
        let rows = (0..self.rows).filter(|row| !self.gaps.contains_key(row));
        rows.map(|row| {
            self.columns[0]
                .cell(row)
                .map_or(InputCell::Null, InputCell::into_owned)
        })
    }
}

/// One column of a batch.
pub enum Column {
    Arrow(ArrowColumn),
    /// Cells that each have their own type.
    Mixed(CellColumn),
}

impl From<ArrayRef> for Column {
    fn from(array: ArrayRef) -> Column {
        Column::Arrow(ArrowColumn::new(array))
    }
}

impl Column {
    /// A row's cell. A failure gives the cause; the caller adds the row.
    #[inline(always)]
    pub fn cell(&self, row: usize) -> Result<InputCell<'_>, String> {
        match self {
            Column::Arrow(column) if column.holds_lists() => Err(IS_A_LIST.into()),
            _ => self.item(row),
        }
    }

    /// In a table of records, the indexes of a cell's items: one, unless it is a list.
    #[inline(always)]
    pub fn items(&self, row: usize) -> Range<usize> {
        match self {
            Column::Arrow(column) => column.items(row),
            Column::Mixed(column) => column.items(row),
        }
    }

    /// One of those items.
    #[inline(always)]
    pub fn item(&self, index: usize) -> Result<InputCell<'_>, String> {
        match self {
            Column::Arrow(column) => column.item(index),
            Column::Mixed(column) => column.item(index),
        }
    }

    /// The column as a slice, if each row is one integer.
    pub fn integers(&self) -> Option<Integers<'_>> {
        match self {
            Column::Arrow(column) => column.integers(),
            Column::Mixed(_) => None,
        }
    }
}

pub const IS_A_LIST: &str = "the cell is a list, and lists are neither numbers nor text; only <--id> and <--key> read lists";
