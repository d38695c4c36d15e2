//! KONECT: `% STRUCTURE WEIGHTS`, perhaps `% EDGES SOURCES TARGETS`, then an edge on each row.

use super::header_lines::{HeaderLine, edge_rows, header_lines, number_ends};
use crate::input::Input;
use crate::options::ReadOptions;
use crate::text::layout::TextLayout;

/// Whether a sample starts with KONECT's first line.
pub fn is_konect(sample: &[u8]) -> bool {
    header_lines(sample).next().is_some_and(|line| {
        line.word(0) == "%"
            && matches!(line.word(1), "sym" | "asym" | "bip")
            && line.words.len() <= 3
    })
}

/// The layout that the header and the first edge give.
pub fn read_header(input: &Input, options: &ReadOptions) -> TextLayout {
    let header: Vec<HeaderLine> = header_lines(input.sample())
        .take(2)
        .take_while(|line| line.word(0) == "%")
        .collect();
    let structure = header.first().map_or("", |line| line.word(1));
    let weights = header.first().map_or("", |line| line.word(2));

    let first_edge = header_lines(input.sample()).find(|line| !line.starts_with('%'));
    let width = first_edge.map_or(2, |line| line.words.len().max(2));
    // `positive` is KONECT's word for unweighted with parallel edges, which the third field counts.
    let has_weights = width > 2 && !matches!(weights, "unweighted" | "positive" | "dynamic");
    let format = format!("KONECT {structure} {weights}");
    let mut layout = edge_rows(format.trim_end(), 0, has_weights, options);
    layout.dialect.width = width;
    layout.dialect.allows_extra_fields |= width > 2 || matches!(weights, "unweighted" | "positive");
    let left_out = &mut layout.summary.left_out;
    match weights {
        "positive" if width > 2 => left_out.push("the counts of parallel edges".into()),
        "unweighted" if width > 2 => left_out.push("the weights".into()),
        _ => {}
    }
    if width > 3 && weights != "dynamic" {
        left_out.push("the timestamps".into());
    }
    let counts = header.get(1).and_then(|line| line.counts(1));
    let last_line = header.get(usize::from(counts.is_some()));
    layout.body_start = last_line.map_or(0, |line| line.end);
    layout.declared_rows = counts.map(|[edges, _, _]| edges);
    let last_ids = counts.map(|[_, sources, targets]| [sources, targets]);
    number_ends(&mut layout, last_ids, structure == "bip");
    layout
}
