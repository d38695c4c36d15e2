//! Seeded graphs and logs, each with the oracle's view of it.

use fastrand::Rng;

use crate::networks::Network;
use crate::oracle::{Graph, Pair, Vertex, pair};
use crate::records::Records;
use crate::rules::Rules;

/// The shapes of graph, degenerate ones first.
pub const SHAPES: [&str; 10] = [
    "empty", "one edge", "path", "star", "pairs", "clique", "sparse", "dense", "hubs", "grid",
];

/// A shape's edges over `0..n`, perhaps with duplicates and loops.
pub fn shape(name: &str, n: u32, rng: &mut Rng) -> Vec<(u32, u32)> {
    match name {
        "empty" => Vec::new(),
        "one edge" => vec![(0, n - 1)],
        "path" => (1..n).map(|v| (v - 1, v)).collect(),
        "star" => (1..n).map(|v| (0, v)).collect(),
        "pairs" => (0..n / 2).map(|v| (2 * v, 2 * v + 1)).collect(),
        "clique" => (0..n.isqrt() * 2)
            .flat_map(|u| (0..u).map(move |v| (u % n, v % n)))
            .collect(),
        "sparse" => (0..n * 6 / 5)
            .map(|_| (rng.u32(..n), rng.u32(..n)))
            .collect(),
        "dense" => (0..n * 4)
            .map(|_| (rng.u32(..=n / 4), rng.u32(..=n / 4)))
            .collect(),
        "hubs" => (0..n * 2)
            .map(|_| ((f64::from(n) * rng.f64().powi(4)) as u32, rng.u32(..n)))
            .collect(),
        _ => (0..n)
            .flat_map(|v| [(v, v + 1), (v, v + n.isqrt())])
            .filter(|edge| edge.1 < n && rng.f64() < 0.62)
            .collect(),
    }
}

/// How edges are weighed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weights {
    /// Not at all.
    None,
    /// All the same.
    Equal,
    /// From -2 to 2.
    Ties,
    /// Up to 2^37.
    Wide,
    /// Mostly whole, and now and then a fraction.
    Mixed,
}

impl Weights {
    /// Every kind.
    pub const ALL: [Weights; 5] = [Self::None, Self::Equal, Self::Ties, Self::Wide, Self::Mixed];

    /// A weight in eighths.
    pub fn draw(self, rng: &mut Rng) -> i64 {
        match self {
            Self::None | Self::Equal => 8,
            Self::Ties => 8 * rng.i64(-2..=2),
            Self::Wide => 8 * rng.i64(..).rem_euclid(1 << 37),
            Self::Mixed => {
                8 * rng.i64(-9..9)
                    + if rng.u32(..200) == 0 {
                        rng.i64(1..8)
                    } else {
                        0
                    }
            }
        }
    }
}

/// A graph file, and batches that go on from it.
pub struct Sample {
    /// The graph after all that has been written.
    pub graph: Graph,
    /// The graph file.
    pub text: String,
    /// The generator.
    pub rng: Rng,
    /// What it has beyond the edges of a simple graph, if anything.
    pub network: Option<Network>,
    /// What it has if it is a graph of records and keys.
    pub records: Option<Records>,
    /// Its rules, if its batches have any.
    pub rules: Option<Rules>,
    pub(crate) weights: Weights,
    pub(crate) names: Vec<Vertex>,
    /// The file's rows.
    pub(crate) loaded: Vec<(Pair, i64)>,
    deleted: Vec<Pair>,
}

pub(crate) fn word(v: &Vertex) -> String {
    if v.to_string().contains(' ') {
        format!("\"{v}\"")
    } else {
        v.to_string()
    }
}

impl Sample {
    /// A graph of about `n` vertices. The seed picks dense, sparse or text names, and the direction.
    pub fn new(seed: u64, shape_name: &str, weights: Weights, n: u32) -> Sample {
        let mut rng = Rng::with_seed(seed);
        let name = |v: u32| match seed % 3 {
            0 => v.to_string(),
            1 => [
                rng.i64(..).to_string(),
                rng.u64(..).to_string(),
                (u64::MAX - u64::from(v)).to_string(),
            ][rng.usize(..3)]
            .clone(),
            _ => [
                format!("v{v}"),
                format!("é {v}"),
                format!("0{v}"),
                v.to_string(),
                format!("-{v}"),
            ][rng.usize(..5)]
            .clone(),
        };
        let mut names: Vec<Vertex> = (0..n + n / 5 + 2)
            .map(name)
            .map(|name| name.as_str().into())
            .collect();
        rng.shuffle(&mut names);
        let weighted = weights != Weights::None;
        let graph = Graph {
            weighted,
            maximum: weighted && rng.u32(..3) == 0,
            ..Graph::default()
        };
        let mut edges = shape(shape_name, n, &mut rng);
        rng.shuffle(&mut edges);
        let text = format!("source target{}\n", if weighted { " weight" } else { "" });
        let mut sample = Sample {
            graph,
            text,
            rng,
            weights,
            names,
            network: None,
            records: None,
            rules: None,
            loaded: Vec::new(),
            deleted: Vec::new(),
        };
        for (u, v) in edges {
            let u = sample.names[u as usize].clone();
            let v = sample.names[v as usize].clone();
            let (line, weight) = sample.line(&u, &v);
            sample.graph.load(&u, &v, weight);
            sample.loaded.push((pair(&u, &v), weight));
            sample.text += &line;
        }
        sample
    }

    fn line(&mut self, u: &Vertex, v: &Vertex) -> (String, i64) {
        let weight = self.weights.draw(&mut self.rng);
        let third = if self.graph.weighted {
            format!(" {}", weight as f64 / 8.0)
        } else {
            String::new()
        };
        (format!("{} {}{third}\n", word(u), word(v)), weight)
    }

    /// Changes the graph at random, favouring forest edges and recent deletes, and returns the lines.
    pub fn batch(&mut self) -> String {
        if let Some(mut rules) = self.rules.take() {
            let lines = rules.batch(self);
            self.rules = Some(rules);
            return lines;
        }
        if let Some(mut network) = self.network.take() {
            let lines = network.batch(self);
            self.network = Some(network);
            return lines;
        }
        if let Some(mut records) = self.records.take() {
            let lines = records.batch(self);
            self.records = Some(records);
            return lines;
        }
        let size = [1, 2, 4, 30, 90][self.rng.usize(..5)];
        let deletes = [0.0, 0.3, 0.5, 1.0][self.rng.usize(..4)];
        let present: Vec<Pair> = self.graph.edges.keys().cloned().collect();
        let forest: Vec<Pair> = self.graph.msf().into_keys().collect();
        let mut lines = String::new();
        for _ in 0..size {
            let anywhere = [(); 2].map(|()| self.names[self.rng.usize(..self.names.len())].clone());
            let recent = &self.deleted[self.deleted.len().saturating_sub(9)..];
            let pool = [&forest[..], &forest, &present, recent, &[], &[]][self.rng.usize(..6)];
            let (u, v) = self.rng.choice(pool).cloned().unwrap_or(anywhere.into());
            if self.rng.f64() < deletes {
                lines += &format!("- {} {}\n", word(&v), word(&u));
                self.graph.edges.remove(&pair(&u, &v));
                self.deleted.push((u, v));
            } else {
                let (line, weight) = self.line(&u, &v);
                self.graph.set(&u, &v, weight);
                lines += &format!("+ {line}");
            }
        }
        lines + "commit\n"
    }
}
