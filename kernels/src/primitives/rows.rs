//! A graph's edges as compressed sparse rows.

/// Each vertex's edges in one direction.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    /// Where each vertex's row starts among the targets, and where the last ends.
    pub starts: &'a [u64],
    /// All the rows.
    pub targets: &'a [u32],
}

impl Rows<'_> {
    #[inline]
    pub(crate) fn of(&self, v: u32) -> &[u32] {
        &self.targets[self.starts[v as usize] as usize..self.starts[v as usize + 1] as usize]
    }
}
