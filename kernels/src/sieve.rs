//! A quick test that an edge lies inside the giant set of a union-find, for passes over dense graphs.
//!
//! One bit a vertex stays in the cache when the parents do not. A bit is set only once its vertex has
//! been seen in the set, and a write lost to a race only costs another slow look.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use spinney_base::memory::Shared;
use spinney_base::{Array, Batch, NONE};

use crate::pass::Source;
use crate::union_find::UnionFind;

/// With fewer edges a vertex, learning the bits costs more than they save.
const LEAST_DENSITY: u64 = 3;
const SAMPLE: usize = 16;

/// Bits that threads set without locking, so that some may be lost.
pub struct Hints(Shared<u32>);

impl Hints {
    /// `len` bits, all clear.
    pub fn new(len: u32) -> Hints {
        // A power of two lets a mask stand in for the bounds check.
        Hints(Shared::new(Array::zeroed((len as usize).div_ceil(32).next_power_of_two())))
    }

    #[inline(always)]
    fn word(&self, v: u32) -> &AtomicU32 {
        &self.0[(v as usize / 32) & (self.0.len() - 1)]
    }

    /// Whether a bit is set.
    #[inline(always)]
    pub fn contains(&self, v: u32) -> bool {
        self.word(v).load(Relaxed) >> (v % 32) & 1 == 1
    }

    /// Sets a bit.
    #[inline]
    pub fn insert(&self, v: u32) {
        self.word(v).store(self.word(v).load(Relaxed) | 1 << (v % 32), Relaxed);
    }

    /// Lists the positions of the edges that have an end whose bit is clear. Returns how many there are.
    #[inline(always)]
    fn misses(&self, edges: Batch<'_>, out: &mut [u8; 256]) -> usize {
        let (words, mut count) = (&self.0[..], 0);
        assert!(!words.is_empty());
        let bit = |v: u32| words[(v as usize / 32) & (words.len() - 1)].load(Relaxed) >> (v % 32);
        for (group, (sources, targets)) in edges.sources.chunks(8).zip(edges.targets.chunks(8)).enumerate() {
            // Nearly every group of eight has no miss, and in sorted edges most have one source.
            if let (Ok(sources), Ok(targets)) =
                (<&[u32; 8]>::try_from(sources), <&[u32; 8]>::try_from(targets))
            {
                let all = |ends: &[u32; 8]| ends.iter().fold(1, |all, &v| all & bit(v));
                if all(targets) & if *sources == [sources[0]; 8] { bit(sources[0]) } else { all(sources) }
                    == 1
                {
                    continue;
                }
            }
            for (i, (&u, &v)) in sources.iter().zip(targets).enumerate() {
                out[count & 255] = (group * 8 + i) as u8;
                count += (!(bit(u) & bit(v)) & 1) as usize;
            }
        }
        count
    }

    #[inline]
    fn misses_fastest(&self, edges: Batch<'_>, out: &mut [u8; 256]) -> usize {
        #[cfg(target_arch = "x86_64")]
        if std::arch::is_x86_feature_detected!("avx2") && std::arch::is_x86_feature_detected!("bmi2") {
            #[target_feature(enable = "avx2,bmi2")]
            fn with_avx2(hints: &Hints, edges: Batch<'_>, out: &mut [u8; 256]) -> usize {
                hints.misses(edges, out)
            }
            #[allow(unsafe_code)]
            // SAFETY: the processor has both extensions.
            return unsafe { with_avx2(self, edges, out) };
        }
        self.misses(edges, out)
    }
}

/// Picks out the edges of a batch that may join two sets.
pub struct Sieve<'a> {
    sets: &'a UnionFind,
    /// A member of the giant set, which has at least two; [`NONE`] until one stands out.
    anchor: AtomicU32,
    /// Vertices known to be with the anchor; `None` for a sparse graph.
    pub inside: Option<Hints>,
}

impl<'a> Sieve<'a> {
    /// A sieve for one pass over `graph`.
    pub fn new(sets: &'a UnionFind, graph: &impl Source) -> Self {
        let dense = graph.edge_count() >= LEAST_DENSITY * u64::from(sets.count());
        Sieve { sets, anchor: NONE.into(), inside: dense.then(|| Hints::new(sets.count())) }
    }

    /// The anchor, chosen once most of a batch's targets are in one set before the batch is taken.
    fn anchor(&self, batch: Batch<'_>) -> Option<u32> {
        if self.anchor.load(Relaxed) == NONE {
            let sample = || batch.targets.iter().step_by((batch.len() / SAMPLE).max(1));
            let member = *sample().rfind(|&&v| self.sets.find(v) != v)?;
            let root = self.sets.find(member);
            (sample().filter(|&&v| self.sets.find(v) == root).count() * 2 > sample().count()).then_some(())?;
            _ = self.anchor.compare_exchange(NONE, member, Relaxed, Relaxed);
        }
        Some(self.anchor.load(Relaxed))
    }

    /// Calls `each` with the position of every edge whose ends may lie in different sets.
    #[inline]
    pub fn doubtful(&self, batch: Batch<'_>, mut each: impl FnMut(usize)) {
        let Some((inside, anchor)) =
            self.inside.as_ref().and_then(|inside| Some((inside, self.anchor(batch)?)))
        else {
            return self.sets.maybe_apart(batch, each);
        };
        let mut misses = [0; 256];
        for (part, start) in batch.chunks(misses.len()).zip((0..).step_by(misses.len())) {
            let count = inside.misses_fastest(part, &mut misses);
            let misses = || misses[..count].iter().map(|&i| usize::from(i));
            misses().for_each(|i| self.sets.prefetch(part.targets[i]));
            for i in misses() {
                let (u, v) = (part.sources[i], part.targets[i]);
                if inside.contains(u) && inside.contains(v) {
                    continue;
                } else if !self.sets.siblings(u, v) {
                    each(start + i);
                }
                let giant = self.sets.find(anchor);
                [u, v]
                    .into_iter()
                    .filter(|&end| !inside.contains(end) && self.sets.find(end) == giant)
                    .for_each(|end| inside.insert(end));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use spinney_base::{Edge, EdgeBuf};

    use super::*;

    #[test]
    fn both_forms_list_exactly_the_edges_with_a_clear_end() {
        let (mut rng, hints) = (fastrand::Rng::with_seed(1), Hints::new(1000));
        (0..1000).filter(|v| v % 29 != 0).for_each(|v| hints.insert(v));
        for len in [0, 7, 8, 250, 256] {
            let edges: EdgeBuf = (0..len).map(|i| Edge { u: i / 11, v: rng.u32(..1000), cost: 0 }).collect();
            let expected: Vec<u8> = edges
                .batch()
                .edges()
                .zip(0..=255)
                .filter(|(e, _)| e.u % 29 == 0 || e.v % 29 == 0)
                .map(|edge| edge.1)
                .collect();
            for form in [Hints::misses, Hints::misses_fastest] {
                let mut out = [0; 256];
                let count = form(&hints, edges.batch(), &mut out);
                assert_eq!(out[..count], expected);
            }
        }
    }
}
