//! A summary as JSON, which the command and the server write alike.

use serde_json::Value;

use crate::summary::{BlockCounts, Summary};

/// How much of a summary to give. Each has the fields of the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum SummaryDetail {
    /// As `info` has it.
    Graph,
    /// With its batch's changes, as `replay` has it.
    Changes,
    /// With its tags, as `history` has it.
    Tags,
}

/// Each field's key, and its value as JSON, in order.
pub fn summary_fields(summary: &Summary, detail: SummaryDetail) -> Vec<(&'static str, String)> {
    let blocks = |get: fn(BlockCounts) -> u64| Value::from(summary.biconnectivity.map(get));
    let mut fields = Vec::new();
    let mut add = |key: &'static str, value: &dyn ToString| fields.push((key, value.to_string()));
    add("version", &summary.version);
    if let Some(time) = &summary.time {
        add("time", time);
    }
    add("vertices", &summary.vertices);
    if let Some(keys) = &summary.keys {
        add("keys", keys);
    }
    add("edges", &summary.edges);
    add("weighted", &summary.weighted);
    add("components", &summary.components);
    add("largest_component", &summary.largest_component);
    add("msf_weight", &summary.msf_weight);
    add("blocks", &blocks(|counts| counts.blocks));
    add("bridges", &blocks(|counts| counts.bridges));
    add("cut_vertices", &blocks(|counts| counts.cut_vertices));
    add("bytes_on_disk", &summary.bytes_on_disk);
    if detail >= SummaryDetail::Changes {
        add("inserted", &summary.changes.inserted);
        add("deleted", &summary.changes.deleted);
        add("updated", &summary.changes.updated);
    }
    if detail >= SummaryDetail::Tags {
        add("tags", &Value::from(&summary.tags[..]));
    }
    fields
}

/// The object of some fields, whose keys need no escapes.
pub fn json_object(fields: &[(&'static str, String)]) -> String {
    let pairs: Vec<String> = fields
        .iter()
        .map(|(key, json)| format!("\"{key}\":{json}"))
        .collect();
    format!("{{{}}}", pairs.join(","))
}
