//! The windows of a mapped file, and which of them count as resident.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};

/// The bytes in a window: the most that one page fault maps, where the page cache has large folios.
pub const WINDOW_BYTES: usize = 2 << 20;
/// The aligned stretch of addresses that the kernel maps around a fault.
const FAULT_AROUND_BYTES: usize = 64 << 10;
/// The state of a resident window. Any other state is a window's misses in this period.
const RESIDENT: u8 = u8::MAX;
/// The misses in one period that make a window worth evicting another for.
pub const MISSES_TO_ADMIT: u8 = 64;
/// A period has this many misses for each window of the file, so a window needs four times its share.
const PERIOD_PER_WINDOW: usize = 16;
const LEAST_PERIOD: usize = 1024;

/// The state of each window of one mapping.
pub struct Windows {
    /// The mapping's addresses.
    pub addresses: Range<usize>,
    states: Box<[AtomicU8]>,
    /// The number of windows that are not resident.
    absent: AtomicUsize,
    /// The misses of all its windows.
    misses: AtomicUsize,
}

impl Windows {
    /// The windows of these bytes, none of them resident.
    pub fn of(bytes: &[u8]) -> Windows {
        let address = bytes.as_ptr().expose_provenance();
        let count = bytes.len().div_ceil(WINDOW_BYTES);
        Windows {
            addresses: address..address + bytes.len(),
            states: (0..count).map(|_| AtomicU8::new(0)).collect(),
            absent: AtomicUsize::new(count),
            misses: AtomicUsize::new(0),
        }
    }

    /// The windows that hold a range of bytes.
    #[inline]
    pub fn holding(range: &Range<usize>) -> Range<usize> {
        range.start / WINDOW_BYTES..range.end.div_ceil(WINDOW_BYTES)
    }

    pub fn count(&self) -> usize {
        self.states.len()
    }

    /// The bytes in a window. The last may be short.
    pub fn bytes_in(&self, window: usize) -> u64 {
        (self.addresses.len() - window * WINDOW_BYTES).min(WINDOW_BYTES) as u64
    }

    #[inline]
    pub fn are_all_resident(&self) -> bool {
        self.absent.load(Relaxed) == 0
    }

    #[inline]
    pub fn is_resident(&self, window: usize) -> bool {
        self.states[window].load(Relaxed) == RESIDENT
    }

    /// Counts a read that found a window absent, and returns whether to admit it.
    ///
    /// Reads all over a large file must not evict the few windows that are hot, such as its directories.
    /// The last miss of a period is admitted too, which slowly replaces windows that are no longer read.
    pub fn count_miss(&self, window: usize) -> bool {
        let period = LEAST_PERIOD.max(PERIOD_PER_WINDOW * self.count());
        if (self.misses.fetch_add(1, Relaxed) + 1).is_multiple_of(period) {
            for state in &self.states {
                _ = state.fetch_update(Relaxed, Relaxed, |it| (it != RESIDENT).then_some(0));
            }
            return true;
        }
        let add_one = |misses: u8| (misses < MISSES_TO_ADMIT - 1).then(|| misses + 1);
        (self.states[window].fetch_update(Relaxed, Relaxed, add_one)).is_err()
    }

    /// Marks an absent window as resident.
    pub fn mark_resident(&self, window: usize) {
        self.states[window].store(RESIDENT, Relaxed);
        self.absent.fetch_sub(1, Relaxed);
    }

    /// Marks a resident window as absent.
    pub fn mark_absent(&self, window: usize) {
        self.states[window].store(0, Relaxed);
        self.absent.fetch_add(1, Relaxed);
    }

    /// Takes some windows' pages out of the resident set. They stay in the page cache.
    ///
    /// # Safety
    ///
    /// The addresses must still be a read-only, shared mapping of a file.
    #[allow(unsafe_code)]
    pub unsafe fn discard(&self, windows: Range<usize>) {
        // A fault near a window's end also maps some of the next, unless the mapping is aligned.
        let is_aligned = self.addresses.start.is_multiple_of(FAULT_AROUND_BYTES);
        let margin = if is_aligned { 0 } else { FAULT_AROUND_BYTES };
        let start = (windows.start * WINDOW_BYTES).saturating_sub(margin);
        let end = (windows.end * WINDOW_BYTES + margin).min(self.addresses.len());
        let address = std::ptr::with_exposed_provenance_mut(self.addresses.start + start);
        // SAFETY: the range lies in the mapping, whose bytes the next touch reads from the file
        // again, so borrowed slices stay valid. A failure only leaves the pages resident.
        unsafe { libc::madvise(address, end - start, libc::MADV_DONTNEED) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_all_over_a_large_file_seldom_admit_a_window_and_those_of_one_soon_do() {
        let bytes = vec![0; 100 * WINDOW_BYTES];
        let windows = Windows::of(&bytes);
        let admitted = (0..16_000).filter(|read| windows.count_miss(read % 100));
        assert_eq!(admitted.count(), 10);
        let first = (1..).find(|_| windows.count_miss(7));
        assert_eq!(first, Some(MISSES_TO_ADMIT));
    }
}
