//! The stripes of one layer that a cursor has decoded.

use std::ops::Range;

use spinney_base::edge::ends;
use spinney_base::{EdgeBatch, Result, Weighting};

use crate::shard::{Shard, StripeDecoder};

/// The slots of a cache for look-ups that seldom come back to a stripe.
const FEW_SLOTS: usize = 4;
/// The slots that a large cache starts with, and those that it may grow to.
const FIRST_SLOTS: usize = 1 << 10;
const MOST_SLOTS: usize = 1 << 13;
/// A cache doubles once it has decoded so many stripes for each slot, so fresh memory costs little beside that.
const MISSES_PER_SLOT: usize = 8;
/// The memory of a plain stripe with costs, once it is decoded.
const USUAL_SLOT_BYTES: usize = 6 << 10;
const HINTS_PER_SLOT: usize = 8;
/// So many sources in a row share a hint.
const SOURCES_PER_HINT: u32 = 32;
/// A stripe lists where its rows start once so many have been asked of it.
const ROWS_BEFORE_INDEX: u32 = 16;

/// A stripe in a [`StripeCache`].
#[derive(Default)]
pub struct CachedStripe {
    pub decoder: StripeDecoder,
    /// The keys that no other stripe can hold. Empty if there is no stripe.
    pub keys: Range<u64>,
    number: usize,
    /// The rows that have been asked of it.
    rows_read: u32,
    /// From its first source on, where each row starts and the last ends. Empty until many are read.
    row_starts: Vec<u16>,
}

impl CachedStripe {
    /// Its edges from some sources.
    #[inline]
    pub fn rows(&mut self, sources: Range<u32>) -> EdgeBatch<'_> {
        self.rows_read = self.rows_read.wrapping_add(1);
        if self.rows_read == ROWS_BEFORE_INDEX {
            self.index_rows();
        }
        let batch = self.decoder.batch();
        let place =
            (sources.start).wrapping_sub(batch.sources.first().copied().unwrap_or(0)) as usize;
        if let Some(&[start, .., end]) = self.row_starts.get(place..=place + sources.len()) {
            return batch.slice(start.into()..end.into());
        }
        let rank = |v: u32| batch.sources.partition_point(|&source| source < v);
        let (start, end) = (rank(sources.start), rank(sources.end));
        batch.slice(start..end.max(start))
    }

    /// Lists where the rows start, unless most are empty.
    fn index_rows(&mut self) {
        let sources = self.decoder.batch().sources;
        let Some((&first, &last)) = sources.first().zip(sources.last()) else {
            return;
        };
        let span = last.wrapping_sub(first) as usize;
        if span > 2 * sources.len() || !sources.is_sorted() {
            return;
        }
        self.row_starts.clear();
        self.row_starts.resize(span + 2, 0);
        for &source in sources {
            self.row_starts[(source - first) as usize + 1] += 1;
        }
        for place in 1..self.row_starts.len() {
            self.row_starts[place] += self.row_starts[place - 1];
        }
    }
}

/// A direct-mapped cache: a stripe's slot is its number modulo the number of slots.
pub struct StripeCache {
    /// Made by the first look-up.
    slots: Vec<CachedStripe>,
    slot_count: usize,
    most_slots: usize,
    /// The stripes decoded since it last grew.
    misses: usize,
    /// By source, the slot that last served one like it, which spares a search of the index.
    hints: Vec<u16>,
    last_slot: usize,
    /// Every stripe is dropped once they take more than `most_bytes`.
    bytes: usize,
    most_bytes: usize,
    /// The entries decoded so far.
    decoded: u64,
    /// A stripe's bytes, when they are copied out of the file.
    buffer: Vec<u8>,
}

impl StripeCache {
    /// A cache of a few stripes.
    pub fn small() -> StripeCache {
        StripeCache {
            slot_count: FEW_SLOTS,
            most_slots: FEW_SLOTS,
            ..StripeCache::within(usize::MAX)
        }
    }

    /// A cache that takes about so many bytes at most.
    pub fn within(most_bytes: usize) -> StripeCache {
        let fitting = (most_bytes / USUAL_SLOT_BYTES).clamp(FEW_SLOTS, MOST_SLOTS);
        let most_slots = 1 << fitting.ilog2();
        StripeCache {
            slots: Vec::new(),
            slot_count: FIRST_SLOTS.min(most_slots),
            most_slots,
            misses: 0,
            hints: Vec::new(),
            last_slot: 0,
            bytes: 0,
            most_bytes,
            decoded: 0,
            buffer: Vec::new(),
        }
    }

    /// The entries that it has decoded.
    pub fn decoded(&self) -> u64 {
        self.decoded
    }

    /// The stripe that would hold a key.
    #[inline]
    pub fn seek(
        &mut self,
        layer: &Shard,
        key: u64,
        weighting: Weighting,
    ) -> Result<&mut CachedStripe> {
        let hint = (ends(key).0 / SOURCES_PER_HINT) as usize;
        let hint = hint & (HINTS_PER_SLOT * self.slot_count - 1);
        match self.hints.get(hint).map(|&slot| usize::from(slot)) {
            Some(slot) if self.slots[slot].keys.contains(&key) => self.last_slot = slot,
            _ => {
                self.last_slot = self.find(layer, key, weighting)?;
                self.hints[hint] = self.last_slot as u16;
            }
        }
        Ok(&mut self.slots[self.last_slot])
    }

    /// The slot of the stripe that would hold a key, which is decoded unless it is there.
    fn find(&mut self, layer: &Shard, key: u64, weighting: Weighting) -> Result<usize> {
        if self.misses > MISSES_PER_SLOT * self.slot_count && self.slot_count < self.most_slots {
            self.slot_count *= 2;
            self.misses = 0;
        }
        if self.bytes > self.most_bytes {
            self.slots.clear();
            self.bytes = 0;
        }
        if self.slots.len() < self.slot_count {
            self.slots.resize_with(self.slot_count, Default::default);
            self.hints.resize(HINTS_PER_SLOT * self.slot_count, 0);
        }
        if layer.stripe_count() == 0 {
            self.slots[0].keys = 0..u64::MAX;
            return Ok(0);
        }
        let last = &self.slots[self.last_slot];
        if last.keys.contains(&key) {
            return Ok(self.last_slot);
        }
        // A walk along a row goes on to the next stripe, which needs no search of the index.
        let number = if !last.keys.is_empty() && key == last.keys.end {
            last.number + 1
        } else {
            layer.stripe_of(key)?
        };
        let slot = number & (self.slot_count - 1);
        let stripe = &mut self.slots[slot];
        if stripe.keys.contains(&key) {
            return Ok(slot);
        }
        self.misses += 1;
        stripe.keys = 0..0;
        stripe.number = number;
        stripe.rows_read = 0;
        stripe.row_starts.clear();
        stripe.decoder.clear();
        self.bytes -= stripe.decoder.bytes();
        let keys = layer.decode_one(number, weighting, &mut stripe.decoder, &mut self.buffer);
        self.bytes += stripe.decoder.bytes();
        let keys = keys?;
        self.decoded += stripe.decoder.batch().len() as u64;
        let start = if number == 0 { 0 } else { keys.start };
        stripe.keys = start..keys.end;
        if !stripe.keys.contains(&key) {
            return Err(layer.file.damaged("its index is out of order"));
        }
        Ok(slot)
    }
}
