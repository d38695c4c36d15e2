//! Carries the parts of a graph from one numbering of its vertices to another, in any amount of memory.

use std::sync::Arc;

use spinney_base::edge::{ends, undirected};
use spinney_base::{Result, parallel};
use spinney_storage::edges::{ChunkPlan, ChunkScanner, EdgeSet};
use spinney_storage::folder::Folder;
use spinney_storage::multiset::{Copies, TimeIndex};
use spinney_storage::scratch::{Scratch, Spool, gather};
use spinney_storage::shard::Shard;

use crate::external::columns::{gather_or_none, invert};
use crate::numbered::{RunEdges, sort_edges};
use crate::runtime::Workspace;

/// Both directions have [`spinney_base::NONE`] for a vertex that the other numbering lacks. No edge has
/// such an end.
pub struct Renumbering {
    scratch: Scratch,
    new_of_old: Spool<u32>,
    old_of_new: Spool<u32>,
}

impl Renumbering {
    /// The numbering that gives the vertex `old_of_new[i]`, of `old_count`, the index `i`.
    pub fn listing(scratch: &Scratch, old_of_new: Spool<u32>, old_count: u32) -> Result<Self> {
        Ok(Renumbering {
            scratch: scratch.clone(),
            new_of_old: invert(scratch, old_of_new.clone(), old_count.into())?,
            old_of_new,
        })
    }

    /// The way back.
    pub fn inverse(self) -> Self {
        Renumbering {
            new_of_old: self.old_of_new,
            old_of_new: self.new_of_old,
            ..self
        }
    }

    /// Each new vertex's old index.
    pub fn old_of_new(&self) -> &Spool<u32> {
        &self.old_of_new
    }

    /// Each old vertex's new index.
    pub fn new_of_old(&self) -> &Spool<u32> {
        &self.new_of_old
    }

    /// The number of new indexes.
    pub fn count(&self) -> u32 {
        self.old_of_new.len() as u32
    }

    /// A column with a value for each vertex.
    pub fn column(&self, by_old: Spool<u32>) -> Result<Spool<u32>> {
        gather_or_none(&self.scratch, &by_old, self.old_of_new.clone())
    }

    /// A column whose values are vertices too.
    pub fn vertex_column(&self, by_old: Spool<u32>) -> Result<Spool<u32>> {
        self.column(gather_or_none(&self.scratch, &self.new_of_old, by_old)?)
    }

    /// A set's edges as one shard in `folder`.
    pub fn edges(
        &self,
        work: &Workspace<'_>,
        folder: &Folder,
        set: &EdgeSet,
    ) -> Result<Arc<Shard>> {
        let edges = work.phase("numbering", || {
            let mut edges = spool_edges(work, set)?;
            edges.ends = gather(&self.scratch, &self.new_of_old, edges.ends)?;
            Ok(edges)
        })?;
        Ok(sort_edges(work, folder, vec![edges], set.weighting, false)?.shard)
    }

    /// The extra copies of parallel edges, in one file of `folder`.
    pub fn copies(&self, folder: &Folder, copies: &Copies) -> Result<Copies> {
        copies.rekeyed(folder, &self.scratch, 0, |keys| self.edge_keys(keys))
    }

    /// The time index, in one run in `folder`.
    pub fn times(&self, folder: &Folder, times: &TimeIndex) -> Result<TimeIndex> {
        times.rekeyed(folder, &self.scratch, |keys| self.edge_keys(keys))
    }

    fn edge_keys(&self, keys: Spool<u64>) -> Result<Spool<u64>> {
        let old_ends = keys.clone().map(|_, key| Ok(<[u32; 2]>::from(ends(key))))?;
        let mut new_ends =
            gather(&self.scratch, &self.new_of_old, old_ends.flatten())?.into_reader();
        keys.map(|_, _| Ok(undirected(new_ends.take()?, new_ends.take()?)))
    }
}

fn spool_edges(work: &Workspace<'_>, set: &EdgeSet) -> Result<RunEdges<u32>> {
    let plan = ChunkPlan::new(set, work.context.folder.sizes.chunk_edges)?;
    let read = |scanner: &mut ChunkScanner, chunk: usize| {
        let edges = scanner.collect(&plan, chunk, true)?;
        let pairs = edges.sources.iter().zip(&edges.targets[..]);
        let pairs: Vec<[u32; 2]> = pairs.map(|(&u, &v)| [u, v]).collect();
        Ok((pairs, edges.costs))
    };
    let mut ends = work.scratch.writer();
    let mut costs = work.scratch.writer();
    parallel::ordered(
        plan.chunks(),
        ChunkScanner::default,
        read,
        |(pairs, own)| {
            ends.extend(pairs.as_flattened())?;
            costs.extend(&own)
        },
    )?;
    Ok(RunEdges {
        ends: ends.finish()?,
        costs: costs.finish()?,
        weighting: set.weighting,
    })
}
