//! Rooted spanning forests: how to find one, and how to repair one as edges come and go.
//!
//! - From scratch: [`bfs`], [`pr_rst`], or [`euler_tour`] on any unrooted forest.
//! - Repair that costs what it touches: [`dynamic_forest`] cuts edges and links trees. Replacement
//!   edges come from [`local_search`]. When a search would cost more they come from [`replacement_pass`],
//!   or from [`fragments`] if that happens often.
//! - Repair as in the paper, by sweeps over all vertices: [`oriented_replacement`], with
//!   [`path_reversal`].

pub mod bfs;
pub mod check;
pub mod dynamic_forest;
pub mod euler_tour;
pub mod fragments;
pub mod local_search;
pub mod neighbours;
pub mod oriented_replacement;
pub mod path_reversal;
pub mod pieces;
pub mod pr_rst;
pub mod replacement_pass;

pub(crate) mod relabel;
mod supergraph;
mod tree_pairs;

#[cfg(test)]
mod repair_tests;
mod tree_walk;
