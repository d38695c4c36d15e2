//! Resumes a log from the position that an earlier run reached.

use spinney_base::Result;
use spinney_base::log_reading::LogReading;
use twox_hash::XxHash3_64;

use super::LogReader;
use crate::columns::ChosenColumns;
use crate::log::cursor::Position;
use crate::log::grammar::Grammar;
use crate::options::Op;
use crate::text::record::{after_last_break, count_lines};

impl LogReader {
    /// What its rows are taken to mean.
    pub fn reading(&self) -> LogReading {
        let action = match self.grammar {
            Grammar::Native => "native",
            Grammar::Seq => "seq",
            Grammar::Requests => "requests",
            Grammar::Konect => "konect",
            Grammar::OpColumn => "op column",
            Grammar::Fixed(Op::Insert) => "insert",
            Grammar::Fixed(Op::Delete) => "delete",
            Grammar::Fixed(Op::AddVertices) => "add-vertices",
            Grammar::Fixed(Op::RemoveVertices) => "remove-vertices",
        };
        let columns = &self.layout.dialect.columns;
        LogReading {
            action: action.into(),
            columns: XxHash3_64::oneshot(roles_of(columns).as_bytes()),
            weight: columns.weight.map(|at| at as u64),
        }
    }

    /// Whether options or guesses choose its columns and its operation, where its format does not.
    pub fn is_table(&self) -> bool {
        self.grammar.is_table()
    }

    /// Refuses to go on from an earlier run that took the rows to mean something else.
    pub fn require_reading(&self, earlier: &LogReading) -> Result<()> {
        let now = self.reading();
        let cause = if now.action != earlier.action {
            format!(
                "as `{}`, and is now read as `{}`",
                earlier.action, now.action
            )
        } else if !now.has_columns_of(earlier) {
            "with other columns".into()
        } else {
            return Ok(());
        };
        Err(self.cursor.input.refuse(format_args!(
            "it was applied before {cause}; \
             pass <--again> to apply it from the top, or give it a new name"
        )))
    }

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

/// A line for each role but the weight's, with its columns. **Stores hold its hash, so it must not change.**
fn roles_of(columns: &ChosenColumns) -> String {
    let mut text = String::new();
    let mut add = |role: &str, columns: &[usize]| {
        text.push_str(role);
        text.extend(columns.iter().map(|at| format!(" {at}")));
        text.push('\n');
    };
    add("op", columns.op.as_slice());
    add("time", columns.time.as_slice());
    if let Some(records) = &columns.records {
        add("id", &records.id);
        for key in &records.keys {
            add(&key.prefix, &key.columns);
        }
    } else {
        let [of_source, of_target] = &columns.qualifiers;
        add("source", &[of_source, &[columns.source][..]].concat());
        add("target", &[of_target, &[columns.target][..]].concat());
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_roles_keep_their_text() {
        let mut columns = ChosenColumns::consecutive(1, true);
        columns.op = Some(0);
        columns.qualifiers[1] = vec![7];
        assert_eq!(roles_of(&columns), "op 0\ntime\nsource 1\ntarget 7 2\n");
    }
}
