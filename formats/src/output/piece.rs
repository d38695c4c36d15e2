//! Encodes a table in pieces: runs of rows that one thread formats and compresses on its own.

use std::sync::atomic::Ordering::Relaxed;

use spinney_base::error::IoContext;
use spinney_base::{Name, Result};

use super::column::{Cell, ColumnSpec, push_cell};
use super::matrix::{EdgeExtent, MatrixEncoder};
use super::parquet::{EncodedColumn, ParquetEncoder, as_io};
use super::style::{Style, Syntax};
use super::text::{FormulaGuard, push_json_row, push_separated_row};
use crate::values::Column;

/// What a table's pieces have in common. Threads share it.
pub struct TableEncoder {
    columns: Vec<ColumnSpec>,
    style: Style,
    pub(super) parquet: Option<ParquetEncoder>,
    matrix: Option<MatrixEncoder>,
    formulas: FormulaGuard,
}

impl TableEncoder {
    /// A table with these columns. Only a matrix needs the `extent`.
    pub fn new(columns: Vec<ColumnSpec>, style: Style, extent: EdgeExtent) -> Result<TableEncoder> {
        let matrix = || MatrixEncoder::new(style.syntax(), &columns, extent);
        let matrix = style.syntax().is_matrix().then(matrix).transpose()?;
        let parquet = (style.syntax() == Syntax::Parquet).then(|| ParquetEncoder::new(&columns));
        Ok(TableEncoder {
            columns,
            style,
            parquet: (parquet.transpose().map_err(as_io)).io_context("describe", "the table")?,
            matrix,
            formulas: FormulaGuard::new(style.escape_formulas),
        })
    }

    /// Starts a piece.
    pub fn start_piece(&self) -> PieceBuilder<'_> {
        PieceBuilder {
            encoder: self,
            text: Vec::new(),
            columns: self.columns.iter().map(ColumnSpec::empty_column).collect(),
        }
    }

    /// The piece that stands above the rows of a table that is not Parquet. It may be empty.
    pub(super) fn header(&self) -> Result<Piece> {
        let mut header = self.start_piece();
        if let Some(matrix) = &self.matrix {
            header.text = matrix.header();
        } else if let Syntax::Delimited(_) = self.style.syntax() {
            let heading = |column: &ColumnSpec| Cell::Name(Name::Text(column.name));
            header.push(&Vec::from_iter(self.columns.iter().map(heading)));
        }
        header.finish()
    }

    /// Whether each name is written as the next number, since Matrix Market counts from 1.
    pub fn shifts_names(&self) -> bool {
        self.matrix
            .as_ref()
            .is_some_and(MatrixEncoder::shifts_names)
    }

    /// How many names so far would be run by a spreadsheet as formulas.
    pub fn formulas(&self) -> u64 {
        self.formulas.unescaped.load(Relaxed)
    }
}

/// Gathers the rows of one piece, as text or as columns, whichever the syntax needs.
pub struct PieceBuilder<'a> {
    encoder: &'a TableEncoder,
    text: Vec<u8>,
    columns: Vec<Column>,
}

impl PieceBuilder<'_> {
    /// Adds a row. Only a row of words may have fewer cells than there are columns.
    #[inline]
    pub fn push(&mut self, cells: &[Cell<'_>]) {
        let encoder = self.encoder;
        let syntax = encoder.style.syntax();
        debug_assert!(cells.len() == encoder.columns.len() || syntax == Syntax::Words);
        let separator = match syntax {
            Syntax::Parquet | Syntax::Columns => {
                for (column, &cell) in self.columns.iter_mut().zip(cells) {
                    push_cell(column, cell);
                }
                return;
            }
            Syntax::Npy | Syntax::MatrixMarket => {
                if let Some(matrix) = &encoder.matrix {
                    matrix.push(cells, &mut self.text);
                }
                return;
            }
            Syntax::JsonLines => return push_json_row(&encoder.columns, cells, &mut self.text),
            Syntax::Delimited(separator) => separator,
            Syntax::Words => b' ',
        };
        push_separated_row(cells, separator, &encoder.formulas, &mut self.text);
    }

    /// The rows of a table whose syntax is [`Syntax::Columns`].
    pub fn into_columns(self) -> Vec<Column> {
        debug_assert_eq!(self.encoder.style.syntax(), Syntax::Columns);
        self.columns
    }

    /// Encodes and compresses the rows. A compressed piece is a stream of its own.
    pub fn finish(self) -> Result<Piece> {
        let mut piece = Piece::default();
        if let Some(parquet) = &self.encoder.parquet {
            for (index, column) in self.columns.into_iter().enumerate() {
                let encoded = parquet.encode(index, column).map_err(as_io);
                (piece.row_group).push(encoded.io_context("encode", "the table")?);
            }
        } else {
            piece.bytes =
                (self.encoder.style.compress(self.text)).io_context("compress", "the table")?;
        }
        Ok(piece)
    }
}

/// Some rows, ready to be appended: as a row group for Parquet, and else as bytes.
#[derive(Default)]
pub struct Piece {
    pub(super) row_group: Vec<EncodedColumn>,
    pub(super) bytes: Vec<u8>,
}
