//! What callers may choose. Each struct has useful defaults and may gain fields.

use std::path::PathBuf;
use std::sync::Arc;

use spinney_formats::{Op, ReadOptions};

use crate::Algorithm;
use crate::context::Tuning;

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

/// What a phase's progress counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Bytes.
    Bytes,
    /// Edges or rows.
    Edges,
}

/// Hears what the engine is doing. Any thread may call it.
pub trait Observer: Send + Sync {
    /// Something worth knowing, such as how a file was read.
    fn note(&self, _text: &str) {}

    /// Something that may not be what was meant.
    fn warn(&self, _text: &str) {}

    /// A phase starts, perhaps inside another.
    fn begin(&self, _phase: &str, _total: Option<u64>, _unit: Unit) {}

    /// The innermost phase has done this much more.
    fn advance(&self, _amount: u64) {}

    /// The innermost phase ends.
    fn end(&self) {}

    /// Whether to stop soon, with [`crate::ErrorKind::Interrupted`]. Nothing committed is lost.
    fn interrupted(&self) -> bool {
        false
    }
}

/// The resources that work on a store may use. No result depends on them.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// A cap in bytes on the process's own memory. By default, half of the machine's or the cgroup's.
    pub memory: Option<u64>,
    /// The number of workers. By default, the cores available.
    pub threads: Option<usize>,
    /// The folder for scratch files. By default, the store's.
    pub temp_dir: Option<PathBuf>,
    /// Where passes run.
    pub backend: Backend,
    /// The share of each pass's edges, from 0 to 1, that a GPU takes. By default it takes what it can.
    pub alpha: Option<f64>,
    /// The edges in a batch of a pass.
    pub batch_edges: Option<usize>,
    /// Leaves biconnectivity out of summaries, and does not store it.
    pub no_bcc: bool,
    /// Told of notes and progress.
    pub observer: Option<Arc<dyn Observer>>,
    pub(crate) tuning: Tuning,
}

#[cfg(feature = "testing")]
impl Options {
    #[doc(hidden)]
    pub fn tuning(&mut self) -> &mut Tuning {
        &mut self.tuning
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
}

/// How to apply logs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReplayOptions {
    /// How to read the logs.
    pub read: ReadOptions,
    /// What to do with each edge, if the logs are plain edge lists.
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
        }
    }
}
