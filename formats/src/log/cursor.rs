//! Tracks how much of a log has been read, and hashes those bytes.

use std::hash::Hasher;

use spinney_base::Result;
use twox_hash::XxHash3_64;

use crate::input::Input;

/// How much of a log has been read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// The bytes, after decompression and decoding.
    pub offset: u64,
    /// Their hash.
    pub hash: u64,
}

/// How far reading has come in the file as it lies on disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReadProgress {
    /// The bytes read so far.
    pub bytes_read: u64,
    /// The file's size, if it has one.
    pub size: Option<u64>,
}

/// A stream, and the hash of all that has been taken from it.
pub struct HashingCursor {
    pub input: Input,
    /// `input.ahead[..at]` has been taken.
    pub at: usize,
    /// `input.ahead[..hashed]` is in the hash. It lags behind `at`, so that rows are hashed in bulk.
    hashed: usize,
    hasher: XxHash3_64,
    /// The number of bytes in the hash.
    offset: u64,
}

impl HashingCursor {
    /// A cursor that has taken the first `at` bytes.
    pub fn new(input: Input, at: usize) -> HashingCursor {
        HashingCursor {
            input,
            at,
            hashed: 0,
            hasher: XxHash3_64::new(),
            offset: 0,
        }
    }

    /// The buffered bytes that have not been taken.
    pub fn unread(&self) -> &[u8] {
        &self.input.ahead[self.at..]
    }

    /// Goes back to the start. Nothing may have been hashed yet.
    pub fn rewind(&mut self) {
        debug_assert_eq!(self.offset, 0);
        self.at = 0;
    }

    /// The position after what has been taken.
    pub fn position(&mut self) -> Position {
        self.hasher.write(&self.input.ahead[self.hashed..self.at]);
        self.offset += (self.at - self.hashed) as u64;
        self.hashed = self.at;
        Position {
            offset: self.offset,
            hash: self.hasher.finish(),
        }
    }

    /// Drops what has been taken, and reads more. Returns false at the end.
    pub fn refill(&mut self) -> Result<bool> {
        self.position();
        self.input.ahead.drain(..self.at);
        self.at = 0;
        self.hashed = 0;
        self.input.read_more()
    }

    pub fn progress(&self) -> ReadProgress {
        let mut bytes_read = self.input.file.bytes_read();
        // Buffered bytes are the file's own only if nothing was decompressed or transcoded.
        if self.input.plain_size().is_some() {
            bytes_read = bytes_read.saturating_sub(self.unread().len() as u64);
        }
        ReadProgress {
            bytes_read,
            size: self.input.file.size,
        }
    }
}
