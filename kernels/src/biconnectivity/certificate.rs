//! Bloom filters of the *certificate*, a sparse subgraph with the same blocks as the graph.
//!
//! A delete cannot matter if the edge is outside the certificate. Each vertex has a 32-bit filter, its
//! *signature*, of the certificate edges filed under it, so a false match costs a needless search and
//! never a wrong answer.

/// The bits that an edge to `other` sets in a vertex's filter.
#[inline]
pub fn signature(other: u32) -> u32 {
    let hash = (u64::from(other) + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    1 << (hash >> 59) | 1 << (hash >> 54 & 31) | 1 << (hash >> 49 & 31)
}

/// Whether a vertex's filter may hold its edge to `other`.
#[inline]
pub fn may_hold(filter: u32, other: u32) -> bool {
    filter & signature(other) == signature(other)
}

/// A vertex's index in the store, which is what filters hash. `indexes` is what
/// [`crate::pass::EdgeSource::stored_indexes`] gave.
#[inline]
pub(crate) fn stored_index(indexes: Option<&[u32]>, v: u32) -> u32 {
    indexes.map_or(v, |indexes| indexes[v as usize])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_holds_its_edges_and_few_others() {
        let filter = signature(3) | signature(500);
        assert!(may_hold(filter, 3) && may_hold(filter, 500));
        assert!((0..1000).filter(|&v| may_hold(filter, v)).count() < 50);
    }
}
