//! Prepares the sample of a text file: skips lines, reads past comments, and refuses what is not text.

use spinney_base::Result;

use super::stream::Input;
use super::unread::{explain_signature, explain_text};
use crate::limits::LONGEST_ROW;
use crate::lines::line_end;
use crate::wording::excerpt;

/// Drops the first `count` lines.
pub fn skip_lines(input: &mut Input, mut count: u64) -> Result<()> {
    while count > 0 {
        let mut at = 0;
        while count > 0
            && let Some(end) = line_end(&input.ahead, at, input.ended)
        {
            at = end;
            count -= 1;
        }
        input.ahead.drain(..at);
        if input.ahead.len() > LONGEST_ROW {
            return Err(input.refuse("a line to be skipped has no end"));
        }
        if count > 0 && !input.read_more()? && input.ahead.is_empty() {
            break;
        }
    }
    Ok(())
}

/// Reads on until the sample has a line that is neither blank nor starts with one of `comment_marks`.
pub fn fill_past_comments(input: &mut Input, comment_marks: &[u8]) -> Result<()> {
    let is_row = |line: &[u8]| {
        let first = line.trim_ascii_start().first();
        first.is_some_and(|first| !comment_marks.contains(first))
    };
    let has_row = |text: &[u8]| text.split(|byte| b"\r\n".contains(byte)).any(is_row);
    let mut seen = 0;
    while !input.ended && !has_row(&input.sample()[seen..]) {
        seen = input.sample().len();
        if input.ahead.len() > LONGEST_ROW {
            require_text(input)?;
            return Err(input.refuse(format_args!(
                "its first {} MiB hold no whole row; it starts {}",
                LONGEST_ROW >> 20,
                excerpt(&input.ahead)
            )));
        }
        input.read_more()?;
    }
    Ok(())
}

/// Refuses what is plainly not a text format that can be read.
pub fn require_text(input: &Input) -> Result<()> {
    if let Some(cause) = explain_signature(input) {
        return Err(input.refuse(cause));
    }
    if input.ahead.iter().take(512).any(|&byte| byte == 0) {
        return Err(input.refuse(
            "it is not text, since it has NUL bytes, nor a binary format that can be told; \
             name one with <--format>, pass <--encoding> if it is UTF-16, or remove those bytes",
        ));
    }
    explain_text(input).map_or(Ok(()), |cause| Err(input.refuse(cause)))
}
