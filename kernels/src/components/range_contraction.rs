//! Components of a graph whose vertices do not fit in memory, one range of vertices at a time.
//!
//! This is Sibeyn's algorithm with buckets ("Engineering an External Memory Minimum Spanning Tree
//! Algorithm"), with a lock-free union-find as the step within a range. Ranges are contracted from
//! the highest down. A range takes every edge whose larger end it holds. Each of its sets keeps the
//! smallest neighbour that it has below the range, its *exit*, and an edge to any other neighbour
//! below is passed on as an edge between the two neighbours. Labels then travel up again: a set
//! has the label of its exit, or is a whole component and has its own smallest vertex.
//!
//! The same sweep finds a spanning forest, which is the minimum one if the edges come from best to worst. A set with
//! no exit has then seen all its better edges, so the edge that leaves it is its best. An edge that is passed on keeps
//! its place in the order, and is settled with the lower range.
//!
//! One index for each vertex of the range. The caller moves edges and labels between ranges.

use std::ops::Range;

use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain, prefetch};
use spinney_base::{Array, Index, Result};

/// How many edges ahead the ends' parents are prefetched. The ends are prefetched twice as far.
const AHEAD: usize = 16;

/// What becomes of an edge in a range.
#[derive(Clone, Copy)]
pub enum Fate<I> {
    /// It joins a set that has no exit to another set, or gives it its exit.
    Joins,
    /// Its ends are joined already.
    ClosesCycle,
    /// It stands for an edge between these two vertices below the range, the larger first.
    PassedOn([I; 2]),
}

/// The sets of one range of vertices.
///
/// A vertex's parent is never above it. A root is its own parent, or has its exit as its parent.
pub struct RangeSets<I> {
    start: u64,
    parent: AtomicArray<I>,
}

impl<I: Index> RangeSets<I> {
    /// A set for each vertex.
    pub fn new(vertices: Range<u64>) -> Self {
        let len = (vertices.end - vertices.start) as usize;
        let parent = Array::from_fn(len, |place| I::new(vertices.start + place as u64));
        RangeSets {
            start: vertices.start,
            parent: AtomicArray::new(parent),
        }
    }

    /// Takes edges with no end above the range. Those that it cannot settle go to `passed_on`,
    /// with both ends below the range and the larger first. Many threads may call this at once.
    pub fn contract(&self, edges: &[[I; 2]], passed_on: &mut Vec<[I; 2]>) {
        let sets = self.parents();
        for (i, &[u, v]) in edges.iter().enumerate() {
            sets.prefetch_ahead(edges, i, |&ends| ends);
            if let Some(ends) = sets.unite(u.get(), v.get()) {
                passed_on.push(ends.map(I::new));
            }
        }
    }

    /// Takes edges in their order, and tells `each` what becomes of each. A set keeps its first exit, and two sets
    /// with exits stay apart. So only edges that join are contracted, and those make a forest.
    pub fn contract_in_order<T>(
        &mut self,
        edges: &[T],
        ends: impl Fn(&T) -> [I; 2],
        mut each: impl FnMut(&T, Fate<I>) -> Result<()>,
    ) -> Result<()> {
        let sets = self.parents();
        edges.iter().enumerate().try_for_each(|(i, edge)| {
            sets.prefetch_ahead(edges, i, &ends);
            let [u, v] = ends(edge).map(|end| sets.image(end.get()));
            let (larger, smaller) = (u.max(v), u.min(v));
            let fate = match sets.cell(larger) {
                _ if u == v => Fate::ClosesCycle,
                None => Fate::PassedOn([larger, smaller].map(I::new)),
                Some(root) => {
                    I::store(root, smaller);
                    Fate::Joins
                }
            };
            each(edge, fate)
        })
    }

    fn parents(&self) -> Parents<'_, I> {
        Parents {
            start: self.start,
            cells: I::atomics(&self.parent),
        }
    }

    /// Each vertex's parent. One that is below the range is an exit, whose label is wanted.
    pub fn into_parents(self) -> Array<I> {
        self.parent.into_array()
    }
}

/// Turns the parents of a range into labels, once each exit has been replaced by its label.
pub fn label_range<I: Index>(start: u64, parent: Array<I>) -> Array<I> {
    let parent = AtomicArray::new(parent);
    let sets = Parents::<I> {
        start,
        cells: I::atomics(&parent),
    };
    // Another thread reads a cell's old parent or its label, and both lead to that label.
    sets.cells.par_chunks(grain()).for_each(|cells| {
        for (i, cell) in cells.iter().enumerate() {
            if let Some(ahead) = cells.get(i + 2 * AHEAD) {
                sets.prefetch(I::load(ahead));
            }
            if let Some(near) = cells.get(i + AHEAD) {
                sets.prefetch_parent(I::load(near));
            }
            let mut label = I::load(cell);
            while let Some(above) = sets
                .cell(label)
                .map(I::load)
                .filter(|&above| above != label)
            {
                label = above;
            }
            I::store(cell, label);
        }
    });
    parent.into_array()
}

/// The parents of a range, indexed by vertex.
struct Parents<'a, I: Index> {
    start: u64,
    cells: &'a [I::Atomic],
}

/// A set's root, and its exit or else the root again.
#[derive(Clone, Copy)]
struct Root {
    vertex: u64,
    exit: u64,
}

impl<I: Index> Parents<'_, I> {
    /// A vertex's cell, unless it is below the range.
    #[inline(always)]
    fn cell(&self, v: u64) -> Option<&I::Atomic> {
        self.cells.get(v.wrapping_sub(self.start) as usize)
    }

    #[inline(always)]
    fn prefetch(&self, v: u64) {
        prefetch(self.cells, v.saturating_sub(self.start) as usize);
    }

    #[inline(always)]
    fn prefetch_parent(&self, v: u64) {
        self.prefetch(I::load(&self.cells[v.saturating_sub(self.start) as usize]));
    }

    /// Starts loading what the edges some way after edge `i` will need.
    #[inline(always)]
    fn prefetch_ahead<T>(&self, edges: &[T], i: usize, ends: impl Fn(&T) -> [I; 2]) {
        if let Some(far) = edges.get(i + 2 * AHEAD) {
            ends(far).iter().for_each(|end| self.prefetch(end.get()));
        }
        if let Some(near) = edges.get(i + AHEAD) {
            (ends(near).iter()).for_each(|end| self.prefetch_parent(end.get()));
        }
    }

    /// The root of a vertex in the range, with path splitting.
    #[inline(always)]
    fn find(&self, mut vertex: u64) -> Root {
        let mut cell = &self.cells[(vertex - self.start) as usize];
        let mut parent = I::load(cell);
        while let Some(parent_cell) = self.cell(parent).filter(|_| parent != vertex) {
            let grandparent = I::load(parent_cell);
            // Only a root may point below the range.
            if grandparent != parent && grandparent >= self.start {
                I::store(cell, grandparent);
            }
            vertex = parent;
            cell = parent_cell;
            parent = grandparent;
        }
        Root {
            vertex,
            exit: parent,
        }
    }

    /// Gives a root another parent, unless another thread has.
    #[inline(always)]
    fn hook(&self, root: Root, parent: u64) -> bool {
        debug_assert!(parent < root.vertex);
        I::replace(
            &self.cells[(root.vertex - self.start) as usize],
            root.exit,
            parent,
        )
    }

    /// What a vertex has been contracted into: its set's exit, or else its root, or itself if it is below the range.
    #[inline(always)]
    fn image(&self, v: u64) -> u64 {
        if v < self.start { v } else { self.find(v).exit }
    }

    /// Joins two vertices. Returns the edge below the range that this leaves to be made, if any.
    #[inline(always)]
    fn unite(&self, mut u: u64, mut v: u64) -> Option<[u64; 2]> {
        loop {
            let larger = u.max(v);
            let smaller = u.min(v);
            if larger < self.start {
                return (larger != smaller).then_some([larger, smaller]);
            }
            let root = self.find(larger);
            if smaller < self.start {
                if smaller < root.exit && !self.hook(root, smaller) {
                    continue;
                }
                let had_exit = root.exit != root.vertex && root.exit != smaller;
                return had_exit.then_some([root.exit.max(smaller), root.exit.min(smaller)]);
            }
            let other = self.find(smaller);
            if root.vertex == other.vertex {
                return None;
            }
            let high = std::hint::select_unpredictable(root.vertex > other.vertex, root, other);
            let low = root.vertex.min(other.vertex);
            if !self.hook(high, low) {
                continue;
            } else if high.exit == high.vertex {
                return None;
            }
            // The hooked root's exit is now an edge of the merged set.
            u = low;
            v = high.exit;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_keeps_its_smallest_exit_and_passes_on_the_others() {
        // Past 32 bits, so that no index is cut short.
        const BASE: u64 = 1 << 40;
        let sets = RangeSets::<u64>::new(BASE + 10..BASE + 15);
        let edges =
            [[11, 7], [3, 12], [12, 11], [13, 14], [2, 1]].map(|edge| edge.map(|end| BASE + end));
        let mut passed_on = Vec::new();
        sets.contract(&edges, &mut passed_on);
        assert_eq!(passed_on, [[BASE + 7, BASE + 3], [BASE + 2, BASE + 1]]);

        let mut parents = sets.into_parents();
        assert_eq!(parents[1], BASE + 3);
        parents[1] = 5;
        assert_eq!(
            label_range(BASE + 10, parents)[..],
            [BASE + 10, 5, 5, BASE + 13, BASE + 13]
        );
    }
}
