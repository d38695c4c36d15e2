//! An open file or pipe, which counts the bytes read and can be cancelled while it waits.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::context::CancelCheck;

/// How long a silent pipe is waited for between checks for cancellation.
const WAIT_NANOSECONDS: i64 = 100_000_000;

/// A file or pipe, and how much of it has been read.
pub struct InputFile {
    /// `None` for bytes in memory.
    handle: Option<File>,
    /// The length, if it is a regular file.
    pub size: Option<u64>,
    bytes_read: AtomicU64,
}

impl InputFile {
    pub fn new(handle: File) -> InputFile {
        let size = match handle.metadata() {
            Ok(metadata) if metadata.is_file() => Some(metadata.len()),
            _ => None,
        };
        // A longer pipe only saves switches, so this may fail.
        #[cfg(target_os = "linux")]
        if size.is_none() {
            _ = rustix::pipe::fcntl_setpipe_size(&handle, 1 << 20);
        }
        InputFile {
            handle: Some(handle),
            size,
            bytes_read: 0.into(),
        }
    }

    /// What stands for a file whose bytes are all in memory, and are read from there.
    pub fn in_memory(size: usize) -> InputFile {
        InputFile {
            handle: None,
            size: Some(size as u64),
            bytes_read: (size as u64).into(),
        }
    }

    pub fn handle(&self) -> io::Result<&File> {
        (self.handle.as_ref()).ok_or(io::ErrorKind::Unsupported.into())
    }

    /// The bytes read so far, before any decompression.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    /// Counts bytes that were read through `handle`.
    pub fn add_bytes_read(&self, count: usize) {
        self.bytes_read.fetch_add(count as u64, Relaxed);
    }

    /// Whether a read would return at once.
    pub fn is_ready(&self) -> bool {
        self.is_ready_within(0)
    }

    fn is_ready_within(&self, nanoseconds: i64) -> bool {
        let wait = Timespec {
            tv_sec: 0,
            tv_nsec: nanoseconds,
        };
        self.handle.as_ref().is_none_or(|handle| {
            poll(&mut [PollFd::new(handle, PollFlags::IN)], Some(&wait))
                .is_ok_and(|ready| ready > 0)
        })
    }
}

/// Reads a file from front to back. Every read checks for cancellation, since some formats go
/// through much of a file before they yield a row.
pub struct CancellableReader {
    pub file: Arc<InputFile>,
    pub check_cancel: CancelCheck,
}

impl Read for CancellableReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.check_cancel)().map_err(io::Error::other)?;
        while self.file.size.is_none() && !self.file.is_ready_within(WAIT_NANOSECONDS) {
            (self.check_cancel)().map_err(io::Error::other)?;
        }
        let handle = self.file.handle()?;
        let count = rustix::io::retry_on_intr(|| rustix::io::read(handle, &mut *buffer))?;
        self.file.add_bytes_read(count);
        Ok(count)
    }
}

/// All that lies before the new position counts as read.
impl Seek for CancellableReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = self.file.handle()?.seek(to)?;
        self.file.bytes_read.store(position, Relaxed);
        Ok(position)
    }
}
