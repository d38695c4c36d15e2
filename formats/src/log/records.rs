//! Reads a row of a table of records as updates: one for each pair of a record and a key.

use super::batch::{Action, Update, Updates};
use super::grammar::{Grammar, RowHead};
use crate::columns::RecordColumns;
use crate::rows::{BadRow, RecordRow, Row};
use crate::text::row::TextRow;

/// Refuses what a row of a table with these columns cannot do.
pub fn check_action(columns: &RecordColumns, action: Action) -> Result<(), BadRow> {
    let cause = match (action, &columns.lacking_key) {
        (Action::Upsert, Some(key)) => &format!(
            "an upsert replaces all of a record's keys, and the table has no column for `{key}`; \
             add it, or add keys with `insert`"
        ),
        (Action::Set | Action::Upsert, _) if columns.keys.is_empty() => {
            "the table has ids and none of the keys; for a whole record, write `add-vertex` or `remove-vertex`"
        }
        _ if action.is_rule() => {
            "a rule names two records, and a row of records has one; write it in a log, as in `same U V`"
        }
        _ => return Ok(()),
    };
    Err(BadRow {
        is_skippable: action != Action::Upsert,
        ..cause.into()
    })
}

impl Grammar {
    /// Adds all of a row's updates, or none if it is bad. `record` is scratch space.
    pub fn read_records(
        self,
        row: &TextRow<'_>,
        columns: &RecordColumns,
        head: RowHead,
        mut action: Action,
        record: &mut RecordRow,
        updates: &mut Updates,
    ) -> Result<(), BadRow> {
        check_action(columns, action)?;
        if self == Grammar::ChangeFeed && action == Action::Delete {
            action = Action::RemoveVertex;
        }
        let is_about_keys = matches!(action, Action::Set | Action::Delete | Action::Upsert);
        let (count, line) = (updates.count(), row.line());
        let mut push = |id: &str, key: Option<&str>| {
            let update = |action, second| Update {
                action,
                ends: [id, second],
                weight: None,
                time: head.time,
                line,
            };
            let starts_record =
                || updates.count() == count || updates.get(updates.count() - 1).ends[0] != id;
            if action == Action::Upsert && starts_record() {
                updates.push(update(action, id));
            }
            match (action, key) {
                (Action::Upsert, Some(key)) => updates.push(update(Action::Set, key)),
                (Action::Set, None) => updates.push(update(Action::AddVertex, id)),
                (Action::Delete, None) if self == Grammar::OpColumn => {
                    updates.push(update(Action::RemoveVertex, id))
                }
                (Action::Upsert | Action::Delete, None) => {}
                _ => updates.push(update(action, key.unwrap_or(id))),
            }
        };
        if columns.id.is_empty() {
            return Ok(read_names(row, is_about_keys, push)?);
        }
        let mut record = record.read(row, columns, &row.dialect().rules)?;
        match is_about_keys {
            true => record.for_each_pair(push),
            false => record.for_each_id(|id| push(id, None)),
        }
        Ok(())
    }
}

/// Reads the line that a typed row was turned into: the number of ids, the ids, and the keys' names.
fn read_names(
    row: &TextRow<'_>,
    reads_keys: bool,
    mut push: impl FnMut(&str, Option<&str>),
) -> Result<(), String> {
    let count_at = row.dialect().columns().source;
    let id_count: usize = row.text(count_at)?.parse().unwrap_or(0);
    let first_key = count_at + 1 + id_count;
    let keys = first_key..if reads_keys { row.fields.len() } else { 0 };
    for at in count_at + 1..first_key {
        let id = row.text(at)?;
        if keys.is_empty() {
            push(&id, None);
        }
        for at in keys.clone() {
            push(&id, Some(&row.text(at)?));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::Op;
    use crate::testing::{read_log, records};

    #[test]
    fn text_and_typed_rows_give_the_same_batches() {
        let csv = "op,t,id,a,b\n+,1,r,x y,#z\n+,2,s,,\n-,3,s,,\n-,4,r,,#z\ncommit,,,,\n-v,5,r,x,\n";
        let json = r##"{"op":"+","t":1,"id":"r","a":["x y"],"b":"#z"}
            {"op":"+","t":2,"id":"s"}
            {"op":"-","t":3,"id":"s","a":[]}
            {"op":"-","t":4,"id":"r","b":"#z"}
            {"op":"commit"}
            {"op":"-v","t":5,"id":"r","a":"x"}"##;
        let expected = [
            "+ r a=x y @1; + r b=#z @1; +v s @2",
            "-v s @3; - r b=#z @4",
            "-v r @5",
        ];
        for text in [csv, json] {
            let read = read_log(text, &records("id", &["b", "a"]).time("t"), None);
            assert_eq!(read.unwrap().rows, expected);
        }
    }

    #[test]
    fn vertices_come_from_the_id_or_else_from_a_list() {
        let options = records("set,no", &["k"]);
        for text in ["k,no,set\nx,1,a\n", "{\"no\":[1],\"set\":\"a\"}", "a/1\n"] {
            let read = read_log(text, &options, Some(Op::RemoveVertices));
            assert_eq!(read.unwrap().rows, ["-v a/1"]);
        }
    }

    #[test]
    fn a_bad_row_is_named_by_its_line() {
        let options = records("id", &["k"]);
        for text in ["id,k\n1,a\n,b\n", "{\"id\":1,\"k\":\"a\"}\n\n{\"k\":\"b\"}"] {
            assert!(
                read_log(text, &options, Some(Op::Insert))
                    .unwrap_err()
                    .contains("line 3")
            );
            let read = read_log(text, &options.clone().skip_bad_rows(true), Some(Op::Insert));
            assert_eq!(read.unwrap().rows, ["+ 1 k=a"]);
        }
    }
}
