//! A lock-free hash table with one edge for each pair of trees, by open addressing and linear probing.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use spinney_base::Array;
use spinney_base::array::{AtomicArray, grain};

/// An entry: the key of two different roots, which is never 0, and the key of an edge between their trees.
#[derive(Clone, Copy)]
pub struct TreePair {
    pub roots: u64,
    pub edge: u64,
}

/// Of entries with the same roots, whichever comes first stays.
pub struct TreePairs {
    roots: AtomicArray<u64>,
    edges: AtomicArray<u64>,
}

impl TreePairs {
    /// A table for up to `room` entries.
    pub fn with_room(room: usize) -> TreePairs {
        let cells = (2 * room).next_power_of_two().max(2);
        TreePairs {
            roots: AtomicArray::new(Array::zeroed(cells)),
            edges: AtomicArray::new(Array::zeroed(cells)),
        }
    }

    /// The most entries that it may be given.
    pub fn room(&self) -> usize {
        self.roots.len() / 2
    }

    /// The cells in which a key may be, in order.
    #[inline]
    fn probe(&self, roots: u64) -> impl Iterator<Item = usize> + use<> {
        let cells = self.roots.len();
        let first = (roots.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - cells.ilog2())) as usize;
        (first..cells).chain(0..first)
    }

    /// Adds an entry unless its roots have one, and returns whether it did.
    #[inline]
    pub fn insert(&self, pair: TreePair) -> bool {
        for cell in self.probe(pair.roots) {
            let mut seen = self.roots[cell].load(Relaxed);
            if seen == 0 {
                match self.roots[cell].compare_exchange(0, pair.roots, Relaxed, Relaxed) {
                    Ok(_) => {
                        self.edges[cell].store(pair.edge, Relaxed);
                        return true;
                    }
                    Err(other) => seen = other,
                }
            }
            if seen == pair.roots {
                break;
            }
        }
        false
    }

    /// The edge for some roots, once no thread is inserting.
    pub fn get(&self, roots: u64) -> Option<u64> {
        let seen = self
            .probe(roots)
            .map(|cell| (cell, self.roots[cell].load(Relaxed)));
        let (cell, _) = seen
            .take_while(|&(_, seen)| seen != 0)
            .find(|&(_, seen)| seen == roots)?;
        Some(self.edges[cell].load(Relaxed))
    }

    /// The roots of all entries, by a parallel compaction and sort.
    pub fn sorted_roots(&self) -> Array<u64> {
        let taken = |cell: usize| Some(self.roots[cell].load(Relaxed)).filter(|&roots| roots != 0);
        let mut roots = Array::filter_map(self.roots.len(), taken);
        roots.par_sort_unstable();
        roots
    }

    /// The same entries in a table for up to `room`.
    pub fn grown(&self, room: usize) -> TreePairs {
        let larger = TreePairs::with_room(room);
        let cells = self.roots.par_iter().zip(&self.edges[..]);
        cells.with_min_len(grain()).for_each(|(roots, edge)| {
            let pair = TreePair {
                roots: roots.load(Relaxed),
                edge: edge.load(Relaxed),
            };
            if pair.roots != 0 {
                larger.insert(pair);
            }
        });
        larger
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn racing_threads_leave_one_of_their_edges_for_each_pair() {
        let table = TreePairs::with_room(1000);
        let insert = |&edge: &u64| {
            table.insert(TreePair {
                roots: 1 + edge % 1000,
                edge,
            })
        };
        assert_eq!((0..50_000).into_par_iter().filter(insert).count(), 1000);
        let table = table.grown(5000);
        assert!(table.sorted_roots().iter().copied().eq(1..=1000));
        assert!((1..=1000).all(|roots| table.get(roots).unwrap() % 1000 == roots - 1));
        assert_eq!(table.get(1001), None);
    }
}
