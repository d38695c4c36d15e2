//! Tables of clusters: labels, lasting ids and the rows to drop.
//!
//! They are made from the vertices' names in order and the rank of each one's label ([`Labelled`]). A
//! snapshot gives those, and so does [`find_clusters`] with no store. Only [`RowClusters`] needs the
//! vertices to fit in memory.

mod by_row;
mod changes;
mod lasting_ids;
mod name_table;
mod options;
mod preferred;
mod side_join;
mod tables;
mod unstored;

pub use by_row::RowClusters;
pub use options::{ClusterOptions, ClusterTable, Threshold, cost_limit, cost_limits};
pub use tables::{ClusterOutput, Labelled};
pub use unstored::{connected_components, find_clusters};
