//! The table `cut-pairs`: the groups of edges of which any two split their component.
//!
//! The *cover* of a forest edge is the exclusive-or of the words of the other edges that leave the subtree below it. A bridge's
//! is 0. A group is the forest edges with one cover, and the edge whose word that is, if there is one.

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
use crate::external::columns;
use crate::external::subtree_sums::Preorder;
use crate::runtime::Workspace;

/// The derived order puts those with one cover together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(8))]
struct CoveredEdge {
    cover: u128,
    key: u64,
}

/// A row of the table. The derived order is that of the rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct GroupedEdge {
    /// The least `order` in its group. Before and after the sort, it is the group's number.
    group: u64,
    /// The key of its ends' ranks.
    order: u64,
    ends: [u32; 2],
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

    /// The members of each group in turn, with its number.
    fn groups(&self, covered: Spool<CoveredEdge>) -> Result<Spool<GroupedEdge>> {
        let mut covered = sort(&self.work.scratch, covered)?.into_reader();
        let mut members = self.work.scratch.writer();
        let mut cursor = MultisetCursor::default();
        let count = self.snapshot.vertices();
        let mut group = 0;
        while covered.remaining() > 0 {
            let CoveredEdge { cover, key: first } = covered.take()?;
            let member = |key: u64| GroupedEdge {
                group,
                order: 0,
                ends: ends(key).into(),
            };
            let before = members.count();
            while covered.remaining() > 0 && { covered.peek()?.cover } == cover {
                members.push(member(covered.take()?.key))?;
            }
            if let Some(key) = edge_with_word(cover)
                && ends(key).0.max(ends(key).1) < count
                && (key == first || self.snapshot.extra_copies(key, &mut cursor)? == 0)
            {
                members.push(member(key))?;
            }
            if members.count() > before {
                members.push(member(first))?;
                group += 1;
            }
        }
        members.finish()
    }

    pub fn write_cut_pairs(&self, rows: RowWriter<'_>) -> Result<()> {
        let (scratch, words) = (&self.work.scratch, self.snapshot.words(self.work)?);
        let members =
            (self.work).phase("grouping edges", || self.groups(self.covered_edges(words)?))?;
        let sorted = self.prepare(|order| {
            let all_ends = members.clone().map(|_, member| Ok(member.ends))?;
            let mut ranks = order.ranks_of(all_ends.flatten())?.into_reader();
            // Each group's least order, after one for no group.
            let (mut leasts, mut group, mut least) = (scratch.writer(), u64::MAX, 0);
            let ranked = members.map(|_, member| {
                let order = undirected(ranks.take()?, ranks.take()?);
                if std::mem::replace(&mut group, member.group) != member.group {
                    leasts.push(std::mem::replace(&mut least, order))?;
                }
                least = least.min(order);
                Ok(GroupedEdge { order, ..member })
            })?;
            leasts.push(least)?;
            let (mut leasts, mut group) = (leasts.finish()?.into_reader(), u64::MAX);
            let keyed = ranked.map(|_, member| {
                if std::mem::replace(&mut group, member.group) != member.group {
                    leasts.take()?;
                }
                let group = leasts.peek()?;
                Ok(GroupedEdge { group, ..member })
            })?;
            let (mut groups, mut least) = (0, u64::MAX);
            sort(scratch, keyed)?.map(|_, member| {
                groups += u64::from(std::mem::replace(&mut least, member.group) != member.group);
                let group = groups - 1;
                Ok(GroupedEdge { group, ..member })
            })
        })?;
        let mut columns = self.edge_columns(&rows, false);
        columns.push(ColumnSpec::new("group", ColumnType::Signed));
        let to_row = |member: GroupedEdge| Row {
            vertices: member.ends,
            value: member.group,
        };
        rows.write_spool(self.work, columns, sorted, to_row, |row, out| {
            let [source, target] = row.ends();
            out.push(&[source, target, Cell::Name(Name::Natural(row.value))]);
        })
    }
}
