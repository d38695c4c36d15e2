//! The counts in a version's summary. Kernels compute them and the journal stores them.

use rayon::prelude::*;

use crate::array::grain;

/// How many components there are, and the size of the largest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ComponentCounts {
    /// The number of components.
    pub count: u32,
    /// The vertices in the largest.
    pub largest: u32,
}

impl ComponentCounts {
    /// The counts of components with these sizes. A size of zero is no component.
    pub fn of(sizes: &[u32]) -> Self {
        sizes
            .par_chunks(grain())
            .map(|sizes| ComponentCounts {
                count: sizes.iter().filter(|&&size| size > 0).count() as u32,
                largest: sizes.iter().copied().max().unwrap_or(0),
            })
            .reduce(ComponentCounts::default, ComponentCounts::combine)
    }

    /// The counts of two graphs that share no vertex, taken as one.
    pub fn combine(self, other: Self) -> Self {
        ComponentCounts {
            count: self.count + other.count,
            largest: self.largest.max(other.largest),
        }
    }
}

/// How many blocks, bridges and cut vertices there are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BiconnectivityCounts {
    /// Blocks, bridges included.
    pub blocks: u32,
    /// Blocks of one edge.
    pub bridges: u32,
    /// Vertices in two blocks or more.
    pub cut_vertices: u32,
}

impl BiconnectivityCounts {
    /// The counts of a block-cut forest. `size` has each block's vertices other than its head, and
    /// `degree` each vertex's number of blocks.
    pub fn of(size: &[u32], degree: &[u32]) -> Self {
        BiconnectivityCounts {
            blocks: count_if(size, |size| size > 0),
            bridges: count_if(size, |size| size == 1),
            cut_vertices: count_if(degree, |degree| degree > 1),
        }
    }

    /// The counts of two graphs that share no vertex, taken as one.
    pub fn combine(self, other: Self) -> Self {
        BiconnectivityCounts {
            blocks: self.blocks + other.blocks,
            bridges: self.bridges + other.bridges,
            cut_vertices: self.cut_vertices + other.cut_vertices,
        }
    }
}

fn count_if(items: &[u32], test: impl Fn(u32) -> bool + Sync) -> u32 {
    items
        .par_chunks(grain())
        .map(|items| items.iter().filter(|&&item| test(item)).count() as u32)
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn empty_groups_are_not_counted() {
        let components = ComponentCounts::of(&[3, 0, 5, 1]);
        assert_eq!((components.count, components.largest), (3, 5));

        // A triangle with a tail of one edge.
        let counts = BiconnectivityCounts::of(&[2, 0, 1], &[1, 1, 2, 1]);
        assert_eq!(
            (counts.blocks, counts.bridges, counts.cut_vertices),
            (2, 1, 1)
        );
    }
}
