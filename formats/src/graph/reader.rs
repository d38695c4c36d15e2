//! Opens a graph file of any format, and serves its edges to many threads.
//!
//! A new format is recognised in `detect.rs` and opened in [`EdgeSource::open`]. A format that is a
//! table needs neither: see `table/reader.rs`.

use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use spinney_base::{Error, ErrorKind, Result, error};

use super::adjacency::{
    AdjacencyReader, SharedAdjacency, csr, matrix, metis, neighbours, phylip, webgraph,
};
use super::attributed;
use super::declared::DeclaredVertices;
use super::detect::detect_format;
use super::edge_list::{EdgeListReader, TextBuffer, dimacs, konect, matrix_market};
use super::konect_dynamic::{DynamicReader, is_dynamic};
use crate::columns::{ChosenColumns, Purpose};
use crate::common_keys::CommonKeys;
use crate::context::OpenContext;
use crate::edges::ParsedEdges;
use crate::input::{Input, InputFile, LeftOutMembers, SAMPLE_BYTES, TextEncoding};
use crate::options::{Format, ReadOptions, SecondColumn};
use crate::rows::{OddNames, RowRules, without_flags};
use crate::summary::ReadSummary;
use crate::table::{self, ColumnChunks, MEMORY_TABLE_NAME, Table, TableFormat};
use crate::text::sniff::sniff;
use crate::wording::bad_input;

const FIXED_COLUMNS: &str = "its format fixes the columns; drop <--source>, <--target> and <--weight>, \
                             or pass <--format edge-list>";

/// An open graph file.
pub struct GraphReader<'a> {
    /// What messages call the file.
    pub name: String,
    /// Whether its edges have weights; `None` if it has no edge to tell by.
    pub weighted: Option<bool>,
    pub(super) source: EdgeSource<'a>,
    /// The compression and archives that were undone.
    layers: Vec<String>,
    encoding: TextEncoding,
    common_keys: Mutex<CommonKeys>,
    left_out_members: LeftOutMembers,
    /// `None` for columns in memory.
    file: Option<Arc<InputFile>>,
    purpose: Purpose,
    declared: Mutex<DeclaredVertices>,
    /// `None` if the format or the options leave no doubt about the names.
    odd_names: Option<OddNames>,
}

/// The reader of one family of formats.
pub(super) enum EdgeSource<'a> {
    EdgeList(Box<EdgeListReader>),
    Adjacency(SharedAdjacency),
    Table(Box<Table<'a>>),
}

impl EdgeSource<'_> {
    /// Opens a file that is not a typed table, and adds what its header declares to `declared`.
    fn open(
        mut input: Input,
        format: Format,
        options: &ReadOptions,
        purpose: Purpose,
        context: OpenContext<'_>,
        declared: &mut DeclaredVertices,
    ) -> Result<Self> {
        let has_free_columns = matches!(format, Format::EdgeList | Format::Csv | Format::Tsv);
        if !has_free_columns && options.asks_for_records() {
            return Err(input.refuse(
                "its format fixes the columns, so it holds no records; \
                 drop <--id> and <--key>, or pass <--format edge-list> if it is a table",
            ));
        }
        if !has_free_columns && matches!(purpose, Purpose::Pairs(_)) {
            return Err(input.refuse("it holds a graph; give a table of vertices and their values"));
        }
        if let Some(parse) = attributed::parser(format) {
            let reader = attributed::read(parse, input, options, purpose, context)?;
            return Ok(EdgeSource::adjacency(reader, declared));
        }
        if !has_free_columns && options.names_columns() {
            return Err(input.refuse(FIXED_COLUMNS));
        }
        let read = context.read;
        let mut layout = match format {
            Format::AdjacencyList => {
                return Ok(EdgeSource::adjacency(
                    neighbours::NeighboursReader::open(input, options, read)?,
                    declared,
                ));
            }
            Format::Matrix | Format::Distances => {
                return Ok(EdgeSource::adjacency(
                    matrix::MatrixReader::open(input, options, read)?,
                    declared,
                ));
            }
            Format::Phylip => {
                return Ok(EdgeSource::adjacency(
                    phylip::PhylipReader::open(input, options, read)?,
                    declared,
                ));
            }
            Format::Metis => {
                return Ok(EdgeSource::adjacency(
                    metis::MetisReader::open(input, options)?,
                    declared,
                ));
            }
            Format::Pbbs | Format::Gbbs | Format::Egr => {
                return Ok(EdgeSource::adjacency(
                    csr::CsrReader::open(input, format, options, read.scratch)?,
                    declared,
                ));
            }
            Format::Konect if is_dynamic(input.sample()) => {
                let reader = DynamicReader::open(input, options, context, declared)?;
                return Ok(EdgeSource::adjacency(reader, declared));
            }
            Format::Native | Format::Seq | Format::Requests => {
                return Err(input.refuse(
                    "it is a log of updates; make a store with `init`, and apply it with `replay`",
                ));
            }
            Format::MatrixMarket => matrix_market::read_header(&input, options)?,
            Format::Dimacs => dimacs::read_header(&mut input, options)?,
            Format::Konect => konect::read_header(&input, options)?,
            _ => sniff(input.sample(), options, purpose, context.read.earlier_files)
                .map_err(|cause| input.refuse(cause))?,
        };
        if !has_free_columns {
            layout.dialect.rules = Arc::new(RowRules::new(options));
        }
        let reader =
            EdgeListReader::new(input, layout, options, context.read.chunk_bytes, declared)?;
        Ok(EdgeSource::EdgeList(Box::new(reader)))
    }

    fn adjacency(reader: impl AdjacencyReader + 'static, declared: &mut DeclaredVertices) -> Self {
        EdgeSource::Adjacency(SharedAdjacency::new(reader, declared))
    }

    fn odd_names(&self, options: &ReadOptions) -> Option<OddNames> {
        let has_doubts = self.chosen()?.second.is_none() && options.names.is_none();
        has_doubts.then(OddNames::default)
    }

    /// The columns that are read, if it is a table.
    pub(super) fn chosen(&self) -> Option<&ChosenColumns> {
        match self {
            EdgeSource::EdgeList(reader) => Some(reader.chosen()),
            EdgeSource::Adjacency(_) => None,
            EdgeSource::Table(table) => Some(table.chosen()),
        }
    }

    fn weighted(&self) -> Option<bool> {
        match self {
            EdgeSource::EdgeList(reader) => reader.weighted,
            EdgeSource::Adjacency(reader) => Some(reader.weighted),
            EdgeSource::Table(table) => table.weighted(),
        }
    }
}

impl<'a> GraphReader<'a> {
    /// Reads a table in memory.
    pub fn from_chunks(chunks: ColumnChunks<'a>, options: &ReadOptions) -> Result<Self> {
        Self::from_chunks_for(chunks, options, Purpose::Edges)
    }

    /// Reads a table in memory as a list of vertices. The names are in the options' source, or else
    /// in their id, or else in the usual column.
    pub fn vertices_from_chunks(chunks: ColumnChunks<'a>, options: &ReadOptions) -> Result<Self> {
        Self::from_chunks_for(chunks, options, Purpose::Vertices)
    }

    /// Reads the first two columns of a table in memory: a vertex, and its name or score.
    pub fn pairs_from_chunks(
        chunks: ColumnChunks<'a>,
        options: &ReadOptions,
        second: SecondColumn,
    ) -> Result<Self> {
        let options = options.for_vertex_list();
        Self::from_chunks_for(chunks, &options, Purpose::Pairs(second)).map_err(drop_flags)
    }

    fn from_chunks_for(
        chunks: ColumnChunks<'a>,
        options: &ReadOptions,
        purpose: Purpose,
    ) -> Result<Self> {
        let checked = options.check_records(purpose.has_edges());
        checked.map_err(|cause| bad_input(MEMORY_TABLE_NAME, cause))?;
        let source = EdgeSource::Table(table::open_columns(chunks, options, purpose)?.into());
        Ok(GraphReader {
            name: MEMORY_TABLE_NAME.into(),
            weighted: source.weighted(),
            odd_names: source.odd_names(options),
            source,
            layers: Vec::new(),
            encoding: TextEncoding::default(),
            common_keys: Mutex::default(),
            left_out_members: LeftOutMembers::default(),
            file: None,
            purpose,
            declared: Mutex::default(),
        })
    }

    /// Opens a file for its first two columns: a vertex, and its name or score. Text has a header.
    pub fn open_pairs(
        path: &Path,
        options: &ReadOptions,
        second: SecondColumn,
        context: OpenContext<'_>,
    ) -> Result<Self> {
        let options = options.for_vertex_list().header(true);
        Self::open_for(path, &options, Purpose::Pairs(second), context).map_err(drop_flags)
    }

    /// Opens a file of edges or records, or with `vertices_only` one that lists vertices.
    pub fn open(
        path: &Path,
        options: &ReadOptions,
        vertices_only: bool,
        context: OpenContext<'_>,
    ) -> Result<Self> {
        let purpose = if vertices_only {
            Purpose::Vertices
        } else {
            Purpose::Edges
        };
        Self::open_for(path, options, purpose, context)
    }

    fn open_for(
        path: &Path,
        options: &ReadOptions,
        purpose: Purpose,
        context: OpenContext<'_>,
    ) -> Result<Self> {
        let mut input = Input::open_unpacked(path, context)?;
        if options.time.is_some() {
            return Err(input.refuse("only a log has times; drop <--time>, or use `replay`"));
        }
        let checked = options.check_records(purpose.has_edges());
        checked.map_err(|cause| input.refuse(cause))?;
        input.fill(SAMPLE_BYTES)?;
        let name = input.name.clone();
        let left_out_members = input.left_out_members.clone();
        let file = Some(input.file.clone());
        let mut declared = DeclaredVertices::default();
        let (layers, encoding) = (input.layers.clone(), input.encoding.clone());
        let source;
        let is_plain_graph =
            purpose == Purpose::Edges && options.format.is_none() && !options.asks_for_records();
        if is_plain_graph && let Some(properties) = webgraph::properties_beside(path) {
            if options.names_columns() {
                return Err(input.refuse(FIXED_COLUMNS));
            }
            source = EdgeSource::adjacency(
                webgraph::WebGraphReader::open(input, &properties)?,
                &mut declared,
            );
        } else if let Some(format) = TableFormat::detect(&mut input, options)? {
            source = EdgeSource::Table(format.open(&mut input, options, purpose, context)?.into());
        } else {
            let format = detect_format(&mut input, options, purpose)?;
            source = EdgeSource::open(input, format, options, purpose, context, &mut declared)?;
        }
        Ok(GraphReader {
            name,
            weighted: source.weighted(),
            odd_names: source.odd_names(options),
            source,
            layers,
            encoding,
            common_keys: Mutex::default(),
            left_out_members,
            file,
            purpose,
            declared: Mutex::new(declared),
        })
    }

    /// The number of vertices that the header declares, until they are read.
    pub fn declared(&self) -> u64 {
        self.declared.lock().count()
    }

    /// The bytes of the file read so far.
    pub fn bytes_read(&self) -> u64 {
        self.file.as_ref().map_or(0, |file| file.bytes_read())
    }

    /// Replaces `edges` by the next chunk's. Returns false when there is none, or when a thread has
    /// met a bad line, which [`GraphReader::finish`] then reports.
    pub fn read(&self, buffer: &mut TextBuffer, edges: &mut ParsedEdges) -> Result<bool> {
        edges.clear();
        edges.vertices_only = self.purpose == Purpose::Vertices;
        let has_chunk = match &self.source {
            EdgeSource::EdgeList(reader) => reader.read(buffer, edges),
            EdgeSource::Adjacency(reader) => reader.read(edges)?,
            EdgeSource::Table(table) => table
                .read_edges(edges)
                .map_err(|error| self.reworded(error))?,
        };
        if edges.vertices_only {
            edges.lone_vertices = 0;
        }
        debug_assert!(!has_chunk || edges.is_whole());
        let has_keys = self.source.chosen().is_some_and(ChosenColumns::has_keys);
        if has_chunk && has_keys {
            let common = CommonKeys::of(edges);
            self.common_keys.lock().add(common);
        }
        if has_chunk && let Some(odd_names) = &self.odd_names {
            if has_keys {
                odd_names.scan_records(edges);
            } else {
                odd_names.scan(edges);
            }
        }
        Ok(has_chunk)
    }

    /// Replaces `edges` by some of the vertices that the header declares. Returns false if none is left.
    pub fn read_declared(&self, edges: &mut ParsedEdges) -> bool {
        let Some(vertices) = self.declared.lock().take_chunk() else {
            return false;
        };
        edges.clear();
        edges.vertices_only = true;
        vertices.push_loops(edges);
        true
    }

    /// Once every chunk is read: the first bad line, or else how the file was read.
    pub fn finish(&self) -> Result<ReadSummary> {
        let mut summary = match &self.source {
            EdgeSource::EdgeList(reader) => {
                reader.finish().map_err(|error| self.reworded(error))?
            }
            EdgeSource::Adjacency(reader) => reader.summary(),
            EdgeSource::Table(table) => table.summary(),
        };
        summary
            .warnings
            .extend(self.odd_names.iter().flat_map(OddNames::warnings));
        if let Some(members) = self.left_out_members.get() {
            summary
                .remarks
                .push(format!("left out of the archive: {members}"));
        }
        if matches!(self.purpose, Purpose::Pairs(_)) {
            for warning in &mut summary.warnings {
                warning.truncate(without_flags(warning).len());
            }
        }
        summary.name.clone_from(&self.name);
        summary.layers.clone_from(&self.layers);
        summary.common_keys = self.common_keys.lock().clone();
        self.encoding.describe(&mut summary);
        Ok(summary)
    }

    fn reworded(&self, error: Error) -> Error {
        match self.purpose {
            Purpose::Pairs(_) => drop_flags(error),
            _ => error,
        }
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
