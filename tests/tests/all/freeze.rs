//! Writes the stores of the newest format into `tests/frozen`. It is run once, when that format is released.

use std::fmt::Display;
use std::path::Path;

use spinney::ReplayOptions;
use spinney_storage::metadata::{Manifest, Section};
use spinney_tests::oracle::Graph;
use spinney_tests::samples::{Sample, Weights};

use crate::frozen::frozen;
use crate::frozen_format_3::{KEPT_VERSIONS, REQUESTS, WINDOW_SECONDS, contents_of, send};
use crate::support::{History, Place, copy_folder};

fn write_rows(folder: &Path, name: &str, header: &str, rows: impl IntoIterator<Item = String>) {
    let rows = String::from_iter(rows.into_iter().map(|row| row + "\n"));
    std::fs::write(folder.join(name), format!("{header}\n{rows}")).unwrap();
}

fn write_graph(folder: &Path, name: impl Display, graph: &Graph) {
    let rows = graph.rows().into_iter();
    let edges = rows.map(|((u, v), weight)| format!("\"{u}\",\"{v}\",{weight}"));
    let is_lone = |v: &&_| (graph.edges.keys()).all(|edge| edge.0 != **v && edge.1 != **v);
    let lone = graph.vertices.iter().filter(is_lone);
    let rows = edges.chain(lone.map(|v| format!("{v},{v},0")));
    write_rows(
        folder,
        &format!("{name}.csv"),
        "source,target,eighths",
        rows,
    );
}

/// Writes what the oracle knows of a history's newest version.
fn write_version(folder: &Path, history: &History) {
    let version = history.versions.len() - 1;
    write_graph(folder, version, &history.sample.graph);
    if let Some(ids) = &history.ids[version] {
        let rows = ids.rows().into_iter().map(|row| row.join(","));
        write_rows(folder, &format!("{version}.ids.csv"), "vertex,id", rows);
        let find =
            |(id, label): (i64, Option<String>)| format!("{id},{}", label.unwrap_or_default());
        let finds = ids.finds().into_iter().map(find);
        write_rows(folder, &format!("{version}.finds.csv"), "id,label", finds);
    }
    if let Some(rules) = &history.sample.rules {
        let held = (rules.held.iter()).map(|(edge, &weight)| ("held", edge, weight));
        let given = rules.rules.iter().map(|(edge, weight)| match *weight {
            Some(weight) => ("same", edge, weight),
            None => ("apart", edge, 0),
        });
        let rows = (given.chain(held))
            .map(|(kind, (u, v), weight)| format!("{kind},\"{u}\",\"{v}\",{weight}"));
        let header = "kind,source,target,eighths";
        write_rows(folder, &format!("{version}.rules.csv"), header, rows);
    }
}

/// A store to be made from a random history.
struct Recipe {
    name: &'static str,
    sample: fn(u64) -> Sample,
    /// Whether a history's store, whose journal has these sections, has all that this one is for.
    suits: fn(&Manifest, &[Section]) -> bool,
}

fn has_all(sections: &[Section], wanted: &[Section]) -> bool {
    wanted.iter().all(|section| sections.contains(section))
}

fn timed(mut sample: Sample) -> Sample {
    sample.network.as_mut().unwrap().window = Some(WINDOW_SECONDS);
    sample
}

const RECIPES: [Recipe; 3] = [
    Recipe {
        name: "placed-parallel",
        sample: |seed| timed(Sample::new(seed, "pairs", Weights::Mixed, 60).into_network(true)),
        suits: |manifest, sections| {
            let wanted = [
                Section::Removed,
                Section::Copies,
                Section::Times,
                Section::Retired,
            ];
            manifest.generation.near_edges().span > 0
                && manifest
                    .older_generations
                    .iter()
                    .any(|older| older.erased != 0 && older.placement.is_some())
                && !manifest.mirrors.is_empty()
                && !manifest.times.is_empty()
                && manifest.retired.iter().any(|point| !point.files.is_empty())
                && has_all(sections, &wanted)
        },
    },
    Recipe {
        name: "along-forest-rules",
        sample: |seed| Sample::new(seed, "sparse", Weights::Mixed, 70).into_ruled(&[]),
        suits: |manifest, sections| {
            (manifest.generation.placement).is_some_and(|placed| placed.near.span == 0)
                && manifest.generation.number > 0
                && !manifest.mirrors.is_empty()
                && manifest
                    .overrules
                    .iter()
                    .any(|point| !point.files.is_empty())
                && has_all(sections, &[Section::Overrules, Section::Blocks])
        },
    },
    Recipe {
        name: "unique-records",
        sample: |seed| {
            let sample = Sample::new(seed, "pairs", Weights::None, 30);
            sample.into_records(Some(3)).into_ruled(&["email"])
        },
        suits: |manifest, sections| {
            let wanted = [
                Section::Records,
                Section::LeftOut,
                Section::Ids,
                Section::Overrules,
            ];
            manifest.generation.number > 0 && has_all(sections, &wanted)
        },
    },
];

/// Freezes the history with this seed, if it suits the recipe.
fn freeze_history(recipe: &Recipe, seed: u64) -> bool {
    let mut history = History::of(
        seed,
        Weights::None,
        |_| (recipe.sample)(seed),
        |options, _| {
            let tuning = options.tuning();
            tuning.sizes = Default::default();
            tuning.buffer_bytes = u64::MAX;
            tuning.search_budget = Some(u64::MAX);
            tuning.recent_edges = 25;
            tuning.checkpoint_bytes = 2500;
            tuning.least_placed_vertices = 1;
            tuning.small_component = 2;
        },
    );
    let made = Place::new();
    let folder = &made.path("");
    for version in 1..=6 {
        history.replay(1, &ReplayOptions::default());
        if KEPT_VERSIONS.contains(&version) {
            write_version(folder, &history);
        }
        if version == 3 {
            let mut writer = history.store().writer().unwrap();
            writer.tag("first", Some("1")).unwrap();
            writer.compact(Some("3")).unwrap();
        }
    }
    let (manifest, sections) = contents_of(&history.place.path("g"));
    let holds_edges = (history.sample.rules.as_ref()).is_none_or(|rules| rules.held.len() > 1);
    if !(recipe.suits)(&manifest, &sections) || !holds_edges {
        return false;
    }
    copy_store(&history.place.path("g"), &folder.join("store"));
    let mut graph = history.sample.graph.clone();
    let mut log = "u.log";
    if let Some(network) = &history.sample.network {
        network.clone().expire(&mut graph, i64::MAX);
        write_graph(folder, "expired", &graph);
        log = "timed.log";
    }
    // The log has one more batch than the store has applied.
    history.replay(1, &ReplayOptions::default());
    if history.versions[7]
        .rows()
        .len()
        .abs_diff(history.versions[6].rows().len())
        < 5
    {
        return false;
    }
    write_version(folder, &history);
    std::fs::copy(history.place.path(log), folder.join(log)).unwrap();

    let direction = match (graph.weighted, graph.maximum) {
        (false, _) => "unweighted",
        (true, true) => "maximum",
        (true, false) => "minimum",
    };
    keep(
        folder,
        &format!("format-3-{}-{direction}-{seed}", recipe.name),
    );
    true
}

fn copy_store(from: &Path, to: &Path) {
    copy_folder(from, to);
    if to.join("catalog").exists() {
        std::fs::remove_dir_all(to.join("catalog")).unwrap();
    }
}

fn keep(made: &Path, name: &str) {
    assert!(!frozen().join(name).exists(), "{name} is frozen already");
    copy_folder(made, &frozen().join(name));
}

/// Two datasets of records, with each kind of key. One kind is new in version 1.
fn freeze_datasets() {
    let place = Place::new();
    place.write(
        "crm.csv",
        "id,login,mail,home,last,born\n\
         1,ann,Ann@X.org,(01) 23,Lee,1970\n2,ann,,0123,,\n3,bob,bob@x.org,,Lee,1970\n4,,,,Ray,1980\n",
    );
    place.write(
        "shop.csv",
        "order,billing,card\n7,ANN@x.org,c1\n8,cy@x.org,c2\n",
    );
    place.run(
        "ingest store crm.csv --dataset crm --id id --unique login --key email=mail:lower \
         --key phone=home:digits --key last,born",
    );
    place.run("replay store shop.csv --op upsert --dataset shop --id order --key email=billing --key card");
    let made = Place::new();
    copy_store(&place.path("store"), &made.path("store"));
    std::fs::copy(place.path("shop.csv"), made.path("shop.csv")).unwrap();
    keep(&made.path(""), "scripted/format-3-datasets");
}

/// A store that goes on from a backup, and a backup of it. It remembers columns, a code page, tables that it has
/// applied, and idempotency keys on both sides of a compaction.
fn freeze_served() {
    let place = Place::new();
    place.write("g.csv", b"km,left,right\n1,Gda\xF1sk,a\n2,a,b\n5,x,y\n");
    place
        .run("ingest first g.csv --source left --target right --weight km --encoding windows-1250");
    place.run("backup first store");
    place.write("more.csv", "km,left,right\n3,b,c\n");
    place.run("replay store more.csv --op insert");
    send(&place.path("store"), REQUESTS[0]);
    place.run("compact store --keep 1");
    send(&place.path("store"), REQUESTS[1]);
    place.write("gone.txt", "y\n");
    place.run("replay store gone.txt --op remove-vertices");
    place.run("backup store backup");
    let made = Place::new();
    for store in ["store", "backup"] {
        copy_store(&place.path(store), &made.path(store));
    }
    for log in ["more.csv", "gone.txt"] {
        std::fs::copy(place.path(log), made.path(log)).unwrap();
    }
    keep(&made.path(""), "scripted/format-3-served");
}

#[test]
#[ignore = "writes stores of the newest format; run once, when that format is released"]
fn freeze_the_newest_format() {
    freeze_datasets();
    freeze_served();
    for recipe in &RECIPES {
        assert!(
            (0..2000).any(|seed| freeze_history(recipe, seed)),
            "{}",
            recipe.name
        );
    }
}
