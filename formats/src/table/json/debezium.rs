//! Reads Debezium's change events as a change table in Delta Lake's form.
//!
//! Each line gives two rows, its old and its new one, of which either may be blank. The first column says what a row is,
//! the events' own columns follow, and the last is the event's `ts_ms`.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use parking_lot::Mutex;
use serde::Deserialize;
use spinney_base::Result;

use super::layout::JsonLayout;
use super::lines::{Chunk, LineChunker, lines};
use super::row::{JsonRow, explain, push_cell, to_cell};
use crate::cell::{InputCell, TimeUnit};
use crate::columns::{CHANGE_TYPE, SAMPLE_ROWS};
use crate::options::ReadOptions;
use crate::summary::ReadSummary;
use crate::table::batch::{Gap, RowBatch};
use crate::table::cell_column::CellColumn;
use crate::table::reader::{FormatTraits, TableReader, TableShape};
use crate::wording::excerpt;

/// The time at which Debezium made an event.
const EVENT_TIME: &str = "ts_ms";

/// What stands for a large value that an update left unchanged: as text, and as bytes in Base64.
const UNAVAILABLE: [&str; 2] = [
    "__debezium_unavailable_value",
    "X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ==",
];

const SEND_WHOLE_ROWS: &str =
    "have the database send whole old rows, as PostgreSQL's REPLICA IDENTITY FULL does";

/// One line, without any envelope of `schema` and `payload`.
#[derive(Default)]
struct Event<'a> {
    /// Empty for a tombstone, which only repeats the delete before it.
    fields: JsonRow<'a>,
    schema: Option<&'a str>,
}

fn is_value(value: &&str) -> bool {
    *value != "null"
}

impl<'a> Event<'a> {
    fn parse(line: &'a [u8]) -> Result<Event<'a>, String> {
        let mut event = Event::default();
        if matches!(line, b"" | b"null") {
            return Ok(event);
        }
        event.fields = object(line)?;
        if let (Some(payload), None) = (event.fields.get("payload"), event.fields.get("op")) {
            event.schema = event.fields.get("schema");
            event.fields = match payload {
                "null" => JsonRow::default(),
                _ => object(payload.as_bytes())?,
            };
        }
        Ok(event)
    }

    /// Its row `before` or `after`, unless that is null.
    fn row(&self, side: &str) -> Result<Option<JsonRow<'a>>, String> {
        match self.fields.get(side).filter(is_value) {
            Some(row) if row.starts_with('{') => object(row.as_bytes()).map(Some),
            Some(_) => Err(format!(
                "`{side}` is no object; have the connector send each row as one"
            )),
            None => Ok(None),
        }
    }

    /// The table that it is from.
    fn table(&self) -> Option<&'a str> {
        let source = object(self.fields.get("source")?.as_bytes()).ok()?;
        source.get("table").filter(is_value)
    }
}

fn object(text: &[u8]) -> Result<JsonRow<'_>, String> {
    let mut row = JsonRow::default();
    row.parse(text).map_err(|cause| explain(text, &cause))?;
    Ok(row)
}

/// Whether the first line that is no tombstone is an event.
pub fn has_events(sample: &[u8]) -> bool {
    let mut events = lines(sample).map_while(|line| Event::parse(line).ok());
    let first = events.find(|event| !event.fields.values.is_empty());
    first.is_some_and(|Event { fields, .. }| {
        let has = |key| fields.get(key).is_some();
        let has_object = |key| fields.get(key).is_some_and(|value| value.starts_with('{'));
        let has_row = has_object("before") || has_object("after");
        let has_source =
            has_object("source") && ["before", "after", EVENT_TIME].into_iter().any(has);
        has("op") && (has_row || has_source)
    })
}

/// A struct or a field in an event's schema.
#[derive(Deserialize)]
struct SchemaNode {
    field: Option<String>,
    name: Option<String>,
    #[serde(default)]
    fields: Vec<SchemaNode>,
}

/// What a column's JSON values stand for, if they are not themselves.
#[derive(Clone, Copy)]
enum Encoded {
    Time(TimeUnit),
    /// A decimal's bytes.
    Decimal,
}

/// The encoded columns that an event's schema names.
fn encoded_columns(schema: &str) -> HashMap<String, Encoded> {
    let envelope = serde_json::from_str::<SchemaNode>(schema).into_iter();
    let columns = envelope
        .flat_map(|envelope| envelope.fields)
        .filter(|side| side.field.as_deref() == Some("after"));
    let encoded = |column: SchemaNode| {
        let encoded = match column.name?.rsplit('.').next()? {
            "Date" => Encoded::Time(TimeUnit::Days),
            "Timestamp" => Encoded::Time(TimeUnit::Milliseconds),
            "MicroTimestamp" => Encoded::Time(TimeUnit::Microseconds),
            "NanoTimestamp" => Encoded::Time(TimeUnit::Nanoseconds),
            "Decimal" | "VariableScaleDecimal" => Encoded::Decimal,
            _ => return None,
        };
        Some((column.field?, encoded))
    };
    columns
        .flat_map(|side| side.fields)
        .filter_map(encoded)
        .collect()
}

/// One of a line's two rows, after Delta Lake's word for it.
type ChangedRow<'a> = (&'static str, JsonRow<'a>);

/// An open file of events.
pub struct EventReader {
    chunker: Mutex<LineChunker>,
    sample: Chunk,
    names: Vec<String>,
    encoded: HashMap<String, Encoded>,
    has_records: bool,
    /// Up to two of the tables that events have named.
    tables: Mutex<BTreeSet<String>>,
}

impl EventReader {
    pub fn new(chunker: LineChunker, sample: Chunk, options: &ReadOptions) -> EventReader {
        let mut layout = JsonLayout::default();
        let mut encoded = HashMap::new();
        layout.add_key(CHANGE_TYPE);
        let events = lines(&sample.text).filter_map(|line| Event::parse(line).ok());
        for (number, event) in events.enumerate() {
            let rows = ["after", "before"].map(|side| event.row(side).unwrap_or_default());
            for key in rows.iter().flatten().flat_map(|row| &row.keys) {
                layout.add_key(key);
            }
            // A tombstone, which has no schema, never follows another.
            if let Some(schema) = event.schema.filter(|_| number < 2) {
                encoded.extend(encoded_columns(schema));
            }
        }
        if !chunker.input.ended {
            layout.add_record_keys(options, true);
        }
        if options.time.as_deref() == Some(EVENT_TIME) {
            layout.add_key(EVENT_TIME);
            encoded.insert(EVENT_TIME.into(), Encoded::Time(TimeUnit::Milliseconds));
        }
        EventReader {
            chunker: Mutex::new(chunker),
            sample,
            names: layout.names,
            encoded,
            has_records: false,
            tables: Mutex::default(),
        }
    }

    /// An event's old row and its new one. `naming` are the columns without which an old row says nothing.
    fn rows<'a>(
        &self,
        event: &Event<'a>,
        naming: &[usize],
    ) -> Result<[Option<ChangedRow<'a>>; 2], String> {
        if event.fields.values.is_empty() {
            return Ok([None, None]);
        }
        let is_named = |row: &JsonRow<'_>| {
            let is_filled = |value: &str| is_value(&value) && value != "\"\"";
            (naming.iter()).all(|&at| row.get(&self.names[at]).is_some_and(is_filled))
        };
        let op = event.fields.get("op").unwrap_or_default().trim_matches('"');
        let before = event.row("before")?.filter(is_named);
        match (op, before, event.row("after")?) {
            ("c" | "r", _, Some(after)) => Ok([None, Some(("insert", after))]),
            ("u", Some(before), Some(after)) => {
                Ok([("update_preimage", before), ("update_postimage", after)].map(Some))
            }
            ("u", None, Some(after)) if self.has_records => Ok([None, Some(("insert", after))]),
            ("d", Some(before), _) => Ok([Some(("delete", before)), None]),
            ("m", ..) => Ok([None, None]),
            ("c" | "r" | "u", _, None) => {
                Err("the event has no row `after`; have the connector send whole rows".into())
            }
            ("u" | "d", None, _) => Err(format!(
                "the event's `before` does not say which {} it was; {SEND_WHOLE_ROWS}",
                if self.has_records { "record" } else { "edge" }
            )),
            ("t", ..) => Err(
                "the table was truncated, and the event does not list its rows; \
                 remove them with another log and take this line out, or make a new store"
                    .into(),
            ),
            (op, ..) => Err(format!(
                "{} is not one of Debezium's operations c, r, u and d",
                excerpt(op.as_bytes())
            )),
        }
    }

    /// Appends a row's value in a column.
    fn push_value(
        &self,
        event: &Event<'_>,
        (change_type, values): &ChangedRow<'_>,
        column: usize,
        is_needed: bool,
        cells: &mut CellColumn,
    ) {
        let name = &self.names[column];
        if name == CHANGE_TYPE {
            return cells.push(Ok(InputCell::Text((*change_type).into())));
        }
        let own = event.fields.get(name).filter(|_| name == EVENT_TIME);
        let value = own.or_else(|| values.get(name)).unwrap_or("null");
        let is_unavailable = UNAVAILABLE.iter().any(|marker| value.contains(marker));
        match self.encoded.get(name) {
            _ if is_unavailable && !is_needed => cells.push(Ok(InputCell::Null)),
            _ if is_unavailable => cells.push(Err(format!(
                "the event leaves out a large value that did not change; {SEND_WHOLE_ROWS}"
            ))),
            Some(Encoded::Decimal) if is_value(&value) => cells.push(Err(
                "the decimal is sent as bytes; set the connector's `decimal.handling.mode` to `string`".into(),
            )),
            Some(&Encoded::Time(unit)) => cells.push(to_cell(value).map(|cell| match cell {
                InputCell::Signed(count) => InputCell::Time(count, unit),
                other => other,
            })),
            _ => push_cell(value, cells),
        }
    }

    /// Parses at most so many lines into some columns, of which the first `naming` hold a record's id or an edge's ends.
    fn parse(
        &self,
        chunk: &Chunk,
        most_lines: usize,
        columns: &[usize],
        naming: usize,
    ) -> RowBatch {
        let naming = &columns[..naming.min(columns.len())];
        let mut cells = CellColumn::several(columns.len());
        let mut gaps = BTreeMap::new();
        let mut tables = self.tables.lock();
        for line in lines(&chunk.text).take(most_lines) {
            let parsed =
                Event::parse(line).and_then(|event| Ok((self.rows(&event, naming)?, event)));
            let (rows, event) = parsed.unwrap_or_else(|cause| {
                gaps.insert(cells[0].len(), Gap::BadRow(cause));
                Default::default()
            });
            if tables.len() < 2 {
                tables.extend(event.table().map(String::from));
            }
            for (row, is_new) in rows.iter().zip([false, true]) {
                if row.is_none() {
                    gaps.entry(cells[0].len()).or_insert(Gap::Blank);
                }
                for (cells, &column) in cells.iter_mut().zip(columns) {
                    let is_needed = is_new || naming.contains(&column);
                    match row {
                        Some(row) => self.push_value(&event, row, column, is_needed, cells),
                        None => cells.push(Ok(InputCell::Null)),
                    }
                }
            }
        }
        RowBatch::of_cells(cells, gaps, 2 * chunk.first_line - 1)
    }
}

impl TableReader for EventReader {
    fn traits(&self) -> FormatTraits {
        FormatTraits {
            row_unit: "line",
            may_gain_weights: true,
            rows_per_line: 2,
            ..FormatTraits::named("Debezium's change events")
        }
    }

    fn shape(&self) -> TableShape {
        TableShape {
            names: self.names.clone(),
            width: self.names.len(),
            ..TableShape::default()
        }
    }

    fn sample(&self, column: usize) -> Vec<InputCell<'static>> {
        let batch = self.parse(&self.sample, SAMPLE_ROWS / 2, &[column], 0);
        batch.sample().collect()
    }

    fn expect_records(&mut self) {
        self.has_records = true;
    }

    fn read_batch(&self, columns: &[usize]) -> Result<Option<RowBatch>> {
        let chunk = self.chunker.lock().next_chunk()?;
        let naming = if self.has_records { 1 } else { 2 };
        Ok(chunk.map(|chunk| self.parse(&chunk, usize::MAX, columns, naming)))
    }

    fn describe(&self, summary: &mut ReadSummary) {
        if let [one, other] = Vec::from_iter(self.tables.lock().iter())[..] {
            summary.warnings.push(format!(
                "its events are from several tables, such as {one} and {other}, and all are read as one; \
                 give each table a feed of its own, unless they are parts of one"
            ));
        }
    }
}
