//! The path between two vertices in a stored block-cut forest.

use hashbrown::HashMap;
use spinney_base::{NONE, Result, StateColumn, error};

use crate::primitives::groups::StoredGroups;

/// Most paths have no more nodes, and their tables never grow.
const USUAL_NODES: usize = 14;
/// The memory for a node that is passed, while the table of those grows.
const BYTES_PER_NODE: u64 = 96;

/// A path that goes through vertices and blocks in turn.
pub struct BlockPath {
    /// Vertices at the even places, and blocks at the odd ones.
    nodes: Vec<u32>,
    /// The place of the node nearest the root.
    top: usize,
}

/// A node of the block-cut forest.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    is_block: bool,
    index: u32,
}

/// Which of the two climbs reached a node, and after how many steps.
struct Arrival {
    side: usize,
    place: usize,
}

impl BlockPath {
    /// The path from `u` to `v`, which are different vertices of one tree. The two ends climb in
    /// step, so the cost follows the path's length and not the tree's depth. Returns `None` if the climbs would
    /// take more than so many `bytes`.
    pub fn between(
        blocks: &StoredGroups<impl StateColumn>,
        u: u32,
        v: u32,
        bytes: u64,
    ) -> Result<Option<Self>> {
        let mut sides = [u, v].map(|end| {
            let mut side = Vec::with_capacity(USUAL_NODES);
            side.push(end);
            side
        });
        let mut seen = HashMap::with_capacity(USUAL_NODES);
        for (side, index) in [u, v].into_iter().enumerate() {
            seen.insert(
                Node {
                    is_block: false,
                    index,
                },
                Arrival { side, place: 0 },
            );
        }
        // Turns in a row on which a side was already at its root.
        let mut stuck = 0;
        for side in [0, 1].into_iter().cycle() {
            let place = sides[side].len();
            let last = sides[side][place - 1];
            let is_block = place % 2 == 1;
            let next = if is_block {
                blocks.of(last)?
            } else {
                blocks.representative(last)?
            };
            if next == NONE {
                stuck += 1;
                if stuck == 2 {
                    break;
                }
                continue;
            }
            stuck = 0;
            if seen.len() as u64 * BYTES_PER_NODE > bytes {
                return Ok(None);
            }
            match seen.insert(
                Node {
                    is_block,
                    index: next,
                },
                Arrival { side, place },
            ) {
                None => sides[side].push(next),
                Some(earlier) if earlier.side == side => break,
                Some(earlier) => {
                    sides[earlier.side].truncate(earlier.place);
                    let [mut nodes, down] = sides;
                    let top = nodes.len();
                    nodes.push(next);
                    nodes.extend(down.into_iter().rev());
                    debug_assert!(nodes.len() % 2 == 1, "a path has a vertex at each end");
                    return Ok(Some(BlockPath { nodes, top }));
                }
            }
        }
        Err(not_a_forest())
    }

    /// Its blocks.
    pub fn blocks(&self) -> impl Iterator<Item = u32> {
        self.nodes.iter().copied().skip(1).step_by(2)
    }

    /// For each of its blocks, the vertices by which it enters and leaves.
    pub fn crossings(&self) -> impl Iterator<Item = [u32; 2]> {
        let around_blocks = self.nodes.windows(3).step_by(2);
        around_blocks.map(|nodes| [nodes[0], nodes[2]])
    }

    /// The vertices between its blocks.
    pub fn inner_vertices(&self) -> impl Iterator<Item = u32> {
        self.nodes[..self.nodes.len() - 1]
            .iter()
            .copied()
            .skip(2)
            .step_by(2)
    }

    /// The vertex of its blocks that is nearest the root.
    pub fn head(&self, blocks: &StoredGroups<impl StateColumn>) -> Result<u32> {
        let top = self.nodes[self.top];
        if self.top.is_multiple_of(2) {
            Ok(top)
        } else {
            blocks.representative(top)
        }
    }
}

/// The error for stored blocks that have a cycle, or do not connect a component.
pub fn not_a_forest() -> spinney_base::Error {
    error::inconsistent("the blocks do not form a forest over the components")
}
