//! Opens the files that one version is read from, and holds them open. [`super::parts`] builds its state from them.

use std::collections::BTreeMap;
use std::sync::Arc;

use spinney_base::records::RememberedColumns;
use spinney_base::{Error, Result, error};
use spinney_storage::commit::{JOURNAL_START, Journal};
use spinney_storage::metadata::{
    FileRef, Generation, Manifest, RestorePoint, VersionFacts, restore_point_at,
};
use spinney_storage::multiset::{Copies, KeyHashes, Multiset, RetiredIds};
use spinney_storage::names::NameFile;
use spinney_storage::shard::Shard;
use spinney_storage::state::Checkpoint;

use super::origin::{Origin, SharedParts};
use crate::runtime::{Context, StateMemory};

/// Open files that hold a part as it was at an earlier version.
pub(super) struct Restored<F> {
    pub point: RestorePoint,
    pub files: F,
}

/// The checkpoints of a restore point of the state.
pub(super) struct StateFiles {
    pub forest: Checkpoint,
    pub components: Checkpoint,
    /// `None` unless there are keys.
    pub records: Option<Checkpoint>,
    /// `None` unless the components have ids.
    pub ids: Option<Checkpoint>,
    pub removed: Option<Checkpoint>,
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
    pub(super) context: Arc<Context>,
    pub(super) journal: Journal,
    pub(super) base_names: Arc<NameFile>,
    pub(super) added_names: Option<Arc<NameFile>>,
    pub(super) placement: Option<Checkpoint>,
    pub(super) state: Restored<StateFiles>,
    pub(super) edges: Restored<Vec<Arc<Shard>>>,
    pub(super) blocks: Option<Restored<Checkpoint>>,
    /// `None` in a simple store.
    pub(super) copies: Option<Restored<Copies>>,
    /// As they were at the restore point of the edges.
    pub(super) left_out: KeyHashes,
    pub(super) overrules: Multiset<5>,
    /// `None` unless the components have ids.
    pub(super) retired: Option<Restored<RetiredIds>>,
}

pub(super) fn lacks(part: &str, version: u64) -> Error {
    error::inconsistent(format_args!(
        "the store has no {part} for version {version}"
    ))
}

/// What the last record of a version says.
struct LastRecord {
    number: u64,
    facts: VersionFacts,
    offset: u64,
}

impl LastRecord {
    /// Scans the journal for it. `start` is the offset of any record up to that one, and may shorten the scan.
    fn find(journal: &Journal, manifest: &Manifest, number: u64, start: u64) -> Result<LastRecord> {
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
        if let Some(point) = &origin.blocks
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

    /// Becomes a version of a later manifest, and keeps its files open if that is read from the same ones. Returns which
    /// of the parts that were built for the old version can be brought to the new one by the journal's records.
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
}
