//! Sequences that may not fit in memory, and the operations that out-of-core steps are made of.
//!
//! A [`Spool`] is written once and read in large pieces. [`sort`], [`gather`], [`scatter`], [`split`]
//! and [`Interleaver`] each turn spools into spools within a given amount of memory, and never read
//! a file at random.

mod column;
mod gather;
mod route;
mod scatter;
mod sort;
mod space;
mod spool;
mod stack;

pub use column::{Indexes, copy, equals, scan};
pub use gather::{Table, gather, gather_lazily};
pub use route::{Interleaver, Value, ValueSpool, Values, split};
pub use scatter::{for_each_window, scatter, update_window};
pub use sort::{merge_all, sort};
pub use space::{OnTransfer, Scratch, ScratchSettings};
pub use spool::{Spool, SpoolReader, SpoolWriter};
pub use stack::Stack;

#[cfg(test)]
pub(crate) use space::tests::tiny_scratch;
