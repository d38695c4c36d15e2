//! Chooses the flags that each command's help shows. The parser is not narrowed: it takes every
//! common flag on every command.

use clap::{Arg, Command, CommandFactory};

use crate::flags::Cli;
use crate::option_flags::{REPEATS, is_for_reading};

/// The flags that `--help` shows and `-h` leaves out.
const LONG_HELP_ONLY: [&[&str]; 5] = [
    // The GPU, and the papers' algorithms.
    &["backend", "alpha", "batch-edges", "algorithm"],
    // What few runs need.
    &["threads", "temp-dir", "no-bcc", "strict", "escape-formulas"],
    // What is detected, or what a warning names when it is needed.
    &[
        "format",
        "header",
        "no-header",
        "unweighted",
        "skip-rows",
        "separator",
        "decimal-comma",
        "encoding",
        "null",
        "skip-bad-rows",
        "names",
        "two-way",
    ],
    // Refinements of a flag that `-h` shows.
    &["unique", "dataset", "max-group", "at-time", "fill"],
    &["previous", "changes", "relabel", "bcc-each-batch"],
];

/// The commands that mostly read a store, so that `-h` leaves out how they read a graph file.
const MOSTLY_ON_STORES: [&str; 4] = ["info", "query", "compute", "report"];

/// The command line as help shows it.
pub fn command() -> Command {
    let root = Cli::command();
    let common = Vec::from_iter(
        root.get_arguments()
            .filter(|flag| flag.is_global_set())
            .cloned(),
    );
    // A command's own copy of a global flag takes the place of the one that it would inherit.
    root.mut_args(|flag| flag.hide(true))
        .mut_subcommands(|command| {
            let name = command.get_name().to_owned();
            let copies = common.iter().map(|flag| {
                let applies = applies(flag.get_long().unwrap_or_default(), &name);
                flag.clone().hide(!applies)
            });
            command.args(copies).mut_args(|flag| shorten(flag, &name))
        })
}

/// Whether a common flag can change what a command does.
fn applies(flag: &str, command: &str) -> bool {
    let is_among = |commands: &str| commands.split(' ').any(|name| name == command);
    match flag {
        "json" => is_among("ingest init info replay history tag compact backup verify compute"),
        "no-bcc" => is_among("ingest init info export replay compact report serve"),
        "strict" => !is_among("history tag backup verify generate completions"),
        "quiet" => !is_among("history tag completions"),
        "memory" | "threads" => !is_among("init history tag completions"),
        // The rest concern passes over the edges and their scratch files.
        _ => !is_among("init history tag backup generate completions"),
    }
}

/// Leaves a flag out of `-h`, or gives it only its first sentence there.
fn shorten(flag: Arg, command: &str) -> Arg {
    let (Some(name), Some(help)) = (flag.get_long(), flag.get_help()) else {
        return flag;
    };
    // Generated names are numbers, so none is a formula.
    if command == "generate" && name == "escape-formulas" {
        return flag.hide(true);
    }
    let is_rare = LONG_HELP_ONLY.iter().any(|group| group.contains(&name))
        || MOSTLY_ON_STORES.contains(&command) && is_for_reading(&flag);
    let whole = help.to_string();
    let short = match whole.split_once(". ") {
        Some((first, _)) if whole.ends_with(REPEATS) => format!("{first}{REPEATS}"),
        Some((first, _)) => first.to_owned(),
        None => return flag.hide_short_help(is_rare),
    };
    flag.help(short).long_help(whole).hide_short_help(is_rare)
}
