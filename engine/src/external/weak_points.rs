//! What each bridge and cut vertex cuts off, where a component need not fit in memory.
//!
//! With each vertex under the head of its block, a subtree is all that hangs on that vertex. In preorder its size is a
//! difference of two running counts.

use bytemuck::{Pod, Zeroable};
use spinney_base::{NONE, Result};
use spinney_kernels::biconnectivity::block_cut_forest::BlockCutForest;
use spinney_kernels::biconnectivity::weak_points::WeakPoint;
use spinney_storage::scratch::{Scratch, Spool, gather, scatter};
use spinney_storage::state::PagedColumn;

use super::columns;
use super::groups::ResolvedGroups;
use super::tour;

/// The counted vertices in a vertex's subtree, and in its component.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Sizes {
    vertex: u32,
    subtree: u32,
    component: u32,
}

/// Passes every bridge and cut vertex to `each`. `counted` has 1 for each vertex that counts, and 0 for any other.
pub fn for_each(
    scratch: &Scratch,
    stored: &BlockCutForest<PagedColumn>,
    counted: Spool<u32>,
    mut each: impl FnMut(WeakPoint) -> Result<()>,
) -> Result<()> {
    let blocks = ResolvedGroups::new(scratch, stored.groups())?;
    let heads = blocks.representatives()?;
    let parents = heads
        .clone()
        .map(|v, head| Ok(if head == NONE { v as u32 } else { head }))?;
    let sizes = subtree_sizes(scratch, parents, &counted)?;

    // Without a vertex, its component falls into the part above it and a part for each block that it heads.
    let mut own_sizes = sizes.clone().into_reader();
    let members = blocks.groups()?.filter_map(|_, block| {
        let subtree = own_sizes.take()?.subtree;
        Ok((block != NONE).then_some([block, subtree]))
    })?;
    let cell_of = |&[cell, _]: &[u32; 2]| cell;
    let through_block = scatter(
        scratch,
        members,
        blocks.count(),
        0,
        cell_of,
        |sum: &mut u32, &[_, size]| *sum += size,
    )?;
    let mut block_heads =
        columns::copy(scratch, &stored.groups().columns().representative)?.into_reader();
    let parts = through_block.map(|_, size| Ok([block_heads.take()?, size]))?;
    let largest_below = scatter(
        scratch,
        parts,
        sizes.len(),
        0,
        cell_of,
        |most: &mut u32, &[_, size]| *most = size.max(*most),
    )?;

    let degrees = columns::copy(scratch, stored.columns().degree)?;
    let mut columns =
        [heads, blocks.sizes()?, degrees, largest_below, counted].map(Spool::into_reader);
    sizes.for_each(
        |_,
         Sizes {
             vertex,
             subtree,
             component,
         }| {
            let [head, block_size, degree, largest_below, counted] =
                columns.each_mut().map(|column| column.take());
            let above = component - subtree;
            if block_size? == 1 {
                let (other, cut_off) = (Some(head?), subtree.min(above));
                each(WeakPoint {
                    vertex,
                    other,
                    cut_off,
                })?;
            }
            if degree? > 1 {
                let (other, cut_off) = (None, component - counted? - above.max(largest_below?));
                each(WeakPoint {
                    vertex,
                    other,
                    cut_off,
                })?;
            }
            Ok(())
        },
    )
}

/// The sizes of each vertex of a forest.
fn subtree_sizes(
    scratch: &Scratch,
    parents: Spool<u32>,
    counted: &Spool<u32>,
) -> Result<Spool<Sizes>> {
    let in_preorder = tour::arrange(scratch, tour::of_parents(scratch, parents)?, |own| {
        own.first
    })?;
    let vertices = in_preorder.clone().map(|_, own| Ok(own.vertex))?;
    let mut count = 0;
    let up_to = gather(scratch, counted, vertices)?.map(|_, own| {
        count += own;
        Ok(count)
    })?;
    let lasts = in_preorder.clone().map(|_, own| Ok(own.last))?;
    let mut up_to_last = gather(scratch, &up_to, lasts)?.into_reader();
    let mut up_to = up_to.into_reader();
    let (mut before, mut component) = (0, 0);
    let sizes = in_preorder.map(|_, own| {
        let subtree = up_to_last.take()? - std::mem::replace(&mut before, up_to.take()?);
        if own.parent == own.vertex {
            component = subtree;
        }
        Ok(Sizes {
            vertex: own.vertex,
            subtree,
            component,
        })
    })?;
    scatter(
        scratch,
        sizes,
        counted.len(),
        Sizes::zeroed(),
        |own| own.vertex,
        |cell, &own| *cell = own,
    )
}
