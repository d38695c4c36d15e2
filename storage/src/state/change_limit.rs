//! The bound on the memory that a column's changes may take.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::folder::Folder;
use crate::scratch::Scratch;

/// How much one column may hold in memory, and where the rest goes.
#[derive(Clone)]
pub struct ChangeLimit {
    /// The bytes for one column's changed cells and page table.
    pub bytes: usize,
    /// More bytes, which go to the columns that first need them. Some take many times the writes of others.
    pub shared_bytes: Arc<AtomicUsize>,
    /// Where a column rewrites itself once its changes pass the limit.
    pub folder: Arc<Folder>,
    /// The memory for that.
    pub scratch: Scratch,
}

impl ChangeLimit {
    /// The longest dirty list, in a column that does not fit whole. It lasts for one batch, whose own memory
    /// allows for the usual number of writes.
    pub(super) fn dirty_bytes(&self) -> usize {
        self.bytes / 2
    }
}

/// The memory of one column's changed cells. What it takes of the shared bytes goes back when it is dropped.
pub struct Claim {
    own: usize,
    borrowed: usize,
    shared: Arc<AtomicUsize>,
}

impl Claim {
    pub fn new(limit: &ChangeLimit) -> Claim {
        Claim {
            own: limit.bytes,
            borrowed: 0,
            shared: limit.shared_bytes.clone(),
        }
    }

    /// Grows to so many bytes, if it can.
    #[inline]
    pub fn cover(&mut self, bytes: usize) -> bool {
        let lacking = bytes.saturating_sub(self.own + self.borrowed);
        if lacking == 0 {
            return true;
        }
        let more = lacking.max(self.own / 8);
        let take = |left: usize| left.checked_sub(more);
        let is_granted = self.shared.fetch_update(Relaxed, Relaxed, take).is_ok();
        self.borrowed += if is_granted { more } else { 0 };
        is_granted
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.shared.fetch_add(self.borrowed, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_borrows_what_no_other_has_and_gives_it_back() {
        let shared = Arc::new(AtomicUsize::new(100));
        let claim = || Claim {
            own: 16,
            borrowed: 0,
            shared: shared.clone(),
        };
        let (mut first, mut second) = (claim(), claim());
        assert!(first.cover(96) && second.cover(36));
        assert!(!second.cover(37) && second.cover(36));
        drop(first);
        assert!(second.cover(116) && !second.cover(117));
    }
}
