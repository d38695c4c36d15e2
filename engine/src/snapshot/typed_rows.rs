//! A table as an iterator of tuples. It is made on threads of its own, a few pieces ahead of the reader.

use std::any::type_name;
use std::fmt;
use std::marker::PhantomData;
use std::sync::mpsc::{self, Receiver};
use std::thread::{self, JoinHandle};

use spinney_base::{Error, ErrorKind, Result, error};
use spinney_formats::{Column, Values};

use super::export::Table;
use super::view::Snapshot;
use crate::output::Output;

/// How far the work may run ahead of the reader.
const WAITING_PIECES: usize = 2;

/// A type that a table's cell can be read as: an integer, `f64`, `String`, or an `Option` of one for a cell that
/// may be empty. A value that the type cannot hold exactly is an error.
pub trait Field: Sized {
    #[doc(hidden)]
    fn read(column: &Column, row: usize) -> Option<Self>;
}

/// A tuple with a [`Field`] for each of a table's first columns.
pub trait Row: Sized {
    #[doc(hidden)]
    fn read(columns: &[Column], row: usize) -> Result<Self>;
}

fn is_empty(column: &Column, row: usize) -> bool {
    column.nulls.binary_search(&row).is_ok()
}

fn text_at<'a>(text: &'a str, ends: &[usize], row: usize) -> &'a str {
    &text[row.checked_sub(1).map_or(0, |before| ends[before])..ends[row]]
}

macro_rules! integer_fields {
    ($($integer:ty),*) => {$(
        impl Field for $integer {
            fn read(column: &Column, row: usize) -> Option<Self> {
                match &column.values {
                    _ if is_empty(column, row) => None,
                    Values::Signed(values) => values[row].try_into().ok(),
                    Values::Unsigned(values) => values[row].try_into().ok(),
                    Values::Text(text, ends) => super::typed::parse_exactly(text_at(text, ends, row)),
                    _ => None,
                }
            }
        }
    )*};
}

integer_fields!(i32, u32, i64, u64, usize);

impl Field for f64 {
    fn read(column: &Column, row: usize) -> Option<Self> {
        match &column.values {
            _ if is_empty(column, row) => None,
            Values::Real(values) => Some(values[row]),
            Values::Signed(values) => {
                Some(values[row] as f64).filter(|&real| real as i128 == values[row].into())
            }
            _ => None,
        }
    }
}

impl Field for String {
    fn read(column: &Column, row: usize) -> Option<Self> {
        match &column.values {
            _ if is_empty(column, row) => None,
            Values::Signed(values) => Some(values[row].to_string()),
            Values::Unsigned(values) => Some(values[row].to_string()),
            Values::Real(values) => Some(values[row].to_string()),
            Values::Text(text, ends) => Some(text_at(text, ends, row).into()),
            _ => None,
        }
    }
}

impl<T: Field> Field for Option<T> {
    fn read(column: &Column, row: usize) -> Option<Self> {
        if is_empty(column, row) {
            return Some(None);
        }
        T::read(column, row).map(Some)
    }
}

fn field<T: Field>(columns: &[Column], at: usize, row: usize) -> Result<T> {
    let refuse = |message: String| error::new(ErrorKind::Input, message);
    let column = columns.get(at).ok_or_else(|| {
        let headings = Vec::from_iter(columns.iter().map(|column| column.name)).join(", ");
        refuse(format!(
            "the table has only the columns {headings}; read fewer fields"
        ))
    })?;
    T::read(column, row).ok_or_else(|| {
        let (heading, wanted) = (column.name, type_name::<T>());
        refuse(match String::read(column, row) {
            Some(text) => {
                format!("`{text}` in the column `{heading}` is no {wanted}; read it as a String")
            }
            None => format!("the column `{heading}` has an empty cell; read it as an Option"),
        })
    })
}

macro_rules! tuple_rows {
    ($(($($field:ident $at:literal),*))*) => {$(
        impl<$($field: Field),*> Row for ($($field,)*) {
            fn read(columns: &[Column], row: usize) -> Result<Self> {
                Ok(($(field::<$field>(columns, $at, row)?,)*))
            }
        }
    )*};
}

tuple_rows!((A 0) (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3));

/// The rows of a table, from [`Snapshot::rows`]. Dropping it stops the work.
pub struct Rows<R> {
    pieces: Receiver<Vec<Column>>,
    /// `None` once its outcome has been given.
    worker: Option<JoinHandle<Result<()>>>,
    piece: Vec<Column>,
    /// The rows of `piece` that have not been given.
    unread: std::ops::Range<usize>,
    row_type: PhantomData<fn() -> R>,
}

impl<R: Row> Iterator for Rows<R> {
    type Item = Result<R>;

    fn next(&mut self) -> Option<Result<R>> {
        loop {
            if let Some(row) = self.unread.next() {
                return Some(R::read(&self.piece, row));
            }
            let Ok(piece) = self.pieces.recv() else {
                let outcome = self.worker.take()?.join();
                return outcome
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                    .err()
                    .map(Err);
            };
            self.unread = 0..piece.first().map_or(0, |column| column.values.len());
            self.piece = piece;
        }
    }
}

impl<R> fmt::Debug for Rows<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").finish_non_exhaustive()
    }
}

impl Snapshot {
    /// A table's rows as tuples, such as `(u64, u64)` for [`Table::Components`]. Only a few pieces of the table
    /// are held at a time. A failure to make it is the iterator's last item.
    pub fn rows<R: Row>(&self, table: Table) -> Result<Rows<R>> {
        let (sender, pieces) = mpsc::sync_channel(WAITING_PIECES);
        let dropped = |_| error::new(ErrorKind::ClosedPipe, "the rows are no longer read");
        let output = Output::try_columns(move |piece| sender.send(piece).map_err(dropped));
        let snapshot = self.clone();
        let export =
            move || (snapshot.context()).run_on_own_threads(|| snapshot.export(table, output));
        let worker = thread::Builder::new().spawn(export);
        Ok(Rows {
            pieces,
            worker: Some(worker.map_err(cannot_start)?),
            piece: Vec::new(),
            unread: 0..0,
            row_type: PhantomData,
        })
    }
}

fn cannot_start(cause: std::io::Error) -> Error {
    let message = format!("cannot start a thread for the rows: {cause}");
    error::caused_by(error::new(ErrorKind::Io, message), cause)
}
