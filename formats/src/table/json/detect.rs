//! Tells JSON from text whose names merely start with a bracket.

use serde::de::IgnoredAny;
use spinney_base::Result;

use crate::input::{Input, SAMPLE_BYTES};

/// Whether a stream starts as JSON does. That may be a whole document, which its reader then names.
pub fn is_json(input: &mut Input) -> Result<bool> {
    loop {
        let text = input.ahead.strip_prefix(b"\xEF\xBB\xBF");
        let mut text = text.unwrap_or(&input.ahead).trim_ascii_start();
        // A change feed may start with tombstones.
        while let Some(rest @ [b'\r' | b'\n', ..]) = text.strip_prefix(b"null") {
            text = rest.trim_ascii_start();
        }
        if !matches!(text, [] | [b'{' | b'[', ..]) {
            return Ok(false);
        }
        let line_end = memchr::memchr(b'\n', text);
        if line_end.is_none() && !input.ended && input.ahead.len() < SAMPLE_BYTES {
            input.read_more()?;
            continue;
        }
        let line = &text[..line_end.unwrap_or(text.len())];
        // UTF-16 is left to the reader of text, which says how to have it read.
        if line.is_empty() || line.contains(&0) {
            return Ok(false);
        }
        let could_be_json = match serde_json::from_slice::<IgnoredAny>(line) {
            Ok(_) => true,
            Err(cause) => cause.is_eof() || line.starts_with(b"{\""),
        };
        return Ok(could_be_json || matches!(&*input.extension, "jsonl" | "ndjson" | "json"));
    }
}
