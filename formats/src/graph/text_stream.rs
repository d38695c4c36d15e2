//! Text that one thread reads from front to back, and the line that it has come to.

use std::fmt::Display;

use spinney_base::{Error, Result, error};

use crate::input::Input;
use crate::limits::LONGEST_ROW;
use crate::lines::line_end;
use crate::options::ReadOptions;

/// A decoded stream.
pub struct TextStream {
    pub input: Input,
    /// `input.ahead[..at]` has been taken.
    at: usize,
    /// The line of the next byte.
    pub line: u64,
    /// Whether the last byte taken was a CR, so that an LF now ends no further line.
    follows_cr: bool,
}

impl TextStream {
    pub fn new(input: Input, options: &ReadOptions) -> TextStream {
        TextStream {
            input,
            at: 0,
            line: 1 + options.skip_rows,
            follows_cr: false,
        }
    }

    /// The buffered bytes that have not been taken.
    pub fn unread(&self) -> &[u8] {
        &self.input.ahead[self.at..]
    }

    /// Takes the first `len` of them.
    pub fn take_bytes(&mut self, len: usize) -> &[u8] {
        let bytes = &self.input.ahead[self.at..self.at + len];
        for &byte in bytes {
            self.line += u64::from(byte == b'\r' || byte == b'\n' && !self.follows_cr);
            self.follows_cr = byte == b'\r';
        }
        self.at += len;
        bytes
    }

    /// Reads more, unless the unread bytes, which are the start of one `item`, are too many.
    pub fn refill(&mut self, item: &str) -> Result<()> {
        if self.unread().len() > LONGEST_ROW {
            return Err(self.too_long(item));
        }
        self.input.ahead.drain(..self.at);
        self.at = 0;
        self.input.read_more()?;
        Ok(())
    }

    /// Replaces `line` by the next line without the blanks around it, and returns its number.
    pub fn read_line(&mut self, line: &mut Vec<u8>) -> Result<Option<u64>> {
        let number = self.line;
        loop {
            if let Some(end) = line_end(self.unread(), 0, self.input.ended) {
                line.clear();
                line.extend_from_slice(self.take_bytes(end).trim_ascii());
                return Ok(Some(number));
            }
            if self.input.ended {
                return Ok(None);
            }
            self.refill("line")?;
        }
    }

    pub fn too_long(&self, item: &str) -> Error {
        let limit = LONGEST_ROW >> 20;
        let cause = format!(
            "a {item} is longer than the limit of {limit} MiB; look for one that is left open"
        );
        self.refuse(self.line, cause)
    }

    pub fn refuse(&self, line: u64, cause: impl Display) -> Error {
        error::at_line(&self.input.name, line, cause)
    }

    /// The error for a file that ends `place`, as in "inside a list".
    pub fn cut_short(&self, place: impl Display) -> Error {
        self.input.refuse(format_args!(
            "it is cut short: it ends {place}; fetch or write the file again"
        ))
    }
}
