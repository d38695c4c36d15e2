//! A version's ids: their table, the id of a vertex, and the component that an id leads to.

use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use spinney_base::{Error, ErrorKind, FILLED_CELLS, NONE, Result, StateColumn, error};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType};
use spinney_storage::scratch::{Scratch, Spool, gather, sort};
use spinney_storage::state::PagedColumn;

use super::answer::Answer;
use super::export::Export;
use super::rows::{Row, RowWriter};
use super::view::Snapshot;
use crate::external::ResolvedGroups;
use crate::external::columns::{self, keep};
use crate::ids::{StoredIds, id_name};

/// After this many scans for an id, an index would have paid for itself.
const SCANS_PER_INDEX: u32 = 16;

/// The bits of an id, and a vertex that has it. The derived order is by those bits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
pub struct VertexId {
    pub id: u64,
    pub vertex: u32,
}

/// The error for a version that has no ids.
pub fn lacks_ids(version: u64) -> Error {
    let message = format!(
        "version {version} has no ids; `compact` with <--ids> gives them to the newest version and all later ones"
    );
    error::new(ErrorKind::Input, message)
}

fn with_ids(
    scratch: &Scratch,
    ids: &StoredIds,
    vertices: Spool<u32>,
    labels: Spool<u32>,
) -> Result<Spool<VertexId>> {
    let mut ids = gather(scratch, ids, labels)?.into_reader();
    vertices.map(|_, vertex| {
        Ok(VertexId {
            id: ids.take()?,
            vertex,
        })
    })
}

impl Snapshot {
    /// The id of a vertex's component, in a store that keeps ids.
    pub fn id(&self, v: &str) -> Result<i64> {
        self.ids()?;
        self.id_of(self.vertex(v)?)
    }

    /// The label of the component that has an id. A retired id leads on to the component that it was offered to, or to
    /// `None` if its vertices had all gone. One that was never given is an error of the kind [`ErrorKind::NotFound`].
    pub fn find_id(&self, id: i64) -> Result<Option<String>> {
        let id = id.to_string();
        Ok(
            match self
                .answer_for_id(&id)?
                .ok_or_else(|| self.no_such_id(&id))?
            {
                Answer::Label(label) => Some(label.to_string()),
                _ => None,
            },
        )
    }

    pub(super) fn no_such_id(&self, id: &str) -> Error {
        let message = format!(
            "no component has had the id `{id}` up to version {}",
            self.version()
        );
        error::new(ErrorKind::NotFound, message)
    }

    pub(super) fn refuse_ids_at_threshold(&self) -> Result<()> {
        if !self.is_restricted() {
            return Ok(());
        }
        let message = "ids belong to the components of all the edges, so they take no <--threshold>; \
                       for ids at a threshold, export `clusters` with <--previous>";
        Err(error::new(ErrorKind::Input, message))
    }

    /// Its ids, which it must have.
    pub(super) fn ids(&self) -> Result<&StoredIds> {
        self.refuse_ids_at_threshold()?;
        self.stored_ids()?.ok_or_else(|| lacks_ids(self.version()))
    }

    pub(super) fn id_of(&self, v: u32) -> Result<i64> {
        self.ids()?.of_label(self.label_vertex(v)?)
    }

    fn label_vertex(&self, v: u32) -> Result<u32> {
        let groups = &self.components()?.groups;
        groups.representative(groups.of(v)?)
    }

    /// The answer to `find`, unless the id was never given.
    pub(super) fn answer_for_id(&self, text: &str) -> Result<Option<Answer<'_>>> {
        let ids = self.ids()?;
        let Some(id) = super::typed::parse_exactly(text).filter(|&id| id <= ids.last) else {
            return Ok(None);
        };
        let Some(id) = ids.successor(id)? else {
            return Ok(Some(Answer::None));
        };
        let parts = self.parts();
        let label = if parts.id_index.is_built()
            || parts.scans_for_ids.fetch_add(1, Relaxed) >= SCANS_PER_INDEX
        {
            self.look_up_id(id)?
        } else {
            self.components()?;
            self.context().run(|| self.scan_for_id(ids, id))?
        };
        label
            .map(|label| self.name(label).map(Answer::Label))
            .transpose()
    }

    /// A label has its id in its own cell. Other vertices may have it there too, or may have had it once.
    fn scan_for_id(&self, ids: &StoredIds, id: i64) -> Result<Option<u32>> {
        let [_, low_halves] = &ids.halves;
        let count = low_halves.count() as usize;
        let scan = |job: usize| {
            let start = job * FILLED_CELLS;
            let mut cells = vec![0; FILLED_CELLS.min(count - start)];
            low_halves.fill(start, &mut cells)?;
            for (&cell, v) in cells.iter().zip(start as u32..) {
                if cell == id as u32 && self.counts(v)? && self.id_of(v)? == id {
                    return self.label_vertex(v).map(Some);
                }
            }
            Ok(None)
        };
        let jobs = (0..count.div_ceil(FILLED_CELLS)).into_par_iter();
        jobs.find_map_any(|job| scan(job).transpose()).transpose()
    }

    fn look_up_id(&self, id: i64) -> Result<Option<u32>> {
        let (ids, labels) = (self.ids()?, self.id_index()?);
        let mut places = 0..labels.count();
        while !places.is_empty() {
            let middle = places.start.midpoint(places.end);
            let label = labels.get(middle)?;
            match (ids.of_label(label)? as u64).cmp(&(id as u64)) {
                std::cmp::Ordering::Less => places.start = middle + 1,
                std::cmp::Ordering::Equal => return Ok(Some(label)),
                std::cmp::Ordering::Greater => places.end = middle,
            }
        }
        Ok(None)
    }

    /// The labels, in the order of their ids' bits.
    pub(super) fn id_index(&self) -> Result<&PagedColumn> {
        let build = || {
            let work = self.workspace("an index of the ids")?;
            work.phase("sorting ids", || {
                let labels = self
                    .labels_by_id(&work.scratch)?
                    .map(|_, own| Ok(own.vertex))?;
                let [labels] = keep([labels], &self.stored().memory.columns)?;
                Ok(labels)
            })
        };
        self.parts().id_index.get(|| self.context().run(build))
    }

    /// Each component's id and label, in order.
    pub(super) fn labels_by_id(&self, scratch: &Scratch) -> Result<Spool<VertexId>> {
        let components = self.components()?;
        let mut sizes = columns::copy(scratch, components.shown_sizes())?.into_reader();
        let labels = columns::copy(scratch, &components.groups.columns().representative)?
            .filter_map(|_, label| Ok((sizes.take()? > 0 && self.has(label)?).then_some(label)))?;
        sort(
            scratch,
            with_ids(scratch, self.ids()?, labels.clone(), labels)?,
        )
    }
}

impl Export<'_> {
    /// Writes `vertex,id`.
    pub fn write_ids(&self, rows: RowWriter<'_>) -> Result<()> {
        let (snapshot, scratch) = (self.snapshot, &self.work.scratch);
        let items = self.prepare(|order| {
            let labels =
                ResolvedGroups::new(scratch, &snapshot.components()?.groups)?.representatives()?;
            let labels = snapshot.where_present(
                scratch,
                snapshot.without_keys(labels)?,
                snapshot.vertices(),
            )?;
            let labels = order.arrange(labels)?;
            let mut own_labels = labels.clone().into_reader();
            let vertices = (order.vertices()?)
                .filter_map(|_, v| Ok((own_labels.take()? != NONE).then_some(v)))?;
            let labels = labels.filter_map(|_, label| Ok((label != NONE).then_some(label)))?;
            with_ids(scratch, snapshot.ids()?, vertices, labels)
        })?;
        let rows = rows.without_keys(snapshot)?;
        let mut columns = rows.name_columns(&["vertex"]);
        columns.push(ColumnSpec::new("id", ColumnType::Signed));
        let to_row = |own: VertexId| Row {
            vertices: [own.vertex],
            value: own.id as i64,
        };
        rows.write_spool(self.work, columns, items, to_row, |row, out| {
            out.push(&[row.cells[0], Cell::Name(id_name(row.value))]);
        })
    }
}
