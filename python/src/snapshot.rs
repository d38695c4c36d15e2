//! One version: its summary, its tables and its answers.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use spinney::internal::Question;
use spinney::{Observer, Summary, TotalWeight};

use crate::annotation::Annotation;
use crate::answers;
use crate::arrays::Names;
use crate::call::{Listener, NotFoundAs, exception};
use crate::frame::Raised;
use crate::options::{Data, Settings};
use crate::tables::{self, TablePieces, TableRequest};
use crate::updates::Updates;

pub fn summary<'py>(py: Python<'py>, summary: &Summary) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    let Summary {
        changes,
        biconnectivity,
        ..
    } = summary;
    let counts = [
        ("version", Some(summary.version)),
        ("vertices", Some(summary.vertices)),
        ("keys", summary.keys),
        ("edges", Some(summary.edges)),
        ("components", Some(summary.components)),
        ("largest_component", Some(summary.largest_component)),
        ("blocks", biconnectivity.map(|counts| counts.blocks)),
        ("bridges", biconnectivity.map(|counts| counts.bridges)),
        (
            "cut_vertices",
            biconnectivity.map(|counts| counts.cut_vertices),
        ),
        ("inserted", Some(changes.inserted)),
        ("deleted", Some(changes.deleted)),
        ("updated", Some(changes.updated)),
        ("bytes_on_disk", Some(summary.bytes_on_disk)),
    ];
    counts
        .into_iter()
        .try_for_each(|(key, count)| fields.set_item(key, count))?;
    fields.set_item("weighted", summary.weighted)?;
    let seconds = summary.time.map(|time| time.unix_micros() as f64 / 1e6);
    fields.set_item("time", seconds)?;
    fields.set_item("tags", &summary.tags)?;
    match summary.msf_weight {
        TotalWeight::Integer(sum) => fields.set_item("msf_weight", sum),
        TotalWeight::Real(sum) => fields.set_item("msf_weight", sum),
    }?;
    Ok(fields)
}

#[pyclass(frozen)]
pub struct Supply(pub spinney::Supply);

#[pyclass(frozen)]
pub struct Snapshot {
    pub snapshot: spinney::Snapshot,
    pub listener: Arc<Listener>,
}

impl Snapshot {
    fn changed(
        &self,
        py: Python<'_>,
        change: impl FnOnce() -> spinney::Result<spinney::Snapshot> + Send,
    ) -> PyResult<Snapshot> {
        Ok(Snapshot {
            snapshot: self.listener.call(py, NotFoundAs::File, change)?,
            listener: self.listener.clone(),
        })
    }

    /// Asks one question of each pair. A single one is asked on this thread, which is quicker, unless
    /// it may need a pass.
    fn ask_each<T: Send>(
        &self,
        py: Python<'_>,
        [u, v]: &[Names; 2],
        may_pass: bool,
        ask: impl Fn(&str, &str) -> spinney::Result<T> + Sync,
    ) -> PyResult<Vec<T>> {
        let pairs = || {
            u.iter()
                .zip(v.iter())
                .take_while(|_| !self.listener.interrupted())
        };
        let all = || pairs().map(|(u, v)| ask(u, v)).collect();
        if may_pass || pairs().nth(1).is_some() {
            self.listener.call(py, NotFoundAs::Key, all)
        } else {
            py.detach(all)
                .map_err(|error| exception(error, NotFoundAs::Key))
        }
    }
}

#[pymethods]
impl Snapshot {
    fn version(&self) -> u64 {
        self.snapshot.version()
    }

    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        summary(
            py,
            &self
                .listener
                .call(py, NotFoundAs::Key, || self.snapshot.summary())?,
        )
    }

    fn is_maximum(&self) -> bool {
        self.snapshot.is_maximum()
    }

    fn at_threshold(&self, py: Python<'_>, threshold: &str) -> PyResult<Snapshot> {
        let weight = tables::threshold(threshold)?.weight();
        self.changed(py, || self.snapshot.at_threshold(weight))
    }

    fn read_supply(&self, py: Python<'_>, sources: Data, load: Option<Data>) -> PyResult<Supply> {
        let raised = Raised::default();
        let (sources, load) = (
            sources.into_input(&raised),
            load.map(|data| data.into_input(&raised)),
        );
        let read = || self.snapshot.read_supply(sources, load).map(Supply);
        raised.or(self.listener.call(py, NotFoundAs::File, read))
    }

    fn with_supply(&self, supply: &Supply) -> Snapshot {
        Snapshot {
            snapshot: self.snapshot.with_supply(&supply.0),
            listener: self.listener.clone(),
        }
    }

    fn report(&self, py: Python<'_>, title: &str, path: PathBuf) -> PyResult<()> {
        self.listener
            .call(py, NotFoundAs::File, || self.snapshot.report(title, path))
    }

    /// A table, or with `to` a difference.
    fn table<'py>(
        &self,
        py: Python<'py>,
        request: TableRequest,
        to: Option<&Snapshot>,
    ) -> PyResult<TablePieces<'py>> {
        let to = to.map(|to| &to.snapshot);
        let gathered = request.run(None, |call| {
            self.listener
                .call(py, NotFoundAs::File, || call.export(&self.snapshot, to))
        })?;
        gathered.into_python(py)
    }

    fn with_updates(&self, py: Python<'_>, updates: Updates<'_>) -> PyResult<Snapshot> {
        let batch = updates.into_batch(py, &self.listener, |frame, how, op, batch| {
            self.snapshot.read_frame(frame, how, op, batch)
        })?;
        self.changed(py, || self.snapshot.with_batch(&batch))
    }

    fn with_logs(&self, py: Python<'_>, logs: Vec<PathBuf>, how: Settings) -> PyResult<Snapshot> {
        let how = how.replay()?;
        self.changed(py, || self.snapshot.with_logs(&logs, &how))
    }

    fn annotate(&self, py: Python<'_>, request: Annotation) -> PyResult<()> {
        request.run(py, &self.listener, |table, how, output| {
            self.snapshot.annotate(table, how, output)
        })
    }

    fn ask<'py>(
        &self,
        py: Python<'py>,
        question: &str,
        u: &Bound<'py, PyAny>,
        v: &Bound<'py, PyAny>,
        gives_nulls: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let pairs = &[Names::of(u)?, Names::of(v)?];
        let Some(question) = Question::find(&question.replace('_', "-")) else {
            return Err(PyValueError::new_err(format!(
                "there is no question `{question}`"
            )));
        };
        if gives_nulls {
            let answers = self.ask_each(py, pairs, question.may_pass(), |u, v| {
                self.snapshot.answer_if_known(question, u, v)
            })?;
            return answers::with_nulls(py, question.answer_kind(), answers);
        }
        let answers = self.ask_each(py, pairs, question.may_pass(), |u, v| {
            self.snapshot.answer_to(question, u, v)
        })?;
        answers::to_python(py, question.answer_kind(), answers)
    }

    fn has_vertex(&self, py: Python<'_>, name: &Bound<'_, PyAny>) -> PyResult<Vec<bool>> {
        let names = &[Names::of(name)?, Names::of(name)?];
        self.ask_each(py, names, false, |name, _| self.snapshot.has_vertex(name))
    }
}
