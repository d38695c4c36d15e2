//! One row of a batch, as a [`Row`].

use std::ops::Range;

use spinney_base::{Error, Result, Weight};

use super::batch::{Gap, RowBatch};
use super::column::Column;
use super::selection::Table;
use crate::cell::{InputCell, parse_weight};
use crate::rows::{BadRow, Row};
use crate::wording::bad_input;

/// One row of a batch of a table's chosen columns.
#[derive(Clone, Copy)]
pub struct BatchRow<'a> {
    table: &'a Table<'a>,
    batch: &'a RowBatch,
    /// Its index in the batch.
    index: usize,
}

impl<'a> BatchRow<'a> {
    #[inline(always)]
    pub fn new(table: &'a Table<'a>, batch: &'a RowBatch, index: usize) -> Self {
        BatchRow {
            table,
            batch,
            index,
        }
    }

    #[inline(always)]
    fn column(&self, column: usize) -> &'a Column {
        self.table.column_in(self.batch, column)
    }

    /// Whether it has cells, and is no blank line. A failure is a row that is bad as a whole.
    #[inline]
    pub fn is_filled(&self) -> Result<bool, BadRow> {
        match self.batch.gaps.get(&self.index) {
            None => Ok(true),
            Some(Gap::Blank) => Ok(false),
            Some(Gap::BadRow(cause)) => Err(cause.into()),
        }
    }
}

impl Row for BatchRow<'_> {
    fn line(&self) -> u64 {
        (self.batch.first_row_number + self.index as u64).div_ceil(self.table.traits.rows_per_line)
    }

    #[inline(always)]
    fn cell(&self, column: usize) -> Result<InputCell<'_>, String> {
        self.column(column).cell(self.index)
    }

    #[inline(always)]
    fn items(&self, column: usize) -> Range<usize> {
        self.column(column).items(self.index)
    }

    #[inline(always)]
    fn item(&self, column: usize, index: usize) -> Result<InputCell<'_>, String> {
        self.column(column).item(index)
    }

    #[inline(always)]
    fn weight(&self, column: usize) -> Result<Option<Weight>, String> {
        self.cell(column)?.into_weight()
    }

    fn number(&self, text: &str) -> Option<Weight> {
        parse_weight(text).ok()
    }

    /// The error has the column too, if columns have names.
    fn refuse(&self, bad: BadRow) -> Error {
        let Table { name, traits, .. } = self.table;
        let row = format!("{} {}", traits.row_unit, self.line());
        let place = match bad.column.and_then(|at| self.table.column_names().get(at)) {
            Some(column) if traits.names_column_first => {
                format!("{name}, column `{column}`, {row}")
            }
            Some(column) => format!("{name}, {row}, column `{column}`"),
            None => format!("{name}, {row}"),
        };
        bad_input(place, bad.cause)
    }
}
