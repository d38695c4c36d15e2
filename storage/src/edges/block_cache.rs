//! The blocks of one layer that a cursor has decoded.

use std::ops::Range;

use spinney_base::edge::ends;
use spinney_base::{Result, Weighting};

use crate::shard::{BlockDecoder, Shard};

/// The slots of a cache for look-ups that seldom come back to a block.
const FEW_SLOTS: usize = 4;
const MOST_SLOTS: usize = 1 << 10;
/// The memory of a plain block with costs, once it is decoded.
const USUAL_SLOT_BYTES: usize = 4 << 10;
const HINTS_PER_SLOT: usize = 8;
/// So many sources in a row share a hint.
const SOURCES_PER_HINT: u32 = 32;

/// A block in a [`BlockCache`].
#[derive(Default)]
pub struct CachedBlock {
    pub decoder: BlockDecoder,
    /// The keys that no other block can hold. Empty if there is no block.
    pub keys: Range<u64>,
    number: usize,
}

/// A direct-mapped cache: a block's slot is its number modulo the number of slots.
pub struct BlockCache {
    /// Made by the first look-up.
    slots: Vec<CachedBlock>,
    slot_count: usize,
    /// By source, the slot that last served one like it, which spares a search of the index.
    hints: Vec<u16>,
    last_slot: usize,
    /// Every block is dropped once they take more than `most_bytes`.
    bytes: usize,
    most_bytes: usize,
    /// The entries decoded so far.
    decoded: u64,
    /// A block's bytes, when they are copied out of the file.
    buffer: Vec<u8>,
}

impl BlockCache {
    /// A cache of a few blocks.
    pub fn small() -> BlockCache {
        BlockCache {
            slot_count: FEW_SLOTS,
            ..BlockCache::within(usize::MAX)
        }
    }

    /// A cache that takes about so many bytes at most.
    pub fn within(most_bytes: usize) -> BlockCache {
        let fitting = (most_bytes / USUAL_SLOT_BYTES).clamp(FEW_SLOTS, MOST_SLOTS);
        BlockCache {
            slots: Vec::new(),
            slot_count: 1 << fitting.ilog2(),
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

    /// The block that would hold a key.
    #[inline]
    pub fn seek(&mut self, layer: &Shard, key: u64, weighting: Weighting) -> Result<&CachedBlock> {
        let hint = (ends(key).0 / SOURCES_PER_HINT) as usize;
        let hint = hint & (HINTS_PER_SLOT * self.slot_count - 1);
        match self.hints.get(hint).map(|&slot| usize::from(slot)) {
            Some(slot) if self.slots[slot].keys.contains(&key) => self.last_slot = slot,
            _ => {
                self.last_slot = self.find(layer, key, weighting)?;
                self.hints[hint] = self.last_slot as u16;
            }
        }
        Ok(&self.slots[self.last_slot])
    }

    /// The slot of the block that would hold a key, which is decoded unless it is there.
    fn find(&mut self, layer: &Shard, key: u64, weighting: Weighting) -> Result<usize> {
        if self.slots.is_empty() || self.bytes > self.most_bytes {
            self.slots.clear();
            self.slots.resize_with(self.slot_count, Default::default);
            self.hints.resize(HINTS_PER_SLOT * self.slot_count, 0);
            self.bytes = 0;
        }
        if layer.block_count() == 0 {
            self.slots[0].keys = 0..u64::MAX;
            return Ok(0);
        }
        let last = &self.slots[self.last_slot];
        if last.keys.contains(&key) {
            return Ok(self.last_slot);
        }
        // A walk along a row goes on to the next block, which needs no search of the index.
        let number = if !last.keys.is_empty() && key == last.keys.end {
            last.number + 1
        } else {
            layer.block_of(key)?
        };
        let slot = number & (self.slot_count - 1);
        let block = &mut self.slots[slot];
        if block.keys.contains(&key) {
            return Ok(slot);
        }
        block.keys = 0..0;
        block.number = number;
        block.decoder.clear();
        self.bytes -= block.decoder.bytes();
        let keys = layer.decode_one(number, weighting, &mut block.decoder, &mut self.buffer);
        self.bytes += block.decoder.bytes();
        let keys = keys?;
        self.decoded += block.decoder.batch().len() as u64;
        let start = if number == 0 { 0 } else { keys.start };
        block.keys = start..keys.end;
        if !block.keys.contains(&key) {
            return Err(layer.file.damaged("its index is out of order"));
        }
        Ok(slot)
    }
}
