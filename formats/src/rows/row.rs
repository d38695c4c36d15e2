//! The trait by which every format lends a row.

use std::ops::Range;

use spinney_base::{Error, Weight};

use super::bad_rows::BadRow;
use crate::cell::InputCell;

/// One row of a table of any format. A `String` in a failure is the cause for a message.
pub trait Row {
    /// Its line in text, or else its number among the rows.
    fn line(&self) -> u64;

    /// Its one value in a column.
    fn cell(&self, column: usize) -> Result<InputCell<'_>, String>;

    /// The indexes of a cell's items: one, unless it is a list.
    #[inline]
    fn items(&self, _column: usize) -> Range<usize> {
        0..1
    }

    /// One of those items.
    #[inline]
    fn item(&self, column: usize, _index: usize) -> Result<InputCell<'_>, String> {
        self.cell(column)
    }

    /// Its weight in a column, or `None` if it has none there.
    fn weight(&self, column: usize) -> Result<Option<Weight>, String>;

    /// Some text as a number, in the way that its file writes those.
    fn number(&self, text: &str) -> Option<Weight>;

    /// The error that says where it stands.
    fn refuse(&self, bad: BadRow) -> Error;
}
