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
use super::phase::{self, Phase};
use super::pool::Pool;
use super::state_memory::StateMemory;
use super::{gpu, machine};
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

/// How much of the mapped files may be resident. It comes on top of the cap, and with the program's
/// own code stays within a quarter of it.
fn mapped_bytes(cap: u64) -> u64 {
    (cap / 5).saturating_sub(16 << 20).max(8 << 20)
}

/// The part of the budget's fixed bytes that is for decompressors. It holds the window of `xz -6`
/// or `zstd -19`.
const USUAL_WINDOW_BYTES: u64 = 8 << 20;

/// What readers of users' files may hold. An ingest maps no file while it reads, so they take the
/// place of mapped files. A replay does, and so takes what they hold out of its budget.
fn reader_bytes(cap: u64) -> u64 {
    USUAL_WINDOW_BYTES + mapped_bytes(cap)
}

/// A cap whose [`reader_bytes`] are at least `bytes`.
fn cap_for_readers(bytes: u64) -> u64 {
    let mapped = bytes.saturating_sub(USUAL_WINDOW_BYTES);
    mapped.saturating_add(16 << 20).saturating_mul(5)
}

/// What every step of the engine is given.
pub struct Context {
    pub options: Options,
    pub folder: Arc<Folder>,
    pub threads: usize,
    /// Before anything is set aside for a device.
    whole_budget: Budget,
    observer: Arc<dyn Observer>,
    check_interrupt: CancelCheck,
    read_memory: Arc<ReadMemory>,
    /// Keeps the resident part of mapped files within [`Context::mapped_bytes`].
    _mapped_limit: MappedLimit,
    /// Started on first use, which a single question never makes.
    pool: Pool,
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
            read_memory: ReadMemory::new(reader_bytes(cap), cap_for_readers),
            _mapped_limit: spinney_storage::limit_mapped_bytes(mapped_bytes(cap)),
            pool: Pool::default(),
            device,
        }))
    }

    pub fn tuning(&self) -> &Tuning {
        &self.options.tuning
    }

    /// The memory for the host's work. Asking may load a GPU's driver, which a single question never does.
    pub fn budget(&self) -> Budget {
        let for_readers = self.read_memory.held().saturating_sub(USUAL_WINDOW_BYTES);
        gpu::reserve(&self.options, self.whole_budget).less(for_readers)
    }

    /// How much of the mapped files may be resident.
    pub fn mapped_bytes(&self) -> u64 {
        mapped_bytes(self.whole_budget.cap())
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

    /// The bytes that a sort or a buffer of edges may hold.
    pub fn buffer_bytes(&self, budget: Budget) -> usize {
        // Slabs carry tables of their ranges.
        (budget.free() / 50 * 49).min(self.tuning().buffer_bytes) as usize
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
        let pool = self.pool.get_or_start(|| self.start_threads(false))?;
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
