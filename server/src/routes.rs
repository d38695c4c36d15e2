//! Decides whether to answer a request, and passes it to its route.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hyper::body::Incoming;
use hyper::header::{ALLOW, HeaderValue};
use hyper::http::request::Parts;
use hyper::{Method, Request, StatusCode};
use percent_encoding::percent_decode_str;
use spinney::{Observer, Supply};
use tokio::sync::{Semaphore, watch};

use crate::access::Access;
use crate::buffers::Buffers;
use crate::lanes::Lanes;
use crate::memory::Shares;
use crate::metrics::Metrics;
use crate::reply::{self, JSON, Refusal, Reply};
use crate::update_queue::UpdateQueue;
use crate::{ServeOptions, assets, changes, export, limits, page_data, updates};

const METRICS_TEXT: &str = "text/plain; version=0.0.4; charset=utf-8";

/// All that answers requests.
pub struct Service {
    pub lanes: Lanes,
    pub buffers: Buffers,
    pub spool_places: Arc<Semaphore>,
    /// `None` if the server only reads.
    pub updates: Option<UpdateQueue>,
    pub metrics: Arc<Metrics>,
    /// The store's folder, without its path.
    pub title: Arc<str>,
    pub time_limit: Duration,
    pub supply: Option<Supply>,
    access: Access,
    /// Told of failures that are the server's and not the client's.
    observer: Option<Arc<dyn Observer>>,
    stopping: watch::Receiver<bool>,
}

/// What a path asks for.
#[derive(Clone, Copy, PartialEq)]
enum Route<'a> {
    Health,
    Metrics,
    Info,
    History,
    Query,
    Updates,
    Export {
        table: &'a str,
    },
    Changes {
        subject: &'a str,
    },
    Page,
    /// A file that is built in, or nothing.
    Other,
}

impl Route<'_> {
    /// The route of a decoded path, and its name in the metrics, which holds none of the client's text.
    fn of(path: &str) -> (Route<'_>, &'static str) {
        if let Some(table) = path.strip_prefix("/export/") {
            return (Route::Export { table }, "export");
        }
        if let Some(subject) = path.strip_prefix("/changes/") {
            return (Route::Changes { subject }, "changes");
        }
        match path {
            "/health" => (Route::Health, "health"),
            "/metrics" => (Route::Metrics, "metrics"),
            "/info" => (Route::Info, "info"),
            "/history" => (Route::History, "history"),
            "/query" => (Route::Query, "query"),
            "/updates" => (Route::Updates, "updates"),
            _ if path.starts_with(page_data::PREFIX) => (Route::Page, "page"),
            _ => (Route::Other, "other"),
        }
    }

    /// The methods that it takes, as the header `Allow` lists them.
    fn methods(self) -> &'static str {
        match self {
            Route::Updates => "POST",
            Route::Query => "GET, HEAD, POST",
            _ => "GET, HEAD",
        }
    }
}

impl Service {
    /// A service that only reads, until it is given a queue.
    pub fn new(
        path: &Path,
        access: Access,
        how: &ServeOptions,
        shares: &Shares,
        stopping: watch::Receiver<bool>,
    ) -> spinney::Result<Service> {
        let lanes = Lanes::open(path, shares)?;
        let check = |supply| lanes.newest.store.snapshot(None)?.check_supply(supply);
        Ok(Service {
            supply: how.supply.as_ref().map(check).transpose()?,
            lanes,
            buffers: Buffers::new(shares.buffer_bytes),
            spool_places: Arc::new(Semaphore::new(limits::SPOOLED_TABLES)),
            updates: None,
            metrics: Arc::new(Metrics::new().expect("the metrics have distinct, valid names")),
            access,
            title: path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into(),
            // A deadline must not overflow.
            time_limit: how.time_limit.min(Duration::from_secs(u32::MAX.into())),
            observer: shares.lane.observer.clone(),
            stopping,
        })
    }

    /// Returns once the server has been told to stop.
    pub async fn is_stopping(&self) {
        _ = self
            .stopping
            .clone()
            .wait_for(|&is_stopping| is_stopping)
            .await;
    }

    pub async fn respond(&self, request: Request<Incoming>) -> Reply {
        let arrival = Instant::now();
        let (head, body) = request.into_parts();
        let path = percent_decode_str(head.uri.path()).decode_utf8_lossy();
        let (route, route_name) = Route::of(&path);
        let mut reply = self
            .answer(route, &path, &head, body)
            .await
            .unwrap_or_else(|refusal| {
                if let Some(observer) = &self.observer
                    && refusal.status == StatusCode::INTERNAL_SERVER_ERROR
                {
                    observer.warn(&format!("{} failed: {}", head.uri.path(), refusal.message));
                }
                refusal.into_reply()
            });
        if reply.status() == StatusCode::METHOD_NOT_ALLOWED {
            (reply.headers_mut()).insert(ALLOW, HeaderValue::from_static(route.methods()));
        }
        self.metrics
            .count_request(route_name, reply.status(), arrival.elapsed());
        reply
    }

    async fn answer(
        &self,
        route: Route<'_>,
        path: &str,
        head: &Parts,
        body: Incoming,
    ) -> Result<Reply, Refusal> {
        self.access.check_host(head)?;
        if !route
            .methods()
            .split(", ")
            .any(|method| head.method == method)
        {
            let message = format_args!("{path} takes {}", route.methods());
            return Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, message));
        }
        if let Some(reply) = assets::find(path) {
            return Ok(reply);
        }
        if route != Route::Health {
            self.access.check_client(head)?;
        }
        let query = head.uri.query();
        match route {
            Route::Health => self.health().await,
            Route::Metrics => self.metrics().await,
            Route::Info => self.info(query).await,
            Route::History => self.history(query).await,
            Route::Query if head.method == Method::POST => self.questions(query, body).await,
            Route::Query => self.question(query).await,
            Route::Updates => updates::respond(self, head, body).await,
            Route::Export { table } => export::respond(self, table, query).await,
            Route::Changes { subject } => changes::respond(self, subject, query).await,
            Route::Page => self.page(path, query).await,
            Route::Other => Err(Refusal::new(
                StatusCode::NOT_FOUND,
                format_args!("there is no route {path}; /openapi.json lists them"),
            )),
        }
    }

    /// It needs no token, so it says only whether the newest version opens.
    async fn health(&self) -> Result<Reply, Refusal> {
        match self.lanes.quick_view(Instant::now()).await {
            Ok(_) => Ok(reply::whole(JSON, "{\"status\":\"ok\"}\n")),
            Err(_) => Err(Refusal::busy("the store cannot be read")),
        }
    }

    async fn metrics(&self) -> Result<Reply, Refusal> {
        let view = self.lanes.quick_view(Instant::now()).await.ok();
        let text = (self.metrics).text(view.as_ref().map(|view| view.snapshot.stored_summary()));
        Ok(reply::whole(METRICS_TEXT, text.map_err(Refusal::bug)?))
    }
}
