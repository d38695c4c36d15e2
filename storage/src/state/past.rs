//! What a column held before its latest writes, from which the changes of one batch are worked out.

use std::ops::Range;

use hashbrown::HashMap;
use spinney_base::{Error, ErrorKind, Result, StateColumn, error};

use super::base_column::BaseColumn;
use super::paged_column::{PagedColumn, read_range};
use crate::scratch::{Table, Values};

/// A column as it was when [`PagedColumn::remember`] was called.
pub(super) enum Past {
    /// Its length, and the old values of the cells that have been written, which may be up to `most`.
    Listed {
        len: u32,
        old: HashMap<u32, u32>,
        most: usize,
    },
    /// A copy in a scratch file, once those were too many or the column was replaced.
    Whole(BaseColumn),
}

/// A column's past, which can be read like the column.
#[derive(Clone, Copy)]
pub struct ColumnBefore<'a> {
    pub(super) now: &'a PagedColumn,
    pub(super) past: &'a Past,
}

impl ColumnBefore<'_> {
    /// In no order, the cells that have been written since, unless they were too many to list. Cells that were
    /// appended are not among them.
    pub fn written(&self) -> Option<impl Iterator<Item = u32>> {
        match self.past {
            Past::Listed { old, .. } => Some(old.keys().copied()),
            Past::Whole(_) => None,
        }
    }
}

fn read_only() -> Error {
    let message = "internal error: a column's past cannot be changed";
    error::new(ErrorKind::Unsupported, message)
}

impl StateColumn for ColumnBefore<'_> {
    fn count(&self) -> u32 {
        match self.past {
            Past::Listed { len, .. } => *len,
            Past::Whole(copy) => copy.len() as u32,
        }
    }

    #[inline]
    fn get(&self, index: u32) -> Result<u32> {
        match self.past {
            _ if index >= StateColumn::count(self) => Err(error::inconsistent(
                "the state refers to an entry that did not exist yet",
            )),
            Past::Listed { old, .. } => match old.get(&index) {
                Some(&value) => Ok(value),
                None => self.now.get(index),
            },
            Past::Whole(copy) => copy.get(index),
        }
    }

    fn prefetch_all(&self, indexes: &[u32]) {
        self.now.prefetch_all(indexes);
    }

    fn set(&mut self, _: u32, _: u32) -> Result<()> {
        Err(read_only())
    }

    fn push(&mut self, _: u32) -> Result<u32> {
        Err(read_only())
    }

    fn fill(&self, start: usize, out: &mut [u32]) -> Result<()> {
        let old = match self.past {
            Past::Listed { old, .. } => old,
            Past::Whole(copy) => return copy.fill(start, out),
        };
        self.now.fill(start, out)?;
        if old.len() > out.len() {
            for (cell, index) in out.iter_mut().zip(start as u32..) {
                *cell = old.get(&index).copied().unwrap_or(*cell);
            }
            return Ok(());
        }
        for (&index, &value) in old {
            if let Some(cell) = out.get_mut((index as usize).wrapping_sub(start)) {
                *cell = value;
            }
        }
        Ok(())
    }
}

impl Table for ColumnBefore<'_> {
    type Value = u32;

    fn count(&self) -> u64 {
        StateColumn::count(self).into()
    }

    fn read(&self, range: Range<u64>, out: &mut Values<u32>) -> Result<()> {
        read_range(self, range, out)
    }
}
