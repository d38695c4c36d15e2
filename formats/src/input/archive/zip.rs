//! Reads the one data file of a zip archive. Its directory is at the end, so a pipe is first copied
//! to a scratch file.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use spinney_base::error::IoContext;
use spinney_base::{Error, Result};
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::members::Members;
use crate::compression::Compression;
use crate::context::{CancelCheck, OpenContext};
use crate::input::decoders::decoder;
use crate::input::file::InputFile;
use crate::input::stream::{BoxedReader, Input};
use crate::input::unread::explain_zipped_format;

/// The most bytes that are read to find and list the members.
const MOST_DIRECTORY_BYTES: u64 = 4 << 20;

/// If the stream is a zip archive, replaces it by its data file and returns true. An Excel workbook
/// is left as it is.
pub fn open_member(input: &mut Input, context: OpenContext<'_>) -> Result<bool> {
    let is_zip = input.starts_with(b"PK\x03\x04")? || input.starts_with(b"PK\x05\x06")?;
    if !is_zip || input.extension == "xlsx" {
        return Ok(false);
    }
    let is_copied = input.plain_size().is_none();
    let file = input.seekable_file(context.read.scratch)?;
    let reader = |position: u64, bytes_left: u64| FileCursor {
        file: file.clone(),
        position,
        bytes_left,
        is_progress: true,
        check_cancel: context.read.check_cancel.clone(),
    };
    let directory = BufReader::new(FileCursor {
        is_progress: false,
        ..reader(0, MOST_DIRECTORY_BYTES)
    });
    let mut archive = ZipArchive::new(directory).map_err(|cause| damaged(input, cause))?;
    let paths: Vec<String> = (archive.file_names_raw())
        .map(|path| String::from_utf8_lossy(path).into_owned())
        .collect();
    if paths.iter().any(|path| path == "xl/workbook.xml") {
        if is_copied {
            input.wrap(|_| Ok(Box::new(reader(0, u64::MAX))))?;
        }
        return Ok(false);
    }
    if let Some(cause) = explain_zipped_format(&paths) {
        return Err(input.refuse(cause));
    }
    if archive.has_duplicate_names() {
        return Err(input.refuse("the archive has two members of one name; unpack the right one"));
    }

    let mut members = Members::default();
    for (index, path) in paths.iter().enumerate() {
        let entry = archive.by_index_data(index);
        if entry.map_err(|cause| damaged(input, cause))?.is_file() {
            let added = members.add(index, path);
            added.map_err(|cause| input.refuse(cause))?;
        }
    }
    let (index, path) = members.choose().map_err(|cause| input.refuse(cause))?;
    members.leave_out_others(index, &input.left_out_members);

    let member = archive.by_index_raw(index);
    let member = member.map_err(|cause| damaged(input, cause))?;
    let (Some(start), false) = (member.data_start(), member.encrypted()) else {
        return Err(input.refuse("the archive is encrypted; unpack it first"));
    };
    let packed = Box::new(reader(start, member.compressed_size()));
    let data = decompress(input, member.compression(), packed, context)?;
    let checked = CheckedMember {
        data: CrcReader::new(data),
        crc: member.crc32(),
        bytes_left: member.size(),
    };
    input.layers.push("zip".into());
    input.enter_member(path, Box::new(checked));
    Ok(true)
}

fn decompress(
    input: &Input,
    method: CompressionMethod,
    packed: BoxedReader,
    context: OpenContext<'_>,
) -> Result<BoxedReader> {
    let compression = match method {
        CompressionMethod::STORE => return Ok(packed),
        CompressionMethod::DEFLATE => return Ok(Box::new(DeflateDecoder::new(packed))),
        CompressionMethod::BZIP2 => Compression::Bzip2,
        CompressionMethod::ZSTD => Compression::Zstd,
        CompressionMethod::XZ => Compression::Xz,
        _ => {
            return Err(input.refuse(
                "the archive is packed by a method that is not read, such as Deflate64 or LZMA; \
                 unpack it first",
            ));
        }
    };
    decoder(compression, packed, context.memory.reserve(&input.name))
        .io_context("read", &input.name)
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

/// Reads a file at a position of its own, up to some number of bytes in all.
struct FileCursor {
    file: Arc<InputFile>,
    position: u64,
    bytes_left: u64,
    /// Whether its bytes count as progress through the file.
    is_progress: bool,
    check_cancel: CancelCheck,
}

impl Read for FileCursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.check_cancel)().map_err(io::Error::other)?;
        let in_file = self.file.size.unwrap_or(0).saturating_sub(self.position);
        let len = self.bytes_left.min(in_file).min(buffer.len() as u64) as usize;
        if len == 0 {
            return Ok(0);
        }
        let count = self
            .file
            .handle()?
            .read_at(&mut buffer[..len], self.position)?;
        self.position += count as u64;
        self.bytes_left -= count as u64;
        if self.is_progress {
            // The start of the file was counted when its format was told.
            let uncounted = self.position.saturating_sub(self.file.bytes_read());
            self.file.add_bytes_read(uncounted as usize);
        }
        Ok(count)
    }
}

impl Seek for FileCursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.file.size.unwrap_or(0).checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// A member's data, which must have the size and the checksum that the directory gives.
struct CheckedMember {
    data: CrcReader<BoxedReader>,
    crc: u32,
    bytes_left: u64,
}

impl Read for CheckedMember {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.data.read(buffer)?;
        let has_ended = count == 0 && !buffer.is_empty();
        let is_whole = self.bytes_left == 0 && self.data.crc().sum() == self.crc;
        if count as u64 > self.bytes_left || has_ended && !is_whole {
            let cause = "the member fails its checksum";
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        self.bytes_left -= count as u64;
        Ok(count)
    }
}
