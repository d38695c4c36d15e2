//! The vertices that a version has, in name order.

use spinney_base::{NONE, Result};
use spinney_storage::name_sort::SortedNames;
use spinney_storage::names::VertexNames;
use spinney_storage::scratch::{Scratch, Spool};
use spinney_storage::state::VertexSet;

use crate::external::SpooledNameOrder;

pub struct PresentVertices {
    pub vertices: Spool<u32>,
    pub names: SortedNames,
}

impl PresentVertices {
    pub fn of(scratch: &Scratch, names: &VertexNames, removed: &VertexSet) -> Result<Self> {
        let order = SpooledNameOrder::new(scratch, names)?;
        // The set is read in the order of the indexes.
        let masked =
            (order.indexes()?).map(|_, v| Ok(if removed.contains(v)? { NONE } else { v }))?;
        let masked = order.arrange(masked)?;
        let mut entries = order.entries()?.into_reader();
        let entries = masked.clone().filter_map(|_, v| {
            let entry = entries.take()?;
            Ok((v != NONE).then_some(entry))
        })?;
        Ok(PresentVertices {
            vertices: masked.filter_map(|_, v| Ok((v != NONE).then_some(v)))?,
            names: names.sorted_names(scratch, entries)?,
        })
    }
}
