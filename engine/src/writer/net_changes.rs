//! Reduces a batch's events to the net difference that they make. Nothing is changed here.

use std::collections::BTreeMap;

use rayon::prelude::*;
use spinney_base::edge::ends;
use spinney_base::{Edge, Result, Time, Weighting};
use spinney_storage::edges::{EdgeCursor, EdgeEntry, EdgeSet};
use spinney_storage::metadata::EdgeChanges;
use spinney_storage::multiset::{Copies, Counted, MultisetCursor, TimeChanges};

use super::edge_events::{
    Change, CopyKind, EdgeEvent, EdgeState, ParallelEdge, Removals, SimpleEdge, rule_after,
};
use super::live_copies::CopiesAndTimes;
use super::live_vertices::VertexChanges;
use super::numbering::{Ignored, NumberedBatch};
use super::policy;
use super::stored_copies::StoredCopies;
use crate::rules::{Overrules, PairChange, PairState};

/// Enough jobs to even out the threads, since each decodes its first blocks anew.
const JOBS_PER_THREAD: usize = 8;
/// The fewest edges in a job.
const EDGES_PER_JOB: usize = 32;
const PREFETCH_DISTANCE: usize = 2;

/// An edge with its new cost.
pub struct UpdatedEdge {
    pub edge: Edge,
    pub is_lighter: bool,
}

/// An edge that has an extra copy before the batch, after it, or both.
pub struct DoubledEdge {
    pub key: u64,
    pub before: bool,
    pub after: bool,
}

/// The difference that a batch makes. The lists of edges are in key order.
#[derive(Default)]
pub struct NetChanges {
    /// The weighting from now on.
    pub weighting: Weighting,
    pub vertices: VertexChanges,
    /// Every change to the edge set, which has each edge's best copy.
    pub entries: Vec<EdgeEntry>,
    pub inserted: Vec<Edge>,
    pub deleted: Vec<Edge>,
    pub updated: Vec<UpdatedEdge>,
    /// The changes to the extra copies.
    pub copies: Vec<Counted<2>>,
    /// Those of the batch's edges that have any.
    pub doubled: Vec<DoubledEdge>,
    pub times: TimeChanges,
    /// Where there are rules, the pairs as the updates leave them. The lists of edges are then what the updates ask
    /// for, until [`NetChanges::replace_edges`].
    pub pairs: Option<Vec<PairChange>>,
    /// The changes to the rules and the held edges.
    pub overrules: Vec<Counted<5>>,
    /// The keys that are left out from now on, by their kept names, each with its number of records.
    pub left_out: BTreeMap<String, u64>,
    /// The latest time among its updates.
    pub latest: Option<Time>,
    /// The changes as users count them, each copy on its own.
    pub counts: EdgeChanges,
    pub ignored: Ignored,
}

/// The graph before a batch, and what the batch does beside its events.
#[derive(Clone, Copy)]
pub struct Before<'a> {
    pub edges: &'a EdgeSet,
    pub beside: &'a CopiesAndTimes,
    /// `None` if neither the store nor the batch has rules.
    pub overrules: Option<&'a Overrules>,
    /// The weighting from now on.
    pub weighting: Weighting,
    /// What has a stamp below this leaves the window.
    pub floor: u64,
}

impl NetChanges {
    /// Whether its steps are worth sharing among threads.
    pub fn is_large(&self) -> bool {
        self.inserted.len() + self.deleted.len() + self.updated.len()
            >= policy::LEAST_SHARED_REPAIRS
    }

    /// The net changes of a batch whose events include those of the edges that it does not name.
    pub fn of(mut batch: NumberedBatch, before: Before<'_>) -> Result<NetChanges> {
        // The sort is stable, so each edge's events stay in their order.
        batch.events.par_sort_by_key(|event| event.key);
        let by_edge: Vec<&[EdgeEvent]> = batch.events.chunk_by(|a, b| a.key == b.key).collect();
        let start = || Reducer {
            before,
            removals: &batch.losing_edges,
            vertex_removals: &batch.removals,
            overrule_cursor: MultisetCursor::default(),
            edge_cursor: EdgeCursor::default(),
            copy_cursor: MultisetCursor::default(),
            time_cursor: MultisetCursor::default(),
            net: NetChanges::default(),
        };
        let jobs = JOBS_PER_THREAD * rayon::current_num_threads();
        let parts: Vec<NetChanges> = by_edge
            .par_chunks(by_edge.len().div_ceil(jobs).max(EDGES_PER_JOB))
            .map(|edges| {
                let mut reducer = start();
                for (i, events) in edges.iter().enumerate() {
                    if let Some(later) = edges.get(i + PREFETCH_DISTANCE)
                        && matches!(reducer.told_by(later), EdgeBefore::Unknown)
                    {
                        before.edges.prefetch(later[0].key);
                    }
                    reducer.add(events)?;
                }
                Ok(reducer.net)
            })
            .collect::<Result<_>>()?;

        let mut net = NetChanges {
            weighting: before.weighting,
            vertices: batch.vertices,
            ignored: batch.ignored,
            pairs: before.overrules.map(|_| Vec::new()),
            ..NetChanges::default()
        };
        for part in parts {
            net.append(part);
        }
        if !before.beside.times.is_blank() {
            net.times.floor = before.floor;
        }
        if !before.beside.is_parallel() {
            net.count_edges();
        }
        Ok(net)
    }

    fn count_edges(&mut self) {
        self.counts = EdgeChanges {
            inserted: self.inserted.len() as u64,
            deleted: self.deleted.len() as u64,
            updated: self.updated.len() as u64,
        };
    }

    /// Makes its changes to the edge set those of some pairs, which are in key order.
    pub fn replace_edges(&mut self, pairs: &[PairChange]) {
        self.entries.clear();
        self.inserted.clear();
        self.deleted.clear();
        self.updated.clear();
        for pair in pairs {
            self.add_edge(pair.key, pair.before.admitted(), pair.after.admitted());
        }
        self.count_edges();
    }

    /// The changes to an edge set that a record of the journal lists.
    pub fn of_stored(entries: &[EdgeEntry], edges: &EdgeSet) -> Result<NetChanges> {
        let mut net = NetChanges {
            weighting: edges.weighting,
            ..NetChanges::default()
        };
        let mut cursor = EdgeCursor::default();
        for &EdgeEntry { key, cost } in entries {
            let is_stored = ends(key).1 < edges.vertices;
            let before = if is_stored {
                cursor.get(edges, key)?
            } else {
                None
            };
            net.add_edge(key, before, cost);
        }
        Ok(net)
    }

    /// Appends the changes to some later edges.
    fn append(&mut self, later: NetChanges) {
        self.entries.extend(later.entries);
        self.inserted.extend(later.inserted);
        self.deleted.extend(later.deleted);
        self.updated.extend(later.updated);
        if let Some((pairs, later)) = self.pairs.as_mut().zip(later.pairs) {
            pairs.extend(later);
        }
        self.copies.extend(later.copies);
        self.doubled.extend(later.doubled);
        self.times.entries.extend(later.times.entries);
        self.counts.inserted += later.counts.inserted;
        self.counts.deleted += later.counts.deleted;
        self.ignored.add(later.ignored);
    }

    /// Adds a change to the edge set, unless the edge stays as it was.
    #[inline]
    fn add_edge(&mut self, key: u64, before: Option<u64>, after: Option<u64>) {
        match (before, after) {
            (None, Some(cost)) => self.inserted.push(Edge::from_key(key, cost)),
            (Some(cost), None) => self.deleted.push(Edge::from_key(key, cost)),
            (Some(old), Some(cost)) if old != cost => {
                self.updated.push(UpdatedEdge {
                    edge: Edge::from_key(key, cost),
                    is_lighter: cost < old,
                });
            }
            _ => return,
        }
        self.entries.push(EdgeEntry { key, cost: after });
    }
}

enum EdgeBefore {
    Present { cost: u64 },
    Absent,
    Unknown,
}

/// One thread's cursors, and the changes to the edges that it has taken.
struct Reducer<'a> {
    before: Before<'a>,
    /// The vertices that lose their edges, and those of them that lose their rules too.
    removals: &'a Removals,
    vertex_removals: &'a Removals,
    overrule_cursor: MultisetCursor,
    edge_cursor: EdgeCursor,
    copy_cursor: MultisetCursor,
    time_cursor: MultisetCursor,
    net: NetChanges,
}

impl Reducer<'_> {
    /// Adds the net effect of one edge's events.
    #[inline]
    fn add(&mut self, events: &[EdgeEvent]) -> Result<()> {
        let cost = self.stored_cost(events)?;
        match (&self.before.beside.copies, self.before.overrules) {
            (Some(copies), _) => self.add_parallel(events, cost, copies),
            (None, Some(overrules)) => self.add_ruled(events, cost, overrules),
            (None, None) => self.add_simple(events, cost).map(drop),
        }
    }

    fn add_ruled(
        &mut self,
        events: &[EdgeEvent],
        cost: Option<u64>,
        overrules: &Overrules,
    ) -> Result<()> {
        let key = events[0].key;
        let before = overrules.pair(&mut self.overrule_cursor, key, self.before.weighting)?;
        let before = before.unwrap_or(PairState::plain(cost));
        let after = PairState {
            given: self.add_simple(events, before.given)?,
            rule: rule_after(before.rule, events, self.vertex_removals),
            is_held: false,
        };
        if (before.given, before.rule) != (after.given, after.rule) {
            let pairs = self.net.pairs.get_or_insert_default();
            pairs.push(PairChange { key, before, after });
        }
        Ok(())
    }

    /// A stored cost in the new weighting.
    #[inline]
    fn restate(&self, cost: u64) -> u64 {
        let Before {
            weighting, edges, ..
        } = self.before;
        weighting.convert(edges.weighting, cost)
    }

    /// What an edge's events tell of it before the batch, which spares a look-up.
    #[inline]
    fn told_by(&self, events: &[EdgeEvent]) -> EdgeBefore {
        let edges = self.before.edges;
        let EdgeEvent { key, change, .. } = events[events.len() - 1];
        match change {
            Change::LosesEnd { cost } => EdgeBefore::Present { cost },
            Change::Expires { .. } if !edges.weighting.weighted() => {
                EdgeBefore::Present { cost: 0 }
            }
            _ if ends(key).1 >= edges.vertices => EdgeBefore::Absent,
            _ => EdgeBefore::Unknown,
        }
    }

    /// The edge's cost before the batch.
    #[inline]
    fn stored_cost(&mut self, events: &[EdgeEvent]) -> Result<Option<u64>> {
        let cost = match self.told_by(events) {
            EdgeBefore::Present { cost } => Some(cost),
            EdgeBefore::Absent => None,
            EdgeBefore::Unknown => self.edge_cursor.get(self.before.edges, events[0].key)?,
        };
        Ok(cost.map(|cost| self.restate(cost)))
    }

    /// Adds a change to the time index, unless the floor makes it.
    #[inline]
    fn add_time(&mut self, key: u64, kind: CopyKind, count: i64) {
        if kind.stamp >= self.before.floor.max(1) {
            let item = [key, kind.cost, kind.stamp];
            self.net.times.entries.push(Counted { item, count });
        }
    }

    /// Returns the edge's new cost.
    #[inline]
    fn add_simple(&mut self, events: &[EdgeEvent], cost: Option<u64>) -> Result<Option<u64>> {
        let times = &self.before.beside.times;
        let EdgeEvent { key, change, .. } = events[events.len() - 1];
        let stamp = match change {
            Change::Expires { stamp, .. } => stamp,
            _ if cost.is_none() || times.is_blank() => 0,
            _ => {
                let entry = times.of_edge(&mut self.time_cursor, key)?.take_least()?;
                entry.map_or(0, |entry| entry.item[2])
            }
        };
        let mut edge = SimpleEdge { cost, stamp };
        self.net.ignored.absent += edge.play(events, self.removals, self.before.floor);
        self.net.add_edge(key, cost, edge.cost);
        if edge.stamp != stamp {
            self.add_time(key, CopyKind { cost: 0, stamp }, -1);
            let stamp = edge.stamp;
            self.add_time(key, CopyKind { cost: 0, stamp }, 1);
        }
        Ok(edge.cost)
    }

    fn add_parallel(
        &mut self,
        events: &[EdgeEvent],
        best: Option<u64>,
        copies: &Copies,
    ) -> Result<()> {
        let key = events[0].key;
        let before = match best {
            Some(best) => StoredCopies {
                best,
                extras: self.copy_cursor.find(copies, key)?,
                times: (self.before.beside.times).of_edge(&mut self.time_cursor, key)?,
                old: self.before.edges.weighting,
                new: self.before.weighting,
            }
            .within_reach(events, self.before.floor)?,
            None => ParallelEdge::default(),
        };
        let mut after = before.clone();
        self.net.ignored.absent += after.play(events, self.removals, self.before.floor);
        let new_best = after.best_cost();
        self.net.add_edge(key, best, new_best);
        if before.is_doubled() || after.is_doubled() {
            self.net.doubled.push(DoubledEdge {
                key,
                before: before.is_doubled(),
                after: after.is_doubled(),
            });
        }

        let mut difference = after;
        for (kind, count) in before.0 {
            difference.add(kind, -count);
        }
        let mut by_cost: BTreeMap<u64, i64> = BTreeMap::new();
        for (kind, count) in difference.0 {
            self.add_time(key, kind, count);
            *by_cost.entry(kind.cost).or_default() += count;
        }
        for &count in by_cost.values() {
            self.net.counts.inserted += count.max(0) as u64;
            self.net.counts.deleted += (-count).max(0) as u64;
        }
        // The best copy is in the edge set, and so is no extra one.
        for (cost, change) in [(best, 1), (new_best, -1)] {
            if let Some(cost) = cost {
                *by_cost.entry(cost).or_default() += change;
            }
        }
        for (cost, count) in by_cost.into_iter().filter(|&(_, count)| count != 0) {
            let item = [key, cost];
            self.net.copies.push(Counted { item, count });
        }
        Ok(())
    }
}
