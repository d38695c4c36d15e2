//! Stored components, which merge and split as the forest changes.
//!
//! They are [`StoredGroups`] whose representatives are their labels, and the two counts of the summary.

use bytemuck::{Pod, Zeroable};
use hashbrown::HashMap;
use rayon::prelude::*;
use spinney_base::{Array, ComponentCounts, NONE, Result, StateColumn};

use super::labels;
use super::largest::{LargestSize, SizeChange};
use super::record_counts::RecordCounts;
use crate::primitives::edge_order::{NameOrder, NameRanks};
use crate::primitives::groups;
use crate::primitives::groups::{GroupColumns, StoredGroups};
use crate::primitives::union_find::UnionFind;

/// Components in the form in which they are stored.
pub struct LabelledComponents {
    /// A group for each component.
    pub columns: GroupColumns<Array<u32>>,
    /// Their counts.
    pub counts: ComponentCounts,
}

impl LabelledComponents {
    /// The components in `sets`, which began as singletons.
    pub fn of(sets: &UnionFind, ranks: NameRanks<'_>) -> Self {
        let label = labels::labels(sets, ranks);
        let size = groups::sizes(&label);
        LabelledComponents {
            columns: groups::columns(label, &size, |label| label),
            counts: ComponentCounts::of(&size),
        }
    }
}

/// The state of Boyer and Moore's majority vote for a group.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vote {
    group: u32,
    lead: u32,
}

/// For each label, the old group that most of its vertices were in, if one has a majority.
fn majority_groups(label: &[u32], old_group: &[u32]) -> Array<Vote> {
    let mut votes = Array::<Vote>::zeroed(label.len());
    for (&label, &group) in label.iter().zip(old_group) {
        let vote = &mut votes[label as usize];
        vote.group = if vote.lead == 0 { group } else { vote.group };
        vote.lead = if vote.group == group {
            vote.lead + 1
        } else {
            vote.lead - 1
        };
    }
    votes
}

/// Components that follow a changing forest.
pub struct StoredComponents<C> {
    /// The partition.
    pub groups: StoredGroups<C>,
    /// In a graph with keys, the records in each group. They are lost when a partition is adopted.
    pub records: Option<RecordCounts<C>>,
    count: u32,
    largest: LargestSize,
}

impl<C: StateColumn> StoredComponents<C> {
    /// Wraps the parts of [`LabelledComponents`].
    pub fn new(columns: GroupColumns<C>, counts: ComponentCounts) -> Self {
        StoredComponents {
            groups: StoredGroups::new(columns),
            records: None,
            count: counts.count,
            largest: LargestSize::new(counts.largest),
        }
    }

    /// Takes the counts that go with patches to its columns.
    pub fn set_counts(&mut self, counts: ComponentCounts) {
        self.count = counts.count;
        self.largest = LargestSize::new(counts.largest);
    }

    /// The counts, in which keys are vertices like any other.
    pub fn counts(&self) -> ComponentCounts {
        ComponentCounts {
            count: self.count,
            largest: self.largest.get(),
        }
    }

    /// Each group's size as users count it, which leaves keys out.
    pub fn shown_sizes(&self) -> &C {
        match &self.records {
            Some(records) => &records.by_group,
            None => &self.groups.columns().size,
        }
    }

    /// Starts loading what is stored of some components.
    pub(crate) fn prefetch_all(&self, components: &[u32]) {
        self.groups.prefetch_groups(components);
        if let Some(records) = &self.records {
            records.by_group.prefetch_all(components);
        }
    }

    /// Starts loading what it takes to merge some pairs of components.
    pub(crate) fn prefetch_merges(&self, pairs: &[[u32; 2]], names: &impl NameOrder) -> Result<()> {
        self.prefetch_all(pairs.as_flattened());
        let (mut by_place, mut by_name) = (Vec::new(), Vec::new());
        for &[a, b] in pairs {
            let groups = &self.groups;
            let labels = [groups.representative(a)?, groups.representative(b)?];
            if labels.iter().all(|&label| label < names.sorted()) {
                by_place.extend(labels);
            } else {
                by_name.extend(labels);
            }
        }
        names.prefetch_places(&by_place);
        names.prefetch_names(&by_name)
    }

    /// Updates the counts, given the sizes of the components that are gone and of those that were made.
    fn note(&mut self, gone: &[u32], made: &[u32]) -> Result<()> {
        self.count = (self.count + made.len() as u32).saturating_sub(gone.len() as u32);
        self.largest.update(
            SizeChange { gone, made },
            &self.groups.columns().size,
            self.groups.vertex_count(),
        )
    }

    /// Adds a vertex as a component of its own.
    pub fn add_vertex(&mut self, is_key: bool) -> Result<()> {
        let group = self.groups.add_group(1, self.groups.vertex_count())?;
        self.groups.add_vertex(group)?;
        if let Some(records) = &mut self.records {
            records.add_vertex(is_key, self.groups.vertex_count())?;
        }
        self.note(&[], &[1])
    }

    /// Becomes the partition with these labels. Each new component takes the group that most of its
    /// vertices were in, if that is free, so that few cells change.
    pub(crate) fn adopt(&mut self, label: &[u32]) -> Result<()> {
        let old = self.groups.to_arrays()?;
        let size = groups::sizes(label);
        let mut votes = majority_groups(label, &old.group);

        // The largest components choose first.
        let mut labels = Array::filter_map(label.len(), |v| (size[v] > 0).then_some(v as u32));
        labels.par_sort_unstable_by_key(|&label| (!size[label as usize], label));
        // An old group's size, or 0 once it is taken.
        let mut untaken = old.size;
        for &label in labels.iter() {
            let vote = &mut votes[label as usize];
            let new_size = size[label as usize];
            let old_size = untaken
                .get_mut(vote.group as usize)
                .map_or(0, std::mem::take);
            if old_size == 0 {
                vote.group = self.groups.add_group(new_size, label)?;
            } else {
                self.groups
                    .resize(vote.group, i64::from(new_size) - i64::from(old_size))?;
                self.groups.set_representative(vote.group, label)?;
            }
        }
        for (&old_size, group) in untaken.iter().zip(0..) {
            if old_size > 0 {
                self.groups.resize(group, -i64::from(old_size))?;
            }
        }

        let group_of = |v: usize| votes[label[v] as usize].group;
        let moved = Array::filter_map(label.len(), |v| {
            (old.group[v] != group_of(v)).then_some(v as u32)
        });
        for &v in moved.iter() {
            self.groups.assign(v, group_of(v as usize))?;
        }
        let counts = ComponentCounts::of(&size);
        self.count = counts.count;
        self.largest = LargestSize::new(counts.largest);
        self.records = None;
        Ok(())
    }

    /// Merges two components.
    pub(crate) fn merge(&mut self, a: u32, b: u32, names: &impl NameOrder) -> Result<()> {
        let size_a = self.groups.size(a)?;
        let size_b = self.groups.size(b)?;
        let label = names.smaller(
            self.groups.representative(a)?,
            self.groups.representative(b)?,
        )?;
        let kept = self.groups.merge(a, b)?;
        self.groups.set_representative(kept, label)?;
        if let Some(records) = &mut self.records {
            let gone = if kept == a { b } else { a };
            records.merge(kept, gone, self.groups.vertex_count())?;
        }
        self.note(&[size_a, size_b], &[size_a + size_b])
    }

    /// Moves some of a component's vertices to a new one. Its own label may need [`Self::relabel`].
    pub(crate) fn split(
        &mut self,
        from: u32,
        vertices: &[u32],
        names: &impl NameOrder,
    ) -> Result<()> {
        let size = vertices.len() as u32;
        let group = self
            .groups
            .add_group(size, labels::smallest(vertices, names)?)?;
        for &v in vertices {
            self.groups.assign(v, group)?;
        }
        let left = self.groups.resize(from, -i64::from(size))?;
        debug_assert!(left > 0, "a split leaves some of the component");
        if let Some(records) = &mut self.records {
            records.split(from, vertices, names, self.groups.vertex_count())?;
        }
        self.note(&[left.wrapping_add(size)], &[left, size])
    }

    /// Finds new labels for components whose label left them, by a scan in name order from each old
    /// label until it has met the component again. Vertices outside that order are all compared.
    pub(crate) fn relabel(&mut self, components: &[u32], names: &impl NameOrder) -> Result<()> {
        if components.is_empty() {
            return Ok(());
        }
        let mut starts = Vec::new();
        for &group in components {
            let old = self.groups.representative(group)?;
            let is_listed = old < names.sorted();
            starts.push((if is_listed { names.place(old)? } else { 0 }, group));
        }
        starts.sort_unstable();
        let mut best: HashMap<u32, u32> = components.iter().map(|&group| (group, NONE)).collect();
        let mut place = 0;
        for (start, group) in starts {
            place = place.max(start);
            while place < names.sorted() && best[&group] == NONE {
                let v = names.at_place(place)?;
                if let Some(label @ &mut NONE) = best.get_mut(&self.groups.of(v)?) {
                    *label = v;
                }
                place += 1;
            }
        }
        for v in names.sorted()..self.groups.vertex_count() {
            match best.get_mut(&self.groups.of(v)?) {
                Some(label @ &mut NONE) => *label = v,
                Some(label) => *label = names.smaller(*label, v)?,
                None => {}
            }
        }
        for (group, label) in best {
            self.groups.set_representative(group, label)?;
        }
        Ok(())
    }
}
