//! A serial device, to test the driver's side of PHEM.

use spinney_base::{Edge, EdgeBatch, EdgeBuf, Result};
use spinney_kernels::pass::{Device, DeviceTask};
use spinney_kernels::primitives::edge_order::NameRanks;
use spinney_kernels::primitives::interval::Interval;
use spinney_kernels::primitives::union_find::UnionFind;

#[derive(Default)]
pub struct Serial {
    vertices: u32,
    ranks: Option<Vec<u32>>,
    intervals: Option<Vec<Interval>>,
    edges: Vec<Edge>,
    pub seen: u64,
}

impl Device for Serial {
    fn begin(&mut self, task: DeviceTask<'_>, vertices: u32, _: u64) -> Result<bool> {
        *self = Serial {
            vertices,
            seen: self.seen,
            ..Serial::default()
        };
        match task {
            DeviceTask::SpanningForest => {}
            DeviceTask::MinimumForest(ranks) => self.ranks = ranks.table().map(Vec::from),
            DeviceTask::Certificate(intervals) => self.intervals = Some(intervals.into()),
            DeviceTask::Hooks { .. } | DeviceTask::Crossings { .. } => return Ok(false),
        }
        Ok(true)
    }

    fn batch(&mut self, batch: EdgeBatch<'_>) -> Result<()> {
        self.seen += batch.len() as u64;
        self.edges.extend(batch.edges());
        Ok(())
    }

    fn steps_done(&self) -> u64 {
        self.seen
    }

    fn finish(&mut self) -> Result<EdgeBuf> {
        let sets = UnionFind::new(self.vertices);
        let mut highest = std::collections::BTreeMap::new();
        self.edges
            .sort_by_key(|edge| NameRanks::new(self.ranks.as_deref()).edge_key(edge));
        self.edges.retain(|&edge| {
            if let Some(intervals) = &self.intervals {
                let mut ends = [edge.u, edge.v].map(|v| intervals[v as usize]);
                ends.sort_by_key(|end| end.first);
                if ends[1].first <= ends[0].last {
                    let best = highest
                        .entry(ends[1].first)
                        .or_insert((ends[0].first, edge));
                    *best = (ends[0].first, edge).min(*best);
                    return false;
                }
            }
            sets.unite(edge.u, edge.v).is_some()
        });
        Ok(self
            .edges
            .drain(..)
            .chain(highest.into_values().map(|best| best.1))
            .collect())
    }
}
