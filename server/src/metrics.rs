//! What the server counts, and its text for Prometheus.

use std::time::Duration;

use hyper::StatusCode;
use prometheus::core::Collector;
use prometheus::{
    Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge, Opts, Registry,
    TextEncoder,
};
use spinney::Summary;

/// The upper bounds of the histograms' buckets, in seconds.
const BUCKETS: [f64; 11] = [
    0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5, 10.0, 60.0,
];

type Result<T> = prometheus::Result<T>;

pub struct Metrics {
    registry: Registry,
    requests: IntCounterVec,
    request_seconds: HistogramVec,
    pub abandoned: IntCounter,
    pub connections: IntGauge,
    pub turned_away: IntCounter,
    pub repeats: IntCounter,
    pub commit_seconds: Histogram,
    pub compaction_seconds: Histogram,
    pub failed_upkeep: IntCounter,
}

fn add<M: Collector + Clone + 'static>(registry: &Registry, metric: Result<M>) -> Result<M> {
    let metric = metric?;
    registry.register(Box::new(metric.clone()))?;
    Ok(metric)
}

fn new_registry() -> Result<Registry> {
    Registry::new_custom(Some("spinney".into()), None)
}

impl Metrics {
    pub fn new() -> Result<Metrics> {
        let registry = new_registry()?;
        let counter = |name: &str, help: &str| add(&registry, IntCounter::new(name, help));
        let seconds =
            |name: &str, help: &str| HistogramOpts::new(name, help).buckets(BUCKETS.into());
        let histogram = |name, help| add(&registry, Histogram::with_opts(seconds(name, help)));
        let requests = Opts::new("requests_total", "Requests that were answered");
        let request_seconds = seconds(
            "request_seconds",
            "The time from a request to the start of its reply",
        );
        Ok(Metrics {
            requests: add(
                &registry,
                IntCounterVec::new(requests, &["route", "status"]),
            )?,
            request_seconds: add(&registry, HistogramVec::new(request_seconds, &["route"]))?,
            abandoned: counter(
                "abandoned_requests_total",
                "Requests whose client left before the reply",
            )?,
            connections: add(&registry, IntGauge::new("connections", "Open connections"))?,
            turned_away: counter("refused_connections_total", "Connections beyond the limit")?,
            repeats: counter(
                "repeated_updates_total",
                "Updates that their idempotency key showed to be repeats",
            )?,
            commit_seconds: histogram(
                "commit_seconds",
                "The time to apply a group of updates and make it durable",
            )?,
            compaction_seconds: histogram(
                "compaction_seconds",
                "The time of a compaction, during which updates wait",
            )?,
            failed_upkeep: counter(
                "failed_upkeep_total",
                "Compactions, and passes for the blocks, that failed",
            )?,
            registry,
        })
    }

    pub fn count_request(&self, route: &str, status: StatusCode, time: Duration) {
        self.requests
            .with_label_values(&[route, status.as_str()])
            .inc();
        (self.request_seconds.with_label_values(&[route])).observe(time.as_secs_f64());
    }

    /// All of them as text, with the figures of the newest version if that opens.
    pub fn text(&self, newest: Option<&Summary>) -> Result<String> {
        let store = new_registry()?;
        let blocks = newest.and_then(|newest| newest.biconnectivity);
        let figure = |get: fn(&Summary) -> u64| newest.map(get);
        for (name, help, value) in [
            (
                "store_readable",
                "1 if the newest version opens, else 0",
                Some(newest.is_some().into()),
            ),
            ("version", "The newest version", figure(|it| it.version)),
            (
                "vertices",
                "Its vertices, without keys",
                figure(|it| it.vertices),
            ),
            ("edges", "Its edges", figure(|it| it.edges)),
            ("components", "Its components", figure(|it| it.components)),
            (
                "largest_component",
                "The vertices in its largest component",
                figure(|it| it.largest_component),
            ),
            (
                "bridges",
                "Its bridges, if its blocks are stored",
                blocks.map(|it| it.bridges),
            ),
            (
                "cut_vertices",
                "Its cut vertices, if its blocks are stored",
                blocks.map(|it| it.cut_vertices),
            ),
            (
                "store_bytes",
                "The size of the store's files, without the catalog",
                figure(|it| it.bytes_on_disk),
            ),
        ] {
            if let Some(value) = value {
                add(&store, IntGauge::new(name, help))?.set(value as i64);
            }
        }
        TextEncoder::new().encode_to_string(&[store.gather(), self.registry.gather()].concat())
    }
}
