//! Suggests the names that someone may mean by what they have typed. It serves the server's page, and may change.
//!
//! Names that start alike are neighbours among the sorted names, so a binary search finds them. Letter case is handled a
//! letter at a time: of the spellings so far, only those that some name starts with go on.

use std::collections::BTreeSet;

use spinney_base::records::KEY_MARK;
use spinney_base::{Name, Result};
use spinney_storage::names::VertexNames;

use super::view::Snapshot;

/// The spellings of one prefix that are followed.
const MOST_SPELLINGS: usize = 32;
/// The sorted names that are tried after one search, of which some may have been removed.
const MOST_TRIED: usize = 64;
/// The names that came since the last compaction are in no order, so only the latest of them are searched by prefix.
const MOST_UNSORTED: u32 = 50_000;

/// A name that may be meant.
pub struct Suggestion {
    /// The name.
    pub name: String,
    /// Whether it is a key, and not a record.
    pub is_key: bool,
    /// Whether the text is all of it, but for letter case, spaces around it, and the kind of key or the dataset.
    pub is_match: bool,
}

/// The first entry among the sorted names that is not before `name`.
fn first_from(names: &VertexNames, name: Name<'_>) -> Result<u32> {
    let mut entries = 0..names.sorted();
    while !entries.is_empty() {
        let middle = entries.start.midpoint(entries.end);
        match names.entry_name(middle)? < name {
            true => entries.start = middle + 1,
            false => entries.end = middle,
        }
    }
    Ok(entries.start)
}

/// Up to `most` of the sorted entries whose names start with `prefix`, from that of `first` on.
fn starting_with(
    names: &VertexNames,
    first: Name<'_>,
    prefix: &str,
    most: usize,
) -> Result<Vec<u32>> {
    let mut entries = Vec::new();
    for entry in (first_from(names, first)?..names.sorted()).take(most) {
        if !names
            .entry_name(entry)?
            .with_text(|text| text.starts_with(prefix))
        {
            break;
        }
        entries.push(entry);
    }
    Ok(entries)
}

/// The ways in which sorted names spell `typed` after `stem`, each with the stem.
fn spellings(names: &VertexNames, stem: &str, typed: &str) -> Result<Vec<String>> {
    let mut known = vec![stem.to_string()];
    for letter in typed.chars() {
        let cases = BTreeSet::from([
            letter.to_string(),
            letter.to_lowercase().collect(),
            letter.to_uppercase().collect(),
        ]);
        let mut longer = Vec::new();
        for start in &known {
            for prefix in cases.iter().map(|case| format!("{start}{case}")) {
                if !starting_with(names, Name::Text(&prefix), &prefix, 1)?.is_empty() {
                    longer.push(prefix);
                }
            }
        }
        longer.truncate(MOST_SPELLINGS);
        known = longer;
    }
    Ok(known)
}

/// Sorted entries of the integers whose digits start with `typed`. Those of each length are neighbours.
fn integers_starting_with(names: &VertexNames, typed: &str) -> Result<Vec<u32>> {
    let mut entries = Vec::new();
    // Integers are sorted by value, so the least with 12 is 120, and the least with -12 is -129.
    let filler = if typed.starts_with('-') { '9' } else { '0' };
    let mut least = typed.to_string();
    while entries.len() < MOST_TRIED && !matches!(Name::new(&least), Name::Text(_)) {
        entries.extend(starting_with(names, Name::new(&least), typed, MOST_TRIED)?);
        least.push(filler);
    }
    Ok(entries)
}

impl Snapshot {
    /// Up to `most` names for some text: the matches, and then the shortest names that start with it.
    #[doc(hidden)]
    pub fn suggestions(&self, text: &str, most: usize) -> Result<Vec<Suggestion>> {
        let typed = text.trim();
        if typed.is_empty() {
            return Ok(Vec::new());
        }
        let (names, stems, lower) = (self.names()?, self.stems(), typed.to_lowercase());
        // The rest of a name, after the first stem behind which it has the text.
        let rest_of = |name: &str| {
            let behind = |stem: &String| {
                let own = name.strip_prefix(stem.as_str())?.trim().to_lowercase();
                Some(own.strip_prefix(&lower)?.len())
            };
            stems.iter().filter_map(behind).min()
        };

        let mut entries = integers_starting_with(names, typed)?;
        for stem in &stems {
            for prefix in spellings(names, stem, typed)? {
                entries.extend(starting_with(
                    names,
                    Name::Text(&prefix),
                    &prefix,
                    MOST_TRIED,
                )?);
            }
        }
        let unsorted = names
            .sorted()
            .max(names.count().saturating_sub(MOST_UNSORTED));
        // Each has the length of what is left to type, so that a match comes first.
        let mut found = BTreeSet::new();
        for entry in entries.into_iter().chain(unsorted..names.count()) {
            let name = names.entry_name(entry)?;
            if let Some(rest) = name.with_text(rest_of) {
                found.insert((rest, name, names.vertex(entry)?));
            }
        }
        for v in self.spelled_like(text, &stems)? {
            found.insert((0, names.name(v)?, v));
        }

        let (mut suggestions, mut listed) = (Vec::new(), BTreeSet::new());
        for (rest, name, v) in found {
            if suggestions.len() < most && self.has(v)? && listed.insert(v) {
                suggestions.push(Suggestion {
                    name: self.shown(name).to_string(),
                    is_key: self.is_key(v)?,
                    is_match: rest == 0,
                });
            }
        }
        Ok(suggestions)
    }

    /// What a kept name may have before the part that people type: a stray space, a dataset, or the kind of a key.
    fn stems(&self) -> Vec<String> {
        let mut stems = vec![String::new(), " ".into()];
        if self.has_keys() {
            let columns = &self.stored().columns;
            let others = columns.other_datasets.iter().map(|dataset| &dataset.name);
            let datasets = others.chain([&columns.dataset]).flatten();
            stems.extend(datasets.map(|name| format!("{name}/")));
            stems.push(KEY_MARK.into());
            stems.extend(
                columns
                    .kinds
                    .iter()
                    .map(|kind| format!("{KEY_MARK}{}=", kind.name)),
            );
        }
        stems
    }

    /// The vertices that a usual spelling of the text names, however many names are unsorted. A key is cleaned as its kind is.
    fn spelled_like(&self, text: &str, stems: &[String]) -> Result<Vec<u32>> {
        let typed = text.trim();
        let mut spellings = vec![
            text.to_string(),
            typed.into(),
            typed.to_lowercase(),
            typed.to_uppercase(),
        ];
        spellings.extend(typed.parse::<i128>().map(|number| number.to_string()));
        let mut found = Vec::new();
        for stem in stems.iter().map(|stem| stem.trim_start_matches(KEY_MARK)) {
            for spelling in &spellings {
                found.extend(self.find(&format!("{stem}{spelling}"))?);
            }
        }
        Ok(found)
    }

    /// Whether it still holds the name of a vertex that has been removed. A compaction forgets those.
    #[doc(hidden)]
    pub fn has_removed(&self, name: &str) -> Result<bool> {
        let as_key = self.has_keys().then(|| format!("{KEY_MARK}{name}"));
        for kept in [name].into_iter().chain(as_key.as_deref()) {
            if let Some(v) = self.names()?.find(Name::new(kept))? {
                return Ok(!self.has(v)?);
            }
        }
        Ok(false)
    }
}
