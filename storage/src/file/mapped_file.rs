//! A mapped file whose resident windows count against the allowance.
//!
//! Whoever reads the mapping says so first, by [`MappedFile::get`] or [`MappedFile::try_get`].
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::Arc;

use super::residency::{RESIDENCY, Residency};
use super::windows::{WINDOW_BYTES, Windows};
use crate::disk::{File, Mapping};

/// Shorter files are not tracked.
const LEAST_TRACKED_BYTES: usize = 256 << 10;
/// A scan releases what it has passed if its file is more than one part in this many of the allowance.
const SCANNED_FILE_SHARE: u64 = 4;

/// A file's bytes as memory.
pub struct MappedFile {
    /// The mapping's bytes, to spare hot reads a dynamic call.
    bytes: &'static [u8],
    /// All resident, for good, if the file is not tracked.
    windows: Arc<Windows>,
    /// The account that tracks it, if one does.
    residency: Option<&'static Residency>,
    _mapping: Mapping,
}

impl MappedFile {
    /// Maps the first `len` bytes of a file, which must exist and never change.
    pub fn open(file: &dyn File, len: u64) -> std::io::Result<MappedFile> {
        MappedFile::open_in(file, len, &RESIDENCY)
    }

    fn open_in(
        file: &dyn File,
        len: u64,
        residency: &'static Residency,
    ) -> std::io::Result<MappedFile> {
        let mut mapped = MappedFile::untracked(file.map(len)?);
        if file.descriptor().is_some() && mapped.len() >= LEAST_TRACKED_BYTES {
            mapped.windows = Arc::new(Windows::of(mapped.bytes));
            mapped.residency = Some(residency);
            // SAFETY: a file with a descriptor is the operating system's, which maps it read-only and
            // shared. `drop` forgets it before the mapping goes.
            unsafe { residency.track(&mapped.windows) };
        }
        Ok(mapped)
    }

    /// Bytes that count against no allowance, and so may be any memory.
    pub fn untracked(mapping: Mapping) -> MappedFile {
        // SAFETY: the bytes belong to `mapping`, which is boxed, never changed, and dropped with
        // `self`; they are handed out only for as long as `self` is borrowed.
        let bytes = unsafe { std::slice::from_raw_parts(mapping.as_ptr(), mapping.len()) };
        let windows = Windows::of(bytes);
        for window in 0..windows.count() {
            windows.mark_resident(window);
        }
        MappedFile {
            bytes,
            windows: Arc::new(windows),
            residency: None,
            _mapping: mapping,
        }
    }

    /// The number of bytes.
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// All the bytes, if they all count as resident.
    #[inline]
    pub fn whole(&self) -> Option<&[u8]> {
        self.windows.are_all_resident().then_some(self.bytes)
    }

    /// All the bytes, of which only a range may be read, if that counts as resident.
    #[inline]
    pub fn with_resident(&self, range: Range<usize>) -> Option<&[u8]> {
        (range.end <= self.len() && self.is_resident(&range)).then_some(self.bytes)
    }

    /// Some bytes, or `None` if they pass the end. Their windows are admitted.
    #[inline]
    pub fn get(&self, range: Range<usize>) -> Option<&[u8]> {
        let bytes = self.bytes.get(range.clone())?;
        if !self.is_resident(&range)
            && let Some(residency) = self.residency
        {
            residency.admit(&self.windows, Windows::holding(&range));
        }
        Some(bytes)
    }

    /// [`MappedFile::get`] for a random read. It also gives `None` if the bytes are better copied
    /// out of the file: their window is absent, has had few misses, and would evict another.
    #[inline]
    pub fn try_get(&self, range: Range<usize>) -> Option<&[u8]> {
        let bytes = self.bytes.get(range.clone())?;
        (self.is_resident(&range) || self.miss(&range)).then_some(bytes)
    }

    #[inline]
    fn is_resident(&self, range: &Range<usize>) -> bool {
        self.windows.are_all_resident()
            || Windows::holding(range).all(|window| self.windows.is_resident(window))
    }

    /// Counts a miss, and returns whether the range was admitted.
    #[cold]
    fn miss(&self, range: &Range<usize>) -> bool {
        let Some(residency) = self.residency else {
            return true;
        };
        let windows = Windows::holding(range);
        let is_wanted = |window: usize| {
            self.windows.is_resident(window)
                || self.windows.bytes_in(window) <= residency.free_bytes()
                || self.windows.count_miss(window)
        };
        let is_admitted = windows.clone().all(is_wanted);
        if is_admitted {
            residency.admit(&self.windows, windows);
        }
        is_admitted
    }

    /// Some bytes whose windows are not admitted: the reader passes them to [`admit_bytes`] piece by
    /// piece, or to [`MappedFile::release`] afterwards.
    pub fn get_unadmitted(&self, range: Range<usize>) -> Option<&[u8]> {
        self.bytes.get(range)
    }

    /// Evicts the windows whose ends a scan has passed, unless the allowance is roomy.
    pub fn release(&self, passed: Range<usize>) {
        let windows = passed.start / WINDOW_BYTES..passed.end.min(self.len()) / WINDOW_BYTES;
        if let Some(residency) = self.residency
            && !windows.is_empty()
            && self.len() as u64 > residency.allowance() / SCANNED_FILE_SHARE
        {
            residency.release(&self.windows, windows);
        }
    }
}

impl Drop for MappedFile {
    fn drop(&mut self) {
        if let Some(residency) = self.residency {
            residency.forget(&self.windows);
        }
    }
}

/// Admits the windows of some bytes that are about to be read, if they lie in a mapped file. It takes
/// a lock, so it is for large pieces.
pub fn admit_bytes(bytes: &[u8]) {
    RESIDENCY.admit_bytes(bytes);
}

#[cfg(test)]
pub mod tests {
    use super::super::windows::MISSES_TO_ADMIT;
    use super::*;
    use crate::disk::{Disk, OsDisk};

    const WINDOW: u64 = WINDOW_BYTES as u64;

    /// An account of a test's own.
    pub fn limited_to(bytes: u64) -> &'static Residency {
        let residency = Box::leak(Box::new(Residency::new()));
        residency.add_limit(bytes);
        residency
    }

    /// A mapping, of any length, that has no allowance to speak of, so that most reads are copied.
    pub fn starved(file: &dyn File) -> MappedFile {
        let mut mapped = MappedFile::untracked(file.map(file.size().unwrap()).unwrap());
        let residency = limited_to(0);
        mapped.windows = Arc::new(Windows::of(mapped.bytes));
        mapped.residency = Some(residency);
        // SAFETY: tests pass files of the operating system's, and `drop` forgets the mapping.
        unsafe { residency.track(&mapped.windows) };
        mapped
    }

    /// Eight windows, each filled with its number.
    fn eight_windows(residency: &'static Residency) -> MappedFile {
        let file = OsDisk::VOLATILE.scratch(&std::env::temp_dir()).unwrap();
        for window in 0..8 {
            let bytes = vec![window; WINDOW_BYTES];
            file.write_all(&bytes, u64::from(window) * WINDOW).unwrap();
        }
        MappedFile::open_in(&*file, 8 * WINDOW, residency).unwrap()
    }

    fn first_byte(window: usize) -> Range<usize> {
        window * WINDOW_BYTES..window * WINDOW_BYTES + 1
    }

    fn resident_windows(file: &MappedFile) -> Vec<usize> {
        (0..8).filter(|&i| file.windows.is_resident(i)).collect()
    }

    #[test]
    fn the_oldest_window_makes_room_and_a_dropped_file_frees_its_own() {
        let residency = limited_to(2 * WINDOW);
        let file = eight_windows(residency);
        let held = file.get(first_byte(1)).unwrap();
        file.get(first_byte(5)).unwrap();
        file.get(first_byte(3)).unwrap();
        assert_eq!(resident_windows(&file), [3, 5]);
        assert_eq!(held, [1]);

        file.release(0..4 * WINDOW_BYTES + 9);
        assert_eq!(resident_windows(&file), [5]);
        residency.admit_bytes(file.get_unadmitted(first_byte(7)).unwrap());
        assert_eq!(resident_windows(&file), [5, 7]);
        drop(file);
        assert_eq!(residency.free_bytes(), 2 * WINDOW);
    }

    #[test]
    fn a_random_read_evicts_only_after_many_misses() {
        let file = eight_windows(limited_to(WINDOW));
        assert!(file.try_get(first_byte(0)).is_some());
        for _ in 1..MISSES_TO_ADMIT {
            assert!(file.try_get(first_byte(2)).is_none());
        }
        assert_eq!(file.try_get(first_byte(2)).unwrap(), [2]);
        assert_eq!(resident_windows(&file), [2]);
    }

    #[test]
    fn limits_add_up_and_a_smaller_allowance_evicts_at_once() {
        let residency = limited_to(WINDOW);
        residency.add_limit(99 * WINDOW);
        assert_eq!(residency.allowance(), 100 * WINDOW);
        let file = eight_windows(residency);
        file.get(first_byte(0)).unwrap();
        assert!(file.whole().is_some());

        residency.remove_limit(99 * WINDOW);
        assert_eq!(resident_windows(&file), [7]);
        residency.remove_limit(WINDOW);
        assert_eq!(residency.allowance(), u64::MAX);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn the_kernel_keeps_no_more_resident_than_the_allowance() {
        let file = eight_windows(limited_to(2 * WINDOW));
        for at in (0..file.len()).step_by(4096) {
            assert_eq!(file.get(at..at + 1).unwrap(), [(at / WINDOW_BYTES) as u8]);
        }
        let maps = std::fs::read_to_string("/proc/self/smaps").unwrap();
        let start = format!("{:x}-", file.windows.addresses.start);
        let mut lines = maps.lines().skip_while(|line| !line.starts_with(&start));
        let resident = lines.find_map(|line| line.strip_prefix("Rss:")).unwrap();
        let kilobytes: u64 = resident.trim_end_matches("kB").trim().parse().unwrap();
        assert!(kilobytes << 10 <= 2 * WINDOW + (128 << 10), "{kilobytes}");
    }
}
