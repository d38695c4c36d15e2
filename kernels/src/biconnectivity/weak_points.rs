//! Finds how much each bridge and cut vertex cuts off.
//!
//! That is the number of vertices that their loss would part from the largest remaining part of their
//! component. Keys are not counted. 48 bytes a vertex.

use spinney_base::{Array, NONE, Result};

use super::block_arrays::BlockArrays;
use crate::primitives::{interval, pointer_jumping};

/// A bridge or a cut vertex, and what it cuts off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WeakPoint {
    /// The cut vertex, or one end of the bridge.
    pub vertex: u32,
    /// The bridge's other end; `None` for a cut vertex.
    pub other: Option<u32>,
    /// The number of vertices that it cuts off, a cut vertex itself aside.
    pub cut_off: u32,
}

/// Passes every bridge and cut vertex to `each`. Only the vertices that `counts` accepts are counted.
pub fn for_each(
    blocks: &BlockArrays,
    counts: impl Fn(u32) -> Result<bool>,
    mut each: impl FnMut(WeakPoint) -> Result<()>,
) -> Result<()> {
    // With each vertex under the head of its block, a subtree is all that hangs on that vertex.
    let n = blocks.parent_block.len();
    let head = Array::from_fn(n, |v| blocks.above(v).map_or(v as u32, |above| above.head));
    let intervals = interval::of_subtrees(&head);
    let root = pointer_jumping::to_roots(head);
    // For each place in preorder, the counted vertices before it.
    let mut before = Array::<u32>::zeroed(n + 1);
    for (interval, v) in intervals.iter().zip(0..) {
        before[interval.first as usize + 1] = counts(v)?.into();
    }
    for place in 0..n {
        before[place + 1] += before[place];
    }
    let subtree_size =
        |v: usize| before[intervals[v].last as usize + 1] - before[intervals[v].first as usize];
    let component_size = |v: usize| subtree_size(root[v] as usize);
    let rest_size = |v: usize| component_size(v) - subtree_size(v);

    // Without a vertex, its component falls into the part above it and a part for each block it heads.
    let mut through_block = Array::<u32>::zeroed(blocks.size.len());
    for (v, &block) in blocks.parent_block.iter().enumerate() {
        if block != NONE {
            through_block[block as usize] += subtree_size(v);
        }
    }
    let mut largest_part = Array::from_fn(n, rest_size);
    let mut parts = Array::from_fn(n, |v| u8::from(blocks.parent_block[v] != NONE));
    for (block, &head) in blocks.head.iter().enumerate() {
        let head = head as usize;
        largest_part[head] = through_block[block].max(largest_part[head]);
        parts[head] = parts[head].saturating_add((blocks.size[block] > 0).into());
    }

    for v in 0..n {
        if let Some(above) = blocks.above(v).filter(|above| above.is_bridge) {
            each(WeakPoint {
                vertex: v as u32,
                other: Some(above.head),
                cut_off: subtree_size(v).min(rest_size(v)),
            })?;
        }
        if parts[v] > 1 {
            let cut_off = component_size(v) - u32::from(counts(v as u32)?) - largest_part[v];
            each(WeakPoint {
                vertex: v as u32,
                other: None,
                cut_off,
            })?;
        }
    }
    Ok(())
}
