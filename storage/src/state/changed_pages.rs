//! The changes to a column that fits in memory whole: a copy of each page that has been written.
//!
//! In a long column a day's changes leave most pages with a few writes, so there a page starts with a short
//! list of them.

use bytemuck::{Pod, Zeroable};
use spinney_base::Result;
use spinney_base::array::prefetch;

use super::base_column::BaseColumn;
use super::slabs::Slabs;
use crate::file::PAGE_VALUES;

type Page = [u32; PAGE_VALUES];

/// The most that a page costs: its cells, its list, its slot in the table, and its share of the dirty list.
const BYTES_PER_PAGE: usize = 4 * PAGE_VALUES + size_of::<FewCells>() + 256;
/// The place of a page that has not been written.
const ABSENT: u32 = u32::MAX;
/// The places from this one on are those of lists.
const FIRST_LIST: u32 = 1 << 31;
/// A column of up to so many cells has no lists: it is cheap to copy whole, and a copy is the quickest to
/// read. Unit tests have short columns.
const LONGEST_WITHOUT_LISTS: usize = if cfg!(test) { 0 } else { 1 << 22 };
/// So many cells make a list of two cache lines.
const LISTED_CELLS: usize = 21;

/// The cells of a page that have been written.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct FewCells {
    count: u16,
    offsets: [u16; LISTED_CELLS],
    values: [u32; LISTED_CELLS],
}

impl FewCells {
    #[inline]
    fn position(&self, offset: usize) -> Option<usize> {
        // Most reads find none, which this tells without a branch for each cell.
        let is_it = |own: &u16| *own == offset as u16;
        if !(self.offsets.iter()).fold(false, |found, own| found | is_it(own)) {
            return None;
        }
        self.offsets[..usize::from(self.count)]
            .iter()
            .position(is_it)
    }

    /// Writes a cell, unless it has no room.
    #[inline]
    fn try_write(&mut self, offset: usize, value: u32) -> bool {
        let at = self.position(offset).unwrap_or(self.count.into());
        if at == LISTED_CELLS {
            return false;
        }
        self.count = self.count.max(at as u16 + 1);
        self.offsets[at] = offset as u16;
        self.values[at] = value;
        true
    }

    /// Each cell's offset in the page, and its value.
    fn cells(&self) -> impl Iterator<Item = (usize, u32)> {
        let offsets = self.offsets.into_iter().map(usize::from);
        offsets.zip(self.values).take(self.count.into())
    }
}

/// The pages that have been written.
pub struct ChangedPages {
    /// For each page, its place among the copies, or [`FIRST_LIST`] plus that among the lists, or [`ABSENT`].
    places: Vec<u32>,
    copies: Slabs<Page>,
    lists: Slabs<FewCells>,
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
            copies: Slabs::default(),
            lists: Slabs::default(),
        }
    }

    /// The table that holds all these values.
    pub fn holding(values: &[u32]) -> ChangedPages {
        let mut pages = ChangedPages::new(values.len());
        for (number, values) in values.chunks(PAGE_VALUES).enumerate() {
            pages.places[number] = pages.copies.push_zeroed() as u32;
            pages.copies.get_mut(number)[..values.len()].copy_from_slice(values);
        }
        pages
    }

    #[inline]
    fn page(&self, number: usize) -> Option<&Page> {
        let place = *self.places.get(number)?;
        (place < FIRST_LIST).then(|| self.copies.get(place as usize))
    }

    #[inline]
    fn list(&self, number: usize) -> Option<&FewCells> {
        let place = *self.places.get(number)?;
        let is_list = (FIRST_LIST..ABSENT).contains(&place);
        is_list.then(|| self.lists.get((place - FIRST_LIST) as usize))
    }

    /// A cell, if it is in memory.
    #[inline]
    pub fn get(&self, index: u32) -> Option<u32> {
        let (number, offset) = (index as usize / PAGE_VALUES, index as usize % PAGE_VALUES);
        if let Some(page) = self.page(number) {
            return Some(page[offset]);
        }
        let list = self.list(number)?;
        Some(list.values[list.position(offset)?])
    }

    /// Whether a cell's page is copied, so that the base is not read for it.
    #[inline]
    pub fn has_page_of(&self, index: u32) -> bool {
        (self.places.get(index as usize / PAGE_VALUES)).is_some_and(|&place| place < FIRST_LIST)
    }

    /// Starts loading what it has of some cells.
    pub fn prefetch_all(&self, indexes: &[u32]) {
        for &index in indexes {
            prefetch(&self.places, index as usize / PAGE_VALUES);
        }
        for &index in indexes {
            self.prefetch(index);
            if let Some(list) = self.list(index as usize / PAGE_VALUES) {
                prefetch(&list.offsets, 0);
                prefetch(&list.values, LISTED_CELLS - 1);
            }
        }
    }

    /// Starts loading a cell, if its page is copied.
    #[inline]
    pub fn prefetch(&self, index: u32) {
        if let Some(page) = self.page(index as usize / PAGE_VALUES) {
            prefetch(page, index as usize % PAGE_VALUES);
        }
    }

    /// Writes a cell, or the one after the last.
    #[inline]
    pub fn write(&mut self, base: &BaseColumn, index: u32, value: u32) -> Result<()> {
        let (number, offset) = (index as usize / PAGE_VALUES, index as usize % PAGE_VALUES);
        if self.page(number).is_none() {
            let may_list =
                base.len() > LONGEST_WITHOUT_LISTS && (number + 1) * PAGE_VALUES <= base.len();
            if may_list && self.list_mut(number).try_write(offset, value) {
                return Ok(());
            }
            self.copy_page(base, number)?;
        }
        let place = self.places[number] as usize;
        self.copies.get_mut(place)[offset] = value;
        Ok(())
    }

    /// The list of a page that is not copied, which starts empty.
    fn list_mut(&mut self, number: usize) -> &mut FewCells {
        if self.places[number] == ABSENT {
            self.places[number] = FIRST_LIST + self.lists.push_zeroed() as u32;
        }
        self.lists
            .get_mut((self.places[number] - FIRST_LIST) as usize)
    }

    /// Copies a page that has no copy, or starts the one after the last.
    fn copy_page(&mut self, base: &BaseColumn, number: usize) -> Result<()> {
        let listed = self.list(number).copied();
        let place = self.copies.push_zeroed();
        let page = self.copies.get_mut(place);
        base.read_page(number, page)?;
        for (offset, value) in listed.iter().flat_map(FewCells::cells) {
            page[offset] = value;
        }
        if number == self.places.len() {
            self.places.push(ABSENT);
        }
        self.places[number] = place as u32;
        Ok(())
    }

    /// Fills `out` with the cells from `start` on.
    pub fn fill(&self, base: &BaseColumn, start: usize, out: &mut [u32]) -> Result<()> {
        let end = start + out.len();
        let numbers = start / PAGE_VALUES..end.div_ceil(PAGE_VALUES);
        if self.places[numbers.clone()]
            .iter()
            .any(|&place| place >= FIRST_LIST)
        {
            base.fill(start, out)?;
        }
        for number in numbers {
            let first = number * PAGE_VALUES;
            for (offset, value) in self.list(number).into_iter().flat_map(FewCells::cells) {
                if (start..end).contains(&(first + offset)) {
                    out[first + offset - start] = value;
                }
            }
            if let Some(page) = self.page(number) {
                let from = start.max(first);
                let to = end.min(first + PAGE_VALUES);
                out[from - start..to - start].copy_from_slice(&page[from - first..to - first]);
            }
        }
        Ok(())
    }
}
