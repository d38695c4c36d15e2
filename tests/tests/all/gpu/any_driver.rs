//! The backend against the oracle and the CPU, on a GPU or on the stand-in driver.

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

use crate::algorithms::{check_four_repairs, check_pr_rst_and_bfs, check_reversals};
use crate::kernels::{Case, for_each_case};
use crate::support::{History, Place, compare, tiny};

const ALPHAS: [Option<f64>; 5] = [Some(0.0), Some(0.3), Some(0.7), Some(1.0), None];

#[test]
#[ignore = "needs a GPU, or tests/stand-in/run"]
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
#[ignore = "needs a GPU, or tests/stand-in/run"]
fn the_rooting_algorithms_pass_the_cpu_s_checks() {
    let gpu = Gpu::open(300, None).unwrap();
    for_each_case(|case| {
        check_reversals(case, Some(&*gpu));
        check_four_repairs(case, Some(&*gpu));
        check_pr_rst_and_bfs(case, Some(&*gpu));
    });
}

#[test]
#[ignore = "needs a GPU, or tests/stand-in/run"]
fn compute_names_the_backend_that_did_the_work() {
    let place = Place::new();
    place.run("generate urand --scale 9 --weighted -o g.txt");
    place.run("ingest g g.txt --backend cpu");
    for (what, backend) in [
        ("cc --alpha 1", "cuda"),
        ("cc --alpha 0", "cpu"),
        ("msf --alpha 1", "cuda"),
        ("msf --alpha 1 --algorithm dp-kruskal", "cpu"),
        ("forest --alpha 0 --algorithm euler", "cuda"),
        ("forest --alpha 0 --algorithm pr-rst", "cuda"),
        ("forest --alpha 0 --algorithm bfs", "cuda"),
    ] {
        let computed = place.json(&format!("compute g {what} --backend cuda"));
        assert_eq!(computed["backend"], backend, "{what}");
    }
}

#[test]
#[ignore = "needs a GPU, or tests/stand-in/run"]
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
            [
                "auto",
                ["sg-et", "sg-bc"][seed as usize % 2],
                ["hs-bc", "hs-et"][seed as usize % 2],
            ]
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
#[ignore = "needs a GPU, or tests/stand-in/run"]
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
    fn begin(&mut self, task: DeviceTask<'_>, vertices: u32, edges: u64) -> spinney::Result<bool> {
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

    fn steps_done(&self) -> u64 {
        self.0.lock().steps_done()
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
#[ignore = "needs a GPU, or tests/stand-in/run"]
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
