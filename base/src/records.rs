//! Records and their keys: how a key's name is kept, and the columns that a store remembers.
//!
//! A key is a vertex whose kept name starts with [`KEY_MARK`]. That puts it after every record in name
//! order, and apart from any record that is spelled alike. Users never see the mark.

use crate::key_kinds::KeyKind;
use crate::name::Name;

/// The last character of Unicode, which is set aside for a program's own use. No record's name may
/// start with it. In a graph without keys it is an ordinary character.
pub const KEY_MARK: &str = "\u{10FFFF}";

/// In a graph of records, whether a kept name is a key's.
#[inline]
pub fn is_key(name: Name<'_>) -> bool {
    matches!(name, Name::Text(text) if text.starts_with(KEY_MARK))
}

/// In a graph of records, a kept name as users see it.
#[inline]
pub fn unmarked(name: Name<'_>) -> Name<'_> {
    match name {
        Name::Text(text) => Name::Text(text.strip_prefix(KEY_MARK).unwrap_or(text)),
        integer => integer,
    }
}

/// Checks that a name may be a record's. A failure is the cause for a message.
#[inline]
pub fn check_record_name(name: &str) -> Result<(), String> {
    if name.starts_with(KEY_MARK) {
        return Err("a record's id starts with U+10FFFF, which is no character; mend it".into());
    }
    Ok(())
}

/// The columns that were chosen when a store was made, each as its option takes it, and the encoding of their text.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RememberedColumns {
    /// A record's id.
    pub id: Option<String>,
    /// Each of its keys. One with no kind of its own is spelled as the keys' names are.
    pub keys: Vec<String>,
    /// An edge's first end.
    pub source: Option<String>,
    /// Its second end.
    pub target: Option<String>,
    /// Its weight.
    pub weight: Option<String>,
    /// If the table had no header, so that the others are positions, its number of columns.
    pub width: Option<u32>,
    /// The code page of the first text that had one. Later text is read in it, unless that is UTF-8.
    pub encoding: Option<String>,
    /// The dataset that `id`, `keys` and `width` are of, unless its ids stand alone.
    pub dataset: Option<String>,
    /// The columns of the other datasets.
    pub other_datasets: Vec<DatasetColumns>,
    /// The kinds of key of all datasets, in the order in which they were first given.
    pub kinds: Vec<KeyKind>,
}

/// The columns of one dataset of records. Each field means what it does in [`RememberedColumns`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DatasetColumns {
    /// What its ids start with, before a `/`.
    pub name: Option<String>,
    /// A record's id.
    pub id: String,
    /// Each of its keys.
    pub keys: Vec<String>,
    /// The number of columns, if it has no header.
    pub width: Option<u32>,
}

impl RememberedColumns {
    fn own_dataset(&self) -> Option<DatasetColumns> {
        Some(DatasetColumns {
            name: self.dataset.clone(),
            id: self.id.clone()?,
            keys: self.keys.clone(),
            width: self.width,
        })
    }

    /// The columns of every dataset.
    pub fn datasets(&self) -> impl Iterator<Item = DatasetColumns> {
        (self.own_dataset().into_iter()).chain(self.other_datasets.iter().cloned())
    }

    /// Makes `id`, `keys` and `width` those of a dataset, if it is known.
    pub fn turn_to(&mut self, dataset: Option<&str>) {
        let is_wanted = |other: &DatasetColumns| other.name.as_deref() == dataset;
        if let Some(at) = self.other_datasets.iter().position(is_wanted)
            && let Some(own) = self.own_dataset()
        {
            let wanted = std::mem::replace(&mut self.other_datasets[at], own);
            self.dataset = wanted.name;
            self.id = Some(wanted.id);
            self.keys = wanted.keys;
            self.width = wanted.width;
        }
    }

    /// Takes in the dataset and the kinds of a later table of records, as far as they are new. `version` is the first
    /// that the table makes.
    pub fn learn(&mut self, table: &RememberedColumns, version: u64) {
        if self.datasets().all(|known| known.name != table.dataset) {
            self.other_datasets.extend(table.own_dataset());
        }
        for kind in &table.kinds {
            if self.kinds.iter().all(|known| known.name != kind.name) {
                self.kinds.push(KeyKind {
                    since: version,
                    ..kind.clone()
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_follows_every_record_and_is_shown_without_its_mark() {
        let kept = format!("{KEY_MARK}email=a");
        let key = Name::new(&kept);
        for record in ["-1", "7", "email=a", "\u{10FFFE}z"].map(Name::new) {
            assert!(record < key && !is_key(record));
        }
        assert_eq!(unmarked(key), Name::Text("email=a"));
        assert!(check_record_name(&kept).is_err());
    }
}
