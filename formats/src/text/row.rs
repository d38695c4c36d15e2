//! A row of text that has been split into fields, as a [`Row`].

use std::borrow::Cow;

use spinney_base::{Error, Name, Result, Weight, error};

use super::dialect::{BIPARTITE_PREFIXES, Dialect};
use super::layout::TextLayout;
use super::record::{Field, separator_name};
use crate::cell::InputCell;
use crate::input::name_text;
use crate::limits::check_name;
use crate::rows::{BadRow, Row};
use crate::wording::{counted, excerpt};

/// A split row.
#[derive(Clone, Copy)]
pub struct TextRow<'a> {
    pub layout: &'a TextLayout,
    /// The text that its fields are ranges of.
    pub text: &'a [u8],
    pub fields: &'a [Field],
    /// Tells its line. That is slow, and few rows need it.
    pub line: &'a dyn Fn() -> u64,
}

impl<'a> TextRow<'a> {
    #[inline]
    pub fn dialect(&self) -> &'a Dialect {
        &self.layout.dialect
    }

    /// Its bytes in a column, which are empty if it is too short or there is no such column.
    #[inline]
    pub fn bytes(&self, column: Option<usize>) -> Cow<'a, [u8]> {
        let field = |at| self.dialect().field(self.text, self.fields, at);
        column.and_then(field).unwrap_or_default()
    }

    /// Its text in a column. That is not yet checked as a name.
    #[inline]
    pub fn text(&self, column: usize) -> Result<Cow<'a, str>, String> {
        match self.dialect().field(self.text, self.fields, column) {
            Some(Cow::Borrowed(bytes)) => Ok(name_text(bytes)?.into()),
            Some(Cow::Owned(bytes)) => Ok(name_text(&bytes)?.to_owned().into()),
            None => self.missing_text(),
        }
    }

    /// The text of all its fields.
    pub fn texts(&self) -> Result<Vec<String>> {
        let texts = (0..self.fields.len()).map(|column| self.text(column).map(String::from));
        (texts.collect::<Result<_, _>>()).map_err(|cause| self.refuse(cause.into()))
    }

    /// A field that it is too short for is empty, unless that is an edge's end.
    #[cold]
    fn missing_text(&self) -> Result<Cow<'a, str>, String> {
        let columns = self.dialect().columns();
        if columns.records.is_some() || columns.second.is_some() {
            return Ok("".into());
        }
        let ends = self.fields.first().zip(self.fields.last());
        let row = ends.map_or(0..0, |(first, last)| first.start..last.end);
        Err(format!(
            "{} has {} when split at {}, too few for an edge; \
             mend the row, or pass <--separator> if that is wrong",
            excerpt(&self.text[row]),
            counted(self.fields.len() as u64, "field"),
            separator_name(self.dialect().separator)
        ))
    }

    /// The name of an end that the format numbers: of the source if `end` is 0, or of the target if it is 1.
    fn numbered_end(&self, end: usize, number: Cow<'a, str>) -> Result<Cow<'a, str>, String> {
        let dialect = self.dialect();
        // A bipartite log may have any names.
        if dialect.columns().op.is_some() {
            return check_name(&number)
                .map(|()| format!("{}{number}", BIPARTITE_PREFIXES[end]).into());
        }
        let ids = dialect.last_ids.map_or(0..=u64::MAX, |last| 1..=last[end]);
        match number.parse().ok().filter(|id| ids.contains(id)) {
            Some(id) if dialect.bipartite => Ok(format!("{}{id}", BIPARTITE_PREFIXES[end]).into()),
            Some(id) if Name::new(&number) == Name::Natural(id) => Ok(number),
            Some(id) => Ok(id.to_string().into()),
            None => Err(format!(
                "the vertex {} is not one of {} to {}, which the header declares",
                excerpt(number.as_bytes()),
                ids.start(),
                ids.end()
            )),
        }
    }
}

impl Row for TextRow<'_> {
    fn line(&self) -> u64 {
        (self.line)()
    }

    #[inline(always)]
    fn cell(&self, column: usize) -> Result<InputCell<'_>, String> {
        let mut text = self.text(column)?;
        if self.dialect().has_numbered_ends() {
            let is_target = column == self.dialect().columns().target;
            text = self.numbered_end(is_target.into(), text)?;
        }
        Ok(InputCell::Text(text))
    }

    #[inline]
    fn weight(&self, column: usize) -> Result<Option<Weight>, String> {
        match &*self.bytes(Some(column)) {
            [] => Ok(None),
            bytes => self.dialect().weights.read(name_text(bytes.trim_ascii())?),
        }
    }

    fn number(&self, text: &str) -> Option<Weight> {
        self.dialect().weights.read(text).ok().flatten()
    }

    fn refuse(&self, bad: BadRow) -> Error {
        let line = self.line();
        // The row's own way out would make edges of the rest of the metadata.
        let stray = (self.layout.stray_top.as_ref()).filter(|stray| line <= stray.last_line);
        let cause = stray.map_or(&bad.cause, |stray| &stray.doubt);
        error::at_line(&self.layout.summary.name, line, cause)
    }
}
