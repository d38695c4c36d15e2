//! Checks the results of a version whose largest component does not fit in memory.
//!
//! The forest and the blocks are first checked as shapes, with no edge. One pass then holds each edge against what is
//! stored of its ends. That shows each stored block to be a union of true ones. It is exactly one if the certificate
//! has no more blocks than are stored, which is found along another forest than the stored one.

use bytemuck::{Pod, Zeroable};
use spinney_base::{BiconnectivityCounts, ComponentCounts, Edge, NONE, Result, parallel};
use spinney_kernels::biconnectivity::block_cut_forest::BlockCutForest;
use spinney_kernels::biconnectivity::certificate;
use spinney_storage::edges::{ChunkPlan, ChunkScanner};
use spinney_storage::scratch::{Scratch, Spool, SpoolWriter, Table, Value, gather};
use spinney_storage::state::PagedColumn;

use super::minimum;
use super::totals::{Totals, live_groups, require};
use crate::external::blocks::{self, PreorderedForest};
use crate::external::columns::{self, count_each, equals};
use crate::external::spanning_forest::{self, MovedEdge, OrderedEdge};
use crate::external::{ExternalComponents, ResolvedGroups, SpooledNameOrder, tour};
use crate::runtime::Workspace;
use crate::snapshot::view::Snapshot;

/// The edges are taken in runs of so many for each vertex, which bounds the scratch space.
const RUN_EDGES_PER_VERTEX: u64 = 2;

/// What is stored of a vertex. With no blocks, the last three fields mean nothing.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Stored {
    /// Of the edge to its parent.
    cost: u64,
    parent: u32,
    label: u32,
    rank: u32,
    block: u32,
    head: u32,
    signature: u32,
}

impl Value for Stored {}

pub fn check(snapshot: &Snapshot, work: &Workspace<'_>) -> Result<Totals> {
    let scratch = &work.scratch;
    let facts = snapshot.facts();
    let vertices = u64::from(facts.vertices);
    let stored_forest = snapshot.forest()?;
    let forest_columns = stored_forest.columns();
    require(
        forest_columns.parent.count() == vertices,
        "a column's length is not the number of vertices",
    )?;
    let costs = if facts.weighting.weighted() {
        vertices
    } else {
        0
    };
    let has_costs =
        [&forest_columns.cost_low, &forest_columns.cost_high].map(|half| half.count() == costs);
    require(has_costs == [true; 2], "the forest lacks weights")?;

    let mut totals = Totals::default();
    let order = SpooledNameOrder::new(scratch, snapshot.names()?)?;
    let forest = snapshot.forest_edges(work)?;
    let mut ranks = order.rank_ends(forest.clone())?.into_reader();
    let ranked_forest = forest.clone().map(|_, edge| {
        totals.weight.add(facts.weighting.weight(edge.cost), 1);
        Ok(MovedEdge::from(OrderedEdge::new(
            [ranks.take()?, ranks.take()?],
            edge.cost,
        )))
    })?;
    let labels = order.vertices_at(order.by_vertex(order.label_ranks(forest.clone())?)?)?;
    totals.components = check_components(snapshot, scratch, &labels, forest.len())?;

    let stored_blocks = facts.blocks.map(|_| snapshot.blocks()).transpose()?;
    let mut block_columns = [(); 3].map(|()| labels.clone());
    if let Some(stored) = stored_blocks {
        (totals.blocks, block_columns) =
            check_block_forest(scratch, stored, &labels, totals.components.count)?;
    }
    let mut pass = EdgeChecks {
        scratch,
        stored: stored_of_each(forest, [labels, order.ranks()?], block_columns)?,
        minimum_forest: facts.weighting.weighted().then_some(ranked_forest.clone()),
        certificate: stored_blocks.map(|_| scratch.writer()),
        edges: 0,
        in_forest: 0,
    };
    for_each_run(snapshot, work, |run| pass.check(run))?;
    totals.edges = pass.edges;
    require(
        pass.in_forest == ranked_forest.len(),
        "a forest edge is not in the graph, or has another weight there",
    )?;
    if let Some(certificate) = pass.certificate {
        check_certificate(scratch, facts.vertices, certificate.finish()?, &totals)?;
    }
    Ok(totals)
}

/// Checks that the stored components are the trees of a forest that has these `labels` and so many edges.
fn check_components(
    snapshot: &Snapshot,
    scratch: &Scratch,
    labels: &Spool<u32>,
    forest_edges: u64,
) -> Result<ComponentCounts> {
    let sizes = count_each(scratch, labels.clone(), labels.len())?;
    let mut counts = ComponentCounts::default();
    sizes.clone().for_each_chunk(|sizes| {
        counts = counts.combine(ComponentCounts::of(sizes));
        Ok(())
    })?;
    require(
        u64::from(counts.count) + forest_edges == labels.len(),
        "the forest has a cycle",
    )?;
    let stored = &snapshot.components()?.groups;
    let groups = ResolvedGroups::new(scratch, stored)?;
    require(
        equals(scratch, labels, groups.representatives()?)?,
        "a component's label is not its smallest name",
    )?;
    let has_sizes = equals(
        scratch,
        &gather(scratch, &sizes, labels.clone())?,
        groups.sizes()?,
    )?;
    require(
        has_sizes && live_groups(scratch, stored)? == counts.count,
        "a component's size is off",
    )?;
    Ok(counts)
}

/// Checks that the stored blocks make a tree for each component, and their sizes and degrees. Returns their counts, and
/// each vertex's block, head and signature.
fn check_block_forest(
    scratch: &Scratch,
    stored: &BlockCutForest<PagedColumn>,
    labels: &Spool<u32>,
    components: u32,
) -> Result<(BiconnectivityCounts, [Spool<u32>; 3])> {
    let vertices = labels.len();
    let groups = ResolvedGroups::new(scratch, stored.groups())?;
    let (own_blocks, heads) = (groups.groups()?, groups.representatives()?);
    let signatures = columns::copy(scratch, stored.columns().signatures)?;
    let is_whole = own_blocks.len() == vertices && signatures.len() == vertices;
    require(is_whole, "the blocks and the forest differ in length")?;

    let to_heads =
        (heads.clone()).filter_map(|v, head| Ok((head != NONE).then_some([v as u32, head])))?;
    let links = to_heads.len();
    let trees = tour::fixed_points(ExternalComponents::labels(
        scratch,
        vertices,
        to_heads.flatten(),
    )?)?
    .len();
    require(trees + links == vertices, "the blocks do not form a forest")?;
    require(
        trees == u64::from(components),
        "the blocks do not span the components",
    )?;

    let members =
        (own_blocks.clone()).filter_map(|_, block| Ok((block != NONE).then_some(block)))?;
    let sizes = count_each(scratch, members, groups.count())?;
    let columns = stored.groups().columns();
    require(
        equals(scratch, &columns.size, sizes.clone())?,
        "a block's size is off",
    )?;
    let mut own_sizes = sizes.clone().into_reader();
    let live_heads = columns::copy(scratch, &columns.representative)?;
    let live_heads =
        live_heads.filter_map(|_, head| Ok((own_sizes.take()? > 0).then_some(head)))?;
    let mut above = heads.clone().into_reader();
    let degrees = count_each(scratch, live_heads, vertices)?;
    let degrees = degrees.map(|_, headed| Ok(headed + u32::from(above.take()? != NONE)))?;
    require(
        equals(scratch, stored.columns().degree, degrees.clone())?,
        "a cut vertex is wrong",
    )?;
    Ok((
        blocks::count(sizes, degrees)?,
        [own_blocks, heads, signatures],
    ))
}

/// Joins the columns. `forest` has its edges in the order of their children.
fn stored_of_each(
    forest: Spool<Edge>,
    [labels, ranks]: [Spool<u32>; 2],
    block_columns: [Spool<u32>; 3],
) -> Result<Spool<Stored>> {
    let mut forest = forest.into_reader();
    let mut ranks = ranks.into_reader();
    let [mut blocks, mut heads, mut signatures] = block_columns.map(Spool::into_reader);
    labels.map(|v, label| {
        let mut up = Edge::from_key(v, 0);
        if forest.remaining() > 0 && u64::from(forest.peek()?.u) == v {
            up = forest.take()?;
        }
        Ok(Stored {
            cost: up.cost,
            parent: up.v,
            label,
            rank: ranks.take()?,
            block: blocks.take()?,
            head: heads.take()?,
            signature: signatures.take()?,
        })
    })
}

/// Passes all of a version's edges to `each`, in runs.
fn for_each_run(
    snapshot: &Snapshot,
    work: &Workspace<'_>,
    mut each: impl FnMut(Spool<Edge>) -> Result<()>,
) -> Result<()> {
    let chunk_edges = work.context.tuning().sizes.chunk_edges;
    let plan = ChunkPlan::new(snapshot.edges()?, chunk_edges)?;
    let run_chunks =
        (RUN_EDGES_PER_VERTEX * u64::from(snapshot.vertices())) as usize / chunk_edges + 1;
    for first in (0..plan.chunks()).step_by(run_chunks) {
        let mut run = work.scratch.writer();
        let read = |scanner: &mut ChunkScanner, chunk: usize| {
            Ok(Vec::from_iter(
                scanner.collect(&plan, first + chunk, true)?.batch().edges(),
            ))
        };
        let chunks = run_chunks.min(plan.chunks() - first);
        parallel::ordered(chunks, ChunkScanner::default, read, |edges| {
            run.extend(&edges)
        })?;
        each(run.finish()?)?;
    }
    Ok(())
}

/// The pass over the edges.
struct EdgeChecks<'a> {
    scratch: &'a Scratch,
    stored: Spool<Stored>,
    /// The forest between ranks, if it must be the minimum one.
    minimum_forest: Option<Spool<MovedEdge>>,
    /// The edges that the signatures hold, if there are blocks.
    certificate: Option<SpoolWriter<OrderedEdge>>,
    edges: u64,
    in_forest: u64,
}

impl EdgeChecks<'_> {
    fn check(&mut self, run: Spool<Edge>) -> Result<()> {
        self.edges += run.len();
        let ends = run.clone().map(|_, edge| Ok([edge.u, edge.v]))?;
        let mut at_ends = gather(self.scratch, &self.stored, ends.flatten())?.into_reader();
        let others = run.filter_map(|_, Edge { u, v, cost }| {
            let (a, b) = (at_ends.take()?, at_ends.take()?);
            require(u < v, "an edge is a loop or is stored backwards")?;
            require(a.label == b.label, "an edge joins two trees of the forest")?;
            if let Some(certificate) = &mut self.certificate {
                let is_in_block =
                    a.block == b.block && a.block != NONE || a.head == v || b.head == u;
                require(is_in_block, "an edge lies in no block")?;
                if certificate::may_hold(a.signature, v) || certificate::may_hold(b.signature, u) {
                    certificate.push(OrderedEdge::new([u, v], 0))?;
                }
            }
            if a.parent == v || b.parent == u {
                self.in_forest += u64::from(cost == if a.parent == v { a.cost } else { b.cost });
                return Ok(None);
            }
            Ok((self.minimum_forest.is_some())
                .then(|| OrderedEdge::new([a.rank, b.rank], cost).into()))
        })?;
        match &self.minimum_forest {
            Some(forest) => minimum::check(self.scratch, self.stored.len(), forest.clone(), others),
            None => Ok(()),
        }
    }
}

/// Checks that the certificate's `edges` have as many components and blocks as are stored.
fn check_certificate(
    scratch: &Scratch,
    vertices: u32,
    edges: Spool<OrderedEdge>,
    totals: &Totals,
) -> Result<()> {
    let ends = |edges: Spool<OrderedEdge>| edges.map(|_, edge| Ok(edge.ends()));
    let found = spanning_forest::sweep(scratch, vertices, edges.clone(), false)?;
    let roots = tour::fixed_points(found.labels)?;
    require(
        roots.len() == u64::from(totals.components.count),
        "the certificate does not span a component",
    )?;
    let forest =
        PreorderedForest::of_tour(scratch, tour::root(scratch, roots, ends(found.edges)?)?)?;
    let groups = blocks::block_groups(scratch, &forest, ends(edges)?)?;
    require(
        groups.size.len() == u64::from(totals.blocks.blocks),
        "a block is not biconnected",
    )
}
