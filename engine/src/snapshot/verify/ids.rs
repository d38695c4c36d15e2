//! Checks a version's ids, once its components have been checked.

use spinney_base::Result;
use spinney_storage::multiset::Counted;
use spinney_storage::scratch::sort;

use super::totals::require;
use crate::snapshot::view::Snapshot;

/// No id may be that of two components, or be retired and still in use, or be retired twice. None may be beyond the last
/// that was given, and a retired one must lead to one that has been given.
pub fn check(snapshot: &Snapshot) -> Result<()> {
    let Some(ids) = snapshot.stored_ids()? else {
        return Ok(());
    };
    let work = snapshot.workspace("the checks")?;
    let scratch = &work.scratch;
    work.phase("checking the ids", || {
        let (mut given, mut leads) = (scratch.writer::<u64>(), scratch.writer::<u64>());
        (snapshot.labels_by_id(scratch)?).for_each(|_, component| given.push(component.id))?;
        for lead in ids.retired.scan()? {
            let Counted {
                item: [id, next],
                count,
            } = lead?;
            require(count == 1, "an id is retired more than once")?;
            given.push(id)?;
            leads.push(next)?;
        }
        let mut leads = sort(scratch, leads.finish()?)?.into_reader();
        let mut previous = None;
        sort(scratch, given.finish()?)?.for_each(|_, id| {
            require(
                previous.replace(id) != Some(id),
                "an id has been given twice",
            )?;
            require(
                id as i64 <= ids.last,
                "an id is beyond the last that was given",
            )?;
            while leads.remaining() > 0 && leads.peek()? == id {
                leads.take()?;
            }
            Ok(())
        })?;
        require(
            leads.remaining() == 0,
            "a retired id leads to one that was never given",
        )
    })
}
