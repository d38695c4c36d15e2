//! Finds new labels for components that a cut has parted from their smallest name.

use spinney_base::{Result, StateColumn};

use super::dynamic_forest::DynamicForest;
use super::neighbours::{Neighbours, ROW_WORK};
use super::pieces::CutComponent;
use super::tree_walk;
use crate::components::labels;
use crate::primitives::edge_order::NameOrder;

/// Relabels by one scan of the vertices in name order.
pub fn by_scan(
    dynamic: &mut DynamicForest<impl StateColumn>,
    cut: Vec<CutComponent>,
    names: &impl NameOrder,
) -> Result<()> {
    let unlabelled = unlabelled(dynamic, cut)?;
    let components: Vec<u32> = unlabelled.iter().map(|cut| cut.component).collect();
    dynamic.components_mut().relabel(&components, names)
}

/// Relabels each component in the cheaper way: a scan in name order meets a member of a big component
/// at once, and a small one is walked.
pub fn by_walk_or_scan(
    dynamic: &mut DynamicForest<impl StateColumn>,
    cut: Vec<CutComponent>,
    graph: &impl Neighbours,
    names: &impl NameOrder,
) -> Result<()> {
    let mut to_scan = Vec::new();
    for CutComponent { component, member } in unlabelled(dynamic, cut)? {
        let forest = dynamic.forest();
        let size = u64::from(dynamic.components().groups.size(component)?);
        let unsorted = forest.vertex_count() - names.sorted();
        let scan_work = 4 * (u64::from(names.sorted()) / size.max(1) + u64::from(unsorted));
        if size * ROW_WORK < scan_work {
            let root = forest.climb(member, |_| {})?;
            if let Some(vertices) = tree_walk::tree_vertices(forest, graph, root, scan_work)? {
                let label = labels::smallest(&vertices, names)?;
                dynamic
                    .components_mut()
                    .groups
                    .set_representative(component, label)?;
                continue;
            }
        }
        to_scan.push(component);
    }
    dynamic.components_mut().relabel(&to_scan, names)
}

/// Those of the components whose labels have left them.
pub(super) fn unlabelled(
    dynamic: &DynamicForest<impl StateColumn>,
    candidates: Vec<CutComponent>,
) -> Result<Vec<CutComponent>> {
    let groups = &dynamic.components().groups;
    let mut unlabelled = Vec::new();
    for cut in candidates {
        if groups.of(groups.representative(cut.component)?)? != cut.component {
            unlabelled.push(cut);
        }
    }
    Ok(unlabelled)
}
