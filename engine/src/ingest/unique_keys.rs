//! Takes the edges that unique keys hold back out of a new graph of records.

use spinney_base::edge::{ends, undirected};
use spinney_base::{ErrorKind, Index, MAX_VERTICES, Name, Result, Weighting, error};
use spinney_storage::name_sort::unpack;
use spinney_storage::scratch::{Spool, Table, Values};

use crate::numbered::{AnyNumbered, Numbered, RunEdges};
use crate::rules::{Candidate, KeyClasses, decide};
use crate::runtime::Workspace;

/// A graph with only its admitted edges.
pub struct Admitted {
    pub graph: AnyNumbered,
    /// The ranks of each held edge's two ends in turn.
    pub held: Spool<u32>,
}

pub fn admit(work: &Workspace<'_>, graph: AnyNumbered, classes: &KeyClasses) -> Result<Admitted> {
    match graph {
        AnyNumbered::Narrow(graph) => admit_numbered(work, graph, classes),
        AnyNumbered::Wide(graph) => admit_numbered(work, graph, classes),
    }
}

fn admit_numbered<I: Index>(
    work: &Workspace<'_>,
    graph: Numbered<I>,
    classes: &KeyClasses,
) -> Result<Admitted> {
    let Numbered { names, edges } = graph;
    if names.count() > MAX_VERTICES {
        let message = format!(
            "with <--unique>, the records and their keys may be up to {MAX_VERTICES} together"
        );
        return Err(error::new(ErrorKind::Unsupported, message));
    }
    let scratch = &work.scratch;
    let count = names.count() as u32;
    let ranges = classes.ranges(count, |rank, other: Name<'_>| {
        let mut one = Values::default();
        names.read(rank.into()..u64::from(rank) + 1, &mut one)?;
        Ok(unpack(&one).next().transpose()? < Some(other))
    })?;
    let mut candidates = scratch.writer();
    for run in edges {
        let mut ends = run.ends.into_reader();
        while ends.remaining() > 0 {
            let [u, v] = [ends.take()?, ends.take()?].map(|end| end.get() as u32);
            candidates.push(Candidate::new(undirected(u, v), 0, [u, v], false, &ranges))?;
        }
    }
    let decision = decide(
        work,
        count,
        candidates.finish()?,
        scratch.spool(&[])?,
        classes.unique_kinds,
    )?;
    let both_ends = |key: u64| Ok(<[u32; 2]>::from(ends(key)));
    let edges = vec![RunEdges {
        ends: decision.admitted.map(|_, key| both_ends(key))?.flatten(),
        costs: scratch.spool(&[])?,
        weighting: Weighting::default(),
    }];
    Ok(Admitted {
        graph: AnyNumbered::Narrow(Numbered { names, edges }),
        held: decision.held.map(|_, held| both_ends(held.key))?.flatten(),
    })
}
