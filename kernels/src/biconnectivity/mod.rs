//! Blocks (biconnected components), bridges and cut vertices.
//!
//! [`phem_bcc`] finds them. [`block_cut_forest`] stores them and follows inserts, and [`splitting`]
//! follows deletes. [`block_arrays`] is their copy in memory for whole-graph questions such as
//! [`weak_points`].

pub mod block_arrays;
pub mod block_cut_forest;
pub mod certificate;
pub mod check;
pub mod inserts;
pub mod phem_bcc;
pub mod splitting;
pub mod weak_points;

pub(crate) mod block_path;
