//! Writes a checkpoint one column at a time, in memory that does not follow their length.

use std::ops::Range;

use spinney_base::Result;

use super::checkpoint::Checkpoint;
use crate::file::{PackedColumn, SealedWriter};
use crate::folder::Folder;
use crate::metadata::{CheckpointFooter, ColumnRef, SealedKind};
use crate::scratch::{Scratch, Table, Values};

/// A checkpoint that is still being written.
pub struct CheckpointWriter {
    file: SealedWriter,
    scratch: Scratch,
    columns: Vec<ColumnRef>,
}

impl CheckpointWriter {
    /// Starts a checkpoint with no column.
    pub fn new(folder: &Folder, scratch: &Scratch) -> Result<Self> {
        Ok(CheckpointWriter {
            file: folder.create_sealed(SealedKind::Checkpoint)?,
            scratch: scratch.clone(),
            columns: Vec::new(),
        })
    }

    /// Appends a column.
    pub fn push(&mut self, column: &impl Table<Value = u32>) -> Result<()> {
        let read = widening_reader(column);
        let place = PackedColumn::write_from(&mut self.file, &self.scratch, column.count(), read)?;
        self.columns.push(place);
        Ok(())
    }

    /// Ends the checkpoint, and opens it.
    pub fn finish(self) -> Result<Checkpoint> {
        let footer = CheckpointFooter {
            columns: self.columns,
        };
        Ok(Checkpoint {
            file: self.file.seal(&footer)?,
        })
    }
}

/// Appends a range of a table to a buffer, as a [`PackedColumn`] is written from.
pub(super) fn widening_reader(
    table: &impl Table<Value = u32>,
) -> impl Fn(Range<u64>, &mut Vec<u64>) -> Result<()> {
    |range, out| {
        let mut values = Values::default();
        table.read(range, &mut values)?;
        out.extend(values.items.into_iter().map(u64::from));
        Ok(())
    }
}
