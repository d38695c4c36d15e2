//! The one set of rules from Arrow's types to cells. Parquet, Arrow files, NumPy and data frames all come this way.

use arrow_array::cast::AsArray;
use arrow_array::{Array, types};
use arrow_schema::DataType;
use arrow_schema::TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};

use crate::cell::{InputCell, TimeUnit};

/// Reads one value that is not null, from an array of the type that it was chosen for.
pub type ReadValue = for<'a> fn(&'a dyn Array, usize) -> InputCell<'a>;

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
pub fn value_reader(data_type: &DataType) -> Result<ReadValue, &'static str> {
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
