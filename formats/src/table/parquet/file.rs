//! Gives the Parquet library access to a file that threads share.

use std::io::BufReader;
use std::os::unix::fs::FileExt;

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

use crate::table::positioned_file::PositionedFile;

/// The buffer for reading a page's header, which is short.
const HEADER_BUFFER_BYTES: usize = 512;

impl Length for PositionedFile {
    fn len(&self) -> u64 {
        self.file.size.unwrap_or(0)
    }
}

impl ChunkReader for PositionedFile {
    type T = BufReader<PositionedFile>;

    fn get_read(&self, offset: u64) -> Result<Self::T, ParquetError> {
        let file = self.file.clone();
        let reader = PositionedFile { file, offset };
        Ok(BufReader::with_capacity(HEADER_BUFFER_BYTES, reader))
    }

    fn get_bytes(&self, offset: u64, len: usize) -> Result<Bytes, ParquetError> {
        if offset.saturating_add(len as u64) > self.len() {
            return Err(ParquetError::EOF("a part lies past the end".into()));
        }
        let mut bytes = vec![0; len];
        self.file.handle()?.read_exact_at(&mut bytes, offset)?;
        self.file.add_bytes_read(len);
        Ok(bytes.into())
    }
}
