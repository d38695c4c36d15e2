//! The questions that can be asked, and their words.

use std::fmt::Display;

use spinney_base::{Error, ErrorKind, Result, error};
use spinney_formats::WordSplitter;

/// Defines [`Question`] from one entry for each: its variant, its word, the vertices that it is about, the
/// kind of its answer, and whether that may take a pass over the edges.
macro_rules! questions {
    ($($variant:ident: $word:literal, $vertices:literal, $kind:ident, may_pass: $may_pass:literal;)*) => {
        /// What can be asked. The command, its help, the server and Python take their words from this list.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Question {
            $(#[doc = concat!("`", $word, " ", $vertices, "`")] $variant,)*
        }

        impl Question {
            /// Every question.
            pub const ALL: &[Question] = &[$(Self::$variant,)*];

            /// The word that starts it. Python writes `_` for `-`.
            pub fn word(self) -> &'static str {
                match self { $(Self::$variant => $word,)* }
            }

            /// Its word and its vertices, as in `path U V`.
            pub fn usage(self) -> &'static str {
                match self { $(Self::$variant => concat!($word, " ", $vertices),)* }
            }

            /// What its answers are.
            pub fn answer_kind(self) -> AnswerKind {
                match self { $(Self::$variant => AnswerKind::$kind,)* }
            }

            /// Whether an answer may take a pass over the edges.
            pub fn may_pass(self) -> bool {
                match self { $(Self::$variant => $may_pass,)* }
            }

            fn takes_one_word(self) -> bool {
                match self { $(Self::$variant => !matches!($vertices, "U V"),)* }
            }
        }
    };
}

questions! {
    Connected: "connected", "U V", Truth, may_pass: false;
    Edge: "edge", "U V", Truth, may_pass: false;
    Bridge: "bridge", "U V", Truth, may_pass: true;
    Biconnected: "biconnected", "U V", Truth, may_pass: true;
    CutVertex: "cut-vertex", "U", Truth, may_pass: true;
    Component: "component", "U", Label, may_pass: false;
    Size: "size", "U", Count, may_pass: false;
    Bottleneck: "bottleneck", "U V", Weight, may_pass: false;
    Path: "path", "U V", Route, may_pass: false;
    Route: "route", "U V", Route, may_pass: true;
    Neighbours: "neighbours", "U", List, may_pass: true;
    Members: "members", "U", List, may_pass: true;
    Id: "id", "U", Id, may_pass: false;
    Find: "find", "ID", Label, may_pass: true;
}

/// What a question's answers are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AnswerKind {
    /// True or false.
    Truth,
    /// A number of vertices.
    Count,
    /// A component's id.
    Id,
    /// A name.
    Label,
    /// A weight, or none.
    Weight,
    /// Names from one vertex to the other, or none if they are apart.
    Route,
    /// Names. No answer means an empty list.
    List,
}

/// A question with the names that it is about. One about a single vertex or an id has that twice.
pub struct AskedQuestion<'a> {
    pub question: Question,
    pub u: &'a str,
    pub v: &'a str,
}

impl Question {
    /// The question that starts with this word.
    pub fn find(word: &str) -> Option<Question> {
        let word = if word == "neighbors" {
            "neighbours"
        } else {
            word
        };
        Self::ALL
            .iter()
            .copied()
            .find(|question| question.word() == word)
    }
}

/// The error for text that is no question.
pub fn bad_question(cause: impl Display) -> Error {
    error::new(ErrorKind::Input, cause)
}

/// The words of a line.
pub fn words_of(line: &str) -> Result<Vec<String>> {
    let mut splitter = WordSplitter::default();
    let words = splitter.split(line).map_err(bad_question)?;
    Ok(words.map(String::from).collect())
}

/// Reads a question from its words.
pub fn parse(words: &[impl AsRef<str>]) -> Result<AskedQuestion<'_>> {
    let first = words.first().map_or("", AsRef::as_ref);
    let Some(question) = Question::find(first) else {
        let known = Vec::from_iter(Question::ALL.iter().map(|question| question.word())).join(", ");
        return Err(bad_question(format_args!(
            "`{first}` is not a question; ask one of {known}"
        )));
    };
    match (&words[1..], question.takes_one_word()) {
        ([u @ v], true) | ([u, v], false) => Ok(AskedQuestion {
            question,
            u: u.as_ref(),
            v: v.as_ref(),
        }),
        _ => Err(bad_question(format_args!(
            "expected `{}`; put a name with spaces in double quotes",
            question.usage()
        ))),
    }
}
