//! What changed between two versions, by comparing all their vertices or bridges. It takes any amount of memory.

use spinney_base::edge::{ends, undirected};
use spinney_base::{NONE, Result};
use spinney_storage::scratch::{Scratch, Spool, sort};

use super::{ABSENT, Change, Subject, label_value};
use crate::external::bridges::BlockEdges;
use crate::external::{ResolvedGroups, SpooledNameOrder, columns};
use crate::snapshot::comparison::{Comparison, Side};
use crate::snapshot::supplied::needs_sources;
use crate::snapshot::view::Snapshot;

/// The changes in name order, with the comparison's indexes.
pub fn changes(comparison: &Comparison<'_>, subject: Subject) -> Result<Spool<Change>> {
    if matches!(subject, Subject::Bridges | Subject::CutVertices) {
        // Finding them has phases and memory of its own.
        comparison.from.snapshot.blocks()?;
        comparison.to.snapshot.blocks()?;
    }
    match subject {
        Subject::Components => differing(comparison.columns(labels)?, |v, old, new| {
            Change::of_vertex(v, [old, new].map(label_value))
        }),
        Subject::Ids => ids(comparison),
        Subject::Unsupplied => unsupplied(comparison),
        Subject::Bridges => (comparison.work).phase("preparing the table", || bridges(comparison)),
        Subject::CutVertices => differing(comparison.columns(cut_vertices)?, |v, old, _| {
            Change::of_presence([v, NONE], old == NONE)
        }),
    }
}

fn labels(side: &Snapshot, scratch: &Scratch) -> Result<Spool<u32>> {
    side.without_keys(ResolvedGroups::new(scratch, &side.components()?.groups)?.representatives()?)
}

/// Each vertex that is a cut vertex, and [`NONE`] for any other.
fn cut_vertices(side: &Snapshot, scratch: &Scratch) -> Result<Spool<u32>> {
    let degrees = columns::copy(scratch, side.blocks()?.columns().degree)?;
    degrees.map(|v, degree| Ok(if degree > 1 { v as u32 } else { NONE }))
}

/// The change that `make` gives for each vertex whose two cells differ.
fn differing(
    [vertices, before, after]: [Spool<u32>; 3],
    make: impl Fn(u32, u32, u32) -> Change,
) -> Result<Spool<Change>> {
    let (mut before, mut after) = (before.into_reader(), after.into_reader());
    vertices.filter_map(|_, v| {
        let (old, new) = (before.take()?, after.take()?);
        Ok((old != new).then(|| make(v, old, new)))
    })
}

fn ids(comparison: &Comparison<'_>) -> Result<Spool<Change>> {
    let scratch = &comparison.work.scratch;
    let [vertices, old_labels, new_labels] = comparison.own_columns(labels)?;
    // A version from before the store had ids has none for any vertex.
    let reader = |side: &Side<'_>, labels: Spool<u32>| -> Result<_> {
        let ids = side.snapshot.stored_ids()?;
        let ids = ids
            .map(|ids| ids.of_labels(scratch, labels.clone()))
            .transpose()?;
        let (mut labels, mut ids) = (labels.into_reader(), ids.map(Spool::into_reader));
        Ok(move || match (labels.take()?, &mut ids) {
            (NONE, _) | (_, None) => Result::Ok(ABSENT),
            (_, Some(ids)) => Ok(ids.take()? as i64),
        })
    };
    let mut before = reader(&comparison.from, old_labels)?;
    let mut after = reader(&comparison.to, new_labels)?;
    vertices.filter_map(|_, v| {
        let (old, new) = (before()?, after()?);
        Ok((old != new).then(|| Change::of_vertex(v, [old, new])))
    })
}

fn unsupplied(comparison: &Comparison<'_>) -> Result<Spool<Change>> {
    let scratch = &comparison.work.scratch;
    let [from, to] = [comparison.from.snapshot, comparison.to.snapshot];
    let supply = from.supply().or(to.supply()).ok_or_else(needs_sources)?;
    let supply =
        supply.checked(|name| Ok(from.find_listed(name)?.or(to.find_listed(name)?).is_some()))?;
    let [vertices, old, new] =
        comparison.own_columns(|side, scratch| side.unsupplied(scratch, &supply))?;
    let reader = |side: &Snapshot, marked: Spool<u32>| -> Result<_> {
        let mut loads = side
            .loads_of(scratch, &supply, marked.clone())?
            .into_reader();
        let mut marked = marked.into_reader();
        Ok(move || {
            if marked.take()? == NONE {
                Ok(ABSENT)
            } else {
                loads.take()
            }
        })
    };
    let (mut before, mut after) = (reader(from, old)?, reader(to, new)?);
    vertices.filter_map(|_, v| {
        let (old, new) = (before()?, after()?);
        Ok(((old == ABSENT) != (new == ABSENT)).then(|| Change::of_vertex(v, [old, new])))
    })
}

fn bridges(comparison: &Comparison<'_>) -> Result<Spool<Change>> {
    let scratch = &comparison.work.scratch;
    let order = SpooledNameOrder::new(scratch, comparison.names()?)?;
    // Each bridge as the key of its ends' ranks, then 1 if it is the second version's.
    let mut marked = scratch.writer::<[u64; 2]>();
    for (side, mark) in [(&comparison.from, 0), (&comparison.to, 1)] {
        let edges = BlockEdges {
            scratch,
            blocks: side.snapshot.blocks()?,
            copies: side.snapshot.copies()?,
        };
        let own_ends = edges.bridges()?.map(|_, edge| Ok([edge.u, edge.v]))?;
        let mut ranks = order
            .ranks_of(side.common(scratch, own_ends.flatten())?)?
            .into_reader();
        while ranks.remaining() > 0 {
            marked.push([undirected(ranks.take()?, ranks.take()?), mark])?;
        }
    }
    let mut marked = sort(scratch, marked.finish()?)?.into_reader();
    let mut lone = scratch.writer();
    while marked.remaining() > 0 {
        let [key, mark] = marked.take()?;
        if marked.remaining() > 0 && marked.peek()?[0] == key {
            marked.take()?;
        } else {
            lone.push([key, mark])?;
        }
    }
    let lone = lone.finish()?;
    let ranks = lone
        .clone()
        .map(|_, [key, _]| Ok(<[u32; 2]>::from(ends(key))))?;
    let mut vertices = order.vertices_at(ranks.flatten())?.into_reader();
    lone.map(|_, [_, mark]| {
        let ends = [vertices.take()?, vertices.take()?];
        Ok(Change::of_presence(ends, mark == 1))
    })
}
