//! Writes changes as rows of names.

use rayon::prelude::*;
use spinney_base::parallel::filter_map;
use spinney_base::records::unmarked;
use spinney_base::{NONE, Name, Result, error};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType, Syntax};
use spinney_storage::name_sort::unpack;
use spinney_storage::names::VertexNames;

use super::{ABSENT, Change, Subject, compared};
use crate::ids::{StoredIds, id_name};
use crate::output::SerialTable;
use crate::runtime::Context;
use crate::snapshot::comparison::Comparison;
use crate::snapshot::view::Snapshot;
use crate::supply::LoadScale;

/// The changes of a comparison that are named at a time.
const NAMED_AT_ONCE: usize = 1 << 10;

/// What tells whether an id is in both of two versions. Ids rise and never return, so that takes no search among the
/// components.
#[derive(Clone, Copy)]
pub struct IdSpan<'a> {
    /// The last id of the older version, if it has ids.
    pub older_last: Option<i64>,
    pub newer: Option<&'a StoredIds>,
    /// Whether the changes lead from the newer version to the older.
    pub is_reversed: bool,
}

impl IdSpan<'_> {
    /// Whether the other version has an id of the newer one, or else of the older.
    fn is_shared(&self, id: i64, is_of_newer: bool) -> Result<bool> {
        match self.newer {
            Some(newer) if !is_of_newer => Ok(!newer.is_retired(id)?),
            _ => Ok(Some(id) <= self.older_last),
        }
    }

    fn event(&self, change: &Change) -> Result<&'static str> {
        Ok(match (change.before, change.after) {
            (ABSENT, _) => "new",
            (_, ABSENT) => "gone",
            _ if self.newer.is_none() => "",
            (_, after) if !self.is_shared(after, !self.is_reversed)? => "split",
            (before, _) if !self.is_shared(before, self.is_reversed)? => "merge",
            _ => "move",
        })
    }
}

/// A change with the names of its vertices. The derived order is that of the rows.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct NamedChange<'a> {
    names: [Option<Name<'a>>; 3],
    event: &'static str,
    values: [i64; 2],
}

impl Subject {
    /// The columns of its changes, where names have this type.
    pub(super) fn columns(self, names: ColumnType) -> Vec<ColumnSpec> {
        let headings: &[_] = match self {
            Subject::Components => &["vertex", "before", "after"],
            Subject::Ids => &["event", "vertex", "before", "after"],
            Subject::Bridges => &["event", "source", "target"],
            Subject::CutVertices | Subject::Unsupplied => &["event", "vertex"],
        };
        let column = |&heading: &&'static str| match heading {
            "event" => ColumnSpec::new(heading, ColumnType::Text),
            "before" | "after" if self == Subject::Ids => {
                ColumnSpec::new(heading, ColumnType::Signed)
            }
            _ => ColumnSpec::new(heading, names),
        };
        headings.iter().map(column).collect()
    }

    /// The vertices that a row names, and then [`NONE`].
    fn named_vertices(self, change: &Change) -> [u32; 3] {
        let [u, v] = change.vertices;
        let label = |value: i64| u32::try_from(value).unwrap_or(NONE);
        match self {
            Subject::Components => [u, label(change.before), label(change.after)],
            _ => [u, v, NONE],
        }
    }

    fn name<'a>(
        self,
        change: &Change,
        span: &IdSpan<'_>,
        mut name: impl FnMut(u32) -> Result<Name<'a>>,
    ) -> Result<NamedChange<'a>> {
        let mut names = [None; 3];
        for (slot, v) in names.iter_mut().zip(self.named_vertices(change)) {
            *slot = (v != NONE).then(|| name(v)).transpose()?;
        }
        if self == Subject::Bridges && names[0] > names[1] {
            names.swap(0, 1);
        }
        Ok(NamedChange {
            names,
            event: span.event(change)?,
            values: [change.before, change.after],
        })
    }
}

/// Whether a syntax gives a column a type. Finding that of the names reads all that were added in a generation.
pub fn is_typed(syntax: Syntax) -> bool {
    !matches!(syntax, Syntax::Delimited(_))
}

/// An open table of changes.
pub struct ChangeTable<'t, 'a> {
    pub rows: &'t mut SerialTable<'a>,
    pub subject: Subject,
    /// Whether some names are those of keys, which are marked.
    pub has_keys: bool,
    /// The first cell of the next rows, if the table has that column.
    pub version: Option<u64>,
    /// `None` unless it has a column of loads.
    pub scale: Option<LoadScale>,
}

impl ChangeTable<'_, '_> {
    /// Appends changes that are in no order.
    pub fn append_listed(
        &mut self,
        context: &Context,
        changes: &[Change],
        names: &VertexNames,
        span: IdSpan<'_>,
    ) -> Result<()> {
        let subject = self.subject;
        let mut vertices = Vec::from_iter(changes.iter().flat_map(|it| subject.named_vertices(it)));
        vertices.retain(|&v| v != NONE);
        vertices.sort_unstable();
        vertices.dedup();
        let copies = context.run(|| names.copies_of(&vertices))?;
        let copy_of = |v: u32| {
            Ok(Name::new(
                &copies[vertices.partition_point(|&other| other < v)],
            ))
        };
        let named = context.run(|| {
            let mut named = filter_map(changes, |change| {
                subject.name(&change, &span, copy_of).map(Some)
            })?;
            named.par_sort_unstable();
            Ok(named)
        })?;
        named.iter().try_for_each(|change| self.push(change))
    }

    /// Appends the changes between two versions, which it compares whole.
    pub fn append_compared(&mut self, from: &Snapshot, to: &Snapshot) -> Result<()> {
        let comparison = Comparison::new(from, to)?;
        let (subject, work) = (self.subject, &comparison.work);
        let vertices_of = |change: &Change| {
            subject
                .named_vertices(change)
                .into_iter()
                .filter(|&v| v != NONE)
        };
        let (changes, mut gathered) = work.context.run(|| {
            let changes = compared::changes(&comparison, subject)?;
            let gathered = work.phase("finding names", || {
                let mut wanted = work.scratch.writer();
                (changes.clone())
                    .for_each(|_, change| vertices_of(&change).try_for_each(|v| wanted.push(v)))?;
                comparison.names()?.gather(&work.scratch, wanted.finish()?)
            })?;
            Ok((changes, gathered))
        })?;
        let is_reversed = std::ptr::eq(from, comparison.newer) && !std::ptr::eq(from, to);
        let older = if is_reversed { to } else { from };
        let span = IdSpan {
            older_last: older.facts().last_id,
            newer: match subject {
                Subject::Ids => comparison.newer.stored_ids()?,
                _ => None,
            },
            is_reversed,
        };
        let mut changes = changes.into_reader();
        while changes.remaining() > 0 {
            work.context.check_interrupt()?;
            let some = changes.take_up_to(NAMED_AT_ONCE)?;
            let names = gathered.take(some.iter().flat_map(vertices_of).count())?;
            let mut names = unpack(&names);
            for change in &some {
                let next = |_| {
                    names
                        .next()
                        .unwrap_or_else(|| Err(error::inconsistent("a vertex has no name")))
                };
                self.push(&subject.name(change, &span, next)?)?;
            }
        }
        Ok(())
    }

    fn push(&mut self, change: &NamedChange<'_>) -> Result<()> {
        let shown = |name| Cell::Name(if self.has_keys { unmarked(name) } else { name });
        let [first, second, third] = change.names.map(|name| name.map_or(Cell::Null, shown));
        let [before, after] = change.values.map(|id| match id {
            ABSENT => Cell::Null,
            id => Cell::Name(id_name(id)),
        });
        let version = Cell::Name(Name::Natural(self.version.unwrap_or(0)));
        let event = Cell::Name(Name::Text(change.event));
        // Just one of the two is absent.
        let load = self
            .scale
            .map(|scale| scale.unpack(change.values[0].max(change.values[1])));
        let cells: &[Cell<'_>] = match self.subject {
            Subject::Components => &[version, first, second, third],
            Subject::Ids => &[version, event, first, before, after],
            Subject::Bridges => &[version, event, first, second],
            Subject::CutVertices | Subject::Unsupplied => match load {
                Some(load) => &[version, event, first, Cell::Weight(load)],
                None => &[version, event, first],
            },
        };
        self.rows
            .push(&cells[usize::from(self.version.is_none())..])
    }
}
