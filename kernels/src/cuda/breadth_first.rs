//! Level-synchronous breadth-first search on the device. 36 bytes a vertex and 8 an edge.

use cust::error::{CudaError, CudaResult};
use spinney_base::edge::ends;
use spinney_base::{Array, NONE};

use super::session::{Buffer, Session};
use crate::primitives::rows::Rows;

/// As [`crate::pass::Device::search`].
pub fn search(
    session: &Session,
    [up, down]: [Rows<'_>; 2],
    roots: &[u32],
) -> CudaResult<Array<u32>> {
    // A frontier numbers its edges in 32 bits.
    if u32::try_from(up.targets.len() + down.targets.len()).is_err() {
        return Err(CudaError::OutOfMemory);
    }
    let n = up.starts.len() - 1;
    let up_starts = session.upload(up.starts)?;
    let down_starts = session.upload(down.starts)?;
    let up_targets = session.upload(up.targets)?;
    let down_targets = session.upload(down.targets)?;
    let parent = session.filled::<u32>(n, NONE)?;
    let mut frontier = Buffer::<u64>::new(n)?;
    let mut next = Buffer::<u64>::new(n)?;
    let totals = session.filled::<u64>(1, 0)?;
    let launch = |kernel: &str, items: usize, own: &[u64], next: &Buffer<u64>| {
        let shared = [
            up_starts.address(),
            down_starts.address(),
            parent.address(),
            next.address(),
            totals.address(),
        ];
        session.launch(kernel, items, &[own, &shared].concat())
    };

    let seeds = session.upload(roots)?;
    launch("seed_search", roots.len(), &[seeds.address()], &frontier)?;
    loop {
        let (width, edges) = ends(session.download(&totals)?[0]);
        if edges == 0 {
            return session.download(&parent);
        }
        session.fill(&totals, 0)?;
        let own = [
            width.into(),
            frontier.address(),
            up_targets.address(),
            down_targets.address(),
        ];
        launch("expand", edges as usize, &own, &next)?;
        std::mem::swap(&mut frontier, &mut next);
    }
}
