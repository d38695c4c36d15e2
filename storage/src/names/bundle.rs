//! Consecutive names in memory: the unit in which names are scanned.

use std::ops::Range;

use spinney_base::{Name, Result};

use crate::scratch::Scratch;

/// The bytes of a bundle that are set aside for each name.
const BYTES_PER_NAME: usize = 32;

/// How large a bundle may be. It holds one name however long that is.
#[derive(Clone, Copy)]
pub struct BundleSize {
    pub text_bytes: usize,
}

impl BundleSize {
    /// For a scan that is given no memory of its own.
    pub const SMALL: BundleSize = BundleSize {
        text_bytes: 256 << 10,
    };

    /// A size that takes a small part of an operation's memory.
    pub fn within(scratch: &Scratch) -> BundleSize {
        let buffer = scratch.buffer_bytes();
        BundleSize {
            text_bytes: (scratch.memory / 16).clamp(buffer, 16 * buffer),
        }
    }

    /// The most names, or values of a column.
    pub fn names(self) -> u64 {
        (self.text_bytes / BYTES_PER_NAME).max(1) as u64
    }

    /// The front of a range that a bundle has room for, text aside.
    pub fn front(self, range: Range<u64>) -> Range<u64> {
        range.start..range.end.min(range.start + self.names())
    }

    /// A range, cut into pieces that a bundle has room for, text aside.
    pub fn pieces(self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let end = range.end;
        let starts = range.step_by(self.names() as usize);
        starts.map(move |start| self.front(start..end))
    }
}

/// Strings end to end in memory.
#[derive(Default)]
pub struct StringList {
    pub text: String,
    /// Where each ends. They rise, and lie between characters.
    pub ends: Vec<usize>,
}

impl StringList {
    pub fn count(&self) -> u32 {
        self.ends.len() as u32
    }

    /// Where a string starts, or for the count where the last ends.
    #[inline]
    pub fn start(&self, index: u32) -> usize {
        index.checked_sub(1).map_or(0, |i| self.ends[i as usize])
    }

    #[inline]
    pub fn get(&self, index: u32) -> &str {
        &self.text[self.start(index)..self.ends[index as usize]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.count()).map(|index| self.get(index))
    }

    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
        self.ends.push(self.text.len());
    }

    /// A copy of the front of a range.
    pub fn bundle(&self, range: Range<u64>, size: BundleSize) -> StringList {
        let mut bundle = StringList::default();
        for index in size.front(range) {
            bundle.push(self.get(index as u32));
            if bundle.text.len() >= size.text_bytes {
                break;
            }
        }
        bundle
    }
}

/// Consecutive names that are stored alike.
pub enum NameBundle {
    /// As two's complement.
    Negatives(Vec<u64>),
    Naturals(Vec<u64>),
    Text(StringList),
    /// Names of any class, as they were written.
    Added(StringList),
}

impl NameBundle {
    pub fn count(&self) -> u32 {
        match self {
            Self::Negatives(values) | Self::Naturals(values) => values.len() as u32,
            Self::Text(strings) | Self::Added(strings) => strings.count(),
        }
    }

    #[inline]
    pub fn get(&self, index: u32) -> Name<'_> {
        match self {
            Self::Negatives(values) => Name::Negative(values[index as usize] as i64),
            Self::Naturals(values) => Name::Natural(values[index as usize]),
            Self::Text(strings) => Name::Text(strings.get(index)),
            Self::Added(strings) => Name::new(strings.get(index)),
        }
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Name<'_>> {
        (0..self.count()).map(|index| self.get(index))
    }

    /// In a sorted bundle, the number of names before `name`.
    pub fn rank(&self, name: Name<'_>) -> u32 {
        let mut low = 0;
        let mut high = self.count();
        while low < high {
            let middle = low.midpoint(high);
            if self.get(middle) < name {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }
}

/// The bundles of a range. `read` gives the front of what it is asked for, and at least one name.
pub fn bundles(
    mut range: Range<u64>,
    read: impl Fn(Range<u64>) -> Result<NameBundle>,
) -> impl Iterator<Item = Result<NameBundle>> {
    std::iter::from_fn(move || {
        if range.is_empty() {
            return None;
        }
        let bundle = read(range.clone());
        range.start = match &bundle {
            Ok(bundle) => range.start + u64::from(bundle.count()),
            Err(_) => range.end,
        };
        Some(bundle)
    })
}
