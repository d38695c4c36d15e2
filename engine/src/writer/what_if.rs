//! Applies updates to any version as the writer would, with no lock, and stores nothing.

use std::sync::Arc;

use spinney_base::records::RememberedColumns;
use spinney_base::{ErrorKind, Result, error};
use spinney_formats::log::{BatchSize, LogReader, Updates};
use spinney_formats::{EarlierFiles, ReadOptions, TableFile};
use spinney_kernels::biconnectivity::block_cut_forest::BlockCutForest;
use spinney_kernels::components::stored::StoredComponents;
use spinney_kernels::primitives::stored_forest::StoredForest;
use spinney_storage::edges::EdgeSet;
use spinney_storage::metadata::{EdgeChanges, VersionFacts};
use spinney_storage::multiset::{Copies, TimeChanges, TimeIndex};
use spinney_storage::names::VertexNames;
use spinney_storage::state::{PagedColumn, VertexSet};

use super::batch::Batch;
use super::live_graph::LiveGraph;
use super::numbering::Ignored;
use super::validate::Blame;
use crate::ids::StoredIds;
use crate::observer::Unit;
use crate::options::ReplayOptions;
use crate::rules::Overrules;
use crate::runtime::{Context, ReadReports};
use crate::version::Version;

/// A version that is being changed. What does not fit in memory goes to scratch files.
pub struct WhatIf {
    context: Arc<Context>,
    graph: LiveGraph,
    columns: RememberedColumns,
    /// The sums over its batches.
    changes: EdgeChanges,
    ignored: Ignored,
    reports: ReadReports,
}

/// The parts of a changed graph.
pub struct ChangedGraph {
    pub facts: VersionFacts,
    pub names: VertexNames,
    pub removed: VertexSet,
    pub edges: EdgeSet,
    pub copies: Option<Copies>,
    pub forest: StoredForest<PagedColumn>,
    pub components: StoredComponents<PagedColumn>,
    pub ids: Option<StoredIds>,
    pub overrules: Overrules,
    /// `None` if finding them takes a pass.
    pub blocks: Option<BlockCutForest<PagedColumn>>,
}

fn refuse_window() -> spinney_base::Error {
    let message =
        "a what-if knows no edge's time, so it takes no <--window>; use `replay` for that";
    error::new(ErrorKind::Unsupported, message)
}

impl WhatIf {
    pub fn open(context: &Arc<Context>, version: &Version) -> Result<WhatIf> {
        let folder = Arc::new(context.folder.transient());
        Ok(WhatIf {
            context: context.clone(),
            graph: LiveGraph::open(context, folder, version, TimeIndex::default())?,
            columns: version.columns.clone(),
            changes: EdgeChanges::default(),
            ignored: Ignored::default(),
            reports: ReadReports::default(),
        })
    }

    pub fn apply_batch(&mut self, batch: &Batch) -> Result<()> {
        if batch.window.is_some() {
            return Err(refuse_window());
        }
        for table in &batch.tables {
            self.prepare_for(&ReadOptions::default(), Some(table))?;
        }
        self.apply(&batch.updates, &Batch::blame)
    }

    /// See [`LiveGraph::prepare_for`]. `records` are the columns of a table of records.
    fn prepare_for(
        &mut self,
        read: &ReadOptions,
        records: Option<&RememberedColumns>,
    ) -> Result<()> {
        let is_first = self.graph.prepare_for(read, records.is_some())?;
        if let Some(table) = records {
            let known = self.columns.kinds.len();
            match is_first {
                true => self.columns.clone_from(table),
                false => self.columns.learn(table, u64::MAX),
            }
            if self.columns.kinds.len() > known {
                self.graph.set_kinds(&self.columns.kinds, 0);
            }
        }
        Ok(())
    }

    pub fn apply_log(&mut self, file: &TableFile, how: &ReplayOptions) -> Result<()> {
        if how.window.is_some() {
            return Err(refuse_window());
        }
        self.graph.use_algorithm(how.algorithm)?;
        let how = how.remembering(Some(file), &self.columns, self.graph.max_group())?;
        let context = self.context.clone();
        let earlier_files = EarlierFiles::default().for_file(file);
        let mut idle = || context.check_interrupt();
        let mut reader = LogReader::open(
            &file.path,
            how.for_log(self.graph.beside.is_parallel(), None, false),
            context.read_context(&earlier_files),
            &mut idle,
        )?;
        self.prepare_for(&how.read, reader.record_columns())?;
        let name = reader.name().to_owned();
        let phase = context.phase("applying the log", reader.progress().size, Unit::Bytes);
        loop {
            let limit = self.graph.batch_limit();
            let admit = |size: BatchSize| limit.admit(size, size.declared);
            let Some(updates) = reader.batch(how.batch_size.max(1), &mut idle, &admit)? else {
                break;
            };
            phase.reach(reader.progress().bytes_read)?;
            self.apply(&updates, &|line, cause| error::at_line(&name, line, cause))?;
        }
        drop(phase);
        self.reports.add(&context, Some(file), reader.summary()?)
    }

    fn apply(&mut self, updates: &Updates, blame: Blame<'_>) -> Result<()> {
        let graph = &mut self.graph;
        let mut net = graph.net_changes(updates.into(), None, blame)?;
        net.times = TimeChanges::default();
        graph.apply(&mut net, |_| {})?;
        self.changes.inserted += net.counts.inserted;
        self.changes.deleted += net.counts.deleted;
        self.changes.updated += net.counts.updated;
        self.ignored.add(net.ignored);

        graph.spill_changes()
    }

    pub fn finish(mut self) -> Result<ChangedGraph> {
        self.graph.note_left_out();
        if let Some(note) = self.ignored.note() {
            self.context.note(note);
        }
        let absent = self.ignored.absent + self.ignored.absent_vertices;
        if absent > 0 {
            self.context.warn(format_args!(
                "edges or vertices that the what-if takes away and the graph does not have: {absent}; \
                 it shows no effect of those, so check their names"
            ))?;
        }
        let mut graph = self.graph;
        let facts = graph.facts(self.changes, false);
        let ids = graph.results.ids.take().map(|ids| ids.stored);
        let (forest, blocks) = graph.results.into_parts();
        let (forest, components) = forest.into_parts();
        Ok(ChangedGraph {
            facts,
            names: graph.vertices.names,
            removed: graph.vertices.removed,
            edges: graph.edges.into_set(),
            copies: graph.beside.copies,
            forest,
            components,
            ids,
            overrules: graph.rules.overrules,
            blocks,
        })
    }
}
