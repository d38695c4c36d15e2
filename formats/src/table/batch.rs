//! Some consecutive rows of a table's chosen columns, whatever its format.

use std::collections::BTreeMap;

use arrow_array::ArrayRef;

use super::cell_column::CellColumn;
use super::column::Column;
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
            columns: columns.into_iter().map(Column::from).collect(),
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
