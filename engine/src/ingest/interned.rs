//! Edges whose names get provisional ids from a bitmap and a hash table. That is the fastest way while
//! names repeat often.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use spinney_base::edge::ends;
use spinney_base::{Result, Weighting};
use spinney_formats::graph::{OUT_OF_LINE, ParsedEdges};
use spinney_storage::name_sort::SortedNames;
use spinney_storage::names::{Interner, NameFile, Numbering, PendingLookups};

use super::placing::Placing;
use super::spanning_filter::SpanningFilter;
use super::stored_edges::StoredEdges;
use crate::numbered::{EdgeSorter, RecordBuffers};
use crate::numbered::{Run, RunEdges};
use crate::runtime::{Reservation, Workspace, claims};

/// Up to this many rows, every edge is kept, so that duplicates can be counted.
pub const UNFILTERED_ROWS: u64 = 1 << 20;
/// A hash table of fewer names lies mostly in the cache.
const CACHED_NAMES: u64 = 1 << 20;
/// With this many names, a graph whose size is unknown is taken to go on as it began.
const TELLING_NAMES: u64 = 1 << 23;
/// Sorting beats hashing if a name occurs no more often than this.
const SPARSE_DEGREE: f64 = 8.0;

/// What the edges are read for.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Store,
    /// A store that keeps duplicates as parallel edges.
    ParallelStore,
    /// The clusters at some thresholds, so the edges need no sorting.
    Thresholds,
    /// The components alone, so weights are ignored, and edges that cannot matter may be dropped.
    Components,
}

/// What a thread reuses from chunk to chunk.
#[derive(Default)]
pub struct ChunkBuffers {
    ids: Vec<u32>,
    lookups: PendingLookups,
    records: RecordBuffers,
}

pub struct InternedEdges<'a> {
    work: &'a Workspace<'a>,
    names: Interner,
    /// What the names and the filter hold. The sorter has the rest, and what the spools are not using.
    names_memory: Reservation,
    /// With more memory than this in the hash table, the rest of the names are sorted.
    most_name_bytes: u64,
    /// The names that were looked up, with repeats.
    occurrences: AtomicU64,
    /// Present if only the components are wanted.
    filter: Option<SpanningFilter>,
    is_parallel: bool,
    sorter: EdgeSorter<'a>,
}

/// The edges once their names are in order.
struct Ranked<'a> {
    names: SortedNames,
    numbering: Numbering,
    numbering_memory: Reservation,
    sorter: EdgeSorter<'a>,
}

/// Whether sorting will number a graph's names sooner than hashing, given that so many `occurrences`
/// in the `fraction_read` of it had so many `distinct` names.
fn looks_sparse(distinct: u64, occurrences: u64, fraction_read: Option<f64>) -> bool {
    if distinct >= TELLING_NAMES && distinct as f64 >= 0.45 * occurrences as f64 {
        return true;
    }
    let Some(fraction) = fraction_read.filter(|&part| distinct >= CACHED_NAMES && part < 0.5)
    else {
        return false;
    };
    // As in the birthday problem, k draws from n names repeat about k² / 2n times.
    let repeats = occurrences.saturating_sub(distinct) as f64;
    let degree = 2.0 * repeats / (occurrences as f64 * fraction);
    repeats < distinct as f64 / 2.0 && degree <= SPARSE_DEGREE
}

/// Keeps from the sorter what so many `bytes` of names take of the spools' memory.
fn reserve_spooled_names(work: &Workspace<'_>, bytes: u64) -> Reservation {
    (work.memory).reserve_bytes("spooled names", bytes.min(work.spool_bytes()))
}

impl<'a> InternedEdges<'a> {
    pub fn new(work: &'a Workspace<'a>, weighting: Weighting, goal: Goal) -> Self {
        let is_parallel = goal == Goal::ParallelStore;
        let free = work.budget_without_spools().free();
        let memory = work.context.buffer_bytes(free);
        let filter = || SpanningFilter::new(claims::SPANNING_FILTER.of(free));
        InternedEdges {
            work,
            names: Interner::new(claims::small_integers(free) as usize),
            names_memory: work.memory.reserve_bytes("provisional ids", 0),
            most_name_bytes: claims::hashed_name_bytes(free),
            occurrences: AtomicU64::new(0),
            filter: (goal == Goal::Components).then(filter),
            is_parallel,
            sorter: EdgeSorter::new(&work.context.folder, weighting, is_parallel, memory),
        }
    }

    /// Changes the weighting, before the first edge is taken.
    pub fn set_weighting(&mut self, weighting: Weighting) {
        self.sorter = EdgeSorter::new(
            &self.work.context.folder,
            weighting,
            self.is_parallel,
            self.sort_bytes(),
        );
    }

    /// The memory that is left for the sorter, once the names and the filter have reserved what they hold now.
    fn sort_bytes(&self) -> usize {
        let held = self.names.bytes() + self.filter.as_ref().map_or(0, SpanningFilter::bytes);
        self.names_memory.resize(held as u64);
        (self.work.context).buffer_bytes(self.work.budget_without_spools().free())
    }

    /// Takes a chunk whose weights are in `weighting`. Returns the number of its loops.
    pub fn take(
        &self,
        rows: &ParsedEdges,
        weighting: Weighting,
        rows_before: u64,
        buffers: &mut ChunkBuffers,
    ) -> Result<u64> {
        let ChunkBuffers {
            ids,
            lookups,
            records,
        } = buffers;
        self.names
            .intern_naturals(&rows.ends, OUT_OF_LINE, ids, lookups);
        for end in rows.out_of_line_names() {
            lookups.push(end.name, end.text_start, end.index);
        }
        self.names.resolve(lookups, rows.text.as_bytes(), ids)?;
        self.occurrences.fetch_add(ids.len() as u64, Relaxed);

        let mut loops = 0;
        if !rows.vertices_only && rows.count() > 0 {
            let pairs = ids.as_chunks_mut().0;
            let kept = match &self.filter {
                Some(filter) if rows_before >= UNFILTERED_ROWS => filter.retain(pairs, rows_before),
                _ => pairs.len(),
            };
            let cost = |i: usize| weighting.cost(rows.weight(i));
            loops = self.sorter.push(&pairs[..kept], weighting, cost, records);
        }
        self.sorter.set_memory(self.sort_bytes());
        Ok(loops)
    }

    pub fn is_full(&self) -> bool {
        self.sorter.is_full()
    }

    pub fn make_room(&mut self) -> Result<()> {
        self.sorter.make_room()
    }

    /// Whether the rest of the names should be sorted, for memory or for speed.
    pub fn should_sort_names(&self, fraction_read: Option<f64>) -> bool {
        let allowed = self.work.context.tuning().resident_vertices;
        self.names.bytes() as u64 > self.most_name_bytes
            || self.names.is_nearly_full()
            || allowed < u32::MAX && self.names.count() > allowed.into()
            || looks_sparse(
                self.names.hashed_count(),
                self.occurrences.load(Relaxed),
                fraction_read,
            )
    }

    /// Sorts the names, once the sorter has left room for that.
    fn rank(mut self, spooled_bytes: u64) -> Result<Ranked<'a>> {
        self.filter = None;
        let _spooled = reserve_spooled_names(self.work, spooled_bytes);
        self.sorter.set_memory(self.sort_bytes());
        self.sorter.make_room()?;
        let (names, numbering) = self.names.into_sorted(&self.work.scratch)?;
        self.names_memory.resize(numbering.bytes() as u64);
        Ok(Ranked {
            names,
            numbering_memory: self.names_memory,
            numbering,
            sorter: self.sorter,
        })
    }

    /// All that was taken, as one run.
    pub fn into_run(self) -> Result<Run> {
        let scratch = &self.work.scratch;
        let Ranked {
            names,
            numbering,
            numbering_memory: _numbering_memory,
            sorter,
        } = self.rank(u64::MAX)?;
        let weighting = sorter.weighting();
        let mut places = scratch.writer();
        let mut costs = scratch.writer();
        sorter.drain(|key, cost| {
            let (u, v) = ends(key);
            if weighting.weighted() {
                costs.push(cost)?;
            }
            places.push([numbering.get(u), numbering.get(v)])
        })?;
        let edges = RunEdges {
            ends: places.finish()?.flatten(),
            costs: costs.finish()?,
            weighting,
        };
        Ok(Run { names, edges })
    }

    /// Writes the names, and the edges as one sorted shard.
    pub fn into_stored(self) -> Result<StoredEdges> {
        let work = self.work;
        let context = work.context;
        let spooled_bytes = self.names.bytes() as u64 + 9 * self.names.count();
        let Ranked {
            names,
            numbering,
            numbering_memory: _numbering_memory,
            sorter,
        } = self.rank(spooled_bytes)?;
        let beside_edges = work
            .budget_without_spools()
            .free_beside(sorter.held_bytes());
        let beside_edges = context.buffer_bytes(beside_edges);
        let scratch = work
            .scratch
            .with_memory(beside_edges.min(work.scratch.memory));
        let names = NameFile::write_sorted(&context.folder, &scratch, &{ names })?;
        let _spooled = reserve_spooled_names(work, spooled_bytes);
        sorter.set_memory(context.buffer_bytes(work.budget_without_spools().free()));
        Ok(StoredEdges {
            names,
            edges: sorter.finish(context, &context.folder, Some(&numbering))?,
            placing: Placing::Undecided,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_graph_looks_sparse_only_if_its_names_will_seldom_repeat() {
        // The first names of 2^26 that occur twice each, and of 2^21 that occur 32 times each.
        assert!(looks_sparse(1_100_000, 1_109_000, Some(0.008)));
        assert!(!looks_sparse(1_100_000, 1_560_000, Some(0.023)));
        // Without the input's size, it takes more names to tell.
        assert!(!looks_sparse(1_100_000, 1_109_000, None));
        assert!(looks_sparse(9_000_000, 9_600_000, None));
    }
}
