//! Reads the one data file of a zip archive. Its directory is at the end, so a pipe is first copied
//! to a scratch file.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use spinney_base::error::IoContext;
use spinney_base::{Error, Result};
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::members::Members;
use crate::compression::Compression;
use crate::context::OpenContext;
use crate::input::decoders::decoder;
use crate::input::file::CancellableReader;
use crate::input::stream::{BoxedReader, Input};
use crate::input::unread::explain_zipped_format;

/// The directory is held in memory, so it is given only so many reads, of 8 KiB each.
const MOST_DIRECTORY_READS: usize = 512;

/// If the stream is a zip archive, replaces it by its data file and returns true. An Excel workbook
/// is left as it is.
pub fn open_member(input: &mut Input, context: OpenContext<'_>) -> Result<bool> {
    let is_zip = input.starts_with(b"PK\x03\x04")? || input.starts_with(b"PK\x05\x06")?;
    if !is_zip || input.extension == "xlsx" {
        return Ok(false);
    }
    let mut file = CancellableReader {
        file: input.seekable_file(context.read.scratch)?,
        check_cancel: context.read.check_cancel.clone(),
    };
    let damaged = |cause| damaged(input, cause);
    let mut members = Members::of(input);
    let too_long = damaged(ZipError::InvalidArchive("its directory is too long".into()));
    let reads = AtomicUsize::new(0);
    let directory = BufReader::new(CancellableReader {
        file: file.file.clone(),
        check_cancel: Arc::new(move || match reads.fetch_add(1, Relaxed) {
            ..MOST_DIRECTORY_READS => Ok(()),
            _ => Err(too_long.clone()),
        }),
    });
    let mut archive = ZipArchive::new(directory).map_err(damaged)?;
    let paths: Vec<String> = (archive.file_names_raw())
        .map(|path| String::from_utf8_lossy(path).into_owned())
        .collect();
    if paths.iter().any(|path| path == "xl/workbook.xml") {
        input.wrap(|_| file.rewind().map(|()| Box::new(file) as BoxedReader))?;
        return Ok(false);
    }
    if let Some(cause) = explain_zipped_format(&paths) {
        return Err(input.refuse(cause));
    }
    if archive.has_duplicate_names() {
        return Err(members.refuse("has two members of one name; unpack the right one"));
    }
    for (index, path) in paths.iter().enumerate() {
        if archive.by_index_data(index).map_err(damaged)?.is_file() {
            members.add(index, path)?;
        }
    }
    let chosen = members.choose()?;
    // The library's reader of a member borrows the archive, and its decompressors know no cap on memory.
    let member = archive.by_index_raw(chosen.index).map_err(damaged)?;
    let (Some(start), false) = (member.data_start(), member.encrypted()) else {
        return Err(members.refuse("is encrypted; unpack it first"));
    };
    (file.seek(SeekFrom::Start(start))).io_context("read", &input.name)?;
    let packed: BoxedReader = Box::new(file.take(member.compressed_size()));
    let reservation = context.memory.reserve(&input.name);
    let data: io::Result<BoxedReader> = match member.compression() {
        CompressionMethod::STORE => Ok(packed),
        CompressionMethod::DEFLATE => Ok(Box::new(DeflateDecoder::new(packed))),
        CompressionMethod::BZIP2 => decoder(Compression::Bzip2, packed, reservation),
        CompressionMethod::ZSTD => decoder(Compression::Zstd, packed, reservation),
        CompressionMethod::XZ => decoder(Compression::Xz, packed, reservation),
        _ => {
            return Err(members.refuse(
                "is packed by a method that is not read, such as Deflate64 or LZMA; unpack it first",
            ));
        }
    };
    let checked = CheckedMember {
        data: CrcReader::new(data.io_context("read", &input.name)?),
        crc: member.crc32(),
    };
    input.layers.push("zip".into());
    input.enter_member(&chosen.path, Box::new(checked));
    Ok(true)
}

fn damaged(input: &Input, cause: ZipError) -> Error {
    match cause {
        ZipError::Io(cause) if cause.kind() == io::ErrorKind::Other => input.explain(cause),
        ZipError::Io(cause) if cause.raw_os_error().is_some() => input.explain(cause),
        cause => input.refuse(format_args!(
            "it is a zip archive or a workbook that is damaged, cut short or has too many members \
             ({cause}); fetch it again, unpack it, or save the sheet as CSV"
        )),
    }
}

/// A member's data, which must have the checksum that the directory gives.
struct CheckedMember {
    data: CrcReader<BoxedReader>,
    crc: u32,
}

impl Read for CheckedMember {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.data.read(buffer)?;
        if count == 0 && !buffer.is_empty() && self.data.crc().sum() != self.crc {
            return Err(io::Error::other("the member fails its checksum"));
        }
        Ok(count)
    }
}
