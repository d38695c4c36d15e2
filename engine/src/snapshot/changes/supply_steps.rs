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
    let find = |name: &str| {
        spellings(name)
            .find_map(|name| names.find(Name::new(name)).transpose())
            .transpose()
    };
    let mut can_tell = true;
    supply.without_load().for_each(|name, _| {
        let Some(v) = find(name)? else {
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
    let has_changed = |change: &&Change| {
        let was_unsupplied = change.before != ABSENT && !old.contains(&change.before);
        was_unsupplied != is_unsupplied(change, &new)
    };
    let mut loads: HashMap<u32, i128> = (relabelled.iter().filter(has_changed))
        .map(|change| (change.vertices[0], 0))
        .collect();
    if supply.scale().is_some() && !loads.is_empty() {
        supply.for_each(|name, own| {
            if let Some(load) = find(name)?.and_then(|v| loads.get_mut(&v)) {
                *load += own.load;
            }
            Ok(true)
        })?;
    }
    let change = |(v, load): (u32, i128)| {
        let load = supply.scale().map_or(0, |scale| scale.pack(load));
        Change::of_vertex(
            v,
            if is_unsupplied(by_vertex[&v], &new) {
                [ABSENT, load]
            } else {
                [load, ABSENT]
            },
        )
    };
    Ok(Some(loads.into_iter().map(change).collect()))
}

/// Whether a vertex is unsupplied after its change of label.
fn is_unsupplied(change: &Change, supplied_labels: &HashSet<i64>) -> bool {
    change.after != ABSENT && !supplied_labels.contains(&change.after)
}
