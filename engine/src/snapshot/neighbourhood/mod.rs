//! The part of a component around a vertex or a path, with what a drawing marks in it. It serves the
//! server's page, and may change.
//!
//! Edges beyond the threshold are followed too, so that a drawing can show how the component splits.
//! A component that is drawn whole needs nothing but its own rows, at any threshold.

mod changes;
mod held;
mod marks;
mod reach;

use std::collections::HashMap;

use spinney_base::edge::undirected;
use spinney_base::{Edge, ErrorKind, Result, Weight};
use spinney_storage::multiset::MultisetCursor;

pub use self::changes::{ChangedEdge, NearbyChanges};
pub use self::held::HeldPair;
use self::marks::OwnStructure;
pub use self::marks::{EdgeMarks, VertexMarks};
use self::reach::Reached;
use super::view::Snapshot;
use crate::rules::PairState;

/// Beside the edges by which its vertices were reached, a neighbourhood lists up to so many for each.
const EDGES_PER_VERTEX: usize = 5;
/// It always has room for so many.
const LEAST_EDGES: usize = 500;
/// The copies of one parallel edge whose weights are listed.
const LISTED_COPIES: usize = 6;

/// Which neighbourhood is wanted.
#[derive(Clone, Copy)]
pub struct Around<'a> {
    /// The name of the vertex to start from.
    pub centre: &'a str,
    /// The name of a vertex to find a path to.
    pub other: Option<&'a str>,
    /// Whether that path is the forest's, and not one with the fewest edges.
    pub follows_forest: bool,
    /// The most vertices, beside the few that show what a rule holds apart.
    pub most: usize,
    /// Whether it is to be marked even if that takes a pass over the whole graph, or over the supply.
    pub may_pass: bool,
}

/// Some vertices, and edges among them.
#[derive(Default)]
pub struct Neighbourhood {
    /// The centre, then the rest of the path, then the nearest, and then those outside.
    pub vertices: Vec<NearbyVertex>,
    /// The edges, which name vertices by their places.
    pub edges: Vec<NearbyEdge>,
    /// The pairs that rules hold apart.
    pub held: Vec<HeldPair>,
    /// The edges among the vertices that are not listed.
    pub edges_left_out: usize,
    /// The held pairs at the vertices that are not listed.
    pub held_left_out: usize,
    /// Whether it has every vertex of the components concerned.
    pub is_whole: bool,
    /// Whether the marks have been worked out. If not, they are all blank.
    pub is_marked: bool,
    /// Whether the marks are of the supply alone, since biconnectivity is left out.
    pub lacks_weak_points: bool,
    /// The size of the centre's cluster at the threshold, without keys, unless that would have taken a pass.
    pub cluster_size: Option<u64>,
    /// The vertices of the path that was asked for; 0 if there is none at the threshold.
    pub path_vertices: usize,
    /// Whether the path is the forest's. It is also if the search for a shorter one did not fit in memory.
    pub follows_forest: bool,
    /// The threshold at which the path's ends join, if they do at any.
    pub joined_at: Option<Weight>,
}

/// A vertex of a [`Neighbourhood`].
pub struct NearbyVertex {
    /// Its name.
    pub name: String,
    /// Whether it is a key, and not a record.
    pub is_key: bool,
    /// Whether it is here only to show what a rule holds apart. It then has no marks.
    pub is_outside: bool,
    /// The place of the first vertex of its cluster at the threshold.
    pub cluster: u32,
    /// Its neighbours in the whole graph.
    pub degree: u64,
    /// The id of its component, in a store that keeps ids.
    pub id: Option<i64>,
    /// What depends on it.
    pub marks: VertexMarks,
}

/// An edge of a [`Neighbourhood`].
pub struct NearbyEdge {
    /// The places of its ends.
    pub ends: [u32; 2],
    /// The weights of its best few copies, the best first. Only a parallel edge has several.
    pub weights: Vec<Weight>,
    /// The number of its copies.
    pub copies: u64,
    /// How many of them are within the threshold.
    pub copies_within: u64,
    /// Whether a `same` rule gives it.
    pub is_same: bool,
    /// What depends on it.
    pub marks: EdgeMarks,
}

impl Snapshot {
    /// The vertices around a vertex, and around the path from there to another.
    #[doc(hidden)]
    pub fn neighbourhood(&self, around: Around<'_>) -> Result<Neighbourhood> {
        let mut found = Neighbourhood::default();
        let mut seeds = self.seeds(around, &mut found)?;
        seeds.truncate(around.most);
        let mut reached = self.reach(&seeds, around.most)?;
        reached
            .other_edges
            .sort_unstable_by_key(|edge| (edge.cost, edge.u, edge.v));
        self.context().run(|| {
            self.describe(&reached, around.may_pass, &mut found)?;
            self.add_held(&reached, &mut found)
        })?;
        Ok(found)
    }

    /// The vertices that come first: the path, or else its ends. What is known of the path goes into `found`.
    fn seeds(&self, around: Around<'_>, found: &mut Neighbourhood) -> Result<Vec<u32>> {
        let centre = self.vertex(around.centre)?;
        let Some(other) = around.other.map(|name| self.vertex(name)).transpose()? else {
            return Ok(vec![centre]);
        };
        found.joined_at = self.whole().bottleneck_of(centre, other)?;
        found.follows_forest = around.follows_forest;
        let Some(mut path) = self.whole_forest()?.path(centre, other, self.limit())? else {
            return Ok(vec![centre, other]);
        };
        if !around.follows_forest {
            match self.search_between(centre, other) {
                Err(error) if error.kind() == ErrorKind::Memory => found.follows_forest = true,
                route => path = route?,
            }
        }
        found.path_vertices = path.len();
        Ok(path)
    }

    /// Lists what was reached in `found`, and marks it unless that would take a pass that is not allowed.
    fn describe(&self, reached: &Reached, may_pass: bool, found: &mut Neighbourhood) -> Result<()> {
        found.is_whole = reached.is_whole();
        let own = found
            .is_whole
            .then(|| OwnStructure::of(self, reached))
            .transpose()?;
        let mut first_places = HashMap::new();
        for (place, &v) in reached.vertices.iter().enumerate() {
            let root = match &own {
                Some(own) => own.roots[place],
                None => self.root_of(v)?,
            };
            let cluster = *first_places.entry(root).or_insert(place as u32);
            found
                .vertices
                .push(self.nearby_vertex(v, cluster, reached.degrees[place])?);
        }

        let most_others = LEAST_EDGES.max(EDGES_PER_VERTEX * reached.vertices.len());
        for edge in reached.edges().take(reached.tree_edges.len() + most_others) {
            found.edges.push(self.nearby_edge(reached, edge)?);
        }
        found.edges_left_out = reached.edges().count() - found.edges.len();

        if found.is_whole {
            let is_counted = |vertex: &&NearbyVertex| vertex.cluster == 0 && !vertex.is_key;
            found.cluster_size = Some(found.vertices.iter().filter(is_counted).count() as u64);
        } else if may_pass || !self.is_restricted() {
            found.cluster_size = Some(self.size_of(reached.vertices[0])?);
        }
        found.is_marked = may_pass || found.is_whole && self.supply().is_none();
        if found.is_marked {
            self.mark(reached, own.as_ref(), found)?;
        }
        Ok(())
    }

    fn nearby_vertex(&self, v: u32, cluster: u32, degree: u64) -> Result<NearbyVertex> {
        let id = self.stored_ids()?.map(|_| self.whole().id_of(v));
        Ok(NearbyVertex {
            name: self.name(v)?.to_string(),
            is_key: self.is_key(v)?,
            is_outside: false,
            cluster,
            degree,
            id: id.transpose()?,
            marks: VertexMarks::default(),
        })
    }

    /// Describes an edge between two places of `reached`.
    fn nearby_edge(&self, reached: &Reached, edge: Edge) -> Result<NearbyEdge> {
        let [u, v] = [edge.u, edge.v].map(|place| reached.vertices[place as usize]);
        let key = undirected(u, v);
        let copies = self.copies_of(key, edge.cost)?;
        let weighting = self.facts().weighting;
        let state = self
            .overrules()?
            .pair(&mut MultisetCursor::default(), key, weighting)?;
        Ok(NearbyEdge {
            ends: [edge.u, edge.v],
            weights: copies.weights,
            copies: copies.count,
            copies_within: copies.within,
            is_same: state.is_some_and(PairState::is_same),
            marks: EdgeMarks::default(),
        })
    }

    /// The copies of the edge with this key, whose best copy has this cost.
    fn copies_of(&self, key: u64, best_cost: u64) -> Result<EdgeCopies> {
        let mut copies = EdgeCopies::default();
        let mut add = |cost: u64, count: u64| {
            let listed = (LISTED_COPIES - copies.weights.len()).min(count as usize);
            let weight = self.facts().weighting.weight(cost);
            copies.weights.extend(std::iter::repeat_n(weight, listed));
            copies.count += count;
            copies.within += if self.limit().admits(cost) { count } else { 0 };
        };
        add(best_cost, 1);
        if let Some(extras) = self.whole_copies()? {
            let mut cursor = MultisetCursor::default();
            let mut extras = cursor.find(extras, key)?;
            while let Some(extra) = extras.take_least()? {
                add(extra.item[1], extra.count as u64);
            }
        }
        Ok(copies)
    }
}

/// An edge's copies, as [`NearbyEdge`] has them.
#[derive(Default)]
struct EdgeCopies {
    weights: Vec<Weight>,
    count: u64,
    within: u64,
}
