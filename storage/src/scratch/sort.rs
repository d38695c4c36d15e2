//! A merge sort of a spool: sorted runs that fill the memory, merged a batch at a time.

use bytemuck::Pod;
use rayon::prelude::*;
use spinney_base::{Array, BigVec, Result};

use super::space::Scratch;
use super::spool::{Spool, SpoolReader};

/// The items in rising order.
pub fn sort<T: Pod + Ord + Send + Sync>(scratch: &Scratch, items: Spool<T>) -> Result<Spool<T>> {
    let run_len = scratch.held_len(size_of::<T>()) as u64;
    let mut buffer = Array::zeroed(run_len.min(items.len()) as usize);
    let mut items = items.into_reader();
    let mut runs = Vec::new();
    while items.remaining() > 0 {
        let run = &mut buffer[..items.remaining().min(run_len) as usize];
        items.fill(run)?;
        run.par_sort_unstable();
        runs.push(scratch.spool(run)?);
    }
    drop(buffer);
    merge_all(scratch, runs)
}

/// The items of some sorted spools, in rising order.
pub fn merge_all<T: Pod + Ord + Send + Sync>(
    scratch: &Scratch,
    mut runs: Vec<Spool<T>>,
) -> Result<Spool<T>> {
    // A run that is merged has a reader's buffer, a head, and its share of the batch.
    let fan_in = (scratch.fan_out() / 2).max(2);
    while runs.len() > 1 {
        let group = runs.drain(..fan_in.min(runs.len())).collect();
        runs.push(merge(scratch, group)?);
    }
    runs.pop().map_or_else(|| scratch.spool(&[]), Ok)
}

/// A run that is being merged, and its next items.
struct RunHead<T> {
    items: Vec<T>,
    rest: SpoolReader<T>,
}

/// Each batch takes from every run the items up to the least of the heads' last items. Nothing
/// smaller can follow, so batches are sorted alone, on all threads.
fn merge<T: Pod + Ord + Send + Sync>(scratch: &Scratch, runs: Vec<Spool<T>>) -> Result<Spool<T>> {
    let head_len = (2 * scratch.buffer_bytes() / size_of::<T>()).max(1);
    let open = |run: Spool<T>| RunHead {
        items: Vec::new(),
        rest: run.into_reader(),
    };
    let mut heads: Vec<_> = runs.into_iter().map(open).collect();
    let mut merged = scratch.writer();
    let mut batch = BigVec::default();
    loop {
        for head in &mut heads {
            let more = head.rest.take_up_to(head_len - head.items.len())?;
            head.items.extend(more);
        }
        let Some(&bound) = heads.iter().filter_map(|head| head.items.last()).min() else {
            return merged.finish();
        };
        batch.clear();
        for head in &mut heads {
            let count = head.items.partition_point(|item| *item <= bound);
            batch.extend_from_slice(head.items.drain(..count).as_slice());
        }
        batch.par_sort_unstable();
        merged.extend(&batch)?;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::space::tests::tiny_scratch;

    #[test]
    fn items_are_sorted_through_any_number_of_merges() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (len, spread, memory) in [
            (0, 1, 0),
            (900, 3, 50),
            (900, 1 << 30, 700),
            (900, 500, 1 << 20),
        ] {
            let scratch = tiny_scratch(memory);
            let mut items: Vec<u32> = (0..len).map(|_| rng.u32(..spread)).collect();
            let sorted = sort(&scratch, scratch.spool(&items).unwrap()).unwrap();
            items.sort_unstable();
            assert_eq!(sorted.to_array().unwrap()[..], items);
        }
    }
}
