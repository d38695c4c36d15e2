//! Rewrites a batch for a store of records: cleans and marks the names that are keys, and takes out the keys that
//! are left out. The result is applied as any other batch.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use spinney_base::key_kinds::{cleaned_key, kind_of};
use spinney_base::records::{KEY_MARK, check_record_name};
use spinney_base::{NONE, Name, Result};
use spinney_formats::log::{Action, Update, Updates};
use spinney_storage::hash_key;
use spinney_storage::multiset::MultisetCursor;

use super::live_keys::LiveKeys;
use super::live_vertices::LiveVertices;
use super::numbering::find_ends;
use super::validate::Blame;

/// A batch with its names as they are kept.
pub struct MarkedUpdates {
    pub updates: Updates,
    /// The updates that gave a record a key that was left out before.
    pub of_left_out_keys: u64,
    /// The first update that gives a record a key which is spelled like another record, by its place.
    pub joining_records: Option<usize>,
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
    empty.reach(updates.latest());
    empty
}

/// Marks each edge's second name. The name of a vertex is a record's, unless only a key has it.
pub fn mark_keys(
    updates: &Updates,
    stored: &LiveVertices,
    keys: &LiveKeys,
    blame: Blame<'_>,
) -> Result<MarkedUpdates> {
    let left_out = &keys.left_out;
    let has_strange_key = |update: &Update<'_>| {
        update.action == Action::Set && kind_of(&keys.kinds, update.ends[1]).is_none()
    };
    let is_in_doubt = !updates.are_records
        && (updates.iter())
            .any(|update| update.action.names_one_vertex() || has_strange_key(&update));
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
        joining_records: None,
    };
    let mut cursor = MultisetCursor::default();
    let mut key = String::from(KEY_MARK);
    for (i, update) in updates.iter().enumerate() {
        let [record, second] = update.ends;
        check_record_name(record).map_err(|cause| blame(update.line, cause))?;
        if update.action.is_rule() {
            check_record_name(second).map_err(|cause| blame(update.line, cause))?;
            marked.updates.push(update);
            continue;
        }
        let cleaned = match updates.are_records {
            true => Some(second.into()),
            false => cleaned_key(&keys.kinds, second),
        };
        key.truncate(KEY_MARK.len());
        key.push_str(cleaned.as_deref().unwrap_or(second));
        let is_record = |end: usize| {
            presence.has(update.ends[end], || {
                Ok(Some(stored_ends[i][end]).filter(|&v| v != NONE))
            })
        };
        if is_in_doubt
            && marked.joining_records.is_none()
            && has_strange_key(&update)
            && is_record(1)?
        {
            marked.joining_records = Some(i);
        }
        let mut is_left_out = || -> Result<bool> {
            let hash = hash_key(key.as_bytes());
            Ok(cursor
                .find(left_out, hash[0])?
                .with_second(hash[1])?
                .total()?
                > 0)
        };
        let mut rewritten = update;
        if !update.action.names_one_vertex() {
            rewritten.ends = [record, &key];
            if update.action == Action::Set && cleaned.is_none() {
                rewritten = record_alone(update);
            } else if update.action == Action::Set && !left_out.is_blank() && is_left_out()? {
                marked.of_left_out_keys += 1;
                rewritten = record_alone(update);
            }
        } else if is_in_doubt
            && update.action != Action::Upsert
            && !is_record(0)?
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
    for update in updates.iter() {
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
