//! Lock-free union-find, with path halving. 4 bytes a vertex.
//!
//! A root is only ever hooked under a smaller root, by compare-and-swap, so no cycle can form. Any
//! other write points a vertex that is not a root at one of its ancestors, which is right whatever
//! other threads do; that is why relaxed ordering is enough.

use std::sync::atomic::Ordering::Relaxed;

use spinney_base::memory::{Shared, prefetch};
use spinney_base::{Array, Batch};

/// Disjoint sets of `0..len` that many threads may merge at once.
pub struct UnionFind {
    parent: Shared<u32>,
}

impl UnionFind {
    /// Singletons. Each set's root will be its smallest member.
    pub fn new(len: u32) -> Self {
        Self::from_parents(Array::from_fn(len as usize, |v| v as u32))
    }

    /// [`UnionFind::new`] for a caller that must not wait for rayon's threads.
    pub fn serial(len: u32) -> Self {
        let mut parent = Array::zeroed(len as usize);
        parent.iter_mut().zip(0..).for_each(|(cell, v)| *cell = v);
        Self::from_parents(parent)
    }

    /// The trees of a forest in which a root is its own parent.
    pub fn from_parents(parent: Array<u32>) -> Self {
        UnionFind { parent: Shared::new(parent) }
    }

    /// The number of members.
    pub fn count(&self) -> u32 {
        self.parent.len() as u32
    }

    #[inline]
    fn parent(&self, v: u32) -> u32 {
        self.parent[v as usize].load(Relaxed)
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
            (u, v) = (self.find(u), self.find(v));
            let (low, high) = (u.min(v), u.max(v));
            if low == high {
                return None;
            }
            if self.parent[high as usize].compare_exchange(high, low, Relaxed, Relaxed).is_ok() {
                return Some(high);
            }
        }
    }

    /// Calls `each` with the position of every edge whose ends may lie in different sets.
    ///
    /// Ends with one parent are in one set, which settles most edges of a big graph. The test has no
    /// branch, so the processor overlaps its cache misses.
    #[inline]
    pub fn maybe_apart(&self, batch: Batch<'_>, mut each: impl FnMut(usize)) {
        let mut doubtful = [0u8; 256];
        for start in (0..batch.len()).step_by(doubtful.len()) {
            let part = batch.slice(start..batch.len().min(start + doubtful.len()));
            let mut count = 0;
            for (i, (&u, &v)) in part.sources.iter().zip(part.targets).enumerate() {
                doubtful[count & 255] = i as u8;
                count += usize::from(!self.siblings(u, v));
            }
            doubtful[..count].iter().for_each(|&i| each(start + usize::from(i)));
        }
    }

    /// Each member's root. No set may be merging.
    pub fn roots(&self) -> Array<u32> {
        Array::from_fn(self.parent.len(), |v| {
            let root = self.find(v as u32);
            if self.parent(v as u32) != root {
                self.parent[v].store(root, Relaxed);
            }
            root
        })
    }
}
