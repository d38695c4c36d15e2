//! Random histories with removed vertices, parallel edges and windows, and what-ifs on them, against
//! the oracle.

use std::sync::Arc;

use parking_lot::Mutex;
use spinney::{Algorithm, ComputeOptions, Kernel, ReplayOptions};
use spinney_tests::samples::{Sample, Weights};

use crate::support::{Heard, History, compare, device, effort, for_batches};

fn network(seed: u64, weights: Weights, parallel: bool) -> History {
    let shape = |sample: Sample| sample.into_network(parallel);
    History::of(seed, weights, shape, |options, rng| {
        options.tuning().search_budget = rng.choice([0, 8000, u64::MAX]);
    })
}

fn weights_of(seed: u64) -> Weights {
    Weights::ALL[(seed + seed / 10) as usize % 5]
}

fn histories(first_seed: u64, parallel: bool) {
    let mut phases = String::new();
    for seed in (0..30 * effort()).map(|i| first_seed + i) {
        let mut history = network(seed, weights_of(seed), parallel);
        let heard = Heard::listen(&mut history.options);
        for _ in 0..4 {
            let rng = &mut history.sample.rng;
            let how = ReplayOptions::default().bcc_each_batch(rng.bool());
            history.options.no_bcc = !how.bcc_each_batch && rng.bool();
            let window = rng.choice([None, Some(4), Some(30)]).unwrap();
            history.sample.network.as_mut().unwrap().window = window;
            history.replay(4, &how);
            let time = history.store().history().unwrap().pop().unwrap().time;
            let clock = history.sample.network.as_ref().unwrap().clock;
            assert_eq!(time.map(|time| time.unix_micros() / 1_000_000), clock);
            history.store().verify(None).unwrap();
            history.housekeeping();
            history.check_diffs();
        }
        phases += &heard.take();
        history.check_every_version();
    }
    assert!(phases.contains("erasing names") && phases.contains("merging copies and times"));
}

#[test]
fn vertices_and_times_follow_the_oracle() {
    histories(0, false);
}

#[test]
fn parallel_edges_follow_the_oracle() {
    histories(500, true);
}

#[test]
fn pairs_with_more_copies_than_a_batch_reaches_follow_the_oracle() {
    for seed in 0..10 * effort() {
        let weights = weights_of(seed);
        let few_pairs = |_| Sample::new(seed, "dense", weights, 3).into_network(true);
        let mut history = History::of(seed, weights, few_pairs, |_, _| {});
        for window in [None, Some(3000), Some(3000), Some(40)] {
            history.sample.network.as_mut().unwrap().window = window;
            history.replay(12, &ReplayOptions::default());
            history.store().verify(None).unwrap();
            history.housekeeping();
        }
        history.check_every_version();
    }
}

#[test]
fn every_algorithm_takes_every_kind_of_update() {
    use Algorithm::{DpKruskal, HsBc, HsEt, RcTree, Recompute, SgBc, SgEt};
    let unweighted = [Recompute, SgEt, SgBc, HsEt, HsBc].map(|name| (name, Weights::None));
    let weighted = [Recompute, RcTree, DpKruskal].map(|name| (name, Weights::Mixed));
    for (algorithm, weights) in unweighted.into_iter().chain(weighted) {
        for (seed, parallel) in [(6, false), (8, true)] {
            let mut history = network(seed, weights, parallel);
            history.sample.network.as_mut().unwrap().window = Some(20);
            history.replay(6, &ReplayOptions::default().algorithm(algorithm));
            history.check_every_version();
        }
    }
}

#[test]
fn compute_counts_copies_and_no_removed_vertex_on_a_device_too() {
    for seed in 0..20 {
        let mut history = network(seed, weights_of(seed), seed % 4 > 0);
        if seed % 2 == 1 {
            let device = Arc::new(Mutex::new(device::Serial::default()));
            history.options.alpha = Some(0.5);
            history.options.tuning().device = Some(device);
        }
        history.replay(3, &ReplayOptions::default());
        let snapshot = history.store().snapshot(None).unwrap();
        let mut summary = snapshot.summary().unwrap();
        let found = snapshot
            .compute(Kernel::Blocks, ComputeOptions::default())
            .unwrap();
        summary.vertices = found.vertices;
        summary.edges = found.edges;
        summary.components = found.components;
        summary.largest_component = found.largest_component;
        summary.biconnectivity = found.biconnectivity;
        compare::summary(&summary, &history.sample.graph);
        compare::weak_points(&snapshot, &history.sample.graph);
    }
}

#[test]
fn a_what_if_follows_the_oracle_at_an_old_version_beside_a_writer() {
    for seed in 0..30 * effort() {
        let mut history = network(seed, weights_of(seed), seed % 3 == 0);
        history.replay(2, &ReplayOptions::default());
        // The later versions are stored too, so the what-if starts from an old one with newer files.
        history.replay([1, 12][seed as usize % 2], &ReplayOptions::default());
        let stored = std::fs::read_to_string(history.place.path("u.log")).unwrap();
        let later = stored.splitn(3, "commit\n").nth(2).unwrap();
        let log = history.place.write("what-if.log", later);

        let store = history.store();
        let _writer = store.writer().unwrap();
        let files = || history.place.path("g").read_dir().unwrap().count();
        let before = (files(), store.history().unwrap());
        let base = store.snapshot(Some("2")).unwrap();
        let how = for_batches(&history.sample, &ReplayOptions::default());
        let changed = base.with_logs(&[log], &how).unwrap();
        compare::snapshot(&changed, &history.sample.graph);
        compare::ids(&changed, history.ids.last().unwrap().as_ref());
        compare::snapshot(&base, &history.versions[2]);
        assert_eq!((files(), store.history().unwrap()), before);
    }
}
