//! Sums over the subtrees of a forest. In preorder each is a difference of two running sums.

use bytemuck::{Pod, Zeroable};
use spinney_base::Result;
use spinney_kernels::primitives::interval;
use spinney_storage::scratch::{Scratch, Spool, Value, gather};

use super::tour::{self, TreeVertex};
use crate::runtime::{Workspace, per_vertex};

/// A value that can be added to a sum and taken out again. All zeros is the empty sum.
pub trait Summand: Value {
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
}

/// A number of vertices.
impl Summand for u32 {
    fn plus(self, other: u32) -> u32 {
        self + other
    }

    fn minus(self, other: u32) -> u32 {
        self - other
    }
}

/// A word of [`spinney_kernels::cuts`].
impl Summand for u128 {
    fn plus(self, other: u128) -> u128 {
        self ^ other
    }

    fn minus(self, other: u128) -> u128 {
        self ^ other
    }
}

/// The sums over a vertex's subtree, and over its whole tree.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Sums<T> {
    pub vertex: u32,
    pub subtree: T,
    pub tree: T,
}

/// A forest's vertices, in preorder.
pub struct Preorder<'a> {
    scratch: &'a Scratch,
    pub vertices: Spool<TreeVertex>,
}

impl<'a> Preorder<'a> {
    /// Numbers a forest in memory if it fits, and otherwise from spools.
    pub fn of(work: &'a Workspace<'_>, parents: Spool<u32>) -> Result<Self> {
        let scratch = &work.scratch;
        let count = parents.len() as u32;
        let fits = (work.context).holds_vertices(work.budget(), count, per_vertex::INTERVALS);
        let numbered = if fits {
            let intervals = interval::of_subtrees(&parents.to_array()?);
            parents.map(|v, parent| {
                Ok(TreeVertex {
                    vertex: v as u32,
                    parent,
                    first: intervals[v as usize].first,
                    last: intervals[v as usize].last,
                })
            })?
        } else {
            tour::of_parents(scratch, parents)?
        };
        let vertices = tour::arrange(scratch, numbered, |own| own.first)?;
        Ok(Preorder { scratch, vertices })
    }

    /// For each number in preorder, the sum of a column over the vertices up to that one.
    pub fn running<T: Summand>(&self, by_vertex: Spool<T>) -> Result<Spool<T>> {
        let vertices = self.vertices.clone().map(|_, own| Ok(own.vertex))?;
        let mut sum = T::zeroed();
        gather(self.scratch, &{ by_vertex }, vertices)?.map(|_, own| {
            sum = sum.plus(own);
            Ok(sum)
        })
    }

    /// What `make` gives for each vertex and its sums of a column, in preorder.
    pub fn sums<T: Summand, U: Pod>(
        &self,
        by_vertex: Spool<T>,
        mut make: impl FnMut(TreeVertex, Sums<T>) -> Result<Option<U>>,
    ) -> Result<Spool<U>> {
        let up_to = self.running(by_vertex)?;
        let lasts = self.vertices.clone().map(|_, own| Ok(own.last))?;
        let mut up_to_last = gather(self.scratch, &up_to, lasts)?.into_reader();
        let mut up_to = up_to.into_reader();
        let (mut before, mut tree) = (T::zeroed(), T::zeroed());
        self.vertices.clone().filter_map(|_, own| {
            let subtree = (up_to_last.take()?).minus(std::mem::replace(&mut before, up_to.take()?));
            if own.parent == own.vertex {
                tree = subtree;
            }
            let vertex = own.vertex;
            make(
                own,
                Sums {
                    vertex,
                    subtree,
                    tree,
                },
            )
        })
    }
}
