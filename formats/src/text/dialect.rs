//! How the rows of a text file are written, and how to tell one from a comment or other line.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::attributes;
use super::decoration::{is_row_count, is_rule};
use super::record::{self, BLANKS, Field, SplitError};
use super::weight_syntax::WeightSyntax;
use crate::columns::ChosenColumns;
use crate::lines;
use crate::number::is_number;
use crate::rows::RowRules;
use crate::summary::ReadSummary;
use crate::wording::excerpt;

/// What goes before the number of a source and of a target in a bipartite graph.
pub const BIPARTITE_PREFIXES: [&str; 2] = ["L", "R"];

const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// How a table's rows are written.
pub struct Dialect {
    pub separator: u8,
    /// The columns that are read, and what the options say of null ends, names and bad rows.
    pub rules: RowRules,
    /// The fields in a row.
    pub width: usize,
    /// Whether a row may have more than `width`.
    pub allows_extra_fields: bool,
    /// The bytes that start a comment line.
    pub comment_marks: &'static [u8],
    /// The names of the columns, if the file gives them.
    pub header: Option<Vec<String>>,
    pub weights: WeightSyntax,
    /// Whether a row may end in a dictionary of attributes.
    pub has_attributes: bool,
    /// Whether the table is drawn with rules, which are no rows.
    pub is_ruled: bool,
    /// The word that starts every row, as DIMACS's `a`.
    pub tag: Option<u8>,
    /// If ends are numbered from 1, the last number of the sources and of the targets.
    pub last_ids: Option<[u64; 2]>,
    /// Whether the two ends are numbered apart, and so named with [`BIPARTITE_PREFIXES`].
    pub bipartite: bool,
    /// The values of the columns that follow the rows' own `width`, and are the same in every row.
    pub added: Vec<String>,
    skipped: SkipCounts,
}

/// What threads have passed over, for the summary.
#[derive(Default)]
struct SkipCounts {
    comment_lines: AtomicU64,
    trailing_comments: AtomicU64,
    blank_lines: AtomicU64,
    repeated_headers: AtomicU64,
    decorations: AtomicU64,
    overlong_rows: AtomicU64,
}

/// A record that has been split into fields.
pub struct SplitRecord {
    /// The offset after it.
    pub end: usize,
    /// False for a comment, and once it has been checked, for a blank line or a repeated header too.
    pub is_row: bool,
}

impl Dialect {
    pub fn new(separator: u8, rules: RowRules, width: usize) -> Dialect {
        Dialect {
            separator,
            rules,
            width,
            allows_extra_fields: false,
            comment_marks: b"#%",
            header: None,
            weights: WeightSyntax::default(),
            has_attributes: false,
            is_ruled: false,
            tag: None,
            last_ids: None,
            bipartite: false,
            added: Vec::new(),
            skipped: SkipCounts::default(),
        }
    }

    /// The columns that are read.
    #[inline]
    pub fn columns(&self) -> &ChosenColumns {
        &self.rules.columns
    }

    /// Says that the ends are numbers, whatever the options say of names.
    pub fn number_ends(&mut self, last_ids: Option<[u64; 2]>, bipartite: bool) {
        (self.last_ids, self.bipartite) = (last_ids, bipartite);
        if self.has_numbered_ends() {
            self.rules.keep_all_names();
        }
    }

    #[inline]
    pub fn has_numbered_ends(&self) -> bool {
        self.last_ids.is_some() || self.bipartite
    }

    /// Splits the record at `at` into `fields`. It checks and counts nothing, so it may look ahead.
    #[inline]
    pub fn split(
        &self,
        text: &[u8],
        mut at: usize,
        fields: &mut Vec<Field>,
    ) -> Result<SplitRecord, SplitError> {
        // Files that were joined keep their byte-order marks.
        if text[at..].starts_with(BYTE_ORDER_MARK) {
            at += BYTE_ORDER_MARK.len();
        }
        let first = text[at..].iter().find(|byte| !b" \t".contains(byte));
        if !first.is_some_and(|first| self.comment_marks.contains(first)) {
            if self.has_attributes
                && let Some(end) = lines::line_end(text, at, true)
                && attributes::split(&text[..end], at, self.separator, fields)
            {
                return Ok(SplitRecord { end, is_row: true });
            }
            let end = record::split(text, at, self.separator, fields)?;
            return Ok(SplitRecord { end, is_row: true });
        }
        let end = lines::line_end(text, at, true).unwrap_or(text.len());
        let is_row = self.header.is_some()
            && record::split(&text[..end], at, self.separator, fields).is_ok()
            && self.is_full_row(text, fields);
        if !is_row {
            fields.clear();
        }
        Ok(SplitRecord { end, is_row })
    }

    /// Below a header, a line that starts like a comment is a row if it has all of a row's parts.
    fn is_full_row(&self, text: &[u8], fields: &[Field]) -> bool {
        let columns = self.columns();
        let field = |at: usize| self.field(text, fields, at).unwrap_or_default();
        let has_number = |at: usize| is_number(&String::from_utf8_lossy(&field(at)));
        let is_lone_mark = |mark: &Field| self.separator == BLANKS && mark.end - mark.start == 1;
        // A key or a value may be empty, and a score may be a date.
        let has_rest = columns.records.is_some()
            || columns.second.is_some()
            || !field(columns.target).is_empty() && columns.weight.is_none_or(has_number);
        fields.len() == self.width
            && !fields.first().is_some_and(is_lone_mark)
            && !field(columns.source).is_empty()
            && has_rest
    }

    /// Whether some text has anything but comments and blank rows.
    pub fn has_rows(&self, text: &[u8]) -> bool {
        let mut at = 0;
        let mut fields = Vec::new();
        while at < text.len() {
            match self.split(text, at, &mut fields) {
                Ok(record) if fields.iter().all(|field| field.is_empty()) => at = record.end,
                _ => return true,
            }
        }
        false
    }

    /// Reads the record at `at` into `fields`, checks its width, and counts what it passes over.
    #[inline]
    pub fn read_record(
        &self,
        text: &[u8],
        at: usize,
        fields: &mut Vec<Field>,
    ) -> Result<SplitRecord, String> {
        let SplitRecord { end, is_row } =
            self.split(text, at, fields).map_err(SplitError::explain)?;
        let skip = |count: &AtomicU64| {
            count.fetch_add(1, Relaxed);
            Ok(SplitRecord { end, is_row: false })
        };
        if !is_row {
            return skip(&self.skipped.comment_lines);
        }
        if fields.iter().all(|field| field.is_empty()) {
            return skip(&self.skipped.blank_lines);
        }
        let line = &text[at..end];
        let may_be_count = self.is_ruled || self.header.is_some() && fields.len() == 1;
        if self.is_ruled && is_rule(line) || may_be_count && is_row_count(line) {
            return skip(&self.skipped.decorations);
        }
        if self.separator == b'\t' && self.width > 1 && self.columns().records.is_none() {
            self.resplit_at_blanks(&text[..end], at, fields);
        }
        if self.repeats_header(text, fields) {
            return skip(&self.skipped.repeated_headers);
        }
        if self.separator == BLANKS {
            self.drop_trailing_comment(text, fields);
        }
        self.check_width(fields)?;
        if let Some(tag) = self.tag.filter(|&tag| *fields[0].bytes_in(text) != [tag]) {
            let (tag, line) = (char::from(tag), excerpt(line));
            return Err(format!(
                "expected a line that starts with `{tag}`, and found {line}"
            ));
        }
        Ok(SplitRecord { end, is_row: true })
    }

    /// Mends a row that tabs alone split wrongly, since lists of numbers often mix tabs and spaces.
    #[inline]
    fn resplit_at_blanks(&self, text: &[u8], at: usize, fields: &mut Vec<Field>) {
        if fields.len() == self.width && !fields.iter().any(|field| field.is_empty()) {
            return;
        }
        let mut words = Vec::new();
        if record::split(text, at, BLANKS, &mut words).is_ok()
            && words.len() == self.width
            && words.iter().all(|word| holds_number(word, text))
        {
            *fields = words;
        }
    }

    /// Whether a row is the header again, as in files that were joined.
    #[inline]
    fn repeats_header(&self, text: &[u8], fields: &[Field]) -> bool {
        let Some(header) = &self.header else {
            return false;
        };
        let repeats = |at: usize| match (fields.get(at), header.get(at)) {
            (Some(field), Some(name)) => *field.bytes_in(text) == *name.as_bytes(),
            _ => false,
        };
        !self.columns().is_vertex_list()
            && repeats(self.columns().source)
            && repeats(self.columns().target)
            && (self.columns().second.is_none() || self.columns().weight.is_none_or(repeats))
    }

    #[inline]
    fn drop_trailing_comment(&self, text: &[u8], fields: &mut Vec<Field>) {
        let is_text_log = self.columns().op == Some(0) && !self.comment_marks.is_empty();
        let after_ends = match &text[fields[0].start..fields[0].end] {
            _ if self.columns().records.is_some() => self.width,
            b"commit" if is_text_log => 1,
            b"+v" | b"-v" if is_text_log => 2,
            _ => self.columns().source.max(self.columns().target) + 1,
        };
        let comment = fields
            .iter()
            .skip(after_ends)
            .position(|field| text.get(field.start) == Some(&b'#'));
        if let Some(comment) = comment {
            fields.truncate(after_ends + comment);
            self.skipped.trailing_comments.fetch_add(1, Relaxed);
        }
    }

    #[inline]
    fn check_width(&self, fields: &[Field]) -> Result<(), String> {
        if fields.iter().skip(self.width).all(|field| field.is_empty()) {
            return Ok(());
        }
        if self.allows_extra_fields {
            self.skipped.overlong_rows.fetch_add(1, Relaxed);
            return Ok(());
        }
        let mut cause = format!(
            "the row has {} fields where the others have {}; quote names that hold the separator",
            fields.len(),
            self.width
        );
        if self.header.is_none() && self.columns().weight.is_none() {
            cause += ", pass <--format adjacency-list> if the rest are neighbours, \
                      or <--unweighted> if the first two are the whole edge";
        }
        Err(cause)
    }

    /// The offset after the record at `at`, which is a bad one. If its quotes are at fault, that is
    /// the end of its first line.
    #[cold]
    pub fn end_of_bad_record(&self, text: &[u8], at: usize) -> usize {
        match self.split(text, at, &mut Vec::new()) {
            Ok(record) => record.end,
            Err(_) => lines::line_end(text, at, true).unwrap_or(text.len()),
        }
    }

    /// A row's bytes in a column, unless the row is too short.
    #[inline]
    pub fn field<'a>(
        &'a self,
        text: &'a [u8],
        fields: &[Field],
        column: usize,
    ) -> Option<Cow<'a, [u8]>> {
        match column
            .checked_sub(self.width)
            .and_then(|at| self.added.get(at))
        {
            Some(added) => Some(added.as_bytes().into()),
            None => fields.get(column).map(|field| field.bytes_in(text)),
        }
    }

    /// Adds to a summary what [`Dialect::read_record`] has passed over.
    pub fn describe_skipped(&self, summary: &mut ReadSummary) {
        for (count, noun) in [
            (&self.skipped.comment_lines, "comment line"),
            (&self.skipped.trailing_comments, "trailing comment"),
            (&self.skipped.blank_lines, "blank line"),
            (&self.skipped.repeated_headers, "repeated header"),
            (&self.skipped.decorations, "ruling or counting line"),
            (&self.skipped.overlong_rows, "overlong row's tail"),
        ] {
            summary.count_left_out(count.load(Relaxed), noun, "");
        }
    }
}

fn holds_number(field: &Field, text: &[u8]) -> bool {
    is_number(&String::from_utf8_lossy(&field.bytes_in(text)))
}
