//! The frontier of a Prim search: a heap of rows in the order of their first edges.
//!
//! Names break ties and may be far away on disk, so a row's are read only once it ties for first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use spinney_base::{Name, Result};

/// The fields are in the order that sorts entries in edge order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry<T> {
    cost: u64,
    ends: T,
    row: usize,
}

type Heap<T> = BinaryHeap<Reverse<Entry<T>>>;

fn least_cost<T: Ord>(heap: &Heap<T>) -> Option<u64> {
    heap.peek().map(|entry| entry.0.cost)
}

#[derive(Default)]
pub struct Frontier<'n> {
    unnamed: Heap<()>,
    /// The rows that have tied for first.
    named: Heap<(Name<'n>, Name<'n>)>,
}

impl<'n> Frontier<'n> {
    /// Adds a row whose first edge has this cost.
    pub fn push(&mut self, cost: u64, row: usize) {
        self.unnamed.push(Reverse(Entry {
            cost,
            ends: (),
            row,
        }));
    }

    /// Takes the first row. `ends` gives the names of a row's first edge, the smaller first.
    pub fn pop(
        &mut self,
        ends: impl Fn(usize) -> Result<(Name<'n>, Name<'n>)>,
    ) -> Result<Option<usize>> {
        while let Some(&Reverse(Entry { cost, row, .. })) = self.unnamed.peek()
            && least_cost(&self.named).is_none_or(|named| cost <= named)
        {
            self.unnamed.pop();
            if ![least_cost(&self.unnamed), least_cost(&self.named)].contains(&Some(cost)) {
                return Ok(Some(row));
            }
            let ends = ends(row)?;
            self.named.push(Reverse(Entry { cost, ends, row }));
        }
        Ok(self.named.pop().map(|entry| entry.0.row))
    }
}
