//! The flags that say how graph files and logs are read and applied.

use std::path::PathBuf;

use clap::Args;
use clap::builder::RangedU64ValueParser;
use spinney::{Algorithm, Format, IngestOptions, Names, ReadOptions, TimeSpan};

use crate::cluster_flags::RecordFlags;
use crate::flag_values::{Op, separator};

const READING: &str = "Reading files";

#[derive(Args, Default, PartialEq)]
pub struct ReadFlags {
    /// edge-list, csv, tsv, adjacency-list, matrix, distances, phylip, parquet, jsonl, arrow, xlsx, npy,
    /// graphml, gml, pajek, mtx, konect, dimacs, metis, pbbs, gbbs, egr; for logs also native, seq, requests
    /// [default: told from the content]
    #[arg(long, help_heading = READING)]
    format: Option<Format>,
    /// The first row names the columns
    #[arg(long, help_heading = READING, conflicts_with = "no_header")]
    header: bool,
    /// The first row is data
    #[arg(long, help_heading = READING)]
    no_header: bool,
    /// The column of first ends: a name, or a position from 1. Several, joined by commas, make one name
    #[arg(long, help_heading = READING, value_name = "COLUMN")]
    source: Option<String>,
    /// The column of second ends
    #[arg(long, help_heading = READING, value_name = "COLUMN")]
    target: Option<String>,
    /// The column of weights
    #[arg(long, help_heading = READING, value_name = "COLUMN", conflicts_with = "unweighted")]
    weight: Option<String>,
    /// Leave weights out
    #[arg(long, help_heading = READING)]
    unweighted: bool,
    /// Pass over this many lines at the top
    #[arg(long, help_heading = READING, value_name = "N")]
    skip_rows: Option<u64>,
    /// The character between fields, or `tab` or `space`
    #[arg(long, help_heading = READING, value_name = "CHAR", value_parser = separator)]
    separator: Option<u8>,
    /// Read 1,5 as one and a half
    #[arg(long, help_heading = READING)]
    decimal_comma: bool,
    /// The text's encoding, such as latin2 or shift_jis [default: told from the content]
    #[arg(long, help_heading = READING, value_name = "LABEL")]
    encoding: Option<String>,
    /// A marker for no value, such as NA; may be repeated. A row with one such end, or an empty one,
    /// gives its other end as a lone vertex
    #[arg(long, help_heading = READING, value_name = "TEXT", allow_hyphen_values = true)]
    null: Vec<String>,
    /// Leave out the rows that would be refused, count them, and show the first few
    #[arg(long, help_heading = READING)]
    skip_bad_rows: bool,
    /// exact: names such as NA and 2.0 are meant; integers: 7, 007 and 7.0 are one vertex
    #[arg(long, help_heading = READING, value_name = "KIND")]
    names: Option<Names>,
    #[command(flatten)]
    records: RecordFlags,
}

impl ReadFlags {
    pub fn options(&self) -> ReadOptions {
        let mut read = ReadOptions::default();
        read.format = self.format;
        read.header = (self.header || self.no_header).then_some(self.header);
        read.source = self.source.clone();
        read.target = self.target.clone();
        read.weight = self.weight.clone();
        read.unweighted = self.unweighted;
        read.skip_rows = self.skip_rows.unwrap_or(0);
        read.separator = self.separator;
        read.decimal_comma = self.decimal_comma;
        read.encoding = self.encoding.clone();
        read.null = self.null.clone();
        read.skip_bad_rows = self.skip_bad_rows;
        read.names = self.names;
        self.records.add_to(read)
    }
}

#[derive(Args, Default, PartialEq)]
pub struct LoadFlags {
    /// Weights are similarities, so keep the maximum spanning forest
    #[arg(long, help_heading = READING)]
    maximum: bool,
    /// Each row is an edge of its own, so a doubled link is no bridge
    #[arg(long, help_heading = READING)]
    parallel: bool,
    /// A file that lists vertices, one a line, which need not have edges
    #[arg(long, help_heading = READING, value_name = "FILE")]
    vertices: Option<PathBuf>,
    #[command(flatten)]
    pub read: ReadFlags,
}

impl LoadFlags {
    /// Whether any is given that a log could not take.
    pub fn shape_graph(&self) -> bool {
        self.maximum || self.parallel || self.vertices.is_some()
    }

    pub fn options(&self) -> IngestOptions {
        let mut how = IngestOptions::default();
        how.read = self.read.options();
        how.maximum = self.maximum;
        how.parallel = self.parallel;
        how.vertices = self.vertices.clone();
        how
    }
}

#[derive(Args)]
pub struct ReplayFlags {
    /// End a batch after this many updates
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    batch_size: usize,
    /// Apply each log from the top, whatever was applied from its path before
    #[arg(long)]
    again: bool,
    /// Keep reading the last log as it grows
    #[arg(long)]
    pub follow: bool,
    /// Keep biconnectivity current at every version
    #[arg(long)]
    pub bcc_each_batch: bool,
    /// recompute; unweighted: sg-et, sg-bc, hs-et, hs-bc; weighted: rc-tree, dp-kruskal
    #[arg(long, value_name = "A", default_value = "auto")]
    algorithm: Algorithm,
    /// Read the logs as lists of edges or of vertices, and do this with every row
    #[arg(long)]
    op: Option<Op>,
    /// The column of times, as Unix seconds or ISO 8601; with it, an edge list needs no --op
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// Make a version of each interval of this length, such as 1d (s, m, h, d)
    #[arg(long, value_name = "SPAN", requires = "time")]
    every: Option<TimeSpan>,
    /// Drop the edges that were last set this long before a version's time
    #[arg(long, value_name = "SPAN", requires = "time")]
    window: Option<TimeSpan>,
    #[command(flatten)]
    read: ReadFlags,
}

impl ReplayFlags {
    pub fn options(&self) -> spinney::ReplayOptions {
        let mut how = spinney::ReplayOptions::default();
        how.read = self.read.options();
        how.read.time = self.time.clone();
        how.every = self.every;
        how.window = self.window;
        how.batch_size = self.batch_size;
        how.algorithm = self.algorithm;
        how.again = self.again;
        how.follow = self.follow;
        how.bcc_each_batch = self.bcc_each_batch;
        how.op = self.op.map(Op::into);
        how
    }
}
