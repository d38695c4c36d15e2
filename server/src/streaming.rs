//! Streams a table as CSV. It is made in a lane, at the pace at which the client reads.
//!
//! If another table needs the lane while this one waits for its client, the rest goes to a scratch file at full speed.
//! The client then reads from there, and the lane is free.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::PathBuf;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
use hyper::body::{Body, Frame};
use spinney::{Output, Store};
use tokio::runtime::Handle;
use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};

use crate::lane::Turn;
use crate::reply::{self, Refusal, Reply};
use crate::routes::Service;
use crate::stop::Interest;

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

/// The rest of a table, for a slow client.
struct Spool {
    file: File,
    _place: OwnedSemaphorePermit,
}

/// Cuts a table into chunks. Its header waits for its rows, so a failure to make those can still be the response's status.
pub struct Chunks {
    sender: Sender<Message>,
    /// The engine writes from threads of its own, which have no current runtime.
    runtime: Handle,
    pending: Vec<u8>,
    /// Changes when another table needs the lane.
    demand: watch::Receiver<()>,
    scratch: PathBuf,
    spool_places: Arc<Semaphore>,
    spool: Option<Spool>,
}

fn client_has_left<E>(_: E) -> io::Error {
    io::ErrorKind::BrokenPipe.into()
}

impl Chunks {
    /// Where to write the table, which is of this version.
    pub fn output(&mut self, version: u64) -> Output<'_> {
        _ = self.sender.blocking_send(Message::Version(version));
        Output::stream(self)
    }

    fn send(&mut self) -> io::Result<()> {
        let rows = std::mem::take(&mut self.pending);
        if let Some(spool) = &mut self.spool {
            return spool.file.write_all(&rows);
        }
        let room = self.runtime.block_on(async {
            tokio::select! {
                biased;
                room = self.sender.reserve() => Some(room),
                _ = self.demand.changed() => None,
            }
        });
        if let Some(room) = room {
            room.map_err(client_has_left)?
                .send(Message::Rows(rows.into()));
            return Ok(());
        }
        let place = self.spool_places.clone().try_acquire_owned();
        let spool = self.spool.insert(Spool {
            _place: place.map_err(io::Error::other)?,
            file: tempfile::tempfile_in(&self.scratch)?,
        });
        spool.file.write_all(&rows)
    }

    /// Sends all that is left, at the client's pace.
    fn finish(&mut self) -> io::Result<()> {
        let send = |rows: Vec<u8>| {
            (self.sender.blocking_send(Message::Rows(rows.into()))).map_err(client_has_left)
        };
        if let Some(mut spool) = self.spool.take() {
            spool.file.rewind()?;
            let mut rows = Vec::new();
            while (&spool.file)
                .take(CHUNK_BYTES as u64)
                .read_to_end(&mut rows)?
                > 0
            {
                send(std::mem::take(&mut rows))?;
            }
        }
        send(std::mem::take(&mut self.pending))
    }
}

impl Write for Chunks {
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
    interest: Interest,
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

/// Replies with the table that `write` makes in a lane.
pub async fn respond(
    service: &Service,
    turn: Turn,
    write: impl FnOnce(&Store, &mut Chunks) -> spinney::Result<()> + Send + 'static,
) -> Result<Reply, Refusal> {
    let (sender, receiver) = mpsc::channel(CHUNKS_IN_FLIGHT);
    let mut rows = Rows {
        first: None,
        receiver,
        interest: Interest::default(),
    };
    let stop = rows.interest.stop(None);
    let mut chunks = Chunks {
        sender,
        runtime: Handle::current(),
        pending: Vec::new(),
        demand: service.lanes.demand.subscribe(),
        scratch: turn.lane.store.scratch_path().into(),
        spool_places: service.spool_places.clone(),
        spool: None,
    };
    tokio::task::spawn_blocking(move || {
        let outcome = write(turn.store_until(stop), &mut chunks);
        // The lane is free before the client can ask again.
        drop(turn);
        let last = match outcome {
            Ok(()) => chunks.finish().map_or_else(
                |cause| Message::Failed(Refusal::busy(cause)),
                |()| Message::Done,
            ),
            Err(failure) => Message::Failed(failure.into()),
        };
        _ = chunks.sender.blocking_send(last);
    });
    let mut version = 0;
    while rows.first.is_none() {
        match rows.receiver.recv().await {
            Some(Message::Version(number)) => version = number,
            Some(Message::Rows(first)) => rows.first = Some(first),
            Some(Message::Failed(refusal)) => return Err(refusal),
            Some(Message::Done) | None => return Err(Refusal::bug("a table ended with no rows")),
        }
    }
    Ok(reply::of_version(
        reply::streamed("text/csv; charset=utf-8", rows),
        version,
    ))
}
