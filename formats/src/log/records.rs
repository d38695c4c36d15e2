//! Reads a row of a table of records as updates: one for each pair of a record and a key.

use super::batch::{Action, Update, Updates};
use super::grammar::{Grammar, RowHead, SplitRow};
use crate::columns::RecordColumns;
use crate::rows::{BadRow, KeptRows, NameBuffers, RecordRows};
use crate::text::dialect::TextRow;

/// Reads the rows of one log.
pub struct RecordUpdates {
    columns: RecordColumns,
    grammar: Grammar,
    /// The last row, whose space is used again.
    rows: Option<KeptRows>,
    buffers: NameBuffers,
}

impl RecordUpdates {
    pub fn new(columns: RecordColumns, grammar: Grammar) -> RecordUpdates {
        RecordUpdates {
            columns,
            grammar,
            rows: None,
            buffers: NameBuffers::default(),
        }
    }

    /// Refuses what a row of this table cannot do.
    pub fn check(&self, action: Action) -> Result<(), BadRow> {
        let cause = match (action, &self.columns.lacking_key) {
            (Action::Upsert, Some(key)) => format!(
                "an upsert replaces all of a record's keys, and the table has no column for `{key}`; \
                 add it, or add keys with `insert`"
            ),
            (Action::Set | Action::Upsert, _) if self.columns.keys.is_empty() => {
                "the table has ids and none of the keys; \
                 for a whole record, write `add-vertex` or `remove-vertex`"
                    .into()
            }
            _ if action.is_rule() => "a rule names two records, and a row of records has one; \
                 write it in a log, as in `same U V`"
                .into(),
            _ => return Ok(()),
        };
        Err(BadRow {
            is_skippable: action != Action::Upsert,
            ..cause.into()
        })
    }

    /// Adds all of a row's updates, or none if it is bad. Returns false if it has none.
    pub fn read(
        &mut self,
        row: SplitRow<'_>,
        head: RowHead,
        action: Action,
        updates: &mut Updates,
    ) -> Result<bool, BadRow> {
        self.check(action)?;
        let action = match (self.grammar, action) {
            (Grammar::ChangeFeed, Action::Delete) => Action::RemoveVertex,
            _ => action,
        };
        let is_about_keys = matches!(action, Action::Set | Action::Delete | Action::Upsert);
        let count = updates.count();
        let grammar = self.grammar;
        let mut push = |id: &str, key: Option<&str>| {
            let update = |action, second| Update {
                action,
                ends: [id, second],
                weight: None,
                time: head.time,
                line: row.line,
            };
            let starts_record =
                || updates.count() == count || updates.get(updates.count() - 1).ends[0] != id;
            if action == Action::Upsert && starts_record() {
                updates.push(update(action, id));
            }
            match (action, key) {
                (Action::Upsert, Some(key)) => updates.push(update(Action::Set, key)),
                (Action::Set, None) => updates.push(update(Action::AddVertex, id)),
                (Action::Delete, None) if grammar == Grammar::OpColumn => {
                    updates.push(update(Action::RemoveVertex, id))
                }
                (Action::Upsert | Action::Delete, None) => {}
                _ => updates.push(update(action, key.unwrap_or(id))),
            }
        };
        if self.columns.id.is_empty() {
            read_names(row, is_about_keys, push)?;
            return Ok(updates.count() > count);
        }
        let mut rows = match self.rows.take() {
            Some(kept) => RecordRows::from_kept(&self.columns, kept),
            None => RecordRows::new(&self.columns),
        };
        let cells = TextRow {
            dialect: row.dialect,
            text: row.text,
            fields: row.fields,
        };
        rows.clear();
        rows.push(&cells, &row.dialect.rules)?;
        if is_about_keys {
            rows.for_each_pair(0, &mut self.buffers, push);
        } else {
            rows.for_each_id(0, &mut self.buffers, |id| push(id, None));
        }
        self.rows = Some(rows.into_kept());
        Ok(updates.count() > count)
    }
}

/// Reads the line that a typed row was turned into: the number of ids, the ids, and the keys' names.
fn read_names(
    row: SplitRow<'_>,
    reads_keys: bool,
    mut push: impl FnMut(&str, Option<&str>),
) -> Result<(), String> {
    let word = |at: usize| row.dialect.end_text(row.text, row.fields, at);
    let count_at = row.dialect.columns.source;
    let id_count: usize = word(count_at)?.parse().unwrap_or(0);
    let first_key = count_at + 1 + id_count;
    for at in count_at + 1..first_key {
        let id = word(at)?;
        if !reads_keys || first_key == row.fields.len() {
            push(&id, None);
            continue;
        }
        for at in first_key..row.fields.len() {
            push(&id, Some(&word(at)?));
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
