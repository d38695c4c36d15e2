//! Answers `GET /changes/SUBJECT`, which may wait for a later version.

use std::time::{Duration, Instant};

use hyper::StatusCode;
use spinney::{ChangeOptions, Subject};
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};

use crate::parameters::{Parameters, VersionChoice};
use crate::reply::{Refusal, Reply};
use crate::routes::Service;
use crate::{limits, streaming};

/// How often a request that waits looks for a commit. Each look is one `stat`.
const COMMIT_CHECKS: Duration = Duration::from_millis(5);

fn parse_wait(text: &str) -> Result<Duration, Refusal> {
    let wait = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    wait.filter(|&wait| wait <= limits::WAITING_TIME)
        .ok_or_else(|| {
            let most = limits::WAITING_TIME.as_secs();
            Refusal::bad_request(format_args!(
                "`wait` must be a number of seconds from 0 to {most}"
            ))
        })
}

/// Returns once the version `since` is not the newest, or the server is stopping. It holds no lane.
async fn wait_for_commit(service: &Service, since: Option<&str>) -> Result<(), Refusal> {
    let store = service.lanes.newest.store.clone();
    let kept = spawn_blocking(move || store.kept_versions())
        .await
        .map_err(Refusal::bug)??;
    let since = since.map_or(Some(kept.oldest), |since| kept.number_of(since));
    while since
        == Some(
            service
                .lanes
                .quick_view(Instant::now())
                .await?
                .snapshot
                .version(),
        )
    {
        tokio::select! {
            () = service.is_stopping() => break,
            () = sleep(COMMIT_CHECKS) => {}
        }
    }
    Ok(())
}

pub async fn respond(
    service: &Service,
    subject: &str,
    query: Option<&str>,
) -> Result<Reply, Refusal> {
    let subject: Subject = subject
        .parse()
        .map_err(|unknown| Refusal::new(StatusCode::NOT_FOUND, unknown))?;
    let mut parameters = Parameters::parse_only(query, &["since", "wait", "at", "at_time"])?;
    let last = parameters.choice()?.version;
    let mut how = ChangeOptions::default();
    how.since = parameters.take("since");
    how.supply = service.supply.clone();
    if let Some(wait) = parameters.get("wait").map(parse_wait).transpose()? {
        if last != VersionChoice::Newest {
            return Err(Refusal::bad_request(
                "`wait` waits for a later version; drop it, or drop `at` and `at_time`",
            ));
        }
        timeout(wait, wait_for_commit(service, how.since.as_deref()))
            .await
            .unwrap_or(Ok(()))?;
    }
    let turn = service
        .lanes
        .for_table(Instant::now() + service.time_limit)
        .await?;
    streaming::respond(service, turn, move |store, chunks| {
        // The last version is fixed first, since the reply names it for the client to go on from.
        let kept = store.kept_versions()?;
        let at = last.name(store)?.unwrap_or_else(|| kept.newest.to_string());
        let output = chunks.output(kept.number_of(&at).unwrap_or(kept.newest));
        store.changes(subject, &how.at(at), output)
    })
    .await
}
