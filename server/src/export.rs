//! Streams a table as CSV. It is made in a lane of its own, at the pace at which the client reads.

use std::io::{self, Write};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll};

use bytes::Bytes;
use hyper::StatusCode;
use hyper::body::{Body, Frame};
use spinney::internal::{NamedTable, TableKind};
use spinney::{ClusterOptions, Output, Supply, Table};
use tokio::sync::mpsc::{self, Receiver, Sender};

use crate::lane::{Lane, Stop};
use crate::lanes::Lanes;
use crate::parameters::{Choice, Parameters};
use crate::reply::{self, Refusal, Reply};

const CHUNK_BYTES: usize = 64 << 10;
const CHUNKS_IN_FLIGHT: usize = 4;

/// What the lane tells the connection.
enum Message {
    /// It comes first, unless the version cannot be opened.
    Version(u64),
    Rows(Bytes),
    Failed(Refusal),
    Done,
}

/// One table that was asked for.
struct Export {
    table: TableKind,
    choice: Choice,
    clusters: ClusterOptions<'static>,
}

impl Export {
    fn parse(name: &str, query: Option<&str>) -> Result<Export, Refusal> {
        let Some(table) = NamedTable::find(name) else {
            let known = Vec::from_iter(NamedTable::ALL.iter().map(|table| table.name)).join(", ");
            let message = format!("`{name}` is not a table; export one of {known}");
            return Err(Refusal::new(StatusCode::NOT_FOUND, message));
        };
        if table.kind == TableKind::Other(Table::Outages) {
            return Err(Refusal::bad_request(
                "`outages` reads a file of cases; use `spinney export` for it",
            ));
        }
        let has_clusters = matches!(table.kind, TableKind::OfClusters(_));
        let mut parameters =
            Parameters::parse(query, if has_clusters { &["max_size"] } else { &[] })?;
        let mut clusters = ClusterOptions::default();
        if has_clusters {
            for threshold in parameters
                .take("threshold")
                .iter()
                .flat_map(|list| list.split(','))
            {
                clusters.thresholds.push(threshold.parse()?);
            }
            let max_size = parameters.number("max_size")?;
            clusters.max_size = max_size.map(|size| u32::try_from(size).unwrap_or(u32::MAX));
        }
        let is_unbounded = clusters.thresholds.is_empty() && clusters.max_size.is_none();
        if table.needs_limit() && is_unbounded {
            return Err(Refusal::bad_request(
                "`clusters` needs `threshold` or `max_size`",
            ));
        }
        let choice = parameters.choice()?;
        Ok(Export {
            table: table.kind,
            choice,
            clusters,
        })
    }

    fn write(
        self,
        lane: &Lane,
        supply: Option<Supply>,
        sender: &Sender<Message>,
    ) -> spinney::Result<()> {
        let mut snapshot = lane.snapshot(&self.choice.version)?;
        if let Some(threshold) = self.choice.threshold {
            snapshot = snapshot.at_threshold(threshold)?;
        }
        if let Some(supply) = &supply {
            snapshot = snapshot.with_supply(supply);
        }
        _ = sender.blocking_send(Message::Version(snapshot.version()));
        let mut chunks = Chunks {
            sender,
            pending: Vec::new(),
        };
        let output = Output::stream(&mut chunks);
        match self.table {
            TableKind::OfClusters(table) => {
                snapshot.export_clusters(table, self.clusters, output)?
            }
            TableKind::Other(table) => snapshot.export(table, output)?,
        }
        // It fails only if the client has gone.
        _ = chunks.send();
        Ok(())
    }
}

/// Cuts what is written into chunks. A table's header waits for its rows, so a failure to make those
/// can still be the response's status.
struct Chunks<'a> {
    sender: &'a Sender<Message>,
    pending: Vec<u8>,
}

impl Chunks<'_> {
    fn send(&mut self) -> io::Result<()> {
        let rows = Message::Rows(std::mem::take(&mut self.pending).into());
        (self.sender.blocking_send(rows)).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Write for Chunks<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = bytes.len().min(CHUNK_BYTES - self.pending.len());
        self.pending.extend_from_slice(&bytes[..taken]);
        if self.pending.len() == CHUNK_BYTES {
            self.send()?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A table's rows as they come. Dropping it stops the work.
struct Rows {
    first: Option<Bytes>,
    receiver: Receiver<Message>,
    is_dropped: Arc<AtomicBool>,
}

impl Drop for Rows {
    fn drop(&mut self) {
        self.is_dropped.store(true, Relaxed);
    }
}

impl Body for Rows {
    type Data = Bytes;
    type Error = io::Error;

    /// A failure ends the connection with no last chunk, so the client sees that the table is cut short.
    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        if let Some(first) = self.first.take() {
            return Poll::Ready(Some(Ok(Frame::data(first))));
        }
        self.receiver
            .poll_recv(context)
            .map(|message| match message {
                Some(Message::Rows(rows)) => Some(Ok(Frame::data(rows))),
                Some(Message::Done) => None,
                _ => Some(Err(io::Error::other("the table is cut short"))),
            })
    }
}

/// Answers `GET /export/NAME`.
pub async fn respond(
    lanes: &Lanes,
    name: &str,
    query: Option<&str>,
    supply: Option<Supply>,
) -> Result<Reply, Refusal> {
    let export = Export::parse(name, query)?;
    let turn = (lanes.for_export()).ok_or_else(|| Refusal::busy("other exports are under way"))?;
    let (sender, receiver) = mpsc::channel(CHUNKS_IN_FLIGHT);
    let mut rows = Rows {
        first: None,
        receiver,
        is_dropped: Arc::default(),
    };
    let stop = Stop::On(rows.is_dropped.clone());
    tokio::task::spawn_blocking(move || {
        let outcome = export.write(turn.lane_until(stop), supply, &sender);
        // The lane is free before the client can ask again.
        drop(turn);
        _ = sender.blocking_send(
            outcome.map_or_else(|error| Message::Failed(error.into()), |()| Message::Done),
        );
    });
    let mut version = 0;
    while rows.first.is_none() {
        match rows.receiver.recv().await {
            Some(Message::Version(number)) => version = number,
            Some(Message::Rows(first)) => rows.first = Some(first),
            Some(Message::Failed(refusal)) => return Err(refusal),
            Some(Message::Done) | None => return Err(Refusal::bug("an export ended with no rows")),
        }
    }
    Ok(reply::of_version(
        reply::streamed("text/csv; charset=utf-8", rows),
        version,
    ))
}
