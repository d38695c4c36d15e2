//! A page of a packed column, and its entry in the column's directory.
//!
//! A page stores each value's distance from the page's least, in as few bits as the largest needs
//! (frame-of-reference coding). A *rising* page first takes each value's index from it, which leaves
//! little of a parent or a label that lies near its vertex, and nothing of a group that is its own link.

use bytemuck::{Pod, Zeroable};

use crate::encoding::{checksum, mix, u64_at};

/// Values in a page.
pub const PAGE_VALUES: usize = 512;
/// The most bytes in a page.
pub const MAX_PAGE_BYTES: usize = 8 * PAGE_VALUES;
/// The bytes that must follow a page in memory, since a value is read by a 64-bit load.
pub const PADDING_BYTES: usize = 8;

/// The bit of [`DirectoryEntry::place`] that marks a rising page.
const RISING: u64 = 128;

/// A page's entry in the directory, as it is stored.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct DirectoryEntry {
    /// The page's least value. In a rising page it may have wrapped below 0.
    pub least: u64,
    /// `offset << 8 | width`: the page's offset in the column, and the bits in each value. A rising
    /// page adds [`RISING`].
    pub place: u64,
    /// The checksum of the page, seeded by [`DirectoryEntry::seed`].
    pub checksum: u64,
}

impl DirectoryEntry {
    /// The seed that makes the checksum cover the page's number and the other two words too.
    pub fn seed(&self, page: usize) -> u64 {
        mix(mix(self.least) ^ self.place) ^ page as u64
    }

    /// The page's offset in the column.
    #[inline]
    pub fn offset(&self) -> usize {
        (self.place >> 8) as usize
    }

    /// The bits in each value.
    #[inline]
    pub fn width(&self) -> usize {
        (self.place % RISING) as usize
    }

    /// What the value at an index is counted from.
    #[inline]
    fn origin(&self, index: usize) -> u64 {
        let slope = u64::from(self.place & RISING != 0);
        self.least.wrapping_add(slope * index as u64)
    }

    /// The bytes in the page, if it has `count` values.
    #[inline]
    pub fn page_bytes(&self, count: usize) -> usize {
        (count * self.width()).div_ceil(8)
    }

    /// Whether this entry and these bytes are those that were written as the page of this number.
    pub fn matches(&self, page: usize, bytes: &[u8]) -> bool {
        self.width() <= 64 && checksum(self.seed(page), bytes) == self.checksum
    }

    /// One value of the page that starts `bytes`, which must be checked and padded.
    #[inline]
    pub fn unpack(&self, bytes: &[u8], index: usize) -> u64 {
        let bit = index * self.width();
        let word = u64_at(bytes, bit / 8).unwrap_or(0);
        let mask = ((1u128 << self.width()) - 1) as u64;
        self.origin(index).wrapping_add((word >> (bit % 8)) & mask)
    }

    /// [`Self::unpack`] for the values from `first` on, each converted.
    #[inline]
    pub fn unpack_all<T>(
        &self,
        bytes: &[u8],
        first: usize,
        out: &mut [T],
        convert: impl Fn(u64) -> T,
    ) {
        let width = self.width();
        let mask = ((1u128 << width) - 1) as u64;
        let mut bit = first * width;
        for (slot, index) in out.iter_mut().zip(first..) {
            let word = u64_at(bytes, bit / 8).unwrap_or(0);
            *slot = convert(self.origin(index).wrapping_add((word >> (bit % 8)) & mask));
            bit += width;
        }
    }
}

/// The pages that one job packs. Their offsets count from the first of them and their checksums have
/// no seed, since the job does not know where they will lie.
#[derive(Default)]
pub struct PackedPages {
    pub bytes: Vec<u8>,
    pub entries: Vec<DirectoryEntry>,
}

impl PackedPages {
    /// Appends a page of these values.
    pub fn push(&mut self, values: &[u64]) {
        debug_assert!((1..=PAGE_VALUES).contains(&values.len()));
        // Adding the distance to the page's end orders values as taking the index does, and stays above 0.
        let levelled = || {
            let to_end = (0..=PAGE_VALUES as u64).rev();
            (values.iter().zip(to_end)).map(|(&value, to_end)| value.wrapping_add(to_end))
        };
        let level = Frame::of(values.iter().copied());
        // Indexes account for too little of a wide page to spare it a bit.
        let may_gain = (1..=PAGE_VALUES.ilog2() + 1).contains(&level.width);
        let rising = if may_gain {
            Frame::of(levelled())
        } else {
            level
        };
        let start = self.bytes.len();
        let (least, layout) = if rising.width < level.width {
            pack_bits(levelled(), rising, &mut self.bytes);
            let least = rising.least.wrapping_sub(PAGE_VALUES as u64);
            (least, RISING | u64::from(rising.width))
        } else {
            pack_bits(values.iter().copied(), level, &mut self.bytes);
            (level.least, u64::from(level.width))
        };
        self.entries.push(DirectoryEntry {
            least,
            place: (start as u64) << 8 | layout,
            checksum: checksum(0, &self.bytes[start..]),
        });
    }
}

/// The least of some values, and the bits that hold the distance of any from it.
#[derive(Clone, Copy)]
struct Frame {
    least: u64,
    width: u32,
}

impl Frame {
    fn of(values: impl Iterator<Item = u64>) -> Frame {
        let widen = |(least, most): (u64, u64), value: u64| (least.min(value), most.max(value));
        let (least, most) = values.fold((u64::MAX, 0), widen);
        // One unaligned 64-bit load must reach any value, which rules out widths from 58 to 63.
        let width = match 64 - (most - least).leading_zeros() {
            58.. => 64,
            width => width,
        };
        Frame { least, width }
    }
}

/// Appends each value's distance from the frame's least.
fn pack_bits(values: impl Iterator<Item = u64>, frame: Frame, out: &mut Vec<u8>) {
    let Frame { least, width } = frame;
    if width == 0 {
        return;
    }
    let mut pending = 0u128;
    let mut pending_bits = 0;
    for value in values {
        pending |= u128::from(value - least) << pending_bits;
        pending_bits += width;
        if pending_bits >= 64 {
            out.extend_from_slice(&(pending as u64).to_le_bytes());
            pending >>= 64;
            pending_bits -= 64;
        }
    }
    out.extend_from_slice(&pending.to_le_bytes()[..pending_bits.div_ceil(8) as usize]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_that_follow_their_indexes_pack_small_and_come_back() {
        let full = 0..PAGE_VALUES as u64;
        let cases: [(Vec<u64>, usize); 5] = [
            (full.clone().collect(), 0),
            (full.clone().map(|i| i - i % 4).collect(), 2),
            (
                full.clone().map(|i| (1 << 40) + i + i % 2 * 30).collect(),
                5,
            ),
            (full.clone().map(|i| u64::MAX - 511 + i).collect(), 0),
            (full.rev().collect(), 9),
        ];
        for (values, width) in cases {
            let mut packed = PackedPages::default();
            packed.push(&values);
            let entry = packed.entries[0];
            assert_eq!((entry.width(), packed.bytes.len()), (width, 64 * width));
            packed.bytes.extend([0; PADDING_BYTES]);
            let mut found = vec![0; PAGE_VALUES - 7];
            entry.unpack_all(&packed.bytes, 7, &mut found, |value| value);
            assert_eq!(found, values[7..]);
            assert_eq!(entry.unpack(&packed.bytes, 3), values[3]);
        }
    }
}
