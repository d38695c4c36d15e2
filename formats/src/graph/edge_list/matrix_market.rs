//! Matrix Market's coordinate format: a banner, a size line, then an entry on each row.

use spinney_base::Result;

use super::header_lines::{bad_header, edge_rows, header_lines, number_ends, start_body_after};
use crate::input::Input;
use crate::options::ReadOptions;
use crate::text::layout::TextLayout;

/// Whether a sample starts with the banner.
pub fn is_matrix_market(sample: &[u8]) -> bool {
    let first = header_lines(sample).next();
    first.is_some_and(|line| matches!(line.word(0), "%%matrixmarket" | "%matrixmarket"))
}

/// What the banner says of the entries.
struct Banner {
    /// The type of their values, such as `real`, or `pattern` if they have none.
    field: String,
    symmetry: String,
}

fn read_banner(input: &Input, options: &ReadOptions) -> Result<Banner> {
    let line = header_lines(input.sample()).next();
    let words = line.iter().flat_map(|line| &line.words);
    let words: Vec<&str> = words.map(String::as_str).collect();
    let cause = match words[..] {
        [_, "matrix", "array", ..] => {
            "a dense array is not read; write the matrix in coordinate format"
        }
        [_, "matrix", "coordinate", "complex", ..] if !options.unweighted => {
            "complex values cannot be weights; pass <--unweighted>"
        }
        [_, "matrix", "coordinate", field, ..]
            if matches!(field, "pattern" | "integer" | "real" | "double" | "complex") =>
        {
            return Ok(Banner {
                field: field.into(),
                symmetry: words.get(4).copied().unwrap_or("general").into(),
            });
        }
        _ => "expected `%%MatrixMarket matrix coordinate FIELD SYMMETRY`",
    };
    Err(bad_header(input, options, line.as_ref(), cause))
}

/// The layout that the header gives. A matrix that is not square is a bipartite graph.
pub fn read_header(input: &Input, options: &ReadOptions) -> Result<TextLayout> {
    let Banner { field, symmetry } = read_banner(input, options)?;
    let size_line = header_lines(input.sample()).find(|line| !line.starts_with('%'));
    let counts = size_line.as_ref().and_then(|line| line.counts(0));
    let (Some(line), Some([rows, columns, entries])) = (&size_line, counts) else {
        let cause = "expected the size line `ROWS COLUMNS ENTRIES`";
        return Err(bad_header(input, options, size_line.as_ref(), cause));
    };

    let has_weights = field != "pattern";
    let format = format!("Matrix Market, {field}, {symmetry}, {rows} by {columns}");
    let mut layout = edge_rows(&format, 0, has_weights, options);
    layout.dialect.width += usize::from(field == "complex");
    layout.dialect.weights.is_real = field == "real" || field == "double";
    number_ends(&mut layout, Some([rows, columns]), rows != columns);
    if symmetry == "skew-symmetric" && has_weights {
        let implied = "the implied entries of opposite sign";
        layout.summary.left_out.push(implied.into());
    }
    layout.declared_rows = Some(entries);
    start_body_after(&mut layout, line, 2);
    Ok(layout)
}
