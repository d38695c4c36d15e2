//! The pairs of vertices that may no longer share a block.

use std::collections::BTreeSet;

use hashbrown::HashSet;
use spinney_base::edge::undirected;

use super::fragment::Fragment;

/// Two vertices of a stored block that may no longer be biconnected. The block stays whole if two
/// vertex-disjoint paths, or an edge, still join them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Doubt {
    pub block: u32,
    pub from: u32,
    pub to: u32,
}

impl Doubt {
    fn flipped(self) -> Doubt {
        Doubt {
            from: self.to,
            to: self.from,
            ..self
        }
    }
}

#[derive(Default)]
pub struct Doubts {
    /// Each doubt in both directions.
    open: BTreeSet<Doubt>,
    /// The pairs that are known to share a block.
    settled: HashSet<u64>,
}

impl Doubts {
    /// Adds a doubt, unless its ends are one vertex or are known to share a block.
    pub fn add(&mut self, block: u32, [from, to]: [u32; 2]) {
        if from != to && !self.settled.contains(&undirected(from, to)) {
            let doubt = Doubt { block, from, to };
            self.open.extend([doubt, doubt.flipped()]);
        }
    }

    /// Records that two vertices of a stored block do share a block.
    pub fn settle(&mut self, block: u32, [from, to]: [u32; 2]) {
        self.settled.insert(undirected(from, to));
        self.remove(Doubt { block, from, to });
    }

    fn remove(&mut self, doubt: Doubt) {
        self.open.remove(&doubt);
        self.open.remove(&doubt.flipped());
    }

    /// The number of doubts.
    pub fn count(&self) -> usize {
        self.open.len() / 2
    }

    /// Each doubt once, in order of block.
    pub fn list(&self) -> Vec<Doubt> {
        let forward = self.open.iter().filter(|doubt| doubt.from < doubt.to);
        forward.copied().collect()
    }

    /// Replaces the doubts at a fragment that leaves a block. The rest of the block may have leant on
    /// it to join its separator and those doubts' far ends, so a cycle of doubts now joins these.
    /// Returns those vertices.
    pub fn bypass(&mut self, block: u32, fragment: &Fragment) -> Vec<u32> {
        let mut terminals = Vec::from_iter(fragment.separator());
        for &from in fragment.vertices() {
            let at = |to: u32| Doubt { block, from, to };
            while let Some(&doubt) = self.open.range(at(0)..=at(u32::MAX)).next() {
                self.remove(doubt);
                if !fragment.contains(doubt.to) {
                    terminals.push(doubt.to);
                }
            }
        }
        terminals.sort_unstable();
        terminals.dedup();
        for (&from, &to) in terminals.iter().zip(terminals.iter().cycle().skip(1)) {
            self.add(block, [from, to]);
        }
        terminals
    }
}
