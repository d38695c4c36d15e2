//! Renders a batch of typed rows as lines of a log, so that every log is parsed and resumed alike.
//!
//! **These bytes must never change.** A log's position is a hash of them, and released stores hold
//! such positions.

use std::io::{self, Cursor, Read};

use super::batch_row::BatchRow;
use super::selection::Table;
use crate::cell::InputCell;
use crate::edges::FULL_CHUNK_BYTES;
use crate::rows::{BadRow, RecordRow, Row, RowEnds};
use crate::text::words::quote_word;

/// A whole table as a stream of a log's lines.
pub struct LineStream {
    table: Table<'static>,
    /// The lines of the rows in hand.
    lines: Cursor<Vec<u8>>,
}

impl Table<'static> {
    pub fn into_lines(self) -> LineStream {
        LineStream {
            table: self,
            lines: Cursor::default(),
        }
    }
}

impl Read for LineStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let table = &self.table;
        while self.lines.position() == self.lines.get_ref().len() as u64
            && let Some(batch) = table.next_batch().map_err(io::Error::other)?
        {
            let (mut lines, mut record) = (Vec::new(), RecordRow::default());
            let push_line = |row: &BatchRow<'_>| {
                let start = lines.len();
                if let Err(bad) = push_words(table, row, &mut record, &mut lines) {
                    table.rules().skip(row, bad)?;
                    lines.truncate(start);
                }
                // Even a blank line keeps the numbers of the later ones.
                lines.push(b'\n');
                Ok(lines.len() >= FULL_CHUNK_BYTES)
            };
            (table.take_rows(batch, push_line)).map_err(io::Error::other)?;
            self.lines = Cursor::new(lines);
        }
        self.lines.read(buffer)
    }
}

/// Appends a row's words, each if its column is chosen. An edge has the op, the commit, the ends, the time and the
/// weight. A record has the op, the commit, the time, the number of ids, the ids, and the keys' names.
fn push_words(
    table: &Table<'_>,
    row: &BatchRow<'_>,
    record: &mut RecordRow,
    lines: &mut Vec<u8>,
) -> Result<(), BadRow> {
    if !row.is_filled()? {
        return Ok(());
    }
    let (chosen, rules, start) = (table.chosen(), table.rules(), lines.len());
    let push = |column: Option<usize>, how: PushCell, lines: &mut Vec<u8>| {
        column.map_or(Ok(()), |at| {
            let pushed = row.cell(at).and_then(|cell| how(cell, lines));
            pushed.map_err(BadRow::in_column(at))
        })
    };
    push(chosen.op, push_text, lines)?;
    if chosen.records.is_some() && lines[start..].eq_ignore_ascii_case(b"commit ") {
        return Ok(());
    }
    push(chosen.commit, push_text, lines)?;
    if let Some(columns) = &chosen.records {
        push(chosen.time, push_time, lines)?;
        let mut record = record.read(row, columns, rules)?;
        push_word(itoa::Buffer::new().format(record.id_count), lines);
        record.for_each_id(|id| push_word(id, lines));
        record.for_each_key(|key| push_word(key, lines));
        return Ok(());
    }
    if chosen.has_simple_ends() {
        push(Some(chosen.source), push_text, lines)?;
        push(Some(chosen.target), push_text, lines)?;
    } else {
        let names = match rules.ends(row)? {
            RowEnds::Edge(names) => names,
            RowEnds::Lone(name) => [name, "".into()],
            RowEnds::Neither => Default::default(),
        };
        names.iter().for_each(|name| push_word(name, lines));
    }
    push(chosen.time, push_time, lines)?;
    let is_missing = |at| row.cell(at).is_ok_and(|cell| cell.is_missing());
    let weight = (chosen.weight).filter(|&at| !(table.traits.may_gain_weights && is_missing(at)));
    push(weight, push_weight, lines)
}

type PushCell = fn(InputCell<'_>, &mut Vec<u8>) -> Result<(), String>;

/// Appends a time, as Unix seconds if the column's type says what it counts.
fn push_time(cell: InputCell<'_>, lines: &mut Vec<u8>) -> Result<(), String> {
    let text = match cell {
        InputCell::Time(count, unit) => unit.seconds_text(count),
        InputCell::Decimal(text) if !text.trim_end_matches('0').ends_with('.') => text.into(),
        cell => cell.into_sample(),
    };
    push_word(&text, lines);
    Ok(())
}

/// Appends a name or an operation.
fn push_text(cell: InputCell<'_>, lines: &mut Vec<u8>) -> Result<(), String> {
    match cell {
        InputCell::Signed(value) => push_word(itoa::Buffer::new().format(value), lines),
        cell if cell.is_missing() => push_word("", lines),
        cell => push_word(&cell.into_text()?, lines),
    }
    Ok(())
}

fn push_weight(cell: InputCell<'_>, lines: &mut Vec<u8>) -> Result<(), String> {
    let weight = match cell {
        cell if cell.is_missing() => None,
        // The log's reader makes it the shortest decimal.
        InputCell::Float(value) => InputCell::Double(value.into()).into_weight()?,
        cell => cell.into_weight()?,
    };
    push_word(&weight.map_or(String::new(), |it| it.to_string()), lines);
    Ok(())
}

/// Appends a word and a space, even at the end of a line. An empty word is a pair of quotes.
fn push_word(word: &str, lines: &mut Vec<u8>) {
    if word.is_empty() {
        lines.extend_from_slice(b"\"\"");
    } else {
        quote_word(word, lines);
    }
    lines.push(b' ');
}

#[cfg(test)]
mod tests {
    use spinney_base::{Name, Weight};

    use crate::columns::Purpose;
    use crate::input::Input;
    use crate::options::ReadOptions;
    use crate::output::{Cell, ColumnSpec, ColumnType, Style, Syntax, TableEncoder, TableWriter};
    use crate::table::formats::TableFormat;
    use crate::testing::with_file;

    /// Writes rows as Parquet, and reads them back as lines.
    fn lines_of(columns: Vec<ColumnSpec>, rows: &[[Cell<'_>; 4]]) -> String {
        let mut file = Vec::new();
        let encoder =
            TableEncoder::new(columns, Style::plain(Syntax::Parquet), Default::default()).unwrap();
        let mut writer = TableWriter::new(&encoder, &mut file, "the log").unwrap();
        for row in rows {
            let mut piece = encoder.start_piece();
            piece.push(row);
            writer.append(piece.finish().unwrap()).unwrap();
        }
        writer.finish().unwrap();
        with_file(file, |path, context| {
            let options = ReadOptions::default();
            let mut input = Input::open_unpacked(path, context).unwrap();
            let format = TableFormat::detect(&mut input, &options).unwrap().unwrap();
            let table = format.open(&mut input, &options, Purpose::Updates, context);
            std::io::read_to_string(table.unwrap().into_lines()).unwrap()
        })
    }

    #[test]
    fn the_lines_of_a_parquet_log_never_change() {
        let columns = vec![
            ColumnSpec::new("weight", ColumnType::Real),
            ColumnSpec::new("source", ColumnType::Text),
            ColumnSpec::new("target", ColumnType::Real),
            ColumnSpec::new("op", ColumnType::Signed),
        ];
        let name = |text| Cell::Name(Name::new(text));
        let real = |value| Cell::Weight(Weight::Real(value));
        let rows = [
            [real(2.0), name("a b"), real(7.0), name("1")],
            [real(1e-7), name("\"q\""), real(-3.0), name("1")],
            [Cell::Null, name(""), Cell::Null, name("-1")],
        ];
        let expected = concat!(
            "1 \"a b\" 7 2.0 \n",
            "1 \"\"\"q\"\"\" -3 1e-7 \n",
            "-1 \"\" \"\" \"\" \n",
        );
        assert_eq!(lines_of(columns, &rows), expected);
    }
}
