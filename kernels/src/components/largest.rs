//! Follows the size of the largest component as components merge and split.

use std::collections::BTreeMap;

use spinney_base::{FILLED_CELLS, Result, StateColumn};

pub struct LargestSize {
    largest: u32,
    /// How many components have each size. Built when the largest size is first in doubt.
    histogram: Option<BTreeMap<u32, u32>>,
}

/// The sizes of the components that a change took away, and of those that it made.
pub struct SizeChange<'a> {
    pub gone: &'a [u32],
    pub made: &'a [u32],
}

impl LargestSize {
    pub fn new(largest: u32) -> Self {
        LargestSize {
            largest,
            histogram: None,
        }
    }

    pub fn get(&self) -> u32 {
        self.largest
    }

    /// Takes in a change that `sizes` already has. They add up to no more than `total`.
    pub fn update(
        &mut self,
        change: SizeChange<'_>,
        sizes: &impl StateColumn,
        total: u32,
    ) -> Result<()> {
        let biggest = change.made.iter().copied().max().unwrap_or(0);
        if let Some(histogram) = &mut self.histogram {
            for &size in change.made.iter().filter(|&&size| size > 0) {
                *histogram.entry(size).or_default() += 1;
            }
            for size in change.gone {
                match histogram.get_mut(size) {
                    Some(count @ 2..) => *count -= 1,
                    _ => _ = histogram.remove(size),
                }
            }
        } else if biggest >= self.largest || biggest > total / 2 {
            self.largest = biggest;
        } else if change.gone.contains(&self.largest) {
            self.histogram = Some(histogram_of(sizes)?);
        }
        if let Some((&largest, _)) = self.histogram.as_ref().and_then(BTreeMap::last_key_value) {
            self.largest = largest;
        }
        Ok(())
    }
}

/// How many groups have each size but 0.
fn histogram_of(sizes: &impl StateColumn) -> Result<BTreeMap<u32, u32>> {
    let mut histogram = BTreeMap::new();
    // Nearly all are small, and an array counts those faster.
    let mut small = [0; 1024];
    let count = sizes.count() as usize;
    let mut some = Vec::new();
    for start in (0..count).step_by(FILLED_CELLS) {
        some.resize(FILLED_CELLS.min(count - start), 0);
        sizes.fill(start, &mut some)?;
        for &size in &some {
            match small.get_mut(size as usize) {
                Some(count) => *count += 1,
                None => *histogram.entry(size).or_default() += 1,
            }
        }
    }
    histogram.extend((0..).zip(small).skip(1).filter(|&(_, count)| count > 0));
    Ok(histogram)
}
