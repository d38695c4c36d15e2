//! Reads those copies of a parallel edge that a batch can reach. One pair may have millions, and the
//! rest are the same before the batch and after it.

use std::collections::BTreeMap;

use spinney_base::{Result, Weighting, error};
use spinney_storage::multiset::{Counted, Tuples};

use super::edge_events::{Change, CopyKind, EdgeEvent, ParallelEdge};

/// The stamp that stands for the times of the copies that are too young for a batch to delete.
const OUT_OF_REACH: u64 = u64::MAX;

/// The copies of one stored edge.
pub struct StoredCopies<'a> {
    /// The cost of the copy in the edge set, in the new weighting.
    pub best: u64,
    /// The other copies as `[key, cost]`, and the times of all as `[key, cost, stamp]`, in the old one.
    pub extras: Tuples<'a, 2>,
    pub times: Tuples<'a, 3>,
    /// The store's weighting before the batch, and after it.
    pub old: Weighting,
    pub new: Weighting,
}

/// How far a batch's events can reach into an edge's copies.
#[derive(Default)]
struct Reach {
    /// The most copies that they delete, and whether any delete takes the worst.
    deletes: i64,
    takes_worst: bool,
    /// The copies that leave the window.
    expiring: i64,
}

impl Reach {
    fn of(events: &[EdgeEvent]) -> Reach {
        let mut reach = Reach::default();
        for event in events {
            match event.change {
                Change::Set { .. } | Change::Rule(_) | Change::OverruledLosesEnd => {}
                Change::Delete { cost } => {
                    reach.deletes = reach.deletes.saturating_add(1);
                    reach.takes_worst |= cost.is_none();
                }
                Change::LosesEnd { .. } => reach.deletes = i64::MAX,
                Change::Expires { count, .. } => reach.expiring += count,
            }
        }
        reach
    }
}

impl StoredCopies<'_> {
    /// The copies on which these events have the same effect as on all of them. What has a stamp below
    /// `floor` leaves the window.
    pub fn within_reach(&self, events: &[EdgeEvent], floor: u64) -> Result<ParallelEdge> {
        let reach = Reach::of(events);
        let extras = self.extras_within(&reach, events)?;
        let mut edge = ParallelEdge::default();
        edge.add(CopyKind::untimed(self.best), 1);
        for (&cost, &count) in &extras {
            edge.add(CopyKind::untimed(self.new.convert(self.old, cost)), count);
        }

        // A time matters only if a delete must choose by it, or if it leaves the window.
        if reach.deletes == 0 {
            for event in events {
                if let Change::Expires { cost, stamp, count } = event.change {
                    self.give_time(&mut edge, CopyKind { cost, stamp }, count)?;
                }
            }
            return Ok(edge);
        }
        let best = self.old.convert(self.new, self.best);
        for cost in extras
            .keys()
            .copied()
            .filter(|&cost| cost != best)
            .chain([best])
        {
            let mut times = self.times.with_second(cost)?;
            let mut taken = 0;
            while let Some(Counted {
                item: [_, _, stamp],
                count,
            }) = times.take_least()?
            {
                if taken >= reach.deletes && stamp >= floor {
                    let stamp = OUT_OF_REACH;
                    self.give_time(&mut edge, CopyKind { cost, stamp }, count + times.total()?)?;
                    break;
                }
                self.give_time(&mut edge, CopyKind { cost, stamp }, count)?;
                taken += count;
            }
        }
        Ok(edge)
    }

    /// The number of extra copies at each cost that matters, in the old weighting.
    fn extras_within(&self, reach: &Reach, events: &[EdgeEvent]) -> Result<BTreeMap<u64, i64>> {
        let mut by_cost = BTreeMap::new();
        let mut unread = self.extras.clone();

        // The two best that survive tell the edge's new cost, and whether it is still doubled.
        let mut wanted = reach
            .deletes
            .saturating_add(reach.expiring)
            .saturating_add(1);
        while wanted > 0 {
            let Some(Counted {
                item: [_, cost],
                count,
            }) = unread.take_least()?
            else {
                return Ok(by_cost);
            };
            by_cost.insert(cost, count);
            wanted -= count;
        }
        let mut wanted = if reach.takes_worst { reach.deletes } else { 0 };
        while wanted > 0
            && let Some(Counted {
                item: [_, cost],
                count,
            }) = unread.take_greatest()?
        {
            by_cost.insert(cost, count);
            wanted -= count;
        }
        for event in events {
            let cost = match event.change {
                Change::Delete { cost: Some(cost) } => self.old.convert(self.new, cost),
                Change::Expires { cost, .. } => cost,
                _ => continue,
            };
            if let Some(extra) = unread.with_second(cost)?.take_least()? {
                by_cost.insert(cost, extra.count);
            }
        }
        Ok(by_cost)
    }

    /// Gives some copies that had no time the stamp of `stored`, whose cost is in the old weighting.
    fn give_time(&self, edge: &mut ParallelEdge, stored: CopyKind, count: i64) -> Result<()> {
        let cost = self.new.convert(self.old, stored.cost);
        if edge.add(CopyKind::untimed(cost), -count) < 0 {
            return Err(error::inconsistent("a copy that does not exist has a time"));
        }
        edge.add(CopyKind { cost, ..stored }, count);
        Ok(())
    }
}
