//! The right ids of a store's components, and the right tables of changes, each by its definition.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use crate::oracle::{self, Graph, Vertex};

/// A table's rows as text.
pub type Rows = Vec<Vec<String>>;

/// One version's ids.
#[derive(Clone, Debug, Default)]
pub struct Ids {
    /// Each vertex's id. Keys have none.
    pub of: BTreeMap<Vertex, i64>,
    /// The label of each id that is in use.
    labels: BTreeMap<i64, Vertex>,
    /// Where each retired id leads.
    leads: BTreeMap<i64, Option<i64>>,
    /// The greatest id so far, or else 0.
    pub last: i64,
}

impl Ids {
    /// A user's table, from which the first ids are carried.
    pub fn previous(of: BTreeMap<Vertex, i64>) -> Ids {
        Ids {
            last: of.values().copied().fold(0, i64::max),
            of,
            ..Ids::default()
        }
    }

    /// The ids of the next version, which has this graph.
    pub fn carried_to(&self, graph: &Graph) -> Ids {
        let labels = graph.counted_labels(graph.edges.keys());
        let mut shared: BTreeMap<(i64, &Vertex), usize> = BTreeMap::new();
        for (v, &id) in &self.of {
            if let Some(label) = labels.get(v) {
                *shared.entry((id, label)).or_default() += 1;
            }
        }
        let mut ranked = Vec::from_iter(shared);
        ranked.sort_by_key(|&(pair, count)| (Reverse(count), pair));
        let (mut offers, mut taken) = (BTreeMap::new(), BTreeMap::new());
        for ((id, label), _) in ranked {
            if *offers.entry(id).or_insert(label) == label {
                taken.entry(label).or_insert(id);
            }
        }
        let mut next = self.clone();
        for label in BTreeSet::from_iter(labels.values()) {
            taken.entry(label).or_insert_with(|| {
                next.last += 1;
                next.last
            });
        }
        next.of = labels
            .iter()
            .map(|(v, label)| (v.clone(), taken[label]))
            .collect();
        next.labels = taken
            .iter()
            .map(|(&label, &id)| (id, label.clone()))
            .collect();
        for id in self.of.values().filter(|id| !next.labels.contains_key(id)) {
            next.leads
                .insert(*id, offers.get(id).map(|label| taken[label]));
        }
        next
    }

    /// Each id that has been given, with the label that it leads to.
    pub fn finds(&self) -> BTreeMap<i64, Option<String>> {
        let find = |mut id: i64| loop {
            match self.leads.get(&id) {
                Some(&next) => id = next?,
                None => return Some(self.labels[&id].to_string()),
            }
        };
        let given = self.labels.keys().chain(self.leads.keys());
        given.map(|&id| (id, find(id))).collect()
    }

    /// The table `ids`.
    pub fn rows(&self) -> Rows {
        let row = |(v, id): (&Vertex, &i64)| vec![v.to_string(), id.to_string()];
        self.of.iter().map(row).collect()
    }
}

/// A version's values, of which tables of changes are made.
pub struct State {
    labels: BTreeMap<Vertex, Vertex>,
    ids: BTreeMap<Vertex, i64>,
    bridges: BTreeSet<Vec<Vertex>>,
    cut_vertices: BTreeSet<Vec<Vertex>>,
}

impl State {
    /// The state of a graph, which may have ids.
    pub fn of(graph: &Graph, ids: Option<&Ids>) -> State {
        let blocks = graph.blocks();
        State {
            labels: graph.counted_labels(graph.edges.keys()),
            ids: ids.map(|ids| ids.of.clone()).unwrap_or_default(),
            bridges: graph
                .bridges(&blocks)
                .into_iter()
                .map(|(u, v)| vec![u, v])
                .collect(),
            cut_vertices: oracle::cut_vertices(&blocks)
                .into_iter()
                .map(|v| vec![v])
                .collect(),
        }
    }

    /// The rows of `diff` to another state, for a subject as the command names it.
    pub fn changes(&self, to: &State, subject: &str) -> Rows {
        match subject {
            "components" => moves(&self.labels, &to.labels),
            "bridges" => events(&self.bridges, &to.bridges),
            "cut-vertices" => events(&self.cut_vertices, &to.cut_vertices),
            _ => {
                let [old, new] = [self, to]
                    .map(|state| BTreeSet::from_iter(state.ids.values().map(i64::to_string)));
                let with_event = |row: Vec<String>| {
                    let event = match (&row[1], &row[2]) {
                        (before, _) if before.is_empty() => "new",
                        (_, after) if after.is_empty() => "gone",
                        (_, after) if !old.contains(after) => "split",
                        (before, _) if !new.contains(before) => "merge",
                        _ => "move",
                    };
                    [vec![event.into()], row].concat()
                };
                moves(&self.ids, &to.ids)
                    .into_iter()
                    .map(with_event)
                    .collect()
            }
        }
    }
}

fn moves<T: ToString + PartialEq>(
    before: &BTreeMap<Vertex, T>,
    after: &BTreeMap<Vertex, T>,
) -> Rows {
    let vertices = BTreeSet::from_iter(before.keys().chain(after.keys()));
    let moved = vertices
        .into_iter()
        .filter(|v| before.get(v) != after.get(v));
    let cell = |value: Option<&T>| value.map(T::to_string).unwrap_or_default();
    moved
        .map(|v| vec![v.to_string(), cell(before.get(v)), cell(after.get(v))])
        .collect()
}

fn events(before: &BTreeSet<Vec<Vertex>>, after: &BTreeSet<Vec<Vertex>>) -> Rows {
    let row = |vertices: &Vec<Vertex>| {
        let event = if after.contains(vertices) {
            "new"
        } else {
            "gone"
        };
        let names = vertices.iter().map(Vertex::to_string);
        std::iter::once(event.into()).chain(names).collect()
    };
    before.symmetric_difference(after).map(row).collect()
}
