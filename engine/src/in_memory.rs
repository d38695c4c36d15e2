//! Runs the static kernels on a graph whose vertices fit in memory: chooses among them, sizes their
//! buffers, and refuses those that do not fit.

use spinney_base::{Array, Edge, ExactSum, Result, Weighting};
use spinney_kernels::biconnectivity::phem_bcc::{self, FoundBlocks};
use spinney_kernels::components::phem_cc;
use spinney_kernels::msf::{boruvka, filter_kruskal};
use spinney_kernels::pass::EdgeSource;
use spinney_kernels::primitives::edge_order::NameRanks;
use spinney_kernels::primitives::forest::{SpanningForest, UnrootedForest};

use crate::algorithm::Algorithm;
use crate::runtime::{BORUVKA_BYTES_PER_EDGE, Budget, Context, per_vertex};

/// The edges by which an algorithm for the MSF is chosen.
const SAMPLED_EDGES: usize = 256;

/// About how many vertices' state a processor's cache holds.
const CACHED_VERTICES: u32 = 1 << 20;

/// A graph, and the memory that the kernels may use on it.
pub struct Solver<'a, G> {
    pub context: &'a Context,
    pub graph: &'a G,
    pub budget: Budget,
}

impl<G: EdgeSource> Solver<'_, G> {
    fn vertices(&self) -> u64 {
        self.graph.vertex_count().into()
    }

    fn require(&self, per_vertex: u64, what: &str) -> Result<()> {
        self.budget
            .require(self.graph.vertex_count(), per_vertex, what)
    }

    /// How many edges filter-Kruskal may buffer.
    pub fn filter_kruskal_buffer(&self) -> Result<usize> {
        self.require(per_vertex::MSF, "the minimum spanning forest")?;
        let left = self
            .budget
            .free_beside(self.vertices() * per_vertex::MSF_STATE);
        let fitting = self.context.buffer_bytes(left) / size_of::<Edge>();
        // More than a few edges a vertex buys no speed, and would make memory follow the edges.
        Ok(fitting.min(4 * self.vertices() as usize + (1 << 20)))
    }

    /// The edges in a batch of Borůvka's algorithm. One much smaller than the forest spends its time
    /// on the forest.
    fn boruvka_batch(&self) -> u64 {
        let left = self
            .budget
            .free_beside(self.vertices() * per_vertex::BORUVKA);
        let fitting = (left / BORUVKA_BYTES_PER_EDGE).max(self.vertices() / 2);
        let usual = (2 * self.vertices() + (1 << 16)).min(fitting);
        let asked = self.context.options.batch_edges.map(|edges| edges as u64);
        asked.unwrap_or(usual).min(self.graph.edge_count())
    }

    fn boruvka_bytes(&self) -> u64 {
        self.vertices() * per_vertex::BORUVKA + self.boruvka_batch() * BORUVKA_BYTES_PER_EDGE
    }

    /// Filter-Kruskal sorts nearly all of a sparse graph, so Borůvka wins there if one batch takes it all. But where the
    /// ends of most edges lie far apart, each of Borůvka's rounds misses the cache, and one sort costs less.
    pub fn best_msf_algorithm(&self) -> Result<Algorithm> {
        let edges = self.graph.edge_count();
        let is_sparse = edges <= 2 * self.vertices();
        if !is_sparse || self.boruvka_batch() != edges || !self.budget.fits(self.boruvka_bytes()) {
            return Ok(Algorithm::FilterKruskal);
        }
        let sample = self.graph.sample(SAMPLED_EDGES)?;
        let far = sample
            .iter()
            .filter(|edge| edge.u.abs_diff(edge.v) > CACHED_VERTICES);
        Ok(match 2 * far.count() > sample.len() {
            true => Algorithm::FilterKruskal,
            false => Algorithm::Boruvka,
        })
    }

    /// The components and the minimum spanning forest, by Borůvka's algorithm or else filter-Kruskal.
    pub fn minimum_forest(
        &self,
        algorithm: Algorithm,
        ranks: NameRanks<'_>,
    ) -> Result<SpanningForest> {
        if algorithm != Algorithm::Boruvka {
            return filter_kruskal::minimum_forest(
                self.graph,
                ranks,
                self.filter_kruskal_buffer()?,
            );
        }
        let batch = self.boruvka_batch();
        let what = format_args!("Borůvka's algorithm with batches of {batch} edges");
        self.budget.require_bytes(self.boruvka_bytes(), what)?;
        boruvka::minimum_forest(self.graph, ranks, batch as usize)
    }

    /// The components and a spanning forest, which is the minimum one if the graph is `weighted`.
    pub fn spanning_forest(&self, weighted: bool, ranks: NameRanks<'_>) -> Result<SpanningForest> {
        if weighted {
            return self.minimum_forest(self.best_msf_algorithm()?, ranks);
        }
        self.require(per_vertex::FOREST, "the spanning forest")?;
        phem_cc::spanning_forest(self.graph)
    }

    /// The blocks, given a way to a spanning forest, which is taken only if the memory allows.
    pub fn blocks(&self, forest: impl FnOnce() -> Result<UnrootedForest>) -> Result<FoundBlocks> {
        self.require(per_vertex::BLOCKS, "the blocks")?;
        let mut forest = forest()?;
        forest.costs = Array::default();
        phem_bcc::blocks(self.graph, forest)
    }
}

/// A forest's weight.
pub fn weigh(forest: &UnrootedForest, weighting: Weighting) -> ExactSum {
    ExactSum::of(forest.edges.len(), |slot| {
        let cost = forest.costs.get(slot).copied().unwrap_or(0);
        (forest.edges[slot] != 0).then(|| weighting.weight(cost))
    })
}
