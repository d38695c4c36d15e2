//! Places a new graph's vertices by component, if that suits it.

use std::sync::Arc;

use spinney_base::Result;
use spinney_storage::edges::EdgeSet;
use spinney_storage::metadata::{NearEdges, PlacementRef};
use spinney_storage::multiset::Copies;
use spinney_storage::names::VertexNames;
use spinney_storage::scratch::gather;
use spinney_storage::shard::Shard;

use super::numbered::RunEdges;
use crate::external::ExternalComponents;
use crate::external::results::labels;
use crate::generation::placement::{self, StoredPlacement};
use crate::runtime::{Context, Workspace};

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
    pub fn place(&mut self, context: &Context, placing: Placing) -> Result<()> {
        let stored = match placing {
            Placing::Undecided => self.place_sorted_edges(context)?,
            Placing::Unsuited => None,
            Placing::Done(stored) => Some(*stored),
        };
        if let Some(stored) = stored {
            self.placement = Some(stored.reference);
            self.names.place(stored.opened);
        }
        Ok(())
    }

    /// The files that this replaces go when the store is made.
    fn place_sorted_edges(&mut self, context: &Context) -> Result<Option<StoredPlacement>> {
        if !placement::may_suit(context, self.names.count(), self.shard.entries) {
            return Ok(None);
        }
        let work = Workspace::new(context, context.budget());
        let edges = self.edges();
        let place = || placement::place(&work, labels(&work, &edges)?);
        let Some(placed) = work.phase("placing vertices", place)? else {
            return Ok(None);
        };
        self.shard = placed.renumbering.edges(&work, &context.folder, &edges)?;
        if let Some(copies) = &mut self.copies {
            *copies = placed.renumbering.copies(&context.folder, copies)?;
        }
        Ok(Some(placed.stored))
    }
}
