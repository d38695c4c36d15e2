//! Watches all of a table's keys for placeholders, which would link strangers.

use std::collections::BTreeSet;

use parking_lot::Mutex;

use crate::markers::is_null_marker;
use crate::wording::excerpt;

/// What people and programs write for no value, in any case, beside the markers that are odd as any name.
const PLACEHOLDERS: [&str; 14] = [
    "",
    "none",
    "null",
    "nil",
    "n/a",
    "unknown",
    "missing",
    "undefined",
    "[]",
    "{}",
    "()",
    "''",
    "\"\"",
    "---",
];
const LONGEST_PLACEHOLDER: usize = 16;
const NIL_UUID: &str = "00000000-0000-0000-0000-000000000000";
/// The most placeholders that are warned of.
const MOST_NAMED: usize = 3;

/// The least of the placeholders that were read as keys, which no thread's timing changes.
#[derive(Default)]
pub struct Placeholders(Mutex<BTreeSet<String>>);

impl Placeholders {
    #[inline]
    pub fn watch(&self, text: &str) {
        let is_word = text.len() <= LONGEST_PLACEHOLDER
            && text
                .bytes()
                .last()
                .is_some_and(|last| !last.is_ascii_digit());
        let is_listed = || {
            PLACEHOLDERS
                .iter()
                .any(|word| text.trim().eq_ignore_ascii_case(word))
        };
        if is_word && (is_null_marker(text) || is_listed()) || text == NIL_UUID {
            let mut seen = self.0.lock();
            if !seen.contains(text) && seen.insert(text.into()) && seen.len() > MOST_NAMED {
                seen.pop_last();
            }
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let warning = |marker: &String| {
            format!(
                "{} was read as a key, which links the records that have it; pass <--null {marker}> if it \
                 stands for no value, or <--max-group> to drop every key that too many records have",
                excerpt(marker.as_bytes())
            )
        };
        self.0.lock().iter().map(warning).collect()
    }
}
