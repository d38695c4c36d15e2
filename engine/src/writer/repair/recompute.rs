//! The strategy that finds a whole new forest once the edge set has the batch.

use spinney_base::{Edge, Result};

use super::strategy::{ForestRepair, RepairStrategy};
use crate::algorithm::Algorithm;

pub struct Recompute;

impl RepairStrategy for Recompute {
    fn algorithm(&self) -> Algorithm {
        Algorithm::Recompute
    }

    fn lighten(&mut self, _: &mut ForestRepair<'_>, _: Edge) -> Result<bool> {
        Ok(false)
    }

    fn after_deletes(&mut self, _: &mut ForestRepair<'_>, _: &[Edge]) -> Result<()> {
        Ok(())
    }

    fn mends_after_deletes(&self) -> bool {
        false
    }

    fn after_inserts(&mut self, repair: &mut ForestRepair<'_>, _: &[Edge]) -> Result<()> {
        repair.recompute("spanning forest")
    }
}
