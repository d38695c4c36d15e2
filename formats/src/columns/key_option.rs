//! Reads an option that gives a key, `[KIND=]COLUMNS[:lower|:digits]`, and settles its kind with the store's.

use spinney_base::key_kinds::{Cleaning, KeyKind};
use spinney_base::records::RememberedColumns;

use super::by_option::Headings;
use crate::options::ReadOptions;

/// The parts of an option that gives a key.
#[derive(Clone, Copy)]
pub struct KeyOption<'a> {
    /// `None` if the kind is named after the columns.
    kind: Option<&'a str>,
    pub columns: &'a str,
    cleaning: Cleaning,
}

impl<'a> KeyOption<'a> {
    /// Splits an option. Any end of it that names columns of this table is left whole.
    pub fn new(option: &'a str, names: &[String]) -> Self {
        let is_columns = |text: &str| Headings::of(names).columns(text).is_some();
        let without_cleaning = |text: &'a str| {
            let strip =
                |cleaning: Cleaning| Some((text.strip_suffix(cleaning.suffix())?, cleaning));
            let stripped = [Cleaning::Lower, Cleaning::Digits]
                .into_iter()
                .find_map(strip);
            (stripped.filter(|_| !is_columns(text))).unwrap_or((text, Cleaning::AsWritten))
        };
        let (kind, rest) = match option.split_once('=') {
            Some((kind, rest)) if !kind.is_empty() && !is_columns(without_cleaning(option).0) => {
                (Some(kind), rest)
            }
            _ => (None, option),
        };
        let (columns, cleaning) = without_cleaning(rest);
        KeyOption {
            kind,
            columns,
            cleaning,
        }
    }

    pub fn has_own_kind(&self) -> bool {
        self.kind.is_some()
    }

    /// The name of its kind. It is the store's, if that has one which differs only in case and padding.
    pub fn kind_name(&self, table: Headings<'_>, known: &[KeyKind]) -> String {
        let name = self
            .kind
            .map_or_else(|| table.spell(self.columns), String::from);
        let plain =
            |name: &str| Vec::from_iter(name.split(',').map(|part| part.trim().to_lowercase()));
        let exact = known.iter().find(|kind| kind.name == name);
        let alike = exact.or_else(|| known.iter().find(|kind| plain(&kind.name) == plain(&name)));
        alike.map_or(name, |kind| kind.name.clone())
    }

    /// The option as a store remembers it.
    pub fn spelled(&self, table: Headings<'_>, kind_name: &str) -> String {
        let suffix = self.cleaning.suffix();
        match self.kind {
            Some(_) => format!("{kind_name}={}{suffix}", table.spell(self.columns)),
            None => format!("{kind_name}{suffix}"),
        }
    }
}

/// The name of the kind of a key that a store remembers.
pub fn remembered_kind<'a>(key: &'a str, kinds: &[KeyKind]) -> &'a str {
    let names = Vec::from_iter(kinds.iter().map(|kind| kind.name.clone()));
    let option = KeyOption::new(key, &names);
    option.kind.unwrap_or(option.columns)
}

/// The kinds of the options' keys. A key that asks for no cleaning gets its kind's, and one that contradicts the store
/// or another key is refused.
pub fn given_kinds(table: Headings<'_>, options: &ReadOptions) -> Result<Vec<KeyKind>, String> {
    let known = &options.remembered.kinds;
    let mut kinds: Vec<KeyKind> = Vec::new();
    for (number, key) in options.given_keys().enumerate() {
        let option = KeyOption::new(key, table.names);
        let name = option.kind_name(table, known);
        let stored = known.iter().find(|kind| kind.name == name);
        let at = kinds
            .iter()
            .position(|kind| kind.name == name)
            .unwrap_or(kinds.len());
        if at == kinds.len() {
            let columns = table.columns(option.columns);
            kinds.push(stored.cloned().unwrap_or_else(|| KeyKind {
                is_joined: columns.map_or(option.columns.contains(','), |it| it.len() > 1),
                ..KeyKind::plain(&name)
            }));
        }
        let kind = &mut kinds[at];
        if ![Cleaning::AsWritten, kind.cleaning].contains(&option.cleaning) {
            if stored.is_some() || kind.cleaning != Cleaning::AsWritten {
                let rule = match kind.cleaning {
                    Cleaning::AsWritten => "taken as it is written".into(),
                    other => format!("cleaned by `{}`", other.suffix()),
                };
                return Err(format!(
                    "the kind of key `{name}` is {rule}, and a kind has one such rule for good; \
                     mend <--key {key}>, or give it another kind, as in KIND=COLUMNS"
                ));
            }
            kind.cleaning = option.cleaning;
        }
        if number < options.unique.len() && !kind.is_unique {
            if stored.is_some() {
                return Err(format!(
                    "the store has `{name}` as a key that is not unique, and that is for good; \
                     pass <--key {key}>, or give it another kind, as in KIND=COLUMN"
                ));
            }
            kind.is_unique = true;
        }
    }
    Ok(kinds)
}

impl ReadOptions {
    /// What a store that is made with no table remembers of these options.
    #[doc(hidden)]
    pub fn declared_columns(&self) -> Result<RememberedColumns, String> {
        self.check_records(true)?;
        Ok(RememberedColumns {
            id: self.id.clone(),
            keys: self.given_keys().map(String::from).collect(),
            dataset: self.dataset.first().cloned(),
            kinds: given_kinds(Headings::of(&[]), self)?,
            ..RememberedColumns::default()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_that_is_spelled_like_an_option_wins() {
        let names = ["a=b", "c:lower", "d"].map(String::from);
        let parts = |option| {
            let KeyOption {
                kind,
                columns,
                cleaning,
            } = KeyOption::new(option, &names);
            (kind, columns, cleaning.suffix())
        };
        assert_eq!(parts("a=b"), (None, "a=b", ""));
        assert_eq!(parts("a=b:digits"), (None, "a=b", ":digits"));
        assert_eq!(parts("c:lower"), (None, "c:lower", ""));
        assert_eq!(parts("k=c:lower"), (Some("k"), "c:lower", ""));
        assert_eq!(parts("k=d,a=b:lower"), (Some("k"), "d,a=b", ":lower"));
    }
}
