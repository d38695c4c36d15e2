//! Damaged stores give the right answer or an error that names the file, and wrong results with right
//! checksums fail `verify`.

use std::path::Path;
use std::sync::Arc;

use spinney::{Batch, ErrorKind, Options, ReplayOptions, Store, Table};
use spinney_base::{Array, StateColumn};
use spinney_storage::commit::read_manifest;
use spinney_storage::disk::OsDisk;
use spinney_storage::folder::Folder;
use spinney_storage::metadata::Manifest;
use spinney_storage::multiset::{Copies, Counted, TimeChanges, TimeIndex};
use spinney_storage::state::Checkpoint;
use spinney_tests::samples::{Sample, Weights};

use crate::support::{History, Place, assert_says, compare, copy_folder, effort};

fn files(folder: &Path) -> Vec<std::path::PathBuf> {
    let entries = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = entries
        .flat_map(|path| {
            if path.is_dir() {
                files(&path)
            } else {
                vec![path]
            }
        })
        .collect();
    files.sort();
    files
}

fn damaged(sound: &[u8], rng: &mut fastrand::Rng) -> Vec<Option<Vec<u8>>> {
    let flipped = |_| {
        let mut bytes = sound.to_vec();
        bytes
            .get_mut(rng.usize(..sound.len().max(1)))
            .into_iter()
            .for_each(|byte| *byte ^= 1 << rng.u32(..8));
        Some(bytes)
    };
    let cut =
        [0, sound.len() / 2, sound.len().saturating_sub(1)].map(|len| Some(sound[..len].to_vec()));
    (0..8 * effort())
        .map(flipped)
        .chain(cut)
        .chain([None])
        .collect()
}

fn put(path: &Path, bytes: Option<&[u8]>) {
    _ = std::fs::remove_file(path);
    bytes
        .into_iter()
        .for_each(|bytes| std::fs::write(path, bytes).unwrap());
}

#[test]
fn damage_to_any_file_is_never_silent() {
    let mut history = History::new(8, Weights::Ties, |options, _| {
        options.tuning().search_budget = Some(u64::MAX)
    });
    history.replay(6, &ReplayOptions::default());
    damage_every_file(history);
}

#[test]
fn damage_to_copies_times_or_removed_vertices_is_never_silent() {
    let mut history = History::of(
        8,
        Weights::Ties,
        |sample| sample.into_network(true),
        |options, _| {
            options.tuning().recent_edges = 60;
            options.tuning().checkpoint_bytes = 2000;
        },
    );
    history.sample.network.as_mut().unwrap().window = Some(50);
    let mut manifest = with_files_and_journal(&mut history);
    // The compaction may have left no removed vertex, so go on until a checkpoint has some.
    while manifest.state.last().unwrap().files.len() < 3 && manifest.newest < 50 {
        history.replay(1, &ReplayOptions::default());
        manifest = read_manifest(&Folder::on_os_disk(&history.place.path("g"))).unwrap();
    }
    assert!(!manifest.times.is_empty());
    assert_eq!(manifest.state.last().unwrap().files.len(), 3);
    damage_every_file(history);
}

#[test]
fn damage_to_a_store_of_records_is_never_silent() {
    let shape = |sample: Sample| sample.into_records(Some(1));
    let mut history = History::of(8, Weights::None, shape, |_, _| {});
    let manifest = with_files_and_journal(&mut history);
    assert!(!manifest.left_out.last().unwrap().files.is_empty());
    damage_every_file(history);
}

/// Gives a store versions whose changes are in files of their own, and then one that is not.
fn with_files_and_journal(history: &mut History) -> Manifest {
    history.replay(8, &ReplayOptions::default());
    history.store().writer().unwrap().compact(None).unwrap();
    history.replay(1, &ReplayOptions::default());
    read_manifest(&Folder::on_os_disk(&history.place.path("g"))).unwrap()
}

fn damage_every_file(mut history: History) {
    let root = history.place.path("g");
    let mut options = Options::default();
    options.threads = Some(1);
    let read = |at: Option<&str>, table| {
        compare::export(&Store::open(&root, &options)?.snapshot(at)?, table)
    };
    let asked = [Table::Edges, Table::Components, Table::Msf, Table::Blocks]
        .map(|table| [(None, table), (Some("3"), table)])
        .concat();
    let right: Vec<_> = asked
        .iter()
        .map(|&(at, table)| read(at, table).unwrap())
        .collect();
    for file in files(&root)
        .into_iter()
        .filter(|file| file.parent() == Some(&root))
    {
        let sound = std::fs::read(&file).unwrap();
        let name = file.file_name().unwrap().to_str().unwrap();
        for bytes in damaged(&sound, &mut history.sample.rng) {
            put(&file, bytes.as_deref());
            for (&(at, table), right) in asked.iter().zip(&right) {
                read(at, table).map_or_else(
                    |error| assert_says(error, &[name, "damaged"]),
                    |found| assert!(found == *right, "{name}"),
                );
            }
            assert_says(
                Store::open(&root, &options)
                    .and_then(|store| store.verify(None))
                    .expect_err(name),
                &[name, "damaged"],
            );
        }
        put(&file, Some(&sound));
    }
}

#[test]
fn a_lost_stale_or_damaged_catalog_is_rebuilt_and_no_line_is_applied_twice() {
    let mut history = History::new(6, Weights::None, |_, _| {});
    let catalog = history.place.path("g/catalog");
    let stale = history.place.path("stale");
    history.replay(2, &ReplayOptions::default());
    copy_folder(&catalog, &stale);
    history
        .store()
        .writer()
        .unwrap()
        .compact(Some("0"))
        .unwrap();
    for file in files(&catalog) {
        for bytes in damaged(
            &std::fs::read(&file).unwrap_or_default(),
            &mut history.sample.rng,
        )
        .into_iter()
        .skip(5)
        {
            put(&file, bytes.as_deref());
            history.replay(1, &ReplayOptions::default());
        }
    }
    // A rebuild removes only the catalog's own files.
    let users = history.place.write("g/catalog/notes/mine.txt", "mine");
    put(&catalog.join("conf"), Some(&[b'x'; 99]));
    history.replay(1, &ReplayOptions::default());
    assert!(users.exists());
    for restore in [false, true] {
        std::fs::remove_dir_all(&catalog).unwrap();
        if restore {
            copy_folder(&stale, &catalog);
        }
        history.replay(1, &ReplayOptions::default());
    }
    history.store().verify(None).unwrap();
}

#[test]
fn a_newer_format_is_refused_by_name_and_left_untouched() {
    let place = Place::new();
    place.run("init g");
    let mut bytes = std::fs::read(place.path("g/manifest")).unwrap();
    let end = bytes.len() - 8;
    bytes[8] = 99;
    let checksum = twox_hash::XxHash3_64::oneshot(&bytes[..end]);
    bytes[end..].copy_from_slice(&checksum.to_le_bytes());
    place.write("g/manifest", bytes);
    place.write("g/999999.shard", "of the future");
    let contents = || {
        Vec::from_iter(
            files(&place.path("g"))
                .into_iter()
                .map(|file| (std::fs::read(&file).unwrap(), file)),
        )
    };
    let before = contents();
    for command in ["info g", "verify g", "compact g", "replay g -", "tag g x"] {
        place.refuses(command, 1, &["format 99", "upgrade"]);
    }
    assert_eq!(contents(), before);
}

/// Two triangles joined by the bridge 2-3, and the lone edge 6-7.
const GRAPH: &str = "0 1 1\n1 2 2\n0 2 3\n2 3 4\n3 4 5\n4 5 6\n3 5 7\n6 7 8\n";

/// Rewrites one checkpoint with right checksums, and returns what `verify` says.
fn verify_forged<const N: usize>(
    file: fn(&mut Manifest) -> &mut spinney_storage::metadata::FileRef,
    forge: impl FnOnce(&mut [Array<u32>; N]),
) -> String {
    let place = Place::new();
    let store = Store::ingest(
        place.path("g"),
        spinney::Input::files([place.write("g.txt", GRAPH)]),
        &Default::default(),
        &Options::default(),
    )
    .unwrap();
    let folder = Folder::new(
        Arc::new(OsDisk::DURABLE),
        &place.path("g"),
        None,
        Default::default(),
    );
    let (_lock, mut manifest) = spinney_storage::commit::begin_writing(&folder).unwrap();
    let mut columns = Checkpoint::open(&folder, *file(&mut manifest))
        .unwrap()
        .columns::<N>()
        .unwrap()
        .map(|column| column.to_array().unwrap());
    forge(&mut columns);
    *file(&mut manifest) = Checkpoint::write(&folder, &columns).unwrap().identity();
    spinney_storage::commit::publish(&folder, &mut manifest).unwrap();
    let outcome = store.verify(None);

    // Slices and spools may meet the same fault at another check.
    for (resident_vertices, sliced_component) in [(0, u32::MAX), (5, u32::MAX), (0, 1)] {
        let mut options = Options::default();
        options.tuning().resident_vertices = resident_vertices;
        options.tuning().sliced_component = sliced_component;
        let by_slices = Store::open(place.path("g"), &options).unwrap().verify(None);
        assert_eq!(
            by_slices.map_err(|error| error.kind()),
            outcome.clone().map_err(|error| error.kind())
        );
    }
    outcome.map_or_else(|error| error.to_string(), |_| "passed".into())
}

#[test]
fn verify_fails_on_a_wrong_forest_or_msf() {
    let forest = |forge: fn(&mut [Array<u32>; 3])| {
        verify_forged(|manifest| &mut manifest.state[0].files[0], forge)
    };
    assert_eq!(forest(|_| {}), "passed");
    assert_says(forest(|[parent, ..]| parent[0] = 2), &["cycle"]);
    assert_says(forest(|[parent, ..]| parent[3] = 3), &["joins two trees"]);
    assert_says(forest(|[parent, ..]| parent[3] = 0), &["not in the graph"]);
    assert_says(forest(|[parent, ..]| parent[3] = 99), &["does not exist"]);
    assert_says(forest(|[_, cost, _]| cost[1] = 0), &["another weight"]);
    assert_says(
        forest(|[parent, cost, _]| (parent[2], cost[2]) = (0, 3)),
        &["better edge"],
    );
}

#[test]
fn verify_fails_on_wrong_components() {
    let components = |forge: fn(&mut [Array<u32>; 4])| {
        verify_forged(|manifest| &mut manifest.state[0].files[1], forge)
    };
    assert_says(
        components(|[member, ..]| member[5] = member[6]),
        &["two components"],
    );
    assert_says(components(|[_, _, size, _]| size[0] += 1), &["size"]);
    assert_says(components(|[.., label]| label[0] = 1), &["label"]);
}

#[test]
fn verify_fails_on_wrong_blocks() {
    let blocks = |forge: fn(&mut [Array<u32>; 6])| {
        verify_forged(|manifest| &mut manifest.blocks[0].files[0], forge)
    };
    assert_eq!(blocks(|_| {}), "passed");
    assert_says(
        blocks(|[member, ..]| member[3] = member[2]),
        &["not biconnected"],
    );
    assert_says(
        blocks(|[member, ..]| member[5] = member[7]),
        &["in no block"],
    );
    assert_says(blocks(|[_, _, size, ..]| size[0] = 1), &["size"]);
    assert_says(blocks(|[.., degree, _]| degree[2] = 1), &["cut vertex"]);
    assert_says(
        blocks(|[.., certificate]| certificate.fill(0)),
        &["certificate"],
    );
}

#[test]
fn verify_fails_on_wrong_copies_times_or_removed_vertices() {
    let forged = |forge: &dyn Fn(&mut Manifest, &Folder)| {
        let place = Place::new();
        // With these, one removed vertex is too few for a new generation.
        let others: String = (10..20).map(|v| format!("{v} {} 1\n", v + 1)).collect();
        place.write("g.txt", format!("{GRAPH}2 3 9\n{others}"));
        place.run("ingest g g.txt --parallel");
        place.pipe("replay g - --time 5", "+ 0 1 5 100\n-v 7 100\n");
        place.run("compact g --keep-from 1");
        let folder = Folder::on_os_disk(&place.path("g"));
        let (_lock, mut manifest) = spinney_storage::commit::begin_writing(&folder).unwrap();
        forge(&mut manifest, &folder);
        spinney_storage::commit::publish(&folder, &mut manifest).unwrap();
        String::from_utf8(place.attempt("verify g --quiet", "").stderr).unwrap()
    };
    let scratch = |folder: &Folder| {
        folder
            .scratch_space(1 << 22, Box::new(|_| Ok(())))
            .with_memory(1 << 20)
    };
    let with_copies = |copies: &[[u64; 2]]| {
        forged(&|manifest, folder| {
            let items = scratch(folder).spool(copies).unwrap();
            manifest.copies[0].files = Copies::write(folder, &scratch(folder), items)
                .unwrap()
                .files();
        })
    };
    let copy = |u, v, weight: u64| [spinney_base::edge::key(u, v), weight ^ 1 << 63];
    assert_eq!(with_copies(&[copy(0, 1, 5), copy(2, 3, 9)]), "");
    assert_says(with_copies(&[copy(0, 1, 5)]), &["parallel edges"]);
    assert_says(
        with_copies(&[copy(0, 1, 5), copy(2, 3, 1)]),
        &["no better edge"],
    );
    assert_says(
        with_copies(&[copy(0, 1, 5), copy(3, 4, 9)]),
        &["doubled bridges"],
    );

    let wrong_time = forged(&|manifest, folder| {
        let [key, cost] = copy(0, 1, 6);
        let entries = vec![Counted {
            item: [key, cost, 1],
            count: 1,
        }];
        let mut times = TimeIndex::default();
        times.apply(&TimeChanges { entries, floor: 0 }).unwrap();
        times.merge_all(folder, &scratch(folder)).unwrap();
        manifest.times = times.runs();
    });
    assert_says(wrong_time, &["has a time"]);
    let wrong_vertex = forged(&|manifest, folder| {
        let bitmap = Checkpoint::write(folder, &[Array::from(&[1][..])]).unwrap();
        manifest.state[0].files[2] = bitmap.identity();
    });
    assert_says(wrong_vertex, &["removed vertex has an edge"]);
}

#[test]
fn a_refused_batch_changes_nothing_and_leaves_the_writer_usable() {
    let place = Place::new();
    let store = Store::init(place.path("g"), true, false, &Options::default()).unwrap();
    let mut writer = store.writer().unwrap();
    writer
        .apply(Batch::new().set("a", "b", (1 << 53) + 1))
        .unwrap();
    let bad = [
        (
            Batch::new().set("c", "d", 1).insert("d", "e").clone(),
            "has none",
        ),
        (
            Batch::new()
                .set("c", "d", 1)
                .set("d", "e", f64::NAN)
                .clone(),
            "finite",
        ),
        (
            Batch::new().set("c", "d", 1).set("", "e", 1).clone(),
            "empty",
        ),
        (
            Batch::new().set("c", "d", 1).set("d", "e", 0.5).clone(),
            "9007199254740993",
        ),
    ];
    for (batch, cause) in bad {
        let error = writer.apply(&batch).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        assert_says(error, &["update 2", cause]);
    }
    assert_eq!(store.writer().err().unwrap().kind(), ErrorKind::Busy);
    assert_eq!(
        writer
            .apply(Batch::new().delete("a", "b"))
            .unwrap()
            .vertices,
        2
    );
    assert_eq!(
        writer
            .apply(Batch::new().set("a", "b", 0.5))
            .unwrap()
            .msf_weight
            .to_string(),
        "0.5"
    );
    assert_eq!(
        store
            .snapshot(Some("1"))
            .unwrap()
            .bottleneck("a", "b")
            .unwrap(),
        Some(((1 << 53) + 1).into())
    );
}
