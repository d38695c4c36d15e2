//! The JSON that the page draws. Its form belongs to the page, and may change.

use hyper::StatusCode;
use serde_json::{Value, json};
use spinney::internal::{NearbyEdge, NearbyVertex};
use spinney::{Snapshot, Store, Supply};

use crate::limits;
use crate::parameters::{Choice, Parameters};
use crate::reply::Refusal;

/// What the paths of the page's routes start with.
pub const PREFIX: &str = "/page/";
/// The vertices in a drawing, unless more are asked for.
const USUAL_DRAWN_VERTICES: u64 = 100;
/// The clusters that the page offers to start from.
const LARGEST: usize = 12;

/// What the page asks of one graph.
pub enum Request {
    Store,
    Largest,
    Cluster {
        centre: String,
        other: Option<String>,
        most: usize,
    },
}

impl Request {
    /// The request at a path, and the graph that it is about.
    pub fn parse(path: &str, query: Option<&str>) -> Result<(Choice, Request), Refusal> {
        let parameters = |own: &[&str]| Parameters::parse(query, own);
        match path.strip_prefix(PREFIX) {
            Some("store") => Ok((parameters(&[])?.choice()?, Request::Store)),
            Some("largest") => Ok((parameters(&[])?.choice()?, Request::Largest)),
            Some("cluster") => {
                let mut parameters = parameters(&["v", "to", "limit"])?;
                let most = parameters.number("limit")?.unwrap_or(USUAL_DRAWN_VERTICES);
                let request = Request::Cluster {
                    centre: parameters.require("v", "ann")?,
                    other: parameters.take("to"),
                    most: most.clamp(2, limits::DRAWN_VERTICES as u64) as usize,
                };
                Ok((parameters.choice()?, request))
            }
            _ => Err(Refusal::new(
                StatusCode::NOT_FOUND,
                format_args!("there is no route {path}; /openapi.json lists them"),
            )),
        }
    }

    /// The answer for `snapshot`, which is the chosen graph of the store called `title`.
    pub fn answer(
        &self,
        title: &str,
        served: &Store,
        snapshot: &Snapshot,
        supply: Option<&Supply>,
    ) -> Result<Value, Refusal> {
        let snapshot = &supply.map_or(snapshot.clone(), |supply| snapshot.with_supply(supply));
        Ok(match self {
            Request::Store => store(title, served, snapshot)?,
            Request::Largest => largest(snapshot)?,
            Request::Cluster {
                centre,
                other,
                most,
            } => cluster(snapshot, centre, other.as_deref(), *most)?,
        })
    }
}

/// What the page needs to know of the store, and of one version with all its edges.
fn store(title: &str, store: &Store, snapshot: &Snapshot) -> spinney::Result<Value> {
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

fn largest(snapshot: &Snapshot) -> spinney::Result<Value> {
    let clusters = snapshot.largest_components(LARGEST)?.into_iter();
    Ok(clusters
        .map(|cluster| json!({ "label": cluster.label, "size": cluster.size }))
        .collect())
}

/// Weights are text, since a script would round a large integer.
fn cluster(
    snapshot: &Snapshot,
    centre: &str,
    other: Option<&str>,
    most: usize,
) -> spinney::Result<Value> {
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
