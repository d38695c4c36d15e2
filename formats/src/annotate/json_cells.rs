//! Gives one type to each column whose cells have their own, as in JSON Lines and in spreadsheets.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchOptions, StringArray, new_null_array};
use arrow_schema::{ArrowError, DataType, Field, Schema};
use spinney_base::weight::fits_double;

use super::texts;
use super::writer::{CopyStyle, HOLDS_JSON};

/// The types other than text that a column may get, the narrowest first.
const TYPES: [DataType; 4] = [
    DataType::Boolean,
    DataType::Int64,
    DataType::UInt64,
    DataType::Float64,
];

/// Whether one of those types holds a JSON value exactly.
fn holds(data_type: &DataType, json: &str) -> bool {
    match data_type {
        DataType::Boolean => matches!(json, "true" | "false"),
        DataType::Int64 => json.parse::<i64>().is_ok(),
        DataType::UInt64 => json.parse::<u64>().is_ok(),
        _ if json.contains(['.', 'e', 'E']) => json.parse::<f64>().is_ok(),
        _ => json.parse().is_ok_and(fits_double),
    }
}

/// The columns of a whole file, in the order in which they first come.
#[derive(Default)]
pub struct JsonColumns {
    columns: Vec<JsonColumn>,
}

struct JsonColumn {
    name: String,
    /// Those of [`TYPES`] that hold all its values. `None` until it has a value.
    types: Option<Vec<DataType>>,
}

/// A JSON value as plain text, unless it is null. A list or an object stays JSON.
fn plain_text(json: &str) -> Option<Cow<'_, str>> {
    if json.starts_with('"')
        && let Ok(text) = serde_json::from_str::<String>(json)
    {
        return Some(text.into());
    }
    (json != "null").then_some(json.into())
}

impl JsonColumns {
    /// Takes in a batch of JSON texts.
    pub fn survey(&mut self, batch: &RecordBatch) {
        for (field, cells) in batch.schema_ref().fields().iter().zip(batch.columns()) {
            let known = self.columns.iter().position(|it| it.name == *field.name());
            let at = known.unwrap_or_else(|| {
                let name = field.name().clone();
                self.columns.push(JsonColumn { name, types: None });
                self.columns.len() - 1
            });
            for json in texts(cells).flatten().filter(|&json| json != "null") {
                let types = self.columns[at].types.get_or_insert_with(|| TYPES.into());
                types.retain(|data_type| holds(data_type, json));
            }
        }
    }

    /// A batch of JSON texts with all the columns, as a table of this style takes them.
    pub fn convert(
        &self,
        batch: &RecordBatch,
        style: CopyStyle,
    ) -> Result<RecordBatch, ArrowError> {
        let (mut fields, mut columns) = (Vec::new(), Vec::new());
        for JsonColumn { name, types } in &self.columns {
            let absent = || new_null_array(&DataType::Utf8, batch.num_rows());
            let mut column = batch.column_by_name(name).cloned().unwrap_or_else(absent);
            let mut notes = HashMap::new();
            if style.is_json() {
                notes.insert(HOLDS_JSON.to_owned(), String::new());
            } else {
                let plain = StringArray::from_iter(texts(&column).map(|json| plain_text(json?)));
                let is_typed = !matches!(style, CopyStyle::Text(_));
                let narrowest = types.iter().flatten().next().filter(|_| is_typed);
                column = arrow_cast::cast(&plain, narrowest.unwrap_or(&DataType::Utf8))?;
            }
            fields.push(Field::new(name, column.data_type().clone(), true).with_metadata(notes));
            columns.push(column);
        }
        let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        RecordBatch::try_new_with_options(Arc::new(Schema::new(fields)), columns, &rows)
    }
}
