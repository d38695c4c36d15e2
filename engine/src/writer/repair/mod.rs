//! The ways of mending the forest after a batch, each behind [`RepairStrategy`].

mod adaptive;
mod dp_kruskal;
mod oriented;
mod rc_tree;
mod recompute;
mod strategy;

use spinney_base::{ErrorKind, Result, Weighting, error};
pub use strategy::{ForestRepair, RepairStrategy};

use crate::algorithm::Algorithm;

/// The strategy for an algorithm, unless that does not fit a store with this weighting.
pub fn strategy(algorithm: Algorithm, weighting: Weighting) -> Result<Box<dyn RepairStrategy>> {
    use Algorithm::{
        DpKruskal, DpKruskalConst, DpKruskalLog, HsBc, HsEt, RcTree, Recompute, SgBc, SgEt,
    };
    if weighting.weighted() {
        let fitting = [Recompute, RcTree, DpKruskal, DpKruskalLog, DpKruskalConst];
        algorithm.require("a store with weights", &fitting)?;
    } else {
        algorithm.require(
            "a store without weights",
            &[Recompute, SgEt, SgBc, HsEt, HsBc],
        )?;
    }
    Ok(if let Some(method) = algorithm.join_method() {
        Box::new(oriented::OrientedReplacement { algorithm, method })
    } else if let Some(roots) = algorithm.roots_per_filter() {
        Box::new(dp_kruskal::DpKruskal::new(algorithm, roots))
    } else {
        match algorithm {
            Recompute => Box::new(recompute::Recompute),
            RcTree => Box::new(rc_tree::RcTreeInserts::default()),
            Algorithm::Auto => Box::new(adaptive::Adaptive::default()),
            other => {
                let message = format!("{other} cannot repair a forest");
                return Err(error::new(ErrorKind::Unsupported, message));
            }
        }
    })
}
