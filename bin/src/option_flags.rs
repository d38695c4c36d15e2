//! The flags that stand for the engine's options. Their names, help and parsers are the engine's, and
//! this file says which commands take which.

use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use spinney::internal::{NamedOption, NamedOptions};
use spinney::{IngestOptions, Options, ReadOptions, ReplayOptions};

const READING: &str = "Reading files";
const RECORDS: &str = "Records";
/// The fields of [`ReadOptions`] that make a table one of records.
const RECORD_FIELDS: [&str; 5] = ["id", "keys", "unique", "dataset", "max_group"];
const NO_HEADER: &str = "no_header";
/// The end of the help of a flag that can be given more than once.
pub const REPEATS: &str = "; may be repeated";

/// Whether a flag says how to read a file, as edges or as records.
pub fn is_for_reading(flag: &Arg) -> bool {
    matches!(flag.get_help_heading(), Some(READING | RECORDS))
}

/// Some options that a command takes together.
pub trait FlagGroup {
    fn flags() -> Vec<Arg>;
    fn from_matches(matches: &ArgMatches) -> Self;
}

/// A group as a flattened field of a command.
pub struct Flags<G> {
    pub given: G,
}

impl<G: FlagGroup> Args for Flags<G> {
    fn augment_args(command: Command) -> Command {
        command.args(G::flags())
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<G: FlagGroup> FromArgMatches for Flags<G> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = G::from_matches(matches);
        Ok(Flags { given })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.given = G::from_matches(matches);
        Ok(())
    }
}

/// An option as a flag, whose id is the option's field.
fn flag<T: NamedOptions>(option: &'static NamedOption<T>) -> Arg {
    let mut help = option.help.concat().trim().trim_end_matches('.').to_owned();
    if option.repeats {
        help += REPEATS;
    }
    let flag = Arg::new(option.field)
        .long(option.setter.replace('_', "-"))
        .help(help);
    let Some(value) = option.value else {
        return flag.action(ArgAction::SetTrue);
    };
    if value.contains('|') {
        let choices = PossibleValuesParser::new(value.split('|'));
        return flag
            .value_name(option.field.to_uppercase())
            .value_parser(choices);
    }
    let check = |text: std::ffi::OsString| (option.set)(&mut T::default(), &text);
    flag.value_name(value)
        .value_parser(OsStringValueParser::new().try_map(check))
        .action(if option.repeats {
            ArgAction::Append
        } else {
            ArgAction::Set
        })
}

fn flags_of<T: NamedOptions>() -> impl Iterator<Item = Arg> {
    T::NAMED.iter().map(flag)
}

fn is_given(matches: &ArgMatches, id: &str) -> bool {
    matches.ids().any(|known| known == id)
        && matches.value_source(id) == Some(ValueSource::CommandLine)
}

fn any_is_given<T: NamedOptions>(matches: &ArgMatches) -> bool {
    T::NAMED
        .iter()
        .any(|option| is_given(matches, option.field))
}

/// The options that the command line gives.
fn given<T: NamedOptions>(matches: &ArgMatches) -> T {
    let mut options = T::default();
    for option in T::NAMED
        .iter()
        .filter(|option| is_given(matches, option.field))
    {
        for text in matches.get_raw(option.field).into_iter().flatten() {
            (option.set)(&mut options, text).expect("the parser has checked each value");
        }
    }
    options
}

impl FlagGroup for Options {
    fn flags() -> Vec<Arg> {
        flags_of::<Options>()
            .map(|flag| flag.global(true))
            .collect()
    }

    fn from_matches(matches: &ArgMatches) -> Self {
        given(matches)
    }
}

impl FlagGroup for ReadOptions {
    fn flags() -> Vec<Arg> {
        let no_header = Arg::new(NO_HEADER)
            .long("no-header")
            .help("The first row is data")
            .action(ArgAction::SetTrue);
        let place = |flag: Arg| match flag.get_id().as_str() {
            "header" => vec![flag.conflicts_with(NO_HEADER), no_header.clone()],
            "weight" => vec![flag.conflicts_with("unweighted")],
            "null" => vec![flag.allow_hyphen_values(true)],
            _ => vec![flag],
        };
        let flags = flags_of::<ReadOptions>().flat_map(place);
        Vec::from_iter(flags.map(
            |flag| match RECORD_FIELDS.contains(&flag.get_id().as_str()) {
                true => flag.help_heading(RECORDS),
                false => flag.help_heading(READING),
            },
        ))
    }

    fn from_matches(matches: &ArgMatches) -> Self {
        let read: ReadOptions = given(matches);
        match is_given(matches, NO_HEADER) {
            true => read.header(false),
            false => read,
        }
    }
}

impl FlagGroup for ReplayOptions {
    fn flags() -> Vec<Arg> {
        let own = flags_of::<ReplayOptions>().map(|flag| match flag.get_id().as_str() {
            "every" | "window" => flag.requires("time"),
            "fill" => flag.requires("every"),
            _ => flag,
        });
        own.chain(ReadOptions::flags()).collect()
    }

    fn from_matches(matches: &ArgMatches) -> Self {
        given::<ReplayOptions>(matches).read(ReadOptions::from_matches(matches))
    }
}

/// How to load a graph file.
pub struct Load {
    pub options: IngestOptions,
    /// Whether any flag is given that says how a file is written, and whether any that a log could not take.
    pub reads_file: bool,
    pub shapes_graph: bool,
}

impl FlagGroup for Load {
    fn flags() -> Vec<Arg> {
        let own = flags_of::<IngestOptions>().map(|flag| flag.help_heading(READING));
        let for_graphs = ReadOptions::flags()
            .into_iter()
            .filter(|flag| flag.get_id() != "time");
        own.chain(for_graphs).collect()
    }

    fn from_matches(matches: &ArgMatches) -> Self {
        Load {
            options: given::<IngestOptions>(matches).read(ReadOptions::from_matches(matches)),
            reads_file: any_is_given::<ReadOptions>(matches) || is_given(matches, NO_HEADER),
            shapes_graph: any_is_given::<IngestOptions>(matches),
        }
    }
}

/// The kind of store that is made with no file.
pub struct Init {
    pub options: IngestOptions,
}

impl FlagGroup for Init {
    fn flags() -> Vec<Arg> {
        let own = flags_of::<IngestOptions>()
            .filter(|flag| !["vertices", "two_way"].contains(&flag.get_id().as_str()));
        let for_records = |flag: &Arg| flag.get_help_heading() == Some(RECORDS);
        own.chain(ReadOptions::flags().into_iter().filter(for_records))
            .collect()
    }

    fn from_matches(matches: &ArgMatches) -> Self {
        let options = Load::from_matches(matches).options;
        Init { options }
    }
}
