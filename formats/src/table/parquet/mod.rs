//! Reads Parquet as Arrow arrays. Only the chosen columns are decoded, and threads read different row groups.

mod file;
mod reader;
mod schema;

pub use reader::{ParquetReader, is_parquet};
