//! Chooses the id and the keys of a table of records, and doubts keys that would link too much.

use std::collections::{BTreeMap, HashSet};

use super::headings::resolve_several;
use super::profile::TableSample;
use super::remembered::Headings;
use super::{ChosenColumns, column_label};
use crate::options::ReadOptions;
use crate::wording::excerpt;

/// A key is doubted if this many sampled records have it, and they are a tenth of all.
const LEAST_COMMON_RECORDS: usize = 30;

/// The columns of a table of records, as positions from 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RecordColumns {
    /// Empty for the lines that a typed log is turned into, which hold whole names.
    pub id: Vec<usize>,
    /// In the order of their prefixes. Empty if just the ids are read.
    pub keys: Vec<KeyColumns>,
}

/// The columns of one key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyColumns {
    /// What its names start with, as in `last,born=`.
    pub prefix: String,
    pub columns: Vec<usize>,
}

impl RecordColumns {
    /// The id's columns, then each key's.
    pub fn cells(&self) -> impl Iterator<Item = usize> {
        let of_keys = self.keys.iter().flat_map(|key| &key.columns);
        self.id.iter().chain(of_keys).copied()
    }

    /// The same choice with each column at a new place.
    pub fn moved(&self, place: impl Fn(usize) -> usize) -> RecordColumns {
        let mut moved = self.clone();
        let of_keys = moved.keys.iter_mut().flat_map(|key| &mut key.columns);
        for column in moved.id.iter_mut().chain(of_keys) {
            *column = place(*column);
        }
        moved
    }

    /// What is read from which columns, for a note.
    pub fn describe(&self, names: &[String]) -> Vec<String> {
        let labels = |columns: &[usize]| {
            let labels = columns.iter().map(|&at| column_label(names, at));
            labels.collect::<Vec<_>>().join(" and ")
        };
        let mut parts = vec![format!("ids from {}", labels(&self.id))];
        let keys = self.keys.iter();
        parts.extend(keys.map(|key| format!("keys from {}", labels(&key.columns))));
        parts
    }
}

/// Finds the columns of `id` and of the options' keys. Also returns each key as its names spell it.
pub fn choose_records(
    table: Headings<'_>,
    id: &str,
    options: &ReadOptions,
) -> Result<(ChosenColumns, Vec<String>), String> {
    let mut records = RecordColumns {
        id: resolve_several("id", id, table.names, table.width)?,
        keys: Vec::new(),
    };
    let mut spellings = Vec::new();
    for key in &options.keys {
        let columns = resolve_several("key", key, table.names, table.width)?;
        if records.id.iter().all(|at| columns.contains(at)) {
            return Err(format!(
                "<--key {key}> holds the id, so no two records could share it; choose other columns"
            ));
        }
        if records.keys.iter().any(|key| key.columns == columns) {
            continue;
        }
        let spelling = stable_spelling(table.spell(key), &options.remembered.keys);
        let prefix = format!("{spelling}=");
        records.keys.push(KeyColumns { prefix, columns });
        spellings.push(spelling);
    }
    let source = records.id[0];
    records.keys.sort_by(|a, b| a.prefix.cmp(&b.prefix));
    let target = records.keys.first().map_or(source, |key| key.columns[0]);
    let mut chosen = ChosenColumns::new(source, target);
    chosen.records = Some(records);
    Ok((chosen, spellings))
}

/// The store's spelling of a key, if it has one that differs only in case and padding.
fn stable_spelling(spelling: String, remembered: &[String]) -> String {
    if remembered.contains(&spelling) {
        return spelling;
    }
    let plain = |key: &str| Vec::from_iter(key.split(',').map(|part| part.trim().to_lowercase()));
    let known = remembered.iter().find(|key| plain(key) == plain(&spelling));
    known.cloned().unwrap_or(spelling)
}

/// The warnings about keys that many of the first records have. Lists are not sampled.
pub fn doubts(
    table: &TableSample<'_>,
    records: &RecordColumns,
    options: &ReadOptions,
) -> Vec<String> {
    if options.max_group.is_some() {
        return Vec::new();
    }
    let doubt = |key: &KeyColumns| {
        let holders = sampled_holders(table, &records.id, key, options);
        about_common_key(table, &records.id, key, &holders)
    };
    records.keys.iter().filter_map(doubt).collect()
}

/// The cells of each sampled key, and those of the ids that have it.
type Holders = BTreeMap<Vec<String>, HashSet<Vec<String>>>;

fn sampled_row(table: &TableSample<'_>, columns: &[usize], row: usize) -> Vec<String> {
    let cell = |&at: &usize| {
        table
            .profile(at)
            .cells
            .get(row)
            .cloned()
            .unwrap_or_default()
    };
    columns.iter().map(cell).collect()
}

fn sampled_holders(
    table: &TableSample<'_>,
    id: &[usize],
    key: &KeyColumns,
    options: &ReadOptions,
) -> Holders {
    let is_null = |cell: &String| {
        let is_marker = |marker: &String| marker == cell || cell.strip_suffix(".0") == Some(marker);
        cell.is_empty() || options.null.iter().any(is_marker)
    };
    let mut holders = Holders::new();
    for row in 0..table.profile(key.columns[0]).cells.len() {
        let cells = sampled_row(table, &key.columns, row);
        if !cells.iter().any(is_null) {
            holders
                .entry(cells)
                .or_default()
                .insert(sampled_row(table, id, row));
        }
    }
    holders
}

fn about_common_key(
    table: &TableSample<'_>,
    id: &[usize],
    key: &KeyColumns,
    holders: &Holders,
) -> Option<String> {
    let (cells, ids) = holders.iter().max_by_key(|(_, ids)| ids.len())?;
    let rows = 0..table.profile(id[0]).cells.len();
    let all: HashSet<Vec<String>> = rows.map(|row| sampled_row(table, id, row)).collect();
    if ids.len() < LEAST_COMMON_RECORDS || ids.len() * 10 < all.len() {
        return None;
    }
    let name = format!("{}{}", key.prefix, cells.join("/"));
    Some(format!(
        "{} of the first {} records have the key {}, which links them all; name its value with \
         <--null> if it stands for none, or pass <--max-group> with the most records that may \
         share a key",
        ids.len(),
        all.len(),
        excerpt(name.as_bytes())
    ))
}

#[cfg(test)]
mod tests {
    use crate::ReadOptions;
    use crate::testing::{read_graph, records};

    fn warnings(key: fn(usize) -> String, options: &ReadOptions) -> Vec<String> {
        let rows: String = (0..200)
            .map(|row| format!("{row},{}\n", key(row)))
            .collect();
        read_graph(format!("id,k\n{rows}"), options)
            .unwrap()
            .summary
            .warnings
    }

    #[test]
    fn a_marker_or_a_common_key_is_doubted_until_an_option_settles_it() {
        let options = records("id", &["k"]);
        let marker = |row| {
            if row == 9 {
                "none".into()
            } else {
                format!("k{row}")
            }
        };
        let common = |row| format!("k{}", if row % 4 == 0 { 0 } else { row });
        assert!(warnings(marker, &options)[0].contains("<--null none>"));
        assert!(warnings(common, &options)[0].contains("50 of the first 200"));
        assert!(warnings(marker, &options.clone().null("none")).is_empty());
        assert!(warnings(common, &options.clone().max_group(9)).is_empty());
        assert!(warnings(|row| format!("{}:", row / 3), &options).is_empty());
    }
}
