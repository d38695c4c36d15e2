//! The syntax and compression of an output table, and how a file's name chooses them.

use std::path::Path;

use spinney_base::{Error, ErrorKind, Result, error};

use crate::compression::Compression;

/// Names up to this long take about as much room as integers.
const SHORT_NAME: usize = 10;

/// The extensions of well-known formats in which no table is written. Any other, such as `.txt` or
/// `.out`, promises no format.
const UNWRITTEN: [&str; 5] = [
    // Graphs, and logs.
    "graphml gml gexf gdf gt net paj pajek metis graph mgraph mm dimacs gr dot gv g6 s6 tlp leda",
    "adj adjlist egr gbbs sg wsg seq requests",
    // Tables and arrays.
    "json xml xlsx xls xlsb xlsm ods feather arrow ipc orc avro npz mat h5 hdf5 pkl pickle gpickle \
     rds rdata dta db sqlite sqlite3 duckdb",
    // Archives, and compression.
    "zip tar tgz 7z rar lz4 lz lzma br z snappy sz zstd gzip bzip2 gz zst xz bz2",
    // Documents and pictures.
    "html htm pdf docx png svg jpg jpeg",
];

/// How rows are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    /// Fields between this byte, under a header.
    Delimited(u8),
    /// Words between spaces, with no header: logs and plain edge lists.
    Words,
    /// A JSON object for each row.
    JsonLines,
    /// Apache Parquet.
    Parquet,
    /// A NumPy array, for edges alone.
    Npy,
    /// A Matrix Market matrix, for edges alone.
    MatrixMarket,
    /// Columns in memory.
    Columns,
}

impl Syntax {
    /// Whether it holds only edges between integers, and needs their number beforehand.
    pub fn is_matrix(self) -> bool {
        matches!(self, Syntax::Npy | Syntax::MatrixMarket)
    }
}

/// A syntax and its compression.
#[derive(Clone, Copy, Debug)]
pub struct Style {
    syntax: Syntax,
    compression: Option<Compression>,
    /// Whether to put `'` before a name that a spreadsheet would run.
    pub escape_formulas: bool,
}

impl Style {
    /// No compression.
    pub fn plain(syntax: Syntax) -> Style {
        Style {
            syntax,
            compression: None,
            escape_formulas: false,
        }
    }

    /// The style that a file's extensions ask for; `fallback` if they name no syntax.
    pub fn for_path(path: &Path, fallback: Syntax) -> Result<Style> {
        let style = Style::for_edges(path, fallback)?;
        if style.syntax.is_matrix() {
            return Err(unwritten(path));
        }
        Ok(style)
    }

    /// The same for a table of edges, which may be a matrix too.
    pub fn for_edges(path: &Path, fallback: Syntax) -> Result<Style> {
        let mut extensions = extensions_of(path);
        let compression = extensions
            .last()
            .and_then(|last| Compression::for_extension(last));
        if compression.is_some() {
            extensions.pop();
        }
        let syntax = match extensions.pop().as_deref() {
            Some("csv") => Syntax::Delimited(b','),
            Some("tsv" | "tab") => Syntax::Delimited(b'\t'),
            Some("jsonl" | "ndjson") => Syntax::JsonLines,
            Some("npy") => Syntax::Npy,
            Some("mtx") => Syntax::MatrixMarket,
            Some("parquet" | "pq") if compression.is_none() => Syntax::Parquet,
            Some(other) if matches!(other, "parquet" | "pq") || is_unwritten(other) => {
                return Err(unwritten(path));
            }
            _ => fallback,
        };
        Ok(Style {
            syntax,
            compression,
            escape_formulas: false,
        })
    }

    /// The syntax.
    pub fn syntax(&self) -> Syntax {
        self.syntax
    }

    /// Some text as a compressed stream of its own, or as it is.
    pub(crate) fn compress(&self, text: Vec<u8>) -> std::io::Result<Vec<u8>> {
        match self.compression {
            Some(compression) => compression.compress(&text),
            None => Ok(text),
        }
    }

    /// About how many rows make a good piece, if names have this many bytes. A piece of Parquet is a row
    /// group, which readers like large.
    pub fn piece_rows(&self, name_bytes: usize) -> usize {
        let most = if self.syntax == Syntax::Parquet {
            1 << 17
        } else {
            1 << 15
        };
        (most * SHORT_NAME / name_bytes.max(SHORT_NAME)).max(1)
    }

    /// About the most memory that such a piece takes, while it is encoded.
    pub fn piece_bytes(&self) -> u64 {
        if self.syntax == Syntax::Parquet {
            10 << 20
        } else {
            2 << 20
        }
    }
}

fn unwritten(path: &Path) -> Error {
    let message = format!(
        "cannot write a file like {}; use .csv, .tsv or .jsonl, perhaps with .gz, .zst, .xz or .bz2, or use .parquet; \
         the tables `edges`, `msf` and `bridges` also go to .npy and .mtx",
        path.display()
    );
    error::new(ErrorKind::Unsupported, message)
}

/// A file's extensions, in lower case.
fn extensions_of(path: &Path) -> Vec<String> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.split('.').skip(1).map(str::to_lowercase).collect()
}

fn is_unwritten(extension: &str) -> bool {
    (UNWRITTEN.iter().flat_map(|list| list.split(' '))).any(|known| known == extension)
}

/// Refuses to write a page under the name of another format.
pub fn require_page_name(path: &Path) -> Result<()> {
    let is_page = matches!(extensions_of(path).pop().as_deref(), Some("html" | "htm"));
    let names_no_format = Style::for_path(path, Syntax::Words)
        .is_ok_and(|style| style.syntax == Syntax::Words && style.compression.is_none());
    if is_page || names_no_format {
        return Ok(());
    }
    let message = format!("cannot write a page as {}; use .html", path.display());
    Err(error::new(ErrorKind::Unsupported, message))
}
