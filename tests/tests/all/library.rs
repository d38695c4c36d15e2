//! What a program that embeds the library may rely on, beside its results.

use std::error::Error as _;
use std::sync::Arc;

use parking_lot::Mutex;
use spinney::{
    Batch, ComputeOptions, IngestOptions, Input, Observer, Options, Output, ReadOptions,
    ReplayOptions, Spelling, Store,
};

use crate::support::{Place, assert_says};

#[test]
fn options_are_chained_and_every_handle_can_be_printed() {
    let place = Place::new();
    let file = place.write("g.csv", "title\n1;2;0,5\n");
    let read = ReadOptions::default()
        .skip_rows(1)
        .separator(b';')
        .header(false);
    let how = IngestOptions::default().read(read).maximum(true);
    let options = Options::default().memory(64 << 20).threads(1).no_bcc(true);
    let input = Input::files([&file]);
    assert_says(
        format!("{input:?} {options:?}"),
        &["g.csv", "threads: Some(1)"],
    );

    let store = Store::ingest(place.path("g"), input, &how, &options).unwrap();
    let mut writer = store.writer().unwrap();
    writer.apply(Batch::new().set("2", "3", 0.25)).unwrap();
    let snapshot = store.snapshot(Some("0")).unwrap();
    assert_eq!(snapshot.ask(&["bottleneck 1 2"]).unwrap(), "0.5");
    assert_says(format!("{store:?}"), &["Store", "/g"]);
    assert_says(format!("{writer:?}"), &["version: 1"]);
    assert_says(format!("{snapshot:?}"), &["version: 0"]);
    let compute = ComputeOptions::default()
        .root("1")
        .output(Output::file(&file));
    assert_says(format!("{compute:?}"), &["root: Some(\"1\")", "g.csv"]);
    assert!(ReplayOptions::default().batch_size(7).again(true).again);
}

#[test]
fn an_error_of_the_system_is_the_source() {
    let place = Place::new();
    let input = Input::files([place.path("absent.txt")]);
    let error = Store::ingest(
        place.path("g"),
        input,
        &Default::default(),
        &Default::default(),
    )
    .unwrap_err();
    let source = error
        .source()
        .unwrap()
        .downcast_ref::<std::io::Error>()
        .unwrap();
    assert_eq!(source.kind(), std::io::ErrorKind::NotFound);
    // The command says the cause once.
    let said = String::from_utf8(place.attempt("info absent.txt", "").stderr).unwrap();
    assert_eq!(said.matches("No such file").count(), 1, "{said}");
}

#[derive(Default)]
struct RustCaller(Mutex<String>);

impl Observer for RustCaller {
    fn warn(&self, text: &str) {
        *self.0.lock() += text;
    }
}

#[test]
fn messages_name_options_as_the_caller_spells_them() {
    let place = Place::new();
    let file = place.write("g.txt", "1 2\n");
    let how = IngestOptions::default().maximum(true);
    let caller = Arc::new(RustCaller::default());
    let options = Options::default().observer(caller.clone());
    Store::ingest(place.path("g"), Input::files([&file]), &how, &options).unwrap();
    assert_says(
        caller.0.lock(),
        &[".maximum(true) changes nothing", ".weight(…)"],
    );
    place.refuses(
        "info g.txt --maximum",
        0,
        &["warning: --maximum changes", "with --weight\n"],
    );

    let error = Store::ingest(
        place.path("h"),
        Input::files([&file]),
        &how,
        &options.memory(1 << 20),
    )
    .unwrap_err();
    assert_says(error.message(Spelling::Command), &["pass --memory "]);
    assert_says(error.message(Spelling::Python), &["pass memory='"]);
    assert_says(&error, &["pass .memory(", " << 20)"]);
}

#[test]
fn every_option_that_a_message_marks_can_be_spelled() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .unwrap();
    let mut waiting = Vec::from(
        ["engine", "formats", "kernels", "storage"].map(|name| root.join(name).join("src")),
    );
    let mut marks = 0;
    while let Some(path) = waiting.pop() {
        if path.is_dir() {
            waiting.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        let source = std::fs::read_to_string(&path)
            .unwrap()
            .replace("<--{flag}", "<--source");
        marks += source.matches("<--").count();
        let spelled = spinney_base::spelling::spell(&source, Spelling::Command);
        assert!(
            !spelled.contains("<--"),
            "{} marks an unknown option",
            path.display()
        );
    }
    assert!(marks > 30);
}

#[test]
fn chunks_are_read_by_position_whatever_they_hold() {
    use spinney::Values::Signed;

    let load = |chunks: Vec<Vec<spinney::Values>>| {
        let input = spinney::Input::chunks(chunks.into_iter().map(Ok::<_, String>));
        spinney::Snapshot::load(input, &Default::default(), &Default::default())
    };
    // As a frame, this would be refused as an adjacency matrix.
    let square = [[0, 1, 2], [1, 0, 3], [2, 3, 0]].map(|column| Signed(column.into()));
    let vertices = vec![Signed(vec![9])];
    let summary = load(vec![square.to_vec(), vertices]).unwrap().summary();
    let summary = summary.unwrap();
    assert!(summary.weighted);
    assert_eq!([summary.vertices, summary.edges], [5, 2]);

    let refusal = load(vec![square.to_vec(), square[..2].to_vec()]).unwrap_err();
    assert!(refusal.to_string().contains("some chunks have weights"));
}
