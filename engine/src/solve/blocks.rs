//! Finds a version's blocks: in memory if its vertices fit, else one slice at a time, and else from spools.

use spinney_base::{BiconnectivityCounts, Result};
use spinney_kernels::biconnectivity::block_cut_forest::{BlockColumns, BlockCutForest};
use spinney_kernels::biconnectivity::phem_bcc::{self, FoundBlocks};
use spinney_kernels::primitives::stored_forest::StoredForest;
use spinney_storage::edges::EdgeSet;
use spinney_storage::folder::Folder;
use spinney_storage::metadata::NearEdges;
use spinney_storage::scratch::Scratch;
use spinney_storage::state::{ChangeLimit, Checkpoint, PagedColumn};

use super::driver::StoredGraph;
use crate::external::blocks::{self, PreorderedForest};
use crate::external::results::{self, SpooledBlocks};
use crate::external::{columns, tour};
use crate::runtime::{MemoryPool, Workspace, per_vertex};

/// The certificate filter that holds every edge.
const FULL_SIGNATURE: u32 = u32::MAX;

/// Blocks that are not yet in a checkpoint.
pub enum NewBlocks {
    InMemory(FoundBlocks),
    Spooled(SpooledBlocks),
}

impl NewBlocks {
    /// The blocks of a graph that has this spanning forest, and whose `largest` component has so many vertices.
    pub fn find(
        graph: &StoredGraph<'_>,
        forest: &StoredForest<PagedColumn>,
        largest: u32,
        memory: &MemoryPool,
    ) -> Result<NewBlocks> {
        let context = graph.context;
        if context.holds_vertices(memory.budget(), graph.edges.vertices, per_vertex::BLOCKS) {
            return phem_bcc::blocks_of_rooted(graph, forest.parents()?).map(NewBlocks::InMemory);
        }
        let work = Workspace::new(context, memory);
        if let Some(found) = results::blocks(&work, graph.edges, largest)? {
            return Ok(NewBlocks::Spooled(found));
        }
        let scratch = &work.scratch;
        let forest = work.phase("ranking the tour", || {
            let parents = columns::copy(scratch, &forest.columns().parent)?;
            PreorderedForest::of_tour(scratch, tour::of_parents(scratch, parents)?)
        })?;
        NewBlocks::from_spools(&work, graph.edges, &forest)
    }

    /// The blocks of a graph whose components need not fit in memory.
    pub fn from_spools(
        work: &Workspace<'_>,
        edges: &EdgeSet,
        forest: &PreorderedForest,
    ) -> Result<NewBlocks> {
        let found = work.phase("joining the skeleton", || blocks::find(work, edges, forest))?;
        Ok(NewBlocks::Spooled(found))
    }

    pub fn counts(&self) -> BiconnectivityCounts {
        match self {
            NewBlocks::InMemory(found) => found.counts,
            NewBlocks::Spooled(found) => found.counts,
        }
    }

    /// Writes them as a checkpoint of the store, for a graph with these `near` edges.
    ///
    /// The vertices of small placed components get a filter that holds every edge. It takes no space and
    /// is never written again, and a needless search among so few costs little.
    pub fn write(self, folder: &Folder, scratch: &Scratch, near: NearEdges) -> Result<Checkpoint> {
        match self {
            NewBlocks::InMemory(FoundBlocks { mut columns, .. }) => {
                columns.signatures[..near.below as usize].fill(FULL_SIGNATURE);
                Checkpoint::write(folder, &columns.into_array())
            }
            NewBlocks::Spooled(SpooledBlocks { mut columns, .. }) => {
                if near.below > 0 {
                    let is_small = |v: u64| v < near.below.into();
                    let filter = |v, own| Ok(if is_small(v) { FULL_SIGNATURE } else { own });
                    columns.signatures = columns.signatures.map(filter)?;
                }
                columns::write_checkpoint(folder, scratch, &columns.into_array())
            }
        }
    }

    /// Makes them ready to be read as stored blocks are.
    pub fn into_forest(self, limit: &ChangeLimit) -> Result<BlockCutForest<PagedColumn>> {
        let counts = self.counts();
        let columns = match self {
            NewBlocks::InMemory(found) => found.columns.into_array().map(PagedColumn::from),
            NewBlocks::Spooled(found) => columns::keep(found.columns.into_array(), limit)?,
        };
        Ok(BlockCutForest::new(
            BlockColumns::from_array(columns),
            counts,
        ))
    }
}
