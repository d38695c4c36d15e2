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
//!
//! A service can work with integer names and numbered versions, and needs no files:
//!
//! ```
//! use std::time::Duration;
//!
//! use spinney::{Batch, IngestOptions, Input, Options, Store, Table};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("g");
//! let edges = Input::edges([(1, 2), (3, 4)]);
//! let store = Store::ingest(path, edges, &IngestOptions::default(), &Options::default())?;
//! store.writer()?.apply(Batch::new().insert_all([(2, 3)]))?;
//!
//! // A reader in any process can wait for that commit.
//! assert_eq!(store.wait_for(1, Duration::from_secs(5))?, Some(1));
//! let snapshot = store.snapshot_at(1)?;
//! assert_eq!(snapshot.typed::<u64>().path(1, 3)?, Some(vec![1, 2, 3]));
//! for row in snapshot.rows::<(u64, u64)>(Table::Components)? {
//!     let (_vertex, component) = row?;
//!     assert_eq!(component, 1);
//! }
//! # Ok(())
//! # }
//! ```

mod algorithm;
mod annotate;
mod backup;
mod clusters;
mod distributed;
mod external;
mod generate;
mod generation;
mod history_table;
mod ids;
mod in_memory;
mod ingest;
mod keys;
mod name_format;
mod named_tables;
mod numbered;
mod observer;
mod options;
mod output;
mod rules;
mod runtime;
mod snapshot;
mod solve;
mod store;
mod summary;
mod summary_fields;
mod supply;
mod tuning;
mod unstored;
mod version;
mod writer;

pub use algorithm::Algorithm;
pub use annotate::{AnnotateOptions, annotate};
pub use clusters::{ClusterOptions, ClusterTable, Threshold};
pub use generate::{Family, generate};
pub use ingest::Input;
pub use observer::{Observer, Unit};
pub use options::{Backend, IngestOptions, Options, ReplayOptions};
pub use output::Output;
pub use snapshot::{
    ChangeOptions, Component, ComputeOptions, Computed, ExportOptions, Field, Kernel, Row, Rows,
    Snapshot, Subject, Table, TypedSnapshot,
};
pub use spinney_base::{Error, ErrorKind, Spelling, Time, TimeSpan, Weight};
pub use spinney_formats::{Column, Format, Names, Op, ReadOptions, Values};
pub use store::Store;
pub use summary::{BlockCounts, Changes, Summary, TotalWeight};
pub use supply::Supply;
pub use unstored::{connected_components, find_clusters};
pub use writer::{Batch, Writer};

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

// These serve the Python package, and may change.
#[doc(hidden)]
pub use clusters::RowClusters;
#[doc(hidden)]
pub use spinney_formats::{Frame, FrameError, TableShape, check_type, names_in};

/// The tasks of the Python package's Spark functions. They may change.
#[doc(hidden)]
pub mod tasks {
    pub use spinney_kernels::distributed::Goal;

    pub use crate::distributed::{
        Job, Packed, Parcels, QueueParcels, RowKind, SAMPLE_SIZE, Step, pack, task_memory, unpack,
    };
}

/// What the command and the server need beyond the stable interface. It may change.
#[doc(hidden)]
pub mod internal {
    pub use spinney_base::Name;
    pub use spinney_base::error::{caused_by, new as error};
    pub use spinney_base::options::{NamedOption, NamedOptions};
    pub use spinney_base::spelling::spell;
    pub use spinney_base::time::as_date;
    pub use spinney_storage::commit::Publication;

    pub use crate::named_tables::{NamedTable, TableKind};
    pub use crate::runtime::default_cap;
    pub use crate::snapshot::{Answer, AnswerKind, Effort, Question, page};
    pub use crate::store::KeptVersions;
    pub use crate::summary_fields::{SummaryDetail, json_object, summary_fields};
    pub use crate::writer::{RequestGroup, RequestOutcome, ServedWriter, UpdateRequest};
}

#[cfg(feature = "testing")]
#[doc(hidden)]
pub use tuning::Tuning;
