//! Joins a table's pieces into one stream, under its header.

use std::io::Write;

use spinney_base::Result;
use spinney_base::error::IoContext;

use super::parquet::{ParquetFile, append_group, as_io};
use super::piece::{Piece, TableEncoder};

/// Writes a table's pieces in the order in which they are given.
pub struct TableWriter<'a> {
    stream: TableStream<'a>,
    /// What messages call the stream.
    name: &'a str,
}

enum TableStream<'a> {
    Text(&'a mut (dyn Write + Send)),
    Parquet(Box<ParquetFile<'a>>),
}

impl<'a> TableWriter<'a> {
    /// Starts a table. `name` is what messages call the stream.
    pub fn new(
        encoder: &TableEncoder,
        stream: &'a mut (dyn Write + Send),
        name: &'a str,
    ) -> Result<Self> {
        if let Some(parquet) = &encoder.parquet {
            let file = parquet.start_file(stream).map_err(as_io);
            let stream = TableStream::Parquet(Box::new(file.io_context("write", name)?));
            return Ok(TableWriter { stream, name });
        }
        // Even an empty header is appended, so that a compressed table with no rows is a valid stream.
        let stream = TableStream::Text(stream);
        let mut writer = TableWriter { stream, name };
        writer.append(encoder.header()?)?;
        Ok(writer)
    }

    /// Appends a piece from the same encoder.
    pub fn append(&mut self, piece: Piece) -> Result<()> {
        let written = match &mut self.stream {
            TableStream::Text(stream) => stream.write_all(&piece.bytes),
            TableStream::Parquet(file) => append_group(file, piece.row_group).map_err(as_io),
        };
        written.io_context("write", self.name)
    }

    /// Passes the text so far on to the stream's reader. Parquet cannot be read before it ends.
    pub fn flush(&mut self) -> Result<()> {
        match &mut self.stream {
            TableStream::Text(stream) => stream.flush().io_context("write", self.name),
            TableStream::Parquet(_) => Ok(()),
        }
    }

    /// Ends the table.
    pub fn finish(self) -> Result<()> {
        let written = match self.stream {
            TableStream::Text(stream) => stream.flush(),
            TableStream::Parquet(file) => file.into_inner().map_err(as_io).and_then(Write::flush),
        };
        written.io_context("write", self.name)
    }
}
