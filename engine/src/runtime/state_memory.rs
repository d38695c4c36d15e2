//! The memory for a version's changes since its checkpoint: to its columns, and to its names.

use std::sync::Arc;

use spinney_storage::folder::Folder;
use spinney_storage::state::ChangeLimit;

use super::budget::Budget;
use super::claims::{self, Claim};
use super::memory_pool::Reservation;
use super::per_vertex;
use crate::tuning::Tuning;

/// The forest, the components, their records and the blocks have this many columns between them.
const COLUMNS: u64 = 14;
/// A column that fits whole has room for its cells, its list of writes, and half as many vertices again.
const ROOMY_BYTES_PER_VERTEX: u64 = 8;

/// The limits for the changes to one version.
#[derive(Clone)]
pub struct StateMemory {
    /// The limit of each column.
    pub columns: ChangeLimit,
    /// The most bytes of names that are not in a file.
    pub name_bytes: usize,
    /// What all the columns may take.
    most_bytes: u64,
    /// Whether the columns fit whole, beside the memory for any repair.
    is_roomy: bool,
}

impl StateMemory {
    pub(super) fn new(
        folder: &Arc<Folder>,
        tuning: &Tuning,
        budget: Budget,
        vertices: u32,
    ) -> StateMemory {
        let is_roomy = budget.fits_vertices(vertices, per_vertex::LIVE_ALL + per_vertex::MSF);
        let whole = if is_roomy {
            u64::from(vertices) * ROOMY_BYTES_PER_VERTEX
        } else {
            0
        };
        // Half of their part is shared, and half is dealt out.
        let mut shared_bytes = budget.grant(claims::STATE_COLUMNS) / 2;
        let mut bytes = whole.max(shared_bytes / COLUMNS);
        let mut name_bytes = budget.grant(claims::JOURNAL_NAMES);
        if tuning.resident_vertices < u32::MAX {
            bytes = bytes.min(tuning.buffer_bytes / COLUMNS);
            shared_bytes = shared_bytes.min(tuning.buffer_bytes / 4);
            name_bytes = name_bytes.min(tuning.buffer_bytes);
        }
        let spill_bytes = budget.grant(claims::STATE_SPILL).min(tuning.buffer_bytes);
        let scratch = folder
            .scratch_space(0, Box::new(|_| Ok(())))
            .with_memory(spill_bytes as usize);
        StateMemory {
            columns: ChangeLimit {
                bytes: bytes as usize,
                shared_bytes: Arc::new((shared_bytes as usize).into()),
                folder: folder.clone(),
                scratch,
            },
            name_bytes: name_bytes as usize,
            most_bytes: COLUMNS * bytes + if is_roomy { 0 } else { shared_bytes },
            is_roomy,
        }
    }

    /// Makes a reservation hold the changes to columns that take `whole_bytes` if every cell is changed.
    pub fn cover_columns(&self, reservation: &Reservation, whole_bytes: u64) {
        let mut claim = claims::STATE_COLUMNS;
        if self.is_roomy || whole_bytes <= self.most_bytes {
            claim = Claim::exact(claim.holder, whole_bytes);
        }
        reservation.restate(claim, whole_bytes.min(self.most_bytes));
    }
}
