//! The changes of each version in a range, which may go on as versions arrive.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use spinney_base::{ErrorKind, Name, Result, error};
use spinney_formats::output::{ColumnSpec, ColumnType};
use spinney_storage::metadata::{Manifest, restore_point_at};

use super::steps::Steps;
use super::table::{ChangeTable, IdSpan, is_typed};
use super::{Subject, supply_steps};
use crate::name_format::NameFormat;
use crate::options::setters;
use crate::output::{CSV, Output};
use crate::runtime::Context;
use crate::snapshot::ids::lacks_ids;
use crate::snapshot::supplied::needs_sources;
use crate::snapshot::view::Snapshot;
use crate::supply::{LoadScale, Supply};
use crate::version::{self, Version};

/// Which versions' changes to list. A version is given by its number or a tag.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ChangeOptions {
    /// The last version whose changes are not wanted. By default, the oldest that is kept.
    pub since: Option<String>,
    /// The last version whose changes are. By default, the newest.
    pub at: Option<String>,
    /// Go on as versions are committed, up to `at` if that is given. Each version's rows are passed on at once, and
    /// names are text, since a later one may be.
    pub follow: bool,
    /// The sources, for [`Subject::Unsupplied`]. Each must be in one of the versions that exist.
    pub supply: Option<Supply>,
}

impl ChangeOptions {
    setters! {
        since: impl ToString => Some(since.to_string()),
        at: impl ToString => Some(at.to_string()),
        follow: bool => follow,
        supply: Supply => Some(supply),
    }

    /// The version before the first that is wanted, and those. All of them that exist must be kept.
    fn versions(&self, manifest: &Manifest) -> Result<RangeInclusive<u64>> {
        let since = match &self.since {
            Some(since) => version::resolve(manifest, Some(since))?,
            None => manifest.oldest,
        };
        let last = match (self.at.as_deref().map(str::parse), self.follow) {
            (None, true) => u64::MAX,
            (Some(Ok(to_come)), true) => to_come,
            _ => version::resolve(manifest, self.at.as_deref())?,
        };
        if last < since {
            let message = format!(
                "<--since> is version {since}, which is after version {last}; choose an earlier one"
            );
            return Err(error::new(ErrorKind::Input, message));
        }
        for tagged in since..manifest.oldest.min(last) {
            version::resolve(manifest, Some(&(tagged + 1).to_string()))?;
        }
        Ok(since..=last)
    }
}

fn has_ids(manifest: &Manifest, version: u64) -> bool {
    restore_point_at(&manifest.retired, version).is_some()
}

/// The supply, if each of its names is in one of some versions.
fn checked_supply(
    how: &ChangeOptions,
    versions: RangeInclusive<u64>,
    open: impl Fn(u64) -> Result<Snapshot>,
) -> Result<Supply> {
    let (first, last) = (open(*versions.start())?, open(*versions.end())?);
    how.supply
        .as_ref()
        .ok_or_else(needs_sources)?
        .checked(|name| {
            let ends = [&first, &last].map(|end| end.find_listed(name));
            let others = versions
                .clone()
                .map(|number| open(number)?.find_listed(name));
            let mut found = ends.into_iter().chain(others).filter_map(Result::transpose);
            Ok(found.next().transpose()?.is_some())
        })
}

/// See [`crate::Store::changes`].
pub fn write(
    context: &Arc<Context>,
    subject: Subject,
    how: &ChangeOptions,
    output: Output<'_>,
) -> Result<()> {
    if how.follow && output.path().is_some() {
        let message = "a file is put in place once it is whole, so <--follow> cannot write one; read the rows as they come";
        return Err(error::new(ErrorKind::Input, message));
    }
    context.budget().require_bytes(0, "a list of changes")?;
    let is_of_supply = subject == Subject::Unsupplied;
    let mut steps = Steps::new(
        context,
        if is_of_supply {
            Subject::Components
        } else {
            subject
        },
    )?;
    let versions = how.versions(steps.manifest())?;
    let (since, last) = versions.clone().into_inner();
    if subject == Subject::Ids && !has_ids(steps.manifest(), last) {
        return Err(lacks_ids(last.min(steps.manifest().newest)));
    }
    let open = |number: u64| Snapshot::open(context, Some(&number.to_string()));
    let existing = since..=last.min(steps.manifest().newest);
    let supply = is_of_supply
        .then(|| checked_supply(how, existing, open))
        .transpose()?;
    let output = output.open(context, CSV)?;
    let names = match is_typed(output.style.syntax()) && !how.follow {
        true => name_type(context, subject, &versions)?,
        false => ColumnType::Text,
    };
    let mut columns = vec![ColumnSpec::new("version", ColumnType::Signed)];
    columns.extend(subject.columns(names));
    let scale = supply.as_ref().and_then(Supply::scale);
    columns.extend(scale.map(LoadScale::column));
    output.write_serially(columns, |rows| {
        // The last version that was compared. It may have found its blocks by a pass.
        let mut compared: Option<Snapshot> = None;
        for version in since + 1..=last {
            context.check_interrupt()?;
            if version > steps.manifest().newest {
                rows.flush()?;
                version::wait_for(context, version, Duration::MAX)?;
                steps.refresh()?;
            }
            if subject == Subject::Ids && !has_ids(steps.manifest(), version) {
                continue;
            }
            let mut listed = context.run(|| steps.list(version))?;
            let has_keys = steps.manifest().columns.id.is_some();
            if let Some(supply) = &supply {
                listed = match listed.zip(steps.reached()) {
                    // The changes of labels leave keys out.
                    Some(_) if has_keys => None,
                    Some((relabelled, reached)) if !relabelled.is_empty() => supply_steps::changes(
                        supply,
                        &relabelled,
                        &open(version - 1)?,
                        reached.names,
                    )?,
                    unchanged => unchanged.map(|(none, _)| none),
                };
            }
            let mut table = ChangeTable {
                rows,
                subject,
                has_keys,
                version: Some(version),
                scale,
            };
            let before = compared.take();
            if let Some((changes, reached)) = listed.zip(steps.reached()) {
                let span = IdSpan {
                    older_last: reached.last_id_before,
                    newer: reached.ids,
                    is_reversed: false,
                };
                table.append_listed(context, &changes, reached.names, span)?;
                continue;
            }
            let mut before = before.map_or_else(|| open(version - 1), Ok)?;
            if let Some(supply) = &supply {
                before = before.with_supply(supply);
            }
            let after = compared.insert(open(version)?);
            table.append_compared(&before, after)?;
        }
        Ok(())
    })
}

/// The narrowest type that holds every name of some versions.
fn name_type(
    context: &Arc<Context>,
    subject: Subject,
    versions: &RangeInclusive<u64>,
) -> Result<ColumnType> {
    version::with_manifest(&context.folder, |manifest| {
        let mut format = NameFormat::of_numbers(0);
        for generation in manifest.generations() {
            let own = manifest.versions_of(generation);
            let Some(last) =
                (own.start.max(*versions.start())..own.end.min(versions.end() + 1)).next_back()
            else {
                continue;
            };
            let version = Version::open(
                context,
                manifest,
                version::resolve(manifest, Some(&last.to_string()))?,
            )?;
            let names = version.names()?;
            let skips_keys = subject.is_of_components() && version.facts.keys.is_some();
            // Only what stands in for an erased name has a NUL.
            let is_shown =
                |v| Ok(!matches!(names.name(v)?, Name::Text(text) if text.contains('\0')));
            format = format.widened(NameFormat::of_vertices(&names, skips_keys, is_shown)?);
        }
        Ok(format.kind)
    })
}
