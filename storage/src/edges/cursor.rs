//! Random access to an edge set, straight off the mapped shards: one edge, or one vertex's row.

use std::ops::Range;

use spinney_base::edge::key;
use spinney_base::{Batch, EdgeBuf, Result, Scale};

use super::{Change, Decoder, EdgeSet, Shard, keep_newest, overlay, push_changes};

/// Blocks kept for each layer. A search in a grid goes back and forth between a few.
const WINDOWS: usize = 4;

/// A decoded block.
#[derive(Default)]
struct Window {
    decoded: Decoder,
    block: usize,
    /// The keys that no other block can hold.
    covers: Range<u64>,
}

/// The last blocks read from a layer.
#[derive(Default)]
struct Windows {
    open: [Window; WINDOWS],
    newest: usize,
    /// The entries decoded so far.
    decoded: u64,
}

impl Windows {
    /// The block that would hold a key.
    #[inline]
    fn seek(&mut self, layer: &Shard, key: u64, scale: Scale) -> Result<&Window> {
        if let Some(at) = self.open.iter().position(|window| window.covers.contains(&key)) {
            return Ok(&self.open[at]);
        }
        let last = &self.open[self.newest];
        let next = (!last.covers.is_empty() && key == last.covers.end).then_some(last.block + 1);
        self.newest = (self.newest + 1) % WINDOWS;
        let window = &mut self.open[self.newest];
        window.covers = 0..0;
        window.decoded.clear();
        if layer.blocks() == 0 {
            window.covers = 0..u64::MAX;
            return Ok(window);
        }
        window.block = next.map_or_else(|| layer.block_of(key), Ok)?;
        layer.decode(window.block, layer.mapped(), Some(scale), &mut window.decoded)?;
        self.decoded += window.decoded.batch().len() as u64;
        let start = if window.block == 0 { 0 } else { layer.entry(window.block)?.0 };
        window.covers = start..layer.entry(window.block + 1)?.0;
        if !window.covers.contains(&key) {
            return Err(layer.file.damaged("its index is out of order"));
        }
        Ok(window)
    }
}

/// One thread's buffers for one edge set, whose layers must not change while it is in use. Keys in
/// rising order reuse what it has decoded.
#[derive(Default)]
pub struct Cursor {
    windows: Vec<Windows>,
    changes: Vec<Change>,
    merged: EdgeBuf,
}

impl Cursor {
    /// The entries that it has decoded, which is most of its work.
    pub fn decoded(&self) -> u64 {
        self.windows.iter().map(|windows| windows.decoded).sum()
    }
}

impl EdgeSet {
    /// An edge's cost, or `None` if it is not in the set.
    pub fn get(&self, cursor: &mut Cursor, key: u64) -> Result<Option<u64>> {
        if let Some(&cost) = self.recent.get(&key) {
            return Ok(cost);
        }
        cursor.windows.resize_with(self.layers.len(), Windows::default);
        for (layer, windows) in self.layers.iter().zip(&mut cursor.windows).rev() {
            let window = windows.seek(layer, key, self.scale)?;
            let batch = window.decoded.batch();
            let at = batch.rank(key);
            if at < batch.len() && batch.key(at) == key {
                let dead = layer.shape.tombstones && window.decoded.is_dead(at);
                return Ok((!dead).then(|| batch.edge(at).cost));
            }
        }
        Ok(None)
    }

    /// Passes the edges whose source is `v` to `each` until it returns false, which this then does.
    #[inline]
    pub fn row(
        &self,
        cursor: &mut Cursor,
        v: u32,
        mut each: impl FnMut(Batch<'_>) -> Result<bool>,
    ) -> Result<bool> {
        let keys = key(v, 0)..key(v + 1, 0);
        let Cursor { windows, changes, merged } = cursor;
        windows.resize_with(self.layers.len(), Windows::default);
        changes.clear();
        for (layer, windows) in self.layers.iter().zip(windows.iter_mut()).skip(1) {
            let mut next = keys.start;
            while next < keys.end {
                let window = windows.seek(layer, next, self.scale)?;
                push_changes(layer, &window.decoded, &keys, changes);
                next = window.covers.end;
            }
        }
        changes.extend(self.recent.range(keys.clone()).map(|(&key, &cost)| (key, cost)));
        keep_newest(changes);

        let (windows, mut changes, mut next) = (&mut windows[0], &changes[..], keys.start);
        while next < keys.end || !changes.is_empty() {
            let mut batch = Batch { sources: &[], targets: &[], costs: &[] };
            if next < keys.end {
                let window = windows.seek(self.base(), next, self.scale)?;
                next = window.covers.end;
                batch = window.decoded.batch();
                batch = batch.slice(batch.rank(keys.start)..batch.rank(keys.end));
                if batch.is_empty() {
                    continue;
                }
            }
            if !each(overlay(batch, &mut changes, self.scale.weighted(), merged))? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
