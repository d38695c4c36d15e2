//! Where a log lies, as a store records it.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

/// A log's two paths, with no symbolic link. The first lasts when the store moves, and the second when
/// the log moves with it.
pub struct LogPlace {
    pub path: Vec<u8>,
    /// From the store's folder.
    pub relative_path: Vec<u8>,
}

/// A path in the bytes that a store holds.
pub fn stored_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

impl LogPlace {
    /// `None` for a pipe, which cannot be read twice.
    pub fn of(log: &Path, store: &Path) -> Option<LogPlace> {
        if log == Path::new("-") || log.starts_with("/dev") && !log.starts_with("/dev/shm") {
            return None;
        }
        let log = log.canonicalize().ok().filter(|log| log.is_file())?;
        let store = store.canonicalize().unwrap_or_else(|_| store.into());
        let pairs = log.components().zip(store.components());
        let shared = pairs.take_while(|(own, others)| own == others).count();
        let up = store
            .components()
            .skip(shared)
            .map(|_| Component::ParentDir);
        let relative: PathBuf = up.chain(log.components().skip(shared)).collect();
        Some(LogPlace {
            path: log.into_os_string().into_encoded_bytes(),
            relative_path: relative.into_os_string().into_encoded_bytes(),
        })
    }

    /// The place of a file that is a copy of what lies at a URL, or `within` that.
    pub fn of_url(url: &str, within: &Path) -> LogPlace {
        let mut whole = PathBuf::from(url);
        whole.extend(within);
        let path = whole.into_os_string().into_encoded_bytes();
        LogPlace {
            relative_path: path.clone(),
            path,
        }
    }

    /// The part of its path below the last folder that also holds the store.
    pub fn tail(&self) -> PathBuf {
        let parts = stored_path(&self.relative_path).components();
        parts.filter(|&part| part != Component::ParentDir).collect()
    }
}
