//! Cuts a stream into chunks of whole lines.

use spinney_base::{Result, error};

use crate::input::SAMPLE_BYTES;
use crate::limits::{CHUNK_ROWS, LONGEST_ROW};
use crate::table::stream::TableStream;

/// Some whole lines.
pub struct Chunk {
    pub text: Vec<u8>,
    /// The number of the first, from 1.
    pub first_line: u64,
}

/// A stream, and what has been read of it but not yet taken.
pub struct LineChunker {
    name: String,
    stream: TableStream,
    ahead: Vec<u8>,
    /// The bytes of `ahead` that are whole lines.
    whole: usize,
    ended: bool,
    next_line: u64,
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
pub fn mend_non_finite(text: Vec<u8>) -> Vec<u8> {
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
    pub fn new(name: &str, stream: TableStream, first_line: u64) -> LineChunker {
        LineChunker {
            name: name.to_owned(),
            stream,
            ahead: Vec::new(),
            whole: 0,
            ended: false,
            next_line: first_line,
        }
    }

    /// Whether the stream has no more than has been read.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// The first lines, which are not taken. A live pipe is waited for only until it gives a row.
    pub fn sample(&mut self) -> Result<&[u8]> {
        loop {
            let has_row = !self.ahead[..self.whole].trim_ascii().is_empty();
            let is_enough = has_row && (self.whole >= SAMPLE_BYTES || self.stream.may_wait());
            if self.ended || is_enough || self.whole > LONGEST_ROW {
                return Ok(&self.ahead[..self.whole]);
            }
            self.read_more()?;
        }
    }

    /// Takes whole lines: about `bytes` of them, and at least one unless none is left.
    pub fn next_chunk(&mut self, bytes: usize) -> Result<Option<Chunk>> {
        while self.whole == 0 && !self.ended {
            self.read_more()?;
        }
        let mut count = 0;
        let mut end = self.whole;
        for at in memchr::memchr_iter(b'\n', &self.ahead[..self.whole]) {
            count += 1;
            if count == CHUNK_ROWS || at >= bytes {
                end = at + 1;
                break;
            }
        }
        let rest = self.ahead.split_off(end);
        let chunk = Chunk {
            text: std::mem::replace(&mut self.ahead, rest),
            first_line: self.next_line,
        };
        self.whole -= end;
        self.next_line += count as u64;
        Ok((end > 0).then_some(chunk))
    }

    fn read_more(&mut self) -> Result<()> {
        let start = self.ahead.len();
        self.ended = !self.stream.read_more(&mut self.ahead, SAMPLE_BYTES)?;
        if self.ended {
            self.whole = self.ahead.len();
        } else if let Some(last) = memchr::memrchr(b'\n', &self.ahead[start..]) {
            self.whole = start + last + 1;
        }
        if self.ahead.len() - self.whole <= LONGEST_ROW {
            return Ok(());
        }
        let line = self.next_line + lines(&self.ahead[..self.whole]).count() as u64;
        let cause = format!(
            "the line is longer than the limit of {} MiB; if it is a whole JSON document, {}",
            LONGEST_ROW >> 20,
            super::layout::DOCUMENT_ADVICE
        );
        Err(error::at_line(&self.name, line, cause))
    }
}
