//! Finds a path with the fewest edges, by breadth-first searches from both its ends.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use spinney_base::{Name, Result};
use spinney_kernels::rooting::neighbours::Neighbours;

use super::view::Snapshot;
use crate::solve::mirrors::CursorPool;

/// A vertex in a search's table and in its level, while both grow.
const BYTES_PER_REACHED: u64 = 40;

/// The search from one end.
struct Search {
    /// Each vertex that it has reached, and the one before it. The start is its own.
    before: HashMap<u32, u32>,
    /// The farthest of them.
    level: Vec<u32>,
}

impl Search {
    fn from(start: u32) -> Search {
        Search {
            before: HashMap::from_iter([(start, start)]),
            level: vec![start],
        }
    }

    /// The vertices from one that it has reached back to its start.
    fn back_from(&self, v: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(v), |v| {
            Some(self.before[v]).filter(|before| before != v)
        })
    }
}

impl Snapshot {
    /// The names along a path from `u` to `v` with the fewest edges, or `None` if they are apart. Weights do not count.
    pub fn route(&self, u: &str, v: &str) -> Result<Option<Vec<String>>> {
        let names = self.route_names(self.vertex(u)?, self.vertex(v)?)?;
        Ok((!names.is_empty()).then(|| names.iter().map(Name::to_string).collect()))
    }

    /// It is empty if they are apart.
    pub(super) fn route_names(&self, u: u32, v: u32) -> Result<Vec<Name<'_>>> {
        let route = match self.are_connected(u, v)? {
            true => self.search_between(u, v)?,
            false => Vec::new(),
        };
        self.admit_list(route.len() as u64, "`edges`")?;
        route.into_iter().map(|v| self.name(v)).collect()
    }

    /// The side with the smaller level takes the next step, so the first vertex that both reach is on a shortest path.
    pub(super) fn search_between(&self, u: u32, v: u32) -> Result<Vec<u32>> {
        if u == v {
            return Ok(vec![u]);
        }
        let memory = self.memory_pool();
        let pool = CursorPool::new(self.context(), &memory);
        let rows = self.both_directions(Some(&pool))?;
        let mut cursors = rows.lasting_reader();
        // A stream of questions runs a search on each thread.
        let bytes_per_reached = BYTES_PER_REACHED * self.context().threads as u64;
        let (budget, limit) = (memory.budget(), self.limit());
        let [mut forth, mut back] = [u, v].map(Search::from);
        let mut met = None;
        while met.is_none() && !forth.level.is_empty() && !back.level.is_empty() {
            self.context().check_interrupt()?;
            let (own, other) = match forth.level.len() <= back.level.len() {
                true => (&mut forth, &back),
                false => (&mut back, &forth),
            };
            let mut level = std::mem::take(&mut own.level);
            level.sort_unstable();
            for from in level {
                rows.row(&mut cursors, from, |batch| {
                    for edge in batch.edges().filter(|edge| limit.admits(edge.cost)) {
                        if let Entry::Vacant(place) = own.before.entry(edge.v) {
                            place.insert(from);
                            own.level.push(edge.v);
                            met = met.or(other.before.contains_key(&edge.v).then_some(edge.v));
                        }
                    }
                    let reached = (own.before.len() + other.before.len()) as u64;
                    let what =
                        format_args!("a route whose search reaches {reached} vertices or more");
                    budget.require_bytes(reached * bytes_per_reached, what)?;
                    Ok(met.is_none())
                })?;
                if met.is_some() {
                    break;
                }
            }
        }
        let mut route = Vec::from_iter(met.into_iter().flat_map(|middle| forth.back_from(middle)));
        route.reverse();
        route.extend(
            met.into_iter()
                .flat_map(|middle| back.back_from(middle).skip(1)),
        );
        Ok(route)
    }
}
