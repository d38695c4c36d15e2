//! Rewrites a batch for a store of records: marks the names that are keys, and takes out the keys that
//! are left out. The result is applied as any other batch.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use spinney_base::records::{KEY_MARK, check_record_name};
use spinney_base::{NONE, Name, Result};
use spinney_formats::log::{Action, Update, Updates};
use spinney_storage::hash_key;
use spinney_storage::multiset::{KeyHashes, MultisetCursor};

use super::live_vertices::LiveVertices;
use super::numbering::find_ends;
use super::validate::Blame;

/// A batch with its names as they are kept.
pub struct MarkedUpdates {
    pub updates: Updates,
    /// The updates that gave a record a key that was left out before.
    pub of_left_out_keys: u64,
}

/// Which names are vertices at some point of a batch.
struct Presence<'a> {
    stored: &'a LiveVertices,
    /// What the batch has said of each. `None` if nothing will be asked.
    changed: Option<HashMap<String, bool>>,
}

impl Presence<'_> {
    fn set(&mut self, name: &str, is_present: bool) {
        if let Some(changed) = &mut self.changed {
            changed.insert(name.into(), is_present);
        }
    }

    /// Whether a name is a vertex. `stored_index` gives its index in the store, if it has one.
    fn has(&self, name: &str, stored_index: impl FnOnce() -> Result<Option<u32>>) -> Result<bool> {
        if let Some(&is_present) = self.changed.as_ref().and_then(|changed| changed.get(name)) {
            return Ok(is_present);
        }
        match stored_index()? {
            Some(v) => Ok(!self.stored.removed.contains(v)?),
            None => Ok(false),
        }
    }
}

/// An update that only adds the record of another.
fn record_alone<'a>(update: Update<'a>) -> Update<'a> {
    Update {
        action: Action::AddVertex,
        ends: [update.ends[0]; 2],
        ..update
    }
}

fn starting_like(updates: &Updates) -> Updates {
    let mut empty = Updates::default();
    empty.declared = updates.declared.clone();
    empty
}

/// Marks each edge's second name. The name of a vertex is a record's, unless only a key has it.
pub fn mark_keys(
    updates: &Updates,
    stored: &LiveVertices,
    left_out: &KeyHashes,
    blame: Blame<'_>,
) -> Result<MarkedUpdates> {
    let all = || (0..updates.count()).map(|i| updates.get(i));
    let names_vertex = |action| matches!(action, Action::AddVertex | Action::RemoveVertex);
    let is_in_doubt = !updates.are_records && all().any(|update| names_vertex(update.action));
    let mut presence = Presence {
        stored,
        changed: is_in_doubt.then(HashMap::new),
    };
    let mut stored_ends = Vec::new();
    if is_in_doubt {
        stored_ends = find_ends(updates, &stored.names)?;
    }
    let mut marked = MarkedUpdates {
        updates: starting_like(updates),
        of_left_out_keys: 0,
    };
    let mut cursor = MultisetCursor::default();
    let mut key = String::from(KEY_MARK);
    for (i, update) in all().enumerate() {
        let [record, second] = update.ends;
        check_record_name(record).map_err(|cause| blame(update.line, cause))?;
        key.truncate(KEY_MARK.len());
        key.push_str(second);
        let mut is_left_out = || -> Result<bool> {
            let hash = hash_key(key.as_bytes());
            Ok(cursor
                .find(left_out, hash[0])?
                .with_second(hash[1])?
                .total()?
                > 0)
        };
        let mut rewritten = update;
        if !names_vertex(update.action) {
            rewritten.ends = [record, &key];
            if update.action == Action::Set && !left_out.is_blank() && is_left_out()? {
                marked.of_left_out_keys += 1;
                rewritten = record_alone(update);
            }
        } else if is_in_doubt
            && !presence.has(
                record,
                || Ok(Some(stored_ends[i][0]).filter(|&v| v != NONE)),
            )?
            && presence.has(&key, || stored.names.find(Name::new(&key)))?
        {
            rewritten.ends = [&key; 2];
        }
        if rewritten.action != Action::Delete {
            for name in rewritten.ends {
                presence.set(name, rewritten.action != Action::RemoveVertex);
            }
        }
        marked.updates.push(rewritten);
    }
    Ok(marked)
}

/// A marked batch that removes some keys, given by their kept names, and gives them to no record.
pub fn without_keys(updates: &Updates, keys: &BTreeMap<String, u64>) -> Updates {
    let mut rewritten = starting_like(updates);
    for update in (0..updates.count()).map(|i| updates.get(i)) {
        let is_gone = update.action == Action::Set && keys.contains_key(update.ends[1]);
        rewritten.push(if is_gone {
            record_alone(update)
        } else {
            update
        });
    }
    for key in keys.keys() {
        rewritten.push(Update {
            action: Action::RemoveVertex,
            ends: [key; 2],
            weight: None,
            time: None,
            line: 0,
        });
    }
    rewritten
}
