//! Runs a round's searches on every thread, within the limits of the whole repair.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use hashbrown::{HashMap, HashSet};
use parking_lot::Mutex;
use spinney_base::parallel::JobQueue;
use spinney_base::{Result, StateColumn};

use super::block_rows::{BlockRows, SearchLimits};
use super::doubts::Doubt;
use super::known_rows::KnownRows;
use super::two_paths::TwoPaths;
use super::{Finding, ROWS_PER_DOUBT, SplitLimits};
use crate::biconnectivity::block_cut_forest::BlockCutForest;
use crate::rooting::neighbours::{Neighbours, ROW_WORK};

/// The most memory for each neighbour that a search has read, with its tables.
const BYTES_PER_NEIGHBOUR: u64 = 48;
/// Searches that a thread takes at a time. Neighbouring ones often read the same rows.
const SEARCHES_PER_JOB: usize = 2;
/// When a round's work is forecast, a task counts for at most one part in so many of the limit. The
/// work has a heavy tail, so a few long searches say little about the rest.
const FORECAST_PARTS: u64 = 64;
/// A forecast is trusted once the tasks so far count for so many such parts.
const SAMPLE_PARTS: u64 = 8;

/// One search of a round.
struct Task<'a> {
    /// One doubt, or all of a block's if it is to be read whole.
    doubts: &'a [Doubt],
    /// The work of reading the block whole, unless that is the task.
    work_if_whole: Option<u64>,
}

/// A finding, with the block that was searched and the number of its task.
pub(super) struct BlockFinding {
    task: usize,
    pub block: u32,
    pub(super) finding: Finding,
}

/// Tells from a round's first tasks whether the rest will take too long.
struct Forecast {
    tasks: u64,
    limit: u64,
    done: AtomicU64,
    counted_work: AtomicU64,
}

impl Forecast {
    fn new(tasks: usize, limit: u64) -> Forecast {
        Forecast {
            tasks: tasks as u64,
            limit,
            done: AtomicU64::new(0),
            counted_work: AtomicU64::new(0),
        }
    }

    fn add(&self, work: u64) {
        self.done.fetch_add(1, Relaxed);
        (self.counted_work).fetch_add(work.min(self.limit / FORECAST_PARTS), Relaxed);
    }

    fn is_hopeless(&self) -> bool {
        let work = self.counted_work.load(Relaxed);
        let mean = work / self.done.load(Relaxed).max(1);
        work > self.limit / FORECAST_PARTS * SAMPLE_PARTS
            && mean.saturating_mul(self.tasks) > self.limit
    }
}

/// The searches of all rounds, and what they have spent.
pub struct Searches<'a, G> {
    graph: &'a G,
    known: &'a KnownRows,
    limits: SplitLimits,
    work_by_block: HashMap<u32, AtomicU64>,
    work: AtomicU64,
}

impl<'a, G: Neighbours> Searches<'a, G> {
    pub fn new(graph: &'a G, known: &'a KnownRows, limits: SplitLimits) -> Self {
        Searches {
            graph,
            known,
            limits,
            work_by_block: HashMap::new(),
            work: AtomicU64::new(0),
        }
    }

    /// The work so far.
    pub fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

    /// Chooses for each block between its doubts' searches and reading it whole.
    fn plan<'d>(
        &mut self,
        blocks: &BlockCutForest<impl StateColumn>,
        doubts: &'d [Doubt],
    ) -> Result<Vec<Task<'d>>> {
        let mut tasks = Vec::new();
        for doubts in doubts.chunk_by(|a, b| a.block == b.block) {
            let block = doubts[0].block;
            let whole = 2 * ROW_WORK * u64::from(blocks.groups().size(block)?);
            let spent = *self.work_by_block.entry(block).or_default().get_mut();
            if spent.saturating_add(doubts.len() as u64 * ROWS_PER_DOUBT * ROW_WORK) >= whole {
                tasks.push(Task {
                    doubts,
                    work_if_whole: None,
                });
                continue;
            }
            tasks.extend(doubts.chunks(1).map(|doubts| Task {
                doubts,
                work_if_whole: Some(whole),
            }));
        }
        Ok(tasks)
    }

    /// Searches for all the doubts, or for as many as the memory holds findings. Returns `None` once
    /// the repair has passed its limits, or is bound to.
    pub fn round(
        &mut self,
        blocks: &BlockCutForest<impl StateColumn>,
        doubts: &[Doubt],
    ) -> Result<Option<Vec<BlockFinding>>> {
        let tasks = self.plan(blocks, doubts)?;
        let half_memory = (self.limits.bytes / BYTES_PER_NEIGHBOUR / 2) as usize;
        let neighbours = half_memory / rayon::current_num_threads();
        let queue = JobQueue::new(tasks.len().div_ceil(SEARCHES_PER_JOB));
        let findings = Mutex::new(Vec::new());
        let held = AtomicUsize::new(0);
        let forecast = Forecast::new(tasks.len(), self.limits.work);
        queue.drain(|| {
            let mut reader = self.graph.lasting_reader();
            let mut rows = BlockRows::new(blocks, self.graph, &mut reader, self.known);
            let mut two_paths = TwoPaths::default();
            while let Some(job) = queue.take() {
                let first = job * SEARCHES_PER_JOB;
                for (task, number) in tasks[first..].iter().take(SEARCHES_PER_JOB).zip(first..) {
                    let found = self.search(task, &mut rows, &mut two_paths, neighbours)?;
                    forecast.add(rows.work());
                    if let Some(finding) = found {
                        held.fetch_add(finding.held(), Relaxed);
                        findings.lock().push(BlockFinding {
                            task: number,
                            block: task.doubts[0].block,
                            finding,
                        });
                    }
                }
                if forecast.is_hopeless() {
                    self.give_up();
                }
                if self.work_left() == 0 || held.load(Relaxed) > half_memory {
                    queue.close();
                }
            }
            self.graph.give_back(reader);
            Ok(())
        })?;
        let mut findings = findings.into_inner();
        findings.sort_unstable_by_key(|found| found.task);
        Ok((self.work_left() > 0).then_some(findings))
    }

    fn work_left(&self) -> u64 {
        self.limits.work.saturating_sub(self.work())
    }

    fn give_up(&self) {
        self.work.store(self.limits.work, Relaxed);
    }

    /// Runs one task, which may hold so many `neighbours`. It finds nothing if the limits stop it.
    fn search<C: StateColumn>(
        &self,
        task: &Task<'_>,
        rows: &mut BlockRows<'_, C, G>,
        two_paths: &mut TwoPaths,
        neighbours: usize,
    ) -> Result<Option<Finding>> {
        let Doubt { block, from, to } = task.doubts[0];
        let block_work = &self.work_by_block[&block];
        let in_block = |whole: u64| whole.saturating_sub(block_work.load(Relaxed));
        let work = task.work_if_whole.map_or(u64::MAX, in_block);
        let work = work.min(self.work_left());
        rows.start(block, SearchLimits { work, neighbours })?;
        if work == 0 {
            return Ok(None);
        }
        let finding = match task.work_if_whole {
            Some(_) => two_paths.search(rows, [from, to])?,
            None => read_whole(rows, task.doubts)?,
        };
        rows.finish();
        block_work.fetch_add(rows.work(), Relaxed);
        let add = |work: u64| Some(work.saturating_add(rows.work()));
        _ = self.work.fetch_update(Relaxed, Relaxed, add);
        // Short of its work it can only have run out of memory, as it would again.
        if finding.is_none() && rows.work() <= work {
            self.give_up();
        }
        Ok(finding)
    }
}

/// A block's connected parts, each of which holds an end of one of its doubts.
fn read_whole<C: StateColumn, G: Neighbours>(
    rows: &mut BlockRows<'_, C, G>,
    doubts: &[Doubt],
) -> Result<Option<Finding>> {
    let mut fragments = Vec::new();
    let mut seen = HashSet::new();
    for start in doubts.iter().flat_map(|doubt| [doubt.from, doubt.to]) {
        if !seen.insert(start) {
            continue;
        }
        let mut vertices = vec![start];
        let mut next = 0;
        while let Some(&v) = vertices.get(next) {
            next += 1;
            rows.read(v, usize::MAX)?;
            if rows.is_over_limits() {
                return Ok(None);
            }
            for &w in rows.row() {
                if seen.insert(w) && rows.holds(w)? {
                    vertices.push(w);
                }
            }
        }
        fragments.push(rows.fragment(vertices, None)?);
    }
    Ok(Some(Finding::of_fragments(fragments)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_costly_tasks_make_a_round_hopeless_and_a_few_do_not() {
        let limit = 1 << 30;
        let after = |works: &[u64]| {
            let forecast = Forecast::new(5000, limit);
            works.iter().for_each(|&work| forecast.add(work));
            forecast.is_hopeless()
        };
        assert!(after(&[limit / 2000; 400]));
        assert!(!after(&[limit / 10_000; 4000]));
        assert!(!after(&[&[limit / 20; 3][..], &[1000; 100]].concat()));
    }
}
