//! Files that list each parallel edge once in each direction: noticing them, and keeping one direction.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};
use hashbrown::HashMap;
use parking_lot::Mutex;
use spinney_base::edge::{ends, undirected};
use spinney_base::{Index, Name, Result, Weighting};
use spinney_formats::graph::ParsedEdges;
use spinney_storage::scratch::sort;
use twox_hash::XxHash3_64;

use super::name_stream::names_in;
use crate::numbered::{AnyNumbered, Numbered, RunEdges};
use crate::runtime::Workspace;

/// The most pairs in a sample.
const SAMPLED_PAIRS: usize = 1 << 12;

/// The rows in each direction, for the pairs with the lowest hashes. So it does not depend on the order of the rows.
pub struct DirectionSample {
    /// Pairs with a higher hash are left out.
    highest: AtomicU64,
    rows: Mutex<HashMap<u64, [u64; 2]>>,
}

impl Default for DirectionSample {
    fn default() -> Self {
        DirectionSample {
            highest: u64::MAX.into(),
            rows: Mutex::default(),
        }
    }
}

impl DirectionSample {
    pub fn add(&self, rows: &ParsedEdges) {
        let hash = |name: Name<'_>| match name {
            Name::Natural(number) => number,
            other => other.with_text(|text| XxHash3_64::oneshot(text.as_bytes())),
        };
        let mut hashes = names_in(rows).map(hash);
        while let (Some(u), Some(v)) = (hashes.next(), hashes.next()) {
            let pair = XxHash3_64::oneshot(bytemuck::bytes_of(&[u.min(v), u.max(v)]));
            if u == v || pair > self.highest.load(Relaxed) {
                continue;
            }
            let mut sampled = self.rows.lock();
            sampled.entry(pair).or_default()[usize::from(u > v)] += 1;
            let mut highest = self.highest.load(Relaxed);
            while sampled.len() > SAMPLED_PAIRS {
                sampled.retain(|&pair, _| pair <= highest);
                highest >>= u32::from(sampled.len() > SAMPLED_PAIRS);
            }
            self.highest.store(highest, Relaxed);
        }
    }

    /// Whether most of the rows that share their pair with another have a reverse.
    pub fn is_two_way(&mut self) -> bool {
        let highest = *self.highest.get_mut();
        let sampled = self
            .rows
            .get_mut()
            .iter()
            .filter(|&(&pair, _)| pair <= highest);
        let (mut doubled, mut reversed) = (0, 0);
        for (_, &[forth, back]) in sampled.filter(|(_, [forth, back])| forth + back > 1) {
            doubled += forth + back;
            reversed += 2 * forth.min(back);
        }
        2 * reversed > doubled
    }
}

/// The derived order puts a pair's rows together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
struct DirectedEdge {
    key: u64,
    /// 1 if it goes from the larger name.
    is_back: u32,
    cost: u64,
}

/// Keeps the rows of each pair's direction that has more, or on a tie those from the smaller name. Returns how many it drops.
pub fn keep_one_direction(
    work: &Workspace<'_>,
    graph: AnyNumbered,
    weighting: Weighting,
) -> Result<(AnyNumbered, u64)> {
    Ok(match graph {
        AnyNumbered::Narrow(graph) => {
            let (graph, dropped) = keep(work, graph, weighting)?;
            (AnyNumbered::Narrow(graph), dropped)
        }
        AnyNumbered::Wide(graph) => {
            let (graph, dropped) = keep(work, graph, weighting)?;
            (AnyNumbered::Narrow(graph), dropped)
        }
    })
}

/// A graph whose ranks pass 32 bits is refused once its names are written.
fn keep<I: Index>(
    work: &Workspace<'_>,
    graph: Numbered<I>,
    weighting: Weighting,
) -> Result<(Numbered<u32>, u64)> {
    let scratch = &work.scratch;
    let mut rows = scratch.writer();
    for run in graph.edges {
        let (mut ranks, mut costs) = (run.ends.into_reader(), run.costs.into_reader());
        while ranks.remaining() > 0 {
            let (u, v) = (ranks.take()?.get() as u32, ranks.take()?.get() as u32);
            let cost = match costs.remaining() {
                0 => 0,
                _ => weighting.convert(run.weighting, costs.take()?),
            };
            let (key, is_back) = (undirected(u, v), (u > v).into());
            rows.push(DirectedEdge { key, is_back, cost })?;
        }
    }
    let rows = sort(scratch, rows.finish()?)?;
    let count = rows.len();
    // One reader counts a pair's rows, and the other follows it.
    let (mut ahead, mut behind) = (rows.clone().into_reader(), rows.into_reader());
    let (mut kept_ends, mut kept_costs) = (scratch.writer::<[u32; 2]>(), scratch.writer());
    while ahead.remaining() > 0 {
        let (key, mut counts) = (ahead.peek()?.key, [0u64; 2]);
        while ahead.remaining() > 0 && { ahead.peek()?.key } == key {
            counts[ahead.take()?.is_back as usize] += 1;
        }
        for _ in 0..counts[0] + counts[1] {
            let DirectedEdge { is_back, cost, .. } = behind.take()?;
            if is_back == u32::from(counts[1] > counts[0]) {
                kept_ends.push(ends(key).into())?;
                kept_costs.extend(weighting.weighted().then_some(cost).as_slice())?;
            }
        }
    }
    let dropped = count - kept_ends.count();
    let edges = vec![RunEdges {
        ends: kept_ends.finish()?.flatten(),
        costs: kept_costs.finish()?,
        weighting,
    }];
    let names = graph.names;
    Ok((Numbered { names, edges }, dropped))
}
