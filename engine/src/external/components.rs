//! Connected components in any amount of memory: moves edges between the ranges that the kernel contracts one
//! at a time.

use parking_lot::Mutex;
use spinney_base::parallel::JobQueue;
use spinney_base::{Index, Result, error};
use spinney_storage::scratch::{Scratch, Spool, SpoolWriter};

use super::range_sweep::RangeSweep;

/// Takes a graph's edges in any order, and gives each vertex's label: its component's smallest index.
pub struct ExternalComponents<I> {
    scratch: Scratch,
    /// Its current range takes the edges that are added.
    sweep: RangeSweep<I>,
    /// For each range below that, the edges whose larger end it holds.
    waiting: Mutex<Vec<SpoolWriter<[I; 2]>>>,
}

impl<I: Index> ExternalComponents<I> {
    /// Starts with no edge. A range takes up to three quarters of the scratch's working memory.
    pub fn new(scratch: &Scratch, vertices: u64) -> Self {
        let sweep = RangeSweep::new(scratch, vertices);
        ExternalComponents {
            scratch: scratch.clone(),
            waiting: Mutex::new(scratch.writers(sweep.ranges_below())),
            sweep,
        }
    }

    /// The labels of a graph whose edges have these ends in turn.
    pub fn labels(scratch: &Scratch, vertices: u64, ends: Spool<I>) -> Result<Spool<I>> {
        let components = ExternalComponents::new(scratch, vertices);
        components.add_all(ends)?;
        components.finish()
    }

    /// Adds edges. Many threads may call this at once.
    pub fn add(&self, edges: &[[I; 2]]) -> Result<()> {
        let highest = edges.as_flattened().iter().max();
        if highest.is_some_and(|end| end.get() >= self.sweep.ranges.len) {
            return Err(error::inconsistent(
                "an edge has an end that does not exist",
            ));
        }
        let mut passed_on = Vec::new();
        self.sweep.current.contract(edges, &mut passed_on);
        if !passed_on.is_empty() {
            let mut waiting = self.waiting.lock();
            for edge in passed_on {
                waiting[self.sweep.ranges.of(edge[0])].push(edge)?;
            }
        }
        Ok(())
    }

    /// Adds the edges of a spool that has each one's two ends in turn, on every thread.
    pub fn add_all(&self, ends: Spool<I>) -> Result<()> {
        let step = 2 * self.scratch.job_len::<[I; 2]>();
        let jobs = JobQueue::new(ends.len().div_ceil(step as u64) as usize);
        let ends = Mutex::new(ends.into_reader());
        jobs.drain(|| {
            while jobs.take().is_some() {
                let some = ends.lock().take_up_to(step)?;
                self.add(some.as_chunks().0)?;
            }
            Ok(())
        })
    }

    /// Each vertex's label.
    pub fn finish(mut self) -> Result<Spool<I>> {
        while let Some(edges) = self.waiting.get_mut().pop() {
            let edges = self.sweep.descend(|| edges.finish())?;
            self.add_all(edges.flatten())?;
        }
        self.sweep.into_labels()
    }
}
