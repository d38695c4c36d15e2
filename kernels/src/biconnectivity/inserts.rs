//! Sorts new edges into those that link two trees of blocks and those that close a cycle. The blocks
//! can then take them while the components do.

use hashbrown::HashMap;
use spinney_base::{Edge, Result, StateColumn};

use crate::primitives::groups::StoredGroups;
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

/// A batch's new edges.
pub struct Inserts(Vec<Insert>);

impl Inserts {
    /// `components` are those of the graph without the `edges` and without `kept`, which are edges that
    /// the blocks do hold.
    pub fn plan(
        edges: &[Edge],
        kept: &[Edge],
        components: &StoredGroups<impl StateColumn>,
    ) -> Result<Inserts> {
        let mut inserts = Vec::with_capacity(edges.len());
        let kept = if edges.is_empty() { &[] } else { kept };
        // The components that the edges touch get local numbers, and merge here as the edges go in.
        let mut local_numbers = HashMap::new();
        let mut sizes = Vec::new();
        let sets = UnionFind::new(2 * (edges.len() + kept.len()) as u32);
        for (i, &Edge { u, v, .. }) in kept.iter().chain(edges).enumerate() {
            let mut set_of = |v: u32| -> Result<usize> {
                let component = components.of(v)?;
                let local = *local_numbers.entry(component).or_insert(sizes.len());
                if local == sizes.len() {
                    sizes.push(components.size(component)?);
                }
                Ok(sets.find(local as u32) as usize)
            };
            let a = set_of(u)?;
            let b = set_of(v)?;
            let insert = if a == b {
                Insert::Cycle([u, v])
            } else if sizes[a] <= sizes[b] {
                Insert::Link { below: u, above: v }
            } else {
                Insert::Link { below: v, above: u }
            };
            if sets.unite(a as u32, b as u32).is_some() {
                sizes[a.min(b)] = sizes[a] + sizes[b];
            }
            if i >= kept.len() {
                inserts.push(insert);
            }
        }
        Ok(Inserts(inserts))
    }

    pub(super) fn in_order(&self) -> &[Insert] {
        &self.0
    }
}
