//! Lists a graph's bridges from its stored blocks, and tells apart those that a parallel edge doubles.
//!
//! The blocks are those of the graph with one copy of each edge. An extra copy changes no block, but a
//! block of two vertices that has one is no bridge.

use spinney_base::edge::undirected;
use spinney_base::{Edge, NONE, Result};
use spinney_kernels::biconnectivity::block_cut_forest::BlockCutForest;
use spinney_storage::multiset::{Copies, MultisetCursor};
use spinney_storage::scratch::{Scratch, Spool, sort};
use spinney_storage::state::PagedColumn;

use super::columns::concatenate;
use super::groups::ResolvedGroups;
use crate::runtime::{Context, MemoryPool, Workspace};

/// A graph's blocks, and its extra copies if it is parallel.
pub struct BlockEdges<'a> {
    pub scratch: &'a Scratch,
    pub blocks: &'a BlockCutForest<PagedColumn>,
    pub copies: Option<&'a Copies>,
}

impl BlockEdges<'_> {
    /// The bridges.
    pub fn bridges(&self) -> Result<Spool<Edge>> {
        match self.copies {
            Some(copies) => self.pairs(copies, false),
            None => self.to_heads(true),
        }
    }

    /// Pairs of vertices that connect all that the edges other than bridges do.
    pub fn without_bridges(&self) -> Result<Spool<Edge>> {
        let Some(copies) = self.copies else {
            return self.to_heads(false);
        };
        concatenate(
            self.scratch,
            [self.to_heads(false)?, self.pairs(copies, true)?],
        )
    }

    /// Each vertex with the head of the block above it, either for the blocks of two vertices or for
    /// the others.
    fn to_heads(&self, of_two: bool) -> Result<Spool<Edge>> {
        let blocks = ResolvedGroups::new(self.scratch, self.blocks.groups())?;
        let mut sizes = blocks.sizes()?.into_reader();
        blocks.representatives()?.filter_map(|v, head| {
            let is_wanted = (sizes.take()? == 1) == of_two;
            Ok((head != NONE && is_wanted).then_some(Edge {
                u: v as u32,
                v: head,
                cost: 0,
            }))
        })
    }

    /// The blocks of two vertices, either those that are doubled or the others.
    fn pairs(&self, copies: &Copies, doubled: bool) -> Result<Spool<Edge>> {
        let keys = self
            .to_heads(true)?
            .map(|_, edge| Ok(undirected(edge.u, edge.v)))?;
        let mut cursor = MultisetCursor::default();
        sort(self.scratch, keys)?.filter_map(|_, key| {
            Ok((cursor.has(copies, key)? == doubled).then(|| Edge::from_key(key, 0)))
        })
    }
}

/// The number of blocks of two vertices that have an extra copy.
pub fn count_doubled(
    context: &Context,
    memory: &MemoryPool,
    blocks: &BlockCutForest<PagedColumn>,
    copies: Option<&Copies>,
) -> Result<u32> {
    let Some(copies) = copies.filter(|copies| !copies.is_blank()) else {
        return Ok(0);
    };
    let work = Workspace::new(context, memory);
    let edges = BlockEdges {
        scratch: &work.scratch,
        blocks,
        copies: Some(copies),
    };
    work.phase("doubled bridges", || {
        Ok(edges.pairs(copies, true)?.len() as u32)
    })
}
