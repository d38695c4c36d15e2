//! The JSON that the page draws. Its form belongs to the page, and may change.

use serde_json::{Value, json};
use spinney::internal::{NearbyEdge, NearbyVertex};
use spinney::{Result, Snapshot, Store};

/// The clusters that the page offers to start from.
const LARGEST: usize = 12;

/// What the page needs to know of the store, and of one version with all its edges.
pub fn store(title: &str, store: &Store, snapshot: &Snapshot) -> Result<Value> {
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
        "weighted": summary.weighted,
        "maximum": snapshot.is_maximum(),
    }))
}

pub fn largest(snapshot: &Snapshot) -> Result<Value> {
    let clusters = snapshot.largest_components(LARGEST)?.into_iter();
    Ok(clusters
        .map(|cluster| json!({ "label": cluster.label, "size": cluster.size }))
        .collect())
}

/// Weights are text, since a script would round a large integer.
pub fn cluster(
    snapshot: &Snapshot,
    centre: &str,
    other: Option<&str>,
    most: usize,
) -> Result<Value> {
    let found = snapshot.neighbourhood(centre, other, most)?;
    let vertex = |vertex: &NearbyVertex| {
        json!({
            "name": vertex.name,
            "isKey": vertex.is_key,
            "cluster": vertex.cluster,
            "isCutVertex": vertex.is_cut_vertex,
            "degree": vertex.degree,
        })
    };
    let edge = |edge: &NearbyEdge| {
        json!({
            "ends": edge.ends,
            "weight": edge.weight.to_string(),
            "isWithin": edge.is_within,
            "isBridge": edge.is_bridge,
        })
    };
    Ok(json!({
        "vertices": Value::from_iter(found.vertices.iter().map(vertex)),
        "edges": Value::from_iter(found.edges.iter().map(edge)),
        "edgesLeftOut": found.edges_left_out,
        "isWhole": found.is_whole,
        "clusterSize": found.cluster_size,
        "pathVertices": found.path_vertices,
        "joinedAt": found.joined_at.map(|weight| weight.to_string()),
    }))
}
