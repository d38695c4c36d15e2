//! Reads a sealed file: a header, a body, a footer that describes the body, and the footer's length.
//!
//! The file never changes. The manifest holds the footer's checksum, and each part of the body has
//! checksums of its own, so a reader checks only what it touches.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use spinney_base::array::prefetch_range;
use spinney_base::error::IoContext;
use spinney_base::{Error, Result, error};

use super::mapped_file::MappedFile;
use crate::disk::File;
use crate::encoding::{checksum, u64_at};
use crate::format::{self, FileKind, HEADER_LEN, Stored};
use crate::metadata::FileRef;

/// A sealed file, mapped.
pub struct SealedFile {
    handle: Arc<dyn File>,
    path: PathBuf,
    identity: FileRef,
    mapping: MappedFile,
    footer: Range<usize>,
}

/// Some bytes of a file.
#[derive(Default)]
pub struct View<'a> {
    pub bytes: &'a [u8],
    /// Whether they lie in the caller's buffer, and not in the mapping.
    pub is_copied: bool,
}

impl SealedFile {
    /// Maps a file, and checks its length, header and footer against `identity`.
    pub fn open(
        handle: Arc<dyn File>,
        path: PathBuf,
        identity: FileRef,
    ) -> Result<Arc<SealedFile>> {
        let len = handle.size().io_context("read", &path)?;
        if len != identity.len {
            let cause = format!("it has {len} bytes, not {}", identity.len);
            return Err(error::damaged(&path, cause));
        }
        let mapping = MappedFile::open(&*handle, len).io_context("map", &path)?;
        let header = mapping
            .get(0..mapping.len().min(HEADER_LEN))
            .unwrap_or_default();
        format::check_header(header, FileKind::Sealed(identity.kind), &path)?;
        let footer = find_footer(&mapping, identity)
            .ok_or_else(|| error::damaged(&path, "its footer fails its checksum"))?;
        Ok(Arc::new(SealedFile {
            handle,
            path,
            identity,
            mapping,
            footer,
        }))
    }

    /// The whole file, unchecked, if it all counts as resident.
    #[inline]
    pub fn whole(&self) -> Option<&[u8]> {
        self.mapping.whole()
    }

    /// The whole file, unchecked, of which only a range may be read, if that counts as resident.
    #[inline]
    pub fn with_resident(&self, range: Range<usize>) -> Option<&[u8]> {
        self.mapping.with_resident(range)
    }

    /// Starts loading some bytes, if they count as resident.
    #[inline]
    pub fn prefetch(&self, range: Range<usize>) {
        if let Some(bytes) = self.with_resident(range.clone()) {
            prefetch_range(bytes, range);
        }
    }

    /// Some bytes of the mapping, unchecked. They become resident.
    #[inline]
    pub fn get(&self, range: Range<usize>) -> Result<&[u8]> {
        self.mapping
            .get(range)
            .ok_or_else(|| self.damaged("an offset is out of range"))
    }

    /// Some bytes for a random read, unchecked: mapped if that is worth it, or else copied to `buffer`.
    #[inline]
    pub fn view<'a>(&'a self, range: Range<usize>, buffer: &'a mut Vec<u8>) -> Result<View<'a>> {
        if let Some(bytes) = self.mapping.try_get(range.clone()) {
            return Ok(View {
                bytes,
                is_copied: false,
            });
        }
        buffer.resize(range.len(), 0);
        self.read_at(range.start, buffer)?;
        Ok(View {
            bytes: buffer,
            is_copied: true,
        })
    }

    /// [`SealedFile::view`] that fills `out` from `offset` on.
    #[inline]
    pub fn copy(&self, offset: usize, out: &mut [u8]) -> Result<()> {
        match self.mapping.try_get(offset..offset + out.len()) {
            Some(bytes) => out.copy_from_slice(bytes),
            None => self.read_at(offset, out)?,
        }
        Ok(())
    }

    /// The same file with no allowance to speak of, so that most reads are copied.
    #[cfg(test)]
    pub fn starved(&self) -> Arc<SealedFile> {
        Arc::new(SealedFile {
            handle: self.handle.clone(),
            path: self.path.clone(),
            identity: self.identity,
            mapping: super::mapped_file::tests::starved(&*self.handle),
            footer: self.footer.clone(),
        })
    }

    /// Fills `buffer` from `offset` on, unchecked, without touching the mapping.
    pub fn read_at(&self, offset: usize, buffer: &mut [u8]) -> Result<()> {
        self.handle
            .read_exact(buffer, offset as u64)
            .io_context("read", &self.path)
    }

    /// The open file, for reads that bypass the mapping.
    pub fn handle(&self) -> &Arc<dyn File> {
        &self.handle
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn identity(&self) -> FileRef {
        self.identity
    }

    /// The footer, decoded by the format in the file's own header.
    pub fn footer<'a, T: Stored<'a>>(&'a self) -> Result<T> {
        format::decode(self.get(self.footer.clone())?, &self.path)
    }

    /// Checks that a part described by the footer lies inside the body.
    pub fn span(&self, start: u64, len: u64) -> Result<Range<usize>> {
        match start.checked_add(len) {
            Some(end) if end <= self.footer.start as u64 => Ok(start as usize..end as usize),
            _ => Err(self.damaged("a part lies outside it")),
        }
    }

    /// The error for damage to this file.
    #[cold]
    pub fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        error::damaged(&self.path, cause)
    }
}

/// Where the footer lies, if it has the checksum that `identity` gives.
fn find_footer(mapping: &MappedFile, identity: FileRef) -> Option<Range<usize>> {
    let end = mapping.len().checked_sub(8)?;
    let start = end.checked_sub(u64_at(mapping.get(end..end + 8)?, 0)? as usize)?;
    if checksum(identity.id, mapping.get(start..end)?) != identity.footer_checksum {
        return None;
    }
    Some(start..end)
}
