//! Jobs that run at once on one store under a small cap.

use std::sync::Barrier;

use spinney::{Batch, ComputeOptions, ErrorKind, Input, Kernel, Options, Snapshot, Store, Table};

use crate::support::{Place, compare};

const VERTICES: u32 = 40_000;
const JOBS: usize = 6;

/// The answers of jobs that each reserve memory, or are refused without it.
fn answers(snapshot: &Snapshot) -> (Vec<Vec<u8>>, String, u64) {
    let tables = [Table::Components, Table::Blocks, Table::WeakPoints];
    let route = format!("route 0 {}", VERTICES - 1);
    let computed = snapshot.compute(Kernel::Blocks, ComputeOptions::default());
    (
        Vec::from(tables.map(|table| compare::export(snapshot, table).unwrap())),
        snapshot.ask(&[&route]).unwrap(),
        computed.unwrap().components,
    )
}

#[test]
fn jobs_that_each_fit_the_cap_also_fit_beside_one_another_and_a_writer() {
    let place = Place::new();
    let edges = (1..VERTICES).map(|v| format!("{} {v}\n{} {v}\n", v / 2, v - v.min(1 + v % 3)));
    let file = place.write("g.txt", String::from_iter(edges));
    let ample = Store::ingest(
        place.path("g"),
        Input::files([file]),
        &Default::default(),
        &Options::default(),
    );
    let alone = answers(&ample.unwrap().snapshot(None).unwrap());

    // The program and two threads take 40 MiB.
    let open = |mebibytes: u64| {
        let options = Options::default().memory(mebibytes << 20).threads(2);
        Store::open(place.path("g"), &options).unwrap()
    };
    let refused = open(41)
        .snapshot(None)
        .unwrap()
        .compute(Kernel::Blocks, ComputeOptions::default());
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Memory);

    // So this cap has room for a few of those jobs, and not for all.
    let store = open(46);
    let snapshot = store.snapshot(None).unwrap();
    let mut writer = store.writer().unwrap();
    let start = Barrier::new(JOBS + 1);
    std::thread::scope(|scope| {
        for _ in 0..JOBS {
            scope.spawn(|| {
                start.wait();
                (0..2).for_each(|_| assert!(answers(&snapshot) == alone));
            });
        }
        start.wait();
        for v in 1..40 {
            let [parent, child] = [v / 2, v].map(|v| v.to_string());
            writer.apply(Batch::new().delete(&parent, &child)).unwrap();
        }
    });
    assert_eq!(store.verify(None).unwrap(), 39);
}
