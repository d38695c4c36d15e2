//! The manifest: the one file that is replaced, and all that a reader needs to find any version.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use spinney_base::records::RememberedColumns;

use super::file_ref::{FileRef, JOURNAL_EXTENSION, file_name};
use super::generation::Generation;
use super::lineage::Lineage;
use super::receipt::IssuedReceipts;

/// The files that hold one part of the store (its edges, its state or its blocks) as it was at a
/// version. A later version is restored from them and the journal's records since.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RestorePoint {
    /// The version.
    pub version: u64,
    /// Where that version's record starts in the journal.
    pub offset: u64,
    /// The files.
    pub files: Vec<FileRef>,
}

/// The last of some restore points, in version order, that is not after `version`.
pub fn restore_point_at(points: &[RestorePoint], version: u64) -> Option<&RestorePoint> {
    let count = points.partition_point(|point| point.version <= version);
    points[..count].last()
}

/// One run of the time index: the same entries in two orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeRun {
    /// In order of edge.
    pub by_edge: FileRef,
    /// In order of time.
    pub by_time: FileRef,
    /// Entries with a lower stamp have left the window.
    pub floor: u64,
}

/// A store's published state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Manifest {
    /// The newest version.
    pub newest: u64,
    /// Versions before this one are gone, unless tagged.
    pub oldest: u64,
    /// The number of the next file.
    pub next_id: u64,
    /// The journal's number.
    pub journal_id: u64,
    /// How much of the journal is committed.
    pub journal_len: u64,
    /// The generation of the newest version.
    pub generation: Generation,
    /// The generations before that which have a kept version, from old to new.
    pub older_generations: Vec<Generation>,
    /// The layers of edges, base first.
    pub edges: Vec<RestorePoint>,
    /// Checkpoints of the forest, of the components, of their records if there are keys, of their ids if they have
    /// any, and of the removed vertices if there were any.
    pub state: Vec<RestorePoint>,
    /// Checkpoints of the blocks.
    pub blocks: Vec<RestorePoint>,
    /// Mirrors, by the number of the shard that each reflects.
    pub mirrors: BTreeMap<u64, FileRef>,
    /// Versions by name.
    pub tags: BTreeMap<String, u64>,
    /// A digest of every log's position, by which the catalog is checked.
    pub logs_digest: u64,
    /// The requests that had idempotency keys.
    pub receipts: IssuedReceipts,
    /// In a store of parallel edges, the runs of extra copies, at the same versions as `edges`.
    pub copies: Vec<RestorePoint>,
    /// The time index as it was at the last restore point of `edges`.
    pub times: Vec<TimeRun>,
    /// In a store of records, the runs of the keys that are left out, at the same versions as `edges`.
    pub left_out: Vec<RestorePoint>,
    /// The runs of retired ids, at the version where ids began and then at the same versions as `edges`.
    pub retired: Vec<RestorePoint>,
    /// The runs of the rules and the held edges, at the same versions as `edges` once there have been any.
    pub overrules: Vec<RestorePoint>,
    /// The columns that later tables are read by. A store that has an id among them holds records.
    pub columns: RememberedColumns,
    /// The most records that may have one key.
    pub max_group: Option<u32>,
    /// Which store it is.
    pub lineage: Lineage,
}

impl Manifest {
    /// The manifest of version 0, before its restore points and its journal are put in.
    pub fn new(generation: Generation, lineage: Lineage) -> Manifest {
        Manifest {
            newest: 0,
            oldest: 0,
            next_id: 0,
            journal_id: 0,
            journal_len: 0,
            generation,
            older_generations: Vec::new(),
            edges: Vec::new(),
            state: Vec::new(),
            blocks: Vec::new(),
            mirrors: BTreeMap::new(),
            tags: BTreeMap::new(),
            logs_digest: 0,
            receipts: IssuedReceipts::default(),
            copies: Vec::new(),
            times: Vec::new(),
            left_out: Vec::new(),
            retired: Vec::new(),
            overrules: Vec::new(),
            columns: RememberedColumns::default(),
            max_group: None,
            lineage,
        }
    }

    /// Records how tables are read into the store.
    pub fn remember(&mut self, columns: RememberedColumns, max_group: Option<u32>) {
        self.columns = RememberedColumns {
            encoding: self.columns.encoding.take().or(columns.encoding),
            ..columns
        };
        self.max_group = max_group;
    }

    /// Whether a version can be read.
    pub fn keeps(&self, version: u64) -> bool {
        (self.oldest..=self.newest).contains(&version)
            || self.tags.values().any(|&tagged| tagged == version)
    }

    /// Every generation, from old to new.
    pub fn generations(&self) -> impl DoubleEndedIterator<Item = &Generation> {
        self.older_generations.iter().chain([&self.generation])
    }

    /// The versions from a generation's first up to the next one's. Some may have been dropped.
    pub fn versions_of(&self, generation: &Generation) -> Range<u64> {
        let next = (self.generations()).find(|later| later.number > generation.number);
        generation.first_version..next.map_or(self.newest + 1, |next| next.first_version)
    }

    /// The generation of a kept version.
    pub fn generation_of(&self, version: u64) -> Option<&Generation> {
        self.generations()
            .rfind(|generation| generation.first_version <= version)
    }

    /// Every sealed file, once.
    pub fn files(&self) -> Vec<FileRef> {
        let mut files: Vec<_> = self.generations().flat_map(Generation::files).collect();
        for points in [
            &self.edges,
            &self.state,
            &self.blocks,
            &self.copies,
            &self.left_out,
            &self.retired,
            &self.overrules,
        ] {
            files.extend(points.iter().flat_map(|point| &point.files));
        }
        files.extend(self.times.iter().flat_map(|run| [run.by_edge, run.by_time]));
        files.extend(self.mirrors.values());
        files.sort_unstable_by_key(|file| file.id);
        files.dedup();
        files
    }

    /// The name of the journal.
    pub(crate) fn journal_name(&self) -> String {
        file_name(self.journal_id, JOURNAL_EXTENSION)
    }

    /// The names of the sealed files and the journal.
    pub fn file_names(&self) -> HashSet<String> {
        let mut names: HashSet<String> = self.files().iter().map(FileRef::name).collect();
        names.insert(self.journal_name());
        names
    }

    /// The bytes in those files.
    pub fn bytes(&self) -> u64 {
        self.files()
            .iter()
            .fold(self.journal_len, |sum, file| sum.saturating_add(file.len))
    }
}
