//! Deletes edges from stored blocks, at the cost of the parts that fall off.
//!
//! A delete is free if the edge is a bridge or lies outside the certificate. Any other leaves a
//! *doubt* between its ends. Invariant: the stored blocks are those of the certificate with an edge for
//! each doubt. A doubt goes once two vertex-disjoint paths join its ends, and they enter the
//! certificate. If there are none, the search finds *fragments* of the block, which get blocks of their
//! own and pass their doubts on to the rest.
//!
//! Each round searches in parallel, and then applies the findings in order. A block whose searches
//! cost as much as its rows is read whole instead. Memory follows the rows that are read.

mod block_rows;
mod doubts;
pub(super) mod fragment;
#[cfg(test)]
mod tests;
mod two_paths;

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use hashbrown::{HashMap, HashSet};
use parking_lot::Mutex;
use spinney_base::parallel::JobQueue;
use spinney_base::{Edge, Result, StateColumn};

use self::block_rows::{BlockRows, SearchLimits};
use self::doubts::{Doubt, Doubts};
use self::fragment::Fragment;
use self::two_paths::TwoPaths;
use super::block_cut_forest::BlockCutForest;
use super::block_path::not_a_forest;
use crate::primitives::edge_filter::edges_where;
use crate::rooting::neighbours::{Neighbours, ROW_WORK};

/// A doubt takes at least about this many rows to settle.
const ROWS_PER_DOUBT: u64 = 4;
/// The most memory for each neighbour that a search has read, with its tables.
const BYTES_PER_NEIGHBOUR: u64 = 48;
/// Searches that a thread takes at a time. Neighbouring ones often read the same rows.
const SEARCHES_PER_JOB: usize = 2;
/// A larger table is dropped between searches, since clearing it would cost more than most of them.
const MOST_REUSED_ENTRIES: usize = 1 << 13;

/// What the repair of one batch may spend.
#[derive(Clone, Copy)]
pub struct SplitLimits {
    /// In the unit of [`ROW_WORK`].
    pub work: u64,
    /// Memory.
    pub bytes: u64,
}

/// A batch of deletes that has been applied as far as that needs no rows.
pub struct Deletion {
    doubts: Doubts,
    doubt_count: u64,
}

/// The outcome of [`Deletion::finish`].
pub struct Splits {
    /// The work done.
    pub work: u64,
    /// The ends of the edges that have become bridges.
    pub new_bridges: Vec<[u32; 2]>,
}

/// What one search has learnt of a block.
struct Finding {
    fragments: Vec<Fragment>,
    /// Two vertices that still share a block, and edges that show it.
    biconnected: Option<[u32; 2]>,
    certificate: Vec<[u32; 2]>,
}

impl Finding {
    fn of_fragments(fragments: Vec<Fragment>) -> Finding {
        Finding {
            fragments,
            biconnected: None,
            certificate: Vec::new(),
        }
    }

    /// Its memory, in neighbours.
    fn held(&self) -> usize {
        self.certificate.len() + self.fragments.iter().map(Fragment::held).sum::<usize>()
    }
}

/// Empties a search's table for the next.
fn reuse<V>(table: &mut HashMap<u32, V>) {
    if table.capacity() > MOST_REUSED_ENTRIES {
        *table = HashMap::new();
    } else {
        table.clear();
    }
}

impl Deletion {
    /// Takes the bridges out of the blocks, and lists the doubts that the other edges leave.
    pub fn begin(blocks: &mut BlockCutForest<impl StateColumn>, edges: &[Edge]) -> Result<Self> {
        let mut deletion = Deletion {
            doubts: Doubts::default(),
            doubt_count: 0,
        };
        for Edge { u, v, .. } in edges_where(edges, |edge| blocks.may_matter(edge.u, edge.v))? {
            let shared = blocks.shared(u, v)?.ok_or_else(not_a_forest)?;
            if blocks.groups().size(shared.block)? == 1 {
                blocks.remove_bridge(shared)?;
            } else {
                deletion.doubts.add(shared.block, [u, v]);
                deletion.doubt_count += 1;
            }
        }
        Ok(deletion)
    }

    /// About the least work that [`Self::finish`] takes. If it is 0, the blocks are current.
    pub fn least_work(&self) -> u64 {
        self.doubt_count * ROWS_PER_DOUBT * ROW_WORK
    }

    /// Settles the doubts. `graph` lacks the deleted edges and has no new ones. Returns `None`, and
    /// leaves the blocks unusable, if that would pass the limits.
    pub fn finish<G: Neighbours>(
        self,
        blocks: &mut BlockCutForest<impl StateColumn>,
        graph: &G,
        limits: SplitLimits,
    ) -> Result<Option<Splits>> {
        let mut splitter = Splitter {
            blocks,
            doubts: self.doubts,
            new_bridges: Vec::new(),
        };
        let mut searches = Searches {
            graph,
            limits,
            work_by_block: HashMap::new(),
            work: AtomicU64::new(0),
        };
        loop {
            let doubts = splitter.doubts.list();
            if doubts.is_empty() {
                return Ok(Some(Splits {
                    work: searches.work.into_inner(),
                    new_bridges: splitter.into_bridges()?,
                }));
            }
            let Some(findings) = searches.round(splitter.blocks, &doubts)? else {
                return Ok(None);
            };
            splitter.apply(&findings)?;
        }
    }
}

/// One search of a round.
struct Task<'a> {
    /// One doubt, or all of a block's if it is to be read whole.
    doubts: &'a [Doubt],
    /// The work of reading the block whole, unless that is the task.
    work_if_whole: Option<u64>,
}

/// A finding, with the block that was searched and the number of its task.
struct BlockFinding {
    task: usize,
    block: u32,
    finding: Finding,
}

/// The searches of all rounds, and what they have spent.
struct Searches<'a, G: Neighbours> {
    graph: &'a G,
    limits: SplitLimits,
    work_by_block: HashMap<u32, AtomicU64>,
    work: AtomicU64,
}

impl<G: Neighbours> Searches<'_, G> {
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
    fn round(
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
        let work_before = self.work.load(Relaxed);
        queue.drain(|| {
            let mut reader = self.graph.lasting_reader();
            let mut rows = BlockRows::new(blocks, self.graph, &mut reader);
            let mut two_paths = TwoPaths::default();
            while let Some(job) = queue.take() {
                let first = job * SEARCHES_PER_JOB;
                for task in first..tasks.len().min(first + SEARCHES_PER_JOB) {
                    let found = self.search(&tasks[task], &mut rows, &mut two_paths, neighbours)?;
                    if let Some(finding) = found {
                        held.fetch_add(finding.held(), Relaxed);
                        findings.lock().push(BlockFinding {
                            task,
                            block: tasks[task].doubts[0].block,
                            finding,
                        });
                    }
                }
                self.give_up_if_hopeless(work_before, first + SEARCHES_PER_JOB, tasks.len());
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
        self.limits.work.saturating_sub(self.work.load(Relaxed))
    }

    fn give_up(&self) {
        self.work.store(self.limits.work, Relaxed);
    }

    /// Gives up if the round's first tasks show that the rest will take far too long.
    fn give_up_if_hopeless(&self, work_before: u64, done: usize, tasks: usize) {
        let work = self.work.load(Relaxed) - work_before;
        let expected = (work / done as u64).saturating_mul(tasks as u64);
        if work > self.limits.work / 4 && expected / 2 > self.limits.work {
            self.give_up();
        }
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
        if work == 0 {
            return Ok(None);
        }
        rows.start(block, SearchLimits { work, neighbours });
        let finding = match task.work_if_whole {
            Some(_) => two_paths.search(rows, [from, to])?,
            None => read_whole(rows, task.doubts)?,
        };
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
            let row = rows.read(v, usize::MAX)?;
            if rows.is_over_limits() {
                return Ok(None);
            }
            for &w in rows.neighbours(&row) {
                if seen.insert(w) && rows.holds(w)? {
                    vertices.push(w);
                }
            }
        }
        fragments.push(rows.fragment(vertices, None));
    }
    Ok(Some(Finding::of_fragments(fragments)))
}

/// Applies findings to the blocks.
struct Splitter<'a, C> {
    blocks: &'a mut BlockCutForest<C>,
    doubts: Doubts,
    /// The ends of each block that has had two vertices. Its edge may have been a doubt.
    new_bridges: Vec<[u32; 2]>,
}

impl<C: StateColumn> Splitter<'_, C> {
    /// The first fragment of each block is as it was found, so each round makes progress.
    fn apply(&mut self, findings: &[BlockFinding]) -> Result<()> {
        for BlockFinding { block, finding, .. } in findings {
            for &[u, v] in &finding.certificate {
                self.blocks.certify(u, v)?;
            }
            if let Some(pair) = finding.biconnected {
                self.doubts.settle(*block, pair);
            }
        }
        for BlockFinding { block, finding, .. } in findings {
            for fragment in &finding.fragments {
                if !self.is_still_in(*block, fragment)? {
                    continue;
                }
                let terminals = self.doubts.bypass(*block, fragment);
                let bridges = &mut self.new_bridges;
                (self.blocks).split_off(*block, fragment, &terminals, |ends| bridges.push(ends))?;
            }
        }
        Ok(())
    }

    /// Whether no earlier fragment has taken any of this one's vertices.
    fn is_still_in(&self, block: u32, fragment: &Fragment) -> Result<bool> {
        if self.blocks.groups().size(block)? == 0 {
            return Ok(false);
        }
        for &v in fragment.vertices().iter().chain(&fragment.separator()) {
            if !self.blocks.holds(block, v)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The new bridges, once no doubt is left.
    fn into_bridges(mut self) -> Result<Vec<[u32; 2]>> {
        for ends in &mut self.new_bridges {
            ends.sort_unstable();
        }
        self.new_bridges.sort_unstable();
        self.new_bridges.dedup();
        let mut bridges = Vec::new();
        for [u, v] in self.new_bridges {
            if self.blocks.is_bridge(u, v)? {
                bridges.push([u, v]);
            }
        }
        Ok(bridges)
    }
}
