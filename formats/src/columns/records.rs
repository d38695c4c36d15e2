//! Chooses the id and the keys of a table of records, and doubts keys that would link too much.

use std::collections::{BTreeMap, HashSet};

use spinney_base::key_kinds::Cleaning;
use spinney_base::records::RememberedColumns;

use super::by_option::Headings;
use super::key_option::{KeyOption, given_kinds, remembered_kind};
use super::profile::TableSample;
use super::{ChosenColumns, column_label};
use crate::options::ReadOptions;
use crate::summary::ReadSummary;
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
    /// What each id starts with: its dataset and `/`, or nothing.
    pub id_prefix: String,
    /// A key that the store has for the dataset and the table lacks, so that a row cannot stand for a whole record.
    pub lacking_key: Option<String>,
}

/// The columns of one key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyColumns {
    /// What its names start with, as in `last,born=`.
    pub prefix: String,
    pub columns: Vec<usize>,
    pub cleaning: Cleaning,
}

impl RecordColumns {
    /// The id's columns, then each key's.
    pub fn cells(&self) -> impl Iterator<Item = usize> {
        let of_keys = self.keys.iter().flat_map(|key| &key.columns);
        self.id.iter().chain(of_keys).copied()
    }

    /// What is read from which columns, for a note.
    pub fn describe(&self, names: &[String]) -> Vec<String> {
        let labels = |columns: &[usize]| {
            let labels = columns.iter().map(|&at| column_label(names, at));
            labels.collect::<Vec<_>>().join(" and ")
        };
        let mut parts = vec![format!("ids from {}", labels(&self.id))];
        if !self.id_prefix.is_empty() {
            parts[0] += &format!(" after `{}`", self.id_prefix);
        }
        let keys = self.keys.iter();
        parts.extend(keys.map(|key| format!("keys from {}", labels(&key.columns))));
        parts
    }
}

/// Finds the columns of `id` and of the options' keys. The summary gets those that a store remembers,
/// and the keys that the table may lack and does.
pub fn choose_records(
    table: Headings<'_>,
    id: &str,
    options: &ReadOptions,
    summary: &mut ReadSummary,
) -> Result<ChosenColumns, String> {
    let remembered = &options.remembered;
    let mut given = RememberedColumns {
        id: Some(table.spell(id)),
        dataset: options.dataset.first().cloned(),
        kinds: given_kinds(table, options)?,
        ..RememberedColumns::default()
    };
    let mut records = RecordColumns {
        id: table.resolve_several("id", id)?,
        id_prefix: String::from_iter(given.dataset.iter().map(|name| format!("{name}/"))),
        ..RecordColumns::default()
    };
    let unused_keys = &mut summary.unused_keys;
    for key in options.given_keys() {
        let option = KeyOption::new(key, table.names);
        let is_last_hope = unused_keys.len() + 1 == options.given_keys().count();
        let columns = match table.resolve_several("key", option.columns) {
            Err(_) if options.may_lack_keys && !is_last_hope => {
                unused_keys.push(key.to_owned());
                continue;
            }
            resolved => resolved?,
        };
        // With a kind of its own, an id is a key that other tables can refer to.
        if !option.has_own_kind() && records.id.iter().all(|at| columns.contains(at)) {
            return Err(format!(
                "<--key {key}> holds the id, so no two records could share it; choose other columns"
            ));
        }
        let name = option.kind_name(table, &remembered.kinds);
        let prefix = format!("{name}=");
        let is_repeated = |other: &KeyColumns| {
            other.columns == columns && (other.prefix == prefix || !option.has_own_kind())
        };
        if records.keys.iter().any(is_repeated) {
            continue;
        }
        let kind = given.kinds.iter().find(|kind| kind.name == name);
        records.keys.push(KeyColumns {
            prefix,
            columns,
            cleaning: kind.map_or(Cleaning::AsWritten, |kind| kind.cleaning),
        });
        given.keys.push(option.spelled(table, &name));
    }
    if given.dataset == remembered.dataset {
        let is_lacking = |key: &&String| {
            let prefix = format!("{}=", remembered_kind(key, &remembered.kinds));
            records.keys.iter().all(|own| own.prefix != prefix)
        };
        records.lacking_key = remembered.keys.iter().find(is_lacking).cloned();
    }
    let source = records.id[0];
    records.keys.sort_by(|a, b| a.prefix.cmp(&b.prefix));
    let target = records.keys.first().map_or(source, |key| key.columns[0]);
    summary.columns = table.with_width(given);
    Ok(ChosenColumns {
        records: Some(records),
        ..ChosenColumns::new(source, target)
    })
}

/// The warning about a key that many of the first records have. Lists are not sampled.
pub fn about_common_key(
    table: &TableSample<'_>,
    id: &[usize],
    key: &KeyColumns,
    options: &ReadOptions,
) -> Option<String> {
    let cells_of = |columns: &[usize], row: usize| {
        let cell = |&at: &usize| table.profile(at).cells.get(row).cloned();
        Vec::from_iter(columns.iter().map(cell).map(Option::unwrap_or_default))
    };
    let is_null = |cell: &String| {
        let is_marker = |marker: &String| marker == cell || cell.strip_suffix(".0") == Some(marker);
        cell.is_empty() || options.null.iter().any(is_marker)
    };
    // The cells of every sampled id, and of those that have each key.
    let mut all = HashSet::new();
    let mut holders: BTreeMap<Vec<String>, HashSet<Vec<String>>> = BTreeMap::new();
    for row in 0..table.profile(id[0]).cells.len() {
        let (id, cells) = (cells_of(id, row), cells_of(&key.columns, row));
        let cleaned = Vec::from_iter(cells.iter().map(|it| key.cleaning.apply(it).into_owned()));
        if !cells.iter().chain(&cleaned).any(is_null) {
            holders.entry(cleaned).or_default().insert(id.clone());
        }
        all.insert(id);
    }
    let (cells, ids) = holders.iter().max_by_key(|(_, ids)| ids.len())?;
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
