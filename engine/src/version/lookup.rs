//! Which versions a store has, as its published manifest and journal say.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::thread;
use std::time::{Duration, Instant};

use spinney_base::{ErrorKind, Result, Time, error, time};
use spinney_storage::commit::{JOURNAL_START, Journal, Publication, read_manifest};
use spinney_storage::folder::Folder;
use spinney_storage::metadata::{Manifest, restore_point_at};

use crate::runtime::Context;
use crate::summary::Summary;

/// How often a reader that waits for a commit looks for one. Each look is one `stat`.
const COMMIT_CHECKS: Duration = Duration::from_millis(2);

/// The version that a number or one of the `tags` stands for, whether or not it is kept.
pub fn number_of(name: &str, tags: &BTreeMap<String, u64>) -> Option<u64> {
    name.parse().ok().or_else(|| tags.get(name).copied())
}

/// The kept version that a number or a tag stands for; the newest for `None`.
pub fn resolve(manifest: &Manifest, at: Option<&str>) -> Result<u64> {
    let Some(at) = at else {
        return Ok(manifest.newest);
    };
    let cause = match number_of(at, &manifest.tags) {
        Some(version) if manifest.keeps(version) => return Ok(version),
        Some(version) if version < manifest.oldest => {
            format!("version {version} was dropped by a compaction")
        }
        Some(version) => format!("there is no version {version} yet"),
        None => format!("there is no tag `{at}`"),
    };
    let message = format!(
        "{cause}; the store has versions {} to {}, and `history` lists them and the tags",
        manifest.oldest, manifest.newest
    );
    Err(error::new(ErrorKind::NotFound, message))
}

/// Runs `read` on the published manifest. A writer may remove files as soon as it has published a
/// newer one, so a failure counts only if the manifest still names every file that it did.
pub fn with_manifest<T>(
    folder: &Folder,
    mut read: impl FnMut(&Manifest) -> Result<T>,
) -> Result<T> {
    let mut manifest = read_manifest(folder)?;
    loop {
        let failure = match read(&manifest) {
            Err(failure) if failure.kind() == ErrorKind::Damaged => failure,
            outcome => return outcome,
        };
        let newer = read_manifest(folder)?;
        if manifest.file_names().is_subset(&newer.file_names()) {
            return Err(failure);
        }
        manifest = newer;
    }
}

/// See [`crate::Store::wait_for`].
pub fn wait_for(context: &Context, version: u64, timeout: Duration) -> Result<Option<u64>> {
    let start = Instant::now();
    loop {
        // It is taken before the manifest is read, so that no commit falls between them unseen.
        let publication = Publication::current(&context.folder)?;
        let newest = read_manifest(&context.folder)?.newest;
        if newest >= version {
            return Ok(Some(newest));
        }
        while publication.is_current() {
            context.check_interrupt()?;
            let Some(left) = timeout.checked_sub(start.elapsed()) else {
                return Ok(None);
            };
            thread::sleep(left.min(COMMIT_CHECKS));
        }
    }
}

/// The newest version whose batch had times, and whose time is not after `time`. It fails if that may be
/// one that was dropped.
pub fn at_time(folder: &Folder, time: Time) -> Result<u64> {
    with_manifest(folder, |manifest| {
        let mut found = None;
        let mut may_be_dropped = false;
        let mut first_later = None;
        let mut next_version = 0;
        for record in Journal::open(folder, manifest)?.records(JOURNAL_START, manifest.newest) {
            let record = record?;
            let facts = record.facts()?;
            // The versions in a gap may have had any times between those on its two sides.
            may_be_dropped |= record.version() > next_version && facts.clock.is_some();
            next_version = record.version() + 1;
            if facts.clock > Some(time) {
                first_later = facts.clock;
                break;
            }
            if facts.is_timed {
                found = Some(record.version());
                may_be_dropped = !manifest.keeps(record.version());
            }
        }
        let date = time::as_date(time);
        let message = match (found, first_later) {
            _ if may_be_dropped => format!(
                "the version at {date} may be one that a compaction dropped; \
                 `history` lists those that are kept, with their times and tags"
            ),
            (Some(version), _) => return Ok(version),
            (None, Some(first)) => {
                let first = time::as_date(first);
                format!("no version is as old as {date}; the earliest is at {first}")
            }
            (None, None) => format!(
                "no version is as old as {date}; none has a time, which `replay` with <--time> gives"
            ),
        };
        Err(error::new(ErrorKind::NotFound, message))
    })
}

/// Every version that is kept, oldest first.
pub fn history(context: &Context) -> Result<Vec<Summary>> {
    let mut versions = Vec::new();
    visit_history(context, 0..=u64::MAX, |summary| {
        versions.push(summary);
        true
    })?;
    Ok(versions)
}

/// Passes on those of some versions that are kept, oldest first, until `each` returns false.
pub fn visit_history(
    context: &Context,
    versions: RangeInclusive<u64>,
    mut each: impl FnMut(Summary) -> bool,
) -> Result<()> {
    let folder = &context.folder;
    let (manifest, journal) = with_manifest(folder, |manifest| {
        Ok((manifest.clone(), Journal::open(folder, manifest)?))
    })?;
    let bytes = manifest.bytes();
    let start = restore_point_at(&manifest.edges, *versions.start())
        .map_or(JOURNAL_START, |point| point.offset);
    let mut records = journal
        .records(start, manifest.newest.min(*versions.end()))
        .peekable();
    while let Some(record) = records.next().transpose()? {
        context.check_interrupt()?;
        let version = record.version();
        // A later record of the same version amends its facts.
        let is_amended = matches!(records.peek(), Some(Ok(next)) if next.version() == version);
        if !is_amended
            && versions.contains(&version)
            && manifest.keeps(version)
            && !each(Summary::of(version, &record.facts()?, &manifest, bytes))
        {
            break;
        }
    }
    Ok(())
}
