//! A file of names: negative integers, the other integers, then text. Each part maps an index to a
//! name and a name to an index in a few reads, straight off the mapping.

use std::ops::Range;
use std::sync::Arc;

use spinney_base::{Error, ErrorKind, MAX_VERTICES, NONE, Name, Result, error};

use super::bundle::{BundleSize, NameBundle};
use super::integer_table::{IntegerTable, SearchResult};
use super::lookup::within;
use super::text_table::TextTable;
use crate::encoding::hash_text;
use crate::file::{SealedFile, SealedWriter};
use crate::folder::Folder;
use crate::metadata::{FileRef, NamesFooter, SealedKind};
use crate::name_sort::{NameSpool, PackedName, SortedNames};
use crate::scratch::{Scratch, Spool, Table};

pub fn too_many_vertices() -> Error {
    let message = format!("the graph has more than the {MAX_VERTICES} vertices that a store holds");
    error::new(ErrorKind::Unsupported, message)
}

/// The part of `range` that lies in `part`, counted from the start of `part`.
pub fn overlap(range: &Range<u64>, part: Range<u32>) -> Range<u64> {
    let within = |index: u64| {
        index
            .saturating_sub(part.start.into())
            .min(part.len() as u64)
    };
    within(range.start)..within(range.end)
}

/// An open file of names.
pub struct NameFile {
    identity: FileRef,
    /// As two's complement, which keeps their order.
    negatives: IntegerTable,
    naturals: IntegerTable,
    pub(super) text: TextTable,
}

impl NameFile {
    /// Writes the names that a generation begins with.
    pub fn write_sorted(
        folder: &Folder,
        scratch: &Scratch,
        names: &SortedNames,
    ) -> Result<Arc<NameFile>> {
        if names.count() > MAX_VERTICES {
            return Err(too_many_vertices());
        }
        let file = folder.create_sealed(SealedKind::Names)?;
        NameFile::write(
            file,
            scratch,
            names.negatives(),
            names.naturals(),
            names.text(),
        )
    }

    /// Writes the negative and the other integers, each in rising order, and strings in any order.
    pub(super) fn write(
        mut file: SealedWriter,
        scratch: &Scratch,
        negatives: &Spool<u64>,
        naturals: &Spool<u64>,
        text: &NameSpool,
    ) -> Result<Arc<NameFile>> {
        let footer = NamesFooter {
            negatives: IntegerTable::write(&mut file, scratch, negatives)?,
            naturals: IntegerTable::write(&mut file, scratch, naturals)?,
            text: TextTable::write(&mut file, scratch, text)?,
        };
        NameFile::from_file(&file.seal(&footer)?)
    }

    /// Opens a published file.
    pub fn open(folder: &Folder, file: FileRef) -> Result<Arc<NameFile>> {
        NameFile::from_file(&folder.open_sealed(file)?)
    }

    fn from_file(file: &Arc<SealedFile>) -> Result<Arc<NameFile>> {
        let footer: NamesFooter = file.footer()?;
        Ok(Arc::new(NameFile {
            identity: file.identity(),
            negatives: IntegerTable::open(file, footer.negatives)?,
            naturals: IntegerTable::open(file, footer.naturals)?,
            text: TextTable::open(file, footer.text)?,
        }))
    }

    /// The file.
    pub fn identity(&self) -> FileRef {
        self.identity
    }

    /// The number of names.
    pub fn count(&self) -> u32 {
        self.integer_count() + self.text.count()
    }

    fn integer_count(&self) -> u32 {
        self.negatives.count() + self.naturals.count()
    }

    /// The name at an index.
    #[inline]
    pub(super) fn name(&self, index: u32) -> Result<Name<'_>> {
        if index < self.negatives.count() {
            Ok(Name::Negative(self.negatives.get(index)? as i64))
        } else if index < self.integer_count() {
            Ok(Name::Natural(
                self.naturals.get(index - self.negatives.count())?,
            ))
        } else {
            Ok(Name::Text(self.text.get(index - self.integer_count())?))
        }
    }

    /// The front of a range of names, which must not be empty.
    pub(super) fn bundle(&self, range: Range<u64>, size: BundleSize) -> Result<NameBundle> {
        let negatives = overlap(&range, 0..self.negatives.count());
        let naturals = overlap(&range, self.negatives.count()..self.integer_count());
        let text = overlap(&range, self.integer_count()..self.count());
        Ok(if !negatives.is_empty() {
            NameBundle::Negatives(self.negatives.bundle(negatives, size)?)
        } else if !naturals.is_empty() {
            NameBundle::Naturals(self.naturals.bundle(naturals, size)?)
        } else {
            NameBundle::Text(self.text.bundle(text, size)?)
        })
    }

    /// At least the bytes of the payloads of a range of names, once they are packed.
    pub(super) fn payload_bytes(&self, range: &Range<u64>) -> Result<u64> {
        let negatives = overlap(range, 0..self.negatives.count());
        let naturals = overlap(range, self.negatives.count()..self.integer_count());
        let text = overlap(range, self.integer_count()..self.count());
        let mut bytes = 8 * (negatives.end - negatives.start);
        if !naturals.is_empty() && PackedName::is_large(self.naturals.get(naturals.end as u32 - 1)?)
        {
            bytes += 8 * (naturals.end - naturals.start);
        }
        Ok(bytes + self.text.text_bytes(text)?)
    }

    /// Searches the naturals, and counts the negatives into the rank.
    #[inline]
    fn search_natural(&self, value: u64) -> Result<SearchResult> {
        let mut result = self.naturals.search(value)?;
        result.rank += self.negatives.count();
        Ok(result)
    }

    /// The index of a name.
    #[inline]
    pub(super) fn find(&self, name: Name<'_>) -> Result<Option<u32>> {
        let result = match name {
            Name::Negative(value) => self.negatives.search(value as u64)?,
            Name::Natural(value) => self.search_natural(value)?,
            Name::Text(text) => {
                let index = self.text.find(text, hash_text(text))?;
                return Ok(index.map(|i| self.integer_count() + i));
            }
        };
        Ok(result.found.then_some(result.rank))
    }

    /// [`Self::find`] for a few dozen names with these hashes. A name that it lacks gets [`NONE`].
    pub(super) fn find_all(
        &self,
        names: &[&str],
        hashes: &[u64],
        indexes: &mut [u32],
    ) -> Result<()> {
        // The names of each kind, as their values or hashes, and where they are among all.
        let mut kinds: [(Vec<u64>, Vec<usize>); 3] = Default::default();
        let [negatives, naturals, texts] = &mut kinds;
        for (i, name) in names.iter().enumerate() {
            let (kind, word) = match Name::new(name) {
                Name::Negative(value) => (&mut *negatives, value as u64),
                Name::Natural(value) => (&mut *naturals, value),
                Name::Text(_) => (&mut *texts, hashes[i]),
            };
            kind.0.push(word);
            kind.1.push(i);
        }
        for (table, first, (values, places)) in [
            (&self.negatives, 0, negatives),
            (&self.naturals, self.negatives.count(), naturals),
        ] {
            for (result, &i) in table.search_all(values)?.into_iter().zip(&*places) {
                indexes[i] = if result.found {
                    first + result.rank
                } else {
                    NONE
                };
            }
        }
        let (text_hashes, places) = texts;
        self.text.prefetch_searches(text_hashes)?;
        for &i in &*places {
            let index = self.text.find(names[i], hashes[i])?;
            indexes[i] = index.map_or(NONE, |index| self.integer_count() + index);
        }
        Ok(())
    }

    /// Starts loading the names at some indexes. Those that it lacks are passed over.
    pub(super) fn prefetch_names(&self, indexes: &[u32]) -> Result<()> {
        let (negatives, integers) = (self.negatives.count(), self.integer_count());
        self.negatives.prefetch_all(&within(indexes, 0..negatives));
        (self.naturals).prefetch_all(&within(indexes, negatives..integers));
        (self.text).prefetch_strings(&within(indexes, integers..self.count()))
    }

    /// In a file whose text is sorted, the number of names before `name`.
    pub(super) fn rank(&self, name: Name<'_>) -> Result<u32> {
        Ok(match name {
            Name::Negative(value) => self.negatives.search(value as u64)?.rank,
            Name::Natural(value) => self.search_natural(value)?.rank,
            Name::Text(text) => self.integer_count() + self.text.rank(text)?,
        })
    }

    /// Checks the buckets and the hash table against the names.
    pub(super) fn check_indexes(&self, scratch: &Scratch) -> Result<()> {
        self.negatives.check_buckets(BundleSize::within(scratch))?;
        self.naturals.check_buckets(BundleSize::within(scratch))?;
        self.text.check_slots(scratch)
    }

    /// Checks every checksum.
    pub fn verify(&self) -> Result<()> {
        self.negatives.verify()?;
        self.naturals.verify()?;
        self.text.verify()
    }
}
