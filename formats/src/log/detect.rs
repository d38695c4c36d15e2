//! Tells the format of a text log from a sample.

use crate::lines::line_end;
use crate::options::{Format, Op};
use crate::text::record::BLANKS;
use crate::text::sample::{SampleRow, sample_rows};

/// The words of a sample's first line if that is a comment, or else none.
fn first_comment(sample: &[u8]) -> Vec<String> {
    let line = String::from_utf8_lossy(&sample[..line_end(sample, 0, true).unwrap_or(0)]);
    let comment = line.strip_prefix(['#', '%']).unwrap_or("");
    comment.split_whitespace().map(String::from).collect()
}

/// The first word of a KONECT log's header, such as `sym` or `bip`. It is empty if there is none.
pub fn konect_structure(sample: &[u8]) -> String {
    first_comment(sample).into_iter().next().unwrap_or_default()
}

/// The line `# VERTICES UPDATES` that starts a DynGraphLab log.
pub struct SeqHeader {
    pub vertices: u64,
    /// The offset after it.
    pub end: usize,
}

impl SeqHeader {
    pub fn find(sample: &[u8]) -> Option<SeqHeader> {
        match &first_comment(sample)[..] {
            [vertices, updates] if sample[0] == b'#' && updates.parse::<u64>().is_ok() => {
                Some(SeqHeader {
                    vertices: vertices.parse().ok()?,
                    end: line_end(sample, 0, true)?,
                })
            }
            _ => None,
        }
    }
}

/// The format of log that a sample surely is, if any, even where a graph was expected.
pub fn detect_log(sample: &[u8], extension: &str) -> Option<Format> {
    let rows = sample_rows(sample, BLANKS);
    if rows.first().is_some_and(is_native_row) {
        return Some(Format::Native);
    }
    let has_seq_rows = rows.len() > 8 && rows.iter().all(is_seq_row);
    if SeqHeader::find(sample).is_some() && (extension == "seq" || has_seq_rows) {
        return Some(Format::Seq);
    }
    if !rows.is_empty() && rows.iter().all(is_request_row) {
        let has_weight = rows.iter().any(|row| row.cells.len() == 4);
        let has_command = rows[1..].iter().any(|row| row.cells.len() == 1);
        if extension == "requests" || has_weight && has_command {
            return Some(Format::Requests);
        }
    }
    matches!(&first_comment(sample)[..], [_, kind] if kind == "dynamic").then_some(Format::Konect)
}

/// The likeliest format of a sample that is known to be a log, or `None` for a table. `op` is what
/// the user says to do with each row.
pub fn guess_log(sample: &[u8], extension: &str, op: Option<Op>) -> Option<Format> {
    let detected = detect_log(sample, extension);
    if op.is_some() {
        // An operation implies a plain edge list, which only a native log cannot be mistaken for.
        return detected.filter(|&format| format == Format::Native);
    }
    if detected.is_some() {
        return detected;
    }
    let rows = sample_rows(sample, BLANKS);
    let first_word = rows.first().and_then(SampleRow::first_cell);
    match (extension, first_word) {
        ("seq", _) => Some(Format::Seq),
        ("requests", _) => Some(Format::Requests),
        (_, Some("0" | "1")) if SeqHeader::find(sample).is_some() => Some(Format::Seq),
        (_, Some("+" | "-" | "+v" | "-v" | "commit" | "same" | "apart" | "forget")) => {
            Some(Format::Native)
        }
        _ if rows.is_empty() => Some(Format::Native),
        _ => None,
    }
}

fn is_native_row(row: &SampleRow) -> bool {
    match row.first_cell() {
        Some("+" | "-") => row.cells.len() >= 3,
        Some("+v" | "-v") => row.cells.len() >= 2,
        Some("commit") => row.cells.len() == 1,
        _ => false,
    }
}

fn is_seq_row(row: &SampleRow) -> bool {
    matches!(row.first_cell(), Some("0" | "1")) && row.cells.len() == 3
}

fn is_request_row(row: &SampleRow) -> bool {
    match row.first_cell() {
        Some("1" | "2" | "3") => matches!(row.cells.len(), 3 | 4),
        Some("4" | "5" | "6" | "7" | "8" | "9") => row.cells.len() == 1,
        _ => false,
    }
}
