//! The options that callers pass. Each struct has useful defaults and may gain fields. A field can
//! be assigned, or set by a chained call of the same name.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use spinney_base::records::RememberedColumns;
use spinney_base::{ErrorKind, Result, Time, TimeSpan, error};
use spinney_formats::log::LogOptions;
use spinney_formats::{Op, ReadOptions};

use crate::algorithm::Algorithm;
use crate::observer::Observer;
use crate::tuning::Tuning;

/// Where passes run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// On a GPU too if one works, else on the CPU alone.
    #[default]
    Auto,
    /// On the CPU alone.
    Cpu,
    /// On the CPU and an NVIDIA GPU; it is an error if there is none.
    Cuda,
}

/// Defines a chained setter for each field: `field: ArgumentType => value to store`.
macro_rules! setters {
    ($($field:ident: $argument:ty => $value:expr,)*) => {$(
        #[doc = concat!("Sets [`", stringify!($field), "`](#structfield.", stringify!($field), ").")]
        #[must_use]
        pub fn $field(mut self, $field: $argument) -> Self {
            self.$field = $value;
            self
        }
    )*};
}
pub(crate) use setters;

/// The resources that work on a store may use. No result depends on them.
///
/// ```
/// let options = spinney::Options::default().memory(512 << 20).threads(2);
/// assert_eq!(options.threads, Some(2));
/// ```
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// A cap in bytes on the process's own memory. By default, half of the machine's or the cgroup's.
    pub memory: Option<u64>,
    /// The number of workers. By default, the cores available.
    pub threads: Option<usize>,
    /// The folder for scratch files. By default, the store's, or with no store the system's.
    pub temp_dir: Option<PathBuf>,
    /// Where passes run.
    pub backend: Backend,
    /// The share of each pass's edges, from 0 to 1, that a GPU takes. By default it takes what it can.
    pub alpha: Option<f64>,
    /// The edges in a batch of a pass.
    pub batch_edges: Option<usize>,
    /// Leaves biconnectivity out of summaries, and does not store it.
    pub no_bcc: bool,
    /// Makes every warning an error. Nothing is kept of the ingest, the batch or the output file that it concerns.
    pub strict: bool,
    /// Told of notes and progress.
    pub observer: Option<Arc<dyn Observer>>,
    pub(crate) most_listed: Option<u64>,
    pub(crate) tuning: Tuning,
}

impl Options {
    setters! {
        memory: u64 => Some(memory),
        threads: usize => Some(threads),
        temp_dir: impl Into<PathBuf> => Some(temp_dir.into()),
        backend: Backend => backend,
        alpha: f64 => Some(alpha),
        batch_edges: usize => Some(batch_edges),
        no_bcc: bool => no_bcc,
        strict: bool => strict,
        observer: Arc<dyn Observer> => Some(observer),
    }

    /// Refuses answers that list more names than this. It serves the server, and may change.
    #[doc(hidden)]
    #[must_use]
    pub fn most_listed(mut self, names: u64) -> Self {
        self.most_listed = Some(names);
        self
    }

    #[cfg(feature = "testing")]
    #[doc(hidden)]
    pub fn tuning(&mut self) -> &mut Tuning {
        &mut self.tuning
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("memory", &self.memory)
            .field("threads", &self.threads)
            .field("temp_dir", &self.temp_dir)
            .field("backend", &self.backend)
            .field("alpha", &self.alpha)
            .field("batch_edges", &self.batch_edges)
            .field("no_bcc", &self.no_bcc)
            .field("strict", &self.strict)
            .finish_non_exhaustive()
    }
}

/// How to make a store from graph files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct IngestOptions {
    /// How to read the files.
    pub read: ReadOptions,
    /// Weights are similarities, so the forest is a maximum one and the heaviest duplicate stays.
    pub maximum: bool,
    /// A file that lists vertices, which need not have edges.
    pub vertices: Option<PathBuf>,
    /// Keeps each row as an edge of its own, where duplicates would be merged. A doubled link is no bridge.
    pub parallel: bool,
}

impl IngestOptions {
    setters! {
        read: ReadOptions => read,
        maximum: bool => maximum,
        vertices: impl Into<PathBuf> => Some(vertices.into()),
        parallel: bool => parallel,
    }

    /// Fails if they contradict one another.
    pub(crate) fn check(&self) -> Result<()> {
        let read = &self.read;
        let message = match (read.id.is_some(), read.keys.is_empty()) {
            (true, true) => "<--id> needs a <--key>: the columns that link records",
            (false, false) => "<--key> needs <--id>: the column that names each record",
            (false, true) if read.max_group.is_some() => "<--max-group> needs <--id> and <--key>",
            (true, false) if self.parallel => "a record has a key only once; drop <--parallel>",
            (true, false) if read.max_group == Some(0) => "<--max-group> must be 1 or more",
            _ => return Ok(()),
        };
        Err(error::new(ErrorKind::Input, message))
    }
}

/// How to apply logs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReplayOptions {
    /// How to read the logs.
    pub read: ReadOptions,
    /// What to do with each row, if the logs are plain lists of edges or of vertices.
    pub op: Option<Op>,
    /// The most updates in a batch; 10,000 by default.
    pub batch_size: usize,
    /// Applies each log from the top, whatever was applied from its path before.
    pub again: bool,
    /// Keeps reading the last log as it grows.
    pub follow: bool,
    /// Keeps biconnectivity current at every version.
    pub bcc_each_batch: bool,
    /// How to repair the forest.
    pub algorithm: Algorithm,
    /// Makes a batch of the rows in each interval of this length since 1970. It needs
    /// [`ReadOptions::time`], and a row from an earlier interval is an error.
    pub every: Option<TimeSpan>,
    /// Makes each version lose the edges that were last set this long before its time, or longer. It
    /// needs [`ReadOptions::time`].
    pub window: Option<TimeSpan>,
}

impl Default for ReplayOptions {
    fn default() -> Self {
        ReplayOptions {
            read: ReadOptions::default(),
            op: None,
            batch_size: 10_000,
            again: false,
            follow: false,
            bcc_each_batch: false,
            algorithm: Algorithm::Auto,
            every: None,
            window: None,
        }
    }
}

impl ReplayOptions {
    setters! {
        read: ReadOptions => read,
        op: Op => Some(op),
        batch_size: usize => batch_size,
        again: bool => again,
        follow: bool => follow,
        bcc_each_batch: bool => bcc_each_batch,
        algorithm: Algorithm => algorithm,
        every: TimeSpan => Some(every),
        window: TimeSpan => Some(window),
    }

    /// Fails if they contradict one another.
    pub(crate) fn check(&self) -> Result<()> {
        let needs_time = match (self.every, self.window) {
            (Some(_), _) => "<--every>",
            (_, Some(_)) => "<--window>",
            (None, None) => return Ok(()),
        };
        if self.read.time.is_some() {
            return Ok(());
        }
        let message =
            format!("{needs_time} needs each row's time; choose its column with <--time>");
        Err(error::new(ErrorKind::Input, message))
    }

    /// These options for a store that has these columns and this limit on a key's records.
    pub(crate) fn remembering(
        &self,
        columns: &RememberedColumns,
        max_group: Option<u32>,
    ) -> ReplayOptions {
        let mut how = self.clone();
        how.read.remembered = columns.clone();
        how.read.max_group = how.read.max_group.or(max_group);
        how
    }

    /// How to read one log into a store that may be parallel, and whose latest time is `clock`.
    pub(crate) fn for_log(
        &self,
        is_parallel: bool,
        clock: Option<Time>,
        follow: bool,
    ) -> LogOptions<'_> {
        LogOptions {
            read: &self.read,
            op: self.op,
            follow,
            deletes_by_weight: is_parallel,
            every: self.every,
            clock,
        }
    }
}
