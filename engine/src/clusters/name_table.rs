//! Writes a table whose cells are names, each given by its position in a table of names.

use std::ops::Range;

use spinney_base::{Index, Name, Result};
use spinney_formats::output::{Cell, ColumnSpec};
use spinney_storage::name_sort::{PackedName, unpack};
use spinney_storage::scratch::{Interleaver, Scratch, Spool, Table, Values, gather_lazily};

use crate::name_format::NameFormat;
use crate::output::{OpenOutput, TableSize};
use crate::runtime::Workspace;

/// Any table of names, so that the code above it is compiled once.
#[derive(Clone, Copy)]
pub struct Names<'a>(pub &'a dyn Table<Value = PackedName>);

impl Table for Names<'_> {
    type Value = PackedName;

    fn count(&self) -> u64 {
        self.0.count()
    }

    fn payload_bytes(&self, range: Range<u64>) -> Result<u64> {
        self.0.payload_bytes(range)
    }

    fn read(&self, range: Range<u64>, out: &mut Values<PackedName>) -> Result<()> {
        self.0.read(range, out)
    }
}

impl Names<'_> {
    /// How to write them, if the first `sorted` are in order and the others are small naturals. Only those
    /// that `is_shown` accepts decide the type.
    pub fn format(self, sorted: u64, is_shown: impl Fn(u64) -> Result<bool>) -> Result<NameFormat> {
        NameFormat::of(
            sorted,
            sorted,
            is_shown,
            |at, take: &mut dyn FnMut(Name<'_>)| {
                let mut one = Values::default();
                self.read(at..at + 1, &mut one)?;
                unpack(&one).try_for_each(|name| name.map(&mut *take))
            },
        )
    }
}

/// Where a column's names come from.
enum Source<'a> {
    /// Every name of a table, in order.
    Whole(Names<'a>),
    Gathered(Interleaver<PackedName>),
}

pub struct NameColumn<'a> {
    spec: ColumnSpec,
    mean_text_bytes: usize,
    rows: u64,
    source: Source<'a>,
}

impl<'a> NameColumn<'a> {
    /// A column of all the names.
    pub fn whole(heading: &str, names: Names<'a>, format: NameFormat) -> Self {
        NameColumn {
            spec: ColumnSpec::with_heading(heading, format.kind),
            mean_text_bytes: format.mean_text_bytes,
            rows: names.count(),
            source: Source::Whole(names),
        }
    }

    /// A column of the names at some positions.
    pub fn gathered<I: Index>(
        scratch: &Scratch,
        heading: &str,
        names: Names<'a>,
        format: NameFormat,
        positions: Spool<I>,
    ) -> Result<Self> {
        Ok(NameColumn {
            rows: positions.len(),
            source: Source::Gathered(gather_lazily(scratch, &names, positions)?),
            ..NameColumn::whole(heading, names, format)
        })
    }

    /// Makes it hold as few buffers as can be, for a table that gathers another column too.
    pub fn settled(mut self, scratch: &Scratch) -> Result<Self> {
        if let Source::Gathered(parts) = self.source {
            let whole = parts.collect(scratch)?;
            self.source = Source::Gathered(Interleaver::new(scratch, None, vec![whole]));
        }
        Ok(self)
    }
}

/// A column's names in one piece, unless they are still to be read.
enum PieceColumn<'a> {
    Unread(Names<'a>),
    Read(Values<PackedName>),
}

/// Writes columns of equal length. `extra` are further columns, and `finish_row` may change a row's cells
/// and must add those, given its item of `beside`.
pub fn write_with<T: bytemuck::Pod + Send + Sync>(
    work: &Workspace<'_>,
    output: OpenOutput<'_>,
    mut columns: Vec<NameColumn<'_>>,
    extra: &[ColumnSpec],
    beside: Option<Spool<T>>,
    finish_row: impl Fn(T, &mut Vec<Cell<'_>>) + Sync,
) -> Result<()> {
    let count = columns[0].rows;
    let mut specs: Vec<ColumnSpec> = columns.iter().map(|column| column.spec).collect();
    specs.extend(extra);
    // Pieces are sized for two names, and each further one takes 8 bytes beside its text.
    let text_bytes: usize = columns.iter().map(|column| column.mean_text_bytes).sum();
    let name_bytes = (text_bytes + 24 * columns.len().saturating_sub(2)) / 2;
    let output = output.fitted(name_bytes, work);
    let step = output.piece_rows as u64;
    let size = TableSize {
        pieces: count.div_ceil(step) as usize,
        progress: count,
    };
    let next_piece = |piece: usize| {
        let rows = piece as u64 * step..count.min((piece as u64 + 1) * step);
        let mut taken = Vec::new();
        for column in &mut columns {
            taken.push(match &mut column.source {
                Source::Whole(names) => PieceColumn::Unread(*names),
                Source::Gathered(names) => {
                    PieceColumn::Read(names.take((rows.end - rows.start) as usize)?)
                }
            });
        }
        Ok((rows, taken))
    };
    output.write_prepared(specs, size, next_piece, |(rows, taken), out| {
        let mut values = Vec::new();
        for column in taken {
            values.push(match column {
                PieceColumn::Read(names) => names,
                PieceColumn::Unread(table) => {
                    let mut names = Values::default();
                    table.read(rows.clone(), &mut names)?;
                    names
                }
            });
        }
        let items = beside
            .as_ref()
            .map(|spool| spool.read(rows.clone()))
            .transpose()?;
        let mut items = items.into_iter().flatten();
        let mut names: Vec<_> = values.iter().map(unpack).collect();
        let mut cells = Vec::new();
        for _ in rows.clone() {
            cells.clear();
            for name in names.iter_mut().filter_map(Iterator::next) {
                cells.push(Cell::Name(name?));
            }
            if let Some(item) = items.next() {
                finish_row(item, &mut cells);
            }
            out.push(&cells);
        }
        Ok(rows.end - rows.start)
    })
}

/// Writes columns of equal length.
pub fn write(
    work: &Workspace<'_>,
    output: OpenOutput<'_>,
    columns: Vec<NameColumn<'_>>,
) -> Result<()> {
    write_with::<u8>(work, output, columns, &[], None, |_, _| {})
}
