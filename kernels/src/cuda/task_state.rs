//! The device's side of each pass: its per-vertex state, the kernels for a batch, and the result.

use cust::error::{CudaError, CudaResult};
use spinney_base::edge::ends;
use spinney_base::{Array, Edge, EdgeBuf, NONE};

use super::boruvka_state::BoruvkaState;
use super::session::{Buffer, DeviceBatch, Session};
use crate::pass::DeviceTask;

/// What each [`DeviceTask`] needs beside the slots.
enum TaskBuffers {
    /// 12 bytes a vertex with the slots, as have hooks.
    Forest { parent: Buffer<u32> },
    Hooks {
        representative: Buffer<u32>,
        to_smaller: bool,
    },
    /// 4 bytes a vertex, and up to 40 for each pair of trees that there may be.
    Crossings {
        representative: Buffer<u32>,
        /// A hash table of this many cells, a power of two.
        pairs: Buffer<u64>,
        cells: usize,
        /// The slots that are filled.
        count: Buffer<u64>,
    },
    /// 28 bytes a vertex.
    Certificate {
        parent: Buffer<u32>,
        intervals: Buffer<u64>,
        /// For each vertex, the preorder number and index of the highest ancestor next to it.
        highest: Buffer<u64>,
    },
    /// 60 bytes a vertex.
    MinimumForest(Box<BoruvkaState>),
}

/// A task under way.
pub struct TaskState {
    slot_count: usize,
    /// For each vertex, or each pair of trees, the key of an edge that is kept, or 0.
    slots: Buffer<u64>,
    buffers: TaskBuffers,
}

impl TaskState {
    /// Begins a task on `n` vertices.
    pub fn new(session: &Session, task: DeviceTask<'_>, n: usize) -> CudaResult<Self> {
        let mut slot_count = n;
        let buffers = match task {
            DeviceTask::SpanningForest => TaskBuffers::Forest {
                parent: session.identity(n)?,
            },
            DeviceTask::Hooks {
                representative,
                to_smaller,
            } => TaskBuffers::Hooks {
                representative: session.upload(representative)?,
                to_smaller,
            },
            DeviceTask::Crossings {
                representative,
                most_pairs,
            } => {
                slot_count = most_pairs;
                let cells = (2 * most_pairs + 2).next_power_of_two();
                TaskBuffers::Crossings {
                    representative: session.upload(representative)?,
                    pairs: session.filled(cells, 0)?,
                    cells,
                    count: session.filled(1, 0)?,
                }
            }
            DeviceTask::Certificate(intervals) => {
                let packed: Vec<u64> = intervals
                    .iter()
                    .map(|&interval| bytemuck::cast(interval))
                    .collect();

                TaskBuffers::Certificate {
                    parent: session.identity(n)?,
                    intervals: session.upload(&packed)?,
                    highest: session.filled(n, NONE)?,
                }
            }
            DeviceTask::MinimumForest(ranks) => {
                TaskBuffers::MinimumForest(Box::new(BoruvkaState::new(session, ranks, n)?))
            }
        };
        Ok(TaskState {
            slot_count,
            slots: session.filled(slot_count, 0)?,
            buffers,
        })
    }

    /// Whether batches must carry costs.
    pub fn wants_costs(&self) -> bool {
        matches!(self.buffers, TaskBuffers::MinimumForest(_))
    }

    /// Queues the kernels for a batch. Borůvka's rounds also wait for them, to learn when to stop.
    pub fn add_batch(&mut self, session: &Session, batch: &DeviceBatch) -> CudaResult<()> {
        let slots = self.slots.address();
        let launch = |kernel: &str, rest: &[u64]| {
            let parameters = [&[batch.sources, batch.targets], rest].concat();
            session.launch(kernel, batch.len, &parameters)
        };
        match &mut self.buffers {
            TaskBuffers::Forest { parent } => launch("span", &[parent.address(), slots]),
            TaskBuffers::Hooks {
                representative,
                to_smaller,
            } => launch(
                "hook",
                &[representative.address(), u64::from(*to_smaller), slots],
            ),
            TaskBuffers::Crossings {
                representative,
                pairs,
                cells,
                count,
            } => launch(
                "cross",
                &[
                    representative.address(),
                    pairs.address(),
                    *cells as u64 - 1,
                    count.address(),
                    self.slot_count as u64,
                    slots,
                ],
            ),
            TaskBuffers::Certificate {
                parent,
                intervals,
                highest,
            } => launch(
                "certify",
                &[
                    intervals.address(),
                    parent.address(),
                    slots,
                    highest.address(),
                ],
            ),
            TaskBuffers::MinimumForest(boruvka) => {
                boruvka.add_batch(session, &mut self.slots, self.slot_count, batch)
            }
        }
    }

    /// The edges kept.
    pub fn result(&self, session: &Session) -> CudaResult<EdgeBuf> {
        let filled = match &self.buffers {
            TaskBuffers::Crossings { count, .. } => session.download(count)?[0] as usize,
            _ => self.slot_count,
        };
        if filled > self.slot_count {
            return Err(CudaError::OutOfMemory);
        }
        let slots = session.download_front(&self.slots, filled)?;
        let costs = match &self.buffers {
            TaskBuffers::MinimumForest(boruvka) => session.download(&boruvka.costs)?,
            _ => Array::default(),
        };
        let mut edges = EdgeBuf::default();
        for (slot, &key) in slots.iter().enumerate() {
            if key != 0 {
                let cost = costs.get(slot).copied().unwrap_or(0);
                edges.push(Edge::from_key(key, cost), self.wants_costs());
            }
        }
        if let TaskBuffers::Certificate { highest, .. } = &self.buffers {
            for (&reach, v) in session.download(highest)?.iter().zip(0..) {
                if reach != u64::MAX {
                    let (_, ancestor) = ends(reach);
                    edges.push(
                        Edge {
                            u: ancestor,
                            v,
                            cost: 0,
                        },
                        false,
                    );
                }
            }
        }
        Ok(edges)
    }
}
