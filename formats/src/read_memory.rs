//! The memory that readers may hold beyond their chunks, such as a decompressor's window.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use spinney_base::{Error, ErrorKind, error};

/// An allowance that all open readers share.
pub struct ReadMemory {
    limit: u64,
    held: AtomicU64,
    cap_for: fn(u64) -> u64,
}

impl ReadMemory {
    /// Allows `limit` bytes. `cap_for` gives the memory cap under which a larger limit would hold.
    pub fn new(limit: u64, cap_for: fn(u64) -> u64) -> Arc<ReadMemory> {
        Arc::new(ReadMemory {
            limit,
            held: AtomicU64::new(0),
            cap_for,
        })
    }

    /// The bytes that readers hold now.
    pub fn held(&self) -> u64 {
        self.held.load(Relaxed)
    }

    /// Starts an empty reservation for the reader of `file`.
    pub(crate) fn reserve(self: &Arc<Self>, file: &str) -> Reservation {
        Reservation {
            memory: self.clone(),
            file: file.into(),
            bytes: 0,
        }
    }
}

/// One holder's part of a [`ReadMemory`], which is given back when it is dropped.
pub struct Reservation {
    memory: Arc<ReadMemory>,
    file: String,
    bytes: u64,
}

impl Reservation {
    /// Holds `bytes` in all, if they fit.
    #[must_use]
    pub fn resize(&mut self, bytes: u64) -> bool {
        if bytes > self.bytes && self.with_others(bytes) > self.memory.limit {
            return false;
        }
        self.memory.held.fetch_add(bytes, Relaxed);
        self.memory.held.fetch_sub(self.bytes, Relaxed);
        self.bytes = bytes;
        true
    }

    /// Gives back all that it holds.
    pub fn release(&mut self) {
        let bytes = std::mem::take(&mut self.bytes);
        self.memory.held.fetch_sub(bytes, Relaxed);
    }

    /// The error that names a cap under which it could hold `bytes`, or else `other_way`.
    pub fn refusal(&self, bytes: u64, what: impl Display, other_way: &str) -> Error {
        let file = &self.file;
        let cap = (self.memory.cap_for)(self.with_others(bytes)).div_ceil(1 << 20);
        error::new(
            ErrorKind::Memory,
            format_args!(
                "{file}: the memory is too little for {what}; \
                 pass <--memory {cap}M> or more, or {other_way}"
            ),
        )
    }

    fn with_others(&self, bytes: u64) -> u64 {
        (self.memory.held() - self.bytes).saturating_add(bytes)
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.release();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reservations_share_the_limit_until_they_are_dropped() {
        let memory = ReadMemory::new(10, |bytes| bytes << 20);
        let mut first = memory.reserve("a");
        let mut second = memory.reserve("b");
        assert!(first.resize(6));
        assert!(!second.resize(5));
        let said = second.refusal(5, "this", "that").to_string();
        assert!(said.contains(".memory(11 << 20)"), "{said}");
        drop(first);
        assert!(second.resize(10));
    }
}
