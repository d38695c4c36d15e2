//! Power cuts and failed calls at every step, on the simulated disk.

use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;
use spinney::{ErrorKind, Options, ReplayOptions, Store, Table};
use spinney_tests::changes::Ids;
use spinney_tests::oracle::Graph;
use spinney_tests::samples::{Sample, Weights};

use crate::frozen::miscounted_store;
use crate::support::disk::SimDisk;
use crate::support::{Heard, Place, compare, effort, for_batches, tiny};

/// What the script does, in order. A batch is acknowledged on its own.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    Ingest,
    Batch,
    Tag,
    Compact,
    DropOld,
    BackUp,
}

use Step::{BackUp, Batch, Compact, DropOld, Ingest, Tag};

/// The backups are a first one, one that extends its journal, and one that replaces it.
const SCRIPT: [Step; 16] = [
    Ingest, Batch, Batch, Batch, BackUp, Tag, Compact, Batch, Batch, Batch, BackUp, DropOld, Batch,
    Batch, BackUp, DropOld,
];
const TAGGED: usize = 2;
/// The seeds whose batches have rules.
const RULED_EDGES: u64 = 1007;
const RULED_RECORDS: u64 = 1004;

struct Script {
    place: Place,
    sample: Sample,
    options: Options,
    batches: Vec<String>,
    versions: Vec<Graph>,
    /// The first version that has ids, if any does.
    ids_from: Option<usize>,
}

fn batches_in(steps: usize) -> usize {
    SCRIPT[..steps]
        .iter()
        .filter(|&&step| step == Batch)
        .count()
}

impl Script {
    /// Odd seeds have weights. Of every five, the third upgrades a simple store by removing vertices and
    /// giving times, the fourth does those to a parallel one, and the fifth holds records. The second and the fifth
    /// have ids from the start, and the fourth gets them with its first compaction.
    fn new(seed: u64) -> Script {
        Script::of(seed, "sparse")
    }

    fn of(seed: u64, shape: &str) -> Script {
        let start = || {
            let mut sample = Sample::new(seed, shape, Weights::ALL[seed as usize % 2 * 2], 24);
            if seed % 5 == 4 {
                sample = sample.into_records(Some(2));
            } else if seed % 5 >= 2 {
                sample = sample.into_network(seed % 5 == 3);
                sample.network.as_mut().unwrap().window = Some(10);
            }
            match seed {
                RULED_EDGES => sample.into_ruled(&[]),
                RULED_RECORDS => sample.into_ruled(&["email"]),
                _ => sample,
            }
        };
        let mut growing = start();
        let sample = start();
        let (batches, later): (Vec<_>, Vec<_>) = (0..batches_in(SCRIPT.len()))
            .map(|_| (growing.batch(), growing.graph.clone()))
            .unzip();
        let mut options = tiny(&mut Rng::with_seed(seed));
        options.threads = Some(1);
        options.tuning().search_budget = Some(u64::MAX);
        Script {
            place: Place::new(),
            ids_from: [None, Some(0), None, Some(3), Some(0)][seed as usize % 5],
            versions: [vec![sample.graph.clone()], later].concat(),
            sample,
            options,
            batches,
        }
    }

    fn on(&self, disk: &SimDisk) -> Options {
        let mut options = self.options.clone();
        options.tuning().disk = Arc::new(disk.clone());
        options
    }

    /// Does what is not yet acknowledged, as a user would after a crash: the same commands again.
    fn run(&self, disk: &SimDisk) -> spinney::Result<()> {
        let options = self.on(disk);
        let open = || Store::open(self.place.path("g"), &self.on(disk));
        loop {
            let done = disk.state().acknowledged;
            let mut next = done + 1;
            match SCRIPT.get(done) {
                None => return Ok(()),
                Some(Ingest) => match self.place.ingest_with_ids(
                    &self.sample,
                    self.ids_from == Some(0),
                    &options,
                ) {
                    Err(error) if error.kind() == ErrorKind::Exists => drop(open()?.writer()?),
                    outcome => drop(outcome?),
                },
                Some(Tag) => drop(open()?.writer()?.tag("kept", Some(&TAGGED.to_string()))?),
                Some(BackUp) => drop(open()?.backup(self.place.path("copy"))?),
                Some(Compact) => {
                    let mut writer = open()?.writer()?;
                    if self.ids_from.is_some() {
                        writer.start_ids(None)?;
                    }
                    writer.compact(None)?;
                }
                Some(DropOld) => drop(
                    open()?
                        .writer()?
                        .compact(Some(&(batches_in(done) - 1).to_string()))?,
                ),
                Some(Batch) => {
                    next = done
                        + SCRIPT[done..]
                            .iter()
                            .take_while(|&&step| step == Batch)
                            .count();
                    let log = self
                        .place
                        .write("u.log", self.batches[..batches_in(next)].concat());
                    let mut how = for_batches(&self.sample, &ReplayOptions::default());
                    how.bcc_each_batch = next.is_multiple_of(2);
                    open()?.writer()?.replay(&[log], &how, |version| {
                        disk.state().acknowledged =
                            done + version.version as usize - batches_in(done);
                        Ok(())
                    })?;
                }
            }
            disk.state().acknowledged = next;
        }
    }

    fn check(&self, disk: &SimDisk, acknowledged: usize) {
        self.check_store("g", disk, acknowledged);
        let last_backup = SCRIPT[..acknowledged]
            .iter()
            .rposition(|&step| step == BackUp);
        if SCRIPT.get(acknowledged) == Some(&BackUp)
            || last_backup.is_some_and(|step| step + 1 == acknowledged)
        {
            self.check_store("copy", disk, last_backup.unwrap_or(0));
        }
    }

    /// A store must be at a whole version, with nothing lost of the steps that were acknowledged.
    fn check_store(&self, name: &str, disk: &SimDisk, acknowledged: usize) {
        let store = match Store::open(self.place.path(name), &self.on(disk)) {
            Err(error) if acknowledged == 0 && error.kind() == ErrorKind::NotFound => return,
            outcome => outcome.unwrap(),
        };
        let history = store.history().unwrap();
        let done = &SCRIPT[..acknowledged];
        let newest = store.verify(None).unwrap() as usize;
        assert!(
            newest >= batches_in(acknowledged),
            "version {} was acknowledged and is lost",
            batches_in(acknowledged)
        );
        let in_progress = SCRIPT
            .len()
            .min(acknowledged + if name == "g" { 1 } else { 2 });
        assert!(history[0].version == 0 || SCRIPT[..in_progress].contains(&DropOld));
        history
            .iter()
            .for_each(|row| compare::summary(row, &self.versions[row.version as usize]));
        let tagged = done.contains(&Tag).then_some((Some("kept"), TAGGED));
        for (at, version) in [(None, newest)].into_iter().chain(tagged) {
            let mut edges =
                compare::weighed(compare::rows(&store.snapshot(at).unwrap(), Table::Edges));
            edges.sort();
            assert_eq!(edges, self.versions[version].rows());
        }
        // A version that was to get ids later may still lack them.
        let has_ids =
            |&first: &usize| first == 0 || newest > first || name == "g" && done.contains(&Compact);
        if let Some(first) = self.ids_from.filter(has_ids) {
            let graphs = self.versions[first..=newest].iter();
            let ids = graphs.fold(Ids::default(), |ids, graph| ids.carried_to(graph));
            compare::ids(&store.snapshot(None).unwrap(), Some(&ids));
        }
    }

    /// Cuts the power at every step that the disk has recorded. Returns the number of crashes tried.
    fn check_power_cuts(&self, disk: &SimDisk, steps: usize, tries: usize, rng: &mut Rng) -> usize {
        let mut state = disk.state();
        let mut history = state.history.take().unwrap();
        history.push((state.image.clone(), state.acknowledged));
        history.truncate(steps);
        drop(state);
        for (image, acknowledged) in history
            .iter()
            .flat_map(|instant| std::iter::repeat_n(instant, tries))
        {
            let survivor = image.after_power_cut(rng);
            self.check(&survivor, *acknowledged);
            let rerun_odds = if SCRIPT.get(*acknowledged) == Some(&BackUp) {
                10
            } else {
                40
            };
            if *acknowledged == 0 || rng.u32(..rerun_odds) == 0 {
                survivor.state().acknowledged = *acknowledged;
                self.run(&survivor).unwrap();
                self.check(&survivor, SCRIPT.len());
            }
        }
        history.len() * tries
    }
}

#[test]
fn a_power_cut_at_any_step_loses_nothing_acknowledged() {
    let mut crashes = 0;
    for seed in 0..5 * effort() {
        let script = Script::new(seed);
        let disk = SimDisk::default();
        disk.state().history = Some(Vec::new());
        disk.state().is_linked = seed % 5 == 1;
        script.run(&disk).unwrap();
        crashes += script.check_power_cuts(&disk, usize::MAX, 3, &mut Rng::with_seed(seed));
    }
    println!("{crashes} crash points");
    assert!(crashes > 500);
}

#[test]
fn a_power_cut_as_vertices_are_placed_or_renumbered_loses_nothing_acknowledged() {
    for seed in [3, 4] {
        let mut script = Script::of(seed, "pairs");
        script.options.tuning().least_placed_vertices = 1;
        let heard = Heard::listen(&mut script.options);
        let disk = SimDisk::default();
        disk.state().history = Some(Vec::new());
        script.run(&disk).unwrap();
        let phases = heard.take();
        assert!(phases.contains("placing vertices") && phases.contains("numbering vertices"));
        script.check_power_cuts(&disk, usize::MAX, 2, &mut Rng::with_seed(seed));
    }
}

/// A store's edges are only right if its rules and held edges outlast each cut too, and `verify` checks both.
#[test]
fn a_power_cut_loses_no_rule_and_no_held_edge() {
    for seed in [RULED_EDGES, RULED_RECORDS] {
        let script = Script::new(seed);
        let disk = SimDisk::default();
        disk.state().history = Some(Vec::new());
        script.run(&disk).unwrap();
        let newest = Store::open(script.place.path("g"), &script.on(&disk))
            .unwrap()
            .snapshot(None)
            .unwrap();
        assert!(!compare::rows(&newest, Table::Conflicts).is_empty());
        script.check_power_cuts(&disk, usize::MAX, 2, &mut Rng::with_seed(seed));
    }
}

#[test]
fn any_call_may_fail_and_the_power_may_go_during_the_retry() {
    let mut failures = 0;
    let mut crashes = 0;
    // The quick mode has the plainest script and the richest.
    for seed in (0..5).filter(|seed| effort() > 1 || seed % 3 == 0) {
        let script = Script::new(seed);
        let clean = SimDisk::default();
        let mut rng = Rng::with_seed(seed);
        script.run(&clean).unwrap();
        let calls = clean.state().calls.clone();
        // The long mode fails every call; the quick one every sync and rename, and some of the rest.
        let is_chosen = |&(at, name): &(usize, &&str)| {
            effort() > 1 || name.starts_with("sync") || *name == "rename" || at % 16 == 0
        };
        for (at, _) in calls.iter().enumerate().filter(is_chosen) {
            let disk = SimDisk::default();
            disk.state().failing = Some(at);
            disk.state().history = Some(Vec::new());
            let Err(error) = script.run(&disk) else {
                continue;
            };
            assert!(
                error.to_string().contains("cannot")
                    && error.to_string().contains("free some space"),
                "call {at}: {error}"
            );
            let was_folder = disk.state().calls[at] == "sync folder";
            let acknowledged = disk.state().acknowledged;
            script.check(&disk, acknowledged);
            let recent = disk
                .state()
                .history
                .as_ref()
                .unwrap()
                .len()
                .saturating_sub(8);
            disk.state().history.as_mut().unwrap().drain(..recent);
            script.run(&disk).unwrap();
            script.check(&disk, SCRIPT.len());
            failures += 1;
            crashes += script.check_power_cuts(&disk, if was_folder { 14 } else { 0 }, 2, &mut rng);
        }
    }
    println!("{failures} failed calls, {crashes} crash points after them");
    assert!(failures > 100);
}

#[test]
fn short_reads_and_writes_change_nothing() {
    let script = Script::new(1);
    let disk = SimDisk::default();
    disk.state().short = Some(7);
    script.run(&disk).unwrap();
    let snapshot = Store::open(script.place.path("g"), &script.on(&disk))
        .unwrap()
        .snapshot(None)
        .unwrap();
    compare::snapshot(&snapshot, script.versions.last().unwrap());
}

#[test]
fn a_power_cut_during_an_upgrade_leaves_the_old_store_or_the_corrected_one() {
    let path = Path::new("/stores/g");
    let open = |disk: &SimDisk| {
        let mut options = Options::default().threads(1);
        options.tuning().disk = Arc::new(disk.clone());
        options.tuning().least_placed_vertices = 1;
        Store::open(path, &options).unwrap()
    };
    let counts =
        |store: &Store| Vec::from_iter(store.history().unwrap().iter().map(|row| row.components));
    let disk = SimDisk::holding(&miscounted_store(), path);
    disk.state().history = Some(Vec::new());
    open(&disk).writer().unwrap().compact(None).unwrap();
    let images = disk.state().history.take().unwrap();
    let mut rng = Rng::with_seed(1);
    for (image, _) in images.iter().flat_map(|instant| [instant; 2]) {
        let store = open(&image.after_power_cut(&mut rng));
        assert!(matches!(counts(&store)[..], [2, 3, 5, 5] | [2, 3, 4, 4]));
        store.writer().unwrap();
        assert_eq!(
            (counts(&store), store.verify(None).unwrap()),
            (vec![2, 3, 4, 4], 3)
        );
    }
}
