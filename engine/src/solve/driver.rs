//! The one pass driver. Workers, and a device if there is one, take chunks of an edge set from a
//! queue, read them ahead, decode them, and hand the batches to a [`Pass`].

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use spinney_base::parallel::JobQueue;
use spinney_base::sink::{EdgeSink, FillSpare};
use spinney_base::{Edge, EdgeBatch, ErrorKind, Result, error};
use spinney_kernels::pass::{self, Device, EdgeSource, MaybeDevice, Pass};
use spinney_storage::edges::{ChunkPlan, EdgeSet, stream_chunks};

use crate::in_memory::Solver;
use crate::observer::Unit;
use crate::runtime::{Budget, Context, Phase};

/// The edges of one version, as kernels see them.
pub struct StoredGraph<'a> {
    pub context: &'a Context,
    pub edges: &'a EdgeSet,
    edge_count: u64,
    /// What the progress display calls a pass.
    purpose: &'a str,
    passes: AtomicU32,
}

impl<'a> StoredGraph<'a> {
    pub fn new(
        context: &'a Context,
        edges: &'a EdgeSet,
        edge_count: u64,
        purpose: &'a str,
    ) -> Self {
        StoredGraph {
            context,
            edges,
            edge_count,
            purpose,
            passes: 0.into(),
        }
    }

    /// Counts a pass that was made without the driver.
    pub fn count_pass(&self) {
        self.passes.fetch_add(1, Relaxed);
    }

    /// The passes made so far.
    pub fn passes(&self) -> u32 {
        self.passes.load(Relaxed)
    }

    /// The static kernels on this graph, within a budget.
    pub fn solver(&self, budget: Budget) -> Solver<'_, Self> {
        Solver {
            context: self.context,
            graph: self,
            budget,
        }
    }

    /// The edges, cut into jobs.
    pub fn chunk_plan(&self) -> Result<ChunkPlan<'a>> {
        ChunkPlan::new(self.edges, self.context.tuning().sizes.chunk_edges)
    }
}

impl EdgeSource for StoredGraph<'_> {
    fn vertex_count(&self) -> u32 {
        self.edges.vertices
    }

    fn edge_count(&self) -> u64 {
        self.edge_count
    }

    fn sample(&self, count: usize) -> Result<Vec<Edge>> {
        self.edges.sample(count)
    }

    fn device(&self) -> MaybeDevice<'_> {
        self.context.device()
    }

    fn run(&self, pass: &mut impl Pass) -> Result<()> {
        self.count_pass();
        let phase = self
            .context
            .phase(self.purpose, Some(self.edge_count), Unit::Edges);
        let plan = self.chunk_plan()?;
        let mut device = pass::begin_on_device(self, pass)?;
        let alpha = self.context.options.alpha.filter(|_| device.is_some());
        let queues = ChunkQueues::new(plan.chunks(), alpha);
        let running = RunningPass {
            context: self.context,
            plan,
            phase,
            queues,
        };
        while !running.queues.is_empty() && !pass.is_done() {
            running.feed_until_full(pass, device.as_deref_mut())?;
            if pass.is_full() {
                pass.shrink();
            }
        }
        match device {
            Some(device) => pass::merge_from_device(self, pass, device),
            None => Ok(()),
        }
    }
}

/// The chunks that are left. With an alpha the first are the device's alone, and the rest the host's;
/// without, both sides share one queue.
struct ChunkQueues {
    for_device: Option<JobQueue>,
    shared: JobQueue,
    first_shared: usize,
}

impl ChunkQueues {
    fn new(chunks: usize, alpha: Option<f64>) -> ChunkQueues {
        let reserved = alpha.map(|alpha| (alpha.clamp(0.0, 1.0) * chunks as f64).round() as usize);
        let first_shared = reserved.unwrap_or(0);
        ChunkQueues {
            for_device: reserved.map(JobQueue::new),
            shared: JobQueue::new(chunks - first_shared),
            first_shared,
        }
    }

    fn is_empty(&self) -> bool {
        self.shared.is_empty() && self.for_device.as_ref().is_none_or(JobQueue::is_empty)
    }

    fn next_for_host(&self) -> Option<usize> {
        Some(self.first_shared + self.shared.take()?)
    }

    fn next_for_device(&self) -> Option<usize> {
        match &self.for_device {
            Some(own) => own.take(),
            None => self.next_for_host(),
        }
    }
}

/// A pass that is under way.
struct RunningPass<'a> {
    context: &'a Context,
    plan: ChunkPlan<'a>,
    phase: Phase<'a>,
    queues: ChunkQueues,
}

impl RunningPass<'_> {
    /// Feeds the host's workers and the device side by side, until the chunks end or the pass is full.
    fn feed_until_full(
        &self,
        pass: &impl Pass,
        device: Option<&mut (dyn Device + 'static)>,
    ) -> Result<()> {
        let batch_edges = self
            .context
            .options
            .batch_edges
            .unwrap_or(usize::MAX)
            .clamp(1, 1 << 30);
        let to_host = |batch: EdgeBatch<'_>| {
            batch
                .chunks(batch_edges)
                .try_for_each(|batch| pass.host_batch(batch))
        };
        std::thread::scope(|scope| {
            let device_feeder = device.map(|device| {
                let to_device = DeviceSink { pass, device };
                scope.spawn(move || self.feed(pass, || self.queues.next_for_device(), to_device))
            });
            let on_host = self
                .queues
                .shared
                .drain(|| self.feed(pass, || self.queues.next_for_host(), to_host));
            let Some(device_feeder) = device_feeder else {
                return on_host;
            };
            if on_host.is_err()
                && let Some(own) = &self.queues.for_device
            {
                own.close();
            }
            let lost = |_| {
                Err(error::new(
                    ErrorKind::Io,
                    "the thread that feeds the device failed",
                ))
            };
            on_host.and(device_feeder.join().unwrap_or_else(lost))
        })
    }

    /// Feeds `sink` with the chunks that this thread can take.
    fn feed(
        &self,
        pass: &impl Pass,
        next_chunk: impl Fn() -> Option<usize>,
        mut sink: impl EdgeSink,
    ) -> Result<()> {
        stream_chunks(
            &self.plan,
            self.context.tuning().read_mode,
            pass.wants_costs(),
            || {
                if pass.is_full() || pass.is_done() {
                    None
                } else {
                    next_chunk()
                }
            },
            &mut sink,
            |edges| self.phase.advance(edges),
        )
    }
}

/// A pass's side on a device.
struct DeviceSink<'a, P> {
    pass: &'a P,
    device: &'a mut dyn Device,
}

impl<P: Pass> EdgeSink for DeviceSink<'_, P> {
    fn take(&mut self, batch: EdgeBatch<'_>) -> Result<()> {
        self.pass.device_batch(self.device, batch)
    }

    fn lend(&mut self, least: usize, fill: FillSpare<'_>) -> Result<bool> {
        self.device.lend(least, fill)
    }
}
