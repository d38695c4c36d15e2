//! Generations: how vertices get their indexes, and how a graph moves to new ones.
//!
//! A vertex keeps its index throughout a generation, even once it is removed. The next generation has
//! only the vertices that are present. They are numbered in name order, or by [`placement`] if the graph
//! is made of many components. A [`Renumbering`] carries each part of the graph over.

pub mod placement;
mod present;
mod renumbering;

pub use present::PresentVertices;
pub use renumbering::Renumbering;
