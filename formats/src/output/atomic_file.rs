//! Puts an output file in place whole or not at all.

use std::fs::{File, Metadata, Permissions};
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use spinney_base::Result;
use spinney_base::error::IoContext;
use tempfile::TempPath;

use super::partial_file;

/// Writing to the device is started each time this much is new, so that the final sync is short.
#[cfg(target_os = "linux")]
const WRITEBACK_BYTES: u64 = 8 << 20;
/// A longer chain of symbolic links is a loop, as it is to Linux.
const MOST_LINKS: usize = 40;

/// A file being written beside its final path. It is removed if dropped before [`AtomicFile::finish`].
pub struct AtomicFile {
    file: File,
    /// The offsets that have been written, and whose way to the device has not been started.
    dirty: Range<u64>,
    /// `None` for a device or pipe, which is written directly.
    temporary: Option<TempPath>,
    path: PathBuf,
}

impl AtomicFile {
    /// Starts a file that will replace any at `path`.
    pub fn create(path: &Path) -> Result<AtomicFile> {
        let existing = path.metadata().ok();
        // A descriptor may stand for a file that the shell opened to append to.
        let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"]
            .iter()
            .any(|top| path.starts_with(top));
        if is_descriptor || existing.as_ref().is_some_and(|it| !it.is_file()) {
            let file = File::options().append(true).open(path);
            return Ok(AtomicFile {
                file: file.io_context("write", path)?,
                dirty: 0..0,
                temporary: None,
                path: path.into(),
            });
        }
        // Renaming onto a link would replace the link and leave its target as it was.
        let path = follow_links(path).io_context("write", path)?;
        let folder = path
            .parent()
            .filter(|folder| *folder != Path::new(""))
            .unwrap_or(Path::new("."));
        let permissions =
            (existing.as_ref()).map_or(Permissions::from_mode(0o666), Metadata::permissions);
        partial_file::remove_abandoned(folder);
        let made = partial_file::create(folder, permissions);
        // The cause is reduced to its kind, as it would name the temporary file.
        let (file, temporary) = made
            .map_err(|cause| io::Error::from(cause.kind()))
            .io_context("write", &path)?
            .into_parts();
        if let Some(existing) = existing {
            inherit_access(&file, &existing);
        }
        Ok(AtomicFile {
            file,
            dirty: 0..0,
            temporary: Some(temporary),
            path,
        })
    }

    /// Puts the file in place.
    pub fn finish(self) -> Result<()> {
        let Some(temporary) = self.temporary else {
            return Ok(());
        };
        self.file.sync_data().io_context("write", &self.path)?;
        temporary
            .persist(&self.path)
            .map_err(|failure| failure.error)
            .io_context("write", &self.path)
    }
}

/// The path that some symbolic links lead to, whether or not a file is there.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match path.read_link() {
            Ok(target) => path = path.parent().unwrap_or(&path).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(rustix::io::Errno::LOOP.into())
}

/// Gives a file the group, the owner and the mode of the one that it will replace, as far as this user
/// and the file system allow. The mode that it was made with has passed through the umask.
fn inherit_access(file: &File, replaced: &Metadata) {
    _ = fchown(file, None, Some(replaced.gid()));
    _ = file.set_permissions(replaced.permissions());
    _ = fchown(file, Some(replaced.uid()), None);
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes)?;
        self.dirty.end += count as u64;
        // On Linux this advice starts writing dirty pages, and leaves them cached. A failure shows again in
        // the final sync.
        #[cfg(target_os = "linux")]
        if let len @ WRITEBACK_BYTES.. = self.dirty.end - self.dirty.start {
            let advice = rustix::fs::Advice::DontNeed;
            _ = rustix::fs::fadvise(&self.file, self.dirty.start, len.try_into().ok(), advice);
            self.dirty.start = self.dirty.end;
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
