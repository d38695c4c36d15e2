//! Formats that list each vertex's neighbours: METIS, WebGraph, and compressed sparse rows as text or binary.

pub mod csr;
pub mod matrix;
pub mod metis;
pub mod neighbours;
pub mod phylip;
pub mod webgraph;

mod scanner;
mod spill;
mod text_rows;
