//! Some consecutive rows of a table's chosen columns, whatever its format.

use std::collections::BTreeMap;
use std::ops::Range;

use arrow_array::ArrayRef;

use super::arrow_column::{ArrowColumn, Integers, Lists};
use super::cell_column::CellColumn;
use crate::cell::InputCell;
use crate::limits::CHUNK_ROWS;

pub struct RowBatch {
    /// The number of rows, gaps included.
    pub rows: usize,
    /// The number in the table, from 1, of the first.
    pub first_row_number: u64,
    /// The columns that were asked for, in that order. With just one, each row only names a vertex.
    pub columns: Vec<Column>,
    /// The rows that have a number and no cells. Their columns hold nulls.
    pub gaps: BTreeMap<usize, Gap>,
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
            gaps: BTreeMap::new(),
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
        }
    }

    /// Whether there is a row at this index, and not a blank line. A failure is a bad row's cause.
    #[inline]
    pub fn has_row(&self, row: usize) -> Result<bool, String> {
        match self.gaps.get(&row) {
            None => Ok(true),
            Some(Gap::Blank) => Ok(false),
            Some(Gap::BadRow(cause)) => Err(cause.clone()),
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

/// Arrays of one length, which are handed out as batches of a bounded size.
pub struct UnreadArrays {
    arrays: Vec<ArrayRef>,
    /// The number in the table, from 1, of their first row.
    pub first_row_number: u64,
}

impl UnreadArrays {
    pub fn new(arrays: Vec<ArrayRef>, first_row_number: u64) -> UnreadArrays {
        UnreadArrays {
            arrays,
            first_row_number,
        }
    }

    /// Takes up to [`CHUNK_ROWS`] rows, and fewer if their lists have more items than that.
    pub fn take_batch(&mut self) -> Option<RowBatch> {
        let all_rows = self
            .arrays
            .first()
            .map(|array| array.len())
            .filter(|&rows| rows > 0)?;
        let mut rows = all_rows.min(CHUNK_ROWS);
        for lists in self.arrays.iter().filter_map(|array| Lists::new(array)) {
            let mut items = 0;
            let fitting = (0..rows).take_while(|&row| {
                items += lists.range(row).len();
                items <= CHUNK_ROWS
            });
            rows = fitting.count().max(1);
        }
        let taken = self.arrays.iter().map(|array| array.slice(0, rows));
        let batch = RowBatch::of_arrays(taken, rows, self.first_row_number);
        for array in &mut self.arrays {
            *array = array.slice(rows, all_rows - rows);
        }
        self.first_row_number += rows as u64;
        Some(batch)
    }
}
