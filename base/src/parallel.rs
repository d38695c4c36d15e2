//! Spreads jobs over the current rayon pool: in any order from a queue, or with results in order.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::{Condvar, Mutex};
use rayon::prelude::*;

use crate::Result;

/// Results that may be finished or under way for each thread, so that a slow job stalls nobody.
const RESULTS_PER_THREAD: usize = 3;

/// Hands out `0..len`, each number once.
pub struct JobQueue {
    next: AtomicUsize,
    len: usize,
}

impl JobQueue {
    /// A queue of `len` jobs.
    pub fn new(len: usize) -> JobQueue {
        JobQueue {
            next: AtomicUsize::new(0),
            len,
        }
    }

    /// The next job.
    pub fn take(&self) -> Option<usize> {
        Some(self.next.fetch_add(1, Relaxed)).filter(|&job| job < self.len)
    }

    /// Whether every job has been taken.
    pub fn is_empty(&self) -> bool {
        self.next.load(Relaxed) >= self.len
    }

    /// Drops the jobs that are left.
    pub fn close(&self) {
        self.next.fetch_max(self.len, Relaxed);
    }

    /// Runs `work` once on each thread that can have a job. A failure closes the queue.
    pub fn drain(&self, work: impl Fn() -> Result<()> + Sync) -> Result<()> {
        let workers = rayon::current_num_threads().min(self.len);
        (0..workers)
            .into_par_iter()
            .with_max_len(1)
            .try_for_each(|_| work().inspect_err(|_| self.close()))
    }
}

/// Makes results `0..len` in parallel and consumes them in order. Each thread has its own
/// `buffers`. If a result fails to be made, all before it are still consumed.
///
/// Neither `make` nor `consume` may use rayon, since other workers may be waiting on them.
pub fn ordered<B, T: Send>(
    len: usize,
    buffers: impl Fn() -> B + Sync,
    make: impl Fn(&mut B, usize) -> Result<T> + Sync,
    consume: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    pipeline(usize::MAX, len, Ok, buffers, make, consume)
}

/// [`ordered`] with a serial first stage: `prepare` is called for jobs `0..len` in order, and `make`
/// gets what it returned. At most `most_results` are finished or under way at once.
pub fn pipeline<I, B, T: Send>(
    most_results: usize,
    len: usize,
    mut prepare: impl FnMut(usize) -> Result<I> + Send,
    buffers: impl Fn() -> B + Sync,
    make: impl Fn(&mut B, I) -> Result<T> + Sync,
    consume: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    let mut jobs = 0..len;
    let next = || jobs.next().map(&mut prepare).transpose();
    stream(most_results.min(len), next, buffers, make, consume)
}

/// [`pipeline`] for as many jobs as `next` gives.
pub fn stream<I, B, T: Send>(
    most_results: usize,
    next: impl FnMut() -> Result<Option<I>> + Send,
    buffers: impl Fn() -> B + Sync,
    make: impl Fn(&mut B, I) -> Result<T> + Sync,
    consume: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    let window = most_results.clamp(1, RESULTS_PER_THREAD * rayon::current_num_threads());
    let results = ReorderBuffer::new(window);
    // The queue only numbers the jobs, and is closed when they end or one fails.
    let queue = JobQueue::new(usize::MAX / 2);
    let next = Mutex::new(next);
    let consume = Mutex::new(consume);
    let work = || {
        let stop_on_exit = StopOnDrop(&results);
        let mut buffers = buffers();
        loop {
            // Jobs are numbered under the lock, so their numbers are in the order of `next`.
            let mut next = next.lock();
            let Some(job) = queue.take() else { break };
            if !results.wait_for_room(job) {
                break;
            }
            let Some(input) = next().inspect_err(|_| queue.close())? else {
                queue.close();
                break;
            };
            drop(next);
            let result = make(&mut buffers, input)?;
            results.deliver(job, result, |due| consume.lock()(due))?;
        }
        std::mem::forget(stop_on_exit);
        Ok(())
    };
    (0..rayon::current_num_threads().min(window))
        .into_par_iter()
        .with_max_len(1)
        .try_for_each(|_| work().inspect_err(|_| queue.close()))
}

/// Holds results that finished early until their turn comes.
struct ReorderBuffer<T> {
    state: Mutex<ReorderState<T>>,
    changed: Condvar,
    /// How far past the due job a job may start.
    window: usize,
}

struct ReorderState<T> {
    /// The job whose result is consumed next.
    due: usize,
    finished: BTreeMap<usize, T>,
    /// Whether a worker has failed or panicked, so that `due` may never advance.
    stopped: bool,
}

impl<T> ReorderBuffer<T> {
    fn new(window: usize) -> Self {
        let state = ReorderState {
            due: 0,
            finished: BTreeMap::new(),
            stopped: false,
        };
        ReorderBuffer {
            state: Mutex::new(state),
            changed: Condvar::new(),
            window,
        }
    }

    /// Waits until a job is within the window. Returns false if a failure means that it never will
    /// be. A job within the window is done even after a failure, since it may come before that.
    fn wait_for_room(&self, job: usize) -> bool {
        let mut state = self.state.lock();
        self.changed.wait_while(&mut state, |state| {
            job >= state.due + self.window && !state.stopped
        });
        job < state.due + self.window
    }

    /// Adds a result, and consumes every one that is then due.
    fn deliver(&self, job: usize, result: T, consume: impl Fn(T) -> Result<()>) -> Result<()> {
        let mut state = self.state.lock();
        debug_assert!(job >= state.due, "a job is delivered once");
        state.finished.insert(job, result);
        // Whoever removes the due result is the only consumer until it advances `due`.
        loop {
            let due = state.due;
            let Some(result) = state.finished.remove(&due) else {
                return Ok(());
            };
            drop(state);
            consume(result)?;
            state = self.state.lock();
            state.due += 1;
            self.changed.notify_all();
        }
    }
}

/// Frees the waiting workers if its owner fails or panics.
struct StopOnDrop<'a, T>(&'a ReorderBuffer<T>);

impl<T> Drop for StopOnDrop<'_, T> {
    fn drop(&mut self) {
        self.0.state.lock().stopped = true;
        self.0.changed.notify_all();
    }
}

/// What `make` gives for some items, in order. It is for items that each take a few random reads.
pub fn filter_map<I: Copy + Sync, T: Send>(
    items: &[I],
    make: impl Fn(I) -> Result<Option<T>> + Sync,
) -> Result<Vec<T>> {
    const ITEMS_PER_JOB: usize = 256;
    let make_some = |some: &[I]| -> Result<Vec<T>> {
        let made = some.iter().filter_map(|&item| make(item).transpose());
        made.collect()
    };
    let jobs: Result<Vec<Vec<T>>> = items.par_chunks(ITEMS_PER_JOB).map(make_some).collect();
    Ok(jobs?.into_iter().flatten().collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{ErrorKind, error};

    fn pool() -> rayon::ThreadPool {
        rayon::ThreadPoolBuilder::new()
            .num_threads(4)
            .build()
            .unwrap()
    }

    #[test]
    fn jobs_are_prepared_in_order_and_no_more_exist_than_allowed() {
        for most in 1..4 {
            let live = AtomicUsize::new(0);
            let mut prepared = Vec::new();
            let mut peak = 0;
            let prepare = |job| {
                prepared.push(job);
                Ok(live.fetch_add(1, Relaxed) + 1)
            };
            let consume = |count: usize| {
                live.fetch_sub(1, Relaxed);
                peak = count.max(peak);
                Ok(())
            };
            pool()
                .install(|| pipeline(most, 1000, prepare, || (), |(), count| Ok(count), consume))
                .unwrap();
            assert!((1..=most).contains(&peak));
            assert!(prepared.into_iter().eq(0..1000));
        }
    }

    #[test]
    fn results_arrive_in_order_until_one_fails() {
        let pool = pool();
        for bad in (0..200).chain([500, usize::MAX]) {
            let mut seen = Vec::new();
            let make = |_: &mut (), job| {
                if job == bad {
                    Err(error::new(ErrorKind::Io, "no"))
                } else {
                    Ok(job)
                }
            };
            let consume = |job| {
                seen.push(job);
                Ok(())
            };
            let outcome = pool.install(|| ordered(1000, || (), make, consume));
            assert_eq!(outcome.is_ok(), bad == usize::MAX);
            assert_eq!(seen, (0..bad.min(1000)).collect::<Vec<_>>());
        }
    }
}
