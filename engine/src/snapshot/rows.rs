//! Writes rows of vertices as rows of names.
//!
//! Names are read in place if their files may be resident. If not, the rows are made twice: first to
//! list the names that they need, which are then gathered, and again to write them.

use bytemuck::Pod;
use spinney_base::records::unmarked;
use spinney_base::{NONE, Name, Result, error, parallel};
use spinney_formats::output::{Cell, ColumnSpec, EdgeExtent, PieceBuilder, Syntax};
use spinney_storage::name_sort::{PackedName, unpack};
use spinney_storage::names::VertexNames;
use spinney_storage::scratch::{Spool, Values};

use super::one_component::ChosenVertices;
use super::view::Snapshot;
use crate::name_format::NameFormat;
use crate::output::{OpenOutput, Output, TableSize};
use crate::runtime::{Workspace, claims};

/// A row before its vertices are named.
#[derive(Clone, Copy)]
pub struct Row<const N: usize, T> {
    /// [`NONE`] is an empty cell.
    pub vertices: [u32; N],
    /// What the other cells are made from.
    pub value: T,
}

/// A row with its vertices' names as cells.
pub struct NamedRow<'a, const N: usize, T> {
    pub cells: [Cell<'a>; N],
    pub value: T,
    /// Whether its first two vertices are out of name order.
    is_reversed: bool,
}

impl<'a, T> NamedRow<'a, 2, T> {
    /// The cells of an edge's ends, the smaller name first.
    #[inline]
    pub fn ends(&self) -> [Cell<'a>; 2] {
        let [first, second] = self.cells;
        if self.is_reversed {
            [second, first]
        } else {
            [first, second]
        }
    }
}

/// An output that is ready for rows of a version's vertices.
pub struct RowWriter<'a> {
    names: &'a VertexNames,
    has_keys: bool,
    format: NameFormat,
    /// If it is given, a row whose first vertex is not among these is left out.
    chosen: Option<&'a ChosenVertices>,
    output: OpenOutput<'a>,
}

impl<'a> RowWriter<'a> {
    /// Opens the output. `usual` is the syntax unless an extension names another. `is_shown` says
    /// whether a vertex may be in a row.
    pub fn open(
        work: &Workspace<'a>,
        snapshot: &'a Snapshot,
        is_shown: impl Fn(u32) -> Result<bool>,
        output: Output<'a>,
        usual: Syntax,
    ) -> Result<Self> {
        let names = snapshot.names()?;
        let chosen = snapshot.chosen();
        let is_shown = |v| Ok(chosen.is_none_or(|chosen| chosen.contains(v)) && is_shown(v)?);
        let rows = RowWriter::for_names(work, names, snapshot.has_keys(), is_shown, output, usual)?;
        Ok(RowWriter { chosen, ..rows })
    }

    /// [`RowWriter::open`] for names that need not be a snapshot's.
    pub fn for_names(
        work: &Workspace<'a>,
        names: &'a VertexNames,
        has_keys: bool,
        is_shown: impl Fn(u32) -> Result<bool>,
        output: Output<'a>,
        usual: Syntax,
    ) -> Result<Self> {
        let format = NameFormat::of_vertices(names, false, is_shown)?;
        let output = output
            .open(work.context, usual)?
            .fitted(format.mean_text_bytes, work);
        Ok(RowWriter {
            names,
            has_keys,
            format,
            chosen: None,
            output,
        })
    }

    /// The same for rows that have the numbers below `count` in place of names.
    pub fn numbered(self, count: u32) -> Self {
        RowWriter {
            format: NameFormat::of_numbers(count),
            ..self
        }
    }

    /// The same for rows that name no key.
    pub fn without_keys(self, snapshot: &Snapshot) -> Result<Self> {
        let format = NameFormat::of_vertices(self.names, self.has_keys, |v| snapshot.shows(v))?;
        Ok(RowWriter { format, ..self })
    }

    /// The same for rows that may name vertices outside a chosen component.
    pub fn naming_all(self, snapshot: &Snapshot) -> Result<Self> {
        let format = NameFormat::of_vertices(self.names, false, |v| snapshot.has(v))?;
        Ok(RowWriter { format, ..self })
    }

    pub fn syntax(&self) -> Syntax {
        self.output.style.syntax()
    }

    /// About how many rows make a piece.
    pub fn piece_rows(&self) -> usize {
        self.output.piece_rows
    }

    /// Columns of names.
    pub fn name_columns(&self, headings: &[&'static str]) -> Vec<ColumnSpec> {
        headings
            .iter()
            .map(|&heading| ColumnSpec::new(heading, self.format.kind))
            .collect()
    }

    /// Writes the rows that `fill` appends for each piece, which must be the same each time. It returns
    /// its progress. `push` makes a row's cells.
    pub fn write<const N: usize, T: Copy>(
        self,
        work: &Workspace<'_>,
        columns: Vec<ColumnSpec>,
        size: TableSize,
        fill: impl Fn(usize, &mut Vec<Row<N, T>>) -> Result<u64> + Sync,
        push: impl Fn(NamedRow<'_, N, T>, &mut PieceBuilder<'_>) + Sync,
    ) -> Result<()> {
        let (names, chosen) = (self.names, self.chosen);
        let fill = |piece: usize, rows: &mut Vec<Row<N, T>>| {
            let progress = fill(piece, rows)?;
            if let Some(chosen) = chosen {
                rows.retain(|row| row.vertices.first().is_none_or(|&v| chosen.contains(v)));
            }
            Ok(progress)
        };
        let context = work.context;
        let naming = Naming {
            sorted: if names.is_placed() { 0 } else { names.sorted() },
            has_keys: self.has_keys,
        };
        let is_resident = names.file_bytes() <= claims::mapped_name_bytes(context.cap())
            && names.count() <= context.tuning().resident_vertices;
        if is_resident {
            return self.output.write(columns, size, |piece, out| {
                let mut rows = Vec::new();
                let progress = fill(piece, &mut rows)?;
                for row in rows {
                    push(naming.row(row, |v| names.name(v))?, out);
                }
                Ok(progress)
            });
        }

        let mut counts = Vec::new();
        let mut gathered = work.phase("finding names", || {
            let list = |rows: &mut Vec<Row<N, T>>, piece: usize| {
                rows.clear();
                fill(piece, rows)?;
                let vertices = rows.iter().flat_map(|row| row.vertices);
                Ok(vertices.filter(|&v| v != NONE).collect::<Vec<u32>>())
            };
            let mut wanted = work.scratch.writer();
            parallel::ordered(size.pieces, Vec::new, list, |vertices| {
                counts.push(vertices.len());
                context.check_interrupt()?;
                wanted.extend(&vertices)
            })?;
            names.gather(&work.scratch, wanted.finish()?)
        })?;
        let next_piece = |number: usize| {
            Ok(GatheredPiece {
                number,
                names: gathered.take(counts[number])?,
            })
        };
        self.output
            .write_prepared(columns, size, next_piece, |piece, out| {
                let mut rows = Vec::new();
                let progress = fill(piece.number, &mut rows)?;
                let mut own = unpack(&piece.names);
                let mut next = |_| {
                    own.next().unwrap_or_else(|| {
                        Err(error::inconsistent("they changed while they were read"))
                    })
                };
                for row in rows {
                    push(naming.row(row, &mut next)?, out);
                }
                Ok(progress)
            })
    }

    /// Writes a row for each item of a spool. For a matrix, none may be left out.
    pub fn write_spool<I: Pod + Send + Sync, const N: usize, T: Copy>(
        mut self,
        work: &Workspace<'_>,
        columns: Vec<ColumnSpec>,
        items: Spool<I>,
        to_row: impl Fn(I) -> Row<N, T> + Sync,
        push: impl Fn(NamedRow<'_, N, T>, &mut PieceBuilder<'_>) + Sync,
    ) -> Result<()> {
        self.output.extent = EdgeExtent {
            rows: items.len(),
            names: self.format.bounds,
        };
        let step = self.piece_rows() as u64;
        let size = TableSize {
            pieces: items.len().div_ceil(step) as usize,
            progress: items.len(),
        };
        let fill = |piece: usize, rows: &mut Vec<Row<N, T>>| {
            let start = piece as u64 * step;
            let some = items.read(start..items.len().min(start + step))?;
            rows.extend(some.into_iter().map(&to_row));
            Ok(rows.len() as u64)
        };
        self.write(work, columns, size, fill, push)
    }

    /// Writes columns of vertices that are equally long, but for the rows that `keep` rejects.
    pub fn write_columns<const N: usize>(
        self,
        work: &Workspace<'_>,
        headings: [&'static str; N],
        columns: [Spool<u32>; N],
        keep: impl Fn(&[u32; N]) -> bool + Sync,
    ) -> Result<()> {
        let count = columns[0].len();
        let step = self.piece_rows() as u64;
        let size = TableSize {
            pieces: count.div_ceil(step) as usize,
            progress: count,
        };
        let fill = |piece: usize, rows: &mut Vec<Row<N, ()>>| {
            let range = piece as u64 * step..count.min((piece as u64 + 1) * step);
            let len = range.end - range.start;
            rows.resize(
                len as usize,
                Row {
                    vertices: [NONE; N],
                    value: (),
                },
            );
            for (place, column) in columns.iter().enumerate() {
                for (row, v) in rows.iter_mut().zip(column.read(range.clone())?) {
                    row.vertices[place] = v;
                }
            }
            rows.retain(|row| keep(&row.vertices));
            Ok(len)
        };
        let specs = self.name_columns(&headings);
        self.write(work, specs, size, fill, |row, out| out.push(&row.cells))
    }
}

/// A piece, and the names in its rows.
struct GatheredPiece {
    number: usize,
    names: Values<PackedName>,
}

/// How kept names become cells.
#[derive(Clone, Copy)]
struct Naming {
    /// Vertices below this index are numbered in name order.
    sorted: u32,
    has_keys: bool,
}

impl Naming {
    #[inline]
    fn row<'a, const N: usize, T>(
        self,
        row: Row<N, T>,
        mut name: impl FnMut(u32) -> Result<Name<'a>>,
    ) -> Result<NamedRow<'a, N, T>> {
        let mut cells = [Cell::Null; N];
        for (cell, v) in cells.iter_mut().zip(row.vertices) {
            if v != NONE {
                *cell = Cell::Name(name(v)?);
            }
        }
        let is_reversed = match (&row.vertices[..], &cells[..]) {
            (&[u, v], [Cell::Name(first), Cell::Name(second)]) if u.max(v) >= self.sorted => {
                first > second
            }
            (&[u, v], _) => u > v,
            _ => false,
        };
        if self.has_keys {
            for cell in &mut cells {
                if let Cell::Name(name) = cell {
                    *name = unmarked(*name);
                }
            }
        }
        Ok(NamedRow {
            cells,
            value: row.value,
            is_reversed,
        })
    }
}
