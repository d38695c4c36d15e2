//! Reads a graph's files one after another, each on every thread, into whatever takes their edges.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;
use spinney_base::parallel::JobQueue;
use spinney_base::records::{RememberedColumns, check_record_name};
use spinney_base::{ErrorKind, Name, Result, WeightKind, Weighting, error};
use spinney_formats::graph::{
    ColumnChunks, GraphReader, InexactWeight, ParsedEdges, Purpose, TextBuffer,
};
use spinney_formats::{
    EarlierFiles, GraphFolders, OpenContext, ReadOptions, TableFile, files_in_all,
};

use super::collector::ChunkBuffers;
use super::input::Input;
use super::name_stream::names_in;
use crate::keys::SharedIds;
use crate::observer::Unit;
use crate::options::IngestOptions;
use crate::runtime::{Context, Phase, ReadReports};

/// What a graph's edges are handed to. One that keeps no weights and has its own room needs only `take`.
pub trait EdgeTaker: Sync {
    /// Takes a chunk. Many threads may call this at once.
    fn take(&self, rows: &ParsedEdges, buffers: &mut ChunkBuffers) -> Result<()>;

    /// The widest weighting so far, unless it keeps no weights.
    fn kept_weighting(&self) -> Option<Weighting> {
        None
    }

    /// Says whether edges have weights, before the first edge is taken.
    fn set_weighted(&mut self, _weighted: bool) {}

    /// Whether the threads should stop, so that `make_room` can run. `fraction_read` is the part of the
    /// input that has been read, if that is known.
    fn needs_room(&self, _fraction_read: Option<f64>) -> bool {
        false
    }

    /// Frees memory, while no thread is reading.
    fn make_room(&mut self, _fraction_read: Option<f64>) -> Result<()> {
        Ok(())
    }
}

/// The first file that has an edge.
struct FirstFile {
    name: String,
    weighted: bool,
}

struct Reading<'a> {
    context: &'a Context,
    collector: &'a mut dyn EdgeTaker,
    phase: Phase<'a>,
    /// The bytes of all the files, if that is known, and of those that are done.
    total_bytes: Option<u64>,
    done_bytes: u64,
    first: Option<FirstFile>,
    /// The first integer weight that no double holds, and its file once that has been read.
    inexact: Mutex<Option<InexactWeight>>,
    inexact_file: Option<String>,
    reports: ReadReports,
    earlier_files: EarlierFiles,
    /// The code page of the first file that had one.
    encoding: Option<String>,
    /// Whether listed vertices are records.
    has_keys: bool,
    /// The columns that the user chose, as the first file of each dataset has them.
    columns: Option<RememberedColumns>,
    shared_ids: SharedIds,
    /// The number of the path that is being read, if its ids may be another's too.
    watched_input: Option<usize>,
}

/// Reads every edge, and the vertices that headers declare or that are listed. Returns the columns that
/// the user chose.
pub fn read(
    context: &Context,
    input: Input<'_>,
    how: &IngestOptions,
    collector: &mut dyn EdgeTaker,
) -> Result<RememberedColumns> {
    how.check()?;
    context.budget().require(0, 0, "an ingest")?;
    let (list, list_columns) = input.vertices.unzip();
    let mut edge_paths = input.paths;
    let mut vertex_paths = Vec::from_iter(how.vertices.clone());
    for path in &mut edge_paths {
        if let Some(GraphFolders { edges, vertices }) = GraphFolders::find(path) {
            context.note(format_args!(
                "{} is read as the edges in {} and the list of vertices in {}, and nothing else in it is",
                path.display(),
                edges.display(),
                vertices.display()
            ));
            *path = edges;
            vertex_paths.push(vertices);
        }
    }
    let edge_files = files_in_all(&edge_paths)?;
    let mut vertex_files = files_in_all(&vertex_paths)?;
    vertex_files.extend(files_in_all(list.as_ref().map_or(&[], |list| &list.paths))?);
    let mut reading = Reading::new(context, collector, edge_files.iter().chain(&vertex_files));
    reading.has_keys = how.read.id.is_some();
    if let Some(chunks) = input.chunks {
        reading.read_edges(
            &GraphReader::from_chunks(chunks, &how.read.for_input(0, 1)?, Purpose::Edges)?,
            None,
        )?;
    }
    for file in &edge_files {
        let options = how.read.for_input(file.input, file.inputs)?;
        let may_share_ids = reading.has_keys && file.inputs > 1 && options.dataset.is_empty();
        reading.watched_input = may_share_ids.then_some(file.input);
        reading.read_edges(&reading.open(file, &options, Purpose::Edges)?, Some(file))?;
    }
    reading.watched_input = None;
    reading.reports.require_keys()?;
    reading.shared_ids.warn(context)?;
    let columns = reading.columns.clone();
    let mut list_options = how.read.for_vertex_list();
    list_options.source = list_columns.flatten();
    if let Some(chunks) = list.and_then(|list| list.chunks) {
        reading.read_file(
            &GraphReader::from_chunks(chunks, &list_options, Purpose::Vertices)?,
            None,
        )?;
    }
    for file in &vertex_files {
        reading.read_file(
            &reading.open(file, &list_options, Purpose::Vertices)?,
            Some(file),
        )?;
    }
    reading.columns = columns;
    reading.finish(how)
}

/// Reads a table that is no graph, given how to open its columns in memory and each of its files.
pub fn read_each<'a>(
    context: &Context,
    input: Input<'a>,
    open_chunks: impl FnOnce(ColumnChunks<'a>) -> Result<GraphReader<'a>>,
    open_file: impl Fn(&TableFile, OpenContext<'_>) -> Result<GraphReader<'a>>,
    collector: &mut dyn EdgeTaker,
) -> Result<()> {
    let files = files_in_all(&input.paths)?;
    let mut reading = Reading::new(context, collector, files.iter());
    if let Some(chunks) = input.chunks {
        reading.read_file(&open_chunks(chunks)?, None)?;
    }
    files.iter().try_for_each(|file| {
        let earlier_files = reading.earlier_files.for_file(file);
        let reader = open_file(file, context.read_context(&earlier_files))?;
        reading.read_file(&reader, Some(file))
    })
}

/// The size of the files, unless one is a pipe or all are empty.
fn total_bytes<'a>(files: impl Iterator<Item = &'a TableFile>) -> Option<u64> {
    let size = |file: &TableFile| {
        file.path
            .metadata()
            .ok()
            .filter(|about| about.is_file())
            .map(|about| about.len())
    };
    files
        .map(size)
        .sum::<Option<u64>>()
        .filter(|&bytes| bytes > 0)
}

impl<'a> Reading<'a> {
    fn new<'p>(
        context: &'a Context,
        collector: &'a mut dyn EdgeTaker,
        files: impl Iterator<Item = &'p TableFile>,
    ) -> Self {
        let total_bytes = total_bytes(files);
        Reading {
            context,
            collector,
            phase: context.phase("reading", total_bytes, Unit::Bytes),
            total_bytes,
            done_bytes: 0,
            first: None,
            inexact: Mutex::default(),
            inexact_file: None,
            reports: ReadReports::default(),
            earlier_files: EarlierFiles::default(),
            encoding: None,
            has_keys: false,
            columns: None,
            shared_ids: SharedIds::default(),
            watched_input: None,
        }
    }

    /// Opens the next file of edges or of vertices.
    fn open(
        &self,
        file: &TableFile,
        options: &ReadOptions,
        purpose: Purpose,
    ) -> Result<GraphReader<'static>> {
        let mut options = options.clone();
        options.remembered.encoding.clone_from(&self.encoding);
        let earlier_files = self.earlier_files.for_file(file);
        GraphReader::open(
            &file.path,
            &options,
            purpose,
            self.context.read_context(&earlier_files),
        )
    }

    /// Reads a file of edges. The first that has an edge decides whether the graph has weights.
    fn read_edges(&mut self, reader: &GraphReader<'_>, file: Option<&TableFile>) -> Result<()> {
        match (&self.first, reader.weighted) {
            (None, Some(weighted)) => {
                self.collector.set_weighted(weighted);
                self.first = Some(FirstFile {
                    name: reader.name.clone(),
                    weighted,
                });
            }
            (Some(first), Some(weighted))
                if weighted != first.weighted && self.collector.kept_weighting().is_some() =>
            {
                let with = if weighted { &reader.name } else { &first.name };
                let without = if weighted { &first.name } else { &reader.name };
                let message = format!(
                    "{with} has weights and {without} has none; pass <--unweighted> to leave them all out"
                );
                return Err(error::new(ErrorKind::Input, message));
            }
            _ => {}
        }
        self.read_file(reader, file)
    }

    fn read_file(&mut self, reader: &GraphReader<'_>, file: Option<&TableFile>) -> Result<()> {
        self.drain(reader, |text, rows| reader.read(text, rows))?;
        let mut summary = reader.finish()?;
        self.drain(reader, |_, rows| Ok(reader.read_declared(rows)))?;
        if self.inexact.get_mut().is_some() {
            self.inexact_file.get_or_insert_with(|| reader.name.clone());
        }
        let seeks_lightest = self
            .collector
            .kept_weighting()
            .is_some_and(|kept| !kept.maximum);
        if let Some(column) = summary.similarity.as_ref().filter(|_| seeks_lightest) {
            summary.warnings.push(format!(
                "{column} looks like a similarity, but low weights count as close; \
                 pass <--maximum> if high ones do"
            ));
        }
        let columns = self.columns.get_or_insert_with(|| summary.columns.clone());
        columns.learn(&summary.columns, 0);
        self.encoding = self.encoding.take().or(summary.columns.encoding.clone());
        self.reports.add(self.context, file, summary)?;
        self.done_bytes += reader.bytes_read();
        Ok(())
    }

    /// The part of the input that has been read, if its size is known.
    fn fraction_read(&self, reader: &GraphReader<'_>) -> Option<f64> {
        let total = self.total_bytes?;
        Some((self.done_bytes + reader.bytes_read()) as f64 / total as f64)
    }

    /// Hands over the chunks that `next` gives, pausing whenever the collector must make room.
    fn drain(
        &mut self,
        reader: &GraphReader<'_>,
        next: impl Fn(&mut TextBuffer, &mut ParsedEdges) -> Result<bool> + Sync,
    ) -> Result<()> {
        let has_failed = AtomicBool::new(false);
        // One thread may find the end while another holds a batch of records that makes further
        // chunks. So the file is read only when every thread has found the end.
        let may_have_more = AtomicBool::new(true);
        while may_have_more.swap(false, Relaxed) {
            self.collector.make_room(self.fraction_read(reader))?;
            let take_chunks = || {
                let mut text = TextBuffer::default();
                let mut rows = ParsedEdges::default();
                let mut buffers = ChunkBuffers::default();
                // Each thread takes at least one chunk, so the reading always advances.
                while !has_failed.load(Relaxed) && next(&mut text, &mut rows)? {
                    self.note_inexact(&rows);
                    if self.has_keys && rows.vertices_only {
                        check_records(&rows, &reader.name)?;
                    }
                    self.watch_ids(&rows);
                    self.collector.take(&rows, &mut buffers)?;
                    self.phase.reach(self.done_bytes + reader.bytes_read())?;
                    if self.collector.needs_room(self.fraction_read(reader)) {
                        may_have_more.store(true, Relaxed);
                        break;
                    }
                }
                Ok(())
            };
            JobQueue::new(usize::MAX)
                .drain(|| take_chunks().inspect_err(|_| has_failed.store(true, Relaxed)))?;
        }
        Ok(())
    }

    fn watch_ids(&self, rows: &ParsedEdges) {
        let Some(input) = self.watched_input else {
            return;
        };
        let mut names = names_in(rows);
        while let (Some(id), Some(key)) = (names.next(), names.next()) {
            // A record with no key comes as a loop.
            self.shared_ids
                .add(input, id, Some(key).filter(|&key| key != id));
        }
    }

    fn note_inexact(&self, rows: &ParsedEdges) {
        if let Some(found) = rows.inexact.filter(|_| self.inexact_file.is_none()) {
            let mut first = self.inexact.lock();
            *first = Some(first.map_or(found, |first| first.min(found)));
        }
    }

    fn finish(self, how: &IngestOptions) -> Result<RememberedColumns> {
        let weighting = self.collector.kept_weighting().unwrap_or_default();
        if let Some(file) = &self.inexact_file
            && let Some(InexactWeight { line, value }) = self.inexact.into_inner()
            && weighting.kind == WeightKind::Real
        {
            let cause = format!(
                "the weight {value} would be rounded, since other weights are fractions and no double \
                 holds it; write it with a decimal point to accept that"
            );
            return Err(error::at_line(file, line, cause));
        }
        if how.maximum && !weighting.weighted() && !self.first.is_some_and(|first| first.weighted) {
            self.context.warn(
                "<--maximum> changes nothing, since the graph has no weights; choose a column with <--weight>",
            )?;
        }
        let declared = || {
            (how.read.for_input(0, 1)?.declared_columns())
                .map_err(|cause| error::new(ErrorKind::Input, cause))
        };
        let columns = self.columns.map_or_else(declared, Ok)?;
        Ok(RememberedColumns {
            encoding: self.encoding,
            ..columns
        })
    }
}

fn check_records(listed: &ParsedEdges, file: &str) -> Result<()> {
    for end in listed.out_of_line_names() {
        if let Name::Text(text) = end.name {
            let refuse = |cause| error::new(ErrorKind::Input, format!("{file}: {cause}"));
            check_record_name(text).map_err(refuse)?;
        }
    }
    Ok(())
}
