//! Turns each request into work in a lane, and its result into a reply.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use hyper::header::{ALLOW, HeaderValue};
use hyper::http::request::Parts;
use hyper::{Method, Request, StatusCode};
use spinney::internal::{SummaryDetail, json_object, summary_fields};
use spinney::{Observer, Options, Snapshot, Store, Supply};
use tokio::time::timeout;

use crate::access::Access;
use crate::buffers::Buffer;
use crate::lane::Stop;
use crate::lanes::Lanes;
use crate::parameters::{Choice, Parameters};
use crate::reply::{self, JSON, Refusal, Reply};
use crate::{ServeOptions, assets, export, limits, page_data};

const TEXT: &str = "text/plain; charset=utf-8";

/// All that answers requests.
pub struct Service {
    pub lanes: Lanes,
    access: Access,
    /// The store's folder, without its path.
    title: Arc<str>,
    time_limit: Duration,
    supply: Option<Supply>,
    /// Told of failures that are the server's and not the client's.
    observer: Option<Arc<dyn Observer>>,
}

/// What long work is given.
struct Job<'a> {
    store: &'a Store,
    snapshot: &'a Snapshot,
    deadline: Instant,
    answer: &'a mut Buffer,
}

impl Job<'_> {
    fn put_line(&mut self, text: impl ToString) -> Result<(), Refusal> {
        self.answer.push((text.to_string() + "\n").as_bytes())
    }
}

fn answer_json(snapshot: &Snapshot, answer: &str) -> String {
    format!("{{\"version\":{},\"answer\":{answer}}}", snapshot.version())
}

impl Service {
    pub fn new(
        path: &Path,
        access: Access,
        how: &ServeOptions,
        options: &Options,
    ) -> spinney::Result<Service> {
        let absolute = std::path::absolute(path).unwrap_or(path.into());
        let lanes = Lanes::open(&absolute, options)?;
        let check = |supply| lanes.newest.store.snapshot(None)?.check_supply(supply);
        Ok(Service {
            supply: how.supply.as_ref().map(check).transpose()?,
            lanes,
            access,
            title: absolute
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into(),
            // A deadline must not overflow.
            time_limit: how.time_limit.min(Duration::from_secs(u32::MAX.into())),
            observer: options.observer.clone(),
        })
    }

    pub async fn respond(&self, request: Request<Incoming>) -> Reply {
        let (head, body) = request.into_parts();
        let refusal = match self.route(&head, body).await {
            Ok(reply) => return reply,
            Err(refusal) => refusal,
        };
        if let Some(observer) = &self.observer
            && refusal.status == StatusCode::INTERNAL_SERVER_ERROR
        {
            observer.warn(&format!("{} failed: {}", head.uri.path(), refusal.message));
        }
        let mut reply = refusal.into_reply();
        if reply.status() == StatusCode::METHOD_NOT_ALLOWED {
            let allowed = if head.uri.path() == "/query" {
                "GET, HEAD, POST"
            } else {
                "GET, HEAD"
            };
            reply
                .headers_mut()
                .insert(ALLOW, HeaderValue::from_static(allowed));
        }
        reply
    }

    async fn route(&self, head: &Parts, body: Incoming) -> Result<Reply, Refusal> {
        self.access.check_host(head)?;
        let path = head.uri.path();
        let is_post = head.method == Method::POST && path == "/query";
        if !is_post && head.method != Method::GET && head.method != Method::HEAD {
            let message = "the server only reads; use GET, or POST for /query";
            return Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, message));
        }
        if let Some(reply) = assets::find(path) {
            return Ok(reply);
        }
        if path == "/health" {
            return self.health().await;
        }
        self.access.check_client(head)?;
        let query = head.uri.query();
        let parameters = |own: &[&str]| Parameters::parse(query, own);
        match path {
            "/query" if is_post => self.questions(parameters(&[])?, body).await,
            "/query" => self.question(parameters(&["q"])?).await,
            "/info" => self.info(parameters(&[])?).await,
            "/history" => self.history(parameters(&["from"])?).await,
            _ if path.starts_with(page_data::PREFIX) => self.page(path, query).await,
            _ => match path.strip_prefix("/export/") {
                Some(table) => {
                    export::respond(&self.lanes, table, query, self.supply.clone()).await
                }
                None => Err(Refusal::new(
                    StatusCode::NOT_FOUND,
                    format_args!("there is no route {path}; /openapi.json lists them"),
                )),
            },
        }
    }

    /// Does long work on the chosen graph when its lane is free, and replies with what that wrote.
    async fn in_lane(
        &self,
        choice: Choice,
        content_type: &'static str,
        work: impl FnOnce(Job<'_>) -> Result<(), Refusal> + Send + 'static,
    ) -> Result<Reply, Refusal> {
        let arrival = Instant::now();
        let deadline = arrival + self.time_limit;
        let turn = self.lanes.for_choice(&choice).turn(deadline).await?;
        let mut answer = self
            .lanes
            .buffers
            .buffer("the answer", limits::ANSWER_BYTES);
        let done = tokio::task::spawn_blocking(move || {
            let snapshot = turn.graph(&choice, arrival)?;
            let outcome = work(Job {
                store: &turn.lane_until(Stop::At(deadline)).store,
                snapshot: &snapshot,
                deadline,
                answer: &mut answer,
            });
            answer.refusal.take().map_or(outcome, Err)?;
            Ok(reply::of_version(
                reply::whole(content_type, answer.into_bytes()),
                snapshot.version(),
            ))
        });
        done.await.map_err(Refusal::bug)?
    }

    /// It needs no token, so it says only whether the newest version opens.
    async fn health(&self) -> Result<Reply, Refusal> {
        match self.lanes.newest.newest(Instant::now()).await {
            Ok(_) => Ok(reply::whole(JSON, "{\"status\":\"ok\"}\n")),
            Err(_) => Err(Refusal::busy("the store cannot be read")),
        }
    }

    async fn question(&self, mut parameters: Parameters) -> Result<Reply, Refusal> {
        let line = parameters.require("q", "connected+ann+bo")?;
        let choice = parameters.choice()?;
        if choice.is_plain() {
            let view = self.lanes.newest.newest(Instant::now()).await?;
            if let Some(answer) = view.snapshot.ask_json_at_once(&line)? {
                return Ok(reply::whole(
                    JSON,
                    answer_json(&view.snapshot, &answer) + "\n",
                ));
            }
        }
        let work = move |mut job: Job<'_>| {
            job.put_line(answer_json(job.snapshot, &job.snapshot.ask_json(&line)?))
        };
        self.in_lane(choice, JSON, work).await
    }

    /// The whole body is read first, so a slow client holds no lane.
    async fn questions(
        &self,
        parameters: Parameters,
        mut body: Incoming,
    ) -> Result<Reply, Refusal> {
        let choice = parameters.choice()?;
        let mut lines = self.lanes.buffers.buffer("the body", limits::BODY_BYTES);
        lines.admit(usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX))?;
        let read = timeout(limits::CLIENT_TIME, async {
            while let Some(frame) = body.frame().await {
                if let Some(data) = frame.map_err(Refusal::bad_request)?.data_ref() {
                    lines.push(data)?;
                }
            }
            Ok::<(), Refusal>(())
        });
        let too_slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly");
        read.await.map_err(too_slow)??;
        let work = move |job: Job<'_>| Ok(job.snapshot.answer(&mut lines.as_ref(), job.answer)?);
        self.in_lane(choice, TEXT, work).await
    }

    async fn info(&self, parameters: Parameters) -> Result<Reply, Refusal> {
        let work = |mut job: Job<'_>| {
            job.put_line(json_object(&summary_fields(
                &job.snapshot.summary()?,
                SummaryDetail::Graph,
            )))
        };
        self.in_lane(parameters.choice()?, JSON, work).await
    }

    /// The versions up to the chosen one. At a threshold, each is counted again.
    async fn history(&self, parameters: Parameters) -> Result<Reply, Refusal> {
        let choice = parameters.choice()?;
        let threshold = choice.threshold;
        let first = parameters.number("from")?.unwrap_or(0);
        let work = move |mut job: Job<'_>| {
            let mut versions = job.store.history()?;
            versions.retain(|summary| (first..=job.snapshot.version()).contains(&summary.version));
            job.answer.push(b"[")?;
            for (place, mut summary) in versions.into_iter().enumerate() {
                if let Some(threshold) = threshold {
                    if Instant::now() > job.deadline {
                        return Err(Refusal::out_of_time());
                    }
                    let snapshot = job.store.snapshot(Some(&summary.version.to_string()))?;
                    summary = snapshot.at_threshold(threshold)?.summary()?;
                }
                let separator = if place == 0 { "" } else { ",\n" };
                let object = json_object(&summary_fields(&summary, SummaryDetail::Tags));
                job.answer.push(format!("{separator}{object}").as_bytes())?;
            }
            job.put_line("]")
        };
        self.in_lane(choice, JSON, work).await
    }

    async fn page(&self, path: &str, query: Option<&str>) -> Result<Reply, Refusal> {
        let (choice, request) = page_data::Request::parse(path, query)?;
        let (title, supply) = (self.title.clone(), self.supply.clone());
        let work = move |mut job: Job<'_>| {
            job.put_line(request.answer(&title, job.store, job.snapshot, supply.as_ref())?)
        };
        self.in_lane(choice, JSON, work).await
    }
}
