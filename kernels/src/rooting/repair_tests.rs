//! Random batches through each way of repairing a [`DynamicForest`], held to Prim's algorithm.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use spinney_base::{
    Array, ComponentCounts, Edge, EdgeBatch, EdgeBuf, ExactSum, Name, Result, Weight, WeightKind,
    Weighting,
};

use super::dynamic_forest::DynamicForest;
use super::fragments::{self, Fragments};
use super::neighbours::{Neighbours, ROW_WORK};
use super::{local_search, replacement_pass};
use crate::components::stored::StoredComponents;
use crate::msf::cycle_breaking::{self, PathFinding};
use crate::msf::prim_search::{self, SearchLimits};
use crate::msf::rc_tree::Marking;
use crate::pass::InMemoryEdges;
use crate::primitives::edge_order::{NameOrder, NameRanks};
use crate::primitives::forest::reversed;
use crate::primitives::groups::GroupColumns;
use crate::primitives::stored_forest::{ForestColumns, StoredForest};
use crate::primitives::test_column::TestColumn;

const MOST_VERTICES: u32 = 60;
const WEIGHTING: Weighting = Weighting {
    kind: WeightKind::Integer,
    maximum: false,
};

fn cost_of(weight: i64) -> u64 {
    WEIGHTING.cost(Weight::Integer(weight))
}

/// A graph whose later vertices are not in name order.
struct Graph {
    /// By both orders of their ends, the edges' costs.
    arcs: BTreeMap<(u32, u32), u64>,
    vertices: u32,
    sorted: u32,
    names: Vec<u32>,
    /// What a row claims to cost. Dear rows make searches pause and go on.
    row_work: u64,
}

impl NameOrder for Graph {
    fn sorted(&self) -> u32 {
        self.sorted.min(self.vertices)
    }

    fn name(&self, v: u32) -> Result<Name<'_>> {
        Ok(Name::Natural(self.names[v as usize].into()))
    }
}

impl Neighbours for Graph {
    type Reader = ();

    fn lasting_reader(&self) {}

    fn edges_from(
        &self,
        (): &mut (),
        sources: std::ops::Range<u32>,
        mut each: impl FnMut(EdgeBatch<'_>),
    ) -> Result<()> {
        let rows = sources.flat_map(|v| self.edges_of(v));
        each(EdgeBuf::from_iter(rows.filter(|edge| edge.u < edge.v)).batch());
        Ok(())
    }

    fn row(
        &self,
        (): &mut (),
        v: u32,
        mut each: impl FnMut(EdgeBatch<'_>) -> Result<bool>,
    ) -> Result<u64> {
        let row: EdgeBuf = self.edges_of(v).collect();
        for batch in row.batch().chunks(3) {
            if !each(batch)? {
                break;
            }
        }
        Ok(self.row_work)
    }
}

impl Graph {
    fn new(rng: &mut Rng) -> Graph {
        let sorted = rng.u32(..2 * MOST_VERTICES).min(MOST_VERTICES);
        let mut names = Vec::from_iter(0..MOST_VERTICES);
        rng.shuffle(&mut names);
        names[..sorted as usize].sort_unstable();
        Graph {
            arcs: BTreeMap::new(),
            vertices: 0,
            sorted,
            names,
            row_work: ROW_WORK * [1, 4, 12][rng.usize(..3)],
        }
    }

    fn edges_of(&self, u: u32) -> impl Iterator<Item = Edge> {
        let row = self.arcs.range((u, 0)..(u + 1, 0));
        row.map(|(&(u, v), &cost)| Edge { u, v, cost })
    }

    fn edges(&self) -> EdgeBuf {
        let arcs = (0..self.vertices).flat_map(|u| self.edges_of(u));
        arcs.filter(|edge| edge.u < edge.v).collect()
    }

    fn set(&mut self, edges: &[Edge], is_present: bool) {
        for arc in edges.iter().flat_map(|&edge| [edge, reversed(edge)]) {
            match is_present {
                true => self.arcs.insert((arc.u, arc.v), arc.cost),
                false => self.arcs.remove(&(arc.u, arc.v)),
            };
        }
    }

    fn ranks(&self) -> NameRanks<'_> {
        NameRanks::new(Some(&self.names))
    }

    /// The places of the minimum forest's edges in edge order, and each vertex's label.
    fn prim(&self) -> (BTreeSet<u128>, BTreeMap<u32, u32>) {
        let mut starts = Vec::from_iter(0..self.vertices);
        starts.sort_by_key(|&v| self.names[v as usize]);
        let mut forest = BTreeSet::new();
        let mut labels = BTreeMap::new();
        for start in starts {
            let mut frontier = BTreeMap::from([(None, start)]);
            while let Some((place, v)) = frontier.pop_first() {
                if *labels.entry(v).or_insert(u32::MAX) == u32::MAX {
                    labels.insert(v, start);
                    forest.extend(place);
                    frontier.extend(
                        self.edges_of(v)
                            .map(|e| (Some(self.ranks().edge_key(&e)), e.v)),
                    );
                }
            }
        }
        (forest, labels)
    }
}

/// How the cuts are mended when no search does it.
#[derive(Clone, Copy, PartialEq)]
enum Fallback {
    Pass,
    Fragments,
}

struct Case {
    graph: Graph,
    dynamic: DynamicForest<TestColumn>,
    is_weighted: bool,
    rng: Rng,
    /// The repairs that found fragments from an earlier one.
    fragments_reused: u32,
}

impl Case {
    fn new(seed: u64, is_weighted: bool) -> Case {
        let mut rng = Rng::with_seed(seed);
        let empty = |()| TestColumn::from(Array::default());
        let dynamic = DynamicForest::new(
            StoredForest::new(ForestColumns::from_array([(); 3].map(empty)), is_weighted),
            StoredComponents::new(
                GroupColumns::from_array([(); 4].map(empty)),
                ComponentCounts::default(),
            ),
            ExactSum::default(),
            WEIGHTING,
        );
        Case {
            graph: Graph::new(&mut rng),
            dynamic,
            is_weighted,
            rng,
            fragments_reused: 0,
        }
    }

    /// Deletes some edges. Returns whether a search mended all the cuts.
    fn delete(&mut self, search_work: u64, fallback: Fallback) -> bool {
        let Case {
            graph,
            dynamic,
            rng,
            ..
        } = self;
        let share = rng.f64() / 4.0;
        let deleted = Vec::from_iter(graph.edges().batch().edges().filter(|_| rng.f64() < share));
        if self.is_weighted && search_work > 0 {
            let cuts = dynamic.among_forest(&deleted).unwrap();
            let limits = SearchLimits {
                work: search_work,
                held_edges: 1 << 20,
            };
            prim_search::replace(dynamic, &cuts, &deleted, graph, graph, limits).unwrap();
        }
        graph.set(&deleted, false);
        dynamic.note_edges(&deleted, false);
        let pieces = dynamic.cut(&deleted).unwrap();
        let mut search =
            || local_search::rejoin(dynamic, &pieces, graph, graph, search_work).unwrap();
        if pieces.cuts() == 0 || !self.is_weighted && search().is_some() {
            return true;
        }
        let edges = graph.edges();
        let source = InMemoryEdges {
            vertices: graph.vertices,
            edges: edges.batch(),
            batch_edges: 5,
            device: None,
        };
        if fallback == Fallback::Fragments {
            self.fragments_reused += u32::from(dynamic.fragments().is_some());
            if dynamic.fragments().is_none() {
                dynamic.keep_fragments(Fragments::new(dynamic.forest(), &source).unwrap());
            }
            assert!(fragments::rejoin(dynamic, &pieces, graph).unwrap());
        } else if self.is_weighted {
            crate::msf::replacement_pass::rejoin(
                dynamic,
                &pieces,
                &source,
                graph,
                graph.ranks(),
                0,
            )
            .unwrap();
        } else {
            replacement_pass::rejoin(dynamic, &pieces, &source, graph).unwrap();
        }
        false
    }

    /// Adds some vertices and edges, and makes one edge of the forest lighter.
    fn insert(&mut self) {
        let Case {
            graph,
            dynamic,
            rng,
            ..
        } = self;
        for _ in 0..rng.u32(1..12).min(MOST_VERTICES - graph.vertices) {
            dynamic.add_vertex(false).unwrap();
            graph.vertices += 1;
        }
        let mut inserted = Vec::new();
        // A hub's row is longer than a search keeps of it.
        let hub = (rng.u32(..5) == 0).then_some(0);
        for _ in 0..rng.u32(..if hub.is_some() { 200 } else { 20 }) {
            let u = hub.unwrap_or(rng.u32(..graph.vertices));
            let v = rng.u32(..graph.vertices);
            let cost = if self.is_weighted {
                cost_of(rng.i64(1..6))
            } else {
                0
            };
            if u != v && !graph.arcs.contains_key(&(u, v)) {
                inserted.push(Edge { u, v, cost });
                graph.set(&[Edge { u, v, cost }], true);
            }
        }
        dynamic.note_edges(&inserted, true);
        let by_contraction = |marking| PathFinding::Contraction {
            marking,
            ranks: graph.ranks(),
        };
        let climbing = PathFinding::Climbing(cycle_breaking::ClimbLimits {
            held: usize::MAX,
            total: usize::MAX,
        });
        let findings = [
            climbing,
            by_contraction(Marking::Iterative),
            climbing,
            by_contraction(Marking::LevelWise),
        ];
        assert!(
            cycle_breaking::insert(dynamic, &inserted, graph, findings[rng.usize(..4)]).unwrap()
        );

        if let Some(&edge) = inserted.first().filter(|_| self.is_weighted) {
            let lighter = Edge {
                cost: cost_of(0),
                ..edge
            };
            let is_in_forest = graph.prim().0.contains(&graph.ranks().edge_key(&edge));
            assert_eq!(dynamic.lighten(lighter).unwrap(), is_in_forest);
            if is_in_forest {
                graph.set(&[lighter], true);
                dynamic.note_edges(&[lighter], true);
            }
        }
    }

    fn check(&self) {
        let (minimum, labels) = self.graph.prim();
        let stored = self.dynamic.forest();
        let rooted = stored.to_rooted().unwrap();
        let edges = Vec::from_iter((0..rooted.parent.len()).filter_map(|v| rooted.edge(v)));
        assert_eq!(edges.len(), minimum.len());
        assert!(
            edges
                .iter()
                .all(|edge| self.graph.arcs[&(edge.u, edge.v)] == edge.cost)
        );
        if self.is_weighted {
            assert!(
                edges
                    .iter()
                    .all(|edge| minimum.contains(&self.graph.ranks().edge_key(edge)))
            );
            assert_eq!(
                self.dynamic.total().integer(),
                rooted.weigh(WEIGHTING).integer()
            );
        }
        let components = self.dynamic.components();
        let size = |label: u32| labels.values().filter(|&&other| other == label).count() as u32;
        for (&v, &label) in &labels {
            assert_eq!(labels[&stored.climb(v, |_| {}).unwrap()], label);
            let group = components.groups.of(v).unwrap();
            assert_eq!(components.groups.representative(group).unwrap(), label);
            assert_eq!(components.groups.size(group).unwrap(), size(label));
        }
        let counts = components.counts();
        assert_eq!(counts.count as usize, labels.len() - minimum.len());
        assert_eq!(
            Some(counts.largest),
            labels.values().map(|&label| size(label)).max()
        );
    }
}

/// Runs histories. Returns how many batches a search mended, and how many it left to the fallback.
fn histories(search_work: u64, fallback: Fallback) -> [[u32; 2]; 2] {
    [false, true].map(|is_weighted| {
        let mut outcomes = [0; 2];
        for seed in 0..12 {
            let mut case = Case::new(seed, is_weighted);
            for _ in 0..25 {
                case.insert();
                case.check();
                outcomes[usize::from(!case.delete(search_work, fallback))] += 1;
                case.check();
            }
            let always_falls_back = search_work == 0 && fallback == Fallback::Fragments;
            assert!(!always_falls_back || case.fragments_reused > 10);
        }
        outcomes
    })
}

#[test]
fn searches_with_no_limit_mend_every_cut() {
    assert_eq!(histories(1 << 40, Fallback::Pass), [[300, 0]; 2]);
}

#[test]
fn passes_and_fragments_mend_every_cut() {
    for fallback in [Fallback::Pass, Fallback::Fragments] {
        for [_, fallen_back] in histories(0, fallback) {
            assert!(fallen_back > 200);
        }
    }
}

#[test]
fn passes_and_fragments_take_over_from_searches_that_give_up() {
    for fallback in [Fallback::Pass, Fallback::Fragments] {
        for outcomes in histories(20 * ROW_WORK, fallback) {
            assert!(outcomes.iter().all(|&count| count > 10), "{outcomes:?}");
        }
    }
}
