//! The changes to a column that does not fit in memory: single cells, and the cells appended.

use spinney_base::Result;
use spinney_base::array::prefetch;

use super::base_column::BaseColumn;
use super::change_limit::{ChangeLimit, Claim};

/// A column has about 2 to this power of buckets, unless they would span more than a [`Cell`] can count.
const BUCKET_COUNT_BITS: u32 = 12;
/// A cell's six bytes, and its share of the gaps that growing lists leave in the heap.
const BYTES_PER_CELL: usize = 7;

/// A changed cell.
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
struct Cell {
    /// From the start of its bucket.
    offset: u16,
    value: u32,
}

/// The cells in which a column differs from its base.
pub struct ChangedCells {
    base_len: u32,
    /// A bucket spans 2 to this power of the base's cells.
    span_bits: u32,
    /// The changed cells of each span, in order. There is none until the first is written.
    buckets: Vec<Vec<Cell>>,
    /// The cells past the base's end.
    tail: Vec<u32>,
    bytes: usize,
    claim: Claim,
}

/// Makes room for one more item, with little to spare. Returns the number of items that it made room for.
#[inline]
fn make_room<T>(items: &mut Vec<T>) -> usize {
    let before = items.capacity();
    if items.len() == before {
        items.reserve_exact(4 + before / 8);
    }
    items.capacity() - before
}

impl ChangedCells {
    /// No changes to a base.
    pub fn new(base: &BaseColumn, limit: &ChangeLimit) -> ChangedCells {
        let len_bits = base.len().max(1).ilog2();
        ChangedCells {
            base_len: base.len() as u32,
            span_bits: len_bits
                .saturating_sub(BUCKET_COUNT_BITS)
                .clamp(9, u16::BITS),
            buckets: Vec::new(),
            tail: Vec::new(),
            bytes: 0,
            claim: Claim::new(limit),
        }
    }

    /// Whether it is within its limit, and so may take one more write.
    #[inline]
    pub fn has_room(&mut self) -> bool {
        self.claim.cover(self.bytes)
    }

    /// The number of a cell's bucket, and its offset there.
    #[inline]
    fn locate(&self, index: u32) -> (usize, u16) {
        let offset = index % (1 << self.span_bits);
        ((index >> self.span_bits) as usize, offset as u16)
    }

    /// A cell, if it has been written.
    #[inline]
    pub fn get(&self, index: u32) -> Option<u32> {
        if let Some(place) = index.checked_sub(self.base_len) {
            return self.tail.get(place as usize).copied();
        }
        let (number, offset) = self.locate(index);
        let bucket = self.buckets.get(number)?;
        let place = bucket.binary_search_by_key(&offset, |cell| cell.offset);
        Some(bucket[place.ok()?].value)
    }

    /// Starts loading what it has of some cells.
    pub fn prefetch_all(&self, indexes: &[u32]) {
        const CELLS_PER_LINE: usize = 10;
        const MOST_LINES: usize = 16;
        let buckets = indexes.iter().map(|&index| self.locate(index).0);
        for bucket in buckets.filter_map(|number| self.buckets.get(number)) {
            let step = CELLS_PER_LINE.max(bucket.len() / MOST_LINES);
            (0..bucket.len())
                .step_by(step)
                .for_each(|place| prefetch(bucket, place));
        }
    }

    /// Writes a cell, or the one after the last.
    pub fn write(&mut self, index: u32, value: u32) {
        match index.checked_sub(self.base_len) {
            Some(place) if place as usize == self.tail.len() => {
                self.bytes += size_of::<u32>() * make_room(&mut self.tail);
                self.tail.push(value);
            }
            Some(place) => self.tail[place as usize] = value,
            None => self.write_in_bucket(index, value),
        }
    }

    fn write_in_bucket(&mut self, index: u32, value: u32) {
        if self.buckets.is_empty() {
            self.buckets = vec![Vec::new(); self.locate(self.base_len).0 + 1];
            self.bytes += size_of_val(&self.buckets[..]);
        }
        let (number, offset) = self.locate(index);
        let bucket = &mut self.buckets[number];
        match bucket.binary_search_by_key(&offset, |cell| cell.offset) {
            Ok(place) => bucket[place].value = value,
            Err(place) => {
                self.bytes += BYTES_PER_CELL * make_room(bucket);
                bucket.insert(place, Cell { offset, value });
            }
        }
    }

    /// Fills `out` with the cells from `start` on.
    pub fn fill(&self, base: &BaseColumn, start: usize, out: &mut [u32]) -> Result<()> {
        base.fill(start, out)?;
        let end = start + out.len();
        let numbers = start >> self.span_bits..end.div_ceil(1 << self.span_bits);
        for (number, bucket) in numbers.map_while(|it| Some((it, self.buckets.get(it)?))) {
            for &Cell { offset, value } in bucket {
                let index = (number << self.span_bits) + usize::from(offset);
                if (start..end).contains(&index) {
                    out[index - start] = value;
                }
            }
        }
        let base_len = self.base_len as usize;
        if end > base_len {
            let from = start.max(base_len);
            out[from - start..].copy_from_slice(&self.tail[from - base_len..end - base_len]);
        }
        Ok(())
    }
}
