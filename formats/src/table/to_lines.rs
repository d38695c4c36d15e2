//! Renders a batch of typed rows as lines of a log, so that every log is parsed and resumed alike.
//!
//! **These bytes must never change.** A log's position is a hash of them, and released stores hold
//! such positions.

use super::batch::RowBatch;
use super::reader::FormatTraits;
use super::selection::BatchReading;
use crate::cell::InputCell;
use crate::rows::{BadRow, RowEnds};
use crate::text::words::quote_word;

/// Appends a row's line: the op, the commit, the ends, the time and the weight, each if it is chosen.
pub fn push_line(
    batch: &RowBatch,
    row: usize,
    reading: &BatchReading,
    lines: &mut Vec<u8>,
) -> Result<(), BadRow> {
    let BatchReading {
        chosen,
        rules,
        traits,
    } = reading;
    if !batch.has_row(row)? {
        lines.push(b'\n');
        return Ok(());
    }
    let cell = |at: usize| batch.columns[at].cell(row);
    let push = |at: Option<usize>, how: PushCell, lines: &mut Vec<u8>| {
        at.map_or(Ok(()), |at| {
            cell(at)
                .and_then(|cell| how(cell, traits, lines))
                .map_err(BadRow::in_column(at))
        })
    };
    push(chosen.op, push_text, lines)?;
    push(chosen.commit, push_text, lines)?;
    if chosen.has_simple_ends() {
        push(Some(chosen.source), push_text, lines)?;
        push(Some(chosen.target), push_text, lines)?;
    } else {
        let names = match rules.ends(chosen, &traits.cell_rules, cell)? {
            RowEnds::Edge(names) => names,
            RowEnds::Lone(name) => [name, "".into()],
            RowEnds::Neither => Default::default(),
        };
        names.iter().for_each(|name| push_word(name, lines));
    }
    push(chosen.time, push_time, lines)?;
    push(chosen.weight, push_weight, lines)?;
    lines.push(b'\n');
    Ok(())
}

type PushCell = fn(InputCell<'_>, &FormatTraits, &mut Vec<u8>) -> Result<(), String>;

/// Appends a time, as Unix seconds if the column's type says what it counts.
pub fn push_time(cell: InputCell<'_>, _: &FormatTraits, lines: &mut Vec<u8>) -> Result<(), String> {
    let text = match cell {
        InputCell::Time(count, unit) => unit.seconds_text(count),
        InputCell::Decimal(text) if !text.trim_end_matches('0').ends_with('.') => text.into(),
        cell => cell.into_sample(),
    };
    push_word(&text, lines);
    Ok(())
}

/// Appends a name or an operation.
pub fn push_text(
    cell: InputCell<'_>,
    traits: &FormatTraits,
    lines: &mut Vec<u8>,
) -> Result<(), String> {
    match cell {
        InputCell::Signed(value) => push_word(itoa::Buffer::new().format(value), lines),
        cell if cell.is_missing() => push_word("", lines),
        cell => push_word(&cell.into_text(&traits.cell_rules)?, lines),
    }
    Ok(())
}

fn push_weight(
    cell: InputCell<'_>,
    traits: &FormatTraits,
    lines: &mut Vec<u8>,
) -> Result<(), String> {
    let cell = match cell {
        // The log's reader makes it the shortest decimal.
        InputCell::Float(value) => InputCell::Double(value.into()),
        cell if cell.is_missing() => InputCell::Null,
        cell => cell,
    };
    match cell.into_weight(&traits.cell_rules)? {
        Some(weight) => push_word(&weight.to_string(), lines),
        None if traits.may_gain_weights => {}
        None => push_word("", lines),
    }
    Ok(())
}

/// Appends a word and a space, even at the end of a line. An empty word is a pair of quotes.
pub fn push_word(word: &str, lines: &mut Vec<u8>) {
    if word.is_empty() {
        lines.extend_from_slice(b"\"\"");
    } else {
        quote_word(word, lines);
    }
    lines.push(b' ');
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use spinney_base::{Name, Weight};

    use crate::columns::Purpose;
    use crate::context::{CancelCheck, OpenContext, ReadContext};
    use crate::input::Input;
    use crate::options::ReadOptions;
    use crate::output::{Cell, ColumnSpec, ColumnType, Style, Syntax, TableEncoder, TableWriter};
    use crate::read_memory::ReadMemory;
    use crate::table::formats::TableFormat;

    /// Writes rows as Parquet, and reads them back as lines.
    fn lines_of(columns: Vec<ColumnSpec>, rows: &[[Cell<'_>; 4]]) -> String {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        let encoder =
            TableEncoder::new(columns, Style::plain(Syntax::Parquet), Default::default()).unwrap();
        let mut writer = TableWriter::new(&encoder, &mut file, "the log").unwrap();
        for row in rows {
            let mut piece = encoder.start_piece();
            piece.push(row);
            writer.append(piece.finish().unwrap()).unwrap();
        }
        writer.finish().unwrap();

        let check_cancel: CancelCheck = Arc::new(|| Ok(()));
        let read = ReadContext {
            scratch: &std::env::temp_dir(),
            threads: 2,
            chunk_bytes: 1,
            check_cancel: &check_cancel,
            earlier_files: &Default::default(),
        };
        let memory = &ReadMemory::new(0, |bytes| bytes);
        let context = OpenContext { read, memory };
        let options = ReadOptions::default();
        let mut input = Input::open(file.path(), &check_cancel).unwrap();
        let format = TableFormat::detect(&mut input, &options).unwrap().unwrap();
        let table = format
            .open(&mut input, &options, Purpose::Updates, context)
            .unwrap();
        std::io::read_to_string(table.into_lines()).unwrap()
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
