//! A set of vertices as one bit each, which tests many vertices at once, with AVX2 if it can.

use spinney_base::Array;

/// The most vertices that [`VertexBitset::mark_absent`] tests in one call.
pub const MARK_WIDTH: usize = 256;

/// A set of vertices. Its length is a power of two, so a mask stands in for the bounds check.
#[derive(Default)]
pub struct VertexBitset {
    words: Array<u32>,
}

impl VertexBitset {
    /// An empty set with space for the vertices `0..len`.
    pub fn new(len: u32) -> Self {
        VertexBitset {
            words: Array::zeroed((len as usize).div_ceil(32).next_power_of_two()),
        }
    }

    /// Its size in 32-bit words.
    #[inline]
    pub fn word_count(&self) -> usize {
        self.words.len()
    }

    /// Makes both sets their union.
    pub fn pool_with(&mut self, other: &mut Self) {
        for (own, shared) in self.words.iter_mut().zip(other.words.iter_mut()) {
            *shared |= *own;
            *own = *shared;
        }
    }

    /// Whether `v` is in the set.
    #[inline(always)]
    pub fn contains(&self, v: u32) -> bool {
        self.words[(v as usize / 32) & (self.words.len() - 1)] >> (v % 32) & 1 == 1
    }

    /// Adds `v` to the set.
    #[inline]
    pub fn insert(&mut self, v: u32) {
        self.words[v as usize / 32] |= 1 << (v % 32);
    }

    /// Sets bit `i` of `out` if `vertices[i]` is not in the set.
    #[inline]
    pub fn mark_absent(&self, vertices: &[u32], out: &mut [u8; MARK_WIDTH / 8]) {
        #[cfg(target_arch = "x86_64")]
        if std::arch::is_x86_feature_detected!("avx2") && vertices.len() == MARK_WIDTH {
            #[allow(unsafe_code)]
            // SAFETY: the processor has AVX2.
            return unsafe { self.mark_absent_avx2(vertices, out) };
        }
        self.mark_absent_portable(vertices, out);
    }

    fn mark_absent_portable(&self, vertices: &[u32], out: &mut [u8; MARK_WIDTH / 8]) {
        for (group, out) in vertices.chunks(8).zip(out) {
            *out |= group
                .iter()
                .rev()
                .fold(0, |marks, &v| marks << 1 | u8::from(!self.contains(v)));
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn mark_absent_avx2(&self, vertices: &[u32], out: &mut [u8; MARK_WIDTH / 8]) {
        use std::arch::x86_64::*;
        let last =
            _mm256_set1_epi32(self.words.len().checked_sub(1).expect("the set has a word") as i32);
        let (groups, _) = vertices.as_chunks::<8>();
        for (group, out) in groups.iter().zip(out) {
            let v: __m256i = bytemuck::cast(*group);
            #[allow(unsafe_code)]
            // SAFETY: masking with the last index keeps every index inside the array.
            let words = unsafe {
                _mm256_i32gather_epi32::<4>(
                    self.words.as_ptr().cast(),
                    _mm256_and_si256(_mm256_srli_epi32::<5>(v), last),
                )
            };
            let in_sign = _mm256_sllv_epi32(words, _mm256_andnot_si256(v, _mm256_set1_epi32(31)));
            *out |= !_mm256_movemask_ps(_mm256_castsi256_ps(in_sign)) as u8;
        }
    }

    /// Whether the vertices lie in a short range that is all in the set, as sorted sources mostly do.
    #[inline]
    pub fn covers(&self, vertices: &[u32]) -> bool {
        let Some(&first) = vertices.first() else {
            return true;
        };
        let last = vertices[vertices.len() - 1];
        let span = last.wrapping_sub(first);
        span < 32
            && (first..=last).all(|v| self.contains(v))
            && vertices
                .iter()
                .fold(true, |within, v| within & (v.wrapping_sub(first) <= span))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_mark_exactly_the_absent_vertices() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bits = VertexBitset::new(1000);
        for v in (0..1000).filter(|v| v % 5 != 0) {
            bits.insert(v);
        }
        for len in [0, 7, 8, 250, MARK_WIDTH] {
            let vertices: Vec<u32> = (0..len).map(|_| rng.u32(..1000)).collect();
            for form in [
                VertexBitset::mark_absent,
                VertexBitset::mark_absent_portable,
            ] {
                let mut out = [0; MARK_WIDTH / 8];
                form(&bits, &vertices, &mut out);
                assert!((0..MARK_WIDTH).all(|i| (out[i / 8] >> (i % 8) & 1 == 1)
                    == vertices.get(i).is_some_and(|v| v % 5 == 0)));
            }
        }
        assert!(bits.covers(&[1, 3, 2, 4]) && !bits.covers(&[1, 5, 4]) && !bits.covers(&[4, 6]));
    }
}
