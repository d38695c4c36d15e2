//! The algorithms that can be asked for by name.

use std::fmt;
use std::str::FromStr;

use spinney_base::{Error, ErrorKind, error};
use spinney_kernels::msf::dp_kruskal::RootsPerFilter;
use spinney_kernels::pass::Reversal;
use spinney_kernels::rooting::oriented_replacement::{JoinMethod, Replacement};

/// An algorithm for [`crate::Snapshot::compute`] or for a replay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// The one expected to be fastest.
    #[default]
    Auto,
    /// Components by lock-free union-find.
    UnionFind,
    /// A rooted forest by union-find and an Euler tour.
    Euler,
    /// The minimum spanning forest by filter-Kruskal.
    FilterKruskal,
    /// Blocks by two-pass PHEM-BCC.
    PhemBcc,
    /// A rooted forest by hooking and path reversal.
    PrRst,
    /// A rooted forest by level-synchronous breadth-first search.
    Bfs,
    /// The minimum spanning forest by batched Borůvka.
    Boruvka,
    /// The minimum spanning forest, computed or repaired, by a pipeline of filters with √n roots each.
    DpKruskal,
    /// The same with log n roots each.
    DpKruskalLog,
    /// The same with ten roots each.
    DpKruskalConst,
    /// A replay that starts from scratch after each batch.
    Recompute,
    /// A replay without weights, by a supergraph and Euler-tour reversal.
    SgEt,
    /// A replay without weights, by a supergraph and broadcasting.
    SgBc,
    /// A replay without weights, by hooking and shortcutting and Euler-tour reversal.
    HsEt,
    /// A replay without weights, by hooking and shortcutting and broadcasting.
    HsBc,
    /// A replay with weights, whose inserts go through a rake-and-compress tree.
    RcTree,
}

const NAMES: [(Algorithm, &str); 17] = [
    (Algorithm::Auto, "auto"),
    (Algorithm::UnionFind, "union-find"),
    (Algorithm::Euler, "euler"),
    (Algorithm::FilterKruskal, "filter-kruskal"),
    (Algorithm::PhemBcc, "phem-bcc"),
    (Algorithm::PrRst, "pr-rst"),
    (Algorithm::Bfs, "bfs"),
    (Algorithm::Boruvka, "boruvka"),
    (Algorithm::DpKruskal, "dp-kruskal"),
    (Algorithm::DpKruskalLog, "dp-kruskal-log"),
    (Algorithm::DpKruskalConst, "dp-kruskal-const"),
    (Algorithm::Recompute, "recompute"),
    (Algorithm::SgEt, "sg-et"),
    (Algorithm::SgBc, "sg-bc"),
    (Algorithm::HsEt, "hs-et"),
    (Algorithm::HsBc, "hs-bc"),
    (Algorithm::RcTree, "rc-tree"),
];

impl Algorithm {
    /// For DP_Kruskal, the roots of each filter.
    pub(crate) fn roots_per_filter(self) -> Option<RootsPerFilter> {
        match self {
            Algorithm::DpKruskal => Some(RootsPerFilter::Sqrt),
            Algorithm::DpKruskalLog => Some(RootsPerFilter::Log),
            Algorithm::DpKruskalConst => Some(RootsPerFilter::Constant),
            _ => None,
        }
    }

    /// For the four of "Fully Dynamic Rooted Spanning Tree on GPU", how they join trees.
    pub(crate) fn join_method(self) -> Option<JoinMethod> {
        match self {
            Algorithm::SgEt => Some(JoinMethod {
                replacement: Replacement::Supergraph,
                reversal: Reversal::EulerTour,
            }),
            Algorithm::SgBc => Some(JoinMethod {
                replacement: Replacement::Supergraph,
                reversal: Reversal::Broadcast,
            }),
            Algorithm::HsEt => Some(JoinMethod {
                replacement: Replacement::Hooking,
                reversal: Reversal::EulerTour,
            }),
            Algorithm::HsBc => Some(JoinMethod {
                replacement: Replacement::Hooking,
                reversal: Reversal::Broadcast,
            }),
            _ => None,
        }
    }

    /// Refuses the algorithm unless it is `auto` or one of those that do `job`.
    pub(crate) fn require(self, job: &str, fitting: &[Algorithm]) -> Result<(), Error> {
        if self == Algorithm::Auto || fitting.contains(&self) {
            return Ok(());
        }
        let others: String = fitting
            .iter()
            .map(|algorithm| format!(", {algorithm}"))
            .collect();
        Err(error::new(
            ErrorKind::Unsupported,
            format_args!("{self} is not an algorithm for {job}; use one of auto{others}"),
        ))
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let found = NAMES.iter().find(|(algorithm, _)| algorithm == self);
        f.write_str(found.map_or("", |(_, name)| name))
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if let Some(&(algorithm, _)) = NAMES.iter().find(|(_, name)| *name == text) {
            return Ok(algorithm);
        }
        let known = NAMES.map(|(_, name)| name).join(", ");
        Err(error::new(
            ErrorKind::Input,
            format_args!("`{text}` is not an algorithm; use one of {known}"),
        ))
    }
}
