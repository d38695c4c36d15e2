//! The traits behind which every file operation lies, so that tests can put a faulty disk in place
//! of the real one.

use std::io;
use std::ops::Deref;
use std::os::fd::RawFd;
use std::path::Path;
use std::sync::Arc;

/// A file's bytes as memory.
pub type Mapping = Box<dyn Deref<Target = [u8]> + Send + Sync>;

/// A held lock, released when dropped.
pub type Lock = Box<dyn Send + Sync>;

/// How to open a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// An existing file, to read.
    Read,
    /// An existing file, to read and write.
    Write,
    /// A new, empty file in place of any old one.
    Create,
}

/// A file system.
pub trait Disk: Send + Sync {
    /// Opens a file.
    fn open(&self, path: &Path, access: Access) -> io::Result<Arc<dyn File>>;
    /// Makes a file in `folder` that has no name, and so vanishes with the process.
    fn scratch(&self, folder: &Path) -> io::Result<Arc<dyn File>>;
    /// Renames a file atomically, in place of any file at `to`.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    /// Removes a file.
    fn remove(&self, path: &Path) -> io::Result<()>;
    /// Makes a folder, which must not exist.
    fn create_folder(&self, path: &Path) -> io::Result<()>;
    /// Removes an empty folder.
    fn remove_folder(&self, path: &Path) -> io::Result<()>;
    /// The names in a folder.
    fn list(&self, path: &Path) -> io::Result<Vec<String>>;
    /// Makes a folder's entries durable.
    fn sync_folder(&self, path: &Path) -> io::Result<()>;
    /// Locks a folder against other lockers, or returns `None` at once if one holds it.
    fn lock(&self, path: &Path) -> io::Result<Option<Lock>>;

    /// Whether a file may have another name too: it has several hard links, or the path is a symbolic one.
    fn is_shared(&self, _path: &Path) -> io::Result<bool> {
        Ok(false)
    }
}

/// An open file.
pub trait File: Send + Sync {
    /// Reads some bytes; 0 means the end.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
    /// Writes some bytes.
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize>;
    /// The length.
    fn size(&self) -> io::Result<u64>;
    /// Cuts the file.
    fn truncate(&self, len: u64) -> io::Result<()>;
    /// Makes the bytes and the length durable.
    fn sync(&self) -> io::Result<()>;
    /// Maps the first `len` bytes, which must exist and never change.
    fn map(&self, len: u64) -> io::Result<Mapping>;

    /// Starts writing a range to the device, so that a later [`File::sync`] has less to wait for.
    fn start_sync(&self, _offset: u64, _len: u64) {}

    /// The descriptor, if the kernel may read this file directly.
    fn descriptor(&self) -> Option<RawFd> {
        None
    }

    /// Fills the buffer.
    fn read_exact(&self, mut buffer: &mut [u8], mut offset: u64) -> io::Result<()> {
        while !buffer.is_empty() {
            match self.read_at(buffer, offset) {
                Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
                Ok(count) => {
                    buffer = &mut buffer[count..];
                    offset += count as u64;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Writes every byte.
    fn write_all(&self, mut bytes: &[u8], mut offset: u64) -> io::Result<()> {
        while !bytes.is_empty() {
            match self.write_at(bytes, offset) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(count) => {
                    bytes = &bytes[count..];
                    offset += count as u64;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
