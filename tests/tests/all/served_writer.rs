//! The writer of a served store: groups of requests, their idempotency keys, and its upkeep.

use std::num::NonZeroU64;
use std::sync::Arc;

use fastrand::Rng;
use spinney::internal::{RequestOutcome, ServedWriter, UpdateRequest, error};
use spinney::{ErrorKind, Format, IngestOptions, Input, Options, ReplayOptions, Store, Summary};
use spinney_tests::samples::{Sample, Weights};

use crate::support::disk::SimDisk;
use crate::support::of_any_kind;
use crate::support::{Place, compare, copy_folder, effort, for_batches, tiny};

fn for_logs() -> ReplayOptions {
    let mut how = ReplayOptions::default();
    how.read.format = Some(Format::Native);
    how
}

fn request<'a>(key: &'a str, body: &'a str, how: &'a ReplayOptions) -> UpdateRequest<'a> {
    UpdateRequest {
        body: body.as_bytes(),
        how,
        key: Some(key.as_bytes()),
        settings: "",
    }
}

fn apply(
    writer: &mut ServedWriter,
    requests: &[UpdateRequest<'_>],
) -> Vec<spinney::Result<RequestOutcome>> {
    let outcomes =
        writer.commit_group(|group| requests.iter().try_for_each(|request| group.add(request)));
    let fail_each = |failure| {
        requests
            .iter()
            .map(|_| Err(error(ErrorKind::Io, &failure)))
            .collect()
    };
    outcomes.unwrap_or_else(fail_each)
}

/// What became of each of a group of keys and bodies, as in `new 3`.
fn send(writer: &mut ServedWriter, group: &[(&str, &str)]) -> Vec<String> {
    let how = for_logs();
    let requests = Vec::from_iter(group.iter().map(|(key, body)| request(key, body, &how)));
    let words = |outcome| match outcome {
        Ok(RequestOutcome::Applied { summary, .. }) => format!("new {}", summary.version),
        Ok(RequestOutcome::Repeated(summary)) => format!("repeat {}", summary.version),
        Ok(RequestOutcome::KeyIsTaken) => "taken".into(),
        Err(_) => "bad".into(),
    };
    apply(writer, &requests).into_iter().map(words).collect()
}

fn store_options(kept_receipts: u64) -> Options {
    let mut options = Options::default();
    options.tuning().kept_receipts = kept_receipts;
    options
}

/// An empty store of parallel edges, where an update that is applied twice shows.
fn parallel_store(place: &Place, kept_receipts: u64) -> Store {
    Store::init_with(
        place.path("g"),
        false,
        &IngestOptions::default().parallel(true),
        &store_options(kept_receipts),
    )
    .unwrap()
}

#[test]
fn each_request_of_a_group_stands_alone() {
    let place = Place::new();
    let store = parallel_store(&place, 10);
    let group = [
        ("a", "+ 1 2\n"),
        ("b", "+ 8 9\n+ oops\n"),
        ("a", "+ 1 2\n"),
        ("a", "+ 1 3\n"),
        ("c", "+ 8 9\ncommit\n+ 9 10\n"),
        ("d", "# nothing\n"),
        ("b", "+ 2 3\ncommit\n"),
    ];
    let outcomes = send(&mut store.served_writer(None).unwrap(), &group);
    assert_eq!(
        outcomes,
        ["new 1", "bad", "repeat 1", "taken", "bad", "new 1", "new 2"]
    );
    assert_eq!(place.run("export g edges"), "source,target\n1,2\n2,3\n");
    assert_eq!(place.json("info g")["vertices"], 3);
}

#[test]
fn the_newest_keys_outlast_compactions_backups_and_any_state_of_the_catalog() {
    let place = Place::new();
    let store = parallel_store(&place, 5);
    let catalog = place.path("g/catalog");
    let edge = "+ a b\n";
    for version in 1..=16u64 {
        let mut writer = store.served_writer(None).unwrap();
        assert_eq!(
            send(&mut writer, &[(&version.to_string(), edge)]),
            [format!("new {version}")]
        );
        drop(writer);
        match version {
            2 => copy_folder(&catalog, &place.path("stale")),
            4 | 9 | 10 => drop(store.writer().unwrap().compact_keeping(1).unwrap()),
            6 | 12 => std::fs::remove_dir_all(&catalog).unwrap(),
            3 | 14 => {
                std::fs::remove_dir_all(&catalog).unwrap();
                copy_folder(&place.path("stale"), &catalog);
            }
            _ => {}
        }
        let mut writer = store.served_writer(None).unwrap();
        for earlier in version.saturating_sub(4).max(1)..=version {
            assert_eq!(
                send(&mut writer, &[(&earlier.to_string(), edge)]),
                [format!("repeat {earlier}")]
            );
        }
    }
    store.backup(place.path("copy")).unwrap();
    let copy = Store::open(place.path("copy"), &store_options(5)).unwrap();
    for store in [store, copy] {
        let outcomes = send(
            &mut store.served_writer(None).unwrap(),
            &[("12", edge), ("11", edge)],
        );
        assert_eq!(outcomes, ["repeat 12", "new 17"]);
        store.verify(None).unwrap();
    }
}

#[test]
fn it_drops_old_versions_once_it_has_twice_as_many_as_it_keeps() {
    let place = Place::new();
    let store = parallel_store(&place, 100);
    store.writer().unwrap().tag("start", None).unwrap();
    let mut writer = store.served_writer(NonZeroU64::new(3)).unwrap();
    for version in 1..=5 {
        send(&mut writer, &[(&version.to_string(), "+ a b\n")]);
        assert_eq!(writer.keep_up(false).unwrap(), version == 5);
    }
    let kept = store
        .history()
        .unwrap()
        .into_iter()
        .map(|summary| summary.version);
    assert_eq!(Vec::from_iter(kept), [0, 3, 4, 5]);
    assert_eq!(
        send(&mut writer, &[("1", "+ a b\n"), ("6", "- a b\n")]),
        ["repeat 1", "new 6"]
    );
    assert_eq!(store.snapshot(None).unwrap().summary().unwrap().edges, 4);
}

#[test]
fn with_every_version_kept_it_compacts_only_when_much_has_changed() {
    for (edges, compacts) in [(10, true), (20_000, false)] {
        let place = Place::new();
        let input = Input::edges((0..edges).map(|v| (v, v + 1)));
        let store = Store::ingest(
            place.path("g"),
            input,
            &IngestOptions::default(),
            &Options::default(),
        )
        .unwrap();
        let mut writer = store.served_writer(None).unwrap();
        let lines = Vec::from_iter((0..1000).map(|v| format!("+ 0 new{v}\n")));
        let group = Vec::from_iter(lines.iter().map(|line| (&line[..], &line[..])));
        send(&mut writer, &group[..999]);
        assert!(!writer.keep_up(false).unwrap());
        send(&mut writer, &group[999..]);
        assert_eq!(writer.keep_up(false).unwrap(), compacts);
        assert_eq!(store.history().unwrap().len(), 1001);
    }
}

/// Sends every batch in groups of two, each with its key, and records which are acknowledged. Returns the replies.
fn send_all(
    store: &Store,
    disk: &SimDisk,
    batches: &[String],
    how: &ReplayOptions,
) -> Vec<(Summary, bool)> {
    let mut writer = store.served_writer(NonZeroU64::new(2)).unwrap();
    let keys = Vec::from_iter((0..batches.len()).map(|number| number.to_string()));
    let requests = Vec::from_iter(
        keys.iter()
            .zip(batches)
            .map(|(key, body)| request(key, body, how)),
    );
    let mut replies = Vec::new();
    for group in requests.chunks(2) {
        for outcome in apply(&mut writer, group) {
            replies.push(match outcome.unwrap() {
                RequestOutcome::Applied { summary, .. } => (summary, false),
                RequestOutcome::Repeated(summary) => (summary, true),
                RequestOutcome::KeyIsTaken => panic!("a key is taken"),
            });
        }
        disk.state().acknowledged = replies.len();
        writer.keep_up(true).unwrap();
    }
    replies
}

#[test]
fn after_a_power_cut_at_any_step_clients_that_retry_get_their_first_replies() {
    let mut cuts = 0;
    for seed in (0..5 * effort()).filter(|seed| seed % 5 > 1) {
        let mut rng = Rng::with_seed(seed);
        let mut sample = of_any_kind(seed, Sample::new(seed, "sparse", Weights::ALL[0], 24));
        let (place, disk) = (Place::new(), SimDisk::default());
        let mut options = tiny(&mut rng);
        options.tuning().disk = Arc::new(disk.clone());
        let store = place.ingest(&sample, &options).unwrap();
        let (batches, graphs): (Vec<_>, Vec<_>) = (0..6)
            .map(|_| (sample.batch(), sample.graph.clone()))
            .unzip();
        let how = for_batches(&sample, &for_logs());
        disk.state().history = Some(Vec::new());
        let first_replies = send_all(&store, &disk, &batches, &how);

        let instants = disk.state().history.take().unwrap();
        for (image, acknowledged) in instants.iter().step_by(instants.len().div_ceil(25)) {
            let survivor = image.after_power_cut(&mut rng);
            options.tuning().disk = Arc::new(survivor.clone());
            let store = Store::open(place.path("g"), &options).unwrap();
            for (number, (reply, is_repeat)) in send_all(&store, &survivor, &batches, &how)
                .iter()
                .enumerate()
            {
                assert_eq!(reply.version, number as u64 + 1);
                compare::summary(reply, &graphs[number]);
                assert!(number >= *acknowledged || *is_repeat && *reply == first_replies[number].0);
            }
            assert_eq!(store.verify(None).unwrap(), 6);
            cuts += 1;
        }
    }
    assert!(cuts > 40, "{cuts}");
}

#[test]
fn after_any_failed_call_it_goes_on_and_a_retry_is_applied_once() {
    let bodies = Vec::from_iter((0..6).map(|v| format!("+ hub {v}\n")));
    let group = Vec::from_iter(bodies.iter().map(|body| (&body[..], &body[..])));
    let mut failures = 0;
    for call in 0..12 {
        let (place, disk) = (Place::new(), SimDisk::default());
        let mut options = Options::default();
        options.tuning().disk = Arc::new(disk.clone());
        let how = IngestOptions::default().parallel(true);
        let store = Store::init_with(place.path("g"), false, &how, &options).unwrap();
        let mut writer = store.served_writer(None).unwrap();
        let calls_so_far = disk.state().calls.len();
        disk.state().failing = Some(calls_so_far + call);
        let first = send(&mut writer, &group);
        failures += usize::from(first.contains(&"bad".into()));
        disk.state().failing = None;
        for (first, second) in first.iter().zip(send(&mut writer, &group)) {
            assert_ne!(second, "bad");
            assert!(
                first == "bad" || second == first.replace("new", "repeat"),
                "{first}, {second}"
            );
        }
        let summary = store.snapshot(None).unwrap().summary().unwrap();
        assert_eq!([summary.version, summary.edges], [6, 6]);
    }
    assert!(failures > 4, "{failures}");
}
