//! The names of one version's vertices.
//!
//! A name's *entry* is its place among the stored names. Those that the generation began with are in
//! name order. Later ones follow in the order in which they came, in a file of their own up to the last
//! checkpoint and in memory since. A vertex's index is its entry, unless a [`Placement`] permutes the
//! first kind.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use spinney_base::records::{KEY_MARK, is_key};
use spinney_base::{Name, Result, StateColumn, error};

use super::bundle::{self, BundleSize, NameBundle};
use super::name_file::{NameFile, overlap};
use super::placement::Placement;
use super::recent::RecentNames;
use crate::encoding::{hash_text, put_varint, take_varint};
use crate::file::SealedWriter;
use crate::folder::Folder;
use crate::metadata::{FileRef, SealedKind};
use crate::name_sort::{NameClass, NameSpoolWriter};
use crate::scratch::Scratch;

/// A file of names that were added in the generation, all as text. It may hold names of later versions too.
pub(super) struct AddedFile {
    pub file: Arc<NameFile>,
    /// The vertices of this version that it names.
    pub vertices: Range<u32>,
    /// Whether it is a scratch file, and not the store's.
    is_scratch: bool,
}

/// The names of one version.
pub struct VertexNames {
    /// The names that the generation began with.
    pub(super) base: Arc<NameFile>,
    pub(super) placement: Option<Placement>,
    /// Where the keys start in `base`, once that has been asked.
    first_key: OnceLock<u32>,
    /// The names added up to a checkpoint, then any later ones that did not fit in memory.
    pub(super) added: Vec<AddedFile>,
    /// The number of vertices named by the files.
    pub(super) in_files: u32,
    /// The names after those.
    pub(super) recent: RecentNames,
}

impl VertexNames {
    /// The first `count` names of the files, or all if they have fewer.
    pub fn new(base: Arc<NameFile>, added: Option<Arc<NameFile>>, count: u32) -> VertexNames {
        let available = base.count() + added.as_ref().map_or(0, |added| added.count());
        let in_files = count.min(available);
        let added = added.map(|file| AddedFile {
            file,
            vertices: base.count()..in_files.max(base.count()),
            is_scratch: false,
        });
        VertexNames {
            base,
            placement: None,
            first_key: OnceLock::new(),
            added: added.into_iter().collect(),
            in_files,
            recent: RecentNames::default(),
        }
    }

    /// Numbers the vertices by a placement from now on.
    pub fn place(&mut self, placement: Placement) {
        self.placement = Some(placement);
    }

    /// Whether the vertices are numbered by a placement.
    pub fn is_placed(&self) -> bool {
        self.placement.is_some()
    }

    /// Goes on from new files of the same names.
    pub(super) fn reopen(&mut self, base: Arc<NameFile>, added: Option<Arc<NameFile>>) {
        *self = VertexNames {
            placement: self.placement.take(),
            ..VertexNames::new(base, added, self.count())
        };
    }

    /// The number of vertices.
    pub fn count(&self) -> u32 {
        self.in_files + self.recent.count()
    }

    /// The number of names that the generation began with. The vertices below it have the entries
    /// below it, and those are in name order.
    pub fn sorted(&self) -> u32 {
        self.base.count()
    }

    /// A vertex's entry.
    #[inline]
    pub fn entry(&self, v: u32) -> Result<u32> {
        match &self.placement {
            Some(placement) if v < self.sorted() => placement.entries.get(v),
            _ => Ok(v),
        }
    }

    /// An entry's vertex.
    #[inline]
    pub fn vertex(&self, entry: u32) -> Result<u32> {
        match &self.placement {
            Some(placement) if entry < self.sorted() => placement.vertices.get(entry),
            _ => Ok(entry),
        }
    }

    /// In a graph of records, the first entry of a key among those that are in name order.
    #[inline]
    pub fn first_key(&self) -> Result<u32> {
        if let Some(&first) = self.first_key.get() {
            return Ok(first);
        }
        let first = self.base.rank(Name::Text(KEY_MARK))?;
        Ok(*self.first_key.get_or_init(|| first))
    }

    /// In a graph of records, whether a vertex is a key.
    #[inline]
    pub fn is_key(&self, v: u32) -> Result<bool> {
        if v < self.sorted() {
            return Ok(self.entry(v)? >= self.first_key()?);
        }
        self.entry_name(v).map(is_key)
    }

    /// The file of the names that the generation began with.
    pub fn base_file(&self) -> FileRef {
        self.base.identity()
    }

    /// Its name files.
    pub(super) fn files(&self) -> impl Iterator<Item = &Arc<NameFile>> {
        std::iter::once(&self.base).chain(self.added.iter().map(|added| &added.file))
    }

    /// The size of its files.
    pub fn file_bytes(&self) -> u64 {
        let placement = self.placement.as_ref().map_or(0, Placement::file_bytes);
        placement + self.files().map(|file| file.identity().len).sum::<u64>()
    }

    /// The names of a range of entries, by large reads that leave nothing resident.
    pub(super) fn bundles(
        &self,
        range: Range<u64>,
        size: BundleSize,
    ) -> impl Iterator<Item = Result<NameBundle>> {
        bundle::bundles(range, move |range| self.bundle(range, size))
    }

    /// The front of a range of names, which must not be empty.
    fn bundle(&self, range: Range<u64>, size: BundleSize) -> Result<NameBundle> {
        if range.start < self.sorted().into() {
            return self.base.bundle(range, size);
        }
        for added in &self.added {
            let part = overlap(&range, added.vertices.clone());
            if !part.is_empty() {
                return added.file.text.bundle(part, size).map(NameBundle::Added);
            }
        }
        let part = overlap(&range, self.in_files..self.count());
        if part.is_empty() {
            return Err(no_name(range.start));
        }
        Ok(NameBundle::Added(self.recent.list.bundle(part, size)))
    }

    /// At least the bytes of the payloads of a range of entries, once they are packed.
    pub(super) fn payload_bytes(&self, range: Range<u64>) -> Result<u64> {
        let mut bytes = self.base.payload_bytes(&range)?;
        for added in &self.added {
            let part = overlap(&range, added.vertices.clone());
            bytes += added.file.text.text_bytes(part)?;
        }
        let recent = overlap(&range, self.in_files..self.count());
        bytes += (self.recent.list.start(recent.end as u32)
            - self.recent.list.start(recent.start as u32)) as u64;
        // An added name as short as `-1` has eight bytes of payload.
        let added = overlap(&range, self.sorted()..self.count());
        Ok(bytes + 6 * (added.end - added.start))
    }

    /// A vertex's name.
    #[inline]
    pub fn name(&self, v: u32) -> Result<Name<'_>> {
        self.entry_name(self.entry(v)?)
    }

    /// An entry's name.
    #[inline]
    pub fn entry_name(&self, entry: u32) -> Result<Name<'_>> {
        if entry < self.sorted() {
            return self.base.name(entry);
        }
        self.added_text(entry).map(Name::new)
    }

    /// The name of a vertex that was added in the generation.
    #[inline]
    fn added_text(&self, v: u32) -> Result<&str> {
        debug_assert!(v >= self.sorted());
        if let Some(added) = self.added.iter().find(|added| v < added.vertices.end) {
            return added.file.text.get(v - added.vertices.start);
        }
        if v >= self.count() {
            return Err(no_name(v.into()));
        }
        Ok(self.recent.list.get(v - self.in_files))
    }

    /// The vertex with this name.
    #[inline]
    pub fn find(&self, name: Name<'_>) -> Result<Option<u32>> {
        if let Some(entry) = self.base.find(name)? {
            return self.vertex(entry).map(Some);
        }
        if self.count() <= self.sorted() {
            return Ok(None);
        }
        name.with_text(|text| self.find_added(text, hash_text(text)))
    }

    /// The added vertex with a name, which has this [`hash_text`].
    pub(super) fn find_added(&self, text: &str, hash: u64) -> Result<Option<u32>> {
        if let Some(i) = self.recent.find(text, hash) {
            return Ok(Some(self.in_files + i));
        }
        for added in &self.added {
            if let Some(i) = added.file.text.find(text, hash)?
                && (i as usize) < added.vertices.len()
            {
                return Ok(Some(added.vertices.start + i));
            }
        }
        Ok(None)
    }

    /// The memory held by the names since the last checkpoint.
    pub fn recent_bytes(&self) -> usize {
        self.recent.bytes()
    }

    /// Names some new vertices.
    pub fn extend(&mut self, names: &[impl AsRef<str>]) {
        self.recent.extend(names);
    }

    /// The journal's section for the names from vertex `first` on: that index, then each name after
    /// its length. It is empty if there are none.
    pub fn encode_section(&self, first: u32) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        if first < self.count() {
            put_varint(&mut out, first.into());
        }
        for v in first..self.count() {
            let text = self.added_text(v)?;
            put_varint(&mut out, text.len() as u64);
            out.extend_from_slice(text.as_bytes());
        }
        Ok(out)
    }

    /// Adds those names of a journal's section that it lacks.
    /// A reader may have less memory than the writer had.
    /// Whenever the names in memory pass `most_recent_bytes`, they move to a scratch file.
    pub fn apply_section(
        &mut self,
        mut section: &[u8],
        folder: &Folder,
        scratch: &Scratch,
        most_recent_bytes: usize,
    ) -> Result<()> {
        if section.is_empty() {
            return Ok(());
        }
        let malformed = || error::inconsistent("a list of names in the journal is malformed");
        let mut v = take_varint(&mut section).ok_or_else(malformed)?;
        if v > self.count().into() {
            return Err(malformed());
        }
        while !section.is_empty() {
            // A short name takes many times its length in memory, so the pieces are small.
            let rest_bytes = section.len().saturating_sub(1 + most_recent_bytes / 256);
            let mut lacking = Vec::new();
            while section.len() > rest_bytes {
                let name = take_name(&mut section).ok_or_else(malformed)?;
                lacking.extend((v >= self.count().into()).then_some(name));
                v += 1;
            }
            self.extend(&lacking);
            if self.recent_bytes() > most_recent_bytes {
                self.spill(folder, scratch)?;
            }
        }
        Ok(())
    }

    /// Moves the names in memory to a scratch file. It takes in the earlier ones that are not much
    /// larger, so that the files stay few and no name is copied often.
    fn spill(&mut self, folder: &Folder, scratch: &Scratch) -> Result<()> {
        let mut first = self.in_files;
        let mut kept = self.added.len();
        for added in self.added.iter().rev() {
            if !added.is_scratch || added.vertices.len() / 2 > (self.count() - first) as usize {
                break;
            }
            first = added.vertices.start;
            kept -= 1;
        }
        let file = folder.scratch_sealed(SealedKind::Names)?;
        let file = self.write_added(file, scratch, first, |_| None)?;
        let vertices = first..self.count();
        self.in_files = vertices.end;
        self.added.truncate(kept);
        self.added.push(AddedFile {
            file,
            vertices,
            is_scratch: true,
        });
        self.recent = RecentNames::default();
        Ok(())
    }

    /// Writes the added names from vertex `first` on, all as text, but for those that `replacement` gives
    /// another.
    pub(super) fn write_added(
        &self,
        file: SealedWriter,
        scratch: &Scratch,
        first: u32,
        replacement: impl Fn(u32) -> Option<String>,
    ) -> Result<Arc<NameFile>> {
        let mut vertices = first..;
        let mut strings = NameSpoolWriter::new(scratch, NameClass::Text);
        for bundle in self.bundles(
            first.into()..self.count().into(),
            BundleSize::within(scratch),
        ) {
            let NameBundle::Added(added) = bundle? else {
                return Err(no_name(first.into()));
            };
            for (text, v) in added.iter().zip(&mut vertices) {
                strings.push(Name::Text(replacement(v).as_deref().unwrap_or(text)))?;
            }
        }
        let no_integers = scratch.spool(&[])?;
        NameFile::write(
            file,
            scratch,
            &no_integers,
            &no_integers,
            &strings.finish()?,
        )
    }

    /// Moves the names since the last checkpoint to a new file of added names. Returns that file, if
    /// there is one.
    pub fn checkpoint(
        &mut self,
        folder: &Folder,
        scratch: &Scratch,
    ) -> Result<Option<Arc<NameFile>>> {
        if self.recent.count() > 0 || self.added.iter().any(|added| added.is_scratch) {
            let file = folder.create_sealed(SealedKind::Names)?;
            let added = self.write_added(file, scratch, self.sorted(), |_| None)?;
            self.reopen(self.base.clone(), Some(added));
        }
        Ok(self.added.first().map(|added| added.file.clone()))
    }
}

fn no_name(v: u64) -> spinney_base::Error {
    error::inconsistent(format_args!("vertex {v} has no name"))
}

/// Reads a name after its length, or returns `None` if it is malformed.
fn take_name<'a>(bytes: &mut &'a [u8]) -> Option<&'a str> {
    let len = take_varint(bytes)?;
    str::from_utf8(bytes.split_off(..len as usize)?).ok()
}
