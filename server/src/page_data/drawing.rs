//! The JSON for a drawing, and for what has changed in it.

use serde_json::{Value, json};
use spinney::internal::page::{Around, ChangedEdge, HeldPair, NearbyEdge, NearbyVertex};
use spinney::{Snapshot, Weight};

use super::{loss_json, weight_json};
use crate::limits;
use crate::parameters::Parameters;
use crate::reply::Refusal;

/// The vertices in a drawing, unless more are asked for.
const USUAL_VERTICES: u64 = 100;

/// What a request asks to have drawn. The fields are those of [`Around`].
pub struct Subject {
    centre: String,
    other: Option<String>,
    follows_forest: bool,
    most: usize,
}

impl Subject {
    pub fn parse(parameters: &mut Parameters) -> Result<Subject, Refusal> {
        let most = parameters.number("limit")?.unwrap_or(USUAL_VERTICES);
        Ok(Subject {
            centre: parameters.require("v", "ann")?,
            other: parameters.take("to"),
            follows_forest: match parameters.take("by").as_deref() {
                None | Some("route") => false,
                Some("forest") => true,
                Some(_) => return Err(Refusal::bad_request("`by` must be `route` or `forest`")),
            },
            most: most.clamp(2, limits::DRAWN_VERTICES as u64) as usize,
        })
    }

    pub fn around(&self, may_pass: bool) -> Around<'_> {
        Around {
            centre: &self.centre,
            other: self.other.as_deref(),
            follows_forest: self.follows_forest,
            most: self.most,
            may_pass,
        }
    }
}

fn weights_json(weights: &[Weight]) -> Value {
    weights.iter().map(Weight::to_string).collect()
}

fn vertex_json(vertex: &NearbyVertex) -> Value {
    let marks = &vertex.marks;
    json!({
        "name": vertex.name,
        "isKey": vertex.is_key,
        "isOutside": vertex.is_outside,
        "cluster": vertex.cluster,
        "degree": vertex.degree,
        "id": vertex.id.map(|id| id.to_string()),
        "isCutVertex": marks.is_cut_vertex,
        "cutOff": marks.cut_off.map(loss_json),
        "isSource": marks.is_source,
        "isUnsupplied": marks.is_unsupplied,
        "load": weight_json(marks.load),
    })
}

fn edge_json(edge: &NearbyEdge) -> Value {
    json!({
        "ends": edge.ends,
        "weights": weights_json(&edge.weights),
        "copies": edge.copies,
        "copiesWithin": edge.copies_within,
        "isSame": edge.is_same,
        "cutOff": edge.marks.cut_off.map(loss_json),
        "lostEnd": edge.marks.lost_end,
        "cutsOtherEnd": edge.marks.cuts_other_end,
    })
}

fn held_json(pair: &HeldPair) -> Value {
    json!({ "ends": pair.ends, "weight": weight_json(pair.weight), "isApart": pair.is_apart })
}

pub fn cluster(snapshot: &Snapshot, around: Around<'_>) -> spinney::Result<Value> {
    let found = snapshot.neighbourhood(around)?;
    Ok(json!({
        "vertices": Value::from_iter(found.vertices.iter().map(vertex_json)),
        "edges": Value::from_iter(found.edges.iter().map(edge_json)),
        "held": Value::from_iter(found.held.iter().map(held_json)),
        "edgesLeftOut": found.edges_left_out,
        "heldLeftOut": found.held_left_out,
        "isWhole": found.is_whole,
        "isMarked": found.is_marked,
        "lacksWeakPoints": found.lacks_weak_points,
        "clusterSize": found.cluster_size,
        "pathVertices": found.path_vertices,
        "followsForest": found.follows_forest,
        "joinedAt": weight_json(found.joined_at),
    }))
}

pub fn changes(
    snapshot: &Snapshot,
    around: Around<'_>,
    earlier: &Snapshot,
) -> spinney::Result<Value> {
    let changes = snapshot.changes_around(around, earlier)?;
    let edge = |edge: &ChangedEdge| {
        let weights = edge.weights.each_ref().map(|own| weights_json(own));
        json!({ "ends": edge.ends, "copies": edge.copies, "weights": weights })
    };
    Ok(json!({
        "since": earlier.version(),
        "newVertices": changes.new_vertices,
        "removedVertices": changes.removed_vertices,
        "edges": Value::from_iter(changes.edges.iter().map(edge)),
        "edgeCount": changes.edge_count,
        "sizes": changes.sizes,
        "earlierId": changes.earlier_id.map(|id| id.to_string()),
    }))
}
