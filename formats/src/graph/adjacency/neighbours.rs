//! Adjacency lists, as NetworkX writes them: a vertex and then its neighbours on each row.

use spinney_base::Name;

use super::text_rows::{ragged_layout, ragged_separator};
use crate::cell::InputCell;
use crate::context::ReadContext;
use crate::graph::edge_list::TextReader;
use crate::graph::sequence::Sequence;
use crate::input::Input;
use crate::options::ReadOptions;
use crate::rows::RowRules;
use crate::text::neighbour_lists::listed_integers;
use crate::text::sample::sample_rows;

pub fn open(input: Input, options: &ReadOptions, context: ReadContext<'_>) -> Sequence {
    let separator = ragged_separator(input.sample(), options);
    let sampled = sample_rows(input.sample(), separator);
    let mut lists = (sampled.iter()).map(|row| listed_integers(&row.cells).is_some());
    let starts_with_text = lists.next() == Some(false);
    let rest_are_integers = lists.all(|is_integers| is_integers);
    let is_under_header = starts_with_text && rest_are_integers && sampled.len() > 2;
    let mut is_at_header = options.header.unwrap_or(is_under_header);
    let lists_integers = rest_are_integers && (is_at_header || !starts_with_text);
    let header = if is_at_header { "a" } else { "no" };
    let format = format!("an adjacency list with {header} header");
    let rows = TextReader::new(
        input,
        ragged_layout(&format, separator, options),
        options,
        context,
    );
    Sequence::new(0..0, false, move |sink| {
        let rules = &rows.layout.dialect.rules;
        rows.for_each_row(|row| {
            if std::mem::take(&mut is_at_header) {
                return Ok(());
            }
            let mut names = match names(row.texts()?, lists_integers, rules) {
                Ok(names) => names.into_iter(),
                Err(cause) => return rules.skip(&row, cause.into()),
            };
            let Some(vertex) = names.next() else {
                return Ok(());
            };
            sink.vertex(Name::new(&vertex))?;
            names.try_for_each(|other| sink.edge([Name::new(&vertex), Name::new(&other)], None, 0))
        })?;
        rows.finish()
    })
}

/// A row's names: the vertex, then its neighbours. If it `lists_integers`, any punctuation separates them.
fn names(
    mut cells: Vec<String>,
    lists_integers: bool,
    rules: &RowRules,
) -> Result<Vec<String>, String> {
    if lists_integers && let Some(integers) = listed_integers(&cells) {
        cells = integers;
    } else if let Some((vertex, rest)) = format!("{} ", cells[0]).split_once(": ") {
        cells.splice(..1, [vertex.to_owned(), rest.trim().to_owned()]);
    }
    let mut names = Vec::with_capacity(cells.len());
    for (at, cell) in cells.into_iter().enumerate() {
        if at > 0 && matches!(cell.as_str(), "" | "->" | ":") {
            continue;
        }
        match rules.name(InputCell::Text(cell.into()))? {
            Some(name) => names.push(name.into_owned()),
            None if at > 0 => {}
            None => return Err("the row's own vertex is null; name it".into()),
        }
    }
    Ok(names)
}
