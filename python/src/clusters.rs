//! `ClusterRequest` of `spinney/_types.py`: a table of clusters, from a snapshot or with no store.

use std::path::PathBuf;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use spinney::internal::{NamedTable, TableKind};
use spinney::{ClusterOptions, ClusterTable, Column, Output, Threshold};

use crate::columns::{self, Piece};
use crate::frame::Raised;
use crate::options::Data;

#[derive(FromPyObject)]
pub struct ClusterRequest {
    table: String,
    thresholds: Vec<String>,
    max_size: Option<u32>,
    prefer: Option<Data>,
    previous: Option<Data>,
    output: Option<PathBuf>,
    changes_file: Option<PathBuf>,
    returns_changes: bool,
    escape_formulas: bool,
}

/// The pieces of the table and of its changes. One that went elsewhere has none.
pub type ClusterPieces<'py> = (Vec<Piece<'py>>, Vec<Piece<'py>>);

/// The engine's arguments for a request.
pub struct ClusterCall<'a> {
    pub table: ClusterTable,
    pub options: ClusterOptions<'a>,
    pub output: Output<'a>,
}

/// What a request's outputs have gathered.
#[derive(Default)]
pub struct Gathered {
    rows: Vec<Vec<Column>>,
    changes: Vec<Vec<Column>>,
}

impl Gathered {
    pub fn into_python(self, py: Python<'_>) -> PyResult<ClusterPieces<'_>> {
        Ok((
            columns::table_to_python(py, self.rows)?,
            columns::table_to_python(py, self.changes)?,
        ))
    }
}

impl ClusterRequest {
    /// Gives `work` the engine's arguments, and returns what did not go to a file.
    pub fn run(self, work: impl FnOnce(ClusterCall<'_>) -> PyResult<()>) -> PyResult<Gathered> {
        let mut gathered = Gathered::default();
        let raised = Raised::default();
        let to_file = |path| Output::file(path).escape_formulas(self.escape_formulas);
        let thresholds = self.thresholds.iter().map(|text| threshold(text));

        let mut options = ClusterOptions::default();
        options.thresholds = thresholds.collect::<PyResult<_>>()?;
        options.max_size = self.max_size;
        options.prefer = self.prefer.map(|data| data.into_input(&raised));
        options.previous = self.previous.map(|data| data.into_input(&raised));
        options.changes = if self.returns_changes {
            Some(Output::columns(|piece| gathered.changes.push(piece)))
        } else {
            self.changes_file.as_deref().map(to_file)
        };
        let output = match &self.output {
            Some(path) => to_file(path),
            None => Output::columns(|piece| gathered.rows.push(piece)),
        };
        raised.or(work(ClusterCall {
            table: table(&self.table)?,
            options,
            output,
        }))?;
        Ok(gathered)
    }
}

/// What makes the table that Python calls `name`.
pub fn table_kind(name: &str) -> PyResult<TableKind> {
    let table = NamedTable::find(&name.replace('_', "-"));
    table
        .map(|table| table.kind)
        .ok_or_else(|| PyValueError::new_err(format!("there is no table `{name}`")))
}

fn table(name: &str) -> PyResult<ClusterTable> {
    match table_kind(name)? {
        TableKind::OfClusters(table) => Ok(table),
        TableKind::Other(_) => Err(PyValueError::new_err(format!(
            "`{name}` is no table of clusters"
        ))),
    }
}

/// A number as Python prints it. Unlike a weight, it may be infinite.
pub fn threshold(text: &str) -> PyResult<Threshold> {
    text.parse()
        .or_else(|_| text.parse::<f64>().map(Threshold::from))
        .map_err(|_| PyValueError::new_err(format!("the threshold {text} is not a number")))
}
