//! Graphs whose vertices do not fit. The out-of-core paths are forced at tiny sizes, and must give the
//! oracle's answers and the same bytes as with ample memory. `model.rs` takes them through histories.

use std::io;
use std::path::Path;
use std::sync::Arc;

use fastrand::Rng;
use spinney::{
    ErrorKind, IngestOptions, Input, Options, Output, ReplayOptions, Snapshot, Store, Table,
    Weight, connected_components,
};
use spinney_storage::disk::{Access, Disk, File, Lock, Mapping, OsDisk};
use spinney_tests::samples::{SHAPES, Sample, Weights};

use crate::support::{Heard, Place, assert_says, compare, effort, tiny};

/// Options under which a few hundred vertices take several levels of every out-of-core step.
fn out_of_core(rng: &mut Rng) -> Options {
    let mut options = tiny(rng);
    options.tuning().resident_vertices = rng.u32(..12);
    options
}

#[test]
fn components_of_every_shape_are_the_oracles_with_narrow_and_wide_indexes() {
    for seed in 0..40 * effort() {
        let mut rng = Rng::with_seed(seed);
        let shape = SHAPES[seed as usize % SHAPES.len()];
        let sample = Sample::new(seed, shape, Weights::Mixed, rng.u32(100..1500));
        let place = Place::new();
        let file = place.write("g.txt", &sample.text);
        let how = IngestOptions::default();
        let mut options = out_of_core(&mut rng);
        options.tuning().narrow_indexes = if seed / 10 % 2 == 0 {
            u32::MAX.into()
        } else {
            50
        };
        let heard = Heard::listen(&mut options);
        let write = |name: &str, options: &Options| {
            let path = place.path(name);
            connected_components(Input::files([&file]), &how, Output::file(&path), options)
                .unwrap();
            std::fs::read(path).unwrap()
        };

        let found = compare::pairs(&compare::parse_csv(&write("a.csv", &options)));
        let expected = Vec::from_iter(sample.graph.labels(sample.graph.edges.keys()));
        assert_eq!(found, expected, "seed {seed}");
        if sample.graph.vertices.len() > 400 {
            assert_says(
                heard.take(),
                &["reading", "merging names", "components", "writing"],
            );
        }

        let stored = Snapshot::load(Input::files([&file]), &how, &Options::default()).unwrap();
        stored
            .export(
                Table::Components,
                Output::file(&place.path("stored.parquet")),
            )
            .unwrap();
        let stored = std::fs::read(place.path("stored.parquet")).unwrap();
        assert!(write("b.parquet", &options) == stored, "seed {seed}");
        assert!(
            write("c.parquet", &Options::default()) == stored,
            "seed {seed}"
        );
    }
}

/// Every table that depends on the graph alone, and both differences from version 0.
fn tables(store: &Store, weighted: bool) -> Vec<Vec<u8>> {
    let first = store.snapshot(Some("0")).unwrap();
    let newest = store.snapshot(None).unwrap();
    let mut tables = vec![
        Table::Components,
        Table::TwoEdgeComponents,
        Table::Clusters(Weight::Integer(1)),
        Table::Edges,
        Table::Bridges,
        Table::CutVertices,
        Table::Blocks,
        Table::WeakPoints,
    ];
    if weighted {
        tables.extend([Table::Msf, Table::Linkage]);
    }
    let mut found = Vec::new();
    for snapshot in [&first, &newest] {
        found.extend(
            tables
                .iter()
                .map(|&table| compare::export(snapshot, table).unwrap()),
        );
    }
    if weighted {
        found.push(compare::export(&first, Table::Forest).unwrap());
    }
    let mut differences = Vec::new();
    first
        .diff_edges(&newest, Output::stream(&mut differences))
        .unwrap();
    newest
        .diff_components(&first, Output::stream(&mut differences))
        .unwrap();
    found.push(differences);
    found
}

#[test]
fn stores_give_the_same_bytes_whether_or_not_their_vertices_fit() {
    for seed in 0..20 * effort() {
        let mut rng = Rng::with_seed(seed);
        let weights = [Weights::None, Weights::Ties, Weights::Mixed][seed as usize % 3];
        let shape = SHAPES[seed as usize % SHAPES.len()];
        let mut sample = Sample::new(seed, shape, weights, rng.u32(100..600));
        if sample.graph.vertices.len() < 12 {
            continue;
        }
        let mut sliced = out_of_core(&mut rng);
        let has_slices = seed / 10 % 2 == 0;
        sliced.tuning().sliced_component = if has_slices { u32::MAX } else { 1 };
        if has_slices {
            // A graph that is placed along its forest is solved from spools.
            sliced.tuning().least_placed_vertices = [u32::MAX, 1][usize::from(shape == "pairs")];
        }
        let heard = Heard::listen(&mut sliced);
        // The order of the edges of added vertices follows the placement, which no cap changes.
        let mut ample = Options::default();
        ample.tuning().least_placed_vertices = sliced.tuning().least_placed_vertices;
        ample.tuning().small_component = sliced.tuning().small_component;
        let both = [ample, sliced];
        let places = [Place::new(), Place::new()];
        let stores = [0, 1].map(|i| places[i].ingest(&sample, &both[i]).unwrap());
        let solving = if has_slices {
            "solving slices"
        } else {
            "sweeping ranges"
        };
        assert_says(heard.take(), &[solving]);

        let log: String = (0..4).map(|_| sample.batch()).collect();
        for (store, place) in stores.iter().zip(&places) {
            let logs = [place.write("u.log", &log)];
            store
                .writer()
                .unwrap()
                .replay(&logs, &ReplayOptions::default(), |_| Ok(()))
                .unwrap();
        }
        let expected = tables(&stores[0], sample.graph.weighted);
        // Each store is also read as the other was written.
        for place in &places {
            let reports = both.each_ref().map(|options| {
                let store = Store::open(place.path("g"), options).unwrap();
                let found = tables(&store, sample.graph.weighted);
                for (at, pair) in found.iter().zip(&expected).enumerate() {
                    let [found, expected] =
                        <[_; 2]>::from(pair).map(|it| String::from_utf8_lossy(it));
                    assert_eq!(found, expected, "seed {seed}, table {at}");
                }
                store.verify(None).unwrap();
                store
                    .snapshot(None)
                    .unwrap()
                    .report("g", place.path("g.html"))
                    .unwrap();
                std::fs::read_to_string(place.path("g.html")).unwrap()
            });
            assert_eq!(reports[0], reports[1], "seed {seed}");
        }
        let phases = match has_slices {
            true => ["checking slices", "finding weak points", "finding names"],
            false => ["checking from spools", "summing subtrees", "finding names"],
        };
        assert_says(heard.take(), &phases);
    }
}

/// Options under which no component is solved in memory.
fn spooled(rng: &mut Rng) -> Options {
    let mut options = out_of_core(rng);
    options.tuning().sliced_component = 1;
    options
}

#[test]
fn the_msf_the_rooting_and_the_blocks_from_spools_are_the_oracles() {
    for seed in 0..40 * effort() {
        let mut rng = Rng::with_seed(seed);
        let weights = [Weights::None, Weights::Ties, Weights::Mixed][seed as usize % 3];
        let shape = SHAPES[2 + seed as usize % 8];
        let sample = Sample::new(seed, shape, weights, rng.u32(60..500));
        let mut options = spooled(&mut rng);
        let heard = Heard::listen(&mut options);
        let place = Place::new();
        let store = place.ingest(&sample, &options).unwrap();
        assert_says(
            heard.take(),
            &[
                "sweeping ranges",
                "ranking the tour",
                "joining the skeleton",
            ],
        );
        compare::snapshot(&store.snapshot(None).unwrap(), &sample.graph);
        store.verify(None).unwrap();
    }
}

#[test]
fn a_component_larger_than_the_cap_takes_every_command() {
    let place = Place::new();
    let path: String = (1..300_000)
        .map(|v| format!("{} {v} {}\n", v - 1, v % 7))
        .collect();
    place.write("path.txt", path);
    // The cycle's worst edge is far from both ends of the new one.
    place.write("u.log", "+ 0 299999 0\ncommit\n- 100000 100001\n- 5 6\n");
    let small = "--threads 1 --memory 44M";
    let tables = |store: &str, flags: &str| {
        assert_eq!(
            place.json(&format!("ingest {store} path.txt {flags}"))["largest_component"],
            300_000
        );
        place.run(&format!("replay {store} u.log {flags}"));
        place.run(&format!("verify {store} {flags}"));
        place.run(&format!("compact {store} --keep 1 {flags}"));
        place.run(&format!("report {store} -o {store}.html {flags}"));
        ["msf", "blocks", "weak-points"]
            .map(|table| place.run(&format!("export {store} {table} {flags}")))
    };
    assert!(tables("capped", small) == tables("ample", ""));
}

/// The real disk, with no room for scratch files.
struct FullScratch;

struct FullFile;

impl File for FullFile {
    fn read_at(&self, _: &mut [u8], _: u64) -> io::Result<usize> {
        Ok(0)
    }

    fn write_at(&self, _: &[u8], _: u64) -> io::Result<usize> {
        Err(io::ErrorKind::StorageFull.into())
    }

    fn size(&self) -> io::Result<u64> {
        Ok(0)
    }

    fn truncate(&self, _: u64) -> io::Result<()> {
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn map(&self, _: u64) -> io::Result<Mapping> {
        Ok(Box::new(Vec::new()))
    }
}

impl Disk for FullScratch {
    fn open(&self, path: &Path, access: Access) -> io::Result<Arc<dyn File>> {
        OsDisk::VOLATILE.open(path, access)
    }

    fn scratch(&self, _: &Path) -> io::Result<Arc<dyn File>> {
        Ok(Arc::new(FullFile))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        OsDisk::VOLATILE.rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        OsDisk::VOLATILE.remove(path)
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        OsDisk::VOLATILE.create_folder(path)
    }

    fn remove_folder(&self, path: &Path) -> io::Result<()> {
        OsDisk::VOLATILE.remove_folder(path)
    }

    fn list(&self, path: &Path) -> io::Result<Vec<String>> {
        OsDisk::VOLATILE.list(path)
    }

    fn sync_folder(&self, path: &Path) -> io::Result<()> {
        OsDisk::VOLATILE.sync_folder(path)
    }

    fn lock(&self, path: &Path) -> io::Result<Option<Lock>> {
        OsDisk::VOLATILE.lock(path)
    }
}

#[test]
fn a_full_scratch_folder_is_named_with_its_way_out_and_nothing_is_left() {
    let mut rng = Rng::with_seed(1);
    let sample = Sample::new(1, SHAPES[3], Weights::Ties, 1000);
    let place = Place::new();
    let file = place.write("g.txt", &sample.text);
    let mut options = out_of_core(&mut rng).temp_dir(place.path(""));
    options.tuning().disk = Arc::new(FullScratch);
    let output = place.path("labels.csv");
    let how = IngestOptions::default();
    let errors = [
        connected_components(Input::files([&file]), &how, Output::file(&output), &options)
            .unwrap_err(),
        place.ingest(&sample, &options).unwrap_err(),
    ];
    for error in errors {
        assert_eq!(error.kind(), ErrorKind::Io);
        assert_says(error, &["scratch file", ".temp_dir("]);
    }
    assert_eq!(std::fs::read_dir(place.path("")).unwrap().count(), 1);
}

#[test]
fn a_disk_that_fills_during_a_step_from_spools_loses_no_version() {
    let mut rng = Rng::with_seed(2);
    let mut sample = Sample::new(2, "grid", Weights::Ties, 600);
    let place = Place::new();
    let mut options = spooled(&mut rng);
    let store = place.ingest(&sample, &options).unwrap();
    let logs = [place.write("u.log", sample.batch())];
    store
        .writer()
        .unwrap()
        .replay(&logs, &ReplayOptions::default(), |_| Ok(()))
        .unwrap();

    options.tuning().disk = Arc::new(FullScratch);
    let full = Store::open(place.path("g"), &options).unwrap();
    let compacted = full
        .writer()
        .and_then(|mut writer| writer.compact_keeping(1));
    for error in [compacted.unwrap_err(), full.verify(None).unwrap_err()] {
        assert_eq!(error.kind(), ErrorKind::Io);
        assert_says(error, &["scratch file"]);
    }
    compare::snapshot(&store.snapshot(None).unwrap(), &sample.graph);
    store.verify(Some("0")).unwrap();
}
