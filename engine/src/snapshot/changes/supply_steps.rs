//! The vertices that lose or regain their supply in one version, from those whose label changes.

use hashbrown::{HashMap, HashSet};
use spinney_base::{Name, Result};
use spinney_storage::names::VertexNames;

use super::{ABSENT, Change};
use crate::snapshot::view::Snapshot;
use crate::supply::{Supply, spellings};

/// With more supplied components than this, the versions are compared whole.
const MOST_SUPPLIED: usize = 1 << 16;

/// `relabelled` are a version's changes of labels, `before` is the version before it, and `names` are those after it. Returns
/// `None` if some vertices keep their label and still change, since they are not listed.
pub fn changes(
    supply: &Supply,
    relabelled: &[Change],
    before: &Snapshot,
    names: &VertexNames,
) -> Result<Option<Vec<Change>>> {
    let by_vertex: HashMap<u32, &Change> = relabelled
        .iter()
        .map(|change| (change.vertices[0], change))
        .collect();
    let groups = &before.components()?.groups;
    let [mut old, mut new] = [(); 2].map(|()| HashSet::new());
    let mut can_tell = true;
    supply.without_load().for_each(|name, _| {
        let mut found = spellings(name).filter_map(|name| names.find(Name::new(name)).transpose());
        let Some(v) = found.next().transpose()? else {
            return Ok(true);
        };
        let labels = match by_vertex.get(&v) {
            Some(change) => [change.before, change.after],
            None if before.has(v)? => [groups.representative(groups.of(v)?)?.into(); 2],
            None => [ABSENT; 2],
        };
        can_tell &= old.len().max(new.len()) < MOST_SUPPLIED;
        if can_tell {
            old.insert(labels[0]);
            new.insert(labels[1]);
        }
        Ok(true)
    })?;
    // A label that is not listed itself is a label in both versions.
    let is_listed = |&label: &i64| label == ABSENT || by_vertex.contains_key(&(label as u32));
    if !can_tell || !old.symmetric_difference(&new).all(is_listed) {
        return Ok(None);
    }
    let changed = relabelled.iter().filter_map(|change| {
        let was_unsupplied = change.before != ABSENT && !old.contains(&change.before);
        let is_unsupplied = change.after != ABSENT && !new.contains(&change.after);
        (was_unsupplied != is_unsupplied)
            .then(|| Change::of_presence(change.vertices, is_unsupplied))
    });
    Ok(Some(changed.collect()))
}
