//! `Annotation` of `spinney/_annotate.py`: a table to annotate, from a snapshot or with no store.

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use spinney::{AnnotateOptions, Input, Output, ReadOptions};

use crate::call::Listener;
use crate::options::{Data, Settings};

#[derive(FromPyObject)]
pub struct Annotation {
    table: PathBuf,
    settings: Settings,
    drop_duplicates: bool,
    prefer: Option<Data>,
    prefer_column: Option<String>,
    output: PathBuf,
    escape_formulas: bool,
}

impl Annotation {
    /// Gives `work` the engine's arguments.
    pub fn run(
        self,
        py: Python<'_>,
        listener: &Listener,
        work: impl FnOnce(&Path, AnnotateOptions<'_>, Output<'_>) -> spinney::Result<()> + Send,
    ) -> PyResult<()> {
        let read: ReadOptions = self.settings.options()?;
        let in_column =
            (self.prefer_column).map(|column| Input::scores_in(&self.table, &read, column));
        let mut how = AnnotateOptions::default()
            .read(read)
            .drop_duplicates(self.drop_duplicates);
        how.prefer = in_column.or(self.prefer.map(Data::into_input));
        let output = Output::file(&self.output).escape_formulas(self.escape_formulas);
        listener.call(py, || work(&self.table, how, output))
    }
}

#[pyfunction]
pub fn annotate(py: Python<'_>, request: Annotation) -> PyResult<()> {
    let (options, listener) = request.settings.resources()?;
    let graph = request.settings.ingest()?;
    request.run(py, &listener, |table, how, output| {
        spinney::annotate(table, &graph, how, output, &options)
    })
}
