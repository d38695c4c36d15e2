//! A `Frame` of `spinney/_frames.py` as the engine's, called from whichever thread reads it.

use arrow_array::ArrayRef;
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use spinney::internal::{caused_by, error};
use spinney::{ErrorKind, Frame, FrameError, TableShape};

use crate::arrays;

pub struct PythonFrame {
    frame: Py<PyAny>,
    holds_records: bool,
    /// Started once the columns are chosen.
    chunks: Option<Py<PyIterator>>,
}

impl PythonFrame {
    pub fn new(frame: Py<PyAny>) -> PythonFrame {
        PythonFrame {
            frame,
            holds_records: false,
            chunks: None,
        }
    }
}

/// Runs a step in Python. Its exception goes through the engine as the source of an error.
fn in_python<T>(step: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T, FrameError> {
    let failure = || error(ErrorKind::Input, "Python raised an exception");
    Python::attach(step).map_err(|raised| caused_by(failure(), raised).into())
}

impl Frame for PythonFrame {
    fn shape(&mut self) -> Result<TableShape, FrameError> {
        in_python(|py| {
            let frame = self.frame.bind(py);
            Ok(TableShape {
                types: Vec::new(),
                names: frame.getattr("names")?.extract()?,
                width: frame.getattr("width")?.extract()?,
                is_empty: !frame.call_method0("has_rows")?.is_truthy()?,
            })
        })
    }

    /// A column that cannot be read fails again if it is chosen.
    fn sample(&mut self, column: usize, rows: usize) -> Vec<ArrayRef> {
        Vec::from_iter(in_python(|py| {
            arrays::import(&self.frame.bind(py).call_method1("sample", (column, rows))?)
        }))
    }

    fn expect_records(&mut self) {
        self.holds_records = true;
    }

    fn next_chunk(&mut self, columns: &[usize]) -> Result<Option<Vec<ArrayRef>>, FrameError> {
        in_python(|py| {
            let chunks = match &self.chunks {
                Some(chunks) => chunks,
                None => {
                    let started = self.frame.bind(py).call_method1("chunks", (columns,))?;
                    self.chunks.insert(started.try_iter()?.unbind())
                }
            };
            let Some(chunk) = chunks.bind(py).clone().next() else {
                return Ok(None);
            };
            let names: Vec<String> = self.frame.getattr(py, "names")?.extract(py)?;
            let chunk = chunk?.try_iter()?.zip(columns).map(|(column, &at)| {
                let name = names.get(at).cloned().unwrap_or((at + 1).to_string());
                arrays::import_chosen(&column?, &format!("column `{name}`"), self.holds_records)
            });
            chunk.collect::<PyResult<_>>().map(Some)
        })
    }
}
