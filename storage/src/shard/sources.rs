//! A filter of a small shard's sources, which spares most look-ups in a layer of changes the decoding of
//! a stripe. It is built once look-ups have decoded as much as building it does.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use spinney_base::Result;

use super::decoder::StripeDecoder;
use super::reader::Shard;
use crate::encoding::Filter;

const BITS_PER_ENTRY: usize = 32;
const MOST_BITS: usize = 1 << 23;
/// A larger shard would fill a filter of that size.
const MOST_ENTRIES: u64 = 1 << 21;

#[derive(Default)]
pub struct SourceFilter {
    filter: OnceLock<Filter>,
    /// The look-ups that were made without it.
    asked: AtomicUsize,
}

impl Shard {
    /// False if no entry has one of these sources.
    #[inline]
    pub(crate) fn may_have_sources(&self, sources: Range<u32>) -> Result<bool> {
        if let Some(filter) = self.sources.filter.get() {
            return Ok(filter.may_hold_any(sources));
        }
        if self.entries <= MOST_ENTRIES
            && self.sources.asked.fetch_add(1, Relaxed) == self.stripe_count()
        {
            _ = self.sources.filter.set(self.filter_sources()?);
        }
        Ok(true)
    }

    /// Starts loading what [`Self::may_have_sources`] will read.
    #[inline]
    pub(crate) fn prefetch_source(&self, v: u32) {
        if let Some(filter) = self.sources.filter.get() {
            filter.prefetch(v.into());
        }
    }

    #[cold]
    fn filter_sources(&self) -> Result<Filter> {
        let mut filter = Filter::with_bits(MOST_BITS.min(self.entries as usize * BITS_PER_ENTRY));
        let mut decoder = StripeDecoder::default();
        let mut buffer = Vec::new();
        for stripe in 0..self.stripe_count() {
            let slice = self.read(&(stripe..stripe + 1), &mut buffer)?;
            decoder.clear();
            self.decode(stripe, slice, None, &mut decoder)?;
            for &source in decoder.batch().sources {
                filter.insert(source.into());
            }
        }
        Ok(filter)
    }
}
