//! The sorter: takes records from many threads, spills runs when its memory is full, and writes the
//! shard.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;
use rayon::prelude::*;
use spinney_base::edge::{ends, undirected};
use spinney_base::parallel::{self, JobQueue};
use spinney_base::sample_sort::Slab;
use spinney_base::{EdgeBuf, Result, WeightKind, Weighting};

use super::duplicates::Duplicates;
use super::ranges::{RangeBuffers, RangeSource, Run};
use super::record::SortRecord;
use crate::folder::Folder;
use crate::metadata::ShardLayout;
use crate::progress::{OnProgress, ignore_progress};
use crate::shard::{EncodedStripes, Shard, ShardTarget, ShardWriter, StripeEncoder};

/// The records that one thread has pushed.
struct ThreadSlabs<R> {
    slabs: Vec<Slab<R>>,
    /// The type of their weights.
    kind: WeightKind,
}

/// One thread's buffers for turning ranges into stripes.
struct WriteBuffers<R> {
    range: RangeBuffers<R>,
    edges: EdgeBuf,
    encoder: StripeEncoder,
}

/// Sorts records and keeps the cheapest of each key.
pub struct Sorter<'a, R> {
    folder: &'a Folder,
    /// The layout of the runs.
    layout: ShardLayout,
    /// The bytes of records that it may hold.
    memory: AtomicUsize,
    slab_records: usize,
    threads: Vec<Mutex<ThreadSlabs<R>>>,
    /// Emptied slabs, whose pages are already paid for.
    free_slabs: Mutex<Vec<Slab<R>>>,
    /// The number of records in slabs.
    held: AtomicUsize,
    /// Oldest first, so their levels never rise.
    runs: Vec<Run>,
    /// Where the records that are not the cheapest go, if they are kept.
    duplicates: Option<Arc<Duplicates>>,
}

/// Restates the records' costs in another weighting.
fn convert_costs<R: SortRecord>(records: &mut [R], from: Weighting, to: Weighting) {
    if from != to {
        for record in records {
            *record = R::new(record.key(), to.convert(from, record.cost()));
        }
    }
}

/// Replaces the contents of `edges` by the records.
fn to_columns<R: SortRecord>(records: &[R], edges: &mut EdgeBuf) {
    edges.clear();
    edges
        .sources
        .extend(records.iter().map(|record| ends(record.key()).0));
    edges
        .targets
        .extend(records.iter().map(|record| ends(record.key()).1));
    if R::HAS_COST {
        edges.costs.extend(records.iter().map(R::cost));
    }
}

impl<'a, R: SortRecord> Sorter<'a, R> {
    /// A sorter that holds about `memory` bytes of records.
    pub fn new(folder: &'a Folder, layout: ShardLayout, memory: usize) -> Self {
        debug_assert!(!layout.tombstones, "runs have no tombstones");
        let threads = rayon::current_num_threads();
        let slab_bytes = (memory / (8 * threads))
            .next_power_of_two()
            .clamp(64, 2 << 20);
        let no_slabs = |_| {
            Mutex::new(ThreadSlabs {
                slabs: Vec::new(),
                kind: layout.weighting.kind,
            })
        };
        Sorter {
            folder,
            layout,
            memory: AtomicUsize::new(memory),
            slab_records: slab_bytes / size_of::<R>(),
            threads: (0..threads).map(no_slabs).collect(),
            free_slabs: Mutex::default(),
            held: AtomicUsize::new(0),
            runs: Vec::new(),
            duplicates: None,
        }
    }

    /// The same sorter, which hands what it drops to `duplicates`.
    pub fn keeping(self, duplicates: Option<Arc<Duplicates>>) -> Self {
        Sorter { duplicates, ..self }
    }

    /// Where it hands what it drops.
    pub fn duplicates(&self) -> Option<Arc<Duplicates>> {
        self.duplicates.clone()
    }

    /// Changes how much it may hold.
    pub fn set_memory(&self, memory: usize) {
        self.memory.store(memory, Relaxed);
        self.trim_free_slabs(memory);
    }

    /// Drops the free slabs that do not fit in `memory` beside the records.
    fn trim_free_slabs(&self, memory: usize) {
        let slab_bytes = self.slab_records * size_of::<R>();
        let free_bytes = memory.saturating_sub(self.held_bytes());
        self.free_slabs.lock().truncate(free_bytes / slab_bytes + 1);
    }

    /// The bytes of the records in memory.
    pub fn held_bytes(&self) -> usize {
        self.held.load(Relaxed) * size_of::<R>()
    }

    /// The records so far, less the duplicates within runs.
    pub fn count(&self) -> u64 {
        let in_runs: u64 = self.runs.iter().map(|run| run.shard.entries).sum();
        self.held.load(Relaxed) as u64 + in_runs
    }

    /// Whether the threads should stop pushing so that [`Sorter::make_room`] can run.
    pub fn is_full(&self) -> bool {
        self.held_bytes() > self.memory.load(Relaxed)
    }

    /// The widest weighting seen.
    pub fn weighting(&self) -> Weighting {
        let mut kind = self.layout.weighting.kind;
        for thread in &self.threads {
            kind = kind.max(thread.lock().kind);
        }
        self.layout.weighting.with_kind(kind)
    }

    /// Adds records whose weights are of this type. Integers become doubles if both are seen.
    pub fn push(&self, records: &[R], kind: WeightKind) {
        self.held.fetch_add(records.len(), Relaxed);
        let index = rayon::current_thread_index().unwrap_or(0) % self.threads.len();
        let mut thread = self.threads[index].lock();

        let held = self.layout.weighting.with_kind(thread.kind);
        let pushed = self.layout.weighting.with_kind(kind);
        let mut records = Cow::Borrowed(records);
        if kind > held.kind {
            for slab in &mut thread.slabs {
                convert_costs(slab.records_mut(), held, pushed);
            }
            thread.kind = kind;
        } else if kind < held.kind {
            convert_costs(records.to_mut(), pushed, held);
        }

        let mut rest = &records[..];
        loop {
            if let Some(slab) = thread.slabs.last_mut() {
                rest = slab.fill(rest);
            }
            if rest.is_empty() {
                return;
            }
            let free = self.free_slabs.lock().pop();
            thread
                .slabs
                .push(free.unwrap_or_else(|| Slab::new(self.slab_records)));
        }
    }

    /// Writes a run if the memory is full.
    pub fn make_room(&mut self) -> Result<()> {
        if self.is_full() {
            self.spill()?;
        }
        Ok(())
    }

    /// Takes every thread's slabs, with their costs in the widest weighting.
    fn take_slabs(&mut self) -> Vec<Slab<R>> {
        let widest = self.weighting();
        self.layout.weighting = widest;
        *self.held.get_mut() = 0;
        let mut all = Vec::new();
        for thread in self.threads.iter_mut().map(Mutex::get_mut) {
            let held = widest.with_kind(thread.kind);
            thread
                .slabs
                .par_iter_mut()
                .for_each(|slab| convert_costs(slab.records_mut(), held, widest));
            thread.kind = widest.kind;
            all.append(&mut thread.slabs);
        }
        all
    }

    /// Writes the records in memory as a run.
    fn spill(&mut self) -> Result<()> {
        let mut slabs = self.take_slabs();
        let shard = self.write_run(RangeSource::from_slabs(&mut slabs, self.folder.sizes))?;
        self.runs.push(Run { shard, level: 0 });
        slabs.iter_mut().for_each(Slab::clear);
        self.free_slabs.get_mut().append(&mut slabs);
        self.trim_free_slabs(self.memory.load(Relaxed));
        self.merge_full_levels()
    }

    /// Merges the runs of one level while there are too many of them to keep open.
    fn merge_full_levels(&mut self) -> Result<()> {
        let sizes = self.folder.sizes;
        while let Some(first) = self.runs.len().checked_sub(sizes.open_runs)
            && self.runs[first].level == self.runs[self.runs.len() - 1].level
        {
            let runs = self.runs.split_off(first);
            let shard = self.write_run(RangeSource::from_runs(&runs, sizes)?)?;
            self.runs.push(Run {
                shard,
                level: runs[0].level + 1,
            });
        }
        debug_assert!(self.runs.is_sorted_by(|a, b| a.level >= b.level));
        Ok(())
    }

    /// Gives every end a new number, in any order, and puts the smaller end first.
    pub fn renumber(
        mut self,
        number: impl Fn(u32) -> u32 + Sync,
        progress: OnProgress<'_>,
    ) -> Result<Self> {
        if let Some(duplicates) = &self.duplicates {
            duplicates.renumber(&number)?;
        }
        let renumber = |records: &mut [R]| {
            for record in records.iter_mut() {
                let (u, v) = ends(record.key());
                *record = R::new(undirected(number(u), number(v)), record.cost());
            }
            progress(records.len() as u64)
        };
        for thread in &mut self.threads {
            let slabs = &mut thread.get_mut().slabs;
            slabs
                .par_iter_mut()
                .try_for_each(|slab| renumber(slab.records_mut()))?;
        }
        for run in std::mem::take(&mut self.runs) {
            self.push_run(run, &renumber)?;
        }
        Ok(self)
    }

    /// Hands over every record, in no order, with its cost in the widest weighting.
    pub fn drain(mut self, mut each: impl FnMut(&[R]) -> Result<()> + Send) -> Result<()> {
        for mut slab in self.take_slabs() {
            each(slab.records_mut())?;
        }
        self.free_slabs.get_mut().clear();
        let weighting = self.weighting();
        for run in std::mem::take(&mut self.runs) {
            let source = RangeSource::from_runs(std::slice::from_ref(&run), self.folder.sizes)?;
            let read = |buffers: &mut RangeBuffers<R>, range: usize| {
                source.gather(range, weighting, buffers)?;
                Ok(buffers.records.clone())
            };
            parallel::ordered(source.count(), RangeBuffers::new, read, |records| {
                each(&records)
            })?;
        }
        Ok(())
    }

    /// Pushes a run's records again, after `change` has put them out of order.
    fn push_run(
        &mut self,
        run: Run,
        change: &(impl Fn(&mut [R]) -> Result<()> + Sync),
    ) -> Result<()> {
        let weighting = self.weighting();
        let source = RangeSource::from_runs(std::slice::from_ref(&run), self.folder.sizes)?;
        let queue = JobQueue::new(source.count());
        while !queue.is_empty() {
            self.make_room()?;
            queue.drain(|| {
                let mut buffers = RangeBuffers::new();
                while !self.is_full()
                    && let Some(range) = queue.take()
                {
                    source.gather(range, weighting, &mut buffers)?;
                    change(&mut buffers.records)?;
                    self.push(&buffers.records, weighting.kind);
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Writes all the records in order. `encode` gets each range's edges, and may change them in any
    /// way that keeps their order.
    pub fn finish(
        mut self,
        writer: ShardWriter<'_>,
        progress: OnProgress<'_>,
        encode: impl Fn(&mut StripeEncoder, &mut EdgeBuf) -> EncodedStripes + Sync,
    ) -> Result<Arc<Shard>> {
        if self.runs.is_empty() {
            let mut slabs = self.take_slabs();
            let source = RangeSource::from_slabs(&mut slabs, self.folder.sizes);
            return self.write_sorted(source, writer, progress, encode);
        }
        self.spill()?;
        self.free_slabs.get_mut().clear();
        let source = RangeSource::from_runs(&self.runs, self.folder.sizes)?;
        self.write_sorted(source, writer, progress, encode)
    }

    fn write_run(&self, source: RangeSource<'_, R>) -> Result<Arc<Shard>> {
        let writer = ShardWriter::new(self.folder, self.layout, ShardTarget::Scratch)?;
        self.write_sorted(source, writer, &ignore_progress, |encoder, edges| {
            encoder.encode(edges.batch(), &[])
        })
    }

    /// Gathers, sorts and encodes the ranges in parallel, and appends them to the shard in order.
    fn write_sorted(
        &self,
        source: RangeSource<'_, R>,
        mut writer: ShardWriter<'_>,
        progress: OnProgress<'_>,
        encode: impl Fn(&mut StripeEncoder, &mut EdgeBuf) -> EncodedStripes + Sync,
    ) -> Result<Arc<Shard>> {
        let new_encoder = writer.encoder_factory();
        let new_buffers = || WriteBuffers {
            range: RangeBuffers::new().keeping(self.duplicates()),
            edges: EdgeBuf::default(),
            encoder: new_encoder(),
        };
        let sort_range = |buffers: &mut WriteBuffers<R>, range: usize| {
            let read = source.gather(range, self.layout.weighting, &mut buffers.range)?;
            progress(read)?;
            buffers.range.sort_and_dedup(self.layout.weighting)?;
            to_columns(&buffers.range.records, &mut buffers.edges);
            Ok(encode(&mut buffers.encoder, &mut buffers.edges))
        };
        parallel::ordered(source.count(), new_buffers, sort_range, |stripes| {
            writer.append(&stripes)
        })?;
        writer.finish()
    }
}
