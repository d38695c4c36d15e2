//! The order of edges: by cost, then by the names of their ends, the smaller end first.
//!
//! It is strict, so the minimum spanning forest is unique and does not depend on a graph's history.

use spinney_base::edge::undirected;
use spinney_base::records::is_key;
use spinney_base::{Edge, Name, Result};

/// Name order for a kernel that touches the whole graph.
#[derive(Clone, Copy, Default)]
pub struct NameRanks<'a> {
    table: Option<&'a [u32]>,
}

impl<'a> NameRanks<'a> {
    /// The ranks of vertices that are numbered in name order.
    pub const BY_INDEX: Self = NameRanks { table: None };

    /// `table` has each vertex's place in name order; `None` means that this is its index.
    #[inline]
    pub fn new(table: Option<&'a [u32]>) -> Self {
        NameRanks { table }
    }

    /// The table that [`NameRanks::new`] took.
    #[inline]
    pub fn table(self) -> Option<&'a [u32]> {
        self.table
    }

    /// A vertex's place in name order.
    #[inline]
    pub fn of(self, v: u32) -> u32 {
        self.table.map_or(v, |ranks| ranks[v as usize])
    }

    /// A number that sorts edges in edge order.
    #[inline]
    pub fn edge_key(self, edge: &Edge) -> u128 {
        u128::from(edge.cost) << 64 | u128::from(undirected(self.of(edge.u), self.of(edge.v)))
    }
}

/// Name order for a kernel that touches a few vertices and cannot afford to rank them all.
pub trait NameOrder: Sync {
    /// The vertices below this index are *listed*: their order is known without their names.
    fn sorted(&self) -> u32;

    /// A listed vertex's place among the listed ones, in name order.
    #[inline]
    fn place(&self, v: u32) -> Result<u32> {
        Ok(v)
    }

    /// The listed vertex at a place.
    #[inline]
    fn at_place(&self, place: u32) -> Result<u32> {
        Ok(place)
    }

    /// A vertex's name.
    fn name(&self, v: u32) -> Result<Name<'_>>;

    /// Starts loading the places of some vertices.
    fn prefetch_places(&self, _vertices: &[u32]) {}

    /// Starts loading the names of some vertices.
    fn prefetch_names(&self, _vertices: &[u32]) -> Result<()> {
        Ok(())
    }

    /// In a graph of records, whether a vertex is a key.
    fn is_key(&self, v: u32) -> Result<bool> {
        self.name(v).map(is_key)
    }

    /// The vertex with the smaller name.
    fn smaller(&self, u: u32, v: u32) -> Result<u32> {
        let u_first = if u.max(v) < self.sorted() {
            self.place(u)? < self.place(v)?
        } else {
            self.name(u)? < self.name(v)?
        };
        Ok(if u_first { u } else { v })
    }

    /// A number that sorts edges between listed vertices by the names of their ends.
    #[inline]
    fn places_key(&self, edge: &Edge) -> Result<u64> {
        Ok(undirected(self.place(edge.u)?, self.place(edge.v)?))
    }

    /// The names of an edge's ends, the smaller first.
    fn pair(&self, edge: &Edge) -> Result<(Name<'_>, Name<'_>)> {
        let u = self.name(edge.u)?;
        let v = self.name(edge.v)?;
        Ok((u.min(v), u.max(v)))
    }

    /// Whether `a` comes before `b` in edge order.
    #[inline]
    fn before(&self, a: &Edge, b: &Edge) -> Result<bool> {
        Ok(if a.cost != b.cost {
            a.cost < b.cost
        } else if a.u.max(a.v).max(b.u).max(b.v) < self.sorted() {
            self.places_key(a)? < self.places_key(b)?
        } else {
            self.pair(a)? < self.pair(b)?
        })
    }
}

/// Sorts items by their edges.
pub fn sort<T: Copy>(
    items: &mut [T],
    edge: impl Fn(&T) -> &Edge,
    names: &impl NameOrder,
) -> Result<()> {
    items.sort_unstable_by_key(|item| edge(item).cost);
    let all_ties = items.chunk_by_mut(|a, b| edge(a).cost == edge(b).cost);
    for ties in all_ties.filter(|ties| ties.len() > 1) {
        let is_listed = |item: &T| edge(item).u.max(edge(item).v) < names.sorted();
        if ties.iter().all(is_listed) {
            sort_by_fallible_key(ties, |item| names.places_key(edge(item)))?;
        } else {
            sort_by_fallible_key(ties, |item| names.pair(edge(item)))?;
        }
    }
    Ok(())
}

fn sort_by_fallible_key<T: Copy, K: Ord + Copy>(
    items: &mut [T],
    key: impl Fn(&T) -> Result<K>,
) -> Result<()> {
    // Most ties are of two edges, which need no list of keys.
    if let [a, b] = items {
        if key(b)? < key(a)? {
            std::mem::swap(a, b);
        }
        return Ok(());
    }
    let keyed = items.iter().map(|item| Ok((key(item)?, *item)));
    let mut keyed = keyed.collect::<Result<Vec<_>>>()?;
    keyed.sort_unstable_by_key(|&(key, _)| key);
    for (slot, (_, item)) in items.iter_mut().zip(keyed) {
        *slot = item;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Three vertices whose names fall as their indexes rise.
    struct Falling;

    impl NameOrder for Falling {
        fn sorted(&self) -> u32 {
            0
        }

        fn name(&self, v: u32) -> Result<Name<'_>> {
            Ok(Name::Natural((2 - v).into()))
        }
    }

    #[test]
    fn names_and_ranks_break_ties_alike() {
        let mut edges = [
            Edge {
                u: 0,
                v: 1,
                cost: 5,
            },
            Edge {
                u: 1,
                v: 2,
                cost: 5,
            },
            Edge {
                u: 0,
                v: 2,
                cost: 4,
            },
        ];
        sort(&mut edges, |edge| edge, &Falling).unwrap();
        assert_eq!(edges.map(|edge| (edge.u, edge.v)), [(0, 2), (1, 2), (0, 1)]);
        let ranks = NameRanks::new(Some(&[2, 1, 0]));
        assert!(edges.is_sorted_by_key(|edge| ranks.edge_key(edge)));
    }
}
