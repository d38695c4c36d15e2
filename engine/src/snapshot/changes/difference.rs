//! The changes between any two versions: those of the versions between them added up, or else a comparison.

use hashbrown::HashMap;
use spinney_base::Result;
use spinney_formats::output::ColumnType;

use super::steps::Steps;
use super::table::{ChangeTable, IdSpan, is_typed};
use super::{Change, Subject};
use crate::name_format::NameFormat;
use crate::output::{CSV, Output};
use crate::snapshot::comparison::Comparison;
use crate::snapshot::supplied::needs_sources;
use crate::snapshot::view::Snapshot;
use crate::supply::LoadScale;

/// A step takes about as long as listing so many rows, even if it has none.
const ROWS_PER_STEP: usize = 32;

impl Snapshot {
    /// Writes what differs in another version of the same store, which may be an earlier one. Rows are in name order.
    /// Between close versions it costs what their batches and its rows do, whatever the size of the graph.
    pub fn diff(&self, to: &Snapshot, subject: Subject, output: Output<'_>) -> Result<()> {
        let context = self.context();
        let [older, newer] = Comparison::by_age(self, to)?;
        if subject == Subject::Ids {
            older.refuse_ids_at_threshold()?;
            newer.ids()?;
        }
        let mut scale = None;
        if subject == Subject::Unsupplied {
            scale = self
                .supply()
                .or(to.supply())
                .ok_or_else(needs_sources)?
                .scale();
        }
        let output = output.open(context, CSV)?;
        let names = match is_typed(output.style.syntax()) {
            true => {
                (older
                    .name_format(subject)?
                    .widened(newer.name_format(subject)?))
                .kind
            }
            false => ColumnType::Text,
        };
        let mut columns = subject.columns(names);
        columns.extend(scale.map(LoadScale::column));
        output.write_serially(columns, |rows| {
            let mut table = ChangeTable {
                rows,
                subject,
                has_keys: newer.has_keys(),
                version: None,
                scale,
            };
            let mut steps = Steps::new(context, subject)?.by_patches_alone();
            // A snapshot has no ids if its version got them after it was opened.
            let is_behind = subject == Subject::Ids && older.facts().last_id.is_none();
            let summed = match is_behind || subject == Subject::Unsupplied {
                true => None,
                false => context.run(|| sum_of_steps(&mut steps, older, newer))?,
            };
            let Some((mut changes, reached)) = summed.zip(steps.reached()) else {
                drop(steps);
                return table.append_compared(self, to);
            };
            let is_reversed = self.version() > to.version();
            for change in changes.iter_mut().filter(|_| is_reversed) {
                std::mem::swap(&mut change.before, &mut change.after);
            }
            let span = IdSpan {
                older_last: older.facts().last_id,
                newer: reached.ids,
                is_reversed,
            };
            table.append_listed(context, &changes, reached.names, span)
        })
    }

    /// [`Snapshot::diff`] of [`Subject::Components`].
    pub fn diff_components(&self, to: &Snapshot, output: Output<'_>) -> Result<()> {
        self.diff(to, Subject::Components, output)
    }

    fn name_format(&self, subject: Subject) -> Result<NameFormat> {
        let skips_keys = subject.is_of_components() && self.has_keys();
        NameFormat::of_vertices(self.names()?, skips_keys, |v| self.has(v))
    }
}

/// The changes from one version to a later one, in no order, if the steps between them are cheaper than a comparison.
fn sum_of_steps(
    steps: &mut Steps,
    older: &Snapshot,
    newer: &Snapshot,
) -> Result<Option<Vec<Change>>> {
    let is_stored = |side: &Snapshot| !side.is_what_if() && !side.is_restricted();
    let versions = older.version() + 1..=newer.version();
    let most_rows = Steps::most_rows(older.context(), newer.stored());
    let mut rows = ROWS_PER_STEP.saturating_mul(versions.clone().count());
    // A step has the indexes of the version before it.
    let generation = |steps: &Steps, version| Some(steps.manifest().generation_of(version)?.number);
    if !is_stored(older)
        || !is_stored(newer)
        || rows > most_rows
        || newer.version() > steps.manifest().newest
    {
        return Ok(None);
    }
    let mut sums: HashMap<[u32; 2], Change> = HashMap::new();
    for version in versions {
        older.context().check_interrupt()?;
        let Some(changes) = steps.list(version)? else {
            return Ok(None);
        };
        rows += changes.len();
        if rows > most_rows || generation(steps, version - 1) != generation(steps, older.version())
        {
            return Ok(None);
        }
        for change in changes {
            sums.entry(change.vertices).or_insert(change).after = change.after;
        }
    }
    Ok(Some(
        sums.into_values()
            .filter(|sum| sum.before != sum.after)
            .collect(),
    ))
}
