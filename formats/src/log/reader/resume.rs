//! Resumes a log from the position that an earlier run reached.

use std::borrow::Cow;
use std::hash::Hasher;

use encoding_rs::Encoding;
use spinney_base::Result;
use spinney_base::log_reading::LogReading;
use twox_hash::XxHash3_64;

use super::LogReader;
use crate::columns::ChosenColumns;
use crate::lines::{after_last_break, count_lines};
use crate::log::cursor::Position;
use crate::log::grammar::Grammar;
use crate::options::Op;

impl LogReader {
    /// What its rows are taken to mean.
    pub fn reading(&self) -> LogReading {
        let action = match self.rows.grammar {
            Grammar::Native => "native",
            Grammar::Seq => "seq",
            Grammar::Requests => "requests",
            Grammar::Konect => "konect",
            Grammar::OpColumn => "op column",
            Grammar::ChangeFeed => "change feed",
            Grammar::Fixed(Op::Upsert) => "upsert",
            Grammar::Fixed(Op::Insert) => "insert",
            Grammar::Fixed(Op::Delete) => "delete",
            Grammar::Fixed(Op::AddVertices) => "add-vertices",
            Grammar::Fixed(Op::RemoveVertices) => "remove-vertices",
        };
        let columns = self.layout.dialect.columns();
        LogReading {
            action: action.into(),
            columns: XxHash3_64::oneshot(roles_of(columns).as_bytes()),
            weight: columns.weight.map(|at| at as u64),
        }
    }

    /// Whether options or guesses choose its columns and its operation, where its format does not.
    pub fn is_table(&self) -> bool {
        self.rows.grammar.is_table()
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
        let mut skipped = Skipped::new(self.layout.body_start);
        self.skip(to.offset, &mut skipped)?;
        let mut is_same = self.cursor.position() == to;
        if !is_same && self.cursor.input.encoding.legacy().is_some() {
            while skipped.encoded_bytes < to.offset
                && self.skip(to.offset - skipped.encoded_bytes, &mut skipped)?
            {}
            is_same = skipped.encoded_position() == to;
        }
        if let Some(directions) = &mut self.rows.directions {
            directions.recall(&skipped.partial_line)?;
        }
        let last = skipped.last;
        if self.cursor.unread().is_empty() {
            self.cursor.refill()?;
        }
        // A last line that had no line end must not have grown since.
        let next = self.cursor.unread().first().copied();
        let is_break = |byte: u8| matches!(byte, b'\r' | b'\n');
        let has_grown = !is_break(last) && next.is_some_and(|next| !is_break(next));
        if !is_same || has_grown {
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

    /// Takes so many bytes, and learns from them what parsing would have: the line number, and whether there
    /// are commits. Returns false if the log ends first.
    fn skip(&mut self, mut bytes: u64, skipped: &mut Skipped) -> Result<bool> {
        while bytes > 0 {
            if self.cursor.unread().is_empty() && !self.cursor.refill()? {
                return Ok(false);
            }
            let unread = self.cursor.unread();
            let text = &unread[..unread.len().min(bytes as usize)];
            let splits_crlf = skipped.last == b'\r' && text.starts_with(b"\n");
            self.line += count_lines(text) - u64::from(splits_crlf);
            self.has_commits |= memchr::memmem::find(text, b"commit").is_some()
                || self.rows.grammar == Grammar::Requests;
            skipped.add(text, self.cursor.input.encoding.legacy());
            let whole = after_last_break(&skipped.partial_line);
            if let Some(directions) = &mut self.rows.directions {
                directions.recall(&skipped.partial_line[..whole])?;
            }
            skipped.partial_line.drain(..whole);
            bytes -= text.len() as u64;
            self.cursor.at += text.len();
        }
        Ok(true)
    }
}

/// The text that has been passed over.
struct Skipped {
    last: u8,
    header_left: usize,
    /// What follows the last line end.
    partial_line: Vec<u8>,
    /// The text in its code page again. Releases up to format 2 often took positions in those bytes.
    encoded_bytes: u64,
    encoded_hasher: XxHash3_64,
    /// The start of a character that is still to be encoded.
    partial_character: Vec<u8>,
}

impl Skipped {
    fn new(header_bytes: usize) -> Skipped {
        Skipped {
            last: b'\n',
            header_left: header_bytes,
            partial_line: Vec::new(),
            encoded_bytes: 0,
            encoded_hasher: XxHash3_64::new(),
            partial_character: Vec::new(),
        }
    }

    /// Adds some text. It is ASCII or stays UTF-8 unless it has a `code_page`.
    fn add(&mut self, text: &[u8], code_page: Option<&'static Encoding>) {
        let header = self.header_left.min(text.len());
        self.header_left -= header;
        self.partial_line.extend_from_slice(&text[header..]);
        self.last = text.last().copied().unwrap_or(self.last);

        let mut encoded = Cow::from(text);
        if let Some(code_page) = code_page {
            self.partial_character.extend_from_slice(text);
            let whole = self
                .partial_character
                .utf8_chunks()
                .next()
                .map_or("", |it| it.valid());
            encoded = code_page.encode(whole).0.into_owned().into();
            self.partial_character.drain(..whole.len());
        }
        self.encoded_bytes += encoded.len() as u64;
        self.encoded_hasher.write(&encoded);
    }

    fn encoded_position(&self) -> Position {
        Position {
            offset: self.encoded_bytes,
            hash: self.encoded_hasher.finish(),
        }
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
        add(&format!("{}id", records.id_prefix), &records.id);
        // A key's cleaning is left out, since its kind has one for good.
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
    fn a_position_in_the_bytes_of_a_code_page_still_matches() {
        let applied = b"+ Jos\xE9 Fran\xE7ois\n+ Zo\xEB a\n";
        let resumed = |hash: u64| {
            crate::testing::with_file(
                [&applied[..], b"+ Ren\xE9 b\n"].concat(),
                |path, context| {
                    let options = crate::ReadOptions::default();
                    let how = crate::log::LogOptions::new(&options, None);
                    let mut log = LogReader::open(path, how, context, &mut || Ok(()))?;
                    let offset = applied.len() as u64;
                    log.resume(Position { offset, hash })?;
                    log.batch(9, &mut || Ok(()), &|_| Ok(()))
                },
            )
        };
        let rest = resumed(XxHash3_64::oneshot(applied)).unwrap().unwrap();
        assert_eq!(
            (rest.count(), rest.get(0).ends, rest.get(0).line),
            (1, ["René", "b"], 3)
        );
        assert!(resumed(1).is_err());
    }

    #[test]
    fn the_roles_keep_their_text() {
        let mut columns = ChosenColumns::consecutive(1, true);
        columns.op = Some(0);
        columns.qualifiers[1] = vec![7];
        assert_eq!(roles_of(&columns), "op 0\ntime\nsource 1\ntarget 7 2\n");
    }
}
