//! `TableRequest` of `spinney/_tables.py`: a table, from a snapshot or with no store.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use spinney::internal::{NamedTable, TableKind};
use spinney::{
    ClusterOptions, ErrorKind, ExportOptions, Input, Output, Snapshot, Subject, Threshold,
};

use crate::arrays::{Piece, piece};
use crate::call::Listener;
use crate::options::{Data, Graph};
use crate::stream::PieceStream;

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
    stream: bool,
    changes_file: Option<PathBuf>,
    returns_changes: bool,
    escape_formulas: bool,
}

/// The pieces of a table and of its changes. One that went elsewhere has none.
#[derive(Default, IntoPyObject)]
pub struct Gathered(Vec<Piece>, Vec<Piece>);

/// The engine's arguments for a request.
pub struct TableCall<'a> {
    pub name: &'a str,
    options: ClusterOptions<'a>,
    /// A table of records, and the column of their scores.
    scored_records: Option<(PathBuf, String)>,
    relabel: Option<Output<'a>>,
    cases: Option<Input<'a>>,
    pub output: Output<'a>,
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

    /// Writes a table of clusters with no store.
    pub fn find(mut self, graph: Graph) -> spinney::Result<()> {
        let TableKind::OfClusters(table) = self.kind()? else {
            return Err(refusal(&format!("`{}` is no table of clusters", self.name)));
        };
        if let Some((records, column)) = self.scored_records {
            self.options.prefer = Some(Input::scores_in(records, &graph.how.read, column));
        }
        let (how, resources) = (&graph.how, &graph.options);
        spinney::find_clusters(
            graph.input,
            how,
            table,
            self.options,
            self.output,
            resources,
        )
    }

    fn kind(&self) -> spinney::Result<TableKind> {
        let table = NamedTable::find(&self.name.replace('_', "-"));
        table
            .map(|table| table.kind)
            .ok_or_else(|| refusal(&format!("there is no table `{}`", self.name)))
    }
}

pub fn subject(name: &str) -> spinney::Result<Subject> {
    name.replace('_', "-").parse()
}

fn refusal(message: &str) -> spinney::Error {
    spinney::internal::error(ErrorKind::Input, message)
}

impl TableRequest {
    /// Runs `work`, and returns what it gathers, or if the request is for a stream starts that. No other work may
    /// have the `listener`. `raise` turns a failure into an exception.
    pub fn deliver(
        self,
        py: Python<'_>,
        listener: Arc<Listener>,
        raise: fn(spinney::Error) -> PyErr,
        work: impl FnOnce(TableCall<'_>) -> spinney::Result<()> + Send + 'static,
    ) -> PyResult<Py<PyAny>> {
        if self.stream {
            let run = move |stream| self.run(Some(stream), work).map(drop).map_err(raise);
            return PieceStream::start(listener, run)?.into_py_any(py);
        }
        let gathered = listener.run(py, || self.run(None, work))?;
        gathered.map_err(raise)?.into_py_any(py)
    }

    /// Gives `work` the engine's arguments, and returns what went neither to a file nor to the `stream`.
    pub fn run(
        self,
        stream: Option<Output<'static>>,
        work: impl FnOnce(TableCall<'_>) -> spinney::Result<()>,
    ) -> spinney::Result<Gathered> {
        let (mut rows, mut changes) = (Vec::new(), Vec::new());
        let to_file = |path| Output::file(path).escape_formulas(self.escape_formulas);
        let thresholds = self.thresholds.iter().map(|text| threshold(text));

        let mut options = ClusterOptions::default();
        options.thresholds = thresholds.collect::<Result<_, _>>()?;
        options.max_size = self.max_size;
        options.component = self.component.and_then(|text| text.parse().ok());
        let scored_records = match &self.prefer {
            Some(Data::Files(paths)) => paths.first().cloned().zip(self.prefer_column),
            _ => None,
        };
        options.prefer = self.prefer.map(Data::into_input);
        options.previous = self.previous.map(Data::into_input);
        options.changes = if self.returns_changes {
            Some(Output::columns(|columns| changes.push(piece(columns))))
        } else {
            self.changes_file.as_deref().map(to_file)
        };
        let output = match &self.output {
            Some(path) => to_file(path),
            None => stream.unwrap_or_else(|| Output::columns(|columns| rows.push(piece(columns)))),
        };
        work(TableCall {
            name: &self.table,
            options,
            scored_records,
            relabel: self.relabel.as_deref().map(to_file),
            cases: self.cases.map(Data::into_input),
            output,
        })?;
        Ok(Gathered(rows, changes))
    }
}

/// A number as Python prints it. Unlike a weight, it may be infinite.
pub fn threshold(text: &str) -> spinney::Result<Threshold> {
    text.parse()
        .or_else(|_| text.parse::<f64>().map(Threshold::from))
        .map_err(|_| refusal(&format!("the threshold {text} is not a number")))
}
