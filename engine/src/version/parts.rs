//! One version's files, held open, and each part of its state built from them on demand: the last
//! checkpoint before it, plus the journal's changes since.

use std::collections::BTreeMap;
use std::sync::Arc;

use spinney_base::records::RememberedColumns;
use spinney_base::{Error, Name, Result, StateColumn, error};
use spinney_kernels::biconnectivity::block_cut_forest::{BlockColumns, BlockCutForest};
use spinney_kernels::components::record_counts::RecordCounts;
use spinney_kernels::components::stored::StoredComponents;
use spinney_kernels::primitives::edge_order::NameOrder;
use spinney_kernels::primitives::groups::GroupColumns;
use spinney_kernels::primitives::stored_forest::{ForestColumns, StoredForest};
use spinney_storage::commit::{JOURNAL_START, Journal, JournalRecord};
use spinney_storage::edges::{EdgeEntry, EdgeSet, decode_changes};
use spinney_storage::metadata::{
    FileRef, Generation, Manifest, RestorePoint, Section, VersionFacts, restore_point_at,
};
use spinney_storage::multiset::{
    Copies, KeyHashes, Multiset, RetiredIds, TimeChanges, TimeIndex, decode_counts,
};
use spinney_storage::names::{NameFile, Placement, VertexNames};
use spinney_storage::shard::Shard;
use spinney_storage::state::{Checkpoint, PagedColumn, VertexSet, apply_patch, decode_flips};

use super::origin::{Origin, SharedParts};
use crate::ids::StoredIds;
use crate::rules::Overrules;
use crate::runtime::{Budget, Context, StateMemory, per_vertex};

/// Open files that hold a part as it was at an earlier version.
struct Restored<F> {
    point: RestorePoint,
    files: F,
}

/// The checkpoints of a restore point of the state.
struct StateFiles {
    forest: Checkpoint,
    components: Checkpoint,
    /// `None` unless there are keys.
    records: Option<Checkpoint>,
    /// `None` unless the components have ids.
    ids: Option<Checkpoint>,
    removed: Option<Checkpoint>,
}

/// A version's stored blocks.
pub struct VersionBlocks {
    pub forest: BlockCutForest<PagedColumn>,
    /// The blocks of two vertices that have an extra copy.
    pub doubled_bridges: u32,
    /// The version of the checkpoint that they were restored from.
    pub since: u64,
}

pub struct Version {
    pub number: u64,
    pub facts: VersionFacts,
    pub generation: Generation,
    /// Where its last record starts in the journal.
    pub offset: u64,
    /// The limits for its changes since the checkpoint.
    pub memory: StateMemory,
    /// The store's mirrors, by the number of the shard that each reflects. They are not held open.
    pub mirror_files: BTreeMap<u64, FileRef>,
    /// The store's columns, and the most records that may have one key.
    pub columns: RememberedColumns,
    pub max_group: Option<u32>,
    store_id: u64,
    origin: Origin,
    context: Arc<Context>,
    journal: Journal,
    base_names: Arc<NameFile>,
    added_names: Option<Arc<NameFile>>,
    placement: Option<Checkpoint>,
    state: Restored<StateFiles>,
    edges: Restored<Vec<Arc<Shard>>>,
    blocks: Option<Restored<Checkpoint>>,
    /// `None` in a simple store.
    copies: Option<Restored<Copies>>,
    /// As they were at the restore point of the edges.
    left_out: KeyHashes,
    overrules: Multiset<5>,
    /// `None` unless the components have ids.
    retired: Option<Restored<RetiredIds>>,
}

fn lacks(part: &str, version: u64) -> Error {
    error::inconsistent(format_args!(
        "the store has no {part} for version {version}"
    ))
}

/// What the last record of a version says.
struct LastRecord {
    pub number: u64,
    pub facts: VersionFacts,
    pub offset: u64,
}

impl LastRecord {
    /// `start` is where a record starts that is not later.
    pub fn find(
        journal: &Journal,
        manifest: &Manifest,
        number: u64,
        start: u64,
    ) -> Result<LastRecord> {
        let points =
            [&manifest.state, &manifest.edges].map(|points| restore_point_at(points, number));
        let start = points
            .iter()
            .flatten()
            .fold(start, |start, point| start.max(point.offset));
        let last = journal.records(start, number).last().transpose()?;
        let last = last
            .filter(|record| record.version() == number)
            .ok_or_else(|| lacks("record", number))?;
        Ok(LastRecord {
            number,
            facts: last.facts()?,
            offset: last.offset,
        })
    }
}

impl Version {
    /// Opens every file that the version needs, so that a compaction cannot take them away.
    pub fn open(context: &Arc<Context>, manifest: &Manifest, number: u64) -> Result<Version> {
        let journal = Journal::open(&context.folder, manifest)?;
        let last = LastRecord::find(&journal, manifest, number, JOURNAL_START)?;
        Version::open_files(context, manifest, journal, last)
    }

    fn open_files(
        context: &Arc<Context>,
        manifest: &Manifest,
        journal: Journal,
        last: LastRecord,
    ) -> Result<Version> {
        let folder = &context.folder;
        let origin = Origin::of(manifest, last.number, &last.facts);
        let LastRecord {
            number,
            facts,
            offset,
        } = last;
        let state =
            restore_point_at(&manifest.state, number).ok_or_else(|| lacks("checkpoint", number))?;
        let edges = restore_point_at(&manifest.edges, number)
            .filter(|point| !point.files.is_empty())
            .ok_or_else(|| lacks("shards", number))?;
        let generation = *(manifest.generation_of(number)).ok_or_else(|| lacks("names", number))?;
        let &[forest, components, ref others @ ..] = &state.files[..] else {
            return Err(lacks("forest", number));
        };

        let mut blocks = None;
        if let Some(point) = restore_point_at(&manifest.blocks, number)
            && facts
                .blocks
                .is_some_and(|blocks| blocks.since <= point.version)
            && let Some(&file) = point.files.first()
        {
            blocks = Some(Restored {
                point: point.clone(),
                files: Checkpoint::open(folder, file)?,
            });
        }
        let mut others = others.iter().map(|&file| Checkpoint::open(folder, file));
        let state_files = StateFiles {
            forest: Checkpoint::open(folder, forest)?,
            components: Checkpoint::open(folder, components)?,
            records: facts.keys.and_then(|_| others.next()).transpose()?,
            ids: facts.last_id.and_then(|_| others.next()).transpose()?,
            removed: others.next().transpose()?,
        };
        let multiset = |points: &[RestorePoint], part: &str| -> Result<_> {
            let point = restore_point_at(points, number).ok_or_else(|| lacks(part, number))?;
            Ok(Restored {
                point: point.clone(),
                files: Multiset::open(folder, &point.files)?,
            })
        };
        let copies = (facts.extra_copies).map(|_| multiset(&manifest.copies, "copies"));
        let retired = (facts.last_id).map(|_| multiset(&manifest.retired, "retired ids"));
        let left_out = restore_point_at(&manifest.left_out, number);
        let overrules = restore_point_at(&manifest.overrules, number);
        let layers = edges.files.iter().map(|&file| Shard::open(folder, file));
        let base_names = NameFile::open(folder, generation.names)?;
        if generation.near_edges().below > base_names.count().min(facts.vertices) {
            return Err(lacks("vertices of its small components", number));
        }
        Ok(Version {
            number,
            memory: context.state_memory(facts.vertices),
            context: context.clone(),
            store_id: manifest.lineage.id,
            origin,
            facts,
            offset,
            base_names,
            generation,
            placement: (generation.placement)
                .map(|placement| Checkpoint::open(folder, placement.file))
                .transpose()?,
            added_names: generation
                .added_names
                .map(|file| NameFile::open(folder, file))
                .transpose()?,
            state: Restored {
                point: state.clone(),
                files: state_files,
            },
            edges: Restored {
                point: edges.clone(),
                files: layers.collect::<Result<_>>()?,
            },
            blocks,
            copies: copies.transpose()?,
            retired: retired.transpose()?,
            left_out: KeyHashes::open(folder, left_out.map_or(&[], |point| &point.files))?,
            overrules: Multiset::open(folder, overrules.map_or(&[], |point| &point.files))?,
            columns: manifest.columns.clone(),
            max_group: manifest.max_group,
            mirror_files: manifest.mirrors.clone(),
            journal,
        })
    }

    /// Becomes a version of a later manifest, and opens only the files that differ. Returns the parts that the journal's
    /// records since bring there.
    pub fn move_to(&mut self, manifest: &Manifest, number: u64) -> Result<SharedParts> {
        let journal = Journal::open(&self.context.folder, manifest)?;
        let follows = manifest.journal_id == self.origin.journal_id
            && manifest.lineage.id == self.store_id
            && number >= self.number;
        let start = if follows { self.offset } else { JOURNAL_START };
        let last = LastRecord::find(&journal, manifest, number, start)?;
        let origin = Origin::of(manifest, number, &last.facts);
        let shared = if follows {
            self.origin.shared_with(&origin)
        } else {
            SharedParts::default()
        };
        if follows && origin == self.origin {
            (self.number, self.facts, self.offset) = (number, last.facts, last.offset);
            self.journal = journal;
            self.mirror_files.clone_from(&manifest.mirrors);
            self.columns.clone_from(&manifest.columns);
            return Ok(shared);
        }
        let mut moved = Version::open_files(&self.context, manifest, journal, last)?;
        if shared.state {
            moved.memory = self.memory.clone();
        }
        *self = moved;
        Ok(shared)
    }

    /// What is left of a budget beside the changes that reading this version holds.
    pub fn beside_changes(&self, budget: Budget) -> Budget {
        let blocks = self.blocks.as_ref().map(|blocks| &blocks.point);
        let mut points = [&self.state.point].into_iter().chain(blocks);
        if points.all(|point| point.version == self.number) {
            return budget;
        }
        self.beside_most_changes(budget)
    }

    /// What is left of a budget if its state is changed all over.
    pub fn beside_most_changes(&self, budget: Budget) -> Budget {
        let whole_bytes = u64::from(self.facts.vertices) * per_vertex::LIVE_ALL;
        self.memory.beside_columns(budget, whole_bytes)
    }

    /// The records that bring a restore point's files up to this version.
    pub fn records_after(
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
        for record in self.records_after(point) {
            apply_patch(&mut columns, record?.section(section)?)?;
        }
        Ok(columns)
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

    pub fn names(&self) -> Result<VertexNames> {
        let mut names = self.names_in_files(self.facts.vertices)?;
        if names.count() < self.facts.vertices {
            for record in self.records_after(&self.state.point) {
                self.add_names(&mut names, &record?)?;
            }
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
        for record in self.records_after(&self.state.point) {
            let flips = record?.section(Section::Removed)?;
            decode_flips(flips, self.facts.vertices, |v| removed.flip(v))?;
        }
        Ok(removed)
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
