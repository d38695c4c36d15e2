//! Mends the blocks of small components: each block that loses an edge is found again from its vertices.

use spinney_base::{Result, StateColumn};

use super::SmallComponents;
use super::loaded::{Fate, LoadedComponent, LoadedComponents};
use crate::biconnectivity::block_cut_forest::BlockCutForest;
use crate::biconnectivity::block_path::not_a_forest;
use crate::biconnectivity::splitting::fragment::Fragment;

impl SmallComponents {
    /// Takes the deleted edges out of the blocks. `on_bridge` gets the ends of each new bridge.
    pub fn mend_blocks(
        &self,
        blocks: &mut BlockCutForest<impl StateColumn>,
        mut on_bridge: impl FnMut([u32; 2]),
    ) -> Result<()> {
        let mut in_doubt = Vec::new();
        for loaded in &self.0 {
            blocks.prefetch_all(&loaded.vertices)?;
            for component in &loaded.components {
                let edges = loaded.edges(component).iter();
                for edge in edges.filter(|edge| edge.fate == Fate::Deleted) {
                    let [u, v] = loaded.ends(edge);
                    let shared = blocks.shared(u, v)?.ok_or_else(not_a_forest)?;
                    if blocks.groups().size(shared.block)? == 1 {
                        blocks.remove_bridge(shared)?;
                    } else if !in_doubt.contains(&shared.block) && blocks.may_matter(u, v)? {
                        in_doubt.push(shared.block);
                    }
                }
                for block in in_doubt.drain(..) {
                    let whole = whole_block(loaded, component, blocks, block)?;
                    blocks.split_off(block, &whole, &[], &mut on_bridge)?;
                }
            }
        }
        Ok(())
    }
}

/// A block's vertices, with the edges that are left between them.
fn whole_block(
    loaded: &LoadedComponents,
    component: &LoadedComponent,
    blocks: &BlockCutForest<impl StateColumn>,
    block: u32,
) -> Result<Fragment> {
    let mut members = Vec::with_capacity(component.nodes.len());
    for v in component.nodes.clone().map(|node| loaded.vertex(node)) {
        members.extend(blocks.holds(block, v)?.then_some(v));
    }
    let left = loaded
        .edges(component)
        .iter()
        .filter(|edge| edge.fate != Fate::Deleted);
    Ok(Fragment::of_edges(
        members,
        left.map(|edge| loaded.ends(edge)),
    ))
}
