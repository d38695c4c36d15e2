//! Tells an adjacency matrix from an edge list, whose first two columns would make a wrong graph.

use super::profile::{TableOrigin, TableSample};

/// The most rows and columns that are compared.
const CORNER: usize = 24;
/// Narrower tables are often square by chance, so they need more signs.
const LEAST_SURE_WIDTH: usize = 5;

/// Fails if the table is a square of numbers that looks like an adjacency or distance matrix.
pub fn refuse_matrix(table: &TableSample<'_>) -> Result<(), String> {
    if !is_matrix(table, 0) && !is_matrix(table, 1) {
        return Ok(());
    }
    let way_out = if table.origin == TableOrigin::Typed {
        "give its entries as rows of source, target and weight"
    } else {
        "pass <--format matrix>, or <--format distances> if 0 is the closest"
    };
    Err(format!(
        "it looks like an adjacency matrix; {way_out}, \
         or if each row is an edge, choose its ends with <--source> and <--target>"
    ))
}

/// `label_columns` is 1 if each row starts with its vertex's name, and otherwise 0.
fn is_matrix(table: &TableSample<'_>, label_columns: usize) -> bool {
    let size = table.width.saturating_sub(label_columns);
    if size < 3 {
        return false;
    }
    let first = table.profile(0);
    let rows = first.cells.len();
    // A sample holds only some rows of a large matrix.
    let is_square = rows == size || (2..size).contains(&rows) && size >= 128;
    if !is_square {
        return false;
    }
    let corner = rows.min(CORNER);
    let Some(entries) = corner_entries(table, label_columns, corner) else {
        return false;
    };
    let cells = || (0..corner).flat_map(|i| (0..corner).map(move |j| (i, j)));
    let is_symmetric = cells().all(|(i, j)| entries[i][j] == entries[j][i]);
    let has_zero_diagonal = (0..corner).all(|i| entries[i][i] == 0.0);
    let is_binary = cells().all(|(i, j)| entries[i][j] == 0.0 || entries[i][j] == 1.0);
    let headings = table.names.iter().skip(1);
    let labels_match = label_columns == 1
        && table.names.len() > rows
        && headings.zip(&first.cells).all(|(name, cell)| name == cell);
    if size < LEAST_SURE_WIDTH {
        let has_text_labels = labels_match && first.integers.is_empty();
        return has_text_labels || is_symmetric && has_zero_diagonal;
    }
    labels_match || is_symmetric || has_zero_diagonal || is_binary
}

/// The top left corner by column, if it is all numbers. An empty cell counts as zero.
fn corner_entries(table: &TableSample<'_>, first: usize, size: usize) -> Option<Vec<Vec<f64>>> {
    let number = |cell: &String| match cell.as_str() {
        "" | "-" | "false" | "False" | "FALSE" => Some(0.0),
        "true" | "True" | "TRUE" => Some(1.0),
        _ => cell.replace(',', ".").parse().ok(),
    };
    let column = |at: usize| {
        table
            .profile(at)
            .cells
            .get(..size)?
            .iter()
            .map(number)
            .collect()
    };
    (first..first + size).map(column).collect()
}
