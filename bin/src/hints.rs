//! Points a command that does not exist to the one that does what was meant.

use std::path::Path;

use clap::builder::StyledStr;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use spinney::internal::{NamedTable, Question};

/// The parser's error, with a tip in place of its guess by spelling if the meaning is plain.
pub fn with_tip(mut error: clap::Error) -> clap::Error {
    if error.kind() == ErrorKind::InvalidSubcommand
        && let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidSubcommand)
        && let Some(arguments) = arguments_for(word)
    {
        let tip = StyledStr::from(format!("try `spinney {arguments}`"));
        error.remove(ContextKind::SuggestedSubcommand);
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip]));
    }
    error
}

fn arguments_for(typed: &str) -> Option<String> {
    let word = typed.to_lowercase().replace('_', "-");
    let is_meant =
        |table: &&NamedTable| table.name == word || table.synonyms.contains(&word.as_str());
    if let Some(table) = NamedTable::ALL.iter().find(is_meant) {
        let limit = if table.needs_limit() {
            " --threshold T"
        } else {
            ""
        };
        return Some(format!("export GRAPH {}{limit}", table.name));
    }
    if let Some(question) = Question::find(&word) {
        return Some(format!("query GRAPH {}", question.usage()));
    }
    let arguments = match word.as_str() {
        "stats" | "summary" | "describe" => "info GRAPH",
        "load" | "import" | "build" | "create" => "ingest STORE FILE",
        "copy" | "clone" | "snapshot" => "backup STORE DIR",
        "restore" => "backup BACKUP NEW_STORE",
        "feed" | "watch" | "follow" | "tail" => "changes STORE WHAT --follow",
        "untag" => "tag STORE NAME --delete",
        "update" | "apply" => "replay STORE LOG",
        _ if Path::new(typed).exists() => "info GRAPH",
        _ => return None,
    };
    Some(arguments.into())
}
