//! Where tables go, and how they are written: in pieces, in parallel, in order. One whose rows come one by one is a
//! [`SerialTable`].

mod serial;

use std::fmt;
use std::io::Write;
use std::path::Path;

use spinney_base::{ErrorKind, Result, error, parallel};
use spinney_formats::Column;
use spinney_formats::output::{
    AtomicFile, ColumnSpec, EdgeExtent, PieceBuilder, Style, Syntax, TableEncoder, TableWriter,
};
use spinney_storage::folder::Folder;

pub(crate) use self::serial::SerialTable;
use self::serial::Sink;
use crate::observer::Unit;
use crate::runtime::{Context, Workspace, claims};

/// The usual syntax of a table.
pub(crate) const CSV: Syntax = Syntax::Delimited(b',');

/// `F` is a file's path, and once that is open the file.
enum Target<'a, F> {
    File(F),
    Stream(Box<dyn Write + Send + 'a>),
    Columns(Box<dyn FnMut(Vec<Column>) -> Result<()> + Send + 'a>),
}

/// Where a table goes.
pub struct Output<'a> {
    target: Target<'a, &'a Path>,
    escape_formulas: bool,
    /// Whether it is for a table of edges, which may be written as a matrix.
    holds_edges: bool,
}

impl<'a> Output<'a> {
    fn to(target: Target<'a, &'a Path>) -> Self {
        Output {
            target,
            escape_formulas: false,
            holds_edges: false,
        }
    }

    /// A file, put in place whole or not at all. Its extensions choose CSV, TSV, JSON Lines or
    /// Parquet, and any compression. The tables of edges also go to `.npy` and `.mtx`.
    pub fn file(path: &'a Path) -> Self {
        Output::to(Target::File(path))
    }

    /// A stream, which gets a table as CSV and a log or an edge list as words.
    pub fn stream(stream: impl Write + Send + 'a) -> Self {
        Output::to(Target::Stream(Box::new(stream)))
    }

    /// A function that is given the table in pieces, in order. The first has the columns and no row.
    pub fn columns(mut take: impl FnMut(Vec<Column>) + Send + 'a) -> Self {
        Output::try_columns(move |piece| {
            take(piece);
            Ok(())
        })
    }

    /// [`Output::columns`] for a function whose failure stops the work. It serves the Python package, and may change.
    #[doc(hidden)]
    pub fn try_columns(take: impl FnMut(Vec<Column>) -> Result<()> + Send + 'a) -> Self {
        Output::to(Target::Columns(Box::new(take)))
    }

    /// Whether to put `'` before each name in CSV or TSV that a spreadsheet would run as a formula.
    pub fn escape_formulas(self, escape_formulas: bool) -> Self {
        Output {
            escape_formulas,
            ..self
        }
    }

    pub(crate) fn holding_edges(self, holds_edges: bool) -> Self {
        Output {
            holds_edges,
            ..self
        }
    }

    /// Its path, if it is a file.
    pub(crate) fn path(&self) -> Option<&Path> {
        match self.target {
            Target::File(path) => Some(path),
            _ => None,
        }
    }

    pub(crate) fn escapes_formulas(&self) -> bool {
        self.escape_formulas
    }

    /// Lets `write` fill its stream, and tells it the path if that is a file's. A file is put in place afterwards.
    pub(crate) fn write_bytes(
        self,
        write: impl FnOnce(&mut (dyn Write + Send), Option<&Path>) -> Result<()>,
    ) -> Result<()> {
        match self.target {
            Target::Stream(mut stream) => write(&mut stream, None),
            Target::File(path) => {
                let mut file = create_file(path)?;
                write(&mut file, Some(path))?;
                file.finish()
            }
            Target::Columns(_) => {
                let message =
                    "a user's columns may have any type, so they go to a file or a stream";
                Err(error::new(ErrorKind::Unsupported, message))
            }
        }
    }

    /// Opens it. `usual` is the syntax unless an extension names another.
    pub(crate) fn open(self, context: &'a Context, usual: Syntax) -> Result<OpenOutput<'a>> {
        let mut name = "the output".to_owned();
        let mut style = Style::plain(usual);
        let target = match self.target {
            Target::Stream(stream) => Target::Stream(stream),
            Target::Columns(take) => {
                style = Style::plain(Syntax::Columns);
                Target::Columns(take)
            }
            Target::File(path) => {
                style = match self.holds_edges {
                    true => Style::for_edges(path, usual)?,
                    false => Style::for_path(path, usual)?,
                };
                name = path.display().to_string();
                Target::File(create_file(path)?)
            }
        };
        style.escape_formulas = self.escape_formulas;
        Ok(OpenOutput {
            context,
            target,
            name,
            style,
            piece_rows: style.piece_rows(0),
            piece_memory: None,
            extent: EdgeExtent::default(),
        })
    }
}

impl fmt::Debug for Output<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let target: &dyn fmt::Debug = match &self.target {
            Target::File(path) => path,
            Target::Stream(_) => &format_args!("Stream"),
            Target::Columns(_) => &format_args!("Columns"),
        };
        f.debug_struct("Output")
            .field("target", target)
            .field("escape_formulas", &self.escape_formulas)
            .finish()
    }
}

/// Starts a file that will be put in place whole, unless that would replace a part of a store.
pub(crate) fn create_file(path: &Path) -> Result<AtomicFile> {
    error::refuse_url(path)?;
    if let Ok(existing) = path.canonicalize()
        && let Some(parent) = existing.parent()
        && Folder::on_os_disk(parent).holds_store()
    {
        let message = format!("{} is part of a store; choose another path", path.display());
        return Err(error::new(ErrorKind::Exists, message));
    }
    AtomicFile::create(path)
}

/// Warns if so many cells were written that a spreadsheet would run.
pub(crate) fn warn_of_formulas(context: &Context, count: u64) -> Result<()> {
    if count == 0 {
        return Ok(());
    }
    context.warn(format_args!(
        "names that start with =, +, - or @ were written {count} times; a spreadsheet would run \
         them as formulas, and <--escape-formulas> prevents that"
    ))
}

/// The size of a table.
#[derive(Clone, Copy)]
pub(crate) struct TableSize {
    pub pieces: usize,
    /// The sum of what the pieces report as their progress.
    pub progress: u64,
}

/// An output that is ready for a table.
pub(crate) struct OpenOutput<'a> {
    context: &'a Context,
    target: Target<'a, AtomicFile>,
    /// What messages call it.
    name: String,
    pub style: Style,
    /// It does not depend on the memory, so that a file's bytes do not.
    pub piece_rows: usize,
    /// The memory for pieces beside the threads' buffers; `None` if they have all that is free.
    piece_memory: Option<u64>,
    /// For a matrix, what its header says.
    pub extent: EdgeExtent,
}

impl OpenOutput<'_> {
    /// Fits the pieces to names of about `name_bytes`, and to the work that makes their rows.
    pub fn fitted(self, name_bytes: usize, work: &Workspace<'_>) -> Self {
        OpenOutput {
            piece_rows: self.style.piece_rows(name_bytes),
            piece_memory: Some(work.budget().grant(claims::TABLE_PIECES)),
            ..self
        }
    }

    /// Writes the rows that `fill` gives for each piece. It returns its progress.
    pub fn write(
        self,
        columns: Vec<ColumnSpec>,
        size: TableSize,
        fill: impl Fn(usize, &mut PieceBuilder<'_>) -> Result<u64> + Sync,
    ) -> Result<()> {
        self.write_prepared(columns, size, Ok, fill)
    }

    /// [`OpenOutput::write`] for pieces whose data must be taken in order: `prepare` is called for
    /// each piece in turn, and `fill` gets what it returned.
    pub fn write_prepared<P>(
        mut self,
        columns: Vec<ColumnSpec>,
        size: TableSize,
        prepare: impl FnMut(usize) -> Result<P> + Send,
        fill: impl Fn(P, &mut PieceBuilder<'_>) -> Result<u64> + Sync,
    ) -> Result<()> {
        let context = self.context;
        let encoder = TableEncoder::new(columns, self.style, self.extent)?;
        if encoder.shifts_names() {
            context.note(format_args!(
                "Matrix Market counts from 1, so each vertex in {} is one higher than its number",
                self.name
            ));
        }
        let memory = (self.piece_memory).unwrap_or_else(|| context.budget().free())
            + claims::BYTES_PER_THREAD * context.threads as u64;
        let most_pieces = (memory / self.style.piece_bytes()) as usize;
        let phase = context.phase("writing", Some(size.progress), Unit::Edges);
        let build = |prepared: P| -> Result<PieceBuilder<'_>> {
            let mut piece = encoder.start_piece();
            phase.advance(fill(prepared, &mut piece)?)?;
            Ok(piece)
        };
        let stream: &mut (dyn Write + Send) = match &mut self.target {
            Target::File(output) => output,
            Target::Stream(stream) => stream,
            Target::Columns(take) => {
                take(encoder.start_piece().into_columns())?;
                let make = |(): &mut (), prepared| Ok(build(prepared)?.into_columns());
                return context.run(|| {
                    parallel::pipeline(most_pieces, size.pieces, prepare, || (), make, take)
                });
            }
        };
        let mut writer = TableWriter::new(&encoder, stream, &self.name)?;
        let encode = |(): &mut (), prepared| build(prepared)?.finish();
        let append = |piece| writer.append(piece);
        context
            .run(|| parallel::pipeline(most_pieces, size.pieces, prepare, || (), encode, append))?;
        writer.finish()?;
        drop(phase);
        self.finish(&encoder)
    }

    /// Writes the rows that `fill` pushes, on the caller's thread. So a slow reader holds none of the store's.
    pub fn write_serially(
        mut self,
        columns: Vec<ColumnSpec>,
        fill: impl FnOnce(&mut SerialTable<'_>) -> Result<()>,
    ) -> Result<()> {
        let encoder = TableEncoder::new(columns, self.style, self.extent)?;
        let sink = match &mut self.target {
            Target::File(file) => Sink::Writer(TableWriter::new(&encoder, file, &self.name)?),
            Target::Stream(stream) => Sink::Writer(TableWriter::new(&encoder, stream, &self.name)?),
            Target::Columns(take) => {
                take(encoder.start_piece().into_columns())?;
                Sink::Columns(take)
            }
        };
        SerialTable::run(&encoder, sink, self.style, fill)?;
        self.finish(&encoder)
    }

    /// Puts a file in place, once all its rows are written.
    fn finish(self, encoder: &TableEncoder) -> Result<()> {
        warn_of_formulas(self.context, encoder.formulas())?;
        match self.target {
            Target::File(output) => output.finish(),
            _ => Ok(()),
        }
    }
}
