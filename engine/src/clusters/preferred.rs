//! Chooses the vertex to keep of each cluster by their scores.

use bytemuck::{Pod, Zeroable};
use spinney_base::{NONE, Result};
use spinney_storage::scratch::{Spool, Table, gather, scatter};

use super::name_table::Names;
use super::side_join::{JoinedRow, for_each_row};
use crate::ingest::{Score, SideFile};
use crate::runtime::Workspace;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Candidate {
    score: Score,
    rank: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    label: u32,
    candidate: Candidate,
}

/// For each vertex in name order, the rank of the one that is kept of its cluster. A gap among the
/// `labels` stays one.
pub fn kept_vertices(
    work: &Workspace<'_>,
    names: Names<'_>,
    labels: Spool<u32>,
    scores: SideFile<Score>,
) -> Result<Spool<u32>> {
    let scratch = &work.scratch;
    let entries = entries(work, names, labels.clone(), scores)?;
    let unscored = Candidate {
        score: Score::zeroed(),
        rank: NONE,
    };
    // Entries come in name order, so the first of equals stays.
    let keep_best = |best: &mut Candidate, entry: &Entry| {
        if entry.candidate.score > best.score {
            *best = entry.candidate;
        }
    };
    let label_of = |entry: &Entry| entry.label;
    let best = scatter(
        scratch,
        entries,
        labels.len(),
        unscored,
        label_of,
        keep_best,
    )?;
    let by_label = best.map(|label, best| match best.rank {
        NONE => Ok(label as u32),
        rank => Ok(rank),
    })?;
    let is_vertex = |_, label: u32| Ok((label != NONE).then_some(label));
    let asked = labels.clone().filter_map(is_vertex)?;
    let mut kept = gather(scratch, &by_label, asked)?.into_reader();
    labels.map(|_, label| match label {
        NONE => Ok(NONE),
        _ => kept.take(),
    })
}

/// An entry for each vertex that has a score, in name order.
fn entries(
    work: &Workspace<'_>,
    names: Names<'_>,
    labels: Spool<u32>,
    scores: SideFile<Score>,
) -> Result<Spool<Entry>> {
    let mut entries = work.scratch.writer();
    for_each_row(&work.scratch, names, labels, scores, |row| {
        let JoinedRow { rank, label, value } = row;
        let Some(score) = value.filter(|_| label != NONE) else {
            return Ok(());
        };
        let candidate = Candidate { score, rank };
        entries.push(Entry { label, candidate })
    })?;
    if entries.count() == 0 && names.count() > 0 {
        work.context.warn(
            "no vertex has a score in the table of <--prefer>, so each cluster keeps its label; \
             its first column must be the vertex and its second the score",
        )?;
    }
    entries.finish()
}
