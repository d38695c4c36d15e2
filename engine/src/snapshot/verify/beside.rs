//! Checks what a version has beside its edge set and results, once those have been checked: the removed
//! vertices, the keys, the extra copies of parallel edges, and the time index.

use spinney_base::edge::{ends, undirected};
use spinney_base::{NONE, Result, time};
use spinney_kernels::pass;
use spinney_storage::edges::EdgeCursor;
use spinney_storage::multiset::{Counted, MultisetCursor, TimeIndex};
use spinney_storage::scratch::sort;

use super::totals::require;
use crate::external::ResolvedGroups;
use crate::observer::Unit;
use crate::rules::PairState;
use crate::snapshot::view::Snapshot;

/// A removed vertex must be alone in its component.
pub fn check_removed(snapshot: &Snapshot) -> Result<()> {
    let groups = &snapshot.components()?.groups;
    let mut count = 0;
    for v in snapshot.removed()?.iter() {
        require(
            groups.size(groups.of(v?)?)? == 1,
            "a removed vertex has an edge",
        )?;
        count += 1;
    }
    require(
        count == snapshot.facts().removed,
        "the summary miscounts the removed vertices",
    )
}

/// Each edge must join a record to a key unless it is a rule, each key must have a record, and each component must have as
/// many records as is stored. They are counted by a sort, where the writer adds them up.
pub fn check_keys(snapshot: &Snapshot) -> Result<()> {
    let Some(facts) = snapshot.facts().keys else {
        return Ok(());
    };
    snapshot.stored().left_out()?;
    let overrules = snapshot.overrules()?;
    let is_rule = |u: u32, v: u32| -> Result<bool> {
        let pair = overrules.pair(
            &mut MultisetCursor::default(),
            undirected(u, v),
            snapshot.facts().weighting,
        )?;
        Ok(pair.is_some_and(PairState::is_same) && !snapshot.is_key(u)?)
    };
    pass::visit(&snapshot.graph("checking the keys")?, false, |batch| {
        batch.edges().try_for_each(|edge| {
            let is_mixed = snapshot.is_key(edge.u)? != snapshot.is_key(edge.v)?;
            require(
                is_mixed || is_rule(edge.u, edge.v)?,
                "an edge does not join a record to a key",
            )
        })
    })?;

    let work = snapshot.workspace("the checks")?;
    let components = snapshot.components()?;
    work.phase("checking the records", || {
        let groups = ResolvedGroups::new(&work.scratch, &components.groups)?;
        let mut sizes = groups.sizes()?.into_reader();
        let mut stored = groups.spread(components.shown_sizes())?.into_reader();
        let mut keys = 0;
        let records = groups.groups()?.filter_map(|v, group| {
            let size = sizes.take()?;
            let stored_records = stored.take()?;
            if !snapshot.has(v as u32)? {
                return Ok(None);
            }
            let is_key = snapshot.is_key(v as u32)?;
            keys += u32::from(is_key);
            require(!is_key || size > 1, "a key has no record")?;
            Ok((!is_key).then_some([group, stored_records]))
        })?;
        require(keys == facts.present, "the summary miscounts the keys")?;

        let mut records = sort(&work.scratch, records)?.into_reader();
        let mut most = 0;
        while records.remaining() > 0 {
            let [group, stored_records] = records.peek()?;
            let mut count = 0;
            while records.remaining() > 0 && records.peek()?[0] == group {
                records.take()?;
                count += 1;
            }
            require(
                group != NONE && count == stored_records,
                "a component's records are miscounted",
            )?;
            most = most.max(count);
        }
        require(
            most == snapshot.facts().shown_components().largest,
            "the summary has the wrong largest component",
        )
    })
}

/// An extra copy must be of an edge that exists, and no better than it. The doubled bridges are counted
/// from the copies, where the writer counts them from the blocks.
pub fn check_copies(snapshot: &Snapshot) -> Result<()> {
    let facts = snapshot.facts();
    let Some(copies) = snapshot.copies()? else {
        return Ok(());
    };
    let blocks = facts.blocks.map(|_| snapshot.blocks()).transpose()?;
    let phase = (snapshot.context()).phase("checking the copies", facts.extra_copies, Unit::Edges);
    let mut cursor = EdgeCursor::default();
    let mut last_key = None;
    let mut total = 0u64;
    let mut doubled_bridges = 0;
    for extra in copies.scan()? {
        let Counted {
            item: [key, cost],
            count,
        } = extra?;
        let best = cursor.get(snapshot.edges()?, key)?;
        require(
            count > 0 && best.is_some_and(|best| best <= cost),
            "an extra copy has no better edge",
        )?;
        total = total.wrapping_add(count as u64);
        if let Some(blocks) = blocks.filter(|_| last_key != Some(key)) {
            let (u, v) = ends(key);
            doubled_bridges += u32::from(blocks.is_bridge(u, v)?);
        }
        last_key = Some(key);
        phase.advance(count as u64)?;
    }
    require(
        Some(total) == facts.extra_copies,
        "the summary miscounts the parallel edges",
    )?;
    require(
        facts
            .blocks
            .is_none_or(|stored| stored.doubled_bridges == doubled_bridges),
        "the summary miscounts the doubled bridges",
    )
}

/// No edge may have more times of one cost than copies, and no time may be later than the version's.
pub fn check_times(snapshot: &Snapshot, times: &TimeIndex) -> Result<()> {
    if times.is_blank() {
        return Ok(());
    }
    times.check_orders()?;
    let phase = (snapshot.context()).phase("checking the times", None, Unit::Edges);
    let latest = time::stamp(snapshot.facts().clock);
    let mut edge_cursor = EdgeCursor::default();
    let mut copy_cursor = MultisetCursor::default();
    let mut overrule_cursor = MultisetCursor::default();
    let mut last_kind = None;
    // The copies of that edge and cost that no time has been counted for.
    let mut untimed = 0;
    for entry in times.scan()? {
        let Counted {
            item: [key, cost, stamp],
            count,
        } = entry?;
        if last_kind.replace([key, cost]) != Some([key, cost]) {
            let best = match snapshot.overrules()?.pair(
                &mut overrule_cursor,
                key,
                snapshot.facts().weighting,
            )? {
                Some(overruled) => overruled.given,
                None => edge_cursor.get(snapshot.edges()?, key)?,
            };
            untimed = match snapshot.copies()? {
                None => i64::from(best.is_some() && cost == 0),
                Some(copies) => {
                    let extras = copy_cursor.find(copies, key)?.with_second(cost)?;
                    i64::from(best == Some(cost)) + extras.total()?
                }
            };
        }
        require(
            (1..=untimed).contains(&count),
            "an edge that does not exist has a time",
        )?;
        require(stamp <= latest, "an edge was set after the version's time")?;
        untimed -= count;
        phase.advance(1)?;
    }
    Ok(())
}
