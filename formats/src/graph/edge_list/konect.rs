//! KONECT: `% STRUCTURE WEIGHTS`, perhaps `% EDGES SOURCES TARGETS`, then an edge on each row.

use spinney_base::Result;

use super::header_lines::{HeaderLine, describe_edges, header_lines};
use crate::columns::ChosenColumns;
use crate::input::Input;
use crate::options::ReadOptions;
use crate::summary::ReadSummary;
use crate::text::dialect::Dialect;
use crate::text::layout::TextLayout;
use crate::text::record::BLANKS;

/// Whether a sample starts with KONECT's first line.
pub fn is_konect(sample: &[u8]) -> bool {
    header_lines(sample).next().is_some_and(|line| {
        line.word(0) == "%"
            && matches!(line.word(1), "sym" | "asym" | "bip")
            && line.words.len() <= 3
    })
}

/// The layout that the header and the first edge give.
pub fn read_header(input: &Input, options: &ReadOptions) -> Result<TextLayout> {
    let header: Vec<HeaderLine> = header_lines(input.sample())
        .take(2)
        .take_while(|line| line.word(0) == "%")
        .collect();
    let structure = header.first().map_or("", |line| line.word(1));
    let weights = header.first().map_or("", |line| line.word(2));

    let first_edge = header_lines(input.sample()).find(|line| !line.starts_with('%'));
    let width = first_edge.map_or(2, |line| line.words.len().max(2));
    let has_third_field = width > 2;
    // `positive` is KONECT's word for unweighted with parallel edges, which the third field counts.
    let has_counts = weights == "positive";
    let is_unweighted = weights == "unweighted" || has_counts || options.unweighted;
    let chosen = ChosenColumns::consecutive(0, has_third_field && !is_unweighted);
    let mut dialect = Dialect::new(BLANKS, chosen, width);
    dialect.bipartite = structure == "bip";
    dialect.allows_extra_fields = has_third_field || is_unweighted;

    let mut summary = ReadSummary::new(format!("KONECT {structure} {weights}").trim_end());
    if has_counts && has_third_field {
        summary.left_out.push("the counts of parallel edges".into());
    }
    if width > 3 {
        summary.left_out.push("the timestamps".into());
    }
    let mut layout = TextLayout::new(dialect, summary);
    describe_edges(&mut layout, has_third_field && !has_counts);
    layout.body_start = header.first().map_or(0, |line| line.end);
    if let Some(size_line) = header.get(1)
        && let Some([edges, sources, targets]) = size_line.counts(1)
    {
        layout.declared_rows = Some(edges);
        layout.dialect.last_ids = Some([sources, targets]);
        layout.body_start = size_line.end;
    }
    Ok(layout)
}
