//! Lends out the memory that batches are not using.
//!
//! The writer's budget allows for the largest batch and for finding the forest again, and most batches need
//! little of that. Meanwhile more of the mapped files may be resident in it, since a read of a mapping costs
//! a tenth of a system call, and the blocks' searches keep rows in it.

use spinney_formats::log::BatchSize;
use spinney_storage::{MappedLimit, limit_mapped_bytes};

use super::batch_limit::BatchLimit;
use super::live_results::LiveResults;
use crate::runtime::{Budget, MemoryPool, Reservation, claims};

/// What is lent.
#[derive(Default)]
pub struct Loan {
    reservation: Option<Reservation>,
    mapped_limit: Option<MappedLimit>,
}

impl Loan {
    /// What would be left of the writer's memory if the loan were recalled.
    pub fn budget_if_recalled(&self, memory: &MemoryPool) -> Budget {
        memory.budget_without(self.reservation.as_ref())
    }

    /// Lends what a batch of this size and any repair of it will not need, in place of what was lent.
    pub fn renew(
        &mut self,
        memory: &MemoryPool,
        size: BatchSize,
        limit: BatchLimit,
        results: &mut LiveResults,
    ) {
        let budget = limit.budget;
        let kept = (results.fallback_bytes(budget)).max(budget.grant(claims::UNLENT));
        let spare = budget.free_beside(kept + limit.most_bytes_for(size));
        let bytes = spare - claims::UNLENT_SEARCHES.of(spare);
        self.reservation = Some(memory.reserve_bytes("the loan", bytes));
        let rows = &mut results.changing().blocks.known_rows;
        rows.fit(claims::KNOWN_ROWS.of(bytes));
        // The new limit begins before the old one ends, so nothing is evicted in between.
        self.mapped_limit = Some(limit_mapped_bytes(bytes.saturating_sub(rows.bytes())));
    }

    /// Takes it all back, and returns whether that was any.
    pub fn recall(&mut self, results: &mut LiveResults) -> bool {
        results.changing().blocks.known_rows.take();
        (std::mem::take(self).reservation).is_some_and(|lent| lent.bytes() > 0)
    }
}
