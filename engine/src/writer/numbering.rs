//! Looks up a batch's names, and follows its vertices as they come and go. Nothing is changed here.

use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;
use spinney_base::edge::{ends, key, undirected};
use spinney_base::{ErrorKind, MAX_VERTICES, NONE, Name, Result, Weighting, error, time};
use spinney_formats::log::{Action, BatchSize, Update, Updates};
use spinney_storage::names::VertexNames;

use super::batch_limit::BatchLimit;
use super::edge_events::{Change, EdgeEvent, Removals};
use super::live_vertices::{LiveVertices, VertexChanges};

/// Updates that a thread looks up at a time. In a large store each look-up misses every cache.
pub const UPDATES_PER_JOB: usize = 32;
const NAMES_PER_PARSE_JOB: usize = 2048;

/// Updates that had no effect.
#[derive(Clone, Copy, Default)]
pub struct Ignored {
    /// Deletes of edges that were not there.
    pub absent: u64,
    /// Removals of vertices that were not there.
    pub absent_vertices: u64,
    pub loops: u64,
    /// Updates that gave a record a key that was left out before.
    pub left_out_keys: u64,
}

impl Ignored {
    pub fn add(&mut self, other: Ignored) {
        self.absent += other.absent;
        self.absent_vertices += other.absent_vertices;
        self.loops += other.loops;
        self.left_out_keys += other.left_out_keys;
    }

    /// What to tell the user, if anything.
    pub fn note(self) -> Option<String> {
        let mut note = format!(
            "deletes of absent edges: {}; self-loops dropped: {}",
            self.absent, self.loops
        );
        if self.absent_vertices > 0 {
            note += &format!("; removals of absent vertices: {}", self.absent_vertices);
        }
        if self.left_out_keys > 0 {
            note += &format!("; uses of keys that are left out: {}", self.left_out_keys);
        }
        (self.absent + self.absent_vertices + self.loops + self.left_out_keys > 0).then_some(note)
    }
}

/// A batch with indexes in place of names.
#[derive(Default)]
pub struct NumberedBatch {
    /// What it does to edges, in order.
    pub events: Vec<EdgeEvent>,
    pub removals: Removals,
    pub vertices: VertexChanges,
    pub ignored: Ignored,
}

/// How the store takes a batch's updates.
#[derive(Clone, Copy)]
pub struct EdgeRules {
    /// The weighting from now on.
    pub weighting: Weighting,
    pub is_parallel: bool,
}

impl NumberedBatch {
    /// Numbers updates that have been checked. New names get the next indexes as they first come.
    pub fn of(
        updates: &Updates,
        rules: EdgeRules,
        stored: &LiveVertices,
        limit: BatchLimit,
    ) -> Result<NumberedBatch> {
        let size = updates.size_after(BatchSize::default());
        limit.admit(size, 0)?;
        let find = |name: &str| Ok(stored.names.find(Name::new(name))?.unwrap_or(NONE));
        let known = find_ends(updates, &stored.names)?;

        let mut vertices = BatchVertices {
            stored,
            new: HashMap::new(),
            is_present: BTreeMap::new(),
            limit,
            size,
        };
        for name in updates.declared.clone().map(|number| number.to_string()) {
            vertices.add(&name, find(&name)?)?;
        }
        let mut batch = NumberedBatch::default();
        batch.events.reserve(known.len());
        for (mut ends, position) in known.into_iter().zip(0..) {
            let update = updates.get(position as usize);
            for (index, name) in ends.iter_mut().zip(update.ends) {
                *index = match update.action {
                    Action::Set | Action::AddVertex => vertices.add(name, *index)?,
                    Action::Delete | Action::RemoveVertex => vertices.find(name, *index),
                };
            }
            match update.action {
                Action::Set | Action::Delete => batch.push_edge(&update, ends, position, rules),
                Action::AddVertex => {}
                Action::RemoveVertex if vertices.remove(ends[0])? => {
                    batch.removals.push(ends[0], position);
                }
                Action::RemoveVertex => batch.ignored.absent_vertices += 1,
            }
        }
        let short_lived;
        (batch.vertices, short_lived) = vertices.finish()?;
        batch.forget(&short_lived);
        Ok(batch)
    }

    fn push_edge(&mut self, update: &Update<'_>, ends: [u32; 2], position: u32, rules: EdgeRules) {
        let [u, v] = ends;
        let change = match (update.action, update.weight) {
            (Action::Set, _) if u == v => {
                self.ignored.loops += 1;
                return;
            }
            (Action::Set, weight) => Some(Change::Set {
                cost: weight.map_or(0, |weight| rules.weighting.cost(weight)),
                stamp: time::stamp(update.time),
            }),
            _ if u == v || ends.contains(&NONE) => None,
            (_, Some(weight)) if rules.is_parallel => {
                let cost = rules.weighting.exact_cost(weight);
                cost.map(|cost| Change::Delete { cost: Some(cost) })
            }
            _ => Some(Change::Delete { cost: None }),
        };
        match change {
            Some(change) => self.events.push(EdgeEvent {
                key: undirected(u, v),
                position,
                change,
            }),
            None => self.ignored.absent += 1,
        }
    }

    /// Drops some rising new vertices with their events, and moves the later ones down.
    fn forget(&mut self, short_lived: &[u32]) {
        if short_lived.is_empty() {
            return;
        }
        let moved = |v: u32| Some(v - short_lived.binary_search(&v).err()? as u32);
        self.events.retain_mut(|event| {
            let (u, v) = ends(event.key);
            let moved_key = moved(u).zip(moved(v)).map(|(u, v)| key(u, v));
            event.key = moved_key.unwrap_or(event.key);
            moved_key.is_some()
        });
        self.removals.renumber(moved);
    }
}

/// One name of an update.
#[derive(Clone, Copy)]
struct Lookup {
    /// Its value if it is a natural number, and else [`Lookup::OTHER`].
    value: u64,
    update: u32,
    end: u8,
}

impl Lookup {
    const OTHER: u64 = u64::MAX;
}

/// The indexes of each update's ends, or [`NONE`] where the store lacks a name. Integers are looked up in
/// rising order, which is how they are stored.
fn find_ends(updates: &Updates, names: &VertexNames) -> Result<Vec<[u32; 2]>> {
    let name_of = |update: u32, end: u8| Name::new(updates.get(update as usize).ends[end as usize]);
    let lookup_at = |place: usize| {
        let update = (place / 2) as u32;
        let end = (place % 2) as u8;
        let value = match name_of(update, end) {
            Name::Natural(value) => value,
            _ => Lookup::OTHER,
        };
        Lookup { value, update, end }
    };
    let places = (0..2 * updates.count()).into_par_iter();
    let mut lookups: Vec<Lookup> = places
        .with_min_len(NAMES_PER_PARSE_JOB)
        .map(lookup_at)
        .collect();
    lookups.par_sort_unstable_by_key(|lookup| lookup.value);

    let find = |lookup: &Lookup| {
        let name = match lookup.value {
            Lookup::OTHER => name_of(lookup.update, lookup.end),
            value => Name::Natural(value),
        };
        Ok(names.find(name)?.unwrap_or(NONE))
    };
    let found = lookups
        .par_iter()
        .with_min_len(2 * UPDATES_PER_JOB)
        .map(find);
    let found: Vec<u32> = found.collect::<Result<_>>()?;
    let mut ends = vec![[NONE; 2]; updates.count()];
    for (lookup, index) in lookups.iter().zip(found) {
        ends[lookup.update as usize][usize::from(lookup.end)] = index;
    }
    Ok(ends)
}

/// The vertices at some point of a batch.
struct BatchVertices<'a> {
    stored: &'a LiveVertices,
    /// The indexes of the names that the store lacks.
    new: HashMap<String, u32>,
    /// For each vertex that the batch has removed or brought back, whether it is there.
    is_present: BTreeMap<u32, bool>,
    limit: BatchLimit,
    size: BatchSize,
}

impl BatchVertices<'_> {
    /// A name's index, given the store's, or [`NONE`] if it has none.
    #[inline]
    fn find(&self, name: &str, stored_index: u32) -> u32 {
        match stored_index {
            NONE => self.new.get(name).copied().unwrap_or(NONE),
            index => index,
        }
    }

    #[inline]
    fn has(&self, v: u32) -> Result<bool> {
        match self.is_present.get(&v) {
            Some(&is_present) => Ok(is_present),
            None => Ok(v != NONE && !self.stored.removed.contains(v)?),
        }
    }

    /// Adds a vertex unless it is there, and returns its index.
    #[inline]
    fn add(&mut self, name: &str, stored_index: u32) -> Result<u32> {
        let mut index = self.find(name, stored_index);
        if index == NONE {
            self.limit.admit(self.size, self.new.len() as u64 + 1)?;
            index = self.stored.count() + self.new.len() as u32;
            self.new.insert(name.into(), index);
        } else if !self.has(index)? {
            self.is_present.insert(index, true);
        }
        Ok(index)
    }

    /// Removes a vertex, and returns whether it was there.
    fn remove(&mut self, v: u32) -> Result<bool> {
        let was_present = self.has(v)?;
        if was_present {
            self.is_present.insert(v, false);
        }
        Ok(was_present)
    }

    /// The net changes, and in order the new vertices that are gone again. Their names are never stored.
    fn finish(self) -> Result<(VertexChanges, Vec<u32>)> {
        let first_new = self.stored.count();
        if u64::from(first_new) + self.new.len() as u64 > MAX_VERTICES {
            let message =
                format!("the batch would pass the {MAX_VERTICES} vertices that a store holds");
            return Err(error::new(ErrorKind::Unsupported, message));
        }
        let mut changes = VertexChanges::default();
        let mut short_lived = Vec::new();
        for (v, is_present) in self.is_present {
            if v >= first_new {
                short_lived.extend((!is_present).then_some(v));
            } else if is_present == self.stored.removed.contains(v)? {
                changes.flips.push(v);
            }
        }
        let mut names = vec![None; self.new.len()];
        for (name, index) in self.new {
            let lasts = short_lived.binary_search(&index).is_err();
            names[(index - first_new) as usize] = lasts.then_some(name);
        }
        changes.new_names = names.into_iter().flatten().collect();
        Ok((changes, short_lived))
    }
}
