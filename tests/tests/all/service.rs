//! What a service that embeds the library uses: iterators, integer names, numbered versions and waiting.

use std::time::Duration;

use spinney::{
    Batch, ErrorKind, IngestOptions, Input, Options, ReadOptions, Row, Snapshot, Store, Table,
};

use crate::support::{Place, assert_says};

fn ingest(place: &Place, input: Input<'_>) -> Store {
    let how = IngestOptions::default();
    Store::ingest(place.path("g"), input, &how, &Options::default()).unwrap()
}

fn rows<R: Row>(snapshot: &Snapshot, table: Table) -> spinney::Result<Vec<R>> {
    snapshot.rows(table)?.collect()
}

#[test]
fn edges_from_an_iterator_come_back_as_rows_over_many_chunks_and_pieces() {
    // The count is a whole number of chunks, so the last chunk is empty.
    let edges = Vec::from_iter((0..1u32 << 18).map(|pair| (2 * pair, 2 * pair + 1)));
    let place = Place::new();
    let snapshot = ingest(&place, Input::edges(edges.clone()))
        .snapshot_at(0)
        .unwrap();
    assert!(rows::<(u32, u32)>(&snapshot, Table::Edges).unwrap() == edges);
    let labels = rows::<(u64, usize)>(&snapshot, Table::Components).unwrap();
    assert!(
        labels
            .into_iter()
            .eq((0..1 << 19).map(|v| (v, v as usize & !1)))
    );

    // A reader that leaves early holds nothing up.
    let mut early = snapshot.rows::<(String,)>(Table::Components).unwrap();
    assert_eq!(early.next().unwrap().unwrap(), ("0".into(),));
    drop(early);
    assert!(snapshot.connected("2", "3").unwrap());
}

#[test]
fn an_empty_iterator_still_says_whether_there_are_weights() {
    let place = Place::new();
    let store = ingest(&place, Input::weighted_edges::<u64, f64>([]));
    let mut batch = Batch::new();
    batch.set_all([(u64::MAX, 1, 0.5)]);
    store.writer().unwrap().apply(&batch).unwrap();
    let snapshot = store.snapshot_at(1).unwrap();
    assert_eq!(
        rows::<(u64, u64, f64)>(&snapshot, Table::Msf).unwrap(),
        [(1, u64::MAX, 0.5)]
    );
    let too_large = rows::<(i64, i64)>(&snapshot, Table::Msf).unwrap_err();
    assert_says(too_large, &["`18446744073709551615`", "`target`", "i64"]);
}

#[test]
fn a_name_is_an_integer_only_if_it_is_spelled_as_one() {
    let place = Place::new();
    let edges = [("1", "2", 5), ("2", "-3", 4), ("7", "007", 1)];
    let snapshot = ingest(&place, Input::weighted_edges(edges))
        .snapshot(None)
        .unwrap();
    let typed = snapshot.typed::<i64>();
    assert_eq!(typed.path(1, -3).unwrap(), Some(vec![1, 2, -3]));
    assert_eq!(typed.component(2).unwrap(), -3);
    assert_eq!(typed.members(1).unwrap(), [-3, 1, 2]);
    assert!(typed.is_cut_vertex(2).unwrap() && !typed.connected(1, 7).unwrap());
    assert_eq!(typed.component(9).unwrap_err().kind(), ErrorKind::NotFound);
    assert_says(typed.neighbours(7).unwrap_err(), &["`007` is no i64"]);
    assert_says(
        rows::<(i64,)>(&snapshot, Table::Components).unwrap_err(),
        &["`007`"],
    );

    let weak = rows::<(String, Option<String>, u64)>(&snapshot, Table::WeakPoints).unwrap();
    assert!(weak.contains(&("2".into(), None, 1)));
    assert_says(
        rows::<(String, String)>(&snapshot, Table::WeakPoints).unwrap_err(),
        &["Option"],
    );
    assert_says(
        rows::<(i64, i64)>(&snapshot, Table::CutVertices).unwrap_err(),
        &["only the columns vertex"],
    );
}

#[test]
fn a_table_that_cannot_be_made_ends_in_its_error() {
    let place = Place::new();
    let file = place.write("people.csv", "id,email\n1,a\n2,a\n");
    let how = IngestOptions::default().read(ReadOptions::default().id("id").key("email"));
    let snapshot = Snapshot::load(Input::files([file]), &how, &Options::default()).unwrap();
    let mut linkage = snapshot.rows::<(u64, u64)>(Table::Linkage).unwrap();
    assert_says(linkage.next().unwrap().unwrap_err(), &["no linkage"]);
    assert!(linkage.next().is_none());
}

#[test]
fn a_reader_waits_for_a_commit_and_for_nothing_else() {
    let place = Place::new();
    let store = ingest(&place, Input::edges([(1, 2)]));
    let reader = Store::open(place.path("g"), &Options::default()).unwrap();
    assert_eq!(reader.wait_for(0, Duration::ZERO).unwrap(), Some(0));
    assert_eq!(reader.wait_for(1, Duration::from_millis(5)).unwrap(), None);

    let waiting = std::thread::spawn(move || reader.wait_for(2, Duration::MAX));
    let mut writer = store.writer().unwrap();
    writer.apply(Batch::new().insert_all([(2, 3)])).unwrap();
    writer.tag_at("first", 0).unwrap();
    writer.apply(Batch::new().delete_all([(1, 2)])).unwrap();
    assert_eq!(waiting.join().unwrap().unwrap(), Some(2));

    writer.compact_from(2).unwrap();
    assert_eq!(store.newest_version().unwrap(), 2);
    assert_eq!(
        store.snapshot_at(1).unwrap_err().kind(),
        ErrorKind::NotFound
    );
    assert!(store.snapshot_at(0).unwrap().connected("1", "2").unwrap());
}

#[test]
fn a_snapshot_answers_while_its_rows_are_half_read() {
    let place = Place::new();
    let edges = Input::edges((0..200_000u64).map(|v| (v, v + 1)));
    let options = Options::default().threads(1);
    let store = Store::ingest(place.path("g"), edges, &IngestOptions::default(), &options).unwrap();
    let snapshot = store.snapshot(None).unwrap();
    let mut rows = snapshot.rows::<(u64, u64)>(Table::Edges).unwrap();
    assert_eq!(rows.next().unwrap().unwrap(), (0, 1));
    assert_eq!(snapshot.neighbours("5").unwrap(), ["4", "6"]);
    assert_eq!(rows.count(), 199_999);
}
