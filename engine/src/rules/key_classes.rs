//! The *class* of an edge, which decides its turn among edges of one weight.
//!
//! A `same` edge has class 0, and any other edge between two ordinary vertices class 1. An edge to a key has the class
//! of the key's kind: from 1 the unique kinds, then the others as they were first given, then any that no table gave.

use std::ops::Range;

use spinney_base::key_kinds::KeyKind;
use spinney_base::records::KEY_MARK;
use spinney_base::{Name, Result};

pub const SAME_CLASS: u32 = 0;
pub const PLAIN_CLASS: u32 = 1;

/// The kinds of key in a graph of records.
#[derive(Clone, Default)]
pub struct KeyClasses {
    /// What the kept names of each kind start with, but for the `=`, and its class. The longest come first.
    prefixes: Vec<(String, u32)>,
    pub unique_kinds: u32,
}

/// The classes of the keys among some names in order, by their ranks.
#[derive(Default)]
pub struct ClassRanges(Vec<(Range<u32>, u32)>);

impl KeyClasses {
    pub fn new<'a>(kinds: impl IntoIterator<Item = &'a KeyKind>) -> KeyClasses {
        let mut kinds = Vec::from_iter(kinds);
        kinds.sort_by_key(|kind| !kind.is_unique);
        let prefixes = kinds.iter().map(|kind| format!("{KEY_MARK}{}", kind.name));
        let mut prefixes = Vec::from_iter(prefixes.zip(1..));
        prefixes.sort_by_key(|(prefix, _)| std::cmp::Reverse(prefix.len()));
        KeyClasses {
            prefixes,
            unique_kinds: kinds.iter().filter(|kind| kind.is_unique).count() as u32,
        }
    }

    fn unknown_class(&self) -> u32 {
        self.prefixes.len() as u32 + 1
    }

    /// The class of a kept name, if it is a key's.
    pub fn of_name(&self, name: Name<'_>) -> Option<u32> {
        let Name::Text(text) = name else { return None };
        let fits = |prefix: &str| {
            text.strip_prefix(prefix)
                .is_some_and(|rest| rest.starts_with('='))
        };
        let known = self.prefixes.iter().find(|(prefix, _)| fits(prefix));
        (text.starts_with(KEY_MARK))
            .then(|| known.map_or(self.unknown_class(), |&(_, class)| class))
    }

    /// Finds where each kind lies among `count` names in order. `is_below` says whether the name of a rank comes before
    /// another name.
    pub fn ranges(
        &self,
        count: u32,
        is_below: impl Fn(u32, Name<'_>) -> Result<bool>,
    ) -> Result<ClassRanges> {
        let rank = |text: &str| count_below(count, |rank| is_below(rank, Name::Text(text)));
        let mut ranges = Vec::new();
        for (prefix, class) in &self.prefixes {
            // `>` is the character after `=`.
            ranges.push((
                rank(&format!("{prefix}="))?..rank(&format!("{prefix}>"))?,
                *class,
            ));
        }
        ranges.push((rank(KEY_MARK)?..count, self.unknown_class()));
        Ok(ClassRanges(ranges))
    }
}

impl ClassRanges {
    /// The class of the name of this rank, if it is a key's.
    #[inline]
    pub fn of_rank(&self, rank: u32) -> Option<u32> {
        let own = self.0.iter().find(|(ranks, _)| ranks.contains(&rank));
        own.map(|&(_, class)| class)
    }
}

/// The number of ranks up to `count` that are below something, by binary search.
pub fn count_below(count: u32, is_below: impl Fn(u32) -> Result<bool>) -> Result<u32> {
    let mut ranks = 0..count;
    while !ranks.is_empty() {
        let middle = ranks.start.midpoint(ranks.end);
        match is_below(middle)? {
            true => ranks.start = middle + 1,
            false => ranks.end = middle,
        }
    }
    Ok(ranks.start)
}
