//! A page of a packed column, and its entry in the column's directory.
//!
//! A page stores each value's distance from the page's least, in as few bits as the largest needs
//! (frame-of-reference coding).

use bytemuck::{Pod, Zeroable};

use crate::encoding::{checksum, mix, u64_at};

/// Values in a page.
pub const PAGE_VALUES: usize = 512;
/// The most bytes in a page.
pub const MAX_PAGE_BYTES: usize = 8 * PAGE_VALUES;
/// The bytes that must follow a page in memory, since a value is read by a 64-bit load.
pub const PADDING_BYTES: usize = 8;

/// A page's entry in the directory, as it is stored.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct DirectoryEntry {
    /// The page's least value.
    pub least: u64,
    /// `offset << 8 | width`: the page's offset in the column, and the bits in each value.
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
        (self.place & 255) as usize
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
        self.value_in(u64_at(bytes, bit / 8).unwrap_or(0), bit)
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
        if width == 0 {
            return out.fill_with(|| convert(self.least));
        }
        let mask = u64::MAX >> (64 - width);
        let mut bit = first * width;
        for slot in out {
            let word = u64_at(bytes, bit / 8).unwrap_or(0);
            *slot = convert(self.least.wrapping_add((word >> (bit % 8)) & mask));
            bit += width;
        }
    }

    /// The value that starts at a bit of the page, given the word loaded at that bit's byte.
    #[inline]
    pub fn value_in(&self, word: u64, bit: usize) -> u64 {
        let mask = ((1u128 << (self.width() & 127)) - 1) as u64;
        self.least.wrapping_add((word >> (bit % 8)) & mask)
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
        let mut least = u64::MAX;
        let mut most = 0;
        for &value in values {
            least = least.min(value);
            most = most.max(value);
        }
        // One unaligned 64-bit load must reach any value, which rules out widths from 58 to 63.
        let width = match 64 - (most - least).leading_zeros() {
            58.. => 64,
            width => width,
        };
        let start = self.bytes.len();
        if width > 0 {
            pack_bits(values, least, width, &mut self.bytes);
        }
        self.entries.push(DirectoryEntry {
            least,
            place: (start as u64) << 8 | u64::from(width),
            checksum: checksum(0, &self.bytes[start..]),
        });
    }
}

/// Appends each value's distance from `least` in `width` bits.
fn pack_bits(values: &[u64], least: u64, width: u32, out: &mut Vec<u8>) {
    let end = out.len() + (values.len() * width as usize).div_ceil(8);
    let mut pending = 0u128;
    let mut pending_bits = 0;
    for &value in values {
        pending |= u128::from(value - least) << pending_bits;
        pending_bits += width;
        if pending_bits >= 64 {
            out.extend_from_slice(&(pending as u64).to_le_bytes());
            pending >>= 64;
            pending_bits -= 64;
        }
    }
    out.extend_from_slice(&(pending as u64).to_le_bytes());
    out.truncate(end);
}
