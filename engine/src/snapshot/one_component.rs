//! Which vertices have rows in a table: all that are not removed, or those of one component.

use std::convert::Infallible;
use std::str::FromStr;

use spinney_base::{Edge, NONE, Result};
use spinney_kernels::primitives::vertex_bitset::VertexBitset;
use spinney_storage::scratch::{Scratch, Spool};

use super::view::Snapshot;
use crate::external::{ResolvedGroups, SpooledNameOrder, columns};
use crate::runtime::Workspace;

/// One component of a graph. As text it is `largest`, or else a vertex's name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Component {
    /// That of the vertex with this name.
    Of(String),
    /// The one with the most vertices, not counting keys. A tie goes to the smaller label.
    Largest,
}

impl FromStr for Component {
    type Err = Infallible;

    fn from_str(text: &str) -> std::result::Result<Component, Infallible> {
        Ok(match text {
            "largest" => Component::Largest,
            name => Component::Of(name.into()),
        })
    }
}

/// The vertices of one component, as a bit for each of the graph's.
pub struct ChosenVertices {
    members: VertexBitset,
    pub count: u32,
}

impl ChosenVertices {
    #[inline]
    pub fn contains(&self, v: u32) -> bool {
        self.members.contains(v)
    }

    /// The memory that they take in a graph of so many vertices. The rest of the set is never touched.
    pub fn bytes(vertices: u32) -> u64 {
        vertices.div_ceil(u8::BITS).into()
    }
}

impl Snapshot {
    /// The same graph, whose tables have only the rows of a `component`, if one is given.
    pub(super) fn kept_to(&self, component: Option<&Component>) -> Result<Snapshot> {
        let Some(component) = component else {
            return Ok(self.clone());
        };
        let groups = &self.components()?.groups;
        let bytes = ChosenVertices::bytes(self.vertices());
        self.memory_pool()
            .budget()
            .require_bytes(bytes, "<--component>")?;
        let work = self.workspace("a table")?.holding("chosen vertices", bytes);
        let choose = || {
            let label = match component {
                Component::Of(name) => groups.representative(groups.of(self.vertex(name)?)?)?,
                Component::Largest => self.label_of_largest(&work)?,
            };
            let mut chosen = ChosenVertices {
                members: VertexBitset::new(self.vertices()),
                count: 0,
            };
            let labels = ResolvedGroups::new(&work.scratch, groups)?.representatives()?;
            labels.for_each(|v, own| {
                if own == label {
                    chosen.members.insert(v as u32);
                    chosen.count += 1;
                }
                Ok(())
            })?;
            Ok(chosen)
        };
        let chosen = self
            .context()
            .run(|| work.phase("choosing the component", choose))?;
        Ok(self.showing(chosen))
    }

    /// Whether a vertex has rows in a table.
    #[inline]
    pub(super) fn shows(&self, v: u32) -> Result<bool> {
        Ok(self.has(v)? && self.chosen().is_none_or(|chosen| chosen.contains(v)))
    }

    /// Whether some index may have no rows.
    pub(super) fn hides_vertices(&self) -> bool {
        self.facts().removed > 0 || self.chosen().is_some()
    }

    /// The number of vertices that have rows.
    pub(super) fn shown_count(&self) -> u32 {
        self.chosen()
            .map_or(self.facts().present_vertices(), |chosen| chosen.count)
    }

    /// The vertices in name order, with [`NONE`] in place of each that has no row.
    pub(super) fn shown_vertices(
        &self,
        scratch: &Scratch,
        order: &SpooledNameOrder,
    ) -> Result<Spool<u32>> {
        if !self.hides_vertices() {
            return order.vertices();
        }
        // The set of removed vertices is read in the order of the indexes.
        order.arrange(self.where_present(scratch, order.indexes()?, self.vertices())?)
    }

    /// Those of some edges that have rows.
    pub(super) fn shown_edges(&self, edges: Spool<Edge>) -> Result<Spool<Edge>> {
        match self.chosen() {
            Some(chosen) => edges.filter_map(|_, edge| Ok(chosen.contains(edge.u).then_some(edge))),
            None => Ok(edges),
        }
    }

    /// [`NONE`] if the graph has no vertex.
    fn label_of_largest(&self, work: &Workspace<'_>) -> Result<u32> {
        let scratch = &work.scratch;
        let components = self.components()?;
        let sizes = columns::copy(scratch, components.shown_sizes())?;
        let mut largest = 1;
        sizes.clone().for_each(|_, size| {
            largest = largest.max(size);
            Ok(())
        })?;

        // A removed vertex is a component of its own.
        let mut sizes = sizes.into_reader();
        let labels = columns::copy(scratch, &components.groups.columns().representative)?;
        let tied = labels.filter_map(|_, label| {
            Ok((sizes.take()? == largest && self.has(label)?).then_some(label))
        })?;
        let mut ranks = SpooledNameOrder::new(scratch, self.names()?)?
            .ranks_of(tied.clone())?
            .into_reader();
        let mut first = (NONE, NONE);
        tied.for_each(|_, label| {
            first = first.min((ranks.take()?, label));
            Ok(())
        })?;
        Ok(first.1)
    }
}
