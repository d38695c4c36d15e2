//! Reads users' graph files and update logs, and writes tables.
//!
//! Every reader decides how a file is laid out from a sample, then streams it. A row that breaks the
//! guess is read by the general path or refused with its line; it is never guessed at.
//!
//! ```text
//! input ─┬→ text  ─┬→ rows of cells ─┬→ graph: edges
//!        └→ table ─┘                 └→ log: updates
//! ```
//!
//! | Folder | Job | To add a format |
//! | --- | --- | --- |
//! | `input` | Bytes from files and pipes, decompressed and decoded | |
//! | `folder` | A folder's files, as one table | |
//! | `text` | Delimited text: records, and dialects told from a sample | |
//! | `table` | Typed tables: Parquet, Arrow, JSON Lines, xlsx, NumPy and data frames | `table/reader.rs` |
//! | `cell` | What one value means as a name, a key or a weight | |
//! | `columns` | Which columns are read, and doubts about that | |
//! | `rows` | A row of any format as edges, records or names; null ends, bad rows and odd names | |
//! | [`graph`] | Graph files of every format, as chunks of edges | `graph/reader.rs` |
//! | [`log`] | Update logs, as batches | `log/grammar.rs` |
//! | [`annotate`] | A user's table out again, with more columns or fewer rows | |
//! | [`output`] | Tables out | `output/style.rs` |

pub mod annotate;
pub mod graph;
pub mod log;
pub mod output;

mod cell;
mod columns;
mod common_keys;
mod compression;
mod context;
mod earlier_files;
mod edges;
mod folder;
mod input;
mod limits;
mod lines;
mod markers;
mod number;
mod options;
mod read_memory;
mod rows;
mod scratch_file;
mod summary;
mod table;
#[cfg(test)]
mod testing;
mod text;
mod values;
mod wording;

pub use context::{CancelCheck, OpenContext, ReadContext};
pub use earlier_files::EarlierFiles;
pub use folder::{GraphFolders, TableFile, files_in, files_in_all};
pub use limits::{LONGEST_NAME, LONGEST_ROW, OVERSIZE_SCAN_TIME, check_name};
pub use options::{Format, Names, Op, ReadOptions, SecondColumn};
pub use read_memory::ReadMemory;
pub use summary::ReadSummary;
pub use table::{Frame, FrameError, TableShape, check_type, names_in};
pub use text::words::{WordSplitter, quote_word};
pub use values::{Column, Values};
