//! The restore points, generations and journal records that a manifest's versions need.

use std::ops::RangeInclusive;

use super::policy;

use spinney_storage::metadata::{Generation, Manifest, RestorePoint, restore_point_at};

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

/// The restore points of the edges, the state, the blocks, the extra copies, the keys left out, the retired ids and the rules.
pub fn all_points(manifest: &mut Manifest) -> [&mut Vec<RestorePoint>; 7] {
    [
        &mut manifest.edges,
        &mut manifest.state,
        &mut manifest.blocks,
        &mut manifest.copies,
        &mut manifest.left_out,
        &mut manifest.retired,
        &mut manifest.overrules,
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
        if pair[1].version - pair[0].version >= policy::VERSIONS_PER_KEPT_BLOCKS {
            wanted.push(pair[0].version);
        }
    }
    manifest
        .blocks
        .retain(|point| wanted.contains(&point.version));
}

/// Drops the older generations that have no kept version.
pub fn drop_unused_generations(manifest: &mut Manifest) {
    let kept = kept_versions(manifest);
    let is_used = |generation: &&Generation| {
        let own = manifest.versions_of(generation);
        let overlaps = |kept: &Versions| own.start.max(*kept.start()) < own.end.min(kept.end() + 1);
        kept.iter().any(overlaps)
    };
    let used = manifest.older_generations.iter().filter(is_used);
    manifest.older_generations = used.copied().collect();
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
