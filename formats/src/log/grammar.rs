//! What a row means in each kind of log. A new kind is also recognised in `detect.rs` and given its
//! columns in `open.rs`.

use spinney_base::{Error, Time, Weight, error};

use super::batch::{Action, Update, Updates};
use crate::options::Op;
use crate::rows::{BadRow, Row, RowEnds};
use crate::text::row::TextRow;
use crate::wording::excerpt;

/// What a row does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowAction {
    Update(Action),
    /// Ends the batch.
    Commit,
    /// Ends the log.
    Stop,
    /// A request for output, which is passed over.
    Skip,
    /// A comment, or a row that the options leave out.
    Nothing,
}

/// The parts of a row that decide its batch.
#[derive(Clone, Copy)]
pub struct RowHead {
    pub action: RowAction,
    pub time: Option<Time>,
    time_field: Option<usize>,
}

/// What the store makes of an update.
#[derive(Clone, Copy)]
pub struct UpdateRules {
    /// Whether a delete keeps its weight.
    pub deletes_by_weight: bool,
    /// Whether a lone end is added as a vertex, and not set as a loop.
    pub adds_lone_ends: bool,
}

/// How a log writes each row's action.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grammar {
    /// `+`, `-`, `+v`, `-v`, a rule or `commit`, first on the line.
    Native,
    /// DynGraphLab's `1` or `0`, first on the line.
    Seq,
    /// DP_Kruskal's request from 1 to 9, first on the line.
    Requests,
    /// KONECT's `+1` or `-1`, after the ends.
    Konect,
    /// A word in a table's `op` column, in any case.
    OpColumn,
    /// The kind of a change feed's row, in Delta Lake's words.
    ChangeFeed,
    /// None is written: every row does the same.
    Fixed(Op),
}

impl Grammar {
    /// The action that a word stands for.
    #[inline]
    fn action(self, word: &[u8]) -> Option<RowAction> {
        let action = match self {
            Grammar::Fixed(Op::Insert) => Action::Set,
            Grammar::Fixed(Op::Delete) => Action::Delete,
            Grammar::Fixed(Op::AddVertices) => Action::AddVertex,
            Grammar::Fixed(Op::RemoveVertices) => Action::RemoveVertex,
            Grammar::Fixed(Op::Upsert) => Action::Upsert,
            Grammar::ChangeFeed => match word {
                b"insert" | b"update_postimage" => Action::Upsert,
                b"delete" | b"update_preimage" => Action::Delete,
                _ => return None,
            },
            Grammar::Native => match word {
                b"+" => Action::Set,
                b"-" => Action::Delete,
                b"+v" => Action::AddVertex,
                b"-v" => Action::RemoveVertex,
                b"same" => Action::Same,
                b"apart" => Action::Apart,
                b"forget" => Action::Forget,
                b"commit" => return Some(RowAction::Commit),
                _ => return None,
            },
            Grammar::Seq | Grammar::Konect | Grammar::Requests => match (self, word) {
                (_, b"1") | (Grammar::Konect, b"+1") | (Grammar::Requests, b"2") => Action::Set,
                (Grammar::Seq, b"0") | (Grammar::Konect, b"-1") | (Grammar::Requests, b"3") => {
                    Action::Delete
                }
                (Grammar::Requests, b"4") => return Some(RowAction::Commit),
                (Grammar::Requests, b"5") => return Some(RowAction::Stop),
                (Grammar::Requests, [b'6'..=b'9']) => return Some(RowAction::Skip),
                _ => return None,
            },
            Grammar::OpColumn => match word.to_ascii_lowercase().as_slice() {
                b"1" | b"+1" | b"i" | b"insert" | b"add" | b"set" => Action::Set,
                b"u" | b"update" | b"upsert" => Action::Upsert,
                b"0" | b"-1" | b"d" | b"delete" | b"del" | b"remove" => Action::Delete,
                b"add-vertex" => Action::AddVertex,
                b"remove-vertex" => Action::RemoveVertex,
                word => return Grammar::Native.action(word),
            },
        };
        Some(RowAction::Update(action))
    }

    #[cold]
    fn explain_no_action(self, word: &[u8]) -> String {
        let expected = match self {
            Grammar::ChangeFeed => "`insert`, `delete`, `update_preimage` or `update_postimage`",
            Grammar::Native => {
                "`+ U V [WEIGHT]`, `- U V`, `+v U`, `-v U` or `commit`, or the rule `same`, `apart` or `forget`"
            }
            Grammar::Seq => "`1 U V` or `0 U V`",
            Grammar::Requests => "a request from 1 to 9",
            Grammar::Konect => "`U V +1` or `U V -1`",
            Grammar::OpColumn | Grammar::Fixed(_) => {
                "`insert`, `delete`, `add-vertex`, `remove-vertex` or `commit`, or `upsert` or a rule"
            }
        };
        format!("{} is not an operation; expected {expected}", excerpt(word))
    }

    /// Reads a row's action, and its time if the log has times.
    #[inline]
    pub fn read_head(self, row: &TextRow<'_>) -> Result<RowHead, String> {
        let columns = row.dialect().columns();
        let word = row.bytes(columns.op);
        let mut head = RowHead {
            action: (self.action(&word)).ok_or_else(|| self.explain_no_action(&word))?,
            time: None,
            time_field: None,
        };
        if self == Grammar::Native {
            check_native_row(head.action, row)?;
        }
        let (RowAction::Update(action), Some(column)) = (head.action, columns.time) else {
            return Ok(head);
        };
        // A line that needs no weight, or no second name, has its time last.
        let (last, names) = (
            row.fields.len() - 1,
            2 - usize::from(action.names_one_vertex()),
        );
        let is_short = !self.is_table() && !action.sets_weight() && last > names;
        head.time_field = Some(if is_short { column.min(last) } else { column });
        let text = row.bytes(head.time_field);
        if text.trim_ascii().is_empty() {
            return Err("the row has no time; fill it in".into());
        }
        let time = String::from_utf8_lossy(&text).parse();
        head.time = Some(time.map_err(|cause: Error| error::unspelled(&cause).to_owned())?);
        Ok(head)
    }

    /// Reads the rest of a row that is an update, and adds it unless it names nothing.
    #[inline]
    pub fn read_update(
        self,
        row: &TextRow<'_>,
        head: RowHead,
        mut action: Action,
        rules: UpdateRules,
        updates: &mut Updates,
    ) -> Result<(), BadRow> {
        if action == Action::Upsert {
            action = Action::Set;
        }
        let ends = (row.dialect().rules).counted(self.names(row, action)?);
        if action.is_rule() && !matches!(ends, RowEnds::Edge(_)) {
            return Err("a rule needs two vertices; fill them in".into());
        }
        let weight_field =
            (row.dialect().columns().weight).filter(|&at| Some(at) != head.time_field);
        // A table's weight column may hold anything in a row that deletes; a log's fourth word may not.
        let keeps_weight =
            action.sets_weight() || action == Action::Delete && rules.deletes_by_weight;
        let reads_weight = keeps_weight || action == Action::Delete && !self.is_table();
        let (ends, weight) = match (&ends, weight_field) {
            (RowEnds::Edge([u, v]), Some(at)) if reads_weight => ([&**u, &**v], row.weight(at)?),
            (RowEnds::Edge([u, v]), _) => ([&**u, &**v], None),
            (RowEnds::Lone(name), _) if action == Action::Set && rules.adds_lone_ends => {
                action = Action::AddVertex;
                ([&**name; 2], None)
            }
            (RowEnds::Lone(name), _) if action != Action::Delete => {
                // A loop only names its vertex, but needs a weight wherever edges have one.
                let is_weighted =
                    weight_field.is_some_and(|at| self.is_table() || at < row.fields.len());
                ([&**name; 2], is_weighted.then_some(Weight::Integer(0)))
            }
            (RowEnds::Lone(_) | RowEnds::Neither, _) => return Ok(()),
        };
        updates.push(Update {
            action,
            ends,
            weight: weight.filter(|_| keeps_weight),
            time: head.time,
            line: row.line(),
        });
        Ok(())
    }

    /// The ends of a row's edge, or twice its one vertex, which stands where the source would.
    #[inline]
    fn names<'a>(self, row: &'a TextRow<'_>, action: Action) -> Result<RowEnds<'a>, BadRow> {
        let rules = &row.dialect().rules;
        let has_one_column = rules.columns.is_vertex_list();
        if !action.names_one_vertex() {
            if has_one_column {
                return Err(
                    "an edge needs two columns of names, and the table has one; \
                            for a vertex, write `add-vertex` or `remove-vertex`"
                        .into(),
                );
            }
            return rules.ends(row);
        }
        let target = row.fields.get(rules.columns.target);
        if self.is_table() && !has_one_column && target.is_some_and(|end| !end.is_empty()) {
            let cause = "a row that adds or removes a vertex has one name; leave its target empty";
            return Err(cause.into());
        }
        let name = rules.end(row, 0)?;
        Ok(name.map_or(RowEnds::Neither, |it| RowEnds::Edge([it.clone(), it])))
    }

    /// Whether the log is a table, whose columns were chosen as a graph's are.
    pub fn is_table(self) -> bool {
        matches!(
            self,
            Grammar::OpColumn | Grammar::ChangeFeed | Grammar::Fixed(_)
        )
    }
}

#[inline]
fn check_native_row(action: RowAction, row: &TextRow<'_>) -> Result<(), String> {
    let words = row.fields.len() - 1;
    let times = usize::from(row.dialect().columns().time.is_some());
    let cause = match action {
        RowAction::Update(Action::Set | Action::Delete) if words < 2 => {
            "an update needs two vertices, as in `+ U V` or `- U V`"
        }
        RowAction::Update(Action::AddVertex | Action::RemoveVertex)
            if !(1..=1 + times).contains(&words) =>
        {
            "`+v` and `-v` take one name, in double quotes if it has spaces"
        }
        RowAction::Update(Action::Same) if words < 2 => {
            "a rule needs two vertices, as in `same U V`"
        }
        RowAction::Update(Action::Apart | Action::Forget) if !(2..=2 + times).contains(&words) => {
            "`apart` and `forget` take two names, in double quotes if they have spaces"
        }
        RowAction::Commit if words > 0 => "`commit` stands alone on its line",
        _ => return Ok(()),
    };
    Err(format!("{cause}; mend the line and run the command again"))
}
