//! Reads a row that gives a vertex a value: a name, or a score.

use spinney_base::{Name, Time, Weight};

use super::bad_rows::BadRow;
use super::row::Row;
use super::rules::RowRules;
use crate::cell::InputCell;
use crate::edges::ParsedEdges;
use crate::limits::check_name;
use crate::wording::excerpt;

const MICROS_PER_SECOND: i64 = 1_000_000;

/// Adds a row as an edge from its vertex to a name, or as a loop whose weight is the score. A bad row
/// may leave its ends behind.
pub fn push_pair(row: &impl Row, rules: &RowRules, edges: &mut ParsedEdges) -> Result<(), BadRow> {
    let [source, target] = rules.columns.ends();
    let push_vertex = |edges: &mut ParsedEdges| {
        let pushed = (row.cell(source)).and_then(|cell| push_vertex(cell, rules, edges));
        pushed.map_err(BadRow::in_column(source))
    };
    if let Some(score) = score(row, rules)? {
        push_vertex(edges)?;
        push_vertex(edges)?;
        edges.push_weight(score, || row.line());
        return Ok(());
    }
    let name = row.cell(target).map_err(BadRow::in_column(target))?;
    if rules.columns.weight.is_some() || is_null(&name, rules) {
        rules.count_valueless_row();
        return Ok(());
    }
    push_vertex(edges)?;
    name.push_as_end(edges).map_err(BadRow::in_column(target))
}

fn is_null(cell: &InputCell<'_>, rules: &RowRules) -> bool {
    match cell {
        InputCell::Text(text) => rules.is_null(text),
        _ if cell.is_missing() => true,
        _ => !rules.keeps_integers() && rules.is_null(&cell.clone().into_sample()),
    }
}

fn push_vertex(
    cell: InputCell<'_>,
    rules: &RowRules,
    edges: &mut ParsedEdges,
) -> Result<(), String> {
    if is_null(&cell, rules) {
        return Err("the vertex's name is empty or null; fill it in, or remove the row".into());
    }
    let InputCell::Text(name) = cell else {
        return cell.push_as_end(edges);
    };
    check_name(&name)?;
    edges.push_end(Name::new(&rules.respelled(name)?));
    Ok(())
}

/// A row's score, if it has one: a number, or the Unix seconds of a time in ISO 8601.
pub fn score(row: &(impl Row + ?Sized), rules: &RowRules) -> Result<Option<Weight>, BadRow> {
    let Some(column) = rules.columns.weight else {
        return Ok(None);
    };
    let score = row.cell(column).and_then(|cell| match cell {
        cell if is_null(&cell, rules) => Ok(None),
        InputCell::Text(text) if text.eq_ignore_ascii_case("nan") => Ok(None),
        InputCell::Text(text) => text_score(text.trim(), row).map(Some),
        cell => (cell.into_weight()).map_err(|cause| cause.replace("weight", "score")),
    });
    score.map_err(BadRow::in_column(column))
}

fn text_score(text: &str, row: &(impl Row + ?Sized)) -> Result<Weight, String> {
    let seconds = || {
        let is_date = text.contains(['-', 'T']) && text.parse::<f64>().is_err();
        let micros = text.parse::<Time>().ok().filter(|_| is_date)?.unix_micros();
        Some(match micros % MICROS_PER_SECOND {
            0 => Weight::Integer(micros / MICROS_PER_SECOND),
            _ => Weight::Real(micros as f64 / MICROS_PER_SECOND as f64),
        })
    };
    row.number(text).or_else(seconds).ok_or_else(|| {
        format!(
            "the score {} is neither a plain number nor an ISO 8601 time; mend it, or leave it empty",
            excerpt(text.as_bytes())
        )
    })
}

/// A message without its advice from the first option on. The options are the graph's, and have no
/// say over a table of values.
pub fn without_flags(message: &str) -> &str {
    let Some((start, _)) = message.split_once(spinney_base::spelling::OPEN) else {
        return message;
    };
    let breaks = ["; ", ", or ", ", pass "].map(|mark| start.rfind(mark));
    breaks
        .into_iter()
        .flatten()
        .max()
        .map_or(message, |end| &start[..end])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{GraphReader, Purpose};
    use crate::testing::{Outcome, drain, frame, with_file};
    use crate::{ReadOptions, SecondColumn, Values};

    #[test]
    fn advice_ends_before_its_first_flag() {
        assert_eq!(
            without_flags("bad; mend it, or pass <--null>; <--header>"),
            "bad; mend it"
        );
        assert_eq!(without_flags("bad; <--header> helps"), "bad");
        assert_eq!(without_flags("bad; mend it"), "bad; mend it");
    }

    fn read(text: &str, second: SecondColumn) -> Result<Outcome, String> {
        let options = ReadOptions::default();
        with_file(text, |path, context| {
            drain(GraphReader::open(
                path,
                &options,
                Purpose::Pairs(second),
                context,
            ))
        })
    }

    #[test]
    fn the_first_two_columns_are_read_whatever_their_names() {
        let names = read(
            ",to,from,weight\n0,a,a,x\n1,b,,x\n2,NA,7,x\n",
            SecondColumn::Name,
        )
        .unwrap();
        assert_eq!(names.rows, ["a a", "NA 7"]);
        assert!(names.summary.note().contains("1 row with no value"));
        assert!(names.summary.warnings.is_empty());
        let scores = read("v,s\na,2\nb,NaN\nc,\nd,1970-01-02\n", SecondColumn::Score).unwrap();
        assert_eq!(scores.rows, ["a a 2", "d d 86400"]);
        let headless = read("1,2\n3,4\n", SecondColumn::Name).unwrap();
        assert!(headless.summary.warnings[0].contains("header"));
    }

    #[test]
    fn a_refusal_names_no_flag() {
        for text in [
            "v,s\na,high\n",
            "v,s\n,1\n",
            "v,s\na,1,2\n",
            "v\na\n",
            "{\"v\":1,\"s\":[1]}\n{}",
        ] {
            let refusal = read(text, SecondColumn::Score).unwrap_err();
            assert!(
                refusal.contains("table") && !refusal.contains("--"),
                "{refusal}"
            );
        }
    }

    #[test]
    fn a_frame_may_have_gaps() {
        let rows = |second| {
            let columns = [
                Values::Signed(vec![1, 2]),
                Values::Real(vec![f64::NAN, 5.0]),
            ];
            let arrays = columns.map(|values| values.into_array().unwrap());
            let chunks = frame(&["v", "x"], arrays.into());
            let (options, purpose) = (ReadOptions::default(), Purpose::Pairs(second));
            let reader = GraphReader::from_chunks(chunks, &options, purpose);
            drain(reader).unwrap().rows
        };
        assert_eq!(rows(SecondColumn::Name), ["2 5"]);
        assert_eq!(rows(SecondColumn::Score), ["2 2 5.0"]);
    }
}
