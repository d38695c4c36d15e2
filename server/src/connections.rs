//! Accepts connections within their limits, and finishes the open requests when the server stops.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tokio_io_timeout::TimeoutStream;

use crate::client::Client;
use crate::limits;
use crate::reply::Refusal;
use crate::routes::Service;

/// How often views are brought up to date, which lets go of the files that a compaction has removed.
const SWEEP_INTERVAL: Duration = Duration::from_millis(500);
/// The pause after a failure to accept, such as for lack of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

/// Serves until the service is stopping, and then until the open requests are finished or have had their time.
pub async fn serve(listener: TcpListener, service: Arc<Service>) {
    let sweeping = tokio::spawn(sweep(service.clone()));
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(limits::CLIENT_TIME)
        .half_close(true)
        .max_buf_size(limits::HEAD_BYTES);
    let open = GracefulShutdown::new();
    let places = Arc::new(Semaphore::new(limits::CONNECTIONS));
    loop {
        let next = tokio::select! {
            biased;
            () = service.is_stopping() => break,
            next = listener.accept() => next,
        };
        let Ok((stream, _)) = next else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let Ok(place) = places.clone().try_acquire_owned() else {
            service.metrics.turned_away.inc();
            turn_away(stream);
            continue;
        };
        let client = Client::new(stream);
        let mut stream = TimeoutStream::new(client.clone());
        stream.set_write_timeout(Some(limits::CLIENT_TIME));
        let gauge = service.metrics.connections.clone();
        let (service, asker) = (service.clone(), client.clone());
        let respond = service_fn(move |request| {
            let (service, asker) = (service.clone(), asker.clone());
            async move {
                // Dropping the response's future stops its work.
                tokio::select! {
                    biased;
                    reply = service.respond(request) => Ok(reply),
                    () = asker.left() => {
                        service.metrics.abandoned.inc();
                        Err(io::Error::from(io::ErrorKind::ConnectionReset))
                    }
                }
            }
        });
        let connection = open.watch(http.serve_connection(TokioIo::new(Box::pin(stream)), respond));
        gauge.inc();
        tokio::spawn(async move {
            // A client that goes away or breaks the protocol harms nobody else.
            _ = connection.await;
            client.close().await;
            gauge.dec();
            drop(place);
        });
    }
    drop(listener);
    _ = timeout(limits::STOPPING_TIME, open.shutdown()).await;
    sweeping.abort();
}

async fn sweep(service: Arc<Service>) {
    loop {
        tokio::time::sleep(SWEEP_INTERVAL).await;
        service.lanes.sweep();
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
