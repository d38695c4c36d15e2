//! The newest version's ids, in a store that has them.

use spinney_base::{Result, StateColumn};
use spinney_kernels::components::stored::StoredComponents;
use spinney_storage::metadata::FileRef;
use spinney_storage::multiset::{Counted, encode_counts};
use spinney_storage::state::{ChangeLimit, PagedColumn, take_patch};

use super::policy;
use crate::external::columns::write_checkpoint;
use crate::ids::StoredIds;
use crate::runtime::{Context, MemoryPool, Workspace};
use crate::version::moves::{AfterBatch, component_columns};

pub struct LiveIds {
    pub stored: StoredIds,
    /// The limit for each of their columns.
    limit: ChangeLimit,
    /// The leads of the ids that the last batch retired.
    leads: Vec<Counted<2>>,
}

impl LiveIds {
    pub fn new(stored: StoredIds, limit: &ChangeLimit) -> LiveIds {
        LiveIds {
            stored,
            limit: limit.clone(),
            leads: Vec::new(),
        }
    }

    /// The memory of their changes at the most, with so many retired ids.
    pub fn most_bytes(&self, retired: usize) -> u64 {
        let vertices = u64::from(self.stored.halves[0].count());
        let columns = (vertices * policy::ID_BYTES_PER_VERTEX).min(2 * self.limit.bytes as u64);
        columns + policy::BYTES_PER_RETIRED_ID * retired as u64
    }

    /// Makes the components remember what they are in so many `bytes`, before a batch changes them.
    pub fn begin_batch(
        context: &Context,
        bytes: u64,
        components: &mut StoredComponents<PagedColumn>,
    ) {
        let fitting = bytes / policy::BYTES_PER_REMEMBERED_CELL;
        for column in component_columns(components) {
            column.remember(fitting.min(context.tuning().listed_changes) as usize);
        }
    }

    /// Carries the ids to the components that a batch has left.
    pub fn end_batch(
        &mut self,
        context: &Context,
        memory: &MemoryPool,
        graph: AfterBatch<'_>,
    ) -> Result<()> {
        let flows = graph.flows(|| Workspace::new(context, memory).scratch)?;
        self.leads = self.stored.carry(flows, graph.names)?;
        Ok(())
    }

    /// The journal's section for the ids that the last batch retired.
    pub fn take_retired_section(&mut self) -> Vec<u8> {
        let mut section = Vec::new();
        encode_counts(&std::mem::take(&mut self.leads), &mut section);
        section
    }

    /// The changes since the last patch, if they have all been kept.
    pub fn take_patch(&mut self) -> Result<Option<Vec<u8>>> {
        let halves = self.stored.halves.each_mut();
        let is_kept = halves.iter().all(|half| half.has_patch());
        is_kept.then(|| take_patch(halves)).transpose()
    }

    /// Writes them whole, and goes on from that file with a new limit.
    pub fn checkpoint(&mut self, work: &Workspace<'_>, limit: &ChangeLimit) -> Result<FileRef> {
        let checkpoint =
            write_checkpoint(&work.context.folder, &work.scratch, &self.stored.halves)?;
        self.stored.halves = checkpoint.limited_columns(limit)?;
        self.limit = limit.clone();
        Ok(checkpoint.identity())
    }
}
