//! A `Frame` of `spinney/_frames.py` as the engine's, called from whichever thread reads it.

use std::sync::Arc;

use arrow_array::ArrayRef;
use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use spinney::{Frame, FrameError, TableShape};

use crate::arrays;

/// Keeps the exception that a frame raised while the engine read it.
#[derive(Clone, Default)]
pub struct Raised(Arc<Mutex<Option<PyErr>>>);

impl Raised {
    /// That exception, which is the real cause and keeps its own type, or else the engine's outcome.
    pub fn or<T>(&self, outcome: PyResult<T>) -> PyResult<T> {
        self.0.lock().take().map_or(outcome, Err)
    }
}

pub struct PythonFrame {
    frame: Py<PyAny>,
    /// Started once the columns are chosen.
    chunks: Option<Py<PyIterator>>,
    raised: Raised,
}

impl PythonFrame {
    pub fn new(frame: Py<PyAny>, raised: &Raised) -> PythonFrame {
        PythonFrame {
            frame,
            chunks: None,
            raised: raised.clone(),
        }
    }

    /// Runs a step in Python, unless an earlier one has raised.
    fn call<T>(
        &mut self,
        step: impl FnOnce(&mut Self, Python<'_>) -> PyResult<T>,
    ) -> Result<T, FrameError> {
        const CAUSE: &str = "Python raised an exception";
        if self.raised.0.lock().is_some() {
            return Err(CAUSE.into());
        }
        Python::attach(|py| step(self, py)).map_err(|error| {
            *self.raised.0.lock() = Some(error);
            CAUSE.into()
        })
    }
}

impl Frame for PythonFrame {
    fn shape(&mut self) -> Result<TableShape, FrameError> {
        self.call(|this, py| {
            let frame = this.frame.bind(py);
            Ok(TableShape {
                types: Vec::new(),
                names: frame.getattr("names")?.extract()?,
                width: frame.getattr("width")?.extract()?,
                is_empty: !frame.call_method0("has_rows")?.is_truthy()?,
            })
        })
    }

    fn sample(&mut self, column: usize, rows: usize) -> Vec<ArrayRef> {
        let sample = self.call(|this, py| {
            let sample = this.frame.bind(py).call_method1("sample", (column, rows))?;
            // A column that cannot be read fails again if it is chosen.
            Ok(arrays::import(&sample).ok())
        });
        // A failure stops the first chunk.
        sample.into_iter().flatten().collect()
    }

    fn next_chunk(&mut self, columns: &[usize]) -> Result<Option<Vec<ArrayRef>>, FrameError> {
        self.call(|this, py| {
            let chunks = match &this.chunks {
                Some(chunks) => chunks,
                None => {
                    let started = this.frame.bind(py).call_method1("chunks", (columns,))?;
                    this.chunks.insert(started.try_iter()?.unbind())
                }
            };
            let Some(chunk) = chunks.bind(py).clone().next() else {
                return Ok(None);
            };
            let chunk = chunk?.try_iter()?.map(|column| arrays::import(&column?));
            chunk.collect::<PyResult<_>>().map(Some)
        })
    }
}
