//! Edges whose names are numbered by sorting, in any amount of memory. Each thread fills a run of its
//! own, and an edge's ends are known by their places in that run until the runs are merged.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use rayon::prelude::*;
use spinney_base::{BigVec, Index, Name, Result, Weighting};
use spinney_formats::graph::ParsedEdges;
use spinney_storage::name_sort::{self, RunBuffer};
use spinney_storage::scratch::{Scratch, Table, Value, gather};

use crate::numbered::{AnyNumbered, Numbered, Run, RunEdges};
use crate::runtime::Workspace;

/// The names in one of the first runs: few enough to be ranked in the cache.
const CACHED_NAMES: u64 = 1 << 19;
/// A later run has this part of the names so far, so that runs stay few enough to merge at once.
const GROWTH: u64 = 128;

/// The names in the next run, after runs that had so many.
pub fn wanted_run_len(earlier_names: u64) -> usize {
    (CACHED_NAMES.max(earlier_names / GROWTH) as usize).min(RunBuffer::MOST_NAMES)
}

/// The run that one thread is filling.
#[derive(Default)]
struct OpenRun {
    names: RunBuffer,
    /// A cost for each row, in `weighting`; empty if no row has one.
    costs: BigVec<u64>,
    weighting: Weighting,
    /// The rows that only name a vertex. They are loops, and are not counted as such.
    vertex_rows: u64,
}

impl OpenRun {
    fn add_costs(&mut self, rows: &ParsedEdges, weighting: Weighting) {
        if weighting.kind > self.weighting.kind {
            for cost in self.costs.iter_mut() {
                *cost = weighting.convert(self.weighting, *cost);
            }
            self.weighting = weighting;
        }
        // Earlier rows that only name a vertex take any cost.
        self.costs.set_len(self.names.count() / 2);
        for (i, cost) in self.costs.append(rows.count()).iter_mut().enumerate() {
            *cost = self
                .weighting
                .convert(weighting, weighting.cost(rows.weight(i)));
        }
    }

    fn add_names(&mut self, rows: &ParsedEdges) {
        let mut next = 0;
        for end in rows.out_of_line_names() {
            for &natural in &rows.ends[next..end.index] {
                self.names.push(Name::Natural(natural));
            }
            self.names.push(end.name);
            next = end.index + 1;
        }
        self.names.extend_naturals(&rows.ends[next..]);
    }

    fn bytes(&self) -> usize {
        self.names.bytes() + size_of_val(&self.costs[..])
    }

    /// Writes the run and starts another. Returns it with the number of its loops, which are dropped.
    fn close(&mut self, scratch: &Scratch) -> Result<(Run, u64)> {
        let names = self.names.write(scratch)?;
        let mut ends = scratch.writer::<[u32; 2]>();
        let mut costs = scratch.writer();
        let pairs = self.names.places().as_chunks::<2>().0;
        let mut start = 0;
        for stretch in pairs.split(|[u, v]| u == v) {
            ends.extend(stretch)?;
            if self.weighting.weighted() && !stretch.is_empty() {
                costs.extend(&self.costs[start..start + stretch.len()])?;
            }
            start += stretch.len() + 1;
        }
        let loops = pairs.len() as u64 - ends.count() - self.vertex_rows;
        let edges = RunEdges {
            ends: ends.finish()?.flatten(),
            costs: costs.finish()?,
            weighting: self.weighting,
        };
        self.names.clear();
        self.costs.clear();
        self.vertex_rows = 0;
        Ok((Run { names, edges }, loops))
    }
}

pub struct NameRuns {
    scratch: Scratch,
    /// One for each thread.
    open: Vec<Mutex<OpenRun>>,
    closed: Mutex<Vec<Run>>,
    /// The sum of the closed runs' names.
    closed_names: AtomicU64,
}

impl NameRuns {
    pub fn new(scratch: &Scratch) -> NameRuns {
        NameRuns {
            scratch: scratch.clone(),
            open: (0..rayon::current_num_threads())
                .map(|_| Mutex::default())
                .collect(),
            closed: Mutex::default(),
            closed_names: AtomicU64::new(0),
        }
    }

    pub fn add(&self, run: Run) {
        self.closed_names.fetch_add(run.names.count(), Relaxed);
        self.closed.lock().push(run);
    }

    /// Takes a chunk whose weights are in `weighting`. Returns the loops of any run that this closes.
    pub fn take(&self, rows: &ParsedEdges, weighting: Weighting) -> Result<u64> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.open.len();
        let mut run = self.open[thread].lock();
        if rows.vertices_only {
            run.vertex_rows += rows.count() as u64;
        } else if weighting.weighted() {
            run.add_costs(rows, weighting);
        }
        run.add_names(rows);

        let wanted = wanted_run_len(self.closed_names.load(Relaxed));
        // No other buffer is filled beside these runs.
        let most_bytes = 2 * self.scratch.stream_bytes(self.open.len());
        if run.names.count() >= wanted || run.bytes() >= most_bytes {
            self.close_run(&mut run)
        } else {
            Ok(0)
        }
    }

    fn close_run(&self, open: &mut OpenRun) -> Result<u64> {
        let (run, loops) = open.close(&self.scratch)?;
        self.add(run);
        Ok(loops)
    }

    /// Closes the open runs, and frees their buffers. Returns their loops.
    pub fn close(&mut self) -> Result<u64> {
        let open = std::mem::take(&mut self.open).into_par_iter();
        open.map(|run| self.close_run(&mut run.into_inner())).sum()
    }

    /// Merges the closed runs.
    pub fn merge(self, work: &Workspace<'_>) -> Result<AnyNumbered> {
        let runs = self.closed.into_inner();
        if self.closed_names.into_inner() <= work.context.tuning().narrow_indexes {
            merge(work, runs).map(AnyNumbered::Narrow)
        } else {
            merge(work, runs).map(AnyNumbered::Wide)
        }
    }
}

fn merge<I: Index + Value>(work: &Workspace<'_>, runs: Vec<Run>) -> Result<Numbered<I>> {
    let (names, edges): (Vec<_>, Vec<_>) =
        runs.into_iter().map(|run| (run.names, run.edges)).unzip();
    let merged = work.phase("merging names", || {
        name_sort::merge::<I>(&work.scratch, names)
    })?;
    let renumber = |(edges, ranks): (RunEdges<u32>, _)| {
        Ok(RunEdges {
            ends: gather(&work.scratch, &ranks, edges.ends)?,
            costs: edges.costs,
            weighting: edges.weighting,
        })
    };
    let edges = work.phase("numbering", || {
        edges.into_iter().zip(merged.ranks).map(renumber).collect()
    })?;
    Ok(Numbered {
        names: merged.names,
        edges,
    })
}
