//! The papers' algorithms and their shared primitives, each against the oracle.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use spinney::{Algorithm, ComputeOptions, Kernel, Options, Output, ReplayOptions};
use spinney_base::{Array, Edge, EdgeBatch, EdgeBuf, ErrorKind, error};
use spinney_kernels::components::hooking::Hooking;
use spinney_kernels::msf::boruvka;
use spinney_kernels::msf::dp_kruskal::{FilterInput, Layout, Pipeline};
use spinney_kernels::msf::filter_kruskal;
use spinney_kernels::msf::rc_tree::{Marking, RcTree};
use spinney_kernels::pass::Reversal;
use spinney_kernels::pass::{InMemoryEdges, MaybeDevice};
use spinney_kernels::primitives::edge_order::NameRanks;
use spinney_kernels::primitives::forest::{RootedForest, SpanningForest, reversed};
use spinney_kernels::primitives::pointer_jumping;
use spinney_kernels::primitives::rows::Rows;
use spinney_kernels::rooting::bfs;
use spinney_kernels::rooting::euler_tour::EulerTour;
use spinney_kernels::rooting::oriented_replacement;
use spinney_kernels::rooting::oriented_replacement::{JoinMethod, Replacement};
use spinney_kernels::rooting::pr_rst;
use spinney_tests::oracle::pair;
use spinney_tests::samples::Weights;

use crate::kernels::{Case, for_each_case, for_small_and_large_cases, vertex};
use crate::support::{History, Place, compare, effort};

/// The case's minimum forest with some edges cut.
fn broken_forest(case: &mut Case) -> RootedForest {
    let mut forest = EulerTour::new(
        &filter_kruskal::minimum_forest(&case.source(), NameRanks::BY_INDEX, 0)
            .unwrap()
            .forest,
    )
    .rooted();
    let chance = case.rng.f64().powi(3);
    forest
        .parent
        .iter_mut()
        .zip(0..)
        .filter(|_| case.rng.f64() < chance)
        .for_each(|(parent, v)| *parent = v);
    forest
}

fn climb(parent: &[u32], v: u32) -> Vec<u32> {
    std::iter::successors(Some(v), |&v| {
        Some(parent[v as usize]).filter(|&above| above != v)
    })
    .collect()
}

#[test]
fn compaction_keeps_order() {
    for len in [0, 1, 16_383, 16_384, 100_000] {
        let kept = |i: usize| (i * i % 7 < 2).then_some(i as u32);
        assert!(
            Array::filter_map(len, kept)
                .iter()
                .copied()
                .eq((0..len).filter_map(kept))
        );
    }
}

#[test]
fn pointer_jumping_reaches_the_roots() {
    for_each_case(|case| {
        let parent = broken_forest(case).parent;
        assert!(
            pointer_jumping::to_roots(parent[..].into())
                .iter()
                .zip(0..)
                .all(|(root, v)| climb(&parent, v).last() == Some(root))
        );
    });
}

#[test]
fn hooking_takes_a_spanning_forest() {
    for_each_case(|case| {
        let n = case.graph.vertices.len();
        let mut edges = Vec::new();
        let mut hooking = Hooking::new(Array::from_fn(n, |v| v as u32));
        while let hooks @ [_, ..] = &hooking.round(&case.source()).unwrap()[..] {
            edges.extend_from_slice(hooks);
        }
        let forest = EulerTour::new(&SpanningForest::from_edges(n as u32, &edges).forest).rooted();
        assert_eq!(
            compare::spanning_forest(&Case::parents(&forest.parent), &case.graph).len(),
            edges.len()
        );
    });
}

pub fn check_reversals(case: &mut Case, device: MaybeDevice<'_>) {
    let parent = broken_forest(case).parent;
    let starts: BTreeMap<u32, u32> = (0..parent.len() as u32)
        .filter(|_| case.rng.u32(..9) == 0)
        .map(|v| (*climb(&parent, v).last().unwrap(), v))
        .collect();
    let mut expected = parent.to_vec();
    for &start in starts.values() {
        expected[start as usize] = start;
        climb(&parent, start)
            .windows(2)
            .for_each(|step| expected[step[1] as usize] = step[0]);
    }
    let edges: Vec<Edge> = starts
        .values()
        .map(|&v| Edge { u: v, v, cost: 0 })
        .collect();
    let root = pointer_jumping::to_roots(parent[..].into());
    for way in [Reversal::Broadcast, Reversal::EulerTour] {
        assert_eq!(
            way.graft(device, &parent, &root, &edges).unwrap()[..],
            expected
        );
    }
}

#[test]
fn both_reversals_equal_a_walk_up_each_path() {
    for_each_case(|case| check_reversals(case, None));
}

pub fn check_four_repairs(case: &mut Case, device: MaybeDevice<'_>) {
    let before = broken_forest(case);
    for choices in [Replacement::Supergraph, Replacement::Hooking]
        .into_iter()
        .flat_map(|find| {
            [Reversal::Broadcast, Reversal::EulerTour].map(|reversal| JoinMethod {
                replacement: find,
                reversal,
            })
        })
    {
        let parent = oriented_replacement::join(
            before.parent[..].into(),
            &InMemoryEdges {
                device,
                ..case.source()
            },
            choices,
            &|_| Ok(()),
        )
        .unwrap();
        let edges = compare::spanning_forest(&Case::parents(&parent), &case.graph);
        assert!(
            (0..parent.len())
                .filter_map(|v| before.edge(v))
                .all(|edge| edges.contains(&pair(&vertex(edge.u), &vertex(edge.v))))
        );
    }
}

#[test]
fn all_four_repairs_span_the_graph_and_keep_the_uncut_edges() {
    for_small_and_large_cases(|case| check_four_repairs(case, None));
}

#[test]
fn a_supergraph_that_does_not_fit_is_refused_with_a_size_that_does() {
    for_each_case(|case| {
        let method = JoinMethod {
            replacement: Replacement::Supergraph,
            reversal: Reversal::EulerTour,
        };
        let asked = AtomicUsize::new(0);
        let join = |most: usize| {
            let admit = |edges: usize| {
                asked.store(edges, Relaxed);
                (edges <= most)
                    .then_some(())
                    .ok_or_else(|| error::new(ErrorKind::Memory, "too large"))
            };
            let alone = Array::from_fn(case.graph.vertices.len(), |v| v as u32);
            oriented_replacement::join(alone, &case.source(), method, &admit)
        };
        assert_eq!(join(20).is_ok(), case.graph.edges.len() <= 20);
        assert!(join(asked.load(Relaxed)).is_ok());
    });
}

pub fn check_pr_rst_and_bfs(case: &mut Case, device: MaybeDevice<'_>) {
    let n = case.graph.vertices.len();
    let lists = [|edge| edge, reversed].map(|orient| {
        let mut arcs = Vec::from_iter(case.edges.batch().edges().map(orient));
        arcs.sort_by_key(|arc| arc.u);
        let starts = (0..=n as u32).map(|v| arcs.partition_point(|arc| arc.u < v) as u64);
        (
            Vec::from_iter(starts),
            Vec::from_iter(arcs.iter().map(|arc| arc.v)),
        )
    });
    let rows = lists
        .each_ref()
        .map(|(starts, targets)| Rows { starts, targets });
    let root = case.rng.choice(0..n as u32);
    let source = InMemoryEdges {
        device,
        ..case.source()
    };
    let searched = bfs::forest(&source, rows, root).unwrap();
    for parent in [&pr_rst::forest(&source, root).unwrap(), &searched] {
        compare::spanning_forest(&Case::parents(parent), &case.graph);
        assert_eq!(root.map(|root| parent[root as usize]), root);
    }
    for (v, distance) in root
        .iter()
        .flat_map(|&root| case.graph.distances(&vertex(root)))
    {
        assert_eq!(
            climb(&searched, v.to_string().parse().unwrap()).len(),
            distance + 1
        );
    }
}

#[test]
fn pr_rst_and_bfs_span_the_graph_from_the_chosen_root() {
    for_small_and_large_cases(|case| check_pr_rst_and_bfs(case, None));
}

#[test]
fn boruvka_equals_prim_at_any_batch_size() {
    for_each_case(|case| {
        for batch in [1 + case.edges.sources.len() / 20, 1 << 20] {
            case.assert_minimum(
                &boruvka::minimum_forest(&case.source(), NameRanks::BY_INDEX, batch)
                    .unwrap()
                    .forest,
            );
        }
    });
}

/// Edges for a pipeline, which count how many filters read them.
struct Listed {
    vertices: u32,
    edges: Vec<Edge>,
    reads: AtomicUsize,
    failing_root: Option<u32>,
}

impl Listed {
    fn of(case: &Case, edges: &[Edge], failing_root: Option<u32>) -> Arc<Listed> {
        let mut edges = edges.to_vec();
        edges.sort_by_key(|edge| edge.u);
        let vertices = case.graph.vertices.len() as u32;
        Arc::new(Listed {
            vertices,
            edges,
            reads: 0.into(),
            failing_root,
        })
    }
}

impl FilterInput for Listed {
    fn vertex_count(&self) -> u32 {
        self.vertices
    }

    fn ranks(&self) -> NameRanks<'_> {
        NameRanks::BY_INDEX
    }

    fn read(&self, roots: Range<u32>, take: &mut dyn FnMut(EdgeBatch<'_>)) -> spinney::Result<()> {
        if self.failing_root.is_some_and(|root| roots.contains(&root)) {
            return Err(error::new(ErrorKind::Io, "unreadable"));
        }
        self.reads.fetch_add(1, Relaxed);
        let [start, end] =
            [roots.start, roots.end].map(|v| self.edges.partition_point(|edge| edge.u < v));
        take(EdgeBuf::from_iter(self.edges[start..end].iter().copied()).batch());
        Ok(())
    }
}

fn any_layout(case: &mut Case) -> Layout {
    Layout {
        roots: case.rng.u32(1..40),
        stages: case.rng.usize(1..6),
        kept_edges: [0, 50, usize::MAX][case.rng.usize(..3)],
    }
}

#[test]
fn a_pipeline_that_lives_through_updates_equals_prim() {
    for_small_and_large_cases(|case| {
        let layout = any_layout(case);
        let pipeline = Pipeline::start(layout).unwrap();
        let all = Vec::from_iter(case.edges.batch().edges());
        let request = |case: &Case, edges: &[Edge]| {
            let listed = Listed::of(case, edges, None);
            let forest = pipeline.request(listed.clone()).unwrap();
            (forest, listed.reads.load(Relaxed))
        };
        let check = |case: &Case, forest: &[Edge]| {
            case.assert_minimum(
                &SpanningForest::from_edges(case.graph.vertices.len() as u32, forest).forest,
            );
        };
        let (held_back, first) = all.split_at(all.len() / 3);
        request(case, first);
        pipeline.insert(held_back).unwrap();
        let (whole, reads) = request(case, &all);
        check(case, &whole);
        assert_eq!(reads, 0, "inserts need no stored edge");

        let (deleted, left) = all.split_at(all.len().min(case.rng.usize(1..9)));
        pipeline.delete(deleted).unwrap();
        for edge in deleted {
            case.graph
                .edges
                .remove(&pair(&vertex(edge.u), &vertex(edge.v)));
        }
        let (forest, reads) = request(case, left);
        check(case, &forest);
        assert!(layout.kept_edges < usize::MAX || reads <= deleted.len());
    });
}

#[test]
fn a_filter_s_failure_comes_out_of_the_pipeline() {
    for_each_case(|case| {
        let pipeline = Pipeline::start(any_layout(case)).unwrap();
        let failing_root = case.rng.choice(0..case.graph.vertices.len() as u32);
        let edges = Vec::from_iter(case.edges.batch().edges());
        let outcome = pipeline.request(Listed::of(case, &edges, failing_root));
        let failure = outcome.err().map(|failure| failure.to_string());
        assert_eq!(failure.as_deref(), failing_root.map(|_| "unreadable"));
    });
}

#[test]
fn the_rc_tree_finds_the_heaviest_edge_of_a_path_under_both_markings() {
    for_small_and_large_cases(|case| {
        let forest = broken_forest(case);
        let n = case.graph.vertices.len() as u32;
        for marking in [Marking::Iterative, Marking::LevelWise] {
            let tree = RcTree::new(&forest, NameRanks::BY_INDEX, marking);
            for (u, v) in (0..n.min(60)).map(|_| (case.rng.u32(..n), case.rng.u32(..n))) {
                let a = climb(&forest.parent, u);
                let b = climb(&forest.parent, v);
                let [above_u, above_v] = [&a, &b].map(BTreeSet::from_iter);
                let path = (above_u.symmetric_difference(&above_v).copied())
                    .filter(|_| a.last() == b.last());
                assert_eq!(
                    tree.heaviest(u, v),
                    path.filter_map(|&x| forest.edge(x as usize))
                        .max_by_key(|edge| NameRanks::BY_INDEX.edge_key(edge))
                );
                assert!(tree.skeleton([u]).above.len() <= 6 * n.ilog2() as usize + 2);
            }
        }
    });
}

fn named(names: &str) -> Vec<Algorithm> {
    names.split(' ').map(|name| name.parse().unwrap()).collect()
}

#[test]
fn a_store_may_be_replayed_by_another_algorithm_each_time() {
    for seed in 0..20 * effort() {
        let weights = [Weights::None, Weights::Ties, Weights::None, Weights::Mixed]
            [(seed + seed / 10) as usize % 4];
        let mut history = History::new(seed, weights, |_, _| {});
        let mut algorithms = named(if weights == Weights::None {
            "auto recompute sg-et sg-bc hs-et hs-bc"
        } else {
            "auto recompute rc-tree dp-kruskal dp-kruskal-log dp-kruskal-const"
        });
        history.sample.rng.shuffle(&mut algorithms);
        for algorithm in algorithms {
            let mut how = ReplayOptions::default();
            how.algorithm = algorithm;
            how.bcc_each_batch = history.sample.rng.bool();
            history.replay(3, &how);
        }
        history.check_every_version();
    }
}

#[test]
fn compute_runs_each_algorithm_on_a_store_with_updates() {
    for seed in 0..10 {
        let mut history = History::new(seed, Weights::ALL[seed as usize % 5], |_, _| {});
        history.replay(4, &ReplayOptions::default());
        let snapshot = history.store().snapshot(None).unwrap();
        let graph = &history.sample.graph;
        for algorithm in named("filter-kruskal boruvka dp-kruskal dp-kruskal-log dp-kruskal-const")
        {
            let mut how = ComputeOptions::default();
            how.algorithm = algorithm;
            let found = snapshot.compute(Kernel::Msf, how).unwrap();
            assert_eq!(
                (found.algorithm, found.msf_weight.map(compare::in_eighths)),
                (algorithm, Some(graph.msf().values().sum()))
            );
        }
        for algorithm in named("euler pr-rst bfs") {
            let mut table = Vec::new();
            let root = graph.vertices.last().map(ToString::to_string);
            let mut how = ComputeOptions::default();
            how.algorithm = algorithm;
            how.root = root.as_deref();
            how.output = Some(Output::stream(&mut table));
            snapshot.compute(Kernel::Forest, how).unwrap();
            let parents = compare::pairs(&compare::parse_csv(&table));
            compare::spanning_forest(&parents, graph);
            assert!(parents.last().is_none_or(|(v, parent)| v == parent));
        }
    }
}

#[test]
fn an_algorithm_that_does_not_fit_is_refused_with_the_reason() {
    let place = Place::new();
    place.run("init w --weighted");
    place.refuses(
        "replay w - --algorithm sg-et",
        1,
        &["with weights", "rc-tree"],
    );
    place.refuses("compute w cc --algorithm bfs", 1, &["union-find"]);
    place.run("generate road --scale 18 -o g.txt");
    spinney::Store::ingest(
        place.path("g"),
        spinney::Input::files([place.path("g.txt")]),
        &Default::default(),
        &Options::default(),
    )
    .unwrap();
    place.refuses(
        "replay g - --algorithm rc-tree",
        1,
        &["without weights", "hs-bc"],
    );
    place.refuses(
        "replay g - --algorithm hs-bc --memory 60M --threads 1 --backend cpu",
        1,
        &["log n", "--memory"],
    );
    place.run("replay g - --algorithm hs-et --memory 60M --threads 1 --backend cpu");
}
