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
pub use column::{Cell, ColumnSpec, ColumnType, push_cell};
pub use matrix::EdgeExtent;
pub(crate) use parquet::{as_io, write_column};
pub use piece::{Piece, PieceBuilder, TableEncoder};
pub use style::{Style, Syntax, require_page_name};
pub(crate) use text::{FormulaGuard, push_field};
pub use writer::TableWriter;
