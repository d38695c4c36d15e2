//! DIMACS and PACE: a problem line `p KIND VERTICES EDGES`, then an edge on each row.

use spinney_base::Result;

use super::header_lines::{HeaderLine, bad_header, describe_edges, header_lines, start_body_after};
use crate::columns::ChosenColumns;
use crate::input::{Input, fill_past_comments};
use crate::options::ReadOptions;
use crate::summary::ReadSummary;
use crate::text::dialect::Dialect;
use crate::text::layout::TextLayout;
use crate::text::record::BLANKS;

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
    let chosen = ChosenColumns::consecutive(source, has_weights && !options.unweighted);
    let mut dialect = Dialect::new(BLANKS, chosen, source + 2 + usize::from(has_weights));
    dialect.tag = tag;
    dialect.comment_marks = b"cn";
    dialect.allows_extra_fields = options.unweighted;
    dialect.last_ids = Some([vertices; 2]);

    let mut layout = TextLayout::new(dialect, ReadSummary::new(format!("DIMACS `p {kind}`")));
    layout.declared_rows = Some(edges);
    start_body_after(&mut layout, problem, 1);
    describe_edges(&mut layout, has_weights);
    Ok(layout)
}

/// The count in the problem line of a file of `e` lines. Some writers count each edge once, and some,
/// as in the DSJC colouring graphs, count both its directions and list one.
pub struct EdgeCount(u64);

impl EdgeCount {
    /// Takes the check of the count over from the layout, if it is such a file's.
    pub fn take_from(layout: &mut TextLayout) -> Option<EdgeCount> {
        let is_undirected = layout.dialect.tag == Some(b'e');
        layout
            .declared_rows
            .take_if(|_| is_undirected)
            .map(EdgeCount)
    }

    /// Fails if so many rows are too few by either way of counting.
    pub fn check(&self, rows: u64, summary: &mut ReadSummary) -> Result<(), String> {
        let declared = self.0;
        let mismatch = format!("its header declares {declared} entries and it has {rows}");
        if rows < declared && rows.checked_mul(2) == Some(declared) {
            summary
                .remarks
                .push(format!("{mismatch}, so the header counts both directions"));
        } else if rows < declared {
            return Err(format!(
                "it is cut short: {mismatch}; fetch or write the file again, or correct its header"
            ));
        } else if rows > declared && Some(rows) != declared.checked_mul(2) {
            summary.warnings.push(format!("{mismatch}; all were read"));
        }
        Ok(())
    }
}
