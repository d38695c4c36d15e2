//! Decides how to read a log: its grammar, and the layout of its lines.

use std::time::Duration;

use spinney_base::{Result, Time, TimeSpan};

use super::batch::Action;
use super::detect::{SeqHeader, guess_log, konect_structure};
use super::grammar::Grammar;
use super::records::check_action;
use crate::cell::InputCell;
use crate::columns::{CHANGE_TYPE, ChosenColumns, Purpose, RecordColumns, op_column};
use crate::earlier_files::EarlierFiles;
use crate::input::{self, Input, SAMPLE_BYTES};
use crate::limits::LONGEST_ROW;
use crate::options::{Format, HOLDS_NO_RECORDS, Op, ReadOptions};
use crate::rows::RowRules;
use crate::summary::ReadSummary;
use crate::table::Table;
use crate::text::dialect::Dialect;
use crate::text::layout::TextLayout;
use crate::text::record::BLANKS;
use crate::text::sample::sample_rows;
use crate::text::sniff::sniff;
use crate::wording::excerpt;

/// How often a followed log is looked at.
pub const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// The most words on a line of a log: the action, two ends, and a weight or a time.
const LOG_WIDTH: usize = 4;
/// With both a weight and a time.
const TIMED_LOG_WIDTH: usize = 5;

/// How to read a log into a store.
#[derive(Clone, Copy)]
pub struct LogOptions<'a> {
    /// The format and the columns.
    pub read: &'a ReadOptions,
    /// What to do with each row of a plain list.
    pub op: Option<Op>,
    /// Whether to wait for more at the end.
    pub follow: bool,
    /// Whether a delete keeps its weight, to choose among parallel edges.
    pub deletes_by_weight: bool,
    /// The length of the intervals that make the batches, in place of sizes and `commit` lines.
    pub every: Option<TimeSpan>,
    /// Whether an interval with no row gives a batch too.
    pub fill: bool,
    /// The store's latest time. No row may be from an earlier interval.
    pub clock: Option<Time>,
}

impl<'a> LogOptions<'a> {
    /// The options for a whole log and a simple store.
    pub fn new(read: &'a ReadOptions, op: Option<Op>) -> Self {
        LogOptions {
            read,
            op,
            follow: false,
            deletes_by_weight: false,
            fill: false,
            every: None,
            clock: None,
        }
    }
}

/// What a table is read for, given what to do with its rows.
pub fn purpose_of(op: Option<Op>) -> Purpose {
    match op {
        Some(Op::AddVertices | Op::RemoveVertices) => Purpose::Vertices,
        Some(Op::Insert | Op::Delete | Op::Upsert) | None => Purpose::Updates,
    }
}

/// How a log's lines are read.
pub struct LogSyntax {
    pub grammar: Grammar,
    pub layout: TextLayout,
    /// The vertices that a header declares.
    pub declared_vertices: u64,
    /// How many of the lines that are parsed stand for one of the file.
    pub rows_per_line: u64,
}

impl LogSyntax {
    fn new(grammar: Grammar, layout: TextLayout) -> LogSyntax {
        LogSyntax {
            grammar,
            layout,
            declared_vertices: 0,
            rows_per_line: 1,
        }
    }
}

/// Replaces the input by a table's rows as lines, and returns their syntax.
pub fn open_table(input: &mut Input, table: Table<'static>, op: Option<Op>) -> Result<LogSyntax> {
    let chosen = table.chosen();
    let grammar = table_grammar(chosen, table.column_names(), op, &[])
        .map_err(|cause| input.refuse(cause))?;
    let has_op = chosen.op.is_some();
    let source = usize::from(has_op) + usize::from(chosen.commit.is_some());
    let mut columns = ChosenColumns::new(source, source + usize::from(!chosen.is_vertex_list()));
    columns.op = has_op.then_some(0);
    columns.commit = chosen.commit.map(|_| 1);
    columns.time = chosen.time.map(|_| source + 2);
    columns.weight = (chosen.weight).map(|_| source + 2 + usize::from(chosen.time.is_some()));
    let mut width = TIMED_LOG_WIDTH + usize::from(chosen.commit.is_some());
    if let Some(records) = &chosen.records {
        // The time follows the op, and then come any number of whole names.
        columns.time = chosen.time.map(|_| source);
        columns.source = source + usize::from(chosen.time.is_some());
        columns.target = columns.source;
        columns.records = Some(RecordColumns {
            id: Vec::new(),
            ..records.clone()
        });
        width = usize::MAX;
    }
    let mut dialect = Dialect::new(BLANKS, table.rules().clone(), width);
    dialect.rules.columns = columns;
    dialect.comment_marks = b"";
    let is_single = |cell: &InputCell<'_>| matches!(cell, InputCell::Float(_));
    dialect.weights.is_single = table.sampled_weights().iter().any(is_single);
    let mut syntax = LogSyntax::new(grammar, TextLayout::new(dialect, table.describe()));
    syntax.rows_per_line = table.traits.rows_per_line;
    input.wrap(|_| Ok(Box::new(table.into_lines())))?;
    Ok(syntax)
}

/// Reads a sample of decoded text, and tells its syntax. `idle` is called while a followed log has no
/// row yet.
pub fn open_text(
    input: &mut Input,
    how: LogOptions<'_>,
    earlier_files: &EarlierFiles,
    idle: &mut dyn FnMut() -> Result<()>,
) -> Result<LogSyntax> {
    input::skip_lines(input, how.read.skip_rows)?;
    read_sample(input, how.follow, idle)?;
    input::require_text(input)?;
    let sample = input.sample();
    // JSON Lines comes this way only when it is empty.
    let given = (how.read.format).filter(|&format| format != Format::JsonLines);
    let format = given.or_else(|| guess_log(sample, &input.extension, how.op));
    let syntax = text_syntax(sample, format, how, earlier_files);
    syntax.map_err(|cause| input.refuse(cause))
}

/// Reads a whole sample from a file, but from a live log only up to its first row.
fn read_sample(
    input: &mut Input,
    follow: bool,
    idle: &mut dyn FnMut() -> Result<()>,
) -> Result<()> {
    input::fill_past_comments(input, b"#%")?;
    let has_row = |text: &[u8]| {
        let whole = memchr::memrchr(b'\n', text).map_or(0, |last| last + 1);
        !sample_rows(&text[..whole], BLANKS).is_empty()
    };
    while follow && !has_row(&input.ahead) && input.ahead.len() < LONGEST_ROW {
        if !input.read_more()? {
            idle()?;
            std::thread::sleep(POLL_INTERVAL);
        }
    }
    while input.ahead.len() < SAMPLE_BYTES && !input.ended && input.file.is_ready() {
        input.read_more()?;
    }
    // A followed log has no end, so its last line is not whole until its line end comes.
    if follow {
        input.ended = false;
    }
    Ok(())
}

fn text_syntax(
    sample: &[u8],
    format: Option<Format>,
    how: LogOptions<'_>,
    earlier_files: &EarlierFiles,
) -> Result<LogSyntax, String> {
    let options = how.read;
    let (grammar, name) = match format {
        Some(Format::Native) => (Grammar::Native, "a log"),
        Some(Format::Requests) => (Grammar::Requests, "a DP_Kruskal log"),
        Some(Format::Seq) => (Grammar::Seq, "a DynGraphLab log"),
        Some(Format::Konect) if options.time.is_some() => (Grammar::Konect, "a KONECT log"),
        Some(Format::Konect) => (Grammar::Konect, "a KONECT log, without its timestamps"),
        None | Some(Format::EdgeList | Format::Csv | Format::Tsv) => {
            let mut layout = sniff(sample, options, purpose_of(how.op), earlier_files)?;
            layout.dialect.weights.decimal_comma |= options.decimal_comma;
            let names = layout.dialect.header.as_deref().unwrap_or_default();
            let grammar = table_grammar(layout.dialect.columns(), names, how.op, sample)?;
            return Ok(LogSyntax::new(grammar, layout));
        }
        Some(_) => return Err("that format holds a graph, and cannot be replayed".into()),
    };
    if how.op.is_some() {
        let cause = "each of its lines says what to do; drop <--op>, or pass <--format edge-list>";
        return Err(cause.into());
    }
    if options.asks_for_records() {
        return Err(HOLDS_NO_RECORDS.into());
    }
    // KONECT's lines are `U V ACTION [TIME]`, and the others' `ACTION U V [WEIGHT]`.
    let is_konect = grammar == Grammar::Konect;
    let source = usize::from(!is_konect);
    let mut columns = ChosenColumns::consecutive(source, !is_konect && !options.unweighted);
    columns.op = Some(if is_konect { 2 } else { 0 });
    let mut dialect = Dialect::new(BLANKS, RowRules::new(columns, options), LOG_WIDTH);
    dialect.weights.decimal_comma = options.decimal_comma;
    dialect.number_ends(None, is_konect && konect_structure(sample) == "bip");
    if let Some(position) = &options.time {
        place_time(&mut dialect, position)?;
    }
    let mut syntax = LogSyntax::new(grammar, TextLayout::new(dialect, ReadSummary::new(name)));
    if options.unweighted && !is_konect {
        syntax.layout.summary.left_out.push("any weights".into());
    }
    if let Some(header) = SeqHeader::find(sample).filter(|_| grammar == Grammar::Seq) {
        syntax.declared_vertices = header.vertices;
        syntax.layout.body_start = header.end;
    }
    Ok(syntax)
}

/// Puts the time in the fourth or the fifth word of a line, and any weight in the other.
fn place_time(dialect: &mut Dialect, position: &str) -> Result<(), String> {
    let (time, weight) = match position {
        "4" => (3, 4),
        "5" => (4, 3),
        _ => {
            return Err(format!(
                "<--time {position}> cannot be: its lines have a time after the names, \
                 so pass <--time 4>, or <--time 5> if a weight comes first"
            ));
        }
    };
    dialect.width = TIMED_LOG_WIDTH;
    let columns = &mut dialect.rules.columns;
    columns.time = Some(time);
    columns.weight = columns.weight.map(|_| weight);
    Ok(())
}

/// The grammar of a table, whose actions come from its `op` column or from the user, but not both.
/// With neither, timed rows insert. A refusal shows the first row of any `sample` of text.
fn table_grammar(
    columns: &ChosenColumns,
    names: &[String],
    op: Option<Op>,
    sample: &[u8],
) -> Result<Grammar, String> {
    // A key may have the name of a column of operations.
    let is_key = |at: usize| (columns.records.iter()).any(|it| it.cells().any(|cell| cell == at));
    let column = columns.op.or(op_column(names).filter(|&at| !is_key(at)));
    let is_feed = column
        .and_then(|at| names.get(at))
        .is_some_and(|name| name == CHANGE_TYPE);
    let cause = match (column, op) {
        (Some(_), None) if is_feed => return Ok(Grammar::ChangeFeed),
        (Some(_), None) => return Ok(Grammar::OpColumn),
        (None, Some(op)) => return Ok(Grammar::Fixed(op)),
        (None, None) if columns.time.is_some() => return Ok(Grammar::Fixed(Op::Insert)),
        (Some(_), Some(_)) if is_feed => {
            "it is a change feed, whose rows say what to do; drop <--op>"
        }
        (Some(_), Some(_)) => "it has an `op` column; drop <--op>",
        (None, None) if columns.has_keys() => {
            "it does not say what to do with each record; \
             add an `op` column, or pass <--op insert> or <--op delete>, or <--op upsert> to replace its keys"
        }
        (None, None) => {
            let evidence = (sample_rows(sample, BLANKS).first()).map_or(String::new(), |row| {
                let row = excerpt(row.cells.join(" ").as_bytes());
                format!(", as its first row {row} shows")
            });
            &format!(
                "it does not say what to do with each edge{evidence}; \
                 start lines with `+` or `-`, add an `op` column, \
                 or pass <--op insert>, <--op delete>, <--time> or <--format konect>"
            )
        }
    };
    Err(cause.into())
}

/// Refuses a log that would be applied wrongly, before any of it is.
pub fn check_reading(syntax: &LogSyntax, options: &ReadOptions) -> Result<(), String> {
    let cause = match (syntax.grammar, &syntax.layout.dialect.columns().records) {
        (Grammar::ChangeFeed, _) if options.skip_bad_rows => {
            "it is a change feed, where a row that is left out would leave half a change; \
             drop <--skip-bad-rows>"
        }
        (Grammar::Fixed(Op::Upsert), Some(records)) => {
            return check_action(records, Action::Upsert).map_err(|bad| bad.cause);
        }
        (Grammar::Fixed(Op::Upsert), None) if options.remembered.id.is_some() => {
            "<--op upsert> takes a row for each record, and it has a row for each key; \
             name its columns with <--id> and <--key>, or pass <--op insert>"
        }
        _ => return Ok(()),
    };
    Err(cause.into())
}
