//! Adds to a neighbourhood the pairs that rules hold apart, with a glimpse of each one's other side.

use std::collections::HashMap;

use spinney_base::edge::ends;
use spinney_base::{Result, Weight};
use spinney_storage::multiset::MultisetCursor;

use super::reach::Reached;
use super::{NearbyEdge, NearbyVertex, Neighbourhood};
use crate::snapshot::view::Snapshot;

/// The pairs that are listed.
const MOST_PAIRS: usize = 100;
/// The vertices of one glimpse. A key alone would not say which records have it.
const GLIMPSED: usize = 6;
/// Past so many vertices outside, no further glimpse is added.
const MOST_OUTSIDE: usize = 40;

/// Two vertices whose edge is held back, or that have an `apart` rule, or both.
pub struct HeldPair {
    /// Their places.
    pub ends: [u32; 2],
    /// The weight of the edge that is held back, if there is one.
    pub weight: Option<Weight>,
    /// Whether they have an `apart` rule.
    pub is_apart: bool,
}

impl Snapshot {
    /// Adds the held pairs at the vertices that were reached to `found`, which lists those.
    pub(super) fn add_held(&self, reached: &Reached, found: &mut Neighbourhood) -> Result<()> {
        let (overrules, weighting) = (self.overrules()?, self.facts().weighting);
        let mut cursor = MultisetCursor::default();
        let mut pairs = Vec::new();
        for (&v, place) in reached.vertices.iter().zip(0u32..) {
            overrules.at_vertex(&mut cursor, v, weighting, |key, state| {
                let (low, high) = ends(key);
                let other = low ^ high ^ v;
                let was_met = reached.places.get(&other).is_some_and(|&own| own < place);
                if was_met || !(state.is_held || state.is_apart()) {
                    return;
                }
                match pairs.len() < MOST_PAIRS {
                    true => pairs.push((place, other, state)),
                    false => found.held_left_out += 1,
                }
            })?;
        }

        let mut places = reached.places.clone();
        let mut first_places = HashMap::new();
        for (place, other, state) in pairs {
            if !places.contains_key(&other) && places.len() < reached.vertices.len() + MOST_OUTSIDE
            {
                self.add_glimpse(other, &mut places, &mut first_places, found)?;
            }
            match places.get(&other) {
                Some(&other) => found.held.push(HeldPair {
                    ends: [place, other],
                    weight: state.wanted().map(|cost| weighting.weight(cost)),
                    is_apart: state.is_apart(),
                }),
                None => found.held_left_out += 1,
            }
        }
        Ok(())
    }

    /// Adds the few vertices nearest to `start`. `first_places` has the first place of each cluster outside, by its root.
    fn add_glimpse(
        &self,
        start: u32,
        places: &mut HashMap<u32, u32>,
        first_places: &mut HashMap<u32, u32>,
        found: &mut Neighbourhood,
    ) -> Result<()> {
        let glimpse = self.reach(&[start], GLIMPSED)?;
        let first_new = found.vertices.len() as u32;
        for (&v, &degree) in glimpse.vertices.iter().zip(&glimpse.degrees) {
            let next = found.vertices.len() as u32;
            if *places.entry(v).or_insert(next) == next {
                let cluster = *first_places.entry(self.root_of(v)?).or_insert(next);
                found.vertices.push(NearbyVertex {
                    is_outside: true,
                    ..self.nearby_vertex(v, cluster, degree)?
                });
            }
        }
        for edge in glimpse.edges() {
            let ends = [edge.u, edge.v].map(|place| places[&glimpse.vertices[place as usize]]);
            if ends.iter().any(|&end| end >= first_new) {
                found.edges.push(NearbyEdge {
                    ends,
                    ..self.nearby_edge(&glimpse, edge)?
                });
            }
        }
        Ok(())
    }
}
