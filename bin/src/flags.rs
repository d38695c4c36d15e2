//! The command line, and its translation into the engine's options.

use std::io;
use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand};
use spinney::internal::{NamedTable, Question};
use spinney::{Algorithm, IngestOptions, Op, Options, Output, ReplayOptions, Subject, Time};

use crate::flag_values::{Difference, Family, Kernel, difference, subject, table};
use crate::option_flags::{Flags, Init, Load};
use crate::serve::ServeFlags;
use crate::table_flags::{DuplicateFlags, SupplyFlags, TableFlags, ThresholdFlag};

/// Components, spanning forests and biconnectivity of huge, changing graphs.
#[derive(Parser)]
#[command(
    name = "spinney",
    version,
    after_help = "Example:\n  spinney ingest g edges.txt\n  spinney query g connected ann bo\n\n\
        `spinney COMMAND -h` shows a command's usual flags, and `--help` all that apply to it."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: CommonFlags,
}

#[derive(Subcommand)]
pub enum Command {
    /// Make a store from graph files, and print its summary
    #[command(after_help = "Example:\n  spinney ingest g pairs.csv --weight score --maximum")]
    Ingest {
        /// The store to make; nothing is ever overwritten
        store: PathBuf,
        /// Graph files or folders; - is standard input
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        #[command(flatten)]
        ids: IdFlags,
        #[command(flatten)]
        how: Flags<Load>,
    },
    /// Make an empty store, for a log that starts from nothing
    #[command(after_help = "Example:\n  spinney init g --weighted")]
    Init {
        /// The store to make
        store: PathBuf,
        /// Edges have weights
        #[arg(long)]
        weighted: bool,
        #[command(flatten)]
        ids: IdFlags,
        #[command(flatten)]
        how: Flags<Init>,
    },
    /// Print a version's summary
    #[command(after_help = "Example:\n  spinney info g --at 3 --json")]
    Info {
        #[command(flatten)]
        graph: GraphFlags,
        #[command(flatten)]
        what_if: WhatIfFlags,
        #[command(flatten)]
        threshold: ThresholdFlag,
    },
    /// Write a table
    #[command(after_help = export_help())]
    Export {
        #[command(flatten)]
        graph: GraphFlags,
        #[command(flatten)]
        what_if: WhatIfFlags,
        /// The table
        #[arg(value_parser = table())]
        what: NamedTable,
        #[command(flatten)]
        shape: Box<TableFlags>,
        #[command(flatten)]
        to: OutputFlags,
    },
    /// Write a table's own rows, with each one's component added or without the duplicates
    #[command(
        after_help = "Records gain `component`, and `component_id` from a store with ids. Edges gain `component` and `bridge`.\n\nExamples:\n  spinney annotate g people.parquet -o labelled.parquet\n  spinney annotate people.csv --id customer --key email --drop-duplicates --prefer updated"
    )]
    Annotate {
        #[command(flatten)]
        graph: GraphFlags,
        /// The table of records or of edges; with a folder, -o is one too [default: the graph's own file]
        table: Option<PathBuf>,
        #[command(flatten)]
        what_if: WhatIfFlags,
        #[command(flatten)]
        threshold: ThresholdFlag,
        #[command(flatten)]
        duplicates: DuplicateFlags,
        #[command(flatten)]
        to: OutputFlags,
    },
    /// Answer one question, or one for each line of standard input
    #[command(after_help = query_help())]
    Query {
        #[command(flatten)]
        graph: GraphFlags,
        #[command(flatten)]
        what_if: WhatIfFlags,
        #[command(flatten)]
        threshold: ThresholdFlag,
        /// The question; put -- before it if a name starts with a dash
        #[arg(allow_negative_numbers = true)]
        question: Vec<String>,
    },
    /// Apply logs of updates; each batch becomes the next version
    #[command(
        after_help = "A log has lines `+ U V [WEIGHT]`, `- U V`, `+v U`, `-v U` and `commit`, and the rules `same U V [WEIGHT]`,\n`apart U V` and `forget U V`. Debezium's events and Delta Lake's change tables are logs too.\n\nExamples:\n  spinney replay g today.log --json\n  spinney replay g calls.csv --time at --every 1d --window 30d"
    )]
    Replay {
        /// The store
        store: PathBuf,
        /// Logs; - is standard input
        #[arg(required = true, value_name = "LOG")]
        logs: Vec<PathBuf>,
        #[command(flatten)]
        how: Flags<ReplayOptions>,
    },
    /// List the versions that are kept
    #[command(after_help = "Example:\n  spinney history g --json")]
    History {
        /// The store
        store: PathBuf,
        #[command(flatten)]
        to: OutputFlags,
    },
    /// Write what each version changed
    #[command(
        after_help = "Examples:\n  spinney changes g bridges --since monday\n  spinney changes g ids --since 41 --follow"
    )]
    Changes {
        /// The store
        store: PathBuf,
        /// The table of `diff` to write for each version, after a column `version`
        #[arg(value_parser = subject())]
        what: Subject,
        /// Start after this version: a number or a tag [default: the oldest kept]
        #[arg(long, value_name = "V")]
        since: Option<String>,
        #[command(flatten)]
        at: VersionFlag,
        /// Go on as versions are committed, up to --at if that is given
        #[arg(long, conflicts_with = "at_time")]
        follow: bool,
        #[command(flatten)]
        supply: SupplyFlags,
        #[command(flatten)]
        to: OutputFlags,
    },
    /// Write what changed between two versions
    #[command(after_help = "Example:\n  spinney diff g monday 12 components")]
    Diff {
        /// The store
        store: PathBuf,
        /// The version before: a number or a tag
        a: String,
        /// The version after
        b: String,
        /// A log of the edges or of the vertices, or a table of the labels, ids, bridges, cut vertices or supply that changed
        #[arg(default_value = "edges", value_parser = difference())]
        what: Difference,
        #[command(flatten)]
        supply: SupplyFlags,
        #[command(flatten)]
        threshold: ThresholdFlag,
        #[command(flatten)]
        to: OutputFlags,
    },
    /// Name a version, or take the name away
    #[command(
        after_help = "Examples:\n  spinney tag g monday --at 7\n  spinney tag g monday --delete"
    )]
    Tag {
        /// The store
        store: PathBuf,
        /// The name, which is not a number
        name: String,
        /// Take the name away, so that it keeps its version no longer
        #[arg(long, conflicts_with_all = ["at", "at_time"])]
        delete: bool,
        #[command(flatten)]
        at: VersionFlag,
    },
    /// Merge updates into the shards, and perhaps drop old versions
    #[command(after_help = "Example:\n  spinney compact g --keep 100")]
    Compact {
        /// The store
        store: PathBuf,
        /// Drop the versions before this one, unless they are tagged
        #[arg(long, value_name = "V")]
        keep_from: Option<String>,
        /// Drop all but the newest N versions, unless they are tagged
        #[arg(long, value_name = "N", conflicts_with = "keep_from", value_parser = clap::value_parser!(u64).range(1..))]
        keep: Option<u64>,
        #[command(flatten)]
        ids: IdFlags,
    },
    /// Copy a store as of one commit, even beside a writer
    #[command(after_help = "Example:\n  spinney backup g /backups/g")]
    Backup {
        /// The store
        store: PathBuf,
        /// A new folder, or an earlier backup of this store, which then gets only what is new
        #[arg(value_name = "DIR")]
        to: PathBuf,
    },
    /// Check every checksum, and a version's results against its edges
    #[command(after_help = "Example:\n  spinney verify g")]
    Verify {
        /// The store
        store: PathBuf,
        #[command(flatten)]
        at: VersionFlag,
    },
    /// Recompute a result from the shards and time it; changes nothing
    #[command(after_help = "Example:\n  spinney compute g forest --root ann -o tree.csv")]
    Compute {
        #[command(flatten)]
        graph: GraphFlags,
        /// What to compute
        what: Kernel,
        /// For a forest: euler, pr-rst or bfs; for an MSF: filter-kruskal, boruvka or dp-kruskal
        #[arg(long, value_name = "A", default_value = "auto")]
        algorithm: Algorithm,
        /// For a forest: a vertex to be the root of its tree
        #[arg(long, value_name = "NAME", allow_negative_numbers = true)]
        root: Option<String>,
        #[command(flatten)]
        to: OutputFlags,
    },
    /// Write a synthetic edge list
    #[command(after_help = "Example:\n  spinney generate kron --scale 20 | spinney ingest g -")]
    Generate {
        /// The kind of graph
        family: Family,
        /// The graph has 2^S ids
        #[arg(long, value_name = "S", value_parser = clap::value_parser!(u32).range(..=40))]
        scale: u32,
        /// Add integer weights from 1 to 1,000,000
        #[arg(long)]
        weighted: bool,
        /// The seed
        #[arg(long, value_name = "N", default_value_t = 1)]
        seed: u64,
        #[command(flatten)]
        to: OutputFlags,
    },
    /// Write one self-contained page about a version
    #[command(after_help = "Example:\n  spinney report g -o g.html")]
    Report {
        #[command(flatten)]
        graph: GraphFlags,
        #[command(flatten)]
        threshold: ThresholdFlag,
        #[command(flatten)]
        supply: SupplyFlags,
        /// The page
        #[arg(short, long, value_name = "FILE.html")]
        output: PathBuf,
    },
    /// Serve questions, tables and a page over HTTP; with --write, take updates too
    #[command(
        after_help = "Example:\n  spinney serve g --listen 127.0.0.1:8080\n  curl 'localhost:8080/query?q=connected+ann+bo'"
    )]
    Serve {
        /// The store
        store: PathBuf,
        #[command(flatten)]
        how: ServeFlags,
    },
    /// Print a shell's completions
    #[command(
        after_help = "Example:\n  spinney completions bash > ~/.local/share/bash-completion/completions/spinney"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Cli {
    /// Wrong usage that the parser cannot see.
    pub fn conflict(&self) -> Option<String> {
        let of_table = match &self.command {
            Command::Export { what, shape, .. } => shape.conflict(*what),
            Command::Changes { what, supply, .. } => supply.conflict(*what == Subject::Unsupplied),
            Command::Diff { what, supply, .. } => {
                supply.conflict(matches!(what, Difference::Of(Subject::Unsupplied)))
            }
            _ => None,
        };
        of_table.or_else(|| self.other_conflict().map(String::from))
    }

    fn other_conflict(&self) -> Option<&'static str> {
        match &self.command {
            Command::Query {
                graph, question, ..
            } if graph.graph == Path::new("-") && question.is_empty() => {
                Some("standard input cannot hold both the graph and the questions")
            }
            Command::Query {
                what_if, question, ..
            } if what_if.reads_stdin() && question.is_empty() => {
                Some("standard input cannot hold both the log and the questions")
            }
            Command::Info { graph, what_if, .. }
            | Command::Export { graph, what_if, .. }
            | Command::Query { graph, what_if, .. }
                if graph.graph == Path::new("-") && what_if.reads_stdin() =>
            {
                Some("standard input cannot hold both the graph and the log")
            }
            Command::Ingest { files, ids, .. }
                if files.iter().any(|file| file == Path::new("-"))
                    && ids.previous.as_deref() == Some(Path::new("-")) =>
            {
                Some("standard input cannot hold both the graph and the earlier ids")
            }
            Command::Replay { how, .. }
                if how.given.bcc_each_batch && self.common.options.given.no_bcc =>
            {
                Some("--bcc-each-batch cannot go with --no-bcc")
            }
            Command::Compute { what, root, to, .. }
                if *what != Kernel::Forest && (root.is_some() || to.output.is_some()) =>
            {
                Some("--root and -o are only for `forest`")
            }
            _ => None,
        }
    }
}

impl Command {
    /// Whether it writes rows to standard output.
    pub fn streams_rows(&self) -> bool {
        match self {
            Command::Export { to, .. }
            | Command::Annotate { to, .. }
            | Command::Diff { to, .. }
            | Command::Changes { to, .. }
            | Command::Generate { to, .. } => to.output.is_none(),
            _ => false,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub struct CommonFlags {
    /// Print summaries as one JSON object a line
    #[arg(long, global = true)]
    pub json: bool,
    #[command(flatten)]
    pub options: Flags<Options>,
    /// Print no notes and no progress; warnings and errors remain
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

#[derive(Args)]
pub struct VersionFlag {
    /// A version's number or a tag [default: the newest]
    #[arg(long, value_name = "V", help_heading = None)]
    pub at: Option<String>,
    /// The newest timed version that is not later than this: Unix seconds or ISO 8601
    #[arg(long, value_name = "TIME", help_heading = None, conflicts_with = "at", allow_negative_numbers = true)]
    pub at_time: Option<Time>,
}

#[derive(Args)]
pub struct IdFlags {
    /// Give each component an id, which later versions carry on
    #[arg(long, help_heading = None)]
    pub ids: bool,
    /// Take the first ids from this table of vertex and integer id
    #[arg(long, value_name = "FILE", requires = "ids", help_heading = None)]
    pub previous: Option<PathBuf>,
}

impl IdFlags {
    pub fn apply(self, mut how: IngestOptions) -> IngestOptions {
        how.previous = self.previous;
        how.ids(self.ids)
    }
}

#[derive(Args, Default)]
pub struct WhatIfFlags {
    /// Answer for the graph as it would be after this log, and store nothing; may be repeated
    #[arg(long, value_name = "LOG", help_heading = None)]
    pub with: Vec<PathBuf>,
    /// Read that log as a list of edges, records or vertices, and do this with every row. It is insert, upsert,
    /// delete, add-vertices or remove-vertices
    #[arg(long, requires = "with", help_heading = None)]
    pub op: Option<Op>,
}

impl WhatIfFlags {
    fn reads_stdin(&self) -> bool {
        self.with.iter().any(|log| log == Path::new("-"))
    }
}

#[derive(Args)]
pub struct GraphFlags {
    /// A store, or a graph file to load for this command alone; - is standard input
    pub graph: PathBuf,
    #[command(flatten)]
    pub at: VersionFlag,
    #[command(flatten)]
    pub how: Flags<Load>,
}

#[derive(Args)]
pub struct OutputFlags {
    /// Write to a file: .csv, .tsv or .jsonl, perhaps with .gz, .zst, .xz or .bz2, or .parquet. Exported edges also go to
    /// .npy and .mtx
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Put ' before names that a spreadsheet would run as formulas
    #[arg(long)]
    pub escape_formulas: bool,
}

impl OutputFlags {
    pub fn output(&self) -> Output<'_> {
        let output = match self.output.as_deref() {
            Some(path) if path != Path::new("-") => Output::file(path),
            _ => Output::stream(io::stdout()),
        };
        output.escape_formulas(self.escape_formulas)
    }
}

fn export_help() -> String {
    let line = |table: &NamedTable| format!("  {:<21}{}\n", table.name, table.rows);
    format!(
        "Tables:\n{}\nExamples:\n  spinney export g clusters --threshold 0.9 -o clusters.parquet\n  \
         spinney export people.csv duplicates --id customer --key email --key last,born",
        String::from_iter(NamedTable::ALL.iter().map(line))
    )
}

fn query_help() -> String {
    let lines = Question::ALL
        .iter()
        .map(|question| format!("  {}\n", question.usage()));
    format!(
        "Questions:\n{}\nExample:\n  spinney query g path ann bo --at monday",
        String::from_iter(lines)
    )
}
