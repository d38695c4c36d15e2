//! What each bridge and cut vertex cuts off, where a component need not fit in memory.
//!
//! With each vertex under the head of its block, a subtree is all that hangs on that vertex.

use bytemuck::{Pod, Zeroable};
use spinney_base::{NONE, Result};
use spinney_kernels::biconnectivity::block_cut_forest::BlockCutForest;
use spinney_storage::scratch::{Spool, scatter};
use spinney_storage::state::PagedColumn;

use super::columns;
use super::groups::ResolvedGroups;
use super::subtree_sums::{Preorder, Summand, Sums};
use crate::runtime::Workspace;

/// A sum over vertices, which tells what a loss cuts off from the parts that it leaves of a component.
pub trait Measure: Summand {
    /// What is kept of some parts, once there is one more. It starts as all zeros.
    fn with_part(self, part: Self) -> Self;

    /// What is cut off from a whole component that loses some vertices, or none, and falls into some parts.
    fn cut_off(self, lost: Self, parts: Self) -> Self;

    /// Whether a vertex with this value is a weak point wherever it is.
    fn is_source(self) -> bool {
        false
    }
}

/// A number of vertices. All but the largest part is cut off.
impl Measure for u32 {
    fn with_part(self, part: u32) -> u32 {
        self.max(part)
    }

    fn cut_off(self, lost: u32, largest_part: u32) -> u32 {
        self - lost - largest_part
    }
}

/// A value for one cell of a column.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct ForCell<T> {
    cell: u32,
    value: T,
}

/// The sums from which the parts that any vertex's loss leaves can be read.
pub struct Parts<T> {
    /// By vertex.
    pub sums: Spool<Sums<T>>,
    /// By block, all that hangs on its head through it.
    pub through_block: Spool<T>,
}

/// Passes every bridge, cut vertex and source to `each`: its vertex, a bridge's other end, and what it cuts off.
pub fn for_each<T: Measure>(
    work: &Workspace<'_>,
    stored: &BlockCutForest<PagedColumn>,
    by_vertex: Spool<T>,
    mut each: impl FnMut(u32, Option<u32>, T) -> Result<()>,
) -> Result<Parts<T>> {
    let scratch = &work.scratch;
    let (count, nothing) = (by_vertex.len(), T::zeroed());
    let blocks = ResolvedGroups::new(scratch, stored.groups())?;
    let heads = blocks.representatives()?;
    let parents = (heads.clone()).map(|v, head| Ok(if head == NONE { v as u32 } else { head }))?;
    let sums = Preorder::of(work, parents)?.sums(by_vertex.clone(), |_, sums| Ok(Some(sums)))?;
    let sums = scatter(
        scratch,
        sums,
        count,
        Sums::zeroed(),
        |own| own.vertex,
        |cell, &own| *cell = own,
    )?;

    // Without a vertex, its component falls into the part above it and a part for each block that it heads.
    let mut own_sums = sums.clone().into_reader();
    let members = blocks.groups()?.filter_map(|_, cell| {
        let value = own_sums.take()?.subtree;
        Ok((cell != NONE).then_some(ForCell { cell, value }))
    })?;
    let cell_of = |record: &ForCell<T>| record.cell;
    let through_block = scatter(
        scratch,
        members,
        blocks.count(),
        nothing,
        cell_of,
        |sum, member| *sum = sum.plus(member.value),
    )?;
    let mut block_heads =
        columns::copy(scratch, &stored.groups().columns().representative)?.into_reader();
    let parts = through_block.clone().map(|_, value| {
        let cell = block_heads.take()?;
        Ok(ForCell { cell, value })
    })?;
    let parts_below = scatter(scratch, parts, count, nothing, cell_of, |parts, part| {
        *parts = parts.with_part(part.value)
    })?;

    let degrees = columns::copy(scratch, stored.columns().degree)?;
    let mut of_blocks = [heads, blocks.sizes()?, degrees].map(Spool::into_reader);
    let mut measures = [parts_below, by_vertex].map(Spool::into_reader);
    sums.clone().for_each(
        |_,
         Sums {
             vertex,
             subtree,
             tree,
         }| {
            let [head, block_size, degree] = of_blocks.each_mut().map(|column| column.take());
            let (parts_below, own) = (measures[0].take()?, measures[1].take()?);
            let above = tree.minus(subtree);
            if block_size? == 1 {
                let sides = nothing.with_part(subtree).with_part(above);
                each(vertex, Some(head?), tree.cut_off(nothing, sides))?;
            }
            if degree? > 1 || own.is_source() {
                each(
                    vertex,
                    None,
                    tree.cut_off(own, parts_below.with_part(above)),
                )?;
            }
            Ok(())
        },
    )?;
    Ok(Parts {
        sums,
        through_block,
    })
}
