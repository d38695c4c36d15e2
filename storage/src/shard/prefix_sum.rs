//! Turns a group's deltas back into sources and targets: a prefix sum, and a segmented one that restarts
//! at each row. It is the inner loop of every pass, so it has a vector form, chosen at run time.
#![allow(unsafe_code)]

use super::stripe::Plane;

/// Replaces the deltas by the ends that they stand for. The edge before the group is
/// `(last_u, last_v)`.
#[inline]
pub fn undo_deltas(
    sources: &mut Plane,
    targets: &mut Plane,
    last_u: u32,
    last_v: u32,
    mirrored: bool,
) {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        return unsafe { avx2(sources, targets, last_u, last_v, mirrored) };
    }
    portable(sources, targets, last_u, last_v, mirrored);
}

fn portable(sources: &mut Plane, targets: &mut Plane, mut u: u32, mut v: u32, mirrored: bool) {
    for (source, target) in sources.iter_mut().zip(targets) {
        u = u.wrapping_add(*source);
        let from_source = if mirrored {
            target.wrapping_neg()
        } else {
            *target
        };
        let in_new_row = u.wrapping_add(from_source);
        let in_same_row = v.wrapping_add(*target);
        v = std::hint::select_unpredictable(*source == 0, in_same_row, in_new_row);
        *source = u;
        *target = v;
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn avx2(sources: &mut Plane, targets: &mut Plane, last_u: u32, last_v: u32, mirrored: bool) {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    // Each lane's view of the lane 1 or 2 before it in its half, and the high half's view of lane 3.
    let by_one = |x| _mm256_slli_si256::<4>(x);
    let by_two = |x| _mm256_slli_si256::<8>(x);
    let by_half = |x| _mm256_shuffle_epi32::<0xFF>(_mm256_permute2x128_si256::<0x08>(x, x));
    let last_lane = |x| _mm256_permutevar8x32_epi32(x, _mm256_set1_epi32(7));
    let add = |a, b| _mm256_add_epi32(a, b);
    let zero = _mm256_setzero_si256();
    let sign = _mm256_set1_epi32(if mirrored { -1 } else { 1 });
    let mut last_u = _mm256_set1_epi32(last_u as i32);
    let mut last_v = _mm256_set1_epi32(last_v as i32);

    let (source_vectors, _) = sources.as_chunks_mut::<8>();
    let (target_vectors, _) = targets.as_chunks_mut::<8>();
    for (sources, targets) in source_vectors.iter_mut().zip(target_vectors) {
        let deltas: __m256i = cast(*sources);
        let mut v: __m256i = cast(*targets);
        let mut u = add(deltas, by_one(deltas));
        u = add(u, by_two(u));
        u = add(add(u, by_half(u)), last_u);

        // `complete` marks the lanes whose sums already reach back to the start of their row.
        let mut complete = _mm256_cmpeq_epi32(_mm256_cmpeq_epi32(deltas, zero), zero);
        v = _mm256_blendv_epi8(v, add(u, _mm256_sign_epi32(v, sign)), complete);
        v = add(v, _mm256_andnot_si256(complete, by_one(v)));
        complete = _mm256_or_si256(complete, by_one(complete));
        v = add(v, _mm256_andnot_si256(complete, by_two(v)));
        complete = _mm256_or_si256(complete, by_two(complete));
        v = add(v, _mm256_andnot_si256(complete, by_half(v)));
        complete = _mm256_or_si256(complete, by_half(complete));
        v = add(v, _mm256_andnot_si256(complete, last_v));

        *sources = cast(u);
        *targets = cast(v);
        last_u = last_lane(u);
        last_v = last_lane(v);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chosen_form_equals_the_portable_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..200 {
            let mut sources: Plane = std::array::from_fn(|_| {
                let starts_row = rng.u32(..=round % 20) == 0;
                if starts_row { rng.u32(..) } else { 0 }
            });
            let mut targets: Plane = std::array::from_fn(|_| rng.u32(..));
            let mut right_sources = sources;
            let mut right_targets = targets;
            let u = rng.u32(..);
            let v = rng.u32(..);
            let mirrored = rng.bool();
            undo_deltas(&mut sources, &mut targets, u, v, mirrored);
            portable(&mut right_sources, &mut right_targets, u, v, mirrored);
            assert_eq!(sources, right_sources);
            assert_eq!(targets, right_targets);
        }
    }
}
