//! Checks a batch's names and weights against the store, before anything changes.

use spinney_base::weight::fits_double;
use spinney_base::{Error, ErrorKind, Result, Weight, WeightKind, Weighting, error};
use spinney_formats::log::{Update, Updates};
use spinney_kernels::pass;

use super::live_copies::CopiesAndTimes;
use super::live_edges::LiveEdges;
use crate::rules::Overrules;

/// Makes the error for a line of the batch, given the cause.
pub type Blame<'a> = &'a (dyn Fn(u64, String) -> Error + Sync);

/// Refuses a limit on the records that share a key, unless it is the store's own.
pub fn check_max_group(asked: Option<u32>, stored: Option<u32>) -> Result<()> {
    if asked.is_none() || asked == stored {
        return Ok(());
    }
    let own = stored.map_or("none".into(), |most| most.to_string());
    let message = format!(
        "a store's <--max-group> is fixed when it is made, and this one's is {own}; \
         drop it, or make a new store"
    );
    Err(error::new(ErrorKind::Input, message))
}

/// Checks every update, and returns the weighting that holds both the store's weights and the batch's.
pub fn check(
    updates: &Updates,
    edges: &LiveEdges,
    beside: &CopiesAndTimes,
    overrules: &Overrules,
    blame: Blame<'_>,
) -> Result<Weighting> {
    let stored = edges.set().weighting;
    let mut first_fraction_line = None;
    let mut first_inexact = None;
    for update in updates.iter() {
        check_update(&update, stored, beside.is_parallel())
            .map_err(|cause| blame(update.line, cause))?;
        match update.weight.filter(|_| update.action.sets_weight()) {
            Some(Weight::Real(_)) => {
                first_fraction_line = first_fraction_line.or(Some(update.line))
            }
            Some(Weight::Integer(value)) if !fits_double(value) => {
                first_inexact = first_inexact.or(Some((update.line, value)));
            }
            _ => {}
        }
    }
    let widened = match first_fraction_line {
        Some(_) => stored.with_kind(WeightKind::Real),
        None => stored,
    };
    if let Some((line, value)) = first_inexact
        && widened.kind == WeightKind::Real
    {
        let cause = format!(
            "the weight {value} would be rounded, since other weights are fractions; \
             write it with a decimal point to accept that"
        );
        return Err(blame(line, cause));
    }
    if let Some(line) = first_fraction_line
        && widened != stored
    {
        require_exact_as_doubles(edges, beside, overrules, widened, |cause| {
            blame(line, cause)
        })?;
    }
    Ok(widened)
}

fn check_update(update: &Update<'_>, stored: Weighting, is_parallel: bool) -> Result<(), String> {
    update
        .ends
        .into_iter()
        .try_for_each(spinney_formats::check_name)?;
    if update.action.is_rule() && is_parallel {
        return Err(
            "a store of parallel edges takes no rules; make one without <--parallel>".into(),
        );
    }
    if update.action.is_rule() && update.ends[0] == update.ends[1] {
        return Err("a rule needs two different vertices; mend it".into());
    }
    let is_set = update.action.sets_weight();
    match update.weight.filter(|_| is_set || is_parallel) {
        None if stored.weighted() && is_set => {
            Err("the store has weights, and this edge has none; give it one".into())
        }
        Some(_) if !stored.weighted() => Err("the store has no weights, and this edge has one; \
             pass <--unweighted> to leave it out, or use a store made with weights"
            .into()),
        Some(Weight::Real(value)) if !value.is_finite() => {
            Err(format!("the weight {value} is not a finite number"))
        }
        _ => Ok(()),
    }
}

/// Fails if a stored integer weight would change as a double. It takes a pass.
fn require_exact_as_doubles(
    edges: &LiveEdges,
    beside: &CopiesAndTimes,
    overrules: &Overrules,
    doubles: Weighting,
    blame: impl Fn(String) -> Error + Sync,
) -> Result<()> {
    let stored = edges.set().weighting;
    let check = |cost: u64| {
        if stored.convert(doubles, doubles.convert(stored, cost)) == cost {
            return Ok(());
        }
        Err(blame(format!(
            "a fraction would make every weight a double, and none holds the stored {}; \
             give a whole number",
            stored.weight(cost)
        )))
    };
    if let Some(copies) = &beside.copies {
        for extra in copies.scan()? {
            check(extra?.item[1])?;
        }
    }
    for pair in overrules.scan(stored)? {
        let (_, state) = pair?;
        state
            .given
            .into_iter()
            .chain(state.wanted())
            .try_for_each(check)?;
    }
    pass::visit(&edges.graph("checking weights"), true, |batch| {
        batch.costs.iter().copied().try_for_each(check)
    })
}
