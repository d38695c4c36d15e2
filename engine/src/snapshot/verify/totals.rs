//! What the checks of a version find, for its summary to be held against.

use spinney_base::{BiconnectivityCounts, ComponentCounts, ExactSum, Result, error};
use spinney_kernels::primitives::groups::StoredGroups;
use spinney_storage::scratch::Scratch;
use spinney_storage::state::PagedColumn;

use crate::external::columns;

/// What the results add up to, once they have been checked against the edges.
#[derive(Default)]
pub struct Totals {
    pub edges: u64,
    pub weight: ExactSum,
    pub components: ComponentCounts,
    pub blocks: BiconnectivityCounts,
}

/// Fails unless something holds of the stored results.
pub fn require(holds: bool, otherwise: &str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(error::inconsistent(otherwise))
    }
}

/// The number of groups whose stored size is not zero.
pub fn live_groups(scratch: &Scratch, groups: &StoredGroups<PagedColumn>) -> Result<u32> {
    let mut count = 0;
    columns::scan(scratch, &groups.columns().size, |sizes| {
        count += sizes.iter().filter(|&&size| size > 0).count() as u32;
        Ok(())
    })?;
    Ok(count)
}
