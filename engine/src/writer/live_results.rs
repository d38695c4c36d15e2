//! The newest version's forest, components, ids and blocks, as the writer keeps them current.

use std::sync::Arc;

use spinney_base::{BiconnectivityCounts, Result, Weighting};
use spinney_kernels::biconnectivity::block_cut_forest::{BlockColumns, BlockCutForest};
use spinney_kernels::components::record_counts::RecordCounts;
use spinney_kernels::primitives::groups::GroupColumns;
use spinney_kernels::primitives::stored_forest::ForestColumns;
use spinney_kernels::primitives::vertex_marks::VertexMarks;
use spinney_kernels::rooting::dynamic_forest::DynamicForest;
use spinney_kernels::rooting::fragments::Fragments;
use spinney_storage::metadata::{FileRef, StoredBlocks};
use spinney_storage::multiset::Copies;
use spinney_storage::names::VertexNames;
use spinney_storage::scratch::Scratch;
use spinney_storage::state::{ChangeLimit, Checkpoint, CheckpointWriter, PagedColumn, take_patch};

use super::live_blocks::LiveBlocks;
use super::live_edges::LiveEdges;
use super::live_ids::LiveIds;
use super::live_vertices::LiveVertices;
use super::policy;
use crate::external::columns::{keep, write_checkpoint};
use crate::external::{ResolvedGroups, bridges};
use crate::ids::{FirstIds, StoredIds};
use crate::keys::count_records;
use crate::runtime::{
    Budget, Context, MemoryPool, Reservation, StateMemory, Workspace, claims, per_vertex,
};
use crate::solve::NewBlocks;
use crate::version::moves::{AfterBatch, component_columns};
use crate::version::{Version, VersionBlocks};

pub struct LiveResults {
    context: Arc<Context>,
    /// The writer's.
    memory: MemoryPool,
    forest: DynamicForest<PagedColumn>,
    /// `None` unless the components have ids.
    pub ids: Option<LiveIds>,
    blocks: LiveBlocks,
    limits: StateMemory,
    /// Whether the newest version changed too much for a patch, so that it needs a checkpoint.
    owes_checkpoint: bool,
}

/// The parts that a batch changes.
pub struct ChangingResults<'a> {
    pub forest: &'a mut DynamicForest<PagedColumn>,
    pub blocks: &'a mut LiveBlocks,
    /// The limit for any column that takes the place of one of the forest's.
    pub limit: &'a ChangeLimit,
}

/// One version's changes to each result, for the journal.
#[derive(Default)]
pub struct Patches {
    pub forest: Vec<u8>,
    pub components: Vec<u8>,
    pub records: Vec<u8>,
    pub ids: Vec<u8>,
    pub blocks: Vec<u8>,
}

impl LiveResults {
    pub fn open(
        context: &Arc<Context>,
        memory: &MemoryPool,
        version: &Version,
    ) -> Result<LiveResults> {
        let facts = &version.facts;
        let wanted_blocks = || {
            if context.options.no_bcc {
                Ok(None)
            } else {
                version.blocks()
            }
        };
        let blocks_and_ids = || (wanted_blocks(), version.ids());
        let ((blocks, ids), (forest, components)) = rayon::join(blocks_and_ids, || {
            rayon::join(|| version.forest(), || version.components())
        });
        let forest = DynamicForest::new(forest?, components?, facts.total.clone(), facts.weighting);
        Ok(LiveResults {
            context: context.clone(),
            memory: memory.clone(),
            forest,
            ids: ids?.map(|ids| LiveIds::new(ids, &version.memory.columns)),
            blocks: LiveBlocks::new(blocks?, context.tuning()),
            limits: version.memory.clone(),
            owes_checkpoint: false,
        })
    }

    pub fn forest(&self) -> &DynamicForest<PagedColumn> {
        &self.forest
    }

    /// The forest, and the blocks if they are current.
    pub fn into_parts(
        self,
    ) -> (
        DynamicForest<PagedColumn>,
        Option<BlockCutForest<PagedColumn>>,
    ) {
        (self.forest, self.blocks.current.map(|blocks| blocks.forest))
    }

    pub fn changing(&mut self) -> ChangingResults<'_> {
        ChangingResults {
            forest: &mut self.forest,
            blocks: &mut self.blocks,
            limit: &self.limits.columns,
        }
    }

    /// What the journal records of the blocks, if they are current.
    pub fn stored_blocks(&self) -> Option<StoredBlocks> {
        let blocks = self.blocks.current.as_ref()?;
        Some(StoredBlocks {
            counts: blocks.forest.counts(),
            doubled_bridges: blocks.doubled_bridges,
            since: blocks.since,
        })
    }

    fn vertices(&self) -> u32 {
        self.forest.forest().vertex_count()
    }

    fn is_weighted(&self) -> bool {
        self.forest.forest().is_weighted()
    }

    /// Makes a reservation hold their columns when the changes to those are at their most.
    pub fn cover_columns(&self, reservation: &Reservation) {
        let mut each = per_vertex::LIVE_FOREST;
        if self.is_weighted() {
            each += per_vertex::LIVE_COSTS;
        }
        if self.blocks.current.is_some() {
            each += per_vertex::LIVE_BLOCKS;
        }
        (self.limits).cover_columns(reservation, u64::from(self.vertices()) * each);
    }

    /// The memory that the forest holds beside its columns.
    pub fn index_bytes(&self) -> u64 {
        let marks = self
            .is_weighted()
            .then(|| VertexMarks::bytes(self.vertices()));
        marks.unwrap_or(0) + self.forest.fragments().map_or(0, Fragments::bytes)
    }

    fn largest_component(&self) -> u32 {
        self.forest.components().counts().largest
    }

    /// The memory for finding the results again with each component in memory.
    fn bytes_by_slices(&self) -> u64 {
        let each = per_vertex::results(self.is_weighted(), true);
        let by_slices = Workspace::bytes_to_leave(
            u64::from(self.largest_component()) * (each + per_vertex::SLICE),
        );
        by_slices.min(u64::from(self.vertices()) * each)
    }

    /// The memory that a batch's repair should have. A refusal before that asks for it too, so that the next
    /// try is not starved further on.
    pub fn repair_bytes(&self) -> u64 {
        self.bytes_by_slices()
            .min(policy::LEAST_SPOOLED_REPAIR_BYTES)
    }

    /// The memory for finding the forest again within a budget: all at once if that fits, else by slices, and
    /// else from spools.
    pub fn fallback_bytes(&self, budget: Budget) -> u64 {
        let each = per_vertex::results(self.is_weighted(), true);
        if budget.fits_vertices(self.vertices(), each) {
            budget.bytes_for(self.vertices(), per_vertex::BORUVKA)
        } else if budget.fits(self.bytes_by_slices()) {
            self.bytes_by_slices()
        } else {
            budget.grant(claims::SPOOLED_REPAIR)
        }
    }

    /// Adds a vertex with no edge.
    pub fn add_vertex(&mut self, is_key: bool) -> Result<()> {
        self.forest.add_vertex(is_key)?;
        match &mut self.blocks.current {
            Some(blocks) => blocks.forest.add_vertex(),
            None => Ok(()),
        }
    }

    /// Counts each component's records again, if a repair has lost the counts. They then have no patch.
    pub fn restore_record_counts(&mut self, names: &VertexNames) -> Result<()> {
        if self.forest.components().records.is_some() {
            return Ok(());
        }
        let work = Workspace::new(&self.context, &self.memory);
        let counted = work.phase("counting records", || {
            count_records(&work.scratch, &self.forest.components().groups, names)
        })?;
        let [by_group] = keep([counted.by_group], &self.limits.columns)?;
        *self.forest.records_mut() = Some(RecordCounts::new(by_group, counted.most));
        Ok(())
    }

    /// Takes up ids. They have no patch, so the newest version needs a checkpoint.
    pub fn start_ids(&mut self, first: FirstIds) -> Result<()> {
        let stored = StoredIds {
            halves: first.checkpoint.limited_columns(&self.limits.columns)?,
            last: first.last,
            retired: first.retired,
        };
        self.ids = Some(LiveIds::new(stored, &self.limits.columns));
        Ok(())
    }

    /// Prepares to carry any ids through a batch.
    pub fn begin_batch(&mut self, remembered_bytes: u64) {
        if self.ids.is_some() {
            LiveIds::begin_batch(
                &self.context,
                remembered_bytes,
                self.forest.components_mut(),
            );
        }
    }

    /// Carries any ids through the batch that has been applied, and that removed or brought back the `flips`.
    pub fn end_batch(&mut self, vertices: &LiveVertices, flips: &[u32]) -> Result<()> {
        let Some(ids) = &mut self.ids else {
            return Ok(());
        };
        let graph = AfterBatch {
            components: self.forest.components(),
            names: &vertices.names,
            removed: &vertices.removed,
            flips,
        };
        ids.end_batch(&self.context, &self.memory, graph)?;
        component_columns(self.forest.components_mut()).for_each(PagedColumn::forget);
        Ok(())
    }

    /// Restates the forest's costs once integers give way to doubles.
    pub fn reweight(&mut self, weighting: Weighting) -> Result<()> {
        self.forest.reweight(weighting)
    }

    /// The changes that make `version`. Where they are too many to have been kept there is no patch,
    /// and [`LiveResults::owes_checkpoint`] turns true. It takes two threads if the batch `is_large`.
    pub fn take_patches(&mut self, version: u64, is_large: bool) -> Result<Patches> {
        let of_ids = (self.ids.as_mut()).map_or(Ok(Some(Vec::new())), LiveIds::take_patch)?;
        let (of_forest, of_blocks) = policy::side_by_side(
            is_large,
            || forest_patches(&mut self.forest),
            || (self.blocks.current.as_mut()).map(|it| blocks_patch(it, version)),
        );
        // A reader takes the patches of one checkpoint's files all or none.
        let of_forest = of_forest?
            .zip(of_ids)
            .map(|(others, ids)| Patches { ids, ..others });
        let of_blocks = of_blocks.unwrap_or(Ok(Some(Vec::new())))?;
        self.owes_checkpoint |= of_forest.is_none() || of_blocks.is_none();
        Ok(Patches {
            blocks: of_blocks.unwrap_or_default(),
            ..of_forest.unwrap_or_default()
        })
    }

    /// Whether the newest version cannot be committed without a checkpoint.
    pub fn owes_checkpoint(&self) -> bool {
        self.owes_checkpoint
    }

    /// Writes the results of the newest `version` whole, and goes on from the new files.
    pub fn checkpoint(&mut self, work: &Workspace<'_>, version: u64) -> Result<CheckpointFiles> {
        self.limits = self.context.state_memory(self.vertices());
        let files = CheckpointFiles {
            state: self.checkpoint_forest(work)?,
            blocks: self.checkpoint_blocks(work, version)?,
        };
        self.owes_checkpoint = false;
        Ok(files)
    }

    fn checkpoint_forest(&mut self, work: &Workspace<'_>) -> Result<Vec<FileRef>> {
        let folder = &self.context.folder;
        let columns = self.forest.forest().columns();
        let forest = write_checkpoint(
            folder,
            &work.scratch,
            [&columns.parent, &columns.cost_low, &columns.cost_high],
        )?;
        let stored = self.forest.components();
        let groups = ResolvedGroups::new(&work.scratch, &stored.groups)?;
        let components =
            write_checkpoint(folder, &work.scratch, &groups.compacted()?.into_array())?;
        let mut files = vec![forest.identity(), components.identity()];
        let mut records = None;
        if let Some(old) = &stored.records {
            let column = groups.compacted_column(&old.by_group)?;
            let checkpoint = write_checkpoint(folder, &work.scratch, [&column])?;
            let [by_group] = checkpoint.limited_columns(&self.limits.columns)?;
            records = Some(RecordCounts::new(by_group, old.largest()));
            files.push(checkpoint.identity());
        }
        self.forest.replace_columns(
            ForestColumns::from_array(forest.limited_columns(&self.limits.columns)?),
            GroupColumns::from_array(components.limited_columns(&self.limits.columns)?),
        );
        *self.forest.records_mut() = records;
        if let Some(ids) = &mut self.ids {
            files.push(ids.checkpoint(work, &self.limits.columns)?);
        }
        Ok(files)
    }

    /// Writes the blocks, if they are current and are not those of a checkpoint.
    fn checkpoint_blocks(&mut self, work: &Workspace<'_>, version: u64) -> Result<Option<FileRef>> {
        let has_changed =
            |blocks: &mut VersionBlocks| blocks.since < version || self.owes_checkpoint;
        let Some(VersionBlocks {
            forest: blocks,
            doubled_bridges,
            ..
        }) = self.blocks.current.take_if(has_changed)
        else {
            return Ok(None);
        };
        let groups = ResolvedGroups::new(&work.scratch, blocks.groups())?.compacted()?;
        let mut writer = CheckpointWriter::new(&self.context.folder, &work.scratch)?;
        for column in groups.into_array() {
            writer.push(&column)?;
        }
        writer.push(blocks.columns().degree)?;
        writer.push(blocks.columns().signatures)?;
        let checkpoint = writer.finish()?;
        self.blocks.current = Some(VersionBlocks {
            forest: self.open_blocks(&checkpoint, blocks.counts())?,
            doubled_bridges,
            since: version,
        });
        Ok(Some(checkpoint.identity()))
    }

    /// Finds the blocks from scratch.
    pub fn find_blocks(&self, edges: &LiveEdges) -> Result<NewBlocks> {
        NewBlocks::find(
            &edges.graph("blocks"),
            self.forest.forest(),
            self.largest_component(),
            &self.memory,
        )
    }

    /// The scratch space for writing a column.
    pub fn spill_scratch(&self) -> &Scratch {
        &self.limits.columns.scratch
    }

    /// Goes on from a checkpoint of the blocks of the newest `version`.
    pub fn adopt_blocks(
        &mut self,
        checkpoint: &Checkpoint,
        counts: BiconnectivityCounts,
        copies: Option<&Copies>,
        version: u64,
    ) -> Result<()> {
        let forest = self.open_blocks(checkpoint, counts)?;
        self.blocks.current = Some(VersionBlocks {
            doubled_bridges: bridges::count_doubled(&self.context, &self.memory, &forest, copies)?,
            forest,
            since: version,
        });
        Ok(())
    }

    fn open_blocks(
        &self,
        checkpoint: &Checkpoint,
        counts: BiconnectivityCounts,
    ) -> Result<BlockCutForest<PagedColumn>> {
        let columns = BlockColumns::from_array(checkpoint.limited_columns(&self.limits.columns)?);
        Ok(BlockCutForest::new(columns, counts))
    }
}

/// The files of a checkpoint.
pub struct CheckpointFiles {
    /// The forest's, the components', that of their counts of records if there are keys, and that of any ids.
    pub state: Vec<FileRef>,
    pub blocks: Option<FileRef>,
}

/// The patches of the forest and its components, if all their changes have been kept.
fn forest_patches(forest: &mut DynamicForest<PagedColumn>) -> Result<Option<Patches>> {
    let records = forest.components().records.as_ref();
    let is_kept = records.is_none_or(|records| records.by_group.has_patch())
        && has_patch(forest.forest_columns_mut().into_array())
        && has_patch(forest.component_columns_mut().into_array());
    if !is_kept {
        return Ok(None);
    }
    let mut patches = Patches {
        forest: take_patch(forest.forest_columns_mut().into_array())?,
        components: take_patch(forest.component_columns_mut().into_array())?,
        ..Patches::default()
    };
    if let Some(records) = forest.records_mut() {
        patches.records = take_patch([&mut records.by_group])?;
    }
    Ok(Some(patches))
}

/// The patch that makes the blocks of `version`, if all their changes have been kept.
fn blocks_patch(blocks: &mut VersionBlocks, version: u64) -> Result<Option<Vec<u8>>> {
    if has_patch(blocks.forest.columns_mut().into_array()) {
        return take_patch(blocks.forest.columns_mut().into_array()).map(Some);
    }
    // No earlier checkpoint of the blocks leads to this version.
    blocks.since = version;
    Ok(None)
}

fn has_patch<const N: usize>(columns: [&mut PagedColumn; N]) -> bool {
    columns.iter().all(|column| column.has_patch())
}
