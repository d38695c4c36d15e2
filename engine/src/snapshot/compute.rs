//! Recomputes a result from the shards and times it. Nothing stored is used or changed.

use std::sync::Arc;
use std::time::Instant;

use spinney_base::{Array, ComponentCounts, ErrorKind, NONE, Result, error};
use spinney_kernels::components::{labels, phem_cc};
use spinney_kernels::pass::EdgeSource;
use spinney_kernels::pass::Reversal;
use spinney_kernels::primitives::forest::SpanningForest;
use spinney_kernels::primitives::rows::Rows;
use spinney_kernels::primitives::union_find::UnionFind;
use spinney_kernels::primitives::{groups, pointer_jumping};
use spinney_kernels::rooting::euler_tour::EulerTour;
use spinney_kernels::rooting::{bfs, pr_rst};
use spinney_storage::edges::{AdjacencyLists, scratch_mirror};

use super::rows::RowWriter;
use super::view::Snapshot;
use crate::algorithm::Algorithm;
use crate::in_memory;
use crate::observer::Unit;
use crate::options::{Backend, setters};
use crate::output::{CSV, Output};
use crate::runtime::{Workspace, per_vertex};
use crate::solve::{FilterPipeline, NewBlocks, StoredGraph};
use crate::summary::{BlockCounts, TotalWeight};

/// What to compute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kernel {
    /// Connected components.
    Components,
    /// A rooted spanning forest, which ignores weights.
    Forest,
    /// The minimum spanning forest, or the maximum one.
    Msf,
    /// Biconnected components, with the forest that they need.
    Blocks,
}

/// How to compute.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct ComputeOptions<'a> {
    /// The algorithm.
    pub algorithm: Algorithm,
    /// For a forest, a vertex to be the root of its tree.
    pub root: Option<&'a str>,
    /// For a forest, where to write `vertex,parent`. That is not timed.
    pub output: Option<Output<'a>>,
}

impl<'a> ComputeOptions<'a> {
    setters! {
        algorithm: Algorithm => algorithm,
        root: &'a str => Some(root),
        output: Output<'a> => Some(output),
    }
}

/// What was computed, and at what cost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Computed {
    /// The version.
    pub version: u64,
    /// The number of vertices.
    pub vertices: u64,
    /// The number of edges.
    pub edges: u64,
    /// The number of connected components.
    pub components: u64,
    /// The vertices in the largest.
    pub largest_component: u64,
    /// The forest's weight, for [`Kernel::Msf`].
    pub msf_weight: Option<TotalWeight>,
    /// Biconnectivity, for [`Kernel::Blocks`].
    pub biconnectivity: Option<BlockCounts>,
    /// The time taken.
    pub seconds: f64,
    /// How many times the edges were read.
    pub passes: u32,
    /// The algorithm that ran; never [`Algorithm::Auto`].
    pub algorithm: Algorithm,
    /// [`Backend::Cuda`] if the GPU did any of the work, and otherwise [`Backend::Cpu`].
    pub backend: Backend,
}

impl Kernel {
    /// What messages and the progress display call it.
    fn description(self) -> &'static str {
        match self {
            Kernel::Components => "components",
            Kernel::Forest => "a spanning forest",
            Kernel::Msf => "a minimum spanning forest",
            Kernel::Blocks => "blocks",
        }
    }

    /// The algorithms that compute it, the usual one first.
    fn algorithms(self) -> &'static [Algorithm] {
        use Algorithm::{
            Bfs, Boruvka, DpKruskal, DpKruskalConst, DpKruskalLog, Euler, FilterKruskal, PrRst,
        };
        match self {
            Kernel::Components => &[Algorithm::UnionFind],
            Kernel::Forest => &[Euler, PrRst, Bfs],
            Kernel::Msf => &[
                FilterKruskal,
                Boruvka,
                DpKruskal,
                DpKruskalLog,
                DpKruskalConst,
            ],
            Kernel::Blocks => &[Algorithm::PhemBcc],
        }
    }
}

/// What a kernel found.
#[derive(Default)]
struct KernelResult {
    components: ComponentCounts,
    msf_weight: Option<TotalWeight>,
    biconnectivity: Option<BlockCounts>,
    /// Empty unless it is a rooted forest.
    parent: Array<u32>,
}

/// The counts of the components, given each vertex's root. Keys add nothing to a size.
fn count_by_root(snapshot: &Snapshot, mut roots: Array<u32>) -> Result<ComponentCounts> {
    let mut counts = ComponentCounts::of(&groups::sizes(&roots));
    if snapshot.has_keys() {
        for (root, v) in roots.iter_mut().zip(0..) {
            if snapshot.is_key(v)? {
                *root = NONE;
            }
        }
        counts.largest = ComponentCounts::of(&groups::sizes(&roots)).largest;
    }
    Ok(counts)
}

impl KernelResult {
    fn of_forest(snapshot: &Snapshot, parent: Array<u32>) -> Result<KernelResult> {
        Ok(KernelResult {
            components: count_by_root(snapshot, pointer_jumping::to_roots(parent[..].into()))?,
            parent,
            ..KernelResult::default()
        })
    }

    fn of_sets(snapshot: &Snapshot, sets: &UnionFind) -> Result<KernelResult> {
        let components = match snapshot.has_keys() {
            true => count_by_root(snapshot, sets.roots())?,
            false => labels::count(sets),
        };
        Ok(KernelResult {
            components,
            ..KernelResult::default()
        })
    }
}

impl Snapshot {
    /// Recomputes a result from the shards, and times it.
    pub fn compute(&self, kernel: Kernel, how: ComputeOptions<'_>) -> Result<Computed> {
        how.algorithm
            .require(kernel.description(), kernel.algorithms())?;
        if kernel != Kernel::Forest && (how.root.is_some() || how.output.is_some()) {
            return Err(error::new(
                ErrorKind::Unsupported,
                "only a forest takes a root or an output; `export` writes the other results",
            ));
        }
        let context = self.context();
        let root = how.root.map(|name| self.vertex(name)).transpose()?;
        let parent_bytes = 4 * u64::from(self.vertices());
        // The kernel is done before the parents are written, so it has the memory to itself.
        let work = Workspace::new(context, &context.memory_pool()).holding("parents", parent_bytes);
        let output = how
            .output
            .map(|output| RowWriter::open(&work, self, |v| self.has(v), output, CSV))
            .transpose()?;
        let device_steps = || context.device().map(|device| device.lock().steps_done());
        let steps_before = device_steps();

        let start = Instant::now();
        let graph = self.graph(kernel.description())?;
        let algorithm = match (how.algorithm, kernel) {
            (Algorithm::Auto, Kernel::Msf) => {
                graph.solver(context.budget()).best_msf_algorithm()?
            }
            (Algorithm::Auto, _) => kernel.algorithms()[0],
            (named, _) => named,
        };
        let found = context.run(|| match kernel {
            Kernel::Components => components(self, &graph),
            Kernel::Forest => rooted_forest(self, &graph, algorithm, root),
            Kernel::Msf => self.minimum_forest(&graph, algorithm),
            Kernel::Blocks => self.find_block_counts(&graph),
        })?;
        let seconds = start.elapsed().as_secs_f64();
        let backend = if device_steps() == steps_before {
            Backend::Cpu
        } else {
            Backend::Cuda
        };

        if let Some(output) = output {
            self.write_parents(&work, &found.parent, output)?;
        }
        let components = self.facts().without_removed(found.components);
        Ok(Computed {
            version: self.version(),
            vertices: self.facts().present_vertices().into(),
            edges: self.edges_with_copies()?,
            components: components.count.into(),
            largest_component: components.largest.into(),
            msf_weight: found.msf_weight,
            biconnectivity: found.biconnectivity,
            seconds,
            passes: graph.passes(),
            algorithm,
            backend,
        })
    }

    fn find_block_counts(&self, graph: &StoredGraph<'_>) -> Result<KernelResult> {
        let mut result = KernelResult::default();
        let found = graph.solver(graph.context.budget()).blocks(|| {
            let found = phem_cc::spanning_forest(graph)?;
            result = KernelResult::of_sets(self, &found.components)?;
            Ok(found.forest)
        })?;
        result.biconnectivity = Some(if self.copies()?.is_some() {
            let blocks = NewBlocks::InMemory(found).into_forest(&self.stored().memory.columns)?;
            self.block_counts(&blocks)?
        } else {
            BlockCounts::of(found.counts, 0)
        });
        Ok(result)
    }

    fn minimum_forest(
        &self,
        graph: &StoredGraph<'_>,
        algorithm: Algorithm,
    ) -> Result<KernelResult> {
        let memory = self.context().memory_pool();
        let ranks = self.ranks()?;
        let found = match algorithm.roots_per_filter() {
            Some(roots) => {
                graph.count_pass();
                let ranks = ranks.table().map(|table| Arc::new(table.into()));
                let edges =
                    FilterPipeline::start(roots, graph, &memory, false)?.request(graph, ranks)?;
                SpanningForest::from_edges(graph.edges.vertices, &edges)
            }
            None => graph
                .solver(memory.budget())
                .minimum_forest(algorithm, ranks)?,
        };
        let weighting = self.facts().weighting;
        let total = in_memory::weigh(&found.forest, weighting);
        Ok(KernelResult {
            msf_weight: Some(TotalWeight::of(&total, weighting)),
            ..KernelResult::of_sets(self, &found.components)?
        })
    }
}

fn components(snapshot: &Snapshot, graph: &StoredGraph<'_>) -> Result<KernelResult> {
    graph.context.budget().require(
        graph.edges.vertices,
        per_vertex::COMPONENTS,
        "the components",
    )?;
    KernelResult::of_sets(snapshot, &phem_cc::components(graph)?)
}

fn rooted_forest(
    snapshot: &Snapshot,
    graph: &StoredGraph<'_>,
    algorithm: Algorithm,
    root: Option<u32>,
) -> Result<KernelResult> {
    let budget = graph.context.budget();
    let vertices = graph.edges.vertices;
    match algorithm {
        Algorithm::PrRst => {
            let each = per_vertex::PR_RST + Reversal::Broadcast.bytes_per_vertex(vertices);
            budget.require(vertices, each, "PR-RST's special ancestors")?;
            KernelResult::of_forest(snapshot, pr_rst::forest(graph, root)?)
        }
        Algorithm::Bfs => {
            budget.require(vertices, per_vertex::BFS, "a breadth-first search")?;
            KernelResult::of_forest(snapshot, search_breadth_first(graph, root)?)
        }
        _ => {
            budget.require(vertices, per_vertex::FOREST, "the spanning forest")?;
            let mut found = phem_cc::spanning_forest(graph)?;
            if let Some(root) = root {
                found.forest.move_root(found.components.find(root), root);
            }
            let parent = EulerTour::on(graph.context.device(), &found.forest)?
                .rooted()
                .parent;
            Ok(KernelResult {
                parent,
                ..KernelResult::of_sets(snapshot, &found.components)?
            })
        }
    }
}

/// A search needs every vertex's neighbours at hand, so they are first laid out in scratch files.
fn search_breadth_first(graph: &StoredGraph<'_>, root: Option<u32>) -> Result<Array<u32>> {
    let context = graph.context;
    let phase = context.phase(
        "listing neighbours",
        Some(4 * graph.edge_count()),
        Unit::Edges,
    );
    let advance = |done: u64| phase.advance(done);
    let memory = context.buffer_bytes(context.budget().free());
    let mirror = scratch_mirror(graph.edges, &context.folder, memory, &advance)?;
    graph.count_pass();
    let upward = AdjacencyLists::write(graph.edges, &context.folder, &advance)?;
    graph.count_pass();
    let downward = AdjacencyLists::write(&mirror, &context.folder, &advance)?;
    let rows = [&upward, &downward].map(|lists| Rows {
        starts: lists.starts(),
        targets: lists.targets(),
    });
    bfs::forest(graph, rows, root)
}
