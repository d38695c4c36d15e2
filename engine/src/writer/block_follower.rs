//! Takes the blocks through stored versions as the writer could have, for a reader that finds no patches to them.

use std::sync::Arc;

use spinney_base::Result;
use spinney_kernels::biconnectivity::block_cut_forest::BlockCutForest;
use spinney_storage::edges::EdgeEntry;
use spinney_storage::multiset::TimeIndex;
use spinney_storage::names::VertexNames;
use spinney_storage::state::PagedColumn;

use super::live_graph::LiveGraph;
use super::net_changes::NetChanges;
use crate::runtime::Context;
use crate::version::Version;

/// A version that follows the journal's edges and new names, which are all that its blocks depend on.
pub struct BlockFollower {
    graph: LiveGraph,
}

impl BlockFollower {
    /// Starts from a version, which takes a pass unless its blocks are stored.
    pub fn open(context: &Arc<Context>, version: &Version) -> Result<BlockFollower> {
        let folder = Arc::new(context.folder.transient());
        let mut graph = LiveGraph::open(context, folder, version, TimeIndex::default())?;
        graph.keep_only_edges();
        graph.edges.expect_many_searches();
        if graph.results.stored_blocks().is_none() {
            let found = graph.find_blocks()?;
            graph.adopt_blocks(found, version.number)?;
        }
        Ok(BlockFollower { graph })
    }

    /// The blocks, unless a batch would have cost more than finding them again.
    pub fn blocks(&mut self) -> Option<&mut BlockCutForest<PagedColumn>> {
        let blocks = self.graph.results.changing().blocks.current.as_mut()?;
        Some(&mut blocks.forest)
    }

    /// Goes on to the next version, which has these changes to its edges, and these names.
    pub fn apply(&mut self, edges: &[EdgeEntry], names: &VertexNames) -> Result<()> {
        let graph = &mut self.graph;
        let mut net = NetChanges::of_stored(edges, graph.edges.set())?;
        net.vertices.new_names =
            names.copies_of(&Vec::from_iter(graph.vertices.count()..names.count()))?;
        graph.results.changing().blocks.mark_wanted();
        graph.apply(&mut net, |_| {})?;
        graph.spill_changes()
    }
}
