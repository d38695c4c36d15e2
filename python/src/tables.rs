//! `TableRequest` of `spinney/_types.py`: a table, from a snapshot or with no store.

use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use spinney::internal::{NamedTable, TableKind};
use spinney::{
    ChangeOptions, ClusterOptions, Column, ErrorKind, ExportOptions, IngestOptions, Input, Options,
    Output, Snapshot, Store, Subject, Threshold,
};

use crate::columns::{self, Piece};
use crate::frame::Raised;
use crate::options::Data;

#[derive(FromPyObject)]
pub struct TableRequest {
    table: String,
    thresholds: Vec<String>,
    max_size: Option<u32>,
    prefer: Option<Data>,
    prefer_column: Option<String>,
    previous: Option<Data>,
    cases: Option<Data>,
    component: Option<String>,
    relabel: Option<PathBuf>,
    output: Option<PathBuf>,
    changes_file: Option<PathBuf>,
    returns_changes: bool,
    escape_formulas: bool,
}

/// The pieces of the table and of its changes. One that went elsewhere has none.
pub type TablePieces<'py> = (Vec<Piece<'py>>, Vec<Piece<'py>>);

/// The engine's arguments for a request.
pub struct TableCall<'a> {
    name: &'a str,
    options: ClusterOptions<'a>,
    /// A table of records, and the column of their scores.
    scored_records: Option<(PathBuf, String)>,
    relabel: Option<Output<'a>>,
    cases: Option<Input<'a>>,
    output: Output<'a>,
}

impl TableCall<'_> {
    /// Writes the table of a snapshot, or with `to` their difference of that name.
    pub fn export(self, snapshot: &Snapshot, to: Option<&Snapshot>) -> spinney::Result<()> {
        match (to, self.name) {
            (Some(to), "edges") => return snapshot.diff_edges(to, self.output),
            (Some(to), "vertices") => return snapshot.diff_vertices(to, self.output),
            (Some(to), name) => {
                let other = "a difference is of 'edges', 'vertices', 'components', 'ids', 'bridges', 'cut_vertices' or 'unsupplied'";
                let subject = subject(name).map_err(|_| refusal(other))?;
                return snapshot.diff(to, subject, self.output);
            }
            (None, _) => {}
        }
        match self.kind()? {
            TableKind::OfClusters(table) => {
                snapshot.export_clusters(table, self.options, self.output)
            }
            TableKind::Other(table) => {
                let mut how = ExportOptions::default();
                how.component = self.options.component;
                how.relabel = self.relabel;
                how.cases = self.cases;
                snapshot.export_with(table, how, self.output)
            }
        }
    }

    /// Writes each version's changes of the subject of that name.
    pub fn changes(self, store: &Store, how: &ChangeOptions) -> spinney::Result<()> {
        store.changes(subject(self.name)?, how, self.output)
    }

    /// Writes a store's versions.
    pub fn history(self, store: &Store) -> spinney::Result<()> {
        store.export_history(self.output)
    }

    /// Writes a table of clusters with no store.
    pub fn find(
        mut self,
        input: Input<'_>,
        how: &IngestOptions,
        options: &Options,
    ) -> spinney::Result<()> {
        let TableKind::OfClusters(table) = self.kind()? else {
            return Err(refusal(&format!("`{}` is no table of clusters", self.name)));
        };
        if let Some((records, column)) = self.scored_records {
            self.options.prefer = Some(Input::scores_in(records, &how.read, column));
        }
        spinney::find_clusters(input, how, table, self.options, self.output, options)
    }

    fn kind(&self) -> spinney::Result<TableKind> {
        let table = NamedTable::find(&self.name.replace('_', "-"));
        table
            .map(|table| table.kind)
            .ok_or_else(|| refusal(&format!("there is no table `{}`", self.name)))
    }
}

fn subject(name: &str) -> spinney::Result<Subject> {
    name.replace('_', "-").parse()
}

fn refusal(message: &str) -> spinney::Error {
    spinney::internal::error(ErrorKind::Input, message)
}

/// What a request's outputs have gathered.
#[derive(Default)]
pub struct Gathered {
    rows: Vec<Vec<Column>>,
    changes: Vec<Vec<Column>>,
}

impl Gathered {
    pub fn into_python(self, py: Python<'_>) -> PyResult<TablePieces<'_>> {
        Ok((
            columns::table_to_python(py, self.rows)?,
            columns::table_to_python(py, self.changes)?,
        ))
    }
}

impl TableRequest {
    /// Gives `work` the engine's arguments, and returns what went neither to a file nor to the `stream`.
    pub fn run(
        self,
        stream: Option<Output<'static>>,
        work: impl FnOnce(TableCall<'_>) -> PyResult<()>,
    ) -> PyResult<Gathered> {
        let mut gathered = Gathered::default();
        let raised = Raised::default();
        let to_file = |path| Output::file(path).escape_formulas(self.escape_formulas);
        let thresholds = self.thresholds.iter().map(|text| threshold(text));

        let mut options = ClusterOptions::default();
        options.thresholds = thresholds.collect::<PyResult<_>>()?;
        options.max_size = self.max_size;
        options.component = self.component.and_then(|text| text.parse().ok());
        let scored_records = match &self.prefer {
            Some(Data::Files(paths)) => paths.first().cloned().zip(self.prefer_column),
            _ => None,
        };
        options.prefer = self.prefer.map(|data| data.into_input(&raised));
        options.previous = self.previous.map(|data| data.into_input(&raised));
        options.changes = if self.returns_changes {
            Some(Output::columns(|piece| gathered.changes.push(piece)))
        } else {
            self.changes_file.as_deref().map(to_file)
        };
        let output = match &self.output {
            Some(path) => to_file(path),
            None => stream.unwrap_or_else(|| Output::columns(|piece| gathered.rows.push(piece))),
        };
        raised.or(work(TableCall {
            name: &self.table,
            options,
            scored_records,
            relabel: self.relabel.as_deref().map(to_file),
            cases: self.cases.map(|data| data.into_input(&raised)),
            output,
        }))?;
        Ok(gathered)
    }
}

/// A number as Python prints it. Unlike a weight, it may be infinite.
pub fn threshold(text: &str) -> PyResult<Threshold> {
    text.parse()
        .or_else(|_| text.parse::<f64>().map(Threshold::from))
        .map_err(|_| PyValueError::new_err(format!("the threshold {text} is not a number")))
}
