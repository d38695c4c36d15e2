//! Entries, which are edges or tombstones, and how newer ones override older ones.

use std::ops::Range;

use spinney_base::{Edge, EdgeBatch, EdgeBuf};

use crate::shard::{EncodedStripes, Shard, StripeDecoder, StripeEncoder};

/// What a layer or a batch says of one edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EdgeEntry {
    /// The edge's ends.
    pub key: u64,
    /// Its cost from then on, or `None` for a tombstone, which deletes it.
    pub cost: Option<u64>,
}

/// Sorts entries that were gathered from old to new, keeping the newest for each key.
pub fn keep_newest(entries: &mut Vec<EdgeEntry>) {
    entries.sort_by_key(|entry| entry.key);
    entries.dedup_by(|newer, kept| {
        let same = newer.key == kept.key;
        if same {
            kept.cost = newer.cost;
        }
        same
    });
}

/// The cost of entry `i` among a layer's decoded stripes, or `None` if it is a tombstone.
#[inline]
pub fn decoded_cost(
    layer: &Shard,
    decoder: &StripeDecoder,
    batch: EdgeBatch<'_>,
    i: usize,
) -> Option<u64> {
    if layer.layout.tombstones && decoder.is_tombstone(i) {
        return None;
    }
    Some(batch.edge(i).cost)
}

/// Appends the entries in a range of keys among a layer's decoded stripes.
pub fn push_decoded(
    layer: &Shard,
    decoder: &StripeDecoder,
    keys: &Range<u64>,
    out: &mut Vec<EdgeEntry>,
) {
    let batch = decoder.batch();
    let wanted = batch.rank(keys.start)..batch.rank(keys.end);
    out.extend(wanted.map(|i| EdgeEntry {
        key: batch.key(i),
        cost: decoded_cost(layer, decoder, batch, i),
    }));
}

/// Encodes entries in key order, for a shard that has tombstones.
pub fn encode_stripes(encoder: &mut StripeEncoder, entries: &[EdgeEntry]) -> EncodedStripes {
    let weighted = encoder.layout().weighting.weighted();
    let mut edges = EdgeBuf::default();
    // A tombstone repeats a neighbour's cost, which packs into no extra bits.
    let mut cost = entries.iter().find_map(|entry| entry.cost).unwrap_or(0);
    for entry in entries {
        cost = entry.cost.unwrap_or(cost);
        edges.push(Edge::from_key(entry.key, cost), weighted);
    }
    let tombstones: Vec<u32> = entries
        .iter()
        .map(|entry| u32::from(entry.cost.is_none()))
        .collect();
    encoder.encode(edges.batch(), &tombstones)
}

/// Applies to a batch of the base those `changes` that fall at or before its last key, or all of
/// them if it is empty. They are taken off `changes`. The result is `base` itself, or lies in `merged`.
#[inline]
pub fn overlay<'a>(
    base: EdgeBatch<'a>,
    changes: &mut &[EdgeEntry],
    with_costs: bool,
    merged: &'a mut EdgeBuf,
) -> EdgeBatch<'a> {
    let last_key = if base.is_empty() {
        u64::MAX
    } else {
        base.key(base.len() - 1)
    };
    if changes.first().is_none_or(|change| change.key > last_key) {
        return base;
    }
    merged.clear();
    let mut from = 0;
    while let Some(&EdgeEntry { key, cost }) = changes.first()
        && key <= last_key
    {
        let to = (from..base.len())
            .find(|&i| base.key(i) >= key)
            .unwrap_or(base.len());
        merged.extend(base.slice(from..to));
        if let Some(cost) = cost {
            merged.push(Edge::from_key(key, cost), with_costs);
        }
        let overrides = to < base.len() && base.key(to) == key;
        from = to + usize::from(overrides);
        *changes = &changes[1..];
    }
    merged.extend(base.slice(from..base.len()));
    merged.batch()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_newest_changes_override_the_base() {
        let entry = |key, cost| EdgeEntry { key, cost };
        let base: EdgeBuf = [2, 4, 6]
            .into_iter()
            .map(|key| Edge::from_key(key, 1))
            .collect();
        let mut changes = vec![
            entry(4, Some(8)),
            entry(9, Some(5)),
            entry(3, Some(7)),
            entry(4, None),
        ];
        keep_newest(&mut changes);

        let mut rest = &changes[..];
        let mut merged = EdgeBuf::default();
        let batch = overlay(base.batch(), &mut rest, true, &mut merged);
        assert_eq!(batch.targets, [2, 3, 6]);
        assert_eq!(batch.costs, [1, 7, 1]);
        assert_eq!(rest, [entry(9, Some(5))]);
    }
}
