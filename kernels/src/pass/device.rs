//! The interface of an accelerator, such as a GPU.
//!
//! A device's result is always a sparse set of edges that stands for all those it saw, so merging is
//! one more host batch and a device needs to know nothing of the host's state.

use parking_lot::Mutex;
use spinney_base::sink::FillSpare;
use spinney_base::{Array, Edge, EdgeBatch, EdgeBuf, Result};

use crate::primitives::edge_order::NameRanks;
use crate::primitives::interval::Interval;
use crate::primitives::pointer_jumping;
use crate::primitives::rows::Rows;

/// How to find the vertices on the paths that a graft reverses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reversal {
    /// Marks spread up through *special ancestors*, those at distances that are powers of two.
    /// 4 bytes a vertex for each doubling of the forest's depth.
    Broadcast,
    /// A vertex is on a path if its interval in an Euler tour holds the path's start. 40 bytes a vertex.
    EulerTour,
}

/// Which of its edges a device keeps.
#[derive(Clone, Copy)]
pub enum DeviceTask<'a> {
    /// A spanning forest.
    SpanningForest,
    /// The minimum spanning forest, with ties broken by [`NameRanks`].
    MinimumForest(NameRanks<'a>),
    /// Given each vertex's interval in a rooted forest: a spanning forest of the cross edges, and
    /// each vertex's back edge to its highest ancestor.
    Certificate(&'a [Interval]),
    /// For each tree, one edge by which to hook it to another.
    Hooks {
        /// Each vertex's representative, which names its tree.
        representative: &'a [u32],
        /// Whether the edge must lead to a smaller representative, or else to a larger one.
        to_smaller: bool,
    },
    /// For each pair of trees, one edge between them.
    Crossings {
        /// Each vertex's representative, which names its tree.
        representative: &'a [u32],
        /// The most pairs that can have an edge.
        most_pairs: usize,
    },
}

/// An accelerator that takes a share of a pass, and some steps on whole forests. It may decline any of
/// them, with `false` or `None`, and the host then does the work.
pub trait Device: Send {
    /// Starts a task on a graph of about this size.
    fn begin(&mut self, task: DeviceTask<'_>, vertices: u32, edges: u64) -> Result<bool>;

    /// Takes a batch.
    fn batch(&mut self, batch: EdgeBatch<'_>) -> Result<()>;

    /// Takes edges that are written straight into its buffer; see
    /// [`spinney_base::sink::EdgeSink::lend`].
    fn lend(&mut self, _least: usize, _fill: FillSpare<'_>) -> Result<bool> {
        Ok(false)
    }

    /// Ends the task and returns the edges kept.
    fn finish(&mut self) -> Result<EdgeBuf>;

    /// As [`pointer_jumping::to_roots`].
    fn to_roots(&mut self, _parent: &[u32]) -> Result<Option<Array<u32>>> {
        Ok(None)
    }

    /// Each arc's place in an Euler tour of the slots of an
    /// [`crate::primitives::forest::UnrootedForest`].
    fn rank_tour(&mut self, _slots: &[u64]) -> Result<Option<Array<u32>>> {
        Ok(None)
    }

    /// As [`Reversal::graft`].
    fn graft(
        &mut self,
        _parent: &[u32],
        _edges: &[Edge],
        _by: Reversal,
    ) -> Result<Option<Array<u32>>> {
        Ok(None)
    }

    /// Each vertex's parent in a breadth-first search from `roots`, one in each component.
    fn search(&mut self, _rows: [Rows<'_>; 2], _roots: &[u32]) -> Result<Option<Array<u32>>> {
        Ok(None)
    }

    /// A count that rises whenever it takes edges or does a step on a whole forest.
    fn steps_done(&self) -> u64;
}

/// A device, if there is one.
pub type MaybeDevice<'a> = Option<&'a Mutex<dyn Device>>;

/// Offers a step to the device, if there is one.
pub(crate) fn offer<T>(
    device: MaybeDevice<'_>,
    step: impl FnOnce(&mut dyn Device) -> Result<Option<T>>,
) -> Result<Option<T>> {
    device.map_or(Ok(None), |device| step(&mut *device.lock()))
}

/// [`pointer_jumping::to_roots`], on the device if there is one.
pub(crate) fn to_roots_on(device: MaybeDevice<'_>, parent: Array<u32>) -> Result<Array<u32>> {
    match offer(device, |device| device.to_roots(&parent))? {
        Some(roots) => Ok(roots),
        None => Ok(pointer_jumping::to_roots(parent)),
    }
}
