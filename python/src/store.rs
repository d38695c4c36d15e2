//! A store: its versions, and the calls that write to it.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use spinney::ChangeOptions;

use crate::call::{Listener, NotFoundAs, exception};
use crate::frame::Raised;
use crate::options::{Data, Settings};
use crate::snapshot::Supply;
use crate::snapshot::{Snapshot, summary};
use crate::stream::PieceStream;
use crate::tables::{TableCall, TablePieces, TableRequest};
use crate::updates::Updates;

/// `Span` of `spinney/_types.py`: the versions whose changes are wanted.
#[derive(FromPyObject)]
struct Span {
    since: Option<String>,
    at: Option<String>,
    follow: bool,
    supply: Option<Py<Supply>>,
}

impl Span {
    fn options(self) -> ChangeOptions {
        let mut how = ChangeOptions::default().follow(self.follow);
        how.since = self.since;
        how.at = self.at;
        how.supply = self.supply.map(|supply| supply.get().0.clone());
        how
    }
}

#[pyclass(frozen)]
pub struct Store {
    pub store: spinney::Store,
    pub listener: Arc<Listener>,
}

#[pymethods]
impl Store {
    fn snapshot(&self, py: Python<'_>, at: Option<&str>) -> PyResult<Snapshot> {
        Ok(Snapshot {
            snapshot: self
                .listener
                .call(py, NotFoundAs::Key, || self.store.snapshot(at))?,
            listener: self.listener.clone(),
        })
    }

    fn history<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let versions = self
            .listener
            .call(py, NotFoundAs::File, || self.store.history())?;
        versions
            .iter()
            .map(|version| summary(py, version))
            .collect()
    }

    fn export_history(&self, py: Python<'_>, request: TableRequest) -> PyResult<()> {
        let write = |call: TableCall<'_>| {
            self.listener
                .call(py, NotFoundAs::File, || call.history(&self.store))
        };
        request.run(None, write).map(drop)
    }

    fn changes<'py>(
        &self,
        py: Python<'py>,
        request: TableRequest,
        span: Span,
    ) -> PyResult<TablePieces<'py>> {
        let how = span.options();
        let gathered = request.run(None, |call| {
            (self.listener).call(py, NotFoundAs::Key, || call.changes(&self.store, &how))
        })?;
        gathered.into_python(py)
    }

    /// The stream has a listener of its own, so that stopping it stops no other call.
    fn stream_changes(&self, request: TableRequest, span: Span) -> PyResult<PieceStream> {
        let listener = Arc::<Listener>::default();
        let store = self.store.observed_by(listener.clone());
        let store = store.map_err(|error| exception(error, NotFoundAs::File))?;
        PieceStream::start(listener, move |stream| {
            let write = |call: TableCall<'_>| {
                (call.changes(&store, &span.options()))
                    .map_err(|error| exception(error, NotFoundAs::Key))
            };
            request.run(Some(stream), write).map(drop)
        })
    }

    fn start_ids(&self, py: Python<'_>, previous: Option<Data>) -> PyResult<()> {
        let raised = Raised::default();
        let previous = previous.map(|data| data.into_input(&raised));
        let start = || self.store.writer()?.start_ids(previous);
        raised.or(self.listener.call(py, NotFoundAs::File, start))
    }

    fn version_at(&self, py: Python<'_>, time: &str) -> PyResult<u64> {
        self.listener
            .call(py, NotFoundAs::Key, || self.store.version_at(time.parse()?))
    }

    fn apply<'py>(&self, py: Python<'py>, updates: Updates<'py>) -> PyResult<Bound<'py, PyDict>> {
        let batch = updates.into_batch(py, &self.listener, |frame, how, op, batch| {
            self.store.read_frame(frame, how, op, batch)
        })?;
        let apply = || self.store.writer()?.apply(&batch);
        let newest = self.listener.call(py, NotFoundAs::File, apply)?;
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
        self.listener.call(py, NotFoundAs::File, || {
            self.store.writer()?.replay(&logs, &how, |version| {
                versions.push(version.clone());
                Ok(())
            })
        })?;
        versions
            .iter()
            .map(|version| summary(py, version))
            .collect()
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
        summary(py, &self.listener.call(py, NotFoundAs::Key, compact)?)
    }

    fn tag(&self, py: Python<'_>, name: &str, at: Option<&str>) -> PyResult<u64> {
        self.listener
            .call(py, NotFoundAs::Key, || self.store.writer()?.tag(name, at))
    }

    fn delete_tag(&self, py: Python<'_>, name: &str) -> PyResult<u64> {
        self.listener.call(py, NotFoundAs::Key, || {
            self.store.writer()?.delete_tag(name)
        })
    }

    fn backup<'py>(&self, py: Python<'py>, path: PathBuf) -> PyResult<Bound<'py, PyDict>> {
        let backup = || self.store.backup(path);
        summary(py, &self.listener.call(py, NotFoundAs::File, backup)?)
    }
}
