//! Reads a table of cases, and checks that the graph has all that they lose.

use bytemuck::{Pod, Zeroable};
use spinney_base::edge::{ends, undirected};
use spinney_base::{NONE, Name, Result, parallel};
use spinney_formats::graph::SecondColumn;
use spinney_storage::edges::EdgeCursor;
use spinney_storage::name_sort::SortedNames;
use spinney_storage::scratch::{Spool, Table, gather, scatter, sort};

use crate::clusters::Names;
use crate::ingest::{Input, ListFiles, NameStream, RankedNames, read_list};
use crate::name_format::NameFormat;
use crate::runtime::Workspace;
use crate::snapshot::view::Snapshot;
use crate::supply::unknown_vertex;

/// One row of a case.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Loss {
    /// It rises in the order of the cases' first rows.
    pub case: u32,
    /// An edge's ends, the smaller first, or a vertex and [`NONE`].
    pub ends: [u32; 2],
}

/// An edge in a row. The derived order is that of the stored edges.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct ListedEdge {
    key: u64,
    row: u32,
    line: u32,
}

pub struct Cases {
    /// Case after case.
    pub losses: Spool<Loss>,
    pub loses_vertices: bool,
    pub names: SortedNames,
    /// The rank of each case's name.
    pub ranks: Spool<u32>,
}

impl Cases {
    pub fn read(snapshot: &Snapshot, work: &Workspace<'_>, input: Input<'_>) -> Result<Cases> {
        let scratch = &work.scratch;
        let (mut losses, mut edges) = (scratch.writer(), scratch.writer());
        // Rows that follow one another in one case are a *run*, and each run gives the name once.
        let (mut runs, mut last_case) = (NameStream::default(), String::new());
        let mut loses_vertices = false;
        let options = snapshot.list_options();
        let files = read_list(
            work.context,
            input,
            &options,
            Some(SecondColumn::Loss),
            |row, file| {
                let number = u32::try_from(losses.count())
                    .ok()
                    .filter(|&number| number < NONE);
                let number = number
                    .ok_or_else(|| file.refuse(row.line, "the cases have 2^32 rows; split them"))?;
                let case = row.case.as_deref().unwrap_or_default();
                if case != last_case {
                    last_case.replace_range(.., case);
                    runs.push(Name::new(case));
                    runs.make_room(scratch, 1)?;
                }
                let find = |name: &str| {
                    let found = snapshot.find_listed(name)?;
                    found.ok_or_else(|| file.refuse(row.line, unknown_vertex(name)))
                };
                let u = find(&row.vertex)?;
                let v = row.other.as_deref().map_or(Ok(NONE), find)?;
                loses_vertices |= v == NONE;
                if v != NONE {
                    edges.push(ListedEdge {
                        key: undirected(u, v),
                        row: number,
                        line: row.line.min(NONE.into()) as u32,
                    })?;
                }
                losses.push(Loss {
                    case: runs.count() as u32 - 1,
                    ends: [u.min(v), u.max(v)],
                })
            },
        )?;
        runs.close(scratch)?;
        let RankedNames { names, ranks } = NameStream::rank::<u32>(work, vec![runs])?;
        let mut cases = Cases {
            losses: losses.finish()?,
            loses_vertices,
            names,
            ranks,
        };
        work.phase("checking the cases", || {
            require_edges(snapshot, work, edges.finish()?, &files)?;
            if cases.ranks.len() > cases.names.count() {
                cases.join_runs(work)?;
            }
            Ok(cases)
        })
    }

    /// Moves the later runs of each case to its first.
    fn join_runs(&mut self, work: &Workspace<'_>) -> Result<()> {
        let scratch = &work.scratch;
        let runs = self.ranks.clone().map(|run, rank| Ok([rank, run as u32]))?;
        let keep_first = |first: &mut u32, &[_, run]: &[u32; 2]| *first = run.min(*first);
        let first_by_rank = scatter(
            scratch,
            runs,
            self.names.count(),
            NONE,
            |&[rank, _]| rank,
            keep_first,
        )?;
        let first_by_run = gather(scratch, &first_by_rank, self.ranks.clone())?;
        let own_runs = self.losses.clone().map(|_, loss| Ok(loss.case))?;
        let mut firsts = gather(scratch, &first_by_run, own_runs)?.into_reader();
        let moved = self.losses.clone().map(|_, loss| {
            let case = firsts.take()?;
            Ok(Loss { case, ..loss })
        })?;
        self.losses = sort(scratch, moved)?;
        let mut firsts = first_by_run.into_reader();
        self.ranks = (self.ranks.clone())
            .filter_map(|run, rank| Ok((firsts.take()? == run as u32).then_some(rank)))?;
        Ok(())
    }

    pub fn name_format(&self) -> Result<NameFormat> {
        Names(&self.names).format(self.names.count(), |_| Ok(true))
    }
}

/// Refuses the first row whose edge the graph lacks.
fn require_edges(
    snapshot: &Snapshot,
    work: &Workspace<'_>,
    listed: Spool<ListedEdge>,
    files: &ListFiles,
) -> Result<()> {
    let (stored, listed) = (snapshot.edges()?, sort(&work.scratch, listed)?);
    let step = work.scratch.job_len::<ListedEdge>() as u64;
    let absent_in = |cursor: &mut EdgeCursor, job: usize| {
        let start = job as u64 * step;
        let mut absent = Vec::new();
        for edge in listed.read(start..listed.len().min(start + step))? {
            if cursor.get(stored, edge.key)?.is_none() {
                absent.push(edge);
            }
        }
        Ok(absent)
    };
    let mut first: Option<ListedEdge> = None;
    parallel::ordered(
        listed.len().div_ceil(step) as usize,
        EdgeCursor::default,
        absent_in,
        |absent| {
            first = absent.into_iter().chain(first).min_by_key(|edge| edge.row);
            Ok(())
        },
    )?;
    let Some(ListedEdge { key, row, line }) = first else {
        return Ok(());
    };
    let (u, v) = (snapshot.name(ends(key).0)?, snapshot.name(ends(key).1)?);
    let cause = format!("the graph has no edge between `{u}` and `{v}`; mend the row or remove it");
    Err(files.with_row(row.into()).refuse(line.into(), cause))
}
