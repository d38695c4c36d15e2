//! Names options in messages as the caller spells them.
//!
//! A message is written once, with each option as a flag in angle brackets:
//! `"pass <--memory 2G> or more"`. It is spelled for the command, Python or Rust when it is shown.

/// How messages name an option.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spelling {
    /// As the command's flag: `--memory 2G`.
    #[default]
    Command,
    /// As a keyword argument: `memory='2G'`.
    Python,
    /// As a call on the options: `.memory(2 << 30)`.
    Rust,
}

/// What starts an option in a message.
pub const OPEN: &str = "<--";

/// The message with each of its options spelled out.
pub fn spell(message: &str, spelling: Spelling) -> String {
    let mut spelled = String::with_capacity(message.len());
    let mut rest = message;
    while let Some((before, after)) = rest.split_once(OPEN) {
        spelled.push_str(before);
        let mention = split_at_close(after)
            .and_then(|(inside, after)| Some((Mention::parse(inside)?, after)));
        match mention {
            Some((mention, after)) => {
                spelled.push_str(&mention.spell(spelling));
                rest = after;
            }
            // A user's name or path may hold the same characters.
            None => {
                spelled.push_str(OPEN);
                rest = after;
            }
        }
    }
    spelled + rest
}

/// The text before and after the `>` that ends a mention, whose value may be a marker such as `<NA>`.
fn split_at_close(text: &str) -> Option<(&str, &str)> {
    let close = text.find('>')?;
    let is_nested = text[..close].contains('<') && text[close + 1..].starts_with('>');
    let close = close + usize::from(is_nested);
    Some((&text[..close], &text[close + 1..]))
}

/// A value as a shell takes it.
fn shell_word(value: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "_-.,:/=+@%".contains(c);
    if !value.is_empty() && value.chars().all(is_plain) {
        return value.into();
    }
    format!("'{}'", value.replace('\'', r"'\''"))
}

/// What follows an option's name.
#[derive(Clone, Copy)]
enum Takes {
    /// Nothing: naming it turns it on.
    Nothing,
    Number,
    Text,
    /// A size such as `512M`.
    Size,
    /// One ASCII character, which the message has in single quotes.
    Character,
    /// A variant of the Rust enum with this name.
    Variant(&'static str),
}

/// Every option that a message may name, by its flag.
const OPTIONS: &[(&str, Takes)] = &[
    ("again", Takes::Nothing),
    ("backend", Takes::Variant("Backend")),
    ("batch-size", Takes::Number),
    ("cases", Takes::Text),
    ("changes", Takes::Text),
    ("component", Takes::Text),
    ("dataset", Takes::Text),
    ("decimal-comma", Takes::Nothing),
    ("drop-duplicates", Takes::Nothing),
    ("encoding", Takes::Text),
    ("escape-formulas", Takes::Nothing),
    ("every", Takes::Text),
    ("fill", Takes::Nothing),
    ("follow", Takes::Nothing),
    ("format", Takes::Variant("Format")),
    ("header", Takes::Nothing),
    ("id", Takes::Text),
    ("ids", Takes::Nothing),
    ("keep", Takes::Number),
    ("keep-from", Takes::Text),
    ("key", Takes::Text),
    ("listen", Takes::Text),
    ("load", Takes::Text),
    ("max-group", Takes::Number),
    ("max-size", Takes::Number),
    ("maximum", Takes::Nothing),
    ("memory", Takes::Size),
    ("names", Takes::Variant("Names")),
    ("no-bcc", Takes::Nothing),
    ("no-header", Takes::Nothing),
    ("null", Takes::Text),
    ("op", Takes::Variant("Op")),
    ("parallel", Takes::Nothing),
    ("prefer", Takes::Text),
    ("previous", Takes::Text),
    ("relabel", Takes::Text),
    ("separator", Takes::Character),
    ("since", Takes::Number),
    ("skip-bad-rows", Takes::Nothing),
    ("skip-rows", Takes::Number),
    ("source", Takes::Text),
    ("sources", Takes::Text),
    ("strict", Takes::Nothing),
    ("target", Takes::Text),
    ("temp-dir", Takes::Text),
    ("threads", Takes::Number),
    ("threshold", Takes::Number),
    ("time", Takes::Text),
    ("token-file", Takes::Text),
    ("two-way", Takes::Nothing),
    ("unique", Takes::Text),
    ("unweighted", Takes::Nothing),
    ("vertices", Takes::Text),
    ("weight", Takes::Text),
    ("window", Takes::Text),
    ("write", Takes::Nothing),
];

/// An option in a message, perhaps with a value.
struct Mention<'a> {
    flag: &'a str,
    takes: Takes,
    value: Option<&'a str>,
}

impl<'a> Mention<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (flag, value) = match text.split_once(' ') {
            Some((flag, value)) => (flag, Some(value)),
            None => (text, None),
        };
        let &(_, takes) = OPTIONS.iter().find(|(known, _)| *known == flag)?;
        Some(Mention { flag, takes, value })
    }

    fn spell(&self, spelling: Spelling) -> String {
        match (spelling, self.value) {
            (Spelling::Command, None) => format!("--{}", self.flag),
            (Spelling::Command, Some(value)) if matches!(self.takes, Takes::Text) => {
                format!("--{} {}", self.flag, shell_word(value))
            }
            (Spelling::Command, Some(value)) => format!("--{} {value}", self.flag),
            (Spelling::Python, _) => self.in_python(),
            (Spelling::Rust, _) => self.in_rust(),
        }
    }

    fn in_python(&self) -> String {
        let keyword = self.flag.replace('-', "_");
        match (self.flag, self.takes, self.value) {
            ("unweighted", ..) => "weight=False".into(),
            ("no-header", ..) => "header=False".into(),
            ("no-bcc", ..) => "bcc=False".into(),
            ("key", _, None) => "keys=".into(),
            ("key", _, Some(columns)) => format!("keys=[{columns:?}]"),
            (_, Takes::Nothing, _) => format!("{keyword}=True"),
            (_, _, None) => format!("{keyword}="),
            (_, Takes::Number | Takes::Character, Some(value)) => format!("{keyword}={value}"),
            (_, _, Some(value)) => {
                let escaped = value.replace('\\', r"\\").replace('\'', r"\'");
                format!("{keyword}='{escaped}'")
            }
        }
    }

    fn in_rust(&self) -> String {
        if self.flag == "no-header" {
            return ".header(false)".into();
        }
        let argument = match (self.takes, self.value) {
            (Takes::Nothing, _) => "true".into(),
            (_, None) => "…".into(),
            (Takes::Number, Some(value)) => value.into(),
            (Takes::Text, Some(value)) => format!("{value:?}"),
            (Takes::Size, Some(value)) => value.replace('M', " << 20").replace('G', " << 30"),
            (Takes::Character, Some(value)) => format!("b{value}"),
            (Takes::Variant(name), Some(value)) => format!("{name}::{}", camel_case(value)),
        };
        format!(".{}({argument})", self.flag.replace('-', "_"))
    }
}

fn camel_case(words: &str) -> String {
    let mut joined = String::new();
    for word in words.split('-') {
        let mut letters = word.chars();
        joined.extend(letters.next().map(|first| first.to_ascii_uppercase()));
        joined.extend(letters);
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_caller_reads_its_own_spelling() {
        let message = "pass <--memory 64M>, <--unweighted>, <--format edge-list> or <--skip-rows>";
        assert_eq!(
            spell(message, Spelling::Command),
            "pass --memory 64M, --unweighted, --format edge-list or --skip-rows"
        );
        assert_eq!(
            spell(message, Spelling::Python),
            "pass memory='64M', weight=False, format='edge-list' or skip_rows="
        );
        assert_eq!(
            spell(message, Spelling::Rust),
            "pass .memory(64 << 20), .unweighted(true), .format(Format::EdgeList) or .skip_rows(…)"
        );
    }

    #[test]
    fn a_value_can_be_pasted() {
        let message = r"<--null \N> <--null <NA>> <--null > <--source From Bus>";
        assert_eq!(
            spell(message, Spelling::Command),
            r"--null '\N' --null '<NA>' --null '' --source 'From Bus'"
        );
        assert_eq!(
            spell(message, Spelling::Python),
            r"null='\\N' null='<NA>' null='' source='From Bus'"
        );
    }

    #[test]
    fn text_that_only_resembles_an_option_is_kept() {
        let message = "`a<--b>c` in --memory.csv is `<--`; pass <--again>";
        assert_eq!(
            spell(message, Spelling::Python),
            "`a<--b>c` in --memory.csv is `<--`; pass again=True"
        );
    }
}
