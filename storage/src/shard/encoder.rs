//! Encodes sorted edges as stripes, in the layout of [`super::stripe`].

use bitpacking::{BitPacker, BitPacker4x};
use spinney_base::EdgeBatch;

use super::stripe::{
    EncodedStripes, GROUP_EDGES, PLAIN_STRIPE_EDGES, PLAIN_STRIPES_PER_ZSTD, Plane, TAG_PLAIN,
    TAG_ZSTD,
};
use crate::metadata::ShardLayout;

/// One thread's buffers for turning sorted edges into stripes.
pub struct StripeEncoder {
    layout: ShardLayout,
    stripe_edges: usize,
    packer: BitPacker4x,
    zstd: Option<zstd::bulk::Compressor<'static>>,
    payload: Vec<u8>,
    compressed: Vec<u8>,
}

impl StripeEncoder {
    /// An encoder of plain stripes of `stripe_edges` edges, which also tries zstd if `compress`.
    pub(super) fn new(layout: ShardLayout, stripe_edges: usize, compress: bool) -> StripeEncoder {
        let zstd = if compress {
            zstd::bulk::Compressor::new(1).ok()
        } else {
            None
        };
        StripeEncoder {
            layout,
            stripe_edges: stripe_edges.clamp(1, PLAIN_STRIPE_EDGES),
            packer: BitPacker4x::new(),
            zstd,
            payload: Vec::new(),
            compressed: Vec::new(),
        }
    }

    pub(crate) fn layout(&self) -> ShardLayout {
        self.layout
    }

    /// Encodes edges in key order. `tombstones` is 1 for each tombstone and 0 for each edge, or empty
    /// if the layout has none.
    pub fn encode(&mut self, edges: EdgeBatch<'_>, tombstones: &[u32]) -> EncodedStripes {
        debug_assert_eq!(
            tombstones.len(),
            if self.layout.tombstones {
                edges.len()
            } else {
                0
            }
        );
        let mut out = EncodedStripes {
            entries: edges.len() as u64,
            ..EncodedStripes::default()
        };
        out.bytes.reserve(edges.len() * 3 + edges.costs.len() * 3);
        let flags = |from: usize, to: usize| tombstones.get(from..to).unwrap_or(&[]);
        let zstd_edges = self.stripe_edges * PLAIN_STRIPES_PER_ZSTD;
        // Once zstd fails to pay, it is not tried again.
        let mut use_zstd = self.zstd.is_some();
        for start in (0..edges.len()).step_by(zstd_edges) {
            let end = edges.len().min(start + zstd_edges);
            if use_zstd {
                self.pack(edges.slice(start..end), flags(start, end));
                use_zstd = self.compress_payload();
            }
            if use_zstd {
                out.push(edges.key(start), TAG_ZSTD, &self.compressed);
                continue;
            }
            for from in (start..end).step_by(self.stripe_edges) {
                let to = end.min(from + self.stripe_edges);
                self.pack(edges.slice(from..to), flags(from, to));
                out.push(edges.key(from), TAG_PLAIN, &self.payload);
            }
        }
        out
    }

    /// Compresses the payload, and returns whether that pays: zstd slows every read, so it must save
    /// a third.
    fn compress_payload(&mut self) -> bool {
        let Some(zstd) = &mut self.zstd else {
            return false;
        };
        self.compressed.clear();
        self.compressed.reserve(self.payload.len());
        let size = zstd.compress_to_buffer(&self.payload, &mut self.compressed);
        size.is_ok_and(|size| size * 3 <= self.payload.len() * 2)
    }

    /// Makes one stripe's payload.
    fn pack(&mut self, edges: EdgeBatch<'_>, tombstones: &[u32]) {
        self.payload.clear();
        self.payload
            .extend_from_slice(&(edges.len() as u16).to_le_bytes());
        self.pack_ends(edges);
        if edges.costs.len() == edges.len() {
            self.pack_costs(edges.costs);
        }
        for group in tombstones.chunks(GROUP_EDGES) {
            let mut flags = [0; GROUP_EDGES];
            flags[..group.len()].copy_from_slice(group);
            self.pack_plane(&flags);
        }
    }

    fn pack_ends(&mut self, edges: EdgeBatch<'_>) {
        let mirrored = self.layout.mirrored;
        let target_delta = |last_u: u32, last_v: u32, u: u32, v: u32| {
            if u == last_u {
                v.wrapping_sub(last_v)
            } else if mirrored {
                // Targets lie below their sources.
                u.wrapping_sub(v)
            } else {
                v.wrapping_sub(u)
            }
        };
        let mut last_u = edges.sources[0];
        let mut last_v = edges.targets[0];
        for group in edges.chunks(GROUP_EDGES) {
            let sources = group.sources;
            let targets = &group.targets[..group.len()];
            let mut source_deltas = [0; GROUP_EDGES];
            let mut target_deltas = [0; GROUP_EDGES];
            source_deltas[0] = sources[0].wrapping_sub(last_u);
            target_deltas[0] = target_delta(last_u, last_v, sources[0], targets[0]);
            // No value is carried from one turn to the next, so that the loop can be vectorised.
            for i in 1..sources.len().min(GROUP_EDGES) {
                source_deltas[i] = sources[i].wrapping_sub(sources[i - 1]);
                target_deltas[i] =
                    target_delta(sources[i - 1], targets[i - 1], sources[i], targets[i]);
            }
            last_u = sources[group.len() - 1];
            last_v = targets[group.len() - 1];
            self.pack_plane(&source_deltas);
            self.pack_plane(&target_deltas);
        }
    }

    fn pack_costs(&mut self, costs: &[u64]) {
        for group in costs.chunks(GROUP_EDGES) {
            let least = group.iter().copied().min().unwrap_or(0);
            let mut low = [0; GROUP_EDGES];
            let mut high = [0; GROUP_EDGES];
            for ((cost, low), high) in group.iter().zip(&mut low).zip(&mut high) {
                let distance = cost - least;
                *low = distance as u32;
                *high = (distance >> 32) as u32;
            }
            self.payload.extend_from_slice(&least.to_le_bytes());
            self.pack_plane(&low);
            self.pack_plane(&high);
        }
    }

    fn pack_plane(&mut self, values: &Plane) {
        let width = self.packer.num_bits(values);
        self.payload.push(width);
        let start = self.payload.len();
        self.payload
            .resize(start + usize::from(width) * GROUP_EDGES / 8, 0);
        self.packer
            .compress(values, &mut self.payload[start..], width);
    }
}

#[cfg(test)]
mod tests {
    use spinney_base::{Edge, EdgeBuf, WeightKind, Weighting};

    use super::*;
    use crate::shard::decoder::StripeDecoder;

    fn round_trip(edges: &EdgeBuf, tombstones: &[u32], layout: ShardLayout) -> EncodedStripes {
        let mut encoder = StripeEncoder::new(layout, PLAIN_STRIPE_EDGES, true);
        let encoded = encoder.encode(edges.batch(), tombstones);
        let mut decoder = StripeDecoder::default();
        for (i, entry) in encoded.index.iter().enumerate() {
            let next = encoded.index.get(i + 1);
            let end = next.map_or(encoded.bytes.len(), |next| next.offset as usize);
            let mut stripe = encoded.bytes[entry.offset as usize..end].to_vec();
            let first = entry.first_key;
            decoder
                .append(&stripe, first, layout, Some(layout.weighting))
                .unwrap();
            assert!(decoder.append(&stripe, first + 1, layout, None).is_none());
            stripe[end % 5] ^= 4;
            assert!(decoder.append(&stripe, first, layout, None).is_none());
        }
        assert!(decoder.batch().edges().eq(edges.batch().edges()));
        for (i, &flag) in tombstones.iter().enumerate() {
            assert_eq!(decoder.is_tombstone(i), flag == 1);
        }
        encoded
    }

    #[test]
    fn stripes_give_back_their_edges_and_notice_damage() {
        let mut rng = fastrand::Rng::with_seed(1);
        let weighting = Weighting::default().with_kind(WeightKind::Integer);
        for len in [0, 1, 127, 128, 129, 256, 257, 5000] {
            for spread in [40, u32::MAX] {
                let edge = |_| Edge {
                    u: rng.u32(..spread),
                    v: rng.u32(..spread),
                    cost: rng.u64(..),
                };
                let mut edges: Vec<Edge> = (0..len).map(edge).collect();
                edges.sort_unstable();
                let edges: EdgeBuf = edges.into_iter().collect();
                let tombstones: Vec<u32> = (0..len).map(|_| rng.u32(..2)).collect();
                for mirrored in [false, true] {
                    let layout = ShardLayout {
                        weighting,
                        mirrored,
                        tombstones: true,
                    };
                    round_trip(&edges, &tombstones, layout);
                }
            }
        }
    }

    #[test]
    fn a_regular_graph_takes_zstd() {
        let edge = |i: u32| Edge {
            u: i / 2,
            v: i / 2 + 1 + i % 2 * 999,
            cost: 0,
        };
        let mut edges: EdgeBuf = (0..8192).map(edge).collect();
        edges.costs.clear();
        let layout = ShardLayout {
            weighting: Weighting::default(),
            mirrored: false,
            tombstones: false,
        };
        let encoded = round_trip(&edges, &[], layout);
        assert_eq!(encoded.index.len(), 2);
        assert!(encoded.bytes.len() < 1000);
    }
}
