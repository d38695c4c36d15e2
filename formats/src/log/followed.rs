//! Reads a file as it grows, and refuses one that changes in any other way.

use std::fs::Metadata;
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use spinney_base::{Error, Result};

use crate::input::{BoxedReader, Input, InputFile};

/// The last bytes read, which the file must still have after each read. A change before them that
/// moves nothing cannot garble a line, and the next run finds it by the hash of the position.
const WATCHED_BYTES: usize = 1 << 20;

/// The stream of a file, from its start.
struct Followed {
    stream: BoxedReader,
    file: Arc<InputFile>,
    path: PathBuf,
    refusal: Error,
    /// The number of bytes read, and the last of them.
    len: u64,
    watched: Vec<u8>,
    /// The file's time when they were last compared.
    modified: Option<SystemTime>,
}

/// Makes the reads of a plain file fail once it is cut, rewritten or replaced. Nothing may have been
/// taken from the stream yet.
pub fn watch(input: &mut Input, path: &Path) -> Result<()> {
    let file = input.file.clone();
    let refusal = input.refuse(
        "it was cut, rewritten, moved or replaced while it was followed; \
         pass <--again> to apply the new file from the top",
    );
    let ahead = input.ahead.len();
    input.wrap(|stream| {
        Ok(Box::new(Followed {
            stream,
            file,
            path: path.to_owned(),
            refusal,
            len: 0,
            watched: Vec::new(),
            modified: None,
        }))
    })?;
    input.fill(ahead)
}

impl Followed {
    fn has_watched_bytes(&self) -> io::Result<bool> {
        let mut found = vec![0; self.watched.len()];
        let start = self.len - found.len() as u64;
        match self.file.handle()?.read_exact_at(&mut found, start) {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Ok(false),
            outcome => outcome.map(|()| found == self.watched),
        }
    }

    /// Whether a file that had nothing more to read may still be waited for.
    fn may_grow(&mut self, open: &Metadata) -> io::Result<bool> {
        let is_at_path = (self.path.metadata())
            .is_ok_and(|named| named.dev() == open.dev() && named.ino() == open.ino());
        let modified = open.modified().ok();
        let is_untouched = std::mem::replace(&mut self.modified, modified) == modified;
        Ok(
            (open.len() > self.len || open.len() == self.len && is_at_path)
                && (is_untouched || self.has_watched_bytes()?),
        )
    }
}

impl Read for Followed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // The check comes after the read, so that it covers whatever the read saw.
        let count = self.stream.read(buffer)?;
        let is_intact = match count {
            0 => self.may_grow(&self.file.handle()?.metadata()?)?,
            _ => self.has_watched_bytes()?,
        };
        if !is_intact {
            return Err(io::Error::other(self.refusal.clone()));
        }
        self.len += count as u64;
        self.watched.extend_from_slice(&buffer[..count]);
        self.watched
            .drain(..self.watched.len().saturating_sub(WATCHED_BYTES));
        Ok(count)
    }
}
