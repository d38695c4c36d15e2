//! The newest version's rules, and the step that turns what a batch asks for into what is admitted.
//!
//! It takes the cheapest of three ways. A batch that meets no conflict is admitted as it is. One in components of a
//! modest size has a [`Region`] decided again. Any other takes a sort of the whole graph.

use hashbrown::{HashMap, HashSet};
use spinney_base::edge::ends;
use spinney_base::key_kinds::KeyKind;
use spinney_base::{Result, Weighting};
use spinney_kernels::primitives::groups::StoredGroups;
use spinney_storage::multiset::MultisetCursor;
use spinney_storage::names::VertexNames;
use spinney_storage::state::PagedColumn;

use super::live_edges::LiveEdges;
use super::net_changes::NetChanges;
use super::policy;
use super::region::{Region, Surroundings};
use crate::rules::{ClassRanges, KeyClasses, Overrules, PairChange, PairState, Parts, RankedGraph};
use crate::runtime::{Context, MemoryPool, Workspace};
use crate::version::Version;

#[derive(Default)]
pub struct LiveRules {
    pub overrules: Overrules,
    /// `None` unless the store holds records.
    classes: Option<KeyClasses>,
    /// The classes of the keys that the generation began with, once they have been needed.
    sorted_classes: Option<ClassRanges>,
    /// Whether a kind of key is new since the last batch. Keys of it that a log gave earlier then take other turns.
    has_new_kind: bool,
}

/// The graph before a batch.
pub struct RuledGraph<'a> {
    pub context: &'a Context,
    pub memory: &'a MemoryPool,
    pub names: &'a VertexNames,
    pub edges: &'a mut LiveEdges,
    pub groups: &'a StoredGroups<PagedColumn>,
}

impl LiveRules {
    pub fn open(version: &Version) -> Result<LiveRules> {
        let mut rules = LiveRules {
            overrules: version.overrules()?,
            ..LiveRules::default()
        };
        if version.columns.id.is_some() {
            rules.set_kinds(&version.columns.kinds, version.number);
        }
        Ok(rules)
    }

    /// Takes the store's kinds of key. `newest` is the version that the graph is at.
    pub fn set_kinds(&mut self, kinds: &[KeyKind], newest: u64) {
        self.classes = Some(KeyClasses::new(kinds));
        self.sorted_classes = None;
        self.has_new_kind = kinds.iter().any(|kind| kind.since > newest);
    }

    fn has_unique_keys(&self) -> bool {
        self.classes
            .as_ref()
            .is_some_and(|classes| classes.unique_kinds > 0)
    }

    /// Whether an edge could be other than its updates say.
    pub fn is_in_use(&self) -> bool {
        !self.overrules.tuples.is_blank() || self.has_unique_keys()
    }

    /// Replaces a batch's changes to the edges, which are what its updates ask for, by those that are admitted.
    pub fn admit(&mut self, net: &mut NetChanges, graph: RuledGraph<'_>) -> Result<()> {
        let Some(asked) = net.pairs.take() else {
            return Ok(());
        };
        let RuledGraph {
            context,
            memory,
            names,
            edges,
            groups,
        } = graph;
        if let Some(classes) = self
            .classes
            .as_ref()
            .filter(|_| self.sorted_classes.is_none())
        {
            let is_below =
                |entry, name: spinney_base::Name<'_>| Ok(names.entry_name(entry)? < name);
            self.sorted_classes = Some(classes.ranges(names.sorted(), is_below)?);
        }
        let seeds = self.seeds(&asked, groups, net.weighting)?;
        let budget = memory.budget();
        let most_pairs = (budget.free() / policy::BYTES_PER_REGION_PAIR)
            .min(
                (edges.count() / policy::REGION_SHARE).max(policy::LEAST_REGION_PAIRS)
                    + policy::REGION_PAIRS_PER_CHANGE * asked.len() as u64,
            )
            .min(context.tuning().listed_changes);
        let is_whole_due = self.has_new_kind && names.count() > 0;
        let (stored, rows) = match seeds.is_empty() || is_whole_due {
            true => (edges.set(), None),
            false => edges
                .both_directions(budget)
                .map(|rows| (rows.upward, Some(rows)))?,
        };
        let graph = RankedGraph {
            names,
            edges: stored,
            overrules: &self.overrules,
            classes: self.classes.as_ref(),
            new_names: &net.vertices.new_names,
            changes: &asked,
            weighting: net.weighting,
        };
        let no_classes = ClassRanges::default();
        let decided = match rows {
            None => (!is_whole_due).then(|| asked.clone()),
            Some(rows) => {
                let around = Surroundings {
                    graph: &graph,
                    sorted_classes: self.sorted_classes.as_ref().unwrap_or(&no_classes),
                    groups,
                    rows,
                    small_component: context.tuning().small_component,
                    most_pairs: most_pairs as usize,
                };
                Region::decide(around, seeds)?
            }
        };
        let decided = decided.map_or_else(
            || decide_whole(&Workspace::new(context, memory), &graph),
            Ok,
        )?;
        net.overrules = self.overrules.difference(&decided, net.weighting)?;
        net.replace_edges(&decided);
        Ok(())
    }

    /// Takes a batch that [`LiveRules::admit`] has seen.
    pub fn apply(&mut self, net: &NetChanges) -> Result<()> {
        self.has_new_kind = false;
        self.overrules.tuples.add(net.overrules.clone())
    }

    /// The ends of the changed pairs, but for any that are quickly shown to meet no conflict.
    fn seeds(
        &self,
        changes: &[PairChange],
        groups: &StoredGroups<PagedColumn>,
        weighting: Weighting,
    ) -> Result<Vec<u32>> {
        let mut seeds = Vec::from_iter(
            changes
                .iter()
                .flat_map(|change| <[u32; 2]>::from(ends(change.key))),
        );
        seeds.sort_unstable();
        seeds.dedup();
        if self.has_unique_keys() {
            return Ok(seeds);
        }
        let stored = &seeds[..seeds.partition_point(|&v| v < groups.vertex_count())];
        let sizes = groups.sized_groups_of(stored)?.into_iter();
        let to_read: u64 = sizes.map(|component| u64::from(component.size)).sum();
        if self.overrules.tuples.most() as u64 > to_read {
            return Ok(seeds);
        }
        // Components that the batch or a held edge joins form a cluster, whose conflicts are all its own.
        let mut numbers: HashMap<(bool, u32), u32> = HashMap::new();
        let mut number = |v: u32| -> Result<u32> {
            let is_stored = v < groups.vertex_count();
            let next = numbers.len() as u32;
            Ok(*numbers
                .entry((is_stored, if is_stored { groups.of(v)? } else { v }))
                .or_insert(next))
        };
        let (mut joined, mut contested) = (Vec::new(), Vec::new());
        let asked = changes.iter().map(|change| Ok((change.key, change.after)));
        for pair in self.overrules.scan(weighting)?.chain(asked) {
            let (key, state) = pair?;
            let both = [number(ends(key).0)?, number(ends(key).1)?];
            joined.extend(state.wanted().map(|_| both));
            contested.extend((state.is_held || state.is_apart()).then_some(both));
        }
        let numbered = seeds
            .iter()
            .map(|&v| number(v))
            .collect::<Result<Vec<_>>>()?;
        let mut clusters = Parts::new(numbers.len() as u32, 0);
        joined
            .into_iter()
            .for_each(|[u, v]| _ = clusters.admit(u, v));
        let roots = contested
            .into_iter()
            .map(|both| both.map(|end| clusters.root(end)));
        let at_stake: HashSet<u32> = roots
            .filter(|[u, v]| u == v)
            .map(|[root, _]| root)
            .collect();
        let mut numbered = numbered.into_iter();
        seeds.retain(|_| {
            numbered
                .next()
                .is_some_and(|own| at_stake.contains(&clusters.root(own)))
        });
        Ok(seeds)
    }
}

/// What [`Region::decide`] gives, from the whole graph.
fn decide_whole(work: &Workspace<'_>, graph: &RankedGraph<'_>) -> Result<Vec<PairChange>> {
    let held = work.phase("applying the rules", || graph.held_edges(work))?;
    let mut decided = graph.changes.to_vec();
    let asked_place = |key: u64| {
        graph
            .changes
            .binary_search_by_key(&key, |change| change.key)
    };
    let flip = |decided: &mut Vec<PairChange>, key: u64, before: PairState| {
        let after = PairState {
            is_held: !before.is_held,
            ..before
        };
        decided.push(PairChange { key, before, after });
        let bytes = decided.len() as u64 * policy::BYTES_PER_UPDATE;
        work.budget_without_spools().require_bytes(
            bytes,
            "a batch whose rules hold back or admit so many edges",
        )
    };
    let mut cursor = MultisetCursor::default();
    held.clone().for_each(|_, edge| {
        if let Ok(at) = asked_place(edge.key) {
            decided[at].after.is_held = true;
            return Ok(());
        }
        match graph
            .overrules
            .pair(&mut cursor, edge.key, graph.weighting)?
        {
            Some(before) if before.is_held => Ok(()),
            before => flip(
                &mut decided,
                edge.key,
                before.unwrap_or(PairState::plain(Some(edge.cost))),
            ),
        }
    })?;
    let mut held = held.into_reader();
    for pair in graph.overrules.scan(graph.weighting)? {
        let (key, before) = pair?;
        while held.remaining() > 0 && held.peek()?.key < key {
            held.take()?;
        }
        let is_held = held.remaining() > 0 && held.peek()?.key == key;
        if before.is_held && !is_held && asked_place(key).is_err() {
            flip(&mut decided, key, before)?;
        }
    }
    decided.sort_unstable_by_key(|change| change.key);
    Ok(decided)
}
