//! Finds a graph's forest, components and blocks one slice at a time.

use spinney_base::parallel::JobQueue;
use spinney_base::{Array, BiconnectivityCounts, ComponentCounts, ExactSum, Result};
use spinney_kernels::biconnectivity::block_cut_forest::BlockColumns;
use spinney_kernels::biconnectivity::phem_bcc::FoundBlocks;
use spinney_kernels::components::stored::LabelledComponents;
use spinney_kernels::primitives::forest::{SpanningForest, UnrootedForest};
use spinney_kernels::primitives::groups::GroupColumns;
use spinney_kernels::primitives::stored_forest::ForestColumns;
use spinney_kernels::rooting::euler_tour::EulerTour;
use spinney_storage::edges::{ChunkPlan, ChunkScanner, EdgeSet};
use spinney_storage::scratch::{Scratch, Spool, SpoolWriter};

use super::columns::{self, Indexes};
use super::components::ExternalComponents;
use super::slice::Slice;
use super::slices::Slices;
use crate::in_memory::{self, Solver};
use crate::runtime::{Workspace, per_vertex};

/// A forest and its components, in the columns in which they are stored.
pub struct SpooledForest {
    pub forest: ForestColumns<Spool<u32>>,
    pub components: GroupColumns<Spool<u32>>,
    pub counts: ComponentCounts,
    pub total: ExactSum,
}

/// Blocks, in the columns in which they are stored.
pub struct SpooledBlocks {
    pub columns: BlockColumns<Spool<u32>>,
    pub counts: BiconnectivityCounts,
}

/// All the results of a graph.
pub struct SpooledResults {
    pub forest: SpooledForest,
    pub blocks: Option<SpooledBlocks>,
}

/// What [`forest`] is asked for.
pub struct Request {
    /// Each vertex's place in name order, unless that is its index.
    pub ranks: Option<Spool<u32>>,
    /// Whether to find the blocks too.
    pub with_blocks: bool,
    /// The size that the largest component is expected to have, or 0. It spares a pass that would find it too large.
    pub largest: u32,
}

/// The spanning forest, which is the minimum one if there are weights, and perhaps the blocks. Returns `None` if a
/// component is too large.
pub fn forest(
    work: &Workspace<'_>,
    edges: &EdgeSet,
    request: Request,
) -> Result<Option<SpooledResults>> {
    let weighted = edges.weighting.weighted();
    let step_bytes = per_vertex::results(weighted, request.with_blocks);
    let Some(slices) = by_component(work, edges, request.largest, step_bytes)? else {
        return Ok(None);
    };
    let sliced_edges = work.phase("slicing edges", || slices.distribute_edges(edges, weighted))?;
    let mut forests = ForestParts::new(&work.scratch);
    let mut blocks = request.with_blocks.then(|| BlockParts::new(&work.scratch));
    let solve = |slice: &Slice| {
        let solver = solver(work, slice);
        let found = solver.spanning_forest(weighted, slice.ranks())?;
        forests
            .total
            .merge(&in_memory::weigh(&found.forest, edges.weighting));
        let forest = forests.add(slice, found)?;
        match &mut blocks {
            Some(blocks) => blocks.add(slice, solver.blocks(|| Ok(forest))?),
            None => Ok(()),
        }
    };
    work.phase("solving slices", || {
        slices.for_each(Some(sliced_edges), request.ranks, solve)
    })?;
    work.phase("joining slices", || {
        Ok(Some(SpooledResults {
            forest: forests.join(&slices, weighted)?,
            blocks: blocks.map(|blocks| blocks.join(&slices)).transpose()?,
        }))
    })
}

/// The blocks alone, of a graph whose `largest` component has so many vertices. Returns `None` if that is too large.
pub fn blocks(
    work: &Workspace<'_>,
    edges: &EdgeSet,
    largest: u32,
) -> Result<Option<SpooledBlocks>> {
    let Some(slices) = by_component(work, edges, largest, per_vertex::BLOCKS)? else {
        return Ok(None);
    };
    let sliced_edges = work.phase("slicing edges", || slices.distribute_edges(edges, false))?;
    let mut blocks = BlockParts::new(&work.scratch);
    let solve = |slice: &Slice| {
        let solver = solver(work, slice);
        let forest = || Ok(solver.spanning_forest(false, slice.ranks())?.forest);
        blocks.add(slice, solver.blocks(forest)?)
    };
    work.phase("solving slices", || {
        slices.for_each(Some(sliced_edges), None, solve)
    })?;
    work.phase("joining slices", || blocks.join(&slices).map(Some))
}

fn solver<'a>(work: &Workspace<'a>, slice: &'a Slice) -> Solver<'a, Slice> {
    Solver {
        context: work.context,
        graph: slice,
        budget: work.budget(),
    }
}

/// The smallest index in each vertex's component, found in one pass.
pub fn labels(work: &Workspace<'_>, edges: &EdgeSet) -> Result<Spool<u32>> {
    let components = ExternalComponents::<u32>::new(&work.scratch, edges.vertices.into());
    let plan = ChunkPlan::new(edges, work.context.tuning().sizes.chunk_edges)?;
    let chunks = JobQueue::new(plan.chunks());
    chunks.drain(|| {
        let mut scanner = ChunkScanner::default();
        let mut pairs = Vec::new();
        while let Some(chunk) = chunks.take() {
            pairs.clear();
            scanner.read(&plan, chunk, false, |batch| {
                pairs.extend(
                    batch
                        .sources
                        .iter()
                        .zip(batch.targets)
                        .map(|(&u, &v)| [u, v]),
                );
                Ok(())
            })?;
            components.add(&pairs)?;
            work.context.check_interrupt()?;
        }
        Ok(())
    })?;
    components.finish()
}

/// Finds the components in one pass, and distributes them into slices if they fit.
fn by_component<'a>(
    work: &'a Workspace<'a>,
    edges: &EdgeSet,
    largest: u32,
    step_bytes: u64,
) -> Result<Option<Slices<'a>>> {
    if !Slices::can_hold(work.context, work.budget(), largest, step_bytes) {
        return Ok(None);
    }
    let labels = work.phase("components", || labels(work, edges))?;
    work.phase("slicing vertices", || Slices::new(work, labels, step_bytes))
}

/// Gives a slice's vertices their indexes in the store.
fn to_stored(slice: &Slice, vertices: &[u32]) -> Array<u32> {
    Array::from_fn(vertices.len(), |i| slice.stored(vertices[i]))
}

/// The groups of the slices so far. Each slice's are numbered after those before it.
struct GroupParts {
    scratch: Scratch,
    members: Vec<Spool<u32>>,
    size: SpoolWriter<u32>,
    representative: SpoolWriter<u32>,
}

impl GroupParts {
    fn new(scratch: &Scratch) -> Self {
        GroupParts {
            scratch: scratch.clone(),
            members: Vec::new(),
            size: scratch.writer(),
            representative: scratch.writer(),
        }
    }

    fn add(&mut self, slice: &Slice, mut groups: GroupColumns<Array<u32>>) -> Result<()> {
        let earlier = self.size.count() as u32;
        for member in groups.member.iter_mut() {
            *member += if *member == 0 { 0 } else { earlier };
        }
        self.members.push(self.scratch.spool(&groups.member)?);
        self.size.extend(&groups.size)?;
        self.representative
            .extend(&to_stored(slice, &groups.representative))
    }

    fn join(self, slices: &Slices<'_>) -> Result<GroupColumns<Spool<u32>>> {
        Ok(GroupColumns {
            member: slices.join(self.members)?,
            link: columns::copy(&self.scratch, &Indexes(self.size.count()))?,
            size: self.size.finish()?,
            representative: self.representative.finish()?,
        })
    }
}

/// The forests and components of the slices so far.
struct ForestParts {
    scratch: Scratch,
    columns: ForestColumns<Vec<Spool<u32>>>,
    components: GroupParts,
    counts: ComponentCounts,
    total: ExactSum,
}

impl ForestParts {
    fn new(scratch: &Scratch) -> Self {
        ForestParts {
            scratch: scratch.clone(),
            columns: ForestColumns::from_array(Default::default()),
            components: GroupParts::new(scratch),
            counts: ComponentCounts::default(),
            total: ExactSum::default(),
        }
    }

    /// Adds a slice's forest, and gives back its edges.
    fn add(&mut self, slice: &Slice, found: SpanningForest) -> Result<UnrootedForest> {
        let labelled = LabelledComponents::of(&found.components, slice.ranks());
        drop(found.components);
        self.counts = self.counts.combine(labelled.counts);
        self.components.add(slice, labelled.columns)?;

        let rooted = EulerTour::new(&found.forest).rooted();
        let own = ForestColumns::from_rooted(rooted);
        self.columns
            .parent
            .push(self.scratch.spool(&to_stored(slice, &own.parent))?);
        self.columns
            .cost_low
            .push(self.scratch.spool(&own.cost_low)?);
        self.columns
            .cost_high
            .push(self.scratch.spool(&own.cost_high)?);
        Ok(found.forest)
    }

    fn join(self, slices: &Slices<'_>, weighted: bool) -> Result<SpooledForest> {
        let costs = |parts| {
            if weighted {
                slices.join(parts)
            } else {
                self.scratch.spool(&[])
            }
        };
        Ok(SpooledForest {
            forest: ForestColumns {
                parent: slices.join(self.columns.parent)?,
                cost_low: costs(self.columns.cost_low)?,
                cost_high: costs(self.columns.cost_high)?,
            },
            components: self.components.join(slices)?,
            counts: self.counts,
            total: self.total,
        })
    }
}

/// The blocks of the slices so far.
struct BlockParts {
    scratch: Scratch,
    groups: GroupParts,
    degree: Vec<Spool<u32>>,
    signatures: Vec<Spool<u32>>,
    counts: BiconnectivityCounts,
}

impl BlockParts {
    fn new(scratch: &Scratch) -> Self {
        BlockParts {
            scratch: scratch.clone(),
            groups: GroupParts::new(scratch),
            degree: Vec::new(),
            signatures: Vec::new(),
            counts: BiconnectivityCounts::default(),
        }
    }

    fn add(&mut self, slice: &Slice, found: FoundBlocks) -> Result<()> {
        self.counts = self.counts.combine(found.counts);
        self.degree.push(self.scratch.spool(&found.columns.degree)?);
        self.signatures
            .push(self.scratch.spool(&found.columns.signatures)?);
        self.groups.add(slice, found.columns.groups)
    }

    fn join(self, slices: &Slices<'_>) -> Result<SpooledBlocks> {
        let columns = BlockColumns {
            groups: self.groups.join(slices)?,
            degree: slices.join(self.degree)?,
            signatures: slices.join(self.signatures)?,
        };
        Ok(SpooledBlocks {
            columns,
            counts: self.counts,
        })
    }
}
