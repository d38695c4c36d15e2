//! Resumes a log from the position that an earlier run reached.

use spinney_base::Result;

use super::LogReader;
use crate::log::cursor::Position;
use crate::log::grammar::Grammar;
use crate::text::record::{after_last_break, count_lines};

impl LogReader {
    /// Passes over what an earlier run applied, unless the log no longer starts with it. It must be
    /// called before anything is read.
    pub fn resume(&mut self, to: Position) -> Result<()> {
        self.line -= count_lines(&self.cursor.input.ahead[..self.cursor.at]);
        self.cursor.rewind();
        let last = self.skip_to(to.offset)?;
        if self.cursor.unread().is_empty() {
            self.cursor.refill()?;
        }
        // A last line that had no line end must not have grown since.
        let next = self.cursor.unread().first().copied();
        let is_break = |byte: u8| matches!(byte, b'\r' | b'\n');
        let has_grown = !is_break(last) && next.is_some_and(|next| !is_break(next));
        if self.cursor.position() != to || has_grown {
            return Err(self.cursor.input.refuse(
                "it no longer starts with what was applied from this path; \
                 pass <--again> to apply it from the top, or give it a new name",
            ));
        }
        if last == b'\r' && next == Some(b'\n') {
            self.cursor.at += 1;
        }
        self.declared_vertices = 0;
        self.resumed_at = Some(self.line);
        Ok(())
    }

    /// Takes bytes up to `offset` or the end, and learns from them what parsing would have: the line
    /// number, whether there are commits, and the encoding. Returns the last byte.
    fn skip_to(&mut self, offset: u64) -> Result<u8> {
        let mut last = b'\n';
        let mut header_left = self.layout.body_start;
        let mut lines = Vec::new();
        loop {
            let wanted = offset.saturating_sub(self.cursor.position().offset) as usize;
            if wanted == 0 || self.cursor.unread().is_empty() && !self.cursor.refill()? {
                break;
            }
            let unread = self.cursor.unread();
            let skipped = &unread[..unread.len().min(wanted)];
            let splits_crlf = last == b'\r' && skipped.starts_with(b"\n");
            self.line += count_lines(skipped) - u64::from(splits_crlf);
            self.has_commits |= memchr::memmem::find(skipped, b"commit").is_some()
                || self.grammar == Grammar::Requests;

            let header = header_left.min(skipped.len());
            header_left -= header;
            lines.extend_from_slice(&skipped[header..]);
            let whole = after_last_break(&lines);
            self.layout.dialect.recall_encoding(&lines[..whole]);
            if let Some(directions) = &mut self.directions {
                directions.recall(&lines[..whole])?;
            }
            lines.drain(..whole);

            last = skipped.last().copied().unwrap_or(last);
            self.cursor.at += skipped.len();
        }
        self.layout.dialect.recall_encoding(&lines);
        if let Some(directions) = &mut self.directions {
            directions.recall(&lines)?;
        }
        Ok(last)
    }
}
