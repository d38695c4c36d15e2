//! A blob: bytes in a sealed file, with a checksum for each page that is checked on first touch.

use std::ops::Range;
use std::sync::Arc;

use spinney_base::{Error, Result};

use super::sealed::SealedFile;
use super::verified_pages::VerifiedPages;
use crate::encoding::checksum;
use crate::metadata::BlobRef;

/// The bytes that one checksum covers.
pub(super) const PAGE_BYTES: usize = 4096;
/// The most bytes that are copied out of the file in one read.
const READ_BYTES: usize = 128 * PAGE_BYTES;
/// Two cache lines, which hold most names.
const PREFETCHED_BYTES: usize = 128;

/// An open blob.
pub struct Blob {
    file: Arc<SealedFile>,
    /// Where its bytes lie in the file. The checksums follow them.
    span: Range<usize>,
    verified: VerifiedPages,
}

impl Blob {
    pub fn open(file: &Arc<SealedFile>, place: BlobRef) -> Result<Blob> {
        let span = file.span(place.start, place.len)?;
        let pages = span.len().div_ceil(PAGE_BYTES);
        file.span(span.end as u64, 8 * pages as u64)?;
        Ok(Blob {
            file: file.clone(),
            span,
            verified: VerifiedPages::new(pages),
        })
    }

    /// The number of bytes.
    pub fn len(&self) -> usize {
        self.span.len()
    }

    /// The bytes, unchecked, if the whole file counts as resident: fit to guide a search whose result
    /// is then read with [`Blob::get`].
    #[inline]
    pub fn unchecked(&self) -> Option<&[u8]> {
        Some(&self.file.whole()?[self.span.clone()])
    }

    /// Some bytes, once their pages have passed their checksums. They become resident, so random
    /// reads of a large blob do better with [`Blob::view`].
    #[inline]
    pub fn get(&self, range: Range<usize>) -> Result<&[u8]> {
        let bytes = self.file.get(self.place_of(&range)?)?;
        self.verify_pages(&range)?;
        Ok(bytes)
    }

    /// Starts loading the bytes at an offset, or their whole page if its checksum will read that.
    #[inline]
    pub fn prefetch(&self, offset: usize) {
        if offset >= self.len() {
            return;
        }
        let page = offset / PAGE_BYTES;
        let prefetch = |start: usize, len: usize| self.file.prefetch(start..start + len);
        if self.verified.contains(page) {
            prefetch(self.span.start + offset, PREFETCHED_BYTES);
        } else {
            prefetch(self.span.start + page * PAGE_BYTES, PAGE_BYTES);
            prefetch(self.span.end + 8 * page, 8);
        }
    }

    /// Some bytes for a random read, checked: mapped if that is worth it, or else copied to `buffer`.
    #[inline]
    pub fn view<'a>(&'a self, range: Range<usize>, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let place = self.place_of(&range)?;
        self.verify_pages(&range)?;
        Ok(self.file.view(place, buffer)?.bytes)
    }

    /// [`Blob::view`] that fills `out` with the bytes from `start` on.
    #[inline]
    pub fn fill(&self, start: usize, out: &mut [u8]) -> Result<()> {
        let range = start..start.wrapping_add(out.len());
        let place = self.place_of(&range)?;
        self.verify_pages(&range)?;
        self.file.copy(place.start, out)
    }

    /// Where a range lies in the file.
    #[inline]
    fn place_of(&self, range: &Range<usize>) -> Result<Range<usize>> {
        if range.start > range.end || range.end > self.len() {
            return Err(self.file.damaged("an offset is out of range"));
        }
        Ok(self.span.start + range.start..self.span.start + range.end)
    }

    #[inline]
    fn verify_pages(&self, range: &Range<usize>) -> Result<()> {
        for page in range.start / PAGE_BYTES..range.end.div_ceil(PAGE_BYTES) {
            if !self.verified.contains(page) {
                self.verify_page(page)?;
            }
        }
        Ok(())
    }

    #[cold]
    fn verify_page(&self, page: usize) -> Result<()> {
        let start = self.span.start + page * PAGE_BYTES;
        let end = self.span.end.min(start + PAGE_BYTES);
        let found = checksum(
            start as u64,
            self.file.view(start..end, &mut Vec::new())?.bytes,
        );
        let mut stored = [0; 8];
        self.file.copy(self.span.end + 8 * page, &mut stored)?;
        if u64::from_le_bytes(stored) != found {
            return Err(self.damaged_page(start));
        }
        self.verified.insert(page);
        Ok(())
    }

    #[cold]
    fn damaged_page(&self, start: usize) -> Error {
        self.file
            .damaged(format_args!("the page at byte {start} fails its checksum"))
    }

    /// Appends many bytes, checked. They are copied out of the file, so nothing becomes resident.
    pub fn read_range(&self, range: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
        if self.place_of(&range)?.is_empty() {
            return Ok(());
        }
        out.reserve(range.len());
        let mut buffer = Vec::new();
        let mut checksums = Vec::new();
        let pages_end = self.len().min(range.end.next_multiple_of(PAGE_BYTES));
        for start in (range.start / PAGE_BYTES * PAGE_BYTES..pages_end).step_by(READ_BYTES) {
            let end = pages_end.min(start + READ_BYTES);
            buffer.resize(end - start, 0);
            self.file.read_at(self.span.start + start, &mut buffer)?;
            checksums.resize(buffer.len().div_ceil(PAGE_BYTES), 0u64);
            let at = self.span.end + 8 * (start / PAGE_BYTES);
            self.file
                .read_at(at, bytemuck::cast_slice_mut(&mut checksums))?;
            for (i, page) in buffer.chunks(PAGE_BYTES).enumerate() {
                let place = self.span.start + start + i * PAGE_BYTES;
                if checksum(place as u64, page) != checksums[i] {
                    return Err(self.damaged_page(place));
                }
            }
            let wanted = range.start.saturating_sub(start)..range.end.min(end) - start;
            out.extend_from_slice(&buffer[wanted]);
        }
        Ok(())
    }

    /// Checks every checksum.
    pub fn verify(&self) -> Result<()> {
        let mut bytes = Vec::new();
        for start in (0..self.len()).step_by(READ_BYTES) {
            bytes.clear();
            self.read_range(start..self.len().min(start + READ_BYTES), &mut bytes)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::disk::{Disk, OsDisk};
    use crate::file::{BlobWriter, SealedWriter};
    use crate::metadata::{CheckpointFooter, SealedKind};
    use crate::scratch::tiny_scratch;

    #[test]
    fn a_spilled_blob_is_read_by_range_and_its_damage_is_found() {
        let mut bytes = vec![0; READ_BYTES + 3 * PAGE_BYTES + 5];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        let file = OsDisk::VOLATILE.scratch(&std::env::temp_dir()).unwrap();
        let mut file = SealedWriter::scratch(file, "test".into(), SealedKind::Checkpoint);
        let mut writer = BlobWriter::spilling(&mut file, &tiny_scratch(0));
        writer.write(&bytes).unwrap();
        let place = writer.finish().unwrap();
        let columns = Vec::new();
        let file = file.seal(&CheckpointFooter { columns }).unwrap();

        let blob = Blob::open(&file.starved(), place).unwrap();
        let len = bytes.len();
        for range in [0..len, 7..7, 4095..4097, 5000..len - 1] {
            let mut found = Vec::new();
            blob.read_range(range.clone(), &mut found).unwrap();
            assert!(found == bytes[range.clone()]);
            assert!(blob.view(range.clone(), &mut found).unwrap() == &bytes[range]);
        }
        assert!(blob.read_range(0..len + 1, &mut Vec::new()).is_err());

        blob.verify().unwrap();
        file.handle().write_all(&[!bytes[0]], place.start).unwrap();
        assert!(blob.verify().is_err());
        let blob = Blob::open(&file.starved(), place).unwrap();
        assert!(blob.view(0..1, &mut Vec::new()).is_err());
    }
}
