//! Lists the members that some components had before a batch, which the stored groups do not say.
//!
//! A component's size is known, so each way of looking stops once it has found them all, and the next is tried only
//! if it has not. First come the indexes around the label, which a placement gives to its component. Then come the
//! edges, as far as they can be read without sorting the base. Last comes a scan, which starts at the label.

use hashbrown::{HashMap, HashSet};
use rayon::prelude::*;
use spinney_base::parallel::filter_map;
use spinney_base::{NONE, Result, StateColumn, error};
use spinney_kernels::primitives::groups::StoredGroups;
use spinney_kernels::rooting::neighbours::Neighbours;
use spinney_storage::edges::{EdgeEntry, EdgeSet, decode_changes};
use spinney_storage::metadata::Section;
use spinney_storage::state::ColumnBefore;

use super::steps::Step;
use crate::runtime::claims;
use crate::solve::mirrors::{BothCursors, BothDirections, Mirrors, swapped};

/// The cells that a scan reads at a time.
const SCANNED_CELLS: usize = 1 << 12;
/// The components that a thread searches at a time.
const SEARCHES_PER_JOB: usize = 32;

type Groups<'a> = StoredGroups<ColumnBefore<'a>>;

/// A vertex, and the place of its group among those that were asked for.
#[derive(Clone, Copy)]
pub struct Member {
    pub vertex: u32,
    pub place: u32,
}

/// A group, and those of its members that have been found.
struct Search {
    group: u32,
    size: usize,
    members: Vec<u32>,
}

/// A version's edges in both directions. Where the base has no mirror, some lead only to the larger index.
struct Edges {
    upward: EdgeSet,
    downward: EdgeSet,
    version: u64,
    /// Where a record of that version starts.
    offset: u64,
}

/// It keeps the edges from step to step, once one has needed them.
#[derive(Default)]
pub struct MemberSearch {
    edges: Option<Edges>,
}

impl MemberSearch {
    /// The members of some groups, keys included, unless they are too many.
    pub fn members(
        &mut self,
        step: &Step<'_>,
        groups: &Groups<'_>,
        wanted: &[u32],
    ) -> Result<Option<Vec<Member>>> {
        let sized = filter_map(wanted, |group| {
            Ok(Some((group, groups.size(group)? as usize)))
        })?;
        if sized.iter().map(|&(_, size)| size).sum::<usize>() > step.most_rows {
            return Ok(None);
        }
        let mut searches = filter_map(&sized, |(group, size)| {
            let members = vec![groups.representative(group)?];
            let mut search = Search {
                group,
                size,
                members,
            };
            search.add_run(groups, |_| true)?;
            Ok(Some(search))
        })?;
        let mut open = Vec::from_iter(searches.iter_mut().filter(|search| !search.is_done()));
        if !open.is_empty() {
            let edges = self.edges_before(step)?;
            let jobs = open.par_iter_mut().with_min_len(SEARCHES_PER_JOB);
            jobs.try_for_each_init(BothCursors::default, |cursors, search| {
                search.follow_edges(groups, &edges, cursors)
            })?;
            open.retain(|search| !search.is_done());
            scan(groups, open)?;
        }
        let members = searches.into_iter().zip(0..).flat_map(|(search, place)| {
            (search.members.into_iter()).map(move |vertex| Member { vertex, place })
        });
        Ok(Some(members.collect()))
    }

    fn edges_before(&mut self, step: &Step<'_>) -> Result<BothDirections<'_>> {
        let edges = match self.edges.take() {
            Some(edges) => edges,
            None => Edges::open(step)?,
        };
        let edges = self.edges.insert(edges);
        for record in step
            .journal
            .records(edges.offset, step.record.version() - 1)
        {
            let record = record?;
            if record.version() > edges.version {
                let mut changes = Vec::new();
                let weighting = step.facts.weighting;
                decode_changes(
                    record.section(Section::Edges)?,
                    weighting,
                    weighting,
                    &mut changes,
                )?;
                let mirrored = |entry: &EdgeEntry| EdgeEntry {
                    key: swapped(entry.key),
                    ..*entry
                };
                edges
                    .downward
                    .recent
                    .add(changes.iter().map(mirrored).collect());
                edges.upward.recent.add(changes);
                (edges.version, edges.offset) = (record.version(), record.offset);
            }
        }
        edges.upward.vertices = step.facts.vertices;
        edges.downward.vertices = step.facts.vertices;
        Ok(BothDirections {
            upward: &edges.upward,
            downward: &edges.downward,
            cursors: None,
        })
    }
}

impl Edges {
    fn open(step: &Step<'_>) -> Result<Edges> {
        let (context, opened) = (step.context, step.opened);
        let upward = opened.edges()?;
        let folder = context.folder.transient();
        let mut mirrors = Mirrors::for_reader(&folder, &opened.mirror_files, &upward);
        mirrors.do_without_base(&upward);
        let memory = context.memory_pool();
        opened.reserve_most_changes(&memory);
        let _rows = memory.reserve(claims::LISTED_CHANGES);
        Ok(Edges {
            downward: mirrors.reflect(context, &folder, &upward, memory.budget())?,
            upward,
            version: opened.number,
            offset: opened.offset,
        })
    }
}

impl Search {
    fn is_done(&self) -> bool {
        self.members.len() >= self.size
    }

    fn is_member(&self, groups: &Groups<'_>, v: u32) -> Result<bool> {
        Ok(v < groups.vertex_count() && groups.of(v)? == self.group)
    }

    /// Adds the members whose indexes run on from the last one found, in both directions, while `is_new` says so.
    fn add_run(&mut self, groups: &Groups<'_>, mut is_new: impl FnMut(u32) -> bool) -> Result<()> {
        let start = self.members[self.members.len() - 1];
        for direction in [1, -1] {
            let mut v = start.wrapping_add_signed(direction);
            while !self.is_done() && self.is_member(groups, v)? && is_new(v) {
                self.members.push(v);
                v = v.wrapping_add_signed(direction);
            }
        }
        Ok(())
    }

    /// A breadth-first search from the members so far.
    fn follow_edges(
        &mut self,
        groups: &Groups<'_>,
        edges: &BothDirections<'_>,
        cursors: &mut BothCursors,
    ) -> Result<()> {
        let mut found: HashSet<u32> = self.members.iter().copied().collect();
        let mut next = 0;
        while !self.is_done() && next < self.members.len() {
            edges.row(cursors, self.members[next], |batch| {
                for &v in batch.targets {
                    if !found.contains(&v) && self.is_member(groups, v)? {
                        found.insert(v);
                        self.members.push(v);
                        self.add_run(groups, |v| found.insert(v))?;
                    }
                }
                Ok(!self.is_done())
            })?;
            next += 1;
        }
        Ok(())
    }
}

/// Finishes some searches by reading the vertices' cells, and reads none twice.
fn scan(groups: &Groups<'_>, mut searches: Vec<&mut Search>) -> Result<()> {
    let places: HashMap<u32, usize> = searches
        .iter()
        .map(|search| search.group)
        .zip(0..)
        .collect();
    let labels = Vec::from_iter(searches.iter_mut().map(|search| {
        let label = search.members[0];
        search.members.clear();
        label as usize
    }));
    let vertices = groups.vertex_count() as usize;
    let mut is_read = vec![false; vertices.div_ceil(SCANNED_CELLS)];
    let mut cells = Vec::new();
    // Most cells are like the one before.
    let mut last = (NONE, None);
    for (own, label) in labels.into_iter().enumerate() {
        let first = label / SCANNED_CELLS;
        let mut pieces = (first..is_read.len()).chain((0..first).rev());
        while !searches[own].is_done() {
            let piece = pieces.find(|&piece| !std::mem::replace(&mut is_read[piece], true));
            let start = SCANNED_CELLS
                * piece.ok_or_else(|| error::inconsistent("a component lacks a vertex"))?;
            cells.resize(SCANNED_CELLS.min(vertices - start), 0);
            groups.columns().member.fill(start, &mut cells)?;
            for (&cell, v) in cells.iter().zip(start as u32..) {
                if cell != last.0 {
                    last = (cell, places.get(&groups.resolve(cell.wrapping_sub(1))?));
                }
                if let Some(&place) = last.1 {
                    searches[place].members.push(v);
                }
            }
        }
    }
    Ok(())
}
