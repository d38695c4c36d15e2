//! Data structures and parallel steps that several problems share. None of them runs a pass.

pub mod edge_order;
pub mod forest;
pub mod groups;
pub mod interval;
pub mod list_ranking;
pub mod pointer_jumping;
pub mod range_min;
pub mod rows;
pub mod stored_forest;
pub mod union_find;
pub mod vertex_marks;

pub(crate) mod checking;
pub mod filter;
pub(crate) mod giant_set_filter;
pub mod vertex_bitset;

#[cfg(test)]
pub(crate) mod test_column;
