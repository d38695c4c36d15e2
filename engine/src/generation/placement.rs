//! Placement: numbers the vertices so that each component's are consecutive.
//!
//! In name order, the three vertices of a small component lie on three pages of every column and in three
//! blocks of edges. Placed, they share one of each, so an update touches little, a kernel stays in the
//! cache, and the columns pack smaller.
//!
//! Small components come first, and then the others. Each kind is in order of label, and a component's
//! vertices are in name order. So within one component, indexes compare as names do.
//!
//! A sparse graph that is mostly one component is placed *along its forest* instead, in preorder, unless its
//! names already keep neighbours together.

use spinney_base::array::prefetch;
use spinney_base::edge::{ends, key};
use spinney_base::{Array, Result};
use spinney_kernels::primitives::forest::UnrootedForest;
use spinney_kernels::rooting::euler_tour::EulerTour;
use spinney_storage::edges::EdgeSet;
use spinney_storage::metadata::{NearEdges, PlacementRef};
use spinney_storage::names::Placement;
use spinney_storage::scratch::{Scratch, Spool, gather, sort};

use super::renumbering::Renumbering;
use crate::external::columns::{count_each, write_checkpoint};
use crate::runtime::{Context, Workspace};

/// A graph with more edges for each vertex is taken to be mostly one component.
const MOST_EDGES_PER_VERTEX: u64 = 8;
/// A planar graph has no more edges for each vertex. In a denser one, most edges stay long in any order.
const MOST_EDGES_ALONG_FOREST: u64 = 3;
/// The edges that tell whether a graph is scattered.
const SAMPLED_EDGES: usize = 1024;
/// An edge's ends are close if they are less than so many small components apart.
const CLOSE_SPANS: u32 = 4;

/// How many labels ahead a start is prefetched.
const AHEAD: usize = 24;

/// A placement that has been written.
pub struct Placed {
    /// From entries of the names to vertices.
    pub renumbering: Renumbering,
    pub stored: StoredPlacement,
}

/// A placement's file.
pub struct StoredPlacement {
    pub reference: PlacementRef,
    pub opened: Placement,
}

/// Whether a graph of this size may gain by a placement. A small one stays in the cache without.
pub fn may_suit(context: &Context, vertices: u32, edges: u64) -> bool {
    vertices >= context.tuning().least_placed_vertices
        && edges <= MOST_EDGES_PER_VERTEX * u64::from(vertices)
}

/// Whether a graph that [`may_suit`] accepts does gain, given the size of its largest component.
pub fn suits(vertices: u32, largest: u32) -> bool {
    largest <= vertices / 2
}

/// Writes the placement of a graph, unless none [`suits`] it. `labels` has, for each entry of its sorted
/// names, the first entry of that component.
pub fn place(work: &Workspace<'_>, labels: Spool<u32>) -> Result<Option<Placed>> {
    let scratch = &work.scratch;
    let count = labels.len() as u32;
    let sizes = count_each(scratch, labels.clone(), count.into())?;
    let mut near = NearEdges {
        below: 0,
        span: work.context.tuning().small_component,
    };
    let mut largest = 0;
    sizes.clone().for_each(|_, size| {
        near.below += if size <= near.span { size } else { 0 };
        largest = largest.max(size);
        Ok(())
    })?;
    if !suits(count, largest) {
        return Ok(None);
    }

    let mut next_small = 0;
    let mut next_large = near.below;
    let starts = sizes.map(|_, size| {
        let next = if size <= near.span {
            &mut next_small
        } else {
            &mut next_large
        };
        *next += size;
        Ok(*next - size)
    })?;
    let renumbering = number_from_starts(scratch, starts, labels)?;
    write(work, renumbering, near).map(Some)
}

/// Whether a graph is sparse enough to gain by a placement along its forest.
pub fn may_suit_forest(context: &Context, vertices: u32, edges: u64) -> bool {
    may_suit(context, vertices, edges) && edges <= MOST_EDGES_ALONG_FOREST * u64::from(vertices)
}

/// Whether few of a graph's edges have both ends on about the same page of a column.
pub fn is_scattered(context: &Context, edges: &EdgeSet) -> Result<bool> {
    let sample = edges.sample(SAMPLED_EDGES)?;
    let near = CLOSE_SPANS * context.tuning().small_component;
    let close = sample.iter().filter(|edge| edge.u.abs_diff(edge.v) < near);
    Ok(4 * close.count() < sample.len())
}

/// Each vertex's number in a preorder of its forest.
pub fn preorder(forest: &UnrootedForest) -> Array<u32> {
    let intervals = EulerTour::new(forest).intervals();
    Array::from_fn(intervals.len(), |v| intervals[v].first)
}

/// Writes the placement of a graph along its forest. `preorder` has each entry's number, with none left out.
pub fn place_along_forest(work: &Workspace<'_>, preorder: Spool<u32>) -> Result<Placed> {
    let count = preorder.len() as u32;
    let renumbering = Renumbering::listing(&work.scratch, preorder, count)?.inverse();
    write(work, renumbering, NearEdges::NONE)
}

/// The same, given the `entries` of its sorted names in preorder.
pub fn place_in_order(work: &Workspace<'_>, entries: Spool<u32>) -> Result<Placed> {
    let count = entries.len() as u32;
    write(
        work,
        Renumbering::listing(&work.scratch, entries, count)?,
        NearEdges::NONE,
    )
}

fn write(work: &Workspace<'_>, renumbering: Renumbering, near: NearEdges) -> Result<Placed> {
    let columns = [renumbering.old_of_new(), renumbering.new_of_old()];
    let checkpoint = write_checkpoint(&work.context.folder, &work.scratch, columns)?;
    let stored = StoredPlacement {
        reference: PlacementRef {
            file: checkpoint.identity(),
            near,
        },
        opened: Placement::open(&checkpoint, renumbering.count())?,
    };
    Ok(Placed {
        renumbering,
        stored,
    })
}

/// Numbers the entries in the order of their keys.
fn number_by_keys(scratch: &Scratch, keys: Spool<u32>) -> Result<Renumbering> {
    let count = keys.len() as u32;
    let keyed = keys.map(|entry, own| Ok(key(own, entry as u32)))?;
    let entries = sort(scratch, keyed)?.map(|_, key| Ok(ends(key).1))?;
    Renumbering::listing(scratch, entries, count)
}

/// Gives each component's entries, in order, the vertices from its start on. `starts` is by label.
fn number_from_starts(
    scratch: &Scratch,
    starts: Spool<u32>,
    labels: Spool<u32>,
) -> Result<Renumbering> {
    let count = labels.len() as u32;
    if 4 * starts.len() > scratch.memory as u64 / 2 {
        return number_by_keys(scratch, gather(scratch, &{ starts }, labels)?);
    }
    // A counting sort, where the starts fit in memory.
    let mut next = { starts }.to_array()?;
    let mut vertices = scratch.writer();
    labels.for_each_chunk(|labels| {
        for (i, &label) in labels.iter().enumerate() {
            if let Some(&ahead) = labels.get(i + AHEAD) {
                prefetch(&next, ahead as usize);
            }
            vertices.push(next[label as usize])?;
            next[label as usize] += 1;
        }
        Ok(())
    })?;
    drop(next);
    Renumbering::listing(scratch, vertices.finish()?, count).map(Renumbering::inverse)
}
