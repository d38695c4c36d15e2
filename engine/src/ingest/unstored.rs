//! Reads a graph for its clusters alone: any number of vertices under any cap, with no store.

use spinney_base::edge::undirected;
use spinney_base::{Result, Weighting};

use super::collector::{Collector, Goal, RowCounts};
use super::input::Input;
use super::interned::UNFILTERED_ROWS;
use super::read::read;
use super::shared_keys::SharedKeys;
use crate::numbered::{AnyNumbered, Numbered};
use crate::options::IngestOptions;
use crate::runtime::Workspace;

/// The vertices, and edges that give the same clusters as the input's. They have costs if `with_weights`
/// and the input has weights, as the weighting says.
pub fn read_unstored(
    work: &Workspace<'_>,
    input: Input<'_>,
    how: &IngestOptions,
    with_weights: bool,
) -> Result<(AnyNumbered, Weighting)> {
    if how.read.id.is_some() {
        let mut keys = SharedKeys::new(work, how.read.max_group);
        read(work.context, input, how, &mut keys)?;
        return Ok((keys.into_numbered()?, Weighting::default()));
    }
    let goal = if with_weights {
        Goal::Thresholds
    } else {
        Goal::Components
    };
    let mut collector = Collector::new(work, goal, how.maximum);
    read(work.context, input, how, &mut collector)?;
    let weighting = collector.weighting();
    let (graph, counts) = collector.into_numbered()?;
    if let AnyNumbered::Narrow(graph) = &graph {
        note_dropped_rows(work, graph, counts, how.parallel)?;
    }
    Ok((graph, weighting))
}

/// Says how many rows were duplicates or loops, if the input is small enough to have been kept whole.
fn note_dropped_rows(
    work: &Workspace<'_>,
    graph: &Numbered<u32>,
    counts: RowCounts,
    is_parallel: bool,
) -> Result<()> {
    if counts.rows > UNFILTERED_ROWS {
        return Ok(());
    }
    let mut keys = Vec::with_capacity(counts.rows as usize);
    for edges in &graph.edges {
        let mut ends = edges.ends.clone().into_reader();
        while ends.remaining() > 0 {
            keys.push(undirected(ends.take()?, ends.take()?));
        }
    }
    keys.sort_unstable();
    keys.dedup();
    let edges = if is_parallel {
        counts.rows - counts.loops
    } else {
        keys.len() as u64
    };
    if let Some(note) = counts.note(edges) {
        work.context.note(note);
    }
    Ok(())
}
