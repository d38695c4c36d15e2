//! Random access to an edge set, straight off the mapped shards: one edge, or one vertex's row.

use std::ops::Range;

use spinney_base::edge::key;
use spinney_base::{Batch, EdgeBuf, Result, Scale};

use super::{Change, Decoder, EdgeSet, Shard, keep_newest, overlay, push_changes};

/// The last block read from a layer.
#[derive(Default)]
struct Window {
    decoded: Decoder,
    block: usize,
    /// The keys that no other block can hold.
    covers: Range<u64>,
}

impl Window {
    #[inline]
    fn seek(&mut self, layer: &Shard, key: u64, scale: Scale) -> Result<()> {
        if self.covers.contains(&key) {
            return Ok(());
        }
        let follows = !self.covers.is_empty() && key == self.covers.end;
        self.covers = 0..0;
        self.decoded.clear();
        if layer.blocks() == 0 {
            self.covers = 0..u64::MAX;
            return Ok(());
        }
        self.block = if follows { self.block + 1 } else { layer.block_of(key)? };
        layer.decode(self.block, layer.mapped(), Some(scale), &mut self.decoded)?;
        let start = if self.block == 0 { 0 } else { layer.entry(self.block)?.0 };
        self.covers = start..layer.entry(self.block + 1)?.0;
        if !self.covers.contains(&key) {
            return Err(layer.file.damaged("its index is out of order"));
        }
        Ok(())
    }
}

/// One thread's buffers for one edge set, whose layers must not change while it is in use. Keys in
/// rising order reuse what it has decoded.
#[derive(Default)]
pub struct Cursor {
    windows: Vec<Window>,
    changes: Vec<Change>,
    merged: EdgeBuf,
}

impl EdgeSet {
    /// An edge's cost, or `None` if it is not in the set.
    pub fn get(&self, cursor: &mut Cursor, key: u64) -> Result<Option<u64>> {
        if let Some(&cost) = self.recent.get(&key) {
            return Ok(cost);
        }
        cursor.windows.resize_with(self.layers.len(), Window::default);
        for (layer, window) in self.layers.iter().zip(&mut cursor.windows).rev() {
            window.seek(layer, key, self.scale)?;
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
        windows.resize_with(self.layers.len(), Window::default);
        changes.clear();
        for (layer, window) in self.layers.iter().zip(windows.iter_mut()).skip(1) {
            let mut next = keys.start;
            while next < keys.end {
                window.seek(layer, next, self.scale)?;
                push_changes(layer, &window.decoded, &keys, changes);
                next = window.covers.end;
            }
        }
        changes.extend(self.recent.range(keys.clone()).map(|(&key, &cost)| (key, cost)));
        keep_newest(changes);

        let (window, mut changes, mut next) = (&mut windows[0], &changes[..], keys.start);
        while next < keys.end || !changes.is_empty() {
            let mut batch = Batch { sources: &[], targets: &[], costs: &[] };
            if next < keys.end {
                window.seek(self.base(), next, self.scale)?;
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
