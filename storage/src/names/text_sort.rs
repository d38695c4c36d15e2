//! Sorts the interner's text names, eight bytes at a time.
//!
//! A comparison of two texts misses the cache twice. So names are sorted by a *head* of eight bytes, and
//! the many that tie, as all keys of one kind do, are sorted again by the next eight.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use spinney_base::Array;
use spinney_base::array::grain;

use crate::name_sort::leading_word;

/// So many names that tie are sorted by comparing their texts, which then stay in the cache.
const FEW_TIES: usize = 256;
const HEAD_BYTES: usize = 8;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SortKey {
    /// Some bytes of the text, big-endian and padded with zeros.
    head: u64,
    /// The name's place in the unsorted list.
    index: usize,
}

/// Whether names that tie are many, and all have more text. One whose head ends in zero may have none.
fn need_next_head(ties: &[SortKey]) -> bool {
    ties.len() > FEW_TIES && ties[0].head & 0xFF != 0
}

/// Sorts names by their text.
pub fn sort_text<'a, T: Copy + Send + Sync>(
    names: &mut Vec<T>,
    text_of: impl Fn(&T) -> &'a [u8] + Sync,
) {
    let Some(first) = names.first().map(&text_of) else {
        return;
    };
    let shared_with_first = |name: &T| {
        let pairs = first.iter().zip(text_of(name));
        pairs.take_while(|(a, b)| a == b).count()
    };
    let prefix = names.par_iter().map(shared_with_first).min().unwrap_or(0);
    let text = |key: &SortKey| text_of(&names[key.index]);
    let is_tie = |a: &SortKey, b: &SortKey| a.head == b.head;

    let mut keys = Array::from_fn(names.len(), |index| SortKey { head: 0, index });
    // Stretches of keys whose texts agree up to a depth. A loop, since names may be very long.
    let mut waiting = vec![(&mut keys[..], prefix)];
    while let Some((keys, depth)) = waiting.pop() {
        (keys.par_iter_mut().with_min_len(grain()))
            .for_each(|key| key.head = leading_word(&text(key)[depth..]));
        keys.par_sort_unstable_by_key(|key| key.head);
        (keys.par_chunk_by_mut(is_tie))
            .filter(|ties| ties.len() > 1 && !need_next_head(ties))
            .for_each(|ties| ties.sort_unstable_by_key(text));
        let unsettled = (keys.chunk_by_mut(is_tie)).filter(|ties| need_next_head(ties));
        waiting.extend(unsettled.map(|ties| (ties, depth + HEAD_BYTES)));
    }
    *names = keys.par_iter().map(|key| names[key.index]).collect();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_that_tie_at_any_depth_come_out_in_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        let kinds = [
            "k",
            "key:email=",
            "key:email=someone.else.",
            "key:phon",
            "key:phone=",
        ];
        let text = |i: usize| {
            let digits: String = (0..rng.usize(..12)).map(|_| rng.char('0'..='2')).collect();
            format!("{}{digits}", kinds[i % kinds.len()])
        };
        let texts: Vec<String> = (0..20_000).map(text).collect();
        let mut found: Vec<&str> = texts.iter().map(String::as_str).collect();
        let mut expected = found.clone();
        expected.sort_unstable();
        sort_text(&mut found, |text| text.as_bytes());
        assert!(found == expected);
    }
}
