//! Filters a batch's edges or vertices by a test that reads stored columns, on every thread.

use rayon::prelude::*;
use spinney_base::{Edge, PREFETCHED_UPDATES, Result};

/// Items that a thread tests at a time. Each test may miss every cache.
const ITEMS_PER_JOB: usize = 4 * PREFETCHED_UPDATES;

/// The items that pass a test, in their order. `prefetch` starts loading what the tests of a few will read.
pub fn passing<T: Copy + Send + Sync>(
    items: &[T],
    prefetch: impl Fn(&[T]) + Sync,
    test: impl Fn(T) -> Result<bool> + Sync,
) -> Result<Vec<T>> {
    let filter = |some: &[T]| {
        prefetch(some);
        let if_passing = |&item: &T| test(item).map(|passes| passes.then_some(item));
        (some.iter().filter_map(|item| if_passing(item).transpose())).collect()
    };
    let jobs = items.par_chunks(ITEMS_PER_JOB).map(filter);
    Ok(jobs.collect::<Result<Vec<Vec<T>>>>()?.concat())
}

/// The two ends of each edge.
pub fn ends_of(edges: &[Edge]) -> Vec<u32> {
    edges.iter().flat_map(|edge| [edge.u, edge.v]).collect()
}
