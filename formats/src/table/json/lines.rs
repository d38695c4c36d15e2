//! Cuts a stream into chunks of whole lines.

use spinney_base::{Result, error};

use crate::input::{Input, SAMPLE_BYTES};
use crate::limits::{CHUNK_ROWS, LONGEST_ROW};

/// Some whole lines, as JSON.
pub struct Chunk {
    pub text: Vec<u8>,
    /// The number of the first, from 1.
    pub first_line: u64,
}

/// A stream that stands at the start of a line.
pub struct LineChunker {
    pub input: Input,
    pub next_line: u64,
    /// About how many bytes a chunk has.
    pub chunk_bytes: usize,
}

/// The lines of some text, without their ends or any padding.
pub fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let unended = (!text.is_empty() && !text.ends_with(b"\n")).then_some(text.len());
    let mut start = 0;
    memchr::memchr_iter(b'\n', text)
        .chain(unended)
        .map(move |end| {
            let line = &text[start..end];
            start = end + 1;
            line.trim_ascii()
        })
}

/// Some lines with the `NaN` and `Infinity` that Python writes made into JSON of the same meaning.
fn mend_non_finite(text: Vec<u8>) -> Vec<u8> {
    const RESPELLINGS: [(&[u8], &[u8]); 2] = [(b"NaN", b"null"), (b"Infinity", b"1e999")];
    if RESPELLINGS
        .iter()
        .all(|(word, _)| memchr::memmem::find(&text, word).is_none())
    {
        return text;
    }
    let mut mended = Vec::with_capacity(text.len());
    let (mut rest, mut is_in_string) = (&text[..], false);
    while let [first, ..] = *rest {
        let word = RESPELLINGS
            .iter()
            .find(|(word, _)| !is_in_string && rest.starts_with(word));
        let plain = &rest[..1 + usize::from(matches!(rest, [b'\\', b'"' | b'\\', ..]))];
        let (old, new) = word.copied().unwrap_or((plain, plain));
        is_in_string = first != b'\n' && is_in_string != (first == b'"');
        mended.extend_from_slice(new);
        rest = &rest[old.len()..];
    }
    mended
}

impl LineChunker {
    /// The first lines, which are not taken. A live pipe is waited for only until it gives a row.
    pub fn sample(&mut self) -> Result<Chunk> {
        loop {
            let whole = self.whole_lines()?;
            let has_row = !whole.trim_ascii().is_empty();
            let is_enough = has_row && (whole.len() >= SAMPLE_BYTES || self.input.may_wait());
            if self.input.ended || is_enough || whole.len() > LONGEST_ROW {
                let (text, first_line) = (mend_non_finite(whole.to_vec()), self.next_line);
                return Ok(Chunk { text, first_line });
            }
            self.input.read_more()?;
        }
    }

    /// Takes a chunk of at least one line, unless none is left.
    pub fn next_chunk(&mut self) -> Result<Option<Chunk>> {
        while self.whole_lines()?.is_empty() && !self.input.ended {
            self.input.read_more()?;
        }
        let (whole, first_line) = (self.whole_lines()?, self.next_line);
        let (mut count, mut end) = (0, whole.len());
        for at in memchr::memchr_iter(b'\n', whole) {
            count += 1;
            if count == CHUNK_ROWS || at >= self.chunk_bytes {
                end = at + 1;
                break;
            }
        }
        self.next_line += count as u64;
        let rest = self.input.ahead.split_off(end);
        let text = mend_non_finite(std::mem::replace(&mut self.input.ahead, rest));
        Ok((end > 0).then_some(Chunk { text, first_line }))
    }

    /// The whole lines that have been read ahead. It fails if what follows them is too long for one.
    fn whole_lines(&self) -> Result<&[u8]> {
        let ahead = &self.input.ahead;
        let whole = &ahead[..memchr::memrchr(b'\n', ahead).map_or(0, |last| last + 1)];
        if ahead.len() - whole.len() <= LONGEST_ROW {
            return Ok(if self.input.ended { ahead } else { whole });
        }
        let line = self.next_line + lines(whole).count() as u64;
        let cause = format!(
            "the line is longer than the limit of {} MiB; if it is a whole JSON document, {}",
            LONGEST_ROW >> 20,
            super::layout::DOCUMENT_ADVICE
        );
        Err(error::at_line(&self.input.name, line, cause))
    }
}
