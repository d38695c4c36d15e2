//! Spills vertices and edges to a scratch file, to be read back once and in order. Each is its length in
//! four bytes, and then its fields as `postcard` writes them.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use spinney_base::error::IoContext;
use spinney_base::{Result, Weight};

use crate::scratch_file;

const BUFFER_BYTES: usize = 1 << 16;

/// A vertex or an edge, by the file's own ids.
#[derive(Serialize, Deserialize)]
pub struct Record<'a> {
    pub source: &'a str,
    /// `None` for a vertex.
    pub target: Option<&'a str>,
    #[serde(with = "SpilledWeight")]
    pub weight: Weight,
    pub line: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Weight")]
enum SpilledWeight {
    Integer(i64),
    Real(f64),
}

pub struct RecordWriter {
    file: BufWriter<File>,
    /// The file's folder, for messages.
    scratch: PathBuf,
    /// The last record.
    bytes: Vec<u8>,
}

impl RecordWriter {
    pub fn new(scratch: &Path) -> Result<RecordWriter> {
        Ok(RecordWriter {
            file: BufWriter::with_capacity(BUFFER_BYTES, scratch_file::create(scratch)?),
            scratch: scratch.into(),
            bytes: Vec::new(),
        })
    }

    pub fn push(&mut self, record: &Record<'_>) -> Result<()> {
        self.bytes.clear();
        let encoded = postcard::to_io(record, &mut self.bytes).map_err(io::Error::other);
        let written = encoded.and_then(|bytes| {
            self.file.write_all(&(bytes.len() as u32).to_le_bytes())?;
            self.file.write_all(bytes)
        });
        scratch_file::written(written, &self.scratch)
    }

    pub fn into_reader(self) -> Result<RecordReader> {
        let flushed = self.file.into_inner().map_err(|cause| cause.into_error());
        let mut file = scratch_file::written(flushed, &self.scratch)?;
        file.rewind().io_context("read in", &self.scratch)?;
        Ok(RecordReader {
            file: BufReader::with_capacity(BUFFER_BYTES, file),
            scratch: self.scratch,
            bytes: self.bytes,
        })
    }
}

pub struct RecordReader {
    file: BufReader<File>,
    scratch: PathBuf,
    /// The last record.
    bytes: Vec<u8>,
}

impl RecordReader {
    pub fn read(&mut self) -> Result<Option<Record<'_>>> {
        next_record(&mut self.file, &mut self.bytes).io_context("read in", &self.scratch)
    }
}

fn next_record<'a>(
    file: &mut BufReader<File>,
    bytes: &'a mut Vec<u8>,
) -> io::Result<Option<Record<'a>>> {
    if file.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut len = [0; 4];
    file.read_exact(&mut len)?;
    bytes.resize(u32::from_le_bytes(len) as usize, 0);
    file.read_exact(bytes)?;
    postcard::from_bytes(bytes)
        .map(Some)
        .map_err(io::Error::other)
}
