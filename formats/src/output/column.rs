//! The columns and cells of an output table, and how cells are gathered into columns in memory.

use std::collections::BTreeSet;

use arrow_array::{ArrayRef, BooleanArray};
use arrow_schema::DataType;
use parking_lot::Mutex;
use spinney_base::{Name, Weight};

use crate::values::{Column, Values};

/// The type of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnType {
    /// Signed 64-bit integers.
    Signed,
    /// Unsigned 64-bit integers.
    Unsigned,
    /// Doubles.
    Real,
    /// Text.
    Text,
}

impl ColumnType {
    pub(crate) fn data_type(self) -> DataType {
        match self {
            ColumnType::Signed => DataType::Int64,
            ColumnType::Unsigned => DataType::UInt64,
            ColumnType::Real => DataType::Float64,
            ColumnType::Text => DataType::Utf8,
        }
    }
}

/// A value in a row that is written.
#[derive(Clone, Copy, Debug)]
pub enum Cell<'a> {
    /// A name, or any other integer or text.
    Name(Name<'a>),
    /// A weight.
    Weight(Weight),
    /// Nothing.
    Null,
}

/// A column's heading and type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ColumnSpec {
    /// Its heading.
    pub name: &'static str,
    /// The type of its values.
    pub kind: ColumnType,
}

impl ColumnSpec {
    /// A column with this heading and type.
    pub const fn new(name: &'static str, kind: ColumnType) -> ColumnSpec {
        ColumnSpec { name, kind }
    }

    /// A column whose heading is made at run time. Each distinct one is kept for good, since a
    /// [`Column`] borrows its name.
    pub fn with_heading(heading: &str, kind: ColumnType) -> ColumnSpec {
        static KEPT: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
        let mut kept = KEPT.lock();
        let name = match kept.get(heading) {
            Some(&name) => name,
            None => &*String::from(heading).leak(),
        };
        kept.insert(name);
        ColumnSpec { name, kind }
    }

    /// Such a column in memory, with no rows.
    pub(crate) fn empty_column(&self) -> Column {
        let values = match self.kind {
            ColumnType::Signed => Values::Signed(Vec::new()),
            ColumnType::Unsigned => Values::Unsigned(Vec::new()),
            ColumnType::Real => Values::Real(Vec::new()),
            ColumnType::Text => Values::Text(String::new(), Vec::new()),
        };
        Column {
            name: self.name,
            values,
            nulls: Vec::new(),
        }
    }
}

impl Column {
    /// Its cells as an Arrow array. It serves the Python package, and may change.
    #[doc(hidden)]
    pub fn into_array(self) -> ArrayRef {
        let array = self
            .values
            .into_array()
            .expect("`push_cell` makes whole text");
        if self.nulls.is_empty() {
            return array;
        }
        let mut is_null = vec![false; array.len()];
        self.nulls.iter().for_each(|&row| is_null[row] = true);
        arrow_select::nullif::nullif(&array, &BooleanArray::from(is_null))
            .expect("both have one length")
    }
}

/// Appends a cell to a column. A null is listed, and stored as zero or as empty text.
#[inline]
pub fn push_cell(column: &mut Column, cell: Cell<'_>) {
    if let Cell::Null = cell {
        column.nulls.push(column.values.len());
    }
    match (&mut column.values, cell) {
        (Values::Signed(values), Cell::Name(Name::Natural(value))) => values.push(value as i64),
        (
            Values::Signed(values),
            Cell::Name(Name::Negative(value)) | Cell::Weight(Weight::Integer(value)),
        ) => values.push(value),
        (Values::Signed(values), _) => values.push(0),
        (Values::Unsigned(values), Cell::Name(Name::Natural(value))) => values.push(value),
        (Values::Unsigned(values), _) => values.push(0),
        (Values::Real(values), Cell::Weight(Weight::Real(value))) => values.push(value),
        (Values::Real(values), _) => values.push(0.0),
        (Values::Text(text, ends), cell) => {
            if let Cell::Name(name) = cell {
                name.with_text(|name| text.push_str(name));
            }
            ends.push(text.len());
        }
    }
}
