//! Random deletes, each batch held to the check by contraction.

use std::collections::BTreeSet;

use fastrand::Rng;
use spinney_base::{EdgeBatch, EdgeBuf};

use super::*;
use crate::biconnectivity::block_cut_forest::BlockColumns;
use crate::biconnectivity::{check, phem_bcc};
use crate::components::phem_cc;
use crate::pass::InMemoryEdges;
use crate::primitives::test_column::TestColumn;
use crate::rooting::check::DepthsAndRoots;
use crate::rooting::euler_tour::EulerTour;

const NO_LIMITS: SplitLimits = SplitLimits {
    work: u64::MAX,
    bytes: 1 << 40,
};

struct Graph {
    rows: Vec<BTreeSet<u32>>,
    /// What a row claims to cost. The less, the later a block is read whole.
    row_work: u64,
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
        let rows = sources.flat_map(|v| {
            self.rows[v as usize].iter().map(move |&w| Edge {
                u: v,
                v: w,
                cost: 0,
            })
        });
        each(EdgeBuf::from_iter(rows.filter(|edge| edge.u < edge.v)).batch());
        Ok(())
    }

    fn row(
        &self,
        (): &mut (),
        v: u32,
        mut each: impl FnMut(EdgeBatch<'_>) -> Result<bool>,
    ) -> Result<u64> {
        let edge = |&w: &u32| Edge {
            u: v,
            v: w,
            cost: 0,
        };
        let row: EdgeBuf = self.rows[v as usize].iter().map(edge).collect();
        for batch in row.batch().chunks(5) {
            if !each(batch)? {
                break;
            }
        }
        Ok(self.row_work)
    }
}

impl Graph {
    fn new(vertices: u32, edges: impl IntoIterator<Item = [u32; 2]>, row_work: u64) -> Graph {
        let mut rows = vec![BTreeSet::new(); vertices as usize];
        for [u, v] in edges.into_iter().filter(|[u, v]| u != v) {
            rows[u as usize].insert(v);
            rows[v as usize].insert(u);
        }
        Graph { rows, row_work }
    }

    fn edges(&self) -> Vec<Edge> {
        let mut edges = Vec::new();
        for (row, u) in self.rows.iter().zip(0..) {
            edges.extend(row.range(u..).map(|&v| Edge { u, v, cost: 0 }));
        }
        edges
    }

    fn with_source<T>(&self, step: impl FnOnce(&InMemoryEdges<'_>) -> T) -> T {
        let edges: EdgeBuf = self.edges().into_iter().collect();
        step(&InMemoryEdges {
            vertices: self.rows.len() as u32,
            edges: edges.batch(),
            batch_edges: 1 << 20,
            device: None,
        })
    }

    fn blocks(&self) -> BlockCutForest<TestColumn> {
        let found = self.with_source(|source| {
            phem_bcc::blocks(source, phem_cc::spanning_forest(source).unwrap().forest).unwrap()
        });
        let columns = found.columns.into_array().map(TestColumn::from);
        BlockCutForest::new(BlockColumns::from_array(columns), found.counts)
    }

    fn check(&self, blocks: &BlockCutForest<TestColumn>) {
        self.with_source(|source| {
            let forest = phem_cc::spanning_forest(source).unwrap().forest;
            let parent = EulerTour::on(None, &forest).unwrap().rooted().parent;
            let depths = DepthsAndRoots::of(&parent).unwrap();
            let counts = check::blocks(source, &parent, &depths, blocks).unwrap();
            assert_eq!(counts, blocks.counts());
        });
    }

    fn bridges(&self, blocks: &BlockCutForest<TestColumn>) -> BTreeSet<[u32; 2]> {
        let edges = self.edges().into_iter().map(|edge| [edge.u, edge.v]);
        edges
            .filter(|&[u, v]| blocks.is_bridge(u, v).unwrap())
            .collect()
    }

    fn delete(
        &mut self,
        blocks: &mut BlockCutForest<TestColumn>,
        edges: &[Edge],
        limits: SplitLimits,
    ) -> Option<Splits> {
        for edge in edges {
            self.rows[edge.u as usize].remove(&edge.v);
            self.rows[edge.v as usize].remove(&edge.u);
        }
        let deletion = Deletion::begin(blocks, edges).unwrap();
        let known = KnownRows::default();
        deletion.finish(blocks, self, &known, limits).unwrap()
    }
}

fn ring(n: u32) -> impl Iterator<Item = [u32; 2]> {
    (0..n).map(move |v| [v, (v + 1) % n])
}

/// A sparse random graph, a ring with short chords, a grid with holes, or a ring with three hubs.
fn random_graph(seed: u64, rng: &mut Rng) -> Graph {
    let n = rng.u32(4..400);
    let mut edges = Vec::new();
    match seed % 4 {
        0 => edges.extend((0..n * 3 / 2).map(|_| [rng.u32(..n), rng.u32(..n)])),
        1 => edges.extend(ring(n).chain((0..n).step_by(3).map(|v| [v, (v + rng.u32(..6)) % n]))),
        2 => {
            let grid = (0..n).flat_map(|v| [[v, (v + 1) % n], [v, (v + n.isqrt()) % n]]);
            edges.extend(grid.filter(|_| rng.u8(..4) > 0));
        }
        _ => edges.extend(ring(n).chain((0..n).map(|v| [v, rng.u32(..3) * n / 3]))),
    }
    Graph::new(n, edges, [0, ROW_WORK][seed as usize / 4 % 2])
}

#[test]
fn blocks_follow_deletes_until_no_edge_is_left() {
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        let mut graph = random_graph(seed, &mut rng);
        let mut blocks = graph.blocks();
        let mut edges = graph.edges();
        rng.shuffle(&mut edges);
        for batch in edges.chunks(rng.usize(1..30).max(edges.len() / 100)) {
            let before = graph.bridges(&blocks);
            let splits = graph.delete(&mut blocks, batch, NO_LIMITS).unwrap();
            graph.check(&blocks);
            let after = graph.bridges(&blocks);
            assert!(splits.new_bridges.iter().eq(after.difference(&before)));
        }
    }
}

#[test]
fn a_repair_within_tight_limits_is_right_or_gives_up() {
    let mut outcomes = BTreeSet::new();
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let mut graph = random_graph(seed, &mut rng);
        let mut blocks = graph.blocks();
        let mut edges = graph.edges();
        rng.shuffle(&mut edges);
        edges.truncate(20);
        let limits = SplitLimits {
            work: 1 << rng.u32(..24),
            bytes: 1 << rng.u32(8..20),
        };
        let is_done = graph.delete(&mut blocks, &edges, limits).is_some();
        if is_done {
            graph.check(&blocks);
        }
        outcomes.insert(is_done);
    }
    assert_eq!(outcomes.len(), 2);
}

#[test]
fn the_work_follows_the_part_that_falls_off() {
    // A detour of 20 vertices between two neighbours of a long ring.
    let n = 50_000;
    let detour = (n..n + 19).map(|v| [v, v + 1]).chain([[7, n], [8, n + 19]]);
    let mut graph = Graph::new(n + 20, ring(n).chain(detour), ROW_WORK);
    let mut blocks = graph.blocks();
    let edge = Edge {
        u: n + 9,
        v: n + 10,
        cost: 0,
    };
    let splits = graph.delete(&mut blocks, &[edge], NO_LIMITS).unwrap();
    graph.check(&blocks);
    assert_eq!(splits.new_bridges.len(), 20);
    assert!(splits.work < 100 * ROW_WORK, "{}", splits.work);
}
