//! Finds the GPU, if this build can use one, and sets aside the host memory that it needs.

use std::sync::Arc;

use parking_lot::Mutex;
use spinney_base::Result;
use spinney_kernels::pass::Device;

use super::budget::Budget;
use super::claims::{Claim, GPU_BUFFERS};
use super::memory_pool::MemoryPool;
use crate::observer::Observer;
use crate::options::{Backend, Options};

/// Whether this build has the CUDA backend.
pub const IS_BUILT: bool = cfg!(feature = "cuda");
/// An edge's place in the two page-locked buffers.
const BYTES_PER_EDGE: u64 = 32;
/// A device's result, on its way to the merge.
const BYTES_PER_VERTEX: u64 = 48;

/// The claim of the buffers for a device's batches.
fn buffers(options: &Options) -> Claim {
    let most_edges = options.batch_edges.map_or(1 << 23, |edges| edges as u64);
    (GPU_BUFFERS.at_least(BYTES_PER_EDGE)).at_most(most_edges.min(1 << 30) * BYTES_PER_EDGE)
}

/// A job's pool, in which a device has its memory if one may be used.
pub fn memory_pool(options: &Options, budget: Budget) -> MemoryPool {
    if options.backend == Backend::Cpu || !has_driver() {
        return MemoryPool::new(budget);
    }
    let memory = MemoryPool::new(budget.with_extra_per_vertex(BYTES_PER_VERTEX));
    memory.reserve(buffers(options)).keep();
    memory
}

#[cfg(feature = "cuda")]
fn has_driver() -> bool {
    spinney_kernels::cuda::Gpu::has_driver()
}

#[cfg(not(feature = "cuda"))]
fn has_driver() -> bool {
    false
}

/// The first GPU, once it has passed a small check against the CPU.
#[cfg(feature = "cuda")]
pub fn open(
    options: &Options,
    budget: Budget,
    observer: &Arc<dyn Observer>,
) -> Result<Arc<Mutex<dyn Device>>> {
    let observer = observer.clone();
    let on_full = move |cause: &spinney_base::Error| {
        let cause = cause.message(observer.spelling());
        observer.note(&format!("a step runs on the CPU alone: {cause}"));
    };
    // A caller who asked for the GPU gets an error in place of that note.
    let on_full = (options.backend != Backend::Cuda).then(|| Box::new(on_full) as _);
    Ok(spinney_kernels::cuda::Gpu::open(
        (budget.grant(buffers(options)) / BYTES_PER_EDGE) as usize,
        on_full,
    )?)
}

#[cfg(not(feature = "cuda"))]
pub fn open(_: &Options, _: Budget, _: &Arc<dyn Observer>) -> Result<Arc<Mutex<dyn Device>>> {
    let message = "this build has no CUDA backend; build it in a checkout with \
        `cargo build --release --features cuda`, or use <--backend cpu>";
    Err(spinney_base::error::new(
        spinney_base::ErrorKind::Unsupported,
        message,
    ))
}
