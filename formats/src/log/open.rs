//! Decides how to read a log: its grammar, and the layout of its lines.

use std::sync::Arc;
use std::time::Duration;

use spinney_base::{Result, Time, TimeSpan};

use super::batch::Action;
use super::detect::{FirstComment, SeqHeader, guess_log};
use super::grammar::Grammar;
use super::records::RecordUpdates;
use crate::columns::{CHANGE_TYPE, ChosenColumns, Purpose, RecordColumns, op_column};
use crate::earlier_files::EarlierFiles;
use crate::input::{self, Input, SAMPLE_BYTES};
use crate::limits::LONGEST_ROW;
use crate::options::{Format, Op, ReadOptions};
use crate::rows::RowRules;
use crate::summary::ReadSummary;
use crate::table::Table;
use crate::text::dialect::Dialect;
use crate::text::layout::TextLayout;
use crate::text::record::BLANKS;
use crate::text::sample::{SampleRow, sample_rows};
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

/// Replaces the input by a table's rows as lines, and returns their syntax.
pub fn open_table(input: &mut Input, table: Table<'static>, op: Option<Op>) -> Result<LogSyntax> {
    let chosen = table.chosen();
    let grammar = table_grammar(chosen, table.column_names(), op, None)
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
    let mut dialect = Dialect::new(BLANKS, columns, width);
    dialect.comment_marks = b"";
    dialect.rules = table.rules();
    dialect.weights.is_single = table.has_single_weights();
    let layout = TextLayout::new(dialect, table.describe());
    let rows_per_line = table.rows_per_line();
    input.wrap(|_| Ok(Box::new(table.into_lines())))?;
    Ok(LogSyntax {
        grammar,
        layout,
        rows_per_line,
        declared_vertices: 0,
    })
}

/// Reads a sample of decoded text, and tells its syntax. `idle` is called while a followed log has no
/// row yet.
pub fn open_text(
    input: &mut Input,
    options: &ReadOptions,
    op: Option<Op>,
    follow: bool,
    earlier_files: &EarlierFiles,
    idle: &mut dyn FnMut() -> Result<()>,
) -> Result<LogSyntax> {
    input::skip_lines(input, options.skip_rows)?;
    read_sample(input, follow, idle)?;
    input::require_text(input)?;
    let sample = input.sample();
    // JSON Lines comes this way only when it is empty.
    let format = options
        .format
        .filter(|&format| format != Format::JsonLines)
        .or_else(|| guess_log(sample, &input.extension, op));
    text_syntax(sample, format, options, op, earlier_files).map_err(|cause| input.refuse(cause))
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
    options: &ReadOptions,
    op: Option<Op>,
    earlier_files: &EarlierFiles,
) -> Result<LogSyntax, String> {
    let mut syntax = match format {
        Some(Format::Native | Format::Seq | Format::Requests | Format::Konect)
            if options.asks_for_records() && op.is_none() =>
        {
            let cause = "its format fixes the columns, so it holds no records; \
                         drop <--id> and <--key>, or pass <--format edge-list> if it is a table";
            return Err(cause.into());
        }
        Some(Format::Native | Format::Seq | Format::Requests | Format::Konect) if op.is_some() => {
            let cause = "each of its lines says what to do; \
                         drop <--op>, or pass <--format edge-list>";
            return Err(cause.into());
        }
        Some(Format::Native) => action_first(Grammar::Native, "a log", options),
        Some(Format::Requests) => action_first(Grammar::Requests, "a DP_Kruskal log", options),
        Some(Format::Seq) => {
            let mut syntax = action_first(Grammar::Seq, "a DynGraphLab log", options);
            if let Some(header) = SeqHeader::find(sample) {
                syntax.declared_vertices = header.vertices;
                syntax.layout.body_start = header.end;
            }
            syntax
        }
        Some(Format::Konect) => konect(sample, options),
        None | Some(Format::EdgeList | Format::Csv | Format::Tsv) => {
            let layout = sniff(sample, options, purpose_of(op), earlier_files)?;
            let rows = sample_rows(sample, BLANKS);
            let names = layout.dialect.header.as_deref().unwrap_or_default();
            LogSyntax {
                grammar: table_grammar(&layout.dialect.columns, names, op, rows.first())?,
                layout,
                declared_vertices: 0,
                rows_per_line: 1,
            }
        }
        Some(_) => return Err("that format holds a graph, and cannot be replayed".into()),
    };
    let dialect = &mut syntax.layout.dialect;
    dialect.weights.decimal_comma |= options.decimal_comma;
    if !syntax.grammar.is_table() {
        dialect.rules = Arc::new(RowRules::new(options));
        if let Some(position) = &options.time {
            place_time(dialect, position)?;
        }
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
    dialect.columns.time = Some(time);
    dialect.columns.weight = dialect.columns.weight.map(|_| weight);
    Ok(())
}

/// The syntax of lines `ACTION U V [WEIGHT]`.
fn action_first(grammar: Grammar, format_name: &str, options: &ReadOptions) -> LogSyntax {
    let mut columns = ChosenColumns::consecutive(1, !options.unweighted);
    columns.op = Some(0);
    let mut summary = ReadSummary::new(format_name);
    if options.unweighted {
        summary.left_out.push("any weights".into());
    }
    LogSyntax {
        grammar,
        layout: TextLayout::new(Dialect::new(BLANKS, columns, LOG_WIDTH), summary),
        declared_vertices: 0,
        rows_per_line: 1,
    }
}

/// The syntax of lines `U V ACTION [TIME]`.
fn konect(sample: &[u8], options: &ReadOptions) -> LogSyntax {
    let mut columns = ChosenColumns::consecutive(0, false);
    columns.op = Some(2);
    let mut dialect = Dialect::new(BLANKS, columns, LOG_WIDTH);
    if let Some(comment) = FirstComment::find(sample) {
        dialect.bipartite = comment.words.first().is_some_and(|word| word == "bip");
    }
    let summary = ReadSummary::new(match options.time {
        Some(_) => "a KONECT log",
        None => "a KONECT log, without its timestamps",
    });
    LogSyntax {
        grammar: Grammar::Konect,
        layout: TextLayout::new(dialect, summary),
        declared_vertices: 0,
        rows_per_line: 1,
    }
}

/// The grammar of a table, whose actions come from its `op` column or from the user, but not both.
/// With neither, timed rows insert.
fn table_grammar(
    columns: &ChosenColumns,
    names: &[String],
    op: Option<Op>,
    first_row: Option<&SampleRow>,
) -> Result<Grammar, String> {
    // A key may have the name of a column of operations.
    let is_key = |at: usize| {
        columns
            .records
            .iter()
            .flat_map(RecordColumns::cells)
            .any(|cell| cell == at)
    };
    match (
        columns.op.or(op_column(names).filter(|&at| !is_key(at))),
        op,
    ) {
        (Some(at), None) if names.get(at).is_some_and(|name| name == CHANGE_TYPE) => Ok(Grammar::ChangeFeed),
        (Some(at), Some(_)) if names.get(at).is_some_and(|name| name == CHANGE_TYPE) => {
            Err("it is a change feed, whose rows say what to do; drop <--op>".into())
        }
        (Some(_), None) => Ok(Grammar::OpColumn),
        (None, Some(op)) => Ok(Grammar::Fixed(op)),
        (Some(_), Some(_)) => Err("it has an `op` column; drop <--op>".into()),
        (None, None) if columns.time.is_some() => Ok(Grammar::Fixed(Op::Insert)),
        (None, None) if columns.has_keys() => Err("it does not say what to do with each record; \
                 add an `op` column, or pass <--op insert> or <--op delete>, or <--op upsert> to replace its keys"
            .into()),
        (None, None) => {
            let mut evidence = String::new();
            if let Some(row) = first_row {
                let row = excerpt(row.cells.join(" ").as_bytes());
                evidence = format!(", as its first row {row} shows");
            }
            Err(format!(
                "it does not say what to do with each edge{evidence}; \
                 start lines with `+` or `-`, add an `op` column, \
                 or pass <--op insert>, <--op delete>, <--time> or <--format konect>"
            ))
        }
    }
}

/// Refuses a log that would be applied wrongly, before any of it is.
pub fn check_reading(
    grammar: Grammar,
    records: Option<&RecordUpdates>,
    options: &ReadOptions,
) -> Result<(), String> {
    match (grammar, records) {
        (Grammar::ChangeFeed, _) if options.skip_bad_rows => Err(
            "it is a change feed, where a row that is left out would leave half a change; \
                 drop <--skip-bad-rows>"
                .into(),
        ),
        (Grammar::Fixed(Op::Upsert), Some(records)) => {
            records.check(Action::Upsert).map_err(|bad| bad.cause)
        }
        (Grammar::Fixed(Op::Upsert), None) if options.remembered.id.is_some() => Err(
            "<--op upsert> takes a row for each record, and it has a row for each key; \
                 name its columns with <--id> and <--key>, or pass <--op insert>"
                .into(),
        ),
        _ => Ok(()),
    }
}
