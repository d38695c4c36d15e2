//! What a batch does to one edge, and the edge's state as those events are played in order.
//!
//! A *stamp* is a time as a `u64`, and 0 is none; see [`spinney_base::time::stamp`].

use std::collections::BTreeMap;
use std::ops::Range;

use hashbrown::HashMap;
use spinney_base::edge::ends;

use crate::rules::Rule;

/// What happens to an edge.
#[derive(Clone, Copy)]
pub enum Change {
    /// It is set, or in a parallel store gets one more copy.
    Set { cost: u64, stamp: u64 },
    /// It is deleted, or in a parallel store loses a copy of this cost, or with none its worst.
    Delete { cost: Option<u64> },
    /// It is stored with this cost, and one of its ends is removed somewhere in the batch.
    LosesEnd { cost: u64 },
    /// Its ends get this rule, or none.
    Rule(Option<Rule>),
    /// It has a rule or is held back, and one of its ends is removed somewhere in the batch.
    OverruledLosesEnd,
    /// The time index has this entry of it, which the window has passed.
    Expires { cost: u64, stamp: u64, count: i64 },
}

#[derive(Clone, Copy)]
pub struct EdgeEvent {
    pub key: u64,
    /// The place of its update in the batch; [`EdgeEvent::UNNAMED`] if no update names the edge.
    pub position: u32,
    pub change: Change,
}

impl EdgeEvent {
    pub const UNNAMED: u32 = u32::MAX;
}

/// For each vertex that a batch removes, or takes the edges of, the places of the updates that do so.
#[derive(Default)]
pub struct Removals(HashMap<u32, Vec<u32>>);

impl Removals {
    pub fn push(&mut self, v: u32, position: u32) {
        self.0.entry(v).or_default().push(position);
    }

    /// In order, those of the vertices that are below `end`.
    pub fn vertices_below(&self, end: u32) -> Vec<u32> {
        let mut vertices = Vec::from_iter(self.0.keys().copied().filter(|&v| v < end));
        vertices.sort_unstable();
        vertices
    }

    /// Gives the vertices new indexes, and drops those that have none.
    pub fn renumber(&mut self, moved: impl Fn(u32) -> Option<u32>) {
        let old = std::mem::take(&mut self.0).into_iter();
        self.0 = old
            .filter_map(|(v, places)| Some((moved(v)?, places)))
            .collect();
    }

    /// Whether an update in a range of places removes an end of an edge.
    #[inline]
    pub fn hit(&self, key: u64, within: Range<u32>) -> bool {
        let removes = |v: u32| {
            let places = self.0.get(&v).map_or(&[][..], Vec::as_slice);
            let first = places.partition_point(|&place| place < within.start);
            places
                .get(first)
                .is_some_and(|place| within.contains(place))
        };
        let (u, v) = ends(key);
        !self.0.is_empty() && (removes(u) || removes(v))
    }
}

/// The rule of a pair after its events, given the vertices that the batch removes.
pub fn rule_after(
    mut rule: Option<Rule>,
    events: &[EdgeEvent],
    removals: &Removals,
) -> Option<Rule> {
    let mut since = 0;
    for event in events {
        if let Change::Rule(latest) = event.change {
            (rule, since) = (latest, event.position);
        }
    }
    rule.filter(|_| !removals.hit(events[0].key, since..EdgeEvent::UNNAMED))
}

/// An edge at some point of a batch.
pub trait EdgeState {
    fn set(&mut self, cost: u64, stamp: u64);

    /// Returns whether there was anything to delete.
    fn delete(&mut self, cost: Option<u64>) -> bool;

    /// Deletes it with all its copies.
    fn clear(&mut self);

    /// Deletes what has a stamp below `floor`.
    fn expire(&mut self, floor: u64);

    /// Plays one edge's events, and then the window. Returns the deletes that found nothing.
    #[inline]
    fn play(&mut self, events: &[EdgeEvent], removals: &Removals, floor: u64) -> u64 {
        let key = events[0].key;
        let mut absent = 0;
        let mut played = 0;
        for event in events {
            if removals.hit(key, played..event.position) {
                self.clear();
            }
            played = event.position;
            match event.change {
                Change::Set { cost, stamp } => self.set(cost, stamp),
                Change::Delete { cost } => absent += u64::from(!self.delete(cost)),
                _ => {}
            }
        }
        if removals.hit(key, played..EdgeEvent::UNNAMED) {
            self.clear();
        }
        self.expire(floor);
        absent
    }
}

/// An edge of a simple store.
#[derive(Clone, Copy, Default)]
pub struct SimpleEdge {
    /// `None` if it is absent.
    pub cost: Option<u64>,
    pub stamp: u64,
}

impl EdgeState for SimpleEdge {
    /// Rows of one interval may come in any order, so a time never goes back. No time ends the timing.
    #[inline]
    fn set(&mut self, cost: u64, stamp: u64) {
        self.cost = Some(cost);
        self.stamp = if stamp == 0 { 0 } else { stamp.max(self.stamp) };
    }

    #[inline]
    fn delete(&mut self, _: Option<u64>) -> bool {
        std::mem::take(self).cost.is_some()
    }

    #[inline]
    fn clear(&mut self) {
        *self = SimpleEdge::default();
    }

    #[inline]
    fn expire(&mut self, floor: u64) {
        if (1..floor).contains(&self.stamp) {
            self.clear();
        }
    }
}

/// What tells copies of an edge apart. The derived order is from best to worst, then from old to new.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct CopyKind {
    pub cost: u64,
    pub stamp: u64,
}

impl CopyKind {
    pub fn untimed(cost: u64) -> CopyKind {
        CopyKind { cost, stamp: 0 }
    }
}

/// An edge of a parallel store: how many copies it has of each kind. No count is 0.
#[derive(Clone, Default)]
pub struct ParallelEdge(pub BTreeMap<CopyKind, i64>);

impl ParallelEdge {
    /// Adds to the count of one kind, and returns the new count.
    pub fn add(&mut self, kind: CopyKind, change: i64) -> i64 {
        let count = self.0.remove(&kind).unwrap_or(0) + change;
        if count != 0 {
            self.0.insert(kind, count);
        }
        count
    }

    pub fn best_cost(&self) -> Option<u64> {
        self.0.keys().next().map(|kind| kind.cost)
    }

    pub fn is_doubled(&self) -> bool {
        self.0.values().take(2).sum::<i64>() > 1
    }
}

impl EdgeState for ParallelEdge {
    fn set(&mut self, cost: u64, stamp: u64) {
        self.add(CopyKind { cost, stamp }, 1);
    }

    /// Of the copies with that cost it deletes the oldest, and one with no time counts as that.
    fn delete(&mut self, cost: Option<u64>) -> bool {
        let worst = self.0.keys().next_back().map(|kind| kind.cost);
        let oldest = cost.or(worst).and_then(|cost| {
            let (&kind, _) = self.0.range(CopyKind::untimed(cost)..).next()?;
            (kind.cost == cost).then_some(kind)
        });
        oldest.map(|kind| self.add(kind, -1)).is_some()
    }

    fn clear(&mut self) {
        self.0.clear();
    }

    fn expire(&mut self, floor: u64) {
        self.0.retain(|kind, _| !(1..floor).contains(&kind.stamp));
    }
}
