//! The integers of a name file: a sorted column, and a bucket index that narrows a search to a few.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use spinney_base::Result;

use super::bundle::BundleSize;
use super::check::require_found;
use crate::file::{PackedColumn, SealedFile, SealedWriter};
use crate::metadata::IntegerTableRef;
use crate::scratch::{Scratch, Spool};

/// The fewest values in a bucket on average, in a table that is not tiny.
const VALUES_PER_BUCKET: u64 = 4;

/// The outcome of a search.
pub struct SearchResult {
    /// The number of values below the one sought.
    pub rank: u32,
    /// Whether it is there.
    pub found: bool,
}

impl SearchResult {
    #[inline]
    fn missing(rank: u32) -> SearchResult {
        SearchResult { rank, found: false }
    }
}

/// A binary search with no branch on the values, so that the processor can overlap it with the next.
#[inline]
fn search_near(range: Range<usize>, value: u64, value_at: impl Fn(usize) -> u64) -> SearchResult {
    let mut last = range.start;
    let mut len = range.len();
    while len > 1 {
        let middle = last + len / 2;
        last = std::hint::select_unpredictable(value_at(middle) <= value, middle, last);
        len -= len / 2;
    }
    let nearest = value_at(last);
    SearchResult {
        rank: last as u32 + u32::from(nearest < value),
        found: nearest == value,
    }
}

/// Rising integers, and where each bucket of `2^shift` possible values starts among them.
pub struct IntegerTable {
    values: PackedColumn,
    buckets: PackedColumn,
    least: u64,
    shift: u32,
}

impl IntegerTable {
    /// Appends a table of rising values to a file, and returns its place.
    pub fn write(
        file: &mut SealedWriter,
        scratch: &Scratch,
        values: &Spool<u64>,
    ) -> Result<IntegerTableRef> {
        let count = values.len();
        let mut least = 0;
        let mut most = 0;
        if count > 0 {
            least = values.read(0..1)?[0];
            most = values.read(count - 1..count)?[0];
        }
        let range_bits = 64 - (most - least).leading_zeros();
        let bucket_bits = (count / VALUES_PER_BUCKET).max(2).ilog2();
        let shift = range_bits.saturating_sub(bucket_bits);

        let mut starts = scratch.writer::<u32>();
        let mut next_bucket = 0;
        values.clone().for_each(|index, value| {
            while next_bucket <= (value - least) >> shift {
                starts.push(index as u32)?;
                next_bucket += 1;
            }
            Ok(())
        })?;
        // An empty table has one bucket too.
        if count == 0 {
            starts.push(0)?;
        }
        starts.push(count as u32)?;
        let starts = starts.finish()?;

        let read_values = |range: Range<u64>, out: &mut Vec<u64>| {
            let old_len = out.len();
            out.resize(old_len + (range.end - range.start) as usize, 0);
            values.read_at(range.start, &mut out[old_len..])
        };
        let read_starts = |range: Range<u64>, out: &mut Vec<u64>| {
            out.extend(starts.read(range)?.into_iter().map(u64::from));
            Ok(())
        };
        Ok(IntegerTableRef {
            values: PackedColumn::write_from(file, scratch, count, read_values)?,
            buckets: PackedColumn::write_from(file, scratch, starts.len(), read_starts)?,
            least,
            shift: shift as u8,
        })
    }

    pub fn open(file: &Arc<SealedFile>, place: IntegerTableRef) -> Result<IntegerTable> {
        Ok(IntegerTable {
            values: PackedColumn::open(file, place.values)?,
            buckets: PackedColumn::open(file, place.buckets)?,
            least: place.least,
            shift: u32::from(place.shift) % 64,
        })
    }

    pub fn count(&self) -> u32 {
        self.values.len() as u32
    }

    #[inline]
    pub fn get(&self, index: u32) -> Result<u64> {
        self.values.get(index as usize)
    }

    /// The front of a range of values.
    pub fn bundle(&self, range: Range<u64>, size: BundleSize) -> Result<Vec<u64>> {
        let mut values = Vec::new();
        self.values.read_range(size.front(range), &mut values)?;
        Ok(values)
    }

    /// Starts loading the values at some indexes.
    pub fn prefetch_all(&self, indexes: &[u32]) {
        (self.values).prefetch_all(indexes.iter().map(|&index| index as usize));
    }

    /// [`Self::search`] for a few dozen values, whose cache misses overlap.
    pub fn search_all(&self, values: &[u64]) -> Result<Vec<SearchResult>> {
        let offsets = values.iter().map(|value| value.wrapping_sub(self.least));
        (self.buckets).prefetch_all(offsets.map(|offset| (offset >> self.shift) as usize));
        let buckets = values.iter().map(|&value| self.bucket_of(value));
        let buckets: Vec<Range<usize>> = buckets.collect::<Result<_>>()?;
        (self.values).prefetch_all(buckets.iter().map(|it| it.start.midpoint(it.end)));
        let search = |(bucket, &value)| self.search_bucket(bucket, value);
        buckets.into_iter().zip(values).map(search).collect()
    }

    /// Finds a value by binary search within its bucket.
    #[inline]
    pub fn search(&self, value: u64) -> Result<SearchResult> {
        self.search_bucket(self.bucket_of(value)?, value)
    }

    /// The indexes of the values in the bucket of `value`. If it has none, they start at its rank.
    #[inline]
    fn bucket_of(&self, value: u64) -> Result<Range<usize>> {
        let Some(offset) = value.checked_sub(self.least) else {
            return Ok(0..0);
        };
        let bucket = (offset >> self.shift) as usize;
        if bucket >= self.buckets.len().saturating_sub(1) {
            return Ok(self.values.len()..self.values.len());
        }
        Ok(match self.buckets.within_page(bucket..bucket + 2) {
            Some(start_of) => start_of(bucket) as usize..start_of(bucket + 1) as usize,
            None => self.buckets.get(bucket)? as usize..self.buckets.get(bucket + 1)? as usize,
        })
    }

    #[inline]
    fn search_bucket(&self, bucket: Range<usize>, value: u64) -> Result<SearchResult> {
        if let Some(value_at) = self.values.within_page(bucket.clone()) {
            return Ok(search_near(bucket, value, value_at));
        }
        let (mut low, mut high) = (bucket.start, bucket.end);
        while low < high {
            let middle = low.midpoint(high);
            match self.values.get(middle)?.cmp(&value) {
                Ordering::Less => low = middle + 1,
                Ordering::Greater => high = middle,
                Ordering::Equal => {
                    return Ok(SearchResult {
                        rank: middle as u32,
                        found: true,
                    });
                }
            }
        }
        Ok(SearchResult::missing(low as u32))
    }

    /// Checks that each bucket starts where its values do, given that they rise.
    pub fn check_buckets(&self, size: BundleSize) -> Result<()> {
        let count = u64::from(self.count());
        let buckets = self.buckets.len() as u64;
        let mut starts = Vec::new();
        // The bucket of `starts[0]`.
        let mut first = 0;
        let mut start_of = |bucket: u64| {
            if bucket - first >= starts.len() as u64 {
                require_found(bucket < buckets)?;
                first = bucket;
                starts.clear();
                self.buckets
                    .read_range(size.front(bucket..buckets), &mut starts)?;
            }
            Result::<u64>::Ok(starts[(bucket - first) as usize])
        };
        let mut next_bucket = 0;
        for piece in size.pieces(0..count) {
            for (value, index) in self.bundle(piece.clone(), size)?.into_iter().zip(piece) {
                require_found(value >= self.least)?;
                while next_bucket <= (value - self.least) >> self.shift {
                    require_found(start_of(next_bucket)? == index)?;
                    next_bucket += 1;
                }
            }
        }
        (next_bucket..buckets.max(next_bucket + 1))
            .try_for_each(|bucket| require_found(start_of(bucket)? == count))
    }

    /// Checks every checksum.
    pub fn verify(&self) -> Result<()> {
        self.values.verify()?;
        self.buckets.verify()
    }
}
