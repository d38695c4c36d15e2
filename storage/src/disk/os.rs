//! The operating system's implementation of [`Disk`] and [`File`].
#![allow(unsafe_code)]

use std::fs::{self, OpenOptions};
use std::io;
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::sync::Arc;

use super::folder_lock::FolderLock;
use super::traits::{Access, Disk, File, Lock, Mapping};

/// The operating system's file system.
pub struct OsDisk {
    syncs: bool,
}

impl OsDisk {
    /// For stores.
    pub const DURABLE: OsDisk = OsDisk { syncs: true };
    /// For files that die with the process, and so are never synced.
    pub const VOLATILE: OsDisk = OsDisk { syncs: false };
}

/// An open file of an [`OsDisk`].
struct OsFile {
    file: fs::File,
    syncs: bool,
}

impl Disk for OsDisk {
    fn open(&self, path: &Path, access: Access) -> io::Result<Arc<dyn File>> {
        let write = access != Access::Read;
        let create = access == Access::Create;
        let file = OpenOptions::new()
            .read(true)
            .write(write)
            .create(create)
            .truncate(create)
            .open(path)?;
        Ok(Arc::new(OsFile {
            file,
            syncs: self.syncs,
        }))
    }

    fn scratch(&self, folder: &Path) -> io::Result<Arc<dyn File>> {
        Ok(Arc::new(OsFile {
            file: tempfile::tempfile_in(folder)?,
            syncs: false,
        }))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        fs::create_dir(path)
    }

    fn remove_folder(&self, path: &Path) -> io::Result<()> {
        fs::remove_dir(path)
    }

    fn list(&self, path: &Path) -> io::Result<Vec<String>> {
        fs::read_dir(path)?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
            .collect()
    }

    fn sync_folder(&self, path: &Path) -> io::Result<()> {
        if !self.syncs {
            return Ok(());
        }
        match fs::File::open(path) {
            // Only who may list a folder can open it, but anyone can sync everything.
            Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
                // SAFETY: the call takes no pointer.
                unsafe { libc::sync() };
                Ok(())
            }
            opened => opened?.sync_all(),
        }
    }

    fn lock(&self, path: &Path) -> io::Result<Option<Lock>> {
        Ok(FolderLock::take(path)?.map(|lock| Box::new(lock) as Lock))
    }

    fn is_shared(&self, path: &Path) -> io::Result<bool> {
        let metadata = fs::symlink_metadata(path)?;
        Ok(metadata.is_symlink() || metadata.nlink() > 1)
    }
}

impl File for OsFile {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.file.read_at(buffer, offset)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        self.file.write_at(bytes, offset)
    }

    fn size(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    fn truncate(&self, len: u64) -> io::Result<()> {
        self.file.set_len(len)
    }

    fn sync(&self) -> io::Result<()> {
        if self.syncs {
            self.file.sync_data()
        } else {
            Ok(())
        }
    }

    fn map(&self, len: u64) -> io::Result<Mapping> {
        // SAFETY: callers have checked that the file is this long, and Spinney never rewrites or cuts
        // bytes that it has published. Another program that does so is outside what we can defend.
        Ok(Box::new(unsafe {
            memmap2::MmapOptions::new()
                .len(len as usize)
                .map(&self.file)
        }?))
    }

    #[cfg(target_os = "linux")]
    fn start_sync(&self, offset: u64, len: u64) {
        if !self.syncs {
            return;
        }
        // SAFETY: the call takes no pointer. A failure shows again in the `sync` that follows.
        unsafe {
            libc::sync_file_range(
                self.file.as_raw_fd(),
                offset as _,
                len as _,
                libc::SYNC_FILE_RANGE_WRITE,
            )
        };
    }

    fn descriptor(&self) -> Option<RawFd> {
        Some(self.file.as_raw_fd())
    }
}
