//! What a row's cells mean, for text, typed tables and logs alike.
//!
//! Every format lends its rows as a [`Row`], and each use of a row is written once over that: as an edge (`to_edges`),
//! a record (`records`), a vertex with a value (`pairs`), an entry of a list (`listed`) or a row to annotate (`namer`).
//! `rules` turns cells into names, and `bad_rows` counts those that are skipped. Three checks see every
//! row and not just a sample: `odd_names`, `placeholders` and `datasets`.

mod bad_rows;
mod datasets;
mod listed;
mod namer;
mod odd_names;
mod pairs;
mod placeholders;
mod records;
mod row;
mod rules;
mod to_edges;

pub use bad_rows::BadRow;
pub use datasets::DatasetIds;
pub use listed::{ListedRow, TakeListed, listed_row};
pub use namer::RowNamer;
pub use odd_names::OddNames;
pub use pairs::without_flags;
pub use records::RecordRow;
pub use row::Row;
pub use rules::{HOLDS_TOTALS, RowEnds, RowRules};
pub use to_edges::push_row;
