//! Splits and quotes the words of logs, questions and answers.

use std::borrow::Cow;

use super::record::{self, BLANKS, Field, SplitError};

/// Splits lines into words at spaces and tabs, reusing one buffer.
#[derive(Default)]
pub struct WordSplitter {
    fields: Vec<Field>,
}

impl WordSplitter {
    /// The words of a line, without their quotes.
    pub fn split<'a>(
        &'a mut self,
        line: &'a str,
    ) -> Result<impl Iterator<Item = Cow<'a, str>>, String> {
        let end = record::split(line.as_bytes(), 0, BLANKS, &mut self.fields)
            .map_err(SplitError::explain)?;
        if !line.as_bytes()[end..].trim_ascii().is_empty() {
            return Err("it goes on after a line break; give one line at a time, and put such a name in double quotes".into());
        }
        Ok(self.fields.iter().map(move |field| field.str_in(line)))
    }
}

/// Appends a name in quotes.
pub fn quote(name: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    for byte in name.bytes() {
        if byte == b'"' {
            out.push(b'"');
        }
        out.push(byte);
    }
    out.push(b'"');
}

/// Appends a name as one word of a log or an answer, in quotes if it needs them.
pub fn quote_word(name: &str, out: &mut Vec<u8>) {
    if name.starts_with('"') || name.bytes().any(|byte| b" \t\r\n".contains(&byte)) {
        quote(name, out);
    } else {
        out.extend_from_slice(name.as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoted_words_split_back_into_their_names() {
        let names = ["a", "b c", "\"d\"", "5\""];
        let mut line = Vec::new();
        for name in names {
            quote_word(name, &mut line);
            line.push(b' ');
        }
        let line = String::from_utf8(line).unwrap();
        assert!(WordSplitter::default().split(&line).unwrap().eq(names));
    }
}
