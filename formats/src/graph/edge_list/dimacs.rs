//! DIMACS and PACE: a problem line `p KIND VERTICES EDGES`, then an edge on each row.

use spinney_base::Result;

use super::header_lines::{HeaderLine, bad_header, edge_rows, header_lines, start_body_after};
use crate::input::{Input, fill_past_comments};
use crate::options::ReadOptions;
use crate::text::layout::TextLayout;

/// Whether a problem line is the first that is not a comment.
pub fn is_dimacs(sample: &[u8]) -> bool {
    let first = header_lines(sample).find(|line| !line.starts_with('c'));
    first.is_some_and(|line| problem_counts(&line).is_some())
}

/// The vertices and edges that a line declares, if it is a problem line.
fn problem_counts(line: &HeaderLine) -> Option<[u64; 2]> {
    if line.word(0) != "p" || line.word(1).parse::<f64>().is_ok() {
        return None;
    }
    line.counts(2)
}

/// The layout that the problem line and the first edge give. Lines about nodes (`n`) are comments.
pub fn read_header(input: &mut Input, options: &ReadOptions) -> Result<TextLayout> {
    fill_past_comments(input, b"cpn")?;
    let mut lines = header_lines(input.sample())
        .filter(|line| !line.starts_with('c') && !line.starts_with('n'));
    let first_line = lines.next();
    let counts = first_line.as_ref().and_then(problem_counts);
    let (Some(problem), Some([vertices, edges])) = (&first_line, counts) else {
        let cause = "expected the problem line `p KIND VERTICES EDGES`";
        return Err(bad_header(input, options, first_line.as_ref(), cause));
    };
    let kind = problem.word(1);
    if kind == "min" {
        let cause = "a minimum-cost flow problem has no one weight; write its arcs as an edge list";
        return Err(bad_header(input, options, Some(problem), cause));
    }

    let first_edge = lines.next().map_or_else(Vec::new, |line| line.words);
    let tag = match first_edge.first().map(String::as_bytes) {
        Some(&[tag @ (b'a' | b'e')]) => Some(tag),
        _ => None,
    };
    let source = usize::from(tag.is_some());
    let has_weights = first_edge.len() > source + 2 || kind == "sp";
    let mut layout = edge_rows(&format!("DIMACS `p {kind}`"), source, has_weights, options);
    layout.dialect.tag = tag;
    layout.dialect.comment_marks = b"cn";
    layout.dialect.number_ends(Some([vertices; 2]), false);
    layout.declared_rows = Some(edges);
    layout.may_count_twice = tag == Some(b'e');
    start_body_after(&mut layout, problem, 1);
    Ok(layout)
}
