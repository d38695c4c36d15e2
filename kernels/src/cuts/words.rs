//! The words of edges and of vertices. They are hashes with fixed seeds, so no result varies between runs.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use spinney_base::array::{AtomicArray, prefetch};
use spinney_base::edge::undirected;
use spinney_base::{Array, Result};
use twox_hash::XxHash3_64;

use crate::pass::{self, EdgeSource};

const PREFETCH_DISTANCE: usize = 16;
const MASK_SEED: u64 = 0x9E37_79B9_7F4A_7C15;

#[inline]
fn hash(value: u64, seed: u64) -> u64 {
    XxHash3_64::oneshot(&(value ^ seed).to_le_bytes())
}

/// The word of the edge with this key. One half is a hash of the key, and the other the key under a mask.
#[inline]
pub fn word_of(key: u64) -> u128 {
    let high = hash(key, 0);
    u128::from(high) << 64 | u128::from(key ^ hash(high, MASK_SEED))
}

/// The key whose word this is. The exclusive-or of several words passes for one by a chance of 2^-64.
#[inline]
pub fn edge_with_word(word: u128) -> Option<u64> {
    let key = word as u64 ^ hash((word >> 64) as u64, MASK_SEED);
    (word_of(key) == word).then_some(key)
}

/// For each vertex in a range, the exclusive-or of its edges' words, as its low and high halves. It takes one pass.
pub fn vertex_words(graph: &impl EdgeSource, range: Range<u32>) -> Result<Array<u64>> {
    let halves = AtomicArray::new(Array::<u64>::zeroed(2 * range.len()));
    let place = |v: u32| 2 * v.wrapping_sub(range.start) as usize;
    let add = |v: u32, word: u128| {
        if range.contains(&v) {
            halves[place(v)].fetch_xor(word as u64, Relaxed);
            halves[place(v) + 1].fetch_xor((word >> 64) as u64, Relaxed);
        }
    };
    pass::visit(graph, false, |batch| {
        let mut at = 0;
        for sources in batch.sources.chunk_by(|u, next| u == next) {
            let (u, mut of_source) = (sources[0], 0);
            for &v in &batch.targets[at..at + sources.len()] {
                if let Some(&later) = batch.targets.get(at + PREFETCH_DISTANCE) {
                    prefetch(&halves, place(later));
                }
                let word = word_of(undirected(u, v));
                add(v, word);
                of_source ^= word;
                at += 1;
            }
            add(u, of_source);
        }
        Ok(())
    })?;
    Ok(halves.into_array())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_word_of_one_edge_tells_an_edge() {
        let keys = Vec::from_iter((0..40).flat_map(|u| (u + 1..40).map(move |v| undirected(u, v))));
        for (at, &key) in keys.iter().enumerate() {
            assert_eq!(edge_with_word(word_of(key)), Some(key));
            for &other in &keys[..at] {
                assert_eq!(edge_with_word(word_of(key) ^ word_of(other)), None);
            }
        }
    }
}
