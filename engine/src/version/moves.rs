//! Where one batch took the vertices: from which component to which. The writer gives ids by it, and readers list
//! changes by it.
//!
//! The stored components name a group for each vertex, and a merge links one group to another. So a batch moves a
//! vertex in one of two ways: it writes the vertex's own cell, or it links or relabels the vertex's group. Both show in
//! the cells that were written, so the work follows the batch and not the graph.

use hashbrown::HashMap;
use spinney_base::parallel::filter_map;
use spinney_base::{NONE, Result, StateColumn, error};
use spinney_kernels::components::stored::StoredComponents;
use spinney_kernels::primitives::groups::{GroupColumns, StoredGroups};
use spinney_storage::names::VertexNames;
use spinney_storage::scratch::Scratch;
use spinney_storage::state::{ColumnBefore, PagedColumn, VertexSet};

use crate::external::ResolvedGroups;

/// The columns of some components, with that of their records.
pub fn component_columns(
    components: &mut StoredComponents<PagedColumn>,
) -> impl Iterator<Item = &mut PagedColumn> {
    let records = components.records.as_mut().map(|it| &mut it.by_group);
    (components.groups.columns_mut().into_array().into_iter()).chain(records)
}

/// Some groups as they were when their columns were told to remember.
pub fn groups_before(groups: &StoredGroups<PagedColumn>) -> Result<StoredGroups<ColumnBefore<'_>>> {
    let now = groups.columns();
    Ok(StoredGroups::new(GroupColumns {
        member: column_before(&now.member)?,
        link: column_before(&now.link)?,
        size: column_before(&now.size)?,
        representative: column_before(&now.representative)?,
    }))
}

/// A column as it was when it was told to remember.
pub fn column_before(column: &PagedColumn) -> Result<ColumnBefore<'_>> {
    (column.before()).ok_or_else(|| error::inconsistent("the state before a batch is lost"))
}

/// The old groups whose link, size or representative was written, unless those were too many to list.
pub fn written_groups(before: &StoredGroups<ColumnBefore<'_>>) -> Option<Vec<u32>> {
    let columns = before.columns();
    let written = (columns.link.written()?.chain(columns.size.written()?))
        .chain(columns.representative.written()?);
    Some(written.collect())
}

/// So many vertices, whose component had one label before and has another after, or the same. A label is [`NONE`] in
/// a version that lacks the vertices.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Flow {
    pub before: u32,
    pub after: u32,
    pub vertices: u32,
}

/// A vertex that came, went, or was given another group.
#[derive(Clone, Copy)]
pub struct MovedVertex {
    pub vertex: u32,
    /// Its group before, or [`NONE`].
    group: u32,
    pub flow: Flow,
}

/// The members of an old group that are no [`MovedVertex`]. They are still together.
#[derive(Clone, Copy)]
pub struct Remainder {
    pub group: u32,
    pub flow: Flow,
}

/// All the vertices of the components that a batch touched. Keys are left out.
pub struct Moves {
    /// In order.
    pub vertices: Vec<MovedVertex>,
    pub remainders: Vec<Remainder>,
}

/// A graph just after a batch, whose components remember what they were before it.
#[derive(Clone, Copy)]
pub struct AfterBatch<'a> {
    pub components: &'a StoredComponents<PagedColumn>,
    pub names: &'a VertexNames,
    pub removed: &'a VertexSet,
    /// In order, the vertices that the batch removed or brought back.
    pub flips: &'a [u32],
}

impl AfterBatch<'_> {
    pub fn is_key(&self, v: u32) -> Result<bool> {
        Ok(self.components.records.is_some() && self.names.is_key(v)?)
    }

    /// Whether a vertex was there before, when there were so many indexes, and whether it is there after.
    fn presence(&self, v: u32, count_before: u32) -> Result<[bool; 2]> {
        let is_removed = self.removed.contains(v)?;
        let was_removed = is_removed != self.flips.binary_search(&v).is_ok();
        Ok([v < count_before && !was_removed, !is_removed])
    }

    /// The moves, unless the batch wrote too many cells to list, or replaced columns.
    pub fn moves(&self) -> Result<Option<Moves>> {
        let before = groups_before(&self.components.groups)?;
        let (Some(written), Some(mut touched), Some(sizes)) = (
            before.columns().member.written(),
            written_groups(&before),
            self.components.shown_sizes().before(),
        ) else {
            return Ok(None);
        };
        let added = before.vertex_count()..self.components.groups.vertex_count();
        let mut candidates = Vec::from_iter(written.chain(added).chain(self.flips.iter().copied()));
        candidates.sort_unstable();
        candidates.dedup();
        let vertices = filter_map(&candidates, |v| self.moved_vertex(&before, v))?;

        let mut left: HashMap<u32, u32> = HashMap::new();
        for moved in vertices.iter().filter(|moved| moved.group != NONE) {
            *left.entry(moved.group).or_default() += 1;
        }
        touched.extend(left.keys());
        touched.sort_unstable();
        touched.dedup();
        let remainders = filter_map(&touched, |group| {
            let remaining = (sizes.get(group)?).saturating_sub(*left.get(&group).unwrap_or(&0));
            self.remainder(&before, group, remaining)
        })?;
        Ok(Some(Moves {
            vertices,
            remainders,
        }))
    }

    fn moved_vertex(
        &self,
        before: &StoredGroups<ColumnBefore<'_>>,
        vertex: u32,
    ) -> Result<Option<MovedVertex>> {
        let [was_there, is_there] = self.presence(vertex, before.vertex_count())?;
        if !(was_there || is_there) || self.is_key(vertex)? {
            return Ok(None);
        }
        let mut moved = MovedVertex {
            vertex,
            group: NONE,
            flow: Flow {
                before: NONE,
                after: NONE,
                vertices: 1,
            },
        };
        if was_there {
            moved.group = before.of(vertex)?;
            moved.flow.before = before.representative(moved.group)?;
        }
        if is_there {
            let groups = &self.components.groups;
            moved.flow.after = groups.representative(groups.of(vertex)?)?;
        }
        Ok(Some(moved))
    }

    fn remainder(
        &self,
        before: &StoredGroups<ColumnBefore<'_>>,
        group: u32,
        vertices: u32,
    ) -> Result<Option<Remainder>> {
        if vertices == 0 {
            return Ok(None);
        }
        let groups = &self.components.groups;
        let flow = Flow {
            before: before.representative(group)?,
            after: groups.representative(groups.resolve(group)?)?,
            vertices,
        };
        // A removed vertex is a group of its own.
        let [was_there, _] = self.presence(flow.before, before.vertex_count())?;
        Ok(was_there.then_some(Remainder { group, flow }))
    }

    /// The flows out of and into the components that the batch touched. A pair of labels may have several.
    pub fn flows(&self, scratch: impl FnOnce() -> Scratch) -> Result<Vec<Flow>> {
        let Some(moves) = self.moves()? else {
            return self.flows_by_scan(&scratch());
        };
        let of_vertices = moves.vertices.iter().map(|moved| moved.flow);
        Ok(Vec::from_iter(
            of_vertices.chain(moves.remainders.iter().map(|rest| rest.flow)),
        ))
    }

    /// Compares the two labels of every vertex. The pairs that differ are no more than the batch's changes.
    fn flows_by_scan(&self, scratch: &Scratch) -> Result<Vec<Flow>> {
        let groups = &self.components.groups;
        let before = groups_before(groups)?;
        let old_labels = ResolvedGroups::new(scratch, &before)?.representatives()?;
        let mut old_labels = old_labels.into_reader();
        let mut flips = self.flips.iter().peekable();
        let mut counts: HashMap<[u32; 2], u32> = HashMap::new();
        let new_labels = ResolvedGroups::new(scratch, groups)?.representatives()?;
        new_labels.for_each(|v, new| {
            let v = v as u32;
            let old = match old_labels.remaining() {
                0 => NONE,
                _ => old_labels.take()?,
            };
            if (flips.next_if_eq(&&v).is_some() || old != new) && !self.is_key(v)? {
                let [was_there, is_there] = self.presence(v, before.vertex_count())?;
                let labels = [(was_there, old), (is_there, new)];
                let labels = labels.map(|(is_there, label)| if is_there { label } else { NONE });
                *counts.entry(labels).or_default() += 1;
            }
            Ok(())
        })?;

        // The rest of each of those components has kept its label.
        let mut arrived: HashMap<u32, u32> = HashMap::new();
        for (&[old, new], &vertices) in &counts {
            arrived.entry(old).or_default();
            *arrived.entry(new).or_default() += vertices;
        }
        arrived.remove(&NONE);
        for (label, arrived) in arrived {
            let group = groups.of(label)?;
            if groups.representative(group)? == label && !self.removed.contains(label)? {
                let size = self.components.shown_sizes().get(group)?;
                counts.insert([label, label], size.saturating_sub(arrived));
            }
        }
        let flow = |([before, after], vertices): ([u32; 2], u32)| Flow {
            before,
            after,
            vertices,
        };
        let flows = counts.into_iter().map(flow);
        Ok(flows.filter(|flow| flow.vertices > 0).collect())
    }
}
