//! What the writer keeps of the newest edges beside the edge set: the extra copies of parallel ones,
//! and when each edge or copy was set. A simple store that is given no times has neither.

use spinney_base::{Result, Time, Weighting};
use spinney_storage::folder::Folder;
use spinney_storage::metadata::{FileRef, TimeRun};
use spinney_storage::multiset::{Copies, Counted, MultisetCursor, TimeChanges, TimeIndex};
use spinney_storage::scratch::Scratch;

use crate::version::Version;

pub struct CopiesAndTimes {
    /// `None` in a simple store.
    pub copies: Option<Copies>,
    extra_count: u64,
    pub times: TimeIndex,
    /// The latest time of any update so far.
    pub clock: Option<Time>,
    /// Whether the costs were restated, so that the journal no longer leads here from the old files.
    owes_merge: bool,
}

/// The files that hold the copies and the times.
pub struct CopyAndTimeFiles {
    pub copies: Option<Vec<FileRef>>,
    pub times: Vec<TimeRun>,
}

impl CopiesAndTimes {
    /// The copies of a version, with these times.
    pub fn open(version: &Version, times: TimeIndex) -> Result<Self> {
        Ok(CopiesAndTimes {
            copies: version.copies()?,
            extra_count: version.facts.extra_copies.unwrap_or(0),
            times,
            clock: version.facts.clock,
            owes_merge: false,
        })
    }

    pub fn is_parallel(&self) -> bool {
        self.copies.is_some()
    }

    /// Whether the store is parallel or has had times.
    pub fn is_in_use(&self) -> bool {
        self.is_parallel() || self.clock.is_some()
    }

    /// The number of extra copies, if the store is parallel.
    pub fn extra_count(&self) -> Option<u64> {
        self.is_parallel().then_some(self.extra_count)
    }

    /// The entries that the copies and the times have for an edge of a parallel store. A batch that
    /// removes one of its ends holds them all.
    pub fn entries_of(&self, key: u64) -> Result<u64> {
        let Some(copies) = &self.copies else {
            return Ok(0);
        };
        let extras = MultisetCursor::default().find(copies, key)?;
        let times = self.times.of_edge(&mut MultisetCursor::default(), key)?;
        Ok((extras.most() + times.most()) as u64)
    }

    /// Restates the costs once integers give way to doubles. A simple store's times have none.
    pub fn reweight(
        &mut self,
        [from, to]: [Weighting; 2],
        folder: &Folder,
        scratch: &Scratch,
    ) -> Result<()> {
        let Some(copies) = &mut self.copies else {
            return Ok(());
        };
        self.owes_merge = true;
        copies.rewrite(folder, scratch, |[key, cost]| [key, to.convert(from, cost)])?;
        self.times
            .convert_costs(folder, scratch, |cost| to.convert(from, cost))
    }

    pub fn apply(&mut self, copies: &[Counted<2>], times: &TimeChanges) -> Result<()> {
        if let Some(set) = &mut self.copies {
            set.add(copies.to_vec())?;
            let change: i64 = copies.iter().map(|change| change.count).sum();
            self.extra_count = self.extra_count.wrapping_add_signed(change);
        }
        self.times.apply(times)
    }

    /// Whether the changes must go to files before the version is committed, if `limit` may stay.
    pub fn is_merge_due(&self, limit: usize) -> bool {
        let copies = self.copies.as_ref().map_or(0, Copies::recent_len);
        self.owes_merge || copies.max(self.times.recent_len()) >= limit
    }

    /// Moves the changes in memory to files; with `whole`, merges all the files too.
    pub fn merge(&mut self, whole: bool, folder: &Folder, scratch: &Scratch) -> Result<()> {
        self.owes_merge = false;
        match &mut self.copies {
            Some(copies) if whole => copies.merge_all(folder, scratch)?,
            Some(copies) => copies.merge_recent(folder, scratch)?,
            None => {}
        }
        if whole {
            self.times.merge_all(folder, scratch)
        } else {
            self.times.merge_recent(folder, scratch)
        }
    }

    pub fn files(&self) -> CopyAndTimeFiles {
        CopyAndTimeFiles {
            copies: self.copies.as_ref().map(Copies::files),
            times: self.times.runs(),
        }
    }
}
