//! A bitmap that stands for a set of numbers by their low bits.

use std::ops::Range;

use spinney_base::array::prefetch;

/// A set of numbers that may claim to hold others too.
#[derive(Clone, Default)]
pub struct Filter {
    /// None, or a power of two of them.
    words: Vec<u64>,
}

impl Filter {
    /// An empty set with at least so many bits.
    pub fn with_bits(bits: usize) -> Filter {
        Filter {
            words: vec![0; bits.div_ceil(64).next_power_of_two()],
        }
    }

    pub fn bits(&self) -> usize {
        64 * self.words.len()
    }

    #[inline]
    fn word_of(&self, number: u64) -> usize {
        (number / 64) as usize & self.words.len().wrapping_sub(1)
    }

    #[inline]
    pub fn insert(&mut self, number: u64) {
        let word = self.word_of(number);
        self.words[word] |= 1 << (number % 64);
    }

    /// Starts loading what [`Self::may_hold`] will read.
    #[inline]
    pub fn prefetch(&self, number: u64) {
        prefetch(&self.words, self.word_of(number));
    }

    /// Whether it may hold any of a few numbers.
    #[inline]
    pub fn may_hold_any(&self, mut numbers: Range<u32>) -> bool {
        numbers.any(|number| self.may_hold(number.into()))
    }

    #[inline]
    pub fn may_hold(&self, number: u64) -> bool {
        let word = self.words.get(self.word_of(number));
        word.is_some_and(|word| word >> (number % 64) & 1 == 1)
    }
}
