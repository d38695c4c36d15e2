//! Decides which edges are admitted around a batch, by reading only the components that it can affect.
//!
//! The components at the batch's pairs are read, and their edges take their turns again. A held edge that leaves this
//! *region* is taken to stay held. That is right unless the component at its inner end has changed, since it meets the
//! same two parts at its turn as before. So the region grows across such edges until none is left.

use hashbrown::{HashMap, HashSet};
use spinney_base::edge::{ends, undirected};
use spinney_base::{Edge, NONE, Name, Result};
use spinney_kernels::primitives::groups::StoredGroups;
use spinney_kernels::small::SmallComponents;
use spinney_storage::multiset::MultisetCursor;
use spinney_storage::state::PagedColumn;

use super::policy;
use crate::rules::{
    ClassRanges, PLAIN_CLASS, PairChange, PairState, Parts, RankedGraph, SAME_CLASS,
};
use crate::solve::IncidentEdges;
use crate::solve::mirrors::BothDirections;

/// What a region is read from.
pub struct Surroundings<'a> {
    pub graph: &'a RankedGraph<'a>,
    /// The classes of the keys that the generation began with, by their entries.
    pub sorted_classes: &'a ClassRanges,
    pub groups: &'a StoredGroups<PagedColumn>,
    pub rows: BothDirections<'a>,
    /// The most vertices in a component that one short read may give.
    pub small_component: u32,
    /// The most pairs that the region may hold.
    pub most_pairs: usize,
}

/// A vertex of the region, or one that a pair leads to from there.
struct Node {
    vertex: u32,
    /// The first node of its component before the batch, or [`NONE`] if that has not been read.
    component: u32,
    /// [`NONE`] unless it is a key.
    class: u32,
}

struct RegionPair {
    change: PairChange,
    /// A key comes first.
    nodes: [u32; 2],
}

pub struct Region<'a> {
    around: Surroundings<'a>,
    node_of: HashMap<u32, u32>,
    nodes: Vec<Node>,
    pairs: Vec<RegionPair>,
    /// The pairs that the batch or the overrules tell of, so that the edge set has no say.
    told: HashSet<u64>,
}

impl<'a> Region<'a> {
    /// The batch's pairs and any others whose edge is newly held or admitted, in key order. `None` if the region would
    /// be too large. `seeds` are the ends of those of the batch's pairs that can meet a conflict.
    pub fn decide(
        around: Surroundings<'a>,
        mut seeds: Vec<u32>,
    ) -> Result<Option<Vec<PairChange>>> {
        let changes = around.graph.changes;
        let mut region = Region {
            around,
            node_of: HashMap::with_capacity(4 * changes.len()),
            nodes: Vec::new(),
            pairs: Vec::new(),
            told: changes.iter().map(|change| change.key).collect(),
        };
        changes.iter().try_for_each(|&change| region.push(change))?;
        let mut round = 0u32;
        while !seeds.is_empty() {
            // Reading ever further ahead bounds the rounds of a long chain of changes.
            for _ in 0..1u64 << round.saturating_sub(policy::ROUNDS_BEFORE_READING_AHEAD) {
                if !region.read(&seeds)? {
                    return Ok(None);
                }
                seeds = region.beyond_held_edges(|_| true);
                if seeds.is_empty() {
                    break;
                }
            }
            region.take_turns()?;
            let has_changed = region.changed_components();
            seeds = region.beyond_held_edges(|component| has_changed[component as usize]);
            round += 1;
        }
        let all = region.pairs.into_iter().map(|pair| pair.change);
        let mut decided = Vec::from_iter(all.filter(|change| change.before != change.after));
        decided.sort_unstable_by_key(|change| change.key);
        Ok(Some(decided))
    }

    fn node(&mut self, vertex: u32) -> Result<u32> {
        let next = self.nodes.len() as u32;
        let node = *self.node_of.entry(vertex).or_insert(next);
        if node == next {
            let class = self.class_of(vertex)?.unwrap_or(NONE);
            self.nodes.push(Node {
                vertex,
                component: NONE,
                class,
            });
        }
        Ok(node)
    }

    fn class_of(&self, v: u32) -> Result<Option<u32>> {
        let RankedGraph {
            names,
            new_names,
            classes,
            ..
        } = self.around.graph;
        let Some(classes) = classes else {
            return Ok(None);
        };
        Ok(match v.checked_sub(names.count()) {
            Some(at) => classes.of_name(Name::new(&new_names[at as usize])),
            None if v < names.sorted() => self.around.sorted_classes.of_rank(names.entry(v)?),
            None => classes.of_name(names.name(v)?),
        })
    }

    fn push(&mut self, change: PairChange) -> Result<()> {
        let (u, v) = ends(change.key);
        let mut nodes = [self.node(u)?, self.node(v)?];
        nodes.sort_unstable_by_key(|&node| self.nodes[node as usize].class);
        self.pairs.push(RegionPair { change, nodes });
        Ok(())
    }

    fn push_unchanged(&mut self, key: u64, state: PairState) -> Result<()> {
        self.push(PairChange {
            key,
            before: state,
            after: state,
        })
    }

    fn is_read(&self, node: u32) -> bool {
        self.nodes[node as usize].component != NONE
    }

    /// Adds the components of some vertices. Returns false if they are too large.
    fn read(&mut self, seeds: &[u32]) -> Result<bool> {
        let stored_count = self.around.graph.names.count();
        let (stored, new): (Vec<u32>, Vec<u32>) = seeds.iter().partition(|&&v| v < stored_count);
        for v in new {
            self.add_component(&[v], std::iter::empty())?;
        }
        let groups = self.around.groups.sized_groups_of(&stored)?;
        let mut members = Vec::from_iter(stored.into_iter().zip(groups));
        members.sort_unstable_by_key(|&(_, component)| component.group);
        members.dedup_by_key(|(_, component)| component.group);
        let vertices: usize = members
            .iter()
            .map(|(_, component)| component.size as usize)
            .sum();
        if self.pairs.len() + vertices > self.around.most_pairs {
            return Ok(false);
        }
        let (small, large): (Vec<_>, Vec<_>) = members
            .into_iter()
            .partition(|(_, it)| it.size <= self.around.small_component);
        for (vertices, edges) in SmallComponents::around(&small, &self.around.rows)?.iter() {
            self.add_component(vertices, edges)?;
        }
        for (v, _) in large {
            let Some((vertices, edges)) = self.search_from(v)? else {
                return Ok(false);
            };
            self.add_component(&vertices, edges.into_iter())?;
        }
        Ok(self.pairs.len() <= self.around.most_pairs)
    }

    /// The vertices and the edges of a component, by breadth-first search, unless they are too many.
    fn search_from(&self, start: u32) -> Result<Option<(Vec<u32>, Vec<Edge>)>> {
        let (mut vertices, mut edges) = (vec![start], Vec::new());
        let mut reached: HashSet<u32> = HashSet::from_iter([start]);
        let mut level = 0;
        while level < vertices.len() {
            // Each edge is found from both its ends.
            let room = 2 * self
                .around
                .most_pairs
                .saturating_sub(self.pairs.len() + edges.len()) as u64;
            vertices[level..].sort_unstable();
            let found =
                IncidentEdges::up_to(room).by_rows(&self.around.rows, &vertices[level..])?;
            if found.count > room {
                return Ok(None);
            }
            level = vertices.len();
            vertices.extend(
                found
                    .edges
                    .iter()
                    .map(|edge| edge.v)
                    .filter(|&v| reached.insert(v)),
            );
            edges.extend(found.edges.into_iter().filter(|edge| edge.u < edge.v));
        }
        Ok(Some((vertices, edges)))
    }

    fn add_component(&mut self, vertices: &[u32], edges: impl Iterator<Item = Edge>) -> Result<()> {
        let &RankedGraph {
            overrules,
            weighting,
            edges: stored,
            ..
        } = self.around.graph;
        let component = self.node(vertices[0])?;
        let mut cursor = MultisetCursor::default();
        let mut overruled = Vec::new();
        for &v in vertices {
            let node = self.node(v)?;
            self.nodes[node as usize].component = component;
            overrules.at_vertex(&mut cursor, v, weighting, |key, state| {
                overruled.push((key, state))
            })?;
        }
        for (key, state) in overruled {
            if self.told.insert(key) {
                self.push_unchanged(key, state)?;
            }
        }
        for Edge { u, v, cost } in edges {
            if !self.told.contains(&undirected(u, v)) {
                let cost = weighting.convert(stored.weighting, cost);
                self.push_unchanged(undirected(u, v), PairState::plain(Some(cost)))?;
            }
        }
        Ok(())
    }

    /// The outer ends of the held edges that leave some of the region's components.
    fn beyond_held_edges(&self, is_wanted: impl Fn(u32) -> bool) -> Vec<u32> {
        let held = self.pairs.iter().filter(|pair| pair.change.after.is_held);
        let outer_end = |pair: &RegionPair| {
            let mut nodes = pair.nodes.map(|node| &self.nodes[node as usize]);
            nodes.sort_unstable_by_key(|node| node.component);
            let [inner, outer] = nodes;
            (inner.component != NONE && outer.component == NONE && is_wanted(inner.component))
                .then_some(outer.vertex)
        };
        held.filter_map(outer_end).collect()
    }

    /// The unique kind of a pair's key, from 0, if it has such a key.
    fn unique_kind(&self, pair: &RegionPair) -> Option<u32> {
        let unique_kinds = self.around.graph.classes?.unique_kinds;
        let class = self.nodes[pair.nodes[0] as usize].class;
        (class <= unique_kinds).then(|| class - 1)
    }

    /// By their first nodes, whether the components may now have other parts at some turn.
    fn changed_components(&self) -> Vec<bool> {
        let mut has_changed = vec![false; self.nodes.len()];
        for pair in &self.pairs {
            let PairChange { before, after, .. } = pair.change;
            let changed = if before.admitted() != after.admitted() || before.rule != after.rule {
                &pair.nodes[..]
            } else if before.given != after.given && self.unique_kind(pair).is_some() {
                &pair.nodes[1..]
            } else {
                continue;
            };
            for &node in changed.iter().filter(|&&node| self.is_read(node)) {
                has_changed[self.nodes[node as usize].component as usize] = true;
            }
        }
        has_changed
    }

    /// Decides each edge within the region. Any order tells where there is a conflict at all, so names are read only there.
    fn take_turns(&mut self) -> Result<()> {
        let is_inner_edge = |pair: &RegionPair| {
            pair.change.after.wanted().is_some()
                && pair.nodes.iter().all(|&node| self.is_read(node))
        };
        let mut inner =
            Vec::from_iter((0..self.pairs.len()).filter(|&at| is_inner_edge(&self.pairs[at])));
        let mut parts = self.admit_in_order(&inner);
        let held = inner
            .iter()
            .map(|&at| &self.pairs[at])
            .filter(|pair| pair.change.after.is_held);
        let contested: HashSet<u32> = held
            .flat_map(|pair| pair.nodes)
            .map(|node| parts.root(node))
            .collect();
        if contested.is_empty() {
            return Ok(());
        }
        inner.retain(|&at| contested.contains(&parts.root(self.pairs[at].nodes[0])));
        let ranks = self.ranks_of(inner.iter().flat_map(|&at| self.pairs[at].nodes).collect())?;
        inner.sort_by_cached_key(|&at| {
            let RegionPair { change, nodes } = &self.pairs[at];
            let [u, v] = nodes.map(|node| ranks[node as usize]);
            let turn = match self.nodes[nodes[0] as usize].class {
                NONE if change.after.is_same() => (SAME_CLASS, u.min(v), u.max(v)),
                NONE => (PLAIN_CLASS, u.min(v), u.max(v)),
                class => (class, u, v),
            };
            (change.after.wanted(), turn)
        });
        self.admit_in_order(&inner);
        Ok(())
    }

    /// Gives some of the pairs their turns, and returns the parts that this makes.
    fn admit_in_order(&mut self, order: &[usize]) -> Parts {
        let unique_kinds = self
            .around
            .graph
            .classes
            .map_or(0, |classes| classes.unique_kinds);
        let mut parts = Parts::new(self.nodes.len() as u32, unique_kinds);
        let mut values = Vec::new();
        for pair in &self.pairs {
            let [u, v] = pair.nodes;
            if pair.change.after.is_apart() {
                parts.keep_apart(u, v);
            }
            let kind = self
                .unique_kind(pair)
                .filter(|_| pair.change.after.given.is_some());
            values.extend(kind.map(|kind| (u, v, kind)));
        }
        values.sort_unstable();
        for (key, record, kind) in values {
            parts.give_value(record, kind, key);
        }
        for &at in order {
            let RegionPair {
                change,
                nodes: [u, v],
            } = &mut self.pairs[at];
            change.after.is_held = !parts.admit(*u, *v);
        }
        parts
    }

    /// By node, the place in name order of each of some nodes.
    fn ranks_of(&self, mut nodes: Vec<u32>) -> Result<Vec<u32>> {
        let RankedGraph {
            names, new_names, ..
        } = self.around.graph;
        let vertex = |node: &u32| self.nodes[*node as usize].vertex;
        nodes.sort_unstable_by_key(vertex);
        nodes.dedup();
        let vertices = Vec::from_iter(nodes.iter().map(vertex));
        let (stored, new) = vertices.split_at(vertices.partition_point(|&v| v < names.count()));
        let stored = names.copies_of(stored)?;
        let new = new
            .iter()
            .map(|&v| &new_names[(v - names.count()) as usize]);
        let mut named = Vec::from_iter(
            stored
                .iter()
                .chain(new)
                .map(|name| Name::new(name))
                .zip(nodes),
        );
        named.sort_unstable();
        let mut ranks = vec![NONE; self.nodes.len()];
        for ((_, node), rank) in named.into_iter().zip(0..) {
            ranks[node as usize] = rank;
        }
        Ok(ranks)
    }
}
