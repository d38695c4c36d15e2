//! Answers questions about a Spinney store over HTTP, and serves a page to explore it. It only reads,
//! and sees each commit of any process at once.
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
mod connections;
mod export;
mod lane;
mod lanes;
mod limits;
mod page_data;
mod parameters;
mod reply;
mod routes;

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use spinney::internal::error;
use spinney::{ErrorKind, Options, Result, Supply};
use tokio::runtime::Runtime;
use tokio::sync::Notify;
use tokio::task::JoinHandle;

use self::access::Access;
use self::routes::Service;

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
}

impl Default for ServeOptions {
    fn default() -> Self {
        ServeOptions {
            listen: "127.0.0.1:7746".into(),
            token_file: None,
            time_limit: Duration::from_secs(60),
            supply: None,
        }
    }
}

/// A running server, on threads of its own. Dropping it stops it.
#[derive(Debug)]
pub struct Server {
    address: SocketAddr,
    stopping: Arc<Notify>,
    accepting: JoinHandle<()>,
    runtime: Runtime,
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
        let access = Access::new(wanted.ip(), access::read_token(how.token_file.as_deref())?)?;
        let service = Service::new(store.as_ref(), access, &how, options)?;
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
        let stopping = Arc::new(Notify::new());
        let accepting = runtime.spawn(connections::serve(
            listener,
            Arc::new(service),
            stopping.clone(),
        ));
        Ok(Server {
            address,
            stopping,
            accepting,
            runtime,
        })
    }

    /// The address on which it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Takes no more requests, and returns once the open ones are finished. It blocks, so call it
    /// outside any asynchronous task.
    pub fn stop(self) {}
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stopping.notify_one();
        _ = self.runtime.block_on(&mut self.accepting);
    }
}
