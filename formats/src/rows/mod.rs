//! What a row's cells mean as an edge's ends, for text, typed tables and logs alike.
//!
//! `rules` turns cells into names, and `bad_rows` counts those that are skipped. Two checks see every
//! row and not just a sample: `odd_names` and `datasets`. A row of `records` gives ids and keys, which
//! `placeholders` watches, and one of `pairs` gives a vertex its value.

mod bad_rows;
mod datasets;
mod listed;
mod namer;
mod odd_names;
mod pairs;
mod placeholders;
mod records;
mod rules;

pub use bad_rows::BadRow;
pub use datasets::DatasetIds;
pub use listed::{ListedRow, TakeListed, listed_row};
pub use namer::RowNamer;
pub use odd_names::OddNames;
pub use pairs::{push_pair, without_flags};
pub use records::{KeptRows, NameBuffers, RecordRows, RowCells};
pub use rules::{HOLDS_TOTALS, RowEnds, RowRules};
