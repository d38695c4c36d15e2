//! Dense adjacency matrices in text: a row and a column for each vertex, perhaps with their names.

use std::ops::Range;

use spinney_base::{Name, Result, Weight};

use super::reader::AdjacencyReader;
use super::text_rows::TextRows;
use crate::context::ReadContext;
use crate::edges::ParsedEdges;
use crate::input::Input;
use crate::limits::{CHUNK_ROWS, LONGEST_NAME, check_name};
use crate::number::is_number;
use crate::options::{Format, ReadOptions};
use crate::summary::ReadSummary;
use crate::text::sample::{SampleRow, sample_rows};

/// An open matrix. An entry that is empty, infinite or a null marker is no edge, nor is 0 unless it is a distance.
pub struct MatrixReader {
    rows: TextRows,
    is_weighted: bool,
    nulls: Vec<String>,
    has_distances: bool,
    tally: Tally,
    /// Whether each row starts with its vertex's name.
    has_row_names: bool,
    has_header: bool,
    /// The columns' vertices: named by the header, or else numbered from 0.
    columns: Vec<String>,
    /// The number of columns whose vertices have been given.
    columns_named: usize,
    rows_read: usize,
    vertex: String,
    /// Its entries that are still to be given, with their columns.
    entries: std::iter::Enumerate<std::vec::IntoIter<String>>,
}

/// The entries off the diagonal so far.
#[derive(Default)]
struct Tally {
    zeros: u64,
    /// Those that are neither 0 nor 1.
    measures: u64,
}

impl MatrixReader {
    pub fn open(input: Input, options: &ReadOptions, context: ReadContext<'_>) -> Result<Self> {
        let sample = input.sample().to_vec();
        let mut rows = TextRows::new(input, options, context);
        rows.dialect.weights.decimal_comma =
            options.decimal_comma || rows.dialect.separator == b';';
        let sampled = sample_rows(&sample, rows.dialect.separator);
        let has_header = options.header.unwrap_or_else(|| has_header(&sampled));
        let mut columns = if has_header {
            rows.next()?.unwrap_or_default()
        } else {
            Vec::new()
        };
        let first_row = sampled.get(usize::from(has_header));
        let width = first_row.map_or(columns.len(), |row| row.width);
        let first_cell = first_row
            .and_then(SampleRow::first_cell)
            .unwrap_or_default();
        let has_corner = columns.first().is_some_and(String::is_empty)
            || columns.get(1).is_some_and(|name| name == first_cell) && columns.len() == width;
        let has_row_names =
            has_corner || has_header && width > columns.len() || !is_entry(first_cell);
        if has_row_names && !has_header {
            return Err(
                rows.refuse("its rows have names and its columns none; add a header of names")
            );
        }
        if has_row_names && columns.len() == width {
            columns.remove(0);
        }
        if !has_header {
            columns = (0..width).map(|number| number.to_string()).collect();
        }
        for name in &columns {
            check_name(name).map_err(|cause| rows.refuse(cause))?;
        }
        Ok(MatrixReader {
            rows,
            is_weighted: !options.unweighted,
            nulls: options.null.clone(),
            has_distances: options.format == Some(Format::Distances),
            tally: Tally::default(),
            has_row_names,
            has_header,
            columns,
            columns_named: 0,
            rows_read: 0,
            vertex: String::new(),
            entries: Vec::new().into_iter().enumerate(),
        })
    }

    /// Moves to the next row. Returns false if there is none.
    fn advance(&mut self) -> Result<bool> {
        let size = self.columns.len();
        let row = self.rows.next()?;
        // Rows with names may be other vertices than the columns. Rows without must be the same.
        if !self.has_row_names && row.is_some() != (self.rows_read < size) {
            return Err(self.rows.refuse(format_args!(
                "the matrix has {size} columns and not as many rows; \
                 name its rows and columns if they are different vertices"
            )));
        }
        let Some(mut cells) = row else {
            return Ok(false);
        };
        self.vertex = if self.has_row_names {
            cells.remove(0)
        } else {
            self.columns[self.rows_read].clone()
        };
        check_name(&self.vertex).map_err(|cause| self.rows.refuse(cause))?;
        if cells.len() != size {
            let cause = format!("the row has {} entries, and needs {size}", cells.len());
            return Err(self.rows.refuse(cause));
        }
        self.rows_read += 1;
        self.entries = cells.into_iter().enumerate();
        Ok(true)
    }

    /// An entry's weight, or `None` if it is no edge.
    fn weight(&self, entry: &str) -> Result<Option<Weight>> {
        let weight = match entry.to_ascii_lowercase().as_str() {
            "" | "-" | "false" | "inf" | "infinity" => None,
            "true" => Some(Weight::Integer(1)),
            _ if self.nulls.iter().any(|marker| marker == entry) => None,
            _ => self.rows.dialect.weights.read(entry).map_err(|_| {
                self.rows.refuse(format_args!(
                    "the entry `{entry}` is not a finite number; \
                     mend it, or pass <--null {entry}> if it stands for no edge"
                ))
            })?,
        };
        Ok(weight)
    }

    fn push_vertex(&self, name: &str, edges: &mut ParsedEdges) {
        edges.push_lone_vertex(Name::new(name));
        if self.is_weighted {
            edges.push_weight(Weight::Integer(0), || 0);
        }
    }
}

fn is_entry(cell: &str) -> bool {
    is_number(cell)
        || matches!(
            cell.to_ascii_lowercase().as_str(),
            "" | "-" | "true" | "false"
        )
}

/// Whether the first row has names. Numbers are names if they count up, or stand beside an empty corner.
fn has_header(rows: &[SampleRow]) -> bool {
    let [first, second, ..] = rows else {
        return false;
    };
    let counts_from = |start: usize| {
        (start..)
            .zip(&first.cells)
            .all(|(at, cell)| *cell == at.to_string())
    };
    let has_row_too_many = rows.len() == first.width + 1;
    let has_corner = first.first_cell() == Some("") && first.cells.get(1) == second.cells.first();
    !first.cells.iter().all(|cell| is_entry(cell))
        || has_corner && first.cells.get(1) != first.cells.get(2)
        || second.width == first.width + 1
        || has_row_too_many && (counts_from(0) || counts_from(1))
}

impl AdjacencyReader for MatrixReader {
    fn vertices(&self) -> Range<u64> {
        0..0
    }

    fn is_weighted(&self) -> bool {
        self.is_weighted
    }

    fn read(&mut self, edges: &mut ParsedEdges) -> Result<bool> {
        while edges.count() < CHUNK_ROWS && edges.text.len() < LONGEST_NAME {
            if let Some(name) = self.columns.get(self.columns_named) {
                self.push_vertex(name, edges);
                self.columns_named += 1;
            } else if let Some((column, entry)) = self.entries.next() {
                let mut weight = self.weight(&entry)?;
                let is_off_diagonal = u64::from(self.vertex != self.columns[column]);
                match weight {
                    Some(Weight::Integer(0) | Weight::Real(0.0))
                        if self.has_distances && is_off_diagonal > 0 => {}
                    Some(Weight::Integer(0) | Weight::Real(0.0)) => {
                        self.tally.zeros += is_off_diagonal;
                        weight = None;
                    }
                    None | Some(Weight::Integer(1) | Weight::Real(1.0)) => {}
                    Some(_) => self.tally.measures += is_off_diagonal,
                }
                if let Some(weight) = weight {
                    edges.push_end(Name::new(&self.vertex));
                    edges.push_end(Name::new(&self.columns[column]));
                    if self.is_weighted {
                        edges.push_weight(weight, || self.rows.line());
                    }
                }
            } else if self.advance()? {
                self.push_vertex(&self.vertex, edges);
            } else {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn summary(&self) -> ReadSummary {
        let names = if self.has_header {
            "named by its header"
        } else {
            "numbered from 0"
        };
        let mut summary = self
            .rows
            .summary(&format!("a matrix, with vertices {names}"));
        if (1..self.tally.measures).contains(&self.tally.zeros) {
            let doubt = "a 0 off the diagonal was read as no edge, but most entries are filled, as among distances; \
                         pass <--format distances> if 0 is the closest, or <--null 0> if it is no edge";
            summary.warnings.push(doubt.into());
        }
        summary
    }
}
