//! The JSON for the page's header and its start view.

use serde_json::{Value, json};
use spinney::internal::page::RankedWeakPoint;
use spinney::{Result, Snapshot, Store};

use super::{loss_json, weight_json};

/// The entries in each list of the start view.
const LISTED: usize = 12;

/// What the page needs to know of the store, and of one version with all its edges.
pub fn store(title: &str, store: &Store, snapshot: &Snapshot, has_supply: bool) -> Result<Value> {
    let kept = store.kept_versions()?;
    let summary = snapshot.stored_summary();
    Ok(json!({
        "title": title,
        "oldest": kept.oldest,
        "newest": kept.newest,
        "tags": kept.tags,
        "version": summary.version,
        "time": summary.time.map(|time| time.unix_micros() / 1000),
        "vertices": summary.vertices,
        "keys": summary.keys,
        "edges": summary.edges,
        "components": summary.components,
        "inserted": summary.changes.inserted,
        "deleted": summary.changes.deleted,
        "updated": summary.changes.updated,
        "weighted": summary.weighted,
        "maximum": snapshot.is_maximum(),
        "hasIds": snapshot.has_ids(),
        "hasSupply": has_supply,
    }))
}

/// The figures that a threshold changes.
pub fn counts(snapshot: &Snapshot) -> Result<Value> {
    let summary = snapshot.counts_alone()?;
    Ok(json!({ "edges": summary.edges, "clusters": summary.components }))
}

pub fn largest(snapshot: &Snapshot) -> Result<Value> {
    let clusters = snapshot.largest_components(LISTED)?.into_iter();
    Ok(clusters
        .map(|cluster| json!({ "label": cluster.label, "size": cluster.size }))
        .collect())
}

pub fn weak_points(snapshot: &Snapshot) -> Result<Value> {
    let point = |point: RankedWeakPoint| {
        json!({
            "name": point.name,
            "other": point.other,
            "weight": weight_json(point.weight),
            "cutOff": loss_json(point.cut_off),
        })
    };
    let weakest = snapshot.weakest_points(LISTED)?.map(|weakest| {
        json!({ "count": weakest.count, "worst": Value::from_iter(weakest.worst.into_iter().map(point)) })
    });
    let unsupplied = snapshot.unsupplied_in_short(LISTED)?;
    let unsupplied =
        unsupplied.map(|found| json!({ "total": loss_json(found.total), "some": found.some }));
    Ok(json!({ "weakest": weakest, "unsupplied": unsupplied }))
}
