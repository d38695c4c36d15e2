//! Dense adjacency matrices in text: a row and a column for each vertex, perhaps with their names.
//!
//! An entry that is empty, infinite or a null marker is no edge, nor is 0 unless it is a distance.

use spinney_base::{Name, Result, Weight};

use super::text_rows::{ragged_layout, ragged_separator};
use crate::context::ReadContext;
use crate::graph::edge_list::TextReader;
use crate::graph::sequence::{EdgeSink, Sequence};
use crate::input::Input;
use crate::limits::check_name;
use crate::number::is_number;
use crate::options::{Format, ReadOptions};
use crate::rows::Row;
use crate::text::row::TextRow;
use crate::text::sample::{SampleRow, sample_rows};
use crate::wording::bad_input;

/// A matrix that is being read.
#[derive(Default)]
struct Matrix {
    has_distances: bool,
    /// The columns' vertices: named by the header, or else numbered from 0.
    columns: Vec<String>,
    /// Whether each row starts with its vertex's name.
    has_row_names: bool,
    rows_read: usize,
    /// The entries off the diagonal that were left out as 0, and those that are neither 0 nor 1.
    zeros: u64,
    measures: u64,
}

pub fn open(input: Input, options: &ReadOptions, context: ReadContext<'_>) -> Sequence {
    let separator = ragged_separator(input.sample(), options);
    let sampled = sample_rows(input.sample(), separator);
    let has_header = options.header.unwrap_or_else(|| has_header(&sampled));
    let format = match has_header {
        true => "a matrix, with vertices named by its header",
        false => "a matrix, with vertices numbered from 0",
    };
    // Of the options about names and bad rows, only the markers bear on a matrix.
    let markers = options
        .null
        .iter()
        .fold(ReadOptions::default(), ReadOptions::null);
    let mut layout = ragged_layout(format, separator, &markers);
    layout.dialect.weights.decimal_comma = options.decimal_comma || separator == b';';
    let rows = TextReader::new(input, layout, options, context);
    let mut matrix = Matrix {
        has_distances: options.format == Some(Format::Distances),
        ..Matrix::default()
    };
    Sequence::new(0..0, !options.unweighted, move |sink| {
        let mut is_at_top = true;
        rows.for_each_row(|row| {
            if std::mem::take(&mut is_at_top) {
                let header = has_header.then(|| row.texts()).transpose()?;
                let named = matrix.name_columns(header, sampled.get(usize::from(has_header)));
                named.map_err(|cause| row.refuse(cause.into()))?;
                (matrix.columns.iter()).try_for_each(|name| sink.vertex(Name::new(name)))?;
                if has_header {
                    return Ok(());
                }
            }
            matrix.push_row(&row, sink)
        })?;
        let mut summary = rows.finish()?;
        if !matrix.has_row_names && matrix.rows_read < matrix.columns.len() {
            return Err(bad_input(&summary.name, matrix.explain_not_square()));
        }
        if (1..matrix.measures).contains(&matrix.zeros) {
            let doubt = "a 0 off the diagonal was read as no edge, but most entries are filled, as among distances; \
                         pass <--format distances> if 0 is the closest, or <--null 0> if it is no edge";
            summary.warnings.push(doubt.into());
        }
        Ok(summary)
    })
}

impl Matrix {
    /// Names the columns, and tells from the first row of entries whether rows have names.
    fn name_columns(
        &mut self,
        header: Option<Vec<String>>,
        first_row: Option<&SampleRow>,
    ) -> Result<(), String> {
        let first_cell = first_row.and_then(SampleRow::first_cell).unwrap_or("");
        let width = first_row.map(|row| row.width);
        let Some(mut names) = header else {
            self.columns = (0..width.unwrap_or(0)).map(|it| it.to_string()).collect();
            let cause = "its rows have names and its columns none; add a header of names";
            return is_entry(first_cell).then_some(()).ok_or(cause.into());
        };
        let width = width.unwrap_or(names.len());
        let has_corner = names.first().is_some_and(String::is_empty)
            || names.get(1).is_some_and(|name| name == first_cell) && names.len() == width;
        self.has_row_names = has_corner || width > names.len() || !is_entry(first_cell);
        if self.has_row_names && names.len() == width {
            names.remove(0);
        }
        self.columns = names;
        self.columns.iter().try_for_each(|name| check_name(name))
    }

    /// Rows with names may be other vertices than the columns. Rows without must be the same.
    fn explain_not_square(&self) -> String {
        format!(
            "the matrix has {} columns and not as many rows; \
             name its rows and columns if they are different vertices",
            self.columns.len()
        )
    }

    fn push_row(&mut self, row: &TextRow<'_>, sink: &mut EdgeSink) -> Result<()> {
        let refuse = |cause: String| row.refuse(cause.into());
        let mut entries = row.texts()?;
        let vertex = match self.columns.get(self.rows_read) {
            _ if self.has_row_names => entries.remove(0),
            Some(name) => name.clone(),
            None => return Err(refuse(self.explain_not_square())),
        };
        self.rows_read += 1;
        check_name(&vertex).map_err(refuse)?;
        let (found, size) = (entries.len(), self.columns.len());
        if found != size {
            return Err(refuse(format!(
                "the row has {found} entries, and needs {size}"
            )));
        }
        sink.vertex(Name::new(&vertex))?;
        let line = row.line();
        for (column, entry) in self.columns.iter().zip(&entries) {
            let is_off_diagonal = vertex != *column;
            let weight = entry_weight(entry, row).map_err(refuse)?;
            match weight {
                None => continue,
                Some(Weight::Integer(0) | Weight::Real(0.0))
                    if self.has_distances && is_off_diagonal => {}
                Some(Weight::Integer(0) | Weight::Real(0.0)) => {
                    self.zeros += u64::from(is_off_diagonal);
                    continue;
                }
                Some(Weight::Integer(1) | Weight::Real(1.0)) => {}
                Some(_) => self.measures += u64::from(is_off_diagonal),
            }
            sink.edge([Name::new(&vertex), Name::new(column)], weight, line)?;
        }
        Ok(())
    }
}

/// An entry's weight, or `None` if it is no edge.
fn entry_weight(entry: &str, row: &TextRow<'_>) -> Result<Option<Weight>, String> {
    match entry.to_ascii_lowercase().as_str() {
        "" | "-" | "false" | "inf" | "infinity" => Ok(None),
        "true" => Ok(Some(Weight::Integer(1))),
        _ if row.dialect().rules.is_null(entry) => Ok(None),
        _ => row.dialect().weights.read(entry).map_err(|_| {
            format!(
                "the entry `{entry}` is not a finite number; \
                 mend it, or pass <--null {entry}> if it stands for no edge"
            )
        }),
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
