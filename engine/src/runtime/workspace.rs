//! The scratch space and the memory of one piece of out-of-core work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use spinney_base::Result;
use spinney_storage::scratch::Scratch;

use super::budget::Budget;
use super::context::Context;
use super::phase;
use crate::observer::{Observer, Unit};

/// Spools may stay in one of this many parts of the memory, so that small work touches no file.
const SPOOL_SHARE: u64 = 8;
/// A step from spools has this much memory even if none is free, since its ranges would otherwise hold a few vertices
/// each. The threads' own buffers, which it leaves idle, make up for that.
const LEAST_WORKING_BYTES: u64 = 4 << 20;

/// The observer hears of the bytes moved once they are this many.
const BYTES_PER_REPORT: u64 = 1 << 20;

/// What out-of-core work is given. Its memory and its file go once it and its spools are dropped.
#[derive(Clone)]
pub struct Workspace<'a> {
    pub context: &'a Context,
    pub scratch: Scratch,
    /// What is left beside the spools in memory.
    pub budget: Budget,
    /// What was left before them.
    pub whole_budget: Budget,
    progress: Arc<TransferProgress>,
}

/// Shows the bytes that spools move as the progress of a phase.
struct TransferProgress {
    observer: Arc<dyn Observer>,
    /// Whether the innermost phase counts them.
    is_shown: AtomicBool,
    unreported: AtomicU64,
}

impl TransferProgress {
    fn add(&self, bytes: u64) -> Result<()> {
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
fn working_bytes(context: &Context, budget: Budget) -> usize {
    let least = LEAST_WORKING_BYTES.min(context.tuning().buffer_bytes);
    context.buffer_bytes(budget).max(least as usize)
}

impl<'a> Workspace<'a> {
    pub fn new(context: &'a Context, budget: Budget) -> Self {
        Workspace::with_most_memory(context, budget, u64::MAX)
    }

    /// A workspace for steps that gain nothing from more than `most` bytes. Spools get the rest.
    pub fn with_most_memory(context: &'a Context, whole_budget: Budget, most: u64) -> Self {
        let shared = Workspace::budget_within(whole_budget);
        let budget = shared.less(shared.free().saturating_sub(most));
        let quota = (whole_budget.free() - budget.free()).min(context.tuning().buffer_bytes);
        let progress = Arc::new(TransferProgress {
            observer: context.observer().clone(),
            is_shown: AtomicBool::new(false),
            unreported: AtomicU64::new(0),
        });
        let told = progress.clone();
        let space = context
            .folder
            .scratch_space(quota as usize, Box::new(move |bytes| told.add(bytes)));
        Workspace {
            context,
            scratch: space.with_memory(working_bytes(context, budget)),
            budget,
            whole_budget,
            progress,
        }
    }

    /// What a workspace leaves of a budget, beside its spools in memory.
    pub fn budget_within(whole_budget: Budget) -> Budget {
        whole_budget.less_share(SPOOL_SHARE)
    }

    /// The memory in which a workspace leaves `bytes` to work with.
    pub fn bytes_to_leave(bytes: u64) -> u64 {
        (bytes * SPOOL_SHARE).div_ceil(SPOOL_SHARE - 1)
    }

    /// The same space, while `bytes` are held for something else.
    pub fn less(&self, bytes: u64) -> Self {
        let budget = self.budget.less(bytes);
        Workspace {
            scratch: self
                .scratch
                .with_memory(working_bytes(self.context, budget)),
            budget,
            whole_budget: self.whole_budget.less(bytes),
            ..self.clone()
        }
    }

    /// Runs a step as a phase, whose progress is the bytes that spools move. No other phase may
    /// start inside it, unless it is one of these.
    pub fn phase<T>(&self, name: &str, step: impl FnOnce() -> Result<T>) -> Result<T> {
        let _phase = self.context.phase(name, None, Unit::Bytes);
        let was_shown = self.progress.is_shown.swap(true, Relaxed);
        let outcome = step();
        self.progress.is_shown.store(was_shown, Relaxed);
        outcome
    }
}
