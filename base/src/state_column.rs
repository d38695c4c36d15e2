//! A stored column of `u32`, as kernels see it: the seam between storage and the repair kernels.

use crate::{Array, Result};

/// A growable column of `u32`. Reads can fail, since the column may lie in a damaged file.
pub trait StateColumn: Sync {
    /// The number of cells.
    fn count(&self) -> u32;

    /// Reads a cell; an index out of range is an error.
    fn get(&self, index: u32) -> Result<u32>;

    /// Starts loading a cell that will be needed soon. Any index is harmless.
    fn prefetch(&self, _index: u32) {}

    /// Writes a cell.
    fn set(&mut self, index: u32, value: u32) -> Result<()>;

    /// Appends a cell and returns its index.
    fn push(&mut self, value: u32) -> Result<u32>;

    /// Copies the whole column.
    fn to_array(&self) -> Result<Array<u32>>;

    /// Adds to a cell and returns the sum.
    fn add(&mut self, index: u32, change: i64) -> Result<u32> {
        let sum = (i64::from(self.get(index)?) + change) as u32;
        self.set(index, sum)?;
        Ok(sum)
    }
}
