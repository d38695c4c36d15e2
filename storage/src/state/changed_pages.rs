//! The changes to a column that fits in memory whole: a copy of each page that has been written.

use spinney_base::Result;
use spinney_base::array::prefetch;

use super::base_column::BaseColumn;
use crate::file::PAGE_VALUES;

type Page = [u32; PAGE_VALUES];

/// The most that a page costs: its cells, its slot in the table, and its share of the dirty list.
const BYTES_PER_PAGE: usize = 4 * PAGE_VALUES + 256;
/// Pages are allocated so many at a time, since the allocator would call the system for every other.
const PAGES_PER_SLAB: usize = 32;
const ABSENT: u32 = u32::MAX;

/// The pages that are in memory.
pub struct ChangedPages {
    /// For each page, its place among those, or [`ABSENT`].
    places: Vec<u32>,
    slabs: Vec<Vec<Page>>,
}

impl ChangedPages {
    /// Whether a column of `len` cells stays within `bytes` even if every page is written.
    pub fn fit(len: usize, bytes: usize) -> bool {
        len.div_ceil(PAGE_VALUES) * BYTES_PER_PAGE <= bytes
    }

    /// The table of a column of `len` cells, with no page in memory.
    pub fn new(len: usize) -> ChangedPages {
        ChangedPages {
            places: vec![ABSENT; len.div_ceil(PAGE_VALUES)],
            slabs: Vec::new(),
        }
    }

    /// The table that holds all these values.
    pub fn holding(values: &[u32]) -> ChangedPages {
        let mut pages = ChangedPages::new(values.len());
        for (number, values) in values.chunks(PAGE_VALUES).enumerate() {
            let mut page = [0; PAGE_VALUES];
            page[..values.len()].copy_from_slice(values);
            pages.add(number, &page);
        }
        pages
    }

    #[inline]
    fn page(&self, number: usize) -> Option<&Page> {
        let place = *self.places.get(number)? as usize;
        let slab = self.slabs.get(place / PAGES_PER_SLAB)?;
        slab.get(place % PAGES_PER_SLAB)
    }

    /// A cell, if its page is in memory.
    #[inline]
    pub fn get(&self, index: u32) -> Option<u32> {
        Some(self.page(index as usize / PAGE_VALUES)?[index as usize % PAGE_VALUES])
    }

    /// Starts loading a cell, if its page is in memory.
    #[inline]
    pub fn prefetch(&self, index: u32) {
        if let Some(page) = self.page(index as usize / PAGE_VALUES) {
            prefetch(page, index as usize % PAGE_VALUES);
        }
    }

    /// Writes a cell, or the one after the last. Its page is copied into memory first.
    #[inline]
    pub fn write(&mut self, base: &BaseColumn, index: u32, value: u32) -> Result<()> {
        let number = index as usize / PAGE_VALUES;
        if self.places.get(number).is_none_or(|&place| place == ABSENT) {
            self.copy_page(base, number)?;
        }
        let place = self.places[number] as usize;
        let page = &mut self.slabs[place / PAGES_PER_SLAB][place % PAGES_PER_SLAB];
        page[index as usize % PAGE_VALUES] = value;
        Ok(())
    }

    fn copy_page(&mut self, base: &BaseColumn, number: usize) -> Result<()> {
        let mut page = [0; PAGE_VALUES];
        base.read_page(number, &mut page)?;
        self.add(number, &page);
        Ok(())
    }

    /// Adds a page that is absent, or the one after the last.
    fn add(&mut self, number: usize, page: &Page) {
        if number == self.places.len() {
            self.places.push(ABSENT);
        }
        if (self.slabs.last()).is_none_or(|slab| slab.len() == PAGES_PER_SLAB) {
            self.slabs.push(Vec::with_capacity(PAGES_PER_SLAB));
        }
        let last = self.slabs.len() - 1;
        self.places[number] = (last * PAGES_PER_SLAB + self.slabs[last].len()) as u32;
        self.slabs[last].push(*page);
    }

    /// Fills `out` with the cells from `start` on.
    pub fn fill(&self, base: &BaseColumn, start: usize, out: &mut [u32]) -> Result<()> {
        let end = start + out.len();
        let numbers = start / PAGE_VALUES..end.div_ceil(PAGE_VALUES);
        if self.places[numbers.clone()].contains(&ABSENT) {
            base.fill(start, out)?;
        }
        for number in numbers {
            if let Some(page) = self.page(number) {
                let first = number * PAGE_VALUES;
                let from = start.max(first);
                let to = end.min(first + PAGE_VALUES);
                out[from - start..to - start].copy_from_slice(&page[from - first..to - first]);
            }
        }
        Ok(())
    }
}
