//! The changes to a column that fits in memory whole: a copy of each page that has been written.
//!
//! In a long column a day's changes leave most pages with a few writes, so there a page starts with a short
//! list of them.

use spinney_base::Result;
use spinney_base::array::prefetch;

use super::base_column::BaseColumn;
use crate::file::PAGE_VALUES;

type Page = [u32; PAGE_VALUES];

/// The most that a page costs: its cells, its list, its slot in the table, and its share of the dirty list.
const BYTES_PER_PAGE: usize = 4 * PAGE_VALUES + size_of::<FewCells>() + 256;
/// Pages are allocated so many at a time, since the allocator would call the system for every other.
const PAGES_PER_SLAB: usize = 32;
/// The place of a page that has not been written.
const ABSENT: u32 = u32::MAX;
/// The places from this one on are those of lists.
const FIRST_LIST: u32 = 1 << 31;
/// A column of up to so many cells has no lists: it is cheap to copy whole, and a copy is the quickest to
/// read. Unit tests have short columns.
const LONGEST_WITHOUT_LISTS: usize = if cfg!(test) { 0 } else { 1 << 24 };
/// So many cells make a list of two cache lines.
const LISTED_CELLS: usize = 21;

/// The cells of a page that have been written.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct FewCells {
    count: u16,
    offsets: [u16; LISTED_CELLS],
    values: [u32; LISTED_CELLS],
}

impl FewCells {
    const NONE: FewCells = FewCells {
        count: 0,
        offsets: [0; LISTED_CELLS],
        values: [0; LISTED_CELLS],
    };

    #[inline]
    fn position(&self, offset: usize) -> Option<usize> {
        let listed = &self.offsets[..usize::from(self.count)];
        listed.iter().position(|&own| usize::from(own) == offset)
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
    slabs: Vec<Vec<Page>>,
    lists: Vec<FewCells>,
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
            lists: Vec::new(),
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

    #[inline]
    fn list(&self, number: usize) -> Option<&FewCells> {
        let place = self.places.get(number)?.checked_sub(FIRST_LIST)?;
        self.lists.get(place as usize)
    }

    /// A cell, if it is in memory.
    #[inline]
    pub fn get(&self, index: u32) -> Option<u32> {
        let (number, offset) = (index as usize / PAGE_VALUES, index as usize % PAGE_VALUES);
        if let Some(page) = self.page(number) {
            return Some(page[offset]);
        }
        if self.lists.is_empty() {
            return None;
        }
        self.listed(number, offset)
    }

    #[inline(never)]
    fn listed(&self, number: usize, offset: usize) -> Option<u32> {
        let list = self.list(number)?;
        Some(list.values[list.position(offset)?])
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
        self.slabs[place / PAGES_PER_SLAB][place % PAGES_PER_SLAB][offset] = value;
        Ok(())
    }

    /// The list of a page that is not copied, which starts empty.
    fn list_mut(&mut self, number: usize) -> &mut FewCells {
        if self.places[number] == ABSENT {
            if self.lists.is_empty() {
                // Only the part that is used takes memory.
                self.lists.reserve_exact(self.places.len());
            }
            self.places[number] = FIRST_LIST + self.lists.len() as u32;
            self.lists.push(FewCells::NONE);
        }
        &mut self.lists[(self.places[number] - FIRST_LIST) as usize]
    }

    fn copy_page(&mut self, base: &BaseColumn, number: usize) -> Result<()> {
        let mut page = [0; PAGE_VALUES];
        base.read_page(number, &mut page)?;
        for (offset, value) in self.list(number).into_iter().flat_map(FewCells::cells) {
            page[offset] = value;
        }
        self.add(number, &page);
        Ok(())
    }

    /// Adds the copy of a page that has none, or of the one after the last.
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
