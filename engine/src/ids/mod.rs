//! The ids that a store keeps for its components.
//!
//! [`stored`] holds one version's. [`first`] gives a graph its first ids, and [`carry`] takes them through a batch.

mod carry;
mod first;
mod stored;

pub use first::{FirstIds, Labels};
pub use stored::{StoredIds, id_name};
