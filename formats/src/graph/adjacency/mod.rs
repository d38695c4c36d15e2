//! Formats that list each vertex's neighbours: METIS, and compressed sparse rows as text or binary.

pub mod csr;
pub mod matrix;
pub mod metis;
pub mod neighbours;
pub mod phylip;

mod reader;
mod scanner;
mod spill;
mod text_rows;

pub use reader::{AdjacencyReader, SharedAdjacency};
