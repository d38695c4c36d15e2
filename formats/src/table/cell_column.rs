//! A column whose cells each have their own type, for formats that are decoded a row at a time.

use std::ops::Range;

use super::column::IS_A_LIST;
use crate::cell::InputCell;

/// One column of a batch.
#[derive(Default)]
pub struct CellColumn {
    slots: Vec<Slot>,
    /// The items of its lists, which are indexed after the slots.
    items: Vec<Slot>,
    /// The text of every cell and every cause.
    text: String,
}

enum Slot {
    Plain(InputCell<'static>),
    Text(Range<usize>),
    /// A range of the column's items.
    List(Range<usize>),
    BadCell(Range<usize>),
}

impl CellColumn {
    /// So many empty columns.
    pub fn several(count: usize) -> Vec<CellColumn> {
        (0..count).map(|_| CellColumn::default()).collect()
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.slots.len()
    }

    /// The bytes of text that it holds.
    pub fn text_bytes(&self) -> usize {
        self.text.len()
    }

    /// Appends a cell, or the cause for which it is bad.
    #[inline]
    pub fn push(&mut self, cell: Result<InputCell<'_>, String>) {
        let slot = self.slot_of(cell);
        self.slots.push(slot);
    }

    /// Appends a list. `fill` gives each of its items to the function that it is lent.
    pub fn push_list(&mut self, fill: impl FnOnce(&mut dyn FnMut(Result<InputCell<'_>, String>))) {
        let start = self.items.len();
        fill(&mut |item| {
            let slot = self.slot_of(item);
            self.items.push(slot);
        });
        self.slots.push(Slot::List(start..self.items.len()));
    }

    #[inline]
    fn slot_of(&mut self, cell: Result<InputCell<'_>, String>) -> Slot {
        match cell {
            Ok(InputCell::Text(text)) => Slot::Text(self.keep(&text)),
            Ok(cell) => Slot::Plain(cell.into_owned()),
            Err(cause) => Slot::BadCell(self.keep(&cause)),
        }
    }

    fn keep(&mut self, text: &str) -> Range<usize> {
        let start = self.text.len();
        self.text.push_str(text);
        start..self.text.len()
    }

    /// See [`Column::items`](super::column::Column::items).
    #[inline(always)]
    pub fn items(&self, row: usize) -> Range<usize> {
        match &self.slots[row] {
            Slot::List(items) => self.len() + items.start..self.len() + items.end,
            _ => row..row + 1,
        }
    }

    #[inline(always)]
    pub fn item(&self, index: usize) -> Result<InputCell<'_>, String> {
        match (self.slots.get(index)).unwrap_or_else(|| &self.items[index - self.len()]) {
            Slot::Plain(cell) => Ok(cell.clone()),
            Slot::Text(text) => Ok(InputCell::Text(self.text[text.clone()].into())),
            Slot::BadCell(cause) => Err(self.text[cause.clone()].into()),
            Slot::List(_) => Err(IS_A_LIST.into()),
        }
    }
}
