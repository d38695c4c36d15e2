//! The changes to an edge set that are in no shard yet, as a few sorted runs in memory.
//!
//! A batch is one run, and runs of like size merge, so a change is only ever copied in order. Two
//! bitmaps spare most look-ups the searches.

use std::ops::Range;
use std::sync::Arc;

use spinney_base::edge::ends;

use super::entry::{EdgeEntry, keep_newest};
use crate::encoding::{Filter, mix};

/// The fewest bits in each bitmap for each entry.
const BITS_PER_ENTRY: usize = 8;
/// The sources' bitmap is so many times as large, since searches ask it of every vertex that they reach.
const SOURCE_BITS_FACTOR: usize = 4;

/// Entries that override an edge set's layers.
#[derive(Clone, Default)]
pub struct RecentChanges {
    /// From old to new. Each has distinct rising keys, and more than twice the entries of the next.
    /// A clone shares them.
    runs: Vec<Arc<Vec<EdgeEntry>>>,
    keys: Filter,
    sources: Filter,
}

impl RecentChanges {
    /// The number of entries. A key that has changed again may count twice.
    pub fn len(&self) -> usize {
        self.runs.iter().map(|run| run.len()).sum()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// Adds entries, of which a later one overrides an earlier.
    pub fn add(&mut self, mut entries: Vec<EdgeEntry>) {
        if entries.is_empty() {
            return;
        }
        let bits = (self.len() + entries.len()) * BITS_PER_ENTRY;
        let mut unfiltered = &self.runs[..0];
        if bits > self.keys.bits() {
            self.keys = Filter::with_bits(bits);
            self.sources = Filter::with_bits(SOURCE_BITS_FACTOR * bits);
            unfiltered = &self.runs;
        }
        for entry in unfiltered.iter().flat_map(|run| run.iter()).chain(&entries) {
            self.keys.insert(mix(entry.key));
            self.sources.insert(ends(entry.key).0.into());
        }
        keep_newest(&mut entries);
        while let Some(older) = self.runs.pop_if(|run| run.len() <= 2 * entries.len()) {
            let mut older = Arc::unwrap_or_clone(older);
            older.reserve_exact(entries.len());
            older.extend(entries);
            keep_newest(&mut older);
            entries = older;
        }
        self.runs.push(Arc::new(entries));
    }

    /// The newest entry of a key.
    #[inline]
    pub fn get(&self, key: u64) -> Option<EdgeEntry> {
        if !self.keys.may_hold(mix(key)) {
            return None;
        }
        self.runs.iter().rev().find_map(|run| {
            let place = run.binary_search_by_key(&key, |entry| entry.key);
            Some(run[place.ok()?])
        })
    }

    /// Starts loading what [`Self::may_have_sources`] will read.
    #[inline]
    pub(super) fn prefetch_source(&self, v: u32) {
        self.sources.prefetch(v.into());
    }

    /// False if no entry has one of these sources.
    #[inline]
    pub fn may_have_sources(&self, sources: Range<u32>) -> bool {
        self.sources.may_hold_any(sources)
    }

    /// Appends the entries in a range of keys, from old to new.
    #[inline]
    pub fn push_range(&self, keys: &Range<u64>, out: &mut Vec<EdgeEntry>) {
        for run in &self.runs {
            let later = &run[run.partition_point(|entry| entry.key < keys.start)..];
            out.extend(later.iter().take_while(|entry| entry.key < keys.end));
        }
    }

    /// Every entry, from old to new.
    pub fn iter(&self) -> impl Iterator<Item = &EdgeEntry> {
        self.runs.iter().flat_map(|run| run.iter())
    }

    /// Every cost, to be restated.
    pub fn costs_mut(&mut self) -> impl Iterator<Item = &mut u64> {
        let entries = self.runs.iter_mut().flat_map(Arc::make_mut);
        entries.filter_map(|entry| entry.cost.as_mut())
    }
}

impl From<Vec<EdgeEntry>> for RecentChanges {
    fn from(entries: Vec<EdgeEntry>) -> Self {
        let mut recent = RecentChanges::default();
        recent.add(entries);
        recent
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use spinney_base::edge::key;

    use super::*;

    #[test]
    fn the_newest_entries_are_those_of_an_ordered_map() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut recent = RecentChanges::default();
        let mut model = BTreeMap::new();
        for _ in 0..200 {
            let mut entries = Vec::new();
            for _ in 0..rng.usize(..20) {
                let key = key(rng.u32(..300), rng.u32(..4));
                let cost = rng.bool().then(|| rng.u64(..));
                entries.push(EdgeEntry { key, cost });
            }
            model.extend(entries.iter().map(|&entry| (entry.key, entry)));
            recent.add(entries);

            let v = rng.u32(..300);
            let row = key(v, 0)..key(v + 1, 0);
            let mut found = Vec::new();
            recent.push_range(&row, &mut found);
            keep_newest(&mut found);
            assert!(found.iter().eq(model.range(row).map(|(_, entry)| entry)));
            assert!(found.is_empty() || recent.may_have_sources(v..v + 1));
            assert_eq!(recent.get(key(v, 1)), model.get(&key(v, 1)).copied());
        }
        assert!(recent.runs.len() < 12);
    }
}
