//! The `serve` command: its flags, and its life until a signal.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Args;
use spinney::{Observer, Options, Store};
use spinney_server::{ServeOptions, Server};

use crate::print;
use crate::table_flags::SupplyFlags;
use crate::terminal::Terminal;

const SIGNAL_CHECKS: Duration = Duration::from_millis(50);

#[derive(Args)]
pub struct ServeFlags {
    /// A host and a port; port 0 picks a free one. Any address but a loopback one needs a token
    #[arg(long, value_name = "ADDRESS", default_value_t = ServeOptions::default().listen)]
    listen: String,
    /// Require the bearer token in this file [default: the variable SPINNEY_TOKEN, if it is set]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// The longest that a request may wait and work, unless it is an export
    #[arg(long, value_name = "SECONDS", default_value_t = ServeOptions::default().time_limit.as_secs())]
    time_limit: u64,
    /// Be the store's writer: take updates at POST /updates, and compact between them. It needs a token
    #[arg(long)]
    write: bool,
    /// Let those compactions drop all but the newest N versions, unless they are tagged [default: keep all]
    #[arg(long, value_name = "N", requires = "write", value_parser = clap::value_parser!(u64).range(1..))]
    keep: Option<u64>,
    #[command(flatten)]
    supply: SupplyFlags,
}

/// Serves until the first signal, and then finishes the open requests.
pub fn run(store: &Path, flags: &ServeFlags, options: &Options, terminal: &Terminal) -> Result<()> {
    let mut how = ServeOptions::default();
    how.listen = flags.listen.clone();
    how.token_file = flags.token_file.clone();
    how.time_limit = Duration::from_secs(flags.time_limit);
    how.write = flags.write;
    how.keep = flags.keep;
    how.supply = flags
        .supply
        .read(|| Store::open(store, options)?.snapshot(None))?;
    let server = Server::start(store, how, options)?;
    print::write(&format!("http://{}/\n", server.address()))
        .context("cannot write to standard output")?;
    if !server.address().ip().is_loopback() {
        terminal.note("requests and the token travel unencrypted; put a TLS proxy in front");
    }
    while !terminal.interrupted() {
        std::thread::sleep(SIGNAL_CHECKS);
    }
    terminal.note("finishing the open requests; a second signal ends them");
    server.stop();
    Ok(())
}
