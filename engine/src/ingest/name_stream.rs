//! Numbers one column of names by sorting, and keeps the order in which they came.
//!
//! Each thread has a stream of its own, so that other columns of the same rows can be kept beside it.

use spinney_base::{Index, Name, Result};
use spinney_formats::graph::{OUT_OF_LINE, ParsedEdges};
use spinney_storage::name_sort::{self, RunBuffer, SortedNames};
use spinney_storage::scratch::{Scratch, Spool, Table, Value, gather};

use super::name_runs::wanted_run_len;
use crate::runtime::Workspace;

/// The names of a chunk's ends, in order.
#[inline]
pub fn names_in(rows: &ParsedEdges) -> impl Iterator<Item = Name<'_>> {
    let mut others = rows.out_of_line_names();
    rows.ends.iter().map(move |&end| match end {
        OUT_OF_LINE => others.next().map_or(Name::Natural(end), |other| other.name),
        natural => Name::Natural(natural),
    })
}

/// Names in the order in which one thread met them.
#[derive(Default)]
pub struct NameStream {
    buffer: RunBuffer,
    /// The closed runs, and the place in each of every name that it took.
    runs: Vec<SortedNames>,
    places: Vec<Spool<u32>>,
    /// The names that those took, with repeats.
    closed: u64,
}

/// Distinct names in order, and the rank among them of each name of some streams, stream after stream.
pub struct RankedNames<I> {
    pub names: SortedNames,
    pub ranks: Spool<I>,
}

impl NameStream {
    /// The names so far, with repeats.
    #[inline]
    pub fn count(&self) -> u64 {
        self.closed + self.buffer.count() as u64
    }

    #[inline]
    pub fn push(&mut self, name: Name<'_>) {
        self.buffer.push(name);
    }

    /// Closes the open run if it is long enough, or holds its part of the memory for so many `streams`.
    pub fn make_room(&mut self, scratch: &Scratch, streams: usize) -> Result<()> {
        let most_bytes = scratch.stream_bytes(streams);
        let wanted = wanted_run_len(self.closed * rayon::current_num_threads() as u64);
        if self.buffer.count() >= wanted || self.buffer.bytes() >= most_bytes {
            self.close_run(scratch)?;
        }
        Ok(())
    }

    fn close_run(&mut self, scratch: &Scratch) -> Result<()> {
        self.runs.push(self.buffer.write(scratch)?);
        self.places.push(scratch.spool(self.buffer.places())?);
        self.closed = self.count();
        self.buffer.clear();
        Ok(())
    }

    /// Closes the last run, and frees its memory.
    pub fn close(&mut self, scratch: &Scratch) -> Result<()> {
        self.close_run(scratch)?;
        self.buffer = RunBuffer::default();
        Ok(())
    }

    /// At least the number of its distinct names, once it is closed.
    pub fn distinct_bound(&self) -> u64 {
        self.runs.iter().map(Table::count).sum()
    }

    /// Merges closed streams. `I` must be wide enough for their [`NameStream::distinct_bound`]s.
    pub fn rank<I: Index + Value>(
        work: &Workspace<'_>,
        streams: Vec<NameStream>,
    ) -> Result<RankedNames<I>> {
        let mut runs = Vec::new();
        let mut places = Vec::new();
        for stream in streams {
            debug_assert_eq!(stream.buffer.count(), 0);
            runs.extend(stream.runs);
            places.extend(stream.places);
        }
        let merged = work.phase("merging names", || {
            name_sort::merge::<I>(&work.scratch, runs)
        })?;
        let mut ranks = work.scratch.writer();
        work.phase("numbering", || {
            for (of_run, places) in merged.ranks.into_iter().zip(places) {
                gather(&work.scratch, &of_run, places)?
                    .for_each_chunk(|some| ranks.extend(some))?;
            }
            Ok(())
        })?;
        Ok(RankedNames {
            names: merged.names,
            ranks: ranks.finish()?,
        })
    }
}
