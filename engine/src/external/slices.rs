//! Distributes a graph into *slices*, sets of whole components that fit the memory, and joins the
//! slices' results. Data waits in spools, which are write-once sequences that may spill to disk.
//!
//! A slice keeps its vertices in index order, so ties and labels come out as in the whole graph.

use bytemuck::Pod;
use spinney_base::{Array, EdgeBuf, Result, error, parallel};
use spinney_kernels::pass::EdgeSource;
use spinney_storage::edges::{ChunkPlan, ChunkScanner, EdgeSet};
use spinney_storage::scratch::{
    Interleaver, Spool, SpoolWriter, ValueSpool, gather, scatter, split,
};

use super::columns::{self, Indexes};
use super::slice::{Slice, SliceEdges};
use crate::runtime::{Budget, Context, Workspace, per_vertex};

/// The vertices in a slice of small components: few enough that the kernels work in the cache.
const CACHED_VERTICES: u64 = 1 << 19;

/// A graph's vertices, distributed into slices.
pub struct Slices<'a> {
    work: &'a Workspace<'a>,
    slice_of_vertex: Spool<u32>,
    count: usize,
}

/// Fills slices with components, in order.
struct Packer {
    capacity: u64,
    slice: u32,
    filled: u64,
    largest: u32,
}

impl Packer {
    /// The slice for the next component. One that is larger than a slice gets its own.
    fn place(&mut self, size: u32) -> u32 {
        if size > 0 && self.filled > 0 && self.filled + u64::from(size) > self.capacity {
            self.slice += 1;
            self.filled = 0;
        }
        self.filled += u64::from(size);
        self.largest = self.largest.max(size);
        self.slice
    }
}

impl<'a> Slices<'a> {
    /// Whether a step that needs `step_bytes` for each vertex can take a component of this size as a slice.
    pub fn can_hold(context: &Context, budget: Budget, component: u32, step_bytes: u64) -> bool {
        component <= context.tuning().sliced_component
            && budget.fits_vertices(component, step_bytes + per_vertex::SLICE)
    }

    /// Distributes the vertices by `labels`, which gives each one's component as one of its vertices. Returns `None` if a
    /// component is too large for a step that needs `step_bytes` for each vertex.
    pub fn new(
        work: &'a Workspace<'a>,
        labels: Spool<u32>,
        step_bytes: u64,
    ) -> Result<Option<Self>> {
        let scratch = &work.scratch;
        let vertices = labels.len();
        let per_vertex = step_bytes + per_vertex::SLICE;
        let budget = work.budget();
        let fitting = budget.free() / budget.bytes_for(1, per_vertex);
        // Each slice needs two writers, and only `fan_out` can be open at once.
        let wanted = CACHED_VERTICES.max(2 * vertices / scratch.fan_out() as u64);
        let allowed = work.context.tuning().resident_vertices.into();
        let mut packer = Packer {
            capacity: wanted.min(fitting).min(allowed),
            slice: 0,
            filled: 0,
            largest: 0,
        };
        // Counts each component's vertices.
        let sizes = scatter(
            scratch,
            labels.clone(),
            vertices,
            0u32,
            |&label| label,
            |size, _| *size += 1,
        )?;
        let slice_of_label = sizes.map(|_, size| Ok(packer.place(size)))?;

        if !Slices::can_hold(work.context, budget, packer.largest, step_bytes) {
            return Ok(None);
        }
        Ok(Some(Slices {
            work,
            slice_of_vertex: gather(scratch, &slice_of_label, labels)?,
            count: packer.slice as usize + 1,
        }))
    }

    /// Distributes a column that has a value for each vertex.
    pub fn split<T: Pod + Send + Sync>(&self, column: Spool<T>) -> Result<SplitColumn<T>> {
        if column.len() != self.slice_of_vertex.len() {
            return Err(error::inconsistent(
                "a column's length is not the number of vertices",
            ));
        }
        let parts = split(
            &self.work.scratch,
            column,
            &self.slice_of_vertex,
            self.count,
        )?;
        Ok(SplitColumn(parts.into_iter()))
    }

    /// Undoes [`Slices::split`].
    pub fn join(&self, parts: Vec<Spool<u32>>) -> Result<Spool<u32>> {
        let scratch = &self.work.scratch;
        // Integers have no bytes beside them.
        let payload = scratch.spool(&[])?;
        let parts = parts.into_iter().map(|items| ValueSpool {
            items,
            payload: payload.clone(),
        });
        let joined = Interleaver::new(scratch, Some(self.slice_of_vertex.clone()), parts.collect());
        Ok(joined.collect(scratch)?.items)
    }

    /// Distributes the edges in one pass. They come sorted by source, so one scan finds their slices.
    pub fn distribute_edges(&self, edges: &EdgeSet, with_costs: bool) -> Result<Vec<SliceEdges>> {
        let scratch = &self.work.scratch;
        let plan = ChunkPlan::new(edges, self.work.context.tuning().sizes.chunk_edges)?;
        let mut keys = scratch.writers::<u64>(self.count);
        let mut costs = scratch.writers::<u64>(self.count);
        let mut route = self.slice_of_vertex.clone().into_reader();
        let mut slice = 0;
        let distribute = |chunk: EdgeBuf| {
            let batch = chunk.batch();
            for (i, &source) in batch.sources.iter().enumerate() {
                while self.slice_of_vertex.len() - route.remaining() <= source.into() {
                    if route.remaining() == 0 {
                        return Err(error::inconsistent(
                            "an edge has an end that does not exist",
                        ));
                    }
                    slice = route.take()? as usize;
                }
                keys[slice].push(batch.key(i))?;
                if with_costs {
                    costs[slice].push(batch.costs[i])?;
                }
            }
            Ok(())
        };
        let read = |scanner: &mut ChunkScanner, chunk| scanner.collect(&plan, chunk, with_costs);
        parallel::ordered(plan.chunks(), ChunkScanner::default, read, distribute)?;
        let finish = |(keys, costs): (SpoolWriter<u64>, SpoolWriter<u64>)| {
            Ok(SliceEdges {
                keys: keys.finish()?,
                costs: costs.finish()?,
            })
        };
        keys.into_iter().zip(costs).map(finish).collect()
    }

    /// Loads each slice in turn, with its edges if they are given, and its part of the vertices'
    /// `ranks` in name order if those are not their indexes.
    pub fn for_each(
        &self,
        edges: Option<Vec<SliceEdges>>,
        ranks: Option<Spool<u32>>,
        mut each: impl FnMut(&Slice) -> Result<()>,
    ) -> Result<()> {
        let scratch = &self.work.scratch;
        let mut vertices = self.split(columns::copy(
            scratch,
            &Indexes(self.slice_of_vertex.len()),
        )?)?;
        let mut ranks = ranks.map(|ranks| self.split(ranks)).transpose()?;
        let mut edges = edges.into_iter().flatten();
        for _ in 0..self.count {
            let own_ranks = ranks.as_mut().map(SplitColumn::load_next).transpose()?;
            let slice = Slice::new(scratch, vertices.load_next()?, own_ranks, edges.next())?;
            let bytes = u64::from(slice.vertex_count()) * per_vertex::SLICE;
            let _memory = self.work.memory.reserve_bytes("a slice", bytes);
            each(&slice)?;
        }
        Ok(())
    }
}

/// A column's part for each slice that is still to come.
pub struct SplitColumn<T>(std::vec::IntoIter<Spool<T>>);

impl<T: Pod + Send + Sync> SplitColumn<T> {
    /// The next slice's part.
    pub fn load_next(&mut self) -> Result<Array<T>> {
        self.0
            .next()
            .map_or_else(|| Ok(Default::default()), |part| part.to_array())
    }
}
