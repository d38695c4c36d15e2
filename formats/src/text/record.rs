//! Splits text into records and fields. Quoting follows RFC 4180, lines end with LF, CRLF or CR, and
//! padding around a field is dropped.

use std::borrow::Cow;

use crate::lines::past_break;

/// The separator that stands for any run of spaces and tabs.
pub const BLANKS: u8 = b' ';

/// A 1 in every byte, for testing eight bytes at a time.
pub const ONES: u64 = u64::MAX / 255;

/// Where a field's content lies, inside any quotes.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub start: usize,
    pub end: usize,
    /// Whether its content has doubled quotes.
    escaped: bool,
}

impl Field {
    /// A field whose content is taken as it stands.
    pub fn plain(start: usize, end: usize) -> Field {
        Field {
            start,
            end,
            escaped: false,
        }
    }

    /// The content, with doubled quotes made single. `text` is what the field was split from.
    #[inline]
    pub fn bytes_in(self, text: &[u8]) -> Cow<'_, [u8]> {
        let content = &text[self.start..self.end];
        if !self.escaped {
            return content.into();
        }
        let mut unescaped = Vec::with_capacity(content.len());
        let mut is_first_quote = false;
        for &byte in content {
            is_first_quote = byte == b'"' && !is_first_quote;
            if byte != b'"' || is_first_quote {
                unescaped.push(byte);
            }
        }
        unescaped.into()
    }

    /// As [`Field::bytes_in`], for text that is known to be UTF-8.
    #[inline]
    pub fn str_in(self, text: &str) -> Cow<'_, str> {
        let content = &text[self.start..self.end];
        if self.escaped {
            content.replace("\"\"", "\"").into()
        } else {
            content.into()
        }
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }
}

/// Why a record cannot be split.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SplitError {
    /// A quote is still open at the end of the text.
    UnclosedQuote,
    /// Something other than a separator follows a closing quote.
    TextAfterQuote,
}

impl SplitError {
    /// The cause and the way out, for a message.
    pub fn explain(self) -> String {
        let explanation = match self {
            SplitError::UnclosedQuote => {
                "a quote is opened and never closed; \
                 close it, or quote the field and double the quotes in it"
            }
            SplitError::TextAfterQuote => {
                "text follows a closing quote; quote the whole field and double the quotes in it"
            }
        };
        explanation.into()
    }
}

/// What messages call a separator.
pub fn separator_name(separator: u8) -> String {
    match separator {
        BLANKS => "spaces".into(),
        b'\t' => "tabs".into(),
        b',' => "commas".into(),
        b';' => "semicolons".into(),
        other => format!("`{}`", char::from(other)),
    }
}

/// Whether a byte beside a field is left out of it.
#[inline]
pub fn is_padding(byte: u8, separator: u8) -> bool {
    byte == b' ' || byte == b'\t' && separator != b'\t'
}

/// The first separator or line end from `at` on, found eight bytes at a time.
#[inline]
fn field_end(text: &[u8], mut at: usize, separator: u8) -> usize {
    let ends_field = |byte: u8| {
        byte == separator || matches!(byte, b'\n' | b'\r') || byte == b'\t' && separator == BLANKS
    };
    while let Some(bytes) = text[at..].first_chunk() {
        let word = u64::from_le_bytes(*bytes);
        let other = word ^ (ONES * u64::from(separator));
        // The lowest flagged byte is a control character or the separator.
        let flags = (word.wrapping_sub(ONES * 0x20) & !word | other.wrapping_sub(ONES) & !other)
            & (ONES * 0x80);
        at += flags.trailing_zeros() as usize / 8;
        if flags != 0 {
            if ends_field(text[at]) {
                return at;
            }
            at += 1;
        }
    }
    text[at..]
        .iter()
        .position(|&byte| ends_field(byte))
        .map_or(text.len(), |found| at + found)
}

/// The field whose opening quote is at `at`. Its closing quote is at its `end`.
#[inline]
fn quoted_field(text: &[u8], mut at: usize) -> Result<Field, SplitError> {
    let start = at + 1;
    let mut escaped = false;
    loop {
        at += 1 + memchr::memchr(b'"', &text[at + 1..]).ok_or(SplitError::UnclosedQuote)?;
        if text.get(at + 1) != Some(&b'"') {
            return Ok(Field {
                start,
                end: at,
                escaped,
            });
        }
        at += 1;
        escaped = true;
    }
}

/// Splits the record that starts at `at`, and returns the offset after it. A blank line has no field.
#[inline]
pub fn split(
    text: &[u8],
    mut at: usize,
    separator: u8,
    fields: &mut Vec<Field>,
) -> Result<usize, SplitError> {
    let is_padding = |byte: &&u8| is_padding(**byte, separator);
    let past_padding = |at: usize| at + text[at..].iter().take_while(is_padding).count();
    let is_record_end = |at: usize| matches!(text.get(at), None | Some(b'\n' | b'\r'));
    fields.clear();
    at = past_padding(at);
    if is_record_end(at) {
        return Ok(past_break(text, at));
    }
    loop {
        if text.get(at) == Some(&b'"') {
            let field = quoted_field(text, at)?;
            fields.push(field);
            let after_quote = field.end + 1;
            at = past_padding(after_quote);
            let is_separated = if separator == BLANKS {
                at > after_quote
            } else {
                text.get(at) == Some(&separator)
            };
            if !is_separated && !is_record_end(at) {
                return Err(SplitError::TextAfterQuote);
            }
        } else {
            let end = field_end(text, at, separator);
            let padding = text[at..end].iter().rev().take_while(is_padding).count();
            fields.push(Field::plain(at, end - padding));
            at = past_padding(end);
        }
        if is_record_end(at) {
            return Ok(past_break(text, at));
        }
        if separator != BLANKS {
            at = past_padding(at + 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn records(text: &str, separator: u8) -> Result<Vec<String>, SplitError> {
        let mut at = 0;
        let mut fields = Vec::new();
        let mut records = Vec::new();
        while at < text.len() {
            at = split(text.as_bytes(), at, separator, &mut fields)?;
            let cells: Vec<_> = fields
                .iter()
                .map(|field| String::from_utf8(field.bytes_in(text.as_bytes()).into()).unwrap())
                .collect();
            records.push(cells.join("/"));
        }
        Ok(records)
    }

    #[test]
    fn records_split_at_any_line_end_and_honour_quotes() {
        assert_eq!(
            records(" a \t b\r\n\nlong-name-é \"c d\"\re", BLANKS).unwrap(),
            ["a/b", "", "long-name-é/c d", "e"]
        );
        assert_eq!(
            records("a b , \"x,\"\"y\"\"\n\" ,\n5\" disk,", b',').unwrap(),
            ["a b/x,\"y\"\n/", "5\" disk/"]
        );
        assert_eq!(records("\ta b\t\tc", b'\t').unwrap(), ["/a b//c"]);
        assert_eq!(records("\"a,b\n", b','), Err(SplitError::UnclosedQuote));
        assert_eq!(
            records("\"a\"b c\n", BLANKS),
            Err(SplitError::TextAfterQuote)
        );
    }
}
