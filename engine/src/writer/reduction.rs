//! The steps from a batch's updates to its net changes: its checks, its keys, the edges that it does not name, and the rules.
//! None of them changes the graph.

use std::collections::BTreeMap;

use spinney_base::edge::undirected;
use spinney_base::{Edge, ErrorKind, Result, TimeSpan, error, time};
use spinney_formats::log::BatchSize;
use spinney_storage::multiset::{Counted, MultisetCursor};

use super::batch_limit::BatchLimit;
use super::edge_events::{Change, EdgeEvent};
use super::keyed_updates::{mark_keys, without_keys};
use super::live_graph::{LiveGraph, NEEDS_RECORDS};
use super::live_keys::{KeyedGraph, LiveKeys};
use super::live_rules::RuledGraph;
use super::net_changes::{Before, NetChanges};
use super::numbering::{EdgeRules, NextBatch, NumberedBatch};
use super::validate::{self, Blame};

impl LiveGraph {
    /// Checks a batch and reduces it to its net changes, which leaves the graph as it is. With a
    /// `window`, they include the loss of what was set that long before the latest time, or longer.
    pub fn net_changes(
        &mut self,
        batch: NextBatch<'_>,
        window: Option<TimeSpan>,
        blame: Blame<'_>,
    ) -> Result<NetChanges> {
        let limit = self.limit_beside_loan();
        let mut net = self.asked_changes(batch, window, limit, blame)?;
        if net.pairs.is_none() {
            return Ok(net);
        }
        let size = batch.updates.size_after(BatchSize::default());
        let _batch = (self.memory).reserve_bytes("a batch", limit.most_bytes_for(size));
        let graph = RuledGraph {
            context: &self.context,
            memory: &self.memory,
            names: &self.vertices.names,
            edges: &mut self.edges,
            groups: &self.results.forest().components().groups,
        };
        self.rules.admit(&mut net, graph)?;
        Ok(net)
    }

    /// [`LiveGraph::net_changes`] before the rules have had their say.
    fn asked_changes(
        &mut self,
        batch: NextBatch<'_>,
        window: Option<TimeSpan>,
        limit: BatchLimit,
        blame: Blame<'_>,
    ) -> Result<NetChanges> {
        let updates = batch.updates;
        let rules = EdgeRules {
            weighting: validate::check(
                updates,
                &self.edges,
                &self.beside,
                &self.rules.overrules,
                blame,
            )?,
            is_parallel: self.beside.is_parallel(),
        };
        let Some(keys) = &self.keys else {
            if updates.are_records {
                return Err(error::new(ErrorKind::Input, NEEDS_RECORDS));
            }
            return self.reduce(batch, rules, window, limit, blame);
        };
        let marked = mark_keys(updates, &self.vertices, keys, blame)?;
        if let Some(update) = marked.joining_records.map(|at| updates.get(at)) {
            let [u, v] = update.ends;
            let doubt = format!(
                "`{v}` is a record, but an edge's second name is a key, so this links `{u}` to nobody; \
                 to join two records, write `same {u} {v}`"
            );
            self.context
                .warn(error::unspelled(&blame(update.line, doubt)))?;
        }
        let mut net = self.reduce((&marked.updates).into(), rules, window, limit, blame)?;
        let overfull = self.overfull_keys(&net, limit)?;
        if !overfull.is_empty() {
            let ignored = std::mem::take(&mut net).ignored;
            let rest = without_keys(&marked.updates, &overfull);
            net = self.reduce((&rest).into(), rules, window, limit, blame)?;
            net.ignored = ignored;
            net.left_out = overfull;
        }
        net.ignored.left_out_keys = marked.of_left_out_keys;
        Ok(net)
    }

    fn overfull_keys(
        &mut self,
        net: &NetChanges,
        limit: BatchLimit,
    ) -> Result<BTreeMap<String, u64>> {
        let graph = KeyedGraph {
            vertices: &self.vertices,
            edges: &mut self.edges,
            overrules: &self.rules.overrules,
            components: self.results.forest().components(),
        };
        let find = |keys: &LiveKeys| keys.overfull(net, graph, limit);
        Ok(self
            .keys
            .as_ref()
            .map(find)
            .transpose()?
            .unwrap_or_default())
    }

    fn reduce(
        &mut self,
        next: NextBatch<'_>,
        rules: EdgeRules,
        window: Option<TimeSpan>,
        limit: BatchLimit,
        blame: Blame<'_>,
    ) -> Result<NetChanges> {
        let updates = next.updates;
        let mut batch = NumberedBatch::of(next, rules, &self.vertices, limit, blame)?;
        let now = self.beside.clock.max(updates.latest());
        let floor = now
            .zip(window)
            .map_or(0, |(now, window)| time::window_start(now, window));
        self.add_unnamed_events(
            &mut batch,
            updates.size_after(BatchSize::default()),
            floor,
            limit,
        )?;
        let before = Before {
            edges: self.edges.set(),
            beside: &self.beside,
            overrules: (batch.has_rules || self.rules.is_in_use()).then_some(&self.rules.overrules),
            weighting: rules.weighting,
            floor,
        };
        let mut net = NetChanges::of(batch, before)?;
        net.latest = updates.latest();
        Ok(net)
    }

    /// Adds an event for each stored edge that loses an end, and then for each that is older than `floor`.
    fn add_unnamed_events(
        &mut self,
        batch: &mut NumberedBatch,
        size: BatchSize,
        floor: u64,
        limit: BatchLimit,
    ) -> Result<()> {
        let new_vertices = batch.vertices.new_names.len() as u64;
        let room = limit.room(size, new_vertices);
        let event = |key: u64, change: Change| EdgeEvent {
            key,
            position: EdgeEvent::UNNAMED,
            change,
        };
        let removed = batch.losing_edges.vertices_below(self.vertices.count());
        let incident = self.edges.incident(&removed, room, limit.budget)?;
        let mut edges = incident.count;
        for Edge { u, v, cost } in incident.edges {
            let key = undirected(u, v);
            edges += self.beside.entries_of(key)?;
            batch.events.push(event(key, Change::LosesEnd { cost }));
        }
        let mut cursor = MultisetCursor::default();
        for &v in &removed {
            (self.rules.overrules).at_vertex(
                &mut cursor,
                v,
                self.edges.set().weighting,
                |key, _| {
                    edges += 1;
                    batch
                        .events
                        .extend((edges <= room).then(|| event(key, Change::OverruledLosesEnd)));
                },
            )?;
        }
        for entry in self.beside.times.older_than(floor)? {
            let Counted { item, count } = entry?;
            let [key, cost, stamp] = item;
            edges += 1;
            if edges <= room {
                batch
                    .events
                    .push(event(key, Change::Expires { cost, stamp, count }));
            }
        }
        limit.admit_unnamed(size, new_vertices, edges)
    }
}
