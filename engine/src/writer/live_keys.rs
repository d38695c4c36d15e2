//! What the writer keeps of the keys in a store of records: how many there are, and which are left out.
//!
//! A key exists only while a record has it, so one that loses its last edge is removed.

use std::collections::{BTreeMap, BTreeSet};

use spinney_base::key_kinds::KeyKind;
use spinney_base::records::KEY_MARK;
use spinney_base::{Result, StateColumn};
use spinney_kernels::components::stored::StoredComponents;
use spinney_kernels::primitives::filter::{self, ends_of};
use spinney_storage::hash_key;
use spinney_storage::multiset::{Counted, KeyHashes, MultisetCursor};
use spinney_storage::names::VertexNames;
use spinney_storage::state::PagedColumn;

use super::batch_limit::BatchLimit;
use super::live_edges::LiveEdges;
use super::live_vertices::{LiveVertices, VertexChanges};
use super::net_changes::NetChanges;
use super::policy;
use crate::keys::LeftOutKeys;
use crate::rules::Overrules;
use crate::version::Version;

pub struct LiveKeys {
    /// The keys that are not removed.
    present: u32,
    pub max_group: Option<u32>,
    pub left_out: KeyHashes,
    pub kinds: Vec<KeyKind>,
    /// Those that were left out since the user was last told.
    untold: LeftOutKeys,
}

/// The graph before a batch.
pub struct KeyedGraph<'a> {
    pub vertices: &'a LiveVertices,
    pub edges: &'a mut LiveEdges,
    pub overrules: &'a Overrules,
    pub components: &'a StoredComponents<PagedColumn>,
}

impl LiveKeys {
    /// The keys of a store that has had none.
    pub fn new(max_group: Option<u32>) -> LiveKeys {
        LiveKeys {
            present: 0,
            max_group,
            left_out: KeyHashes::default(),
            kinds: Vec::new(),
            untold: LeftOutKeys::default(),
        }
    }

    /// The keys of a version, if the store holds records.
    pub fn open(version: &Version) -> Result<Option<LiveKeys>> {
        if version.columns.id.is_none() {
            return Ok(None);
        }
        Ok(Some(LiveKeys {
            present: version.facts.keys.map_or(0, |keys| keys.present),
            left_out: version.left_out()?,
            kinds: version.columns.kinds.clone(),
            ..LiveKeys::new(version.max_group)
        }))
    }

    pub fn present(&self) -> u32 {
        self.present
    }

    /// The keys that too many records would have after a batch, by their kept names, with those counts.
    pub fn overfull(
        &self,
        net: &NetChanges,
        graph: KeyedGraph<'_>,
        limit: BatchLimit,
    ) -> Result<BTreeMap<String, u64>> {
        let Some(max_group) = self.max_group.map(i64::from) else {
            return Ok(BTreeMap::new());
        };
        let names = &graph.vertices.names;
        let new_name = |v: u32| {
            let place = v.checked_sub(names.count())?;
            net.vertices.new_names.get(place as usize)
        };
        let mut records: BTreeMap<u32, i64> = BTreeMap::new();
        for (edges, change) in [(&net.inserted, 1), (&net.deleted, -1)] {
            for edge in edges {
                let is_second = match new_name(edge.v) {
                    Some(name) => name.starts_with(KEY_MARK),
                    None => names.is_key(edge.v)?,
                };
                *records
                    .entry(if is_second { edge.v } else { edge.u })
                    .or_default() += change;
            }
        }
        // No key has more records than its component, which spares most of them a look at their edges.
        let mut in_doubt = Vec::new();
        let mut cursor = MultisetCursor::default();
        for (&key, gained) in records.range_mut(..names.count()) {
            if *gained <= 0 {
                continue;
            }
            // A key has no rule, so each of its overruled pairs is a record whose edge is held back.
            (graph.overrules).at_vertex(&mut cursor, key, net.weighting, |_, _| *gained += 1)?;
            let component = graph.components.groups.of(key)?;
            let most = graph.components.shown_sizes().get(component)?;
            if *gained + i64::from(most) > max_group {
                in_doubt.push(key);
            }
        }
        let keys_at_once =
            limit.budget.free() / policy::BYTES_PER_RECORD_OF_KEY / max_group.max(1) as u64;
        for some in in_doubt.chunks(keys_at_once.max(1) as usize) {
            for edge in graph.edges.incident(some, u64::MAX, limit.budget)?.edges {
                let is_first = some.binary_search(&edge.u).is_ok();
                *records
                    .entry(if is_first { edge.u } else { edge.v })
                    .or_default() += 1;
            }
        }

        let mut overfull = BTreeMap::new();
        for (key, count) in records.into_iter().filter(|&(_, count)| count > max_group) {
            let name = match new_name(key) {
                Some(name) => name.clone(),
                None => names.name(key)?.to_string(),
            };
            overfull.insert(name, count as u64);
        }
        Ok(overfull)
    }

    /// Takes a batch that the rest of the graph has taken. Removes the keys that it has left with no
    /// record, and adds those to its changes.
    pub fn apply(
        &mut self,
        net: &mut NetChanges,
        vertices: &mut LiveVertices,
        components: &StoredComponents<PagedColumn>,
    ) -> Result<()> {
        self.left_out.add(hashes(&net.left_out))?;
        for (name, &count) in &net.left_out {
            self.untold.add(name.clone(), count);
        }

        let names = &vertices.names;
        let first_new = vertices.count() - net.vertices.new_names.len() as u32;
        let new = net.vertices.new_names.iter().zip(first_new..);
        let new_keys = new.filter(|(name, _)| name.starts_with(KEY_MARK));
        let mut in_doubt = Vec::from_iter(new_keys.map(|(_, v)| v));
        self.present += in_doubt.len() as u32;
        for v in keys_among(&net.vertices.flips, names)? {
            let change = if vertices.removed.contains(v)? { -1 } else { 1 };
            self.present = self.present.wrapping_add_signed(change);
            in_doubt.push(v);
        }
        in_doubt.extend(keys_among(&ends_of(&net.deleted), names)?);
        let found = components.groups.sized_groups_of(&in_doubt)?;
        let mut lone = BTreeSet::new();
        for (v, component) in in_doubt.into_iter().zip(found) {
            if component.size == 1 && !vertices.removed.contains(v)? {
                lone.insert(v);
            }
        }

        self.present -= lone.len() as u32;
        vertices.apply(&VertexChanges {
            new_names: Vec::new(),
            flips: lone.iter().copied().collect(),
        })?;
        let earlier = BTreeSet::from_iter(net.vertices.flips.drain(..));
        net.vertices
            .flips
            .extend(earlier.symmetric_difference(&lone));
        Ok(())
    }

    /// What to tell the user of the keys that were left out since the last call.
    pub fn take_note(&mut self) -> Option<String> {
        std::mem::take(&mut self.untold).note(self.max_group?)
    }
}

/// Those of some vertices that are keys, on every thread.
fn keys_among(vertices: &[u32], names: &VertexNames) -> Result<Vec<u32>> {
    let prefetch = |some: &[u32]| names.prefetch_entries(some);
    filter::passing(vertices, prefetch, |v| names.is_key(v))
}

/// Keys that are left out, as they are stored.
pub fn hashes(keys: &BTreeMap<String, u64>) -> Vec<Counted<2>> {
    let hashed = |name: &String| Counted {
        item: hash_key(name.as_bytes()),
        count: 1,
    };
    keys.keys().map(hashed).collect()
}
