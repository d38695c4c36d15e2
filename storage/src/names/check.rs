//! Checks that stored names are in order and lead to their vertices, by scans.

use spinney_base::{Result, error};

use super::bundle::{BundleSize, NameBundle};
use super::ranks::AddedOrder;
use super::vertex_names::VertexNames;
use crate::scratch::Scratch;

/// Fails unless something holds that a search by name relies on.
#[inline]
pub fn require_found(holds: bool) -> Result<()> {
    if holds {
        return Ok(());
    }
    Err(error::inconsistent("a name does not lead to its vertex"))
}

impl VertexNames {
    /// Checks that the base names rise, and that every name leads to its own vertex.
    pub fn check(&self, scratch: &Scratch) -> Result<()> {
        self.check_order(scratch)?;
        for file in self.files() {
            file.check_indexes(scratch)?;
        }
        if let Some(placement) = &self.placement {
            placement.check(scratch)?;
        }
        // Ordering the added names finds any that occurs twice.
        AddedOrder::of(self, scratch).map(drop)
    }

    fn check_order(&self, scratch: &Scratch) -> Result<()> {
        let mut previous: Option<NameBundle> = None;
        for bundle in self.bundles(0..self.sorted().into(), BundleSize::within(scratch)) {
            let bundle = bundle?;
            let last = previous
                .as_ref()
                .map(|bundle| bundle.get(bundle.count() - 1));
            let rises = match &bundle {
                NameBundle::Naturals(values) => values.is_sorted_by(|a, b| a < b),
                _ => bundle.iter().is_sorted_by(|a, b| a < b),
            };
            if !rises || last >= Some(bundle.get(0)) {
                return Err(error::inconsistent("the names are out of order"));
            }
            previous = Some(bundle);
        }
        Ok(())
    }
}
