//! Looks up a batch's names, and follows its vertices as they come and go. Nothing is changed here.

use std::borrow::Cow;

use hashbrown::HashMap;
use rayon::prelude::*;
use spinney_base::edge::{ends, key, undirected};
use spinney_base::{ErrorKind, MAX_VERTICES, NONE, Name, Result, Weighting, error, time};
use spinney_formats::log::{Action, BatchSize, Update, Updates};
use spinney_storage::names::VertexNames;

use super::batch_limit::BatchLimit;
use super::edge_events::{Change, EdgeEvent, Removals};
use super::live_vertices::{LiveVertices, VertexChanges};
use super::validate::Blame;
use crate::rules::Rule;

/// The updates whose names a thread looks up at a time.
const LOOKUPS_PER_JOB: usize = 64;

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

/// The updates that a graph is to take next.
#[derive(Clone, Copy)]
pub struct NextBatch<'a> {
    pub updates: &'a Updates,
    /// What [`find_ends`] gives for them, if that was done ahead.
    pub stored_ends: Option<&'a [[u32; 2]]>,
}

impl<'a> From<&'a Updates> for NextBatch<'a> {
    fn from(updates: &'a Updates) -> Self {
        NextBatch {
            updates,
            stored_ends: None,
        }
    }
}

/// A batch with indexes in place of names.
#[derive(Default)]
pub struct NumberedBatch {
    /// What it does to edges, in order.
    pub events: Vec<EdgeEvent>,
    pub removals: Removals,
    /// Those, and the records that an upsert takes the keys of.
    pub losing_edges: Removals,
    pub has_rules: bool,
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
        batch: NextBatch<'_>,
        rules: EdgeRules,
        stored: &LiveVertices,
        limit: BatchLimit,
        blame: Blame<'_>,
    ) -> Result<NumberedBatch> {
        let updates = batch.updates;
        let size = updates.size_after(BatchSize::default());
        limit.admit(size, 0)?;
        let find = |name: &str| Ok(stored.names.find(Name::new(name))?.unwrap_or(NONE));
        let known = match batch.stored_ends {
            Some(known) => Cow::Borrowed(known),
            None => Cow::Owned(find_ends(updates, &stored.names)?),
        };

        let mut vertices = BatchVertices {
            stored,
            new: HashMap::new(),
            is_present: HashMap::new(),
            new_names: Vec::new(),
            limit,
            size,
        };
        for name in updates.declared.clone().map(|number| number.to_string()) {
            let index = find(&name)?;
            vertices.add(name.into(), index)?;
        }
        let mut batch = NumberedBatch::default();
        batch.events.reserve(known.len());
        for (mut ends, position) in known.iter().copied().zip(0..) {
            let update = updates.get(position as usize);
            for (index, name) in ends.iter_mut().zip(update.ends) {
                *index = match update.action {
                    Action::Set | Action::AddVertex | Action::Upsert => {
                        vertices.add(name.into(), *index)?
                    }
                    _ => vertices.find(name, *index),
                };
                if update.action.is_rule() && !vertices.has(*index)? {
                    let cause = format!(
                        "the rule names `{name}`, which the graph does not have; \
                         check the name, or add the vertex first"
                    );
                    return Err(blame(update.line, cause));
                }
            }
            match update.action {
                Action::Set | Action::Delete => batch.push_edge(&update, ends, position, rules),
                Action::Same | Action::Apart | Action::Forget => {
                    batch.push_rule(&update, ends, position, rules)
                }
                Action::AddVertex => {}
                Action::Upsert => batch.losing_edges.push(ends[0], position),
                Action::RemoveVertex if vertices.remove(ends[0])? => {
                    batch.removals.push(ends[0], position);
                    batch.losing_edges.push(ends[0], position);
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

    fn push_rule(
        &mut self,
        update: &Update<'_>,
        [u, v]: [u32; 2],
        position: u32,
        rules: EdgeRules,
    ) {
        let rule = match update.action {
            Action::Same => Some(Rule::Same(
                update
                    .weight
                    .map_or(0, |weight| rules.weighting.cost(weight)),
            )),
            Action::Apart => Some(Rule::Apart),
            _ => None,
        };
        self.has_rules = true;
        self.events.push(EdgeEvent {
            key: undirected(u, v),
            position,
            change: Change::Rule(rule),
        });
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
        self.losing_edges.renumber(moved);
    }
}

/// The indexes of each update's ends, or [`NONE`] where the store lacks a name.
pub fn find_ends(updates: &Updates, names: &VertexNames) -> Result<Vec<[u32; 2]>> {
    let mut found = vec![[NONE; 2]; updates.count()];
    let jobs = found.par_chunks_mut(LOOKUPS_PER_JOB).enumerate();
    jobs.try_for_each(|(job, found)| {
        // A record's updates follow one another, and a vertex is both ends of its own.
        let mut distinct: Vec<&str> = Vec::with_capacity(2 * found.len());
        let mut first_end = 0;
        for (ends, i) in found.iter_mut().zip(job * LOOKUPS_PER_JOB..) {
            let [u, v] = updates.get(i).ends;
            if distinct.get(first_end) != Some(&u) {
                first_end = distinct.len();
                distinct.push(u);
            }
            *ends = [first_end as u32; 2];
            if v != u {
                ends[1] = distinct.len() as u32;
                distinct.push(v);
            }
        }
        let mut vertices = vec![NONE; distinct.len()];
        names.find_all(&distinct, &mut vertices)?;
        for end in found.as_flattened_mut() {
            *end = vertices[*end as usize];
        }
        Result::Ok(())
    })?;
    Ok(found)
}

/// The vertices at some point of a batch.
struct BatchVertices<'a> {
    stored: &'a LiveVertices,
    /// The indexes of the names that the store lacks.
    new: HashMap<Cow<'a, str>, u32>,
    /// Those names, in the order of their indexes.
    new_names: Vec<String>,
    /// For each vertex that the batch has removed or brought back, whether it is there.
    is_present: HashMap<u32, bool>,
    limit: BatchLimit,
    size: BatchSize,
}

impl<'a> BatchVertices<'a> {
    /// A name's index: the one that the store has for it, or else the batch's, or else [`NONE`].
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
    fn add(&mut self, name: Cow<'a, str>, stored_index: u32) -> Result<u32> {
        let mut index = self.find(&name, stored_index);
        if index == NONE {
            self.limit.admit(self.size, self.new.len() as u64 + 1)?;
            index = self.stored.count() + self.new.len() as u32;
            self.new_names.push(name.as_ref().into());
            self.new.insert(name, index);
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
        changes.flips.sort_unstable();
        short_lived.sort_unstable();
        let new = self.new_names.into_iter().zip(first_new..);
        let lasting = new.filter(|(_, v)| short_lived.binary_search(v).is_err());
        changes.new_names = lasting.map(|(name, _)| name).collect();
        Ok((changes, short_lived))
    }
}
