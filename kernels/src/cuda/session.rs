//! A CUDA context with the kernels loaded: device buffers, launches and copies.
#![allow(unsafe_code)]

use std::ffi::c_void;

use bytemuck::Pod;
use cust::context::{Context, CurrentContext};
use cust::error::{CudaError, CudaResult};
use cust::memory::{AsyncCopyDestination, DeviceBuffer, DeviceCopy};
use cust::module::Module;
use cust::stream::{Stream, StreamFlags};
use spinney_base::Array;

const PTX: &str = include_str!("../../cuda/kernels.ptx");
const THREADS: u32 = 256;
const MOST_BLOCKS: u64 = 4096;

/// A batch in device memory, as the addresses of its columns.
pub struct DeviceBatch {
    pub sources: u64,
    pub targets: u64,
    pub costs: u64,
    pub len: usize,
}

/// Device memory of at least one item, since the driver refuses to allocate none.
pub struct Buffer<T: DeviceCopy> {
    memory: DeviceBuffer<T>,
    len: usize,
}

impl<T: DeviceCopy> Buffer<T> {
    /// Memory whose content is undefined until a kernel or a copy writes it.
    pub fn new(len: usize) -> CudaResult<Self> {
        // SAFETY: the items are plain integers, and the host only ever sees them through a copy.
        let memory = unsafe { DeviceBuffer::uninitialized(len.max(1)) }?;
        Ok(Buffer { memory, len })
    }

    /// Its address, as a kernel's parameter.
    pub fn address(&self) -> u64 {
        self.memory.as_device_ptr().as_raw()
    }

    /// Starts a copy into its front.
    ///
    /// # Safety
    /// `items` must stay as they are until the stream has done the copy.
    pub unsafe fn start_upload(&self, items: &[T], stream: &Stream) -> CudaResult<()> {
        if items.is_empty() {
            return Ok(());
        }
        // SAFETY: the caller keeps `items`; `cust` wants them mutable, but only reads them.
        unsafe {
            self.memory
                .index(0..items.len())
                .async_copy_from(&CopySource(items), stream)
        }
    }
}

impl<T: DeviceCopy> Drop for Buffer<T> {
    fn drop(&mut self) {
        // Queued work may still use it, and the driver's free need not wait. A failure shows again at
        // the next wait.
        _ = CurrentContext::synchronize();
    }
}

/// `cust` asks for `AsMut` even of a copy's source, and never calls it.
struct CopySource<'a, T>(&'a [T]);

impl<T> AsRef<[T]> for CopySource<'_, T> {
    fn as_ref(&self) -> &[T] {
        self.0
    }
}

impl<T> AsMut<[T]> for CopySource<'_, T> {
    fn as_mut(&mut self) -> &mut [T] {
        &mut []
    }
}

/// The context, the loaded kernels and two streams. Fields are dropped in order, so the context
/// outlives the rest.
pub struct Session {
    module: Module,
    /// Brings batches over.
    pub copy: Stream,
    /// Runs kernels, and every other copy.
    pub compute: Stream,
    context: Context,
}

impl Session {
    /// Opens the first GPU and loads the kernels.
    pub fn open() -> CudaResult<Session> {
        cust::init(cust::CudaFlags::empty())?;
        let context = Context::new(cust::device::Device::get_device(0)?)?;
        // `cust` drops the flag for a non-blocking stream. Nothing here uses the default stream, with
        // which these two would take turns.
        let stream = || Stream::new(StreamFlags::DEFAULT, None);
        Ok(Session {
            module: Module::from_ptx(PTX, &[])?,
            copy: stream()?,
            compute: stream()?,
            context,
        })
    }

    /// Makes the context this thread's, which every thread must do before any other call.
    pub fn enter(&self) -> CudaResult<()> {
        CurrentContext::set_current(&self.context)
    }

    /// Queues a kernel over `items` items. Its parameters after the count must match `kernels.cu`, and
    /// the buffers behind them must be long enough for it.
    pub fn launch(&self, kernel: &str, items: usize, parameters: &[u64]) -> CudaResult<()> {
        if items == 0 {
            return Ok(());
        }
        let function = self.module.get_function(kernel)?;
        let items = items as u64;
        let pointers: Vec<*mut c_void> = [&items]
            .into_iter()
            .chain(parameters)
            .map(|word| std::ptr::from_ref(word).cast_mut().cast())
            .collect();
        let blocks = items.div_ceil(THREADS.into()).min(MOST_BLOCKS) as u32;
        // SAFETY: the driver copies the parameters before it returns, and a kernel touches device
        // memory alone, so even a wrong call cannot harm the host's.
        unsafe {
            self.compute
                .launch(&function, blocks, THREADS, 0, &pointers)
        }
    }

    /// Sets every 32 bits of a buffer.
    pub fn fill<T: DeviceCopy>(&self, buffer: &Buffer<T>, value: u32) -> CudaResult<()> {
        self.launch(
            "fill",
            buffer.len * size_of::<T>() / 4,
            &[buffer.address(), value.into()],
        )
    }

    /// A new buffer with every 32 bits set to `value`.
    pub fn filled<T: DeviceCopy>(&self, len: usize, value: u32) -> CudaResult<Buffer<T>> {
        let buffer = Buffer::new(len)?;
        self.fill(&buffer, value)?;
        Ok(buffer)
    }

    /// A new buffer of the numbers `0..len`.
    pub fn identity(&self, len: usize) -> CudaResult<Buffer<u32>> {
        let buffer = Buffer::new(len)?;
        self.launch("count_up", len, &[buffer.address()])?;
        Ok(buffer)
    }

    /// A new buffer with a copy of `items`.
    pub fn upload<T: DeviceCopy>(&self, items: &[T]) -> CudaResult<Buffer<T>> {
        let buffer = Buffer::new(items.len())?;
        // SAFETY: the stream is waited for before the borrow ends, whatever the outcome.
        let started = unsafe { buffer.start_upload(items, &self.compute) };
        self.compute.synchronize().and(started)?;
        Ok(buffer)
    }

    /// A buffer's content once the kernels before have run.
    pub fn download<T: DeviceCopy + Pod + Send + Sync>(
        &self,
        buffer: &Buffer<T>,
    ) -> CudaResult<Array<T>> {
        self.download_front(buffer, buffer.len)
    }

    /// The first `len` items of that content.
    pub fn download_front<T: DeviceCopy + Pod + Send + Sync>(
        &self,
        buffer: &Buffer<T>,
        len: usize,
    ) -> CudaResult<Array<T>> {
        let mut items = Array::zeroed(len.max(1));
        let front = buffer.memory.index(0..items.len());
        // SAFETY: the stream is waited for before the array is used or freed, whatever the outcome.
        let started = unsafe { front.async_copy_to(&mut items[..], &self.compute) };
        self.compute.synchronize().and(started)?;
        Ok(if len == 0 { Array::default() } else { items })
    }

    /// Runs `round` until it leaves `flag` clear. Every such loop here at least halves something.
    pub fn repeat(
        &self,
        flag: &Buffer<u32>,
        mut round: impl FnMut() -> CudaResult<()>,
    ) -> CudaResult<()> {
        for _ in 0..40 {
            self.fill(flag, 0)?;
            round()?;
            if self.download(flag)?[0] == 0 {
                return Ok(());
            }
        }
        Err(CudaError::UnknownError)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        _ = self.enter();
    }
}
