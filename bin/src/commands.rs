//! Runs each command: one engine call, and its result printed.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use clap::CommandFactory;
use spinney::internal::TableKind;
use spinney::{
    AnnotateOptions, ChangeOptions, ComputeOptions, Input, Options, ReadOptions, ReplayOptions,
    Snapshot, Store, Summary,
};

use crate::flag_values::Difference;
use crate::flags::{Cli, Command, GraphFlags, OutputFlags, VersionFlag, WhatIfFlags};
use crate::print::{self, Fields};
use crate::serve;
use crate::table_flags::{DuplicateFlags, TableFlags, ThresholdFlag, scores};
use crate::terminal::{self, Terminal};

const CANNOT_PRINT: &str = "cannot write to standard output";

/// What every command uses.
struct Runner {
    options: Options,
    terminal: Arc<Terminal>,
    json: bool,
}

pub fn run(Cli { command, common }: Cli) -> Result<()> {
    // Bars would be drawn over the rows, or over the bars of the command that reads them.
    let with_bars = !command.streams_rows();
    let terminal = Terminal::new(common.quiet, with_bars).context("cannot listen for signals")?;
    let terminal = Arc::new(terminal);
    let runner = Runner {
        options: common.options.given.observer(terminal.clone()),
        terminal,
        json: common.json,
    };
    runner.run(command)
}

impl Runner {
    fn run(&self, command: Command) -> Result<()> {
        let options = &self.options;
        match command {
            Command::Ingest {
                store,
                files,
                ids,
                how,
            } => {
                let store = Store::ingest(
                    store,
                    Input::files(files),
                    &ids.apply(how.given.options),
                    options,
                )?;
                self.print(Fields::summary(&store.snapshot(None)?.summary()?))
            }
            Command::Init {
                store,
                weighted,
                ids,
                how,
            } => {
                let store =
                    Store::init_with(store, weighted, &ids.apply(how.given.options), options)?;
                self.print(Fields::summary(&store.snapshot(None)?.summary()?))
            }
            Command::Info {
                graph,
                what_if,
                threshold,
            } => {
                let snapshot = threshold.apply(self.open(&graph, &what_if)?)?;
                self.print(Fields::summary(&snapshot.summary()?))
            }
            Command::Export {
                graph,
                what_if,
                what,
                shape,
                to,
            } => self.export(&graph, &what_if, what.kind, &shape, &to),
            Command::Annotate {
                graph,
                table,
                what_if,
                threshold,
                duplicates,
                to,
            } => self.annotate(graph, table, &what_if, &threshold, &duplicates, &to),
            Command::Query {
                graph,
                what_if,
                threshold,
                question,
            } => self.query(&threshold.apply(self.open(&graph, &what_if)?)?, &question),
            Command::Replay { store, logs, how } => self.replay(&store, &logs, &how.given),
            Command::History { store, to } => {
                let store = Store::open(store, options)?;
                match to.output {
                    Some(_) => Ok(store.export_history(to.output())?),
                    None => print::history(&store.history()?, self.json).context(CANNOT_PRINT),
                }
            }
            Command::Changes {
                store,
                what,
                since,
                at,
                follow,
                supply,
                to,
            } => {
                let store = Store::open(store, options)?;
                if follow {
                    self.terminal.stop_at_once();
                }
                let mut how = ChangeOptions::default().follow(follow);
                how.since = since;
                how.supply = supply.read(|| store.snapshot(None))?;
                how.at = chosen_version(&store, &at)?;
                Ok(store.changes(what, &how, to.output())?)
            }
            Command::Diff {
                store,
                a,
                b,
                what,
                supply,
                threshold,
                to,
            } => {
                let store = Store::open(store, options)?;
                let before = supply.apply(threshold.apply(store.snapshot(Some(&a))?)?)?;
                let after = threshold.apply(store.snapshot(Some(&b))?)?;
                match what {
                    Difference::Edges => Ok(before.diff_edges(&after, to.output())?),
                    Difference::Vertices => Ok(before.diff_vertices(&after, to.output())?),
                    Difference::Of(subject) => Ok(before.diff(&after, subject, to.output())?),
                }
            }
            Command::Tag {
                store,
                name,
                delete,
                at,
            } => {
                let store = Store::open(store, options)?;
                let mut writer = store.writer()?;
                let version = if delete {
                    writer.delete_tag(&name)?
                } else {
                    writer.tag(&name, chosen_version(&store, &at)?.as_deref())?
                };
                self.print(
                    Fields::default()
                        .with("version", version)
                        .with_text("tag", name),
                )
            }
            Command::Compact {
                store,
                keep_from,
                keep,
                ids,
            } => {
                let mut writer = Store::open(store, options)?.writer()?;
                if ids.ids {
                    writer.start_ids(ids.previous.map(|file| Input::files([file])))?;
                }
                let newest = match keep {
                    Some(versions) => writer.compact_keeping(versions)?,
                    None => writer.compact(keep_from.as_deref())?,
                };
                self.print(Fields::summary(&newest))
            }
            Command::Backup { store, to } => {
                self.print(Fields::summary(&Store::open(store, options)?.backup(to)?))
            }
            Command::Verify { store, at } => {
                let store = Store::open(store, options)?;
                let version = store.verify(chosen_version(&store, &at)?.as_deref())?;
                self.print(
                    Fields::default()
                        .with("version", version)
                        .with("verified", true),
                )
            }
            Command::Compute {
                graph,
                what,
                algorithm,
                root,
                to,
            } => {
                let mut how = ComputeOptions::default().algorithm(algorithm);
                how.root = root.as_deref();
                how.output = to.output.is_some().then(|| to.output());
                self.print(Fields::computed(
                    &self
                        .open(&graph, &WhatIfFlags::default())?
                        .compute(what.into(), how)?,
                ))
            }
            Command::Generate {
                family,
                scale,
                weighted,
                seed,
                to,
            } => Ok(spinney::generate(
                family.into(),
                scale,
                weighted,
                seed,
                to.output(),
                options,
            )?),
            Command::Report {
                graph,
                threshold,
                supply,
                output,
            } => {
                let title = graph.graph.file_name().unwrap_or(graph.graph.as_os_str());
                let snapshot = threshold.apply(self.open(&graph, &WhatIfFlags::default())?)?;
                Ok(supply
                    .apply(snapshot)?
                    .report(&title.to_string_lossy(), output)?)
            }
            Command::Serve { store, how } => serve::run(&store, &how, options, &self.terminal),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "spinney", &mut script);
                print::write(&String::from_utf8_lossy(&script)).context(CANNOT_PRINT)
            }
        }
    }

    fn print(&self, fields: Fields) -> Result<()> {
        fields.print(self.json).context(CANNOT_PRINT)
    }

    /// A version of a store, or a graph file loaded for this command alone, after any what-if. The
    /// flags for reading files apply to the graph file, or else to the logs.
    fn open(&self, graph: &GraphFlags, what_if: &WhatIfFlags) -> Result<Snapshot> {
        let mut for_logs = ReplayOptions::default();
        for_logs.op = what_if.op;
        let snapshot = if is_store(graph, what_if)? {
            for_logs.read = graph.how.given.options.read.clone();
            let store = Store::open(&graph.graph, &self.options)?;
            store.snapshot(chosen_version(&store, &graph.at)?.as_deref())?
        } else {
            let input = Input::files([&graph.graph]);
            Snapshot::load(input, &graph.how.given.options, &self.options)?
        };
        if what_if.with.is_empty() {
            return Ok(snapshot);
        }
        Ok(snapshot.with_logs(&what_if.with, &for_logs)?)
    }

    /// A file's clusters need no store, so they are found without one.
    fn export(
        &self,
        graph: &GraphFlags,
        what_if: &WhatIfFlags,
        table: TableKind,
        shape: &TableFlags,
        to: &OutputFlags,
    ) -> Result<()> {
        let output = to.output();
        let mut how = shape.options(to.escape_formulas);
        let read = &graph.how.given.options.read;
        if let Some(prefer) = shape
            .prefer
            .as_ref()
            .filter(|_| read.id.is_some() && graph.graph != Path::new("-"))
        {
            how.prefer = Some(scores(prefer, &graph.graph, read));
        }
        match table {
            TableKind::OfClusters(table)
                if what_if.with.is_empty() && !is_store(graph, what_if)? =>
            {
                let input = Input::files([&graph.graph]);
                spinney::find_clusters(
                    input,
                    &graph.how.given.options,
                    table,
                    how,
                    output,
                    &self.options,
                )?;
            }
            TableKind::OfClusters(table) => self
                .open(graph, what_if)?
                .export_clusters(table, how, output)?,
            TableKind::Other(table) => shape.apply(self.open(graph, what_if)?)?.export_with(
                table,
                shape.export_options(to.escape_formulas),
                output,
            )?,
        }
        Ok(())
    }

    /// The flags for reading files apply to the table, and to the graph if that is a file too.
    fn annotate(
        &self,
        mut graph: GraphFlags,
        table: Option<PathBuf>,
        what_if: &WhatIfFlags,
        threshold: &ThresholdFlag,
        duplicates: &DuplicateFlags,
        to: &OutputFlags,
    ) -> Result<()> {
        let is_own = table.is_none();
        if is_own && Store::exists(&graph.graph) {
            bail!(
                "{} is a store, which does not keep its rows; give the table after it",
                graph.graph.display()
            );
        }
        let table = table.unwrap_or_else(|| graph.graph.clone());
        if table == Path::new("-")
            && (is_own || graph.graph == table || duplicates.prefer.is_some())
        {
            bail!("the table is read more than once, so it cannot be standard input; give a file");
        }
        let load = &mut graph.how.given;
        let mut how = AnnotateOptions::default().drop_duplicates(duplicates.drop_duplicates);
        how.read = load.options.read.clone();
        how.prefer = (duplicates.prefer.as_ref()).map(|prefer| scores(prefer, &table, &how.read));
        if is_own && what_if.with.is_empty() && !threshold.is_given() {
            is_store(&graph, what_if)?;
            return Ok(spinney::annotate(
                &table,
                &graph.how.given.options,
                how,
                to.output(),
                &self.options,
            )?);
        }
        if Store::exists(&graph.graph) {
            load.reads_file = false;
            load.options.read = ReadOptions::default();
        } else if !is_own && !load.options.read.has_keys() && load.options.read.id.take().is_some()
        {
            // The graph is of pairs, and the table lists their vertices.
            (how.read.source, how.read.target, how.read.weight) = (None, None, None);
        }
        let snapshot = threshold.apply(self.open(&graph, what_if)?)?;
        Ok(snapshot.annotate(&table, how, to.output())?)
    }

    fn query(&self, snapshot: &Snapshot, question: &[String]) -> Result<()> {
        self.terminal.stop_at_once();
        if !question.is_empty() {
            return print::write(&(snapshot.ask(question)? + "\n")).context(CANNOT_PRINT);
        }
        if io::stdin().is_terminal() {
            terminal::say(
                "note",
                "type a question on each line, such as `connected U V`; Ctrl-D ends",
            );
        }
        Ok(snapshot.answer(&mut io::stdin().lock(), &mut io::stdout().lock())?)
    }

    fn replay(&self, store: &Path, logs: &[PathBuf], how: &ReplayOptions) -> Result<()> {
        let print_version = |version: &Summary| {
            if self.json {
                self.terminal
                    .without_bars(|| Fields::version(version).print(true))
            } else if how.follow {
                self.terminal
                    .without_bars(|| print::write(&print::one_line(version)))
            } else {
                Ok(())
            }
        };
        let mut writer = Store::open(store, &self.options)?.writer()?;
        let newest = writer.replay(logs, how, print_version)?;
        if self.json {
            Ok(())
        } else {
            self.print(Fields::summary(&newest))
        }
    }
}

/// The version that the flags choose, as a number or a tag; `None` is the newest.
fn chosen_version(store: &Store, flag: &VersionFlag) -> Result<Option<String>> {
    match flag.at_time {
        Some(time) => Ok(Some(store.version_at(time)?.to_string())),
        None => Ok(flag.at.clone()),
    }
}

/// Whether a graph is a store rather than a file. Flags that fit only the other kind are refused.
fn is_store(graph: &GraphFlags, what_if: &WhatIfFlags) -> Result<bool> {
    let path = graph.graph.display();
    let is_store = Store::exists(&graph.graph);
    let reads_nothing = what_if.with.is_empty() && graph.how.given.reads_file;
    if is_store && (reads_nothing || graph.how.given.shapes_graph) {
        bail!(
            "{path} is a store, so options for reading graph files do not apply; \
             give them to `ingest`"
        );
    }
    if !is_store && graph.at.at.as_deref().is_some_and(|at| at != "0") {
        bail!("{path} is not a store, so it has only version 0; drop --at");
    }
    if !is_store && graph.at.at_time.is_some() {
        bail!("{path} is not a store, so it has no timed version; drop --at-time");
    }
    Ok(is_store)
}
