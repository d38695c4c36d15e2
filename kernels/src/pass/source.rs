//! The two sides of a pass: the kernel that takes batches of edges, and the graph that supplies them.

use spinney_base::{Edge, EdgeBatch, Result};

use super::device::{Device, DeviceTask, MaybeDevice};

/// One read of all the edges.
pub trait Pass: Sync {
    /// Whether batches must carry costs.
    fn wants_costs(&self) -> bool {
        false
    }

    /// Takes a batch on the CPU. Many threads call this at once.
    fn host_batch(&self, batch: EdgeBatch<'_>) -> Result<()>;

    /// What a device should keep of its share; `None` leaves every edge to the host.
    fn device_task(&self) -> Option<DeviceTask<'_>> {
        None
    }

    /// Takes a batch on a device that has begun [`Pass::device_task`].
    fn device_batch(&self, device: &mut dyn Device, batch: EdgeBatch<'_>) -> Result<()> {
        device.batch(batch)
    }

    /// Folds a piece of the device's result into the host's.
    fn merge(&self, partial: EdgeBatch<'_>) -> Result<()> {
        self.host_batch(partial)
    }

    /// Whether no further edge can change its result, so that the driver may leave the rest unread.
    fn is_done(&self) -> bool {
        false
    }

    /// Whether the driver should stop handing out batches and call [`Pass::shrink`].
    fn is_full(&self) -> bool {
        false
    }

    /// Shrinks what the pass has collected. No batch is under way, so it may use every thread.
    fn shrink(&mut self) {}
}

/// A graph whose edges can be read again and again, each edge once a pass.
pub trait EdgeSource: Sync {
    /// The number of vertices.
    fn vertex_count(&self) -> u32;

    /// The number of edges; an estimate will do.
    fn edge_count(&self) -> u64;

    /// About `count` edges from all over the graph. They steer the work and never change a result.
    fn sample(&self, count: usize) -> Result<Vec<Edge>>;

    /// The device that shares its passes.
    fn device(&self) -> MaybeDevice<'_>;

    /// Each vertex's index in the store, if the graph is a part of the stored one.
    fn stored_indexes(&self) -> Option<&[u32]> {
        None
    }

    /// Runs one pass.
    fn run(&self, pass: &mut impl Pass) -> Result<()>;
}

/// A pass that only looks at each batch.
struct Visit<F> {
    costs: bool,
    each: F,
}

impl<F: Fn(EdgeBatch<'_>) -> Result<()> + Sync> Pass for Visit<F> {
    fn wants_costs(&self) -> bool {
        self.costs
    }

    fn host_batch(&self, batch: EdgeBatch<'_>) -> Result<()> {
        (self.each)(batch)
    }
}

/// Runs a pass that only looks at each batch. Batches carry costs if `costs` is set.
pub fn visit(
    graph: &impl EdgeSource,
    costs: bool,
    each: impl Fn(EdgeBatch<'_>) -> Result<()> + Sync,
) -> Result<()> {
    graph.run(&mut Visit { costs, each })
}
