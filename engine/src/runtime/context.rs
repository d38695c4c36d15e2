//! The options of one store made concrete: its folder, threads, memory, observer and device.

use std::cell::Cell;
use std::fmt::Display;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use rayon::{ThreadPool, ThreadPoolBuilder};
use spinney_base::spelling::spell;
use spinney_base::{ErrorKind, Result, error};
use spinney_formats::{CancelCheck, EarlierFiles, OpenContext, ReadContext, ReadMemory};
use spinney_kernels::pass::Device;
use spinney_storage::MappedLimit;
use spinney_storage::folder::Folder;

use super::budget::Budget;
use super::memory_pool::MemoryPool;
use super::phase::{self, Phase};
use super::state_memory::StateMemory;
use super::thread_pool::LazyThreadPool;
use super::{claims, gpu, machine};
use crate::observer::{Observer, Unit};
use crate::options::{Backend, Options};
use crate::tuning::Tuning;

thread_local! {
    /// Whether this thread was started by [`Context::run_on_own_threads`].
    static IS_ON_OWN_THREADS: Cell<bool> = const { Cell::new(false) };
}

/// The observer of a caller that gives none.
struct Silent;

impl Observer for Silent {}

/// What every step of the engine is given.
pub struct Context {
    pub options: Options,
    pub folder: Arc<Folder>,
    pub threads: usize,
    /// Before anything is reserved.
    whole_budget: Budget,
    observer: Arc<dyn Observer>,
    check_interrupt: CancelCheck,
    read_memory: Arc<ReadMemory>,
    /// Keeps the resident part of mapped files within [`claims::mapped_bytes`].
    _mapped_limit: MappedLimit,
    /// Started on first use, which a single question never makes.
    thread_pool: LazyThreadPool,
    /// Looked for when a pass first asks, since that is slow.
    device: OnceLock<Option<Arc<Mutex<dyn Device>>>>,
}

impl Context {
    /// The context for the store at `path`, which is not touched.
    pub fn new(path: &Path, options: &Options) -> Result<Arc<Context>> {
        error::refuse_url(path)?;
        let cap = options.memory.unwrap_or_else(machine::default_cap);
        let budget = Budget::new(cap, options.threads, machine::cores);
        let observer = options.observer.clone().unwrap_or_else(|| Arc::new(Silent));
        let tuning = &options.tuning;
        let device = match (&tuning.device, options.backend) {
            (Some(given), _) => OnceLock::from(Some(given.clone())),
            (None, Backend::Cpu) => OnceLock::from(None),
            (None, Backend::Cuda) => OnceLock::from(Some(gpu::open(options, budget, &observer)?)),
            (None, _) => OnceLock::new(),
        };
        let asked = observer.clone();
        Ok(Arc::new(Context {
            options: options.clone(),
            folder: Arc::new(Folder::new(
                tuning.disk.clone(),
                path,
                options.temp_dir.as_deref(),
                tuning.sizes,
            )),
            threads: budget.threads(),
            whole_budget: budget,
            observer,
            check_interrupt: Arc::new(move || phase::check_interrupt(&*asked)),
            read_memory: ReadMemory::new(claims::reader_bytes(cap), claims::cap_for_readers),
            _mapped_limit: spinney_storage::limit_mapped_bytes(claims::mapped_bytes(cap)),
            thread_pool: LazyThreadPool::default(),
            device,
        }))
    }

    pub fn tuning(&self) -> &Tuning {
        &self.options.tuning
    }

    /// The memory for a new job, beside the readers of users' files that are open. Asking may load a GPU's driver, which a
    /// single question never does.
    pub fn memory_pool(&self) -> MemoryPool {
        let memory = self.memory_pool_without_readers();
        memory.reserve_bytes("readers", self.reader_bytes()).keep();
        memory
    }

    /// The memory for a job that outlasts readers, and so reserves the [`Context::reader_bytes`] itself.
    pub fn memory_pool_without_readers(&self) -> MemoryPool {
        gpu::memory_pool(&self.options, self.whole_budget)
    }

    /// What the readers of users' files hold beyond the usual window of a decompressor.
    pub fn reader_bytes(&self) -> u64 {
        (self.read_memory.held()).saturating_sub(claims::USUAL_WINDOW_BYTES)
    }

    /// What a new job starts with.
    pub fn budget(&self) -> Budget {
        self.memory_pool().budget()
    }

    /// The memory cap.
    pub fn cap(&self) -> u64 {
        self.whole_budget.cap()
    }

    /// Whether a step may hold `per_vertex` bytes for each of the vertices at once.
    pub fn holds_vertices(&self, budget: Budget, vertices: u32, per_vertex: u64) -> bool {
        vertices <= self.tuning().resident_vertices && budget.fits_vertices(vertices, per_vertex)
    }

    /// The limits for the changes to a version that has so many vertices.
    pub fn state_memory(&self, vertices: u32) -> StateMemory {
        StateMemory::new(&self.folder, self.tuning(), self.whole_budget, vertices)
    }

    pub(super) fn observer(&self) -> &Arc<dyn Observer> {
        &self.observer
    }

    /// The device that shares passes, if there is one.
    pub fn device(&self) -> Option<&Mutex<dyn Device>> {
        if self.device.get().is_none() {
            // Not inside `get_or_init`: the self-check uses the pool, whose threads may ask again.
            _ = self.device.set(self.find_device());
        }
        self.device.get()?.as_deref()
    }

    fn find_device(&self) -> Option<Arc<Mutex<dyn Device>>> {
        if !gpu::IS_BUILT {
            return None;
        }
        gpu::open(&self.options, self.whole_budget, &self.observer)
            .inspect_err(|cause| {
                self.note(format_args!(
                    "using the CPU alone: {}",
                    error::unspelled(cause)
                ))
            })
            .ok()
    }

    /// The bytes that a sort or a buffer of edges may hold, if so many are `free`.
    pub fn buffer_bytes(&self, free: u64) -> usize {
        claims::sort_bytes(free).min(self.tuning().buffer_bytes) as usize
    }

    /// What a reader of users' files needs to know.
    pub fn read_context<'a>(&'a self, earlier_files: &'a EarlierFiles) -> OpenContext<'a> {
        let read = ReadContext {
            scratch: self.folder.scratch_path(),
            threads: self.threads,
            chunk_bytes: self.tuning().chunk_bytes,
            check_cancel: &self.check_interrupt,
            earlier_files,
        };
        OpenContext {
            read,
            memory: &self.read_memory,
        }
    }

    /// Runs work on this context's threads.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        if IS_ON_OWN_THREADS.get() {
            return work();
        }
        let pool = self
            .thread_pool
            .get_or_start(|| self.start_threads(false))?;
        pool.install(work)
    }

    /// Runs work on threads that are started for it alone. Work that waits for its caller needs those, or the caller's
    /// next call could wait for it in turn.
    pub fn run_on_own_threads<T: Send>(
        &self,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        self.start_threads(true)?.install(work)
    }

    fn start_threads(&self, are_own: bool) -> Result<ThreadPool> {
        let grain = self.tuning().grain;
        let builder = ThreadPoolBuilder::new()
            .num_threads(self.threads)
            .start_handler(move |_| {
                spinney_base::array::set_grain(grain);
                IS_ON_OWN_THREADS.set(are_own);
            })
            .thread_name(|i| format!("spinney-{i}"));
        builder.build().map_err(|cause| {
            let message = format!(
                "cannot start {} threads: {cause}; lower <--threads>",
                self.threads
            );
            error::caused_by(error::new(ErrorKind::Io, message), cause)
        })
    }

    pub fn note(&self, text: impl Display) {
        self.observer
            .note(&spell(&text.to_string(), self.observer.spelling()));
    }

    /// Warns of a doubt, or fails if warnings are errors. So it must come before what it concerns is kept.
    pub fn warn(&self, text: impl Display) -> Result<()> {
        if self.options.strict {
            let message = format_args!("{text} (<--strict> makes this warning an error)");
            return Err(error::new(ErrorKind::Input, message));
        }
        self.warn_of_the_past(text);
        Ok(())
    }

    /// Warns of something that no refusal could undo.
    pub fn warn_of_the_past(&self, text: impl Display) {
        self.observer
            .warn(&spell(&text.to_string(), self.observer.spelling()));
    }

    /// Fails if the observer wants the work stopped.
    pub fn check_interrupt(&self) -> Result<()> {
        (self.check_interrupt)()
    }

    /// [`Self::check_interrupt`] for a thread that cannot borrow the context.
    pub fn interrupt_check(&self) -> CancelCheck {
        self.check_interrupt.clone()
    }

    /// Starts a stretch of work that the progress display calls `name`.
    pub fn phase(&self, name: &str, total: Option<u64>, unit: Unit) -> Phase<'_> {
        Phase::begin(&*self.observer, name, total, unit)
    }
}
