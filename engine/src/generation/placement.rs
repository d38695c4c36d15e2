//! Placement: numbers the vertices so that each component's are consecutive.
//!
//! In name order, the three vertices of a small component lie on three pages of every column and in three
//! blocks of edges. Placed, they share one of each, so an update touches little, a kernel stays in the
//! cache, and the columns pack smaller.
//!
//! Small components come first, and then the others. Each kind is in order of label, and a component's
//! vertices are in name order. So within one component, indexes compare as names do.

use spinney_base::Result;
use spinney_base::array::prefetch;
use spinney_base::edge::{ends, key};
use spinney_storage::metadata::{NearEdges, PlacementRef};
use spinney_storage::names::Placement;
use spinney_storage::scratch::{Scratch, Spool, gather, sort};

use super::renumbering::Renumbering;
use crate::external::columns::{count_each, write_checkpoint};
use crate::runtime::{Context, Workspace};

/// A graph with more edges for each vertex is taken to be mostly one component.
const MOST_EDGES_PER_VERTEX: u64 = 8;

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
    let columns = [renumbering.old_of_new(), renumbering.new_of_old()];
    let checkpoint = write_checkpoint(&work.context.folder, scratch, columns)?;
    let stored = StoredPlacement {
        reference: PlacementRef {
            file: checkpoint.identity(),
            near,
        },
        opened: Placement::open(&checkpoint, count)?,
    };
    Ok(Some(Placed {
        renumbering,
        stored,
    }))
}

/// Gives each component's entries, in order, the vertices from its start on. `starts` is by label.
fn number_from_starts(
    scratch: &Scratch,
    starts: Spool<u32>,
    labels: Spool<u32>,
) -> Result<Renumbering> {
    let count = labels.len() as u32;
    if 4 * starts.len() > scratch.memory as u64 / 2 {
        let keyed = gather(scratch, &{ starts }, labels)?;
        let keyed = keyed.map(|entry, start| Ok(key(start, entry as u32)))?;
        let entries = sort(scratch, keyed)?.map(|_, key| Ok(ends(key).1))?;
        return Renumbering::listing(scratch, entries, count);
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
