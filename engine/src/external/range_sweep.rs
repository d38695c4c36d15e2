//! Takes the kernel's contraction from the highest range of vertices down to the lowest, and then carries labels
//! back up. Its users move the edges.

use spinney_base::array::prefetch;
use spinney_base::{Array, Index, Result};
use spinney_kernels::components::range_contraction::{RangeSets, label_range};
use spinney_storage::scratch::{Scratch, Spool, SpoolWriter};

use super::ranges::Ranges;

/// How many look-ups ahead a label is prefetched.
const AHEAD: usize = 24;

/// The range that is being contracted, and what is kept of those above it.
pub struct RangeSweep<I> {
    scratch: Scratch,
    pub ranges: Ranges,
    pub current: RangeSets<I>,
    /// For each range, the pairs of an exit in it and the root above that wants its label.
    requests: Vec<SpoolWriter<[I; 2]>>,
    /// The parents of each range that is done, from the highest on.
    parents_above: Vec<Spool<I>>,
}

impl<I: Index> RangeSweep<I> {
    /// Starts at the highest range.
    pub fn new(scratch: &Scratch, vertices: u64) -> Self {
        let ranges = Ranges::new(vertices, scratch.held_len(size_of::<I>()));
        RangeSweep {
            scratch: scratch.clone(),
            ranges,
            current: RangeSets::new(ranges.range(ranges.count() - 1)),
            requests: scratch.writers(ranges.count() - 1),
            parents_above: Vec::new(),
        }
    }

    /// The number of ranges below the current one.
    pub fn ranges_below(&self) -> usize {
        self.ranges.count() - 1 - self.parents_above.len()
    }

    /// Ends the current range, and starts the one below. `meanwhile` runs while neither holds memory.
    pub fn descend<T>(&mut self, meanwhile: impl FnOnce() -> Result<T>) -> Result<T> {
        let range = self.ranges.range(self.ranges_below());
        let done = std::mem::replace(&mut self.current, RangeSets::new(0..0)).into_parents();
        for (&parent, root) in done.iter().zip(range.clone()) {
            if parent.get() < range.start {
                self.requests[self.ranges.of(parent)].push([parent, I::new(root)])?;
            }
        }
        self.parents_above.push(self.scratch.spool(&{ done })?);
        let outcome = meanwhile()?;
        self.current = RangeSets::new(self.ranges.range(self.ranges_below()));
        Ok(outcome)
    }

    /// Once the lowest range has its edges: each vertex's label, which is its component's smallest index.
    pub fn into_labels(mut self) -> Result<Spool<I>> {
        let mut labels = self.scratch.writer();
        // For each range but the lowest, the pairs of a root in it and its label.
        let mut answers = self.scratch.writers::<[I; 2]>(self.ranges.count());
        let mut requests = self.requests.into_iter();
        let mut parents = self.current.into_parents();
        for number in 0..self.ranges.count() {
            let start = self.ranges.range(number).start;
            if let Some(stored) = self.parents_above.pop_if(|_| number > 0) {
                parents = stored.to_array()?;
                let own = std::mem::replace(&mut answers[number], self.scratch.writer());
                replace_exits(&mut parents, start, own.finish()?)?;
            }
            let own = label_range(start, std::mem::take(&mut parents));
            if let Some(asked) = requests.next() {
                asked.finish()?.for_each_chunk(|asked| {
                    for (i, &[exit, root]) in asked.iter().enumerate() {
                        if let Some([ahead, _]) = asked.get(i + AHEAD) {
                            prefetch(&own, (ahead.get() - start) as usize);
                        }
                        let label = own[(exit.get() - start) as usize];
                        answers[self.ranges.of(root)].push([root, label])?;
                    }
                    Ok(())
                })?;
            }
            labels.extend(&own)?;
        }
        labels.finish()
    }
}

/// Gives each root that has an exit the exit's label as its parent.
fn replace_exits<I: Index>(
    parents: &mut Array<I>,
    start: u64,
    answers: Spool<[I; 2]>,
) -> Result<()> {
    answers.for_each(|_, [root, label]| {
        debug_assert!(label.get() < start);
        parents[(root.get() - start) as usize] = label;
        Ok(())
    })
}
