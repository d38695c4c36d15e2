//! The papers' algorithms and their shared primitives, each against the oracle.

use std::collections::BTreeMap;

use spinney::{Algorithm, ComputeOptions, Kernel, Options, Output, ReplayOptions};
use spinney_base::{Array, Edge};
use spinney_kernels::components::hooking::Hooking;
use spinney_kernels::msf::boruvka;
use spinney_kernels::msf::dp_kruskal;
use spinney_kernels::msf::filter_kruskal;
use spinney_kernels::msf::rc_tree::{Marking, RcTree};
use spinney_kernels::primitives::edge_order::NameRanks;
use spinney_kernels::primitives::forest::{RootedForest, SpanningForest};
use spinney_kernels::primitives::pointer_jumping;
use spinney_kernels::rooting::bfs;
use spinney_kernels::rooting::euler_tour::EulerTour;
use spinney_kernels::rooting::oriented_replacement;
use spinney_kernels::rooting::oriented_replacement::{JoinMethod, Replacement};
use spinney_kernels::rooting::path_reversal::Reversal;
use spinney_kernels::rooting::pr_rst;
use spinney_tests::oracle::pair;
use spinney_tests::samples::Weights;

use crate::kernels::{Case, for_each_case, vertex};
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

#[test]
fn both_reversals_equal_a_walk_up_each_path() {
    for_each_case(|case| {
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
        [Reversal::Broadcast, Reversal::EulerTour]
            .iter()
            .for_each(|way| assert_eq!(way.graft(&parent, &edges)[..], expected));
    });
}

#[test]
fn all_four_repairs_span_the_graph_and_keep_the_uncut_edges() {
    for_each_case(|case| {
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
                &case.source(),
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
    });
}

#[test]
fn pr_rst_and_bfs_span_the_graph_from_the_chosen_root() {
    for_each_case(|case| {
        let n = case.graph.vertices.len();
        let mut rows = vec![[Vec::new(), Vec::new()]; case.graph.vertices.len()];
        for Edge { u, v, .. } in case.edges.batch().edges() {
            rows[u as usize][0].push(v);
            rows[v as usize][1].push(u);
        }
        let root = case.rng.choice(0..n as u32);
        let searched = bfs::forest(n as u32, root, |v| {
            rows[v as usize].each_ref().map(Vec::as_slice)
        });
        for parent in [&pr_rst::forest(&case.source(), root).unwrap(), &searched] {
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
    });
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

#[test]
fn the_pipeline_equals_prim_with_any_filters() {
    for_each_case(|case| {
        let n = case.graph.vertices.len() as u32;
        let filters = case.rng.usize(1..9);
        let width = case.rng.usize(1..5);
        let parts: Vec<_> = case.edges.batch().chunks(7).collect();
        let own = |filter: usize| {
            dp_kruskal::own_forest(n, NameRanks::BY_INDEX, |take| {
                parts
                    .iter()
                    .skip(filter)
                    .step_by(filters)
                    .for_each(|&part| take(part));
                Ok(())
            })
        };
        case.assert_minimum(
            &SpanningForest::from_edges(
                n,
                &dp_kruskal::run(n, NameRanks::BY_INDEX, filters, width, own).unwrap(),
            )
            .forest,
        );
    });
}

#[test]
fn the_rc_tree_finds_the_heaviest_edge_of_a_path_under_both_markings() {
    for_each_case(|case| {
        let forest = broken_forest(case);
        let n = case.graph.vertices.len() as u32;
        for marking in [Marking::Iterative, Marking::LevelWise] {
            let tree = RcTree::new(&forest, NameRanks::BY_INDEX, marking);
            for (u, v) in (0..n.min(60)).map(|_| (case.rng.u32(..n), case.rng.u32(..n))) {
                let a = climb(&forest.parent, u);
                let b = climb(&forest.parent, v);
                let path = a
                    .iter()
                    .chain(&b)
                    .filter(|x| a.last() == b.last() && a.contains(x) != b.contains(x));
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
