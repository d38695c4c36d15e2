//! The bridges and the cut vertices that one version changed, from the cells that it writes in the blocks.
//!
//! Those come from its patch. If the writer did not keep the blocks current, the reader applies the version's edges itself.

use std::sync::Arc;

use hashbrown::HashSet;
use spinney_base::edge::{ends, undirected};
use spinney_base::parallel::filter_map;
use spinney_base::{ErrorKind, NONE, Result, StateColumn};
use spinney_kernels::biconnectivity::block_cut_forest::{BlockColumns, BlockCutForest};
use spinney_kernels::primitives::groups::GroupColumns;
use spinney_storage::edges::decode_changes;
use spinney_storage::metadata::{Section, VersionFacts};
use spinney_storage::multiset::{Copies, MultisetCursor, decode_counts};
use spinney_storage::state::{ColumnBefore, PagedColumn, apply_patch};

use super::steps::Step;
use super::{Change, Subject};
use crate::runtime::Context;
use crate::version::moves::{column_before, written_groups};
use crate::version::{Version, VersionBlocks};
use crate::writer::BlockFollower;

/// Applying an edge takes the memory of so many rows.
const ROWS_PER_APPLIED_EDGE: usize = 2;

pub struct BlockSteps {
    subject: Subject,
    source: Source,
    /// `None` unless the subject is the bridges of a parallel store.
    copies: Option<Copies>,
}

enum Source {
    Patches(Box<VersionBlocks>),
    Edges(Box<BlockFollower>),
}

/// One version's blocks, and its extra copies.
struct Bridges<'a, C> {
    blocks: &'a BlockCutForest<C>,
    copies: Option<&'a Copies>,
}

/// A block of two vertices. It is a bridge unless it has an extra copy.
#[derive(Clone, Copy)]
struct Pair {
    block: u32,
    ends: [u32; 2],
}

impl Source {
    fn blocks(&mut self) -> Option<&mut BlockCutForest<PagedColumn>> {
        match self {
            Source::Patches(blocks) => Some(&mut blocks.forest),
            Source::Edges(follower) => follower.blocks(),
        }
    }
}

impl BlockSteps {
    /// Reads a version whose blocks are stored, to take patches.
    pub fn open(version: &Version, subject: Subject) -> Result<Option<BlockSteps>> {
        let source = version.blocks()?.map(Box::new).map(Source::Patches);
        source
            .map(|source| BlockSteps::new(version, subject, source))
            .transpose()
    }

    /// Reads any version, to take edges, unless that does not fit the memory.
    pub fn follow(
        context: &Arc<Context>,
        version: &Version,
        subject: Subject,
    ) -> Result<Option<BlockSteps>> {
        match BlockFollower::open(context, version) {
            Err(refusal) if refusal.kind() == ErrorKind::Memory => Ok(None),
            follower => {
                BlockSteps::new(version, subject, Source::Edges(Box::new(follower?))).map(Some)
            }
        }
    }

    fn new(version: &Version, subject: Subject, source: Source) -> Result<BlockSteps> {
        let copies = match subject {
            Subject::Bridges => version.copies()?,
            _ => None,
        };
        Ok(BlockSteps {
            subject,
            source,
            copies,
        })
    }

    /// Whether it applies edges, and so needs no patch.
    pub fn follows_edges(&self) -> bool {
        matches!(self.source, Source::Edges(_))
    }

    /// Whether it can take the record that has these facts.
    pub fn can_take(&self, facts: &VersionFacts) -> bool {
        match &self.source {
            Source::Patches(blocks) => facts.blocks.is_some_and(|own| own.since == blocks.since),
            Source::Edges(_) => true,
        }
    }

    /// Takes a record, and lists its changes unless they are too many.
    pub fn step(&mut self, step: &Step<'_>) -> Result<Option<Vec<Change>>> {
        let (Some(patch), Some(section), Some(blocks)) = (
            step.fitting(Section::Blocks)?,
            step.fitting(Section::Edges)?,
            self.source.blocks(),
        ) else {
            return Ok(None);
        };
        let [member, link, size, head, degree, _signatures] = blocks.columns_mut().into_array();
        degree.remember(step.most_rows);
        if self.subject == Subject::Bridges {
            for column in [member, link, size, head] {
                column.remember(step.most_rows);
            }
        }
        let mut edges = Vec::new();
        decode_changes(
            section,
            step.facts.weighting,
            step.facts.weighting,
            &mut edges,
        )?;
        match &mut self.source {
            Source::Patches(blocks) => {
                apply_patch(blocks.forest.columns_mut().into_array(), patch)?
            }
            Source::Edges(_) if edges.len() > step.most_rows / ROWS_PER_APPLIED_EDGE => {
                return Ok(None);
            }
            Source::Edges(follower) => follower.apply(&edges, step.names)?,
        }
        match self.source.blocks() {
            Some(blocks) if self.subject == Subject::CutVertices => {
                cut_vertices(blocks.columns().degree)
            }
            _ => self.bridges(step, Vec::from_iter(edges.into_iter().map(|edge| edge.key))),
        }
    }

    /// Each bridge is the block above one of its ends. If it comes or goes, that end nearly always has a cell written or
    /// is in one of the `keys` of the changed edges. The blocks that were written tell whether any was missed.
    fn bridges(&mut self, step: &Step<'_>, mut keys: Vec<u64>) -> Result<Option<Vec<Change>>> {
        let Some(blocks) = self.source.blocks().map(|blocks| &*blocks) else {
            return Ok(None);
        };
        let old_copies = self.copies.clone();
        if let Some(copies) = &mut self.copies {
            let mut changes = Vec::new();
            decode_counts(step.record.section(Section::Copies)?, &mut changes)?;
            keys.extend(changes.iter().map(|change| change.item[0]));
            copies.add(changes)?;
            if copies.recent_len() > step.most_rows {
                copies.merge_recent(
                    &step.context.folder.transient(),
                    &step.opened.memory.columns.scratch,
                )?;
            }
        }
        let old_blocks = blocks_before(blocks)?;
        let (Some(members), Some(degrees), Some(mut written)) = (
            old_blocks.groups().columns().member.written(),
            old_blocks.columns().degree.written(),
            written_groups(old_blocks.groups()),
        ) else {
            return Ok(None);
        };
        let of_edges = keys.into_iter().flat_map(|key| <[u32; 2]>::from(ends(key)));
        let mut candidates = Vec::from_iter(members.chain(degrees).chain(of_edges));
        candidates.extend(old_blocks.groups().vertex_count()..step.facts.vertices);
        candidates.sort_unstable();
        candidates.dedup();
        written.sort_unstable();
        written.dedup();

        let before = Bridges {
            blocks: &old_blocks,
            copies: old_copies.as_ref(),
        };
        let after = Bridges {
            blocks,
            copies: self.copies.as_ref(),
        };
        let gone = before.lacking_in(&after, &candidates, &written)?;
        let new = after.lacking_in(&before, &candidates, &written)?;
        Ok(gone.zip(new).map(|(gone, new)| {
            let gone = gone
                .into_iter()
                .map(|ends| Change::of_presence(ends, false));
            gone.chain(new.into_iter().map(|ends| Change::of_presence(ends, true)))
                .collect()
        }))
    }
}

fn blocks_before(blocks: &BlockCutForest<PagedColumn>) -> Result<BlockCutForest<ColumnBefore<'_>>> {
    let now = blocks.columns();
    let [member, link, size, head] = now.groups.into_array().map(column_before);
    let columns = BlockColumns {
        groups: GroupColumns::from_array([member?, link?, size?, head?]),
        degree: column_before(now.degree)?,
        // No question about bridges reads these.
        signatures: column_before(now.degree)?,
    };
    Ok(BlockCutForest::new(columns, blocks.counts()))
}

fn cut_vertices(degrees: &PagedColumn) -> Result<Option<Vec<Change>>> {
    let before = column_before(degrees)?;
    let Some(written) = before.written() else {
        return Ok(None);
    };
    let candidates = Vec::from_iter(written.chain(before.count()..degrees.count()));
    let changes = filter_map(&candidates, |v| {
        let was_cut = v < before.count() && before.get(v)? > 1;
        let is_cut = degrees.get(v)? > 1;
        Ok((was_cut != is_cut).then(|| Change::of_presence([v, NONE], is_cut)))
    });
    changes.map(Some)
}

impl<C: StateColumn> Bridges<'_, C> {
    fn pair_above(&self, v: u32) -> Result<Option<Pair>> {
        let groups = self.blocks.groups();
        let block = if v < groups.vertex_count() {
            groups.of(v)?
        } else {
            NONE
        };
        if block == NONE || groups.size(block)? != 1 {
            return Ok(None);
        }
        let head = groups.representative(block)?;
        let ends = [v.min(head), v.max(head)];
        Ok(Some(Pair { block, ends }))
    }

    fn is_doubled(&self, [u, v]: [u32; 2]) -> Result<bool> {
        let has_copy = |copies| MultisetCursor::default().has(copies, undirected(u, v));
        self.copies.map_or(Ok(false), has_copy)
    }

    fn has(&self, [u, v]: [u32; 2]) -> Result<bool> {
        Ok(u.max(v) < self.blocks.groups().vertex_count()
            && self.blocks.is_bridge(u, v)?
            && !self.is_doubled([u, v])?)
    }

    /// The ends of its bridges above some vertices that another version lacks. It is `None` if one of the `written`
    /// blocks is a pair above none of those vertices.
    fn lacking_in(
        &self,
        other: &Bridges<'_, impl StateColumn>,
        vertices: &[u32],
        written: &[u32],
    ) -> Result<Option<Vec<[u32; 2]>>> {
        let pairs = filter_map(vertices, |v| self.pair_above(v))?;
        let found: HashSet<u32> = pairs.iter().map(|pair| pair.block).collect();
        let missed = filter_map(written, |block| {
            Ok((!found.contains(&block) && self.blocks.groups().size(block)? == 1).then_some(()))
        })?;
        if !missed.is_empty() {
            return Ok(None);
        }
        let lacking = filter_map(&pairs, |Pair { ends, .. }| {
            Ok((!self.is_doubled(ends)? && !other.has(ends)?).then_some(ends))
        });
        lacking.map(Some)
    }
}
