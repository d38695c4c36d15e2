//! Takes a job's result out of its parcels.

use std::fmt::Write;

use spinney_base::{ErrorKind, Name, Result, Weight, WeightKind, Weighting, error};
use spinney_formats::Values;
use spinney_kernels::distributed::Row;

use super::parcels::Parcels;

/// Adds the rows to two columns of names, and for an MSF one of weights. Each has its type already.
pub fn unpack(parcels: Parcels<'_>, maximum: bool, columns: &mut [Values]) -> Result<()> {
    let mut push = |row| match (row, &mut *columns) {
        (Row::Link(vertex, label), [vertices, labels]) => {
            push_name(vertices, vertex)?;
            push_name(labels, label)
        }
        (Row::Edge(edge), [sources, targets, weights]) => {
            push_name(sources, edge.source)?;
            push_name(targets, edge.target)?;
            push_weight(weights, edge.cost, maximum)
        }
        _ => None,
    };
    let unfit = || error::new(ErrorKind::Input, "the rows do not fit their columns' types");
    parcels
        .read(|mut rows| rows.try_for_each(&mut push))?
        .ok_or_else(unfit)
}

#[inline]
fn push_name(column: &mut Values, name: Name<'_>) -> Option<()> {
    match (column, name) {
        (Values::Signed(values), Name::Negative(value)) => values.push(value),
        (Values::Signed(values), Name::Natural(value)) => values.push(value.try_into().ok()?),
        (Values::Text(text, ends), _) => {
            write!(text, "{name}").ok()?;
            ends.push(text.len());
        }
        _ => return None,
    }
    Some(())
}

#[inline]
fn push_weight(column: &mut Values, cost: u64, maximum: bool) -> Option<()> {
    let kind = match column {
        Values::Real(_) => WeightKind::Real,
        _ => WeightKind::Integer,
    };
    match (column, Weighting { kind, maximum }.weight(cost)) {
        (Values::Signed(values), Weight::Integer(value)) => values.push(value),
        (Values::Real(values), Weight::Real(value)) => values.push(value),
        _ => return None,
    }
    Some(())
}
