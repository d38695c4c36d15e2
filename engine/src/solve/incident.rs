//! Finds the edges at some vertices: from their rows if there is a mirror, or else by a pass.

use parking_lot::Mutex;
use rayon::prelude::*;
use spinney_base::{Edge, Result};
use spinney_kernels::pass;
use spinney_kernels::rooting::neighbours::Neighbours;

use super::driver::StoredGraph;
use super::mirrors::{BothCursors, BothDirections};

/// The vertices whose rows a thread reads at a time.
const ROWS_PER_JOB: usize = 32;
/// How many vertices ahead a row is prefetched.
const PREFETCH_DISTANCE: usize = 2;

/// Edges in no order. One that joins two of the vertices may come twice.
pub struct IncidentEdges {
    /// All of them, unless they are more than the limit.
    pub edges: Vec<Edge>,
    pub count: u64,
    limit: u64,
}

impl IncidentEdges {
    /// Starts with none. Past `limit`, edges are only counted.
    pub fn up_to(limit: u64) -> IncidentEdges {
        IncidentEdges {
            edges: Vec::new(),
            count: 0,
            limit,
        }
    }

    fn extend(&mut self, edges: impl Iterator<Item = Edge>) {
        for edge in edges {
            self.count += 1;
            if self.count <= self.limit {
                self.edges.push(edge);
            }
        }
    }

    /// Reads the vertices' rows. Only more than a few of them take the other threads.
    pub fn by_rows(self, both: &BothDirections<'_>, vertices: &[u32]) -> Result<IncidentEdges> {
        let found = Mutex::new(self);
        let read_rows = |cursors: &mut BothCursors, vertices: &[u32]| {
            for (i, &v) in vertices.iter().enumerate() {
                if let Some(&later) = vertices.get(i + PREFETCH_DISTANCE) {
                    both.prefetch(later);
                }
                both.row(cursors, v, |batch| {
                    found.lock().extend(batch.edges());
                    Ok(true)
                })?;
            }
            Ok(())
        };
        let jobs = vertices.par_chunks(ROWS_PER_JOB);
        jobs.try_for_each_init(BothCursors::default, read_rows)?;
        Ok(found.into_inner())
    }

    /// Reads all the edges.
    pub fn by_pass(self, graph: &StoredGraph<'_>, vertices: &[u32]) -> Result<IncidentEdges> {
        // Only the pages of this bitmap that are written take memory.
        let mut is_wanted = vec![0u64; graph.edges.vertices.div_ceil(u64::BITS) as usize];
        for &v in vertices {
            is_wanted[(v / u64::BITS) as usize] |= 1 << (v % u64::BITS);
        }
        let wants = |v: u32| is_wanted[(v / u64::BITS) as usize] >> (v % u64::BITS) & 1 == 1;
        let found = Mutex::new(self);
        pass::visit(graph, graph.edges.weighting.weighted(), |batch| {
            let mut edges = batch.edges().filter(|edge| wants(edge.u) || wants(edge.v));
            if let Some(first) = edges.next() {
                found.lock().extend(std::iter::once(first).chain(edges));
            }
            Ok(())
        })?;
        Ok(found.into_inner())
    }
}
