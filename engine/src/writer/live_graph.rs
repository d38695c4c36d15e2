//! A graph and its results as they follow batches: the order in which the parts take each one.
//!
//! It writes no journal and publishes nothing. The writer does that around it, and a what-if does not.

use std::sync::Arc;

use spinney_base::key_kinds::KeyKind;
use spinney_base::records::KEY_MARK;
use spinney_base::{ErrorKind, Result, error};
use spinney_formats::ReadOptions;
use spinney_formats::log::BatchSize;
use spinney_storage::folder::Folder;
use spinney_storage::metadata::{EdgeChanges, FileRef, KeyFacts, Manifest, VersionFacts};
use spinney_storage::multiset::TimeIndex;
use spinney_storage::names::VertexNames;

use super::batch_limit::BatchLimit;
use super::compaction::Threshold;
use super::edge_steps::EdgeSteps;
use super::growing_parts::GrowingParts;
use super::live_copies::CopiesAndTimes;
use super::live_edges::LiveEdges;
use super::live_keys::LiveKeys;
use super::live_results::{ChangingResults, LiveResults};
use super::live_rules::LiveRules;
use super::live_vertices::LiveVertices;
use super::loan::Loan;
use super::net_changes::NetChanges;
use super::policy::side_by_side;
use super::repair::{self, ForestRepair, RepairStrategy};
use super::validate;
use crate::algorithm::Algorithm;
use crate::runtime::{Budget, Context, MemoryPool, Workspace, claims};
use crate::solve::NewBlocks;
use crate::version::Version;

pub const NEEDS_RECORDS: &str = "the store holds edges, and this is a table of records; \
                             make a store of records, by `ingest` with <--id> and <--key>";

pub struct LiveGraph {
    pub(super) context: Arc<Context>,
    /// Where new files go.
    pub folder: Arc<Folder>,
    pub vertices: LiveVertices,
    pub edges: LiveEdges,
    pub beside: CopiesAndTimes,
    /// `None` unless the store holds records.
    pub keys: Option<LiveKeys>,
    pub rules: LiveRules,
    pub results: LiveResults,
    strategy: Box<dyn RepairStrategy>,
    pub(super) memory: MemoryPool,
    growing_parts: GrowingParts,
    loan: Loan,
}

impl LiveGraph {
    /// Loads a version, with these times. New files go to `folder`, which may be transient.
    pub fn open(
        context: &Arc<Context>,
        folder: Arc<Folder>,
        version: &Version,
        times: TimeIndex,
    ) -> Result<LiveGraph> {
        let memory = context.memory_pool_without_readers();
        let growing_parts = GrowingParts::new(&memory);
        let (results, (vertices, edges)) = rayon::join(
            || LiveResults::open(context, &memory, version),
            || {
                (
                    LiveVertices::open(version),
                    LiveEdges::open(context, &memory, &folder, version),
                )
            },
        );
        let graph = LiveGraph {
            context: context.clone(),
            vertices: vertices?,
            edges: edges?,
            beside: CopiesAndTimes::open(version, times)?,
            keys: LiveKeys::open(version)?,
            rules: LiveRules::open(version)?,
            results: results?,
            strategy: repair::strategy(Algorithm::Auto, version.facts.weighting)?,
            growing_parts,
            memory,
            loan: Loan::default(),
            folder,
        };
        if !graph.budget().fits(0) {
            let what = format_args!("the state of {} vertices", graph.vertices.count());
            return Err(graph.budget().refusal(graph.results.repair_bytes(), what));
        }
        Ok(graph)
    }

    /// Gives up the parts that its blocks do not depend on, and their memory.
    pub fn keep_only_edges(&mut self) {
        self.keys = None;
        self.rules = LiveRules::default();
        self.results.ids = None;
        self.beside.copies = None;
        self.growing_parts.clear_optional_parts();
    }

    /// Goes on from the newest version of a manifest.
    pub fn reopen(&mut self, manifest: &Manifest) -> Result<()> {
        let version = Version::open(&self.context, manifest, manifest.newest)?;
        let times = version.times(manifest)?;
        *self = LiveGraph::open(&self.context, self.folder.clone(), &version, times)?;
        Ok(())
    }

    /// The most records that may have one key.
    pub fn max_group(&self) -> Option<u32> {
        self.keys.as_ref()?.max_group
    }

    /// Makes sure that it can take a log that is read by these options, and that may be a table of
    /// records. An empty store takes up records; the result says whether it did so now.
    pub fn prepare_for(&mut self, read: &ReadOptions, are_records: bool) -> Result<bool> {
        match &self.keys {
            Some(keys) => validate::check_max_group(read.max_group, keys.max_group).map(|()| false),
            None if are_records => {
                let is_plain = !self.edges.set().weighting.weighted() && !self.beside.is_parallel();
                if self.vertices.count() > 0 || !is_plain {
                    return Err(error::new(ErrorKind::Input, NEEDS_RECORDS));
                }
                self.keys = Some(LiveKeys::new(read.max_group));
                Ok(true)
            }
            None => Ok(false),
        }
    }

    /// Takes the kinds of key of a store of records. `newest` is the version that the graph is at.
    pub fn set_kinds(&mut self, kinds: &[KeyKind], newest: u64) {
        if let Some(keys) = &mut self.keys {
            keys.kinds = kinds.into();
            self.rules.set_kinds(kinds, newest);
        }
    }

    /// Applies net changes to the vertices, the edges and the results. The keys that they
    /// leave with no record are added to them.
    ///
    /// `meanwhile` runs beside the steps that leave threads idle. It is given the names as the next batch
    /// will find them.
    pub fn apply(
        &mut self,
        net: &mut NetChanges,
        meanwhile: impl FnOnce(&VertexNames) + Send,
    ) -> Result<()> {
        let old_weighting = self.edges.set().weighting;
        if net.weighting != old_weighting {
            self.edges.reweight(net.weighting);
            self.results.reweight(net.weighting)?;
            let work = Workspace::new(&self.context, self.memory());
            (self.beside).reweight([old_weighting, net.weighting], &self.folder, &work.scratch)?;
        }
        self.results
            .begin_batch(self.growing_parts.remembered_bytes);
        self.vertices.apply(&net.vertices)?;
        for name in &net.vertices.new_names {
            self.results.add_vertex(name.starts_with(KEY_MARK))?;
        }
        self.edges.set_vertex_count(self.vertices.count());
        self.beside.apply(&net.copies, &net.times)?;
        self.beside.clock = self.beside.clock.max(net.latest);
        self.rules.apply(net)?;
        self.apply_edges(net, meanwhile)?;

        self.growing_parts.follow(&self.context, self);
        if let Some(keys) = &mut self.keys {
            self.results.restore_record_counts(&self.vertices.names)?;
            keys.apply(net, &mut self.vertices, self.results.forest().components())?;
        }
        (self.results).end_batch(&self.vertices, &net.vertices.flips)
    }

    fn apply_edges(
        &mut self,
        net: &NetChanges,
        meanwhile: impl FnOnce(&VertexNames) + Send,
    ) -> Result<()> {
        let fallback_bytes = self.results.fallback_bytes(self.unlent_budget());
        // The batch's names may have taken more than the loan allowed for, and sorting a mirror takes all there is.
        let may_sort = net.deleted.len() + net.updated.len() > 0 && !self.edges.has_base_mirror();
        if may_sort || !self.memory.budget().fits(fallback_bytes) {
            self.recall_memory();
        }
        let ChangingResults {
            forest,
            blocks,
            limit,
        } = self.results.changing();
        let mut steps = EdgeSteps {
            net,
            strategy: &mut *self.strategy,
            fallback_bytes,
            repair: ForestRepair {
                context: &self.context,
                memory: &self.memory,
                names: &self.vertices.names,
                edges: &mut self.edges,
                forest,
                limit,
            },
        };
        let deletes = steps.begin()?;
        let finish = || steps.finish(deletes, blocks, self.beside.copies.as_ref());
        side_by_side(net.is_large(), finish, || meanwhile(&self.vertices.names)).0
    }

    /// Finds the blocks from scratch.
    pub fn find_blocks(&self) -> Result<NewBlocks> {
        self.growing_parts.follow(&self.context, self);
        self.results.find_blocks(&self.edges)
    }

    /// Writes the blocks of the newest `version` as a checkpoint, goes on from it, and returns it.
    pub fn adopt_blocks(&mut self, found: NewBlocks, version: u64) -> Result<FileRef> {
        let counts = found.counts();
        let checkpoint = found.write(
            &self.folder,
            self.results.spill_scratch(),
            self.edges.set().near,
        )?;
        (self.results).adopt_blocks(&checkpoint, counts, self.beside.copies.as_ref(), version)?;
        Ok(checkpoint.identity())
    }

    /// The graph in numbers, after a batch that made these changes and may have had times.
    pub fn facts(&self, changes: EdgeChanges, is_timed: bool) -> VersionFacts {
        let records = self.results.forest().components().records.as_ref();
        VersionFacts {
            vertices: self.vertices.count(),
            edges: self.edges.count(),
            weighting: self.edges.set().weighting,
            components: self.results.forest().components().counts(),
            total: self.results.forest().total().clone(),
            blocks: self.results.stored_blocks(),
            changes,
            removed: self.vertices.removed_count(),
            extra_copies: self.beside.extra_count(),
            clock: self.beside.clock,
            is_timed,
            keys: (self.keys.as_ref().zip(records)).map(|(keys, records)| KeyFacts {
                present: keys.present(),
                most_records: records.largest(),
            }),
            last_id: self.results.ids.as_ref().map(|ids| ids.stored.last),
        }
    }

    /// Whether the changes to the vertices must leave memory.
    pub fn vertices_fill_memory(&self) -> bool {
        self.vertices.recent_bytes() > self.growing_parts.most_vertex_bytes
    }

    /// Whether the changes to the edges, the copies, the times, the keys, the rules or the retired ids must go to files.
    pub fn is_merge_due(&self) -> bool {
        let limit = self.edges.recent_limit();
        self.edges.is_full()
            || self.beside.is_merge_due(limit)
            || self.rules.overrules.tuples.recent_len() >= limit
            || (self.keys.as_ref()).is_some_and(|keys| keys.left_out.recent_len() >= limit)
            || (self.results.ids.as_ref())
                .is_some_and(|ids| ids.stored.retired.recent_len() >= limit)
    }

    /// In a graph that is not stored, moves the changes that fill its memory to scratch files.
    pub fn spill_changes(&mut self) -> Result<()> {
        if self.vertices_fill_memory() {
            let work = Workspace::new(&self.context, self.memory());
            self.vertices.checkpoint(&self.folder, &work.scratch)?;
        }
        if self.is_merge_due() {
            self.merge_recent()?;
        }
        Ok(())
    }

    /// Moves the changes of [`LiveGraph::is_merge_due`] to files, all at one version.
    pub fn merge_recent(&mut self) -> Result<()> {
        self.edges.merge_recent()?;
        self.merge_keys_and_ids()?;
        self.merge_copies_and_times(false)
    }

    /// Moves those changes to files, and leaves one file of each if enough of the edges have changed.
    pub fn merge_for_compaction(&mut self, threshold: Threshold) -> Result<()> {
        self.merge_keys_and_ids()?;
        self.merge_copies_and_times(self.edges.has_changed_by(threshold))?;
        self.edges.merge_for_compaction(threshold)
    }

    /// Moves the keys that were left out since the last merge to a file, and likewise the rules and the retired ids.
    pub fn merge_keys_and_ids(&mut self) -> Result<()> {
        let work = Workspace::new(&self.context, self.memory());
        (self.rules.overrules.tuples).merge_recent(&self.folder, &work.scratch)?;
        if let Some(keys) = &mut self.keys {
            keys.left_out.merge_recent(&self.folder, &work.scratch)?;
        }
        if let Some(ids) = &mut self.results.ids {
            (ids.stored.retired).merge_recent(&self.folder, &work.scratch)?;
        }
        Ok(())
    }

    /// Tells the user of the keys that were left out since the last call.
    pub fn note_left_out(&mut self) {
        if let Some(note) = self.keys.as_mut().and_then(LiveKeys::take_note) {
            self.context.note(note);
        }
    }

    fn merge_copies_and_times(&mut self, whole: bool) -> Result<()> {
        if !self.beside.is_in_use() {
            return Ok(());
        }
        let work = Workspace::new(&self.context, self.memory());
        work.phase("merging copies and times", || {
            self.beside.merge(whole, &self.folder, &work.scratch)
        })
    }

    /// Chooses how later batches mend the forest, unless that does not fit the store or the memory.
    pub fn use_algorithm(&mut self, algorithm: Algorithm) -> Result<()> {
        if self.strategy.algorithm() != algorithm {
            self.strategy = repair::strategy(algorithm, self.edges.set().weighting)?;
        }
        self.strategy
            .require_memory(self.budget(), self.vertices.count())
    }

    /// See [`Loan::renew`]. Only the usual strategy is known to need no more than that leaves.
    pub fn lend_memory(&mut self, size: BatchSize) {
        debug_assert!(!self.memory.is_held_by(claims::SPOOLS), "{:?}", self.memory);
        if self.strategy.algorithm() == Algorithm::Auto {
            self.loan
                .renew(&self.memory, size, self.batch_limit(), &mut self.results);
        }
    }

    /// See [`Loan::recall`].
    pub fn recall_memory(&mut self) -> bool {
        self.loan.recall(&mut self.results)
    }

    /// Its pool, in which each part has reserved the most that it may hold.
    pub fn memory(&self) -> &MemoryPool {
        self.growing_parts.follow(&self.context, self);
        &self.memory
    }

    fn budget(&self) -> Budget {
        self.memory().budget()
    }

    fn unlent_budget(&self) -> Budget {
        self.loan.budget_if_recalled(self.memory())
    }

    /// What a batch must fit in, beside the memory that is lent.
    pub(super) fn limit_beside_loan(&self) -> BatchLimit {
        self.limit_within(self.budget())
    }

    /// What the next batch must fit in.
    pub fn batch_limit(&self) -> BatchLimit {
        self.limit_within(self.unlent_budget())
    }

    fn limit_within(&self, budget: Budget) -> BatchLimit {
        BatchLimit {
            budget,
            repair_bytes: self.results.repair_bytes(),
            has_extra_parts: self.beside.is_in_use()
                || self.keys.is_some()
                || self.rules.is_in_use(),
        }
    }
}
