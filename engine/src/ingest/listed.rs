//! Reads a list that is about a stored graph, in order, so that a name which the graph lacks can be traced to its line.

use std::fmt::Display;

use spinney_base::{Error, ErrorKind, Result, error};
use spinney_formats::graph::{GraphReader, ListedRow, Purpose, SecondColumn};
use spinney_formats::{EarlierFiles, ReadOptions, files_in_all};

use super::input::Input;
use crate::observer::Unit;
use crate::runtime::{Context, ReadReports};

/// The rows between two reports of progress.
const ROWS_PER_REPORT: u64 = 1 << 12;

/// One of a list's files.
pub struct ListFile {
    name: String,
    /// `line` or `row`.
    unit: &'static str,
    /// The list's rows before its own.
    first_row: u64,
}

impl ListFile {
    pub fn refuse(&self, line: u64, cause: impl Display) -> Error {
        let ListFile { name, unit, .. } = self;
        error::new(
            ErrorKind::Input,
            format_args!("{name}, {unit} {line}: {cause}"),
        )
    }
}

/// The files of a list that has been read.
#[derive(Default)]
pub struct ListFiles(Vec<ListFile>);

impl ListFiles {
    /// The one with a row, which counts from 0 over them all.
    pub fn with_row(&self, row: u64) -> &ListFile {
        &self.0[self.0.partition_point(|file| file.first_row <= row) - 1]
    }
}

/// Passes each row to `each`. With no `second` column it is a list of vertices.
pub fn read_list(
    context: &Context,
    input: Input<'_>,
    options: &ReadOptions,
    second: Option<SecondColumn>,
    mut each: impl FnMut(ListedRow<'_>, &ListFile) -> Result<()>,
) -> Result<ListFiles> {
    let phase = context.phase("reading a list", None, Unit::Edges);
    let (mut files, mut rows) = (ListFiles::default(), 0);
    let mut reports = ReadReports::default();
    let mut read = |reader: GraphReader<'_>, from| {
        let file = ListFile {
            name: reader.name.clone(),
            unit: reader.row_unit(),
            first_row: rows,
        };
        reader.list_rows(&mut |row| {
            rows += 1;
            if rows % ROWS_PER_REPORT == 0 {
                phase.advance(ROWS_PER_REPORT)?;
            }
            each(row, &file)
        })?;
        files.0.push(file);
        reports.add(context, from, reader.finish()?)
    };
    let purpose = second.map_or(Purpose::Vertices, Purpose::Pairs);
    let paths = files_in_all(&input.paths)?;
    if let Some(chunks) = input.chunks {
        read(GraphReader::from_chunks(chunks, options, purpose)?, None)?;
    }
    let earlier = EarlierFiles::default();
    for file in &paths {
        let earlier = earlier.for_file(file);
        let open = context.read_context(&earlier);
        read(
            GraphReader::open(&file.path, options, purpose, open)?,
            Some(file),
        )?;
    }
    Ok(files)
}
