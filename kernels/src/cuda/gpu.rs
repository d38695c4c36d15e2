//! The GPU as a [`Device`]: opening it, and turning its failures into errors or declined steps.

use std::sync::Arc;

use cust::context::CurrentContext;
use cust::error::{CudaError, CudaResult};
use parking_lot::Mutex;
use spinney_base::sink::FillSpare;
use spinney_base::{Array, Edge, EdgeBatch, EdgeBuf, Error, ErrorKind, Result, error};

use super::double_buffer::{DoubleBuffer, SMALL_BATCH};
use super::session::Session;
use super::{breadth_first, driver_loader, forest_steps, self_check};
use crate::pass::Reversal;
use crate::pass::{Device, DeviceTask};
use crate::primitives::rows::Rows;

/// Told why the device declines a step for which it has too little memory.
pub type OnFull = Box<dyn Fn(&Error) + Send>;

/// The first CUDA whose driver compiles the embedded PTX, which is of ISA 8.0.
const LEAST_CUDA_MAJOR: i32 = 12;

/// The first NVIDIA GPU.
pub struct Gpu {
    /// The pass that is under way.
    pass: Option<DoubleBuffer>,
    session: Session,
    batch_edges: usize,
    /// Without this, a lack of memory is an error.
    on_full: Option<OnFull>,
    steps_done: u64,
}

// SAFETY: device and page-locked memory belong to the context and not to a thread, and every method
// makes that context current before it touches them.
#[allow(unsafe_code)]
unsafe impl Send for Gpu {}

/// The error for a failed call. `cust`'s own `Display` asks the driver, and panics if there is none.
fn failure(cause: CudaError) -> Error {
    let kind = match cause {
        CudaError::OutOfMemory => ErrorKind::Memory,
        CudaError::NoDevice | CudaError::InvalidPtx | CudaError::NoBinaryForGpu => {
            ErrorKind::Unsupported
        }
        _ => ErrorKind::Io,
    };
    let what = match cause {
        CudaError::OutOfMemory => "has too little free memory".to_owned(),
        CudaError::NoDevice => "is missing, though its driver is installed".to_owned(),
        CudaError::InvalidPtx | CudaError::NoBinaryForGpu => {
            "cannot load the kernels, which need compute capability 7.0 or later".to_owned()
        }
        CudaError::AssertError => "did not receive the edges that were sent".to_owned(),
        other => format!("failed with {other:?}"),
    };
    error::new(kind, format_args!("the GPU {what}; use <--backend cpu>"))
}

/// Refuses a driver that is too old for the kernels. It would answer them with
/// `CUDA_ERROR_UNSUPPORTED_PTX_VERSION`, which `cust` reports as an unknown error.
fn require_recent_driver() -> Result<()> {
    let Some(version) = driver_loader::version() else {
        return Ok(());
    };
    let major = version / 1000;
    let minor = version % 1000 / 10;
    if major >= LEAST_CUDA_MAJOR {
        return Ok(());
    }
    let message = format!(
        "the NVIDIA driver is too old: it supports CUDA {major}.{minor}, and the kernels need \
         {LEAST_CUDA_MAJOR}.0; update it, or use <--backend cpu>"
    );
    Err(error::new(ErrorKind::Unsupported, message))
}

impl Gpu {
    /// Whether there is a driver to ask for a GPU.
    pub fn has_driver() -> bool {
        driver_loader::missing().is_none()
    }

    /// Opens the GPU and checks it against the CPU. Batches will have at most `batch_edges` edges.
    pub fn open(batch_edges: usize, on_full: Option<OnFull>) -> Result<Arc<Mutex<Gpu>>> {
        if let Some(cause) = driver_loader::missing() {
            return Err(error::new(
                ErrorKind::Unsupported,
                format_args!(
                    "the NVIDIA driver is missing ({cause}); install it, or use <--backend cpu>"
                ),
            ));
        }
        require_recent_driver()?;
        let session = Session::open().map_err(failure)?;
        let gpu = Arc::new(Mutex::new(Gpu {
            pass: None,
            session,
            batch_edges: self_check::BATCH_EDGES,
            on_full: None,
            steps_done: 0,
        }));
        self_check::run(&*gpu)?;
        let mut checked = gpu.lock();
        checked.batch_edges = batch_edges;
        checked.on_full = on_full;
        drop(checked);
        Ok(gpu)
    }

    /// Ends any pass, even one that was given up half-way. Copies may still be reading its buffers.
    fn end_pass(&mut self) -> CudaResult<()> {
        let waited = self
            .session
            .enter()
            .and_then(|()| CurrentContext::synchronize());
        self.pass = None;
        waited
    }

    /// Runs a step that the host can do instead.
    fn attempt<T>(&mut self, step: impl FnOnce(&Session) -> CudaResult<T>) -> Result<Option<T>> {
        let outcome = self.end_pass().and_then(|()| step(&self.session));
        if let Err(CudaError::OutOfMemory) = outcome
            && let Some(on_full) = &self.on_full
        {
            on_full(&failure(CudaError::OutOfMemory));
            return Ok(None);
        }
        outcome.map(Some).map_err(failure)
    }

    /// [`Self::attempt`] for a step on a whole forest, which is counted.
    fn step<T>(&mut self, step: impl FnOnce(&Session) -> CudaResult<T>) -> Result<Option<T>> {
        Ok(self.attempt(step)?.inspect(|_| self.steps_done += 1))
    }

    /// Runs a step of the pass that is under way.
    fn in_pass<T>(
        &mut self,
        step: impl FnOnce(&mut DoubleBuffer, &Session) -> CudaResult<T>,
    ) -> Result<T> {
        self.session.enter().map_err(failure)?;
        let Some(pass) = &mut self.pass else {
            return Err(failure(CudaError::NotReady));
        };
        step(pass, &self.session).map_err(failure)
    }
}

impl Device for Gpu {
    fn begin(&mut self, task: DeviceTask<'_>, vertices: u32, edges: u64) -> Result<bool> {
        let most_edges = self.batch_edges.min((edges as usize).max(SMALL_BATCH));
        self.pass = self
            .attempt(|session| DoubleBuffer::new(session, task, vertices as usize, most_edges))?;
        Ok(self.pass.is_some())
    }

    fn batch(&mut self, batch: EdgeBatch<'_>) -> Result<()> {
        self.steps_done += 1;
        self.in_pass(|pass, session| pass.push(session, batch))
    }

    fn lend(&mut self, least: usize, fill: FillSpare<'_>) -> Result<bool> {
        self.steps_done += 1;
        self.in_pass(|pass, session| {
            let Some(spare) = pass.spare(session, least)? else {
                return Ok(Ok(false));
            };
            // The outer result is the device's, and the inner one is the reader's.
            match fill(spare) {
                Ok(count) => {
                    pass.filled(count);
                    Ok(Ok(true))
                }
                Err(failed) => Ok(Err(failed)),
            }
        })?
    }

    fn finish(&mut self) -> Result<EdgeBuf> {
        let kept = self.in_pass(DoubleBuffer::finish)?;
        self.end_pass().map_err(failure)?;
        Ok(kept)
    }

    fn to_roots(&mut self, parent: &[u32]) -> Result<Option<Array<u32>>> {
        self.step(|session| session.download(&forest_steps::roots(session, parent)?))
    }

    fn rank_tour(&mut self, slots: &[u64]) -> Result<Option<Array<u32>>> {
        self.step(|session| {
            let place = forest_steps::rank_tour(session, &session.upload(slots)?, slots.len())?;
            session.download(&place)
        })
    }

    fn graft(
        &mut self,
        parent: &[u32],
        edges: &[Edge],
        by: Reversal,
    ) -> Result<Option<Array<u32>>> {
        self.step(|session| forest_steps::graft(session, parent, edges, by))
    }

    fn search(&mut self, rows: [Rows<'_>; 2], roots: &[u32]) -> Result<Option<Array<u32>>> {
        self.step(|session| breadth_first::search(session, rows, roots))
    }

    fn steps_done(&self) -> u64 {
        self.steps_done
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        _ = self.end_pass();
    }
}
