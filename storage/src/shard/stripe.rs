//! The layout of a stripe of edges, which the encoder and the decoder share.
//!
//! ```text
//! stripe   = tag (0 plain, 1 zstd) | payload, compressed if zstd | checksum: u32
//! payload = count: u16 | ends of each group | costs of each group | tombstones of each group
//! ends    = plane of source deltas | plane of target deltas
//! costs   = least: u64 | plane of low halves | plane of high halves
//! plane   = width: u8 | 128 values of that many bits
//! ```
//!
//! A group is 128 edges, and a row is the edges of one source. A target's delta is from the previous
//! target in its row, or from the source if it starts a row. The stripe's first edge is in the index
//! and has deltas of 0.

use bitpacking::{BitPacker, BitPacker4x};
use bytemuck::{Pod, Zeroable};

use crate::encoding::short_checksum;
use crate::folder::SizeLimits;

pub const TAG_PLAIN: u8 = 0;
pub const TAG_ZSTD: u8 = 1;

/// Edges that are bit-packed together.
pub const GROUP_EDGES: usize = BitPacker4x::BLOCK_LEN;
/// The most edges in a plain stripe.
pub const PLAIN_STRIPE_EDGES: usize = SizeLimits::MAX_STRIPE_EDGES;
/// Plain stripes that one zstd stripe replaces. Smaller inputs spend their gain on zstd's tables.
pub const PLAIN_STRIPES_PER_ZSTD: usize = 16;
/// The most edges in a zstd stripe.
pub const ZSTD_STRIPE_EDGES: usize = PLAIN_STRIPE_EDGES * PLAIN_STRIPES_PER_ZSTD;
/// The longest payload: its count, and for each group a least cost and five full planes.
pub const MAX_PAYLOAD_BYTES: usize =
    2 + ZSTD_STRIPE_EDGES / GROUP_EDGES * (8 + 5 * (1 + 4 * GROUP_EDGES));

// The decoder writes whole groups into room for one stripe.
const _: () = assert!(PLAIN_STRIPE_EDGES.is_multiple_of(GROUP_EDGES));

/// One value for each edge of a group.
pub type Plane = [u32; GROUP_EDGES];

/// A stripe's entry in a shard's index, as it is stored.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct IndexEntry {
    pub first_key: u64,
    /// Where the stripe starts.
    pub offset: u64,
}

/// Stripes ready to append to a shard.
#[derive(Default)]
pub struct EncodedStripes {
    pub(super) bytes: Vec<u8>,
    /// Offsets count from the start of `bytes`.
    pub(super) index: Vec<IndexEntry>,
    /// The number of edges and tombstones.
    pub(crate) entries: u64,
}

impl EncodedStripes {
    /// Appends a stripe: its tag, its payload and their checksum.
    pub(super) fn push(&mut self, first_key: u64, tag: u8, payload: &[u8]) {
        let start = self.bytes.len();
        self.index.push(IndexEntry {
            first_key,
            offset: start as u64,
        });
        self.bytes.push(tag);
        self.bytes.extend_from_slice(payload);
        let checksum = short_checksum(first_key, &self.bytes[start..]);
        self.bytes.extend_from_slice(&checksum);
    }
}
