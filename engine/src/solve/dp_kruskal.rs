//! DP_Kruskal's pipeline over a store: its sizes under the cap, and the shards as its filters' edges.

use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;
use spinney_base::{Array, Edge, EdgeBatch, Result, Weighting};
use spinney_formats::CancelCheck;
use spinney_kernels::msf::dp_kruskal::{FilterInput, Layout, Pipeline, RootsPerFilter};
use spinney_kernels::primitives::edge_order::NameRanks;
use spinney_storage::edges::{ChunkPlan, ChunkScanner, EdgeSet};

use super::driver::StoredGraph;
use crate::observer::Unit;
use crate::runtime::{Budget, MemoryPool, Reservation, claims, per_vertex};

/// One version's edges, which the pipeline's threads share.
struct StoredInput {
    edges: EdgeSet,
    ranks: Option<Arc<Array<u32>>>,
    chunk_edges: usize,
    check_interrupt: CancelCheck,
}

impl FilterInput for StoredInput {
    fn vertex_count(&self) -> u32 {
        self.edges.vertices
    }

    fn ranks(&self) -> NameRanks<'_> {
        NameRanks::new(self.ranks.as_ref().map(|ranks| &ranks[..]))
    }

    fn read(&self, roots: Range<u32>, take: &mut dyn FnMut(EdgeBatch<'_>)) -> Result<()> {
        let plan = ChunkPlan::for_rows(&self.edges, roots, self.chunk_edges)?;
        let mut scanner = ChunkScanner::default();
        for chunk in 0..plan.chunks() {
            (self.check_interrupt)()?;
            take(scanner.collect(&plan, chunk, true)?.batch());
        }
        Ok(())
    }
}

pub struct FilterPipeline {
    /// The lock only makes it `Sync`.
    running: Mutex<Pipeline>,
    /// The most vertices for which its memory was found.
    most_vertices: u32,
    /// What its costs stand for.
    weighting: Weighting,
    /// The most that it holds between requests, with the last answer.
    _memory: Reservation,
}

/// The bytes a vertex that so many stages hold between requests, with the last answer.
fn held_per_vertex(stages: usize) -> u64 {
    per_vertex::DP_KRUSKAL_ANSWER + per_vertex::DP_KRUSKAL_IDLE_STAGE * stages as u64
}

/// The same at the peak, which is during a request or while its answer is rooted.
fn peak_per_vertex(stages: usize) -> u64 {
    let busy = 2 * per_vertex::DP_KRUSKAL_ANSWER + per_vertex::DP_KRUSKAL_STAGE * stages as u64;
    busy.max(held_per_vertex(stages) + per_vertex::ADOPTION)
}

impl FilterPipeline {
    /// Fails unless a pipeline of one stage fits.
    pub fn require_memory(budget: Budget, vertices: u32) -> Result<()> {
        budget.require(vertices, peak_per_vertex(1), "DP_Kruskal's pipeline")
    }

    /// Starts a stage for each thread, or as many as fit. Filters keep their forests if it is to be
    /// asked again.
    pub fn start(
        roots: RootsPerFilter,
        graph: &StoredGraph<'_>,
        memory: &MemoryPool,
        is_asked_again: bool,
    ) -> Result<Self> {
        let (vertices, budget) = (graph.edges.vertices, memory.budget());
        FilterPipeline::require_memory(budget, vertices)?;
        let fits =
            |vertices: u32, stages: usize| budget.fits_vertices(vertices, peak_per_vertex(stages));
        let stages = (1..=graph.context.threads)
            .rfind(|&stages| fits(vertices, stages))
            .unwrap_or(1);
        let grown = vertices.saturating_add(vertices / 4);
        let most_vertices = if fits(grown, stages) { grown } else { vertices };
        let left = budget.free_beside(u64::from(most_vertices) * peak_per_vertex(stages));
        let kept_bytes = claims::FILTER_FORESTS
            .of(left)
            .min(graph.context.tuning().buffer_bytes);
        let layout = Layout {
            roots: roots.count(vertices),
            stages,
            kept_edges: usize::from(is_asked_again) * kept_bytes as usize / size_of::<Edge>(),
        };
        let held_bytes = u64::from(most_vertices) * held_per_vertex(stages)
            + (layout.kept_edges * size_of::<Edge>()) as u64;
        Ok(FilterPipeline {
            running: Mutex::new(Pipeline::start(layout)?),
            most_vertices,
            weighting: graph.edges.weighting,
            _memory: memory.reserve_bytes("DP_Kruskal's pipeline", held_bytes),
        })
    }

    /// False if a new pipeline is called for: costs have changed their meaning, or the graph has
    /// outgrown its sizes.
    pub fn still_suits(&self, graph: &StoredGraph<'_>) -> bool {
        self.weighting == graph.edges.weighting && graph.edges.vertices <= self.most_vertices
    }

    pub fn delete(&mut self, edges: &[Edge]) -> Result<()> {
        self.running.get_mut().delete(edges)
    }

    pub fn insert(&mut self, edges: &[Edge]) -> Result<()> {
        self.running.get_mut().insert(edges)
    }

    /// The minimum spanning forest of a graph that has had just the updates that were sent.
    pub fn request(
        &mut self,
        graph: &StoredGraph<'_>,
        ranks: Option<Arc<Array<u32>>>,
    ) -> Result<Vec<Edge>> {
        let _phase = graph.context.phase("filters", None, Unit::Edges);
        self.running.get_mut().request(Arc::new(StoredInput {
            edges: graph.edges.clone(),
            ranks,
            chunk_edges: graph.context.tuning().sizes.chunk_edges,
            check_interrupt: graph.context.interrupt_check(),
        }))
    }
}
