//! One version: its summary, its tables and its answers.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use spinney::{Observer, Output, Summary, Table, TotalWeight, Weight};

use crate::arrays::Names;
use crate::call::{Listener, NotFoundAs, exception};
use crate::clusters::{self, ClusterPieces, ClusterRequest};
use crate::columns::{self, Piece};
use crate::options::ReplayOptions;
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

#[derive(IntoPyObject)]
enum Number {
    Integer(i64),
    Real(f64),
}

fn number(weight: Weight) -> Number {
    match weight {
        Weight::Integer(value) => Number::Integer(value),
        Weight::Real(value) => Number::Real(value),
    }
}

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
        let weight = clusters::threshold(threshold)?.weight();
        self.changed(py, || self.snapshot.at_threshold(weight))
    }

    fn report(&self, py: Python<'_>, title: &str, path: PathBuf) -> PyResult<()> {
        self.listener
            .call(py, NotFoundAs::File, || self.snapshot.report(title, path))
    }

    fn clusters<'py>(
        &self,
        py: Python<'py>,
        request: ClusterRequest,
    ) -> PyResult<ClusterPieces<'py>> {
        let gathered = request.run(|call| {
            self.listener.call(py, NotFoundAs::File, || {
                self.snapshot
                    .export_clusters(call.table, call.options, call.output)
            })
        })?;
        gathered.into_python(py)
    }

    fn table<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Vec<Piece<'py>>> {
        let table = match name {
            "two_edge_components" => Table::TwoEdgeComponents,
            "forest" => Table::Forest,
            "msf" => Table::Msf,
            "edges" => Table::Edges,
            "bridges" => Table::Bridges,
            "cut_vertices" => Table::CutVertices,
            "blocks" => Table::Blocks,
            "weak_points" => Table::WeakPoints,
            "linkage" => Table::Linkage,
            _ => return Err(PyValueError::new_err(format!("there is no table `{name}`"))),
        };
        let mut pieces = Vec::new();
        self.listener.call(py, NotFoundAs::Key, || {
            self.snapshot
                .export(table, Output::columns(|piece| pieces.push(piece)))
        })?;
        columns::table_to_python(py, pieces)
    }

    fn diff<'py>(&self, py: Python<'py>, to: &Snapshot, what: &str) -> PyResult<Vec<Piece<'py>>> {
        let write = match what {
            "edges" => spinney::Snapshot::diff_edges,
            "vertices" => spinney::Snapshot::diff_vertices,
            "components" => spinney::Snapshot::diff_components,
            _ => {
                return Err(PyValueError::new_err(
                    "a difference is of 'edges', 'vertices' or 'components'",
                ));
            }
        };
        let mut pieces = Vec::new();
        self.listener.call(py, NotFoundAs::Key, || {
            write(
                &self.snapshot,
                &to.snapshot,
                Output::columns(|piece| pieces.push(piece)),
            )
        })?;
        columns::table_to_python(py, pieces)
    }

    fn with_updates(&self, py: Python<'_>, updates: Updates<'_>) -> PyResult<Snapshot> {
        let batch = updates.into_batch(py, &self.listener, |frame, how, op, batch| {
            self.snapshot.read_frame(frame, how, op, batch)
        })?;
        self.changed(py, || self.snapshot.with_batch(&batch))
    }

    fn with_logs(
        &self,
        py: Python<'_>,
        logs: Vec<PathBuf>,
        how: ReplayOptions,
    ) -> PyResult<Snapshot> {
        let how = how.into_engine()?;
        self.changed(py, || self.snapshot.with_logs(&logs, &how))
    }

    fn ask<'py>(
        &self,
        py: Python<'py>,
        question: &str,
        u: &Bound<'py, PyAny>,
        v: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let pairs = &[Names::of(u)?, Names::of(v)?];
        let snapshot = &self.snapshot;
        let truths =
            |may_pass, ask: fn(&spinney::Snapshot, &str, &str) -> spinney::Result<bool>| {
                Ok(self
                    .ask_each(py, pairs, may_pass, |u, v| ask(snapshot, u, v))?
                    .into_pyarray(py)
                    .into_any())
            };
        match question {
            "connected" => truths(false, spinney::Snapshot::connected),
            "edge" => truths(false, spinney::Snapshot::has_edge),
            "bridge" => truths(true, spinney::Snapshot::is_bridge),
            "biconnected" => truths(true, spinney::Snapshot::biconnected),
            "cut_vertex" => truths(true, |snapshot, u, _| snapshot.is_cut_vertex(u)),
            "vertex" => truths(false, |snapshot, u, _| snapshot.has_vertex(u)),
            "size" => Ok(self
                .ask_each(py, pairs, false, |u, _| {
                    Ok(snapshot.component_size(u)? as i64)
                })?
                .into_pyarray(py)
                .into_any()),
            "component" => self
                .ask_each(py, pairs, false, |u, _| snapshot.component(u))?
                .into_bound_py_any(py),
            "bottleneck" => self
                .ask_each(py, pairs, false, |u, v| {
                    Ok(snapshot.bottleneck(u, v)?.map(number))
                })?
                .into_bound_py_any(py),
            "neighbours" => self
                .ask_each(py, pairs, true, |u, _| snapshot.neighbours(u))?
                .into_bound_py_any(py),
            "members" => self
                .ask_each(py, pairs, true, |u, _| snapshot.members(u))?
                .into_bound_py_any(py),
            "path" => self
                .ask_each(py, pairs, false, |u, v| snapshot.path(u, v))?
                .into_bound_py_any(py),
            _ => Err(PyValueError::new_err(format!(
                "there is no question `{question}`"
            ))),
        }
    }
}
