//! A multiset: its runs in files, then those of the latest changes in memory, and how they merge.

use std::sync::Arc;

use spinney_base::Result;

use super::merge::{Scan, sum_counts};
use super::run::{Counted, Layer, Run};
use crate::folder::Folder;
use crate::metadata::FileRef;
use crate::scratch::{Scratch, Spool, sort};

/// A multiset of tuples of `N` fields. Clones share their runs.
#[derive(Clone, Default)]
pub struct Multiset<const N: usize> {
    /// From old to new. Each is about twice as long as the next, or more.
    pub(super) layers: Vec<Layer<N>>,
    /// The field by which tuples expire, if they do.
    pub(super) time_field: usize,
}

impl<const N: usize> Multiset<N> {
    /// An empty multiset whose tuples expire by this field.
    pub(super) fn expiring_by(time_field: usize) -> Self {
        Multiset {
            layers: Vec::new(),
            time_field,
        }
    }

    /// The multiset in some files.
    pub fn open(folder: &Folder, files: &[FileRef]) -> Result<Self> {
        let mut set = Multiset::default();
        for &file in files {
            set.push(Run::open(folder, file)?, 0);
        }
        Ok(set)
    }

    /// Writes the multiset of some tuples, which come in any order and may repeat.
    pub fn write(folder: &Folder, scratch: &Scratch, items: Spool<[u64; N]>) -> Result<Self>
    where
        [u64; N]: bytemuck::Pod,
    {
        let mut sorted = sort(scratch, items)?.into_reader();
        let mut next = || {
            if sorted.remaining() == 0 {
                return Ok(None);
            }
            let item = sorted.take()?;
            let mut count = 1;
            while sorted.remaining() > 0 && sorted.peek()? == item {
                sorted.take()?;
                count += 1;
            }
            Ok(Some(Counted { item, count }))
        };
        let mut set = Multiset::default();
        let entries = std::iter::from_fn(|| next().transpose());
        set.push(Run::write(folder, scratch, entries)?, 0);
        Ok(set)
    }

    /// Adds a run, unless it is empty.
    pub(super) fn push(&mut self, run: Run<N>, floor: u64) {
        if run.len() > 0 {
            self.layers.push(Layer {
                run,
                time_field: self.time_field,
                floor,
            });
        }
    }

    /// Whether it has no run. One that has may still be empty.
    pub fn is_blank(&self) -> bool {
        self.layers.is_empty()
    }

    /// Its files, from old to new.
    pub fn files(&self) -> Vec<FileRef> {
        let runs = self.layers.iter();
        runs.filter_map(|layer| layer.run.identity()).collect()
    }

    fn first_in_memory(&self) -> usize {
        self.layers
            .partition_point(|layer| layer.run.identity().is_some())
    }

    fn entries_from(&self, first: usize) -> usize {
        self.layers[first..]
            .iter()
            .map(|layer| layer.run.len())
            .sum()
    }

    /// The most distinct tuples that it can have, which is known without reading them.
    pub fn most(&self) -> usize {
        self.entries_from(0)
    }

    /// The number of changes that are in memory.
    pub fn recent_len(&self) -> usize {
        self.entries_from(self.first_in_memory())
    }

    /// The first run to merge with those from `first` on, and not before `least`: they take in older
    /// ones that are not much longer.
    fn first_to_merge(&self, mut first: usize, least: usize) -> usize {
        while first > least && self.layers[first - 1].run.len() <= 2 * self.entries_from(first) {
            first -= 1;
        }
        first
    }

    /// Adds changes in any order.
    pub fn add(&mut self, mut changes: Vec<Counted<N>>) -> Result<()> {
        sum_counts(&mut changes);
        if changes.is_empty() {
            return Ok(());
        }
        self.push(Run::Memory(Arc::new(changes)), 0);
        let first = self.first_to_merge(self.layers.len() - 1, self.first_in_memory());
        if first + 1 < self.layers.len() {
            let mut merged = Vec::with_capacity(self.entries_from(first));
            for entry in Scan::new(&self.layers[first..], u64::MAX)? {
                merged.push(entry?);
            }
            self.layers.truncate(first);
            self.push(Run::Memory(Arc::new(merged)), 0);
        }
        Ok(())
    }

    /// Drops every tuple so far whose time is below `floor`.
    pub(super) fn expire(&mut self, floor: u64) {
        for layer in &mut self.layers {
            layer.floor = layer.floor.max(floor);
        }
    }

    /// Every tuple, in order.
    pub fn scan(&self) -> Result<Scan<'_, N>> {
        self.scan_below(u64::MAX)
    }

    /// The tuples whose first field is below `end`, in order.
    pub(super) fn scan_below(&self, end: u64) -> Result<Scan<'_, N>> {
        Scan::new(&self.layers, end)
    }

    /// This multiset and another without the files that they share, which leaves their difference as
    /// it is.
    pub fn unshared_with(&self, other: &Self) -> [Self; 2] {
        let pairs = self.files().into_iter().zip(other.files());
        let shared = pairs.take_while(|(own, others)| own == others).count();
        [self, other].map(|set| Multiset {
            layers: set.layers[shared..].to_vec(),
            time_field: set.time_field,
        })
    }

    /// Moves the changes in memory to a file, with the newest files if those are of like size.
    pub fn merge_recent(&mut self, folder: &Folder, scratch: &Scratch) -> Result<()> {
        if self.recent_len() == 0 {
            return Ok(());
        }
        let first = self.first_to_merge(self.first_in_memory(), 0);
        self.merge_from(first, folder, scratch, |item| item)
    }

    /// Merges everything into one file, unless it is that already.
    pub fn merge_all(&mut self, folder: &Folder, scratch: &Scratch) -> Result<()> {
        match &self.layers[..] {
            [only] if only.floor == 0 && only.run.identity().is_some() => Ok(()),
            _ => self.rewrite(folder, scratch, |item| item),
        }
    }

    /// Merges everything into one file, through a `change` that keeps tuples distinct and in order.
    pub fn rewrite(
        &mut self,
        folder: &Folder,
        scratch: &Scratch,
        change: impl Fn([u64; N]) -> [u64; N],
    ) -> Result<()> {
        if self.is_blank() {
            return Ok(());
        }
        self.merge_from(0, folder, scratch, change)
    }

    fn merge_from(
        &mut self,
        first: usize,
        folder: &Folder,
        scratch: &Scratch,
        change: impl Fn([u64; N]) -> [u64; N],
    ) -> Result<()> {
        let changed = Scan::new(&self.layers[first..], u64::MAX)?.map(|entry| {
            entry.map(|Counted { item, count }| Counted {
                item: change(item),
                count,
            })
        });
        let merged = Run::write(folder, scratch, changed)?;
        self.layers.truncate(first);
        self.push(merged, 0);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::iter::from_fn;

    use super::*;
    use crate::multiset::MultisetCursor;
    use crate::scratch::tiny_scratch;

    #[test]
    fn changes_expiry_and_merges_match_a_plain_map() {
        let folder = Folder::on_os_disk(&std::env::temp_dir()).transient();
        let scratch = tiny_scratch(1000);
        let mut rng = fastrand::Rng::with_seed(1);
        for time_field in [0, 1] {
            let mut set = Multiset::<2>::expiring_by(time_field);
            let mut model: BTreeMap<[u64; 2], i64> = BTreeMap::new();
            for _ in 0..150 {
                let mut changes = Vec::new();
                for _ in 0..rng.usize(..300) {
                    let item = [rng.u64(..90), rng.u64(..90)];
                    let held = model.entry(item).or_default();
                    let count = rng.i64(-*held..3);
                    *held += count;
                    changes.push(Counted { item, count });
                }
                set.add(changes).unwrap();
                let floor = if rng.u8(..9) == 0 { rng.u64(..60) } else { 0 };
                set.expire(floor);
                model.retain(|item, count| *count > 0 && item[time_field] >= floor);
                match rng.u8(..20) {
                    0 => set.merge_all(&folder, &scratch).unwrap(),
                    1..6 => set.merge_recent(&folder, &scratch).unwrap(),
                    _ => {}
                }

                let expected = || model.iter().map(|(&item, &count)| Counted { item, count });
                assert!(set.scan().unwrap().map(Result::unwrap).eq(expected()));
                assert!(set.layers.len() < 16);
                let mut cursor = MultisetCursor::default();
                for first in [3, 3, 4, 70, 89, 90, 0, 41] {
                    let own = || expected().filter(|entry| entry.item[0] == first);
                    let found = cursor.find(&set, first).unwrap();
                    let [mut rising, mut falling] = [found.clone(), found.clone()];
                    assert!(from_fn(|| rising.take_least().unwrap()).eq(own()));
                    assert!(from_fn(|| falling.take_greatest().unwrap()).eq(own().rev()));
                    let second = rng.u64(..90);
                    let count = found.with_second(second).unwrap().total().unwrap();
                    assert_eq!(count, model.get(&[first, second]).copied().unwrap_or(0));
                }
            }
        }
    }
}
