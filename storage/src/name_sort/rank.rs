//! Ranks a list of names in memory, by a most-significant-digit radix sort.
//!
//! Each level spreads its keys between their own least and greatest, so clustered keys take more
//! levels and never a slow path. Text is sorted eight bytes at a time, and only ties go deeper.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use spinney_base::BigVec;
use spinney_base::array::prefetch;

use super::list::{NameClass, NameList};

/// Up to this many items are sorted by insertion.
const FEW: usize = 24;
/// Up to this many items are spread over about one bucket each, since they lie in the cache.
const CACHED: usize = 1 << 12;
/// The digit for more items than that: few enough buckets that each one's next line stays cached.
const WIDE_DIGIT_BITS: u32 = 10;
/// How many texts ahead one is prefetched.
const AHEAD: usize = 12;

/// The memory that ranking takes for each name, beside the list.
pub const BYTES_PER_NAME: usize = 2 * size_of::<Item>();

/// A sort key, and the position of its name in the list.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Item {
    key: u64,
    position: u32,
}

/// One thread's buffers.
#[derive(Default)]
pub struct Ranker {
    items: BigVec<Item>,
    spare: BigVec<Item>,
}

impl Ranker {
    /// Replaces `distinct` by the list's distinct names in order, and sets `ranks[i]` to the place
    /// there of the list's name `i`.
    pub fn rank(&mut self, list: &NameList, distinct: &mut NameList, ranks: &mut [u32]) {
        debug_assert_eq!(list.len(), ranks.len());
        distinct.clear();
        self.items.set_len(list.len());
        self.spare.set_len(list.len());
        for ((item, &key), position) in self.items.iter_mut().zip(list.words.iter()).zip(0..) {
            *item = Item { key, position };
        }
        if list.class == NameClass::Text {
            self.rank_text(list, distinct, ranks);
        } else {
            self.rank_integers(distinct, ranks);
        }
    }

    fn rank_integers(&mut self, distinct: &mut NameList, ranks: &mut [u32]) {
        sort(&mut self.items, &mut self.spare);
        let Some(first) = self.items.first() else {
            return;
        };
        let words = distinct.words.append(self.items.len());
        let mut last = first.key;
        let mut rank = 0;
        // Nothing predicts whether a name repeats, so every one is written, with no branch.
        for &Item { key, position } in self.items.iter() {
            rank += usize::from(key != last);
            last = key;
            words[rank] = key;
            ranks[position as usize] = rank as u32;
        }
        distinct.words.set_len(rank + 1);
    }

    fn rank_text(&mut self, list: &NameList, distinct: &mut NameList, ranks: &mut [u32]) {
        self.sort_text(list);
        for (i, item) in self.items.iter().enumerate() {
            prefetch_text(list, &self.items, i, 0);
            let text = list.text_at(item.position as usize);
            if i == 0 || distinct.text_at(distinct.len() - 1) != text {
                distinct.push_text(text);
            }
            ranks[item.position as usize] = distinct.len() as u32 - 1;
        }
    }

    fn sort_text(&mut self, list: &NameList) {
        // Stretches of items whose texts agree up to a depth. A loop, since names may be very long.
        let mut waiting: Vec<(Range<usize>, usize)> = vec![(0..list.len(), 0)];
        while let Some((range, depth)) = waiting.pop() {
            let items = &mut self.items[range.clone()];
            let text_of = |item: &Item| &list.text_at(item.position as usize)[depth..];
            let Some(shared) = shared_prefix(items.iter().map(text_of)) else {
                continue;
            };
            let depth = depth + shared;
            for i in 0..items.len() {
                prefetch_text(list, items, i, depth);
                items[i].key = leading_word(&list.text_at(items[i].position as usize)[depth..]);
            }
            sort(items, &mut self.spare[range.clone()]);
            let mut start = range.start;
            for ties in items.chunk_by(|a, b| { a.key } == { b.key }) {
                // Names hold no NUL, so a key that ends in one has the end of its text.
                if ties.len() > 1 && ties[0].key & 0xFF != 0 {
                    prefetch(&list.words, ties[0].position as usize);
                    waiting.push((start..start + ties.len(), depth + 8));
                }
                start += ties.len();
            }
        }
    }
}

/// Starts loading the offset of a later item's text, and the text of a nearer one.
#[inline(always)]
fn prefetch_text(list: &NameList, items: &[Item], i: usize, depth: usize) {
    if let Some(far) = items.get(i + 2 * AHEAD) {
        prefetch(&list.words, far.position as usize);
    }
    if let Some(near) = items.get(i + AHEAD) {
        let start = list.text_start(near.position as usize) + depth;
        prefetch(&list.text, start);
        prefetch(&list.text, start + 32);
    }
}

/// The length of the prefix that the texts share, or `None` if they are all the same.
fn shared_prefix<'a>(mut texts: impl Iterator<Item = &'a [u8]>) -> Option<usize> {
    let first = texts.next()?;
    let mut shared = None;
    for text in texts.filter(|&text| text != first) {
        let same = first.iter().zip(text).take(shared.unwrap_or(usize::MAX));
        shared = Some(same.take_while(|(a, b)| a == b).count());
        if shared == Some(0) {
            break;
        }
    }
    shared
}

/// The first eight bytes, padded with zeros, as a number that sorts as they do.
#[inline]
pub fn leading_word(text: &[u8]) -> u64 {
    if let Some(bytes) = text.first_chunk() {
        return u64::from_be_bytes(*bytes);
    }
    let mut bytes = [0; 8];
    bytes[..text.len()].copy_from_slice(text);
    u64::from_be_bytes(bytes)
}

/// Sorts items by key. `spare` is as long as they are.
fn sort(items: &mut [Item], spare: &mut [Item]) {
    sort_into(items, spare, false);
}

/// Sorts `items`, leaving the result there or, if `into_spare`, in `spare`. Levels take turns
/// between the two, so that nothing is copied back.
fn sort_into(items: &mut [Item], spare: &mut [Item], into_spare: bool) {
    let mut least = u64::MAX;
    let mut most = 0;
    for &Item { key, .. } in items.iter() {
        least = least.min(key);
        most = most.max(key);
    }
    let span = most.saturating_sub(least);
    if items.len() <= FEW || span == 0 {
        insertion_sort(items);
        if into_spare {
            spare.copy_from_slice(items);
        }
    } else if items.len() <= CACHED {
        sort_cached(items, spare, least, span);
        if !into_spare {
            items.copy_from_slice(spare);
        }
    } else {
        // Buckets of half the cached size leave room for chance.
        let bits = (items.len() / (CACHED / 4)).ilog2().min(WIDE_DIGIT_BITS);
        let mut ends = [0; 1 << WIDE_DIGIT_BITS];
        distribute(items, spare, least, span, &mut ends[..1 << bits]);
        let mut start = 0;
        for &end in &ends[..1 << bits] {
            let bucket = start..end as usize;
            sort_into(&mut spare[bucket.clone()], &mut items[bucket], !into_spare);
            start = end as usize;
        }
    }
}

/// Sorts items that lie in the cache into `sorted`. One pass leaves nearly all in place.
fn sort_cached(items: &mut [Item], sorted: &mut [Item], least: u64, span: u64) {
    let mut ends = vec![0; 2 * items.len().next_power_of_two()];
    if distribute(items, sorted, least, span, &mut ends) > FEW {
        let mut start = 0;
        for end in ends {
            let bucket = start..end as usize;
            if bucket.len() > FEW {
                sort(&mut sorted[bucket.clone()], &mut items[bucket]);
            }
            start = end as usize;
        }
    }
    insertion_sort(sorted);
}

/// Copies items into buckets by the leading bits of `key - least`. `ends` has a zero for each of a
/// power of two of buckets, and gets where each ends. Returns the size of the largest.
#[inline]
fn distribute(items: &[Item], out: &mut [Item], least: u64, span: u64, ends: &mut [u32]) -> usize {
    let shift = (span.ilog2() + 1).saturating_sub(ends.len().ilog2());
    let mask = ends.len() - 1;
    let bucket = |item: &Item| ((item.key - least) >> shift) as usize & mask;
    for item in items {
        ends[bucket(item)] += 1;
    }
    let mut largest = 0;
    let mut total = 0;
    for place in ends.iter_mut() {
        let len = *place;
        *place = total;
        total += len;
        largest = largest.max(len);
    }
    for item in items {
        let place = &mut ends[bucket(item)];
        out[*place as usize] = *item;
        *place += 1;
    }
    largest as usize
}

#[inline]
fn insertion_sort(items: &mut [Item]) {
    for i in 1..items.len() {
        let item = items[i];
        let mut place = i;
        while place > 0 && { items[place - 1].key } > { item.key } {
            items[place] = items[place - 1];
            place -= 1;
        }
        if place != i {
            items[place] = item;
        }
    }
}

#[cfg(test)]
mod tests {
    use spinney_base::Name;

    use super::*;

    fn check(class: NameClass, names: &[Name<'_>]) {
        let mut list = NameList::new(class);
        for &name in names {
            list.push(name);
        }
        let mut distinct = NameList::new(class);
        let mut ranks = vec![0; names.len()];
        Ranker::default().rank(&list, &mut distinct, &mut ranks);

        let mut expected = names.to_vec();
        expected.sort_unstable();
        expected.dedup();
        assert_eq!(distinct.len(), expected.len());
        for (i, &rank) in ranks.iter().enumerate() {
            assert_eq!(expected[rank as usize], names[i]);
            assert_eq!(distinct.sort_key(rank as usize), list.sort_key(i));
        }
    }

    #[test]
    fn integers_of_any_spread_get_their_ranks() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in [0, 1, 30, 5000, 60_000] {
            for most_shift in [0, 40, 63] {
                let name = |_| Name::Natural(rng.u64(..) >> rng.u32(..=most_shift));
                check(NameClass::Natural, &(0..len).map(name).collect::<Vec<_>>());
            }
        }
    }

    #[test]
    fn texts_with_long_shared_prefixes_get_their_ranks() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in [0, 1, 30, 9000] {
            let text = |_| {
                let tail: String = (0..rng.usize(..12)).map(|_| rng.char('a'..='c')).collect();
                format!("x{}{tail}", "é-shared".repeat(rng.usize(..4)))
            };
            let texts: Vec<String> = (0..len).map(text).collect();
            check(
                NameClass::Text,
                &texts
                    .iter()
                    .map(|text| Name::Text(text))
                    .collect::<Vec<_>>(),
            );
        }
    }
}
