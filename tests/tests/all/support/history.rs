//! A store that follows a random log, beside the oracle's graph at each version.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use spinney::{ErrorKind, Options, Output, ReplayOptions, Store, Summary};
use spinney_tests::oracle::{Graph, Pair};
use spinney_tests::samples::{SHAPES, Sample, Weights};

use super::{Place, compare, for_batches, tiny};

/// A store, and the graph at each of its versions.
pub struct History {
    pub place: Place,
    pub sample: Sample,
    pub options: Options,
    pub versions: Vec<Graph>,
    tags: BTreeMap<String, usize>,
    oldest: usize,
}

impl History {
    pub fn new(
        seed: u64,
        weights: Weights,
        adjust: impl FnOnce(&mut Options, &mut Rng),
    ) -> History {
        History::of(seed, weights, |sample| sample, adjust)
    }

    /// A history of the sample that `shape` makes of the usual one.
    pub fn of(
        seed: u64,
        weights: Weights,
        shape: impl FnOnce(Sample) -> Sample,
        adjust: impl FnOnce(&mut Options, &mut Rng),
    ) -> History {
        let mut rng = Rng::with_seed(seed);
        println!("seed {seed}: {}, {weights:?}", SHAPES[seed as usize % 10]);
        let sample = Sample::new(seed, SHAPES[seed as usize % 10], weights, rng.u32(2..160));
        let sample = shape(sample);
        let mut options = tiny(&mut rng);
        adjust(&mut options, &mut rng);
        let place = Place::new();
        compare::snapshot(
            &place
                .ingest(&sample, &options)
                .unwrap()
                .snapshot(None)
                .unwrap(),
            &sample.graph,
        );
        History {
            place,
            versions: vec![sample.graph.clone()],
            sample,
            options,
            tags: BTreeMap::new(),
            oldest: 0,
        }
    }

    pub fn store(&self) -> Store {
        Store::open(self.place.path("g"), &self.options).unwrap()
    }

    /// Appends batches to the one log, or the one with times, and replays it with a new writer.
    pub fn replay(&mut self, batches: usize, how: &ReplayOptions) {
        let first = self.versions.len();
        let how = &for_batches(&self.sample, how);
        let log = if how.window.is_some() {
            "timed.log"
        } else {
            "u.log"
        };
        for _ in 0..batches {
            self.place.append(log, self.sample.batch());
            self.versions.push(self.sample.graph.clone());
        }
        let mut said: Vec<Summary> = Vec::new();
        let keep = |version: &Summary| {
            said.push(version.clone());
            Ok(())
        };
        let newest = self
            .store()
            .writer()
            .unwrap()
            .replay(&[self.place.path(log)], how, keep)
            .unwrap();
        assert!(
            said.iter()
                .map(|version| version.version as usize)
                .eq(first..self.versions.len())
        );
        assert_eq!(newest.biconnectivity.is_none(), self.options.no_bcc);
        for (found, pair) in said.iter().zip(self.versions[first - 1..].windows(2)) {
            compare::summary(found, &pair[1]);
            let [before, after] = [&pair[0], &pair[1]];
            let new = rows_only_in(after, before);
            let is_update =
                |(edge, _): &&(Pair, i64)| !after.parallel && before.edges.contains_key(edge);
            let updated = new.iter().filter(is_update).count();
            let changes = found.changes;
            assert_eq!(
                [changes.inserted, changes.deleted, changes.updated],
                [
                    new.len() - updated,
                    rows_only_in(before, after).len() - updated,
                    updated
                ]
                .map(|count| count as u64)
            );
            assert!(found.biconnectivity.is_some() || !how.bcc_each_batch);
        }
    }

    pub fn kept(&self) -> BTreeSet<usize> {
        (self.oldest..self.versions.len())
            .chain(self.tags.values().copied())
            .collect()
    }

    /// Tags, compacts, or neither.
    pub fn housekeeping(&mut self) {
        let mut writer = self.store().writer().unwrap();
        let kept = self.kept();
        let version = *self.sample.rng.choice(&Vec::from_iter(kept)).unwrap();
        match self.sample.rng.u32(..6) {
            0 | 1 => {
                writer
                    .tag(&format!("t{version}"), Some(&version.to_string()))
                    .unwrap();
                self.tags.insert(format!("t{version}"), version);
            }
            2 => drop(writer.compact(None).unwrap()),
            3 => {
                writer.compact(Some(&version.to_string())).unwrap();
                self.oldest = self.oldest.max(version);
            }
            _ => {}
        }
    }

    pub fn check_every_version(&self) {
        let store = self.store();
        let kept = self.kept();
        assert!(
            store
                .history()
                .unwrap()
                .iter()
                .map(|row| row.version as usize)
                .eq(kept.iter().copied())
        );
        for (version, graph) in self.versions.iter().enumerate() {
            match store.snapshot(Some(&version.to_string())) {
                Ok(snapshot) => {
                    assert!(kept.contains(&version));
                    compare::snapshot(&snapshot, graph);
                    store.verify(Some(&version.to_string())).unwrap();
                }
                Err(error) => assert_eq!(
                    (error.kind(), kept.contains(&version)),
                    (ErrorKind::NotFound, false),
                    "{error}"
                ),
            }
        }
        self.tags.iter().for_each(|(tag, &version)| {
            assert_eq!(store.snapshot(Some(tag)).unwrap().version(), version as u64)
        });
    }

    /// Every diff between two kept versions, in either direction.
    pub fn check_diffs(&mut self) {
        let kept = Vec::from_iter(self.kept());
        let [a, b] = [(); 2].map(|()| *self.sample.rng.choice(&kept).unwrap());
        let [from, to] =
            [a, b].map(|version| self.store().snapshot(Some(&version.to_string())).unwrap());
        let before = &self.versions[a];
        let after = &self.versions[b];
        let table = self.place.path("diff.csv");
        from.diff_edges(&to, Output::file(&table)).unwrap();
        let lines = compare::parse_csv(&std::fs::read(&table).unwrap());
        let with_op = |op: &str| {
            let own = lines.iter().filter(|row| row[0] == op);
            let cells = |row: &Vec<String>| {
                Vec::from_iter(row[1..].iter().filter(|cell| !cell.is_empty()).cloned())
            };
            let mut rows = compare::weighed(own.map(cells).collect());
            rows.sort();
            rows
        };
        assert_eq!(with_op("insert"), rows_only_in(after, before));
        let mut deleted = rows_only_in(before, after);
        if !after.parallel {
            deleted.retain(|(edge, _)| !after.edges.contains_key(edge));
            deleted.iter_mut().for_each(|(_, weight)| *weight = 8);
        }
        assert_eq!(with_op("delete"), deleted);

        from.diff_vertices(&to, Output::file(&table)).unwrap();
        let line = |v| {
            let op = if after.vertices.contains(v) {
                "add-vertex"
            } else {
                "remove-vertex"
            };
            vec![op.to_owned(), v.to_string()]
        };
        let changed = before
            .vertices
            .symmetric_difference(&after.vertices)
            .map(line);
        assert_eq!(
            compare::parse_csv(&std::fs::read(&table).unwrap()),
            Vec::from_iter(changed)
        );

        from.diff_components(&to, Output::file(&table)).unwrap();
        let labels = [before, after].map(|graph| graph.counted_labels(graph.edges.keys()));
        let row = |v| {
            [Some(v), labels[0].get(v), labels[1].get(v)]
                .map(|cell| cell.map_or(String::new(), ToString::to_string))
                .to_vec()
        };
        let moved: Vec<_> = before
            .vertices
            .union(&after.vertices)
            .map(row)
            .filter(|row| row[1] != row[2])
            .collect();
        assert_eq!(compare::parse_csv(&std::fs::read(&table).unwrap()), moved);
    }
}

/// The rows of one graph that are left once each of another's has cancelled one alike.
fn rows_only_in(graph: &Graph, other: &Graph) -> Vec<(Pair, i64)> {
    let mut others = other.rows().into_iter().peekable();
    let mut rows = graph.rows();
    rows.retain(|row| {
        while others.next_if(|other| other < row).is_some() {}
        others.next_if_eq(row).is_none()
    });
    rows
}
