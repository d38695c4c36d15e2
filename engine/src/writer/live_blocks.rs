//! The newest version's blocks, which follow each batch for as long as that is cheaper than a pass.

use spinney_base::edge::{ends, undirected};
use spinney_base::{Edge, Result};
use spinney_kernels::biconnectivity::block_cut_forest::BlockCutForest;
use spinney_kernels::biconnectivity::inserts::Inserts;
use spinney_kernels::biconnectivity::splitting::{Deletion, KnownRows, SplitLimits, Splits};
use spinney_kernels::small::SmallComponents;
use spinney_storage::multiset::{Copies, MultisetCursor};
use spinney_storage::state::PagedColumn;

use super::live_edges::DetachedEdges;
use super::net_changes::{DoubledEdge, NetChanges};
use super::policy;
use super::repair::ForestRepair;
use crate::runtime::per_vertex;
use crate::tuning::Tuning;
use crate::version::VersionBlocks;

/// The last large batch whose searches gave up, unless one like it has succeeded since.
#[derive(Clone, Copy)]
struct Failure {
    doubts: usize,
    /// How many more batches of its size are not to be searched.
    batches_left: u32,
}

pub struct LiveBlocks {
    /// `None` from a batch that was too costly until the next pass.
    pub current: Option<VersionBlocks>,
    /// The work that searches have done beyond what is cheap, since the blocks were last asked for.
    /// Once that comes to a pass, one pass at the end of the log is the better way.
    excess_work: u64,
    failure: Option<Failure>,
    /// About how many updates of a long log will follow the next batch before the blocks are wanted.
    pub updates_ahead: u64,
    /// Empty unless the blocks are current. The rows lie in the memory of a [`super::loan::Loan`].
    pub known_rows: KnownRows,
}

/// Blocks on their way through a batch. Their count of doubled bridges leaves out its own edges.
pub struct ChangingBlocks {
    blocks: VersionBlocks,
    /// The searches that its deletes still need.
    search: Option<Search>,
    known_rows: KnownRows,
    /// Whether its deletes left [`policy::MANY_DOUBTS`].
    is_large: bool,
    most_work: u64,
    splits: Splits,
}

struct Search {
    deletion: Deletion,
    /// They still have the deleted ones.
    edges: DetachedEdges,
    deleted: Vec<Edge>,
}

impl ChangingBlocks {
    /// Finishes the deletes in so many `bytes`, or gives the blocks up. It reads no other part.
    pub fn delete(mut self, small: &SmallComponents, bytes: u64) -> Result<Option<ChangingBlocks>> {
        let forest = &mut self.blocks.forest;
        // This takes one thread, and comes first since the searches can use any that are idle by then.
        small.mend_blocks(forest, |ends| self.splits.new_bridges.push(ends))?;
        if let Some(mut search) = self.search.take() {
            let limits = SplitLimits {
                work: self.most_work,
                bytes,
            };
            let graph = search.edges.without(&search.deleted);
            let Some(splits) = search
                .deletion
                .finish(forest, &graph, &self.known_rows, limits)?
            else {
                return Ok(None);
            };
            self.splits.work = splits.work;
            self.splits.new_bridges.extend(splits.new_bridges);
        }
        Ok(Some(self))
    }

    /// Applies the inserts, which needs neither the edges nor the forest. Gives the blocks up if a cycle does not fit in
    /// so many `bytes`.
    pub fn insert(
        mut self,
        inserts: &Inserts,
        net: &NetChanges,
        copies: Option<&Copies>,
        bytes: u64,
    ) -> Result<Option<ChangingBlocks>> {
        self.known_rows.forget(&net.inserted);
        let blocks = &mut self.blocks;
        let mut merged = Vec::new();
        let keep = |ends: [u32; 2]| merged.extend(copies.map(|_| ends));
        if !blocks.forest.insert(inserts, bytes, keep)? {
            return Ok(None);
        }
        if let Some(copies) = copies {
            let own = count_bridges(&blocks.forest, net, |edge| edge.after)?;
            let gained = own + count_doubled(&self.splits.new_bridges, net, copies)?;
            let lost = count_doubled(&merged, net, copies)?;
            blocks.doubled_bridges =
                (blocks.doubled_bridges.wrapping_add(gained)).wrapping_sub(lost);
        }
        Ok(Some(self))
    }
}

impl LiveBlocks {
    pub fn new(current: Option<VersionBlocks>, tuning: &Tuning) -> LiveBlocks {
        LiveBlocks {
            current,
            excess_work: 0,
            failure: None,
            updates_ahead: 0,
            known_rows: KnownRows::new(tuning.large_block),
        }
    }

    /// Records that the blocks are wanted at this version, so the searches so far have saved a pass.
    pub fn mark_wanted(&mut self) {
        self.excess_work = 0;
        self.updates_ahead = 0;
    }

    /// Hands the blocks over to a batch whose deleted edges are still in the edge set, unless a pass is
    /// cheaper. They stay lost unless they come back through [`Self::end_batch`]. `searched` are the
    /// deleted edges outside small components.
    pub fn begin_batch(
        &mut self,
        net: &NetChanges,
        searched: &[Edge],
        repair: &mut ForestRepair<'_>,
    ) -> Result<Option<ChangingBlocks>> {
        let mut known_rows = self.known_rows.take();
        let Some(mut blocks) = self.current.take() else {
            return Ok(None);
        };
        let own_work =
            (net.deleted.len() + net.inserted.len()) as u64 * policy::BLOCK_WORK_PER_UPDATE;
        if own_work + self.updates_ahead * policy::BLOCK_WORK_PER_LATER_UPDATE > pass_work(repair) {
            return Ok(None);
        }
        known_rows.forget(&net.deleted);
        let own_doubled = count_bridges(&blocks.forest, net, |edge| edge.before)?;
        blocks.doubled_bridges = blocks.doubled_bridges.wrapping_sub(own_doubled);
        let usual = pass_work(repair).saturating_sub(self.excess_work);
        let most_work = repair.context.tuning().search_budget.unwrap_or(usual);
        let deletion = Deletion::begin(&mut blocks.forest, searched)?;
        let doubts = deletion.doubts();
        let search = match deletion.least_work() {
            0 => None,
            _ if !self.is_worth_trying(doubts) => return Ok(None),
            least if least > most_work || !repair.edges.can_search() => return Ok(None),
            _ => Some(Search {
                deletion,
                edges: repair.edges.detach(repair.budget())?,
                deleted: searched.to_vec(),
            }),
        };
        Ok(Some(ChangingBlocks {
            blocks,
            search,
            known_rows,
            is_large: doubts >= policy::MANY_DOUBTS,
            most_work,
            splits: Splits::default(),
        }))
    }

    /// Whether to search for so many doubts. If they are many, that counts as a failure until the batch ends.
    fn is_worth_trying(&mut self, doubts: usize) -> bool {
        match &mut self.failure {
            _ if doubts < policy::MANY_DOUBTS => {}
            Some(failure) if failure.batches_left > 0 && 2 * doubts > failure.doubts => {
                failure.batches_left -= 1;
                return false;
            }
            earlier => {
                let batches_left = policy::BATCHES_AFTER_FAILURE[usize::from(earlier.is_some())];
                *earlier = Some(Failure {
                    doubts,
                    batches_left,
                });
            }
        }
        true
    }

    /// Takes back blocks that have had a batch's deletes and inserts.
    pub fn end_batch(&mut self, changed: ChangingBlocks, repair: &ForestRepair<'_>) {
        let cheap = pass_work(repair) / policy::CHEAP_BATCHES_PER_PASS;
        self.excess_work = (self.excess_work + changed.splits.work).saturating_sub(cheap);
        self.failure.take_if(|_| changed.is_large);
        self.current = Some(changed.blocks);
        self.known_rows = changed.known_rows;
    }
}

/// The work of finding all blocks from scratch.
fn pass_work(repair: &ForestRepair<'_>) -> u64 {
    let work = policy::BLOCK_PASS_WORK_FIXED
        + policy::BLOCK_PASS_WORK_PER_EDGE * repair.edges.count()
        + policy::BLOCK_PASS_WORK_PER_VERTEX * u64::from(repair.vertices());
    if repair.holds_vertices(per_vertex::BLOCKS) {
        work
    } else if repair.holds_largest(per_vertex::BLOCKS) {
        work * policy::SLICED_PASS_FACTOR
    } else {
        work / policy::SPOOLED_SEARCH_SHARE
    }
}

/// The number of bridges among those of a batch's doubled edges that `counts` accepts.
fn count_bridges(
    blocks: &BlockCutForest<PagedColumn>,
    net: &NetChanges,
    counts: impl Fn(&DoubledEdge) -> bool,
) -> Result<u32> {
    let mut bridges = 0;
    for edge in net.doubled.iter().filter(|edge| counts(edge)) {
        let (u, v) = ends(edge.key);
        bridges += u32::from(blocks.is_bridge(u, v)?);
    }
    Ok(bridges)
}

/// The number of some edges that have an extra copy, and are not the batch's own.
fn count_doubled(edges: &[[u32; 2]], net: &NetChanges, copies: &Copies) -> Result<u32> {
    let mut cursor = MultisetCursor::default();
    let mut doubled = 0;
    for key in edges.iter().map(|&[u, v]| undirected(u, v)) {
        let own = net.doubled.binary_search_by_key(&key, |edge| edge.key);
        doubled += u32::from(own.is_err() && cursor.has(copies, key)?);
    }
    Ok(doubled)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_batches_wait_longer_after_each_failure_and_small_ones_never() {
        let mut blocks = LiveBlocks::new(None, &Tuning::default());
        let tried = (0..24).filter(|_| blocks.is_worth_trying(4000));
        assert_eq!(Vec::from_iter(tried), [0, 4, 20]);
        assert!(blocks.is_worth_trying(50) && !blocks.is_worth_trying(4000));
        assert!(blocks.is_worth_trying(1000));
    }
}
