//! The pages of columns that a thread has lately copied out of their files.
//!
//! Under a cap most pages are not mapped, and reading one takes two system calls. An update reads the
//! same few pages many times over.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::Zeroable;
use spinney_base::Result;

use super::column_page::DirectoryEntry;
use crate::encoding::mix;

/// Enough for the updates that are prefetched together. A page has at most 4 KiB, and most have about one.
const SLOTS: usize = 1024;

/// One page of one open column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PageKey {
    /// From [`new_column_id`].
    pub column: u64,
    pub page: usize,
}

/// A number that no other open column has had.
pub fn new_column_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}

#[derive(Clone)]
struct Slot {
    key: Option<PageKey>,
    entry: DirectoryEntry,
    bytes: Vec<u8>,
}

thread_local! {
    static COPIED: RefCell<Vec<Slot>> = {
        let empty = Slot {
            key: None,
            entry: DirectoryEntry::zeroed(),
            bytes: Vec::new(),
        };
        RefCell::new(vec![empty; SLOTS])
    };
}

/// A value that was read from a file.
pub struct ReadValue {
    pub value: u64,
    /// The entry of its page, if that page was copied to the buffer.
    pub copied_page: Option<DirectoryEntry>,
}

/// The value at `index` in a page. Unless the page is at hand, `read` is given a buffer and finds the value.
pub fn value_in(
    key: PageKey,
    index: usize,
    read: impl FnOnce(&mut Vec<u8>) -> Result<ReadValue>,
) -> Result<u64> {
    COPIED.with_borrow_mut(|slots| {
        let slot = &mut slots[(mix(key.column) as usize).wrapping_add(key.page) % SLOTS];
        if slot.key == Some(key) {
            return Ok(slot.entry.unpack(&slot.bytes, index));
        }
        slot.key = None;
        let found = read(&mut slot.bytes)?;
        if let Some(entry) = found.copied_page {
            (slot.key, slot.entry) = (Some(key), entry);
        }
        Ok(found.value)
    })
}
