//! Reads stored edges for the kernels, and finds a graph's results from scratch, within the cap.

mod blocks;
mod dp_kruskal;
mod driver;
mod incident;
pub mod mirrors;

pub use blocks::NewBlocks;
pub use dp_kruskal::FilterPipeline;
pub use driver::StoredGraph;
pub use incident::IncidentEdges;
