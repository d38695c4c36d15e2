//! The filters of one stage: each one's own forest, and the forest of them all, as updates arrive.

use hashbrown::HashSet;
use spinney_base::edge::undirected;
use spinney_base::{Edge, Result};

use super::kruskal::Kruskal;
use super::{FilterInput, Layout};
use crate::primitives::edge_order::NameRanks;

/// A stage's state. Every forest is in edge order, and `None` if it must be found again.
pub struct Filters {
    layout: Layout,
    stage: usize,
    /// By a filter's place in the stage, the forest of its edges.
    own: Vec<Option<Vec<Edge>>>,
    /// The edges that those have room for.
    room: usize,
    merged: Option<Vec<Edge>>,
    /// The updates since the last request.
    deleted: Vec<Edge>,
    inserted: Vec<Edge>,
    kruskal: Kruskal,
}

fn key_of(edge: &Edge) -> u64 {
    undirected(edge.u, edge.v)
}

impl Filters {
    pub fn new(layout: Layout, stage: usize) -> Filters {
        Filters {
            layout,
            stage,
            own: Vec::new(),
            room: layout.kept_edges / layout.stages,
            merged: None,
            deleted: Vec::new(),
            inserted: Vec::new(),
            kruskal: Kruskal::new(),
        }
    }

    /// Takes the deleted or inserted edges that its filters own, and leaves the others.
    pub fn take_updates(&mut self, edges: &mut Vec<Edge>, are_deleted: bool) {
        let is_own =
            |edge: &mut Edge| self.layout.filter_of(edge) % self.layout.stages == self.stage;
        let own = edges.extract_if(.., is_own);
        match are_deleted {
            true => self.deleted.extend(own),
            false => self.inserted.extend(own),
        }
    }

    /// Applies the updates. Returns the forest of all its filters' edges, and sets that cover the graph.
    pub fn refresh(&mut self, graph: &dyn FilterInput) -> Result<(&[Edge], &Kruskal)> {
        let filters = graph.vertex_count().div_ceil(self.layout.roots) as usize;
        let own_filters = filters
            .saturating_sub(self.stage)
            .div_ceil(self.layout.stages);
        self.own.resize(own_filters, None);
        self.kruskal.cover(graph.vertex_count());
        self.apply_deletes();
        self.apply_inserts(graph.ranks());
        let merged = match self.merged.take() {
            Some(merged) => merged,
            None => self.merge_all(graph)?,
        };
        Ok((self.merged.insert(merged), &self.kruskal))
    }

    /// Calls `each` with the place of every filter that owns some of the edges, and with those.
    fn by_filter(&mut self, mut edges: Vec<Edge>, mut each: impl FnMut(&mut Self, usize, &[Edge])) {
        let layout = self.layout;
        edges.sort_unstable_by_key(key_of);
        for own in edges.chunk_by(|a, b| layout.filter_of(a) == layout.filter_of(b)) {
            each(self, layout.filter_of(&own[0]) / layout.stages, own);
        }
    }

    /// A forest that loses an edge is dropped, and any other stays as it is.
    fn apply_deletes(&mut self) {
        let deleted = std::mem::take(&mut self.deleted);
        let keys: HashSet<u64> = deleted.iter().map(key_of).collect();
        let is_cut = |forest: &Vec<Edge>| forest.iter().any(|edge| keys.contains(&key_of(edge)));
        let mut may_be_cut = false;
        self.by_filter(deleted, |filters, place, _| {
            if filters.own[place].as_ref().is_none_or(is_cut) {
                filters.take_own(place);
                may_be_cut = true;
            }
        });
        self.merged.take_if(|merged| may_be_cut && is_cut(merged));
    }

    /// New edges go on to the stage's forest unless their filter's forest rejects them all.
    fn apply_inserts(&mut self, ranks: NameRanks<'_>) {
        let inserted = std::mem::take(&mut self.inserted);
        let mut passed: Vec<Edge> = Vec::new();
        self.by_filter(inserted, |filters, place, edges| {
            let Some(old) = filters.take_own(place) else {
                return passed.extend(edges);
            };
            let mut forest = [&old, edges].concat();
            filters.kruskal.reduce(&mut forest, ranks);
            if forest != old {
                passed.extend(edges);
            }
            filters.keep_own(place, forest);
        });
        if let Some(merged) = self.merged.as_mut().filter(|_| !passed.is_empty()) {
            merged.extend(passed);
            self.kruskal.reduce(merged, ranks);
        }
    }

    fn take_own(&mut self, place: usize) -> Option<Vec<Edge>> {
        self.own[place]
            .take()
            .inspect(|forest| self.room += forest.len())
    }

    fn keep_own(&mut self, place: usize, mut forest: Vec<Edge>) {
        if let Some(room) = self.room.checked_sub(forest.len()) {
            forest.shrink_to_fit();
            self.room = room;
            self.own[place] = Some(forest);
        }
    }

    /// The forest of all the filters' forests.
    fn merge_all(&mut self, graph: &dyn FilterInput) -> Result<Vec<Edge>> {
        let mut merged = Vec::new();
        for place in 0..self.own.len() {
            let forest = match self.take_own(place) {
                Some(forest) => forest,
                None => self.read_own(place, graph)?,
            };
            self.gather(&mut merged, forest.iter().copied(), graph);
            self.keep_own(place, forest);
        }
        self.kruskal.reduce(&mut merged, graph.ranks());
        merged.shrink_to_fit();
        Ok(merged)
    }

    /// A filter's forest, from its edges.
    fn read_own(&self, place: usize, graph: &dyn FilterInput) -> Result<Vec<Edge>> {
        let first = (place * self.layout.stages + self.stage) as u32 * self.layout.roots;
        let end = graph
            .vertex_count()
            .min(first.saturating_add(self.layout.roots));
        let mut forest = Vec::new();
        graph.read(first..end, &mut |batch| {
            self.gather(&mut forest, batch.edges(), graph)
        })?;
        self.kruskal.reduce(&mut forest, graph.ranks());
        Ok(forest)
    }

    /// Adds edges to a list, which is reduced to its forest whenever it has 1.5 edges a vertex.
    fn gather(
        &self,
        list: &mut Vec<Edge>,
        edges: impl Iterator<Item = Edge>,
        graph: &dyn FilterInput,
    ) {
        let most = graph.vertex_count() as usize * 3 / 2;
        for edge in edges {
            list.push(edge);
            if list.len() >= most {
                self.kruskal.reduce(list, graph.ranks());
            }
        }
    }
}
