//! Spools a graph's edges in rounds, and leaves out most of those of a dense graph.
//!
//! A round has about two edges a vertex. Those nearly always tie most vertices into one *giant* set, be it a tree
//! or a block, and a later edge within that set changes nothing. So one bit a vertex spares the sorting of most edges. A
//! graph with no such set takes rounds of doubling size.

use bytemuck::Pod;
use spinney_base::edge::key;
use spinney_base::{Edge, NONE, Result, parallel};
use spinney_kernels::primitives::vertex_bitset::VertexBitset;
use spinney_storage::edges::{ChunkPlan, ChunkScanner, EdgeSet};
use spinney_storage::scratch::Spool;

use crate::runtime::Workspace;

/// The edges for each vertex in the first round.
const FIRST_EDGES_PER_VERTEX: u64 = 2;
/// The edges by which the rounds are cut.
const SAMPLED_EDGES: usize = 1 << 12;
/// The vertices by which the giant set is found.
const SAMPLED_VERTICES: u64 = 1 << 10;

/// The order in which the rounds take the edges.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RoundOrder {
    /// From best to worst.
    ByCost,
    /// As if shuffled. Costs are not read.
    ByHash,
}

impl RoundOrder {
    #[inline]
    fn place(self, edge: Edge) -> u64 {
        match self {
            RoundOrder::ByCost => edge.cost,
            RoundOrder::ByHash => {
                let mixed = key(edge.u, edge.v).wrapping_mul(0x9E37_79B9_7F4A_7C15);
                (mixed ^ mixed >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15)
            }
        }
    }
}

/// The rounds over one graph.
pub struct Rounds<'a> {
    work: &'a Workspace<'a>,
    edges: &'a EdgeSet,
    order: RoundOrder,
    /// The sampled edges that are still to come, and how many of the graph's each stands for.
    sample: Vec<Edge>,
    edges_per_sample: u64,
    /// About how many edges the next round takes.
    quota: u64,
    /// The first place in the order that no round has taken; `None` after the last round.
    start: Option<u64>,
    giant: Option<VertexBitset>,
}

impl<'a> Rounds<'a> {
    pub fn new(work: &'a Workspace<'a>, edges: &'a EdgeSet, order: RoundOrder) -> Result<Self> {
        let has_room_for_bits = edges.vertices as usize / 8 <= work.scratch.held_len(1);
        let mut sample = Vec::new();
        if has_room_for_bits {
            sample = edges.sample(SAMPLED_EDGES)?;
            sample.sort_unstable_by_key(|&edge| order.place(edge));
        }
        Ok(Rounds {
            work,
            edges,
            order,
            edges_per_sample: edges
                .most_edges()
                .div_ceil(sample.len().max(1) as u64)
                .max(1),
            sample,
            quota: FIRST_EDGES_PER_VERTEX * u64::from(edges.vertices.max(1)),
            start: Some(0),
            giant: None,
        })
    }

    /// Whether every edge has been taken or left out.
    pub fn are_done(&self) -> bool {
        self.start.is_none()
    }

    /// The next round's edges in the order of their keys, each as `item` makes it. It takes a pass.
    pub fn next<T: Pod + Send>(&mut self, item: impl Fn(Edge) -> T + Sync) -> Result<Spool<T>> {
        let order = self.order;
        let giant = self.giant.take();
        let is_within = |edge: &Edge| {
            (giant.as_ref()).is_some_and(|giant| giant.contains(edge.u) & giant.contains(edge.v))
        };
        self.sample.retain(|edge| !is_within(edge));
        // A round is not worth ending if less than half as many edges would be left.
        let sampled = (self.quota / self.edges_per_sample) as usize;
        let last = match self.sample.len() > sampled + sampled / 2 {
            true => order.place(self.sample[sampled]),
            false => u64::MAX,
        };
        let places = self.start.unwrap_or(u64::MAX)..=last;
        self.start = last.checked_add(1);
        self.sample.retain(|&edge| order.place(edge) > last);
        self.quota *= 2;

        let context = self.work.context;
        let plan = ChunkPlan::new(self.edges, context.tuning().sizes.chunk_edges)?;
        let select = |scanner: &mut ChunkScanner, chunk: usize| {
            let mut kept = Vec::new();
            scanner.read(&plan, chunk, order == RoundOrder::ByCost, |batch| {
                let edges = batch.edges().filter(|edge| !is_within(edge));
                kept.extend(
                    edges
                        .filter(|&edge| places.contains(&order.place(edge)))
                        .map(&item),
                );
                Ok(())
            })?;
            context.check_interrupt().map(|()| kept)
        };
        let mut selected = self.work.scratch.writer();
        parallel::ordered(plan.chunks(), ChunkScanner::default, select, |kept| {
            selected.extend(&kept)
        })?;
        selected.finish()
    }

    /// Leaves the edges within the commonest of some sets out of the next round. `sets` has each vertex's, or [`NONE`].
    pub fn skip_giant(&mut self, sets: Spool<u32>) -> Result<()> {
        let step = sets.len().div_ceil(SAMPLED_VERTICES).max(1);
        let mut sampled = Vec::new();
        for v in (0..sets.len()).step_by(step as usize) {
            sampled.extend(sets.read(v..v + 1)?.into_iter().filter(|&set| set != NONE));
        }
        sampled.sort_unstable();
        let Some(&[commonest, ..]) = sampled
            .chunk_by(|a, b| a == b)
            .max_by_key(|same| same.len())
        else {
            return Ok(());
        };
        let giant = self.giant.insert(VertexBitset::new(self.edges.vertices));
        sets.for_each(|v, set| {
            if set == commonest {
                giant.insert(v as u32);
            }
            Ok(())
        })
    }
}
