//! A table whose rows come one by one, and may be passed on before it ends.

use spinney_base::{Name, Result};
use spinney_formats::Column;
use spinney_formats::output::{Cell, PieceBuilder, Style, TableEncoder, TableWriter};

/// A row counts as one more for each so many bytes of its text, which bounds the memory of a piece.
const TEXT_BYTES_PER_ROW: usize = 32;

/// What takes the pieces.
pub enum Sink<'a> {
    Writer(TableWriter<'a>),
    Columns(&'a mut dyn FnMut(Vec<Column>) -> Result<()>),
}

/// The rows alone decide where pieces end, so a file's bytes do not depend on how the rows were found.
pub struct SerialTable<'a> {
    encoder: &'a TableEncoder,
    sink: Sink<'a>,
    piece: PieceBuilder<'a>,
    /// The rows in that piece, and in one that is full.
    rows: usize,
    piece_rows: usize,
}

impl<'a> SerialTable<'a> {
    /// Lets `fill` push the rows, and ends the table.
    pub(super) fn run(
        encoder: &'a TableEncoder,
        sink: Sink<'a>,
        style: Style,
        fill: impl FnOnce(&mut SerialTable<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut table = SerialTable {
            encoder,
            sink,
            piece: encoder.start_piece(),
            rows: 0,
            piece_rows: style.piece_rows(0),
        };
        fill(&mut table)?;
        table.end_piece()?;
        match table.sink {
            Sink::Writer(writer) => writer.finish(),
            Sink::Columns(_) => Ok(()),
        }
    }

    pub fn push(&mut self, cells: &[Cell<'_>]) -> Result<()> {
        let text_bytes = |cell: &Cell<'_>| match cell {
            Cell::Name(Name::Text(text)) => text.len(),
            _ => 0,
        };
        self.piece.push(cells);
        self.rows += 1 + cells.iter().map(text_bytes).sum::<usize>() / TEXT_BYTES_PER_ROW;
        if self.rows >= self.piece_rows {
            self.end_piece()?;
        }
        Ok(())
    }

    /// Passes the rows so far on to the reader.
    pub fn flush(&mut self) -> Result<()> {
        self.end_piece()?;
        match &mut self.sink {
            Sink::Writer(writer) => writer.flush(),
            Sink::Columns(_) => Ok(()),
        }
    }

    fn end_piece(&mut self) -> Result<()> {
        if std::mem::take(&mut self.rows) == 0 {
            return Ok(());
        }
        let piece = std::mem::replace(&mut self.piece, self.encoder.start_piece());
        match &mut self.sink {
            Sink::Writer(writer) => writer.append(piece.finish()?),
            Sink::Columns(take) => take(piece.into_columns()),
        }
    }
}
