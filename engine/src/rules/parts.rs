//! Admits edges one at a time: a union-find whose parts know what they must stay apart from.

use hashbrown::{HashMap, HashSet};
use spinney_base::NONE;

/// The parts that the admitted edges have joined so far. All pairs and values come before the first edge.
pub struct Parts {
    parent: Vec<u32>,
    unique_kinds: usize,
    /// For each root and each unique kind, the set of values that its records have, or [`NONE`]. Parts join only if
    /// their sets are equal or one is empty, so a set never grows.
    values: Vec<u32>,
    /// A set of one value is that value. A larger one has a number from the top down, under the set without its last
    /// value and that value.
    larger_sets: HashMap<[u32; 2], u32>,
    /// For each root, the roots that an `apart` rule keeps it from.
    apart: HashMap<u32, HashSet<u32>>,
}

impl Parts {
    /// The memory for each vertex.
    pub fn bytes_per_vertex(unique_kinds: u32) -> u64 {
        4 + 4 * u64::from(unique_kinds)
    }

    pub fn new(vertices: u32, unique_kinds: u32) -> Parts {
        Parts {
            parent: (0..vertices).collect(),
            unique_kinds: unique_kinds as usize,
            values: vec![NONE; vertices as usize * unique_kinds as usize],
            larger_sets: HashMap::new(),
            apart: HashMap::new(),
        }
    }

    pub fn keep_apart(&mut self, u: u32, v: u32) {
        self.apart.entry(u).or_default().insert(v);
        self.apart.entry(v).or_default().insert(u);
    }

    /// Gives a record one more value of a unique kind, which is counted from 0. All records must get theirs in one
    /// order, and each only once.
    pub fn give_value(&mut self, record: u32, kind: u32, value: u32) {
        let set = &mut self.values[record as usize * self.unique_kinds + kind as usize];
        let next = NONE - 1 - self.larger_sets.len() as u32;
        *set = match *set {
            NONE => value,
            earlier => *self.larger_sets.entry([earlier, value]).or_insert(next),
        };
    }

    pub fn root(&mut self, mut v: u32) -> u32 {
        while self.parent[v as usize] != v {
            self.parent[v as usize] = self.parent[self.parent[v as usize] as usize];
            v = self.parent[v as usize];
        }
        v
    }

    /// Joins an edge's parts, unless they must stay apart. Returns whether the edge is admitted.
    pub fn admit(&mut self, u: u32, v: u32) -> bool {
        let (u, v) = (self.root(u), self.root(v));
        if u == v {
            return true;
        }
        let kinds = self.unique_kinds;
        let place = |root: u32, kind: usize| root as usize * kinds + kind;
        let differs = |kind: usize| {
            let sets = [u, v].map(|root| self.values[place(root, kind)]);
            sets[0] != sets[1] && !sets.contains(&NONE)
        };
        if (0..kinds).any(differs) || self.apart.get(&u).is_some_and(|others| others.contains(&v)) {
            return false;
        }
        // The root with fewer rules goes under the other, so each rule is rewritten only a few times.
        let rules = |root: u32| self.apart.get(&root).map_or(0, HashSet::len);
        let (root, joined) = if (rules(u), v) > (rules(v), u) {
            (u, v)
        } else {
            (v, u)
        };
        self.parent[joined as usize] = root;
        for kind in 0..kinds {
            self.values[place(root, kind)] =
                self.values[place(root, kind)].min(self.values[place(joined, kind)]);
        }
        for other in self.apart.remove(&joined).unwrap_or_default() {
            self.apart.entry(other).or_default().remove(&joined);
            self.keep_apart(root, other);
        }
        true
    }
}
