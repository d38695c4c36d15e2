//! Takes the keys that too many records have out of a new graph, before any name is stored.

use spinney_base::edge::{ends, key};
use spinney_base::{ErrorKind, Index, Result, Weighting, error};
use spinney_storage::hash_key;
use spinney_storage::name_sort::{SortedNames, SortedNamesWriter, for_each_name};
use spinney_storage::scratch::{Spool, Table, sort};

use crate::keys::LeftOutKeys;
use crate::numbered::{AnyNumbered, Numbered, RunEdges};
use crate::runtime::Workspace;

/// A graph without its overfull keys.
pub struct Pruned {
    pub graph: AnyNumbered,
    /// Their hashes.
    pub left_out: Spool<[u64; 2]>,
    /// The edges that they had.
    pub lost_edges: u64,
}

/// Takes out each key that more than `max_group` records have, and says which those were.
pub fn prune(work: &Workspace<'_>, graph: AnyNumbered, max_group: u32) -> Result<Pruned> {
    match graph {
        AnyNumbered::Narrow(graph) => prune_numbered(work, graph, max_group),
        AnyNumbered::Wide(graph) => prune_numbered(work, graph, max_group),
    }
}

fn prune_numbered<I: Index>(
    work: &Workspace<'_>,
    graph: Numbered<I>,
    max_group: u32,
) -> Result<Pruned> {
    if graph.names.count() > u32::MAX.into() {
        let message = "the records and their keys are more vertices than a store holds; \
                       `export FILE duplicates` takes any number";
        return Err(error::new(ErrorKind::Unsupported, message));
    }
    let scratch = &work.scratch;
    // Keys follow all records, so an edge's larger end is its key.
    let mut by_key = scratch.writer();
    for edges in graph.edges {
        let mut reader = edges.ends.into_reader();
        while reader.remaining() > 0 {
            let [u, v] = [reader.take()?, reader.take()?].map(|end| end.get() as u32);
            by_key.push(key(u.max(v), u.min(v)))?;
        }
    }
    let mut last = None;
    let by_key = sort(scratch, by_key.finish()?)?
        .filter_map(|_, edge| Ok((last.replace(edge) != Some(edge)).then_some(edge)))?;

    // One reader counts a key's records, and the other follows it to keep or drop them.
    let mut ahead = by_key.clone().into_reader();
    let mut behind = by_key.into_reader();
    let mut kept = scratch.writer();
    let mut overfull = scratch.writer();
    let mut lost_edges = 0;
    while ahead.remaining() > 0 {
        let (own_key, _) = ends(ahead.take()?);
        let mut records = 1;
        while ahead.remaining() > 0 && ends(ahead.peek()?).0 == own_key {
            ahead.take()?;
            records += 1;
        }
        for _ in 0..records {
            let (_, record) = ends(behind.take()?);
            if records <= max_group {
                kept.push([record, own_key - overfull.count() as u32])?;
            }
        }
        if records > max_group {
            overfull.push([own_key, records])?;
            lost_edges += u64::from(records);
        }
    }

    let (names, left_out) = drop_names(work, graph.names, overfull.finish()?, max_group)?;
    let edges = vec![RunEdges {
        ends: kept.finish()?.flatten(),
        costs: scratch.spool(&[])?,
        weighting: Weighting::default(),
    }];
    Ok(Pruned {
        graph: AnyNumbered::Narrow(Numbered { names, edges }),
        left_out,
        lost_edges,
    })
}

/// The names without those of some keys, and the hashes of those. `overfull` has each key's rank and
/// its number of records, in order.
fn drop_names(
    work: &Workspace<'_>,
    names: SortedNames,
    overfull: Spool<[u32; 2]>,
    max_group: u32,
) -> Result<(SortedNames, Spool<[u64; 2]>)> {
    let mut hashes = work.scratch.writer();
    if overfull.is_empty() {
        return Ok((names, hashes.finish()?));
    }
    let mut overfull = overfull.into_reader();
    let mut kept = SortedNamesWriter::new(&work.scratch);
    let mut left_out = LeftOutKeys::default();
    for_each_name(&work.scratch, &names, |rank, name| {
        if overfull.remaining() == 0 || u64::from(overfull.peek()?[0]) != rank {
            return kept.push(name);
        }
        let [_, records] = overfull.take()?;
        let name = name.to_string();
        hashes.push(hash_key(name.as_bytes()))?;
        left_out.add(name, records.into());
        Ok(())
    })?;
    if let Some(note) = left_out.note(max_group) {
        work.context.note(note);
    }
    Ok((kept.finish()?, hashes.finish()?))
}
