//! Mirrors: shards with each edge's ends swapped (the transpose), so that a vertex's row also gives
//! its smaller neighbours. Progress counts each entry twice, as it is read and as it is written.

use std::sync::Arc;

use spinney_base::edge::{ends, key};
use spinney_base::parallel::JobQueue;
use spinney_base::{Edge, Result, Weighting};

use super::chunk_plan::ChunkPlan;
use super::edge_set::EdgeSet;
use super::entry::{EdgeEntry, encode_stripes};
use super::scan::ChunkScanner;
use crate::folder::Folder;
use crate::metadata::{NearEdges, ShardLayout};
use crate::progress::OnProgress;
use crate::shard::{Shard, ShardTarget, ShardWriter};
use crate::sort::{KeyCostRecord, KeyRecord, SortRecord, Sorter};

/// The mirror of one layer as a file of the store, sorted in `memory` bytes. That of the base leaves out
/// the set's near edges.
pub fn mirror_layer(
    set: &EdgeSet,
    folder: &Folder,
    layer: usize,
    memory: usize,
    progress: OnProgress<'_>,
) -> Result<Arc<Shard>> {
    let near = if layer == 0 {
        set.near
    } else {
        NearEdges::NONE
    };
    let layer = EdgeSet::from_shard(set.layers[layer].clone(), set.vertices);
    if layer.weighting.weighted() {
        write_mirror::<KeyCostRecord>(&layer, near, folder, ShardTarget::Store, memory, progress)
    } else {
        write_mirror::<KeyRecord>(&layer, near, folder, ShardTarget::Store, memory, progress)
    }
}

/// The mirror of the whole set without weights, in a scratch file.
pub fn scratch_mirror(
    set: &EdgeSet,
    folder: &Folder,
    memory: usize,
    progress: OnProgress<'_>,
) -> Result<EdgeSet> {
    let shard = write_mirror::<KeyRecord>(
        set,
        NearEdges::NONE,
        folder,
        ShardTarget::Scratch,
        memory,
        progress,
    )?;
    Ok(EdgeSet::from_shard(shard, set.vertices))
}

/// Sorts the set's entries by their swapped ends. Tombstones are kept only if its first layer has any.
fn write_mirror<R: SortRecord>(
    set: &EdgeSet,
    left_out: NearEdges,
    folder: &Folder,
    target: ShardTarget,
    memory: usize,
    progress: OnProgress<'_>,
) -> Result<Arc<Shard>> {
    let tombstones = set.base().layout.tombstones;
    let weighting = if R::HAS_COST {
        set.weighting
    } else {
        Weighting::default()
    };
    let run_layout = ShardLayout {
        weighting,
        mirrored: true,
        tombstones: false,
    };
    let mut sorter = Sorter::<R>::new(folder, run_layout, memory);
    let plan = ChunkPlan::new(set, folder.sizes.chunk_edges)?;
    let queue = JobQueue::new(plan.chunks());
    while !queue.is_empty() {
        sorter.make_room()?;
        queue.drain(|| {
            let mut scanner = ChunkScanner::default();
            let mut records = Vec::new();
            while !sorter.is_full()
                && let Some(chunk) = queue.take()
            {
                records.clear();
                if tombstones {
                    let entries = scanner.newest_entries(set, 0, &plan.keys(chunk))?;
                    records.extend(entries.iter().map(to_flagged_record::<R>));
                } else {
                    scanner.read(&plan, chunk, R::HAS_COST, |batch| {
                        let far = (0..batch.len()).filter(|&i| !left_out.contains(batch.key(i)));
                        let edges = far.map(|i| batch.edge(i));
                        records.extend(edges.map(|it| R::new(key(it.v, it.u), it.cost)));
                        Ok(())
                    })?;
                }
                sorter.push(&records, weighting.kind);
                progress(records.len() as u64)?;
            }
            Ok(())
        })?;
    }

    let writer = ShardWriter::new(
        folder,
        ShardLayout {
            tombstones,
            ..run_layout
        },
        target,
    )?;
    sorter.finish(writer, progress, |encoder, edges| {
        if !tombstones {
            return encoder.encode(edges.batch(), &[]);
        }
        let entries: Vec<_> = edges.batch().edges().map(from_flagged_edge).collect();
        encode_stripes(encoder, &entries)
    })
}

/// An entry with its ends swapped. The new target's lowest bit says whether it is a tombstone: ends are
/// below 2^31, so a target has a bit to spare while it is sorted.
#[inline]
fn to_flagged_record<R: SortRecord>(entry: &EdgeEntry) -> R {
    let (u, v) = ends(entry.key);
    let target = u << 1 | u32::from(entry.cost.is_none());
    R::new(key(v, target), entry.cost.unwrap_or(0))
}

/// The entry that a record of [`to_flagged_record`] stands for.
#[inline]
fn from_flagged_edge(edge: Edge) -> EdgeEntry {
    let is_tombstone = edge.v & 1 == 1;
    EdgeEntry {
        key: key(edge.u, edge.v >> 1),
        cost: if is_tombstone { None } else { Some(edge.cost) },
    }
}
