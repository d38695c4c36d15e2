//! The template of "Graph Algorithms in Parallel and Heterogeneous External Memory Model" (PHEM):
//! every edge goes once to the host or to a device, in batches, and the two results are merged.
//!
//! A device's result is always a sparse set of edges that stands for all those it saw, so merging is
//! one more host batch and a device needs to know nothing of the host's state.

use rayon::prelude::*;
use spinney_base::{Batch, Edge, EdgeBuf, Result};

use crate::euler::Interval;

/// One read of all the edges.
pub trait Pass: Sync {
    /// Whether batches must carry costs.
    fn wants_costs(&self) -> bool {
        false
    }

    /// Takes a batch on the CPU. Many threads call this at once.
    fn host_batch(&self, batch: Batch<'_>) -> Result<()>;

    /// What a device should keep of its share; `None` leaves every edge to the host.
    fn device_task(&self) -> Option<Task<'_>> {
        None
    }

    /// Takes a batch on a device that has begun [`Pass::device_task`].
    fn device_batch(&self, device: &mut dyn Device, batch: Batch<'_>) -> Result<()> {
        device.batch(batch)
    }

    /// Folds a piece of the device's result into the host's.
    fn merge(&self, partial: Batch<'_>) -> Result<()> {
        self.host_batch(partial)
    }

    /// Whether the driver should stop handing out batches and call [`Pass::make_room`].
    fn is_full(&self) -> bool {
        false
    }

    /// Shrinks what the pass has collected. No batch is under way, so it may use every thread.
    fn make_room(&mut self) {}
}

/// Which of its edges a device keeps.
#[derive(Clone, Copy)]
pub enum Task<'a> {
    /// A spanning forest.
    Forest,
    /// The minimum spanning forest, with ties broken by [`crate::order::Ranks`].
    MinimumForest(crate::order::Ranks<'a>),
    /// Given each vertex's interval in a rooted forest: a spanning forest of the cross edges, and
    /// each vertex's back edge to its highest ancestor.
    Certificate(&'a [Interval]),
}

/// An accelerator that takes a share of a pass.
pub trait Device: Send {
    /// Starts a task on a graph with this many vertices.
    fn begin(&mut self, task: Task<'_>, vertices: u32) -> Result<()>;

    /// Takes a batch.
    fn batch(&mut self, batch: Batch<'_>) -> Result<()>;

    /// Ends the task and returns the edges kept.
    fn finish(&mut self) -> Result<EdgeBuf>;
}

/// A graph whose edges can be read again and again, each edge once a pass.
pub trait Source: Sync {
    /// The number of vertices.
    fn vertex_count(&self) -> u32;

    /// The number of edges; an estimate will do.
    fn edge_count(&self) -> u64;

    /// About `count` edges from all over the graph. They steer the work and never change a result.
    fn sample(&self, count: usize) -> Result<Vec<Edge>>;

    /// Runs one pass.
    fn run(&self, pass: &mut impl Pass) -> Result<()>;
}

/// A pass that only looks at each batch.
pub struct Visit<F> {
    /// Whether batches must carry costs.
    pub costs: bool,
    /// What to do with a batch.
    pub each: F,
}

impl<F: Fn(Batch<'_>) -> Result<()> + Sync> Pass for Visit<F> {
    fn wants_costs(&self) -> bool {
        self.costs
    }

    fn host_batch(&self, batch: Batch<'_>) -> Result<()> {
        (self.each)(batch)
    }
}

/// Runs a pass that only looks at each batch.
pub fn visit(graph: &impl Source, costs: bool, each: impl Fn(Batch<'_>) -> Result<()> + Sync) -> Result<()> {
    graph.run(&mut Visit { costs, each })
}

/// Edges held in memory.
pub struct InMemory<'a> {
    /// The number of vertices.
    pub vertices: u32,
    /// The edges.
    pub edges: Batch<'a>,
    /// The most edges in a batch.
    pub batch_edges: usize,
}

impl Source for InMemory<'_> {
    fn vertex_count(&self) -> u32 {
        self.vertices
    }

    fn edge_count(&self) -> u64 {
        self.edges.len() as u64
    }

    fn sample(&self, count: usize) -> Result<Vec<Edge>> {
        Ok(self.edges.edges().step_by((self.edges.len() / count).max(1)).collect())
    }

    fn run(&self, pass: &mut impl Pass) -> Result<()> {
        for wave in self.edges.chunks(self.batch_edges * rayon::current_num_threads() * 4) {
            let batches: Vec<_> = wave.chunks(self.batch_edges).collect();
            batches.into_par_iter().try_for_each(|batch| pass.host_batch(batch))?;
            if pass.is_full() {
                pass.make_room();
            }
        }
        Ok(())
    }
}
