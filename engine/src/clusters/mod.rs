//! Tables of clusters: labels, lasting ids and the rows to drop.
//!
//! They are made from the vertices' names in order and the rank of each one's label ([`Labelled`]). A
//! snapshot gives those, and so does [`crate::find_clusters`] with no store. Only [`RowClusters`] needs the
//! vertices to fit in memory.

mod by_row;
mod changes;
mod lasting_ids;
mod name_table;
mod options;
mod preferred;
mod side_join;
mod tables;

pub use by_row::RowClusters;
pub use lasting_ids::Carried;
pub use name_table::Names;
pub use options::{ClusterOptions, ClusterTable, Threshold, cost_limit, cost_limits};
pub use preferred::kept_vertices;
pub use tables::{ClusterOutput, Labelled, TakeLabels};
