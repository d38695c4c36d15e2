//! A snapshot that is moved on to later versions, as the server's are.

use spinney::ReplayOptions;
use spinney::internal::Effort;
use spinney_tests::samples::Weights;

use crate::support::{History, of_any_kind};
use crate::support::{compare, effort};

#[test]
fn it_agrees_with_the_oracle_through_checkpoints_and_compactions() {
    let (mut kept_parts, mut rebuilt_parts) = (0, 0);
    for seed in 0..20 * effort() {
        let weights = Weights::ALL[seed as usize % 2 * 2];
        let mut history = History::of(
            seed,
            weights,
            |sample| of_any_kind(seed, sample),
            |options, _| {
                // Most batches then make no file.
                if seed % 4 > 0 {
                    options.tuning().checkpoint_bytes = 20_000;
                    options.tuning().recent_edges = 200;
                }
            },
        );
        let mut snapshot = history.store().snapshot(None).unwrap();
        for round in 0..8 {
            history.replay((round + 1) % 3, &ReplayOptions::default());
            if round % 3 == 2 {
                history.housekeeping();
            }
            let kept = history.kept();
            let version = if round == 6 {
                *kept.first().unwrap()
            } else {
                *kept.last().unwrap()
            };
            snapshot = snapshot.moved_to(Some(&version.to_string())).unwrap();
            match snapshot.effort_of("size any").unwrap() {
                Effort::FewReads => kept_parts += 1,
                _ => rebuilt_parts += 1,
            }
            let graph = &history.versions[version];
            compare::snapshot(&snapshot, graph);
            compare::ids(&snapshot, history.ids[version].as_ref());
            // These read the mirror.
            let opened = history.store().snapshot_at(version as u64).unwrap();
            for vertex in graph.vertices.iter().take(10) {
                let words = ["neighbours", &vertex.to_string()];
                assert_eq!(snapshot.ask(&words).unwrap(), opened.ask(&words).unwrap());
            }
        }
    }
    assert!(
        kept_parts > 40 && rebuilt_parts > 20,
        "{kept_parts} and {rebuilt_parts}"
    );
}

#[test]
fn a_clone_keeps_its_own_version() {
    let mut history = History::new(2, Weights::ALL[0], |_, _| {});
    let first = history.store().snapshot(None).unwrap();
    compare::snapshot(&first, &history.versions[0]);
    history.replay(2, &ReplayOptions::default());
    compare::snapshot(&first.clone().moved_to(None).unwrap(), &history.versions[2]);
    compare::snapshot(&first, &history.versions[0]);
}
