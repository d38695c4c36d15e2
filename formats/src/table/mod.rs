//! Typed tables in: Parquet, JSON Lines, Arrow, xlsx, NumPy and data frames.
//!
//! A format only yields batches of columns, through the trait in `reader`. A column is an Arrow array, which
//! `arrow_types` alone turns into cells, unless each cell has its own type, as in JSON and xlsx. What lies above
//! the trait is written once for all formats: `selection` chooses the columns and lends each `batch_row` to
//! `crate::rows`, `to_edges` has the fast paths beside that, and `to_lines` makes the lines of a log.
//!
//! Delimited text yields the same cells and chooses its columns in the same way, but is driven by
//! `graph::edge_list`, which cuts it by bytes and gives most rows to a fast path.

mod arrow;
mod arrow_types;
mod batch;
mod batch_row;
mod cell_column;
mod column;
mod fixed_chunks;
mod formats;
mod frame;
mod json;
mod library;
mod npy;
mod parquet;
mod positioned_file;
mod reader;
mod selection;
mod to_edges;
mod to_lines;
mod whole_rows;
mod xlsx;

pub use arrow_types::check_type;
pub use column::names_in;
pub use formats::{ColumnChunks, MEMORY_TABLE_NAME, TableFormat, open_columns};
pub use frame::{Frame, FrameError};
pub use library::call_library;
pub use positioned_file::PositionedFile;
pub use reader::{FormatTraits, TableShape};
pub use selection::Table;
