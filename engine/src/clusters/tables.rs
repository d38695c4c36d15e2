//! Turns labels into the table that was asked for.

use std::cell::RefCell;

use spinney_base::{ErrorKind, Index, NONE, Result, error};
use spinney_formats::ReadOptions;
use spinney_storage::name_sort::PackedName;
use spinney_storage::scratch::{Spool, Table};

use super::lasting_ids::LastingIds;
use super::name_table::{self, NameColumn, Names};
use super::options::{ClusterOptions, ClusterTable};
use super::{changes, preferred};
use crate::ingest::{self, Input};
use crate::name_format::NameFormat;
use crate::output::{CSV, OpenOutput, Output};
use crate::runtime::{Context, Workspace};

/// The labels that are read at a time in search of a vertex that has a row.
const RUN_LABELS: u64 = 1 << 14;

/// Vertices in name order, and their clusters.
pub struct Labelled<'a, I> {
    pub names: &'a dyn Table<Value = PackedName>,
    /// For each threshold, the rank of each vertex's label.
    pub labels: Vec<Spool<I>>,
    /// Whether some labels are [`NONE`], for names that have no row.
    pub has_gaps: bool,
    /// The version, which new ids are made from.
    pub version: u64,
}

impl<'a, I: Index> Labelled<'a, I> {
    fn is_gap(&self, label: I) -> bool {
        self.has_gaps && label.get() == u64::from(NONE)
    }

    pub fn format(&self) -> Result<NameFormat> {
        // Gaps may be long, so the labels are read a run at a time.
        let run = RefCell::new((u64::MAX, Vec::new()));
        let is_shown = |v: u64| {
            let (start, labels) = &mut *run.borrow_mut();
            if *start != v - v % RUN_LABELS {
                *start = v - v % RUN_LABELS;
                *labels =
                    self.labels[0].read(*start..self.labels[0].len().min(*start + RUN_LABELS))?;
            }
            Ok(!self.is_gap(labels[(v - *start) as usize]))
        };
        Names(self.names).format(self.names.count(), is_shown)
    }

    /// The labels as 32-bit ranks.
    pub fn narrow_labels(&self) -> Result<Spool<u32>> {
        if self.names.count() >= u64::from(NONE) {
            let message = "`annotate`, <--prefer> and <--previous> take up to 2^32 - 2 vertices";
            return Err(error::new(ErrorKind::Unsupported, message));
        }
        self.labels[0]
            .clone()
            .map(|_, label| Ok(label.get() as u32))
    }

    /// The column of the vertices that have a row, given a column that has [`NONE`] or a gap for the others.
    fn vertex_column<J: Index>(
        &self,
        work: &Workspace<'_>,
        other: &Spool<J>,
        has_row: impl Fn(u64, J) -> bool,
    ) -> Result<NameColumn<'a>> {
        let ranks =
            (other.clone()).filter_map(|v, cell| Ok(has_row(v, cell).then(|| I::new(v))))?;
        NameColumn::gathered(
            &work.scratch,
            "vertex",
            Names(self.names),
            self.format()?,
            ranks,
        )?
        .settled(&work.scratch)
    }

    /// The column of all vertices.
    fn all_vertices(&self, work: &Workspace<'_>) -> Result<NameColumn<'a>> {
        if self.has_gaps {
            return self.vertex_column(work, &self.labels[0], |_, label| !self.is_gap(label));
        }
        Ok(NameColumn::whole(
            "vertex",
            Names(self.names),
            self.format()?,
        ))
    }

    fn without_gaps(&self, labels: Spool<I>) -> Result<Spool<I>> {
        if !self.has_gaps {
            return Ok(labels);
        }
        labels.filter_map(|_, label| Ok((!self.is_gap(label)).then_some(label)))
    }
}

/// What is made of a graph's labels, whatever the width of its indexes.
pub trait TakeLabels: Send {
    fn take<I: Index>(self, work: &Workspace<'_>, graph: Labelled<'_, I>) -> Result<()>;
}

impl<'a, 'i: 'a> TakeLabels for ClusterOutput<'a, 'i> {
    fn take<I: Index>(self, work: &Workspace<'_>, graph: Labelled<'_, I>) -> Result<()> {
        self.write(work, graph)
    }
}

/// The open outputs of a table of clusters, and what else it is made from.
pub struct ClusterOutput<'a, 'i> {
    table: ClusterTable,
    headings: Vec<String>,
    prefer: Option<Input<'i>>,
    previous: Option<Input<'i>>,
    /// How those two are read.
    pub side_options: ReadOptions,
    rows: OpenOutput<'a>,
    changes: Option<OpenOutput<'a>>,
}

impl<'a, 'i: 'a> ClusterOutput<'a, 'i> {
    /// Opens the outputs and looks for the inputs, so that a wrong path fails before the work.
    pub fn open<'o: 'a>(
        context: &'a Context,
        table: ClusterTable,
        how: ClusterOptions<'i>,
        output: Output<'o>,
    ) -> Result<Self> {
        for input in how.prefer.iter().chain(&how.previous) {
            input.require_files()?;
        }
        if let (Some(previous), Some(path)) = (&how.previous, output.path())
            && how.changes.is_some()
            && previous.has_file(path)
        {
            context.warn(format_args!(
                "{} is both <--previous> and the output, so running this again would write \
                 <--changes> with no rows; give each run's ids a file of their own",
                path.display()
            ))?;
        }
        Ok(ClusterOutput {
            table,
            headings: how.headings(table),
            rows: output.open(context, CSV)?,
            changes: (how.changes.map(|changes| changes.open(context, CSV))).transpose()?,
            prefer: how.prefer,
            previous: how.previous,
            side_options: ReadOptions::default(),
        })
    }

    pub fn write<I: Index>(mut self, work: &Workspace<'_>, graph: Labelled<'_, I>) -> Result<()> {
        if let Some(previous) = self.previous.take() {
            return self.write_ids(work, &graph, previous);
        }
        if let Some(prefer) = self.prefer.take() {
            let labels = graph.narrow_labels()?;
            let scores = ingest::read_scores(work, prefer, &self.side_options)?;
            let kept = work.phase("matching scores", || {
                preferred::kept_vertices(work, Names(graph.names), labels, scores)
            })?;
            return self.write_duplicates(work, &graph, kept);
        }
        if self.table == ClusterTable::Duplicates {
            return self.write_duplicates(work, &graph, graph.labels[0].clone());
        }
        let format = graph.format()?;
        let columns = work.phase("naming labels", || {
            let mut columns = vec![graph.all_vertices(work)?];
            for (heading, labels) in self.headings.iter().zip(&graph.labels) {
                let labels = graph.without_gaps(labels.clone())?;
                let mut column = NameColumn::gathered(
                    &work.scratch,
                    heading,
                    Names(graph.names),
                    format,
                    labels,
                )?;
                if columns.len() < graph.labels.len() {
                    column = column.settled(&work.scratch)?;
                }
                columns.push(column);
            }
            Ok(columns)
        })?;
        drop(graph.labels);
        name_table::write(work, self.rows, columns)
    }

    /// `kept` has the rank of the vertex that is kept in place of each.
    fn write_duplicates<I: Index, J: Index>(
        self,
        work: &Workspace<'_>,
        graph: &Labelled<'_, I>,
        kept: Spool<J>,
    ) -> Result<()> {
        let is_dropped = |v: u64, kept: J| kept.get() != v && !graph.is_gap(I::new(kept.get()));
        let columns = work.phase("naming duplicates", || {
            let dropped = graph.vertex_column(work, &kept, is_dropped)?;
            let kept = kept.filter_map(|v, kept| Ok(is_dropped(v, kept).then_some(kept)))?;
            let names = Names(graph.names);
            let kept = NameColumn::gathered(
                &work.scratch,
                &self.headings[0],
                names,
                graph.format()?,
                kept,
            )?;
            Ok(vec![dropped, kept])
        })?;
        name_table::write(work, self.rows, columns)
    }

    fn write_ids<I: Index>(
        self,
        work: &Workspace<'_>,
        graph: &Labelled<'_, I>,
        previous: Input<'_>,
    ) -> Result<()> {
        let labels = graph.narrow_labels()?;
        let (earlier_ids, earlier) = ingest::read_ids(work, previous, &self.side_options)?;
        let ids = work.phase("matching ids", || {
            LastingIds::assign(
                work,
                Names(graph.names),
                &labels,
                earlier_ids,
                earlier,
                graph.version,
            )
        })?;
        let format = ids.format()?;
        let columns = work.phase("naming ids", || {
            let vertices = graph.all_vertices(work)?;
            let own = ids.of_labels(&work.scratch, labels)?;
            let own =
                NameColumn::gathered(&work.scratch, &self.headings[0], Names(&ids), format, own)?;
            Ok(vec![vertices, own])
        })?;
        // The table comes last, since it may take the place of the earlier one.
        if let Some(output) = self.changes {
            changes::write(work, &ids, format, output)?;
        }
        name_table::write(work, self.rows, columns)
    }
}
