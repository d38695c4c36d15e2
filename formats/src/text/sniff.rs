//! Guesses the whole layout of an edge list, a list of vertices or a table of updates from a sample.

use super::attributes;
use super::decoration::is_rule;
use super::dialect::Dialect;
use super::header::{FoundHeader, HeaderSearch, MOST_TITLE_ROWS, has_unnamed_index};
use super::layout::{StrayTop, TextLayout};
use super::neighbour_lists::lists_neighbours;
use super::record::{BLANKS, separator_name};
use super::sample::{SampleRow, sample_rows, usual_cell_count};
use super::separator::{SeparatorGuess, guess_separator};
use super::size_line::{ambiguous_size, size_lines};
use super::weight_syntax::WeightSyntax;
use crate::columns::{self, ANY_WIDTH, ChosenColumns, Headings, Purpose, TableOrigin, TableSample};
use crate::earlier_files::EarlierFiles;
use crate::lines::count_lines;
use crate::markers::is_null_marker;
use crate::number::whole_number;
use crate::options::ReadOptions;
use crate::summary::ReadSummary;
use crate::wording::{counted, excerpt};

/// Guesses what the options leave open: the separator, the header and the columns.
pub fn sniff(
    sample: &[u8],
    options: &ReadOptions,
    purpose: Purpose,
    earlier_files: &EarlierFiles,
) -> Result<TextLayout, String> {
    let guess = guess_separator(sample, options, purpose);
    let rows = sample_rows(sample, guess.separator);
    let search = HeaderSearch {
        sample,
        separator: guess.separator,
        rows: &rows,
        options,
        purpose,
        earlier_files,
    };
    let table = SampledTable::new(&search, search.find());
    table.refuse_adjacency_list()?;
    let mut layout = table.layout()?;
    let columns = &layout.dialect.rules.columns;
    table.describe_top(&mut layout.summary);
    (layout.summary.warnings).extend(table.doubts(&guess, columns));
    layout.body_start = table.top.last().map_or(0, |row| row.end);
    layout.stray_top = table.stray_top(columns);
    if !table.sizes.is_empty() {
        layout.declared_rows = table.sizes.get(1).and_then(|count| count.parse().ok());
        layout.shortfall_advice = "if that is no count, pass over it with <--skip-rows>";
    } else if table.may_have_size_line {
        layout.ambiguous_size = ambiguous_size(table.body);
    }
    Ok(layout)
}

/// A sample, divided into its data and what stands above that.
struct SampledTable<'a> {
    search: &'a HeaderSearch<'a>,
    /// The rows above the data: titles and then the header, or size lines, or Excel's `sep=`.
    top: &'a [SampleRow],
    body: &'a [SampleRow],
    header: Option<&'a SampleRow>,
    header_is_unsure: bool,
    may_have_size_line: bool,
    /// The counts on any size lines.
    sizes: Vec<&'a str>,
    /// The names of the columns, from the header or a comment. Empty if there are none.
    names: Vec<String>,
    /// The fields in a row.
    width: usize,
}

impl<'a> SampledTable<'a> {
    fn new(search: &'a HeaderSearch<'a>, found: FoundHeader) -> Self {
        let rows = search.rows;
        let header = found.row.map(|at| &rows[at]);
        let options = search.options;
        // Records may lack their last keys, so the widest row counts.
        let widest = rows.iter().map(|row| row.width).max().unwrap_or(0);
        let is_remembered = options.remembered.id.is_some()
            && options.remembered.width.map(|width| width as usize) == Some(widest);
        let has_records = options.asks_for_records() || is_remembered;
        let may_have_size_line = header.is_none()
            && search.purpose == Purpose::Edges
            && options.skip_rows == 0
            && !has_records;
        let size_rows = if may_have_size_line {
            size_lines(rows)
        } else {
            &[]
        };
        let sizes = size_rows.iter().flat_map(|row| &row.cells);
        let top_rows = match found.row {
            Some(at) => at + 1,
            None => size_rows.len() + usize::from(search.sample.starts_with(b"sep=")),
        };
        let (top, body) = rows.split_at(top_rows.min(rows.len()));

        let mut names = found.commented.unwrap_or_default();
        let mut width = if has_records && header.is_none() {
            widest
        } else if header.is_none() && fills_empty_column(body) {
            body[0].cells.len()
        } else {
            usual_cell_count(body)
        };
        if let Some(header) = header {
            if let Some(spaced) = spaced_names(search, header, width) {
                names = spaced;
            } else {
                if has_unnamed_index(header, body) {
                    names.push(String::new());
                }
                names.extend_from_slice(&header.cells);
                width = names.len().max(header.width);
            }
        }
        let has_pairs = matches!(search.purpose, Purpose::Pairs(_));
        let least_width = if search.purpose == Purpose::Vertices || has_pairs && header.is_some() {
            1
        } else {
            2
        };
        SampledTable {
            search,
            top,
            body,
            header,
            header_is_unsure: found.is_unsure,
            may_have_size_line,
            sizes: sizes.map(String::as_str).collect(),
            names,
            width: width.max(least_width),
        }
    }

    fn refuse_adjacency_list(&self) -> Result<(), String> {
        let purpose = self.search.purpose;
        let (names, width) = (&self.names[..], self.width);
        let Ok(recalled) = columns::recall(Headings { names, width }, self.search.options, purpose)
        else {
            // It is refused when its columns are chosen.
            return Ok(());
        };
        let options = recalled.options;
        let is_open = purpose.has_edges()
            && options.id.is_none()
            && options.format.is_none()
            && options.source.is_none()
            && options.target.is_none();
        if is_open && lists_neighbours(self.body, self.header.is_some()) {
            return Err("each row seems to list a vertex and its neighbours; pass \
                        <--format adjacency-list> if so, or <--format edge-list> if each is an edge"
                .into());
        }
        Ok(())
    }

    /// The key of the weights, if the rows end in dictionaries. It is `None` inside if they have none.
    fn attribute_key(&self) -> Option<Option<&str>> {
        let with_dictionary = self.body.iter().filter(|row| row.has_attributes);
        let has_header_or_keys = self.header.is_some() || self.search.options.asks_for_records();
        if has_header_or_keys || with_dictionary.clone().count() * 2 <= self.body.len() {
            return None;
        }
        let options = self.search.options;
        let asked = options.weight.as_deref();
        let key = asked.filter(|&key| key != "3").unwrap_or("weight");
        let mut dictionaries = with_dictionary.filter_map(|row| row.cells.last());
        let has_key = dictionaries.any(|dictionary| attributes::value(dictionary, key).is_some());
        Some((!options.unweighted && (has_key || asked.is_some())).then_some(key))
    }

    /// Chooses the columns, and says which they are.
    fn layout(&self) -> Result<TextLayout, String> {
        let search = self.search;
        let attribute_key = self.attribute_key();
        let mut options = search.options.clone();
        let is_empty = self.body.is_empty() && self.header.is_none();
        let mut width = if is_empty { ANY_WIDTH } else { self.width };
        if attribute_key.is_some() {
            options.weight = None;
            width = 2;
        }
        let (origin, header) = match self.header {
            Some(_) => (TableOrigin::Text, "a header"),
            None if self.names.is_empty() => (TableOrigin::Text, "no header"),
            None => (TableOrigin::CommentedText, "a header in a comment"),
        };
        let separator = separator_name(search.separator);
        let mut summary =
            ReadSummary::new(format!("a table with {header}, separated by {separator}"));
        let read_column = |column: usize| {
            let cell = |row: &SampleRow| row.cells.get(column).cloned().unwrap_or_default();
            self.body.iter().map(cell).collect()
        };
        let table = TableSample::new(&self.names, width, origin, &read_column);
        let chosen =
            (search.earlier_files).choose(&table, None, &options, search.purpose, &mut summary)?;

        let mut dialect = Dialect::new(search.separator, chosen.rules, self.width);
        dialect.added = chosen.added.iter().map(|added| added.text(0)).collect();
        let lines = search.sample.split(|byte| b"\r\n".contains(byte));
        dialect.is_ruled = lines.take(2 * MOST_TITLE_ROWS).any(is_rule);
        let columns = &mut dialect.rules.columns;
        if self.header.is_some() {
            dialect.header = Some(chosen.names.clone());
        } else {
            // With no header to go by, a table that already has spare columns may have more.
            let has_spare = columns.all().len() < self.width;
            let is_given = options.names_columns() || summary.columns != Default::default();
            dialect.allows_extra_fields = has_spare || is_given || options.unweighted;
        }
        if let Some(key) = attribute_key {
            dialect.has_attributes = true;
            columns.weight = key.map(|_| 2);
            dialect.weights.attribute = key.map(String::from);
        } else {
            let weights = self.body.iter();
            let weights = weights.filter_map(|row| Some(row.cells.get(columns.weight?)?.as_str()));
            dialect.weights = WeightSyntax::guess(weights, search.separator, &options);
        }
        columns.describe(&chosen.names, self.width + chosen.added.len(), &mut summary);
        if let Some(Some(key)) = attribute_key {
            (summary.left_out).push(format!("the attributes other than `{key}`"));
        }
        Ok(TextLayout::new(dialect, summary))
    }

    /// Tells the user what was made of the rows above the data.
    fn describe_top(&self, summary: &mut ReadSummary) {
        let search = self.search;
        if let Some(header) = self.header
            && search.options.header.is_none()
            && !columns::is_header(&header.cells, search.options, search.purpose)
        {
            let note = "the first row is taken as the header (<--no-header> reads it as data)";
            summary.description.push(note.into());
        }

        if let Some(first_used) = self.header.or(self.top.first()) {
            let lines = count_lines(&search.sample[..first_used.start]);
            let below = if self.header.is_some() {
                "header"
            } else {
                "data"
            };
            if lines > 0 {
                let lines = counted(lines, "line");
                summary.left_out.push(format!("{lines} above the {below}"));
            }
        }
        if !self.sizes.is_empty() {
            let sizes = self.sizes.join(" ");
            summary.left_out.push(format!("the size line `{sizes}`"));
        }
    }

    /// The warnings about the separator and the header.
    fn doubts(&self, guess: &SeparatorGuess, columns: &ChosenColumns) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(rival) = guess.rival {
            warnings.push(format!(
                "{} fit as the separator too; if they are, pass <--separator '{}'>",
                separator_name(rival),
                char::from(rival)
            ));
        }
        if self.header_is_unsure {
            let read_as = if self.header.is_some() {
                "the header"
            } else {
                "data"
            };
            warnings.push(format!(
                "the first row was read as {read_as}, and may not be; \
                 pass <--header> if it names the columns, or <--no-header> if not"
            ));
        }
        let fields = usual_cell_count(self.body);
        let has_split_names = guess.separator == BLANKS && (1..self.names.len()).contains(&fields);
        if has_split_names
            && columns.source.max(columns.target) > 1
            && columns.records.is_none()
            && !self.search.options.names_columns()
        {
            warnings.push(format!(
                "the header has {} words above {fields} fields, so its names may not stand over \
                 their columns; choose the ends by position, as in <--source 1> <--target 2>",
                self.names.len()
            ));
        }
        warnings
    }

    /// The first rows, if their ends are text and those of all the others are integers.
    fn stray_top(&self, columns: &ChosenColumns) -> Option<StrayTop> {
        let options = self.search.options;
        let is_settled = options.names.is_some() || options.header == Some(false);
        if is_settled
            || self.header_is_unsure
            || columns.second.is_some()
            || !columns.has_simple_ends()
        {
            return None;
        }
        let has_numbers = |row: &SampleRow| {
            let is_number = |cell: &String| {
                whole_number(cell).is_some() || cell.is_empty() || is_null_marker(cell)
            };
            let mut ends = columns.ends().into_iter();
            ends.all(|at| row.cells.get(at).is_some_and(is_number))
        };
        let count = self.body.iter().position(has_numbers)?;
        let (stray, rest) = self.body.split_at(count);
        if !(1..=MOST_TITLE_ROWS).contains(&count)
            || rest.len() < 3
            || !rest.iter().all(has_numbers)
        {
            return None;
        }
        let sample = self.search.sample;
        let lines = options.skip_rows + count_lines(&sample[..rest[0].start]);
        let way_out = match self.header {
            Some(_) => "<--names integers> <--skip-bad-rows>".into(),
            None => format!("<--skip-rows {lines}>"),
        };
        let first = excerpt(sample[stray[0].start..stray[0].end].trim_ascii());
        Some(StrayTop {
            last_line: lines,
            doubt: format!(
                "{} at the top, from {first} on, would be text among integers; \
                 pass {way_out} if that is a title or metadata",
                counted(count as u64, "row")
            ),
        })
    }
}

/// Whether the first row has text in a last column that all the other rows have, and leave empty.
fn fills_empty_column(rows: &[SampleRow]) -> bool {
    let [first, others @ ..] = rows else {
        return false;
    };
    let is_left_empty = |row: &SampleRow| row.width == first.width && row.cells.len() < row.width;
    first.cells.len() == first.width && others.iter().all(is_left_empty)
}

/// The names in a header that blanks split into too many words, if tabs or wider gaps give one for
/// each of `width` columns, as in `From Bus   To Bus`. A first word that is only a mark is no name.
fn spaced_names(
    search: &HeaderSearch<'_>,
    header: &SampleRow,
    width: usize,
) -> Option<Vec<String>> {
    if search.separator != BLANKS || header.cells.len() <= width {
        return None;
    }
    let line = String::from_utf8_lossy(&search.sample[header.start..header.end]);
    let line = line.trim_start_matches(['~', '!', '*', '/', ';', ' ', '\t']);
    let split_at = |gap: &str| {
        let line = line.replace('\t', gap);
        let names = line
            .split(gap)
            .map(str::trim)
            .filter(|name| !name.is_empty());
        Some(names.map(String::from).collect::<Vec<_>>()).filter(|names| names.len() == width)
    };
    split_at(" ").or_else(|| split_at("  "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_is_found_under_a_title() {
        let sample = b"Roads\nweight;from;to\n1,5;a;b\n";
        let options = ReadOptions::default();
        let layout = sniff(sample, &options, Purpose::Edges, &EarlierFiles::default()).unwrap();
        assert_eq!(&sample[layout.body_start..], b"1,5;a;b\n");
        assert_eq!(layout.dialect.columns().ends(), [1, 2]);
        assert_eq!(layout.dialect.columns().weight, Some(0));
        assert!(layout.dialect.weights.decimal_comma);
    }
}
