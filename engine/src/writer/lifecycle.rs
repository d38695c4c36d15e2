//! The life of a batch, and the upkeep between batches: the order in which the writer's parts act.
//!
//! A batch is *staged* (checked, applied in memory, appended to the journal) and later *committed*
//! with any others that are staged (synced, then published). Only a committed version is reported.

use std::sync::Arc;

use spinney_base::records::RememberedColumns;
use spinney_base::{ErrorKind, Result, TimeSpan, error};
use spinney_formats::ReadOptions;
use spinney_formats::log::BatchSize;
use spinney_storage::edges::encode_changes;
use spinney_storage::metadata::Sections;
use spinney_storage::multiset::encode_counts;
use spinney_storage::names::VertexNames;
use spinney_storage::state::encode_flips;

use super::commit_log::{BatchOrigin, CommitLog};
use super::live_graph::LiveGraph;
use super::live_ids::LiveIds;
use super::live_keys;
use super::log_place::LogPlace;
use super::log_positions::{KnownLog, LogPositions};
use super::net_changes::NetChanges;
use super::numbering::{Ignored, NextBatch};
use super::time_doubts::{self, TimeDoubts};
use super::validate::Blame;
use crate::algorithm::Algorithm;
use crate::ids::{FirstIds, Labels};
use crate::ingest::Input;
use crate::runtime::{Context, Workspace};
use crate::summary::Summary;
use crate::version::{self, TrueCounts, Version};

/// Everything that a writer holds.
pub struct WriterParts {
    pub(super) context: Arc<Context>,
    pub(super) graph: LiveGraph,
    positions: LogPositions,
    time_doubts: TimeDoubts,
    /// Holds the writer's lock, so it is dropped last.
    pub(super) log: CommitLog,
    /// Whether a failure left the parts half way through a change.
    poisoned: bool,
}

impl WriterParts {
    /// Takes the store's lock, and loads its newest version.
    pub fn open(context: &Arc<Context>) -> Result<WriterParts> {
        let (lock, manifest) = spinney_storage::commit::begin_writing(&context.folder)?;
        let mut version = Version::open(context, &manifest, manifest.newest)?;
        let mut true_counts = TrueCounts::new();
        if version::may_be_miscounted(&manifest, &version.facts) {
            true_counts = version::true_counts(context, &manifest)?;
        }
        if let Some(&count) = true_counts.get(&version.number) {
            version.facts.components.count = count;
        }
        let times = version.times(&manifest)?;
        let mut parts = WriterParts {
            context: context.clone(),
            graph: LiveGraph::open(context, context.folder.clone(), &version, times)?,
            positions: LogPositions::new(&manifest),
            time_doubts: TimeDoubts::default(),
            log: CommitLog::open(context, lock, manifest, &version)?,
            poisoned: false,
        };
        if !true_counts.is_empty() {
            parts.correct_counts(&true_counts)?;
        }
        Ok(parts)
    }

    /// Stores the true counts of components, in place of those that an earlier release miscounted.
    fn correct_counts(&mut self, counts: &TrueCounts) -> Result<()> {
        self.all_or_poison(|parts| parts.rewrite_journal(counts))?;
        self.commit()?;
        self.context.warn_of_the_past(format_args!(
            "versions in which an earlier release had counted too many components: {}; \
             they are corrected, and their tables were right",
            counts.len()
        ));
        Ok(())
    }

    /// Makes the next version, short of committing it. `meanwhile` is as for [`LiveGraph::apply`].
    /// Returns the updates that had no effect.
    pub fn stage(
        &mut self,
        batch: NextBatch<'_>,
        window: Option<TimeSpan>,
        blame: Blame<'_>,
        origin: BatchOrigin,
        meanwhile: impl FnOnce(&VertexNames) + Send,
    ) -> Result<Ignored> {
        let updates = batch.updates;
        (self.graph).lend_memory(updates.size_after(BatchSize::default()));
        // Every check is made before anything changes.
        let mut net = match self.graph.net_changes(batch, window, blame) {
            Err(refusal) if refusal.kind() == ErrorKind::Memory && self.graph.recall_memory() => {
                self.graph.net_changes(batch, window, blame)?
            }
            outcome => outcome?,
        };
        let clock = self.graph.beside.clock;
        time_doubts::warn_of_calendar_numbers(&self.context, updates, clock, blame)?;
        time_doubts::warn_of_future(&self.context, updates, clock, blame)?;
        if let Some(window) = window {
            self.time_doubts.count_expired(updates, clock, window);
        }
        if self.context.options.strict {
            self.warn_of_expired_rows()?;
        }
        self.all_or_poison(|parts| {
            let first_new_vertex = parts.graph.vertices.count();
            parts.graph.apply(&mut net, meanwhile)?;
            parts.append_version(&net, first_new_vertex, origin)?;
            parts.keep_up()
        })?;
        Ok(net.ignored)
    }

    /// Appends to the journal what [`LiveGraph::apply`] changed.
    fn append_version(
        &mut self,
        net: &NetChanges,
        first_new_vertex: u32,
        origin: BatchOrigin,
    ) -> Result<()> {
        let version = self.next_version();
        let patches = self.graph.results.take_patches(version, net.is_large())?;
        let facts = self.graph.facts(net.counts, net.latest.is_some());
        debug_assert_eq!(
            facts.edges_with_copies() + net.counts.deleted,
            self.log.facts().edges_with_copies() + net.counts.inserted
        );
        let mut copies = Vec::new();
        encode_counts(&net.copies, &mut copies);
        let mut left_out = Vec::new();
        encode_counts(&live_keys::hashes(&net.left_out), &mut left_out);
        let mut overrules = Vec::new();
        encode_counts(&net.overrules, &mut overrules);
        let retired = (self.graph.results.ids.as_mut()).map(LiveIds::take_retired_section);
        let sections = Sections {
            names: &self.graph.vertices.names.encode_section(first_new_vertex)?[..],
            edges: &encode_changes(&net.entries, net.weighting),
            forest: &patches.forest,
            components: &patches.components,
            blocks: &patches.blocks,
            removed: &encode_flips(&net.vertices.flips),
            copies: &copies,
            times: &net.times.encode(),
            records: &patches.records,
            left_out: &left_out,
            ids: &patches.ids,
            retired: &retired.unwrap_or_default(),
            overrules: &overrules,
            receipts: &[],
        };
        if let BatchOrigin::Log(position) = &origin {
            self.positions.advance(&mut self.log, position.clone())?;
        }
        self.log.append_version(facts, origin, sections)
    }

    /// Takes a checkpoint or merges the recent edges into a shard, if the journal since the last has
    /// grown enough or what it lists fills its memory. That keeps every version quick to open, however
    /// long the log.
    fn keep_up(&mut self) -> Result<()> {
        let must_checkpoint =
            self.graph.results.owes_checkpoint() || self.graph.vertices_fill_memory();
        if must_checkpoint || self.log.is_checkpoint_due() {
            self.graph.recall_memory();
            self.checkpoint()?;
        }
        if self.graph.is_merge_due() || self.log.is_edge_merge_due() {
            self.graph.merge_recent()?;
            self.mark_edges();
        }
        Ok(())
    }

    pub(super) fn mark_edges(&mut self) {
        self.log
            .mark_edges(self.graph.edges.layer_files(), self.graph.beside.files());
        self.log
            .mark_overrules(self.graph.rules.overrules.tuples.files());
        self.mark_keys_and_ids();
    }

    pub(super) fn mark_keys_and_ids(&mut self) {
        if let Some(keys) = &self.graph.keys {
            self.log.mark_left_out(keys.left_out.files());
        }
        if let Some(ids) = &self.graph.results.ids {
            self.log.mark_retired(ids.stored.retired.files());
        }
    }

    /// Gives the newest version's components ids, unless they have some.
    pub fn start_ids(&mut self, previous: Option<Input<'_>>) -> Result<()> {
        if self.graph.results.ids.is_some() {
            let message = "the store has ids already, which never start again; \
                           drop <--previous>, or `ingest` a new store with it";
            return previous.map_or(Ok(()), |_| Err(error::new(ErrorKind::Input, message)));
        }
        let graph = &self.graph;
        let labels = Labels {
            groups: &graph.results.forest().components().groups,
            names: &graph.vertices.names,
            removed: &graph.vertices.removed,
            has_keys: graph.keys.is_some(),
        };
        let first = FirstIds::write(
            &Workspace::new(&self.context, graph.memory()),
            labels,
            previous,
        )?;
        self.all_or_poison(|parts| {
            parts.log.amend_last_id(first.last)?;
            parts.log.mark_retired(first.retired.files());
            parts.graph.results.start_ids(first)?;
            parts.checkpoint()
        })?;
        self.commit().map(drop)
    }

    /// Writes the results and the vertices whole, which frees the memory that their changes hold.
    pub(super) fn checkpoint(&mut self) -> Result<()> {
        let work = Workspace::new(&self.context, self.graph.memory());
        let mut files = work.phase("checkpoint", || {
            self.graph.results.checkpoint(&work, self.log.newest())
        })?;
        let vertices = (self.graph.vertices).checkpoint(&self.context.folder, &work.scratch)?;
        files.state.extend(vertices.removed);
        self.log.mark_state(files.state);
        self.log.mark_added_names(vertices.added_names);
        if let Some(file) = files.blocks {
            self.log.mark_blocks(file);
        }
        Ok(())
    }

    /// Tells the blocks that about so many more updates will come before they are wanted. They may
    /// then wait for a pass.
    pub fn expect_updates(&mut self, updates: u64) {
        self.graph.results.changing().blocks.updates_ahead = updates;
    }

    /// Makes the newest version's blocks current by a pass, unless they are.
    pub fn store_blocks(&mut self) -> Result<()> {
        self.graph.results.changing().blocks.mark_wanted();
        if self.graph.results.stored_blocks().is_some() || self.context.options.no_bcc {
            return Ok(());
        }
        self.graph.recall_memory();
        let found = self.graph.find_blocks()?;
        self.all_or_poison(|parts| {
            let file = parts.graph.adopt_blocks(found, parts.log.newest())?;
            parts
                .log
                .amend_blocks(parts.graph.results.stored_blocks())?;
            parts.log.mark_blocks(file);
            Ok(())
        })
    }

    /// Makes all that is staged durable and visible, and returns the versions that this made.
    pub fn commit(&mut self) -> Result<Vec<Summary>> {
        // A failed sync may have dropped the data, so it must never be retried.
        self.all_or_poison(|parts| {
            parts
                .log
                .commit(parts.graph.edges.mirror_files(), parts.positions.digest())
        })
    }

    /// Names a version, and returns its number.
    pub fn tag(&mut self, name: &str, at: Option<&str>) -> Result<u64> {
        let version = self.log.tag(name, at)?;
        self.commit()?;
        Ok(version)
    }

    /// Takes a name away, and returns the version that had it.
    pub fn delete_tag(&mut self, name: &str) -> Result<u64> {
        let version = self.log.delete_tag(name)?;
        self.commit()?;
        Ok(version)
    }

    /// Moves the names that only the journal has to a file.
    pub(super) fn checkpoint_names(&mut self) -> Result<()> {
        let work = Workspace::new(&self.context, self.graph.memory());
        let names = &mut self.graph.vertices.names;
        let added = names.checkpoint(&self.context.folder, &work.scratch)?;
        self.log.mark_added_names(added.map(|file| file.identity()));
        Ok(())
    }

    /// See [`CommitLog::rewrite_journal`].
    pub(super) fn rewrite_journal(&mut self, counts: &TrueCounts) -> Result<()> {
        self.checkpoint_names()?;
        let positions = self.positions.all(&mut self.log)?;
        self.log.rewrite_journal(positions, counts)
    }

    /// Runs steps that must all be done. If one fails, the writer takes no more work.
    pub(super) fn all_or_poison<T>(
        &mut self,
        steps: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        debug_assert!(!self.poisoned);
        self.poisoned = true;
        let outcome = steps(self)?;
        self.poisoned = false;
        Ok(outcome)
    }

    pub fn is_poisoned(&self) -> bool {
        self.poisoned
    }

    pub fn graph(&self) -> &LiveGraph {
        &self.graph
    }

    /// The columns that tables are read by.
    pub fn columns(&self) -> &RememberedColumns {
        self.log.columns()
    }

    /// See [`LiveGraph::prepare_for`]. `records` are the log's columns, if it is a table of records.
    pub fn prepare_for(
        &mut self,
        read: &ReadOptions,
        records: Option<&RememberedColumns>,
    ) -> Result<()> {
        let is_first = self.graph.prepare_for(read, records.is_some())?;
        if let Some(columns) = records.filter(|_| is_first) {
            self.log.remember(columns.clone(), read.max_group);
            self.graph.set_kinds(&columns.kinds, self.log.newest());
        }
        Ok(())
    }

    /// Remembers the dataset and the kinds of key of a table of records that is about to make a version.
    pub fn learn(&mut self, table: &RememberedColumns) {
        if self.log.learn(table) {
            self.graph
                .set_kinds(&self.log.columns().kinds, self.log.newest());
        }
    }

    /// See [`CommitLog::remember_encoding`].
    pub fn remember_encoding(&mut self, name: &str) {
        self.log.remember_encoding(name);
    }

    /// See [`LiveGraph::note_left_out`].
    pub fn note_left_out(&mut self) {
        self.graph.note_left_out();
    }

    /// See [`LiveGraph::use_algorithm`].
    pub fn use_algorithm(&mut self, algorithm: Algorithm) -> Result<()> {
        self.graph.use_algorithm(algorithm)
    }

    /// How far the log at this place has been applied.
    pub fn find_log(&mut self, place: &LogPlace) -> Result<KnownLog> {
        self.positions.find(&mut self.log, place)
    }

    /// Warns of the rows that arrived outside their window since the last call.
    pub fn warn_of_expired_rows(&mut self) -> Result<()> {
        self.time_doubts.warn(&self.context)
    }

    /// The number that the next batch's version will have.
    pub fn next_version(&self) -> u64 {
        self.log.newest() + 1
    }

    pub fn has_staged(&self) -> bool {
        self.log.has_staged()
    }

    pub fn newest(&self) -> Summary {
        self.log.newest_summary()
    }
}
