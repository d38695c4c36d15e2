//! The pairs of vertices that have a rule, or whose edge is held back.

use spinney_base::edge::{ends, key};
use spinney_base::{Result, WeightKind, Weighting};
use spinney_storage::folder::Folder;
use spinney_storage::multiset::{Counted, Multiset, MultisetCursor};
use spinney_storage::scratch::{Scratch, Spool};

/// What people have decided about two vertices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// They have an edge of this cost.
    Same(u64),
    /// They are never in one component.
    Apart,
}

/// All that is known of two vertices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PairState {
    /// The cost of the edge that updates have given them.
    pub given: Option<u64>,
    pub rule: Option<Rule>,
    /// Whether their edge is held back.
    pub is_held: bool,
}

impl PairState {
    /// A pair that has no rule, and an admitted edge or none.
    pub fn plain(given: Option<u64>) -> PairState {
        PairState {
            given,
            ..PairState::default()
        }
    }

    /// The cost of the edge that asks to be admitted.
    pub fn wanted(self) -> Option<u64> {
        match self.rule {
            Some(Rule::Same(cost)) => Some(cost),
            _ => self.given,
        }
    }

    /// Its cost in the edge set.
    pub fn admitted(self) -> Option<u64> {
        self.wanted().filter(|_| !self.is_held)
    }

    pub fn is_same(self) -> bool {
        matches!(self.rule, Some(Rule::Same(_)))
    }

    pub fn is_apart(self) -> bool {
        self.rule == Some(Rule::Apart)
    }

    fn is_overruled(self) -> bool {
        self.rule.is_some() || self.is_held
    }
}

/// A pair before a batch and after it.
#[derive(Clone, Copy)]
pub struct PairChange {
    pub key: u64,
    pub before: PairState,
    pub after: PairState,
}

/// `[vertex, other, flags, the rule's cost, the given cost]`. A pair has one from each end.
pub type PairTuple = [u64; 5];

const SAME: u64 = 1;
const APART: u64 = 2;
const GIVEN: u64 = 4;
const HELD: u64 = 8;
/// The costs are of doubles. Those of integers stay as they are when a store's weights turn into doubles.
const REAL: u64 = 16;

fn encode(key: u64, state: PairState, weighting: Weighting) -> [PairTuple; 2] {
    let (rule_flag, rule_cost) = match state.rule {
        Some(Rule::Same(cost)) => (SAME, cost),
        Some(Rule::Apart) => (APART, 0),
        None => (0, 0),
    };
    let flag = |flag: u64, is_set: bool| if is_set { flag } else { 0 };
    let flags = rule_flag
        | flag(GIVEN, state.given.is_some())
        | flag(HELD, state.is_held)
        | flag(REAL, weighting.kind == WeightKind::Real);
    let (u, v) = ends(key);
    from_both_ends([
        u.into(),
        v.into(),
        flags,
        rule_cost,
        state.given.unwrap_or(0),
    ])
}

fn from_both_ends(tuple: PairTuple) -> [PairTuple; 2] {
    let mut swapped = tuple;
    swapped.swap(0, 1);
    [tuple, swapped]
}

/// A tuple's key and state, with costs in `weighting`.
fn decode([u, v, flags, rule_cost, given]: PairTuple, weighting: Weighting) -> (u64, PairState) {
    let own = match weighting.kind {
        WeightKind::Real if flags & REAL == 0 => weighting.with_kind(WeightKind::Integer),
        _ => weighting,
    };
    let same = (flags & SAME != 0).then(|| Rule::Same(weighting.convert(own, rule_cost)));
    let state = PairState {
        given: (flags & GIVEN != 0).then(|| weighting.convert(own, given)),
        rule: same.or((flags & APART != 0).then_some(Rule::Apart)),
        is_held: flags & HELD != 0,
    };
    (key(u.min(v) as u32, u.max(v) as u32), state)
}

/// The overruled pairs of one version. Each method gives costs in the `weighting` that it is passed.
#[derive(Clone, Default)]
pub struct Overrules {
    pub tuples: Multiset<5>,
}

impl Overrules {
    /// Writes those of a graph that has no rule, and no weights, given the ends of its held edges.
    pub fn of_held(folder: &Folder, scratch: &Scratch, ends: Spool<u32>) -> Result<Overrules> {
        let held = PairState {
            is_held: true,
            ..PairState::plain(Some(0))
        };
        let mut tuples = scratch.writer();
        let mut ends = ends.into_reader();
        while ends.remaining() > 0 {
            tuples.extend(&encode(
                key(ends.take()?, ends.take()?),
                held,
                Weighting::default(),
            ))?;
        }
        let tuples = Multiset::write(folder, scratch, tuples.finish()?)?;
        Ok(Overrules { tuples })
    }

    fn tuple(&self, cursor: &mut MultisetCursor, key: u64) -> Result<Option<PairTuple>> {
        let (u, v) = ends(key);
        let mut found = cursor.find(&self.tuples, u.into())?.with_second(v.into())?;
        Ok(found.take_least()?.map(|found| found.item))
    }

    /// The state of a pair, if it is overruled.
    pub fn pair(
        &self,
        cursor: &mut MultisetCursor,
        key: u64,
        weighting: Weighting,
    ) -> Result<Option<PairState>> {
        Ok(self
            .tuple(cursor, key)?
            .map(|tuple| decode(tuple, weighting).1))
    }

    /// Passes the key and the state of each of a vertex's overruled pairs to `each`.
    pub fn at_vertex(
        &self,
        cursor: &mut MultisetCursor,
        v: u32,
        weighting: Weighting,
        mut each: impl FnMut(u64, PairState),
    ) -> Result<()> {
        let mut tuples = cursor.find(&self.tuples, v.into())?;
        while let Some(found) = tuples.take_least()? {
            let (key, state) = decode(found.item, weighting);
            each(key, state);
        }
        Ok(())
    }

    /// Every pair's key and state, in key order.
    pub fn scan(
        &self,
        weighting: Weighting,
    ) -> Result<impl Iterator<Item = Result<(u64, PairState)>>> {
        let is_from_larger_end =
            |found: &Result<Counted<5>>| found.as_ref().is_ok_and(|it| it.item[0] > it.item[1]);
        let once = self
            .tuples
            .scan()?
            .filter(move |found| !is_from_larger_end(found));
        Ok(once.map(move |found| Ok(decode(found?.item, weighting))))
    }

    /// What some changes to pairs, in key order, take from its tuples and add to them.
    pub fn difference(
        &self,
        changes: &[PairChange],
        weighting: Weighting,
    ) -> Result<Vec<Counted<5>>> {
        let mut cursor = MultisetCursor::default();
        let mut difference = Vec::new();
        for change in changes
            .iter()
            .filter(|change| change.before != change.after)
        {
            if change.before.is_overruled() {
                let old = self
                    .tuple(&mut cursor, change.key)?
                    .into_iter()
                    .flat_map(from_both_ends);
                difference.extend(old.map(|item| Counted { item, count: -1 }));
            }
            if change.after.is_overruled() {
                let new = encode(change.key, change.after, weighting);
                difference.extend(new.map(|item| Counted { item, count: 1 }));
            }
        }
        difference.sort_unstable();
        Ok(difference)
    }

    /// The same pairs in one file, between the vertices that `renumber` gives for a list of the old ones.
    pub fn renumbered(
        &self,
        folder: &Folder,
        scratch: &Scratch,
        renumber: impl FnOnce(Spool<u32>) -> Result<Spool<u32>>,
    ) -> Result<Overrules> {
        if self.tuples.is_blank() {
            return Ok(Overrules::default());
        }
        let mut old = scratch.writer();
        for found in self.tuples.scan()? {
            old.push(found?.item)?;
        }
        let old: Spool<PairTuple> = old.finish()?;
        let old_ends = old.clone().map(|_, [u, v, ..]| Ok([u as u32, v as u32]))?;
        let mut ends = renumber(old_ends.flatten())?.into_reader();
        let new = old.map(|_, [_, _, flags, rule_cost, given]| {
            Ok([
                ends.take()?.into(),
                ends.take()?.into(),
                flags,
                rule_cost,
                given,
            ])
        })?;
        let tuples = Multiset::write(folder, scratch, new)?;
        Ok(Overrules { tuples })
    }
}
