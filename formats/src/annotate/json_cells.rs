//! Gives one type to each column whose cells have their own, as in JSON Lines and in spreadsheets.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions, StringArray, new_null_array};
use arrow_schema::{ArrowError, DataType, Field, Schema};
use spinney_base::weight::fits_double;

use super::texts;
use super::writer::{CopyStyle, HOLDS_JSON};

/// What all the cells of a column so far could be.
#[derive(Clone, Copy)]
struct Fitting {
    truth: bool,
    signed: bool,
    unsigned: bool,
    real: bool,
    has_value: bool,
}

impl Fitting {
    const ANY: Fitting = Fitting {
        truth: true,
        signed: true,
        unsigned: true,
        real: true,
        has_value: false,
    };

    fn add(&mut self, json: &str) {
        let is_fraction = || json.contains(['.', 'e', 'E']) && json.parse::<f64>().is_ok();
        self.has_value = true;
        self.truth &= matches!(json, "true" | "false");
        self.signed = self.signed && json.parse::<i64>().is_ok();
        self.unsigned = self.unsigned && json.parse::<u64>().is_ok();
        self.real = self.real && (json.parse().is_ok_and(fits_double) || is_fraction());
    }

    /// The narrowest type that holds each exactly.
    fn data_type(self) -> DataType {
        match self {
            Fitting {
                has_value: false, ..
            } => DataType::Utf8,
            Fitting { truth: true, .. } => DataType::Boolean,
            Fitting { signed: true, .. } => DataType::Int64,
            Fitting { unsigned: true, .. } => DataType::UInt64,
            Fitting { real: true, .. } => DataType::Float64,
            _ => DataType::Utf8,
        }
    }
}

/// The columns of a whole file, in the order in which they first come.
#[derive(Default)]
pub struct JsonColumns {
    columns: Vec<(String, Fitting)>,
}

/// A JSON value as plain text, unless it is null. A list or an object stays JSON.
fn plain_text(json: &str) -> Option<Cow<'_, str>> {
    let string = || {
        serde_json::from_str::<String>(json)
            .ok()
            .filter(|_| json.starts_with('"'))
    };
    (json != "null").then(|| string().map_or(json.into(), Cow::from))
}

impl JsonColumns {
    /// Takes in a batch of JSON texts.
    pub fn survey(&mut self, batch: &RecordBatch) {
        for (field, cells) in batch.schema_ref().fields().iter().zip(batch.columns()) {
            let known = self
                .columns
                .iter()
                .position(|(name, _)| name == field.name());
            let at = known.unwrap_or(self.columns.len());
            self.columns.extend(
                known
                    .is_none()
                    .then(|| (field.name().clone(), Fitting::ANY)),
            );
            let values = texts(cells).flatten().filter(|&json| json != "null");
            values.for_each(|json| self.columns[at].1.add(json));
        }
    }

    /// A batch of JSON texts with all the columns, as a table of this style takes them.
    pub fn convert(
        &self,
        batch: &RecordBatch,
        style: CopyStyle,
    ) -> Result<RecordBatch, ArrowError> {
        let (mut fields, mut columns) = (Vec::new(), Vec::new());
        for (name, fitting) in &self.columns {
            let absent = || new_null_array(&DataType::Utf8, batch.num_rows());
            let json = batch.column_by_name(name).cloned().unwrap_or_else(absent);
            let plain = || -> ArrayRef {
                Arc::new(StringArray::from_iter(
                    texts(&json).map(|json| plain_text(json?)),
                ))
            };
            let column = match style {
                _ if style.is_json() => json.clone(),
                CopyStyle::Text(_) => plain(),
                CopyStyle::Parquet | CopyStyle::Arrow => {
                    arrow_cast::cast(&plain(), &fitting.data_type())?
                }
            };
            let notes = HashMap::from_iter(
                style
                    .is_json()
                    .then(|| (HOLDS_JSON.to_owned(), String::new())),
            );
            fields.push(Field::new(name, column.data_type().clone(), true).with_metadata(notes));
            columns.push(column);
        }
        let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        RecordBatch::try_new_with_options(Arc::new(Schema::new(fields)), columns, &rows)
    }
}
