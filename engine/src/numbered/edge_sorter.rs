//! The external sort of a new graph's edges, with costs or without.

use std::sync::Arc;

use spinney_base::edge::{ends, undirected};
use spinney_base::{Result, Weighting};
use spinney_storage::folder::Folder;
use spinney_storage::metadata::ShardLayout;
use spinney_storage::names::Numbering;
use spinney_storage::scratch::Spool;
use spinney_storage::shard::{Shard, ShardTarget, ShardWriter};
use spinney_storage::sort::{Duplicates, KeyCostRecord, KeyRecord, SortRecord, Sorter};

use crate::observer::Unit;
use crate::runtime::Context;

pub enum EdgeSorter<'a> {
    Unweighted(Sorter<'a, KeyRecord>),
    Weighted(Sorter<'a, KeyCostRecord>),
}

/// Evaluates an expression on whichever sorter there is.
macro_rules! with_sorter {
    ($any:expr, $sorter:ident => $body:expr) => {
        match $any {
            EdgeSorter::Unweighted($sorter) => $body,
            EdgeSorter::Weighted($sorter) => $body,
        }
    };
}

/// The sorted edges of a new graph.
pub struct SortedEdges {
    /// The best copy of each.
    pub shard: Arc<Shard>,
    /// If parallel edges are kept, the other copies as `[key, cost]`, in no order.
    pub extra_copies: Option<Spool<[u64; 2]>>,
}

/// What a thread reuses from one push to the next.
#[derive(Default)]
pub struct RecordBuffers {
    unweighted: Vec<KeyRecord>,
    weighted: Vec<KeyCostRecord>,
}

fn layout(weighting: Weighting) -> ShardLayout {
    ShardLayout {
        weighting,
        mirrored: false,
        tombstones: false,
    }
}

/// Replaces `records` by the edges that are not loops.
#[inline]
fn to_records<R: SortRecord>(
    pairs: &[[u32; 2]],
    cost: impl Fn(usize) -> u64,
    records: &mut Vec<R>,
) {
    let record = |(i, &[u, v]): (usize, &[u32; 2])| R::new(undirected(u, v), cost(i));
    records.clear();
    records.extend(pairs.iter().enumerate().map(record));
    // Loops are rare, and a test without a branch finds whether there is one.
    if pairs
        .iter()
        .fold(false, |has_loop, [u, v]| has_loop | (u == v))
    {
        records.retain(|record| {
            let (u, v) = ends(record.key());
            u != v
        });
    }
}

impl<'a> EdgeSorter<'a> {
    /// A sorter that holds about `memory` bytes of edges.
    /// It keeps duplicates if `is_parallel`.
    pub fn new(folder: &'a Folder, weighting: Weighting, is_parallel: bool, memory: usize) -> Self {
        // They go straight to a file, since the sorter may have all the memory.
        let spill = || folder.scratch_space(0, Box::new(|_| Ok(())));
        let duplicates = is_parallel.then(|| Arc::new(Duplicates::new(&spill())));
        if weighting.weighted() {
            EdgeSorter::Weighted(Sorter::new(folder, layout(weighting), memory).keeping(duplicates))
        } else {
            EdgeSorter::Unweighted(
                Sorter::new(folder, layout(weighting), memory).keeping(duplicates),
            )
        }
    }

    pub fn set_memory(&self, memory: usize) {
        with_sorter!(self, sorter => sorter.set_memory(memory));
    }

    pub fn held_bytes(&self) -> u64 {
        with_sorter!(self, sorter => sorter.held_bytes() as u64)
    }

    pub fn weighting(&self) -> Weighting {
        with_sorter!(self, sorter => sorter.weighting())
    }

    pub fn is_full(&self) -> bool {
        with_sorter!(self, sorter => sorter.is_full())
    }

    pub fn make_room(&mut self) -> Result<()> {
        with_sorter!(self, sorter => sorter.make_room())
    }

    /// Adds edges, whose costs are in `weighting`. Returns the number of loops, which it drops.
    #[inline]
    pub fn push(
        &self,
        pairs: &[[u32; 2]],
        weighting: Weighting,
        cost: impl Fn(usize) -> u64,
        buffers: &mut RecordBuffers,
    ) -> u64 {
        let kept = match self {
            EdgeSorter::Unweighted(sorter) => {
                to_records(pairs, |_| 0, &mut buffers.unweighted);
                sorter.push(&buffers.unweighted, weighting.kind);
                buffers.unweighted.len()
            }
            EdgeSorter::Weighted(sorter) => {
                to_records(pairs, cost, &mut buffers.weighted);
                sorter.push(&buffers.weighted, weighting.kind);
                buffers.weighted.len()
            }
        };
        (pairs.len() - kept) as u64
    }

    /// Hands over each edge's key and cost, in no order.
    pub fn drain(self, mut each: impl FnMut(u64, u64) -> Result<()> + Send) -> Result<()> {
        if let Some(duplicates) = with_sorter!(&self, sorter => sorter.duplicates()) {
            let dropped = duplicates.take(self.weighting().kind)?;
            dropped.for_each(|_, [key, cost]| each(key, cost))?;
        }
        with_sorter!(self, sorter => sorter.drain(|records| {
            records.iter().try_for_each(|record| each(record.key(), record.cost()))
        }))
    }

    /// Writes the shard to `folder`. If the ends are provisional ids, `numbering` makes them final.
    pub fn finish(
        self,
        context: &Context,
        folder: &Folder,
        numbering: Option<&Numbering>,
    ) -> Result<SortedEdges> {
        with_sorter!(self, sorter => finish(sorter, context, folder, numbering))
    }
}

fn finish<R: SortRecord>(
    mut sorter: Sorter<'_, R>,
    context: &Context,
    folder: &Folder,
    mut numbering: Option<&Numbering>,
) -> Result<SortedEdges> {
    if let Some(numbering) = numbering.take_if(|numbering| !numbering.keeps_order()) {
        let phase = context.phase("numbering", Some(sorter.count()), Unit::Edges);
        sorter = sorter.renumber(|id| numbering.get(id), &|done| phase.advance(done))?;
    }
    let phase = context.phase("sorting", Some(sorter.count()), Unit::Edges);
    let writer = ShardWriter::new(folder, layout(sorter.weighting()), ShardTarget::Store)?;
    let duplicates = sorter.duplicates();
    let shard = sorter.finish(writer, &|done| phase.advance(done), |encoder, edges| {
        if let Some(numbering) = numbering {
            numbering.apply(&mut edges.sources);
            numbering.apply(&mut edges.targets);
        }
        encoder.encode(edges.batch(), &[])
    })?;
    if let (Some(duplicates), Some(numbering)) = (&duplicates, numbering) {
        duplicates.renumber(|id| numbering.get(id))?;
    }
    let kind = shard.layout.weighting.kind;
    Ok(SortedEdges {
        extra_copies: duplicates.map(|dropped| dropped.take(kind)).transpose()?,
        shard,
    })
}
