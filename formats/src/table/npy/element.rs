//! The types of an array's elements, and a column of them as an Arrow array.

use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryArray, BooleanArray, StringArray, make_array};
use arrow_buffer::MutableBuffer;
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType};
use npyz::{DType, Endianness, TypeChar};

/// A type of element that is read.
#[derive(Clone)]
pub struct ElementType {
    pub data_type: DataType,
    is_big_endian: bool,
    pub bytes: usize,
}

impl ElementType {
    /// `None` for complex numbers, times, long doubles and nested records.
    pub fn new(dtype: &DType) -> Option<ElementType> {
        let DType::Plain(plain) = dtype else {
            return None;
        };
        let bytes = plain.num_bytes()?;
        let data_type = match (plain.type_char(), bytes) {
            (TypeChar::Bool, 1) => DataType::Boolean,
            (TypeChar::Int, 1) => DataType::Int8,
            (TypeChar::Int, 2) => DataType::Int16,
            (TypeChar::Int, 4) => DataType::Int32,
            (TypeChar::Int, 8) => DataType::Int64,
            (TypeChar::Uint, 1) => DataType::UInt8,
            (TypeChar::Uint, 2) => DataType::UInt16,
            (TypeChar::Uint, 4) => DataType::UInt32,
            (TypeChar::Uint, 8) => DataType::UInt64,
            (TypeChar::Float, 2) => DataType::Float16,
            (TypeChar::Float, 4) => DataType::Float32,
            (TypeChar::Float, 8) => DataType::Float64,
            (TypeChar::ByteStr, _) => DataType::Binary,
            (TypeChar::UnicodeStr, _) => DataType::Utf8,
            _ => return None,
        };
        Some(ElementType {
            data_type,
            is_big_endian: plain.endianness() == Endianness::Big,
            bytes,
        })
    }

    /// The array of some elements. Bytes and text, which is UTF-32, are padded with zeros.
    pub fn array<'a>(
        &self,
        elements: impl ExactSizeIterator<Item = &'a [u8]>,
    ) -> Result<ArrayRef, ArrowError> {
        let len = elements.len();
        Ok(match self.data_type {
            DataType::Boolean => Arc::new(BooleanArray::from_iter(elements.map(|it| it[0] != 0))),
            DataType::Binary => Arc::new(BinaryArray::from_iter_values(elements.map(|bytes| {
                &bytes[..bytes
                    .iter()
                    .rposition(|&byte| byte != 0)
                    .map_or(0, |last| last + 1)]
            }))),
            DataType::Utf8 => {
                let texts = elements
                    .map(|bytes| self.text(bytes))
                    .collect::<Option<Vec<_>>>();
                let not_text = || ArrowError::ParseError("some text is not Unicode".into());
                Arc::new(StringArray::from(texts.ok_or_else(not_text)?))
            }
            _ => {
                let mut values = MutableBuffer::new(len * self.bytes);
                elements.for_each(|bytes| values.extend_from_slice(bytes));
                if self.is_big_endian {
                    values.chunks_mut(self.bytes).for_each(<[u8]>::reverse);
                }
                let data = ArrayData::builder(self.data_type.clone()).len(len);
                make_array(data.add_buffer(values.into()).build()?)
            }
        })
    }

    fn text(&self, bytes: &[u8]) -> Option<String> {
        let unit = if self.is_big_endian {
            u32::from_be_bytes
        } else {
            u32::from_le_bytes
        };
        let chars = bytes
            .as_chunks()
            .0
            .iter()
            .map(|&it| char::from_u32(unit(it)));
        let mut text: String = chars.collect::<Option<_>>()?;
        text.truncate(text.trim_end_matches('\0').len());
        Some(text)
    }
}
