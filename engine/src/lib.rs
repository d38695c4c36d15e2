//! Spinney is an out-of-core graph engine. It turns an edge list into compressed shards on disk and
//! stores the graph's connected components, rooted spanning forest, minimum spanning forest and
//! biconnected components. Each batch of updates makes a new version, and every version stays
//! queryable.
//!
//! A [`Store`] is a folder. A [`Snapshot`] reads one version of it, and its one [`Writer`] applies
//! each [`Batch`] durably.
//!
//! ```
//! use spinney::{Batch, IngestOptions, Input, Options, Store, Weight};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let folder = tempfile::tempdir()?;
//! let file = folder.path().join("links.txt");
//! std::fs::write(&file, "ann bo 2\nbo cy 5\nann cy 9\n")?;
//! let options = Options::default().memory(256 << 20);
//! let input = Input::files([file]);
//! let store = Store::ingest(folder.path().join("g"), input, &IngestOptions::default(), &options)?;
//!
//! let mut batch = Batch::new();
//! batch.delete("bo", "cy").set("cy", "di", 1);
//! assert_eq!(store.writer()?.apply(&batch)?.version, 1);
//!
//! let now = store.snapshot(None)?;
//! assert_eq!(now.path("bo", "di")?.unwrap(), ["bo", "ann", "cy", "di"]);
//! assert!(now.is_bridge("ann", "cy")?);
//!
//! let before = store.snapshot(Some("0"))?;
//! assert_eq!(before.bottleneck("ann", "cy")?, Some(Weight::Integer(5)));
//! # Ok(())
//! # }
//! ```

mod algorithm;
mod backup;
mod clusters;
mod distributed;
mod external;
mod generate;
mod generation;
mod ingest;
mod keys;
mod name_format;
mod observer;
mod options;
mod output;
mod runtime;
mod snapshot;
mod solve;
mod store;
mod summary;
mod summary_fields;
mod tuning;
mod version;
mod writer;

pub use algorithm::Algorithm;
pub use clusters::{ClusterOptions, ClusterTable, Threshold, connected_components, find_clusters};
pub use generate::{Family, generate};
pub use ingest::Input;
pub use observer::{Observer, Unit};
pub use options::{Backend, IngestOptions, Options, ReplayOptions};
pub use output::Output;
pub use snapshot::{ComputeOptions, Computed, Kernel, Snapshot, Table};
pub use spinney_base::{Error, ErrorKind, Spelling, Time, TimeSpan, Weight};
pub use spinney_formats::{Column, Format, Names, Op, ReadOptions, Values};
pub use store::Store;
pub use summary::{BlockCounts, Changes, Summary, TotalWeight};
pub use writer::{Batch, Writer};

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

// These serve the Python package, and may change.
#[doc(hidden)]
pub use clusters::RowClusters;
#[doc(hidden)]
pub use spinney_formats::{Frame, FrameError, TableShape, names_in};

/// The tasks of the Python package's Spark functions. They may change.
#[doc(hidden)]
pub mod tasks {
    pub use spinney_kernels::distributed::Goal;

    pub use crate::distributed::{
        Blocks, Job, Packed, QueueBlocks, RowKind, SAMPLE_SIZE, Step, pack, task_memory, unpack,
    };
}

/// What the command and the server need beyond the stable interface. It may change.
#[doc(hidden)]
pub mod internal {
    pub use spinney_base::error::new as error;
    pub use spinney_storage::commit::Publication;

    pub use crate::runtime::default_cap;
    pub use crate::snapshot::{ClusterLabel, NearbyEdge, NearbyVertex, Neighbourhood};
    pub use crate::store::KeptVersions;
    pub use crate::summary_fields::{SummaryDetail, json_object, summary_fields};
}

#[cfg(feature = "testing")]
#[doc(hidden)]
pub use tuning::Tuning;
