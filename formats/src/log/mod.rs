//! Reads update logs a batch at a time, with a position from which reading can go on later.
//!
//! A position counts and hashes the log's bytes after decompression and decoding, so every kind of
//! log resumes the same way. A typed table, such as Parquet, is turned into lines first.

mod batch;
mod change_feed;
mod cursor;
mod detect;
mod fast_path;
mod followed;
mod grammar;
mod intervals;
mod konect;
mod open;
mod reader;
mod records;

pub use batch::{Action, BatchSize, Update, Updates};
pub use cursor::{Position, ReadProgress};
pub(crate) use detect::detect_log;
pub use open::LogOptions;
pub use reader::LogReader;
