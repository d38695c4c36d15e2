//! The questions that can be asked, and their words.

use std::fmt::Display;

use spinney_base::{Error, ErrorKind, Result, error};
use spinney_formats::WordSplitter;

/// What can be asked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    Connected,
    Edge,
    Bridge,
    Biconnected,
    CutVertex,
    Component,
    Size,
    Bottleneck,
    Path,
    Neighbours,
    Members,
}

/// A question with the names that it is about. One about a single vertex has that name twice.
pub struct AskedQuestion<'a> {
    pub question: Question,
    pub u: &'a str,
    pub v: &'a str,
}

impl Question {
    pub const ALL: [Question; 11] = [
        Self::Connected,
        Self::Edge,
        Self::Bridge,
        Self::Biconnected,
        Self::CutVertex,
        Self::Component,
        Self::Size,
        Self::Bottleneck,
        Self::Path,
        Self::Neighbours,
        Self::Members,
    ];

    /// The word that starts it.
    pub fn word(self) -> &'static str {
        match self {
            Self::Connected => "connected",
            Self::Edge => "edge",
            Self::Bridge => "bridge",
            Self::Biconnected => "biconnected",
            Self::CutVertex => "cut-vertex",
            Self::Component => "component",
            Self::Size => "size",
            Self::Bottleneck => "bottleneck",
            Self::Path => "path",
            Self::Neighbours => "neighbours",
            Self::Members => "members",
        }
    }

    fn is_about_one_vertex(self) -> bool {
        matches!(
            self,
            Self::CutVertex | Self::Component | Self::Size | Self::Neighbours | Self::Members
        )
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
    let first = match words.first().map_or("", AsRef::as_ref) {
        "neighbors" => Question::Neighbours.word(),
        first => first,
    };
    let Some(question) = Question::ALL
        .into_iter()
        .find(|question| question.word() == first)
    else {
        let known = Question::ALL.map(Question::word).join(", ");
        return Err(bad_question(format_args!(
            "`{first}` is not a question; ask one of {known}"
        )));
    };
    match (&words[1..], question.is_about_one_vertex()) {
        ([u @ v], true) | ([u, v], false) => Ok(AskedQuestion {
            question,
            u: u.as_ref(),
            v: v.as_ref(),
        }),
        (_, is_about_one) => Err(bad_question(format_args!(
            "expected `{first} {}`; put a name with spaces in double quotes",
            if is_about_one { "U" } else { "U V" }
        ))),
    }
}
