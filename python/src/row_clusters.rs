//! Clusters with a label for each row of some records, which `spinney.splink` uses where they fit.

use std::sync::Arc;

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::call::Listener;
use crate::options::Settings;

#[pyclass]
pub struct RowClusters {
    /// `None` once the labels are written.
    clusters: Option<spinney::RowClusters>,
    listener: Arc<Listener>,
}

fn finished() -> PyErr {
    PyValueError::new_err("the labels have been written")
}

/// `None` if the records do not fit in memory.
#[pyfunction]
pub fn row_clusters(
    py: Python<'_>,
    ids: PyReadonlyArray1<'_, i64>,
    thresholds: Vec<f64>,
    settings: Settings,
) -> PyResult<Option<RowClusters>> {
    let (options, listener) = settings.resources()?;
    let ids = ids.as_slice()?;
    let start = || spinney::RowClusters::new(ids, &thresholds, &options);
    let clusters = listener.call(py, start)?;
    Ok(clusters
        .is_some()
        .then_some(RowClusters { clusters, listener }))
}

#[pymethods]
impl RowClusters {
    /// Returns an id that no record has, if a pair names one.
    fn add(
        &self,
        py: Python<'_>,
        sources: PyReadonlyArray1<'_, i64>,
        targets: PyReadonlyArray1<'_, i64>,
        scores: Option<PyReadonlyArray1<'_, f64>>,
    ) -> PyResult<Option<i64>> {
        let clusters = self.clusters.as_ref().ok_or_else(finished)?;
        let ends = [sources.as_slice()?, targets.as_slice()?];
        let scores = scores.as_ref().map(|it| it.as_slice()).transpose()?;
        self.listener.call(py, || clusters.add(ends, scores))
    }

    /// Fills a column for each threshold, from the highest down.
    fn finish(
        &mut self,
        py: Python<'_>,
        mut columns: Vec<PyReadwriteArray1<'_, i64>>,
    ) -> PyResult<()> {
        let clusters = self.clusters.take().ok_or_else(finished)?;
        let columns = columns.iter_mut().map(|column| column.as_slice_mut());
        let columns = columns.collect::<Result<_, _>>()?;
        self.listener.call(py, || clusters.finish(columns))
    }
}
