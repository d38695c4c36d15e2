pub mod compare;
pub mod device;
pub mod disk;
mod history;
pub mod http;

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::Arc;

pub use history::{History, of_any_kind};
use parking_lot::Mutex;
use spinney::{IngestOptions, Observer, Options, ReplayOptions, Store};
use spinney_storage::disk::ReadMode;
use spinney_storage::folder::SizeLimits;
use spinney_tests::samples::Sample;

/// How many times its usual length a test should run; see CONTRIBUTING.md.
pub fn effort() -> u64 {
    std::env::var("SPINNEY_TEST_EFFORT").map_or(1, |text| text.parse().unwrap())
}

/// Options under which a graph of a hundred edges crosses every boundary.
pub fn tiny(rng: &mut fastrand::Rng) -> Options {
    let mut options = Options::default();
    options.threads = Some(rng.usize(1..=4));
    options.batch_edges = rng.bool().then(|| rng.usize(1..20));
    let tuning = options.tuning();
    tuning.sizes = SizeLimits {
        stripe_edges: rng.usize(1..9),
        chunk_edges: rng.usize(4..40),
        index_entries: 5,
        open_runs: 3,
        unsynced_files: 3,
        extent_bytes: 256,
        spool_buffer_bytes: 64,
    };
    tuning.read_mode = [ReadMode::Pinned, ReadMode::Unpinned, ReadMode::Plain][rng.usize(..3)];
    tuning.chunk_bytes = rng.usize(1..400);
    tuning.buffer_bytes = rng.u64(200..2000);
    tuning.recent_edges = rng.usize(1..30);
    tuning.checkpoint_bytes = rng.u64(..4000);
    tuning.vertices_per_change = [0, 0, 12][rng.usize(..3)];
    tuning.resident_vertices = [u32::MAX, rng.u32(..12)][rng.usize(..2)];
    tuning.narrow_indexes = [u32::MAX.into(), rng.u64(..20)][rng.usize(..2)];
    tuning.catalog_versions = 0;
    tuning.grain = [3, 16, 50][tuning.chunk_bytes % 3];
    tuning.passes_per_fragments = [0, 4][tuning.recent_edges % 2];
    tuning.least_placed_vertices = [1, 1, u32::MAX][tuning.buffer_bytes as usize % 3];
    tuning.small_component = [1, 2, 3, 5, 12, 128][tuning.chunk_bytes % 6];
    tuning.sliced_component = [u32::MAX, 4][tuning.checkpoint_bytes as usize % 2];
    tuning.large_block = [0, 6][tuning.chunk_bytes / 6 % 2];
    tuning.listed_changes = [u64::MAX, u64::MAX, 20, 0][tuning.recent_edges / 2 % 4];
    options
}

/// The options with which a sample's file is read.
pub fn for_ingest(sample: &Sample) -> IngestOptions {
    let mut how = IngestOptions::default();
    how.maximum = sample.graph.maximum;
    how.parallel = sample.graph.parallel;
    if let Some(records) = &sample.records {
        how.read = how.read.id("id").key("email").key("last,born");
        how.read.max_group = records.max_group;
        let unique = sample.rules.iter().flat_map(|rules| &rules.unique);
        how.read.unique.extend(unique.map(|&kind| kind.into()));
    }
    how
}

/// The options with which a sample's next batches are read.
pub fn for_batches(sample: &Sample, how: &ReplayOptions) -> ReplayOptions {
    let mut how = how.clone();
    if let Some(window) = sample.network.as_ref().and_then(|network| network.window) {
        how.read.time = Some(if sample.graph.weighted { "5" } else { "4" }.into());
        how.window = Some(format!("{window}s").parse().unwrap());
    }
    how
}

/// Keeps notes, warnings and the names of phases.
#[derive(Default)]
pub struct Heard(Mutex<String>);

impl Heard {
    pub fn listen(options: &mut Options) -> Arc<Heard> {
        let heard = Arc::new(Heard::default());
        options.observer = Some(heard.clone());
        heard
    }

    pub fn take(&self) -> String {
        std::mem::take(&mut self.0.lock())
    }
}

impl Observer for Heard {
    fn spelling(&self) -> spinney::Spelling {
        spinney::Spelling::Command
    }

    fn note(&self, text: &str) {
        *self.0.lock() += &format!("note: {text}\n");
    }

    fn warn(&self, text: &str) {
        *self.0.lock() += &format!("warning: {text}\n");
    }

    fn begin(&self, phase: &str, _: Option<u64>, _: spinney::Unit) {
        *self.0.lock() += &format!("phase: {phase}\n");
    }
}

/// A scratch folder, in which the real binary can be run.
pub struct Place(tempfile::TempDir);

impl Place {
    pub fn new() -> Place {
        Place(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn append(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::OpenOptions::new()
            .append(true)
            .create(true)
            .open(self.path(name))
            .unwrap()
            .write_all(content.as_ref())
            .unwrap();
        self.path(name)
    }

    /// Makes the store `g`.
    pub fn ingest(&self, sample: &Sample, options: &Options) -> spinney::Result<Store> {
        self.ingest_with_ids(sample, false, options)
    }

    pub fn ingest_with_ids(
        &self,
        sample: &Sample,
        ids: bool,
        options: &Options,
    ) -> spinney::Result<Store> {
        Store::ingest(
            self.path("g"),
            spinney::Input::files([self.write("g.txt", &sample.text)]),
            &for_ingest(sample).ids(ids),
            options,
        )
    }

    /// The binary, which cargo builds beside the tests' folder when it tests the whole workspace.
    pub fn binary() -> PathBuf {
        let binary = std::env::current_exe()
            .unwrap()
            .parent()
            .unwrap()
            .with_file_name("spinney");
        assert!(
            binary.exists(),
            "run `cargo test` on the whole workspace, or `cargo build` first"
        );
        binary
    }

    /// The binary with arguments split at spaces, and every stream piped.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(Place::binary());
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path());
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn attempt(&self, arguments: &str, input: impl AsRef<[u8]>) -> Output {
        let mut child = self.command(arguments).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let input = input.as_ref().to_vec();
        std::thread::spawn(move || stdin.write_all(&input));
        child.wait_with_output().unwrap()
    }

    pub fn pipe(&self, arguments: &str, input: impl AsRef<[u8]>) -> String {
        let output = self.attempt(arguments, input);
        assert!(
            output.status.success(),
            "`{arguments}`: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn run(&self, arguments: &str) -> String {
        self.pipe(arguments, "")
    }

    /// The last line of `--json`.
    pub fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(
            self.run(&format!("{arguments} --json"))
                .lines()
                .last()
                .unwrap(),
        )
        .unwrap()
    }

    /// Standard error under `--quiet`, of a command that must succeed.
    #[track_caller]
    pub fn warnings(&self, arguments: &str) -> String {
        let output = self.attempt(&format!("{arguments} --quiet"), "");
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "`{arguments}`: {said}");
        said
    }

    /// Requires an exit status, and some words on standard error.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, status: i32, words: &[&str]) {
        let output = self.attempt(arguments, "");
        assert_eq!(
            output.status.code(),
            Some(status),
            "`{arguments}`: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        assert_says(String::from_utf8_lossy(&output.stderr), words);
    }
}

#[track_caller]
pub fn assert_says(text: impl ToString, words: &[&str]) {
    let text = text.to_string();
    words
        .iter()
        .for_each(|word| assert!(text.contains(word), "expected `{word}` in: {text}"));
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy_folder(&entry.path(), &to.join(entry.file_name())),
            false => drop(std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// The files directly in a folder, with their bytes.
pub fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let files = paths.filter(|path| path.is_file());
    files
        .map(|path| (path.clone(), std::fs::read(path).unwrap()))
        .collect()
}
