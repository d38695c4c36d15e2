//! A user's table on its way through `annotate`: its files, the names in its rows, and its copy.

use std::io;
use std::path::{Path, PathBuf};

use spinney_base::error::IoContext;
use spinney_base::{ErrorKind, NONE, Name, Result, error};
use spinney_formats::annotate::{self, Addition, CopyStyle, Destination, Edit, NamedRow, Original};
use spinney_formats::graph::{GraphReader, Purpose};
use spinney_formats::output::{Cell, ColumnSpec, ColumnType, Syntax, push_cell};
use spinney_formats::{EarlierFiles, ReadOptions, TableFile};
use spinney_storage::name_sort::{Side, join_names, unpack};
use spinney_storage::scratch::{Spool, gather, gather_lazily};
use tempfile::NamedTempFile;

use crate::clusters::Names;
use crate::ids::id_name;
use crate::ingest::{NameStream, RankedNames};
use crate::name_format::NameFormat;
use crate::observer::Unit;
use crate::output::Output;
use crate::runtime::{Context, ReadReports, Workspace};

/// Stands for the name of a row that has none. No vertex has it.
const NO_NAME: Name<'static> = Name::Text("\0");

/// The rows between two looks at the memory and at interruptions.
const ROWS_PER_CHECK: u64 = 1 << 12;

pub struct UserTable {
    /// The file or the folder, as the user gave it.
    path: PathBuf,
    files: Vec<TableFile>,
    /// The number of rows in each file that has been read.
    rows: Vec<u64>,
    options: ReadOptions,
    has_records: bool,
    /// Whether the user has had its warnings already.
    was_read_before: bool,
    /// What a pipe gave, since it is read twice.
    _spilled: Option<NamedTempFile>,
}

fn refuse<T>(message: impl std::fmt::Display) -> Result<T> {
    Err(error::new(ErrorKind::Input, message))
}

impl UserTable {
    /// Lists a table's files, and checks that the output suits them.
    pub fn open(
        context: &Context,
        path: &Path,
        options: &ReadOptions,
        has_records: bool,
        output: &Output<'_>,
    ) -> Result<UserTable> {
        let table = UserTable::list(context, path, options, has_records)?;
        match (path.is_dir(), output.path()) {
            (true, Some(folder)) => {
                let real = |path: &Path| {
                    path.canonicalize()
                        .or_else(|_| std::path::absolute(path))
                        .unwrap_or_default()
                };
                if real(folder).starts_with(real(path)) {
                    return refuse(format_args!(
                        "{} is within the folder that is read; choose another",
                        folder.display()
                    ));
                }
                let is_named_as_file = folder.is_file()
                    || !folder.exists() && folder.extension().is_some_and(|it| it == "csv");
                if is_named_as_file {
                    return refuse(format_args!(
                        "{} is a folder, so the output is one too; {} cannot be",
                        path.display(),
                        folder.display()
                    ));
                }
            }
            (true, None) => {
                return refuse(format_args!(
                    "{} is a folder; name a folder for the output too",
                    path.display()
                ));
            }
            (false, file) => _ = CopyStyle::choose(file, Syntax::JsonLines)?,
        }
        Ok(table)
    }

    /// Lists the files of a table that is only read.
    pub fn list(
        context: &Context,
        path: &Path,
        options: &ReadOptions,
        has_records: bool,
    ) -> Result<UserTable> {
        let mut options = options.for_input(0, 1)?;
        if has_records {
            options.dataset = Vec::from_iter(options.implied_dataset().or_else(refuse)?);
        }
        let is_pipe = path == Path::new("-")
            || path
                .metadata()
                .is_ok_and(|about| !about.is_file() && !about.is_dir());
        let spilled = is_pipe.then(|| spill(context, path)).transpose()?;
        Ok(UserTable {
            path: path.into(),
            files: spinney_formats::files_in(spilled.as_ref().map_or(path, NamedTempFile::path))?,
            rows: Vec::new(),
            options,
            has_records,
            was_read_before: false,
            _spilled: spilled,
        })
    }

    /// The same table, if it is also the graph's own.
    pub fn read_before(self) -> UserTable {
        UserTable {
            was_read_before: true,
            ..self
        }
    }

    fn open_file(
        &self,
        context: &Context,
        file: &TableFile,
        earlier: &EarlierFiles,
    ) -> Result<GraphReader<'static>> {
        let earlier = earlier.for_file(file);
        let purpose = if self.has_records {
            Purpose::Vertices
        } else {
            Purpose::Edges
        };
        let open = context.read_context(&earlier);
        let reader = GraphReader::open(&file.path, &self.options, purpose, open)?;
        if self.has_records && !reader.has_records() {
            let id = self
                .options
                .id
                .as_ref()
                .or(self.options.remembered.id.as_ref());
            return refuse(format_args!(
                "{}: it has no column `{}` of ids; name its own with <--id>",
                reader.name,
                id.map_or("", String::as_str)
            ));
        }
        Ok(reader)
    }

    /// Passes the vertices that each row names to `each`, in order.
    pub fn for_each_row(
        &mut self,
        context: &Context,
        mut each: impl FnMut(NamedRow<'_>) -> Result<()>,
    ) -> Result<()> {
        let earlier = EarlierFiles::default();
        let mut reports = ReadReports::default();
        let phase = context.phase("reading the table", None, Unit::Edges);
        for file in &self.files {
            let reader = self.open_file(context, file, &earlier)?;
            let mut rows = 0;
            reader.name_rows(&mut |row| {
                rows += 1;
                if rows % ROWS_PER_CHECK == 0 {
                    phase.advance(ROWS_PER_CHECK)?;
                }
                each(row)
            })?;
            if !self.was_read_before {
                reports.warn(context, &reader.finish()?)?;
            }
            self.rows.push(rows);
        }
        Ok(())
    }

    /// The distinct names in its rows, and the rank of each row's record, or of each row's two ends in turn.
    fn rank_names(&mut self, work: &Workspace<'_>) -> Result<RankedNames<u32>> {
        let scratch = &work.scratch;
        let names_per_row = if self.has_records { 1 } else { 2 };
        let mut stream = NameStream::default();
        self.for_each_row(work.context, |row| {
            let names = row.names.map_or([NO_NAME; 2], |names| names.map(Name::new));
            names[..names_per_row]
                .iter()
                .for_each(|&name| stream.push(name));
            stream.make_room(scratch, 1)
        })?;
        stream.close(scratch)?;
        if stream.count() >= u64::from(NONE) {
            let message =
                "one run annotates up to 2^32 - 2 records, or half as many edges; split the table";
            return Err(error::new(ErrorKind::Unsupported, message));
        }
        NameStream::rank(work, vec![stream])
    }

    /// Reads its rows. Given columns with a value for each of a graph's `names`, it returns the values of each row's
    /// record, or of each row's two ends in turn. A name that the graph lacks gets [`NONE`].
    pub fn match_names<const N: usize>(
        &mut self,
        work: &Workspace<'_>,
        names: Names<'_>,
        columns: [Spool<u32>; N],
    ) -> Result<[Spool<u32>; N]> {
        let scratch = &work.scratch;
        let own = self.rank_names(work)?;
        work.phase("matching names", || {
            let mut values = columns.map(Spool::into_reader);
            let mut matched = scratch.writers(N);
            join_names(scratch, &names, &own.names, |side| {
                for (values, matched) in values.iter_mut().zip(&mut matched) {
                    match side {
                        Side::Left => _ = values.take()?,
                        Side::Both => matched.push(values.take()?)?,
                        Side::Right => matched.push(NONE)?,
                    }
                }
                Ok(())
            })?;
            let by_row = matched
                .into_iter()
                .map(|matched| gather(scratch, &matched.finish()?, own.ranks.clone()));
            let by_row = by_row.collect::<Result<Vec<_>>>()?;
            by_row
                .try_into()
                .map_err(|_| error::inconsistent("a column is missing"))
        })
    }

    /// Says how many rows the graph does not have, which are those with [`NONE`] in a column.
    pub fn tell_of_strangers(&self, work: &Workspace<'_>, by_row: Spool<u32>) -> Result<()> {
        let (rows, mut strangers) = (by_row.len(), 0);
        by_row.for_each_chunk(|values| {
            strangers += values.iter().filter(|&&value| value == NONE).count() as u64;
            Ok(())
        })?;
        let table = self.path.display();
        match strangers {
            0 => {}
            _ if strangers < rows => (work.context).note(format_args!("{table}: rows that the graph does not have: {strangers} of {rows}")),
            _ => (work.context).warn(format_args!(
                "{table}: the graph has none of its rows; check its columns and any <--dataset>, since names must match exactly"
            ))?,
        }
        Ok(())
    }

    /// Writes its rows as an edit leaves them.
    pub fn copy(&self, work: &Workspace<'_>, mut edit: Edit<'_>, output: Output<'_>) -> Result<()> {
        let context = work.context;
        let earlier = EarlierFiles::default();
        let mut has_warned = false;
        let escape_formulas = output.escapes_formulas();
        let mut copy_file = |at: usize, output: Output<'_>| {
            let original = Original {
                open: &|| self.open_file(context, &self.files[at], &earlier),
                rows: self.rows[at],
            };
            output.write_bytes(|stream, path| {
                let copied = annotate::copy(
                    original,
                    &mut edit,
                    Destination {
                        stream,
                        path,
                        escape_formulas,
                    },
                )?;
                let renamed = copied.renamed.join("` and `");
                if !renamed.is_empty() && !std::mem::replace(&mut has_warned, true) {
                    context.warn(format_args!(
                        "the table has the added columns' headings already, so they are `{renamed}`"
                    ))?;
                }
                crate::output::warn_of_formulas(context, copied.formulas)
            })
        };
        work.phase("writing", || {
            let Some(folder) = output.path().filter(|_| self.path.is_dir()) else {
                return copy_file(0, output);
            };
            for (at, file) in self.files.iter().enumerate() {
                let path = folder.join(file.path.strip_prefix(&self.path).unwrap_or(&file.path));
                let parent = path.parent().unwrap_or(folder);
                std::fs::create_dir_all(parent).io_context("create", parent)?;
                copy_file(at, Output::file(&path))?;
            }
            Ok(())
        })
    }
}

/// Copies all that a pipe gives to a temporary file.
fn spill(context: &Context, pipe: &Path) -> Result<NamedTempFile> {
    let folder = context
        .options
        .temp_dir
        .clone()
        .unwrap_or_else(std::env::temp_dir);
    let mut file = NamedTempFile::with_prefix_in("table-", &folder).io_context("write", &folder)?;
    let copied = match pipe == Path::new("-") {
        true => io::copy(&mut io::stdin(), &mut file),
        false => std::fs::File::open(pipe).and_then(|mut pipe| io::copy(&mut pipe, &mut file)),
    };
    copied.io_context("copy", pipe).map(|_| file)
}

/// A column of the names that have some ranks, where [`NONE`] is an empty cell.
pub fn name_column<'a>(
    work: &Workspace<'_>,
    heading: &'static str,
    names: Names<'_>,
    format: NameFormat,
    ranks: Spool<u32>,
) -> Result<Addition<'a>> {
    let known = ranks
        .clone()
        .filter_map(|_, rank| Ok((rank != NONE).then_some(rank)))?;
    let mut gathered = gather_lazily(&work.scratch, &names, known)?;
    let mut ranks = ranks.into_reader();
    Ok(Addition {
        spec: ColumnSpec::new(heading, format.kind),
        is_truth: false,
        next: Box::new(move |rows, column| {
            let ranks = ranks.take_up_to(rows)?;
            let names = gathered.take(ranks.iter().filter(|&&rank| rank != NONE).count())?;
            let mut names = unpack(&names);
            for rank in ranks {
                let name = if rank == NONE { None } else { names.next() };
                push_cell(column, name.transpose()?.map_or(Cell::Null, Cell::Name));
            }
            Ok(())
        }),
    })
}

/// A column of the integers that `cell_of` makes of some values in turn.
pub fn integer_column<'a>(
    heading: &'static str,
    values: Spool<u32>,
    mut cell_of: impl FnMut(u32) -> Result<Option<i64>> + 'a,
) -> Addition<'a> {
    let mut values = values.into_reader();
    Addition {
        spec: ColumnSpec::new(heading, ColumnType::Signed),
        is_truth: false,
        next: Box::new(move |rows, column| {
            for value in values.take_up_to(rows)? {
                push_cell(
                    column,
                    cell_of(value)?.map_or(Cell::Null, |cell| Cell::Name(id_name(cell))),
                );
            }
            Ok(())
        }),
    }
}
