//! Creating a store, all or nothing: a failure leaves nothing behind, and a crash leaves a folder that
//! the next attempt recognises and takes over.

use std::collections::HashSet;
use std::io;
use std::path::Path;

use spinney_base::error::IoContext;
use spinney_base::{ErrorKind, Result, error};

use super::publish::publish;
use crate::disk::{LOCK_FILE, Lock};
use crate::folder::{Folder, MANIFEST, UNFINISHED, is_discardable};
use crate::metadata::Manifest;

/// A store that is being made. It removes itself when dropped, unless it has been finished.
pub struct NewStore<'a> {
    folder: &'a Folder,
    made_folder: bool,
    finished: bool,
    /// `None` once the store is removed.
    lock: Option<Lock>,
}

impl<'a> NewStore<'a> {
    /// Takes the path for a new store. It must be free, an empty folder, or what a killed ingest left.
    pub fn begin(folder: &'a Folder) -> Result<NewStore<'a>> {
        // The path may well be the user's data, given in the store's place.
        let way_out = "give a new path for the store first, and any graph files after it";
        NewStore::begin_or_advise(folder, way_out)
    }

    /// [`NewStore::begin`], with the advice for a path that holds something else.
    pub(super) fn begin_or_advise(folder: &'a Folder, way_out: &str) -> Result<NewStore<'a>> {
        let path = folder.path();
        let made_folder = match folder.disk().create_folder(path) {
            Ok(()) => true,
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => false,
            Err(cause) => return Err(cause).io_context("create", path),
        };
        // Taking the lock makes a file, which a folder of the user's must not get.
        require_vacant(folder, way_out)?;
        let lock = folder.lock()?;
        require_vacant(folder, way_out)?;
        let store = NewStore {
            folder,
            made_folder,
            finished: false,
            lock: Some(lock),
        };
        folder.create(UNFINISHED)?;
        folder.sync_entries()?;
        store.remove_all_but_marker()?;
        Ok(store)
    }

    /// Publishes the first manifest.
    pub fn finish(self, manifest: &mut Manifest) -> Result<()> {
        publish(self.folder, manifest)?;
        self.keep(manifest)
    }

    /// Makes the folder itself durable, once its manifest is published.
    pub(super) fn keep(mut self, manifest: &Manifest) -> Result<()> {
        let folder = self.folder;
        let parent = match folder.path().parent() {
            Some(parent) if parent != Path::new("") => parent,
            _ => Path::new("."),
        };
        folder
            .disk()
            .sync_folder(parent)
            .io_context("sync", parent)?;
        self.finished = true;
        // The store is made; a marker that stays is removed by its first writer.
        _ = folder.remove_all_but(&manifest.file_names());
        Ok(())
    }

    fn remove_all_but_marker(&self) -> Result<()> {
        self.folder
            .remove_all_but(&HashSet::from([UNFINISHED.to_owned()]))
    }

    /// Removes the store, stopping at the first failure. The marker goes last, so that whatever cannot
    /// be removed is still recognised as abandoned.
    fn remove(&mut self) -> Result<()> {
        let folder = self.folder;
        let manifest = folder.path().join(MANIFEST);
        match folder.disk().remove(&manifest) {
            Ok(()) => folder.sync_entries()?,
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            Err(cause) => return Err(cause).io_context("remove", &manifest),
        }
        self.remove_all_but_marker()?;
        folder.sync_entries()?;
        folder.remove_all_but(&HashSet::new())?;
        self.lock = None;
        if self.made_folder {
            folder
                .disk()
                .remove_folder(folder.path())
                .io_context("remove", folder.path())?;
        }
        Ok(())
    }
}

impl Drop for NewStore<'_> {
    fn drop(&mut self) {
        if !self.finished {
            // The error that brought us here is the one worth reporting.
            _ = self.remove();
        }
    }
}

/// Fails unless the folder is empty or holds only an unfinished store.
fn require_vacant(folder: &Folder, way_out: &str) -> Result<()> {
    let path = folder.path();
    let refuse = |cause: String| {
        let message = format!("{} already exists{cause}", path.display());
        Err(error::new(ErrorKind::Exists, message))
    };
    let mut names = match folder.disk().list(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotADirectory => {
            return refuse(format!(" and is a file; {way_out}"));
        }
        outcome => outcome.io_context("list", path)?,
    };
    // A new volume comes with `lost+found`.
    names.retain(|name| name != LOCK_FILE && name != "lost+found");
    let abandoned = names.iter().any(|name| name == UNFINISHED)
        && names.iter().all(|name| is_discardable(name));
    if names.is_empty() || abandoned {
        Ok(())
    } else if names.iter().any(|name| name == MANIFEST) {
        refuse("; choose another path, or add to that store with `replay`".into())
    } else {
        refuse(format!(" and holds other files; {way_out}"))
    }
}
