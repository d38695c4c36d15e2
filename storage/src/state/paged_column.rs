//! A copy-on-write column: read off a checkpoint, with its changes held in bounded memory.

use std::ops::Range;

use spinney_base::{Array, Error, NONE, Result, StateColumn, error};

use super::base_column::BaseColumn;
use super::change_limit::ChangeLimit;
use super::changed_cells::ChangedCells;
use super::changed_pages::ChangedPages;
use super::dirty_list::{DirtyList, SortedIndexes};
use super::past::{ColumnBefore, Past};
use crate::scratch::{Spool, Table, Values};

/// The cells that are prefetched together.
pub const PREFETCHED_CELLS: usize = 128;

/// A column that can be changed without touching its file.
///
/// If it fits whole in its limit, it holds its changes page by page. If not, it holds single cells, and
/// rewrites itself into a scratch file whenever they reach the limit.
pub struct PagedColumn {
    base: BaseColumn,
    changes: Changes,
    len: u32,
    /// The length when the last patch was taken or applied. Every later cell is dirty, and is not listed.
    clean_len: u32,
    dirty: DirtyList,
    limit: Option<ChangeLimit>,
    /// `None` unless it has been told to remember.
    past: Option<Past>,
}

enum Changes {
    Pages(ChangedPages),
    Cells(ChangedCells),
}

impl From<Array<u32>> for PagedColumn {
    fn from(values: Array<u32>) -> PagedColumn {
        PagedColumn {
            base: BaseColumn(None),
            changes: Changes::Pages(ChangedPages::holding(&values)),
            len: values.len() as u32,
            clean_len: values.len() as u32,
            dirty: DirtyList::new(),
            limit: None,
            past: None,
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
                Changes::Cells(ChangedCells::new(&base, limit))
            }
            _ => Changes::Pages(ChangedPages::new(base.len())),
        };
        PagedColumn {
            len: base.len() as u32,
            clean_len: base.len() as u32,
            base,
            changes,
            dirty,
            limit: limit.cloned(),
            past: None,
        }
    }

    /// A column of these values, which are loaded if they fit. It has no patch.
    pub fn from_spool(values: Spool<u32>, limit: &ChangeLimit) -> Result<PagedColumn> {
        let mut column = PagedColumn::backed_by(BaseColumn(None), Some(limit));
        if ChangedPages::fit(values.len() as usize, limit.bytes) {
            values.for_each(|index, value| column.restore(index as u32, value))?;
        } else {
            column = PagedColumn::backed_by(BaseColumn::packing(&values, limit)?, Some(limit));
        }
        column.dirty.lose();
        Ok(column)
    }

    /// Whether [`take_patch`](super::take_patch) can list its changes. If not, only a checkpoint can
    /// record them.
    pub fn has_patch(&self) -> bool {
        !self.dirty.is_lost()
    }

    /// Keeps the present values for [`PagedColumn::before`], in place of any that were kept. Once more than
    /// `most_cells` have been written, it keeps them in a scratch file.
    pub fn remember(&mut self, most_cells: usize) {
        self.past = Some(Past::Listed {
            len: self.len,
            old: Default::default(),
            most: most_cells,
        });
    }

    /// Takes over the past of a column that it replaces, if that has one.
    pub fn inherit_past(&mut self, replaced: &PagedColumn) -> Result<()> {
        self.past = replaced.whole_past()?;
        Ok(())
    }

    /// Drops the values that it has kept.
    pub fn forget(&mut self) {
        self.past = None;
    }

    /// The column as it was at [`PagedColumn::remember`], if that was called.
    pub fn before(&self) -> Option<ColumnBefore<'_>> {
        let past = self.past.as_ref()?;
        Some(ColumnBefore { now: self, past })
    }

    fn whole_past(&self) -> Result<Option<Past>> {
        let copy = |(before, limit)| BaseColumn::packing(&before, limit).map(Past::Whole);
        self.before().zip(self.limit.as_ref()).map(copy).transpose()
    }

    /// Keeps the value of a cell that is about to be written.
    fn keep_old_value(&mut self, index: u32, value: u32) -> Result<()> {
        if let Some(Past::Listed { len, old, most }) = &mut self.past
            && index < *len
        {
            old.entry(index).or_insert(value);
            if old.len() > *most {
                self.past = self.whole_past()?;
            }
        }
        Ok(())
    }

    /// Writes a patch's cell, which is not marked dirty.
    #[inline]
    pub(super) fn restore(&mut self, index: u32, value: u32) -> Result<()> {
        if self.past.is_some() && index < self.len {
            self.keep_old_value(index, self.get(index)?)?;
        }
        self.write(index, value)?;
        self.clean_len = self.len;
        Ok(())
    }

    /// Writes a cell, or appends one if `index` is the length.
    #[inline]
    fn write(&mut self, index: u32, value: u32) -> Result<()> {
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

    /// Whether the limit allows this cell to be written.
    #[inline]
    fn has_room_for(&mut self, index: u32) -> bool {
        let Some(limit) = &self.limit else {
            return true;
        };
        match &mut self.changes {
            Changes::Pages(_) => {
                index < self.len || ChangedPages::fit(index as usize + 1, limit.bytes)
            }
            Changes::Cells(cells) => cells.has_room(),
        }
    }

    /// Copies the column into a scratch file, and goes on with that as its base and no changes.
    #[cold]
    fn rewrite(&mut self) -> Result<()> {
        let Some(limit) = &self.limit else {
            return Ok(());
        };
        self.base = BaseColumn::packing(&*self, limit)?;
        let cells = Changes::Cells(ChangedCells::new(&self.base, limit));
        if let Changes::Pages(pages) = std::mem::replace(&mut self.changes, cells) {
            drop(pages);
            self.dirty.bound(limit.dirty_bytes());
        }
        Ok(())
    }

    /// [`StateColumn::prefetch_all`] for cells that have been written, or are about to be.
    pub(super) fn prefetch_changes(&self, indexes: &[u32]) {
        match &self.changes {
            Changes::Pages(pages) => pages.prefetch_all(indexes),
            Changes::Cells(cells) => cells.prefetch_all(indexes),
        }
    }

    /// Whether a cell has been written since [`PagedColumn::take_dirty`].
    pub(super) fn is_dirty(&self) -> bool {
        !self.dirty.is_empty() || self.clean_len < self.len
    }

    /// The old cells written since the last call, and the new ones. The column must have a patch.
    pub(super) fn take_dirty(&mut self) -> (SortedIndexes, Range<u32>) {
        let first_new = std::mem::replace(&mut self.clean_len, self.len);
        (self.dirty.take(), first_new..self.len)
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
        match &self.changes {
            Changes::Pages(pages) if pages.has_page_of(index) => pages.prefetch(index),
            _ => self.base.prefetch(index),
        }
    }

    fn prefetch_all(&self, indexes: &[u32]) {
        // Appended cells are in the cache, and a cache line holds the cells of many neighbours.
        let mut apart = [0; PREFETCHED_CELLS];
        for some in indexes.chunks(PREFETCHED_CELLS) {
            let (mut count, mut last) = (0, NONE);
            for &index in some {
                apart[count] = index;
                let is_wanted = index < self.clean_len && index / 8 != last / 8;
                count += usize::from(is_wanted);
                last = if is_wanted { index } else { last };
            }
            self.prefetch_changes(&apart[..count]);
            let all = apart[..count].iter().copied();
            match &self.changes {
                Changes::Pages(pages) => {
                    (self.base).prefetch_all(all.filter(|&index| !pages.has_page_of(index)));
                }
                Changes::Cells(_) => self.base.prefetch_all(all),
            }
        }
    }

    #[inline]
    fn set(&mut self, index: u32, value: u32) -> Result<()> {
        let old = self.get(index)?;
        if old != value {
            if self.past.is_some() {
                self.keep_old_value(index, old)?;
            }
            self.write(index, value)?;
            if index < self.clean_len {
                self.dirty.insert(index, self.len);
            }
        }
        Ok(())
    }

    fn push(&mut self, value: u32) -> Result<u32> {
        let index = self.len;
        self.write(index, value)?;
        Ok(index)
    }

    /// Nothing is mapped.
    fn fill(&self, start: usize, out: &mut [u32]) -> Result<()> {
        match &self.changes {
            Changes::Pages(pages) => pages.fill(&self.base, start, out),
            Changes::Cells(cells) => cells.fill(&self.base, start, out),
        }
    }
}

impl Table for PagedColumn {
    type Value = u32;

    fn count(&self) -> u64 {
        self.len.into()
    }

    fn read(&self, range: Range<u64>, out: &mut Values<u32>) -> Result<()> {
        read_range(self, range, out)
    }
}

/// [`Table::read`] of a column.
pub(super) fn read_range(
    column: &impl StateColumn,
    range: Range<u64>,
    out: &mut Values<u32>,
) -> Result<()> {
    let len = u64::from(column.count());
    if range.start > range.end || range.end > len {
        return Err(out_of_range(range.start.max(len)));
    }
    let at = out.items.len();
    out.items.resize(at + (range.end - range.start) as usize, 0);
    column.fill(range.start as usize, &mut out.items[at..])
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::disk::OsDisk;
    use crate::folder::{Folder, SizeLimits};
    use crate::scratch::tiny_scratch;
    use crate::state::{Checkpoint, CheckpointWriter, apply_patch, take_patch};

    fn limit_of(bytes: usize, folder: &Arc<Folder>) -> ChangeLimit {
        ChangeLimit {
            bytes,
            shared_bytes: Arc::new(bytes.into()),
            folder: folder.clone(),
            scratch: tiny_scratch(0),
        }
    }

    fn folder_in(place: &tempfile::TempDir) -> Arc<Folder> {
        let disk = Arc::new(OsDisk::VOLATILE);
        Arc::new(Folder::new(disk, place.path(), None, SizeLimits::default()))
    }

    #[test]
    fn a_column_and_its_patches_match_a_vector_under_any_limit() {
        let place = tempfile::tempdir().unwrap();
        let folder = folder_in(&place);
        let mut rng = fastrand::Rng::with_seed(1);
        // 5000 bytes hold the column whole until it grows a third page.
        for bytes in [0, 40, 600, 5000, 1 << 20] {
            let limit = limit_of(bytes, &folder);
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
                assert!(column.has_patch() || bytes < 600);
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
            assert_eq!(column.has_patch(), bytes >= 600);
            assert!(column.get(model.len() as u32).is_err());

            let mut writer = CheckpointWriter::new(&folder, &limit.scratch).unwrap();
            writer.push(&column).unwrap();
            let [written] = writer.finish().unwrap().columns().unwrap();
            assert_eq!(written.to_array().unwrap()[..], model);
        }
    }

    #[test]
    fn a_column_from_a_spool_has_its_values_and_no_patch() {
        let place = tempfile::tempdir().unwrap();
        let folder = folder_in(&place);
        let values: Vec<u32> = (0..1500).collect();
        for bytes in [40, 1 << 20] {
            let limit = limit_of(bytes, &folder);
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
