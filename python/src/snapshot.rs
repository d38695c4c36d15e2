//! One version: its summary, its tables and its answers.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};
use spinney::internal::Question;
use spinney::{Observer, Summary, TotalWeight};

use crate::annotation::Annotation;
use crate::answers;
use crate::arrays::Names;
use crate::call::{Listener, Work, lookup_exception};
use crate::options::{Data, Settings};
use crate::tables::{self, Gathered, TableRequest};
use crate::updates::Updates;

pub fn summary<'py>(py: Python<'py>, summary: &Summary) -> PyResult<Bound<'py, PyDict>> {
    let (changes, blocks) = (&summary.changes, summary.biconnectivity);
    let counts = [
        ("version", Some(summary.version)),
        ("vertices", Some(summary.vertices)),
        ("keys", summary.keys),
        ("edges", Some(summary.edges)),
        ("components", Some(summary.components)),
        ("largest_component", Some(summary.largest_component)),
        ("blocks", blocks.map(|counts| counts.blocks)),
        ("bridges", blocks.map(|counts| counts.bridges)),
        ("cut_vertices", blocks.map(|counts| counts.cut_vertices)),
        ("inserted", Some(changes.inserted)),
        ("deleted", Some(changes.deleted)),
        ("updated", Some(changes.updated)),
        ("bytes_on_disk", Some(summary.bytes_on_disk)),
    ];
    let fields = counts.into_py_dict(py)?;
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
    fn changed(&self, py: Python<'_>, change: impl Work<spinney::Snapshot>) -> PyResult<Snapshot> {
        Ok(Snapshot {
            snapshot: self.listener.call(py, change)?,
            listener: self.listener.clone(),
        })
    }

    /// Asks one question of each pair. A single one is asked on this thread, which is quicker, unless
    /// it may need a pass.
    fn ask_each<T: Send>(
        &self,
        py: Python<'_>,
        [u, v]: [&Names; 2],
        may_pass: bool,
        ask: impl Fn(&str, &str) -> spinney::Result<T> + Sync,
    ) -> PyResult<Vec<T>> {
        let pairs = || (u.iter().zip(v.iter())).take_while(|_| !self.listener.interrupted());
        let all = || pairs().map(|(u, v)| ask(u, v)).collect();
        if may_pass || pairs().nth(1).is_some() {
            self.listener.look_up(py, all)
        } else {
            py.detach(all).map_err(lookup_exception)
        }
    }
}

#[pymethods]
impl Snapshot {
    fn version(&self) -> u64 {
        self.snapshot.version()
    }

    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        summary(py, &self.listener.look_up(py, || self.snapshot.summary())?)
    }

    fn is_maximum(&self) -> bool {
        self.snapshot.is_maximum()
    }

    fn at_threshold(&self, py: Python<'_>, threshold: &str) -> PyResult<Snapshot> {
        let cut = || (self.snapshot).at_threshold(tables::threshold(threshold)?.weight());
        self.changed(py, cut)
    }

    fn read_supply(&self, py: Python<'_>, sources: Data, load: Option<Data>) -> PyResult<Supply> {
        let (sources, load) = (sources.into_input(), load.map(Data::into_input));
        let read = || self.snapshot.read_supply(sources, load).map(Supply);
        self.listener.call(py, read)
    }

    fn with_supply(&self, supply: &Supply) -> Snapshot {
        Snapshot {
            snapshot: self.snapshot.with_supply(&supply.0),
            listener: self.listener.clone(),
        }
    }

    fn report(&self, py: Python<'_>, title: &str, path: PathBuf) -> PyResult<()> {
        self.listener.call(py, || self.snapshot.report(title, path))
    }

    /// A table, or with `to` a difference.
    fn table(
        &self,
        py: Python<'_>,
        request: TableRequest,
        to: Option<&Self>,
    ) -> PyResult<Gathered> {
        let to = to.map(|to| &to.snapshot);
        let export = || request.run(None, |call| call.export(&self.snapshot, to));
        self.listener.call(py, export)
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

    fn ask(
        &self,
        py: Python<'_>,
        question: &str,
        ends: [Bound<'_, PyAny>; 2],
        gives_nulls: bool,
    ) -> PyResult<Py<PyAny>> {
        let unknown = || PyValueError::new_err(format!("there is no question `{question}`"));
        let question = Question::find(&question.replace('_', "-")).ok_or_else(unknown)?;
        let ask = |u: &str, v: &str| match gives_nulls {
            true => self.snapshot.answer_if_known(question, u, v),
            false => self.snapshot.answer_to(question, u, v).map(Some),
        };
        let ends = [&Names::of(&ends[0])?, &Names::of(&ends[1])?];
        let answers = self.ask_each(py, ends, question.may_pass(), ask)?;
        answers::to_python(py, question.answer_kind(), answers, gives_nulls)
    }

    fn has_vertex(&self, py: Python<'_>, names: &Bound<'_, PyAny>) -> PyResult<Vec<bool>> {
        let has = |name: &str, _: &str| self.snapshot.has_vertex(name);
        self.ask_each(py, [&Names::of(names)?; 2], false, has)
    }
}
