//! The native half of the Python package, and its functions. `spinney/_native.pyi` describes it, and
//! the Python half turns users' data into the plain columns that it takes.

mod annotation;
mod answers;
mod arrays;
mod call;
mod frame;
mod options;
mod row_clusters;
mod server;
mod snapshot;
mod store;
mod stream;
mod tables;
mod tasks;
mod updates;

use std::path::PathBuf;

use options::{Graph, Settings};
use pyo3::prelude::*;
use snapshot::Snapshot;
use store::Store;
use tables::TableRequest;

#[pyfunction]
fn ingest(py: Python<'_>, path: PathBuf, graph: Graph) -> PyResult<Store> {
    let ingest = || spinney::Store::ingest(path, graph.input, &graph.how, &graph.options);
    let (store, listener) = (graph.listener.call(py, ingest)?, graph.listener);
    Ok(Store { store, listener })
}

#[pyfunction]
fn init(py: Python<'_>, path: PathBuf, weighted: bool, graph: Graph) -> PyResult<Store> {
    let init =
        || spinney::Store::init_from(&path, graph.input, weighted, &graph.how, &graph.options);
    let (store, listener) = (graph.listener.call(py, init)?, graph.listener);
    Ok(Store { store, listener })
}

#[pyfunction]
fn load(py: Python<'_>, graph: Graph) -> PyResult<Snapshot> {
    let load = || spinney::Snapshot::load(graph.input, &graph.how, &graph.options);
    let (snapshot, listener) = (graph.listener.call(py, load)?, graph.listener);
    Ok(Snapshot { snapshot, listener })
}

#[pyfunction]
fn find_clusters(py: Python<'_>, graph: Graph, request: TableRequest) -> PyResult<Py<PyAny>> {
    let listener = graph.listener.clone();
    request.deliver(py, listener, call::exception, |call| call.find(graph))
}

#[pyfunction]
fn open(py: Python<'_>, path: PathBuf, settings: Settings) -> PyResult<Store> {
    let (options, listener) = settings.resources()?;
    let store = listener.call(py, || spinney::Store::open(path, &options))?;
    Ok(Store { store, listener })
}

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::annotation::annotate;
    #[pymodule_export]
    use super::row_clusters::{RowClusters, row_clusters};
    #[pymodule_export]
    use super::server::{Server, serve};
    #[pymodule_export]
    use super::snapshot::Supply;
    #[pymodule_export]
    use super::tasks::{pack_rows, run_task, task_memory, unpack_result};
    #[pymodule_export]
    use super::{Snapshot, Store, find_clusters, ingest, init, load, open};

    #[pymodule_export]
    const SAMPLE_SIZE: usize = spinney::tasks::SAMPLE_SIZE;

    /// Keeps this module's panics off standard error. Each reaches Python as an exception: the
    /// engine's error for a damaged file, or else a `PanicException` with the panic's message. The
    /// module has its own copy of Rust's runtime, so other extensions keep their hooks.
    #[pymodule_init]
    fn silence_panics(_module: &Bound<'_, PyModule>) -> PyResult<()> {
        if std::env::var_os("RUST_BACKTRACE").is_none() {
            std::panic::set_hook(Box::new(|_| {}));
        }
        Ok(())
    }
}
