//! Text tables: splitting records, telling a dialect from a sample, and reading a row by it.

pub mod dialect;
pub mod layout;
pub mod record;
pub mod separator;
