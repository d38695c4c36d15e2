//! The native half of the Python package, and its functions. `spinney/_native.pyi` describes it, and
//! the Python half turns users' data into the plain columns that it takes.

mod annotation;
mod answers;
mod arrays;
mod call;
mod columns;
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
use std::sync::Arc;

use call::{Listener, NotFoundAs};
use frame::Raised;
use options::{GraphInput, Settings};
use pyo3::prelude::*;
use snapshot::Snapshot;
use spinney::{IngestOptions, Input, Options};
use store::Store;
use stream::PieceStream;
use tables::{TablePieces, TableRequest};

/// Gives `work` a graph as the engine takes it.
fn with_input<T>(
    graph: GraphInput,
    listener: &Arc<Listener>,
    work: impl FnOnce(Input<'_>, &IngestOptions, &Options) -> PyResult<T>,
) -> PyResult<T> {
    let settings = &graph.settings;
    let options = settings.resources(listener)?;
    let how = settings
        .options::<IngestOptions>()?
        .ids(graph.ids)
        .read(settings.options()?);
    let raised = Raised::default();
    let mut input = graph.data.into_input(&raised);
    if let Some(list) = graph.vertices {
        input = input.with_vertices(list.data.into_input(&raised), list.columns);
    }
    if let Some(table) = graph.previous {
        input = input.with_previous(table.into_input(&raised));
    }
    raised.or(work(input, &how, &options))
}

/// Runs an engine call that reads a graph.
fn read_graph<T: Send>(
    py: Python<'_>,
    graph: GraphInput,
    listener: &Arc<Listener>,
    work: impl FnOnce(Input<'_>, &IngestOptions, &Options) -> spinney::Result<T> + Send,
) -> PyResult<T> {
    with_input(graph, listener, |input, how, options| {
        listener.call(py, NotFoundAs::File, || work(input, how, options))
    })
}

#[pyfunction]
fn ingest(py: Python<'_>, path: PathBuf, graph: GraphInput) -> PyResult<Store> {
    let listener = Arc::default();
    let store = read_graph(py, graph, &listener, |input, how, options| {
        spinney::Store::ingest(path, input, how, options)
    })?;
    Ok(Store { store, listener })
}

#[pyfunction]
fn init(py: Python<'_>, path: PathBuf, weighted: bool, graph: GraphInput) -> PyResult<Store> {
    let listener = Arc::default();
    let store = read_graph(py, graph, &listener, |input, how, options| {
        spinney::Store::init_from(&path, input, weighted, how, options)
    })?;
    Ok(Store { store, listener })
}

#[pyfunction]
fn load(py: Python<'_>, graph: GraphInput) -> PyResult<Snapshot> {
    let listener = Arc::default();
    let snapshot = read_graph(py, graph, &listener, spinney::Snapshot::load)?;
    Ok(Snapshot { snapshot, listener })
}

#[pyfunction]
fn find_clusters(
    py: Python<'_>,
    graph: GraphInput,
    request: TableRequest,
) -> PyResult<TablePieces<'_>> {
    let gathered = request.run(None, |call| {
        read_graph(py, graph, &Arc::default(), |input, how, options| {
            call.find(input, how, options)
        })
    })?;
    gathered.into_python(py)
}

#[pyfunction]
fn stream_clusters(graph: GraphInput, request: TableRequest) -> PyResult<PieceStream> {
    let listener = Arc::<Listener>::default();
    PieceStream::start(listener.clone(), move |stream| {
        let gathered = request.run(Some(stream), |call| {
            with_input(graph, &listener, |input, how, options| {
                call.find(input, how, options)
                    .map_err(|error| call::exception(error, NotFoundAs::File))
            })
        });
        gathered.map(drop)
    })
}

#[pyfunction]
fn open(py: Python<'_>, path: PathBuf, settings: Settings) -> PyResult<Store> {
    let listener = Arc::default();
    let options = settings.resources(&listener)?;
    let store = listener.call(py, NotFoundAs::File, || {
        spinney::Store::open(path, &options)
    })?;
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
    use super::{Snapshot, Store, find_clusters, ingest, init, load, open, stream_clusters};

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
