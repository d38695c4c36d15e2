//! Joins a table's pieces into one stream, under its header.

use std::io::{self, Write};

use spinney_base::Result;
use spinney_base::error::IoContext;

use super::parquet::ParquetWriter;
use super::piece::{Piece, PieceContent, TableEncoder};

/// Writes a table's pieces in the order in which they are given.
pub struct TableWriter<'a> {
    stream: TableStream<'a>,
    /// What messages call the stream.
    name: &'a str,
}

enum TableStream<'a> {
    Text(&'a mut (dyn Write + Send)),
    Parquet(Box<ParquetWriter<'a>>),
}

impl<'a> TableWriter<'a> {
    /// Starts a table. `name` is what messages call the stream.
    pub fn new(
        encoder: &TableEncoder,
        stream: &'a mut (dyn Write + Send),
        name: &'a str,
    ) -> Result<Self> {
        if let Some(parquet) = &encoder.parquet {
            let writer = parquet.writer(stream).io_context("write", name)?;
            let stream = TableStream::Parquet(Box::new(writer));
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
        let written = match (&mut self.stream, piece.content) {
            (TableStream::Text(stream), PieceContent::Bytes(bytes)) => stream.write_all(&bytes),
            (TableStream::Parquet(writer), PieceContent::RowGroup(group)) => writer.append(group),
            _ => Err(io::ErrorKind::InvalidInput.into()),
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
            TableStream::Parquet(writer) => writer.finish(),
        };
        written.io_context("write", self.name)
    }
}
