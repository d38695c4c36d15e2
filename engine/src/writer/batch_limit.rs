//! The memory that a batch must fit in, and the refusal of one that does not.

use spinney_base::Result;
use spinney_formats::log::BatchSize;

use super::policy;
use crate::runtime::{Budget, claims};

#[derive(Clone, Copy)]
pub struct BatchLimit {
    pub budget: Budget,
    /// What the repair may need afterwards, which a refusal asks for too.
    pub repair_bytes: u64,
    /// Whether the store is parallel, has had times, or has keys or rules.
    pub has_extra_parts: bool,
}

impl BatchLimit {
    fn bytes_per_update(&self, size: BatchSize) -> u64 {
        if self.has_extra_parts || size.is_timed {
            policy::BYTES_PER_UPDATE + policy::BYTES_PER_EXTRA
        } else {
            policy::BYTES_PER_UPDATE
        }
    }

    fn bytes_for(&self, size: BatchSize, new_vertices: u64) -> u64 {
        size.updates as u64 * self.bytes_per_update(size)
            + policy::TEXT_COPIES * size.text_bytes as u64
            + new_vertices * policy::BYTES_PER_NEW_VERTEX
    }

    /// The memory of a batch that adds all the vertices that it could.
    pub fn most_bytes_for(&self, size: BatchSize) -> u64 {
        self.bytes_for(size, size.declared + 2 * size.sets as u64)
    }

    /// Refuses a batch that does not fit, given the vertices that it is known to add. The refusal
    /// allows for all that it could add.
    pub fn admit(&self, size: BatchSize, new_vertices: u64) -> Result<()> {
        if self.budget.fits(self.bytes_for(size, new_vertices)) {
            return Ok(());
        }
        let what = match size.declared {
            0 if size.is_timed => format!(
                "a batch of {} updates or more (a shorter <--every>, or else <--batch-size>, \
                 cuts a log into smaller ones)",
                size.updates
            ),
            0 => format!(
                "a batch of {} updates or more (<--batch-size> cuts a log into smaller ones)",
                size.updates
            ),
            declared => format!("the {declared} vertices that the log declares"),
        };
        let most = self.repair_bytes + self.most_bytes_for(size);
        Err(self.budget.refusal(most, what))
    }

    /// Whether a batch of so many updates is small enough to be read while another is applied.
    pub fn has_room_to_read_ahead(&self, updates: usize) -> bool {
        (updates as u64).saturating_mul(policy::BYTES_PER_UPDATE)
            < self.budget.grant(claims::READ_AHEAD)
    }

    /// How many edges a batch that has been admitted may also delete without naming them.
    pub fn room(&self, size: BatchSize, new_vertices: u64) -> u64 {
        self.budget.free_beside(self.bytes_for(size, new_vertices)) / self.bytes_per_update(size)
    }

    /// Refuses a batch that deletes more edges than that.
    pub fn admit_unnamed(&self, size: BatchSize, new_vertices: u64, edges: u64) -> Result<()> {
        if edges <= self.room(size, new_vertices) {
            return Ok(());
        }
        let what = format_args!("a batch whose removed vertices or window take {edges} edges away");
        let bytes = self.bytes_for(size, new_vertices) + edges * self.bytes_per_update(size);
        Err(self.budget.refusal(self.repair_bytes + bytes, what))
    }
}
