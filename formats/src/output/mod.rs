//! Writes tables. Threads turn rows into finished, compressed pieces; one writer joins the pieces in
//! order.

mod atomic_file;
mod column;
mod matrix;
mod parquet;
mod partial_file;
mod piece;
mod style;
mod text;
mod writer;

pub use atomic_file::AtomicFile;
pub use column::{Cell, ColumnSpec, ColumnType};
pub use matrix::EdgeExtent;
pub use piece::{Piece, PieceBuilder, TableEncoder};
pub use style::{Style, Syntax, require_page_name};
pub use writer::TableWriter;
