//! The answer to a question, and its forms as a line of text and as JSON.

use spinney_base::{Name, Weight, weight};
use spinney_formats::quote_word;

use crate::ids::id_name;

/// An answer of any kind.
pub enum Answer<'a> {
    /// True or false.
    Truth(bool),
    /// A number of vertices.
    Count(u64),
    /// A component's id.
    Id(i64),
    /// A component's label.
    Label(Name<'a>),
    /// An edge's weight.
    Weight(Weight),
    /// At least one name.
    Names(Vec<Name<'a>>),
    /// No weight, or no name.
    None,
}

impl<'a> Answer<'a> {
    pub(super) fn of_names(names: Vec<Name<'a>>) -> Answer<'a> {
        if names.is_empty() {
            Answer::None
        } else {
            Answer::Names(names)
        }
    }

    /// Appends it as the command prints it.
    #[inline]
    pub fn write_text(&self, out: &mut Vec<u8>) {
        let mut put = |text: &str| out.extend_from_slice(text.as_bytes());
        match *self {
            Answer::Truth(true) => put("true"),
            Answer::Truth(false) => put("false"),
            Answer::Count(count) => Name::Natural(count).with_text(put),
            Answer::Id(id) => id_name(id).with_text(put),
            // A label is quoted only if it would otherwise break the rule of a line for each answer.
            Answer::Label(Name::Text(text)) if text.contains(['\r', '\n']) => quote_word(text, out),
            Answer::Label(label) => label.with_text(put),
            Answer::Weight(value) => weight::with_text(value, put),
            Answer::Names(ref names) => {
                for (i, name) in names.iter().enumerate() {
                    out.extend((i > 0).then_some(b' '));
                    name.with_text(|text| quote_word(text, out));
                }
            }
            Answer::None => put("none"),
        }
    }

    /// Its JSON, in which a name is always a string.
    pub fn to_json(&self) -> String {
        let string = |name: &Name<'_>| serde_json::Value::from(name.to_string()).to_string();
        match self {
            Answer::Truth(truth) => truth.to_string(),
            Answer::Count(count) => count.to_string(),
            Answer::Id(id) => id.to_string(),
            Answer::Label(label) => string(label),
            Answer::Weight(value) => value.to_string(),
            Answer::Names(names) => {
                format!("[{}]", Vec::from_iter(names.iter().map(string)).join(","))
            }
            Answer::None => "null".into(),
        }
    }
}
