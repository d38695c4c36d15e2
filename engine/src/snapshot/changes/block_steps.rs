//! The bridges and the cut vertices that one version changed, from its patch to the blocks.

use hashbrown::HashSet;
use spinney_base::edge::{ends, undirected};
use spinney_base::{NONE, Result, StateColumn};
use spinney_kernels::biconnectivity::block_cut_forest::{BlockColumns, BlockCutForest};
use spinney_kernels::primitives::groups::GroupColumns;
use spinney_storage::edges::decode_changes;
use spinney_storage::metadata::Section;
use spinney_storage::multiset::{Copies, MultisetCursor, decode_counts};
use spinney_storage::state::{ColumnBefore, PagedColumn, apply_patch};

use super::steps::Step;
use super::{Change, Subject};
use crate::version::moves::{column_before, filter_map, written_groups};
use crate::version::{Version, VersionBlocks};

pub struct BlockSteps {
    subject: Subject,
    blocks: VersionBlocks,
    /// `None` unless the subject is the bridges of a parallel store.
    copies: Option<Copies>,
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

impl BlockSteps {
    /// Reads a version, if its blocks are stored.
    pub fn open(version: &Version, subject: Subject) -> Result<Option<BlockSteps>> {
        let copies = match subject {
            Subject::Bridges => version.copies()?,
            _ => None,
        };
        Ok(version.blocks()?.map(|blocks| BlockSteps {
            subject,
            blocks,
            copies,
        }))
    }

    /// Takes a record, and lists its changes unless it has no patch to these blocks or they are too many.
    pub fn step(&mut self, step: &Step<'_>) -> Result<Option<Vec<Change>>> {
        let has_patch = (step.facts.blocks).is_some_and(|own| own.since == self.blocks.since);
        let Some(patch) = step.patch(Section::Blocks)?.filter(|_| has_patch) else {
            return Ok(None);
        };
        let mut columns = self.blocks.forest.columns_mut().into_array();
        let [member, link, size, head, degree, _signatures] = &mut columns;
        degree.remember(usize::MAX);
        if self.subject == Subject::Bridges {
            for column in [member, link, size, head] {
                column.remember(usize::MAX);
            }
        }
        apply_patch(columns, patch)?;
        match self.subject {
            Subject::Bridges => self.bridges(step),
            _ => cut_vertices(self.blocks.forest.columns().degree),
        }
    }

    /// Each bridge is the block above one of its ends. If it comes or goes, that end nearly always has a cell written or
    /// an edge changed. The blocks that were written tell whether any was missed.
    fn bridges(&mut self, step: &Step<'_>) -> Result<Option<Vec<Change>>> {
        let mut edges = Vec::new();
        let weighting = step.facts.weighting;
        decode_changes(
            step.record.section(Section::Edges)?,
            weighting,
            weighting,
            &mut edges,
        )?;
        let mut keys = Vec::from_iter(edges.into_iter().map(|edge| edge.key));
        let old_copies = self.copies.clone();
        if let Some(copies) = &mut self.copies {
            let mut changes = Vec::new();
            decode_counts(step.record.section(Section::Copies)?, &mut changes)?;
            keys.extend(changes.iter().map(|change| change.item[0]));
            copies.add(changes)?;
        }
        let blocks = &self.blocks.forest;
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
