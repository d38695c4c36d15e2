//! The algorithms that can be asked for by name.

use std::fmt;
use std::str::FromStr;

use spinney_base::{Error, ErrorKind, error};

/// An algorithm for [`crate::Snapshot::compute`] or for a replay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// The one expected to be fastest.
    #[default]
    Auto,
    /// Components by lock-free union-find.
    UnionFind,
    /// A rooted forest by union-find and an Euler tour.
    Euler,
    /// The minimum spanning forest by filter-Kruskal.
    FilterKruskal,
    /// Blocks by two-pass PHEM-BCC.
    PhemBcc,
}

const NAMES: [(Algorithm, &str); 5] = [
    (Algorithm::Auto, "auto"),
    (Algorithm::UnionFind, "union-find"),
    (Algorithm::Euler, "euler"),
    (Algorithm::FilterKruskal, "filter-kruskal"),
    (Algorithm::PhemBcc, "phem-bcc"),
];

impl Algorithm {
    /// Refuses the algorithm unless it is `auto` or one of those that do `job`.
    pub(crate) fn require(self, job: &str, fitting: &[Algorithm]) -> Result<(), Error> {
        if self == Algorithm::Auto || fitting.contains(&self) {
            return Ok(());
        }
        let others: String = fitting.iter().map(|algorithm| format!(", {algorithm}")).collect();
        Err(error::new(
            ErrorKind::Unsupported,
            format_args!("{self} is not an algorithm for {job}; use one of auto{others}"),
        ))
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        NAMES.iter().filter(|entry| entry.0 == *self).try_for_each(|entry| f.write_str(entry.1))
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        NAMES.iter().find(|entry| entry.1 == text).map(|entry| entry.0).ok_or_else(|| {
            let known = NAMES.map(|entry| entry.1).join(", ");
            error::new(ErrorKind::Input, format_args!("`{text}` is not an algorithm; use one of {known}"))
        })
    }
}
