//! A graph in scratch space whose edges join the ranks of its names, and the sort of those into a shard.

mod edge_sorter;

use parking_lot::Mutex;
use spinney_base::parallel::JobQueue;
use spinney_base::{Index, Result, Weighting};
use spinney_storage::folder::Folder;
use spinney_storage::name_sort::SortedNames;
use spinney_storage::scratch::Spool;

pub use self::edge_sorter::{EdgeSorter, RecordBuffers, SortedEdges};
use crate::observer::Unit;
use crate::runtime::{Phase, Workspace};

/// Edges in any order, with duplicates and without loops.
pub struct RunEdges<I> {
    /// Each edge's two ends in turn.
    pub ends: Spool<I>,
    /// Empty if there are no weights.
    pub costs: Spool<u64>,
    pub weighting: Weighting,
}

/// A part of the input: its names, and its edges between their places there.
pub struct Run {
    pub names: SortedNames,
    pub edges: RunEdges<u32>,
}

/// The whole input: its names, and its edges between their ranks.
pub struct Numbered<I> {
    pub names: SortedNames,
    pub edges: Vec<RunEdges<I>>,
}

/// A numbered graph with indexes that are wide enough.
pub enum AnyNumbered {
    Narrow(Numbered<u32>),
    Wide(Numbered<u64>),
}

impl AnyNumbered {
    /// The graph of an input that is one run.
    pub fn of_one(run: Run) -> AnyNumbered {
        AnyNumbered::Narrow(Numbered {
            names: run.names,
            edges: vec![run.edges],
        })
    }
}

/// Sorts edges whose ends fit 32 bits into one shard of `folder`.
pub fn sort_edges<I: Index>(
    work: &Workspace<'_>,
    folder: &Folder,
    runs: Vec<RunEdges<I>>,
    weighting: Weighting,
    is_parallel: bool,
) -> Result<SortedEdges> {
    let mut sorter = EdgeSorter::new(folder, weighting, is_parallel, work.scratch.memory);
    let count = runs.iter().map(|edges| edges.ends.len() / 2).sum();
    let phase = work.context.phase("sorting runs", Some(count), Unit::Edges);
    for edges in runs {
        push_all(&mut sorter, edges, work.scratch.job_len::<[I; 2]>(), &phase)?;
    }
    drop(phase);
    sorter.finish(work.context, folder, None)
}

/// Pushes edges on every thread, `step` at a time, pausing whenever the sorter is full.
fn push_all<I: Index>(
    sorter: &mut EdgeSorter<'_>,
    edges: RunEdges<I>,
    step: usize,
    phase: &Phase<'_>,
) -> Result<()> {
    let jobs = JobQueue::new((edges.ends.len() as usize).div_ceil(2 * step));
    let readers = Mutex::new((edges.ends.into_reader(), edges.costs.into_reader()));
    while !jobs.is_empty() {
        sorter.make_room()?;
        jobs.drain(|| {
            let mut buffers = RecordBuffers::default();
            while !sorter.is_full() && jobs.take().is_some() {
                let mut locked = readers.lock();
                let (ends, costs) = &mut *locked;
                let ends = ends.take_up_to(2 * step)?;
                let costs = costs.take_up_to(step)?;
                drop(locked);
                let narrow: Vec<u32> = ends.into_iter().map(|end| end.get() as u32).collect();
                sorter.push(
                    narrow.as_chunks().0,
                    edges.weighting,
                    |i| costs[i],
                    &mut buffers,
                );
                phase.advance(narrow.len() as u64 / 2)?;
            }
            Ok(())
        })?;
    }
    Ok(())
}
