//! Numbers names by sorting them, in any amount of memory.
//!
//! Each thread fills a [`RunBuffer`] with names as they occur. A full buffer is ranked in cache and
//! written as a *run*: its distinct names in order. Each occurrence is then known by its place in its
//! run. [`merge`] joins the runs into one [`SortedNames`], and gives for each run the rank that each
//! of its places has there. A hash table would miss the cache once for every occurrence.

mod list;
mod merge;
mod packed;
mod rank;
mod run;
mod scan;
mod sorted;

pub(crate) use list::{NameClass, NameSpool, NameSpoolWriter};
pub use merge::{Merged, merge};
pub use packed::{PackedName, unpack};
pub(crate) use rank::leading_word;
pub use run::RunBuffer;
pub use scan::{Side, for_each_name, join_names};
pub use sorted::{SortedNames, SortedNamesWriter};
