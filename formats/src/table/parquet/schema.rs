//! A Parquet file's columns: each leaf of its schema is one, and its writer's notes may say more.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, Decimal128Array, make_array};
use arrow_buffer::NullBuffer;
use arrow_schema::{ArrowError, DataType, Field, Schema, TimeUnit};
use base64::Engine;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::arrow::{ARROW_SCHEMA_META_KEY, ProjectionMask, parquet_to_arrow_schema_by_columns};
use parquet::basic::Type as PhysicalType;
use parquet::errors::ParquetError;
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::ChunkReader;

use crate::columns::AddedColumn;
use crate::table::arrow::is_int128;

/// A column that holds values, perhaps inside structs and a list.
pub struct Leaf {
    /// The names of its structs and its own, joined by dots.
    pub name: String,
    /// Its type, or `Null` for a number, text or bytes outside any struct or list.
    pub data_type: DataType,
    /// Whether its 16 bytes are an integer, which only the writer's Arrow schema tells.
    is_int128: bool,
}

/// Reads a file's footer. Types are Parquet's own, so a value is the same whichever program wrote it.
pub fn read_metadata(file: &impl ChunkReader) -> Result<ArrowReaderMetadata, ParquetError> {
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let metadata = ArrowReaderMetadata::load(file, options.clone())?;
    // Spark's timestamps would overflow as nanoseconds.
    let roots = metadata.parquet_schema().root_schema().get_fields();
    let is_int96 = |at: usize| {
        roots[at].is_primitive() && roots[at].get_physical_type() == PhysicalType::INT96
    };
    if !(0..roots.len()).any(is_int96) {
        return Ok(metadata);
    }
    let fields = metadata
        .schema()
        .fields()
        .iter()
        .enumerate()
        .map(|(at, field)| match field.data_type() {
            DataType::Timestamp(..) if is_int96(at) => {
                Field::clone(field).with_data_type(DataType::Timestamp(TimeUnit::Microsecond, None))
            }
            _ => Field::clone(field),
        });
    let schema = Arc::new(Schema::new(Vec::from_iter(fields)));
    ArrowReaderMetadata::try_new(metadata.metadata().clone(), options.with_schema(schema))
}

/// The file's columns.
pub fn leaves(file: &FileMetaData) -> Vec<Leaf> {
    let schema = file.schema_descr();
    let wide_integers = int128_columns(file).unwrap_or_default();
    let leaf = |at: usize| {
        let column = schema.column(at);
        let mut names = column.path().parts().to_vec();
        let mut data_type = DataType::Null;
        // Finding a type takes a walk over the whole schema, which a wide file could not afford for each.
        if names.len() > 1
            || column.max_rep_level() > 0
            || column.physical_type() == PhysicalType::BOOLEAN
        {
            let own = parquet_to_arrow_schema_by_columns(
                schema,
                ProjectionMask::leaves(schema, [at]),
                None,
            );
            data_type = DataType::Struct(own.map(|own| own.fields).unwrap_or_default());
            let mut depth = 0;
            while let DataType::Struct(fields) = &data_type
                && let Some(field) = fields.first()
            {
                data_type = field.data_type().clone();
                depth += 1;
            }
            // The levels below a list of values only wrap its items.
            if matches!(&data_type, DataType::List(item) if !item.data_type().is_nested()) {
                names.truncate(depth);
            }
        }
        let name = names.join(".");
        Leaf {
            is_int128: wide_integers.contains(&name),
            name,
            data_type,
        }
    };
    (0..schema.num_columns()).map(leaf).collect()
}

impl Leaf {
    /// Its values, out of an array that has been read for it alone.
    pub fn values_in(&self, mut array: ArrayRef) -> Result<ArrayRef, ArrowError> {
        while let Some(outer) = array.as_struct_opt() {
            let inner = outer.column(0);
            if inner.data_type().is_null() {
                return Ok(inner.clone());
            }
            let nulls = NullBuffer::union(outer.nulls(), inner.nulls());
            array = make_array(inner.to_data().into_builder().nulls(nulls).build()?);
        }
        match array.as_fixed_size_binary_opt().filter(|_| self.is_int128) {
            None => Ok(array),
            Some(bytes) => {
                let value =
                    |bytes: Option<&[u8]>| Some(i128::from_le_bytes(bytes?.try_into().ok()?));
                let values = Decimal128Array::from_iter(bytes.iter().map(value));
                Ok(Arc::new(values.with_precision_and_scale(38, 0)?))
            }
        }
    }
}

/// What the writer has noted under a key.
fn noted<'a>(file: &'a FileMetaData, key: &str) -> Option<&'a str> {
    let notes = file.key_value_metadata()?;
    notes.iter().find(|note| note.key == key)?.value.as_deref()
}

fn int128_columns(file: &FileMetaData) -> Option<Vec<String>> {
    let bytes = base64::prelude::BASE64_STANDARD
        .decode(noted(file, ARROW_SCHEMA_META_KEY)?)
        .ok()?;
    // A continuation marker and a length come first.
    let schema = arrow_ipc::root_as_message(bytes.get(8..)?)
        .ok()?
        .header_as_schema()?;
    let wide = schema.fields()?.iter().filter(is_int128);
    Some(
        wide.filter_map(|field| field.name())
            .map(String::from)
            .collect(),
    )
}

/// The named `RangeIndex` of a frame that pandas wrote, which is in no column.
pub fn range_index(file: &FileMetaData) -> Option<(String, AddedColumn)> {
    #[derive(serde::Deserialize)]
    struct RangeIndex {
        name: String,
        start: i64,
        stop: i64,
        step: i64,
    }
    let pandas: serde_json::Value = serde_json::from_str(noted(file, "pandas")?).ok()?;
    let index = pandas.get("index_columns")?.get(0)?.clone();
    let RangeIndex {
        name,
        start,
        stop,
        step,
    } = serde_json::from_value(index).ok()?;
    // A table that was filtered keeps the note, which then no longer holds.
    let last = start.checked_add(step.checked_mul(file.num_rows() - 1)?)?;
    let steps_left = stop.checked_sub(last)?.checked_mul(step.signum())?;
    (1..=step.saturating_abs())
        .contains(&steps_left)
        .then_some((name, AddedColumn::Range { start, step }))
}
