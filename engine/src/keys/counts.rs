//! Counts the records in each component.

use spinney_base::{NONE, Result};
use spinney_kernels::primitives::groups::{GroupColumns, StoredGroups};
use spinney_storage::metadata::{FileRef, KeyFacts};
use spinney_storage::names::VertexNames;
use spinney_storage::scratch::{Scratch, Spool};
use spinney_storage::state::{Checkpoint, PagedColumn};

use crate::external::ResolvedGroups;
use crate::external::columns::{count_each, write_checkpoint};
use crate::runtime::Workspace;

/// The records in each group.
pub struct CountedRecords {
    pub by_group: Spool<u32>,
    pub most: u32,
}

/// Counts them from scratch, in any amount of memory.
pub fn count_records(
    scratch: &Scratch,
    components: &StoredGroups<PagedColumn>,
    names: &VertexNames,
) -> Result<CountedRecords> {
    let groups = ResolvedGroups::new(scratch, components)?;
    let of_records = groups
        .groups()?
        .filter_map(|v, group| Ok((group != NONE && !names.is_key(v as u32)?).then_some(group)))?;
    let by_group = count_each(scratch, of_records, groups.count())?;
    let mut most = 0;
    by_group.clone().for_each(|_, records| {
        most = most.max(records);
        Ok(())
    })?;
    Ok(CountedRecords { by_group, most })
}

/// Writes the number of records in each component of a generation's first version, which has no removed vertex.
pub fn store_record_counts(
    work: &Workspace<'_>,
    names: &VertexNames,
    components: &Checkpoint,
) -> Result<(FileRef, KeyFacts)> {
    let groups = StoredGroups::new(GroupColumns::from_array(components.columns()?));
    let counted = count_records(&work.scratch, &groups, names)?;
    let file = write_checkpoint(&work.context.folder, &work.scratch, [&counted.by_group])?;
    let facts = KeyFacts {
        present: names.count() - names.first_key()?,
        most_records: counted.most,
    };
    Ok((file.identity(), facts))
}
