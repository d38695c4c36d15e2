//! Reads an array's header, and says where each column of its table lies.

use arrow_schema::DataType;
use npyz::{DType, NpyHeader, Order};
use spinney_base::Result;

use super::element::ElementType;
use crate::columns::Purpose;
use crate::input::Input;
use crate::limits::LONGEST_ROW;
use crate::options::ReadOptions;
use crate::table::library::{call_library, damaged};

/// NumPy's own limit on a header.
const LONGEST_HEADER: usize = 10_000;
/// The deepest brackets in a header. Its parser recurses, and slows down with each level.
const DEEPEST_HEADER: usize = 6;
/// The most columns of an array whose rows are edges.
const MOST_COLUMNS: u64 = 4096;

/// An array seen as a table.
pub struct NpyLayout {
    /// The offset of the first element, and the bytes of all.
    pub data_start: u64,
    pub data_bytes: u64,
    pub rows: u64,
    /// The bytes from one row's element to the next row's.
    pub stride: usize,
    pub columns: Vec<NpyColumn>,
    /// The fields of a structured array. Empty for a plain one.
    pub names: Vec<String>,
    /// The shape, and which way the edges lie.
    pub description: String,
    pub warning: Option<String>,
}

/// Where a column's elements lie.
pub struct NpyColumn {
    /// The offset in the data of the run of strides that holds it.
    pub start: u64,
    /// Its offset in each stride.
    pub offset: usize,
    /// `None` if it can be neither names nor weights.
    pub element: Option<ElementType>,
}

impl NpyLayout {
    pub fn read(input: &mut Input, options: &ReadOptions, purpose: Purpose) -> Result<NpyLayout> {
        let (header, data_start) = read_header(input)?;
        let dtype = header.dtype();
        if dtype.uses_pickled_array() {
            return Err(input.refuse(
                "it holds pickled Python objects, which are never loaded; \
                 save the array with a plain type, as from `astype(str)` or `astype('int64')`",
            ));
        }
        let element_bytes = dtype.num_bytes().unwrap_or(0);
        let mut sizes = header.shape().iter();
        let data_bytes = sizes.try_fold(element_bytes as u64, |bytes, &len| bytes.checked_mul(len));
        let Some(data_bytes) = data_bytes.filter(|_| (1..=LONGEST_ROW).contains(&element_bytes))
        else {
            return Err(damaged(&input.name, "its header gives an impossible size"));
        };
        let sizes: Vec<String> = header.shape().iter().map(u64::to_string).collect();
        let mut layout = NpyLayout {
            data_start,
            data_bytes,
            rows: 0,
            stride: element_bytes,
            columns: Vec::new(),
            names: Vec::new(),
            description: format!("shape ({})", sizes.join(", ")),
            warning: None,
        };
        match (&dtype, header.shape()) {
            (DType::Record(fields), &[rows]) => layout.place_fields(fields, rows),
            _ => (layout.place_matrix(&header, options, purpose))
                .map_err(|cause| input.refuse(cause))?,
        }
        Ok(layout)
    }

    fn place_fields(&mut self, fields: &[npyz::Field], rows: u64) {
        self.rows = rows;
        let mut offset = 0;
        for field in fields {
            // A field with no name is padding.
            if !field.name.is_empty() {
                self.names.push(field.name.clone());
                self.columns.push(NpyColumn {
                    start: 0,
                    offset,
                    element: ElementType::new(&field.dtype),
                });
            }
            offset += field.dtype.num_bytes().unwrap_or(0);
        }
    }

    fn place_matrix(
        &mut self,
        header: &NpyHeader,
        options: &ReadOptions,
        purpose: Purpose,
    ) -> Result<(), String> {
        let element = ElementType::new(&header.dtype());
        let Some(element) = element.filter(|element| element.data_type != DataType::Boolean) else {
            return Err(format!(
                "its type {} is not integers, floats or text; save the edges as one of those",
                header.dtype().descr()
            ));
        };
        let remembered_width = options.remembered.width.map(u64::from);
        let has_given_ends = options.source.is_some() && options.target.is_some()
            || options.asks_for_records()
            || matches!(purpose, Purpose::Pairs(_))
            || remembered_width.is_some() && header.shape().get(1).copied() == remembered_width;
        let lists_vertices = purpose == Purpose::Vertices;
        let (rows, width, is_transposed) = match *header.shape() {
            [rows] | [rows, 1] | [1, rows] if lists_vertices => (rows, 1, false),
            [rows, width @ (2 | 3)] => (rows, width, false),
            [2, rows]
                if purpose.has_edges()
                    && !options.asks_for_records()
                    && remembered_width != Some(rows) =>
            {
                (rows, 2, true)
            }
            [rows, width @ 4..=MOST_COLUMNS] if has_given_ends => (rows, width, false),
            _ => return Err(self.explain_shape(header.shape(), purpose)),
        };
        if is_transposed {
            self.description += ", with an edge in each column";
        } else if rows == 2 && !lists_vertices && !has_given_ends {
            self.warning = Some(format!(
                "each row of its {} was read as an edge; pass <--source 1> <--target 2> if that is \
                 right, or save it transposed if each column is one",
                self.description
            ));
        }
        self.rows = rows;
        let has_whole_rows = (header.order() == Order::C) != is_transposed;
        if has_whole_rows {
            self.stride = element.bytes * width as usize;
        }
        if self.stride > LONGEST_ROW {
            let limit = LONGEST_ROW >> 20;
            return Err(format!("a row is longer than the limit of {limit} MiB"));
        }
        let column_bytes = self.data_bytes / width;
        let column = |at: u64| NpyColumn {
            start: if has_whole_rows { 0 } else { at * column_bytes },
            offset: if has_whole_rows {
                at as usize * element.bytes
            } else {
                0
            },
            element: Some(element.clone()),
        };
        self.columns = (0..width).map(column).collect();
        Ok(())
    }

    fn explain_shape(&self, shape: &[u64], purpose: Purpose) -> String {
        let way_out = match shape {
            _ if purpose == Purpose::Vertices => "save the names in one dimension",
            [rows, columns] if rows == columns => {
                "if it is an adjacency matrix, save its edges, as `numpy.argwhere` gives them"
            }
            [3, _] => "if each column is an edge and its weight, save it transposed",
            [_, 4..=MOST_COLUMNS] => {
                "if each row is an edge, choose its columns with <--source> and <--target>"
            }
            _ => "save the edges as m × 2, m × 3 or 2 × m",
        };
        format!("an array of {} is not read; {way_out}", self.description)
    }
}

/// The header, and the offset after it.
fn read_header(input: &mut Input) -> Result<(NpyHeader, u64)> {
    input.fill(12)?;
    let (start, len) = match input.ahead[..] {
        [0x93, _, _, _, _, _, 1, _, a, b, ..] => (10, usize::from(u16::from_le_bytes([a, b]))),
        [0x93, _, _, _, _, _, _, _, a, b, c, d, ..] => {
            (12, u32::from_le_bytes([a, b, c, d]) as usize)
        }
        _ => return Err(damaged(&input.name, "it has no NumPy header")),
    };
    input.fill(start + len.min(LONGEST_HEADER))?;
    if len > LONGEST_HEADER || depth(input.ahead.iter().skip(start).take(len)) > DEEPEST_HEADER {
        return Err(input.refuse(
            "its header is too long or too deeply nested; save the edges as a plain array",
        ));
    }
    let mut bytes = input.ahead.clone();
    // Before version 3 a header is in Latin-1, and the library reads only UTF-8.
    if let Some(latin1) = bytes
        .get(start..start + len)
        .filter(|_| matches!(bytes[6], 1 | 2))
    {
        let text = encoding_rs::mem::decode_latin1(latin1);
        let text_len = (text.len() as u32).to_le_bytes();
        bytes = [&bytes[..6], &[3, 0], &text_len, text.as_bytes()].concat();
    }
    let header = call_library(&input.name, || NpyHeader::from_reader(&bytes[..]))?;
    Ok((header, (start + len) as u64))
}

/// The deepest nesting of brackets outside quotes.
fn depth<'a>(mut text: impl Iterator<Item = &'a u8>) -> usize {
    let mut depth = 0usize;
    let mut deepest = 0;
    let mut quote = None;
    while let Some(&byte) = text.next() {
        match (quote, byte) {
            (Some(_), b'\\') => _ = text.next(),
            (Some(open), _) if byte == open => quote = None,
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, b'(' | b'[' | b'{') => depth += 1,
            (None, b')' | b']' | b'}') => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}
