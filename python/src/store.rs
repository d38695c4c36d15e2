//! A store: its versions, and the calls that write to it.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use spinney::ChangeOptions;

use crate::call::{Listener, exception, lookup_exception};
use crate::options::{Data, Settings};
use crate::snapshot::{Snapshot, Supply, summary};
use crate::tables::{TableRequest, subject};
use crate::updates::Updates;

#[pyclass(frozen)]
pub struct Store {
    pub store: spinney::Store,
    pub listener: Arc<Listener>,
}

#[pymethods]
impl Store {
    fn snapshot(&self, py: Python<'_>, at: Option<&str>) -> PyResult<Snapshot> {
        Ok(Snapshot {
            snapshot: self.listener.look_up(py, || self.store.snapshot(at))?,
            listener: self.listener.clone(),
        })
    }

    fn history<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let versions = self.listener.call(py, || self.store.history())?;
        versions.iter().map(|it| summary(py, it)).collect()
    }

    fn export_history(&self, py: Python<'_>, request: TableRequest) -> PyResult<()> {
        let export = || request.run(None, |call| self.store.export_history(call.output));
        self.listener.call(py, export).map(drop)
    }

    /// The changes have a listener of their own, so that stopping their stream stops no other call.
    fn changes(
        &self,
        py: Python<'_>,
        request: TableRequest,
        since: Option<String>,
        at: Option<String>,
        follow: bool,
        supply: Option<&Supply>,
    ) -> PyResult<Py<PyAny>> {
        let mut how = ChangeOptions::default().follow(follow);
        how.since = since;
        how.at = at;
        how.supply = supply.map(|supply| supply.0.clone());
        let listener = Arc::<Listener>::default();
        let store = (self.store.observed_by(listener.clone())).map_err(exception)?;
        request.deliver(py, listener, lookup_exception, move |call| {
            store.changes(subject(call.name)?, &how, call.output)
        })
    }

    fn start_ids(&self, py: Python<'_>, previous: Option<Data>) -> PyResult<()> {
        let start = || (self.store.writer()?).start_ids(previous.map(Data::into_input));
        self.listener.call(py, start)
    }

    fn version_at(&self, py: Python<'_>, time: &str) -> PyResult<u64> {
        self.listener
            .look_up(py, || self.store.version_at(time.parse()?))
    }

    fn apply<'py>(&self, py: Python<'py>, updates: Updates<'py>) -> PyResult<Bound<'py, PyDict>> {
        let batch = updates.into_batch(py, &self.listener, |frame, how, op, batch| {
            self.store.read_frame(frame, how, op, batch)
        })?;
        let apply = || self.store.writer()?.apply(&batch);
        let newest = self.listener.call(py, apply)?;
        summary(py, &newest)
    }

    fn replay<'py>(
        &self,
        py: Python<'py>,
        logs: Vec<PathBuf>,
        copies: Vec<(PathBuf, Option<String>)>,
        how: Settings,
    ) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let mut how = how.replay()?;
        how.copies = copies;
        let mut versions = Vec::new();
        self.listener.call(py, || {
            self.store.writer()?.replay(&logs, &how, |version| {
                versions.push(version.clone());
                Ok(())
            })
        })?;
        versions.iter().map(|it| summary(py, it)).collect()
    }

    fn compact<'py>(
        &self,
        py: Python<'py>,
        keep_from: Option<&str>,
        keep: Option<u64>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let compact = || match keep {
            Some(versions) => self.store.writer()?.compact_keeping(versions),
            None => self.store.writer()?.compact(keep_from),
        };
        summary(py, &self.listener.look_up(py, compact)?)
    }

    fn tag(&self, py: Python<'_>, name: &str, at: Option<&str>) -> PyResult<u64> {
        self.listener
            .look_up(py, || self.store.writer()?.tag(name, at))
    }

    fn delete_tag(&self, py: Python<'_>, name: &str) -> PyResult<u64> {
        self.listener
            .look_up(py, || self.store.writer()?.delete_tag(name))
    }

    fn backup<'py>(&self, py: Python<'py>, path: PathBuf) -> PyResult<Bound<'py, PyDict>> {
        let backup = || self.store.backup(path);
        summary(py, &self.listener.call(py, backup)?)
    }
}
