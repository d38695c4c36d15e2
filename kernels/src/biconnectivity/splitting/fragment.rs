//! A part of a block that deletes have cut off, and its own blocks by Hopcroft and Tarjan's
//! depth-first search.

use spinney_base::{NONE, Result};

/// Vertices of a block that have no edge to the rest of it, except to the separator. They are connected,
/// unless they are the whole block.
pub struct Fragment {
    /// Its vertices in rising order, then the separator if it has one. A place here is a *node*.
    nodes: Vec<u32>,
    has_separator: bool,
    /// Where each node's neighbours start, and where the last's end.
    starts: Vec<usize>,
    neighbours: Vec<u32>,
}

/// The blocks of a fragment with its separator.
pub struct FragmentBlocks {
    /// Each block's head and number of other vertices.
    pub blocks: Vec<NewBlock>,
    /// Those other vertices, block after block.
    pub members: Vec<u32>,
    /// Edges that alone have these blocks.
    pub certificate: Vec<[u32; 2]>,
    /// The vertices that are now in more blocks or in fewer, each with the difference.
    pub degree_changes: Vec<(u32, i32)>,
}

#[derive(Clone, Copy)]
pub struct NewBlock {
    pub head: u32,
    pub size: u32,
}

/// What the depth-first search knows of a node.
#[derive(Clone, Copy)]
struct Visit {
    /// Its preorder number, or [`NONE`] until it is reached.
    number: u32,
    /// The lowest number that an edge from its subtree reaches.
    low: u32,
    /// That edge's nodes.
    low_edge: [u32; 2],
    /// The place of its next neighbour.
    next: usize,
    /// The new blocks that hold it.
    blocks: i32,
}

impl Fragment {
    /// `read_row` appends all of a vertex's neighbours, of which those outside the fragment are left out.
    pub fn new(
        mut nodes: Vec<u32>,
        separator: Option<u32>,
        mut read_row: impl FnMut(u32, &mut Vec<u32>) -> Result<()>,
    ) -> Result<Fragment> {
        nodes.sort_unstable();
        let mut starts = Vec::with_capacity(nodes.len() + 2);
        let mut neighbours = Vec::new();
        let mut of_separator = Vec::new();
        let mut row = Vec::new();
        for (&v, node) in nodes.iter().zip(0..) {
            starts.push(neighbours.len());
            read_row(v, &mut row)?;
            for w in row.drain(..) {
                if Some(w) == separator {
                    neighbours.push(nodes.len() as u32);
                    of_separator.push(node);
                } else if let Ok(other) = nodes.binary_search(&w) {
                    neighbours.push(other as u32);
                }
            }
        }
        starts.push(neighbours.len());
        if let Some(separator) = separator {
            nodes.push(separator);
            neighbours.append(&mut of_separator);
            starts.push(neighbours.len());
        }
        Ok(Fragment {
            nodes,
            has_separator: separator.is_some(),
            starts,
            neighbours,
        })
    }

    /// A fragment with no separator. The edges that lead out of it are left out.
    pub fn of_edges(mut nodes: Vec<u32>, edges: impl Iterator<Item = [u32; 2]>) -> Fragment {
        nodes.sort_unstable();
        let node_of = |v: u32| nodes.binary_search(&v).ok();
        let mut inside = Vec::with_capacity(2 * nodes.len());
        inside.extend(edges.filter_map(|[u, v]| node_of(u).zip(node_of(v))));
        // Each entry counts up to its row's end, and then down to its start.
        let mut starts = vec![0; nodes.len() + 1];
        for &(a, b) in &inside {
            starts[a] += 1;
            starts[b] += 1;
        }
        for node in 1..starts.len() {
            starts[node] += starts[node - 1];
        }
        let mut neighbours = vec![0; 2 * inside.len()];
        for (from, to) in inside.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
            starts[from] -= 1;
            neighbours[starts[from]] = to as u32;
        }
        Fragment {
            nodes,
            has_separator: false,
            starts,
            neighbours,
        }
    }

    /// Its vertices without the separator, in rising order.
    pub fn vertices(&self) -> &[u32] {
        &self.nodes[..self.nodes.len() - usize::from(self.has_separator)]
    }

    pub fn separator(&self) -> Option<u32> {
        self.nodes.last().copied().filter(|_| self.has_separator)
    }

    /// Whether `v` is one of [`Self::vertices`].
    pub fn contains(&self, v: u32) -> bool {
        self.vertices().binary_search(&v).is_ok()
    }

    /// Its memory, in neighbours.
    pub fn held(&self) -> usize {
        self.nodes.len() + self.neighbours.len()
    }

    /// Its blocks, rooted at `root`, which is one of its vertices or else stands for the separator.
    pub fn blocks(&self, root: u32) -> FragmentBlocks {
        let root = self.vertices().binary_search(&root);
        let root = root.unwrap_or(self.nodes.len() - 1);
        let unvisited = |node: usize| Visit {
            number: NONE,
            low: NONE,
            low_edge: [NONE; 2],
            next: self.starts[node],
            blocks: 0,
        };
        let mut visits: Vec<Visit> = (0..self.nodes.len()).map(unvisited).collect();
        let len = self.nodes.len();
        let mut found = FragmentBlocks {
            blocks: Vec::with_capacity(len),
            members: Vec::with_capacity(len),
            certificate: Vec::with_capacity(2 * len),
            degree_changes: Vec::with_capacity(len),
        };
        for root in std::iter::once(root).chain(0..self.nodes.len()) {
            if visits[root].number == NONE {
                self.search_from(root, &mut visits, &mut found);
            }
        }
        for (node, visit) in visits.iter().enumerate() {
            // The separator alone stays in the old block.
            let change = visit.blocks - i32::from(node < self.vertices().len());
            let changed = (change != 0).then_some((self.nodes[node], change));
            found.degree_changes.extend(changed);
        }
        found
    }

    /// Adds the blocks of the nodes that `root` reaches.
    fn search_from(&self, root: usize, visits: &mut [Visit], found: &mut FragmentBlocks) {
        // The tree path to the current node, and the reached nodes that are in no block yet.
        let mut path = vec![root];
        let mut pending = Vec::new();
        visits[root].number = 0;
        let mut reached = 1;
        while let Some(&node) = path.last() {
            let visit = &mut visits[node];
            if visit.next < self.starts[node + 1] {
                let other = self.neighbours[visit.next] as usize;
                visit.next += 1;
                let number = visits[other].number;
                if number == NONE {
                    visits[other].number = reached;
                    let parent_number = visits[node].number;
                    visits[other].lower(parent_number, [other as u32, node as u32]);
                    reached += 1;
                    path.push(other);
                    pending.push(other);
                } else {
                    visits[node].lower(number, [node as u32, other as u32]);
                }
                continue;
            }
            path.pop();
            let Some(&parent) = path.last() else { break };
            let Visit { low, low_edge, .. } = visits[node];
            let edges = [[node as u32, parent as u32], low_edge];
            let ends = |edge: [u32; 2]| edge.map(|end| self.nodes[end as usize]);
            found.certificate.extend(edges.map(ends));
            if low < visits[parent].number {
                visits[parent].lower(low, low_edge);
                continue;
            }
            let first = pending.iter().rposition(|&member| member == node);
            let members = pending.drain(first.unwrap_or(0)..);
            found.blocks.push(NewBlock {
                head: self.nodes[parent],
                size: members.len() as u32,
            });
            visits[parent].blocks += 1;
            for member in members {
                visits[member].blocks += 1;
                found.members.push(self.nodes[member]);
            }
        }
    }
}

impl Visit {
    fn lower(&mut self, number: u32, edge: [u32; 2]) {
        if number < self.low {
            self.low = number;
            self.low_edge = edge;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_triangle_on_a_bridge_has_two_blocks_from_either_end() {
        // The triangle 1, 2, 3 hangs on the separator 9. Vertex 7 lies in another block.
        let rows: [&[u32]; 4] = [&[], &[2, 3, 7], &[1, 3], &[1, 2, 9]];
        let read_row = |v: u32, row: &mut Vec<u32>| {
            row.extend(rows[v as usize]);
            Ok(())
        };
        let fragment = Fragment::new(vec![3, 1, 2], Some(9), read_row).unwrap();
        let shape = |root: u32| {
            let blocks = fragment.blocks(root).blocks.into_iter();
            Vec::from_iter(blocks.map(|block| (block.head, block.size)))
        };
        assert_eq!(shape(9), [(3, 2), (9, 1)]);
        assert_eq!(shape(1), [(3, 1), (1, 2)]);
    }
}
