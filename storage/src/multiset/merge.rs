//! Scans several runs as one: tuples in rising order, with their counts added up.

use std::ops::Range;

use spinney_base::Result;

use super::run::{Counted, Layer};

/// The entries that are read from a run at a time.
const PIECE_ENTRIES: usize = 4096;

/// What is left of one run.
struct Head<'a, const N: usize> {
    layer: &'a Layer<N>,
    unread: Range<usize>,
    /// Live entries that have been read, and the next of them.
    piece: Vec<Counted<N>>,
    at: usize,
}

impl<const N: usize> Head<'_, N> {
    /// Reads on until there is a live entry. Returns false if none is left.
    fn refill(&mut self) -> Result<bool> {
        self.piece.clear();
        self.at = 0;
        while self.piece.is_empty() && !self.unread.is_empty() {
            let end = self.unread.end.min(self.unread.start + PIECE_ENTRIES);
            self.layer
                .run
                .read(self.unread.start..end, &mut self.piece)?;
            self.piece.retain(|entry| self.layer.is_live(entry));
            self.unread.start = end;
        }
        Ok(!self.piece.is_empty())
    }
}

/// The tuples of a multiset in rising order. Those whose counts cancel are left out.
pub struct Scan<'a, const N: usize> {
    /// Each has a next entry.
    heads: Vec<Head<'a, N>>,
}

impl<'a, const N: usize> Scan<'a, N> {
    /// Scans the tuples whose first field is below `end`.
    pub(super) fn new(layers: &'a [Layer<N>], end: u64) -> Result<Self> {
        let mut heads = Vec::new();
        for layer in layers {
            let whole = 0..layer.run.len();
            // In order of time, what has expired is all at the front.
            let least = if layer.time_field == 0 {
                layer.floor
            } else {
                0
            };
            let mut head = Head {
                layer,
                unread: layer.run.search(whole.clone(), 0, least)?
                    ..layer.run.search(whole, 0, end)?,
                piece: Vec::new(),
                at: 0,
            };
            if head.refill()? {
                heads.push(head);
            }
        }
        Ok(Scan { heads })
    }

    /// The least tuple of any run, with the sum of its counts.
    #[inline]
    fn take_least(&mut self) -> Result<Option<Counted<N>>> {
        let Some(&item) = self
            .heads
            .iter()
            .map(|head| &head.piece[head.at].item)
            .min()
        else {
            return Ok(None);
        };
        let mut count = 0i64;
        for index in (0..self.heads.len()).rev() {
            let head = &mut self.heads[index];
            if head.piece[head.at].item != item {
                continue;
            }
            count = count.wrapping_add(head.piece[head.at].count);
            head.at += 1;
            if head.at == head.piece.len() && !head.refill()? {
                self.heads.swap_remove(index);
            }
        }
        Ok(Some(Counted { item, count }))
    }
}

impl<const N: usize> Iterator for Scan<'_, N> {
    type Item = Result<Counted<N>>;

    /// An error is the last item.
    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.take_least() {
                Ok(Some(entry)) if entry.count == 0 => {}
                Ok(entry) => return entry.map(Ok),
                Err(failure) => {
                    self.heads.clear();
                    return Some(Err(failure));
                }
            }
        }
    }
}

/// Sorts entries, adds up the counts of equal tuples, and drops those that cancel.
pub fn sum_counts<const N: usize>(entries: &mut Vec<Counted<N>>) {
    entries.sort_by_key(|entry| entry.item);
    entries.dedup_by(|later, kept| {
        let is_same = later.item == kept.item;
        if is_same {
            kept.count = kept.count.wrapping_add(later.count);
        }
        is_same
    });
    entries.retain(|entry| entry.count != 0);
}
