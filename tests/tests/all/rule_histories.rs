//! Random histories with rules and unique keys, against the oracle, which knows only each version's edges and rules.

use spinney::{Batch, IngestOptions, Input, Options, ReplayOptions, Store, Table};
use spinney_tests::samples::{Sample, Weights};

use crate::support::{Heard, History, Place, compare, effort};

/// Replays, with upkeep in between, and returns what was said.
fn follow(mut history: History) -> String {
    let heard = Heard::listen(&mut history.options);
    let mut phases = String::new();
    for _ in 0..5 {
        heard.take();
        history.replay(3, &ReplayOptions::default());
        phases += &heard.take();
        history.housekeeping();
        let newest = history.store().snapshot(None).unwrap();
        let Sample { rules, graph, .. } = &history.sample;
        compare::rules(&newest, rules.as_ref().unwrap(), graph.weighted);
    }
    history.check_every_version();
    phases
}

#[test]
fn rules_outlast_updates_removals_and_windows() {
    let mut whole = 0;
    for seed in 0..40 * effort() {
        let shape = |sample: Sample| {
            let mut sample = sample.into_network(false);
            sample.network.as_mut().unwrap().window = (seed % 4 == 3).then_some(30);
            sample.into_ruled(&[])
        };
        let history = History::of(
            seed,
            Weights::ALL[(seed / 10 + seed) as usize % 5],
            shape,
            |_, _| {},
        );
        whole += u64::from(follow(history).contains("applying the rules"));
    }
    assert!(
        (5..35).contains(&(whole / effort())),
        "both ways to decide are taken: {whole}"
    );
}

#[test]
fn unique_keys_and_rules_keep_records_apart() {
    for seed in 0..36 * effort() {
        let unique: &[&str] =
            [&["last,born"][..], &["email"], &["last,born", "email"], &[]][seed as usize % 4];
        let max_group = [None, None, Some(4)][seed as usize / 4 % 3];
        let shape = |sample: Sample| sample.into_records(max_group).into_ruled(unique);
        follow(History::of(seed, Weights::None, shape, |_, _| {}));
    }
}

#[test]
fn a_what_if_has_rules_of_its_own() {
    for seed in 0..12 * effort() {
        let shape = |sample: Sample| sample.into_records(None).into_ruled(&["email"]);
        let mut history = History::of(seed, Weights::None, shape, |_, _| {});
        history.replay(8, &ReplayOptions::default());
        let stored = std::fs::read_to_string(history.place.path("u.log")).unwrap();
        let log = history
            .place
            .write("w.log", stored.splitn(3, "commit\n").nth(2).unwrap());
        let base = history.store().snapshot(Some("2")).unwrap();
        let changed = base.with_logs(&[log], &ReplayOptions::default()).unwrap();
        compare::snapshot(&changed, &history.sample.graph);
        compare::rules(&changed, history.sample.rules.as_ref().unwrap(), false);
    }
}

/// Each vertex of a path is kept from the one two further on, so one change decides every edge after it again.
#[test]
fn a_change_runs_down_a_long_chain_of_held_edges() {
    let place = Place::new();
    let path = Input::edges((0..600).map(|v| (v, v + 1)));
    let store = Store::ingest(
        place.path("g"),
        path,
        &IngestOptions::default(),
        &Options::default(),
    )
    .unwrap();
    let held = || {
        let rows = compare::rows(&store.snapshot(None).unwrap(), Table::Conflicts);
        Vec::from_iter(rows.iter().map(|row| row[0].parse::<u32>().unwrap()))
    };
    let mut rules = Batch::new();
    for v in 0..599 {
        rules.apart(&v.to_string(), &(v + 2).to_string());
    }
    store.writer().unwrap().apply(&rules).unwrap();
    assert!(held().into_iter().eq((1..600).step_by(2)));
    store
        .writer()
        .unwrap()
        .apply(Batch::new().delete("0", "1"))
        .unwrap();
    assert!(held().into_iter().eq((2..600).step_by(2)));
    store.verify(None).unwrap();
}
