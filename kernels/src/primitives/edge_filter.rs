//! Filters a batch's edges by a test that reads stored columns, on every thread.

use rayon::prelude::*;
use spinney_base::{Edge, Result};

/// Edges that a thread tests at a time. Each test may miss every cache.
const EDGES_PER_JOB: usize = 256;

/// The edges that pass a test, in their order.
pub fn edges_where(
    edges: &[Edge],
    test: impl Fn(&Edge) -> Result<bool> + Sync,
) -> Result<Vec<Edge>> {
    let filter = |some: &[Edge]| {
        let passing = |edge: &Edge| test(edge).map(|passes| passes.then_some(*edge));
        some.iter()
            .filter_map(|edge| passing(edge).transpose())
            .collect()
    };
    let parts: Vec<Vec<Edge>> = edges
        .par_chunks(EDGES_PER_JOB)
        .map(filter)
        .collect::<Result<_>>()?;
    Ok(parts.concat())
}
