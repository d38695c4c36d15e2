//! One side of a [`super::prim_search`]: Prim's algorithm from one end of a cut, which can be paused.
//!
//! A vertex's *row* is the list of its edges. Only the lightest few of a row are held, and it is read
//! again for more.

use std::ops::Range;

use hashbrown::HashSet;
use spinney_base::edge::undirected;
use spinney_base::{Edge, Name, Result, StateColumn};

use super::frontier::Frontier;
use crate::primitives::edge_order;
use crate::primitives::edge_order::NameOrder;
use crate::primitives::stored_forest::StoredForest;
use crate::rooting::neighbours::Neighbours;

/// The work of taking one edge off the frontier.
const STEP_WORK: u64 = 96;

/// The edges that are kept when a row is first read. Most rows are asked for one or two.
const FIRST_KEPT: usize = 16;

/// The memory of a vertex that is reached, in edges.
const EDGES_A_VERTEX: usize = 16;

/// The graph as a search sees it.
pub struct SearchGraph<'a, G, N> {
    pub rows: &'a G,
    pub names: &'a N,
    /// The keys of edges that the graph still lists, and that may not replace another.
    pub deleted: HashSet<u64>,
}

/// The lightest edges of a reached vertex that have not been taken.
struct Row {
    vertex: u32,
    /// Where they lie in the side's edges, in order.
    left: Range<usize>,
    /// The least cost of those that were not kept, if there may be any.
    rest_from: Option<u64>,
    /// How many to keep at the next reading.
    wanted: usize,
}

/// How a side finishes.
pub enum PrimOutcome {
    /// It found the replacement. The edge's `u` is on this side.
    Replaced(Edge),
    /// It reached its whole tree, and no edge leads out.
    Exhausted,
}

/// The search from one end of a cut.
#[derive(Default)]
pub struct PrimSide<'n> {
    reached: HashSet<u32>,
    /// Rows that must be read before the next step.
    unread: Vec<usize>,
    /// The kept edges of all rows.
    edges: Vec<Edge>,
    rows: Vec<Row>,
    frontier: Frontier<'n>,
    work: u64,
}

impl<'n> PrimSide<'n> {
    /// A search that has reached only `start`.
    pub fn new(start: u32) -> Self {
        let mut side = PrimSide::default();
        side.reach(start);
        side
    }

    /// Its work so far, in the unit of [`crate::rooting::neighbours::ROW_WORK`].
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Its memory, in edges.
    pub fn held(&self) -> usize {
        self.edges.capacity() + EDGES_A_VERTEX * self.rows.len()
    }

    /// The vertices that it has reached.
    pub fn reached(&self) -> Vec<u32> {
        self.reached.iter().copied().collect()
    }

    /// Goes on until it has an outcome, or has done `quota` work in all, or holds `most_held` edges.
    pub fn advance<G: Neighbours>(
        &mut self,
        forest: &StoredForest<impl StateColumn>,
        graph: &SearchGraph<'n, G, impl NameOrder>,
        reader: &mut G::Reader,
        quota: u64,
        most_held: usize,
    ) -> Result<Option<PrimOutcome>> {
        let all_sorted = graph.names.sorted() == forest.vertex_count();
        while self.work < quota && self.held() < most_held {
            if let Some(number) = self.unread.pop() {
                if !self.read(number, graph, reader, quota)? {
                    self.unread.push(number);
                    break;
                }
                self.enqueue(number);
                continue;
            }
            let first_edge = |row: usize| self.edges[self.rows[row].left.start];
            let ends = |row: usize| ends_in_order(graph.names, &first_edge(row), all_sorted);
            let Some(row) = self.frontier.pop(ends)? else {
                return Ok(Some(PrimOutcome::Exhausted));
            };
            let edge = first_edge(row);
            self.work += STEP_WORK;
            if self.reached.contains(&edge.v) {
                // It closes a cycle within the side.
            } else if forest.child(edge.u, edge.v)?.is_some() {
                self.reach(edge.v);
            } else if !graph.deleted.contains(&undirected(edge.u, edge.v)) {
                return Ok(Some(PrimOutcome::Replaced(edge)));
            }
            self.rows[row].left.start += 1;
            self.enqueue(row);
        }
        Ok(None)
    }

    fn reach(&mut self, vertex: u32) {
        self.reached.insert(vertex);
        self.unread.push(self.rows.len());
        self.rows.push(Row {
            vertex,
            left: 0..0,
            rest_from: Some(0),
            wanted: FIRST_KEPT,
        });
    }

    /// Reads a row for its next edges. Returns false if that passes the quota, as a hub's row may.
    fn read<G: Neighbours>(
        &mut self,
        number: usize,
        graph: &SearchGraph<'n, G, impl NameOrder>,
        reader: &mut G::Reader,
        quota: u64,
    ) -> Result<bool> {
        let row = &mut self.rows[number];
        let edges = &mut self.edges;
        let start = edges.len();
        // Edges with costs in `least..=most` are collected. At `full` of them, the heavier half goes.
        let least = row.rest_from.unwrap_or(0);
        let mut most = u64::MAX;
        let mut full = 2 * row.wanted;
        let mut seen = 0;
        let mut within_quota = true;
        let row_work = graph.rows.row(reader, row.vertex, |batch| {
            within_quota = self.work + seen < quota;
            seen += batch.len() as u64;
            for (i, &cost) in batch.costs.iter().enumerate() {
                if (least..=most).contains(&cost) {
                    edges.push(batch.edge(i));
                    if edges.len() - start == full {
                        let kept = lightest_first(&mut edges[start..], row.wanted);
                        edges.truncate(start + kept);
                        most = edges[start + kept - 1].cost;
                        full = 2 * kept;
                    }
                }
            }
            Ok(within_quota)
        })?;
        self.work += row_work + seen / 2;
        if !within_quota {
            edges.truncate(start);
            return Ok(false);
        }
        edge_order::sort(&mut edges[start..], |edge| edge, graph.names)?;
        row.left = start..edges.len();
        row.rest_from = most.checked_add(1);
        row.wanted *= 8;
        Ok(true)
    }

    /// Puts a row's first edge on the frontier, or the row among those to read.
    fn enqueue(&mut self, number: usize) {
        let row = &self.rows[number];
        match self.edges[row.left.clone()].first() {
            Some(first) => self.frontier.push(first.cost, number),
            None if row.rest_from.is_some() => self.unread.push(number),
            None => {}
        }
    }
}

/// What orders edges of one cost. If `all_listed`, places stand in for names.
fn ends_in_order<'n>(
    names: &'n impl NameOrder,
    edge: &Edge,
    all_listed: bool,
) -> Result<(Name<'n>, Name<'n>)> {
    if !all_listed {
        return names.pair(edge);
    }
    Ok((Name::Natural(names.places_key(edge)?), Name::Natural(0)))
}

/// Moves to the front the `count` cheapest edges and any that tie with them, and returns how many those
/// are. The last of them has their highest cost.
fn lightest_first(edges: &mut [Edge], count: usize) -> usize {
    debug_assert!((1..=edges.len()).contains(&count));
    edges.select_nth_unstable_by_key(count - 1, |edge| edge.cost);
    let limit = edges[count - 1].cost;
    let mut kept = count;
    for at in count..edges.len() {
        if edges[at].cost == limit {
            edges.swap(kept, at);
            kept += 1;
        }
    }
    kept
}
