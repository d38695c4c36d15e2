//! Steps on a whole forest on the device: pointer jumping, the Euler tour, and path reversal.

use cust::error::CudaResult;
use spinney_base::{Array, Edge, NONE};

use super::session::{Buffer, Session};
use crate::pass::Reversal;

/// Points every one of `n` vertices at its root, in place. `flag` is one cell of scratch.
pub fn jump(session: &Session, up: &Buffer<u32>, n: usize, flag: &Buffer<u32>) -> CudaResult<()> {
    session.repeat(flag, || {
        session.launch("jump", n, &[up.address(), flag.address()])
    })
}

/// Each vertex's root.
pub fn roots(session: &Session, parent: &[u32]) -> CudaResult<Buffer<u32>> {
    let up = session.upload(parent)?;
    jump(session, &up, parent.len(), &Buffer::new(1)?)?;
    Ok(up)
}

/// Each arc's place in the tour of `n` slots. 52 bytes a vertex, the slots included.
pub fn rank_tour(session: &Session, slots: &Buffer<u64>, n: usize) -> CudaResult<Buffer<u32>> {
    let heads = session.filled::<u32>(n + 1, NONE)?;
    let place = Buffer::new(2 * n)?;
    let mut links = Buffer::<u64>::new(2 * n)?;
    let mut doubled = Buffer::<u64>::new(2 * n)?;
    for kernel in ["chain_arcs", "close_arcs"] {
        session.launch(
            kernel,
            n,
            &[slots.address(), heads.address(), links.address()],
        )?;
    }
    for _ in 0..(2 * n).next_power_of_two().ilog2() {
        session.launch("double_links", 2 * n, &[links.address(), doubled.address()])?;
        std::mem::swap(&mut links, &mut doubled);
    }
    session.launch("place_arcs", 2 * n, &[links.address(), place.address()])?;
    Ok(place)
}

/// A forest and the edges by which its trees are to hang, on the device.
struct Graft {
    vertices: usize,
    parent: Buffer<u32>,
    /// The new parents.
    reversed: Buffer<u32>,
    edge_count: usize,
    /// Two words for each.
    edges: Buffer<u64>,
}

/// As [`crate::pass::Device::graft`].
pub fn graft(
    session: &Session,
    parent: &[u32],
    edges: &[Edge],
    by: Reversal,
) -> CudaResult<Array<u32>> {
    let words: Vec<u64> = edges
        .iter()
        .flat_map(|&edge| bytemuck::cast::<_, [u64; 2]>(edge))
        .collect();
    let graft = Graft {
        vertices: parent.len(),
        parent: session.upload(parent)?,
        reversed: session.upload(parent)?,
        edge_count: edges.len(),
        edges: session.upload(&words)?,
    };
    match by {
        Reversal::Broadcast => graft.reverse_by_broadcast(session)?,
        Reversal::EulerTour => graft.reverse_by_tour(session, parent)?,
    }
    let parameters = [graft.edges.address(), graft.reversed.address()];
    session.launch("attach", edges.len(), &parameters)?;
    session.download(&graft.reversed)
}

impl Graft {
    fn reverse_by_tour(&self, session: &Session, parent: &[u32]) -> CudaResult<()> {
        let n = self.vertices;
        let slots = Buffer::new(n)?;
        session.launch(
            "parents_to_slots",
            n,
            &[self.parent.address(), slots.address()],
        )?;
        let place = rank_tour(session, &slots, n)?;
        let root = roots(session, parent)?;
        let start = session.filled::<u32>(n, NONE)?;
        let tour = [root.address(), place.address(), start.address()];
        session.launch(
            "mark_starts",
            self.edge_count,
            &[&[self.edges.address()], &tour[..]].concat(),
        )?;
        let parameters = [
            &[self.parent.address()],
            &tour[..],
            &[self.reversed.address()],
        ];
        session.launch("reverse_paths", n, &parameters.concat())
    }

    /// 4 bytes a vertex for each doubling of the forest's depth.
    fn reverse_by_broadcast(&self, session: &Session) -> CudaResult<()> {
        let n = self.vertices;
        let moved = Buffer::new(1)?;
        let mut levels: Vec<Buffer<u32>> = Vec::new();
        session.repeat(&moved, || {
            let further = Buffer::new(n)?;
            let last = levels.last().unwrap_or(&self.parent).address();
            session.launch(
                "double_ancestors",
                n,
                &[last, further.address(), moved.address()],
            )?;
            levels.push(further);
            Ok(())
        })?;
        // The last level moved nothing, and so equals the one before.
        levels.pop();
        let marks = session.filled::<u32>(n, 0)?;
        session.launch(
            "mark_ends",
            self.edge_count,
            &[self.edges.address(), marks.address()],
        )?;
        for level in levels.iter().rev().chain([&self.parent]) {
            session.launch("spread_marks", n, &[level.address(), marks.address()])?;
        }
        let parameters = [
            self.parent.address(),
            marks.address(),
            self.reversed.address(),
        ];
        session.launch("reverse_marked", n, &parameters)
    }
}
