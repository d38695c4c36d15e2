//! Scans a stream for numbers, as text or in binary. It never holds a whole line, so a hub's may be of
//! any length.

use std::fmt::Display;

use spinney_base::{Error, Result, Weight, error};

use crate::cell;
use crate::input::Input;
use crate::wording::excerpt;

const LONGEST_WORD: usize = 1024;

/// Reads a word as a `T`, or gives the cause for a message.
type WordParser<T> = fn(&[u8]) -> Result<T, String>;

/// What comes next in text.
enum Token<'a> {
    Word(&'a [u8]),
    LineEnd,
    End,
}

/// A stream that is read a word or a few bytes at a time.
pub struct Scanner {
    pub input: Input,
    /// `input.ahead[..at]` has been scanned.
    at: usize,
    /// The line of the last token.
    pub line: u64,
    pub comment_lines: u64,
    /// Whether the current line has had no word yet.
    line_is_empty: bool,
    /// Whether the last token ended a line, which is counted when the next is read.
    line_ended: bool,
}

impl Scanner {
    pub fn new(input: Input, skipped_lines: u64) -> Scanner {
        Scanner {
            input,
            at: 0,
            line: 1 + skipped_lines,
            comment_lines: 0,
            line_is_empty: true,
            line_ended: false,
        }
    }

    /// The bytes ahead: at least `len`, unless the stream ends first.
    #[inline(always)]
    fn peek(&mut self, len: usize) -> Result<&[u8]> {
        if self.input.ahead.len() - self.at < len && !self.input.ended {
            self.input.ahead.drain(..self.at);
            self.at = 0;
            self.input.fill(len)?;
        }
        Ok(&self.input.ahead[self.at..])
    }

    /// The next `N` bytes, or `None` at the end.
    #[inline(always)]
    pub fn next_bytes<const N: usize>(&mut self) -> Result<Option<[u8; N]>> {
        let bytes = self.peek(N)?.first_chunk().copied();
        if bytes.is_some() {
            self.at += N;
        }
        Ok(bytes)
    }

    /// The next token. Lines that start with `%` are passed over.
    #[inline]
    fn next_token(&mut self) -> Result<Token<'_>> {
        let mut in_comment = false;
        loop {
            self.line += u64::from(self.line_ended);
            self.line_ended = false;
            let line_is_empty = self.line_is_empty;
            let ahead = self.peek(LONGEST_WORD + 1)?;
            match ahead {
                [] if line_is_empty => return Ok(Token::End),
                [] | [b'\n' | b'\r', ..] => {
                    self.at += if ahead.starts_with(b"\r\n") {
                        2
                    } else {
                        ahead.len().min(1)
                    };
                    self.line_is_empty = true;
                    self.line_ended = true;
                    if !in_comment {
                        return Ok(Token::LineEnd);
                    }
                    in_comment = false;
                }
                _ if in_comment => {
                    self.at += memchr::memchr2(b'\n', b'\r', ahead).unwrap_or(ahead.len());
                }
                [b' ' | b'\t', ..] => self.at += 1,
                [b'%', ..] if line_is_empty => {
                    in_comment = true;
                    self.comment_lines += 1;
                }
                _ => {
                    let len = ahead
                        .iter()
                        .take(LONGEST_WORD + 1)
                        .take_while(|byte| !b" \t\r\n".contains(byte))
                        .count();
                    if len > LONGEST_WORD {
                        let cause = format!("{} is too long to be a number", excerpt(ahead));
                        return Err(self.bad_line(cause));
                    }
                    self.at += len;
                    self.line_is_empty = false;
                    return Ok(Token::Word(&self.input.ahead[self.at - len..self.at]));
                }
            }
        }
    }

    /// Parses the next word of the line, or returns `None` at the line's end.
    #[inline]
    pub fn next_in_line<T>(&mut self, parse: WordParser<T>) -> Result<Option<T>> {
        let Token::Word(word) = self.next_token()? else {
            return Ok(None);
        };
        parse(word).map(Some).map_err(|cause| self.bad_line(cause))
    }

    /// Parses the next word on any line, or returns `None` at the end.
    #[inline]
    pub fn next_word<T>(&mut self, parse: WordParser<T>) -> Result<Option<T>> {
        loop {
            match self.next_token()? {
                Token::Word(word) => {
                    return parse(word).map(Some).map_err(|cause| self.bad_line(cause));
                }
                Token::LineEnd => {}
                Token::End => return Ok(None),
            }
        }
    }

    /// Whether nothing is left, not even a blank line.
    pub fn is_at_end(&mut self) -> Result<bool> {
        Ok(self.peek(1)?.is_empty())
    }

    /// An error at the line of the last token.
    pub fn bad_line(&self, cause: impl Display) -> Error {
        error::at_line(&self.input.name, self.line, cause)
    }

    /// The error for a file that has only `found` of the `declared` things.
    pub fn cut_short(&self, declared: u64, things: &str, found: u64) -> Error {
        self.input.refuse(format_args!(
            "it is cut short: its header declares {declared} {things} and it has {found}; \
             fetch or write the file again"
        ))
    }
}

/// Reads a word of digits.
#[inline]
pub fn parse_count(word: &[u8]) -> Result<u64, String> {
    let add_digit = |sum: u64, byte: &u8| {
        sum.checked_mul(10)?
            .checked_add(char::from(*byte).to_digit(10)?.into())
    };
    word.iter().try_fold(0, add_digit).ok_or_else(|| {
        format!(
            "{} is not a whole number; if the format is another, name it with <--format>",
            excerpt(word)
        )
    })
}

/// Reads a word as a weight.
pub fn parse_weight(word: &[u8]) -> Result<Weight, String> {
    cell::parse_weight(&String::from_utf8_lossy(word))
}
