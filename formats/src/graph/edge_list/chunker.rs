//! Cuts a stream of text into chunks of whole records, which can be parsed apart.

use spinney_base::{Result, error};

use crate::input::Input;
use crate::limits::LONGEST_ROW;
use crate::lines::{after_last_break, count_lines};
use crate::text::dialect::Dialect;
use crate::text::record::SplitError;

/// A stream of text that stands at the start of a record.
pub struct Chunker {
    pub input: Input,
    /// The number of the next chunk's first line.
    pub line: u64,
    /// The bytes in a chunk, unless one record is longer.
    pub chunk_bytes: usize,
}

impl Chunker {
    /// Fills the front of `buffer` with whole records, and returns their length: 0 at the end.
    pub fn next_chunk(&mut self, dialect: &Dialect, buffer: &mut Vec<u8>) -> Result<usize> {
        let input = &mut self.input;
        let mut wanted = self.chunk_bytes;
        // `buffer[..len]` is filled: first with `input.ahead[..taken]`, then straight from the stream.
        let mut len = 0;
        let mut taken = 0;
        loop {
            buffer.resize(buffer.len().max(wanted), 0);
            let ahead = &input.ahead[taken..input.ahead.len().min(taken + wanted - len)];
            buffer[len..len + ahead.len()].copy_from_slice(ahead);
            len += ahead.len();
            taken += ahead.len();
            while len < wanted && !input.ended {
                len += input.read(&mut buffer[len..wanted])?;
            }
            let whole = if input.ended && taken == input.ahead.len() {
                len
            } else {
                whole_records(dialect, &buffer[..len])
            };
            if whole > 0 || len == 0 {
                let partial_record = buffer[whole..len].iter().copied();
                input.ahead.splice(..taken, partial_record);
                self.line += count_lines(&buffer[..whole]);
                return Ok(whole);
            }
            if len >= LONGEST_ROW {
                let cause = format!(
                    "the row is longer than the limit of {} MiB; \
                     look for a missing line end or an open quote",
                    LONGEST_ROW >> 20
                );
                return Err(error::at_line(&input.name, self.line, cause));
            }
            wanted = (wanted * 2).min(LONGEST_ROW);
        }
    }
}

/// The length of the whole records at the front. Only lines with a quote need to be split for that.
fn whole_records(dialect: &Dialect, text: &[u8]) -> usize {
    // A CR at the very end may be half of a CRLF.
    let text = &text[..after_last_break(text.strip_suffix(b"\r").unwrap_or(text))];
    let mut at = 0;
    let mut fields = Vec::new();
    while let Some(quote) = memchr::memchr(b'"', &text[at..]) {
        at += after_last_break(&text[at..at + quote]);
        match dialect.split(text, at, &mut fields) {
            Ok(record) => at = record.end,
            Err(SplitError::UnclosedQuote) => return at,
            // The parser reports it, with its line.
            Err(SplitError::TextAfterQuote) => break,
        }
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::ChosenColumns;
    use crate::rows::RowRules;

    #[test]
    fn a_chunk_never_ends_inside_a_record() {
        let rules = RowRules::new(ChosenColumns::new(0, 1), &Default::default());
        let dialect = Dialect::new(b',', rules, 2);
        assert_eq!(whole_records(&dialect, b"a,b\nc,"), 4);
        assert_eq!(whole_records(&dialect, b"a,b\nc,\"d\ne"), 4);
        assert_eq!(whole_records(&dialect, b"a,b\nc,d\r"), 4);
    }
}
