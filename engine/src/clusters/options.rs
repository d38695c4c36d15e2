//! What callers ask of a table of clusters.

use std::str::FromStr;

use spinney_base::{CostLimit, Error, ErrorKind, Result, Weight, Weighting, error};

use crate::ingest::Input;
use crate::options::setters;
use crate::output::Output;
use crate::runtime::Context;
use crate::snapshot::Component;

/// A table of clusters. With no threshold and no size limit, the clusters are the components. Keys have
/// no rows, and are not counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ClusterTable {
    /// `vertex,component`, where a label is the smallest name.
    Components,
    /// `vertex,cluster`. With several thresholds there is a column for each, such as `cluster_0.9`.
    Clusters,
    /// `vertex,kept`: the rows to drop, which are all vertices but the one kept of each cluster.
    Duplicates,
    /// `cluster,size,edges,bridges,weakest`, over the edges that have both ends in the cluster. `weakest`
    /// is the worst weight in its minimum spanning forest.
    Stats,
}

/// A threshold, and how a column's heading spells it. One that is parsed keeps its text.
#[derive(Clone, Debug, PartialEq)]
pub struct Threshold {
    weight: Weight,
    text: String,
}

impl Threshold {
    /// The worst weight that still joins two vertices.
    pub fn weight(&self) -> Weight {
        self.weight
    }
}

impl<W: Into<Weight>> From<W> for Threshold {
    fn from(weight: W) -> Threshold {
        let weight = weight.into();
        Threshold {
            weight,
            text: weight.to_string(),
        }
    }
}

impl FromStr for Threshold {
    type Err = Error;

    fn from_str(text: &str) -> Result<Threshold> {
        let text = text.trim();
        Ok(Threshold {
            weight: text.parse()?,
            text: text.into(),
        })
    }
}

/// How to make a table of clusters.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct ClusterOptions<'a> {
    /// Only edges at least as good as this join vertices. [`ClusterTable::Clusters`] takes several.
    pub thresholds: Vec<Threshold>,
    /// While a cluster has more vertices than this, its worst forest edge is cut. It needs weights.
    pub max_size: Option<u32>,
    /// For duplicates, a table of vertices and scores. The highest score of a cluster is kept, a tie goes
    /// to the smaller name, and no score is the lowest.
    pub prefer: Option<Input<'a>>,
    /// For components and clusters, an earlier table of vertices and ids. Each cluster then has the id
    /// that most of it had, or a new one, in place of its label.
    pub previous: Option<Input<'a>>,
    /// With `previous`, where to write `before,after,vertices`: how many went from each id to each other.
    pub changes: Option<Output<'a>>,
    /// Keeps only the clusters within this component. For [`ClusterTable::Components`], it is one at the threshold.
    pub component: Option<Component>,
}

impl<'a> ClusterOptions<'a> {
    setters! {
        max_size: u32 => Some(max_size),
        prefer: Input<'a> => Some(prefer),
        previous: Input<'a> => Some(previous),
        changes: Output<'a> => Some(changes),
        component: Component => Some(component),
    }

    /// Adds a threshold.
    #[must_use]
    pub fn threshold(mut self, threshold: impl Into<Threshold>) -> Self {
        self.thresholds.push(threshold.into());
        self
    }

    /// Fails if they do not fit the table, or one another.
    pub fn check(&self, table: ClusterTable) -> Result<()> {
        let has_labels = matches!(table, ClusterTable::Components | ClusterTable::Clusters);
        let has_several = self.thresholds.len() > 1;
        let is_repeated = |at: usize| self.thresholds[..at].contains(&self.thresholds[at]);
        let message = if has_several && table != ClusterTable::Clusters {
            "only `clusters` takes several values of <--threshold>"
        } else if (0..self.thresholds.len()).any(is_repeated) {
            "a value of <--threshold> is given twice"
        } else if self.max_size == Some(0) {
            "<--max-size> must be 1 or more"
        } else if self.max_size.is_some() && table == ClusterTable::Components {
            "<--max-size> cuts components into clusters; ask for `clusters`"
        } else if self.prefer.is_some() && table != ClusterTable::Duplicates {
            "<--prefer> is only for `duplicates`"
        } else if self.previous.is_some() && !has_labels {
            "<--previous> is only for `components` and `clusters`"
        } else if self.previous.is_some() && has_several {
            "<--previous> holds one id for each vertex, so it takes one <--threshold>"
        } else if self.changes.is_some() && self.previous.is_none() {
            "<--changes> needs the earlier table, as <--previous>"
        } else {
            return Ok(());
        };
        Err(error::new(ErrorKind::Input, message))
    }

    /// The headings of the columns after `vertex`.
    pub(super) fn headings(&self, table: ClusterTable) -> Vec<String> {
        match (table, &self.thresholds[..]) {
            (ClusterTable::Components, _) => vec!["component".into()],
            (ClusterTable::Duplicates, _) => vec!["kept".into()],
            (_, [] | [_]) => vec!["cluster".into()],
            (_, several) => several
                .iter()
                .map(|one| format!("cluster_{}", one.text))
                .collect(),
        }
    }
}

/// The costs that a threshold admits.
pub fn cost_limit(context: &Context, weighting: Weighting, threshold: Weight) -> Result<CostLimit> {
    Ok(cost_limits(context, weighting, &[threshold.into()])?[0])
}

/// The costs that each threshold admits, or with none one limit that admits all. It warns if there are
/// thresholds and no weights.
pub fn cost_limits(
    context: &Context,
    weighting: Weighting,
    thresholds: &[Threshold],
) -> Result<Vec<CostLimit>> {
    if thresholds.is_empty() {
        return Ok(vec![CostLimit::ANY]);
    }
    let is_nan = |one: &Threshold| matches!(one.weight, Weight::Real(value) if value.is_nan());
    if thresholds.iter().any(is_nan) {
        return Err(error::new(
            ErrorKind::Input,
            "the threshold is not a number",
        ));
    }
    if !weighting.weighted() {
        context.warn(
            "the graph has no weights, so the threshold sees each edge as weighing 1; \
             choose a column with <--weight> when the graph is read",
        )?;
    }
    Ok(thresholds
        .iter()
        .map(|one| weighting.limit(one.weight))
        .collect())
}
