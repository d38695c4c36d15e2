//! Where a new graph's edges come from: files, an iterator, or columns in memory.

use std::convert::Infallible;
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use spinney_base::error::{self, IoContext};
use spinney_base::records::RememberedColumns;
use spinney_formats::graph::ColumnChunks;
use spinney_formats::{Frame, ReadOptions, Values};

/// The rows of an iterator that are turned into columns at a time.
const ROWS_PER_CHUNK: usize = 1 << 14;

/// Where a new graph's edges come from.
pub struct Input<'a> {
    pub(super) paths: Vec<PathBuf>,
    pub(super) chunks: Option<ColumnChunks<'a>>,
    /// A list of vertices, and the columns of their names if those are not the usual one.
    pub(super) vertices: Option<(Box<Input<'a>>, Option<String>)>,
    /// The table that takes the place of [`crate::IngestOptions::previous`].
    pub(super) previous: Option<Box<Input<'a>>>,
    /// If it is a table of records that is read for their scores, the options that name those columns.
    pub(super) scored_records: Option<Box<ReadOptions>>,
}

impl<'a> Input<'a> {
    /// Graph files. `-` is standard input, and a folder stands for its files.
    pub fn files(paths: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        Input {
            paths: paths
                .into_iter()
                .map(|path| path.as_ref().to_owned())
                .collect(),
            chunks: None,
            vertices: None,
            previous: None,
            scored_records: None,
        }
    }

    /// The scores in one column of a table of records, for choosing the records to keep. `read` names their ids.
    pub fn scores_in(
        table: impl AsRef<Path>,
        read: &ReadOptions,
        column: impl Into<String>,
    ) -> Self {
        let mut read = read.clone();
        read.score = Some(column.into());
        Input {
            scored_records: Some(Box::new(read)),
            ..Input::files([table])
        }
    }

    /// Lets a table of [`Input::scores_in`] be read by a store's columns.
    pub(crate) fn remember(&mut self, columns: &RememberedColumns) {
        if let Some(read) = &mut self.scored_records {
            read.remembered.clone_from(columns);
        }
    }

    /// Chunks of rows in memory. A chunk is two columns of ends and, if the first chunk has one, a column
    /// of weights; or it is one column that lists vertices. An error ends the ingest.
    pub fn chunks<E: Display + 'a>(
        chunks: impl IntoIterator<Item = Result<Vec<Values>, E>, IntoIter: Send + 'a>,
    ) -> Self {
        let chunks = chunks.into_iter();
        let chunks = chunks.map(|chunk| chunk.map_err(|cause| cause.to_string()));
        Input {
            paths: Vec::new(),
            chunks: Some(ColumnChunks::Fixed(Box::new(chunks))),
            vertices: None,
            previous: None,
            scored_records: None,
        }
    }

    /// Edges from an iterator, whose ends are integers or text. Only a chunk of them is held at a time.
    pub fn edges<N>(edges: impl IntoIterator<Item = (N, N), IntoIter: Send + 'a>) -> Self
    where
        Values: FromIterator<N>,
    {
        Input::from_rows(edges.into_iter(), |rows| {
            let (sources, targets): (Vec<N>, Vec<N>) = rows.unzip();
            vec![Values::from_iter(sources), Values::from_iter(targets)]
        })
    }

    /// [`Input::edges`] with a weight for each, which is an integer or a double.
    pub fn weighted_edges<N, W>(
        edges: impl IntoIterator<Item = (N, N, W), IntoIter: Send + 'a>,
    ) -> Self
    where
        Values: FromIterator<N> + FromIterator<W>,
    {
        Input::from_rows(edges.into_iter(), |rows| {
            let (sources, targets, weights): (Vec<N>, Vec<N>, Vec<W>) = rows.collect();
            vec![
                Values::from_iter(sources),
                Values::from_iter(targets),
                Values::from_iter(weights),
            ]
        })
    }

    /// Rows that `to_columns` turns into chunks. The first chunk is given even if it is empty, since it says
    /// whether the graph has weights.
    fn from_rows<R>(
        mut rows: impl Iterator<Item = R> + Send + 'a,
        to_columns: impl Fn(&mut dyn Iterator<Item = R>) -> Vec<Values> + Send + 'a,
    ) -> Self {
        let mut has_ended = false;
        Input::chunks(std::iter::from_fn(move || {
            (!has_ended).then(|| {
                let chunk = to_columns(&mut rows.by_ref().take(ROWS_PER_CHUNK));
                has_ended = chunk[0].len() < ROWS_PER_CHUNK;
                Ok::<_, Infallible>(chunk)
            })
        }))
    }

    /// A data frame, whose columns are chosen as a file's are. It serves the Python package, and may
    /// change.
    #[doc(hidden)]
    pub fn frame(frame: impl Frame + 'a) -> Self {
        Input {
            paths: Vec::new(),
            chunks: Some(ColumnChunks::Frame(Box::new(frame))),
            vertices: None,
            previous: None,
            scored_records: None,
        }
    }

    /// Fails if one of its files cannot be found.
    pub(crate) fn require_files(&self) -> spinney_base::Result<()> {
        for path in self.paths.iter().filter(|path| *path != Path::new("-")) {
            error::refuse_url(path)?;
            path.metadata().io_context("open", path)?;
        }
        Ok(())
    }

    /// Whether one of its files is the one at `path`.
    pub(crate) fn has_file(&self, path: &Path) -> bool {
        let is_alike = |real: PathBuf| {
            (self.paths.iter()).any(|own| own.canonicalize().is_ok_and(|own| own == real))
        };
        path.canonicalize().is_ok_and(is_alike)
    }

    /// Adds a list of vertices, which need not have edges. `columns` chooses the column of their names,
    /// or several joined by commas. It serves the Python package, and may change.
    #[doc(hidden)]
    #[must_use]
    pub fn with_vertices(self, list: Input<'a>, columns: Option<String>) -> Self {
        Input {
            vertices: Some((Box::new(list), columns)),
            ..self
        }
    }

    /// Adds a table of earlier ids, which need not be a file. It serves the Python package, and may change.
    #[doc(hidden)]
    #[must_use]
    pub fn with_previous(self, table: Input<'a>) -> Self {
        Input {
            previous: Some(Box::new(table)),
            ..self
        }
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.chunks {
            Some(_) => f.write_str("Input::chunks(..)"),
            None => write!(f, "Input::files({:?})", self.paths),
        }
    }
}
