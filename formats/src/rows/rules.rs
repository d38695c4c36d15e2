//! Turns a row's cells into names, as the options say: null markers, integers in any spelling, and
//! ends of several columns. It also decides what becomes of a bad row.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use spinney_base::{Error, Name};

use super::bad_rows::{BadRow, SkippedRows};
use super::datasets::DatasetIds;
use super::placeholders::Placeholders;
use super::row::Row;
use crate::cell::{InputCell, NULL_NAME};
use crate::columns::{ChosenColumns, column_argument};
use crate::input::MIXED_ENCODINGS;
use crate::limits::check_name;
use crate::markers::is_total_label;
use crate::number::{respell, whole_number};
use crate::options::{Names, ReadOptions};
use crate::summary::ReadSummary;
use crate::wording::excerpt;

/// Why a spreadsheet's last row is refused.
pub const HOLDS_TOTALS: &str = "the row holds totals, and is no edge";

/// The names in a row.
#[derive(Debug, PartialEq)]
pub enum RowEnds<'a> {
    Edge([Cow<'a, str>; 2]),
    /// The other end is null.
    Lone(Cow<'a, str>),
    /// Both are.
    Neither,
}

/// How one file's rows are read.
#[derive(Clone)]
pub struct RowRules {
    pub columns: ChosenColumns,
    /// The markers for no value. With any, an empty cell is one too.
    nulls: Vec<String>,
    names: Option<Names>,
    skips_bad_rows: bool,
    watches_keys: bool,
    datasets: Option<DatasetCheck>,
    /// Clones share it, since a typed log is read as a table and then again as lines.
    seen: Arc<Seen>,
}

/// What has been left out of a file's rows, or is doubted.
#[derive(Default)]
struct Seen {
    skipped: SkippedRows,
    lone_rows: AtomicU64,
    null_rows: AtomicU64,
    valueless_rows: AtomicU64,
    /// Whether a key such as `1990.0` has lost its decimal.
    has_trimmed_keys: AtomicBool,
    placeholders: Placeholders,
}

#[derive(Clone)]
struct DatasetCheck {
    ids: Arc<DatasetIds>,
    /// The options that join each id to its dataset.
    flags: String,
}

impl RowRules {
    pub fn new(columns: ChosenColumns, options: &ReadOptions) -> RowRules {
        RowRules {
            columns,
            nulls: options.null.clone(),
            names: options.names,
            skips_bad_rows: options.skip_bad_rows,
            watches_keys: options.max_group.is_none() && options.names != Some(Names::Exact),
            datasets: None,
            seen: Arc::default(),
        }
    }

    /// Also refuses an id in two datasets, if the table has columns for those.
    pub fn check_datasets(&mut self, names: &[String], ids: Arc<DatasetIds>) {
        self.datasets = self.columns.datasets.map(|datasets| {
            let [source, target] = [0, 1].map(|end| {
                let columns = [datasets[end], self.columns.ends()[end]];
                columns.map(|at| column_argument(names, at)).join(",")
            });
            let flags = format!("<--source {source}> <--target {target}>");
            DatasetCheck { ids, flags }
        });
    }

    /// Sets aside the options about names, for a format that numbers its vertices.
    pub fn keep_all_names(&mut self) {
        self.nulls.clear();
        self.names = None;
    }

    /// Whether every name is read as it stands.
    #[inline]
    pub fn keeps_all_names(&self) -> bool {
        self.nulls.is_empty() && !self.has_integer_names()
    }

    /// Whether that holds for plain integers.
    pub fn keeps_integers(&self) -> bool {
        let mut markers = self.nulls.iter().map(|marker| Name::new(marker));
        markers.all(|marker| matches!(marker, Name::Text(_)))
    }

    /// Whether a cell's text stands for no value.
    #[inline]
    pub fn is_null(&self, text: &str) -> bool {
        text.is_empty() || self.nulls.iter().any(|marker| marker == text)
    }

    /// Whether names are read as integers in any spelling.
    #[inline]
    pub fn has_integer_names(&self) -> bool {
        self.names == Some(Names::Integers)
    }

    /// A key's text without the `.0` that a data frame writes after the integers of a column with gaps.
    #[inline]
    pub fn trimmed_key<'a>(&self, text: &'a str) -> &'a str {
        let is_trimmed = |whole: &&str| {
            self.names != Some(Names::Exact) && !matches!(Name::new(whole), Name::Text(_))
        };
        let whole = text.strip_suffix(".0").filter(is_trimmed);
        if whole.is_some() && !self.seen.has_trimmed_keys.load(Relaxed) {
            self.seen.has_trimmed_keys.store(true, Relaxed);
        }
        whole.unwrap_or(text)
    }

    /// Looks at one cell of a key.
    #[inline]
    pub fn watch_key(&self, text: &str) {
        if self.watches_keys {
            self.seen.placeholders.watch(text);
        }
    }

    /// Counts a row that gives its vertex no value.
    pub fn count_valueless_row(&self) {
        self.seen.valueless_rows.fetch_add(1, Relaxed);
    }

    /// A row's names.
    #[inline(always)]
    pub fn ends<'a>(&self, row: &'a (impl Row + ?Sized)) -> Result<RowEnds<'a>, BadRow> {
        let source = self.end(row, 0)?;
        let is_empty =
            |cell: InputCell<'_>| cell.is_missing() || cell == InputCell::Text("".into());
        if source.as_deref().is_some_and(is_total_label)
            && self.names != Some(Names::Exact)
            && row.cell(self.columns.target).is_ok_and(is_empty)
        {
            return Err(HOLDS_TOTALS.into());
        }
        Ok(match (source, self.end(row, 1)?) {
            (Some(source), Some(target)) => RowEnds::Edge([source, target]),
            (Some(name), None) | (None, Some(name)) => RowEnds::Lone(name),
            (None, None) => RowEnds::Neither,
        })
    }

    /// The name of a row's source if `end` is 0, or of its target if it is 1. `None` is a null that the options allow.
    #[inline(always)]
    pub fn end<'a>(
        &self,
        row: &'a (impl Row + ?Sized),
        end: usize,
    ) -> Result<Option<Cow<'a, str>>, BadRow> {
        let column = self.columns.ends()[end];
        let name = row.cell(column).and_then(|cell| self.name(cell));
        match name.map_err(BadRow::in_column(column))? {
            Some(name) if !self.columns.has_simple_ends() => self.qualified(row, end, name),
            name => Ok(name),
        }
    }

    /// An end's whole name, given its last cell.
    fn qualified<'a>(
        &self,
        row: &(impl Row + ?Sized),
        end: usize,
        name: Cow<'a, str>,
    ) -> Result<Option<Cow<'a, str>>, BadRow> {
        if let Some(datasets) = self.columns.datasets {
            let dataset = row.cell(datasets[end]).and_then(InputCell::into_text);
            self.check_dataset(&name, &dataset.map_err(BadRow::in_column(datasets[end]))?)?;
            return Ok(Some(name));
        }
        let mut joined = String::new();
        for &column in &self.columns.qualifiers[end] {
            let part = row.cell(column).and_then(|cell| self.cell_text(cell));
            let Some(part) = part.map_err(BadRow::in_column(column))? else {
                return Ok(None);
            };
            joined += &escaped(&part);
            joined.push('/');
        }
        if joined.is_empty() {
            return Ok(Some(name));
        }
        joined += &escaped(&name);
        check_name(&joined)?;
        Ok(Some(joined.into()))
    }

    /// A cell as a name, or `None` if it is a null that the options allow.
    #[inline(always)]
    pub fn name<'a>(&self, cell: InputCell<'a>) -> Result<Option<Cow<'a, str>>, String> {
        match self.cell_text(cell)? {
            Some(name) if self.has_integer_names() => self.respelled(name).map(Some),
            name => Ok(name),
        }
    }

    /// The same before any respelling.
    #[inline(always)]
    fn cell_text<'a>(&self, cell: InputCell<'a>) -> Result<Option<Cow<'a, str>>, String> {
        let allows_nulls = !self.nulls.is_empty();
        if cell.is_missing() {
            return allows_nulls.then_some(None).ok_or_else(|| NULL_NAME.into());
        }
        let text = cell.into_text()?;
        if allows_nulls && self.is_null(&text) {
            return Ok(None);
        }
        check_name(&text)?;
        Ok(Some(text))
    }

    /// The name in its plain spelling, if names are integers.
    pub fn respelled<'a>(&self, name: Cow<'a, str>) -> Result<Cow<'a, str>, String> {
        if !self.has_integer_names() || !matches!(Name::new(&name), Name::Text(_)) {
            return Ok(name);
        }
        let bare = name.trim_matches(|c| "()[]{},;:' ".contains(c));
        let integer = whole_number(bare).or_else(|| whole_number(&respell(bare, Some(','))?));
        match integer {
            Some(integer) => Ok(integer.to_string().into()),
            None => Err(format!(
                "the name {} is no whole number; mend it, or drop <--names integers>",
                excerpt(name.as_bytes())
            )),
        }
    }

    fn check_dataset(&self, id: &str, dataset: &str) -> Result<(), BadRow> {
        match &self.datasets {
            Some(check) if check.ids.repeats(id, dataset) => Err(BadRow {
                column: None,
                cause: format!(
                    "the id {} occurs in two source datasets, so different records would become \
                     one vertex; pass {}",
                    excerpt(id.as_bytes()),
                    check.flags
                ),
                is_skippable: false,
            }),
            _ => Ok(()),
        }
    }

    /// Counts a row if it has a null end.
    #[inline]
    pub fn counted<'a>(&self, ends: RowEnds<'a>) -> RowEnds<'a> {
        match ends {
            RowEnds::Edge(_) => {}
            RowEnds::Lone(_) => _ = self.seen.lone_rows.fetch_add(1, Relaxed),
            RowEnds::Neither => _ = self.seen.null_rows.fetch_add(1, Relaxed),
        }
        ends
    }

    /// Leaves a bad row out if the options say so, or else refuses it with that way out added.
    #[cold]
    pub fn skip(&self, row: &dyn Row, bad: BadRow) -> Result<(), Error> {
        self.skip_line(row.line(), bad)
            .map_err(|bad| row.refuse(bad))
    }

    /// The same for what stands at a line, and is no table's row.
    pub fn skip_line(&self, line: u64, mut bad: BadRow) -> Result<(), BadRow> {
        // A mix of encodings is the whole file's fault.
        if bad.is_skippable && !bad.cause.starts_with(MIXED_ENCODINGS) {
            if self.skips_bad_rows {
                self.seen.skipped.add(line, &bad.cause);
                return Ok(());
            }
            bad.cause += "; <--skip-bad-rows> leaves such rows out";
        }
        Err(bad)
    }

    /// The rows that gave neither an edge nor a vertex.
    pub fn rows_left_out(&self) -> u64 {
        let seen = &self.seen;
        seen.skipped.count() + seen.null_rows.load(Relaxed) + seen.valueless_rows.load(Relaxed)
    }

    /// Adds what was left out to a summary. `unit` is what a row's number counts: "line" or "row".
    pub fn describe(&self, unit: &str, rows_read: u64, summary: &mut ReadSummary) {
        let seen = &self.seen;
        if self.has_integer_names() {
            summary.description.push("names read as integers".into());
        }
        summary.count_left_out(seen.lone_rows.load(Relaxed), "null end", "");
        summary.count_left_out(seen.null_rows.load(Relaxed), "row", " with no name");
        summary.count_left_out(seen.valueless_rows.load(Relaxed), "row", " with no value");
        summary.warnings.extend(seen.placeholders.warnings());
        if seen.has_trimmed_keys.load(Relaxed) {
            let note = "keys such as `7.0` read as `7` (<--names exact> keeps them)";
            summary.description.push(note.into());
        }
        seen.skipped.describe(unit, rows_read, summary);
        if let Some(check) = &self.datasets
            && check.ids.is_unsure()
        {
            summary.warnings.push(format!(
                "it has ids from several source datasets, too many to check that none occurs in \
                 two; pass {} to keep them apart",
                check.flags
            ));
        }
    }
}

/// A cell as one of several that `/` joins: with `\` before each `/` or `\` in it.
#[inline]
pub fn escaped(cell: &str) -> Cow<'_, str> {
    match cell.bytes().any(|byte| matches!(byte, b'/' | b'\\')) {
        true => cell.replace('\\', r"\\").replace('/', r"\/").into(),
        false => cell.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::read_graph;

    #[test]
    fn cells_become_names_as_the_options_say() {
        let table = || ReadOptions::default().separator(b',').header(false);
        let rows = |text: &str, options| read_graph(text, &options).unwrap().rows;
        assert_eq!(rows("NA,a\n,NA\n", table().null("NA")), ["a a"]);
        let integers = table().names(Names::Integers);
        assert_eq!(rows("(2.0,1e+05)\n", integers), ["2 100000"]);
        let qualified = table().source("3,1").target("3,2");
        assert_eq!(rows(r"1,\,a/b", qualified), [r"a\/b/1 a\/b/\\"]);
    }
}
