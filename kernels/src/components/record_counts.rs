//! In a graph of records and keys, the number of records in each stored component.

use spinney_base::{Result, StateColumn};

use super::largest::{LargestSize, SizeChange};
use crate::primitives::edge_order::NameOrder;

/// The records in each group of a [`super::stored::StoredComponents`], which keeps them in step.
pub struct RecordCounts<C> {
    /// For each group, its records; 0 once it is gone.
    pub by_group: C,
    largest: LargestSize,
}

impl<C: StateColumn> RecordCounts<C> {
    /// Wraps a column whose greatest value is `largest`.
    pub fn new(by_group: C, largest: u32) -> Self {
        RecordCounts {
            by_group,
            largest: LargestSize::new(largest),
        }
    }

    /// The most records in one component.
    pub fn largest(&self) -> u32 {
        self.largest.get()
    }

    fn note(&mut self, gone: &[u32], made: &[u32], vertices: u32) -> Result<()> {
        self.largest
            .update(SizeChange { gone, made }, &self.by_group, vertices)
    }

    /// Adds the group of one new vertex. The graph then has so many `vertices`.
    pub(super) fn add_vertex(&mut self, is_key: bool, vertices: u32) -> Result<()> {
        let records = u32::from(!is_key);
        self.by_group.push(records)?;
        self.note(&[], &[records], vertices)
    }

    pub(super) fn merge(&mut self, kept: u32, gone: u32, vertices: u32) -> Result<()> {
        let before = [self.by_group.get(kept)?, self.by_group.get(gone)?];
        self.by_group.set(gone, 0)?;
        let sum = self.by_group.add(kept, before[1].into())?;
        self.note(&before, &[sum], vertices)
    }

    /// Adds the group of some vertices that have `moved` out of another.
    pub(super) fn split(
        &mut self,
        from: u32,
        moved: &[u32],
        names: &impl NameOrder,
        vertices: u32,
    ) -> Result<()> {
        let mut records = 0;
        for &v in moved {
            records += u32::from(!names.is_key(v)?);
        }
        self.by_group.push(records)?;
        let left = self.by_group.add(from, -i64::from(records))?;
        self.note(&[left.wrapping_add(records)], &[left, records], vertices)
    }
}
