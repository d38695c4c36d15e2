//! Access to one vertex's edges, which local searches need, and the unit of their work.

use std::ops::Range;

use spinney_base::{EdgeBatch, Result};

/// The usual work of finding one vertex's neighbours. The unit is the look at one neighbour.
pub const ROW_WORK: u64 = 256;

/// A graph that lists a vertex's edges.
pub trait Neighbours: Sync {
    /// A thread's buffers.
    type Reader: Default;

    /// Larger buffers, for a search that keeps coming back to the rows around it.
    fn lasting_reader(&self) -> Self::Reader;

    /// Ends the use of such buffers, which a later search may then get.
    fn give_back(&self, _reader: Self::Reader) {}

    /// Starts loading a row that will be read soon.
    fn prefetch(&self, _v: u32) {}

    /// Passes to `each` the edges whose smaller ends lie in a short range, with those as their sources.
    fn edges_from(
        &self,
        reader: &mut Self::Reader,
        sources: Range<u32>,
        each: impl FnMut(EdgeBatch<'_>),
    ) -> Result<()>;

    /// Passes `v`'s edges, with `v` as their source, to `each` until it returns false. Returns the work
    /// of finding them.
    fn row(
        &self,
        reader: &mut Self::Reader,
        v: u32,
        each: impl FnMut(EdgeBatch<'_>) -> Result<bool>,
    ) -> Result<u64>;
}
