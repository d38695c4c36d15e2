//! Tells the columns of JSON Lines from its first lines, and refuses a whole JSON document.

use std::collections::HashMap;

use super::lines::lines;
use super::row::{JsonRow, MOST_VALUES, is_nested, to_cell};
use crate::cell::InputCell;
use crate::columns::{
    KeyOption, Purpose, find_by_name, has_remembered_names, is_header, normalize,
};
use crate::options::ReadOptions;

/// What to do about a whole document.
pub const DOCUMENT_ADVICE: &str = "write an edge on each line, as `jq -c '.[]'` does for a list of \
    edges and `jq -c '.edges[]'` for one under a key, and give any list of vertices to <--vertices>";

/// The columns of a file.
#[derive(Default)]
pub struct JsonLayout {
    pub has_objects: bool,
    /// The keys in the order that they first come, or the header of arrays. Empty if there is none.
    pub names: Vec<String>,
    pub width: usize,
    /// Each key's column.
    pub key_columns: HashMap<String, usize>,
    /// The index among the lines of an array that names the columns.
    pub header_line: Option<usize>,
    /// The columns of records' keys that the sample lacks, and that may start below it.
    pub unseen_keys: Vec<String>,
}

/// The lines that parse, each with its index.
fn rows(sample: &[u8]) -> impl Iterator<Item = (usize, JsonRow<'_>)> {
    lines(sample).enumerate().filter_map(|(index, line)| {
        let mut row = JsonRow::default();
        row.parse(line).ok().map(|()| (index, row))
    })
}

impl JsonLayout {
    /// `is_whole` says that nothing follows the sample.
    pub fn guess(
        sample: &[u8],
        is_whole: bool,
        options: &ReadOptions,
        purpose: Purpose,
    ) -> Result<JsonLayout, String> {
        if is_document(sample, options, purpose) {
            return Err(format!(
                "it looks like one JSON document, and only JSON Lines is read; {DOCUMENT_ADVICE}"
            ));
        }
        let Some((index, first)) = rows(sample).next() else {
            let first = lines(sample).find(|line| !line.is_empty());
            let failure = first.and_then(|line| {
                let cause = JsonRow::default().parse(line).err()?;
                Some(super::row::explain(line, &cause))
            });
            return Err(failure.unwrap_or("it holds only blank lines; check the path".into()));
        };
        let mut layout = JsonLayout {
            has_objects: first.is_object,
            width: first.values.len(),
            ..JsonLayout::default()
        };
        if layout.has_objects {
            for (_, row) in rows(sample) {
                row.keys.iter().for_each(|key| layout.add_key(key));
            }
            // The weights that the user names may start below the sample.
            if let Some(key) = &options.weight
                && !is_whole
                && key.parse::<usize>().is_err()
                && !(layout.names.iter()).any(|name| normalize(name) == normalize(key))
            {
                layout.add_key(key);
            }
            if !is_whole && purpose.has_edges() {
                layout.add_record_keys(options, false);
            }
            layout.width = layout.names.len();
        } else if let Some(names) = header_names(&first, sample, options, purpose) {
            layout.names = names;
            layout.header_line = Some(index);
        }
        Ok(layout)
    }

    /// Gives a column to each part of a record's key that has none, if the lines hold records.
    pub fn add_record_keys(&mut self, options: &ReadOptions, is_feed: bool) {
        let has = |names: &[String], name: &str| {
            name.parse::<usize>().is_ok() || find_by_name(names, name).is_some()
        };
        let lacking = |names: &[String], option: &str| -> Vec<String> {
            let parts = option.split(',').map(str::trim);
            let lacking = parts.filter(|part| !has(names, option) && !has(names, part));
            lacking.map(String::from).collect()
        };
        let keys = match options.has_keys() {
            true => Vec::from_iter(options.given_keys()),
            false => Vec::from_iter(options.remembered.keys.iter().map(String::as_str)),
        };
        let keys = Vec::from_iter(
            keys.into_iter()
                .map(|key| KeyOption::new(key, &self.names).columns),
        );
        let id = options.id.as_ref().or(options.remembered.id.as_ref());
        let is_there = |option: &str| lacking(&self.names, option).is_empty();
        // Lines with none of the keys are more likely another table.
        let has_keys = is_feed || options.has_keys() || keys.iter().copied().any(is_there);
        if !id.is_some_and(|id| is_there(id)) || !has_keys || options.may_lack_keys {
            return;
        }
        for key in keys {
            for part in lacking(&self.names, key) {
                self.add_key(&part);
                // A delete need not have all the store's keys.
                if !options.deletes || options.has_keys() {
                    self.unseen_keys.push(part);
                }
            }
        }
    }

    pub fn add_key(&mut self, key: &str) {
        if !self.key_columns.contains_key(key) && self.names.len() < MOST_VALUES {
            self.key_columns.insert(key.into(), self.names.len());
            self.names.push(key.into());
        }
    }

    /// The column of a key, which is likely to be its position in its row.
    #[inline]
    pub fn column_of(&self, key: &str, position: usize) -> Option<usize> {
        if self.names.get(position).is_some_and(|name| name == key) {
            return Some(position);
        }
        self.key_columns.get(key).copied()
    }
}

/// Whether the first value runs on over several lines, or is the only one and holds the rows inside it.
fn is_document(sample: &[u8], options: &ReadOptions, purpose: Purpose) -> bool {
    let mut filled = lines(sample).filter(|line| !line.is_empty());
    let Some(first) = filled.next() else {
        return false;
    };
    let has_more_lines = filled.next().is_some();
    let mut row = JsonRow::default();
    match row.parse(first) {
        Err(cause) if cause.is_eof() => {
            let whole = serde_json::from_slice::<serde::de::IgnoredAny>(sample);
            has_more_lines && whole.err().is_none_or(|cause| cause.is_eof())
        }
        Err(_) => !has_more_lines && row.values.len() == MOST_VALUES,
        Ok(()) if has_more_lines => false,
        Ok(()) if row.is_object => {
            let entries = row.keys.iter().zip(&row.values);
            let plain = entries.filter(|(_, value)| !is_nested(value));
            let plain: Vec<String> = plain.map(|(key, _)| key.to_string()).collect();
            // A record's id and keys may all be lists.
            let all: Vec<String> = row.keys.iter().map(|key| key.to_string()).collect();
            let is_record = options.asks_for_records() && is_header(&all, options, purpose)
                || has_remembered_names(&all, &options.remembered);
            plain.len() < row.keys.len() && !is_record && !is_header(&plain, options, purpose)
        }
        Ok(()) => row.values.first().is_none_or(|value| is_nested(value)),
    }
}

/// The first array's strings, if they are usual names or stand above numbers.
fn header_names(
    first: &JsonRow<'_>,
    sample: &[u8],
    options: &ReadOptions,
    purpose: Purpose,
) -> Option<Vec<String>> {
    let is_text = |value: &&str| value.starts_with('"');
    let name = |value| to_cell(value).map_or(String::new(), InputCell::into_sample);
    let names: Vec<String> = first.values.iter().copied().map(name).collect();
    let is_above_numbers = || {
        let mut below = rows(sample).skip(1).peekable();
        below.peek().is_some() && below.all(|(_, row)| !row.values.iter().all(is_text))
    };
    let looks_like_header = || {
        first.values.iter().all(is_text)
            && (is_header(&names, options, purpose) || is_above_numbers())
    };
    options
        .header
        .unwrap_or_else(looks_like_header)
        .then_some(names)
}
