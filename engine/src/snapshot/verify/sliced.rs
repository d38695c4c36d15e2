//! Checks the results of a version one slice at a time.
//!
//! The stored components choose the slices. If they are wrong, some edge, parent or label lies outside
//! its slice, or a slice's own checks fail.

use spinney_base::{Array, Result};
use spinney_kernels::biconnectivity::block_cut_forest::{BlockColumns, BlockCutForest};
use spinney_kernels::primitives::forest::RootedForest;
use spinney_kernels::primitives::groups::GroupColumns;
use spinney_kernels::primitives::stored_forest::StoredForest;
use spinney_kernels::rooting::check::DepthsAndRoots;
use spinney_kernels::{biconnectivity, components, msf};
use spinney_storage::scratch::{Scratch, Spool, Table};
use spinney_storage::state::PagedColumn;

use super::totals::{Totals, live_groups, require};
use crate::external::{Slice, Slices, SplitColumn, columns};
use crate::runtime::Workspace;
use crate::snapshot::sliced_groups::SlicedGroups;
use crate::snapshot::view::Snapshot;

/// `ranks` has each vertex's place in name order, unless that is its index.
pub fn check(
    snapshot: &Snapshot,
    work: &Workspace<'_>,
    slices: &Slices<'_>,
    ranks: Option<Spool<u32>>,
) -> Result<Totals> {
    let scratch = &work.scratch;
    let facts = snapshot.facts();
    let stored_components = &snapshot.components()?.groups;
    let stored_blocks = facts.blocks.map(|_| snapshot.blocks()).transpose()?;
    let mut totals = Totals::default();
    work.phase("checking slices", || {
        let mut forest = SlicedForest::new(scratch, slices, snapshot.forest()?)?;
        let mut components = SlicedGroups::new(scratch, slices, stored_components)?;
        let mut blocks = stored_blocks
            .map(|blocks| SlicedBlocks::new(scratch, slices, blocks))
            .transpose()?;
        let edges = slices.distribute_edges(snapshot.edges()?, facts.weighting.weighted())?;
        slices.for_each(Some(edges), ranks, |slice| {
            let tree = forest.load_next(slice)?;
            let shape = DepthsAndRoots::of(&tree.parent)?;
            totals.edges += msf::check::forest(slice, &tree, &shape, slice.ranks())?;
            totals.weight.merge(&tree.weigh(facts.weighting));
            drop(tree.cost);
            let found = components::check::components(
                &shape.root,
                &components.load_next(slice)?,
                slice.ranks(),
            )?;
            totals.components = totals.components.combine(found);
            if let Some(blocks) = &mut blocks {
                let found = biconnectivity::check::blocks(
                    slice,
                    &tree.parent,
                    &shape,
                    &blocks.load_next(slice)?,
                )?;
                totals.blocks = totals.blocks.combine(found);
            }
            Ok(())
        })
    })?;

    // No slice sees a group that has a size and no member.
    require(
        live_groups(scratch, stored_components)? == totals.components.count,
        "a component's size is off",
    )?;
    if let Some(blocks) = stored_blocks {
        require(
            live_groups(scratch, blocks.groups())? == totals.blocks.blocks,
            "a block's size is off",
        )?;
    }
    Ok(totals)
}

struct SlicedForest {
    parent: SplitColumn<u32>,
    /// The low and the high halves of the costs, if there are weights.
    costs: Option<[SplitColumn<u32>; 2]>,
}

impl SlicedForest {
    fn new(
        scratch: &Scratch,
        slices: &Slices<'_>,
        stored: &StoredForest<PagedColumn>,
    ) -> Result<Self> {
        let split = |column: &PagedColumn| slices.split(columns::copy(scratch, column)?);
        let columns = stored.columns();
        let mut costs = None;
        if stored.is_weighted() {
            require(
                Table::count(&columns.cost_low) == Table::count(&columns.parent),
                "the forest lacks weights",
            )?;
            costs = Some([split(&columns.cost_low)?, split(&columns.cost_high)?]);
        }
        Ok(SlicedForest {
            parent: split(&columns.parent)?,
            costs,
        })
    }

    fn load_next(&mut self, slice: &Slice) -> Result<RootedForest> {
        let mut parent = self.parent.load_next()?;
        for parent in parent.iter_mut() {
            *parent = slice.local(*parent)?;
        }
        let mut cost = Array::default();
        if let Some([low, high]) = &mut self.costs {
            let low = low.load_next()?;
            let high = high.load_next()?;
            cost = Array::from_fn(low.len(), |v| u64::from(high[v]) << 32 | u64::from(low[v]));
        }
        Ok(RootedForest { parent, cost })
    }
}

struct SlicedBlocks {
    groups: SlicedGroups,
    degree: SplitColumn<u32>,
    signatures: SplitColumn<u32>,
}

impl SlicedBlocks {
    fn new(
        scratch: &Scratch,
        slices: &Slices<'_>,
        stored: &BlockCutForest<PagedColumn>,
    ) -> Result<Self> {
        let split = |column: &PagedColumn| slices.split(columns::copy(scratch, column)?);
        Ok(SlicedBlocks {
            groups: SlicedGroups::new(scratch, slices, stored.groups())?,
            degree: split(stored.columns().degree)?,
            signatures: split(stored.columns().signatures)?,
        })
    }

    /// The next slice's blocks, with no counts.
    fn load_next(&mut self, slice: &Slice) -> Result<BlockCutForest<PagedColumn>> {
        let groups = self.groups.load_next(slice)?;
        let columns = BlockColumns {
            groups: GroupColumns {
                member: Array::from_fn(groups.group.len(), |v| groups.group[v].wrapping_add(1))
                    .into(),
                link: Array::from_fn(groups.size.len(), |group| group as u32).into(),
                size: groups.size.into(),
                representative: groups.representative.into(),
            },
            degree: self.degree.load_next()?.into(),
            signatures: self.signatures.load_next()?.into(),
        };
        Ok(BlockCutForest::new(columns, Default::default()))
    }
}
