//! A store that follows a random log, beside the oracle's graph at each version.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use spinney::{ChangeOptions, ErrorKind, Options, Output, ReplayOptions, Store, Subject, Summary};
use spinney_tests::changes::{Ids, State};
use spinney_tests::oracle::{Graph, Pair};
use spinney_tests::samples::{SHAPES, Sample, Weights};

use super::{Place, compare, for_batches, tiny};

/// A store, and the graph at each of its versions.
pub struct History {
    pub place: Place,
    pub sample: Sample,
    pub options: Options,
    pub versions: Vec<Graph>,
    /// The ids of each version that has any. A third of the stores have them from the start, and others get them later.
    pub ids: Vec<Option<Ids>>,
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
        let has_ids = (seed / 2) % 3 == 1;
        compare::snapshot(
            &place
                .ingest_with_ids(&sample, has_ids, &options)
                .unwrap()
                .snapshot(None)
                .unwrap(),
            &sample.graph,
        );
        History {
            place,
            versions: vec![sample.graph.clone()],
            ids: vec![has_ids.then(|| Ids::default().carried_to(&sample.graph))],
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
            let ids = self.ids.last().unwrap().as_ref();
            self.ids
                .push(ids.map(|ids| ids.carried_to(&self.sample.graph)));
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

    /// Tags, compacts, starts ids, or does none of those.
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
            4 => {
                writer.start_ids(None).unwrap();
                let first = || Ids::default().carried_to(&self.sample.graph);
                self.ids.last_mut().unwrap().get_or_insert_with(first);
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
                    compare::ids(&snapshot, self.ids[version].as_ref());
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
        self.check_changes();
    }

    fn state(&self, version: usize) -> State {
        State::of(&self.versions[version], self.ids[version].as_ref())
    }

    /// The subjects that can be asked for up to a version with no sources, with their names.
    fn subjects(&self, version: usize) -> impl Iterator<Item = (&'static str, Subject)> {
        let all =
            (Subject::NAMED.iter().copied()).filter(|&(_, subject)| subject != Subject::Unsupplied);
        all.filter(move |&(_, subject)| subject != Subject::Ids || self.ids[version].is_some())
    }

    /// The changes of every version that follows one that is kept.
    pub fn check_changes(&self) {
        let kept = self.kept();
        let since = (0..=self.oldest)
            .rev()
            .take_while(|version| kept.contains(version))
            .last()
            .unwrap();
        let states =
            Vec::from_iter((since..self.versions.len()).map(|version| self.state(version)));
        for (name, subject) in self.subjects(self.versions.len() - 1) {
            let mut expected = Vec::new();
            for (pair, version) in states.windows(2).zip(since + 1..) {
                let rows = pair[0].changes(&pair[1], name).into_iter();
                expected.extend(rows.map(|row| [vec![version.to_string()], row].concat()));
            }
            let found = compare::changes(
                &self.store(),
                subject,
                &ChangeOptions::default().since(since),
            );
            assert_eq!(found.unwrap(), expected, "{name}");
        }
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

        let states = [a, b].map(|version| self.state(version));
        for (name, subject) in self.subjects(a.max(b)) {
            let expected = states[0].changes(&states[1], name);
            assert_eq!(
                compare::diff(&from, &to, subject),
                expected,
                "{name} from {a} to {b}"
            );
        }
    }
}

/// Of every five seeds, the third removes vertices and has times, the fourth does so with parallel edges, and the fifth
/// holds records. Every other one of the second and the fifth has rules.
pub fn of_any_kind(seed: u64, mut sample: Sample) -> Sample {
    if seed % 5 == 4 {
        sample = sample.into_records(Some(3));
    } else if seed % 5 >= 2 {
        sample = sample.into_network(seed % 5 == 3);
        sample.network.as_mut().unwrap().window = Some(10);
    }
    match seed % 10 {
        1 => sample.into_ruled(&[]),
        4 => sample.into_ruled(&["email"]),
        _ => sample,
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
