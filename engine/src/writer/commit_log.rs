//! The writer's journal and manifest: what has been staged, and how it becomes durable.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;
use std::sync::Arc;

use spinney_base::records::RememberedColumns;
use spinney_base::{ErrorKind, Result, error};
use spinney_storage::commit::{
    JOURNAL_START, Journal, JournalWriter, KeyedRequest, discard_unpublished, for_each_receipt,
    publish,
};
use spinney_storage::disk::Lock;
use spinney_storage::metadata::{
    FileRef, Generation, LogPosition, Manifest, Receipt, RestorePoint, Sections, StoredBlocks,
    VersionFacts,
};

use super::catalog_index::CatalogIndex;
use super::compaction::Threshold;
use super::live_copies::CopyAndTimeFiles;
use super::next_generation::NextGeneration;
use super::policy;
use super::retention;
use crate::runtime::Context;
use crate::summary::Summary;
use crate::version::{self, TrueCounts, Version};

/// A version that is in the journal and not yet committed.
struct StagedVersion {
    version: u64,
    facts: VersionFacts,
}

/// Where a batch came from, as far as a store must remember that to apply it only once.
pub enum BatchOrigin {
    /// A program or a pipe.
    Unknown,
    /// A file, up to this position.
    Log(LogPosition),
    /// A request with an idempotency key.
    Request(KeyedRequest),
}

pub struct CommitLog {
    context: Arc<Context>,
    /// The manifest that readers see.
    published: Manifest,
    /// The manifest that the next commit will publish.
    next: Manifest,
    journal: JournalWriter,
    /// The newest version's facts, and where its last record starts.
    facts: VersionFacts,
    record_offset: u64,
    staged: Vec<StagedVersion>,
    /// The size of the published store.
    published_bytes: u64,
    catalog: CatalogIndex,
    _lock: Lock,
}

impl CommitLog {
    /// Goes on from the published manifest and its newest version.
    pub fn open(
        context: &Arc<Context>,
        lock: Lock,
        manifest: Manifest,
        newest: &Version,
    ) -> Result<Self> {
        Ok(CommitLog {
            context: context.clone(),
            journal: JournalWriter::open(&context.folder, &manifest)?,
            published: manifest.clone(),
            published_bytes: manifest.bytes(),
            catalog: CatalogIndex::new(context),
            next: manifest,
            facts: newest.facts.clone(),
            record_offset: newest.offset,
            staged: Vec::new(),
            _lock: lock,
        })
    }

    /// The newest version's number, whether or not it is committed.
    pub fn newest(&self) -> u64 {
        self.next.newest
    }

    /// The manifest that readers see, which has every version since none may be staged.
    pub fn published(&self) -> &Manifest {
        debug_assert!(self.staged.is_empty());
        &self.published
    }

    pub fn facts(&self) -> &VersionFacts {
        &self.facts
    }

    pub fn newest_summary(&self) -> Summary {
        Summary::of(self.newest(), &self.facts, &self.next, self.next.bytes())
    }

    /// [`CommitLog::newest_summary`] with no tags and with the size of the published store, as a receipt has it.
    pub fn staged_summary(&self) -> Summary {
        Summary::with_tags(self.newest(), &self.facts, Vec::new(), self.published_bytes)
    }

    pub fn published_bytes(&self) -> u64 {
        self.published_bytes
    }

    pub fn has_staged(&self) -> bool {
        !self.staged.is_empty()
    }

    /// Stages the next version.
    pub fn append_version(
        &mut self,
        facts: VersionFacts,
        origin: BatchOrigin,
        sections: Sections<&[u8]>,
    ) -> Result<()> {
        self.next.newest += 1;
        self.facts = facts.clone();
        self.staged.push(StagedVersion {
            version: self.next.newest,
            facts,
        });
        match origin {
            BatchOrigin::Unknown => self.append_record(Vec::new(), sections),
            BatchOrigin::Log(position) => {
                self.catalog.stage_log(position.clone());
                self.append_record(vec![position], sections)
            }
            BatchOrigin::Request(request) => {
                let receipt = request.issue(&mut self.next, &self.facts, self.published_bytes)?;
                let receipts = &receipt.append_to(Vec::new())?[..];
                self.catalog.stage_receipt(receipt);
                self.append_record(
                    Vec::new(),
                    Sections {
                        receipts,
                        ..sections
                    },
                )
            }
        }
    }

    /// Records that the newest version has blocks after all.
    pub fn amend_blocks(&mut self, blocks: Option<StoredBlocks>) -> Result<()> {
        self.facts.blocks = blocks;
        if let Some(newest) = self.staged.last_mut() {
            newest.facts.blocks = blocks;
        }
        self.append_record(Vec::new(), Sections::default())
    }

    /// Records that the newest version, which is committed, has ids after all.
    pub fn amend_last_id(&mut self, last_id: i64) -> Result<()> {
        self.facts.last_id = Some(last_id);
        self.append_record(Vec::new(), Sections::default())
    }

    fn append_record(
        &mut self,
        positions: Vec<LogPosition>,
        sections: Sections<&[u8]>,
    ) -> Result<()> {
        self.record_offset = self.journal.position();
        self.journal
            .append(self.next.newest, &self.facts, positions, sections)
    }

    /// Syncs the journal and publishes the next manifest. Returns the versions that were staged.
    pub fn commit(
        &mut self,
        mirrors: &BTreeMap<u64, FileRef>,
        logs_digest: u64,
    ) -> Result<Vec<Summary>> {
        let folder = &self.context.folder;
        self.next.mirrors.clone_from(mirrors);
        self.next.logs_digest = logs_digest;
        self.journal.sync(&mut self.next)?;
        if self.next != self.published {
            self.next.lineage = self.next.lineage.once_written(self.published.newest)?;
            let made_files = publish(folder, &mut self.next)?;
            if made_files || self.next.files() != self.published.files() {
                folder.remove_all_but(&self.next.file_names())?;
            }
            self.published = self.next.clone();
            self.published_bytes = self.next.bytes();
            self.catalog.committed(&self.published);
        }
        let bytes = self.published_bytes;
        let summary =
            |staged: StagedVersion| Summary::of(staged.version, &staged.facts, &self.next, bytes);
        Ok(self.staged.drain(..).map(summary).collect())
    }

    /// Names a version in the next manifest, and returns its number.
    pub fn tag(&mut self, name: &str, at: Option<&str>) -> Result<u64> {
        let version = version::resolve(&self.next, at)?;
        let tagged = *self.next.tags.entry(name.into()).or_insert(version);
        if tagged != version {
            let message =
                format!("the tag `{name}` already names version {tagged}; choose another name");
            return Err(error::new(ErrorKind::Exists, message));
        }
        Ok(version)
    }

    /// Takes a name away in the next manifest, and returns the version that had it.
    pub fn delete_tag(&mut self, name: &str) -> Result<u64> {
        self.next.tags.remove(name).ok_or_else(|| {
            let message = format!("there is no tag `{name}`; `history` lists the tags");
            error::new(ErrorKind::NotFound, message)
        })
    }

    /// What it costs to read the journal from the last of some restore points on.
    fn backlog(&self, points: &[RestorePoint]) -> u64 {
        points.last().map_or(0, |point| {
            let records = self.next.newest - point.version;
            self.journal.position() - point.offset + policy::READING_BYTES_PER_RECORD * records
        })
    }

    /// The size of the last checkpoint of the state, the blocks and the added names.
    fn checkpoint_bytes(&self) -> u64 {
        let blocks = self.facts.blocks.and(self.next.blocks.last());
        let points = self.next.state.last().into_iter().chain(blocks);
        let files = points.flat_map(|point| &point.files);
        (files.chain(&self.next.generation.added_names))
            .map(|file| file.len)
            .sum()
    }

    /// Whether the journal since the last checkpoint has grown as large as that is.
    pub fn is_checkpoint_due(&self) -> bool {
        let least = self.context.tuning().checkpoint_bytes;
        self.backlog(&self.next.state) > self.checkpoint_bytes().max(least)
    }

    /// Whether the journal since the last checkpoint is worth a compaction's taking another.
    pub fn is_state_stale(&self, threshold: Threshold) -> bool {
        let is_older = |point: &RestorePoint| point.version < self.next.newest;
        self.next.state.last().is_some_and(is_older)
            && threshold.is_reached(self.backlog(&self.next.state), self.checkpoint_bytes())
    }

    /// Whether the journal since the last shard has grown too long for readers to scan.
    pub fn is_edge_merge_due(&self) -> bool {
        self.backlog(&self.next.edges)
            > policy::EDGE_BACKLOG_FACTOR * self.context.tuning().checkpoint_bytes
    }

    fn restore_point(&self, files: Vec<FileRef>) -> RestorePoint {
        RestorePoint {
            version: self.next.newest,
            offset: self.record_offset,
            files,
        }
    }

    /// Records the files that hold the newest version's edges, and their copies and times.
    pub fn mark_edges(&mut self, layers: Vec<FileRef>, beside: CopyAndTimeFiles) {
        let point = self.restore_point(layers);
        retention::add(&mut self.next.edges, point);
        if let Some(copies) = beside.copies {
            let point = self.restore_point(copies);
            retention::add(&mut self.next.copies, point);
        }
        self.next.times = beside.times;
    }

    /// Records the files of the keys that are left out at the newest version, along with its edges.
    pub fn mark_left_out(&mut self, files: Vec<FileRef>) {
        let point = self.restore_point(files);
        retention::add(&mut self.next.left_out, point);
    }

    /// Records the files of the rules and the held edges at the newest version, along with its edges.
    pub fn mark_overrules(&mut self, files: Vec<FileRef>) {
        if !files.is_empty() || !self.next.overrules.is_empty() {
            let point = self.restore_point(files);
            retention::add(&mut self.next.overrules, point);
        }
    }

    /// Records the files of the ids that are retired at the newest version.
    pub fn mark_retired(&mut self, files: Vec<FileRef>) {
        let point = self.restore_point(files);
        retention::add(&mut self.next.retired, point);
    }

    /// The columns that tables are read by.
    pub fn columns(&self) -> &RememberedColumns {
        &self.next.columns
    }

    /// Records that the store holds records from now on.
    pub fn remember(&mut self, columns: RememberedColumns, max_group: Option<u32>) {
        self.next.remember(columns, max_group);
    }

    /// See [`RememberedColumns::learn`]. Returns whether a kind of key is new.
    pub fn learn(&mut self, table: &RememberedColumns) -> bool {
        let known = self.next.columns.kinds.len();
        self.next.columns.learn(table, self.next.newest + 1);
        self.next.columns.kinds.len() > known
    }

    /// Records the code page of a log, unless the store has one.
    pub fn remember_encoding(&mut self, name: &str) {
        (self.next.columns.encoding).get_or_insert_with(|| name.into());
    }

    /// Every generation that the next commit will keep.
    pub fn generations(&self) -> Vec<Generation> {
        self.next.generations().copied().collect()
    }

    /// Records new files of a generation's names.
    pub fn amend_generation(&mut self, amended: Generation) {
        let next = &mut self.next;
        let all = next
            .older_generations
            .iter_mut()
            .chain([&mut next.generation]);
        for generation in all.filter(|generation| generation.number == amended.number) {
            *generation = amended;
        }
    }

    /// Makes the newest version the first of a generation, with these files. It has no blocks until they
    /// are found again, though its summary keeps their counts.
    pub fn start_generation(&mut self, files: NextGeneration) -> Result<()> {
        debug_assert!(self.staged.is_empty());
        let version = self.next.newest;
        self.facts.vertices = files.vertices;
        self.facts.removed = 0;
        self.facts.components = files.components;
        self.facts.keys = files.keys;
        if let Some(blocks) = &mut self.facts.blocks {
            blocks.since = version;
        }
        self.append_record(Vec::new(), Sections::default())?;

        let generation = Generation {
            number: self.next.generation.number + 1,
            first_version: version,
            ..Generation::first(files.names, files.placement)
        };
        let older = std::mem::replace(&mut self.next.generation, generation);
        self.next.older_generations.push(older);
        self.next.blocks.retain(|point| point.version < version);
        self.mark_state(files.state);
        self.mark_edges(vec![files.shard], files.beside);
        self.mark_overrules(files.overrules);
        retention::drop_unused_generations(&mut self.next);
        Ok(())
    }

    /// Records the checkpoints of the newest version's state.
    pub fn mark_state(&mut self, checkpoints: Vec<FileRef>) {
        let point = self.restore_point(checkpoints);
        retention::add(&mut self.next.state, point);
    }

    /// Records the file of all the names that were added in the newest generation.
    pub fn mark_added_names(&mut self, added_names: Option<FileRef>) {
        self.next.generation.added_names = added_names;
    }

    /// Records the checkpoint of the newest version's blocks.
    pub fn mark_blocks(&mut self, checkpoint: FileRef) {
        let point = self.restore_point(vec![checkpoint]);
        retention::add(&mut self.next.blocks, point);
        retention::drop_old_blocks(&mut self.next);
    }

    /// The oldest untagged version that a compaction will keep.
    pub fn oldest_after_compaction(&self, keep_from: Option<&str>) -> Result<u64> {
        let oldest = self.next.oldest;
        match keep_from {
            None => Ok(oldest),
            Some(at) if at.parse().is_ok_and(|dropped: u64| dropped < oldest) => Ok(oldest),
            Some(at) => Ok(version::resolve(&self.next, Some(at))?.max(oldest)),
        }
    }

    /// Drops the files that only untagged versions before `oldest` need.
    pub fn drop_versions_before(&mut self, oldest: u64) {
        self.next.oldest = oldest;
        retention::drop_unused_points(&mut self.next);
        retention::drop_unused_generations(&mut self.next);
    }

    /// Copies to a new journal the records that kept versions need. Its last record has the
    /// position of every log and the kept receipts, since the records that had them may be gone.
    /// No record keeps its names, since they must all be in files by now, and some may be erased.
    /// `counts` take the place of those versions' counts of components.
    pub fn rewrite_journal(
        &mut self,
        positions: Vec<LogPosition>,
        counts: &TrueCounts,
    ) -> Result<()> {
        debug_assert!(self.staged.is_empty(), "only published records are copied");
        let old = Journal::open(&self.context.folder, &self.published)?;
        self.journal = JournalWriter::create(&self.context.folder)?;
        let needed = retention::keep_only_needed_records(&mut self.next);
        let mut new_offsets = HashMap::new();
        for record in old.records(JOURNAL_START, self.next.newest) {
            let record = record?;
            if needed
                .iter()
                .any(|versions| versions.contains(&record.version()))
            {
                new_offsets.insert(record.offset, self.journal.position());
                let mut facts = record.facts()?;
                if let Some(&count) = counts.get(&record.version()) {
                    facts.components.count = count;
                }
                // The version at which a stretch starts is read from files alone.
                let is_applied = |versions: &RangeInclusive<u64>| {
                    versions.contains(&record.version()) && record.version() > *versions.start()
                };
                let mut sections = Sections::default();
                if needed.iter().any(is_applied) {
                    sections = Sections {
                        names: &[][..],
                        receipts: &[][..],
                        ..record.sections()?
                    };
                }
                (self.journal).append(record.version(), &facts, Vec::new(), sections)?;
            }
        }
        for point in retention::all_points(&mut self.next).into_iter().flatten() {
            let moved = new_offsets.get(&point.offset);
            point.offset =
                *moved.ok_or_else(|| error::inconsistent("a checkpoint has no record"))?;
        }
        let mut receipts = Vec::new();
        let kept = self.context.tuning().kept_receipts;
        for_each_receipt(&self.published, &old, JOURNAL_START, kept, |receipt| {
            receipts = receipt.append_to(std::mem::take(&mut receipts))?;
            Ok(())
        })?;
        self.append_record(
            positions,
            Sections {
                receipts: &receipts[..],
                ..Sections::default()
            },
        )
    }

    /// Every log's published position.
    pub fn read_positions(&mut self) -> Result<Vec<LogPosition>> {
        self.catalog.logs(&self.published)
    }

    /// The receipt of an earlier request that had this key.
    pub fn receipt(&mut self, key: [u8; 16]) -> Result<Option<Receipt>> {
        self.catalog.receipt(&self.published, key)
    }

    /// Closes the catalog while a failure can still be reported.
    pub fn close_catalog(&mut self) -> Result<()> {
        self.catalog.close()
    }
}

impl Drop for CommitLog {
    fn drop(&mut self) {
        // This only saves the next writer the same work, so a failure is no loss.
        _ = self.catalog.close();
        // What failed work wrote may be what keeps the disk full. The next writer removes any that stays.
        _ = discard_unpublished(&self.context.folder, &self.published);
    }
}
