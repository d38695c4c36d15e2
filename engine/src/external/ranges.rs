//! Cuts the numbers from 0 into ranges that each fit the memory.

use std::ops::Range;

use spinney_base::Index;

/// Ranges of equal width, so that the highest is no sliver.
#[derive(Clone, Copy)]
pub struct Ranges {
    pub len: u64,
    width: u64,
}

impl Ranges {
    /// The fewest ranges of `0..len` that each have at most `most` numbers.
    pub fn new(len: u64, most: usize) -> Ranges {
        let width = len.div_ceil(len.div_ceil(most as u64).max(1)).max(1);
        Ranges { len, width }
    }

    pub fn count(self) -> usize {
        self.len.div_ceil(self.width).max(1) as usize
    }

    pub fn range(self, number: usize) -> Range<u64> {
        let start = number as u64 * self.width;
        start..self.len.min(start + self.width)
    }

    /// The range that holds an index.
    #[inline]
    pub fn of<I: Index>(self, index: I) -> usize {
        (index.get() / self.width) as usize
    }
}
