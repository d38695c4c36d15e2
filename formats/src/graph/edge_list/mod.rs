//! Text with an edge on each row: plain edge lists, and the formats that put a header above one.

pub mod dimacs;
pub mod header_lines;
pub mod konect;
pub mod matrix_market;

mod chunker;
mod fast_number;
mod fast_path;
mod reader;
mod whole_rows;

pub use reader::{TextBuffer, TextReader};
