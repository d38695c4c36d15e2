//! Writes edges as numbers alone: a NumPy array with a row for each, or a symmetric Matrix Market matrix.

use spinney_base::{ErrorKind, MAX_VERTICES, Name, Result, Weight, error, weight};

use super::column::{Cell, ColumnSpec, ColumnType};
use super::style::Syntax;

/// A double holds every integer up to this.
const EXACT_IN_DOUBLE: i128 = 1 << f64::MANTISSA_DIGITS;

/// NumPy starts an array's data at a multiple of this.
const NPY_ALIGNMENT: usize = 64;

/// What the header must say of a table of edges before its rows are written.
#[derive(Clone, Copy, Debug, Default)]
pub struct EdgeExtent {
    /// The number of rows.
    pub rows: u64,
    /// The smallest and the largest name; `None` if there is no vertex, or a name is text.
    pub names: Option<[i128; 2]>,
}

/// How the rows of one such table are written.
pub struct MatrixEncoder {
    syntax: Syntax,
    extent: EdgeExtent,
    /// The type of the weights, if there are any.
    weights: Option<ColumnType>,
    /// The one type of a NumPy array's cells.
    element: ColumnType,
}

impl MatrixEncoder {
    /// Fails if the format cannot hold the names. `columns` are two ends, and perhaps a weight.
    pub fn new(syntax: Syntax, columns: &[ColumnSpec], extent: EdgeExtent) -> Result<Self> {
        let names = columns[0].kind;
        let weights = columns.get(2).map(|column| column.kind);
        let [least, most] = extent.names.unwrap_or_default();
        let cause = match (syntax, weights) {
            _ if names == ColumnType::Text => "this format takes only integers as names",
            (Syntax::MatrixMarket, _) if least < 0 || most > MAX_VERTICES.into() => {
                "a matrix has a row for each number up to the largest name, and some names are negative or too large"
            }
            (Syntax::Npy, Some(ColumnType::Real)) if most.max(-least) > EXACT_IN_DOUBLE => {
                "an array with these weights holds doubles, which would round the largest names"
            }
            (Syntax::Npy, Some(ColumnType::Signed)) if names == ColumnType::Unsigned => {
                "an array with these weights holds signed integers, and the largest names do not fit"
            }
            _ => {
                return Ok(MatrixEncoder {
                    syntax,
                    extent,
                    weights,
                    element: weights.unwrap_or(names),
                });
            }
        };
        let message =
            format!("{cause}; number the vertices with <--relabel>, or write .parquet or .csv");
        Err(error::new(ErrorKind::Unsupported, message))
    }

    /// Whether each name is written as the next number, since Matrix Market counts from 1.
    pub fn shifts_names(&self) -> bool {
        self.syntax == Syntax::MatrixMarket
            && self.extent.names.is_some_and(|[least, _]| least == 0)
    }

    pub(super) fn header(&self) -> Vec<u8> {
        if self.syntax == Syntax::Npy {
            return self.npy_header();
        }
        let field = match self.weights {
            None => "pattern",
            Some(ColumnType::Real) => "real",
            Some(_) => "integer",
        };
        let size = self.extent.names.map_or(0, |[_, most]| most) + i128::from(self.shifts_names());
        let rows = self.extent.rows;
        format!("%%MatrixMarket matrix coordinate {field} symmetric\n{size} {size} {rows}\n")
            .into_bytes()
    }

    fn npy_header(&self) -> Vec<u8> {
        const START: &[u8] = b"\x93NUMPY\x01\x00";
        let element = match self.element {
            ColumnType::Real => "<f8",
            ColumnType::Unsigned => "<u8",
            _ => "<i8",
        };
        let (rows, width) = (self.extent.rows, 2 + usize::from(self.weights.is_some()));
        let fields = format!(
            "{{'descr': '{element}', 'fortran_order': False, 'shape': ({rows}, {width}), }}"
        );
        let before = START.len() + size_of::<u16>();
        let length = (before + fields.len() + 1).next_multiple_of(NPY_ALIGNMENT) - before;
        let padded = format!("{fields:<0$}\n", length - 1);
        [START, &(length as u16).to_le_bytes(), padded.as_bytes()].concat()
    }

    /// Appends an edge, whose smaller name comes first.
    #[inline]
    pub(super) fn push(&self, cells: &[Cell<'_>], out: &mut Vec<u8>) {
        if self.syntax == Syntax::Npy {
            for &cell in cells {
                out.extend_from_slice(&match (cell, self.element) {
                    (Cell::Weight(Weight::Real(weight)), _) => weight.to_le_bytes(),
                    (_, ColumnType::Real) => (integer(cell) as f64).to_le_bytes(),
                    _ => integer(cell).to_le_bytes(),
                });
            }
            return;
        }
        // A symmetric matrix lists its lower triangle.
        let mut digits = itoa::Buffer::new();
        let mut append = |text: &str| out.extend_from_slice(text.as_bytes());
        for (end, before) in [(cells[1], ""), (cells[0], " ")] {
            append(before);
            append(digits.format(integer(end) + i64::from(self.shifts_names())));
        }
        if let Some(&Cell::Weight(value)) = cells.get(2) {
            append(" ");
            weight::with_text(value, &mut append);
        }
        append("\n");
    }
}

/// An integer cell's 64 bits.
#[inline]
fn integer(cell: Cell<'_>) -> i64 {
    match cell {
        Cell::Name(Name::Natural(value)) => value as i64,
        Cell::Name(Name::Negative(value)) | Cell::Weight(Weight::Integer(value)) => value,
        _ => unreachable!("`MatrixEncoder::new` admits only integers"),
    }
}
