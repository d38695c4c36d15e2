//! Random histories against the oracle, at every version, with every size shrunk.

use std::sync::Arc;

use fastrand::Rng;
use parking_lot::Mutex;
use spinney::{Algorithm, Backend, ComputeOptions, Kernel, Options, Output, ReplayOptions, Table};
use spinney_tests::samples::{SHAPES, Sample, Weights};

use crate::support::{Heard, History, Place, compare, device, effort, tiny};

/// Runs histories, and returns the phases that their writers went through.
fn histories(first_seed: u64, count: u64, search_budget: u64) -> String {
    let mut phases = String::new();
    for seed in (0..count * effort()).map(|i| first_seed + i) {
        let mut history = History::new(
            seed,
            Weights::ALL[(seed + seed / 10) as usize % 5],
            |options, _| options.tuning().search_budget = Some(search_budget),
        );
        let heard = Heard::listen(&mut history.options);
        for _ in 0..4 {
            let mut how = ReplayOptions::default();
            how.bcc_each_batch = history.sample.rng.bool();
            history.options.no_bcc = !how.bcc_each_batch && history.sample.rng.bool();
            history.replay(4, &how);
            history.housekeeping();
            phases += &heard.take();
            history.check_diffs();
            heard.take();
        }
        history.check_every_version();
    }
    phases
}

#[test]
fn local_search_alone_follows_the_oracle() {
    let phases = histories(0, 50, u64::MAX);
    assert!(
        phases.contains("mirroring")
            && phases.contains("merging")
            && !phases.contains("replacement")
    );
}

#[test]
fn passes_alone_follow_the_oracle() {
    let phases = histories(1000, 20, 0);
    assert!(phases.contains("replacement") && !phases.contains("mirroring"));
}

#[test]
fn searches_that_give_up_follow_the_oracle() {
    let phases = histories(2000, 20, 8000);
    assert!(phases.contains("replacement") && phases.contains("mirroring"));
}

#[test]
fn fragments_that_last_many_batches_follow_the_oracle() {
    let mut made = 0;
    for seed in 4000..4000 + 30 * effort() {
        let weights = Weights::ALL[(seed + seed / 10) as usize % 5];
        let mut history = History::new(seed, weights, |options, _| {
            let tuning = options.tuning();
            tuning.search_budget = Some([0, 8000][seed as usize / 10 % 2]);
            tuning.vertices_per_change = 0;
            tuning.resident_vertices = u32::MAX;
            tuning.passes_per_fragments = 0;
        });
        let heard = Heard::listen(&mut history.options);
        history.replay(12, &ReplayOptions::default());
        history.check_every_version();
        made += heard.take().matches("to keep").count();
    }
    assert!(made >= 20, "{made}");
}

#[test]
fn blocks_follow_the_oracle_at_every_version_under_any_budget() {
    let mut lapses = 0;
    for seed in 3000..3000 + 40 * effort() {
        let budget = [u64::MAX, 1500, u64::MAX, 6000][seed as usize / 10 % 4];
        let mut history = History::new(seed, Weights::ALL[seed as usize % 3], |options, _| {
            options.tuning().search_budget = Some(budget);
            options.tuning().vertices_per_change = 0;
        });
        history.replay(12, &ReplayOptions::default());
        history.check_every_version();
        let versions = history.store().history().unwrap();
        let is_current = versions.iter().all(|row| row.biconnectivity.is_some());
        assert!(is_current || budget != u64::MAX);
        lapses += u32::from(!is_current);
    }
    assert!(lapses > 0);
}

#[test]
fn a_device_may_take_any_share_of_each_pass() {
    for (seed, alpha) in (0..20).zip(
        [None, Some(0.0), Some(0.3), Some(0.7), Some(1.0)]
            .into_iter()
            .cycle(),
    ) {
        let device = Arc::new(Mutex::new(device::Serial::default()));
        let mut history = History::new(seed + 2, Weights::ALL[seed as usize / 5], |options, _| {
            options.alpha = alpha;
            options.tuning().search_budget = Some(0);
            options.tuning().device = Some(device.clone());
        });
        history.replay(3, &ReplayOptions::default());
        history.check_every_version();
        let before = device.lock().seen;
        let computed = history
            .store()
            .snapshot(None)
            .unwrap()
            .compute(Kernel::Components, ComputeOptions::default())
            .unwrap();
        if let Some(alpha @ (0.0 | 1.0)) = alpha {
            assert_eq!(device.lock().seen - before, alpha as u64 * computed.edges);
            let has_worked = alpha > 0.0 && computed.edges > 0;
            assert_eq!(computed.backend == Backend::Cuda, has_worked);
        }
    }
}

#[test]
fn compute_agrees_with_the_oracle_and_changes_nothing() {
    for seed in 0..20 {
        let mut history = History::new(seed, Weights::ALL[seed as usize / 4], |_, _| {});
        history.replay(2, &ReplayOptions::default());
        let snapshot = history.store().snapshot(None).unwrap();
        let before = history.store().history().unwrap();
        let stored = snapshot.summary().unwrap();
        for kernel in [
            Kernel::Components,
            Kernel::Forest,
            Kernel::Msf,
            Kernel::Blocks,
        ] {
            let found = snapshot.compute(kernel, ComputeOptions::default()).unwrap();
            assert_eq!(
                (found.components, found.largest_component),
                (stored.components, stored.largest_component)
            );
            assert_eq!(
                found.msf_weight,
                (kernel == Kernel::Msf).then_some(stored.msf_weight)
            );
            assert_eq!(
                found.biconnectivity,
                stored.biconnectivity.filter(|_| kernel == Kernel::Blocks)
            );
            assert_ne!(found.algorithm, Algorithm::Auto);
        }
        assert_eq!(history.store().history().unwrap(), before);
    }
}

#[test]
fn tables_do_not_depend_on_the_settings() {
    let sample = Sample::new(2, "hubs", Weights::Ties, 1500);
    let tables = |options: &Options| {
        let snapshot = Place::new()
            .ingest(&sample, options)
            .unwrap()
            .snapshot(None)
            .unwrap();
        [
            Table::Components,
            Table::Msf,
            Table::Forest,
            Table::Edges,
            Table::Blocks,
        ]
        .map(|table| compare::export(&snapshot, table).unwrap())
    };
    let usual = tables(&Options::default());
    (0..3).for_each(|seed| assert!(tables(&tiny(&mut Rng::with_seed(seed))) == usual));
}

#[test]
fn components_alone_equal_the_oracle_s() {
    for seed in 0..30 {
        let place = Place::new();
        let mut options = tiny(&mut Rng::with_seed(seed));
        let sample = Sample::new(
            seed,
            SHAPES[seed as usize % 10],
            Weights::ALL[seed as usize % 5],
            400,
        );
        options.memory = Some([64 << 20, 1 << 30][seed as usize % 2]);
        options.threads = Some(3);
        let input = spinney::Input::files([place.write("g.txt", &sample.text)]);
        let mut found = Vec::new();
        spinney::connected_components(
            input,
            &Default::default(),
            Output::stream(&mut found),
            &options,
        )
        .unwrap();
        assert_eq!(
            compare::pairs(&compare::parse_csv(&found)),
            Vec::from_iter(sample.graph.labels(sample.graph.edges.keys()))
        );
    }
}

#[test]
fn a_snapshot_outlives_the_compaction_of_its_version() {
    let mut history = History::new(8, Weights::Ties, |_, _| {});
    history.replay(5, &ReplayOptions::default());
    let early = history.store().snapshot(Some("2")).unwrap();
    history.replay(5, &ReplayOptions::default());
    history
        .store()
        .writer()
        .unwrap()
        .compact(Some("10"))
        .unwrap();
    compare::snapshot(&early, &history.versions[2]);
}
