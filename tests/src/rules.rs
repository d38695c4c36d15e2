//! Seeded logs with rules, and the oracle's view of which edges they admit.

use std::collections::{BTreeMap, BTreeSet};

use crate::oracle::{Graph, Pair, Vertex, pair};
use crate::samples::{Sample, word};

/// The rules of a sample, whose graph has only the admitted edges.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    /// The graph as the updates leave it.
    given: Graph,
    /// The weight of each `same` pair, and `None` for each that is apart.
    pub rules: BTreeMap<Pair, Option<i64>>,
    /// The edges that are held back, with their weights.
    pub held: BTreeMap<Pair, i64>,
    /// In a graph of records, the kinds that are unique. `last,born` comes before `email` if it alone is.
    pub unique: Vec<&'static str>,
}

impl Sample {
    /// Makes its batches set and drop rules. It must not be parallel.
    pub fn into_ruled(mut self, unique: &[&'static str]) -> Sample {
        let mut rules = Rules {
            given: self.graph.clone(),
            unique: unique.into(),
            ..Rules::default()
        };
        self.graph = rules.admit();
        self.rules = Some(rules);
        self
    }
}

fn kind_of(key: &Vertex) -> Option<&str> {
    match key {
        Vertex::Key(name) => name.split('=').next(),
        _ => None,
    }
}

impl Rules {
    /// The admitted graph, by the definition: each part is a list of its vertices, which is searched for conflicts.
    fn admit(&mut self) -> Graph {
        let mut wanted = self.given.edges.clone();
        wanted.extend(
            self.rules
                .iter()
                .filter_map(|(edge, weight)| Some((edge.clone(), (*weight)?))),
        );
        let kinds = [&self.unique[..], &["email", "last,born"]].concat();
        let mut in_turn = Vec::from_iter(&wanted);
        in_turn.sort_by_key(|&(edge @ (u, v), &weight)| {
            let is_same = self.rules.get(edge).is_some_and(Option::is_some);
            let kind = kind_of(v).and_then(|own| kinds.iter().position(|&kind| kind == own));
            (
                self.given.cost(weight),
                !is_same,
                kind,
                if kind.is_some() { (v, u) } else { (u, v) },
            )
        });
        let around = self.given.neighbours(self.given.edges.keys());
        let values = |part: &[&Vertex], kind: &str| -> BTreeSet<&Vertex> {
            let keys = part
                .iter()
                .flat_map(|record| &around[record])
                .map(|step| step.0);
            keys.filter(|key| kind_of(key) == Some(kind)).collect()
        };
        let mut parts: Vec<Vec<&Vertex>> = self.given.vertices.iter().map(|v| vec![v]).collect();
        let mut part_of: BTreeMap<&Vertex, usize> = self.given.vertices.iter().zip(0..).collect();
        let mut admitted = Graph {
            edges: BTreeMap::new(),
            ..self.given.clone()
        };
        self.held.clear();
        for (edge, &weight) in in_turn {
            let sides = [part_of[&edge.0], part_of[&edge.1]];
            let is_split = |((u, v), rule): (&Pair, &Option<i64>)| {
                rule.is_none()
                    && [[part_of[u], part_of[v]], [part_of[v], part_of[u]]].contains(&sides)
            };
            let differs = |kind: &&str| {
                let [own, others] = sides.map(|side| values(&parts[side], kind));
                !own.is_empty() && !others.is_empty() && own != others
            };
            if self.rules.iter().any(is_split) || self.unique.iter().any(differs) {
                self.held.insert(edge.clone(), weight);
                continue;
            }
            admitted.edges.insert(edge.clone(), weight);
            let moved = std::mem::take(&mut parts[sides[1]]);
            part_of.extend(moved.iter().map(|&v| (v, sides[0])));
            parts[sides[0]].extend(moved);
        }
        admitted
    }

    /// Changes a sample's graph and its rules at random, and returns the lines.
    pub(crate) fn batch(&mut self, sample: &mut Sample) -> String {
        let admitted = std::mem::replace(&mut sample.graph, self.given.clone());
        let mut lines = sample.batch().replace("commit\n", "");
        self.given = sample.graph.clone();
        let is_removed = |v: &Vertex| {
            let removal = format!("-v {}", word(v));
            lines
                .lines()
                .any(|line| line == removal || line.starts_with(&format!("{removal} ")))
        };
        self.rules
            .retain(|(u, v), _| !is_removed(u) && !is_removed(v));

        let is_nameable = |v: &&Vertex| v.counts() && self.given.vertices.contains(v);
        let vertices = Vec::from_iter(self.given.vertices.iter().filter(is_nameable));
        let labels = admitted.labels(admitted.edges.keys());
        let clock = (sample.network.as_ref()).and_then(|network| network.window.and(network.clock));
        let rng = &mut sample.rng;
        for _ in 0..[0, 1, 3, 8][rng.usize(..4)] {
            let Some((&u, &v)) = rng.choice(&vertices).zip(rng.choice(&vertices)) else {
                break;
            };
            let fellows =
                Vec::from_iter(vertices.iter().filter(|w| labels.get(w) == labels.get(u)));
            let fellow = pair(u, rng.choice(fellows).unwrap_or(&v));
            let edge = match rng.u32(..6) {
                0 => rng.choice(self.rules.keys()).cloned(),
                1 => rng.choice(self.given.edges.keys()).cloned(),
                2 => Some(pair(u, v)),
                _ => Some(fellow),
            };
            let Some(edge) = edge.filter(|(u, v)| u != v && v.counts()) else {
                continue;
            };
            let ends = format!("{} {}", word(&edge.1), word(&edge.0));
            match rng.u32(..5) {
                0 => {
                    self.rules.remove(&edge);
                    lines += &format!("forget {ends}");
                }
                1 | 2 => {
                    let weight = sample.weights.draw(rng);
                    self.rules.insert(edge, Some(weight));
                    lines += &format!("same {ends}");
                    lines.extend(
                        self.given
                            .weighted
                            .then(|| format!(" {}", weight as f64 / 8.0)),
                    );
                }
                _ => {
                    self.rules.insert(edge, None);
                    lines += &format!("apart {ends}");
                }
            }
            lines += &clock.map_or("\n".into(), |time| format!(" {time}\n"));
        }
        sample.graph = self.admit();
        lines + "commit\n"
    }
}
