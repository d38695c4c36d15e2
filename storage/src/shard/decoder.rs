//! Decodes stripes in the layout of [`super::stripe`]. Throughout, `None` means that a stripe is damaged.

use std::cell::RefCell;

use bitpacking::{BitPacker, BitPacker4x};
use spinney_base::edge::ends;
use spinney_base::sink::SpareCapacity;
use spinney_base::{EdgeBatch, Weighting};

use super::prefix_sum::undo_deltas;
use super::stripe::{
    GROUP_EDGES, MAX_PAYLOAD_BYTES, PLAIN_STRIPE_EDGES, Plane, TAG_PLAIN, TAG_ZSTD,
    ZSTD_STRIPE_EDGES,
};
use crate::encoding::{short_checksum, u64_at};
use crate::metadata::ShardLayout;

/// Decodes stripes, and holds their entries one after another.
#[derive(Default)]
pub struct StripeDecoder {
    /// The number of entries. The vectors may be longer.
    len: usize,
    has_costs: bool,
    sources: Vec<u32>,
    targets: Vec<u32>,
    costs: Vec<u64>,
    tombstones: Vec<u32>,
}

impl StripeDecoder {
    /// Forgets the entries.
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Its memory.
    pub fn bytes(&self) -> usize {
        let narrow = self.sources.capacity() + self.targets.capacity() + self.tombstones.capacity();
        4 * narrow + 8 * self.costs.capacity()
    }

    /// The entries, tombstones included.
    #[inline]
    pub fn batch(&self) -> EdgeBatch<'_> {
        let costs = if self.has_costs {
            &self.costs[..self.len]
        } else {
            &[]
        };
        EdgeBatch {
            sources: &self.sources[..self.len],
            targets: &self.targets[..self.len],
            costs,
        }
    }

    /// Whether entry `i` of a shard with tombstones is one.
    #[inline]
    pub fn is_tombstone(&self, i: usize) -> bool {
        self.tombstones[i] != 0
    }

    /// Appends a stripe. Costs are restated in the weighting `costs`, or left out if there is none.
    /// `None` means that the stripe is damaged.
    #[inline]
    pub fn append(
        &mut self,
        stripe: &[u8],
        first_key: u64,
        layout: ShardLayout,
        costs: Option<Weighting>,
    ) -> Option<()> {
        let from = self.len;
        let capacity = capacity_for(stripe);
        let costs = costs.filter(|_| layout.weighting.weighted());
        let into = SpareCapacity {
            sources: slice_growing(&mut self.sources, from, capacity),
            targets: slice_growing(&mut self.targets, from, capacity),
            costs: if costs.is_some() {
                slice_growing(&mut self.costs, from, capacity)
            } else {
                &mut []
            },
        };
        let tombstones = if layout.tombstones {
            slice_growing(&mut self.tombstones, from, capacity)
        } else {
            &mut []
        };
        self.len += decode_stripe(stripe, first_key, layout, costs, into, tombstones)?;
        self.has_costs = costs.is_some();
        Some(())
    }
}

/// `len` items from `from` on. The vector grows to hold them and never shrinks, so its memory is
/// zeroed only once.
#[inline]
fn slice_growing<T: Copy + Default>(items: &mut Vec<T>, from: usize, len: usize) -> &mut [T] {
    if items.len() < from + len {
        items.resize(from + len, T::default());
    }
    &mut items[from..from + len]
}

/// A decompressor and its output, which are too large to have one for each decoder.
struct ZstdState {
    decompressor: Option<zstd::bulk::Decompressor<'static>>,
    payload: Vec<u8>,
}

thread_local! {
    static ZSTD: RefCell<ZstdState> = RefCell::new(ZstdState {
        decompressor: zstd::bulk::Decompressor::new().ok(),
        payload: Vec::with_capacity(MAX_PAYLOAD_BYTES),
    });
}

/// The most edges that decoding a stripe may write.
#[inline]
pub fn capacity_for(stripe: &[u8]) -> usize {
    if stripe.first() == Some(&TAG_ZSTD) {
        ZSTD_STRIPE_EDGES
    } else {
        PLAIN_STRIPE_EDGES
    }
}

/// Decodes a stripe as [`StripeDecoder::append`] does, but into the caller's memory. Returns its number
/// of entries.
#[inline]
pub fn decode_stripe(
    stripe: &[u8],
    first_key: u64,
    layout: ShardLayout,
    costs: Option<Weighting>,
    into: SpareCapacity<'_>,
    tombstones: &mut [u32],
) -> Option<usize> {
    let (body, checksum) = stripe.split_last_chunk()?;
    if short_checksum(first_key, body) != *checksum {
        return None;
    }
    match body.split_first()? {
        (&TAG_PLAIN, payload) => {
            unpack_payload(payload, first_key, layout, costs, into, tombstones)
        }
        (&TAG_ZSTD, compressed) => ZSTD.with_borrow_mut(|zstd| {
            zstd.payload.clear();
            let decompressor = zstd.decompressor.as_mut()?;
            decompressor
                .decompress_to_buffer(compressed, &mut zstd.payload)
                .ok()?;
            unpack_payload(&zstd.payload, first_key, layout, costs, into, tombstones)
        }),
        _ => None,
    }
}

fn unpack_payload(
    payload: &[u8],
    first_key: u64,
    layout: ShardLayout,
    costs: Option<Weighting>,
    into: SpareCapacity<'_>,
    tombstones: &mut [u32],
) -> Option<usize> {
    let (count, rest) = payload.split_first_chunk()?;
    let count = usize::from(u16::from_le_bytes(*count));
    if count == 0 {
        return None;
    }
    let padded = count.next_multiple_of(GROUP_EDGES);
    let mut planes = PlaneReader {
        packer: BitPacker4x::new(),
        rest,
    };

    let (source_groups, _) = into.sources.get_mut(..padded)?.as_chunks_mut();
    let (target_groups, _) = into.targets.get_mut(..padded)?.as_chunks_mut();
    let (mut last_u, mut last_v) = ends(first_key);
    for (sources, targets) in source_groups.iter_mut().zip(target_groups) {
        planes.unpack(sources)?;
        planes.unpack(targets)?;
        undo_deltas(sources, targets, last_u, last_v, layout.mirrored);
        last_u = sources[GROUP_EDGES - 1];
        last_v = targets[GROUP_EDGES - 1];
    }
    // Unwanted costs are read only to reach the tombstones behind them.
    if layout.weighting.weighted() && (costs.is_some() || layout.tombstones) {
        unpack_costs(&mut planes, padded, layout.weighting, costs, into.costs)?;
    }
    if layout.tombstones {
        let (groups, _) = tombstones.get_mut(..padded)?.as_chunks_mut();
        for group in groups {
            planes.unpack(group)?;
        }
    }
    Some(count)
}

/// Reads `len` costs of the weighting `stored`, and writes them to `out` in `wanted`, if there is one.
#[inline]
fn unpack_costs(
    planes: &mut PlaneReader<'_>,
    len: usize,
    stored: Weighting,
    wanted: Option<Weighting>,
    out: &mut [u64],
) -> Option<()> {
    let mut low = [0; GROUP_EDGES];
    let mut high = [0; GROUP_EDGES];
    for start in (0..len).step_by(GROUP_EDGES) {
        let least = u64_at(planes.rest.split_off(..8)?, 0)?;
        planes.unpack(&mut low)?;
        planes.unpack(&mut high)?;
        let Some(wanted) = wanted else { continue };
        let group = out.get_mut(start..)?.first_chunk_mut::<GROUP_EDGES>()?;
        for i in 0..GROUP_EDGES {
            group[i] = least.wrapping_add(u64::from(high[i]) << 32 | u64::from(low[i]));
        }
        if wanted != stored {
            for cost in group {
                *cost = wanted.convert(stored, *cost);
            }
        }
    }
    Some(())
}

/// Takes planes off the front of a payload.
struct PlaneReader<'a> {
    packer: BitPacker4x,
    rest: &'a [u8],
}

impl PlaneReader<'_> {
    #[inline]
    fn unpack(&mut self, out: &mut Plane) -> Option<()> {
        let width = *self.rest.split_off_first()?;
        if width > 32 {
            return None;
        }
        let packed = self
            .rest
            .split_off(..usize::from(width) * GROUP_EDGES / 8)?;
        self.packer.decompress(packed, out, width);
        Some(())
    }
}
