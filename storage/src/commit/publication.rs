//! Tells whether a manifest is still the published one, for the price of one `stat`.

use std::fs::{File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use spinney_base::Result;
use spinney_base::error::IoContext;

use crate::folder::{Folder, MANIFEST};

/// The manifest that was published at some moment. Each commit puts a new file in its place.
pub struct Publication {
    path: PathBuf,
    identity: [u64; 2],
    /// While it is open, no later file can get its identity.
    _file: File,
}

fn identity(metadata: Metadata) -> [u64; 2] {
    [metadata.dev(), metadata.ino()]
}

impl Publication {
    /// The one that is published now.
    pub fn current(folder: &Folder) -> Result<Publication> {
        let path = folder.path().join(MANIFEST);
        let file = File::open(&path).io_context("open", &path)?;
        Ok(Publication {
            identity: identity(file.metadata().io_context("read", &path)?),
            path,
            _file: file,
        })
    }

    /// False once anything has been committed, tagged or compacted since.
    pub fn is_current(&self) -> bool {
        (self.path.metadata()).is_ok_and(|metadata| identity(metadata) == self.identity)
    }
}
