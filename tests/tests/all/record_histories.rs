//! Random histories of records and their keys, and the same tables with no store, against the oracle.

use spinney::{
    Algorithm, ClusterOptions, ClusterTable, ComputeOptions, Input, Kernel, Output, ReplayOptions,
    find_clusters,
};
use spinney_tests::samples::{Sample, Weights};

use crate::support::{Heard, History, Place, compare, effort, for_ingest, tiny};

fn max_group(seed: u64) -> Option<u32> {
    [None, Some(2), Some(6), Some(1)][(seed / 3) as usize % 4]
}

fn records(seed: u64) -> History {
    let shape = |sample: Sample| sample.into_records(max_group(seed));
    History::of(seed, Weights::None, shape, |options, rng| {
        options.tuning().search_budget = rng.choice([0, 8000, u64::MAX]);
    })
}

#[test]
fn records_and_keys_follow_the_oracle() {
    let mut said = String::new();
    for seed in 0..36 * effort() {
        let mut history = records(seed);
        let heard = Heard::listen(&mut history.options);
        for _ in 0..4 {
            let how = ReplayOptions::default().bcc_each_batch(history.sample.rng.bool());
            history.replay(4, &how);
            history.store().verify(None).unwrap();
            history.housekeeping();
            history.check_diffs();
        }
        said += &heard.take();
        history.check_every_version();
        let newest = history.store().snapshot(None).unwrap();
        compare::weak_points(&newest, &history.sample.graph);
        let computed = newest
            .compute(Kernel::Components, ComputeOptions::default())
            .unwrap();
        let summary = newest.summary().unwrap();
        assert_eq!(
            [
                computed.vertices,
                computed.components,
                computed.largest_component
            ],
            [
                summary.vertices,
                summary.components,
                summary.largest_component
            ]
        );
    }
    for words in [
        "erasing names",
        "counting records",
        "keys left out",
        "uses of keys",
    ] {
        assert!(said.contains(words), "{words}");
    }
}

#[test]
fn every_algorithm_keeps_the_counts_of_records() {
    use Algorithm::{HsBc, HsEt, Recompute, SgBc, SgEt};
    for (algorithm, seed) in [Recompute, SgEt, SgBc, HsEt, HsBc].into_iter().zip(2..) {
        let mut history = records(seed);
        history.replay(8, &ReplayOptions::default().algorithm(algorithm));
        history.check_every_version();
    }
}

#[test]
fn a_what_if_leaves_out_the_keys_of_its_own_version() {
    for seed in 0..12 * effort() {
        let mut history = records(seed);
        history.replay(10, &ReplayOptions::default());
        let stored = std::fs::read_to_string(history.place.path("u.log")).unwrap();
        let log = history
            .place
            .write("w.log", stored.splitn(3, "commit\n").nth(2).unwrap());
        let base = history.store().snapshot(Some("2")).unwrap();
        let changed = base.with_logs(&[log], &ReplayOptions::default()).unwrap();
        compare::snapshot(&changed, &history.sample.graph);
    }
}

#[test]
fn records_with_no_store_have_the_oracles_components_and_duplicates() {
    for seed in 0..36 * effort() {
        let mut rng = fastrand::Rng::with_seed(seed);
        let sample = Sample::new(seed, "sparse", Weights::None, rng.u32(2..900));
        let sample = sample.into_records(max_group(seed));
        let place = Place::new();
        let file = place.write("p.csv", &sample.text);
        let mut options = tiny(&mut rng);
        if seed % 2 == 0 {
            options.tuning().buffer_bytes = 1 << 20;
        }
        let heard = Heard::listen(&mut options);
        let table = |table| {
            let mut bytes = Vec::new();
            let output = Output::stream(&mut bytes);
            let plain = ClusterOptions::default();
            find_clusters(
                Input::files([&file]),
                &for_ingest(&sample),
                table,
                plain,
                output,
                &options,
            )
            .unwrap();
            compare::pairs(&compare::parse_csv(&bytes))
        };
        let mut labels = Vec::from_iter(sample.graph.counted_labels(sample.graph.edges.keys()));
        assert_eq!(table(ClusterTable::Components), labels, "seed {seed}");
        labels.retain(|(v, label)| v != label);
        assert_eq!(table(ClusterTable::Duplicates), labels, "seed {seed}");

        let left_out = &sample.records.as_ref().unwrap().left_out;
        let said = heard.take();
        let count = format!("have each: {};", left_out.len());
        assert_eq!(said.contains(&count), !left_out.is_empty(), "{said}");
        let is_named = |key| said.contains(&format!("commonest: `{key}`"));
        assert_eq!(
            left_out.iter().any(is_named),
            !left_out.is_empty(),
            "{said}"
        );
    }
}
