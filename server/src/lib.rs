//! Answers questions about a Spinney store over HTTP, and serves a page to explore it. It sees each commit
//! of any process at once, and can be the store's writer.
//!
//! ```no_run
//! use spinney_server::{ServeOptions, Server};
//!
//! # fn main() -> spinney::Result<()> {
//! let server = Server::start("g", ServeOptions::default(), &spinney::Options::default())?;
//! println!("http://{}/", server.address());
//! server.stop();
//! # Ok(())
//! # }
//! ```

mod access;
mod assets;
mod buffers;
mod changes;
mod client;
mod connections;
mod export;
mod lane;
mod lanes;
mod limits;
mod memory;
mod metrics;
mod page_data;
mod parameters;
mod questions;
mod reply;
mod routes;
mod stop;
mod streaming;
mod update_queue;
mod updates;
mod view;

use std::fmt;
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use spinney::internal::error;
use spinney::{ErrorKind, Options, Result, Supply};
use tokio::runtime::Runtime;
use tokio::sync::watch;
use tokio::task::JoinHandle;

use self::access::Access;
use self::memory::Shares;
use self::routes::Service;
use self::update_queue::WriterThread;

/// Where to listen, and whom to answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ServeOptions {
    /// A host and a port, or a port alone for the loopback address. Port 0 picks a free one.
    pub listen: String,
    /// A file with the bearer token that requests must carry. Without one, the token is the variable
    /// `SPINNEY_TOKEN`, if that is set. Any address but a loopback one needs a token.
    pub token_file: Option<PathBuf>,
    /// The longest that a request may wait and work, unless it is an export.
    pub time_limit: Duration,
    /// The sources and the load for `weak-points` and `unsupplied`. The newest version must have every name at the start.
    pub supply: Option<Supply>,
    /// Be the store's one writer: take updates at `POST /updates`, and compact between them. It needs a token.
    pub write: bool,
    /// With `write`, let compactions drop all but the newest so many versions, unless they are tagged.
    pub keep: Option<u64>,
}

impl Default for ServeOptions {
    fn default() -> Self {
        ServeOptions {
            listen: "127.0.0.1:7746".into(),
            token_file: None,
            time_limit: Duration::from_secs(60),
            supply: None,
            write: false,
            keep: None,
        }
    }
}

impl ServeOptions {
    fn checked_keep(&self) -> Result<Option<NonZeroU64>> {
        let message = match (self.keep, self.write) {
            (Some(_), false) => "<--keep> lets the writer drop versions, so it needs <--write>",
            (Some(0), true) => "the newest version is always kept; <--keep> must be 1 or more",
            (keep, _) => return Ok(keep.and_then(NonZeroU64::new)),
        };
        Err(error(ErrorKind::Input, message))
    }
}

/// A running server, on threads of its own. Dropping it stops it.
pub struct Server {
    address: SocketAddr,
    stopping: watch::Sender<bool>,
    accepting: JoinHandle<()>,
    runtime: Runtime,
    /// It is dropped after the runtime, whose tasks hold the way to it.
    _writer: Option<WriterThread>,
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server")
            .field("address", &self.address)
            .finish_non_exhaustive()
    }
}

fn resolve(listen: &str) -> Result<SocketAddr> {
    let found = match listen.parse::<u16>() {
        Ok(port) => ("127.0.0.1", port).to_socket_addrs(),
        Err(_) => listen.to_socket_addrs(),
    };
    let first = found
        .ok()
        .and_then(|found| found.min_by_key(SocketAddr::is_ipv6));
    first.ok_or_else(|| {
        let message = format!(
            "`{listen}` is not an address; give a host and a port, as in <--listen 127.0.0.1:7746>"
        );
        error(ErrorKind::Input, message)
    })
}

impl Server {
    /// Opens a store and listens. The cap in `options` is for the whole server.
    pub fn start(store: impl AsRef<Path>, how: ServeOptions, options: &Options) -> Result<Server> {
        let wanted = resolve(&how.listen)?;
        let token = access::read_token(how.token_file.as_deref())?;
        let access = Access::new(wanted.ip(), token, how.write)?;
        let keep = how.checked_keep()?;
        let shares = Shares::of(options, how.write)?;
        let path = std::path::absolute(&store).unwrap_or_else(|_| store.as_ref().into());
        let (stopping, is_stopping) = watch::channel(false);
        let mut service = Service::new(&path, access, &how, &shares, is_stopping)?;
        let cannot_listen = |cause: std::io::Error| {
            let message = format!(
                "cannot listen on {wanted}: {cause}; choose another address with <--listen>"
            );
            error(ErrorKind::Io, message)
        };
        let listener = TcpListener::bind(wanted).map_err(cannot_listen)?;
        listener.set_nonblocking(true).map_err(cannot_listen)?;
        let address = listener.local_addr().map_err(cannot_listen)?;

        let mut builder = tokio::runtime::Builder::new_multi_thread();
        if let Some(threads) = options.threads {
            builder.worker_threads(threads.max(1));
        }
        builder.thread_name("spinney-http").enable_all();
        let runtime = builder.build().map_err(cannot_listen)?;
        let listener = {
            let _entered = runtime.enter();
            tokio::net::TcpListener::from_std(listener).map_err(cannot_listen)?
        };
        let start_writer =
            |options| update_queue::start(&path, keep, options, service.metrics.clone());
        let (queue, writer) = shares
            .writer
            .as_ref()
            .map(start_writer)
            .transpose()?
            .unzip();
        service.updates = queue;
        Ok(Server {
            address,
            stopping,
            accepting: runtime.spawn(connections::serve(listener, Arc::new(service))),
            runtime,
            _writer: writer,
        })
    }

    /// The address on which it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Takes no more requests, and returns once the open ones are finished or 20 seconds have passed.
    /// It blocks, so call it outside any asynchronous task.
    pub fn stop(self) {}
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stopping.send_replace(true);
        _ = self.runtime.block_on(&mut self.accepting);
    }
}
