//! A stored column of `u32`, as kernels see it: the seam between storage and the repair kernels.

use rayon::prelude::*;

use crate::{Array, Result};

/// The cells to read at a time when a whole column is read.
pub const FILLED_CELLS: usize = 1 << 16;
/// The updates whose cells are prefetched together. More would push each other out of the TLB.
pub const PREFETCHED_UPDATES: usize = 32;

/// A growable column of `u32`. Reads can fail, since the column may lie in a damaged file.
pub trait StateColumn: Sync {
    /// The number of cells.
    fn count(&self) -> u32;

    /// Reads a cell; an index out of range is an error.
    fn get(&self, index: u32) -> Result<u32>;

    /// Starts loading a cell that will be needed soon. Any index is harmless.
    fn prefetch(&self, _index: u32) {}

    /// Starts loading some cells, up to a few hundred. Their cache misses then overlap, and in a large
    /// store those are most of an update's time. Any index is harmless.
    fn prefetch_all(&self, _indexes: &[u32]) {}

    /// Writes a cell.
    fn set(&mut self, index: u32, value: u32) -> Result<()>;

    /// Appends a cell and returns its index.
    fn push(&mut self, value: u32) -> Result<u32>;

    /// Fills `out` with the cells from `start` on, which must exist.
    fn fill(&self, start: usize, out: &mut [u32]) -> Result<()>;

    /// Copies the whole column.
    fn to_array(&self) -> Result<Array<u32>> {
        let mut values = Array::zeroed(self.count() as usize);
        let jobs = values.par_chunks_mut(FILLED_CELLS).enumerate();
        jobs.try_for_each(|(job, out)| self.fill(job * FILLED_CELLS, out))?;
        Ok(values)
    }

    /// Adds to a cell and returns the sum.
    fn add(&mut self, index: u32, change: i64) -> Result<u32> {
        let sum = (i64::from(self.get(index)?) + change) as u32;
        self.set(index, sum)?;
        Ok(sum)
    }
}
