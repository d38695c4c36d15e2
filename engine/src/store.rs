//! A store: the way to its snapshots and its writer.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZeroU64;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use spinney_base::{Result, Time};
use spinney_formats::{Frame, Op, ReadOptions};
use spinney_storage::commit::{Publication, read_manifest};
use spinney_storage::folder::Folder;

use crate::backup;
use crate::history_table;
use crate::ingest::{self, Input};
use crate::observer::Observer;
use crate::options::{IngestOptions, Options};
use crate::output::Output;
use crate::runtime::Context;
use crate::snapshot::{self, ChangeOptions, Snapshot, Subject};
use crate::summary::Summary;
use crate::version;
use crate::writer::{self, Batch, ServedWriter, Writer};

/// A graph and its versions, in a folder. Handles are cheap to clone and hold no lock.
#[derive(Clone)]
pub struct Store {
    context: Arc<Context>,
}

/// The versions that a store keeps: a range, and any older that have tags.
pub struct KeptVersions {
    /// The first of the range.
    pub oldest: u64,
    /// The last.
    pub newest: u64,
    /// Versions by name.
    pub tags: BTreeMap<String, u64>,
}

impl KeptVersions {
    /// The version that a number or a tag stands for, whether or not it is kept.
    pub fn number_of(&self, name: &str) -> Option<u64> {
        version::number_of(name, &self.tags)
    }
}

impl Store {
    fn create(
        path: &Path,
        input: Input<'_>,
        how: &IngestOptions,
        options: &Options,
        weighted_if_empty: bool,
    ) -> Result<Store> {
        let context = Context::new(path, options)?;
        context.run(|| ingest::create_store(&context, input, how, weighted_if_empty))?;
        Ok(Store { context })
    }

    /// Makes a store whose version 0 is a graph. Nothing is overwritten, and a failure leaves nothing
    /// behind.
    pub fn ingest(
        path: impl AsRef<Path>,
        input: Input<'_>,
        how: &IngestOptions,
        options: &Options,
    ) -> Result<Store> {
        Store::create(path.as_ref(), input, how, options, false)
    }

    /// Makes an empty store. With `maximum` it has weights, and keeps the maximum spanning forest.
    pub fn init(
        path: impl AsRef<Path>,
        weighted: bool,
        maximum: bool,
        options: &Options,
    ) -> Result<Store> {
        let how = IngestOptions::default().maximum(maximum);
        Store::init_with(path, weighted, &how, options)
    }

    /// Makes a store with no edge, of the kind that [`Store::ingest`] would make with these options,
    /// such as one of parallel edges.
    pub fn init_with(
        path: impl AsRef<Path>,
        weighted: bool,
        how: &IngestOptions,
        options: &Options,
    ) -> Result<Store> {
        let no_files: [&Path; 0] = [];
        Store::init_from(
            path.as_ref(),
            Input::files(no_files),
            weighted,
            how,
            options,
        )
    }

    /// [`Store::init_with`] for an input that has no edge. It serves the Python package, and may change.
    #[doc(hidden)]
    pub fn init_from(
        path: &Path,
        input: Input<'_>,
        weighted: bool,
        how: &IngestOptions,
        options: &Options,
    ) -> Result<Store> {
        Store::create(path, input, how, options, weighted || how.maximum)
    }

    /// Opens a store.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Store> {
        let context = Context::new(path.as_ref(), options)?;
        read_manifest(&context.folder)?;
        Ok(Store { context })
    }

    /// Whether a path holds a store, even a damaged one, rather than graph files.
    pub fn exists(path: impl AsRef<Path>) -> bool {
        Folder::on_os_disk(path.as_ref()).holds_store()
    }

    /// Reads a version, given by its number or a tag; `None` is the newest. The snapshot stays whole
    /// whatever is written or compacted afterwards.
    pub fn snapshot(&self, at: Option<&str>) -> Result<Snapshot> {
        Snapshot::open(&self.context, at)
    }

    /// [`Store::snapshot`] of the version with this number.
    pub fn snapshot_at(&self, version: u64) -> Result<Snapshot> {
        self.snapshot(Some(&version.to_string()))
    }

    /// The number of the newest version.
    pub fn newest_version(&self) -> Result<u64> {
        Ok(read_manifest(&self.context.folder)?.newest)
    }

    /// Waits until this or any other process has committed `version`. Returns the newest version's number, which
    /// may be later, or `None` once `timeout` has passed. The observer can interrupt it.
    pub fn wait_for(&self, version: u64, timeout: Duration) -> Result<Option<u64>> {
        version::wait_for(&self.context, version, timeout)
    }

    /// The number of the newest version that was made from timed updates and is not later than `time`.
    /// It fails if that may be one that a compaction dropped.
    pub fn version_at(&self, time: Time) -> Result<u64> {
        version::at_time(&self.context.folder, time)
    }

    /// Becomes the store's one writer, or fails at once if there is another.
    pub fn writer(&self) -> Result<Writer> {
        Writer::open(&self.context)
    }

    /// [`Store::writer`] for a server, which keeps at least the newest `keep` versions, or all. It may change.
    #[doc(hidden)]
    pub fn served_writer(&self, keep: Option<NonZeroU64>) -> Result<ServedWriter> {
        ServedWriter::open(&self.context, keep.map(NonZeroU64::get))
    }

    /// Adds a data frame's edges to a batch. It serves the Python package, and may change.
    #[doc(hidden)]
    pub fn read_frame(
        &self,
        frame: impl Frame,
        how: &ReadOptions,
        op: Op,
        batch: &mut Batch,
    ) -> Result<()> {
        writer::read_frame(&self.context, Box::new(frame), how, op, batch)
    }

    /// Every version that is kept, oldest first, with biconnectivity where it was stored.
    pub fn history(&self) -> Result<Vec<Summary>> {
        version::history(&self.context)
    }

    /// Passes on some of [`Store::history`] without holding it, until `each` returns false. It serves the server, and may change.
    #[doc(hidden)]
    pub fn visit_history(
        &self,
        versions: RangeInclusive<u64>,
        each: impl FnMut(Summary) -> bool,
    ) -> Result<()> {
        version::visit_history(&self.context, versions, each)
    }

    /// Writes [`Store::history`] as a table. Times are in ISO 8601, and a version's tags are joined by commas.
    pub fn export_history(&self, output: Output<'_>) -> Result<()> {
        history_table::write(&self.context, output)
    }

    /// Writes what each of some versions changed: the rows of [`Snapshot::diff`] from the version before, after a column
    /// `version`. They are in order of version, then of name. A version that was dropped is an error, never a gap.
    ///
    /// It costs what the batches and the rows do, whatever the size of the graph.
    pub fn changes(&self, subject: Subject, how: &ChangeOptions, output: Output<'_>) -> Result<()> {
        snapshot::write_changes(&self.context, subject, how, output)
    }

    /// The same store with threads of its own and another observer. It serves the Python package, and may change.
    #[doc(hidden)]
    pub fn observed_by(&self, observer: Arc<dyn Observer>) -> Result<Store> {
        Store::open(
            self.context.folder.path(),
            &self.context.options.clone().observer(observer),
        )
    }

    /// What tells whether anything has been published since. It serves the server, and may change.
    #[doc(hidden)]
    pub fn publication(&self) -> Result<Publication> {
        Publication::current(&self.context.folder)
    }

    /// The folder for scratch files. It serves the server, and may change.
    #[doc(hidden)]
    pub fn scratch_path(&self) -> &Path {
        self.context.folder.scratch_path()
    }

    /// The numbers of the versions that are kept. It serves the server, and may change.
    #[doc(hidden)]
    pub fn kept_versions(&self) -> Result<KeptVersions> {
        let manifest = read_manifest(&self.context.folder)?;
        Ok(KeptVersions {
            oldest: manifest.oldest,
            newest: manifest.newest,
            tags: manifest.tags,
        })
    }

    /// Copies the store as of one commit, and returns the copy's newest version. It takes no lock on this
    /// store, so it works beside a writer or a compaction.
    ///
    /// The copy is a store. `path` must be free, an empty folder, or an earlier backup of this store
    /// that nothing has written to. Onto that it copies only what is new, and a crash leaves the earlier
    /// copy or the new one.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<Summary> {
        let path = path.as_ref();
        self.context.run(|| backup::run(&self.context, path))
    }

    /// Checks every checksum in the store, and then one version's results against its edges, by other
    /// algorithms than made them. Returns the version.
    pub fn verify(&self, at: Option<&str>) -> Result<u64> {
        snapshot::verify(&self.context, at)
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store")
            .field("path", &self.context.folder.path())
            .finish_non_exhaustive()
    }
}
