//! The JSON for the page's search: the names that some text may mean, and the versions that have a name.

use serde_json::{Value, json};
use spinney::internal::page::Suggestion;
use spinney::{ErrorKind, Result, Snapshot, Store};

/// The names that are suggested.
const SUGGESTED: usize = 8;

pub fn suggest(snapshot: &Snapshot, text: &str) -> Result<Value> {
    let suggestion =
        |own: Suggestion| json!({ "name": own.name, "isKey": own.is_key, "isMatch": own.is_match });
    Ok(snapshot
        .suggestions(text, SUGGESTED)?
        .into_iter()
        .map(suggestion)
        .collect())
}

/// Whether the text names a vertex. If it does not, what else it may mean, and when it was or will be a name.
pub fn find(store: &Store, snapshot: &Snapshot, text: &str) -> Result<Value> {
    if snapshot.has_vertex(text)? {
        return Ok(json!({ "isKnown": true }));
    }
    let (version, kept) = (snapshot.version(), store.kept_versions()?);
    let was_removed = snapshot.has_removed(text)?;
    // A version that has been dropped meanwhile has no name.
    let open = |version: u64| unless_not_found(store.snapshot(Some(&version.to_string())));
    let has = |version| open(version)?.map_or(Ok(false), |other| other.has_vertex(text));
    let has_had = |version| {
        open(version)?.map_or(Ok(false), |other| {
            Ok(other.has_vertex(text)? || other.has_removed(text)?)
        })
    };

    // A removed name stays known, so a search finds the version that brought it, however soon it went.
    let mut earliest = kept.oldest.min(version);
    if was_removed && !has_had(earliest)? {
        earliest = edge_of_presence(version, earliest, has_had)?;
    }
    let mut last_with = None;
    for earlier in [version.saturating_sub(1), earliest] {
        if has(earlier)? {
            last_with = Some(edge_of_presence(earlier, version, has)?);
            break;
        }
    }
    let mut first_with = None;
    if was_removed && has(kept.newest)? {
        first_with = Some(edge_of_presence(kept.newest, version, has)?);
    } else if !was_removed && has_had(kept.newest)? {
        let first = edge_of_presence(kept.newest, version, has_had)?;
        first_with = has(first)?.then_some(first);
    }
    Ok(json!({
        "isKnown": false,
        "suggestions": suggest(snapshot, text)?,
        "ofId": label_of_id(snapshot, text)?,
        "wasRemoved": was_removed || last_with.is_some(),
        "lastWith": last_with,
        "firstWith": first_with,
    }))
}

/// Between a version that has a name and one that lacks it, a version that has it while the next toward `without` does not.
fn edge_of_presence(
    mut with: u64,
    mut without: u64,
    has: impl Fn(u64) -> Result<bool>,
) -> Result<u64> {
    while with.abs_diff(without) > 1 {
        let middle = with.midpoint(without);
        match has(middle)? {
            true => with = middle,
            false => without = middle,
        }
    }
    Ok(with)
}

/// For text such as `id 7`, the label of the component that the id leads to.
fn label_of_id(snapshot: &Snapshot, text: &str) -> Result<Option<String>> {
    let text = text.trim().to_lowercase();
    let id = text
        .strip_prefix("id")
        .and_then(|id| id.trim().parse().ok());
    match id.filter(|_| snapshot.has_ids()) {
        Some(id) => Ok(unless_not_found(snapshot.find_id(id))?.flatten()),
        None => Ok(None),
    }
}

fn unless_not_found<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}
