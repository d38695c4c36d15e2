//! Brings a pass's edges to the device through two buffers in turn.
//!
//! While the device computes on one batch, the other is copied over, and the host decodes into the
//! page-locked buffer that has just been freed.
#![allow(unsafe_code)]

use cust::error::{CudaError, CudaResult};
use cust::event::{Event, EventFlags};
use cust::memory::{DeviceCopy, LockedBuffer};
use spinney_base::edge::key;
use spinney_base::sink::SpareCapacity;
use spinney_base::{EdgeBatch, EdgeBuf};

use super::session::{Buffer, DeviceBatch, Session};
use super::task_state::TaskState;
use crate::pass::DeviceTask;

/// One part in this many of the free device memory is left to the driver and to other programs.
const HEADROOM: usize = 8;
/// A batch that is not worth making smaller. It has room for any one stripe of a shard.
pub const SMALL_BATCH: usize = 1 << 12;

/// A column of a batch, in page-locked host memory and on the device.
struct StagedColumn<T: DeviceCopy> {
    host: LockedBuffer<T>,
    device: Buffer<T>,
}

impl<T: DeviceCopy + Default> StagedColumn<T> {
    fn new(len: usize) -> CudaResult<Self> {
        Ok(StagedColumn {
            host: LockedBuffer::new(&T::default(), len)?,
            device: Buffer::new(len)?,
        })
    }
}

/// One of the two batches.
struct StagedBatch {
    sources: StagedColumn<u32>,
    targets: StagedColumn<u32>,
    costs: StagedColumn<u64>,
    len: usize,
    /// Its last copy is done, so the host's columns may be written.
    copied: Event,
    /// Its last kernels are done, so the device's columns may be written.
    computed: Event,
}

impl StagedBatch {
    fn new(edges: usize, with_costs: bool) -> CudaResult<Self> {
        let event = || Event::new(EventFlags::DISABLE_TIMING | EventFlags::BLOCKING_SYNC);
        Ok(StagedBatch {
            sources: StagedColumn::new(edges)?,
            targets: StagedColumn::new(edges)?,
            costs: StagedColumn::new(if with_costs { edges } else { 1 })?,
            len: 0,
            copied: event()?,
            computed: event()?,
        })
    }
}

/// A pass under way.
pub struct DoubleBuffer {
    state: TaskState,
    /// The batch that the host is filling.
    filling: StagedBatch,
    /// The one before it, whose kernels have not been queued.
    earlier: StagedBatch,
    /// The most edges in a batch.
    capacity: usize,
    /// What the `tally` kernel should have summed, and what it has.
    sent: u64,
    received: Buffer<u64>,
}

impl DoubleBuffer {
    /// Batches are as large as the device's free memory allows, up to `most_edges`.
    pub fn new(
        session: &Session,
        task: DeviceTask<'_>,
        vertices: usize,
        most_edges: usize,
    ) -> CudaResult<DoubleBuffer> {
        let state = TaskState::new(session, task, vertices)?;
        let received = session.filled(1, 0)?;
        let (free, _) = cust::memory::mem_get_info()?;
        let with_costs = state.wants_costs();
        // An edge's bytes, in both batches.
        let edge_bytes = if with_costs { 32 } else { 16 };
        let mut capacity = most_edges.min((free - free / HEADROOM) / edge_bytes).max(1);
        let allocate = |capacity: usize| -> CudaResult<[StagedBatch; 2]> {
            Ok([
                StagedBatch::new(capacity, with_costs)?,
                StagedBatch::new(capacity, with_costs)?,
            ])
        };
        // The driver does not promise all the memory that it calls free.
        let [filling, earlier] = loop {
            match allocate(capacity) {
                Err(CudaError::OutOfMemory) if capacity > SMALL_BATCH => capacity /= 2,
                outcome => break outcome?,
            }
        };
        Ok(DoubleBuffer {
            state,
            filling,
            earlier,
            capacity,
            sent: 0,
            received,
        })
    }

    /// The free end of the buffer that is being filled, unless no buffer holds `least` edges.
    pub fn spare(
        &mut self,
        session: &Session,
        least: usize,
    ) -> CudaResult<Option<SpareCapacity<'_>>> {
        if least > self.capacity {
            return Ok(None);
        }
        if self.filling.len + least > self.capacity {
            self.turn(session)?;
        }
        let batch = &mut self.filling;
        let costs = if self.state.wants_costs() {
            &mut batch.costs.host[batch.len..]
        } else {
            &mut []
        };
        Ok(Some(SpareCapacity {
            sources: &mut batch.sources.host[batch.len..],
            targets: &mut batch.targets.host[batch.len..],
            costs,
        }))
    }

    /// Takes the first `count` edges of the spare capacity.
    pub fn filled(&mut self, count: usize) {
        let batch = &mut self.filling;
        debug_assert!(batch.len + count <= self.capacity);
        let sources = &batch.sources.host[batch.len..][..count];
        let pairs = sources.iter().zip(&batch.targets.host[batch.len..]);
        self.sent = pairs.fold(self.sent, |sum, (&u, &v)| sum.wrapping_add(key(u, v) + 1));
        batch.len += count;
    }

    /// Copies in edges that were decoded elsewhere.
    pub fn push(&mut self, session: &Session, mut edges: EdgeBatch<'_>) -> CudaResult<()> {
        while !edges.is_empty()
            && let Some(spare) = self.spare(session, 1)?
        {
            let count = edges.len().min(spare.sources.len());
            spare.sources[..count].copy_from_slice(&edges.sources[..count]);
            spare.targets[..count].copy_from_slice(&edges.targets[..count]);
            for (slot, &cost) in spare.costs.iter_mut().zip(edges.costs) {
                *slot = cost;
            }
            self.filled(count);
            edges = edges.slice(count..edges.len());
        }
        Ok(())
    }

    /// Starts copying the filled batch, queues the other's kernels, and hands that one back for filling.
    fn turn(&mut self, session: &Session) -> CudaResult<()> {
        self.start_copy(session)?;
        self.compute_earlier(session)?;
        std::mem::swap(&mut self.filling, &mut self.earlier);
        Ok(())
    }

    fn start_copy(&self, session: &Session) -> CudaResult<()> {
        let StagedBatch {
            sources,
            targets,
            costs,
            len,
            ..
        } = &self.filling;
        // The kernels of two batches ago read the device buffers that this copy writes.
        self.filling.computed.synchronize()?;
        let cost_count = if self.state.wants_costs() { *len } else { 0 };
        // SAFETY: the buffers are not written again until `copied` has been waited for, and the owner
        // waits for the device before it drops them.
        unsafe {
            for column in [sources, targets] {
                column
                    .device
                    .start_upload(&column.host[..*len], &session.copy)?;
            }
            costs
                .device
                .start_upload(&costs.host[..cost_count], &session.copy)?;
        }
        self.filling.copied.record(&session.copy)
    }

    fn compute_earlier(&mut self, session: &Session) -> CudaResult<()> {
        let earlier = &mut self.earlier;
        earlier.copied.synchronize()?;
        if earlier.len == 0 {
            return Ok(());
        }
        let batch = DeviceBatch {
            sources: earlier.sources.device.address(),
            targets: earlier.targets.device.address(),
            costs: earlier.costs.device.address(),
            len: earlier.len,
        };
        session.launch(
            "tally",
            batch.len,
            &[batch.sources, batch.targets, self.received.address()],
        )?;
        earlier.len = 0;
        self.state.add_batch(session, &batch)?;
        earlier.computed.record(&session.compute)
    }

    /// Runs what is left, checks that the device saw each edge once, and returns the edges kept.
    pub fn finish(&mut self, session: &Session) -> CudaResult<EdgeBuf> {
        self.turn(session)?;
        self.turn(session)?;
        if session.download(&self.received)?[0] != self.sent {
            return Err(CudaError::AssertError);
        }
        self.state.result(session)
    }
}
