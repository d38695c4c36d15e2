//! Points a command that does not exist to the one that does what was meant.

use std::path::Path;

use clap::ValueEnum;
use clap::builder::StyledStr;
use clap::error::{ContextKind, ContextValue, ErrorKind};

use crate::flag_values::TableName;

/// Other tools' words for the tables of `export`.
const TABLE_SYNONYMS: [(&[&str], &str); 8] = [
    (
        &["cc", "wcc", "connected-components", "labels"],
        "components",
    ),
    (&["cluster"], "clusters"),
    (&["dedup", "dedupe", "deduplicate"], "duplicates"),
    (
        &["mst", "minimum-spanning-tree", "minimum-spanning-forest"],
        "msf",
    ),
    (&["spanning-tree", "spanning-forest", "tree"], "forest"),
    (&["articulation-points", "cut-points"], "cut-vertices"),
    (&["bcc", "biconnected-components"], "blocks"),
    (&["convert", "dump"], "edges"),
];

/// The questions of `query`, with their arguments.
const QUESTIONS: [&str; 11] = [
    "connected U V",
    "edge U V",
    "bridge U V",
    "biconnected U V",
    "cut-vertex U",
    "component U",
    "size U",
    "members U",
    "neighbours U",
    "bottleneck U V",
    "path U V",
];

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
    let mut synonyms = TABLE_SYNONYMS.iter();
    let synonym = synonyms.find(|(words, _)| words.contains(&word.as_str()));
    let table = synonym.map_or(word.as_str(), |(_, table)| table);
    match TableName::from_str(table, false) {
        Ok(TableName::Clusters) => return Some("export GRAPH clusters --threshold T".into()),
        Ok(_) => return Some(format!("export GRAPH {table}")),
        Err(_) => {}
    }
    let is_asked = |question: &&str| question.split(' ').next() == Some(&word);
    if let Some(question) = QUESTIONS.into_iter().find(is_asked) {
        return Some(format!("query GRAPH {question}"));
    }
    let arguments = match word.as_str() {
        "stats" | "summary" | "describe" => "info GRAPH",
        "load" | "import" | "build" | "create" => "ingest STORE FILE",
        "copy" | "clone" | "snapshot" => "backup STORE DIR",
        "restore" => "backup BACKUP NEW_STORE",
        "untag" => "tag STORE NAME --delete",
        "update" | "apply" => "replay STORE LOG",
        _ if Path::new(typed).exists() => "info GRAPH",
        _ => return None,
    };
    Some(arguments.into())
}
