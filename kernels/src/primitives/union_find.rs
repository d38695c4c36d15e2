//! Lock-free union-find, with path halving. 4 bytes a vertex.
//!
//! A root is only ever hooked under a smaller root, by compare-and-swap, so no cycle can form. Any
//! other write points a vertex that is not a root at one of its ancestors, which is right whatever
//! other threads do; that is why relaxed ordering is enough.

use std::hint::select_unpredictable;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use spinney_base::array::{AtomicArray, prefetch};
use spinney_base::{Array, EdgeBatch};

const PREFETCH_DISTANCE: u32 = 32;
/// Edges that are filtered at a time; a byte numbers them.
const STRIDE: usize = 256;

/// A root that was hooked under another, and the position in its stride of the edge that did it.
#[derive(Clone, Copy)]
struct Hook {
    root: u32,
    position: u8,
}

/// Disjoint sets of `0..len` that many threads may merge at once.
pub struct UnionFind {
    parent: AtomicArray<u32>,
}

impl UnionFind {
    /// Singletons. Each set's root will be its smallest member.
    pub fn new(len: u32) -> Self {
        Self::from_parents(Array::from_fn(len as usize, |v| v as u32))
    }

    /// [`UnionFind::new`] for a caller that must not wait for rayon's threads.
    pub fn serial(len: u32) -> Self {
        let mut parent = Array::zeroed(len as usize);
        for (cell, v) in parent.iter_mut().zip(0..) {
            *cell = v;
        }
        Self::from_parents(parent)
    }

    /// The trees of a forest in which a root is its own parent.
    pub fn from_parents(parent: Array<u32>) -> Self {
        UnionFind {
            parent: AtomicArray::new(parent),
        }
    }

    /// Starts loading the cell of a member's parent. The member's own should have been prefetched.
    #[inline]
    pub fn prefetch_parent(&self, v: u32) {
        self.prefetch(self.parent[v as usize].load(Relaxed));
    }

    /// The number of members.
    pub fn count(&self) -> u32 {
        self.parent.len() as u32
    }

    #[inline]
    fn parent(&self, v: u32) -> u32 {
        self.parent[v as usize].load(Relaxed)
    }

    /// Makes a member a set of its own. All the others of its set must follow before the next use.
    #[inline]
    pub(crate) fn isolate(&self, v: u32) {
        self.parent[v as usize].store(v, Relaxed);
    }

    /// Starts loading a member that will be needed soon.
    #[inline]
    pub fn prefetch(&self, v: u32) {
        prefetch(&self.parent, v as usize);
    }

    /// Whether two members have one parent, which puts them in one set.
    #[inline]
    pub fn siblings(&self, u: u32, v: u32) -> bool {
        self.parent(u) == self.parent(v)
    }

    /// The root of `v`'s set.
    #[inline]
    pub fn find(&self, mut v: u32) -> u32 {
        loop {
            let parent = self.parent(v);
            let grandparent = self.parent(parent);
            if parent == grandparent {
                return parent;
            }
            self.parent[v as usize].store(grandparent, Relaxed);
            v = grandparent;
        }
    }

    /// Merges two sets. Returns the root that stopped being one, or `None` if they were one set.
    #[inline]
    pub fn unite(&self, mut u: u32, mut v: u32) -> Option<u32> {
        loop {
            u = self.find(u);
            v = self.find(v);
            let low = u.min(v);
            let high = u.max(v);
            if low == high {
                return None;
            }
            if self.parent[high as usize]
                .compare_exchange(high, low, Relaxed, Relaxed)
                .is_ok()
            {
                return Some(high);
            }
        }
    }

    /// Merges the sets along every edge, and tells `hooked` each root that goes and the edge's position.
    ///
    /// In a sparse graph nothing predicts whether an edge merges, and a wrong branch costs more than an
    /// idle write. So a root within two steps is reached and hooked with no branch, and a write that is
    /// not needed goes to a spare cell.
    pub fn unite_all(&self, batch: EdgeBatch<'_>, mut hooked: impl FnMut(u32, usize)) {
        let parent = &self.parent[..];
        let spare = AtomicU32::new(0);
        let up = |v: u32| parent[v as usize].load(Relaxed);
        let cell = |needed: bool, v: u32| select_unpredictable(needed, &parent[v as usize], &spare);
        let halve = |v: u32| {
            let above = up(v);
            let top = up(above);
            cell(above != top, v).store(top, Relaxed);
            top
        };
        let mut positions = [0; STRIDE];
        let mut hooks = [Hook {
            root: 0,
            position: 0,
        }; STRIDE];
        for (part, start) in batch.chunks(STRIDE).zip((0..).step_by(STRIDE)) {
            let mut count = 0;
            for &i in self.non_siblings(part, &mut positions) {
                let u = halve(part.sources[usize::from(i)]);
                let v = halve(part.targets[usize::from(i)]);
                let low = u.min(v);
                let high = u.max(v);
                spare.store(high, Relaxed);
                let swap = || {
                    cell(low != high, high)
                        .compare_exchange(high, low, Relaxed, Relaxed)
                        .is_ok()
                };
                let gone = if up(low) == low && swap() {
                    (low != high).then_some(high)
                } else {
                    self.unite(u, v)
                };
                hooks[count % STRIDE] = Hook {
                    root: gone.unwrap_or(high),
                    position: i,
                };
                count += usize::from(gone.is_some());
            }
            for hook in &hooks[..count] {
                hooked(hook.root, start + usize::from(hook.position));
            }
        }
    }

    /// Calls `each` with the position of every edge whose ends may lie in different sets.
    #[inline]
    pub fn for_each_maybe_apart(&self, batch: EdgeBatch<'_>, mut each: impl FnMut(usize)) {
        let mut positions = [0; STRIDE];
        for (part, start) in batch.chunks(STRIDE).zip((0..).step_by(STRIDE)) {
            for &i in self.non_siblings(part, &mut positions) {
                each(start + usize::from(i));
            }
        }
    }

    /// The positions of those edges, of at most [`STRIDE`], whose ends have different parents.
    ///
    /// That settles most edges of a big graph. The test has no branch, so the processor overlaps its
    /// cache misses, and those of the next step up.
    fn non_siblings<'a>(&self, part: EdgeBatch<'_>, positions: &'a mut [u8; STRIDE]) -> &'a [u8] {
        debug_assert!(part.len() <= STRIDE);
        let parent = &self.parent[..];
        let mut count = 0;
        for (i, (&u, &v)) in part.sources.iter().zip(part.targets).enumerate() {
            let a = parent[u as usize].load(Relaxed);
            let b = parent[v as usize].load(Relaxed);
            prefetch(parent, a as usize);
            prefetch(parent, b as usize);
            positions[count % STRIDE] = i as u8;
            count += usize::from(a != b);
        }
        &positions[..count]
    }

    /// The root of `v`'s set, in a sweep over rising members while no set is merging. A parent that
    /// the sweep has passed points at its root, so the search seldom takes a step.
    #[inline]
    pub fn flatten(&self, v: u32) -> u32 {
        self.prefetch(self.parent(v.saturating_add(PREFETCH_DISTANCE).min(self.count() - 1)));
        let root = self.find(self.parent(v));
        self.parent[v as usize].store(root, Relaxed);
        root
    }

    /// Each member's root. No set may be merging.
    pub fn roots(&self) -> Array<u32> {
        Array::from_fn(self.parent.len(), |v| self.flatten(v as u32))
    }
}

#[cfg(test)]
mod tests {
    use spinney_base::{Edge, EdgeBuf};

    use super::*;

    #[test]
    fn unite_returns_the_root_that_goes() {
        let sets = UnionFind::new(4);
        assert_eq!(sets.unite(3, 1), Some(3));
        assert_eq!(sets.unite(1, 3), None);
        assert_eq!(sets.unite(3, 0), Some(1));
        assert_eq!(*sets.roots(), [0, 0, 2, 0]);
    }

    #[test]
    fn a_batch_merges_as_its_edges_do_one_by_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        let edges: EdgeBuf = (0..700)
            .map(|_| Edge {
                u: rng.u32(..1000),
                v: rng.u32(..1000),
                cost: 0,
            })
            .collect();
        let singly = UnionFind::serial(1000);
        let merges = edges
            .batch()
            .edges()
            .filter_map(|edge| singly.unite(edge.u, edge.v))
            .count();

        let batched = UnionFind::new(1000);
        let mut hooks = 0;
        batched.unite_all(edges.batch(), |_, _| hooks += 1);
        assert_eq!(hooks, merges);
        assert_eq!(*batched.roots(), *singly.roots());
    }
}
