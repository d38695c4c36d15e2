//! Verification: every checksum in the store, then one version's results against its edges.

mod beside;
mod files;
mod ids;
mod minimum;
mod rules;
mod sliced;
mod spooled;
mod totals;
mod whole;

use std::sync::Arc;

use spinney_base::{ErrorKind, Result, error};
use totals::require;

use super::view::Snapshot;
use crate::runtime::{Context, per_vertex};
use crate::version;

/// Checks the store and one version. Returns that version's number.
pub(crate) fn verify(context: &Arc<Context>, at: Option<&str>) -> Result<u64> {
    context.run(|| {
        let (snapshot, times, may_be_miscounted) =
            version::with_manifest(&context.folder, |manifest| {
                let snapshot = Snapshot::of(context, manifest, at)?;
                files::check(context, manifest)?;
                let is_newest = snapshot.version() == manifest.newest;
                let times = is_newest.then(|| snapshot.stored().times(manifest));
                let may_be_miscounted = version::may_be_miscounted(manifest, snapshot.facts());
                Ok((snapshot, times.transpose()?, may_be_miscounted))
            })?;
        check_version(&snapshot, may_be_miscounted)?;
        beside::check_removed(&snapshot)?;
        beside::check_keys(&snapshot)?;
        beside::check_copies(&snapshot)?;
        ids::check(&snapshot)?;
        rules::check(&snapshot)?;
        if let Some(times) = times {
            beside::check_times(&snapshot, &times)?;
        }
        Ok(snapshot.version())
    })
}

fn check_version(snapshot: &Snapshot, may_be_miscounted: bool) -> Result<()> {
    let context = snapshot.context();
    let facts = snapshot.facts();
    let work = snapshot.workspace("the checks")?;
    let names = snapshot.names()?;
    let ranks = work.phase("checking the names", || {
        names.check(&work.scratch)?;
        names.external_ranks(&work.scratch)
    })?;

    let totals = if context.holds_vertices(context.budget(), facts.vertices, per_vertex::VERIFY) {
        let ranks = ranks.map(|ranks| ranks.to_array()).transpose()?;
        drop(work);
        whole::check(snapshot, ranks.as_deref())?
    } else if let Some(slices) =
        snapshot.slices(&work, per_vertex::VERIFY + per_vertex::SLICE_BLOCKS)?
    {
        sliced::check(snapshot, &work, &slices, ranks)?
    } else {
        drop(ranks);
        work.phase("checking from spools", || spooled::check(snapshot, &work))?
    };
    require(
        totals.edges == facts.edges,
        "the summary miscounts the edges",
    )?;
    require(
        totals.weight == facts.total,
        "the summary has the wrong weight",
    )?;
    if totals.components.count < facts.components.count && may_be_miscounted {
        let message = "the summary counts too many components, as an earlier release could \
                       without weights; `compact` corrects that";
        return Err(error::new(ErrorKind::Damaged, message));
    }
    require(
        totals.components == facts.components,
        "the summary miscounts the components",
    )?;
    require(
        facts
            .blocks
            .is_none_or(|stored| stored.counts == totals.blocks),
        "the summary miscounts the blocks",
    )
}
