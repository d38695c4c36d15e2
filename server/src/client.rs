//! One client's socket: tells a client that has left from one that has only finished sending, and closes without
//! losing the last reply.

use std::future::poll_fn;
use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};

use crate::limits;

/// How often the client of a request that takes long is looked at.
const LOOK_INTERVAL: Duration = Duration::from_millis(100);
/// How long a closing connection waits for a client that sends nothing.
const CLOSING_SILENCE: Duration = Duration::from_secs(2);
/// What every response starts with.
const FIRST_BYTE: &[u8] = b"H";

/// Clones share the socket. All of them must be polled by one task.
#[derive(Clone)]
pub struct Client(Arc<Mutex<Socket>>);

struct Socket {
    stream: TcpStream,
    /// Whether all that the connection has written so far has been sent.
    is_flushed: bool,
    /// Whether the next response's [`FIRST_BYTE`] has been sent ahead of it.
    has_sent_first_byte: bool,
}

impl Client {
    pub fn new(stream: TcpStream) -> Client {
        _ = stream.set_nodelay(true);
        Client(Arc::new(Mutex::new(Socket {
            stream,
            is_flushed: true,
            has_sent_first_byte: false,
        })))
    }

    /// Returns once the client has left. It may be awaited only until the response to the request in hand begins.
    pub async fn left(&self) {
        loop {
            sleep(LOOK_INTERVAL).await;
            if poll_fn(|context| Poll::Ready(self.0.lock().has_left(context))).await {
                return;
            }
        }
    }

    /// Reads what the client still sends, and then closes. Closing with bytes unread would reset the connection, and the
    /// client might never see why its request was refused.
    pub async fn close(mut self) {
        _ = self.shutdown().await;
        let drain = async {
            let mut unwanted = vec![0; limits::HEAD_BYTES];
            while let Ok(Ok(1..)) = timeout(CLOSING_SILENCE, self.read(&mut unwanted)).await {}
        };
        _ = timeout(limits::CLIENT_TIME, drain).await;
    }
}

impl Socket {
    /// A client that has left and one that waits with its sending half closed look the same until something is sent:
    /// then the first resets the connection. So the response's first byte goes ahead.
    fn has_left(&mut self, context: &mut Context<'_>) -> bool {
        match self.stream.poll_peek(context, &mut ReadBuf::new(&mut [0])) {
            Poll::Ready(Err(_)) => return true,
            Poll::Ready(Ok(0)) if self.is_flushed && !self.has_sent_first_byte => {
                match self.stream.try_write(FIRST_BYTE) {
                    Ok(count) => self.has_sent_first_byte = count > 0,
                    Err(cause) => return cause.kind() != io::ErrorKind::WouldBlock,
                }
            }
            _ => {}
        }
        !matches!(self.stream.take_error(), Ok(None))
    }
}

impl AsyncRead for Client {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0.lock().stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Client {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        pieces: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let mut socket = self.0.lock();
        socket.is_flushed = false;
        if std::mem::take(&mut socket.has_sent_first_byte) {
            return Poll::Ready(Ok(FIRST_BYTE.len()));
        }
        Pin::new(&mut socket.stream).poll_write_vectored(context, pieces)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut socket = self.0.lock();
        ready!(Pin::new(&mut socket.stream).poll_flush(context))?;
        socket.is_flushed = true;
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0.lock().stream).poll_shutdown(context)
    }
}
