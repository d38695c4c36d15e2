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
pub(crate) mod fragment;
mod known_rows;
mod searches;
#[cfg(test)]
mod tests;
mod two_paths;

use spinney_base::{Edge, Result, StateColumn};

use self::doubts::Doubts;
use self::fragment::Fragment;
pub use self::known_rows::KnownRows;
use self::searches::{BlockFinding, Searches};
use super::block_cut_forest::BlockCutForest;
use super::block_path::not_a_forest;
use crate::primitives::filter::{self, ends_of};
use crate::rooting::neighbours::{Neighbours, ROW_WORK};

/// A doubt takes at least about this many rows to settle.
const ROWS_PER_DOUBT: u64 = 4;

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
}

/// The outcome of [`Deletion::finish`].
#[derive(Default)]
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

impl Deletion {
    /// Takes the bridges out of the blocks, and lists the doubts that the other edges leave.
    pub fn begin(blocks: &mut BlockCutForest<impl StateColumn>, edges: &[Edge]) -> Result<Self> {
        let mut doubts = Doubts::default();
        let prefetch = |some: &[Edge]| blocks.columns().signatures.prefetch_all(&ends_of(some));
        let may_matter = |edge: Edge| blocks.may_matter(edge.u, edge.v);
        for Edge { u, v, .. } in filter::passing(edges, prefetch, may_matter)? {
            let shared = blocks.shared(u, v)?.ok_or_else(not_a_forest)?;
            if blocks.groups().size(shared.block)? == 1 {
                blocks.remove_bridge(shared)?;
            } else {
                doubts.add(shared.block, [u, v]);
            }
        }
        Ok(Deletion { doubts })
    }

    /// The number of doubts.
    pub fn doubts(&self) -> usize {
        self.doubts.count()
    }

    /// About the least work that [`Self::finish`] takes. If it is 0, the blocks are current.
    pub fn least_work(&self) -> u64 {
        self.doubts() as u64 * ROWS_PER_DOUBT * ROW_WORK
    }

    /// Settles the doubts. `graph` lacks the deleted edges and has no new ones, and `known` has
    /// only its rows. Returns `None`, and leaves the blocks unusable, if that would pass the limits.
    pub fn finish<G: Neighbours>(
        self,
        blocks: &mut BlockCutForest<impl StateColumn>,
        graph: &G,
        known: &KnownRows,
        limits: SplitLimits,
    ) -> Result<Option<Splits>> {
        let mut splitter = Splitter {
            blocks,
            doubts: self.doubts,
            new_bridges: Vec::new(),
        };
        let mut searches = Searches::new(graph, known, limits);
        loop {
            let doubts = splitter.doubts.list();
            if doubts.is_empty() {
                return Ok(Some(Splits {
                    work: searches.work(),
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
            self.blocks.certify_all(&finding.certificate)?;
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
