//! Writes a packed column: its pages, packed in parallel, and then its directory.

use std::ops::Range;

use spinney_base::{Result, parallel};

use super::column_page::{DirectoryEntry, PAGE_VALUES, PackedPages};
use super::packed_column::PackedColumn;
use super::sealed_writer::SealedWriter;
use super::trailer::Trailer;
use crate::encoding::mix;
use crate::metadata::ColumnRef;
use crate::scratch::Scratch;

/// Values that one thread packs at a time.
const JOB_VALUES: u64 = 128 * PAGE_VALUES as u64;

impl PackedColumn {
    /// Appends a column of `value(0)`, `value(1)`, …, packed in parallel. Returns its place.
    pub fn write(
        file: &mut SealedWriter,
        len: usize,
        value: impl Fn(usize) -> u64 + Sync,
    ) -> Result<ColumnRef> {
        let pack = |values: &mut Vec<u64>, range: Range<u64>| {
            let mut packed = PackedPages::default();
            let end = range.end as usize;
            for start in (range.start as usize..end).step_by(PAGE_VALUES) {
                values.clear();
                values.extend((start..end.min(start + PAGE_VALUES)).map(&value));
                packed.push(values);
            }
            Ok(packed)
        };
        let directory = Trailer::InMemory(Vec::with_capacity(len.div_ceil(PAGE_VALUES)));
        write_column(file, directory, len as u64, pack)
    }

    /// [`PackedColumn::write`] in memory that does not follow `len`. `read` appends the values of a
    /// range; it is called from several threads, and may not use rayon.
    pub fn write_from(
        file: &mut SealedWriter,
        scratch: &Scratch,
        len: u64,
        read: impl Fn(Range<u64>, &mut Vec<u64>) -> Result<()> + Sync,
    ) -> Result<ColumnRef> {
        let pack = |values: &mut Vec<u64>, range| pack_read(values, range, &read);
        write_column(file, Trailer::Spooled(scratch.writer()), len, pack)
    }

    /// [`PackedColumn::write_from`] on this thread alone.
    pub fn write_serially(
        file: &mut SealedWriter,
        scratch: &Scratch,
        len: u64,
        read: impl Fn(Range<u64>, &mut Vec<u64>) -> Result<()>,
    ) -> Result<ColumnRef> {
        let mut writer = ColumnWriter::new(file, Trailer::Spooled(scratch.writer()));
        let mut values = Vec::new();
        for job in 0..len.div_ceil(JOB_VALUES) {
            writer.append(pack_read(&mut values, job_range(job, len), &read)?)?;
        }
        writer.finish(len)
    }
}

/// The values of a column of `len` that one job packs.
fn job_range(job: u64, len: u64) -> Range<u64> {
    job * JOB_VALUES..len.min((job + 1) * JOB_VALUES)
}

/// Packs the values of a range, which `read` appends to a buffer.
fn pack_read(
    values: &mut Vec<u64>,
    range: Range<u64>,
    read: impl Fn(Range<u64>, &mut Vec<u64>) -> Result<()>,
) -> Result<PackedPages> {
    values.clear();
    read(range.clone(), values)?;
    assert_eq!(values.len() as u64, range.end - range.start);
    let mut packed = PackedPages::default();
    for page in values.chunks(PAGE_VALUES) {
        packed.push(page);
    }
    Ok(packed)
}

/// Appends the pages that `pack` makes of each job's range, with a buffer of the thread's own.
fn write_column(
    file: &mut SealedWriter,
    directory: Trailer<DirectoryEntry>,
    len: u64,
    pack: impl Fn(&mut Vec<u64>, Range<u64>) -> Result<PackedPages> + Sync,
) -> Result<ColumnRef> {
    let mut writer = ColumnWriter::new(file, directory);
    let pack_job = |values: &mut Vec<u64>, job: usize| pack(values, job_range(job as u64, len));
    let jobs = len.div_ceil(JOB_VALUES) as usize;
    parallel::ordered(jobs, Vec::new, pack_job, |packed| writer.append(packed))?;
    writer.finish(len)
}

/// Appends pages, and at last their directory.
struct ColumnWriter<'a> {
    file: &'a mut SealedWriter,
    directory: Trailer<DirectoryEntry>,
    start: u64,
    pages: usize,
}

impl<'a> ColumnWriter<'a> {
    fn new(file: &'a mut SealedWriter, directory: Trailer<DirectoryEntry>) -> Self {
        ColumnWriter {
            start: file.position(),
            file,
            directory,
            pages: 0,
        }
    }

    fn append(&mut self, packed: PackedPages) -> Result<()> {
        for mut entry in packed.entries {
            entry.place += (self.file.position() - self.start) << 8;
            entry.checksum ^= mix(entry.seed(self.pages));
            self.directory.push(entry)?;
            self.pages += 1;
        }
        self.file.write(&packed.bytes)
    }

    fn finish(self, len: u64) -> Result<ColumnRef> {
        let place = ColumnRef {
            start: self.start,
            directory: self.file.position(),
            len,
        };
        self.directory.write_to(self.file)?;
        Ok(place)
    }
}
