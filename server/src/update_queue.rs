//! The thread that writes. It applies requests for as long as they keep coming, and then they share one sync.

use std::num::NonZeroU64;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use hyper::StatusCode;
use spinney::internal::{RequestOutcome, ServedWriter, UpdateRequest, error};
use spinney::{ErrorKind, Observer, Options, ReplayOptions, Spelling, Store};
use tokio::sync::oneshot;
use tokio::time::timeout_at;

use crate::buffers::Buffer;
use crate::metrics::Metrics;
use crate::reply::Refusal;
use crate::stop::{Interest, WorkObserver};

/// The store is idle once no update has come for this long.
const IDLE_TIME: Duration = Duration::from_secs(1);

/// A group takes no more requests after this long, so that its first gets a reply.
const GROUP_TIME: Duration = Duration::from_millis(5);

/// See [`UpdateRequest`].
pub struct Update {
    pub body: Buffer,
    pub how: ReplayOptions,
    pub key: Option<Vec<u8>>,
    pub settings: String,
}

impl Update {
    fn request(&self) -> UpdateRequest<'_> {
        UpdateRequest {
            body: self.body.as_ref(),
            how: &self.how,
            key: self.key.as_deref(),
            settings: &self.settings,
        }
    }
}

struct Queued {
    update: Update,
    /// Set by the writer as it takes the update, or by the request as it gives up. The first to set it wins.
    is_claimed: Arc<AtomicBool>,
    reply: oneshot::Sender<Result<RequestOutcome, Refusal>>,
}

impl Queued {
    /// Takes it for the writer, unless its client has left or its time is up.
    fn claim(&self) -> bool {
        !self.reply.is_closed() && !self.is_claimed.swap(true, Relaxed)
    }
}

/// The way to the writer. Its thread ends once this is dropped.
pub struct UpdateQueue(Sender<Queued>);

impl UpdateQueue {
    /// Returns once the update is durable. One that the writer has not begun by the deadline is never applied.
    pub async fn apply(
        &self,
        update: Update,
        deadline: Instant,
    ) -> Result<RequestOutcome, Refusal> {
        let (reply, mut outcome) = oneshot::channel();
        let is_claimed = Arc::new(AtomicBool::new(false));
        let queued = Queued {
            update,
            is_claimed: is_claimed.clone(),
            reply,
        };
        self.0
            .send(queued)
            .map_err(|_| Refusal::bug("the writer has stopped"))?;
        let outcome = match timeout_at(deadline.into(), &mut outcome).await {
            Ok(outcome) => outcome,
            Err(_) if is_claimed.swap(true, Relaxed) => outcome.await,
            Err(_) => {
                return Err(Refusal::busy(
                    "the writer was busy for the whole time limit, and the update is not applied",
                ));
            }
        };
        outcome.map_err(|_| Refusal::bug("the writer has stopped"))?
    }
}

/// Dropping it, after the queue, cuts any compaction short and gives up the store's lock.
pub struct WriterThread {
    interest: Option<Interest>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for WriterThread {
    fn drop(&mut self) {
        self.interest = None;
        _ = self.thread.take().map(JoinHandle::join);
    }
}

/// Takes the store's lock, and starts the thread.
pub fn start(
    path: &Path,
    keep: Option<NonZeroU64>,
    options: &Options,
    metrics: Arc<Metrics>,
) -> spinney::Result<(UpdateQueue, WriterThread)> {
    let interest = Interest::default();
    let observer = WorkObserver::new(options.observer.clone());
    *observer.stop.lock() = Some(interest.stop(None));
    let store = Store::open(path, &options.clone().observer(observer.clone()))?;
    let writing = Writing {
        writer: store.served_writer(keep)?,
        observer,
        metrics,
    };
    let (sender, queue) = mpsc::channel();
    let thread = thread::Builder::new()
        .name("spinney-writer".into())
        .spawn(move || writing.run(queue));
    let thread = thread.map_err(|cause| {
        error(
            ErrorKind::Io,
            format_args!("cannot start the writer's thread: {cause}"),
        )
    })?;
    Ok((
        UpdateQueue(sender),
        WriterThread {
            interest: Some(interest),
            thread: Some(thread),
        },
    ))
}

struct Writing {
    writer: ServedWriter,
    observer: Arc<WorkObserver>,
    metrics: Arc<Metrics>,
}

impl Writing {
    fn run(mut self, mut queue: Receiver<Queued>) {
        loop {
            let is_idle = match queue.recv_timeout(IDLE_TIME) {
                Ok(first) => {
                    if first.claim() {
                        self.commit(first, &mut queue);
                    }
                    false
                }
                Err(RecvTimeoutError::Timeout) => true,
                Err(RecvTimeoutError::Disconnected) => return,
            };
            self.keep_up(is_idle);
        }
    }

    /// Commits a request, and those that come while it and they are applied.
    fn commit(&mut self, first: Queued, queue: &mut Receiver<Queued>) {
        let timer = self.metrics.commit_seconds.start_timer();
        let (start, mut group) = (Instant::now(), vec![first]);
        let members = &mut group;
        let outcomes = self.writer.commit_group(move |staged| {
            staged.add(&members[0].update.request())?;
            while start.elapsed() < GROUP_TIME
                && let Some(next) = queue.try_iter().find(Queued::claim)
            {
                let added = staged.add(&next.update.request());
                members.push(next);
                added?;
            }
            Ok(())
        });
        timer.observe_duration();
        match outcomes {
            Ok(outcomes) => {
                for (queued, outcome) in group.into_iter().zip(outcomes) {
                    _ = queued.reply.send(outcome.map_err(refusal_of_one));
                }
            }
            Err(failure) => {
                let message = format!(
                    "{}; the update may be stored or not, and sending it again with its Idempotency-Key applies it once",
                    failure.message(Spelling::Command)
                );
                for queued in group {
                    _ = (queued.reply).send(Err(Refusal::new(
                        StatusCode::INTERNAL_SERVER_ERROR,
                        &message,
                    )));
                }
            }
        }
    }

    fn keep_up(&mut self, is_idle: bool) {
        let start = Instant::now();
        match self.writer.keep_up(is_idle) {
            Ok(true) => (self.metrics.compaction_seconds).observe(start.elapsed().as_secs_f64()),
            Err(failure) if failure.kind() != ErrorKind::Interrupted => {
                self.metrics.failed_upkeep.inc();
                let cause = failure.message(Spelling::Command);
                (self.observer).warn(&format!(
                    "the store's upkeep failed, and will be tried again: {cause}"
                ));
            }
            _ => {}
        }
    }
}

/// The refusal of an update that changed nothing.
fn refusal_of_one(failure: spinney::Error) -> Refusal {
    match failure.kind() {
        // A keyword in Python is spelled most like a parameter.
        ErrorKind::Input | ErrorKind::Unsupported => {
            Refusal::bad_request(failure.message(Spelling::Python))
        }
        ErrorKind::Memory => Refusal::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format_args!(
                "send smaller batches; the writer has only a share of the server's memory, so multiply this size by 3: {}",
                failure.message(Spelling::Command)
            ),
        ),
        _ => failure.into(),
    }
}
