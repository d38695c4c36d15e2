//! Clusters of records whose integer ids are known first and fit in memory, with a label for each row.
//!
//! A record's row is its vertex, so nothing is sorted, and no result has to be joined back.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;
use spinney_base::array::{AtomicArray, grain, prefetch};
use spinney_base::{Array, EdgeBatch, MAX_VERTICES, Result};
use spinney_kernels::components::id_rows::IdRows;
use spinney_kernels::primitives::union_find::UnionFind;

use crate::options::Options;
use crate::runtime::Context;

/// A row's id, its slots, its set's smallest id and its root, and its set at each threshold.
const BYTES_PER_ROW: u64 = 28;
const BYTES_PER_THRESHOLD: u64 = 4;
/// Pairs that a thread takes at a time.
const PAIRS_PER_JOB: usize = 4096;
const AHEAD: usize = 24;

/// Takes scored pairs of records, and gives each record the smallest id of its cluster.
pub struct RowClusters {
    context: Arc<Context>,
    rows: IdRows,
    /// From the highest down.
    thresholds: Vec<f64>,
    /// For each threshold, the sets of the pairs that meet it and no higher one.
    sets: Vec<UnionFind>,
}

impl RowClusters {
    /// Starts with no pair, unless the records do not fit in memory. There must be a threshold.
    pub fn new(ids: &[i64], thresholds: &[f64], options: &Options) -> Result<Option<RowClusters>> {
        let context = Context::new(&std::env::temp_dir(), options)?;
        let count = ids.len() as u64;
        let each = BYTES_PER_ROW + BYTES_PER_THRESHOLD * thresholds.len() as u64;
        if count > MAX_VERTICES || !context.budget().fits(count * each) {
            return Ok(None);
        }
        let mut thresholds = thresholds.to_vec();
        thresholds.sort_by(|a, b| b.total_cmp(a));
        context.clone().run(|| {
            let singletons = |_| UnionFind::new(count as u32);
            let sets: Vec<UnionFind> = thresholds.iter().map(singletons).collect();
            let rows = IdRows::new(ids.into(), |row, other| _ = sets[0].unite(row, other));
            Ok(Some(RowClusters {
                context,
                rows,
                thresholds,
                sets,
            }))
        })
    }

    /// Adds pairs, given as columns of one length. With no scores, all meet every threshold. Returns
    /// the id of a record that is not known, if a pair has one.
    pub fn add(&self, ends: [&[i64]; 2], scores: Option<&[f64]>) -> Result<Option<i64>> {
        let add_some = |start: usize| {
            let range = start..ends[0].len().min(start + PAIRS_PER_JOB);
            let scores = scores.map(|scores| &scores[range.clone()]);
            let unknown = self.add_some(ends.map(|ids| &ids[range.clone()]), scores);
            unknown.err()
        };
        let starts = (0..ends[0].len()).into_par_iter().step_by(PAIRS_PER_JOB);
        self.context.run(|| Ok(starts.find_map_first(add_some)))
    }

    fn add_some(&self, ends: [&[i64]; 2], scores: Option<&[f64]>) -> std::result::Result<(), i64> {
        let mut sources = Vec::with_capacity(ends[0].len());
        let mut targets = Vec::with_capacity(ends[1].len());
        self.rows.find_all(ends[0], &mut sources)?;
        self.rows.find_all(ends[1], &mut targets)?;
        let unite = |sets: &UnionFind, sources: &[u32], targets: &[u32]| {
            let costs = &[];
            sets.unite_all(
                EdgeBatch {
                    sources,
                    targets,
                    costs,
                },
                |_, _| {},
            );
        };
        let Some(scores) = scores else {
            unite(&self.sets[0], &sources, &targets);
            return Ok(());
        };
        let mut by_threshold = vec![[Vec::new(), Vec::new()]; self.sets.len()];
        for (i, &score) in scores.iter().enumerate() {
            let first_met = self.thresholds.partition_point(|&least| score < least);
            if let Some([own_sources, own_targets]) = by_threshold.get_mut(first_met) {
                own_sources.push(sources[i]);
                own_targets.push(targets[i]);
            }
        }
        for (sets, [sources, targets]) in self.sets.iter().zip(&by_threshold) {
            unite(sets, sources, targets);
        }
        Ok(())
    }

    /// Writes each row's label at each threshold, from the highest down.
    pub fn finish(self, columns: Vec<&mut [i64]>) -> Result<()> {
        let ids = self.rows.ids();
        self.context.run(|| {
            let smallest = AtomicArray::new(Array::from_fn(ids.len(), |row| in_order(ids[row])));
            let so_far = &self.sets[0];
            for (number, labels) in columns.into_iter().enumerate() {
                self.context.check_interrupt()?;
                if number > 0 {
                    merge(so_far, &self.sets[number]);
                }
                write_smallest(ids, &so_far.roots(), &smallest, labels);
            }
            Ok(())
        })
    }
}

/// An id as an unsigned number that sorts as it does. Flipping the sign again gives the id.
fn in_order(id: i64) -> u64 {
    (id ^ i64::MIN) as u64
}

/// Joins in `into` all that `from` has joined.
fn merge(into: &UnionFind, from: &UnionFind) {
    let starts = (0..from.count()).into_par_iter().step_by(grain());
    starts.for_each(|start| {
        let rows = start..from.count().min(start + grain() as u32);
        let joined = rows.map(|row| (row, from.find(row)));
        let (sources, targets): (Vec<u32>, Vec<u32>) =
            joined.filter(|(row, root)| row != root).unzip();
        let pairs = EdgeBatch {
            sources: &sources,
            targets: &targets,
            costs: &[],
        };
        into.unite_all(pairs, |_, _| {});
    });
}

/// Labels each row by the smallest id under its root. `smallest` has, for each row, an id of its set.
fn write_smallest(ids: &[i64], roots: &[u32], smallest: &AtomicArray<u64>, labels: &mut [i64]) {
    let cell_of = |roots: &[u32], i: usize| {
        if let Some(&ahead) = roots.get(i + AHEAD) {
            prefetch(smallest, ahead as usize);
        }
        &smallest[roots[i] as usize]
    };
    let by_chunk = || roots.par_chunks(grain());
    by_chunk()
        .zip(ids.par_chunks(grain()))
        .for_each(|(roots, ids)| {
            for (i, &id) in ids.iter().enumerate() {
                let cell = cell_of(roots, i);
                if in_order(id) < cell.load(Relaxed) {
                    cell.fetch_min(in_order(id), Relaxed);
                }
            }
        });
    by_chunk()
        .zip(labels.par_chunks_mut(grain()))
        .for_each(|(roots, labels)| {
            for (i, label) in labels.iter_mut().enumerate() {
                *label = cell_of(roots, i).load(Relaxed) as i64 ^ i64::MIN;
            }
        });
}
