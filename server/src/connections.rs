//! Accepts connections within their limits, and finishes the open requests when the server stops.

use std::convert::Infallible;
use std::future::poll_fn;
use std::io::Write;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, Semaphore};
use tokio_io_timeout::TimeoutStream;

use crate::limits;
use crate::reply::Refusal;
use crate::routes::Service;

/// How often views are checked for files that a compaction has removed.
const SWEEP_INTERVAL: Duration = Duration::from_millis(500);
/// The pause after a failure to accept, such as for lack of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

/// Serves until `stopping` is notified and the open requests are finished.
pub async fn serve(listener: TcpListener, service: Arc<Service>, stopping: Arc<Notify>) {
    let sweeping = tokio::spawn(sweep(service.clone()));
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(limits::CLIENT_TIME)
        .max_buf_size(limits::HEAD_BYTES);
    let open = GracefulShutdown::new();
    let places = Arc::new(Semaphore::new(limits::CONNECTIONS));
    let mut stopped = pin!(stopping.notified());
    loop {
        let next = poll_fn(|context| match stopped.as_mut().poll(context) {
            Poll::Ready(()) => Poll::Ready(None),
            Poll::Pending => listener.poll_accept(context).map(Some),
        });
        let stream = match next.await {
            None => break,
            Some(Ok((stream, _))) => stream,
            Some(Err(_)) => {
                tokio::time::sleep(ACCEPT_PAUSE).await;
                continue;
            }
        };
        let Ok(place) = places.clone().try_acquire_owned() else {
            turn_away(stream);
            continue;
        };
        _ = stream.set_nodelay(true);
        let mut stream = TimeoutStream::new(stream);
        stream.set_write_timeout(Some(limits::CLIENT_TIME));
        let service = service.clone();
        let respond = service_fn(move |request| {
            let service = service.clone();
            async move { Ok::<_, Infallible>(service.respond(request).await) }
        });
        let connection = open.watch(http.serve_connection(TokioIo::new(Box::pin(stream)), respond));
        tokio::spawn(async move {
            // A client that goes away or breaks the protocol harms nobody else.
            _ = connection.await;
            drop(place);
        });
    }
    drop(listener);
    open.shutdown().await;
    sweeping.abort();
}

async fn sweep(service: Arc<Service>) {
    loop {
        tokio::time::sleep(SWEEP_INTERVAL).await;
        service.lanes.let_go_of_stale_views();
    }
}

/// Refuses a connection without waiting for its request.
fn turn_away(stream: TcpStream) {
    let body = Refusal::busy("the server has too many connections").body();
    let response = format!(
        "HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\nretry-after: 1\r\n\
         content-type: application/json\r\ncontent-length: {}\r\n\r\n{body}",
        body.len()
    );
    _ = (stream.into_std()).and_then(|mut stream| stream.write_all(response.as_bytes()));
}
