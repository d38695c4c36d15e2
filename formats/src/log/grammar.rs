//! What a row means in each kind of log. A new kind is also recognised in `detect.rs` and given its
//! columns in `open.rs`.

use std::borrow::Cow;

use spinney_base::{Error, Time, Weight, error};

use super::batch::{Action, Update, Updates};
use crate::cell::{CellRules, InputCell};
use crate::limits::check_name;
use crate::options::Op;
use crate::rows::{BadRow, RowEnds};
use crate::text::dialect::{BIPARTITE_PREFIXES, Dialect};
use crate::text::record::Field;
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

impl RowHead {
    pub fn untimed(action: RowAction) -> RowHead {
        RowHead {
            action,
            time: None,
            time_field: None,
        }
    }
}

/// A row that has been split into fields.
#[derive(Clone, Copy)]
pub struct SplitRow<'a> {
    pub dialect: &'a Dialect,
    pub text: &'a [u8],
    pub fields: &'a [Field],
    pub line: u64,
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
    fn action(self, word: &[u8]) -> Result<RowAction, String> {
        let update = |action| Ok(RowAction::Update(action));
        let expected = match self {
            Grammar::Fixed(Op::Insert) => return update(Action::Set),
            Grammar::Fixed(Op::Delete) => return update(Action::Delete),
            Grammar::Fixed(Op::AddVertices) => return update(Action::AddVertex),
            Grammar::Fixed(Op::RemoveVertices) => return update(Action::RemoveVertex),
            Grammar::Fixed(Op::Upsert) => return update(Action::Upsert),
            Grammar::ChangeFeed => match word {
                b"insert" | b"update_postimage" => return update(Action::Upsert),
                b"delete" | b"update_preimage" => return update(Action::Delete),
                _ => "`insert`, `delete`, `update_preimage` or `update_postimage`",
            },
            Grammar::Native => match word {
                b"same" => return update(Action::Same),
                b"apart" => return update(Action::Apart),
                b"forget" => return update(Action::Forget),
                b"+" => return update(Action::Set),
                b"-" => return update(Action::Delete),
                b"+v" => return update(Action::AddVertex),
                b"-v" => return update(Action::RemoveVertex),
                b"commit" => return Ok(RowAction::Commit),
                _ => {
                    "`+ U V [WEIGHT]`, `- U V`, `+v U`, `-v U` or `commit`, or the rule `same`, `apart` or `forget`"
                }
            },
            Grammar::Seq => match word {
                b"1" => return update(Action::Set),
                b"0" => return update(Action::Delete),
                _ => "`1 U V` or `0 U V`",
            },
            Grammar::Requests => match word {
                b"1" | b"2" => return update(Action::Set),
                b"3" => return update(Action::Delete),
                b"4" => return Ok(RowAction::Commit),
                b"5" => return Ok(RowAction::Stop),
                [b'6'..=b'9'] => return Ok(RowAction::Skip),
                _ => "a request from 1 to 9",
            },
            Grammar::Konect => match word {
                b"+1" | b"1" => return update(Action::Set),
                b"-1" => return update(Action::Delete),
                _ => "`U V +1` or `U V -1`",
            },
            Grammar::OpColumn => match word.to_ascii_lowercase().as_slice() {
                b"+" | b"1" | b"+1" | b"i" | b"insert" | b"add" | b"set" => {
                    return update(Action::Set);
                }
                b"u" | b"update" | b"upsert" => return update(Action::Upsert),
                b"same" => return update(Action::Same),
                b"apart" => return update(Action::Apart),
                b"forget" => return update(Action::Forget),
                b"-" | b"0" | b"-1" | b"d" | b"delete" | b"del" | b"remove" => {
                    return update(Action::Delete);
                }
                b"+v" | b"add-vertex" => return update(Action::AddVertex),
                b"-v" | b"remove-vertex" => return update(Action::RemoveVertex),
                b"commit" => return Ok(RowAction::Commit),
                _ => {
                    "`insert`, `delete`, `add-vertex`, `remove-vertex` or `commit`, or `upsert` or a rule"
                }
            },
        };
        Err(format!(
            "{} is not an operation; expected {expected}",
            excerpt(word)
        ))
    }

    /// Reads a row's action, and its time if the log has times.
    #[inline]
    pub fn read_head(self, row: SplitRow<'_>) -> Result<RowHead, String> {
        let columns = &row.dialect.columns;
        let field = |at| row.dialect.field(row.text, row.fields, at);
        let word = |at: Option<usize>| at.and_then(field).unwrap_or_default();
        let mut head = RowHead::untimed(self.action(&word(columns.op))?);
        if self == Grammar::Native {
            check_native_row(head.action, row)?;
        }
        let (RowAction::Update(action), Some(column)) = (head.action, columns.time) else {
            return Ok(head);
        };
        // A line that needs no weight, or no second name, has its time last.
        let last = row.fields.len() - 1;
        let is_short = !self.is_table() && !action.sets_weight() && last > name_count(action);
        head.time_field = Some(if is_short { column.min(last) } else { column });
        let text = word(head.time_field);
        if text.trim_ascii().is_empty() {
            return Err("the row has no time; fill it in".into());
        }
        let time = String::from_utf8_lossy(&text).parse();
        head.time = Some(time.map_err(|cause: Error| error::unspelled(&cause).to_owned())?);
        Ok(head)
    }

    /// Reads the rest of a row that is an update, and adds it. Returns false if it names nothing.
    #[inline]
    pub fn read_update(
        self,
        row: SplitRow<'_>,
        head: RowHead,
        mut action: Action,
        rules: UpdateRules,
        updates: &mut Updates,
    ) -> Result<bool, BadRow> {
        let SplitRow {
            dialect,
            text,
            fields,
            line,
        } = row;
        if action == Action::Upsert {
            action = Action::Set;
        }
        let ends = match action.names_one_vertex() {
            true => self.vertex_name(row)?,
            false => edge_ends(row)?,
        };
        if action.is_rule() && !matches!(ends, RowEnds::Edge(_)) {
            return Err(String::from("a rule needs two vertices; fill them in").into());
        }
        let weight_field = dialect
            .columns
            .weight
            .filter(|&at| Some(at) != head.time_field);
        // A table's weight column may hold anything in a row that deletes; a log's fourth word may not.
        let keeps_weight =
            action.sets_weight() || action == Action::Delete && rules.deletes_by_weight;
        let reads_weight = keeps_weight || action == Action::Delete && !self.is_table();
        let (ends, weight) = match &ends {
            RowEnds::Edge([u, v]) if reads_weight && weight_field.is_some() => {
                ([&**u, &**v], dialect.weight(text, fields)?)
            }
            RowEnds::Edge([u, v]) => ([&**u, &**v], None),
            RowEnds::Lone(name) if action == Action::Set && rules.adds_lone_ends => {
                action = Action::AddVertex;
                ([&**name; 2], None)
            }
            RowEnds::Lone(name) if action != Action::Delete => {
                // A loop only names its vertex, but needs a weight wherever edges have one.
                let is_weighted =
                    weight_field.is_some_and(|at| self.is_table() || at < fields.len());
                ([&**name; 2], is_weighted.then_some(Weight::Integer(0)))
            }
            RowEnds::Lone(_) | RowEnds::Neither => return Ok(false),
        };
        updates.push(Update {
            action,
            ends,
            weight: weight.filter(|_| keeps_weight),
            time: head.time,
            line,
        });
        Ok(true)
    }

    /// The name in a row that adds or removes a vertex. It stands where the source would.
    fn vertex_name<'a>(self, row: SplitRow<'a>) -> Result<RowEnds<'a>, BadRow> {
        let SplitRow {
            dialect,
            text,
            fields,
            ..
        } = row;
        let mut columns = dialect.columns.clone();
        let has_target = fields
            .get(columns.target)
            .is_some_and(|end| !end.is_empty());
        if self.is_table() && !columns.is_vertex_list() && has_target {
            let cause = "a row that adds or removes a vertex has one name; leave its target empty";
            return Err(String::from(cause).into());
        }
        columns.target = columns.source;
        columns.qualifiers[1] = columns.qualifiers[0].clone();
        columns.datasets = columns.datasets.map(|[dataset, _]| [dataset; 2]);
        let cell = |column| dialect.end_text(text, fields, column).map(InputCell::Text);
        let ends = dialect.rules.ends(&columns, &CellRules::FILE, cell)?;
        dialect.rules.count(&ends);
        Ok(ends)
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
fn name_count(action: Action) -> usize {
    if action.names_one_vertex() { 1 } else { 2 }
}

#[inline]
fn check_native_row(action: RowAction, row: SplitRow<'_>) -> Result<(), &'static str> {
    let words = row.fields.len() - 1;
    let times = usize::from(row.dialect.columns.time.is_some());
    match action {
        RowAction::Update(Action::Set | Action::Delete) if words < 2 => {
            Err("an update needs two vertices, as in `+ U V` or `- U V`; \
                 mend the line and run the command again")
        }
        RowAction::Update(Action::AddVertex | Action::RemoveVertex)
            if !(1..=1 + times).contains(&words) =>
        {
            Err(
                "`+v` and `-v` take one name, in double quotes if it has spaces; \
                 mend the line and run the command again",
            )
        }
        RowAction::Update(Action::Same) if words < 2 => {
            Err("a rule needs two vertices, as in `same U V`; \
                 mend the line and run the command again")
        }
        RowAction::Update(Action::Apart | Action::Forget) if !(2..=2 + times).contains(&words) => {
            Err(
                "`apart` and `forget` take two names, in double quotes if they have spaces; \
                 mend the line and run the command again",
            )
        }
        RowAction::Commit if words > 0 => Err("`commit` stands alone on its line"),
        _ => Ok(()),
    }
}

#[inline]
fn edge_ends(row: SplitRow<'_>) -> Result<RowEnds<'_>, BadRow> {
    let SplitRow {
        dialect,
        text,
        fields,
        ..
    } = row;
    if dialect.columns.is_vertex_list() {
        let cause = "an edge needs two columns of names, and the table has one; \
                     for a vertex, write `add-vertex` or `remove-vertex`";
        return Err(String::from(cause).into());
    }
    let ends = if dialect.has_plain_ends() || dialect.bipartite {
        let source = end_name(dialect, text, fields, 0)?;
        RowEnds::Edge([source, end_name(dialect, text, fields, 1)?])
    } else {
        dialect.ends(text, fields)?
    };
    dialect.rules.count(&ends);
    Ok(ends)
}

/// The name of the source if `end` is 0, or of the target if it is 1.
#[inline]
fn end_name<'a>(
    dialect: &'a Dialect,
    text: &'a [u8],
    fields: &[Field],
    end: usize,
) -> Result<Cow<'a, str>, String> {
    let name = dialect.end_text(text, fields, dialect.columns.ends()[end])?;
    check_name(&name)?;
    if dialect.bipartite {
        return Ok(format!("{}{name}", BIPARTITE_PREFIXES[end]).into());
    }
    Ok(name)
}
