//! Takes chunks of edges from many threads, and chooses how their names are numbered.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;
use spinney_base::{Result, WeightKind, Weighting};
use spinney_formats::graph::ParsedEdges;

use super::interned::InternedEdges;
pub use super::interned::{ChunkBuffers, Goal};
use super::name_runs::NameRuns;
use super::read::EdgeTaker;
use super::stored_edges::StoredEdges;
use super::two_way::DirectionSample;
use crate::numbered::AnyNumbered;
use crate::runtime::Workspace;

enum Stage<'a> {
    Hashing(Box<InternedEdges<'a>>),
    Sorting(NameRuns),
}

/// The rows that were read.
#[derive(Clone, Copy)]
pub struct RowCounts {
    pub rows: u64,
    pub loops: u64,
    /// The loops that only stand for a vertex, and so were no edges in the file.
    pub lone_vertices: u64,
}

impl RowCounts {
    /// The note on the rows that are not among so many edges, if there are any.
    pub fn note(self, edges: u64) -> Option<String> {
        let merged = self.rows - self.loops - edges;
        let loops = self.loops - self.lone_vertices;
        let mut note = format!("duplicate edges merged: {merged}; self-loops dropped: {loops}");
        if merged > 0 {
            note += "; <--parallel> keeps each row as an edge of its own";
        }
        (merged + loops > 0).then_some(note)
    }

    /// The same for rows that give records their keys.
    pub fn note_for_records(self, edges: u64) -> Option<String> {
        let merged = self.rows - self.loops - edges;
        (merged > 0).then(|| format!("keys that a record was given again: {merged}"))
    }
}

pub struct Collector<'a> {
    work: &'a Workspace<'a>,
    goal: Goal,
    /// The widest weighting so far.
    weighting: Mutex<Weighting>,
    stage: Stage<'a>,
    rows: AtomicU64,
    loops: AtomicU64,
    lone_vertices: AtomicU64,
    /// `None` unless the rows may be parallel edges that are listed both ways.
    directions: Option<DirectionSample>,
}

impl<'a> Collector<'a> {
    /// Starts with no weights. With `maximum`, heavier edges cost less.
    pub fn new(work: &'a Workspace<'a>, goal: Goal, maximum: bool) -> Self {
        let weighting = Weighting {
            kind: WeightKind::Unit,
            maximum,
        };
        let interned = InternedEdges::new(work, weighting, goal);
        Collector {
            work,
            goal,
            weighting: Mutex::new(weighting),
            stage: Stage::Hashing(Box::new(interned)),
            rows: AtomicU64::new(0),
            loops: AtomicU64::new(0),
            lone_vertices: AtomicU64::new(0),
            directions: (goal == Goal::ParallelStore).then(DirectionSample::default),
        }
    }

    /// Makes [`Collector::into_numbered`] give each edge's ends in the order of its row. Hashed names would lose that.
    pub fn keep_directions(&mut self) {
        self.stage = Stage::Sorting(NameRuns::new(&self.work.scratch));
        self.directions = None;
    }

    /// See [`DirectionSample::is_two_way`].
    pub fn looks_two_way(&mut self) -> bool {
        self.directions
            .as_mut()
            .is_some_and(DirectionSample::is_two_way)
    }

    pub fn weighting(&self) -> Weighting {
        *self.weighting.lock()
    }

    /// The rows so far. The loops are all counted only once the last run is closed.
    fn close(&mut self) -> Result<RowCounts> {
        if let Stage::Sorting(runs) = &mut self.stage {
            *self.loops.get_mut() += runs.close()?;
        }
        Ok(RowCounts {
            rows: *self.rows.get_mut(),
            loops: *self.loops.get_mut(),
            lone_vertices: *self.lone_vertices.get_mut(),
        })
    }

    /// The names in order, and the edges between their ranks.
    pub fn into_numbered(mut self) -> Result<(AnyNumbered, RowCounts)> {
        let counts = self.close()?;
        let numbered = match self.stage {
            Stage::Hashing(interned) => AnyNumbered::of_one(interned.into_run()?),
            Stage::Sorting(runs) => runs.merge(self.work)?,
        };
        Ok((numbered, counts))
    }

    /// Writes the names, and the edges as one sorted shard.
    pub fn into_stored(mut self) -> Result<(StoredEdges, RowCounts)> {
        let counts = self.close()?;
        let weighting = self.weighting();
        let stored = match self.stage {
            Stage::Hashing(interned) => interned.into_stored()?,
            Stage::Sorting(runs) => runs.merge(self.work)?.into_stored(
                self.work,
                weighting,
                self.goal == Goal::ParallelStore,
            )?,
        };
        Ok((stored, counts))
    }
}

impl EdgeTaker for Collector<'_> {
    fn kept_weighting(&self) -> Option<Weighting> {
        (self.goal != Goal::Components).then(|| self.weighting())
    }

    fn set_weighted(&mut self, weighted: bool) {
        debug_assert_eq!(*self.rows.get_mut(), 0);
        let is_kept = weighted && self.kept_weighting().is_some();
        let weighting = self.weighting.get_mut();
        weighting.kind = if is_kept {
            WeightKind::Integer
        } else {
            WeightKind::Unit
        };
        if let Stage::Hashing(interned) = &mut self.stage {
            interned.set_weighting(*weighting);
        }
    }

    fn take(&self, rows: &ParsedEdges, buffers: &mut ChunkBuffers) -> Result<()> {
        let mut weighting = self.weighting();
        if weighting.weighted() && !rows.vertices_only && rows.count() > 0 {
            let mut widest = self.weighting.lock();
            widest.kind = widest.kind.max(rows.kind);
            weighting.kind = rows.kind;
        }
        let edges = if rows.vertices_only {
            0
        } else {
            rows.count() as u64
        };
        if let Some(directions) = &self.directions {
            directions.add(rows);
        }
        let rows_before = self.rows.fetch_add(edges, Relaxed);
        let loops = match &self.stage {
            Stage::Hashing(interned) => interned.take(rows, weighting, rows_before, buffers)?,
            Stage::Sorting(runs) => runs.take(rows, weighting)?,
        };
        self.loops.fetch_add(loops, Relaxed);
        if !rows.vertices_only {
            self.lone_vertices.fetch_add(rows.lone_vertices, Relaxed);
        }
        Ok(())
    }

    fn needs_room(&self, fraction_read: Option<f64>) -> bool {
        match &self.stage {
            Stage::Hashing(interned) => {
                interned.is_full() || interned.should_sort_names(fraction_read)
            }
            Stage::Sorting(_) => false,
        }
    }

    /// Writes edges out, or turns from hashing names to sorting them.
    fn make_room(&mut self, fraction_read: Option<f64>) -> Result<()> {
        let Stage::Hashing(interned) = &mut self.stage else {
            return Ok(());
        };
        if !interned.should_sort_names(fraction_read) {
            return interned.make_room();
        }
        let sorting = Stage::Sorting(NameRuns::new(&self.work.scratch));
        if let Stage::Hashing(interned) = std::mem::replace(&mut self.stage, sorting)
            && let Stage::Sorting(runs) = &self.stage
        {
            runs.add(interned.into_run()?);
        }
        Ok(())
    }
}
