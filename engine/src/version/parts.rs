//! Each part of a version's state, built on demand: the last checkpoint before it, plus the journal's changes since.

use spinney_base::{Name, Result, StateColumn, error};
use spinney_kernels::biconnectivity::block_cut_forest::{BlockColumns, BlockCutForest};
use spinney_kernels::components::record_counts::RecordCounts;
use spinney_kernels::components::stored::StoredComponents;
use spinney_kernels::primitives::edge_order::NameOrder;
use spinney_kernels::primitives::groups::GroupColumns;
use spinney_kernels::primitives::stored_forest::{ForestColumns, StoredForest};
use spinney_storage::commit::JournalRecord;
use spinney_storage::edges::{EdgeEntry, EdgeSet, decode_changes};
use spinney_storage::metadata::{Manifest, RestorePoint, Section};
use spinney_storage::multiset::{
    Copies, KeyHashes, Multiset, RetiredIds, TimeChanges, TimeIndex, decode_counts,
};
use spinney_storage::names::{Placement, VertexNames};
use spinney_storage::state::{Checkpoint, PagedColumn, VertexSet, apply_patch, decode_flips};

use super::files::{Restored, Version, lacks};
use crate::ids::StoredIds;
use crate::rules::Overrules;
use crate::runtime::{MemoryPool, claims, per_vertex};

/// A version's stored blocks.
pub struct VersionBlocks {
    pub forest: BlockCutForest<PagedColumn>,
    /// The blocks of two vertices that have an extra copy.
    pub doubled_bridges: u32,
    /// The version of the checkpoint that they were restored from.
    pub since: u64,
}

impl Version {
    /// Reserves, for a whole job, the changes that reading this version holds.
    pub fn reserve_changes(&self, memory: &MemoryPool) {
        let blocks = self.blocks.as_ref().map(|blocks| &blocks.point);
        let mut points = [&self.state.point].into_iter().chain(blocks);
        if points.any(|point| point.version != self.number) {
            self.reserve_most_changes(memory);
        }
    }

    /// Reserves, for a whole job, what its state holds if it is changed all over.
    pub fn reserve_most_changes(&self, memory: &MemoryPool) {
        let columns = memory.reserve(claims::STATE_COLUMNS);
        let whole_bytes = u64::from(self.facts.vertices) * per_vertex::LIVE_ALL;
        self.memory.cover_columns(&columns, whole_bytes);
        columns.keep();
    }

    /// The records that bring a restore point's files up to this version.
    fn records_after(
        &self,
        point: &RestorePoint,
    ) -> impl Iterator<Item = Result<JournalRecord<'_>>> {
        let restored = point.version;
        self.journal
            .records(point.offset, self.number)
            .filter(move |record| {
                !record
                    .as_ref()
                    .is_ok_and(|record| record.version() <= restored)
            })
    }

    /// A checkpoint's columns, with the patches since.
    fn patched<const N: usize>(
        &self,
        point: &RestorePoint,
        checkpoint: &Checkpoint,
        section: Section,
    ) -> Result<[PagedColumn; N]> {
        let mut columns: [PagedColumn; N] = checkpoint.limited_columns(&self.memory.columns)?;
        self.add_patches(point, columns.each_mut(), section)?;
        Ok(columns)
    }

    /// Brings columns from a restore point to this version.
    pub fn add_patches<const N: usize>(
        &self,
        point: &RestorePoint,
        mut columns: [&mut PagedColumn; N],
        section: Section,
    ) -> Result<()> {
        for record in self.records_after(point) {
            apply_patch(
                columns.iter_mut().map(|column| &mut **column),
                record?.section(section)?,
            )?;
        }
        Ok(())
    }

    /// [`Version::patched`] for columns of which the first has a cell for each vertex.
    fn columns<const N: usize>(
        &self,
        point: &RestorePoint,
        checkpoint: &Checkpoint,
        section: Section,
    ) -> Result<[PagedColumn; N]> {
        let columns: [PagedColumn; N] = self.patched(point, checkpoint, section)?;
        self.require_vertices(columns[0].count())?;
        Ok(columns)
    }

    fn require_vertices(&self, count: u32) -> Result<()> {
        let wanted = self.facts.vertices;
        if count == wanted {
            return Ok(());
        }
        Err(error::inconsistent(format_args!(
            "a part of version {} has {count} vertices, not {wanted}",
            self.number
        )))
    }

    /// The names of so many vertices of its generation, or as many of those as are in files.
    pub fn names_in_files(&self, vertices: u32) -> Result<VertexNames> {
        let mut names =
            VertexNames::new(self.base_names.clone(), self.added_names.clone(), vertices);
        if let Some(file) = &self.placement {
            names.place(Placement::open(file, names.sorted())?);
        }
        Ok(names)
    }

    /// Adds the names that a record has, within the limit for its changes.
    pub fn add_names(&self, names: &mut VertexNames, record: &JournalRecord<'_>) -> Result<()> {
        names.apply_section(
            record.section(Section::Names)?,
            &self.context.folder,
            &self.memory.columns.scratch,
            self.memory.name_bytes,
        )
    }

    /// Brings names from a restore point to this version.
    pub fn add_later_names(&self, point: &RestorePoint, names: &mut VertexNames) -> Result<()> {
        (self.records_after(point)).try_for_each(|record| self.add_names(names, &record?))
    }

    pub fn names(&self) -> Result<VertexNames> {
        let mut names = self.names_in_files(self.facts.vertices)?;
        if names.count() < self.facts.vertices {
            self.add_later_names(&self.state.point, &mut names)?;
        }
        self.require_vertices(names.count())?;
        Ok(names)
    }

    pub fn forest(&self) -> Result<StoredForest<PagedColumn>> {
        let columns = self.columns(&self.state.point, &self.state.files.forest, Section::Forest)?;
        Ok(StoredForest::new(
            ForestColumns::from_array(columns),
            self.facts.weighting.weighted(),
        ))
    }

    pub fn components(&self) -> Result<StoredComponents<PagedColumn>> {
        let columns = self.columns(
            &self.state.point,
            &self.state.files.components,
            Section::Components,
        )?;
        let columns = GroupColumns::from_array(columns);
        let mut components = StoredComponents::new(columns, self.facts.components);
        if let Some(keys) = self.facts.keys {
            let checkpoint = self.state.files.records.as_ref();
            let checkpoint = checkpoint.ok_or_else(|| lacks("counts of records", self.number))?;
            let [by_group] = self.patched(&self.state.point, checkpoint, Section::Records)?;
            components.records = Some(RecordCounts::new(by_group, keys.most_records));
        }
        Ok(components)
    }

    /// Its components' ids, if they have any.
    pub fn ids(&self) -> Result<Option<StoredIds>> {
        let Some(last) = self.facts.last_id else {
            return Ok(None);
        };
        let checkpoint =
            (self.state.files.ids.as_ref()).ok_or_else(|| lacks("ids", self.number))?;
        Ok(Some(StoredIds {
            halves: self.columns(&self.state.point, checkpoint, Section::Ids)?,
            last,
            retired: self.retired_ids()?,
        }))
    }

    pub fn retired_ids(&self) -> Result<RetiredIds> {
        let retired = (self.retired.as_ref()).ok_or_else(|| lacks("retired ids", self.number))?;
        self.with_changes(&retired.point, &retired.files, Section::Retired)
    }

    /// The blocks, if they are stored.
    pub fn blocks(&self) -> Result<Option<VersionBlocks>> {
        let (Some(restored), Some(stored)) = (&self.blocks, self.facts.blocks) else {
            return Ok(None);
        };
        let columns = self.columns(&restored.point, &restored.files, Section::Blocks)?;
        Ok(Some(VersionBlocks {
            forest: BlockCutForest::new(BlockColumns::from_array(columns), stored.counts),
            doubled_bridges: stored.doubled_bridges,
            since: restored.point.version,
        }))
    }

    /// The vertices that have an index and are not in this version.
    pub fn removed(&self) -> Result<VertexSet> {
        let stored = self.state.files.removed.as_ref().map(VertexSet::open);
        let mut removed = stored.transpose()?.unwrap_or_default();
        self.add_removals(&self.state.point, &mut removed)?;
        Ok(removed)
    }

    /// Brings the set of removed vertices from a restore point to this version.
    pub fn add_removals(&self, point: &RestorePoint, removed: &mut VertexSet) -> Result<()> {
        for record in self.records_after(point) {
            let flips = record?.section(Section::Removed)?;
            decode_flips(flips, self.facts.vertices, |v| removed.flip(v))?;
        }
        Ok(())
    }

    /// The extra copies of its edges, if the store is parallel. Their costs are in its weighting, since
    /// a change of weighting makes a restore point.
    pub fn copies(&self) -> Result<Option<Copies>> {
        let current = |restored: &Restored<Copies>| {
            self.with_changes(&restored.point, &restored.files, Section::Copies)
        };
        self.copies.as_ref().map(current).transpose()
    }

    /// The keys that too many records have had.
    pub fn left_out(&self) -> Result<KeyHashes> {
        self.with_changes(&self.edges.point, &self.left_out, Section::LeftOut)
    }

    /// Its rules, and the edges that they hold back.
    pub fn overrules(&self) -> Result<Overrules> {
        let tuples = self.with_changes(&self.edges.point, &self.overrules, Section::Overrules)?;
        Ok(Overrules { tuples })
    }

    /// A multiset as it was at a restore point, with the changes since.
    fn with_changes<const N: usize>(
        &self,
        point: &RestorePoint,
        restored: &Multiset<N>,
        section: Section,
    ) -> Result<Multiset<N>> {
        let mut set = restored.clone();
        self.add_changes(point, &mut set, section)?;
        Ok(set)
    }

    /// Brings a multiset from a restore point to this version.
    pub fn add_changes<const N: usize>(
        &self,
        point: &RestorePoint,
        set: &mut Multiset<N>,
        section: Section,
    ) -> Result<()> {
        let mut changes = Vec::new();
        for record in self.records_after(point) {
            decode_counts(record?.section(section)?, &mut changes)?;
        }
        set.add(changes)
    }

    /// The time index, which only the newest version of a manifest has.
    pub fn times(&self, manifest: &Manifest) -> Result<TimeIndex> {
        debug_assert_eq!(self.number, manifest.newest);
        let mut times = TimeIndex::open(&self.context.folder, &manifest.times)?;
        if self.facts.clock.is_some() {
            for record in self.records_after(&self.edges.point) {
                times.apply(&TimeChanges::decode(record?.section(Section::Times)?)?)?;
            }
        }
        Ok(times)
    }

    /// Whether its files of names also hold some that later versions added.
    pub fn has_later_names(&self) -> bool {
        let added = self.added_names.as_ref().map_or(0, |added| added.count());
        self.base_names.count() + added > self.facts.vertices
    }

    /// The changes to its edges since a restore point, from old to new.
    pub fn edge_changes(&self, point: &RestorePoint) -> Result<Vec<EdgeEntry>> {
        let weighting = self.facts.weighting;
        let mut changes = Vec::new();
        for record in self.records_after(point) {
            let record = record?;
            let written_as = record.facts()?.weighting;
            decode_changes(
                record.section(Section::Edges)?,
                written_as,
                weighting,
                &mut changes,
            )?;
        }
        Ok(changes)
    }

    pub fn edges(&self) -> Result<EdgeSet> {
        Ok(EdgeSet {
            weighting: self.facts.weighting,
            vertices: self.facts.vertices,
            layers: self.edges.files.clone(),
            recent: self.edge_changes(&self.edges.point)?.into(),
            near: self.generation.near_edges(),
        })
    }
}

/// Stored names, as kernels see them.
pub struct StoredNameOrder<'a>(pub &'a VertexNames);

impl NameOrder for StoredNameOrder<'_> {
    fn sorted(&self) -> u32 {
        self.0.sorted()
    }

    #[inline]
    fn place(&self, v: u32) -> Result<u32> {
        self.0.entry(v)
    }

    #[inline]
    fn at_place(&self, place: u32) -> Result<u32> {
        self.0.vertex(place)
    }

    fn prefetch_places(&self, vertices: &[u32]) {
        self.0.prefetch_entries(vertices);
    }

    fn prefetch_names(&self, vertices: &[u32]) -> Result<()> {
        self.0.prefetch_names(vertices)
    }

    fn is_key(&self, v: u32) -> Result<bool> {
        self.0.is_key(v)
    }

    fn name(&self, v: u32) -> Result<Name<'_>> {
        self.0.name(v)
    }
}
