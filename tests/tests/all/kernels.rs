//! Each kernel and primitive against the oracle, on edges in memory.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use parking_lot::Mutex;
use spinney_base::array::{USUAL_GRAIN, set_grain};
use spinney_base::edge::{ends, key};
use spinney_base::{Array, Edge, EdgeBuf, NONE};
use spinney_kernels::biconnectivity::block_cut_forest::{BlockColumns, BlockCutForest};
use spinney_kernels::biconnectivity::phem_bcc;
use spinney_kernels::biconnectivity::phem_bcc::FoundBlocks;
use spinney_kernels::components::phem_cc;
use spinney_kernels::msf::filter_kruskal;
use spinney_kernels::pass::InMemoryEdges;
use spinney_kernels::primitives::edge_order::NameRanks;
use spinney_kernels::primitives::forest::{SpanningForest, UnrootedForest};
use spinney_kernels::primitives::list_ranking;
use spinney_kernels::primitives::range_min::RangeMin;
use spinney_kernels::primitives::union_find::UnionFind;
use spinney_kernels::rooting::euler_tour::EulerTour;
use spinney_storage::state::PagedColumn;
use spinney_tests::oracle::{self, Graph, Pair, Vertex, pair};
use spinney_tests::samples::{SHAPES, Weights, shape};

use crate::support::{compare, effort};

pub fn vertex(v: u32) -> Vertex {
    Vertex::Integer(v.into())
}

/// A graph over `0..n`, both ways.
pub struct Case {
    pub graph: Graph,
    pub edges: EdgeBuf,
    pub rng: Rng,
}

impl Case {
    pub fn source(&self) -> InMemoryEdges<'_> {
        InMemoryEdges {
            vertices: self.graph.vertices.len() as u32,
            edges: self.edges.batch(),
            batch_edges: 1 + self.edges.sources.len() % 23,
            device: None,
        }
    }

    pub fn parents(parent: &[u32]) -> Vec<Pair> {
        parent
            .iter()
            .zip(0..)
            .map(|(&parent, v)| (vertex(v), vertex(parent)))
            .collect()
    }

    pub fn assert_minimum(&self, forest: &UnrootedForest) {
        let slots = forest
            .edges
            .iter()
            .zip(forest.costs.iter())
            .filter(|slot| *slot.0 != 0);
        let found = slots.map(|(&key, &cost)| {
            (
                pair(&vertex(ends(key).0), &vertex(ends(key).1)),
                cost as i64 - 100,
            )
        });
        assert_eq!(found.collect::<BTreeMap<_, _>>(), self.graph.msf());
        compare::spanning_forest(
            &Case::parents(&EulerTour::new(forest).rooted().parent),
            &self.graph,
        );
    }
}

/// The shapes and weights of the cases that are large enough for several jobs of the usual grain.
const LARGE_CASES: [(&str, Weights); 2] = [("grid", Weights::Ties), ("hubs", Weights::Wide)];

fn pool(threads: usize, grain: usize) -> rayon::ThreadPool {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
    let builder = builder.start_handler(move |_| set_grain(grain));
    builder.build().unwrap()
}

/// Runs `check` on every shape, with every kind of weight, on four threads whose jobs are tiny.
pub fn for_each_case(check: impl Fn(&mut Case) + Sync) {
    let pool = pool(4, 5);
    for seed in 0..effort() * 100 {
        let mut rng = Rng::with_seed(seed);
        let name = SHAPES[seed as usize % 10];
        let weights = Weights::ALL[seed as usize / 10 % 5];
        let n = if seed == 0 {
            0
        } else {
            1 + rng.u32(..[8, 60, 700][seed as usize % 3])
        };
        println!("seed {seed}: {name}, {weights:?}");
        pool.install(|| check(&mut Case::new(name, weights, n, rng)));
    }
}

/// The same, and then on large graphs with the usual grain and more threads than cores.
pub fn for_small_and_large_cases(check: impl Fn(&mut Case) + Sync) {
    for_each_case(&check);
    let cores = std::thread::available_parallelism().unwrap().get();
    let pool = pool(2 * cores + 1, USUAL_GRAIN);
    for (name, weights) in LARGE_CASES {
        println!("large: {name}, {weights:?}");
        let n = 4 * USUAL_GRAIN as u32 + 77;
        pool.install(|| check(&mut Case::new(name, weights, n, Rng::with_seed(1))));
    }
}

impl Case {
    fn new(name: &str, weights: Weights, n: u32, mut rng: Rng) -> Case {
        let mut ids = Vec::from_iter(0..n);
        let mut graph = Graph {
            weighted: true,
            vertices: (0..n).map(vertex).collect(),
            ..Graph::default()
        };
        rng.shuffle(&mut ids);
        for (u, v) in shape(name, n, &mut rng) {
            graph.load(
                &vertex(ids[u as usize]),
                &vertex(ids[v as usize]),
                weights.draw(&mut rng),
            );
        }
        let index = |v: &Vertex| v.to_string().parse().unwrap();
        let mut edges: Vec<Edge> = graph
            .edges
            .iter()
            .map(|((u, v), weight)| Edge {
                u: index(u),
                v: index(v),
                cost: (weight + 100) as u64,
            })
            .collect();
        rng.shuffle(&mut edges);
        Case {
            graph,
            edges: edges.into_iter().collect(),
            rng,
        }
    }
}

#[test]
fn union_find_labels_components_and_spans_them() {
    for_each_case(|case| {
        let SpanningForest {
            components: sets,
            forest,
        } = phem_cc::spanning_forest(&case.source()).unwrap();
        assert_eq!(
            Case::parents(&sets.roots()),
            Vec::from_iter(case.graph.labels(case.graph.edges.keys()))
        );
        compare::spanning_forest(
            &Case::parents(&EulerTour::new(&forest).rooted().parent),
            &case.graph,
        );
    });
}

#[test]
fn racing_unions_hook_each_root_once_whichever_way_the_old_trees_point() {
    for_each_case(|case| {
        let edges = case.edges.batch();
        let n = case.graph.vertices.len() as u32;
        let some = InMemoryEdges {
            edges: edges.slice(0..edges.len() / 3),
            ..case.source()
        };
        let mut parent = EulerTour::new(&phem_cc::spanning_forest(&some).unwrap().forest)
            .rooted()
            .parent;
        // Mirrored ids put each old root above its members.
        parent.reverse();
        parent
            .iter_mut()
            .for_each(|parent| *parent = n - 1 - *parent);
        let edges: EdgeBuf = edges
            .edges()
            .map(|edge| Edge {
                u: n - 1 - edge.u,
                v: n - 1 - edge.v,
                cost: 0,
            })
            .collect();
        let sets = UnionFind::from_parents(parent[..].into());

        let hooks = Mutex::new(Vec::new());
        std::thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    sets.unite_all(edges.batch(), |root, i| {
                        hooks.lock().push((root, edges.batch().edge(i)))
                    })
                });
            }
        });
        let mut forest = UnrootedForest::from_parents(&parent);
        for (root, edge) in hooks.into_inner() {
            assert_eq!(
                std::mem::replace(&mut forest.edges[root as usize], key(edge.u, edge.v)),
                0
            );
        }
        let mirrored = EulerTour::new(&forest).rooted().parent;
        let parent = Vec::from_iter(mirrored.iter().rev().map(|parent| n - 1 - parent));
        compare::spanning_forest(&Case::parents(&parent), &case.graph);
    });
}

#[test]
fn the_intervals_of_a_rooted_forest_hold_exactly_the_descendants() {
    for_each_case(|case| {
        let forest = phem_cc::spanning_forest(&case.source()).unwrap().forest;
        let parent = EulerTour::new(&forest).rooted().parent;
        let intervals = spinney_kernels::primitives::interval::of_subtrees(&parent);
        let mut sizes = vec![0; parent.len()];
        for (v, own) in intervals.iter().enumerate() {
            let up = |&v: &usize| Some(parent[v] as usize).filter(|&above| above != v);
            for ancestor in std::iter::successors(Some(v), up) {
                assert!(
                    (intervals[ancestor].first..=intervals[ancestor].last).contains(&own.first)
                );
                sizes[ancestor] += 1;
            }
        }
        assert_eq!(
            Vec::from_iter(intervals.iter().map(|it| it.last + 1 - it.first)),
            sizes
        );
        let mut firsts = Vec::from_iter(intervals.iter().map(|it| it.first));
        firsts.sort_unstable();
        assert!(firsts.into_iter().eq(0..parent.len() as u32));
    });
}

#[test]
fn the_tour_roots_where_asked_and_its_intervals_are_the_subtrees() {
    for_each_case(|case| {
        let SpanningForest {
            components: sets,
            mut forest,
        } = phem_cc::spanning_forest(&case.source()).unwrap();
        let Some(root) = case.rng.choice(0..sets.count()) else {
            return;
        };
        forest.move_root(sets.find(root), root);
        let parent = EulerTour::new(&forest).rooted().parent;
        let intervals = EulerTour::new(&forest).intervals();
        assert_eq!(parent[root as usize], root);
        let mut below = vec![BTreeSet::new(); parent.len()];
        for v in 0..parent.len() {
            let ancestors = std::iter::successors(Some(v), |&v| {
                Some(parent[v] as usize).filter(|&above| above != v)
            });
            ancestors.for_each(|ancestor| assert!(below[ancestor].insert(intervals[v].first)));
        }
        assert!(
            below
                .into_iter()
                .zip(intervals.iter())
                .all(|(below, own)| below.into_iter().eq(own.first..=own.last))
        );
    });
}

#[test]
fn filter_kruskal_equals_prim_with_any_room() {
    for_each_case(|case| {
        for room in [0, 1 << 20] {
            case.assert_minimum(
                &filter_kruskal::minimum_forest(&case.source(), NameRanks::BY_INDEX, room)
                    .unwrap()
                    .forest,
            );
        }
    });
}

#[test]
fn phem_bcc_equals_hopcroft_tarjan_and_its_certificate_has_the_same_blocks() {
    for_each_case(|case| {
        let FoundBlocks { columns, counts } = phem_bcc::blocks(
            &case.source(),
            phem_cc::spanning_forest(&case.source()).unwrap().forest,
        )
        .unwrap();
        let found = BlockCutForest::new(
            BlockColumns::from_array(columns.into_array().map(PagedColumn::from)),
            counts,
        );
        let expected = case.graph.blocks();
        let flat = found.to_arrays().unwrap();
        let mut by_label = BTreeMap::<_, BTreeSet<_>>::new();
        let mut certificate = case.graph.clone();
        for Edge { u, v, .. } in case.edges.batch().edges() {
            by_label
                .entry(flat.of_edge(u, v))
                .or_default()
                .insert(pair(&vertex(u), &vertex(v)));
            if !found.may_matter(u, v).unwrap() {
                certificate.edges.remove(&pair(&vertex(u), &vertex(v)));
            }
        }
        assert_eq!(by_label.into_values().collect::<BTreeSet<_>>(), expected);
        let right = [
            expected.len(),
            oracle::bridges(&expected).len(),
            oracle::cut_vertices(&expected).len(),
        ];
        assert_eq!(
            [counts.blocks, counts.bridges, counts.cut_vertices],
            right.map(|count| count as u32)
        );
        let sparse = certificate.blocks();
        assert_eq!(
            sparse.iter().map(oracle::members).collect::<BTreeSet<_>>(),
            expected.iter().map(oracle::members).collect()
        );
    });
}

#[test]
fn list_ranking_numbers_a_shuffled_list() {
    let mut rng = Rng::with_seed(1);
    for len in [0, 1, 2, 3, 255, 256, 257, 258, 5000, 200_000] {
        let mut order = Vec::from_iter(0..len);
        rng.shuffle(&mut order);
        let mut next = Array::from_fn(order.len(), |_| NONE);
        order
            .windows(2)
            .for_each(|step| next[step[0] as usize] = step[1]);
        let ranks = list_ranking::rank(next, order.first().copied().unwrap_or(NONE));
        assert!(order.iter().map(|&node| ranks[node as usize]).eq(0..len));
    }
}

#[test]
fn range_minimum_equals_a_scan() {
    let mut rng = Rng::with_seed(1);
    for len in [1, 63, 64, 65, 128, 1000, 4096] {
        let items: Vec<u32> = (0..len).map(|_| rng.u32(..)).collect();
        let table = RangeMin::new(&items);
        for _ in 0..500 {
            let first = rng.u32(..len);
            let last = rng.u32(first..len);
            assert_eq!(
                Some(&table.min(first, last)),
                items[first as usize..=last as usize].iter().min()
            );
        }
    }
}

#[test]
fn a_path_of_millions_needs_no_deep_stack() {
    let n = 2_000_000;
    let edges: EdgeBuf = (1..n)
        .map(|v| Edge {
            u: v - 1,
            v,
            cost: u64::from(n - v),
        })
        .collect();
    let source = InMemoryEdges {
        vertices: n,
        edges: edges.batch(),
        batch_edges: 2048,
        device: None,
    };
    let counts = phem_bcc::blocks(
        &source,
        filter_kruskal::minimum_forest(&source, NameRanks::BY_INDEX, 0)
            .unwrap()
            .forest,
    )
    .unwrap()
    .counts;
    assert_eq!(
        [counts.blocks, counts.bridges, counts.cut_vertices],
        [n - 1, n - 1, n - 2]
    );
}
