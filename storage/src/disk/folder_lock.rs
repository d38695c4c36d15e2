//! The writer's lock on a store's folder, which is two locks.
//!
//! The folder itself is locked, because every release does that. A network file system keeps such a
//! lock to one host, and passes to its server only the lock on a file that is open for writing. So a
//! file in the folder is locked too. It is there only while it is held, or after a kill.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

/// The name of that file.
pub const LOCK_FILE: &str = "spinney.lock";

/// A locked file or folder. It unlocks explicitly: a child process forked meanwhile would keep a closed
/// file locked.
struct Locked(File);

impl Locked {
    /// `None` if someone else holds it.
    fn take(file: File) -> io::Result<Option<Locked>> {
        match file.try_lock() {
            Ok(()) => Ok(Some(Locked(file))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(cause)) => Err(cause),
        }
    }
}

impl Drop for Locked {
    fn drop(&mut self) {
        _ = self.0.unlock();
    }
}

/// Both locks, until it is dropped.
pub struct FolderLock {
    path: PathBuf,
    _file: Locked,
    _folder: Locked,
}

impl FolderLock {
    /// Locks a folder, or returns `None` at once if someone else holds it.
    pub fn take(folder: &Path) -> io::Result<Option<FolderLock>> {
        let Some(locked_folder) = Locked::take(File::open(folder)?)? else {
            return Ok(None);
        };
        let path = folder.join(LOCK_FILE);
        let file = lock_file(&path, locked_folder.0.metadata()?.ino())?;
        Ok(file.map(|file| FolderLock {
            path,
            _file: file,
            _folder: locked_folder,
        }))
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.path);
    }
}

/// Locks the file, and writes the inode number of its folder in it.
fn lock_file(path: &Path, folder_inode: u64) -> io::Result<Option<Locked>> {
    let owner = folder_inode.to_le_bytes();
    loop {
        let mut options = File::options();
        let file = options.read(true).write(true).create(true).open(path)?;
        let opened = file.metadata()?;
        // A copy of the store by hard links has a link to the original's lock, which is not its own.
        let mut stated = [0; 8];
        if opened.nlink() > 1 && file.read_exact_at(&mut stated, 0).is_ok() && stated != owner {
            fs::remove_file(path)?;
            continue;
        }
        let Some(locked) = Locked::take(file)? else {
            return Ok(None);
        };
        // The last holder may have removed the file since it was opened here.
        match fs::metadata(path) {
            Ok(named) if named.ino() == opened.ino() => {
                // On a full disk the lock holds without it.
                _ = locked.0.write_all_at(&owner, 0);
                return Ok(Some(locked));
            }
            Err(cause) if cause.kind() != ErrorKind::NotFound => return Err(cause),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lock_on_the_file_alone_keeps_a_writer_out() {
        let place = tempfile::tempdir().unwrap();
        let path = place.path().join(LOCK_FILE);
        // All that a writer on another host shows.
        let remote = lock_file(&path, place.path().metadata().unwrap().ino()).unwrap();
        assert!(FolderLock::take(place.path()).unwrap().is_none());
        drop(remote);
        let lock = FolderLock::take(place.path()).unwrap();
        assert!(lock.is_some() && Locked::take(File::open(&path).unwrap()).unwrap().is_none());
        drop(lock);
        assert!(!path.exists());
    }

    #[test]
    fn a_link_to_a_held_lock_keeps_no_writer_out_of_the_copy() {
        let [original, copy] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let _held = FolderLock::take(original.path()).unwrap().unwrap();
        fs::hard_link(original.path().join(LOCK_FILE), copy.path().join(LOCK_FILE)).unwrap();
        assert!(FolderLock::take(copy.path()).unwrap().is_some());
        assert!(original.path().join(LOCK_FILE).exists());
    }
}
