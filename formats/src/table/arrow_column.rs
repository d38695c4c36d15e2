//! Reads an Arrow array as cells. Parquet, Arrow files, NumPy and data frames all come this way.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, LargeStringArray, StringArray, types};
use arrow_buffer::{ArrowNativeType, NullBuffer, ScalarBuffer};
use arrow_schema::DataType;
use arrow_schema::TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
use spinney_base::Result;

use super::batch::Column;
use super::formats::MEMORY_TABLE_NAME;
use crate::cell::{InputCell, TimeUnit};
use crate::wording::bad_input;

/// Reads one value that is not null, from an array of the type that it was chosen for.
type ReadValue = for<'a> fn(&'a dyn Array, usize) -> InputCell<'a>;

/// One column of a batch.
pub struct ArrowColumn {
    /// The array as it came.
    pub whole: ArrayRef,
    /// The values, or a dictionary's.
    values: Values,
    /// With a dictionary, each row's index into `values`.
    keys: Option<Vec<usize>>,
    nulls: Option<NullBuffer>,
    /// If each row is a list, the indexes of its items. All the above then describes the items.
    lists: Option<Vec<Range<usize>>>,
}

/// The commonest types are read with no call.
enum Values {
    Int32(ScalarBuffer<i32>),
    Int64(ScalarBuffer<i64>),
    UInt64(ScalarBuffer<u64>),
    Double(ScalarBuffer<f64>),
    Text(StringArray),
    LargeText(LargeStringArray),
    Other(ArrayRef, ReadValue),
    /// Why they are not read.
    Unread(&'static str),
}

/// A column of integers with no null.
#[derive(Clone, Copy)]
pub enum Integers<'a> {
    Int32(&'a [i32]),
    Int64(&'a [i64]),
    UInt64(&'a [u64]),
}

/// The items of an array of lists, and the indexes of each row's. A null list has none.
fn list_items(array: &dyn Array) -> Option<(ArrayRef, Vec<Range<usize>>)> {
    let (items, starts): (_, Vec<usize>) = match array.data_type() {
        DataType::List(_) => {
            let lists = array.as_list::<i32>();
            (
                lists.values(),
                lists.offsets().iter().map(|it| it.as_usize()).collect(),
            )
        }
        DataType::LargeList(_) => {
            let lists = array.as_list::<i64>();
            (
                lists.values(),
                lists.offsets().iter().map(|it| it.as_usize()).collect(),
            )
        }
        DataType::FixedSizeList(_, size) => {
            let starts = (0..=array.len()).map(|row| row * size.as_usize());
            (array.as_fixed_size_list().values(), starts.collect())
        }
        _ => return None,
    };
    // A slice of lists still has the items of all the others.
    let (first, end) = (starts[0], starts[array.len()]);
    let range = |row| starts[row] - first..starts[row + usize::from(array.is_valid(row))] - first;
    let ranges = (0..array.len()).map(range).collect();
    Some((items.slice(first, end - first), ranges))
}

/// Refuses a type that cannot be a record's id or key, or unless `is_for_record`, a name or a weight.
/// The cause completes "the column `x` …".
pub fn check_type(data_type: &DataType, is_for_record: bool) -> Result<(), &'static str> {
    match data_type {
        DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _) => {
            match is_for_record {
                true => value_reader(item.data_type()).map(drop),
                false => Err("holds lists"),
            }
        }
        DataType::Boolean if !is_for_record => Err(NO_NUMBERS_OR_TEXT),
        _ => value_reader(data_type).map(drop),
    }
}

const NO_NUMBERS_OR_TEXT: &str = "holds neither numbers nor text";

/// The reader of a type's values, or of a dictionary's.
fn value_reader(data_type: &DataType) -> Result<ReadValue, &'static str> {
    macro_rules! number {
        ($arrow:ident, $variant:ident $(, $unit:ident)?) => {
            |array, at| InputCell::$variant(array.as_primitive::<types::$arrow>().value(at) as _ $(, TimeUnit::$unit)?)
        };
    }
    macro_rules! decimal {
        ($arrow:ident) => {
            |array, at| {
                let array = array.as_primitive::<types::$arrow>();
                InputCell::decimal(array.value(at), array.scale())
            }
        };
    }
    Ok(match data_type {
        DataType::Dictionary(_, values) => return value_reader(values),
        DataType::Null => |_, _| InputCell::Null,
        DataType::Boolean => |array, at| InputCell::Boolean(array.as_boolean().value(at)),
        DataType::Int8 => number!(Int8Type, Signed),
        DataType::Int16 => number!(Int16Type, Signed),
        DataType::Int32 => number!(Int32Type, Signed),
        DataType::Int64 => number!(Int64Type, Signed),
        DataType::UInt8 => number!(UInt8Type, Unsigned),
        DataType::UInt16 => number!(UInt16Type, Unsigned),
        DataType::UInt32 => number!(UInt32Type, Unsigned),
        DataType::UInt64 => number!(UInt64Type, Unsigned),
        DataType::Float16 => number!(Float16Type, Half),
        DataType::Float32 => number!(Float32Type, Float),
        DataType::Float64 => number!(Float64Type, Double),
        DataType::Decimal32(..) => decimal!(Decimal32Type),
        DataType::Decimal64(..) => decimal!(Decimal64Type),
        DataType::Decimal128(..) => decimal!(Decimal128Type),
        DataType::Decimal256(..) => decimal!(Decimal256Type),
        DataType::Date32 => number!(Date32Type, Time, Days),
        DataType::Date64 => number!(Date64Type, Time, Milliseconds),
        DataType::Timestamp(Second, _) => number!(TimestampSecondType, Time, Seconds),
        DataType::Timestamp(Millisecond, _) => {
            number!(TimestampMillisecondType, Time, Milliseconds)
        }
        DataType::Timestamp(Microsecond, _) => {
            number!(TimestampMicrosecondType, Time, Microseconds)
        }
        DataType::Timestamp(Nanosecond, _) => number!(TimestampNanosecondType, Time, Nanoseconds),
        DataType::Time32(Second) => number!(Time32SecondType, TimeOfDay, Seconds),
        DataType::Time32(Millisecond) => number!(Time32MillisecondType, TimeOfDay, Milliseconds),
        DataType::Time64(Microsecond) => number!(Time64MicrosecondType, TimeOfDay, Microseconds),
        DataType::Time64(Nanosecond) => number!(Time64NanosecondType, TimeOfDay, Nanoseconds),
        DataType::Duration(Second) => number!(DurationSecondType, Signed),
        DataType::Duration(Millisecond) => number!(DurationMillisecondType, Signed),
        DataType::Duration(Microsecond) => number!(DurationMicrosecondType, Signed),
        DataType::Duration(Nanosecond) => number!(DurationNanosecondType, Signed),
        DataType::Utf8 => |array, at| InputCell::Text(array.as_string::<i32>().value(at).into()),
        DataType::LargeUtf8 => {
            |array, at| InputCell::Text(array.as_string::<i64>().value(at).into())
        }
        DataType::Utf8View => |array, at| InputCell::Text(array.as_string_view().value(at).into()),
        DataType::Binary => |array, at| InputCell::Bytes(array.as_binary::<i32>().value(at).into()),
        DataType::LargeBinary => {
            |array, at| InputCell::Bytes(array.as_binary::<i64>().value(at).into())
        }
        DataType::BinaryView => {
            |array, at| InputCell::Bytes(array.as_binary_view().value(at).into())
        }
        DataType::FixedSizeBinary(_) => {
            |array, at| InputCell::FixedBytes(array.as_fixed_size_binary().value(at).into())
        }
        DataType::RunEndEncoded(..) => return Err("is run-end encoded, which is not read"),
        nested if nested.is_nested() => {
            return Err("holds structs, maps, list views or lists of lists");
        }
        _ => return Err(NO_NUMBERS_OR_TEXT),
    })
}

impl Values {
    fn of(array: &ArrayRef) -> Values {
        fn numbers<T: ArrowPrimitiveType>(array: &ArrayRef) -> ScalarBuffer<T::Native> {
            array.as_primitive::<T>().values().clone()
        }
        match array.data_type() {
            DataType::Int32 => Values::Int32(numbers::<types::Int32Type>(array)),
            DataType::Int64 => Values::Int64(numbers::<types::Int64Type>(array)),
            DataType::UInt64 => Values::UInt64(numbers::<types::UInt64Type>(array)),
            DataType::Float64 => Values::Double(numbers::<types::Float64Type>(array)),
            DataType::Utf8 => Values::Text(array.as_string().clone()),
            DataType::LargeUtf8 => Values::LargeText(array.as_string().clone()),
            DataType::Dictionary(..) => Values::Unread("is a dictionary of a dictionary"),
            other => match value_reader(other) {
                Ok(read) => Values::Other(array.clone(), read),
                Err(cause) => Values::Unread(cause),
            },
        }
    }
}

impl ArrowColumn {
    /// If the type fails [`check_type`], each cell is an error.
    pub fn new(whole: ArrayRef) -> ArrowColumn {
        let (items, lists) = list_items(&whole).unzip();
        let array = items.as_ref().unwrap_or(&whole);
        let dictionary = array.as_any_dictionary_opt();
        let values = dictionary.map_or(array, |dictionary| dictionary.values());
        // With no values, every row is null.
        let with_values = dictionary.filter(|_| !values.is_empty());
        ArrowColumn {
            values: Values::of(values),
            keys: with_values.map(|dictionary| dictionary.normalized_keys()),
            nulls: array.logical_nulls().filter(|nulls| nulls.null_count() > 0),
            lists,
            whole,
        }
    }

    #[inline(always)]
    pub fn holds_lists(&self) -> bool {
        self.lists.is_some()
    }

    /// See [`Column::items`].
    #[inline(always)]
    pub fn items(&self, row: usize) -> Range<usize> {
        (self.lists.as_ref()).map_or(row..row + 1, |lists| lists[row].clone())
    }

    #[inline(always)]
    pub fn item(&self, index: usize) -> Result<InputCell<'_>, String> {
        if (self.nulls.as_ref()).is_some_and(|nulls| nulls.is_null(index)) {
            return Ok(InputCell::Null);
        }
        let at = self.keys.as_ref().map_or(index, |keys| keys[index]);
        Ok(match &self.values {
            Values::Int32(values) => InputCell::Signed(values[at].into()),
            Values::Int64(values) => InputCell::Signed(values[at]),
            Values::UInt64(values) => InputCell::Unsigned(values[at]),
            Values::Double(values) => InputCell::Double(values[at]),
            Values::Text(values) => InputCell::Text(values.value(at).into()),
            Values::LargeText(values) => InputCell::Text(values.value(at).into()),
            Values::Other(array, read) => read(&**array, at),
            Values::Unread(cause) => return Err(format!("the column {cause}; choose another")),
        })
    }

    /// See [`Column::integers`].
    pub fn integers(&self) -> Option<Integers<'_>> {
        match &self.values {
            _ if self.nulls.is_some() || self.keys.is_some() || self.holds_lists() => None,
            Values::Int32(values) => Some(Integers::Int32(values)),
            Values::Int64(values) => Some(Integers::Int64(values)),
            Values::UInt64(values) => Some(Integers::UInt64(values)),
            _ => None,
        }
    }
}

/// Passes to `each` the vertex that each of an array's values names, as it would in a table of edges.
pub fn names_in(array: ArrayRef, mut each: impl FnMut(&str)) -> Result<()> {
    let rows = array.len();
    let column = Column::from(array);
    let mut digits = itoa::Buffer::new();
    for row in 0..rows {
        let outcome = column.cell(row).and_then(|cell| match cell {
            InputCell::Signed(value) => {
                each(digits.format(value));
                Ok(())
            }
            cell if cell.is_missing() => Err("a name is null; fill it or drop the row".into()),
            cell => cell.into_text().map(|name| each(&name)),
        });
        outcome.map_err(|cause| {
            bad_input(format_args!("{MEMORY_TABLE_NAME}, row {}", row + 1), cause)
        })?;
    }
    Ok(())
}
