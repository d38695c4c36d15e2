//! The engine's tasks for a cluster, which `spinney/_spark/tasks.py` runs on the executors.

use arrow_data::ArrayData;
use arrow_pyarrow::PyArrowType;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use spinney::Values;
use spinney::tasks::{self, Goal, QueueParcels, RowKind, Step};

use crate::call::exception;
use crate::options::{Graph, Settings};

#[pyfunction]
pub fn task_memory(rows: u64, bytes: u64) -> u64 {
    tasks::task_memory(rows, bytes)
}

/// `Job` of `spinney/_spark/stage.py`.
#[derive(FromPyObject)]
pub struct Job {
    goal: String,
    slots: u32,
    last_level_share: u64,
    small_component: u64,
    max_group: Option<u32>,
}

impl Job {
    fn into_engine(self) -> PyResult<tasks::Job> {
        let small_component = self.small_component;
        let goal = match &*self.goal {
            "components" => Goal::Components,
            "duplicates" => Goal::Duplicates,
            "forest" => Goal::Forest { small_component },
            other => return Err(PyValueError::new_err(format!("`{other}` is no goal"))),
        };
        Ok(tasks::Job {
            goal,
            slots: self.slots,
            last_level_share: self.last_level_share,
            max_group: self.max_group,
        })
    }
}

fn step(name: &str, round: u32) -> PyResult<Step> {
    match name {
        "deal keys" => Ok(Step::DealKeys),
        "link keys" => Ok(Step::LinkKeys),
        "eliminate" => Ok(Step::Eliminate(round)),
        "label" => Ok(Step::Label),
        "hand back" => Ok(Step::HandBack),
        "propose" => Ok(Step::Propose(round)),
        "choose" => Ok(Step::Choose(round)),
        "solve" => Ok(Step::Solve),
        _ => Err(PyValueError::new_err(format!("`{name}` is no step"))),
    }
}

/// `Parcels` of `spinney/_types.py`.
#[derive(FromPyObject)]
pub struct Parcels<'py> {
    parts: Vec<PyReadonlyArray1<'py, u8>>,
    rows: u64,
}

impl Parcels<'_> {
    fn lend<T>(&self, work: impl FnOnce(tasks::Parcels<'_>) -> PyResult<T>) -> PyResult<T> {
        let parts = self.parts.iter().map(|part| part.as_slice());
        work(tasks::Parcels {
            parts: &parts.collect::<Result<Vec<_>, _>>()?,
            rows: self.rows,
        })
    }
}

/// `SentParcels` of `spinney/_types.py`.
#[derive(IntoPyObject)]
pub struct SentParcels<'py> {
    queue: String,
    slots: Bound<'py, PyArray1<u32>>,
    rows: Bound<'py, PyArray1<u32>>,
    bytes: Bound<'py, PyArray1<u8>>,
    ends: Bound<'py, PyArray1<i64>>,
}

fn sent(py: Python<'_>, queues: Vec<QueueParcels>) -> Vec<SentParcels<'_>> {
    let to_python = |parcels: QueueParcels| SentParcels {
        queue: parcels.queue,
        slots: parcels.slots.into_pyarray(py),
        rows: parcels.rows.into_pyarray(py),
        bytes: parcels.bytes.into_pyarray(py),
        ends: parcels.ends.into_pyarray(py),
    };
    queues.into_iter().map(to_python).collect()
}

#[pyfunction]
pub fn run_task<'py>(
    py: Python<'py>,
    job: Job,
    step_name: &str,
    round: u32,
    slot: u32,
    parcels: Parcels<'py>,
    settings: Settings,
) -> PyResult<Vec<SentParcels<'py>>> {
    let (options, listener) = settings.resources()?;
    let job = job.into_engine()?;
    let step = step(step_name, round)?;
    let queues = parcels.lend(|parcels| {
        let outcome = py.detach(|| job.run(step, slot, parcels, &options));
        outcome.map_err(exception)
    })?;
    listener.tell_python(py)?;
    Ok(sent(py, queues))
}

/// Returns the parcels, and the least hashes of the edges' ends.
#[pyfunction]
pub fn pack_rows<'py>(
    py: Python<'py>,
    kind: &str,
    rows: Graph,
) -> PyResult<(Vec<SentParcels<'py>>, Vec<u64>)> {
    let kind = match kind {
        "links" => RowKind::Links,
        "integer edges" => RowKind::IntegerEdges,
        "real edges" => RowKind::RealEdges,
        "records" => RowKind::Records,
        "scores" => RowKind::Scores,
        _ => return Err(PyValueError::new_err(format!("`{kind}` is no kind of row"))),
    };
    let pack = || tasks::pack(kind, rows.input, &rows.how, &rows.options);
    let packed = rows.listener.call(py, pack)?;
    Ok((sent(py, packed.queues), packed.sample))
}

/// `types` has each column's: `text`, `real` or `integer`.
#[pyfunction]
pub fn unpack_result(
    parcels: Parcels<'_>,
    types: Vec<String>,
    maximum: bool,
) -> PyResult<Vec<PyArrowType<ArrayData>>> {
    let empty = |name: &String| match name.as_str() {
        "text" => Values::Text(String::new(), Vec::new()),
        "real" => Values::Real(Vec::new()),
        _ => Values::Signed(Vec::new()),
    };
    let mut columns = Vec::from_iter(types.iter().map(empty));
    parcels.lend(|parcels| tasks::unpack(parcels, maximum, &mut columns).map_err(exception))?;
    let array = |column: Values| column.into_array().map(|it| PyArrowType(it.to_data()));
    Result::from_iter(columns.into_iter().map(array)).map_err(PyValueError::new_err)
}
