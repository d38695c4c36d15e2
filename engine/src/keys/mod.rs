//! What ingest, the writer and snapshots share in a graph of records and keys.
//!
//! A key is a vertex with a marked name ([`spinney_base::records`]), so kernels and files treat it as
//! any other. Only counts and tables of records must tell the two apart.

mod counts;
mod left_out;
mod shared_ids;

pub use counts::{count_records, store_record_counts};
pub use left_out::LeftOutKeys;
pub use shared_ids::SharedIds;
