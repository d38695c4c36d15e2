//! The time index: when each edge of the newest version was last set, if that was with a time.
//!
//! An entry is `[key, cost, stamp]`. Its cost tells parallel copies apart, and is 0 in a simple store.
//! The entries are kept in two orders: by edge, to replace an edge's time, and by time, to find what
//! leaves a window. Those that leave are not removed one by one: each run has a *floor* that rises.

use spinney_base::{Result, error};

use super::cursor::{MultisetCursor, Tuples};
use super::journal_section::{decode_counts, encode_counts};
use super::run::{Counted, Run};
use super::set::Multiset;
use crate::encoding::{mix, put_varint, take_varint};
use crate::folder::Folder;
use crate::metadata::TimeRun;
use crate::scratch::{Scratch, Spool};

/// One version's changes to the index.
#[derive(Default)]
pub struct TimeChanges {
    /// Entries that come or go.
    pub entries: Vec<Counted<3>>,
    /// After those, every entry with a lower stamp goes.
    pub floor: u64,
}

impl TimeChanges {
    /// The journal's section: the floor, then the entries. It is empty if nothing changes.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        if self.floor > 0 || !self.entries.is_empty() {
            put_varint(&mut out, self.floor);
            encode_counts(&self.entries, &mut out);
        }
        out
    }

    /// Reads the journal's section.
    pub fn decode(mut section: &[u8]) -> Result<TimeChanges> {
        let mut changes = TimeChanges::default();
        if !section.is_empty() {
            changes.floor = take_varint(&mut section)
                .ok_or_else(|| error::inconsistent("a floor in the journal is malformed"))?;
            decode_counts(section, &mut changes.entries)?;
        }
        Ok(changes)
    }
}

/// The time index.
pub struct TimeIndex {
    by_edge: Multiset<3>,
    /// The same entries as `[stamp, key, cost]`, so its runs have the same lengths.
    by_time: Multiset<3>,
}

impl Default for TimeIndex {
    fn default() -> Self {
        TimeIndex {
            by_edge: Multiset::expiring_by(2),
            by_time: Multiset::expiring_by(0),
        }
    }
}

fn time_first(mut entry: Counted<3>) -> Counted<3> {
    entry.item.rotate_right(1);
    entry
}

fn edge_first(mut entry: Counted<3>) -> Counted<3> {
    entry.item.rotate_left(1);
    entry
}

impl TimeIndex {
    /// The index in some files.
    pub fn open(folder: &Folder, runs: &[TimeRun]) -> Result<TimeIndex> {
        let mut index = TimeIndex::default();
        for run in runs {
            index
                .by_edge
                .push(Run::open(folder, run.by_edge)?, run.floor);
            index
                .by_time
                .push(Run::open(folder, run.by_time)?, run.floor);
        }
        Ok(index)
    }

    /// Its runs that are in files.
    pub fn runs(&self) -> Vec<TimeRun> {
        let pairs = self.by_edge.layers.iter().zip(&self.by_time.layers);
        let runs = pairs.filter_map(|(by_edge, by_time)| {
            Some(TimeRun {
                by_edge: by_edge.run.identity()?,
                by_time: by_time.run.identity()?,
                floor: by_edge.floor,
            })
        });
        runs.collect()
    }

    /// Whether it has no run, as in a store that was never given a time.
    pub fn is_blank(&self) -> bool {
        self.by_edge.is_blank()
    }

    /// The number of changes that are in memory.
    pub fn recent_len(&self) -> usize {
        self.by_edge.recent_len()
    }

    /// One edge's entries.
    pub fn of_edge(&self, cursor: &mut MultisetCursor, key: u64) -> Result<Tuples<'_, 3>> {
        cursor.find(&self.by_edge, key)
    }

    /// Every entry, in order of edge.
    pub fn scan(&self) -> Result<impl Iterator<Item = Result<Counted<3>>>> {
        self.by_edge.scan()
    }

    /// The entries whose stamps are below `floor`, oldest first.
    pub fn older_than(&self, floor: u64) -> Result<impl Iterator<Item = Result<Counted<3>>>> {
        let entries = self.by_time.scan_below(floor)?;
        Ok(entries.map(|entry| entry.map(edge_first)))
    }

    /// Runs a step on both orders, side by side. It is told whether it has the order by time.
    fn on_both(
        &mut self,
        step: impl Fn(&mut Multiset<3>, bool) -> Result<()> + Sync,
    ) -> Result<()> {
        let (by_edge, by_time) = rayon::join(
            || step(&mut self.by_edge, false),
            || step(&mut self.by_time, true),
        );
        by_edge.and(by_time)
    }

    /// Applies one version's changes.
    pub fn apply(&mut self, changes: &TimeChanges) -> Result<()> {
        if !changes.entries.is_empty() {
            self.on_both(|set, is_by_time| {
                let in_order =
                    |&entry: &Counted<3>| if is_by_time { time_first(entry) } else { entry };
                set.add(changes.entries.iter().map(in_order).collect())
            })?;
        }
        self.by_edge.expire(changes.floor);
        self.by_time.expire(changes.floor);
        Ok(())
    }

    /// Moves the changes in memory to files.
    pub fn merge_recent(&mut self, folder: &Folder, scratch: &Scratch) -> Result<()> {
        self.on_both(|set, _| set.merge_recent(folder, scratch))
    }

    /// Merges everything into one run, without what has expired.
    pub fn merge_all(&mut self, folder: &Folder, scratch: &Scratch) -> Result<()> {
        self.on_both(|set, _| set.merge_all(folder, scratch))
    }

    /// Restates every cost, by a function that keeps their order.
    pub fn convert_costs(
        &mut self,
        folder: &Folder,
        scratch: &Scratch,
        convert: impl Fn(u64) -> u64,
    ) -> Result<()> {
        self.by_edge
            .rewrite(folder, scratch, |[key, cost, stamp]| {
                [key, convert(cost), stamp]
            })?;
        self.by_time.rewrite(folder, scratch, |[stamp, key, cost]| {
            [stamp, key, convert(cost)]
        })
    }

    /// See [`Multiset::rekeyed`].
    pub fn rekeyed(
        &self,
        folder: &Folder,
        scratch: &Scratch,
        new_keys: impl Fn(Spool<u64>) -> Result<Spool<u64>>,
    ) -> Result<TimeIndex> {
        Ok(TimeIndex {
            by_edge: self.by_edge.rekeyed(folder, scratch, 0, &new_keys)?,
            by_time: self.by_time.rekeyed(folder, scratch, 1, &new_keys)?,
        })
    }

    /// Checks that both orders hold the same entries.
    pub fn check_orders(&self) -> Result<()> {
        let digest = |sum: u64, entry: Result<Counted<3>>| -> Result<u64> {
            let Counted { item, count } = entry?;
            let hash = item.into_iter().fold(0, |hash, field| mix(hash ^ field));
            Ok(sum.wrapping_add(hash.wrapping_mul(count as u64)))
        };
        if self.scan()?.try_fold(0, digest)? != self.older_than(u64::MAX)?.try_fold(0, digest)? {
            return Err(error::inconsistent("the two orders of the times differ"));
        }
        Ok(())
    }
}
