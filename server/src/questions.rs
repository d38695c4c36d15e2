//! Answers the requests whose replies are whole: questions, summaries and the page's data.

use std::time::Instant;

use hyper::body::Incoming;
use spinney::internal::{Effort, SummaryDetail, json_object, summary_fields};
use spinney::{Snapshot, Store, Summary};
use tokio::task::spawn_blocking;

use crate::buffers::Buffer;
use crate::parameters::{Choice, Parameters, VersionChoice};
use crate::reply::{self, JSON, Refusal, Reply};
use crate::routes::Service;
use crate::stop::Interest;
use crate::{limits, page_data};

const TEXT: &str = "text/plain; charset=utf-8";

/// What long work is given.
struct Job<'a> {
    store: &'a Store,
    snapshot: &'a Snapshot,
    answer: &'a mut Buffer,
}

impl Job<'_> {
    fn put_line(&mut self, text: impl ToString) -> Result<(), Refusal> {
        self.answer.push((text.to_string() + "\n").as_bytes())
    }
}

fn answer_json(snapshot: &Snapshot, line: &str) -> spinney::Result<String> {
    let answer = snapshot.ask_json(line)?;
    Ok(format!(
        "{{\"version\":{},\"answer\":{answer}}}",
        snapshot.version()
    ))
}

impl Service {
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
        let view = turn.lane.view.get(&choice.version, arrival).await?;
        let mut answer = self.buffers.buffer("the answer", limits::ANSWER_BYTES);
        let interest = Interest::default();
        let stop = interest.stop(Some(deadline));
        let done = spawn_blocking(move || {
            let snapshot = view.at(choice.threshold)?;
            let outcome = work(Job {
                store: turn.store_until(stop),
                snapshot: &snapshot,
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

    /// The answer about the newest version, unless it may take long.
    async fn quick_answer(&self, line: &str) -> Result<Option<String>, Refusal> {
        let arrival = Instant::now();
        let view = self.lanes.quick_view(arrival).await?;
        let answer = match view.snapshot.effort_of(line)? {
            Effort::FewReads => Some(answer_json(&view.snapshot, line)),
            Effort::Journal => {
                let line = line.to_owned();
                Some(
                    spawn_blocking(move || answer_json(&view.snapshot, &line))
                        .await
                        .map_err(Refusal::bug)?,
                )
            }
            // The lane may have found the blocks by a pass.
            Effort::Long => (self
                .lanes
                .newest
                .view
                .get_at_once(&VersionChoice::Newest, arrival))
            .filter(|view| {
                view.snapshot
                    .effort_of(line)
                    .is_ok_and(|effort| effort == Effort::FewReads)
            })
            .map(|view| answer_json(&view.snapshot, line)),
        };
        Ok(answer.transpose()?)
    }

    pub async fn question(&self, query: Option<&str>) -> Result<Reply, Refusal> {
        let mut parameters = Parameters::parse(query, &["q"])?;
        let line = parameters.require("q", "connected+ann+bo")?;
        if line.trim_end_matches([' ', '\t']).ends_with(['\n', '\r']) {
            return Err(Refusal::bad_request(
                "`q` ends with a line break; give one question, or POST a question a line",
            ));
        }
        let choice = parameters.choice()?;
        if choice.is_plain()
            && let Some(answer) = self.quick_answer(&line).await?
        {
            return Ok(reply::whole(JSON, answer + "\n"));
        }
        let work = move |mut job: Job<'_>| job.put_line(answer_json(job.snapshot, &line)?);
        self.in_lane(choice, JSON, work).await
    }

    pub async fn questions(&self, query: Option<&str>, body: Incoming) -> Result<Reply, Refusal> {
        let choice = Parameters::parse(query, &[])?.choice()?;
        let lines = self.buffers.read_body(body).await?;
        let work = move |job: Job<'_>| Ok(job.snapshot.answer(&mut lines.as_ref(), job.answer)?);
        self.in_lane(choice, TEXT, work).await
    }

    pub async fn info(&self, query: Option<&str>) -> Result<Reply, Refusal> {
        let work = |mut job: Job<'_>| {
            job.put_line(json_object(&summary_fields(
                &job.snapshot.summary()?,
                SummaryDetail::Graph,
            )))
        };
        self.in_lane(Parameters::parse(query, &[])?.choice()?, JSON, work)
            .await
    }

    /// The versions up to the chosen one. At a threshold, each is counted again.
    pub async fn history(&self, query: Option<&str>) -> Result<Reply, Refusal> {
        let parameters = Parameters::parse(query, &["from"])?;
        let choice = parameters.choice()?;
        let threshold = choice.threshold;
        let first = parameters.number("from")?.unwrap_or(0);
        let work = move |mut job: Job<'_>| {
            let (store, versions) = (job.store, first..=job.snapshot.version());
            job.answer.push(b"[")?;
            let mut separator = "";
            let mut put = |mut summary: Summary| {
                if let Some(threshold) = threshold {
                    summary = store
                        .snapshot_at(summary.version)?
                        .at_threshold(threshold)?
                        .summary()?;
                }
                let object = json_object(&summary_fields(&summary, SummaryDetail::Tags));
                let before = std::mem::replace(&mut separator, ",\n");
                job.answer.push(format!("{before}{object}").as_bytes())
            };
            let mut outcome = Ok(());
            store.visit_history(versions, |summary| {
                outcome = put(summary);
                outcome.is_ok()
            })?;
            outcome?;
            job.put_line("]")
        };
        self.in_lane(choice, JSON, work).await
    }

    pub async fn page(&self, path: &str, query: Option<&str>) -> Result<Reply, Refusal> {
        let (choice, request) = page_data::Request::parse(path, query)?;
        let (title, supply) = (self.title.clone(), self.supply.clone());
        let work = move |mut job: Job<'_>| {
            job.put_line(request.answer(&title, job.store, job.snapshot, supply.as_ref())?)
        };
        self.in_lane(choice, JSON, work).await
    }
}
