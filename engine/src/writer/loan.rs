//! Lends out the memory that batches are not using.
//!
//! The writer's budget allows for the largest batch and for finding the forest again, and most batches need
//! little of that. Meanwhile more of the mapped files may be resident in it, since a read of a mapping costs
//! a tenth of a system call, and the blocks' searches keep rows in it.

use spinney_formats::log::BatchSize;
use spinney_storage::{MappedLimit, limit_mapped_bytes};

use super::batch_limit::BatchLimit;
use super::live_results::LiveResults;
use super::policy;

/// What is lent. The writer's budget lacks it.
#[derive(Default)]
pub struct Loan {
    bytes: u64,
    mapped_limit: Option<MappedLimit>,
}

impl Loan {
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Lends what a batch of this size and any repair of it will not need, in place of what was lent.
    pub fn renew(&mut self, size: BatchSize, limit: BatchLimit, results: &mut LiveResults) {
        let budget = limit.budget;
        let kept = (results.fallback_bytes(budget)).max(budget.free() / policy::KEPT_SHARE);
        let spare = budget.less(kept + limit.most_bytes_for(size)).free();
        self.bytes = spare - spare / policy::SEARCH_SHARE;
        let rows = &mut results.changing().blocks.known_rows;
        rows.fit((self.bytes / policy::KNOWN_ROWS_SHARE).min(policy::MOST_KNOWN_ROWS_BYTES));
        // The new limit begins before the old one ends, so nothing is evicted in between.
        self.mapped_limit = Some(limit_mapped_bytes(self.bytes.saturating_sub(rows.bytes())));
    }

    /// Takes it all back, and returns whether that was any.
    pub fn recall(&mut self, results: &mut LiveResults) -> bool {
        results.changing().blocks.known_rows.take();
        std::mem::take(self).bytes > 0
    }
}
