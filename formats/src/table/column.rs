//! One column of a batch, as cells: an Arrow array, or cells that each have their own type.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, LargeStringArray, StringArray, types};
use arrow_buffer::{ArrowNativeType, NullBuffer, ScalarBuffer};
use arrow_schema::DataType;
use spinney_base::Result;

use super::arrow_types::{ReadValue, value_reader};
use super::cell_column::CellColumn;
use super::formats::MEMORY_TABLE_NAME;
use crate::cell::InputCell;
use crate::wording::bad_input;

pub const IS_A_LIST: &str = "the cell is a list, and lists are neither numbers nor text; only <--id> and <--key> read lists";

pub struct Column {
    /// The array as it came, unless each cell has its own type.
    pub array: Option<ArrayRef>,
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
    Mixed(CellColumn),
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

impl From<CellColumn> for Column {
    fn from(cells: CellColumn) -> Column {
        Column {
            array: None,
            values: Values::Mixed(cells),
            keys: None,
            nulls: None,
            lists: None,
        }
    }
}

impl From<ArrayRef> for Column {
    /// If its type is not read, each cell is an error.
    fn from(whole: ArrayRef) -> Column {
        let (items, lists) = list_items(&whole).unzip();
        let array = items.as_ref().unwrap_or(&whole);
        let dictionary = array.as_any_dictionary_opt();
        let values = dictionary.map_or(array, |dictionary| dictionary.values());
        // With no values, every row is null.
        let with_values = dictionary.filter(|_| !values.is_empty());
        Column {
            values: Values::of(values),
            keys: with_values.map(|dictionary| dictionary.normalized_keys()),
            nulls: array.logical_nulls().filter(|nulls| nulls.null_count() > 0),
            lists,
            array: Some(whole),
        }
    }
}

impl Column {
    /// A row's cell. A failure gives the cause; the caller adds the row.
    #[inline(always)]
    pub fn cell(&self, row: usize) -> Result<InputCell<'_>, String> {
        match self.lists {
            Some(_) => Err(IS_A_LIST.into()),
            None => self.item(row),
        }
    }

    /// In a table of records, the indexes of a cell's items: one, unless it is a list.
    #[inline(always)]
    pub fn items(&self, row: usize) -> Range<usize> {
        match (&self.lists, &self.values) {
            (Some(lists), _) => lists[row].clone(),
            (None, Values::Mixed(cells)) => cells.items(row),
            (None, _) => row..row + 1,
        }
    }

    /// One of those items.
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
            Values::Mixed(cells) => return cells.item(at),
            Values::Unread(cause) => return Err(format!("the column {cause}; choose another")),
        })
    }

    /// Its values, if each row is one of them in turn, and none is null.
    fn plain_values(&self) -> Option<&Values> {
        (self.nulls.is_none() && self.keys.is_none() && self.lists.is_none())
            .then_some(&self.values)
    }

    /// The column as a slice, if each row is one double.
    pub fn doubles(&self) -> Option<&[f64]> {
        match self.plain_values()? {
            Values::Double(values) => Some(values),
            _ => None,
        }
    }

    /// The same if each row is one integer.
    pub fn integers(&self) -> Option<Integers<'_>> {
        match self.plain_values()? {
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
