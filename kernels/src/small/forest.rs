//! Mends the trees of small components: Kruskal's algorithm joins the pieces that the cuts leave.

use spinney_base::{Edge, Result, StateColumn};

use super::SmallComponents;
use super::loaded::{Fate, LoadedComponent, LoadedComponents};
use crate::components::labels;
use crate::primitives::edge_order::{self, NameOrder};
use crate::primitives::union_find::UnionFind;
use crate::rooting::dynamic_forest::DynamicForest;

impl SmallComponents {
    /// Takes the edges that are not kept out of the forest, replaces them, and splits the components.
    pub fn mend_forest(
        &self,
        dynamic: &mut DynamicForest<impl StateColumn>,
        names: &impl NameOrder,
    ) -> Result<()> {
        for loaded in &self.0 {
            dynamic.forest().prefetch_all(&loaded.vertices);
            names.prefetch_places(&loaded.vertices);
            let stored = dynamic.components();
            stored
                .groups
                .columns()
                .member
                .prefetch_all(&loaded.vertices);
            stored.prefetch_all(&Vec::from_iter(loaded.components.iter().map(|it| it.group)));

            let parent_of = |&v: &u32| dynamic.forest().parent(v);
            let mut mender = Mender {
                parents: loaded
                    .vertices
                    .iter()
                    .map(parent_of)
                    .collect::<Result<_>>()?,
                pieces: UnionFind::serial(loaded.vertices.len() as u32),
                spare: Vec::new(),
                by_piece: Vec::new(),
                loaded,
                dynamic,
                names,
            };
            for component in &loaded.components {
                let cuts = mender.cut(component)?;
                if cuts > 0 && mender.rejoin()? < cuts {
                    mender.split(component)?;
                }
            }
        }
        Ok(())
    }
}

struct Mender<'a, C, N> {
    loaded: &'a LoadedComponents,
    dynamic: &'a mut DynamicForest<C>,
    names: &'a N,
    /// Each node's parent before the batch, as a vertex.
    parents: Vec<u32>,
    /// The nodes that the forest joins.
    pieces: UnionFind,
    /// One component's kept edges outside the forest, each with its nodes.
    spare: Vec<(Edge, [u32; 2])>,
    /// One component's vertices, each after its piece.
    by_piece: Vec<[u32; 2]>,
}

impl<C: StateColumn, N: NameOrder> Mender<'_, C, N> {
    /// Cuts the tree edges that are not kept, and returns their number.
    fn cut(&mut self, component: &LoadedComponent) -> Result<u32> {
        let mut cuts = 0;
        self.spare.clear();
        for edge in self.loaded.edges(component) {
            let [u, v] = self.loaded.ends(edge);
            let [a, b] = edge.nodes;
            let child = if self.parents[a as usize] == v {
                Some(u)
            } else {
                (self.parents[b as usize] == u).then_some(v)
            };
            let cost = edge.cost;
            match (child, edge.fate) {
                (Some(_), Fate::Kept) => _ = self.pieces.unite(a, b),
                (None, Fate::Kept) => self.spare.push((Edge { u, v, cost }, [a, b])),
                (Some(child), _) => {
                    self.dynamic.drop_edge(child)?;
                    cuts += 1;
                }
                (None, _) => {}
            }
        }
        Ok(cuts)
    }

    /// Adds the best edges that join two pieces, and returns their number.
    fn rejoin(&mut self) -> Result<u32> {
        let pieces = &self.pieces;
        (self.spare).retain(|&(_, [a, b])| pieces.find(a) != pieces.find(b));
        if self.dynamic.forest().is_weighted() {
            edge_order::sort(&mut self.spare, |(edge, _)| edge, self.names)?;
        }
        let mut links = 0;
        for &(edge, [a, b]) in &self.spare {
            if pieces.unite(a, b).is_some() {
                self.dynamic.add_edge(edge)?;
                links += 1;
            }
        }
        Ok(links)
    }

    /// Makes a component of each piece. The largest keeps the old one's group.
    fn split(&mut self, component: &LoadedComponent) -> Result<()> {
        let placed = |node: u32| [self.pieces.find(node), self.loaded.vertex(node)];
        self.by_piece.clear();
        self.by_piece.extend(component.nodes.clone().map(placed));
        self.by_piece.sort_unstable();
        let pieces = self.by_piece.chunk_by(|a, b| a[0] == b[0]);
        let largest = pieces.clone().max_by_key(|piece| piece.len());

        let stored = self.dynamic.components_mut();
        let label = stored.groups.representative(component.group)?;
        let mut vertices = Vec::new();
        for piece in pieces {
            vertices.clear();
            vertices.extend(piece.iter().map(|&[_, v]| v));
            if Some(piece) != largest {
                stored.split(component.group, &vertices, self.names)?;
            } else if !vertices.contains(&label) {
                let label = labels::smallest(&vertices, self.names)?;
                stored.groups.set_representative(component.group, label)?;
            }
        }
        Ok(())
    }
}
