//! The labels and the ids that one version changed, from its patch to the components.

use spinney_base::parallel::filter_map;
use spinney_base::{NONE, Result};
use spinney_kernels::components::stored::StoredComponents;
use spinney_storage::metadata::Section;
use spinney_storage::multiset::decode_counts;
use spinney_storage::state::{PagedColumn, VertexSet, apply_patch, decode_flips};

use super::member_search::MemberSearch;
use super::steps::Step;
use super::{ABSENT, Change, Subject, label_value};
use crate::ids::StoredIds;
use crate::version::Version;
use crate::version::moves::{AfterBatch, Flow, component_columns, groups_before};

pub struct ComponentSteps {
    components: StoredComponents<PagedColumn>,
    removed: VertexSet,
    /// `None` if the subject is the labels.
    ids: Option<StoredIds>,
    search: MemberSearch,
}

impl ComponentSteps {
    /// Reads a version, unless the subject is ids and it has none.
    pub fn open(version: &Version, subject: Subject) -> Result<Option<ComponentSteps>> {
        let wants_ids = subject == Subject::Ids;
        if wants_ids && version.facts.last_id.is_none() {
            return Ok(None);
        }
        Ok(Some(ComponentSteps {
            components: version.components()?,
            removed: version.removed()?,
            ids: if wants_ids { version.ids()? } else { None },
            search: MemberSearch::default(),
        }))
    }

    pub fn ids(&self) -> Option<&StoredIds> {
        self.ids.as_ref()
    }

    /// Takes a record, and lists its changes unless they are too many.
    pub fn step(&mut self, step: &Step<'_>) -> Result<Option<Vec<Change>>> {
        let Some(patch) = step.fitting(Section::Components)? else {
            return Ok(None);
        };
        component_columns(&mut self.components).for_each(|column| column.remember(usize::MAX));
        apply_patch(self.components.groups.columns_mut().into_array(), patch)?;
        if let Some(records) = &mut self.components.records {
            apply_patch(
                [&mut records.by_group],
                step.record.section(Section::Records)?,
            )?;
        }
        let mut flips = Vec::new();
        decode_flips(
            step.record.section(Section::Removed)?,
            step.facts.vertices,
            |v| {
                flips.push(v);
                self.removed.flip(v)
            },
        )?;
        let graph = AfterBatch {
            components: &self.components,
            names: step.names,
            removed: &self.removed,
            flips: &flips,
        };
        let Some(moves) = graph.moves()? else {
            return Ok(None);
        };

        let of_vertices = moves.vertices.iter().map(|moved| moved.flow);
        let flows = Vec::from_iter(of_vertices.chain(moves.remainders.iter().map(|it| it.flow)));
        let before = values(self.ids.as_ref(), &flows, |flow| flow.before)?;
        if let Some(ids) = &mut self.ids {
            take_ids(ids, step)?;
        }
        let after = values(self.ids.as_ref(), &flows, |flow| flow.after)?;
        let mut values = before.into_iter().zip(after).map(<[i64; 2]>::from);
        let differ = |[before, after]: [i64; 2]| before != after;

        let moved = moves.vertices.iter().zip(values.by_ref());
        let moved = moved.filter(|&(_, values)| differ(values));
        let mut changes =
            Vec::from_iter(moved.map(|(it, values)| Change::of_vertex(it.vertex, values)));
        let remainders = moves.remainders.iter().zip(values);
        let (groups, values): (Vec<u32>, Vec<[i64; 2]>) = remainders
            .filter_map(|(remainder, values)| differ(values).then_some((remainder.group, values)))
            .unzip();
        let before = groups_before(&self.components.groups)?;
        let Some(members) = self.search.members(step, &before, &groups)? else {
            return Ok(None);
        };
        changes.extend(filter_map(&members, |member| {
            let v = member.vertex;
            let is_listed = moves
                .vertices
                .binary_search_by_key(&v, |it| it.vertex)
                .is_ok();
            let has_row = !is_listed && !graph.is_key(v)?;
            Ok(has_row.then(|| Change::of_vertex(v, values[member.place as usize])))
        })?);
        Ok(Some(changes))
    }
}

/// One label of each flow, or with `ids` the id under it.
fn values(ids: Option<&StoredIds>, flows: &[Flow], label_of: fn(Flow) -> u32) -> Result<Vec<i64>> {
    filter_map(flows, |flow| {
        Ok(Some(match (label_of(flow), ids) {
            (NONE, _) => ABSENT,
            (label, None) => label_value(label),
            (label, Some(ids)) => ids.of_label(label)?,
        }))
    })
}

fn take_ids(ids: &mut StoredIds, step: &Step<'_>) -> Result<()> {
    apply_patch(&mut ids.halves, step.record.section(Section::Ids)?)?;
    let mut leads = Vec::new();
    decode_counts(step.record.section(Section::Retired)?, &mut leads)?;
    ids.last = step.facts.last_id.unwrap_or(ids.last);
    ids.retired.add(leads)
}
