//! Sorts new edges into those that link two trees of blocks and those that close a cycle. The blocks
//! can then take them while the components do.

use hashbrown::HashMap;
use spinney_base::{Edge, Result, StateColumn};

use crate::primitives::groups::{SizedGroup, StoredGroups};
use crate::primitives::union_find::UnionFind;

/// What one edge does, once those before it are in.
#[derive(Clone, Copy)]
pub(super) enum Insert {
    /// It joins two trees, of which the smaller has `below`.
    Link {
        below: u32,
        above: u32,
    },
    Cycle([u32; 2]),
}

impl Insert {
    pub(super) fn ends(self) -> [u32; 2] {
        match self {
            Insert::Link { below, above } => [below, above],
            Insert::Cycle(ends) => ends,
        }
    }
}

/// A batch's new edges, with the components that their ends were in.
pub struct Inserts {
    /// Two for each edge. The edges that the blocks hold already come first.
    ends: Vec<u32>,
    components: Vec<SizedGroup>,
    kept: usize,
}

impl Inserts {
    /// `components` are those of the graph without the `edges` and without `kept`, which are edges that
    /// the blocks do hold.
    pub fn new(
        edges: &[Edge],
        kept: &[Edge],
        components: &StoredGroups<impl StateColumn>,
    ) -> Result<Inserts> {
        let kept = if edges.is_empty() { &[] } else { kept };
        let all = kept.iter().chain(edges);
        let ends = Vec::from_iter(all.flat_map(|edge| [edge.u, edge.v]));
        Ok(Inserts {
            components: components.sized_groups_of(&ends)?,
            ends,
            kept: kept.len(),
        })
    }

    /// What each new edge does.
    pub(super) fn in_order(&self) -> Vec<Insert> {
        let mut inserts = Vec::with_capacity(self.ends.len() / 2);
        // The components that the edges touch get local numbers, and merge here as the edges go in.
        let mut local_numbers = HashMap::with_capacity(self.ends.len());
        let mut sizes = Vec::new();
        let sets = UnionFind::serial(self.ends.len() as u32);
        let (edges, _) = self.ends.as_chunks::<2>();
        for (&[u, v], components) in edges.iter().zip(self.components.as_chunks::<2>().0) {
            let [a, b] = components.map(|SizedGroup { group, size }| {
                let local = *local_numbers.entry(group).or_insert(sizes.len() as u32);
                if local as usize == sizes.len() {
                    sizes.push(size);
                }
                sets.find(local) as usize
            });
            inserts.push(if a == b {
                Insert::Cycle([u, v])
            } else if sizes[a] <= sizes[b] {
                Insert::Link { below: u, above: v }
            } else {
                Insert::Link { below: v, above: u }
            });
            if sets.unite(a as u32, b as u32).is_some() {
                sizes[a.min(b)] = sizes[a] + sizes[b];
            }
        }
        inserts.split_off(self.kept)
    }
}
