//! Sequential access to an edge set: reads and decodes chunks of the base, and applies the later layers.

use std::collections::VecDeque;
use std::ops::Range;

use spinney_base::error::IoContext;
use spinney_base::sink::{EdgeSink, SpareCapacity};
use spinney_base::{EdgeBatch, EdgeBuf, Result};

use super::chunk_plan::ChunkPlan;
use super::edge_set::EdgeSet;
use super::entry::{EdgeEntry, keep_newest, overlay, push_decoded};
use crate::disk::{READS_IN_FLIGHT, ReadAhead, ReadMode};
use crate::shard::{FileSlice, StripeDecoder, capacity_for, decode_stripe};

/// Edges decoded at a time: with a kernel's own data, they stay in the first-level cache.
const BATCH_EDGES: usize = 2048;

/// A chunk whose bytes have been asked for.
struct PendingChunk {
    keys: Range<u64>,
    /// The stripes of the base that may hold those keys.
    stripes: Range<usize>,
    /// Where they start in the file.
    offset: u64,
}

/// Reads the chunks that `next_chunk` hands out, with several reads in flight, until it has none.
/// `sink` gets every edge, and `chunk_done` each chunk's number of edges.
pub fn stream_chunks(
    plan: &ChunkPlan<'_>,
    mode: ReadMode,
    with_costs: bool,
    mut next_chunk: impl FnMut() -> Option<usize>,
    sink: &mut impl EdgeSink,
    mut chunk_done: impl FnMut(u64) -> Result<()>,
) -> Result<()> {
    let base = plan.set.base();
    let mode = if plan.chunks() > 1 {
        mode
    } else {
        ReadMode::Plain
    };
    let mut reader = ReadAhead::new(base.file.handle().clone(), mode);
    let mut scanner = ChunkScanner::default();
    let mut pending = VecDeque::new();
    loop {
        while pending.len() < READS_IN_FLIGHT
            && let Some(chunk) = next_chunk()
        {
            let keys = plan.keys(chunk);
            let stripes = base.stripes_of(&keys)?;
            let extent = base.extent(&stripes)?;
            pending.push_back(PendingChunk {
                keys,
                stripes,
                offset: extent.start,
            });
            reader.request(extent);
        }
        let Some(chunk) = pending.pop_front() else {
            return Ok(());
        };
        let slice = FileSlice {
            bytes: reader.next().io_context("read", base.file.path())?,
            offset: chunk.offset,
        };
        let edges = scanner.decode(plan.set, chunk.keys, chunk.stripes, slice, with_costs, sink)?;
        chunk_done(edges)?;
    }
}

/// One thread's buffers for reading chunks.
#[derive(Default)]
pub struct ChunkScanner {
    decoder: StripeDecoder,
    entries: Vec<EdgeEntry>,
    merged: EdgeBuf,
    bytes: Vec<u8>,
}

impl ChunkScanner {
    /// Passes one chunk's edges to `each`, in key order.
    pub fn read(
        &mut self,
        plan: &ChunkPlan<'_>,
        chunk: usize,
        with_costs: bool,
        mut each: impl FnMut(EdgeBatch<'_>) -> Result<()>,
    ) -> Result<()> {
        let base = plan.set.base();
        let keys = plan.keys(chunk);
        let stripes = base.stripes_of(&keys)?;
        // Taken out, since decoding reads the later layers into `self.bytes`.
        let mut buffer = std::mem::take(&mut self.bytes);
        let slice = base.read(&stripes, &mut buffer)?;
        self.decode(plan.set, keys, stripes, slice, with_costs, &mut each)?;
        self.bytes = buffer;
        Ok(())
    }

    /// One chunk's edges, in key order.
    pub fn collect(
        &mut self,
        plan: &ChunkPlan<'_>,
        chunk: usize,
        with_costs: bool,
    ) -> Result<EdgeBuf> {
        let mut edges = EdgeBuf::default();
        self.read(plan, chunk, with_costs, |batch| {
            edges.extend(batch);
            Ok(())
        })?;
        Ok(edges)
    }

    /// The newest entry for each key of a range, among the layers from `first_layer` on and the recent
    /// changes.
    pub(super) fn newest_entries(
        &mut self,
        set: &EdgeSet,
        first_layer: usize,
        keys: &Range<u64>,
    ) -> Result<&[EdgeEntry]> {
        self.entries.clear();
        for layer in &set.layers[first_layer..] {
            let stripes = layer.stripes_of(keys)?;
            let slice = layer.read(&stripes, &mut self.bytes)?;
            for stripe in stripes {
                self.decoder.clear();
                layer.decode(stripe, slice, Some(set.weighting), &mut self.decoder)?;
                push_decoded(layer, &self.decoder, keys, &mut self.entries);
            }
        }
        set.recent.push_range(keys, &mut self.entries);
        keep_newest(&mut self.entries);
        Ok(&self.entries)
    }

    /// Hands a chunk's edges to `sink`, and returns their number. `slice` holds the base's `stripes`.
    fn decode(
        &mut self,
        set: &EdgeSet,
        keys: Range<u64>,
        mut stripes: Range<usize>,
        slice: FileSlice<'_>,
        with_costs: bool,
        sink: &mut impl EdgeSink,
    ) -> Result<u64> {
        self.newest_entries(set, 1, &keys)?;
        let mut changes = &self.entries[..];
        let with_costs = with_costs && set.weighting.weighted();
        let costs = with_costs.then_some(set.weighting);
        let mut edges = 0;
        if changes.is_empty() {
            edges = decode_into_sink(set, &keys, &mut stripes, slice, sink)?;
        }
        while !stripes.is_empty() || !changes.is_empty() {
            self.decoder.clear();
            while self.decoder.batch().len() < BATCH_EDGES
                && let Some(stripe) = stripes.next()
            {
                set.base().decode(stripe, slice, costs, &mut self.decoder)?;
            }
            let batch = self.decoder.batch();
            let batch = batch.slice(batch.rank(keys.start)..batch.rank(keys.end));
            // An empty batch would take all the changes, ahead of the stripes that are left.
            if batch.is_empty() && !stripes.is_empty() {
                continue;
            }
            let batch = overlay(batch, &mut changes, with_costs, &mut self.merged);
            set.check_ends(batch)?;
            sink.take(batch)?;
            edges += batch.len() as u64;
        }
        Ok(edges)
    }
}

/// Decodes stripes of the base straight into the sink's memory, for as long as it lends any. They are
/// taken off `stripes`. Returns the number of edges.
fn decode_into_sink(
    set: &EdgeSet,
    keys: &Range<u64>,
    stripes: &mut Range<usize>,
    slice: FileSlice<'_>,
    sink: &mut impl EdgeSink,
) -> Result<u64> {
    let base = set.base();
    let capacity =
        |stripe: usize| base.with_stripe(stripe, slice, |bytes, _| Some(capacity_for(bytes)));
    let mut edges = 0;
    while stripes.start < stripes.end {
        let least = capacity(stripes.start)?;
        let mut fill = |mut spare: SpareCapacity<'_>| {
            let costs = if spare.costs.is_empty() {
                None
            } else {
                Some(set.weighting)
            };
            let mut len = 0;
            while stripes.start < stripes.end
                && len + capacity(stripes.start)? <= spare.sources.len()
            {
                let into = spare.after(len);
                len += base.with_stripe(stripes.start, slice, |bytes, first_key| {
                    decode_stripe(bytes, first_key, base.layout, costs, into, &mut [])
                })?;
                stripes.start += 1;
            }
            let batch = spare.batch(len);
            let wanted = batch.rank(keys.start)..batch.rank(keys.end);
            let count = wanted.len();
            spare.keep(wanted);
            set.check_ends(spare.batch(count))?;
            edges += count as u64;
            Ok(count)
        };
        if !sink.lend(least, &mut fill)? {
            break;
        }
    }
    Ok(edges)
}
