//! The flags that shape a table: thresholds, clusters, and the part to write.

use std::path::{Path, PathBuf};

use clap::Args;
use spinney::Spelling;
use spinney::internal::{NamedTable, TableKind};
use spinney::{
    ClusterOptions, Component, ExportOptions, Input, Output, ReadOptions, Snapshot, Supply, Table,
    Threshold, Weight,
};

const CLUSTERS: &str = "Clusters";
const SUPPLY: &str = "Supply and outages";

#[derive(Args)]
pub struct ThresholdFlag {
    /// See only the edges that weigh at most this, or at least this with --maximum
    #[arg(long, value_name = "T", allow_hyphen_values = true, help_heading = None)]
    threshold: Option<Weight>,
}

impl ThresholdFlag {
    pub fn is_given(&self) -> bool {
        self.threshold.is_some()
    }

    pub fn apply(&self, snapshot: Snapshot) -> spinney::Result<Snapshot> {
        at_threshold(snapshot, self.threshold)
    }
}

fn at_threshold(snapshot: Snapshot, threshold: Option<Weight>) -> spinney::Result<Snapshot> {
    match threshold {
        Some(threshold) => snapshot.at_threshold(threshold),
        None => Ok(snapshot),
    }
}

#[derive(Args)]
pub struct SupplyFlags {
    /// A list of the vertices that supply the network. A loss then cuts off what no longer reaches one
    #[arg(long, help_heading = SUPPLY, value_name = "FILE")]
    sources: Option<PathBuf>,
    /// A table of each vertex and what it draws, with a header
    #[arg(long, help_heading = SUPPLY, value_name = "FILE", requires = "sources")]
    load: Option<PathBuf>,
}

impl SupplyFlags {
    /// Reads the files, if they are given, for the graph that `open` gives.
    pub fn read(
        &self,
        open: impl FnOnce() -> spinney::Result<Snapshot>,
    ) -> spinney::Result<Option<Supply>> {
        let load = self.load.as_ref().map(|file| Input::files([file]));
        let read = |sources| open()?.read_supply(Input::files([sources]), load);
        self.sources.as_ref().map(read).transpose()
    }

    pub fn apply(&self, snapshot: Snapshot) -> spinney::Result<Snapshot> {
        let supply = self.read(|| Ok(snapshot.clone()))?;
        Ok(supply.map_or(snapshot.clone(), |supply| snapshot.with_supply(&supply)))
    }

    /// Why they do not fit the subject of `changes` or of `diff`, if they do not.
    pub fn conflict(&self, is_unsupplied: bool) -> Option<String> {
        let message = match (is_unsupplied, &self.sources) {
            (true, None) => {
                "`unsupplied` needs --sources, a list of the vertices that supply the network"
            }
            (false, Some(_)) => "--sources is only for `weak-points`, `unsupplied` and `outages`",
            _ => return None,
        };
        Some(message.into())
    }
}

#[derive(Args)]
pub struct DuplicateFlags {
    /// Add nothing, and leave out the records that the table `duplicates` lists
    #[arg(long, help_heading = None)]
    pub drop_duplicates: bool,
    /// A column of scores, or a table of vertex and score; each cluster keeps its highest
    #[arg(long, help_heading = None, value_name = "COLUMN|FILE", requires = "drop_duplicates")]
    pub prefer: Option<PathBuf>,
}

/// The scores that `--prefer` names: a file's if there is one, or else those in a column of some `records`.
pub fn scores<'a>(prefer: &Path, records: &Path, read: &ReadOptions) -> Input<'a> {
    match prefer.to_str() {
        Some(column) if column != "-" && !prefer.exists() => {
            Input::scores_in(records, read, column)
        }
        _ => Input::files([prefer]),
    }
}

#[derive(Args)]
pub struct TableFlags {
    /// See only the edges that weigh at most this, or at least this with --maximum. `clusters` takes
    /// several, as in 0.5,0.9
    #[arg(long, help_heading = CLUSTERS, value_name = "T", allow_hyphen_values = true, value_delimiter = ',')]
    threshold: Vec<Threshold>,
    /// While a cluster has more vertices than this, cut its worst forest edge
    #[arg(long, help_heading = CLUSTERS, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_size: Option<u32>,
    /// For duplicates: a table of vertex and score, or a column of a file of records; each cluster keeps its highest
    #[arg(long, help_heading = CLUSTERS, value_name = "FILE|COLUMN")]
    pub prefer: Option<PathBuf>,
    /// For components and clusters: an earlier table of vertex and id, whose ids are carried on
    #[arg(long, help_heading = CLUSTERS, value_name = "FILE")]
    previous: Option<PathBuf>,
    /// Write how many vertices went from each id to each other id
    #[arg(long, help_heading = CLUSTERS, value_name = "FILE", requires = "previous")]
    changes: Option<PathBuf>,
    /// Keep only the rows of this vertex's component, or of the `largest`
    #[arg(long, help_heading = None, value_name = "NAME", allow_hyphen_values = true)]
    component: Option<Component>,
    /// For edges and msf: number the vertices from 0 in name order, and write vertex,number to this file
    #[arg(long, help_heading = None, value_name = "FILE")]
    relabel: Option<PathBuf>,
    #[command(flatten)]
    supply: SupplyFlags,
    /// For outages: a table of case,source,target. A case's rows are lost together, and an empty target loses the vertex
    #[arg(long, help_heading = SUPPLY, value_name = "FILE")]
    cases: Option<PathBuf>,
}

impl TableFlags {
    pub fn options(&self, escape_formulas: bool) -> ClusterOptions<'_> {
        let mut how = ClusterOptions::default();
        how.thresholds = self.threshold.clone();
        how.max_size = self.max_size;
        how.prefer = self.prefer.as_ref().map(|file| Input::files([file]));
        how.previous = self.previous.as_ref().map(|file| Input::files([file]));
        let changes = self.changes.as_deref().map(Output::file);
        how.changes = changes.map(|output| output.escape_formulas(escape_formulas));
        how.component = self.component.clone();
        how
    }

    /// Those for a table that is not one of clusters.
    pub fn export_options(&self, escape_formulas: bool) -> ExportOptions<'_> {
        let mut how = ExportOptions::default();
        how.component = self.component.clone();
        how.cases = self.cases.as_ref().map(|file| Input::files([file]));
        let numbers = self.relabel.as_deref().map(Output::file);
        how.relabel = numbers.map(|output| output.escape_formulas(escape_formulas));
        how
    }

    /// A snapshot at the threshold and with the sources, for a table that is not one of clusters.
    pub fn apply(&self, snapshot: Snapshot) -> spinney::Result<Snapshot> {
        let threshold = self.threshold.first().map(Threshold::weight);
        self.supply.apply(at_threshold(snapshot, threshold)?)
    }

    /// Why they do not fit a table, if they do not.
    pub fn conflict(&self, what: NamedTable) -> Option<String> {
        let table = match what.kind {
            TableKind::Other(table) => table,
            TableKind::OfClusters(_) => Table::Components,
        };
        if let Err(cause) = self.export_options(false).check(table) {
            return Some(cause.message(Spelling::Command));
        }
        if (table == Table::Unsupplied || !what.takes_supply())
            && let Some(conflict) = self.supply.conflict(table == Table::Unsupplied)
        {
            return Some(conflict);
        }
        let has_files = self.prefer.is_some() || self.previous.is_some();
        let message = match what.kind {
            _ if what.needs_limit() && self.threshold.is_empty() && self.max_size.is_none() => {
                "`clusters` needs --threshold or --max-size; without them, export `components`"
            }
            TableKind::OfClusters(table) => {
                return self
                    .options(false)
                    .check(table)
                    .err()
                    .map(|cause| cause.message(Spelling::Command));
            }
            TableKind::Other(_) if self.threshold.len() > 1 => {
                "only `clusters` takes several values of --threshold"
            }
            TableKind::Other(_) if has_files || self.max_size.is_some() => {
                "--max-size, --prefer and --previous are only for tables of clusters: \
                 components, clusters, duplicates and cluster-stats"
            }
            TableKind::Other(_) => return None,
        };
        Some(message.into())
    }
}
