//! Annotates a user's table from a version: finds the answers for `crate::annotate`.

use std::path::Path;

use spinney_base::edge::undirected;
use spinney_base::{ErrorKind, NONE, Result, error};
use spinney_formats::annotate::{Addition, Edit};
use spinney_storage::edges::EdgeCursor;
use spinney_storage::scratch::{Spool, sort};

use super::export::Export;
use super::view::Snapshot;
use crate::annotate::{
    AnnotateOptions, RecordAnswers, UserTable, annotate_records, integer_column, name_column,
};
use crate::clusters::Names;
use crate::external::columns::spread;
use crate::external::{NamesInOrder, SpooledNameOrder};
use crate::name_format::NameFormat;
use crate::output::Output;
use crate::runtime::Workspace;

impl Snapshot {
    /// Writes a table's rows in their order, with every column and type as it was, and adds columns. Records gain
    /// `component`, and `component_id` in a store with ids. Edges gain `component` and `bridge`. A row that the graph
    /// does not have gets empty cells.
    ///
    /// If the table is a folder, so is the output's path, and its files get the same names.
    pub fn annotate(
        &self,
        table: &Path,
        how: AnnotateOptions<'_>,
        output: Output<'_>,
    ) -> Result<()> {
        self.annotate_table(table, false, how, output)
    }

    /// The same for the table that this graph was loaded from.
    pub(crate) fn annotate_own(
        &self,
        table: &Path,
        how: AnnotateOptions<'_>,
        output: Output<'_>,
    ) -> Result<()> {
        self.annotate_table(table, true, how, output)
    }

    fn annotate_table(
        &self,
        path: &Path,
        is_own: bool,
        mut how: AnnotateOptions<'_>,
        output: Output<'_>,
    ) -> Result<()> {
        if self.has_keys() && (how.read.source.is_some() || how.read.target.is_some()) {
            let message = "the graph holds records, so its tables are read by <--id>; drop <--source> and <--target>";
            return Err(error::new(ErrorKind::Input, message));
        }
        how.read.remembered = self.stored().columns.clone();
        let has_records = self.has_keys() || how.read.id.is_some();
        how.check(has_records)?;
        let mut table = UserTable::open(self.context(), path, &how.read, has_records, &output)?;
        if is_own {
            table = table.read_before();
        }
        if !has_records {
            // Finding them has phases and memory of its own.
            self.blocks()?;
        }
        let work = &self.workspace("a table")?;
        self.context().run(|| {
            let (order, labels, names) = work.phase("preparing the table", || {
                let order = SpooledNameOrder::new(&work.scratch, self.names()?)?;
                let labels = self.counted_label_ranks(work, &order)?;
                let names =
                    NamesInOrder::first(labels.len(), self.names()?, &order, &work.scratch)?;
                Ok((order, labels, names))
            })?;
            let ids = self.stored_ids()?.filter(|_| !self.is_restricted());
            let find_ids = ids.map(|ids| {
                |labels: Spool<u32>| ids.of_labels(&work.scratch, order.vertices_at(labels)?)
            });
            let answers = RecordAnswers {
                names: Names(&names),
                format: NameFormat::of_vertices(self.names()?, self.has_keys(), |v| self.has(v))?,
                labels,
                ids: find_ids.as_ref().map(|find| find as _),
            };
            match has_records {
                true => annotate_records(work, table, answers, how, output),
                false => self.annotate_edges(work, table, answers, order.vertices()?, output),
            }
        })
    }

    /// `vertices` are those of the answers' names.
    fn annotate_edges(
        &self,
        work: &Workspace<'_>,
        mut table: UserTable,
        answers: RecordAnswers<'_>,
        vertices: Spool<u32>,
        output: Output<'_>,
    ) -> Result<()> {
        let [labels, ends] = table.match_names(work, answers.names, [answers.labels, vertices])?;
        let is_bridge = work.phase("finding edges", || self.bridges_by_row(work, ends))?;
        let mut labels = labels.into_reader();
        let labels = is_bridge.clone().map(|_, is_bridge| {
            let [label, _] = [labels.take()?, labels.take()?];
            Ok(if is_bridge == NONE { NONE } else { label })
        })?;
        table.tell_of_strangers(work, labels.clone())?;
        let bridge = integer_column("bridge", is_bridge, |it| {
            Ok((it != NONE).then_some(it.into()))
        });
        let additions = vec![
            name_column(work, "component", answers.names, answers.format, labels)?,
            Addition {
                is_truth: true,
                ..bridge
            },
        ];
        table.copy(work, Edit::Add(additions), output)
    }

    /// For each row, given their ends in turn: 1 if it is a bridge, 0 if it is another edge, and else [`NONE`].
    fn bridges_by_row(&self, work: &Workspace<'_>, ends: Spool<u32>) -> Result<Spool<u32>> {
        let scratch = &work.scratch;
        let rows = ends.len() / 2;
        let mut ends = ends.into_reader();
        let mut asked = scratch.writer();
        for row in 0..rows {
            let (u, v) = (ends.take()?, ends.take()?);
            if u != v && u.max(v) != NONE {
                asked.push([undirected(u, v), row])?;
            }
        }
        let export = Export {
            snapshot: self,
            work,
        };
        let bridges = export.block_edges()?.bridges()?;
        let mut bridges = sort(
            scratch,
            bridges.map(|_, edge| Ok(undirected(edge.u, edge.v)))?,
        )?
        .into_reader();
        let (edges, mut cursor) = (self.edges()?, EdgeCursor::default());
        let found = sort(scratch, asked.finish()?)?.filter_map(|_, [key, row]| {
            while bridges.remaining() > 0 && bridges.peek()? < key {
                bridges.take()?;
            }
            let is_bridge = bridges.remaining() > 0 && bridges.peek()? == key;
            Ok(cursor
                .get(edges, key)?
                .map(|_| [row as u32, is_bridge.into()]))
        })?;
        spread(scratch, found, rows)
    }
}
