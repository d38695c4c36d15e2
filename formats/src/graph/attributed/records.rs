//! Spills vertices and edges to a scratch file, to be read back once and in order.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use spinney_base::error::IoContext;
use spinney_base::{Result, Weight};

use crate::limits::LONGEST_NAME;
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
    count: u64,
}

impl RecordWriter {
    pub fn new(scratch: &Path) -> Result<RecordWriter> {
        Ok(RecordWriter {
            file: BufWriter::with_capacity(BUFFER_BYTES, scratch_file::create(scratch)?),
            scratch: scratch.into(),
            count: 0,
        })
    }

    pub fn push(&mut self, record: &Record<'_>) -> Result<()> {
        self.count += 1;
        let bytes = postcard::to_extend(record, Vec::with_capacity(64)).map_err(io::Error::other);
        scratch_file::written(bytes.and_then(|it| self.file.write_all(&it)), &self.scratch)
    }

    pub fn into_reader(self) -> Result<RecordReader> {
        let flushed = self.file.into_inner().map_err(|cause| cause.into_error());
        let mut file = scratch_file::written(flushed, &self.scratch)?;
        file.rewind().io_context("read in", &self.scratch)?;
        Ok(RecordReader {
            file: BufReader::with_capacity(BUFFER_BYTES, file),
            scratch: self.scratch,
            left: self.count,
            buffer: vec![0; 2 * LONGEST_NAME + size_of::<f64>()],
        })
    }
}

pub struct RecordReader {
    file: BufReader<File>,
    scratch: PathBuf,
    left: u64,
    /// Room for the ids and the weight of one record.
    buffer: Vec<u8>,
}

impl RecordReader {
    pub fn read(&mut self) -> Result<Option<Record<'_>>> {
        if self.left == 0 {
            return Ok(None);
        }
        self.left -= 1;
        let read = postcard::from_io((&mut self.file, &mut self.buffer)).map_err(io::Error::other);
        Ok(Some(read.io_context("read in", &self.scratch)?.0))
    }
}
