//! The single-linkage tree of a forest, in any amount of memory.
//!
//! Edges whose ends do not fit are halved. The better half is solved first. Each of its components then stands as one
//! vertex in the worse half.

use bytemuck::{Pod, Zeroable};
use spinney_base::{Edge, NONE, Result};
use spinney_kernels::msf::single_linkage::{Cluster, SingleLinkage};
use spinney_storage::scratch::{Scratch, Spool, SpoolReader, SpoolWriter, gather, scatter, sort};

use super::columns::{self, Indexes};
use super::components::ExternalComponents;
use super::spanning_forest::OrderedEdge;

/// How many ends ahead a vertex is prefetched.
const AHEAD: usize = 32;

/// What a forest edge does. The edge in row `i` makes the node whose number is `i` beyond the vertices'.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct MergeRow {
    /// The nodes that it merges, the smaller first.
    pub nodes: [u32; 2],
    /// The vertices under both.
    pub size: u32,
    /// The edge's first end, as it was given.
    pub child: u32,
    pub cost: u64,
}

/// The derived order is that of edges.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
struct RankedEdge {
    edge: OrderedEdge,
    child: u32,
}

/// A merge for each of a forest's `edges`, from best to worst. `ranks` has the places in name order of each edge's
/// two ends in turn, all below `vertices`, and those are the numbers of the leaves.
pub fn merges(
    scratch: &Scratch,
    edges: Spool<Edge>,
    ranks: Spool<u32>,
    vertices: u32,
) -> Result<Spool<MergeRow>> {
    let mut ranks = ranks.into_reader();
    let ranked = edges.map(|_, edge| {
        Ok(RankedEdge {
            edge: OrderedEdge::new([ranks.take()?, ranks.take()?], edge.cost),
            child: edge.u,
        })
    })?;
    let ranked = sort(scratch, ranked)?;
    let ends = ranked
        .clone()
        .map(|_, RankedEdge { edge, .. }| Ok(edge.ends()))?;
    let leaves = columns::copy(scratch, &Indexes(vertices.into()))?
        .map(|_, node| Ok(Cluster { node, size: 1 }))?;
    let mut merging = Merging {
        scratch,
        edges: ranked.into_reader(),
        rows: scratch.writer(),
        next_node: vertices,
    };
    merging.solve(ends.flatten(), leaves)?;
    merging.rows.finish()
}

struct Merging<'a> {
    scratch: &'a Scratch,
    /// Those that have no row yet.
    edges: SpoolReader<RankedEdge>,
    rows: SpoolWriter<MergeRow>,
    next_node: u32,
}

impl Merging<'_> {
    /// Adds the rows of the next edges, whose `ends` are indexes into `clusters`.
    fn solve(&mut self, mut ends: Spool<u32>, mut clusters: Spool<Cluster>) -> Result<()> {
        let scratch = self.scratch;
        let fitting = scratch.held_len(SingleLinkage::BYTES_PER_VERTEX) as u64;
        if clusters.len() > fitting {
            (ends, clusters) = without_unused(scratch, ends, clusters)?;
        }
        if clusters.len() <= fitting {
            return self.solve_in_memory(ends, clusters);
        }
        let half = ends.len() / 4 * 2;
        let better = ends
            .clone()
            .filter_map(|at, end| Ok((at < half).then_some(end)))?;
        let worse = ends.filter_map(|at, end| Ok((at >= half).then_some(end)))?;
        let first_node = self.next_node;
        self.solve(better.clone(), clusters.clone())?;

        // A component's cluster is the node of its last edge, or else that of its one vertex.
        let labels = ExternalComponents::labels(scratch, clusters.len(), better.clone())?;
        let sources = better.filter_map(|at, end| Ok((at % 2 == 0).then_some(end)))?;
        let made = gather(scratch, &labels, sources)?
            .map(|row, label| Ok([label, first_node + row as u32, 0]))?;
        let mut own_labels = labels.clone().into_reader();
        let members = clusters.map(|_, own| Ok([own_labels.take()?, own.node, own.size]))?;
        let add = |cluster: &mut Cluster, &[_, node, size]: &[u32; 3]| {
            (cluster.node, cluster.size) = (cluster.node.max(node), cluster.size + size);
        };
        let parts = columns::concatenate(scratch, [made, members])?;
        let merged = scatter(
            scratch,
            parts,
            labels.len(),
            Cluster::zeroed(),
            |&[label, ..]| label,
            add,
        )?;
        self.solve(gather(scratch, &{ labels }, worse)?, merged)
    }

    fn solve_in_memory(&mut self, ends: Spool<u32>, clusters: Spool<Cluster>) -> Result<()> {
        let mut linkage = SingleLinkage::new(clusters.len() as usize);
        clusters.for_each(|vertex, cluster| {
            linkage.start(vertex as u32, cluster);
            Ok(())
        })?;
        let mut ends = ends.into_reader();
        while ends.remaining() > 0 {
            let some = ends.take_up_to(2 * self.scratch.job_len::<[u32; 2]>())?;
            for (at, &pair) in some.as_chunks().0.iter().enumerate() {
                let ahead = some.iter().skip(2 * at + AHEAD).take(2);
                ahead.for_each(|&end| linkage.prefetch(end));
                let merge = linkage.merge(pair, self.next_node);
                let RankedEdge { edge, child } = self.edges.take()?;
                self.next_node += 1;
                self.rows.push(MergeRow {
                    nodes: merge.nodes,
                    size: merge.size,
                    child,
                    cost: edge.cost,
                })?;
            }
        }
        Ok(())
    }
}

/// The same edges over only those clusters that they touch.
fn without_unused(
    scratch: &Scratch,
    ends: Spool<u32>,
    clusters: Spool<Cluster>,
) -> Result<(Spool<u32>, Spool<Cluster>)> {
    let mut clusters = clusters.into_reader();
    let mut used = scratch.writer();
    let numbers =
        columns::count_each(scratch, ends.clone(), clusters.remaining())?.map(|_, edges| {
            let cluster = clusters.take()?;
            if edges == 0 {
                return Ok(NONE);
            }
            used.push(cluster)?;
            Ok(used.count() as u32 - 1)
        })?;
    Ok((gather(scratch, &numbers, ends)?, used.finish()?))
}
