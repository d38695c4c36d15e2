//! Which restore points and journal records a manifest must keep for the versions that it keeps.

use std::ops::RangeInclusive;

use spinney_base::Result;
use spinney_storage::edges::EdgeSet;
use spinney_storage::metadata::{FileRef, Manifest, RestorePoint, restore_point_at};

/// The most layers that an old version may be left with.
const MOST_LAYERS: usize = 24;

/// A checkpoint of the blocks is kept if the next comes so many versions later.
const VERSIONS_PER_KEPT_BLOCKS: u64 = 16;

type Versions = RangeInclusive<u64>;

/// The stretches of versions that are kept.
fn kept_versions(manifest: &Manifest) -> Vec<Versions> {
    let tagged = manifest.tags.values().map(|&version| version..=version);
    tagged.chain([manifest.oldest..=manifest.newest]).collect()
}

/// The version of the restore point from which a version is read.
fn restored_from(points: &[RestorePoint], version: u64) -> Option<u64> {
    restore_point_at(points, version).map(|point| point.version)
}

/// The restore points of the edges, the state, the blocks, the extra copies and the keys left out.
pub fn all_points(manifest: &mut Manifest) -> [&mut Vec<RestorePoint>; 5] {
    [
        &mut manifest.edges,
        &mut manifest.state,
        &mut manifest.blocks,
        &mut manifest.copies,
        &mut manifest.left_out,
    ]
}

/// Appends a restore point, in place of any at the same version.
pub fn add(points: &mut Vec<RestorePoint>, point: RestorePoint) {
    points.pop_if(|last| last.version == point.version);
    debug_assert!(
        points
            .last()
            .is_none_or(|last| last.version < point.version)
    );
    points.push(point);
}

/// Drops the restore points that no kept version starts from.
pub fn drop_unused_points(manifest: &mut Manifest) {
    let kept = kept_versions(manifest);
    for points in all_points(manifest) {
        let firsts: Vec<u64> = kept
            .iter()
            .filter_map(|versions| restored_from(points, *versions.start()))
            .collect();
        points.retain(|point| {
            firsts.contains(&point.version)
                || kept
                    .iter()
                    .any(|versions| versions.contains(&point.version))
        });
    }
}

/// Drops older checkpoints of the blocks that serve few versions, since a pass can make them again.
/// Those of version 0, of a tag, and of a checkpoint of the state stay.
pub fn drop_old_blocks(manifest: &mut Manifest) {
    let versions = [0, manifest.newest]
        .into_iter()
        .chain(manifest.tags.values().copied());
    let mut wanted: Vec<u64> = versions
        .filter_map(|version| restored_from(&manifest.blocks, version))
        .collect();
    wanted.extend(manifest.state.iter().map(|point| point.version));
    for pair in manifest.blocks.windows(2) {
        if pair[1].version - pair[0].version >= VERSIONS_PER_KEPT_BLOCKS {
            wanted.push(pair[0].version);
        }
    }
    manifest
        .blocks
        .retain(|point| wanted.contains(&point.version));
}

/// Lets versions that use the base of `old_edges` use the newest base and a layer that undoes the
/// changes between the two, if those are few. `write_undo` writes that layer.
pub fn replace_old_base(
    manifest: &mut Manifest,
    old_edges: &EdgeSet,
    write_undo: impl FnOnce() -> Result<FileRef>,
) -> Result<()> {
    let old_base = &old_edges.layers[0];
    let Some(new_base) = manifest.edges.last().map(|newest| newest.files[0]) else {
        return Ok(());
    };
    let in_layers: u64 = old_edges.layers[1..]
        .iter()
        .map(|layer| layer.entries)
        .sum();
    let changes = in_layers + old_edges.recent.len() as u64;
    if new_base == old_base.identity() || 4 * changes >= old_base.entries {
        return Ok(());
    }
    let on_old_base = |point: &&mut RestorePoint| point.files[0] == old_base.identity();
    let stale: Vec<_> = manifest.edges.iter_mut().filter(on_old_base).collect();
    if stale.is_empty() || stale.iter().any(|point| point.files.len() >= MOST_LAYERS) {
        return Ok(());
    }
    let undo = write_undo()?;
    for point in stale {
        point.files.splice(..1, [new_base, undo]);
    }
    Ok(())
}

/// The versions whose journal records the kept versions need. Checkpoints of the blocks whose
/// patches are not all among those are dropped, and left for a reader to compute.
pub fn keep_only_needed_records(manifest: &mut Manifest) -> Vec<Versions> {
    let mut needed = Vec::new();
    let mut unusable_blocks = Vec::new();
    for kept in kept_versions(manifest) {
        let from = |points: &[RestorePoint]| restored_from(points, *kept.start());
        let first = from(&manifest.state)
            .min(from(&manifest.edges))
            .unwrap_or(0);
        unusable_blocks.extend(from(&manifest.blocks).filter(|&version| version < first));
        needed.push(first..=*kept.end());
    }
    manifest
        .blocks
        .retain(|point| !unusable_blocks.contains(&point.version));
    needed
}
