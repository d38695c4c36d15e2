//! Decides which edges of a whole graph are admitted, from spools.
//!
//! Only a component that has an `apart` pair or two unique keys is *contested*. The edges of those are sorted by
//! component and by turn, and [`Parts`] takes one component at a time. So memory follows the vertices of the largest
//! contested component, at a few bytes each, and never the edges.

use bytemuck::{Pod, Zeroable};
use spinney_base::edge::{ends, key};
use spinney_base::{NONE, Result};
use spinney_storage::scratch::{Spool, gather, scatter, sort};

use super::key_classes::{ClassRanges, PLAIN_CLASS, SAME_CLASS};
use super::parts::Parts;
use crate::external::ExternalComponents;
use crate::runtime::Workspace;

/// An edge that asks to be admitted. The derived order is that of their turns.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
pub struct Candidate {
    pub cost: u64,
    class: u32,
    /// The ranks of its ends' names: a key and then its record, or else the smaller first.
    ranks: [u32; 2],
    /// What the caller knows it by.
    pub key: u64,
}

impl Candidate {
    /// The edge between the names of two ranks.
    pub fn new(
        key: u64,
        cost: u64,
        [u, v]: [u32; 2],
        is_same: bool,
        classes: &ClassRanges,
    ) -> Candidate {
        let (first, last) = (u.min(v), u.max(v));
        let (class, ranks) = match classes.of_rank(last) {
            _ if is_same => (SAME_CLASS, [first, last]),
            Some(class) => (class, [last, first]),
            None => (PLAIN_CLASS, [first, last]),
        };
        Candidate {
            cost,
            class,
            ranks,
            key,
        }
    }

    fn has_unique_key(self, unique_kinds: u32) -> bool {
        (1..=unique_kinds).contains(&{ self.class })
    }
}

/// What a [`Step`] tells [`Parts`] of.
const APART_PAIR: u32 = 0;
const UNIQUE_VALUE: u32 = 1;
const EDGE: u32 = 2;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Step {
    /// The number of its component among the contested ones.
    component: u32,
    stage: u32,
    /// Its ranks are among the names of the component.
    candidate: Candidate,
}

/// The outcome, in no order.
pub struct Decision {
    pub held: Spool<Candidate>,
    /// The keys of the other candidates.
    pub admitted: Spool<u64>,
}

/// Gives each candidate its turn. `apart` has the ranks of the pairs with that rule. A candidate may come twice.
pub fn decide(
    work: &Workspace<'_>,
    vertices: u32,
    candidates: Spool<Candidate>,
    apart: Spool<[u32; 2]>,
    unique_kinds: u32,
) -> Result<Decision> {
    let scratch = &work.scratch;
    let all_ends = candidates.clone().map(|_, it| Ok(it.ranks))?.flatten();
    let labels = ExternalComponents::labels(scratch, vertices.into(), all_ends.clone())?;
    let is_contested = contested(
        work,
        &labels,
        candidates.clone(),
        apart.clone(),
        unique_kinds,
    )?;
    let (places, sizes) = number_contested(work, labels, is_contested)?;

    let mut steps = scratch.writer();
    let mut admitted = scratch.writer();
    let mut of_ends = gather(scratch, &places, apart.flatten())?.into_reader();
    while of_ends.remaining() > 0 {
        let [(component, u), (other, v)] = [of_ends.take()?, of_ends.take()?].map(ends);
        if component == other {
            let candidate = Candidate {
                ranks: [u, v],
                ..Candidate::zeroed()
            };
            steps.extend(
                (component != NONE)
                    .then_some(Step {
                        component,
                        stage: APART_PAIR,
                        candidate,
                    })
                    .as_slice(),
            )?;
        }
    }
    let mut of_ends = gather(scratch, &places, all_ends)?.into_reader();
    candidates.for_each(|_, mut candidate| {
        let [(component, u), (_, v)] = [of_ends.take()?, of_ends.take()?].map(ends);
        if component == NONE {
            return admitted.push(candidate.key);
        }
        candidate.ranks = [u, v];
        if candidate.has_unique_key(unique_kinds) {
            steps.push(Step {
                component,
                stage: UNIQUE_VALUE,
                candidate,
            })?;
        }
        steps.push(Step {
            component,
            stage: EDGE,
            candidate,
        })
    })?;
    drop((of_ends, places));

    let mut held = scratch.writer();
    let mut sizes = sizes.into_reader();
    let mut parts = Parts::new(0, unique_kinds);
    let mut last: Option<Step> = None;
    let budget = work.budget();
    sort(scratch, steps.finish()?)?.for_each(|_, step| {
        let before = last.replace(step);
        if before.is_none_or(|before| before.component != step.component) {
            let size = sizes.take()?;
            budget.require(
                size,
                Parts::bytes_per_vertex(unique_kinds),
                "the rules in a component",
            )?;
            parts = Parts::new(size, unique_kinds);
        }
        let Candidate {
            ranks: [u, v],
            class,
            key,
            ..
        } = step.candidate;
        match step.stage {
            _ if before == Some(step) => {}
            APART_PAIR => parts.keep_apart(u, v),
            UNIQUE_VALUE => parts.give_value(v, class - 1, u),
            _ if parts.admit(u, v) => admitted.push(key)?,
            _ => held.push(step.candidate)?,
        }
        Ok(())
    })?;
    Ok(Decision {
        held: held.finish()?,
        admitted: admitted.finish()?,
    })
}

/// For each vertex, 1 if its component is contested, and else 0.
fn contested(
    work: &Workspace<'_>,
    labels: &Spool<u32>,
    candidates: Spool<Candidate>,
    apart: Spool<[u32; 2]>,
    unique_kinds: u32,
) -> Result<Spool<u32>> {
    /// In place of a component's only unique key.
    const CONTESTED: u32 = NONE - 1;

    let scratch = &work.scratch;
    let keys = candidates
        .filter_map(|_, it| Ok(it.has_unique_key(unique_kinds).then_some({ it.ranks }[0])))?;
    let mut marks = scratch.writer();
    let mut of_keys = gather(scratch, labels, keys.clone())?.into_reader();
    keys.for_each(|_, key| marks.push([of_keys.take()?, key]))?;
    let mut of_ends = gather(scratch, labels, apart.flatten())?.into_reader();
    while of_ends.remaining() > 0 {
        let label = of_ends.take()?;
        if of_ends.take()? == label {
            marks.push([label, CONTESTED])?;
        }
    }
    let add_mark = |seen: &mut u32, &[_, mark]: &[u32; 2]| {
        *seen = if *seen == NONE || *seen == mark {
            mark
        } else {
            CONTESTED
        };
    };
    let seen = scatter(
        scratch,
        marks.finish()?,
        labels.len(),
        NONE,
        |&[label, _]| label,
        add_mark,
    )?;
    let by_label = seen.map(|_, seen| Ok(u32::from(seen == CONTESTED)))?;
    gather(scratch, &by_label, labels.clone())
}

/// For each vertex, the number of its contested component and its rank in that, as a key whose halves are otherwise
/// [`NONE`]. Also the size of each such component.
fn number_contested(
    work: &Workspace<'_>,
    labels: Spool<u32>,
    is_contested: Spool<u32>,
) -> Result<(Spool<u64>, Spool<u32>)> {
    let scratch = &work.scratch;
    let vertices = labels.len();
    let mut is_contested = is_contested.into_reader();
    let members = labels
        .filter_map(|v, label| Ok((is_contested.take()? == 1).then_some(key(label, v as u32))))?;
    let mut sizes = scratch.writer();
    let mut size = 0;
    let placed = sort(scratch, members)?.map(|_, member| {
        let (label, v) = ends(member);
        if v == label && size > 0 {
            sizes.push(std::mem::take(&mut size))?;
        }
        size += 1;
        Ok([v, sizes.count() as u32, size - 1])
    })?;
    sizes.push(size)?;
    let write = |place: &mut u64, &[_, component, rank]: &[u32; 3]| *place = key(component, rank);
    let places = scatter(
        scratch,
        placed,
        vertices,
        key(NONE, NONE),
        |&[v, ..]| v,
        write,
    )?;
    Ok((places, sizes.finish()?))
}
