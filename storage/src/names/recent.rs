//! The names that were added since the last checkpoint, in memory.

use spinney_base::Array;
use spinney_base::array::prefetch;

use super::bundle::StringList;
use super::slots;
use crate::encoding::hash_text;

/// Strings that can be found by value. The table is our own, so that a batch can prefetch its slots.
#[derive(Default)]
pub struct RecentNames {
    pub list: StringList,
    /// Linear probing, at most three quarters full. A slot has the high half of a string's hash and then
    /// its index plus one, or is 0.
    slots: Array<u64>,
}

const HASH_BITS: u64 = u64::MAX << 32;
const LEAST_SLOTS: usize = 16;

impl RecentNames {
    pub fn count(&self) -> u32 {
        self.list.count()
    }

    /// Its memory.
    pub fn bytes(&self) -> usize {
        self.list.text.capacity() + 8 * (self.list.ends.capacity() + self.slots.len())
    }

    /// The first slot to try for a hash, or for a slot's value.
    #[inline]
    fn home(&self, hash: u64) -> usize {
        slots::home(hash & HASH_BITS, self.slots.len() as u64) as usize
    }

    /// The slots to try for a hash, in order.
    #[inline]
    fn probe_sequence(&self, hash: u64) -> impl Iterator<Item = usize> + use<> {
        slots::probe_sequence(hash & HASH_BITS, self.slots.len())
    }

    /// The indexes of the strings that may have a hash.
    #[inline]
    fn candidates(&self, hash: u64) -> impl Iterator<Item = u32> {
        let slots = self.probe_sequence(hash).map(|slot| self.slots[slot]);
        let full = slots.take_while(|&slot| slot != 0);
        full.filter(move |slot| (slot ^ hash) & HASH_BITS == 0)
            .map(|slot| slot as u32 - 1)
    }

    /// The index of a string that has this [`hash_text`].
    #[inline]
    pub fn find(&self, text: &str, hash: u64) -> Option<u32> {
        self.candidates(hash).find(|&i| self.list.get(i) == text)
    }

    /// Starts loading what the searches for some hashes will read.
    pub fn prefetch_all(&self, hashes: &[u64]) {
        for &hash in hashes {
            prefetch(&self.slots, self.home(hash));
        }
        let firsts = hashes.iter().filter_map(|&it| self.candidates(it).next());
        self.prefetch_strings(&Vec::from_iter(firsts));
    }

    /// Starts loading the strings at some indexes, which must exist.
    pub fn prefetch_strings(&self, indexes: &[u32]) {
        for &index in indexes {
            prefetch(&self.list.ends, index as usize);
        }
        for &index in indexes {
            prefetch(self.list.text.as_bytes(), self.list.start(index));
        }
    }

    /// Appends some strings that it lacks.
    pub fn extend(&mut self, strings: &[impl AsRef<str>]) {
        let count = self.count() as usize + strings.len();
        if 4 * count > 3 * self.slots.len() {
            let larger = Array::zeroed(LEAST_SLOTS.max(2 * self.slots.len()).max(2 * count));
            for &slot in std::mem::replace(&mut self.slots, larger).iter() {
                self.insert(slot);
            }
        }
        let mut slots = Vec::with_capacity(strings.len());
        for text in strings.iter().map(AsRef::as_ref) {
            self.list.push(text);
            slots.push(hash_text(text) & HASH_BITS | u64::from(self.count()));
        }
        const AHEAD: usize = 16;
        for (i, &slot) in slots.iter().enumerate() {
            if let Some(&later) = slots.get(i + AHEAD) {
                prefetch(&self.slots, self.home(later));
            }
            self.insert(slot);
        }
    }

    #[inline]
    fn insert(&mut self, value: u64) {
        if value != 0
            && let Some(slot) = self.probe_sequence(value).find(|&it| self.slots[it] == 0)
        {
            self.slots[slot] = value;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_are_found_as_the_table_grows() {
        let mut names = RecentNames::default();
        let find = |names: &RecentNames, text: &str| names.find(text, hash_text(text));
        let strings = Vec::from_iter((0..5000).map(|number| format!("n{number}")));
        assert_eq!(find(&names, "n0"), None);
        for some in strings.chunks(7) {
            names.extend(some);
        }
        for (text, index) in strings.iter().zip(0..) {
            assert_eq!(find(&names, text), Some(index));
            assert_eq!(find(&names, &text[1..]), None);
        }
    }
}
