//! The CUDA backend, on whatever driver is installed. `tests/stand-in/run` provides one without a GPU.

use crate::support::Place;

#[cfg(not(feature = "cuda"))]
#[test]
fn the_default_build_says_how_to_get_the_backend() {
    Place::new().refuses("init g --backend cuda", 1, &["--features cuda"]);
}

#[cfg(feature = "cuda")]
mod with_cuda {
    use std::sync::Arc;

    use parking_lot::Mutex;
    use spinney::{Backend, ComputeOptions, Kernel, ReplayOptions, Table};
    use spinney_base::sink::FillSpare;
    use spinney_base::{EdgeBatch, EdgeBuf};
    use spinney_kernels::components::phem_cc;
    use spinney_kernels::cuda::Gpu;
    use spinney_kernels::msf::filter_kruskal;
    use spinney_kernels::pass::Device;
    use spinney_kernels::pass::DeviceTask;
    use spinney_kernels::pass::InMemoryEdges;
    use spinney_kernels::primitives::edge_order::NameRanks;
    use spinney_tests::samples::{Sample, Weights};

    use super::Place;
    use crate::kernels::{Case, for_each_case};
    use crate::support::{History, assert_says, compare, tiny};

    const ALPHAS: [Option<f64>; 5] = [Some(0.0), Some(0.3), Some(0.7), Some(1.0), None];

    #[test]
    fn the_kernels_equal_the_oracle() {
        for_each_case(|case| {
            let gpu = Gpu::open(case.rng.usize(50..400), None).unwrap();
            let source = InMemoryEdges {
                device: Some(&*gpu),
                ..case.source()
            };
            assert_eq!(
                Case::parents(&phem_cc::components(&source).unwrap().roots()),
                Vec::from_iter(case.graph.labels(case.graph.edges.keys()))
            );
            case.assert_minimum(
                &filter_kruskal::minimum_forest(&source, NameRanks::BY_INDEX, 0)
                    .unwrap()
                    .forest,
            );
        });
    }

    #[test]
    fn stores_and_replays_equal_the_oracle_at_any_split_and_batch_size() {
        for seed in 0..40 {
            let weights = [Weights::None, Weights::Ties, Weights::Mixed][seed as usize % 3];
            let mut history = History::new(seed, weights, |options, rng| {
                options.backend = Backend::Cuda;
                options.alpha = ALPHAS[(seed + seed / 10) as usize % 5];
                options.batch_edges = Some([1, 2, 17, 300, 5000][rng.usize(..5)]);
                options.tuning().search_budget = Some(0);
            });
            for algorithm in if weights == Weights::None {
                ["auto", "sg-et", "hs-et"]
            } else {
                ["auto", "recompute", "auto"]
            } {
                let mut how = ReplayOptions::default();
                how.algorithm = algorithm.parse().unwrap();
                history.replay(2, &how);
            }
            compare::snapshot(
                &history.store().snapshot(None).unwrap(),
                &history.sample.graph,
            );
            history.store().verify(None).unwrap();
        }
    }

    #[test]
    fn a_larger_graph_gives_the_cpu_backend_s_bytes() {
        let sample = Sample::new(0, "hubs", Weights::Ties, 20_000);
        let tables = |backend, alpha| {
            let mut options = spinney::Options::default();
            options.backend = backend;
            options.alpha = alpha;
            options.batch_edges = Some(5000);
            options.tuning().sizes.chunk_edges = 1000;
            let snapshot = Place::new()
                .ingest(&sample, &options)
                .unwrap()
                .snapshot(None)
                .unwrap();
            [Table::Components, Table::Msf, Table::Forest, Table::Blocks]
                .map(|table| compare::export(&snapshot, table).unwrap())
        };
        let expected = tables(Backend::Cpu, None);
        ALPHAS
            .into_iter()
            .for_each(|alpha| assert!(tables(Backend::Cuda, alpha) == expected, "{alpha:?}"));
    }

    /// The GPU, the edges that it was given, and how many of those were copied rather than decoded into
    /// its buffers. It checks for itself that they arrived.
    struct Recorded(Arc<Mutex<Gpu>>, Vec<u64>, usize);

    impl Device for Recorded {
        fn begin(
            &mut self,
            task: DeviceTask<'_>,
            vertices: u32,
            edges: u64,
        ) -> spinney::Result<bool> {
            (self.1, self.2) = Default::default();
            self.0.lock().begin(task, vertices, edges)
        }

        fn batch(&mut self, batch: EdgeBatch<'_>) -> spinney::Result<()> {
            self.1.extend((0..batch.len()).map(|i| batch.key(i)));
            self.2 += batch.len();
            self.0.lock().batch(batch)
        }

        fn lend(&mut self, least: usize, fill: FillSpare<'_>) -> spinney::Result<bool> {
            self.0.lock().lend(least, &mut |mut room| {
                let count = fill(room.after(0))?;
                self.1.extend((0..count).map(|i| room.batch(count).key(i)));
                Ok(count)
            })
        }

        fn finish(&mut self) -> spinney::Result<EdgeBuf> {
            self.0.lock().finish()
        }
    }

    #[derive(Default)]
    struct Count(Mutex<u64>);

    impl spinney::Observer for Count {
        fn advance(&self, amount: u64) {
            *self.0.lock() += amount;
        }
    }

    /// In a path a lost edge splits a component, so with the right total none was taken twice.
    #[test]
    fn every_edge_is_processed_exactly_once() {
        // The share is rounded to whole chunks, and only one thread cuts those the same way every time.
        let place = Place::new();
        let mut options = tiny(&mut fastrand::Rng::with_seed(1));
        options.threads = Some(1);
        place
            .ingest(&Sample::new(0, "path", Weights::None, 1001), &options)
            .unwrap();

        for (alpha, batch_edges) in ALPHAS
            .into_iter()
            .flat_map(|alpha| [(alpha, 1), (alpha, 64), (alpha, 4096)])
        {
            let gpu = Gpu::open(batch_edges, None).unwrap();
            let device = Arc::new(Mutex::new(Recorded(gpu, Vec::new(), 0)));
            let count = Arc::new(Count::default());
            options.threads = Some(3);
            options.alpha = alpha;
            options.observer = Some(count.clone());
            options.tuning().device = Some(device.clone());
            let snapshot = spinney::Store::open(place.path("g"), &options)
                .unwrap()
                .snapshot(None)
                .unwrap();
            let found = snapshot
                .compute(Kernel::Components, ComputeOptions::default())
                .unwrap();

            let Recorded(_, taken, copied) = &*device.lock();
            let case = format!("alpha {alpha:?}, batches of {batch_edges}");
            let share = taken.len() as f64 / 1000.0;
            assert_eq!((found.components, *count.0.lock()), (1, 1000), "{case}");
            assert_eq!(
                *copied,
                if batch_edges < 4096 { taken.len() } else { 0 },
                "{case}"
            );
            assert!(taken.is_sorted_by(|a, b| a < b), "{case}");
            assert!(
                alpha.is_none_or(|alpha| (share - alpha).abs() < 0.05),
                "{case}: the share is {share}"
            );
        }
    }

    /// The exit status, standard output and standard error, with one setting of the stand-in.
    fn with(
        place: &Place,
        setting: (&str, &str),
        arguments: &str,
    ) -> (Option<i32>, String, String) {
        let output = place
            .command(arguments)
            .env(setting.0, setting.1)
            .output()
            .unwrap();
        (
            output.status.code(),
            String::from_utf8(output.stdout).unwrap(),
            String::from_utf8(output.stderr).unwrap(),
        )
    }

    fn faults_can_be_injected() -> bool {
        std::env::var_os("STAND_IN").is_some()
    }

    #[test]
    fn auto_carries_on_without_a_sound_device_and_cuda_refuses() {
        let place = Place::new();
        place.run("generate urand --scale 11 --weighted -o g.txt");
        let right = place.json("ingest g g.txt --backend cpu")["msf_weight"].to_string();
        assert_eq!(place.json("compute g msf")["backend"], "cuda");
        let faults = [
            (("LD_LIBRARY_PATH", ""), "driver is missing"),
            (
                ("STAND_IN_VERSION", "11080"),
                "too old: it supports CUDA 11.8",
            ),
            (("STAND_IN_CAPABILITY", "61"), "compute capability 7.0"),
            (("STAND_IN_FREE", "20000"), "too little free memory"),
            (("STAND_IN_FAIL_LAUNCH", "3"), "LaunchFailed"),
            (("STAND_IN_SKIP", "certify"), "self-check"),
            (("STAND_IN_SKIP", "boruvka"), "self-check"),
            (("STAND_IN_SKIP", "reverse_paths"), "self-check"),
            (("STAND_IN_SKIP", "tally"), "did not receive"),
        ];
        for (fault, cause) in faults.into_iter().filter(|_| faults_can_be_injected()) {
            let (status, out, err) = with(&place, fault, "compute g msf --json");
            assert_eq!(status, Some(0), "{err}");
            assert_says(out + &err, &[&right, "CPU alone", cause]);
            let (status, _, err) = with(&place, fault, "compute g msf --backend cuda");
            assert_eq!(status, Some(1), "{err}");
            assert_says(err, &[cause]);
        }
    }

    #[test]
    fn batches_shrink_if_the_free_memory_cannot_all_be_had() {
        let place = Place::new();
        place.run("generate urand --scale 12 -o g.txt");
        let mut command = place.command("compute g.txt cc --backend cuda --alpha 1 --json");
        let output = command
            .env("STAND_IN_FREE", "400000")
            .env("STAND_IN_BOAST", "100000000")
            .output()
            .unwrap();
        assert_says(
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()),
            &["\"components\":1,"],
        );
    }

    #[test]
    fn without_a_driver_no_memory_is_set_aside_for_a_device() {
        let place = Place::new();
        place.run("generate road --scale 16 -o g.txt");
        place.run("ingest g g.txt --backend cpu");
        let refusal = |backend: &str| {
            let arguments = format!("verify g --memory 31M --threads 1 --backend {backend}");
            with(&place, ("LD_LIBRARY_PATH", ""), &arguments).2
        };
        assert_says(refusal("cpu"), &["pass --memory"]);
        assert!(!faults_can_be_injected() || refusal("auto") == refusal("cpu"));
    }

    #[test]
    fn a_device_failure_never_commits_a_wrong_or_partial_version() {
        let place = Place::new();
        let mut sample = Sample::new(0, "grid", Weights::None, 200);
        let store = place.ingest(&sample, &Default::default()).unwrap();
        let mut versions = vec![sample.graph.clone()];
        let mut failures = 0;
        for round in (0..60).filter(|_| faults_can_be_injected()) {
            place.append("u.log", sample.batch());
            versions.push(sample.graph.clone());
            let (setting, at) = [
                ("STAND_IN_FAIL_ALLOC", 90 + 2 * round),
                ("STAND_IN_FAIL_LAUNCH", 500 + 7 * round),
            ][round % 2];
            let (status, _, err) = with(
                &place,
                (setting, &at.to_string()),
                "replay g u.log --backend cuda --alpha 1 --algorithm hs-et",
            );
            assert!(
                status == Some(0) || status == Some(1) && err.contains("the GPU"),
                "{err}"
            );
            failures += usize::from(status == Some(1));
            compare::summary(
                &store.snapshot(None).unwrap().summary().unwrap(),
                &versions[store.verify(None).unwrap() as usize],
            );
        }
        place.append("u.log", "");
        place.run("replay g u.log --backend cuda");
        compare::snapshot(&store.snapshot(None).unwrap(), &sample.graph);
        assert!(failures > 20 || !faults_can_be_injected());
    }
}
