//! Random access to a multiset: the tuples that have one first field, read from either end.

use std::ops::Range;

use spinney_base::Result;

use super::run::{Counted, Layer, Run};
use super::set::Multiset;

/// One thread's place in a multiset, which must not change while it is in use. Rising look-ups go on
/// from the last.
#[derive(Default)]
pub struct MultisetCursor {
    /// The last field that was looked up, and where its tuples start in each run.
    last: Option<u64>,
    places: Vec<usize>,
}

/// The first place from `start` on whose first field is at least `least`. It searches by steps that
/// grow, since the place is likely near.
#[inline]
fn gallop<const N: usize>(run: &Run<N>, mut start: usize, least: u64) -> Result<usize> {
    let mut step = 1;
    while start + step < run.len() && run.field(start + step, 0)? < least {
        start += step;
        step *= 4;
    }
    run.search(start..run.len().min(start + step), 0, least)
}

impl MultisetCursor {
    /// The tuples whose first field is `first`. None is read until it is asked for.
    pub fn find<'a, const N: usize>(
        &mut self,
        set: &'a Multiset<N>,
        first: u64,
    ) -> Result<Tuples<'a, N>> {
        let is_rising = self.last.replace(first).is_some_and(|last| last <= first);
        self.places.resize(set.layers.len(), 0);
        let mut parts = Vec::new();
        for (layer, place) in set.layers.iter().zip(&mut self.places) {
            let run = &layer.run;
            *place = if is_rising {
                gallop(run, *place, first)?
            } else {
                run.search(0..run.len(), 0, first)?
            };
            if *place < run.len() && run.field(*place, 0)? == first {
                let end = match first.checked_add(1) {
                    Some(next) => gallop(run, *place, next)?,
                    None => run.len(),
                };
                parts.push(Part {
                    layer,
                    unread: *place..end,
                });
            }
        }
        Ok(Tuples { parts })
    }

    /// Whether any tuple has this first field.
    pub fn has<const N: usize>(&mut self, set: &Multiset<N>, first: u64) -> Result<bool> {
        Ok(self.find(set, first)?.take_least()?.is_some())
    }
}

/// What is left to read of one run.
#[derive(Clone)]
struct Part<'a, const N: usize> {
    layer: &'a Layer<N>,
    unread: Range<usize>,
}

/// Tuples that share their first field, with their counts added up. Those that cancel are left out.
/// There may be millions, so a caller takes only those that it needs.
#[derive(Clone)]
pub struct Tuples<'a, const N: usize> {
    parts: Vec<Part<'a, N>>,
}

impl<const N: usize> Tuples<'_, N> {
    /// Those that also have this second field.
    pub fn with_second(&self, second: u64) -> Result<Self> {
        let mut narrowed = self.clone();
        for Part { layer, unread } in &mut narrowed.parts {
            unread.start = layer.run.search(unread.clone(), 1, second)?;
            if let Some(next) = second.checked_add(1) {
                unread.end = layer.run.search(unread.clone(), 1, next)?;
            }
        }
        Ok(narrowed)
    }

    /// Takes the first of them.
    pub fn take_least(&mut self) -> Result<Option<Counted<N>>> {
        self.take(Range::next, |item, other| item < other)
    }

    /// Takes the last of them.
    pub fn take_greatest(&mut self) -> Result<Option<Counted<N>>> {
        self.take(Range::next_back, |item, other| item > other)
    }

    /// The most that there can be, which is known without reading them.
    pub fn most(&self) -> usize {
        self.parts.iter().map(|part| part.unread.len()).sum()
    }

    /// The sum of their counts.
    pub fn total(mut self) -> Result<i64> {
        let mut total = 0i64;
        while let Some(entry) = self.take_least()? {
            total = total.wrapping_add(entry.count);
        }
        Ok(total)
    }

    /// Takes the tuple that `comes_first` at the end from which `advance` reads.
    #[inline]
    fn take(
        &mut self,
        advance: impl Fn(&mut Range<usize>) -> Option<usize>,
        comes_first: impl Fn([u64; N], [u64; N]) -> bool,
    ) -> Result<Option<Counted<N>>> {
        let peek = |part: &Part<'_, N>| {
            let place = advance(&mut part.unread.clone());
            place.map(|place| part.layer.run.get(place)).transpose()
        };
        loop {
            let mut first = None;
            for part in &self.parts {
                if let Some(Counted { item, .. }) = peek(part)?
                    && first.is_none_or(|other| comes_first(item, other))
                {
                    first = Some(item);
                }
            }
            let Some(item) = first else {
                return Ok(None);
            };
            let mut count = 0i64;
            for part in &mut self.parts {
                if let Some(entry) = peek(part)?.filter(|entry| entry.item == item) {
                    advance(&mut part.unread);
                    if part.layer.is_live(&entry) {
                        count = count.wrapping_add(entry.count);
                    }
                }
            }
            if count != 0 {
                return Ok(Some(Counted { item, count }));
            }
        }
    }
}
