//! The `spinney` command: flags in, one engine call, output out. This file turns the outcome into
//! an exit status.

mod commands;
mod flag_values;
mod flags;
mod help;
mod hints;
mod option_flags;
mod panics;
mod print;
mod serve;
mod table_flags;
mod terminal;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use flags::{Cli, Command};
use spinney::{ErrorKind, Spelling};

/// What a shell reports for a process ended by SIGINT.
const INTERRUPTED: u8 = 130;
/// The same for SIGPIPE.
const CUT_OFF: u8 = 141;

fn main() -> ExitCode {
    let cli = Cli::try_parse().unwrap_or_else(|error| to_show(error).exit());
    if let Some(conflict) = cli.conflict() {
        Cli::command()
            .error(clap::error::ErrorKind::ArgumentConflict, conflict)
            .exit();
    }
    let is_replay = matches!(cli.command, Command::Replay { .. });
    panics::report_uncaught(|| match commands::run(cli) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => report(&failure, is_replay),
    })
}

/// The help that was asked for, or the parser's error with a tip.
fn to_show(error: clap::Error) -> clap::Error {
    use clap::error::ErrorKind::{DisplayHelp, DisplayHelpOnMissingArgumentOrSubcommand};
    match error.kind() {
        DisplayHelp | DisplayHelpOnMissingArgumentOrSubcommand => {
            help::command().try_get_matches().err().unwrap_or(error)
        }
        _ => hints::with_tip(error),
    }
}

fn report(failure: &anyhow::Error, is_replay: bool) -> ExitCode {
    let from_engine = failure.downcast_ref::<spinney::Error>();
    let kind = from_engine.map(spinney::Error::kind);
    let io_kind = failure.downcast_ref::<io::Error>().map(io::Error::kind);
    if kind == Some(ErrorKind::ClosedPipe) || io_kind == Some(io::ErrorKind::BrokenPipe) {
        // A reader that has seen enough is no failure, but a replay that it stopped is not done.
        return if is_replay {
            CUT_OFF.into()
        } else {
            ExitCode::SUCCESS
        };
    }
    match from_engine {
        // The engine's message already has its source's.
        Some(error) => terminal::say("error", error.message(Spelling::Command)),
        None => terminal::say("error", format_args!("{failure:#}")),
    }
    if kind == Some(ErrorKind::Interrupted) {
        INTERRUPTED.into()
    } else {
        ExitCode::FAILURE
    }
}
