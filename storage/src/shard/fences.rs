//! Fences: the first key of each page of a shard's index, so that a search reads only one page.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use spinney_base::Result;

/// Stripes from one fence to the next: a page of the index.
pub const STRIPES_PER_FENCE: usize = 256;

/// The fences that searches have read so far. The others are 0.
pub struct Fences(Vec<AtomicU64>);

impl Fences {
    pub fn new(stripe_count: usize) -> Fences {
        Fences(bytemuck::zeroed_vec(
            stripe_count.div_ceil(STRIPES_PER_FENCE),
        ))
    }

    /// The stripe at the last fence that is not past `key`, or else stripe 0.
    pub fn search(&self, key: u64, first_key: impl Fn(usize) -> Result<u64>) -> Result<usize> {
        let mut low = 0;
        let mut high = self.0.len();
        while high - low > 1 {
            let middle = low.midpoint(high);
            let mut fence = self.0[middle].load(Relaxed);
            if fence == 0 {
                fence = first_key(middle * STRIPES_PER_FENCE)?;
                self.0[middle].store(fence, Relaxed);
            }
            if fence <= key {
                low = middle;
            } else {
                high = middle;
            }
        }
        Ok(low * STRIPES_PER_FENCE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_gives_the_fence_before_the_key_and_reads_each_fence_once() {
        let fences = Fences::new(1000);
        let first_key = |stripe: usize| Ok(5 + 10 * stripe as u64);
        for key in [0, 5, 2564, 2565, 7684, 7685, u64::MAX] {
            let stripe = (key.saturating_sub(5) / 10).min(999) as usize;
            let expected = stripe - stripe % STRIPES_PER_FENCE;
            assert_eq!(fences.search(key, first_key).unwrap(), expected);
            assert_eq!(fences.search(key, |_| unreachable!()).unwrap(), expected);
        }
    }
}
