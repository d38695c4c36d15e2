//! A graph and its results as they follow batches: the order in which the parts take each one.
//!
//! It writes no journal and publishes nothing. The writer does that around it, and a what-if does not.

use std::collections::BTreeMap;
use std::sync::Arc;

use spinney_base::edge::undirected;
use spinney_base::key_kinds::KeyKind;
use spinney_base::records::KEY_MARK;
use spinney_base::{Edge, ErrorKind, Result, TimeSpan, error, time};
use spinney_formats::ReadOptions;
use spinney_formats::log::BatchSize;
use spinney_storage::folder::Folder;
use spinney_storage::metadata::{EdgeChanges, FileRef, KeyFacts, Manifest, VersionFacts};
use spinney_storage::multiset::{Counted, MultisetCursor, TimeIndex};
use spinney_storage::names::VertexNames;

use super::batch_limit::BatchLimit;
use super::compaction::Threshold;
use super::edge_events::{Change, EdgeEvent};
use super::edge_steps::EdgeSteps;
use super::keyed_updates::{mark_keys, without_keys};
use super::live_copies::CopiesAndTimes;
use super::live_edges::LiveEdges;
use super::live_keys::{KeyedGraph, LiveKeys};
use super::live_results::{ChangingResults, LiveResults};
use super::live_rules::{LiveRules, RuledGraph};
use super::live_vertices::LiveVertices;
use super::loan::Loan;
use super::net_changes::{Before, NetChanges};
use super::numbering::{EdgeRules, NextBatch, NumberedBatch};
use super::policy::{self, side_by_side};
use super::repair::{self, ForestRepair, RepairStrategy};
use super::validate::{self, Blame};
use crate::algorithm::Algorithm;
use crate::runtime::{Budget, Context, Workspace};
use crate::solve::NewBlocks;
use crate::version::Version;

const NEEDS_RECORDS: &str = "the store holds edges, and this is a table of records; \
                             make a store of records, by `ingest` with <--id> and <--key>";

pub struct LiveGraph {
    context: Arc<Context>,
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
        let (results, (vertices, edges)) = rayon::join(
            || LiveResults::open(context, version),
            || {
                (
                    LiveVertices::open(version),
                    LiveEdges::open(context, &folder, version),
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
            loan: Loan::default(),
            folder,
        };
        if !graph.budget().fits(0) {
            let what = format_args!("the state of {} vertices", graph.vertices.count());
            return Err(graph.budget().refusal(graph.results.repair_bytes(), what));
        }
        Ok(graph)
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

    /// Checks a batch and reduces it to its net changes, which leaves the graph as it is. With a
    /// `window`, they include the loss of what was set that long before the latest time, or longer.
    pub fn net_changes(
        &mut self,
        batch: NextBatch<'_>,
        window: Option<TimeSpan>,
        blame: Blame<'_>,
    ) -> Result<NetChanges> {
        let mut net = self.asked_changes(batch, window, blame)?;
        let size = batch.updates.size_after(BatchSize::default());
        let graph = RuledGraph {
            context: &self.context,
            budget: self.budget().less(self.batch_limit().most_bytes_for(size)),
            names: &self.vertices.names,
            edges: &mut self.edges,
            groups: &self.results.forest().components().groups,
        };
        self.rules.admit(&mut net, graph)?;
        Ok(net)
    }

    /// [`LiveGraph::net_changes`] before the rules have had their say.
    fn asked_changes(
        &mut self,
        batch: NextBatch<'_>,
        window: Option<TimeSpan>,
        blame: Blame<'_>,
    ) -> Result<NetChanges> {
        let updates = batch.updates;
        let rules = EdgeRules {
            weighting: validate::check(
                updates,
                &self.edges,
                &self.beside,
                &self.rules.overrules,
                blame,
            )?,
            is_parallel: self.beside.is_parallel(),
        };
        let Some(keys) = &self.keys else {
            if updates.are_records {
                return Err(error::new(ErrorKind::Input, NEEDS_RECORDS));
            }
            return self.reduce(batch, rules, window, blame);
        };
        let marked = mark_keys(updates, &self.vertices, keys, blame)?;
        if let Some(update) = marked.joining_records.map(|at| updates.get(at)) {
            let [u, v] = update.ends;
            let doubt = format!(
                "`{v}` is a record, but an edge's second name is a key, so this links `{u}` to nobody; \
                 to join two records, write `same {u} {v}`"
            );
            self.context
                .warn(error::unspelled(&blame(update.line, doubt)))?;
        }
        let mut net = self.reduce((&marked.updates).into(), rules, window, blame)?;
        let overfull = self.overfull_keys(&net)?;
        if !overfull.is_empty() {
            let ignored = std::mem::take(&mut net).ignored;
            let rest = without_keys(&marked.updates, &overfull);
            net = self.reduce((&rest).into(), rules, window, blame)?;
            net.ignored = ignored;
            net.left_out = overfull;
        }
        net.ignored.left_out_keys = marked.of_left_out_keys;
        Ok(net)
    }

    fn overfull_keys(&mut self, net: &NetChanges) -> Result<BTreeMap<String, u64>> {
        let limit = self.limit_beside_loan();
        let graph = KeyedGraph {
            vertices: &self.vertices,
            edges: &mut self.edges,
            overrules: &self.rules.overrules,
            components: self.results.forest().components(),
        };
        let find = |keys: &LiveKeys| keys.overfull(net, graph, limit);
        Ok(self
            .keys
            .as_ref()
            .map(find)
            .transpose()?
            .unwrap_or_default())
    }

    fn reduce(
        &mut self,
        next: NextBatch<'_>,
        rules: EdgeRules,
        window: Option<TimeSpan>,
        blame: Blame<'_>,
    ) -> Result<NetChanges> {
        let updates = next.updates;
        let mut batch =
            NumberedBatch::of(next, rules, &self.vertices, self.limit_beside_loan(), blame)?;
        let now = self.beside.clock.max(updates.latest());
        let floor = now
            .zip(window)
            .map_or(0, |(now, window)| time::window_start(now, window));
        self.add_unnamed_events(&mut batch, updates.size_after(BatchSize::default()), floor)?;
        let before = Before {
            edges: self.edges.set(),
            beside: &self.beside,
            overrules: (batch.has_rules || self.rules.is_in_use()).then_some(&self.rules.overrules),
            weighting: rules.weighting,
            floor,
        };
        let mut net = NetChanges::of(batch, before)?;
        net.latest = updates.latest();
        Ok(net)
    }

    /// Adds an event for each stored edge that loses an end, and then for each that is older than `floor`.
    fn add_unnamed_events(
        &mut self,
        batch: &mut NumberedBatch,
        size: BatchSize,
        floor: u64,
    ) -> Result<()> {
        let limit = self.limit_beside_loan();
        let new_vertices = batch.vertices.new_names.len() as u64;
        let room = limit.room(size, new_vertices);
        let event = |key: u64, change: Change| EdgeEvent {
            key,
            position: EdgeEvent::UNNAMED,
            change,
        };
        let removed = batch.losing_edges.vertices_below(self.vertices.count());
        let incident = self.edges.incident(&removed, room, limit.budget)?;
        let mut edges = incident.count;
        for Edge { u, v, cost } in incident.edges {
            let key = undirected(u, v);
            edges += self.beside.entries_of(key)?;
            batch.events.push(event(key, Change::LosesEnd { cost }));
        }
        let mut cursor = MultisetCursor::default();
        for &v in &removed {
            (self.rules.overrules).at_vertex(
                &mut cursor,
                v,
                self.edges.set().weighting,
                |key, _| {
                    edges += 1;
                    batch
                        .events
                        .extend((edges <= room).then(|| event(key, Change::OverruledLosesEnd)));
                },
            )?;
        }
        for entry in self.beside.times.older_than(floor)? {
            let Counted { item, count } = entry?;
            let [key, cost, stamp] = item;
            edges += 1;
            if edges <= room {
                batch
                    .events
                    .push(event(key, Change::Expires { cost, stamp, count }));
            }
        }
        limit.admit_unnamed(size, new_vertices, edges)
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
            let work = Workspace::new(&self.context, self.budget());
            (self.beside).reweight([old_weighting, net.weighting], &self.folder, &work.scratch)?;
        }
        self.results.begin_batch(self.unlent_budget());
        self.vertices.apply(&net.vertices)?;
        for name in &net.vertices.new_names {
            self.results.add_vertex(name.starts_with(KEY_MARK))?;
        }
        self.edges.set_vertex_count(self.vertices.count());
        self.beside.apply(&net.copies, &net.times)?;
        self.beside.clock = self.beside.clock.max(net.latest);
        self.rules.apply(net)?;
        self.apply_edges(net, meanwhile)?;

        let budget = self.budget();
        if let Some(keys) = &mut self.keys {
            self.results
                .restore_record_counts(&self.vertices.names, budget)?;
            keys.apply(net, &mut self.vertices, self.results.forest().components())?;
        }
        (self.results).end_batch(&self.vertices, &net.vertices.flips, budget)
    }

    fn apply_edges(
        &mut self,
        net: &NetChanges,
        meanwhile: impl FnOnce(&VertexNames) + Send,
    ) -> Result<()> {
        let fallback_bytes = self.results.fallback_bytes(self.unlent_budget());
        // The batch's names may have taken more than the loan allowed for, and sorting a mirror takes all there is.
        let may_sort = net.deleted.len() + net.updated.len() > 0 && !self.edges.has_base_mirror();
        if may_sort || !self.budget().fits(fallback_bytes) {
            self.recall_memory();
        }
        let budget = self.budget();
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
                budget,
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

    /// Writes the blocks of the newest `version` as a checkpoint, goes on from it, and returns it.
    pub fn adopt_blocks(&mut self, found: NewBlocks, version: u64) -> Result<FileRef> {
        let (counts, budget) = (found.counts(), self.budget());
        let checkpoint = found.write(
            &self.folder,
            self.results.spill_scratch(),
            self.edges.set().near,
        )?;
        (self.results).adopt_blocks(
            &checkpoint,
            counts,
            self.beside.copies.as_ref(),
            budget,
            version,
        )?;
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
        self.vertices.recent_bytes() > self.context.budget().free() / policy::CHANGED_VERTICES_SHARE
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
            let work = Workspace::new(&self.context, self.budget());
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
        let work = Workspace::new(&self.context, self.budget());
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
        let work = Workspace::new(&self.context, self.budget());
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
        if self.strategy.algorithm() == Algorithm::Auto {
            self.loan.renew(size, self.batch_limit(), &mut self.results);
        }
    }

    /// See [`Loan::recall`].
    pub fn recall_memory(&mut self) -> bool {
        self.loan.recall(&mut self.results)
    }

    /// The memory that is left once the parts hold the most that they may, and some is lent.
    pub fn budget(&self) -> Budget {
        self.unlent_budget().less(self.loan.bytes())
    }

    fn unlent_budget(&self) -> Budget {
        let mut beside_results = self.results.reserve(self.context.budget());
        if let Some(ids) = &self.results.ids {
            beside_results = ids.reserve(beside_results, self.edges.recent_limit());
        }
        if self.rules.is_in_use() {
            beside_results = beside_results
                .less(policy::BYTES_PER_CHANGED_OVERRULE * self.edges.recent_limit() as u64);
        }
        let beside_vertices =
            beside_results.less(self.vertices.recent_bytes() + self.strategy.held_bytes());
        self.beside.reserve(
            self.edges.reserve(beside_vertices),
            self.edges.recent_limit(),
            self.context.tuning().recent_edges,
        )
    }

    /// What a batch must fit in, beside the memory that is lent.
    fn limit_beside_loan(&self) -> BatchLimit {
        BatchLimit {
            budget: self.budget(),
            ..self.batch_limit()
        }
    }

    /// What the next batch must fit in.
    pub fn batch_limit(&self) -> BatchLimit {
        BatchLimit {
            budget: self.unlent_budget(),
            repair_bytes: self.results.repair_bytes(),
            has_extra_parts: self.beside.is_in_use()
                || self.keys.is_some()
                || self.rules.is_in_use(),
        }
    }
}
