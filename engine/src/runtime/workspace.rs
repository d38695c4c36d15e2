//! The scratch space and the memory of one piece of out-of-core work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use spinney_base::Result;
use spinney_storage::scratch::Scratch;

use super::budget::Budget;
use super::claims::{LEAST_WORKING_BYTES, SPOOLS};
use super::context::Context;
use super::memory_pool::{MemoryPool, Reservation};
use super::phase;
use crate::observer::{Observer, Unit};

/// The observer hears of the bytes moved once they are this many.
const BYTES_PER_REPORT: u64 = 1 << 20;

/// What out-of-core work is given. Its memory and its file go once it and its spools are dropped.
#[derive(Clone)]
pub struct Workspace<'a> {
    pub context: &'a Context,
    pub scratch: Scratch,
    /// The pool of the job that it is a part of.
    pub memory: MemoryPool,
    /// The memory of what it was given to hold beside its spools.
    held: Vec<Arc<Reservation>>,
    spools: Arc<Spools>,
}

/// What lasts as long as any of a workspace's spools: their memory, and the count of the bytes that they move, which is the
/// progress of a phase.
struct Spools {
    memory: Reservation,
    observer: Arc<dyn Observer>,
    /// Whether the innermost phase counts them.
    is_shown: AtomicBool,
    unreported: AtomicU64,
}

impl Spools {
    fn count_moved(&self, bytes: u64) -> Result<()> {
        if self.unreported.fetch_add(bytes, Relaxed) + bytes < BYTES_PER_REPORT {
            return Ok(());
        }
        let bytes = self.unreported.swap(0, Relaxed);
        if self.is_shown.load(Relaxed) {
            self.observer.advance(bytes);
        }
        phase::check_interrupt(&*self.observer)
    }
}

/// The memory that an operation on spools may hold.
fn working_bytes(context: &Context, memory: &MemoryPool) -> usize {
    let least = LEAST_WORKING_BYTES.min(context.tuning().buffer_bytes);
    (context.buffer_bytes(memory.budget().free())).max(least as usize)
}

impl<'a> Workspace<'a> {
    pub fn new(context: &'a Context, memory: &MemoryPool) -> Self {
        Workspace::with_most_memory(context, memory, u64::MAX)
    }

    /// A workspace for steps that gain nothing from more than `most` bytes. Spools get the rest.
    pub fn with_most_memory(context: &'a Context, memory: &MemoryPool, most: u64) -> Self {
        let needless = memory.budget().free_beside(most.min(context.cap()));
        let spools = Arc::new(Spools {
            memory: memory.reserve(SPOOLS.at_least(needless)),
            observer: context.observer().clone(),
            is_shown: AtomicBool::new(false),
            unreported: AtomicU64::new(0),
        });
        let quota = spools.memory.bytes().min(context.tuning().buffer_bytes);
        let told = spools.clone();
        let on_transfer = Box::new(move |bytes| told.count_moved(bytes));
        let space = (context.folder).scratch_space(quota as usize, on_transfer);
        Workspace {
            context,
            scratch: space.with_memory(working_bytes(context, memory)),
            memory: memory.clone(),
            spools,
            held: Vec::new(),
        }
    }

    /// What is left of the job's memory now.
    pub fn budget(&self) -> Budget {
        self.memory.budget()
    }

    /// The budget of a step that leaves the spools empty, and so may use their memory.
    pub fn budget_without_spools(&self) -> Budget {
        self.memory.budget_without(Some(&self.spools.memory))
    }

    /// The most memory that the spools hold.
    pub fn spool_bytes(&self) -> u64 {
        self.spools.memory.bytes()
    }

    /// The memory in which a workspace leaves `bytes` to work with.
    pub fn bytes_to_leave(bytes: u64) -> u64 {
        (bytes * SPOOLS.share).div_ceil(SPOOLS.share - 1)
    }

    /// The same space with less working memory, which reserves `bytes` for a `holder` until it is dropped.
    pub fn holding(&self, holder: &'static str, bytes: u64) -> Self {
        let mut work = self.clone();
        (work.held).push(Arc::new(self.memory.reserve_bytes(holder, bytes)));
        work.scratch.memory = working_bytes(self.context, &self.memory);
        work
    }

    /// Runs a step as a phase, whose progress is the bytes that spools move. No other phase may
    /// start inside it, unless it is one of these.
    pub fn phase<T>(&self, name: &str, step: impl FnOnce() -> Result<T>) -> Result<T> {
        let _phase = self.context.phase(name, None, Unit::Bytes);
        let was_shown = self.spools.is_shown.swap(true, Relaxed);
        let outcome = step();
        self.spools.is_shown.store(was_shown, Relaxed);
        outcome
    }
}
