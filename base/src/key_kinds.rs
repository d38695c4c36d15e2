//! The kinds of key in a store of records, and how each cleans its values.

use std::borrow::Cow;

/// What is done to each cell of a key before it is compared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cleaning {
    /// Nothing.
    #[default]
    AsWritten,
    /// It is trimmed, and put in lower case.
    Lower,
    /// Only its digits are kept.
    Digits,
}

impl Cleaning {
    /// What an option ends with to ask for it.
    pub fn suffix(self) -> &'static str {
        match self {
            Cleaning::AsWritten => "",
            Cleaning::Lower => ":lower",
            Cleaning::Digits => ":digits",
        }
    }

    /// A cell once it is clean. If that is empty, it is no key.
    #[inline]
    pub fn apply(self, cell: &str) -> Cow<'_, str> {
        let is_lower = |byte: u8| byte.is_ascii_graphic() && !byte.is_ascii_uppercase();
        match self {
            Cleaning::AsWritten => cell.into(),
            Cleaning::Lower if cell.bytes().all(is_lower) => cell.into(),
            Cleaning::Lower => cell.trim().to_lowercase().into(),
            // Digits of other scripts stay, since numbers that lost them would link strangers.
            Cleaning::Digits => cell.chars().filter(|c| c.is_numeric()).collect(),
        }
    }
}

/// The keys whose names start alike, such as all of `email=`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyKind {
    /// What stands before the `=`.
    pub name: String,
    /// What is done to its cells.
    pub cleaning: Cleaning,
    /// Whether records with different values of it are kept apart.
    pub is_unique: bool,
    /// Whether a value is several cells, joined by `/`.
    pub is_joined: bool,
    /// The first version that knows it.
    pub since: u64,
}

impl KeyKind {
    /// The kind that is named after its columns, and is neither cleaned nor unique.
    pub fn plain(columns: &str) -> KeyKind {
        KeyKind {
            name: columns.into(),
            cleaning: Cleaning::AsWritten,
            is_unique: false,
            is_joined: columns.contains(','),
            since: 0,
        }
    }

    /// The value in a key's name, if the key is of this kind.
    #[inline]
    pub fn value_of<'a>(&self, key: &'a str) -> Option<&'a str> {
        key.strip_prefix(&self.name)?.strip_prefix('=')
    }
}

/// The kind of a key whose name has no mark. If several fit, it is the one with the longest name.
pub fn kind_of<'a>(kinds: &'a [KeyKind], key: &str) -> Option<&'a KeyKind> {
    let fitting = kinds.iter().filter(|kind| kind.value_of(key).is_some());
    fitting.max_by_key(|kind| kind.name.len())
}

/// A key's name as a table would have given it, or `None` if cleaning leaves one of its cells empty.
pub fn cleaned_key<'a>(kinds: &[KeyKind], key: &'a str) -> Option<Cow<'a, str>> {
    let Some(kind) = kind_of(kinds, key).filter(|kind| kind.cleaning != Cleaning::AsWritten) else {
        return Some(key.into());
    };
    let mut is_escaped = false;
    let ends_cell = |c: char| {
        let ends = kind.is_joined && c == '/' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        ends
    };
    let cells = kind.value_of(key)?.split(ends_cell);
    let cells = Vec::from_iter(cells.map(|cell| kind.cleaning.apply(cell)));
    let is_filled = cells.iter().all(|cell| !cell.is_empty());
    is_filled.then(|| format!("{}={}", kind.name, cells.join("/")).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_cleaned_cell_by_cell() {
        let kind = |name: &str, cleaning| KeyKind {
            cleaning,
            ..KeyKind::plain(name)
        };
        let kinds = [
            kind("phone", Cleaning::Digits),
            kind("last,born", Cleaning::Lower),
        ];
        let cleaned = |key| cleaned_key(&kinds, key).map(String::from);
        assert_eq!(cleaned("phone=(555) 01/02").unwrap(), "phone=5550102");
        assert_eq!(
            cleaned(r"last,born= A\/ É /1990").unwrap(),
            r"last,born=a\/ é/1990"
        );
        assert_eq!(cleaned("email=Ann").unwrap(), "email=Ann");
        assert_eq!(cleaned("phone=-"), None);
        assert_eq!(cleaned("last,born= /1990"), None);
    }
}
