//! The table `cut-pairs`: the groups of edges of which any two split their component.
//!
//! The *cover* of a forest edge is the exclusive-or of the words of the other edges that leave the subtree below it. A bridge's
//! is 0. A group is the forest edges with one cover, and the edge whose word that is, if there is one.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};
use spinney_base::edge::{ends, undirected};
use spinney_base::{Name, Result};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType};
use spinney_kernels::cuts::{edge_with_word, vertex_words, word_of};
use spinney_storage::multiset::MultisetCursor;
use spinney_storage::scratch::{Spool, sort};

use super::export::Export;
use super::rows::{Row, RowWriter};
use super::view::Snapshot;
use crate::external::subtree_sums::Preorder;
use crate::external::{SpooledNameOrder, columns};
use crate::runtime::Workspace;

/// A forest edge. It compares by its cover alone, which sorts much faster than comparing field by field.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(8))]
struct CoveredEdge {
    cover: u128,
    key: u64,
}

impl Ord for CoveredEdge {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        { self.cover }.cmp(&{ other.cover })
    }
}

impl PartialOrd for CoveredEdge {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for CoveredEdge {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for CoveredEdge {}

/// The edges of some groups, group after group.
struct Groups {
    /// Each edge's two ends in turn.
    ends: Spool<u32>,
    sizes: Spool<u32>,
}

/// A row of the table.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct GroupedEdge {
    ends: [u32; 2],
    group: u32,
}

impl Snapshot {
    /// Each vertex's word. It takes a pass for each range of vertices that fits.
    pub(super) fn words(&self, work: &Workspace<'_>) -> Result<Spool<u128>> {
        let graph = self.graph("hashing edges")?;
        let step = (work.scratch.held_len(size_of::<u128>())).min(u32::MAX as usize) as u32;
        let mut words = work.scratch.writer();
        for start in (0..self.vertices()).step_by(step as usize) {
            let range = start..self.vertices().min(start.saturating_add(step));
            for &[low, high] in vertex_words(&graph, range)?.as_chunks().0 {
                words.push(u128::from(high) << 64 | u128::from(low))?;
            }
        }
        words.finish()
    }

    /// Its forest, in preorder.
    pub(super) fn preorder<'a>(&self, work: &'a Workspace<'_>) -> Result<Preorder<'a>> {
        Preorder::of(
            work,
            columns::copy(&work.scratch, &self.forest()?.columns().parent)?,
        )
    }

    /// How many copies an edge has beside its best.
    #[inline]
    pub(super) fn extra_copies(&self, key: u64, cursor: &mut MultisetCursor) -> Result<i64> {
        match self.copies()? {
            Some(copies) => cursor.find(copies, key)?.total(),
            None => Ok(0),
        }
    }
}

impl Export<'_> {
    /// The forest edges that may be in a pair.
    fn covered_edges(&self, words: Spool<u128>) -> Result<Spool<CoveredEdge>> {
        let mut cursor = MultisetCursor::default();
        self.snapshot.preorder(self.work)?.sums(words, |own, sums| {
            if own.parent == own.vertex {
                return Ok(None);
            }
            let key = undirected(own.vertex, own.parent);
            let cover = match (
                sums.subtree ^ word_of(key),
                self.snapshot.extra_copies(key, &mut cursor)?,
            ) {
                // What would be a bridge is covered by its second copy alone.
                (0, 1) => word_of(key),
                (0, _) | (_, 1..) => return Ok(None),
                (cover, _) => cover,
            };
            Ok(Some(CoveredEdge { cover, key }))
        })
    }

    fn groups(&self, covered: Spool<CoveredEdge>) -> Result<Groups> {
        let scratch = &self.work.scratch;
        let mut covered = sort(scratch, covered)?.into_reader();
        let (mut members, mut sizes) = (scratch.writer::<[u32; 2]>(), scratch.writer());
        let mut cursor = MultisetCursor::default();
        let count = self.snapshot.vertices();
        while covered.remaining() > 0 {
            let (first, before) = (covered.take()?, members.count());
            while covered.remaining() > 0 && covered.peek()? == first {
                members.push(ends(covered.take()?.key).into())?;
            }
            if let Some(key) = edge_with_word(first.cover)
                && ends(key).0.max(ends(key).1) < count
                && (key == first.key || self.snapshot.extra_copies(key, &mut cursor)? == 0)
            {
                members.push(ends(key).into())?;
            }
            if members.count() > before {
                members.push(ends(first.key).into())?;
                sizes.push((members.count() - before) as u32)?;
            }
        }
        Ok(Groups {
            ends: members.finish()?.flatten(),
            sizes: sizes.finish()?,
        })
    }

    /// Sorts the groups by their first edges in name order, and each group's edges in that order.
    fn arrange(&self, groups: Groups, order: &SpooledNameOrder) -> Result<Spool<GroupedEdge>> {
        let scratch = &self.work.scratch;
        let ranks = order.ranks_of(groups.ends)?;
        // One reader finds a group's least key of ranks, and the other puts that above each of the group's keys.
        let (mut ahead, mut behind) = (ranks.clone().into_reader(), ranks.into_reader());
        let mut keyed = scratch.writer();
        groups.sizes.for_each(|_, size| {
            let mut least = u64::MAX;
            for _ in 0..size {
                least = least.min(undirected(ahead.take()?, ahead.take()?));
            }
            (0..size).try_for_each(|_| {
                let own = undirected(behind.take()?, behind.take()?);
                keyed.push(u128::from(least) << 64 | u128::from(own))
            })
        })?;
        let sorted = sort(scratch, keyed.finish()?)?;
        let ranks = sorted
            .clone()
            .map(|_, keyed| Ok(<[u32; 2]>::from(ends(keyed as u64))))?;
        let mut vertices = order.vertices_at(ranks.flatten())?.into_reader();
        let (mut groups, mut least) = (0, u128::MAX);
        sorted.map(|_, keyed| {
            groups += u32::from(std::mem::replace(&mut least, keyed >> 64) != least);
            Ok(GroupedEdge {
                ends: [vertices.take()?, vertices.take()?],
                group: groups - 1,
            })
        })
    }

    pub fn write_cut_pairs(&self, rows: RowWriter<'_>) -> Result<()> {
        let words = self.snapshot.words(self.work)?;
        let groups =
            (self.work).phase("grouping edges", || self.groups(self.covered_edges(words)?))?;
        let sorted = self.prepare(|order| self.arrange(groups, order))?;
        let mut columns = self.edge_columns(&rows, false);
        columns.push(ColumnSpec::new("group", ColumnType::Signed));
        let to_row = |member: GroupedEdge| Row {
            vertices: member.ends,
            value: member.group,
        };
        rows.write_spool(self.work, columns, sorted, to_row, |row, out| {
            let [source, target] = row.ends();
            out.push(&[source, target, Cell::Name(Name::Natural(row.value.into()))]);
        })
    }
}
