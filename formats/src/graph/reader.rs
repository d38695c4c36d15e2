//! Opens a graph file of any format, and serves its edges to many threads.
//!
//! A new format is recognised in `detect.rs` and opened in [`EdgeSource::open`]. A format that is a
//! table needs neither: see `table/reader.rs`.

use std::borrow::Cow;
use std::path::Path;

use parking_lot::Mutex;
use spinney_base::{Error, ErrorKind, Result, error};

use super::adjacency::{csr, matrix, metis, neighbours, phylip, webgraph};
use super::declared::DeclaredVertices;
use super::detect::detect_format;
use super::edge_list::{TextBuffer, TextReader, dimacs, konect, matrix_market};
use super::sequence::Sequence;
use super::{attributed, konect_dynamic};
use crate::columns::Purpose;
use crate::common_keys::CommonKeys;
use crate::context::OpenContext;
use crate::edges::ParsedEdges;
use crate::input::{Input, SAMPLE_BYTES};
use crate::options::{Format, HOLDS_NO_RECORDS, ReadOptions};
use crate::rows::{OddNames, RowRules, without_flags};
use crate::summary::ReadSummary;
use crate::table::{self, ColumnChunks, MEMORY_TABLE_NAME, Table, TableFormat};
use crate::text::sniff::sniff;

const FIXED_COLUMNS: &str = "its format fixes the columns; drop <--source>, <--target> and <--weight>, \
                             or pass <--format edge-list>";

/// An open graph file.
pub struct GraphReader<'a> {
    /// What messages call the file.
    pub name: String,
    /// Whether its edges have weights; `None` if it has no edge to tell by.
    pub weighted: Option<bool>,
    pub(super) source: EdgeSource<'a>,
    /// What describes the file. Its stream has gone to the source.
    input: Mutex<Input>,
    purpose: Purpose,
    declared: Mutex<DeclaredVertices>,
    common_keys: Mutex<CommonKeys>,
    /// `None` if the format or the options leave no doubt about the names.
    odd_names: Option<OddNames>,
}

/// The reader of one family of formats.
pub(super) enum EdgeSource<'a> {
    Text(Box<TextReader>),
    Sequence(Box<Sequence>),
    Table(Box<Table<'a>>),
}

impl EdgeSource<'_> {
    /// Opens a file that is not a typed table.
    fn open(
        mut input: Input,
        options: &ReadOptions,
        purpose: Purpose,
        context: OpenContext<'_>,
    ) -> Result<Self> {
        let format = detect_format(&mut input, options, purpose)?;
        let has_free_columns = matches!(format, Format::EdgeList | Format::Csv | Format::Tsv);
        if !has_free_columns && options.asks_for_records() {
            return Err(input.refuse(HOLDS_NO_RECORDS));
        }
        if !has_free_columns && matches!(purpose, Purpose::Pairs(_)) {
            return Err(input.refuse("it holds a graph; give a table of vertices and their values"));
        }
        let sequence = |opened: Sequence| Ok(EdgeSource::Sequence(opened.into()));
        if let Some(parse) = attributed::parser(format) {
            return sequence(attributed::read(parse, input, options, purpose, context)?);
        }
        if !has_free_columns && options.names_columns() {
            return Err(input.refuse(FIXED_COLUMNS));
        }
        let read = context.read;
        let layout = match format {
            Format::AdjacencyList => return sequence(neighbours::open(input, options, read)),
            Format::Matrix | Format::Distances => {
                return sequence(matrix::open(input, options, read));
            }
            Format::Phylip => return sequence(phylip::open(input, options, read)),
            Format::Metis => return sequence(metis::open(input, options)?),
            Format::Pbbs | Format::Gbbs | Format::Egr => {
                return sequence(csr::open(input, format, options, read.scratch)?);
            }
            Format::Konect if konect_dynamic::is_dynamic(input.sample()) => {
                return sequence(konect_dynamic::open(input, options, context));
            }
            Format::Native | Format::Seq | Format::Requests => {
                return Err(input.refuse(
                    "it is a log of updates; make a store with `init`, and apply it with `replay`",
                ));
            }
            Format::MatrixMarket => matrix_market::read_header(&input, options)?,
            Format::Dimacs => dimacs::read_header(&mut input, options)?,
            Format::Konect => konect::read_header(&input, options),
            _ => sniff(input.sample(), options, purpose, read.earlier_files)
                .map_err(|cause| input.refuse(cause))?,
        };
        let reader = TextReader::new(input, layout, options, read);
        Ok(EdgeSource::Text(reader.into()))
    }

    /// How its rows are read, if it has rows.
    pub(super) fn rules(&self) -> Option<&RowRules> {
        match self {
            EdgeSource::Text(reader) => Some(&reader.layout.dialect.rules),
            EdgeSource::Sequence(_) => None,
            EdgeSource::Table(table) => Some(table.rules()),
        }
    }
}

impl<'a> GraphReader<'a> {
    /// Opens a file. As pairs, text has a header.
    pub fn open(
        path: &Path,
        options: &ReadOptions,
        purpose: Purpose,
        context: OpenContext<'_>,
    ) -> Result<Self> {
        let input = Input::open_unpacked(path, context)?;
        GraphReader::new(input, options, purpose, |input, options| {
            if options.time.is_some() {
                return Err(input.refuse("only a log has times; drop <--time>, or use `replay`"));
            }
            input.fill(SAMPLE_BYTES)?;
            let is_plain_graph = purpose == Purpose::Edges
                && options.format.is_none()
                && !options.asks_for_records();
            if is_plain_graph && let Some(properties) = webgraph::properties_beside(path) {
                if options.names_columns() {
                    return Err(input.refuse(FIXED_COLUMNS));
                }
                let opened = webgraph::open(input.take_rest(), &properties)?;
                return Ok(EdgeSource::Sequence(opened.into()));
            }
            match TableFormat::detect(input, options)? {
                Some(format) => {
                    let table = format.open(input, options, purpose, context)?;
                    Ok(EdgeSource::Table(table.into()))
                }
                None => EdgeSource::open(input.take_rest(), options, purpose, context),
            }
        })
    }

    /// Reads a table in memory.
    pub fn from_chunks(
        chunks: ColumnChunks<'a>,
        options: &ReadOptions,
        purpose: Purpose,
    ) -> Result<Self> {
        let input = Input::in_memory(MEMORY_TABLE_NAME, &[]);
        GraphReader::new(input, options, purpose, |_, options| {
            let table = table::open_columns(chunks, options, purpose)?;
            Ok(EdgeSource::Table(table.into()))
        })
    }

    fn new(
        mut input: Input,
        options: &ReadOptions,
        purpose: Purpose,
        open: impl FnOnce(&mut Input, &ReadOptions) -> Result<EdgeSource<'a>>,
    ) -> Result<Self> {
        let options = match purpose {
            Purpose::Pairs(_) => Cow::Owned(options.for_vertex_list().header(true)),
            _ => Cow::Borrowed(options),
        };
        let checked = options.check_records(purpose.has_edges());
        checked.map_err(|cause| input.refuse(cause))?;
        let source = open(&mut input, &options).map_err(|error| reworded(error, purpose))?;
        let (weighted, declared) = match &source {
            EdgeSource::Text(text) => (
                text.weighted,
                DeclaredVertices::of_text(&text.layout.dialect),
            ),
            EdgeSource::Sequence(it) => (Some(it.is_weighted), it.declared.clone()),
            EdgeSource::Table(table) => (table.weighted(), DeclaredVertices::default()),
        };
        input.check_declared_vertices(declared.count())?;
        let has_names = source.rules().is_some_and(|it| it.columns.second.is_none());
        Ok(GraphReader {
            name: input.name.clone(),
            weighted,
            odd_names: (has_names && options.names.is_none()).then(OddNames::default),
            source,
            input: Mutex::new(input),
            purpose,
            declared: Mutex::new(declared),
            common_keys: Mutex::default(),
        })
    }

    /// The number of vertices that the header declares, until they are read.
    pub fn declared(&self) -> u64 {
        self.declared.lock().count()
    }

    /// The bytes of the file read so far.
    pub fn bytes_read(&self) -> u64 {
        self.input.lock().file.bytes_read()
    }

    /// Replaces `edges` by the next chunk's. Returns false when there is none, or when a thread has
    /// met a bad line, which [`GraphReader::finish`] then reports.
    pub fn read(&self, buffer: &mut TextBuffer, edges: &mut ParsedEdges) -> Result<bool> {
        edges.clear();
        let has_chunk = match &self.source {
            EdgeSource::Text(reader) => Ok(reader.read(buffer, edges)),
            EdgeSource::Sequence(sequence) => sequence.read(&self.name, edges),
            EdgeSource::Table(table) => table.read_edges(edges),
        };
        if !has_chunk.map_err(|error| reworded(error, self.purpose))? {
            return Ok(false);
        }
        edges.vertices_only |= self.purpose == Purpose::Vertices;
        if edges.vertices_only {
            edges.lone_vertices = 0;
        }
        debug_assert!(edges.is_whole());
        let has_keys = self.source.rules().is_some_and(|it| it.columns.has_keys());
        if has_keys {
            let common = CommonKeys::of(edges);
            self.common_keys.lock().add(common);
        }
        if let Some(odd_names) = &self.odd_names {
            odd_names.scan(edges, has_keys || edges.vertices_only);
        }
        Ok(true)
    }

    /// Replaces `edges` by some of the vertices that the header declares. Returns false if none is left.
    pub fn read_declared(&self, edges: &mut ParsedEdges) -> bool {
        edges.clear();
        let has_chunk = self.declared.lock().take_chunk(edges);
        (edges.vertices_only, edges.lone_vertices) = (true, 0);
        has_chunk
    }

    /// Once every chunk is read: the first bad line, or else how the file was read.
    pub fn finish(&self) -> Result<ReadSummary> {
        let mut summary = match &self.source {
            EdgeSource::Text(text) => text.finish().map_err(|it| reworded(it, self.purpose))?,
            EdgeSource::Sequence(sequence) => sequence.summary(),
            EdgeSource::Table(table) => table.summary(),
        };
        (summary.warnings).extend(self.odd_names.iter().flat_map(OddNames::warnings));
        if matches!(self.purpose, Purpose::Pairs(_)) {
            for warning in &mut summary.warnings {
                warning.truncate(without_flags(warning).len());
            }
        }
        summary.common_keys = self.common_keys.lock().clone();
        self.input.lock().describe(&mut summary);
        Ok(summary)
    }
}

fn reworded(error: Error, purpose: Purpose) -> Error {
    match purpose {
        Purpose::Pairs(_) => drop_flags(error),
        _ => error,
    }
}

/// An error about a table of values, without the advice that is meant for a graph's file.
pub(super) fn drop_flags(error: Error) -> Error {
    let message = error::unspelled(&error);
    let shorter = without_flags(message);
    if error.kind() != ErrorKind::Input || shorter.len() == message.len() {
        return error;
    }
    error::new(ErrorKind::Input, shorter)
}
