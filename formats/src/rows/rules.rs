//! Turns a row's cells into names, as the options say: null markers, integers in any spelling, and
//! ends of several columns. It also decides what becomes of a bad row.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use spinney_base::{Name, Weight};

use super::bad_rows::{BadRow, SkippedRows};
use super::datasets::DatasetIds;
use super::placeholders::Placeholders;
use crate::cell::{CellRules, InputCell};
use crate::columns::{ChosenColumns, column_argument};
use crate::edges::ParsedEdges;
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

/// How one file's rows are read, and what has been left out of them.
#[derive(Default)]
pub struct RowRules {
    /// The markers for no value. With any, an empty cell is one too.
    nulls: Vec<String>,
    integer_names: bool,
    skips_bad_rows: bool,
    datasets: Option<DatasetCheck>,
    skipped: SkippedRows,
    lone_rows: AtomicU64,
    null_rows: AtomicU64,
    valueless_rows: AtomicU64,
    exact_names: bool,
    /// Whether a key such as `1990.0` has lost its decimal.
    has_trimmed_keys: AtomicBool,
    /// `None` if the options leave no doubt about the keys.
    placeholders: Option<Placeholders>,
}

struct DatasetCheck {
    ids: Arc<DatasetIds>,
    /// The options that join each id to its dataset.
    flags: String,
}

impl RowRules {
    pub fn new(options: &ReadOptions) -> RowRules {
        RowRules {
            nulls: options.null.clone(),
            integer_names: options.names == Some(Names::Integers),
            exact_names: options.names == Some(Names::Exact),
            skips_bad_rows: options.skip_bad_rows,
            placeholders: (options.max_group.is_none() && options.names != Some(Names::Exact))
                .then(Placeholders::default),
            ..RowRules::default()
        }
    }

    /// Also refuses an id in two datasets, if `chosen` has columns for those.
    pub fn checking_datasets(
        mut self,
        chosen: &ChosenColumns,
        names: &[String],
        ids: Arc<DatasetIds>,
    ) -> RowRules {
        self.datasets = chosen.datasets.map(|datasets| {
            let [source, target] = [0, 1].map(|end| {
                let columns = [datasets[end], chosen.ends()[end]];
                columns.map(|at| column_argument(names, at)).join(",")
            });
            let flags = format!("<--source {source}> <--target {target}>");
            DatasetCheck { ids, flags }
        });
        self
    }

    /// Whether every name is read as it stands, so that [`RowRules::ends`] can be passed by.
    #[inline]
    pub fn keeps_all_names(&self) -> bool {
        self.nulls.is_empty() && !self.integer_names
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
        self.integer_names
    }

    /// A key's text without the `.0` that a data frame writes after the integers of a column with gaps.
    #[inline]
    pub fn trimmed_key<'a>(&self, text: &'a str) -> &'a str {
        match text.strip_suffix(".0") {
            Some(whole) if !self.exact_names && !matches!(Name::new(whole), Name::Text(_)) => {
                if !self.has_trimmed_keys.load(Relaxed) {
                    self.has_trimmed_keys.store(true, Relaxed);
                }
                whole
            }
            _ => text,
        }
    }

    /// Looks at one cell of a key.
    #[inline]
    pub fn watch_key(&self, text: &str) {
        if let Some(placeholders) = &self.placeholders {
            placeholders.watch(text);
        }
    }

    /// Counts a row that gives its vertex no value.
    pub fn count_valueless_row(&self) {
        self.valueless_rows.fetch_add(1, Relaxed);
    }

    /// A row's names. `cell` gives its cell in a column.
    pub fn ends<'a>(
        &self,
        chosen: &ChosenColumns,
        cell_rules: &CellRules,
        cell: impl Fn(usize) -> Result<InputCell<'a>, String>,
    ) -> Result<RowEnds<'a>, BadRow> {
        let text = |column: usize| {
            let text = cell(column).and_then(|cell| self.cell_text(cell, cell_rules));
            text.map_err(BadRow::in_column(column))
        };
        let end = |end: usize| -> Result<Option<Cow<'a, str>>, BadRow> {
            let column = chosen.ends()[end];
            let Some(name) = text(column)? else {
                return Ok(None);
            };
            let name = self.respelled(name).map_err(BadRow::in_column(column))?;
            if let Some(datasets) = chosen.datasets {
                let dataset = cell(datasets[end]).and_then(|cell| cell.into_text(cell_rules));
                self.check_dataset(&name, &dataset.map_err(BadRow::in_column(datasets[end]))?)?;
            }
            if chosen.qualifiers[end].is_empty() {
                return Ok(Some(name));
            }
            let parts = chosen.qualifiers[end].iter().map(|&column| text(column));
            let Some(parts) = parts.collect::<Result<Option<Vec<_>>, _>>()? else {
                return Ok(None);
            };
            let joined = join_cells(parts.iter().chain([&name]));
            check_name(&joined)?;
            Ok(Some(joined.into()))
        };
        let source = end(0)?;
        let is_empty =
            |cell: InputCell<'_>| cell.is_missing() || cell == InputCell::Text("".into());
        if source.as_deref().is_some_and(is_total_label)
            && !self.exact_names
            && cell(chosen.target).is_ok_and(is_empty)
        {
            return Err(String::from(HOLDS_TOTALS).into());
        }
        Ok(match (source, end(1)?) {
            (Some(source), Some(target)) => RowEnds::Edge([source, target]),
            (Some(name), None) | (None, Some(name)) => RowEnds::Lone(name),
            (None, None) => RowEnds::Neither,
        })
    }

    /// A cell's text, or `None` if it is a null that the options allow.
    fn cell_text<'a>(
        &self,
        cell: InputCell<'a>,
        cell_rules: &CellRules,
    ) -> Result<Option<Cow<'a, str>>, String> {
        if cell.is_missing() {
            if self.nulls.is_empty() {
                return Err(cell_rules.explain_null_name());
            }
            return Ok(None);
        }
        let text = cell.into_text(cell_rules)?;
        let is_null = |marker: &String| *marker == text || text.is_empty();
        if self.nulls.iter().any(is_null) {
            return Ok(None);
        }
        check_name(&text)?;
        Ok(Some(text))
    }

    /// The name in its plain spelling, if names are integers.
    pub fn respelled<'a>(&self, name: Cow<'a, str>) -> Result<Cow<'a, str>, String> {
        if !self.integer_names || !matches!(Name::new(&name), Name::Text(_)) {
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

    /// Adds a row's names to `edges`, and returns whether they make an edge that needs its weight.
    pub fn push_ends(
        &self,
        ends: &RowEnds<'_>,
        is_weighted: bool,
        edges: &mut ParsedEdges,
    ) -> bool {
        self.count(ends);
        match ends {
            RowEnds::Edge(names) => names
                .iter()
                .for_each(|name| edges.push_end(Name::new(name))),
            RowEnds::Lone(name) => {
                edges.push_lone_vertex(Name::new(name));
                if is_weighted {
                    edges.push_weight(Weight::Integer(0), || 0);
                }
            }
            RowEnds::Neither => {}
        }
        matches!(ends, RowEnds::Edge(_))
    }

    /// Counts a row that has a null end.
    #[inline]
    pub fn count(&self, ends: &RowEnds<'_>) {
        match ends {
            RowEnds::Edge(_) => {}
            RowEnds::Lone(_) => _ = self.lone_rows.fetch_add(1, Relaxed),
            RowEnds::Neither => _ = self.null_rows.fetch_add(1, Relaxed),
        }
    }

    /// Leaves a bad row out if the options say so, or else gives it back with that way out added.
    #[cold]
    pub fn skip(&self, number: u64, mut row: BadRow) -> Result<(), BadRow> {
        if row.is_skippable && self.skips_bad_rows {
            self.skipped.add(number, &row.cause);
            return Ok(());
        }
        if row.is_skippable {
            row.cause += "; <--skip-bad-rows> leaves such rows out";
        }
        Err(row)
    }

    /// The rows that gave neither an edge nor a vertex.
    pub fn rows_left_out(&self) -> u64 {
        self.skipped.count() + self.null_rows.load(Relaxed) + self.valueless_rows.load(Relaxed)
    }

    /// Adds what was left out to a summary. `unit` is what a row's number counts: "line" or "row".
    pub fn describe(&self, unit: &str, rows_read: u64, summary: &mut ReadSummary) {
        if self.integer_names {
            summary.description.push("names read as integers".into());
        }
        summary.count_left_out(self.lone_rows.load(Relaxed), "null end", "");
        summary.count_left_out(self.null_rows.load(Relaxed), "row", " with no name");
        summary.count_left_out(self.valueless_rows.load(Relaxed), "row", " with no value");
        summary
            .warnings
            .extend(self.placeholders.iter().flat_map(Placeholders::warnings));
        if self.has_trimmed_keys.load(Relaxed) {
            let note = "keys such as `7.0` read as `7` (<--names exact> keeps them)";
            summary.description.push(note.into());
        }
        self.skipped.describe(unit, rows_read, summary);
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

/// Joins cells by `/`, with `\` before each `/` or `\` in one.
fn join_cells<'a>(cells: impl Iterator<Item = &'a Cow<'a, str>>) -> String {
    let mut joined = String::new();
    for cell in cells {
        for c in cell.chars() {
            if c == '/' || c == '\\' {
                joined.push('\\');
            }
            joined.push(c);
        }
        joined.push('/');
    }
    joined.pop();
    joined
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ends<'a>(options: ReadOptions, chosen: &ChosenColumns, row: &[&'a str]) -> RowEnds<'a> {
        let cell = |at: usize| Ok(InputCell::Text(row[at].into()));
        let rules = RowRules::new(&options);
        rules.ends(chosen, &CellRules::FILE, cell).unwrap()
    }

    #[test]
    fn cells_become_names_as_the_options_say() {
        let none = ReadOptions::default;
        let mut chosen = ChosenColumns::new(0, 1);
        let edge = |u: &'static str, v: &'static str| RowEnds::Edge([u.into(), v.into()]);
        let lone = RowEnds::Lone("a".into());
        assert_eq!(ends(none().null("NA"), &chosen, &["NA", "a"]), lone);
        assert_eq!(
            ends(none().null("NA"), &chosen, &["", "NA"]),
            RowEnds::Neither
        );
        let integers = none().names(Names::Integers);
        assert_eq!(
            ends(integers, &chosen, &["(2.0", "1e+05)"]),
            edge("2", "100000")
        );
        chosen.qualifiers = [vec![2], vec![2]];
        assert_eq!(
            ends(none(), &chosen, &["1", "\\", "a/b"]),
            edge("a\\/b/1", "a\\/b/\\\\")
        );
    }
}
