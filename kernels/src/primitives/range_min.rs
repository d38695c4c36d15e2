//! Range minimum queries: a sparse table over the minima of chunks, and a scan at each end.
//! About 1 byte an item.

use spinney_base::Array;

/// Items under one entry of the table.
const CHUNK: usize = 64;

/// Answers "what is the least of `items[first..=last]`" in constant time.
pub struct RangeMin<'a> {
    items: &'a [u32],
    /// Level `k` holds the minimum of `2^k` chunks from each chunk on.
    levels: Vec<Array<u32>>,
}

#[inline]
fn least(items: &[u32]) -> u32 {
    items.iter().fold(u32::MAX, |least, &item| least.min(item))
}

impl<'a> RangeMin<'a> {
    /// Builds the table in parallel.
    pub fn new(items: &'a [u32]) -> Self {
        let chunks = items.len() / CHUNK;
        let mut levels = vec![Array::from_fn(chunks, |chunk| {
            least(&items[chunk * CHUNK..][..CHUNK])
        })];
        for level in 1..=chunks.max(1).ilog2() as usize {
            let below = &levels[level - 1];
            let half = 1 << (level - 1);
            levels.push(Array::from_fn(below.len() - half, |chunk| {
                below[chunk].min(below[chunk + half])
            }));
        }
        RangeMin { items, levels }
    }

    /// The least of `items[first..=last]`.
    #[inline]
    pub fn min(&self, first: u32, last: u32) -> u32 {
        debug_assert!(first <= last);
        let start = first as usize;
        let end = last as usize + 1;
        // The chunks `from..to` lie wholly inside the range.
        let from = start.div_ceil(CHUNK);
        let to = end / CHUNK;
        if from >= to {
            return least(&self.items[start..end]);
        }
        let level = (to - from).ilog2() as usize;
        let middle = self.levels[level][from].min(self.levels[level][to - (1 << level)]);
        middle
            .min(least(&self.items[start..from * CHUNK]))
            .min(least(&self.items[to * CHUNK..end]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_scan() {
        let mut rng = fastrand::Rng::with_seed(1);
        let items: Vec<u32> = (0..1000).map(|_| rng.u32(..)).collect();
        let table = RangeMin::new(&items);
        for _ in 0..500 {
            let first = rng.usize(..items.len());
            let last = rng.usize(first..items.len());
            assert_eq!(
                table.min(first as u32, last as u32),
                least(&items[first..=last])
            );
        }
    }
}
