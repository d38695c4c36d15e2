//! A copy-on-write column: read off a checkpoint, with its changes held in bounded memory.

use std::ops::Range;

use rayon::prelude::*;
use spinney_base::{Array, Error, Result, StateColumn, error};

use super::base_column::BaseColumn;
use super::change_limit::ChangeLimit;
use super::changed_cells::ChangedCells;
use super::changed_pages::ChangedPages;
use super::dirty_list::{DirtyList, SortedIndexes};
use crate::file::PAGE_VALUES;
use crate::scratch::{Spool, Table, Values};

/// Cells that are read at a time when the whole column is copied.
const COPY_VALUES: usize = 128 * PAGE_VALUES;

/// A column that can be changed without touching its file.
///
/// If it fits whole in its limit, it holds its changes page by page. If not,
/// it holds single cells, and rewrites itself into scratch space whenever they reach the limit.
pub struct PagedColumn {
    base: BaseColumn,
    changes: Changes,
    len: u32,
    dirty: DirtyList,
    limit: Option<ChangeLimit>,
}

enum Changes {
    Pages(ChangedPages),
    Cells(ChangedCells),
}

impl From<Array<u32>> for PagedColumn {
    fn from(values: Array<u32>) -> PagedColumn {
        PagedColumn {
            base: BaseColumn::Empty,
            changes: Changes::Pages(ChangedPages::holding(&values)),
            len: values.len() as u32,
            dirty: DirtyList::new(),
            limit: None,
        }
    }
}

#[cold]
fn out_of_range(index: u64) -> Error {
    error::inconsistent(format_args!(
        "the state refers to entry {index}, which does not exist"
    ))
}

impl PagedColumn {
    /// A column with no changes.
    pub(super) fn backed_by(base: BaseColumn, limit: Option<&ChangeLimit>) -> PagedColumn {
        let mut dirty = DirtyList::new();
        let changes = match limit {
            Some(limit) if !ChangedPages::fit(base.len(), limit.bytes) => {
                dirty.bound(limit.dirty_bytes());
                Changes::Cells(ChangedCells::new(&base))
            }
            _ => Changes::Pages(ChangedPages::new(base.len())),
        };
        PagedColumn {
            len: base.len() as u32,
            base,
            changes,
            dirty,
            limit: limit.cloned(),
        }
    }

    /// A column of these values, which are loaded if they fit. It has no patch.
    pub fn from_spool(values: Spool<u32>, limit: &ChangeLimit) -> Result<PagedColumn> {
        let mut column = PagedColumn::backed_by(BaseColumn::Spooled(values.clone()), Some(limit));
        column.dirty.lose();
        if let Changes::Pages(pages) = &mut column.changes {
            column.base = BaseColumn::Empty;
            values.for_each(|index, value| pages.write(&BaseColumn::Empty, index as u32, value))?;
        }
        Ok(column)
    }

    /// Whether [`take_patch`](super::take_patch) can list its changes. If not, only a checkpoint can
    /// record them.
    pub fn has_patch(&self) -> bool {
        !self.dirty.is_lost()
    }

    /// Writes a cell, or appends one if `index` is the length. It is not marked dirty.
    #[inline]
    pub(super) fn write(&mut self, index: u32, value: u32) -> Result<()> {
        if index > self.len {
            return Err(out_of_range(index.into()));
        }
        if !self.has_room_for(index) {
            self.rewrite()?;
        }
        match &mut self.changes {
            Changes::Pages(pages) => pages.write(&self.base, index, value)?,
            Changes::Cells(cells) => cells.write(index, value),
        }
        if index == self.len {
            self.len += 1;
        }
        Ok(())
    }

    /// Whether the changes stay within the limit if this cell is written.
    #[inline]
    fn has_room_for(&self, index: u32) -> bool {
        let Some(limit) = &self.limit else {
            return true;
        };
        match &self.changes {
            Changes::Pages(_) => {
                index < self.len || ChangedPages::fit(index as usize + 1, limit.bytes)
            }
            Changes::Cells(cells) => cells.has_room(limit.cell_bytes()),
        }
    }

    /// Copies the column into scratch space, and goes on with that as its base and no changes.
    #[cold]
    fn rewrite(&mut self) -> Result<()> {
        let Some(limit) = &self.limit else {
            return Ok(());
        };
        let len = self.len as usize;
        let mut writer = limit.scratch.writer();
        let mut buffer = vec![0; len.min(COPY_VALUES)];
        for start in (0..len).step_by(COPY_VALUES) {
            let values = &mut buffer[..(len - start).min(COPY_VALUES)];
            self.fill(start, values)?;
            writer.extend(values)?;
        }
        self.base = BaseColumn::Spooled(writer.finish()?);
        let cells = Changes::Cells(ChangedCells::new(&self.base));
        if let Changes::Pages(pages) = std::mem::replace(&mut self.changes, cells) {
            drop(pages);
            self.dirty.bound(limit.dirty_bytes());
        }
        Ok(())
    }

    /// Fills `out` with the cells from `start` on, which must exist. Nothing is mapped.
    fn fill(&self, start: usize, out: &mut [u32]) -> Result<()> {
        match &self.changes {
            Changes::Pages(pages) => pages.fill(&self.base, start, out),
            Changes::Cells(cells) => cells.fill(&self.base, start, out),
        }
    }

    /// Whether a cell has been written since [`PagedColumn::take_dirty`].
    pub(super) fn is_dirty(&self) -> bool {
        !self.dirty.is_empty()
    }

    /// The indexes written since the last call. The column must have a patch.
    pub(super) fn take_dirty(&mut self) -> SortedIndexes {
        self.dirty.take()
    }
}

impl StateColumn for PagedColumn {
    fn count(&self) -> u32 {
        self.len
    }

    #[inline]
    fn get(&self, index: u32) -> Result<u32> {
        if index >= self.len {
            return Err(out_of_range(index.into()));
        }
        let changed = match &self.changes {
            Changes::Pages(pages) => pages.get(index),
            Changes::Cells(cells) => cells.get(index),
        };
        match changed {
            Some(value) => Ok(value),
            None => self.base.get(index),
        }
    }

    #[inline]
    fn prefetch(&self, index: u32) {
        if let Changes::Pages(pages) = &self.changes {
            pages.prefetch(index);
        }
    }

    #[inline]
    fn set(&mut self, index: u32, value: u32) -> Result<()> {
        if self.get(index)? != value {
            self.write(index, value)?;
            self.dirty.insert(index, self.len);
        }
        Ok(())
    }

    fn push(&mut self, value: u32) -> Result<u32> {
        let index = self.len;
        self.write(index, value)?;
        self.dirty.insert(index, self.len);
        Ok(index)
    }

    fn to_array(&self) -> Result<Array<u32>> {
        let mut values = Array::zeroed(self.len as usize);
        values
            .par_chunks_mut(COPY_VALUES)
            .enumerate()
            .try_for_each(|(job, out)| self.fill(job * COPY_VALUES, out))?;
        Ok(values)
    }
}

impl Table for PagedColumn {
    type Value = u32;

    fn count(&self) -> u64 {
        self.len.into()
    }

    fn read(&self, range: Range<u64>, out: &mut Values<u32>) -> Result<()> {
        if range.start > range.end || range.end > self.len.into() {
            return Err(out_of_range(range.start.max(self.len.into())));
        }
        let at = out.items.len();
        out.items.resize(at + (range.end - range.start) as usize, 0);
        self.fill(range.start as usize, &mut out.items[at..])
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::disk::OsDisk;
    use crate::folder::{Folder, SizeLimits};
    use crate::scratch::tiny_scratch;
    use crate::state::{Checkpoint, CheckpointWriter, apply_patch, take_patch};

    fn limit_of(bytes: usize) -> ChangeLimit {
        ChangeLimit {
            bytes,
            scratch: tiny_scratch(0),
        }
    }

    fn folder_in(place: &tempfile::TempDir) -> Folder {
        let disk = Arc::new(OsDisk::VOLATILE);
        Folder::new(disk, place.path(), None, SizeLimits::default())
    }

    #[test]
    fn a_column_and_its_patches_match_a_vector_under_any_limit() {
        let place = tempfile::tempdir().unwrap();
        let folder = folder_in(&place);
        let mut rng = fastrand::Rng::with_seed(1);
        // 5000 bytes hold the column whole until it grows a third page.
        for bytes in [0, 40, 600, 5000, 1 << 20] {
            let limit = limit_of(bytes);
            let mut model: Vec<u32> = (0..1000).map(|_| rng.u32(..)).collect();
            let checkpoint = Checkpoint::write(&folder, &[Array::from(&model[..])]).unwrap();
            let [mut column] = checkpoint.limited_columns(&limit).unwrap();
            let [mut unlimited] = checkpoint.columns().unwrap();
            let mut replayed = checkpoint.limited_columns::<1>(&limit).unwrap();
            for _ in 0..20 {
                for _ in 0..rng.usize(..60) {
                    let value = rng.u32(..);
                    if rng.u8(..4) == 0 {
                        assert_eq!(column.push(value).unwrap() as usize, model.len());
                        unlimited.push(value).unwrap();
                        model.push(value);
                    } else {
                        let index = rng.usize(..model.len());
                        assert_eq!(column.get(index as u32).unwrap(), model[index]);
                        column.set(index as u32, value).unwrap();
                        unlimited.set(index as u32, value).unwrap();
                        model[index] = value;
                    }
                }
                let patch = take_patch([&mut unlimited]).unwrap();
                assert!(column.has_patch() || bytes < 5000);
                let own_patch = column.has_patch().then(|| patch.clone());
                assert_eq!(take_patch([&mut column]).ok(), own_patch);
                apply_patch(&mut replayed, &patch).unwrap();
                assert!(replayed[0].has_patch());
                assert_eq!(replayed[0].to_array().unwrap()[..], model);

                let start = rng.usize(..=model.len());
                let end = rng.usize(start..=model.len());
                let mut values = Values::default();
                column.read(start as u64..end as u64, &mut values).unwrap();
                assert_eq!(values.items, model[start..end]);
            }
            assert_eq!(column.has_patch(), bytes >= 5000);
            assert!(column.get(model.len() as u32).is_err());

            let mut writer = CheckpointWriter::new(&folder, &limit.scratch).unwrap();
            writer.push(&column).unwrap();
            let [written] = writer.finish().unwrap().columns().unwrap();
            assert_eq!(written.to_array().unwrap()[..], model);
        }
    }

    #[test]
    fn a_column_from_a_spool_has_its_values_and_no_patch() {
        let values: Vec<u32> = (0..1500).collect();
        for bytes in [40, 1 << 20] {
            let limit = limit_of(bytes);
            let spool = limit.scratch.spool(&values).unwrap();
            let mut column = PagedColumn::from_spool(spool, &limit).unwrap();
            assert_eq!(column.to_array().unwrap()[..], values);
            column.set(7, 0).unwrap();
            assert_eq!(column.get(7).unwrap(), 0);
            assert_eq!(column.get(1499).unwrap(), 1499);
            assert!(!column.has_patch());
        }
    }
}
