//! Places a new graph's vertices by component or along its forest, if that suits it.

use std::sync::Arc;

use spinney_base::Result;
use spinney_kernels::primitives::forest::{RootedForest, UnrootedForest};
use spinney_storage::edges::EdgeSet;
use spinney_storage::metadata::{NearEdges, PlacementRef};
use spinney_storage::multiset::Copies;
use spinney_storage::names::VertexNames;
use spinney_storage::scratch::gather;
use spinney_storage::shard::Shard;

use crate::external::results::labels;
use crate::external::{ArrangedForest, ExternalComponents, RootedSpools};
use crate::generation::placement::{self, Placed, StoredPlacement};
use crate::numbered::RunEdges;
use crate::runtime::{Context, MemoryPool, Workspace, per_vertex};

/// Whether a new graph's vertices have been placed by the time that its edges are first sorted.
pub enum Placing {
    /// That is still to be decided, from the sorted edges.
    Undecided,
    Unsuited,
    Done(Box<StoredPlacement>),
}

/// Places the vertices of edges that are not yet sorted, if that suits them, which spares sorting twice.
pub fn place_runs(
    work: &Workspace<'_>,
    vertices: u32,
    runs: &mut [RunEdges<u32>],
) -> Result<Placing> {
    // Duplicates count here, so the sorted edges may yet be few enough.
    let lines = runs.iter().map(|run| run.ends.len() / 2).sum();
    if !placement::may_suit(work.context, vertices, lines) {
        return Ok(Placing::Undecided);
    }
    let scratch = &work.scratch;
    work.phase("placing vertices", || {
        let components = ExternalComponents::new(scratch, vertices.into());
        for run in &*runs {
            components.add_all(run.ends.clone())?;
        }
        let Some(placed) = placement::place(work, components.finish()?)? else {
            return Ok(Placing::Unsuited);
        };
        let mut all_ends = scratch.writer();
        let mut lengths = Vec::new();
        for run in &mut *runs {
            lengths.push(run.ends.len());
            let ends = std::mem::replace(&mut run.ends, scratch.spool(&[])?);
            ends.for_each_chunk(|some| all_ends.extend(some))?;
        }
        let new_of_old = placed.renumbering.new_of_old();
        let mut all_ends = gather(scratch, new_of_old, all_ends.finish()?)?.into_reader();
        for (run, length) in runs.iter_mut().zip(lengths) {
            let mut ends = scratch.writer();
            while ends.count() < length {
                ends.extend(all_ends.next_chunk((length - ends.count()) as usize)?)?;
            }
            run.ends = ends.finish()?;
        }
        Ok(Placing::Done(Box::new(placed.stored)))
    })
}

/// A new graph in its files.
pub struct NewGraph {
    pub names: VertexNames,
    pub placement: Option<PlacementRef>,
    pub shard: Arc<Shard>,
    /// `None` unless parallel edges are kept.
    pub copies: Option<Copies>,
}

impl NewGraph {
    pub fn edges(&self) -> EdgeSet {
        EdgeSet {
            near: (self.placement).map_or(NearEdges::NONE, |placement| placement.near),
            ..EdgeSet::from_shard(self.shard.clone(), self.names.count())
        }
    }

    /// Takes up the placement that its edges have, or else gives them one if that suits the graph.
    pub fn place(
        &mut self,
        context: &Context,
        memory: &MemoryPool,
        placing: Placing,
    ) -> Result<()> {
        match placing {
            Placing::Undecided => self.place_sorted_edges(context, memory)?,
            Placing::Unsuited => {}
            Placing::Done(stored) => self.adopt(*stored),
        }
        Ok(())
    }

    fn adopt(&mut self, stored: StoredPlacement) {
        self.placement = Some(stored.reference);
        self.names.place(stored.opened);
    }

    fn place_sorted_edges(&mut self, context: &Context, memory: &MemoryPool) -> Result<()> {
        if !placement::may_suit(context, self.names.count(), self.shard.entries) {
            return Ok(());
        }
        let work = Workspace::new(context, memory);
        let place = || placement::place(&work, labels(&work, &self.edges())?);
        match work.phase("placing vertices", place)? {
            Some(placed) => self.renumber(&work, placed),
            None => Ok(()),
        }
    }

    /// Whether it has no placement, and would gain by one along its forest.
    pub fn suits_forest(&self, context: &Context) -> Result<bool> {
        Ok(self.placement.is_none()
            && placement::may_suit_forest(context, self.names.count(), self.shard.entries)
            && placement::is_scattered(context, &self.edges())?)
    }

    /// Places it along a forest that is in spools, and returns that forest in the new numbers.
    pub fn place_in_preorder(
        &mut self,
        work: &Workspace<'_>,
        forest: RootedSpools,
    ) -> Result<ArrangedForest> {
        let mut placed = None;
        let forest = work.phase("placing vertices", || {
            forest.in_preorder(|entries| {
                let placed = placed.insert(placement::place_in_order(work, entries)?);
                Ok(placed.renumbering.new_of_old().clone())
            })
        })?;
        placed
            .into_iter()
            .try_for_each(|placed| self.renumber(work, placed))?;
        Ok(forest)
    }

    /// Places it along its `forest`, and returns that forest in the new numbers.
    pub fn place_along(
        &mut self,
        context: &Context,
        memory: &MemoryPool,
        forest: UnrootedForest,
    ) -> Result<RootedForest> {
        let bytes = memory
            .budget()
            .bytes_for(self.names.count(), per_vertex::FOREST);
        let _forest = memory.reserve_bytes("the spanning forest", bytes);
        let preorder = placement::preorder(&forest);
        let rooted = { forest }.in_preorder(&preorder);
        let work = Workspace::new(context, memory);
        let place = || placement::place_along_forest(&work, work.scratch.spool(&{ preorder })?);
        self.renumber(&work, work.phase("placing vertices", place)?)?;
        Ok(rooted)
    }

    /// The files that this replaces go when the store is made.
    fn renumber(&mut self, work: &Workspace<'_>, placed: Placed) -> Result<()> {
        let folder = &work.context.folder;
        self.shard = placed.renumbering.edges(work, folder, &self.edges())?;
        if let Some(copies) = &mut self.copies {
            *copies = placed.renumbering.copies(folder, copies)?;
        }
        self.adopt(placed.stored);
        Ok(())
    }
}
