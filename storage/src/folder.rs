//! A store's folder: creating, opening, syncing and removing its files.
//!
//! The order in which a commit does these is in [`crate::commit`].

use std::collections::HashSet;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use spinney_base::error::IoContext;
use spinney_base::{ErrorKind, Result, error};

use crate::disk::{Access, Disk, File, Lock, OsDisk, ScratchFolder};
use crate::file::{SealedFile, SealedWriter};
use crate::metadata::{FileRef, SealedKind, file_name, is_numbered_file};
use crate::progress::OnProgress;
use crate::scratch::{OnTransfer, Scratch, ScratchSettings};

/// The name of the published manifest.
pub(crate) const MANIFEST: &str = "manifest";
/// The name of a manifest that is being written.
pub(crate) const NEXT_MANIFEST: &str = "manifest.next";
/// The name of a copy of the journal that is being written.
pub(crate) const NEXT_JOURNAL: &str = "journal.next";
/// The name of the file that marks a folder whose first version is still being made.
pub(crate) const UNFINISHED: &str = "unfinished";
/// What messages call a sealed file that has no name.
const SCRATCH_NAME: &str = "(scratch file)";
/// The bytes that a copy moves at a time.
const COPY_BYTES: u64 = 1 << 20;

/// Whether this is the name of a file that a store may discard.
pub(crate) fn is_discardable(name: &str) -> bool {
    [UNFINISHED, NEXT_MANIFEST, NEXT_JOURNAL].contains(&name) || is_numbered_file(name)
}

/// The sizes of stripes, jobs and buffers. Tests shrink them so that small graphs cross every boundary.
#[derive(Clone, Copy, Debug)]
pub struct SizeLimits {
    /// Edges in a plain stripe.
    pub stripe_edges: usize,
    /// Edges that a thread sorts, merges or reads as one job.
    pub chunk_edges: usize,
    /// Index entries that a shard's writer holds before it spills them.
    pub index_entries: usize,
    /// Runs of one level that the sort keeps before it merges them.
    pub open_runs: usize,
    /// New files that may wait for the next publication to be synced.
    pub unsynced_files: usize,
    /// Bytes in an extent of scratch space: a power of two.
    pub extent_bytes: usize,
    /// Bytes that a spool's reader or writer moves at a time: a power of two, at most an extent.
    pub spool_buffer_bytes: usize,
}

impl SizeLimits {
    /// The most edges in a plain stripe: few enough that looking up one edge decodes little.
    pub const MAX_STRIPE_EDGES: usize = 256;
}

impl Default for SizeLimits {
    fn default() -> Self {
        SizeLimits {
            stripe_edges: Self::MAX_STRIPE_EDGES,
            chunk_edges: 1 << 15,
            index_entries: 1 << 16,
            open_runs: 64,
            unsynced_files: 32,
            extent_bytes: 2 << 20,
            spool_buffer_bytes: 64 << 10,
        }
    }
}

/// An open file with its path, which messages need.
#[derive(Clone)]
pub(crate) struct OpenFile {
    pub path: PathBuf,
    pub handle: Arc<dyn File>,
}

impl OpenFile {
    /// Makes its bytes durable.
    pub fn sync(&self) -> Result<()> {
        self.handle.sync().io_context("sync", &self.path)
    }

    /// Copies a range of another file to the same place in this one.
    pub fn copy_from(
        &self,
        source: &OpenFile,
        range: Range<u64>,
        on_progress: OnProgress<'_>,
    ) -> Result<()> {
        let mut buffer = Vec::new();
        for start in range.clone().step_by(COPY_BYTES as usize) {
            let len = COPY_BYTES.min(range.end - start);
            buffer.resize(len as usize, 0);
            (source.handle.read_exact(&mut buffer, start)).io_context("read", &source.path)?;
            (self.handle.write_all(&buffer, start)).io_context("write", &self.path)?;
            self.handle.start_sync(start, len);
            on_progress(len)?;
        }
        Ok(())
    }
}

/// The folder of a store.
pub struct Folder {
    disk: Arc<dyn Disk>,
    path: PathBuf,
    scratch_folder: Arc<ScratchFolder>,
    /// The sizes to write with.
    pub sizes: SizeLimits,
    /// The number of the next file.
    next_id: AtomicU64,
    /// Files made since the last manifest was published, oldest first.
    unsynced: Mutex<Vec<OpenFile>>,
    /// Whether new sealed files are scratch files, so that the store is only read.
    is_transient: bool,
}

impl Folder {
    /// Names a folder, without touching it. Scratch files go in `scratch`, or else in the folder, or
    /// if that may not be written in the system's temporary folder.
    pub fn new(
        disk: Arc<dyn Disk>,
        path: &Path,
        scratch: Option<&Path>,
        sizes: SizeLimits,
    ) -> Folder {
        let scratch_folder = match scratch {
            Some(chosen) => ScratchFolder::new(disk.clone(), chosen),
            None => ScratchFolder::new(disk.clone(), path).or_else_in(std::env::temp_dir()),
        };
        Folder {
            disk,
            path: path.to_owned(),
            scratch_folder: Arc::new(scratch_folder),
            sizes,
            next_id: AtomicU64::new(1),
            unsynced: Mutex::default(),
            is_transient: false,
        }
    }

    /// The same folder for work that stores nothing: the sealed files that it makes are scratch files,
    /// with numbers that no file of the store has.
    pub fn transient(&self) -> Folder {
        Folder {
            disk: self.disk.clone(),
            path: self.path.clone(),
            scratch_folder: self.scratch_folder.clone(),
            sizes: self.sizes,
            next_id: AtomicU64::new(1 << 63),
            unsynced: Mutex::default(),
            is_transient: true,
        }
    }

    /// Another folder on the same disk.
    pub fn at(&self, path: &Path) -> Folder {
        Folder::new(self.disk.clone(), path, None, self.sizes)
    }

    /// Whether it was made by [`Folder::transient`].
    pub fn is_transient(&self) -> bool {
        self.is_transient
    }

    /// A folder of the operating system's, with the usual sizes.
    pub fn on_os_disk(path: &Path) -> Folder {
        Folder::new(Arc::new(OsDisk::DURABLE), path, None, SizeLimits::default())
    }

    /// The folder's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The folder for scratch files.
    pub fn scratch_path(&self) -> &Path {
        self.scratch_folder.path()
    }

    pub(crate) fn disk(&self) -> &dyn Disk {
        &*self.disk
    }

    /// Whether the path holds a store, or what is left of one.
    pub fn holds_store(&self) -> bool {
        let names = self.disk.list(&self.path).unwrap_or_default();
        names
            .iter()
            .any(|name| name == MANIFEST || is_discardable(name))
    }

    /// Takes the writer's lock, or fails at once if another process holds it.
    pub(crate) fn lock(&self) -> Result<Lock> {
        let lock = self.disk.lock(&self.path).io_context("lock", &self.path)?;
        lock.ok_or_else(|| {
            let path = self.path.display();
            let message = format!("another process is writing to {path}; wait for it to end");
            error::new(ErrorKind::Busy, message)
        })
    }

    /// The number of the next file.
    pub(crate) fn next_id(&self) -> u64 {
        self.next_id.load(Relaxed)
    }

    /// Forgets the files that an earlier writer made but did not publish, and numbers new ones from
    /// `next_id`.
    pub(crate) fn restart_numbering(&self, next_id: u64) {
        self.next_id.store(next_id, Relaxed);
        self.unsynced.lock().clear();
    }

    /// Makes an empty file, in place of any of that name.
    pub(crate) fn create(&self, name: &str) -> Result<OpenFile> {
        let path = self.path.join(name);
        let handle = self
            .disk
            .open(&path, Access::Create)
            .io_context("create", &path)?;
        Ok(OpenFile { path, handle })
    }

    /// Makes a file under a new number, which it returns too. [`Folder::sync_new_files`] syncs it.
    pub(crate) fn create_numbered(&self, extension: &str) -> Result<(u64, OpenFile)> {
        let id = self.next_id.fetch_add(1, Relaxed);
        let file = self.create(&file_name(id, extension))?;
        let mut unsynced = self.unsynced.lock();
        // Each holds a descriptor. The oldest is long finished, since few files are written at once.
        if unsynced.len() >= self.sizes.unsynced_files {
            unsynced.remove(0).sync()?;
        }
        unsynced.push(file.clone());
        Ok((id, file))
    }

    /// Starts a sealed file of the store.
    pub(crate) fn create_sealed(&self, kind: SealedKind) -> Result<SealedWriter> {
        if self.is_transient {
            // Files of two transient folders may be compared, so no number comes twice.
            static NEXT_ID: AtomicU64 = AtomicU64::new(1 << 63);
            let id = NEXT_ID.fetch_add(1, Relaxed);
            let path = self.scratch_path().join(SCRATCH_NAME);
            return Ok(SealedWriter::new(self.scratch()?, path, id, kind).without_writeback());
        }
        let (id, file) = self.create_numbered(kind.extension())?;
        Ok(SealedWriter::new(file.handle, file.path, id, kind))
    }

    /// Makes a file that has no name and vanishes when dropped.
    pub fn scratch(&self) -> Result<Arc<dyn File>> {
        self.scratch_folder
            .create()
            .io_context("make a scratch file in", self.scratch_path())
    }

    /// A new scratch space that keeps up to `memory_quota` bytes in memory, and the rest in a scratch
    /// file. Its operations have no working memory until [`Scratch::with_memory`] gives them some.
    pub fn scratch_space(&self, memory_quota: usize, on_transfer: OnTransfer) -> Scratch {
        let settings = ScratchSettings {
            extent_bytes: self.sizes.extent_bytes,
            buffer_bytes: self.sizes.spool_buffer_bytes,
            memory_quota,
        };
        let folder = self.scratch_folder.clone();
        let open = move || {
            folder
                .create()
                .io_context("make a scratch file in", folder.path())
        };
        Scratch::new(
            settings,
            0,
            self.scratch_path().to_owned(),
            Box::new(open),
            on_transfer,
        )
    }

    /// Starts a sealed file that vanishes when dropped.
    pub(crate) fn scratch_sealed(&self, kind: SealedKind) -> Result<SealedWriter> {
        let file = self.scratch()?;
        let path = self.scratch_path().join(SCRATCH_NAME);
        Ok(SealedWriter::scratch(file, path, kind))
    }

    /// Opens a file that the manifest names, so that its absence is damage.
    pub(crate) fn open_published(&self, name: &str, access: Access) -> Result<OpenFile> {
        let path = self.path.join(name);
        let handle = match self.disk.open(&path, access) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                return Err(error::damaged(&path, "it is missing"));
            }
            outcome => outcome.io_context("open", &path)?,
        };
        Ok(OpenFile { path, handle })
    }

    /// Opens a sealed file that the manifest names.
    pub(crate) fn open_sealed(&self, identity: FileRef) -> Result<Arc<SealedFile>> {
        let file = self.open_published(&identity.name(), Access::Read)?;
        SealedFile::open(file.handle, file.path, identity)
    }

    /// Whether another folder may have one of its files too, through a link.
    pub(crate) fn is_shared(&self, name: &str) -> Result<bool> {
        let path = self.path.join(name);
        self.disk.is_shared(&path).io_context("read", &path)
    }

    /// Gives a finished file a name in place of any other file, in one durable step.
    pub(crate) fn put_in_place(&self, file: &OpenFile, name: &str) -> Result<()> {
        file.sync()?;
        (self.disk.rename(&file.path, &self.path.join(name))).io_context("rename", &file.path)?;
        self.sync_entries()
    }

    /// Makes the folder's entries durable.
    pub(crate) fn sync_entries(&self) -> Result<()> {
        self.disk
            .sync_folder(&self.path)
            .io_context("sync", &self.path)
    }

    /// Makes the numbered files that are new durable, names included. Returns whether there were any.
    pub(crate) fn sync_new_files(&self) -> Result<bool> {
        let files = std::mem::take(&mut *self.unsynced.lock());
        if files.is_empty() {
            return Ok(false);
        }
        for file in &files {
            file.sync()?;
        }
        self.sync_entries()?;
        Ok(true)
    }

    /// Removes every file of the store but the manifest and those in `keep`.
    pub fn remove_all_but(&self, keep: &HashSet<String>) -> Result<()> {
        for name in self.disk.list(&self.path).io_context("list", &self.path)? {
            if is_discardable(&name) && !keep.contains(&name) {
                let path = self.path.join(name);
                self.disk.remove(&path).io_context("remove", &path)?;
            }
        }
        Ok(())
    }
}
