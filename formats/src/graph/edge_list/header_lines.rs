//! What the headers of Matrix Market, DIMACS and KONECT share: lines of words, and their messages.

use spinney_base::{Error, error};

use crate::columns::ChosenColumns;
use crate::input::Input;
use crate::lines::line_end;
use crate::options::ReadOptions;
use crate::rows::RowRules;
use crate::summary::ReadSummary;
use crate::text::dialect::Dialect;
use crate::text::layout::TextLayout;
use crate::text::record::BLANKS;
use crate::wording::counted;

const MOST_WORDS: usize = 64;

/// A line of the sample that is not blank.
pub struct HeaderLine {
    /// Its number in the sample, from 1.
    pub number: u64,
    /// Its words, in lower case. There is at least one.
    pub words: Vec<String>,
    /// The offset after it.
    pub end: usize,
}

impl HeaderLine {
    pub fn starts_with(&self, mark: char) -> bool {
        self.words[0].starts_with(mark)
    }

    /// Word `at`, or an empty one.
    pub fn word(&self, at: usize) -> &str {
        self.words.get(at).map_or("", String::as_str)
    }

    /// Its words from `first` on, if they are exactly `N` counts.
    pub fn counts<const N: usize>(&self, first: usize) -> Option<[u64; N]> {
        let words = self.words.get(first..)?;
        let counts: Option<Vec<u64>> = words.iter().map(|word| word.parse().ok()).collect();
        counts?.try_into().ok()
    }
}

/// The lines of a sample that are not blank.
pub fn header_lines(sample: &[u8]) -> impl Iterator<Item = HeaderLine> {
    let mut at = 0;
    let mut number = 0;
    let next = move || {
        let end = line_end(sample, at, true)?;
        let text = String::from_utf8_lossy(&sample[at..end]).to_lowercase();
        let words = text.split_ascii_whitespace().take(MOST_WORDS);
        at = end;
        number += 1;
        Some(HeaderLine {
            number,
            words: words.map(String::from).collect(),
            end,
        })
    };
    std::iter::from_fn(next).filter(|line| !line.words.is_empty())
}

/// The error for a line of the header that is wrong, or is `None` because it is missing.
pub fn bad_header(
    input: &Input,
    options: &ReadOptions,
    line: Option<&HeaderLine>,
    cause: &str,
) -> Error {
    match line {
        Some(line) => error::at_line(&input.name, line.number + options.skip_rows, cause),
        None => input.refuse(format_args!("it ends before its header does: {cause}")),
    }
}

/// Starts the rows after `last`. Lines beyond the `required` ones of the header were comments.
pub fn start_body_after(layout: &mut TextLayout, last: &HeaderLine, required: u64) {
    layout.body_start = last.end;
    if last.number > required {
        let comments = counted(last.number - required, "comment line");
        layout.summary.left_out.push(comments + " in the header");
    }
}

/// The layout of rows that have two ends from field `source` on, and then a weight if the file `has_weights`.
pub fn edge_rows(
    format: &str,
    source: usize,
    has_weights: bool,
    options: &ReadOptions,
) -> TextLayout {
    let reads_weights = has_weights && !options.unweighted;
    let rules = RowRules::new(ChosenColumns::consecutive(source, reads_weights), options);
    let mut dialect = Dialect::new(BLANKS, rules, source + 2 + usize::from(has_weights));
    dialect.allows_extra_fields = options.unweighted;
    let mut summary = ReadSummary::new(format);
    summary.describe_weights(reads_weights, has_weights);
    TextLayout::new(dialect, summary)
}

/// See [`Dialect::number_ends`]. The note says if that renames them.
pub fn number_ends(layout: &mut TextLayout, last_ids: Option<[u64; 2]>, bipartite: bool) {
    layout.dialect.number_ends(last_ids, bipartite);
    if bipartite {
        let note = "bipartite, so the ends are named L1… and R1…";
        layout.summary.description.push(note.into());
    }
}
