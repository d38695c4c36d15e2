//! The options for reading a graph file or a log.

use std::ffi::OsStr;
use std::str::FromStr;

use spinney_base::records::{RememberedColumns, check_record_name};
use spinney_base::{Error, ErrorKind, error, options};

use crate::columns::KeyOption;
use crate::wording::counted;

/// The refusal of options for records, where the format is no table.
pub const HOLDS_NO_RECORDS: &str = "its format fixes the columns, so it holds no records; \
                                    drop <--id> and <--key>, or pass <--format edge-list> if it is a table";

/// A format of graph files or of logs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A text table of edges, with any separator.
    EdgeList,
    /// An edge list separated by commas.
    Csv,
    /// An edge list separated by tabs.
    Tsv,
    /// Text with a vertex and then all its neighbours on each row.
    AdjacencyList,
    /// Text with a row and a column for each vertex, perhaps with their names. A zero is no edge.
    Matrix,
    /// Apache Parquet.
    Parquet,
    /// JSON Lines: an object or an array on each line.
    JsonLines,
    /// Arrow IPC, as a file (Feather) or a stream.
    Arrow,
    /// An Excel workbook.
    Xlsx,
    /// A NumPy array in a `.npy` file.
    Npy,
    /// GraphML.
    GraphMl,
    /// The Graph Modelling Language.
    Gml,
    /// Pajek's `.net` files.
    Pajek,
    /// Matrix Market's coordinate format.
    MatrixMarket,
    /// KONECT's `out.*` files; as a log, `u v +1|-1 time`.
    Konect,
    /// DIMACS or PACE.
    Dimacs,
    /// METIS.
    Metis,
    /// PBBS and Ligra's adjacency graphs.
    Pbbs,
    /// GBBS's binary CSR.
    Gbbs,
    /// ECL and PHEM's binary CSR.
    Egr,
    /// Spinney's own log, with lines such as `+ u v` and `commit`.
    Native,
    /// A DynGraphLab log, with lines such as `1 u v`.
    Seq,
    /// A log of the DP_Kruskal program, with lines such as `1 u v w`.
    Requests,
    /// A [`Format::Matrix`] in which a zero off the diagonal is an edge.
    Distances,
    /// PHYLIP's square or triangle of distances.
    Phylip,
}

/// Each format's names. Messages show the first.
const FORMAT_NAMES: &[(&[&str], Format)] = &[
    (
        &["edge-list", "edgelist", "snap", "el", "wel", "ldbc", "txt"],
        Format::EdgeList,
    ),
    (&["csv"], Format::Csv),
    (&["tsv"], Format::Tsv),
    (&["adjacency-list", "adjlist"], Format::AdjacencyList),
    (&["matrix"], Format::Matrix),
    (&["distances"], Format::Distances),
    (&["phylip"], Format::Phylip),
    (&["parquet"], Format::Parquet),
    (&["jsonl", "ndjson"], Format::JsonLines),
    (&["arrow", "feather", "ipc"], Format::Arrow),
    (&["xlsx"], Format::Xlsx),
    (&["npy"], Format::Npy),
    (&["graphml"], Format::GraphMl),
    (&["gml"], Format::Gml),
    (&["pajek", "net"], Format::Pajek),
    (&["mtx", "matrix-market"], Format::MatrixMarket),
    (&["konect"], Format::Konect),
    (&["dimacs", "pace"], Format::Dimacs),
    (&["metis"], Format::Metis),
    (&["pbbs", "ligra"], Format::Pbbs),
    (&["gbbs"], Format::Gbbs),
    (&["egr", "ecl"], Format::Egr),
    (&["native"], Format::Native),
    (&["seq", "dyngraphlab"], Format::Seq),
    (&["requests"], Format::Requests),
];

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        for &(names, format) in FORMAT_NAMES {
            if names.iter().any(|name| name.eq_ignore_ascii_case(text)) {
                return Ok(format);
            }
        }
        let known: Vec<&str> = FORMAT_NAMES.iter().map(|(names, _)| names[0]).collect();
        let known = known.join(", ");
        Err(error::new(
            ErrorKind::Input,
            format_args!("`{text}` is not a format; use one of {known}"),
        ))
    }
}

/// What a log that is a plain list of edges or of vertices does with each row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Op {
    /// Inserts the edge, or replaces its weight.
    Insert,
    /// Deletes it.
    Delete,
    /// Adds the vertex that the row names.
    AddVertices,
    /// Removes it, with all its edges.
    RemoveVertices,
    /// Gives the row's record exactly the row's keys. For an edge it is [`Op::Insert`].
    Upsert,
}

impl FromStr for Op {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let choices = [
            ("insert", Op::Insert),
            ("delete", Op::Delete),
            ("add-vertices", Op::AddVertices),
            ("remove-vertices", Op::RemoveVertices),
            ("upsert", Op::Upsert),
        ];
        options::parse::choice(text.as_ref(), &choices).map_err(|cause| {
            error::new(ErrorKind::Input, format_args!("`{text}` is no op; {cause}"))
        })
    }
}

/// What a table's names are. Saying so settles the warnings about names such as `NA` and `2.0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Names {
    /// Each is meant as it is written.
    Exact,
    /// Each is a whole number, so `7`, `007`, `7.0` and `(7` are one vertex, and `x` is an error.
    Integers,
}

impl FromStr for Names {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "exact" => Ok(Names::Exact),
            "integers" => Ok(Names::Integers),
            _ => Err(error::new(
                ErrorKind::Input,
                format_args!("`{text}` is no kind of names; use exact or integers"),
            )),
        }
    }
}

/// What the second column holds, in a table that gives each vertex a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SecondColumn {
    /// A name. A row is read as an edge from the vertex to it.
    Name,
    /// A number or a time. A row is read as a loop with that weight.
    Score,
    /// There is none: a row is a case, and an edge or a vertex that it loses.
    Loss,
}

options! {
    /// How to read a graph file or a log. The default detects everything from the file.
    #[derive(Clone, Debug, Default)]
    pub struct ReadOptions {
        /// The format: edge-list, csv, tsv, adjacency-list, matrix, distances, phylip, parquet, jsonl, arrow,
        /// xlsx, npy, graphml, gml, pajek, mtx, konect, dimacs, metis, pbbs, gbbs or egr; for logs also native,
        /// seq or requests. By default it is told from the content.
        pub format: Option<Format> => format(Format), value "FORMAT";
        /// The first row names the columns.
        pub header: Option<bool> => header(bool);
        /// The column of first ends: a name, or a position from 1. Several, joined by commas, make one name.
        pub source: Option<String> => source(impl Into<String>), value "COLUMN";
        /// The column of second ends.
        pub target: Option<String> => target(impl Into<String>), value "COLUMN";
        /// The column of weights.
        pub weight: Option<String> => weight(impl Into<String>), value "COLUMN";
        /// A log's column of times, as Unix seconds or ISO 8601. With it, a list of edges is a log of inserts.
        pub time: Option<String> => time(impl Into<String>), value "COLUMN";
        /// Leave weights out.
        pub unweighted: bool => unweighted(bool);
        /// Pass over this many lines at the top.
        pub skip_rows: u64 => skip_rows(u64), value "N";
        /// The ASCII character between fields, or `tab` or `space`. A space stands for any run of spaces and tabs.
        pub separator: Option<u8> => separator(u8), value "CHAR", parser parse_separator;
        /// Read `1,5` as one and a half.
        pub decimal_comma: bool => decimal_comma(bool);
        /// The text's encoding, such as `latin2` or `shift_jis`. By default it is told from the content.
        pub encoding: Option<String> => encoding(impl Into<String>), value "LABEL";
        /// A marker for no value, such as `NA`. A row with one such end, or an empty one, gives its other end
        /// as a lone vertex.
        pub null: Vec<String> => null(impl Into<String>), value "TEXT";
        /// Leave out the rows that would be refused, count them, and show the first few.
        pub skip_bad_rows: bool => skip_bad_rows(bool);
        /// What the names are. If `exact`, names such as `NA` and `2.0` are meant. If `integers`, `7`, `007` and
        /// `7.0` are one vertex.
        pub names: Option<Names> => names(Names), value "KIND";
        /// Read records in place of edges. This is the column of their ids, or several joined by commas.
        pub id: Option<String> => id(impl Into<String>), value "COLUMNS";
        /// Link the records that agree in this column, or in all of several joined by commas. `KIND=COLUMNS` lets
        /// columns or tables share a kind of key, and a last `:lower` or `:digits` cleans each cell.
        pub keys: Vec<String> => key(impl Into<String>), value "COLUMNS";
        /// A key whose different values keep records apart, as verified user ids do.
        pub unique: Vec<String> => unique(impl Into<String>), value "COLUMN";
        /// Put this name and `/` before each record's id. Give it once, or once for each file.
        pub dataset: Vec<String> => dataset(impl Into<String>), value "NAME";
        /// Leave a key out for good once more than this many records have it.
        pub max_group: Option<u32> => max_group(u32), value "N", parser options::parse::count;
    }
    rest {
        /// The store's own columns, for a table that has them. The engine sets it.
        #[doc(hidden)]
        pub remembered: RememberedColumns,
        /// Whether the rows are deleted, so that a table need not have all the store's keys. The engine
        /// sets it for a frame.
        #[doc(hidden)]
        pub deletes: bool,
        /// Whether the table is one of several datasets, each of which has some of the keys. See
        /// [`ReadOptions::for_input`].
        #[doc(hidden)]
        pub may_lack_keys: bool,
        /// The column of a score for each record. The engine sets it.
        #[doc(hidden)]
        pub score: Option<String>,
    }
}

fn parse_separator(text: &OsStr) -> Result<u8, String> {
    match text.as_encoded_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if byte.is_ascii() && !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err(
            "expected one ASCII character that is no quote or line end, `tab` or `space`".into(),
        ),
    }
}

impl ReadOptions {
    /// The options for a list of vertices that goes with a graph read by these.
    #[doc(hidden)]
    #[must_use]
    pub fn for_vertex_list(&self) -> ReadOptions {
        ReadOptions {
            encoding: self.encoding.clone(),
            null: self.null.clone(),
            skip_bad_rows: self.skip_bad_rows,
            names: self.names,
            remembered: RememberedColumns {
                encoding: self.remembered.encoding.clone(),
                ..RememberedColumns::default()
            },
            ..ReadOptions::default()
        }
    }

    /// The separator that is given, or that the format implies.
    pub(crate) fn known_separator(&self) -> Option<u8> {
        match self.format {
            Some(Format::Csv) if self.separator.is_none() => Some(b','),
            Some(Format::Tsv) if self.separator.is_none() => Some(b'\t'),
            _ => self.separator,
        }
    }

    /// Whether the user has chosen any column.
    pub(crate) fn names_columns(&self) -> bool {
        self.named_columns().next().is_some()
    }

    /// What the user has given for each chosen column. A key counts with its kind and its cleaning, and without.
    pub(crate) fn named_columns(&self) -> impl Iterator<Item = &str> {
        let options = [
            &self.source,
            &self.target,
            &self.weight,
            &self.time,
            &self.id,
        ];
        let keys = (self.given_keys()).flat_map(|key| [key, KeyOption::new(key, &[]).columns]);
        (options.into_iter().flatten().map(String::as_str)).chain(keys)
    }

    /// The keys that the user has given, unique ones first.
    #[doc(hidden)]
    pub fn given_keys(&self) -> impl Iterator<Item = &str> + Clone {
        self.unique.iter().chain(&self.keys).map(String::as_str)
    }

    /// Whether the user has given a key.
    #[doc(hidden)]
    pub fn has_keys(&self) -> bool {
        self.given_keys().next().is_some()
    }

    /// Whether the user has asked for a table of records.
    pub(crate) fn asks_for_records(&self) -> bool {
        self.id.is_some() || self.has_keys() || !self.dataset.is_empty()
    }

    /// The options for input `number` of `count`, where a folder is one input: they have its dataset alone.
    #[doc(hidden)]
    pub fn for_input(&self, number: usize, count: usize) -> Result<ReadOptions, Error> {
        let mut options = self.clone();
        if self.dataset.len() > 1 {
            if self.dataset.len() != count {
                let message = format!(
                    "<--dataset> is given {} times for {}; give it once, or once for each",
                    self.dataset.len(),
                    counted(count as u64, "file")
                );
                return Err(error::new(ErrorKind::Input, message));
            }
            options.dataset = vec![self.dataset[number].clone()];
            options.may_lack_keys = true;
        }
        (options.remembered).turn_to(options.dataset.first().map(String::as_str));
        Ok(options)
    }

    /// The dataset of a table of records: the one that is given, or else the store's only one.
    #[doc(hidden)]
    pub fn implied_dataset(&self) -> Result<Option<String>, String> {
        let remembered = &self.remembered;
        let is_in_doubt = remembered.dataset.is_some() && !remembered.other_datasets.is_empty();
        if self.dataset.is_empty() && is_in_doubt {
            let names = Vec::from_iter(remembered.datasets().filter_map(|it| it.name));
            return Err(format!(
                "the store has the datasets {}; say which this is with <--dataset>",
                names.join(", ")
            ));
        }
        Ok(self
            .dataset
            .first()
            .or(remembered.dataset.as_ref())
            .cloned())
    }

    /// Refuses options for records that lack their partner or contradict others. `needs_keys` is
    /// false for a list of vertices.
    pub(crate) fn check_records(&self, needs_keys: bool) -> Result<(), &'static str> {
        let has_records = self.asks_for_records() || self.remembered.id.is_some();
        if self.max_group.is_some() && !has_records {
            return Err("<--max-group> limits the records that share a key; \
                        name their columns with <--id> and <--key>, or drop it");
        }
        if !self.asks_for_records() {
            return Ok(());
        }
        if self.id.is_none() && self.remembered.id.is_none() {
            return Err(match self.has_keys() {
                true => "<--key> needs <--id>, the column that names each record",
                false => "<--dataset> is for records; name their columns with <--id> and <--key>",
            });
        }
        if self
            .dataset
            .iter()
            .any(|name| name.is_empty() || name.contains('/') || check_record_name(name).is_err())
        {
            return Err("the name of a <--dataset> must not be empty, or have a `/`");
        }
        if needs_keys && !self.has_keys() && self.remembered.keys.is_empty() {
            return Err("<--id> needs at least one <--key>, a column whose values link records");
        }
        if self.source.is_some() || self.target.is_some() {
            return Err("a table holds either records or edges; \
                        drop <--source> and <--target>, or <--id> and <--key>");
        }
        if self.weight.is_some() {
            return Err("records that are linked by <--key> have no weights; drop <--weight>");
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_are_set_by_chained_calls() {
        let options = ReadOptions::default().format(Format::Csv).source("a");
        assert_eq!(options.source.as_deref(), Some("a"));
        assert_eq!(options.known_separator(), Some(b','));
        assert_eq!(options.separator(b';').known_separator(), Some(b';'));
    }
}
