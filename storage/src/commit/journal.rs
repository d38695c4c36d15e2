//! The journal: an append-only file with a record for each version.
//!
//! ```text
//! record = head length: u32 | head checksum: u32 | head | sections
//! head   = version | log positions | each section's length and checksum | the version's facts
//! ```
//!
//! Sections have their own checksums so that a reader pays only for those that it uses. Only the
//! length that the manifest gives is committed; bytes past it are a dead writer's and mean nothing.
//! A later record of the same version amends the facts, and has no sections but perhaps the receipts.

use std::path::PathBuf;

use spinney_base::error::IoContext;
use spinney_base::{Result, error};

use super::catalog::discard_catalog;
use crate::disk::{Access, Mapping};
use crate::encoding::{short_checksum, short_checksum_of_pieces};
use crate::file::{MappedFile, admit_bytes};
use crate::folder::{Folder, NEXT_JOURNAL, OpenFile};
use crate::format::{self, FileKind, HEADER_LEN, StoreFormat};
use crate::metadata::{
    JOURNAL_EXTENSION, LogPosition, Manifest, RecordHead, Section, SectionRef, Sections,
    VersionFacts,
};
use crate::progress::ignore_progress;

/// The offset of the first record.
pub const JOURNAL_START: u64 = HEADER_LEN as u64;
/// Records wait in memory until they are this long, or are synced.
const BUFFER_BYTES: usize = 1 << 20;
/// A longer section is checked in pieces of this length, so that it need not be resident whole.
const PIECE_BYTES: usize = 1 << 20;
/// The bytes before a record's head: its length and its checksum.
const PREFIX_BYTES: usize = 8;

/// Appends records to a journal.
pub struct JournalWriter {
    /// The journal's number.
    id: u64,
    file: OpenFile,
    written: u64,
    buffer: Vec<u8>,
}

impl JournalWriter {
    /// Starts a new journal.
    pub fn create(folder: &Folder) -> Result<JournalWriter> {
        let (id, file) = folder.create_numbered(JOURNAL_EXTENSION)?;
        Ok(JournalWriter {
            id,
            file,
            written: 0,
            buffer: format::header(FileKind::Journal, StoreFormat::BASELINE),
        })
    }

    /// Goes on with the published journal, and cuts off what is not committed.
    pub fn open(folder: &Folder, manifest: &Manifest) -> Result<JournalWriter> {
        let file = open_to_append(folder, manifest)?;
        Ok(JournalWriter {
            id: manifest.journal_id,
            file,
            written: manifest.journal_len,
            buffer: Vec::new(),
        })
    }

    /// Where the next record will start.
    pub fn position(&self) -> u64 {
        self.written + self.buffer.len() as u64
    }

    /// Adds a record.
    pub fn append(
        &mut self,
        version: u64,
        facts: &VersionFacts,
        logs: Vec<LogPosition>,
        sections: Sections<&[u8]>,
    ) -> Result<()> {
        let offset = self.position();
        let facts = format::encode(facts)?;
        let mut head = RecordHead {
            version,
            logs,
            sections: Sections::default(),
            facts: &facts,
        };
        for section in Section::ALL {
            head.sections[section] = SectionRef {
                len: sections[section].len() as u64,
                checksum: short_checksum(offset, sections[section]),
            };
        }
        let head = format::encode(&head)?;

        self.buffer
            .extend_from_slice(&(head.len() as u32).to_le_bytes());
        self.buffer
            .extend_from_slice(&short_checksum(offset, &head));
        self.buffer.extend_from_slice(&head);
        for section in Section::ALL {
            self.buffer.extend_from_slice(sections[section]);
        }
        if self.buffer.len() >= BUFFER_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.file
            .handle
            .write_all(&self.buffer, self.written)
            .io_context("write", &self.file.path)?;
        self.written += self.buffer.len() as u64;
        // A large batch's buffer is not kept.
        self.buffer = Vec::new();
        Ok(())
    }

    /// Makes the records durable, and puts the journal's new length in a manifest yet to be published.
    pub fn sync(&mut self, manifest: &mut Manifest) -> Result<()> {
        if manifest.journal_id == self.id && manifest.journal_len == self.position() {
            return Ok(());
        }
        self.flush()?;
        self.file.sync()?;
        manifest.journal_id = self.id;
        manifest.journal_len = self.written;
        Ok(())
    }
}

/// Opens the published journal for the holder of the store's lock, with its committed bytes alone.
///
/// It is the one file that changes in place. So if another folder has a link to it, as after `cp -al`,
/// a copy takes its place first.
pub(super) fn open_to_append(folder: &Folder, manifest: &Manifest) -> Result<OpenFile> {
    let name = manifest.journal_name();
    let file = folder.open_published(&name, Access::Write)?;
    let len = checked_len(&file, manifest)?;
    let mut header = [0; HEADER_LEN];
    file.handle
        .read_exact(&mut header, 0)
        .io_context("read", &file.path)?;
    format::check_header(&header, FileKind::Journal, &file.path)?;
    if folder.is_shared(&name)? {
        // The catalog changes in place too.
        discard_catalog(folder.path());
        let copy = folder.create(NEXT_JOURNAL)?;
        copy.copy_from(&file, 0..manifest.journal_len, &ignore_progress)?;
        folder.put_in_place(&copy, &name)?;
        return folder.open_published(&name, Access::Write);
    }
    if len > manifest.journal_len {
        file.handle
            .truncate(manifest.journal_len)
            .io_context("cut", &file.path)?;
    }
    Ok(file)
}

/// The length of a journal's file, which must hold all that the manifest has committed.
fn checked_len(file: &OpenFile, manifest: &Manifest) -> Result<u64> {
    let len = file.handle.size().io_context("read", &file.path)?;
    if len < manifest.journal_len {
        let cause = format!("it has {len} of its {} bytes", manifest.journal_len);
        return Err(error::damaged(&file.path, cause));
    }
    Ok(len)
}

/// The committed part of a journal, mapped.
pub struct Journal {
    path: PathBuf,
    bytes: MappedFile,
}

impl Journal {
    /// Opens the published journal.
    pub fn open(folder: &Folder, manifest: &Manifest) -> Result<Journal> {
        let file = folder.open_published(&manifest.journal_name(), Access::Read)?;
        Journal::in_file(file, manifest)
    }

    /// The manifest's journal, whose file is open.
    pub(super) fn in_file(file: OpenFile, manifest: &Manifest) -> Result<Journal> {
        checked_len(&file, manifest)?;
        let bytes =
            MappedFile::open(&*file.handle, manifest.journal_len).io_context("map", &file.path)?;
        Journal::from_mapped(bytes, file.path)
    }

    /// Reads a journal's bytes. `path` is only for messages.
    pub fn from_bytes(bytes: Mapping, path: PathBuf) -> Result<Journal> {
        Journal::from_mapped(MappedFile::untracked(bytes), path)
    }

    fn from_mapped(bytes: MappedFile, path: PathBuf) -> Result<Journal> {
        let header = bytes
            .get(0..bytes.len().min(HEADER_LEN))
            .unwrap_or_default();
        format::check_header(header, FileKind::Journal, &path)?;
        Ok(Journal { path, bytes })
    }

    /// The records from `offset` on, up to and including those of the version `last`. An error is the
    /// last item.
    pub fn records(
        &self,
        offset: u64,
        last: u64,
    ) -> impl Iterator<Item = Result<JournalRecord<'_>>> {
        let mut next = Some(offset);
        let mut previous = offset;
        std::iter::from_fn(move || {
            let offset = next.take()?;
            self.bytes.release(previous as usize..offset as usize);
            previous = offset;
            if offset == self.bytes.len() as u64 {
                return None;
            }
            let Some(record) = self.record_at(offset) else {
                let cause = format!("the record at byte {offset} fails its checksum");
                return Some(Err(error::damaged(&self.path, cause)));
            };
            if record.version() > last {
                return None;
            }
            next = Some(record.end);
            Some(Ok(record))
        })
    }

    /// Whether it starts with the records of another journal. Their heads tell, since those have the
    /// checksums of the sections.
    pub(super) fn starts_with(&self, other: &Journal) -> Result<bool> {
        let mut own = self.records(JOURNAL_START, u64::MAX);
        for record in other.records(JOURNAL_START, u64::MAX) {
            let head = record?.head_bytes;
            if own.next().transpose()?.map(|own| own.head_bytes) != Some(head) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Checks every checksum from the record at `offset` on.
    pub fn verify_from(&self, offset: u64) -> Result<()> {
        for record in self.records(offset, u64::MAX) {
            let record = record?;
            record.facts()?;
            record.sections()?;
        }
        Ok(())
    }

    /// The record that starts at `offset`, or `None` if it is damaged.
    fn record_at(&self, offset: u64) -> Option<JournalRecord<'_>> {
        let head_start = (offset as usize).checked_add(PREFIX_BYTES)?;
        let prefix = self.bytes.get(offset as usize..head_start)?;
        let (head_len, checksum) = prefix.split_first_chunk()?;
        let mut end = head_start + u32::from_le_bytes(*head_len) as usize;
        let head_bytes = self.bytes.get(head_start..end)?;
        if short_checksum(offset, head_bytes) != *checksum {
            return None;
        }
        let head: RecordHead<'_> = format::try_decode(head_bytes).ok()?;
        let mut section_starts = Sections::default();
        for section in Section::ALL {
            let start = end;
            end = start.checked_add(head.sections[section].len as usize)?;
            section_starts[section] = start;
        }
        if end > self.bytes.len() {
            return None;
        }
        Some(JournalRecord {
            journal: self,
            head,
            head_bytes,
            offset,
            end: end as u64,
            section_starts,
        })
    }
}

/// A record whose head has passed its checksum.
pub struct JournalRecord<'a> {
    journal: &'a Journal,
    head: RecordHead<'a>,
    head_bytes: &'a [u8],
    /// Where it starts.
    pub offset: u64,
    /// Where the next record starts.
    end: u64,
    /// Where each section starts.
    section_starts: Sections<usize>,
}

impl<'a> JournalRecord<'a> {
    /// The version that it made.
    pub fn version(&self) -> u64 {
        self.head.version
    }

    /// The logs that it advanced.
    pub fn logs(&self) -> &[LogPosition] {
        &self.head.logs
    }

    /// The version's facts.
    pub fn facts(&self) -> Result<VersionFacts> {
        format::decode(self.head.facts, &self.journal.path)
    }

    /// A section's bytes, once they have passed their checksum.
    ///
    /// Of a section longer than the allowance for mapped files, what the caller reads stays resident
    /// until the scan goes on to the next record. [`apply_patch`](crate::state::apply_patch) keeps to
    /// the allowance as it reads.
    pub fn section(&self, section: Section) -> Result<&'a [u8]> {
        // A record of format 1 has no checksums for the sections of format 2.
        if self.head.sections[section].len == 0 {
            return Ok(&[]);
        }
        let mapped = &self.journal.bytes;
        let start = self.section_starts[section];
        let range = start..start + self.head.sections[section].len as usize;
        let bytes;
        let found;
        if range.len() <= PIECE_BYTES {
            bytes = mapped.get(range).unwrap_or_default();
            found = short_checksum(self.offset, bytes);
        } else {
            bytes = mapped.get_unadmitted(range).unwrap_or_default();
            let pieces = bytes
                .chunks(PIECE_BYTES)
                .inspect(|piece| admit_bytes(piece));
            found = short_checksum_of_pieces(self.offset, pieces);
        }
        if found != self.head.sections[section].checksum {
            let version = self.version();
            let cause = format!("the changes of version {version} fail their checksum");
            return Err(error::damaged(&self.journal.path, cause));
        }
        Ok(bytes)
    }

    /// Every section's bytes, once they have passed their checksums.
    pub fn sections(&self) -> Result<Sections<&'a [u8]>> {
        let mut sections = Sections::default();
        for section in Section::ALL {
            sections[section] = self.section(section)?;
        }
        Ok(sections)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use spinney_base::{BiconnectivityCounts, ComponentCounts, ExactSum, WeightKind, Weighting};

    use super::*;
    use crate::disk::OsDisk;
    use crate::folder::SizeLimits;
    use crate::metadata::{EdgeChanges, StoredBlocks};

    #[test]
    fn a_record_of_format_1_keeps_its_bytes() {
        let facts = VersionFacts {
            vertices: 20,
            edges: 300,
            weighting: Weighting {
                kind: WeightKind::Real,
                maximum: true,
            },
            components: ComponentCounts {
                count: 3,
                largest: 18,
            },
            total: ExactSum::default(),
            blocks: Some(StoredBlocks {
                counts: BiconnectivityCounts {
                    blocks: 6,
                    bridges: 5,
                    cut_vertices: 4,
                },
                doubled_bridges: 0,
                since: 2,
            }),
            changes: EdgeChanges {
                inserted: 9,
                deleted: 8,
                updated: 7,
            },
            removed: 0,
            extra_copies: None,
            clock: None,
            is_timed: false,
            keys: None,
            last_id: None,
        };
        let logs = vec![LogPosition {
            path: b"/l".to_vec(),
            offset: 11,
            hash: 12,
            details: None,
        }];
        let sections = Sections::<&[u8]> {
            names: b"n",
            edges: b"ee",
            forest: b"fff",
            components: b"",
            blocks: b"bbbb",
            ..Sections::default()
        };
        let golden: &[&[u8]] = &[
            b"SPINNEY\0\x01\0\0\0JRNL",
            &[52, 0, 0, 0, 181, 166, 177, 103], // the head's length and checksum
            &[5],                               // version
            &[1, 2, b'/', b'l', 11, 12],        // logs
            &[1, 183, 35, 10, 232],             // names: length and checksum
            &[2, 66, 204, 58, 30],              // edges
            &[3, 202, 125, 25, 194],            // forest
            &[0, 127, 60, 119, 244],            // components
            &[4, 178, 204, 252, 34],            // blocks
            &[19],                              // the facts' length
            &[20, 0xAC, 2, 2, 1, 3, 18],        // vertices to components
            &[0, 0, 0, 0],                      // total
            &[1, 6, 5, 4, 2, 9, 8, 7],          // blocks and changes
            b"neefffbbbb",
        ];
        let golden = golden.concat();

        let place = tempfile::tempdir().unwrap();
        let disk = Arc::new(OsDisk::VOLATILE);
        let folder = Folder::new(disk, place.path(), None, SizeLimits::default());
        let mut writer = JournalWriter::create(&folder).unwrap();
        writer.append(5, &facts, logs.clone(), sections).unwrap();
        assert_eq!(writer.buffer, golden);

        let journal = Journal::from_bytes(Box::new(golden), "journal".into()).unwrap();
        let record = journal.records(JOURNAL_START, 5).next().unwrap().unwrap();
        assert_eq!(record.facts().unwrap(), facts);
        assert_eq!(record.logs(), logs);
        assert_eq!(record.sections().unwrap(), sections);
    }

    #[test]
    fn a_checksum_in_pieces_is_that_of_the_whole() {
        let mut bytes = vec![0; 2 * PIECE_BYTES + 5];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        let in_pieces = short_checksum_of_pieces(7, bytes.chunks(PIECE_BYTES));
        assert_eq!(in_pieces, short_checksum(7, &bytes));
    }
}
