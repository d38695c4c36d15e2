//! Placement and generations: they change no answer, and keep a store the size of what it holds.

use std::path::PathBuf;

use fastrand::Rng;
use spinney::{Batch, Input, Options, ReplayOptions, Store, Table};
use spinney_tests::samples::{Sample, Weights};

use crate::support::{Heard, History, Place, compare, contents, effort, tiny};

const TABLES: [Table; 6] = [
    Table::Components,
    Table::Forest,
    Table::Msf,
    Table::Bridges,
    Table::CutVertices,
    Table::WeakPoints,
];

fn tables(store: &Store, version: usize) -> [Vec<u8>; 6] {
    let snapshot = store.snapshot(Some(&version.to_string())).unwrap();
    TABLES.map(|table| compare::export(&snapshot, table).unwrap())
}

fn size(place: &Place, store: &str) -> usize {
    contents(&place.path(store)).values().map(Vec::len).sum()
}

/// A history that starts from pairs, which its batches join into large components and cut again.
fn placed_history(seed: u64) -> History {
    let kind = seed / 10 % 4;
    let weights = Weights::ALL[if kind == 3 { 0 } else { seed as usize / 10 % 5 }];
    let shape = |sample: Sample| match kind {
        0 => sample,
        1 | 2 => sample.into_network(kind == 2),
        _ => sample.into_records(Some(3)),
    };
    History::of(seed, weights, shape, |options, rng| {
        options.tuning().least_placed_vertices = 1;
        options.tuning().search_budget = rng.choice([0, u64::MAX, u64::MAX]);
    })
}

#[test]
fn every_version_keeps_its_answers_and_its_forest_through_generations() {
    let mut phases = String::new();
    for seed in (0..24 * effort()).map(|i| 10 * i + 4) {
        let mut history = placed_history(seed);
        let heard = Heard::listen(&mut history.options);
        let mut known = vec![tables(&history.store(), 0)];
        for _ in 0..4 {
            history.replay(3, &ReplayOptions::default());
            let store = history.store();
            known.extend((known.len()..history.versions.len()).map(|at| tables(&store, at)));
            store.writer().unwrap().compact(None).unwrap();
            history.housekeeping();
            history.check_diffs();
            store.verify(None).unwrap();
        }
        history.check_every_version();
        for version in history.kept() {
            assert!(tables(&history.store(), version) == known[version]);
        }
        phases += &heard.take();
    }
    for phase in ["numbering vertices", "matching names", "mirroring"] {
        assert!(phases.matches(phase).count() > 10, "{phase}");
    }
}

#[test]
fn a_placement_changes_no_table_and_no_difference() {
    for seed in 0..12 {
        let weights = Weights::ALL[1 + seed as usize % 4];
        let shape = ["pairs", "grid"][seed as usize / 6];
        let mut sample = Sample::new(seed, shape, weights, 120);
        let places = [Place::new(), Place::new()];
        let stores = [(&places[0], 1), (&places[1], u32::MAX)].map(|(place, least)| {
            let mut options = tiny(&mut Rng::with_seed(seed));
            options.tuning().least_placed_vertices = least;
            place.ingest(&sample, &options).unwrap()
        });
        for table in [Table::Edges, Table::Blocks].into_iter().chain(TABLES) {
            let [placed, plain] = (stores.each_ref())
                .map(|store| compare::export(&store.snapshot(None).unwrap(), table).unwrap());
            assert!(placed == plain, "seed {seed}: {table:?}");
        }
        let log = sample.batch() + &sample.batch();
        let [placed, plain] = places.each_ref().map(|place| {
            place.pipe("replay g -", &log);
            place.run("diff g 0 2 edges")
        });
        assert_eq!(placed, plain);
    }
}

#[test]
fn a_grid_is_placed_along_its_forest_only_if_its_names_are_shuffled() {
    const SIDE: usize = 80;
    let place = Place::new();
    let mut rng = Rng::with_seed(1);
    let mut names = Vec::from_iter(0..SIDE * SIDE);
    let mut grid = |file: &str, names: &[usize]| {
        let right = (0..names.len())
            .filter(|v| v % SIDE > 0)
            .map(|v| [v - 1, v]);
        let down = (SIDE..names.len()).map(|v| [v - SIDE, v]);
        let line = |[u, v]: [usize; 2]| format!("{} {} {}\n", names[u], names[v], rng.u8(..4));
        place.write(file, String::from_iter(right.chain(down).map(line)))
    };
    let ordered = grid("ordered.txt", &names);
    Rng::with_seed(2).shuffle(&mut names);
    let shuffled = grid("shuffled.txt", &names);
    let options = |least_placed_vertices: u32| {
        let mut options = Options::default();
        options.tuning().least_placed_vertices = least_placed_vertices;
        options.tuning().small_component = 16;
        options
    };
    let ingest = |name: &str, file: &PathBuf, least: u32| {
        let input = Input::files([file]);
        Store::ingest(
            place.path(name),
            input,
            &Default::default(),
            &options(least),
        )
        .unwrap()
    };
    // The forest, the components and the blocks have a file each, and so has a placement.
    let is_placed = |name: &str| {
        let files = std::fs::read_dir(place.path(name)).unwrap().flatten();
        let states = files.filter(|file| file.path().extension().is_some_and(|it| it == "state"));
        states.count() == 4
    };
    ingest("ordered", &ordered, 1);
    let placed = ingest("placed", &shuffled, 1);
    let plain = tables(&ingest("plain", &shuffled, u32::MAX), 0);
    assert_eq!(
        ["ordered", "placed", "plain"].map(is_placed),
        [false, true, false]
    );
    assert!(tables(&placed, 0) == plain);
    placed.verify(None).unwrap();

    let upgraded = Store::open(place.path("plain"), &options(1)).unwrap();
    upgraded.writer().unwrap().compact_keeping(1).unwrap();
    assert!(is_placed("plain") && tables(&upgraded, 0) == plain);
    upgraded.verify(None).unwrap();
}

/// A day's visitors, who form one tree, and the removal of those of two days before.
fn day(number: u32, rng: &mut Rng) -> Batch {
    let mut batch = Batch::new();
    let name = |day: u32, v: u32| format!("visitor-{day}-{v}");
    for v in 1..1000 {
        batch.insert(&name(number, v), &name(number, rng.u32(..v)));
    }
    for v in (0..1000).filter(|_| number >= 2) {
        batch.remove_vertex(&name(number - 2, v));
    }
    batch
}

#[test]
fn a_store_of_ever_new_names_stays_the_size_of_what_it_holds() {
    let place = Place::new();
    let store = Store::init(place.path("g"), false, false, &Options::default()).unwrap();
    let mut writer = store.writer().unwrap();
    let mut rng = Rng::with_seed(1);
    for number in 0..12 {
        writer.apply(&day(number, &mut rng)).unwrap();
        if number % 4 == 3 {
            writer.compact_keeping(1).unwrap();
        }
    }
    drop(writer);
    place.run("export g edges -o e.csv");
    place.run("ingest fresh e.csv");
    let [kept, fresh] = ["g", "fresh"].map(|store| size(&place, store));
    assert!(kept <= fresh + fresh / 20, "{kept} beside {fresh}");
}

#[test]
fn compacting_little_adds_little() {
    let place = Place::new();
    place.run("generate records --scale 16 --weighted -o g.txt");
    place.run("ingest g g.txt");
    let before = size(&place, "g");
    for (v, flags) in ["", "", "--keep 9", "--keep 1", ""].iter().enumerate() {
        place.pipe("replay g -", format!("+ {v} {} 1\n", v + 1));
        place.run(format!("compact g {flags}").trim());
        assert!(size(&place, "g") <= before + before / 50);
    }
    place.run("verify g");
}

#[test]
fn a_name_is_erased_from_each_generation_that_no_longer_has_it() {
    let place = Place::new();
    let is_stored = |name: &str| {
        let has_name = |bytes: &Vec<u8>| bytes.windows(name.len()).any(|at| at == name.as_bytes());
        contents(&place.path("g")).values().any(has_name)
    };
    place.pipe("ingest g -", "early@x bo\nbo cy\n");
    place.pipe("replay g -", "-v early@x\ncommit\n+ late@x bo\n");
    place.run("tag g between --at 1");
    place.run("compact g");
    place.pipe("replay g -", "-v late@x\n");
    assert!(is_stored("early@x") && is_stored("late@x"));

    assert_eq!(place.warnings("compact g --keep 1"), "");
    assert!(!is_stored("early@x") && !is_stored("late@x"));
    place.run("verify g --at between");
    assert_eq!(place.run("diff g between 3 vertices"), "");
}
