//! The runs of positions into which nested intervals cut a preorder, with each position's run at hand.

use std::ops::Range;

use crate::primitives::interval::Interval;

/// 32 positions: a bit for each that starts a segment, and the segments that start before them.
#[derive(Clone, Copy, Default)]
struct Word {
    starts: u32,
    before: u32,
}

/// Runs of positions that lie in one fragment. The table of them is small enough for the cache.
pub struct Segments {
    /// Each segment's first position, and then the number of positions.
    starts: Vec<u32>,
    words: Vec<Word>,
    /// Each segment's fragment: the number of the innermost interval around it, or else their count.
    pub fragments: Vec<u32>,
}

impl Segments {
    /// Cuts `0..len` by intervals that nest or are apart, sorted by their distinct first positions.
    pub fn new(tops: &[Interval], len: u32) -> Segments {
        let outside = tops.len() as u32;
        let mut starts = vec![0];
        let mut fragments = vec![outside];
        let mut start = |position: u32, fragment: u32| {
            if starts.last() == Some(&position) {
                fragments.pop();
            } else {
                starts.push(position);
            }
            fragments.push(fragment);
        };
        let mut open: Vec<u32> = Vec::new();
        for (first, fragment) in tops.iter().map(|top| top.first).chain([len]).zip(0..) {
            while let Some(closed) = open.pop_if(|inner| tops[*inner as usize].last < first) {
                let around = open.last().copied().unwrap_or(outside);
                start(tops[closed as usize].last + 1, around);
            }
            start(first, fragment);
            open.push(fragment);
        }
        fragments.pop();

        let mut words = vec![Word::default(); len as usize / 32 + 1];
        for &position in &starts {
            words[position as usize / 32].starts |= 1 << (position % 32);
        }
        let mut before = 0;
        for word in &mut words {
            word.before = before;
            before += word.starts.count_ones();
        }
        Segments {
            starts,
            words,
            fragments,
        }
    }

    /// The segment that holds a position.
    #[inline]
    pub fn at(&self, position: u32) -> usize {
        let word = self.words[position as usize / 32];
        (word.before + (word.starts << (31 - position % 32)).count_ones()) as usize - 1
    }

    /// A segment's positions.
    pub fn positions(&self, segment: usize) -> Range<u32> {
        self.starts[segment]..self.starts[segment + 1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_is_in_the_innermost_interval_around_it() {
        let tops = [(1, 6), (2, 3), (5, 6), (7, 7)].map(|(first, last)| Interval { first, last });
        let segments = Segments::new(&tops, 9);
        let found = (0..9).map(|position| segments.fragments[segments.at(position)]);
        assert_eq!(Vec::from_iter(found), [4, 0, 1, 1, 0, 2, 2, 3, 4]);
        assert_eq!(segments.positions(segments.at(3)), 2..4);
    }
}
