//! The minimum spanning forest (MSF): how to find it, and how to repair it as edges come and go.
//!
//! - From scratch: [`filter_kruskal`], [`boruvka`], or the pipeline of [`dp_kruskal`].
//! - After deletes: [`prim_search`], or [`replacement_pass`] when a search would cost more.
//! - After inserts: [`cycle_breaking`], on paths found by climbing or by an [`rc_tree`].
//!
//! [`single_linkage`] reads the tree of clusters off it.
//!
//! Repairs work on a [`crate::rooting::dynamic_forest::DynamicForest`].

pub mod boruvka;
pub mod check;
pub mod cycle_breaking;
pub mod dp_kruskal;
pub mod filter_kruskal;
mod frontier;
pub mod prim_search;
pub mod rc_tree;
pub mod replacement_pass;
pub mod single_linkage;

mod compressed_paths;
mod path_marking;
mod prim_side;
