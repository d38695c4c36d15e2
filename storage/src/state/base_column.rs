//! The unchanging values that lie under a column's changes.

use spinney_base::{Result, error};

use super::change_limit::ChangeLimit;
use super::checkpoint_writer::widening_reader;
use crate::file::{PAGE_VALUES, PackedColumn};
use crate::metadata::{CheckpointFooter, SealedKind};
use crate::scratch::Table;

/// A column of a checkpoint or of a scratch file, or `None` if every cell is in memory.
pub struct BaseColumn(pub Option<PackedColumn>);

impl BaseColumn {
    /// Packs a table into a scratch file. That takes no other thread, since the caller may hold a lock.
    pub fn packing(table: &impl Table<Value = u32>, limit: &ChangeLimit) -> Result<BaseColumn> {
        let mut file = limit.folder.scratch_sealed(SealedKind::Checkpoint)?;
        let read = widening_reader(table);
        let place = PackedColumn::write_serially(&mut file, &limit.scratch, table.count(), read)?;
        let columns = vec![place];
        let file = file.seal(&CheckpointFooter { columns })?;
        Ok(BaseColumn(Some(PackedColumn::open(&file, place)?)))
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.0.as_ref().map_or(0, PackedColumn::len)
    }

    /// One value, which must exist.
    #[inline]
    pub fn get(&self, index: u32) -> Result<u32> {
        match &self.0 {
            Some(column) => Ok(column.get(index as usize)? as u32),
            None => Err(error::inconsistent("a cell of the state is lost")),
        }
    }

    /// Starts loading a value, if it is mapped.
    #[inline]
    pub fn prefetch(&self, index: u32) {
        if let Some(column) = &self.0 {
            column.prefetch(index as usize);
        }
    }

    /// Starts loading some values, if they are mapped.
    pub fn prefetch_all(&self, indexes: impl Iterator<Item = u32> + Clone) {
        if let Some(column) = &self.0 {
            column.prefetch_all(indexes.map(|index| index as usize));
        }
    }

    /// Copies the values that it has of one page into the front of `out`.
    pub fn read_page(&self, page: usize, out: &mut [u32; PAGE_VALUES]) -> Result<()> {
        (self.0.as_ref()).map_or(Ok(()), |column| column.read_page(page, out))
    }

    /// Copies the values that it has from `start` on into the front of `out`. Nothing is mapped.
    pub fn fill(&self, start: usize, out: &mut [u32]) -> Result<()> {
        let count = self.len().saturating_sub(start).min(out.len());
        match &self.0 {
            Some(column) if count > 0 => column.fill(start, &mut out[..count], |it| it as u32),
            _ => Ok(()),
        }
    }
}
