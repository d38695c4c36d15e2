//! The options that callers pass. Each struct has useful defaults and may gain fields. A field can
//! be assigned, or set by a chained call of the same name.

use std::ffi::OsStr;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use spinney_base::options::parse;
use spinney_base::records::RememberedColumns;
use spinney_base::{ErrorKind, Result, Time, TimeSpan, error, options, plain_option_fields};
use spinney_formats::log::LogOptions;
use spinney_formats::{Op, ReadOptions, TableFile};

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

/// Defines a chained setter for each field that is no named option: `field: ArgumentType => value to store`.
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

options! {
    /// The resources that work on a store may use. No result depends on them.
    ///
    /// ```
    /// let options = spinney::Options::default().memory(512 << 20).threads(2);
    /// assert_eq!(options.threads, Some(2));
    /// ```
    #[derive(Clone, Default)]
    pub struct Options {
        /// A cap in bytes on the process's own memory. By default, half of the machine's or the cgroup's.
        pub memory: Option<u64> => memory(u64), value "SIZE", parser parse::size;
        /// The number of workers. By default, the cores available.
        pub threads: Option<usize> => threads(usize), value "N", parser parse_threads;
        /// The folder for scratch files. By default, the store's, or with no store the system's.
        pub temp_dir: Option<PathBuf> => temp_dir(impl Into<PathBuf>), value "DIR", parser parse::path;
        /// Leave biconnectivity out of summaries, and do not store it.
        pub no_bcc: bool => no_bcc(bool);
        /// Make every warning an error. Nothing is kept of the ingest, the batch or the output file that it concerns.
        pub strict: bool => strict(bool);
        /// Where passes run. By default, on a GPU too if one works.
        pub backend: Backend => backend(Backend), value "auto|cpu|cuda", parser parse_backend;
        /// The share of each pass's edges, from 0 to 1, that a GPU takes. By default it takes what it can.
        pub alpha: Option<f64> => alpha(f64), value "X", parser parse::share;
        /// The most edges in a batch of a pass.
        pub batch_edges: Option<usize> => batch_edges(usize), value "N", parser parse::count;
    }
    rest {
        /// Told of notes and progress.
        pub observer: Option<Arc<dyn Observer>>,
        pub(crate) most_listed: Option<u64>,
        pub(crate) tuning: Tuning,
    }
}

plain_option_fields!(Algorithm, Backend);

fn parse_threads(text: &OsStr) -> std::result::Result<usize, String> {
    const MOST_THREADS: usize = 4096;
    let threads = parse::count(text)
        .ok()
        .filter(|&count| count <= MOST_THREADS);
    threads.ok_or(format!("expected a number from 1 to {MOST_THREADS}"))
}

fn parse_backend(text: &OsStr) -> std::result::Result<Backend, String> {
    let choices = [
        ("auto", Backend::Auto),
        ("cpu", Backend::Cpu),
        ("cuda", Backend::Cuda),
    ];
    parse::choice(text, &choices)
}

impl Options {
    setters! {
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

options! {
    /// How to make a store from graph files.
    #[derive(Clone, Debug, Default)]
    pub struct IngestOptions {
        /// Weights are similarities, so the forest is a maximum one and the heaviest duplicate stays.
        pub maximum: bool => maximum(bool);
        /// Each row is an edge of its own, where duplicates would be merged. So a doubled link is no bridge.
        pub parallel: bool => parallel(bool);
        /// The file lists each parallel edge once in each direction. A pair then has the rows of its direction that has more.
        pub two_way: bool => two_way(bool);
        /// A file that lists vertices, one a row, which need not have edges.
        pub vertices: Option<PathBuf> => vertices(impl Into<PathBuf>), value "FILE", parser parse::path;
    }
    rest {
        /// How to read the files.
        pub read: ReadOptions,
        /// Give each component an id, which later versions carry on.
        pub ids: bool,
        /// With `ids`, a table of vertices and integer ids, with a header. Each component then starts with the id that
        /// most of it has there, and new ids start above the greatest.
        pub previous: Option<PathBuf>,
    }
}

impl IngestOptions {
    setters! {
        read: ReadOptions => read,
        ids: bool => ids,
        previous: impl Into<PathBuf> => Some(previous.into()),
    }

    /// Fails if they contradict one another.
    pub(crate) fn check(&self) -> Result<()> {
        let read = &self.read;
        let message = match (read.id.is_some(), !read.has_keys()) {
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

options! {
    /// How to apply logs.
    #[derive(Clone, Debug)]
    pub struct ReplayOptions {
        /// End a batch after this many updates; 10,000 by default.
        pub batch_size: usize => batch_size(usize), value "N", parser parse::count;
        /// Apply each log from the top, whatever was applied from its path before.
        pub again: bool => again(bool);
        /// Keep reading the last log as it grows.
        pub follow: bool => follow(bool);
        /// Keep biconnectivity current at every version.
        pub bcc_each_batch: bool => bcc_each_batch(bool);
        /// How to repair the forest: auto or recompute; without weights also sg-et, sg-bc, hs-et or hs-bc; with
        /// weights also rc-tree or dp-kruskal.
        pub algorithm: Algorithm => algorithm(Algorithm), value "A";
        /// Read the logs as lists of edges, records or vertices, and do this with every row. `upsert` gives a record
        /// exactly its row's keys.
        pub op: Option<Op> => op(Op), value "insert|upsert|delete|add-vertices|remove-vertices";
        /// Make a version of the rows in each interval of this length since 1970, such as `1d` (s, m, h, d). It needs
        /// a column of times, and a row from an earlier interval is an error.
        pub every: Option<TimeSpan> => every(TimeSpan), value "SPAN";
        /// Make a version of each such interval that has no row too, at its start, so that edges leave a window on time.
        pub fill: bool => fill(bool);
        /// Make each version lose the edges that were last set this long before its time, or longer. It needs a
        /// column of times.
        pub window: Option<TimeSpan> => window(TimeSpan), value "SPAN";
    }
    rest {
        /// How to read the logs.
        pub read: ReadOptions,
        /// Paths that are copies for one call, each with the URL under which its position is kept, or with none if it
        /// is read like a pipe. It serves the Python package, and may change.
        #[doc(hidden)]
        pub copies: Vec<(PathBuf, Option<String>)>,
    }
}

impl Default for ReplayOptions {
    fn default() -> Self {
        ReplayOptions {
            read: ReadOptions::default(),
            copies: Vec::new(),
            op: None,
            batch_size: 10_000,
            again: false,
            follow: false,
            bcc_each_batch: false,
            algorithm: Algorithm::Auto,
            every: None,
            fill: false,
            window: None,
        }
    }
}

impl ReplayOptions {
    setters! {
        read: ReadOptions => read,
    }

    /// Fails if they contradict one another.
    pub(crate) fn check(&self) -> Result<()> {
        if self.fill && self.every.is_none() {
            let message = "<--fill> makes a version of each interval with no row; give their length with <--every>";
            return Err(error::new(ErrorKind::Input, message));
        }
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

    /// These options for one file or a request, and a store that has these columns and this limit on a key's records.
    pub(crate) fn remembering(
        &self,
        file: Option<&TableFile>,
        columns: &RememberedColumns,
        max_group: Option<u32>,
    ) -> Result<ReplayOptions> {
        let mut how = self.clone();
        how.read.remembered = columns.clone();
        how.read.max_group = how.read.max_group.or(max_group);
        let (input, inputs) = file.map_or((0, 1), |file| (file.input, file.inputs));
        how.read = how.read.for_input(input, inputs)?;
        Ok(how)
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
            fill: self.fill,
            clock,
        }
    }
}
