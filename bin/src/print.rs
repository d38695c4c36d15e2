//! Summaries on standard output: a JSON object a line, or text for people.

use std::io::{self, Write};

use indicatif::HumanBytes;
use spinney::internal::{SummaryDetail, as_date, json_object, summary_fields};
use spinney::{Backend, BlockCounts, Computed, Summary};

/// The fields of one summary, in order: each key with its value as JSON.
#[derive(Default)]
pub struct Fields(Vec<(&'static str, String)>);

/// A JSON value for people: text without its quotes, and `-` for none.
fn plain(json: &str) -> &str {
    if json == "null" {
        "-"
    } else {
        json.trim_matches('"')
    }
}

/// A key and its value as a line for people.
fn line(key: &str, json: &str) -> String {
    match json.parse() {
        Ok(bytes) if key == "bytes_on_disk" => format!("{:<18} {}\n", "on disk", HumanBytes(bytes)),
        _ => format!("{:<18} {}\n", key.replace('_', " "), plain(json)),
    }
}

impl Fields {
    pub fn with(mut self, key: &'static str, value: impl ToString) -> Self {
        self.0.push((key, value.to_string()));
        self
    }

    pub fn with_text(self, key: &'static str, text: impl ToString) -> Self {
        self.with(key, serde_json::Value::from(text.to_string()))
    }

    fn with_blocks(self, counts: Option<BlockCounts>) -> Self {
        let field = |get: fn(BlockCounts) -> u64| serde_json::Value::from(counts.map(get));
        self.with("blocks", field(|c| c.blocks))
            .with("bridges", field(|c| c.bridges))
            .with("cut_vertices", field(|c| c.cut_vertices))
    }

    pub fn summary(summary: &Summary) -> Self {
        Fields(summary_fields(summary, SummaryDetail::Graph))
    }

    /// A summary with its batch's changes.
    pub fn version(summary: &Summary) -> Self {
        Fields(summary_fields(summary, SummaryDetail::Changes))
    }

    pub fn computed(computed: &Computed) -> Self {
        let mut fields = Fields::default()
            .with("version", computed.version)
            .with("vertices", computed.vertices)
            .with("edges", computed.edges)
            .with("components", computed.components)
            .with("largest_component", computed.largest_component);
        if let Some(weight) = computed.msf_weight {
            fields = fields.with("msf_weight", weight);
        }
        if computed.biconnectivity.is_some() {
            fields = fields.with_blocks(computed.biconnectivity);
        }
        fields
            .with("seconds", format!("{:.6}", computed.seconds))
            .with("passes", computed.passes)
            .with_text("algorithm", computed.algorithm)
            .with_text(
                "backend",
                if computed.backend == Backend::Cuda {
                    "cuda"
                } else {
                    "cpu"
                },
            )
    }

    fn json(&self) -> String {
        json_object(&self.0) + "\n"
    }

    pub fn print(&self, json: bool) -> io::Result<()> {
        write(&if json {
            self.json()
        } else {
            self.0.iter().map(|(key, json)| line(key, json)).collect()
        })
    }
}

pub fn write(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes())?;
    out.flush()
}

pub fn history(versions: &[Summary], json: bool) -> io::Result<()> {
    const COLUMNS: [&str; 10] = [
        "version",
        "time",
        "inserted",
        "deleted",
        "updated",
        "vertices",
        "edges",
        "components",
        "msf_weight",
        "bridges",
    ];
    let mut out = io::BufWriter::new(io::stdout().lock());
    if json {
        for summary in versions {
            let fields = Fields(summary_fields(summary, SummaryDetail::Tags));
            out.write_all(fields.json().as_bytes())?;
        }
        return out.flush();
    }
    let cells = |summary: &Summary| {
        let fields = Fields::version(summary).0;
        COLUMNS.map(|column| {
            if column == "time" {
                return summary.time.map(as_date).unwrap_or_default();
            }
            fields
                .iter()
                .filter(|(key, _)| *key == column)
                .map(|(_, json)| plain(json))
                .collect::<String>()
        })
    };
    let mut widths = COLUMNS.map(str::len);
    for row in versions.iter().map(cells) {
        widths = std::array::from_fn(|at| widths[at].max(row[at].len()));
    }
    let is_timed = versions.iter().any(|summary| summary.time.is_some());
    let rows = versions
        .iter()
        .map(|summary| (cells(summary), summary.tags.join(", ")));
    for (row, tags) in [(
        COLUMNS.map(|column| column.replace('_', " ")),
        "tags".into(),
    )]
    .into_iter()
    .chain(rows)
    {
        let line: String = row
            .iter()
            .zip(widths)
            .zip(COLUMNS)
            .filter(|&(_, column)| is_timed || column != "time")
            .map(|((cell, width), _)| format!("{cell:>width$}  "))
            .collect();
        writeln!(out, "{}", (line + &tags).trim_end())?;
    }
    out.flush()
}

/// A version as it is committed while a log is followed.
pub fn one_line(summary: &Summary) -> String {
    let Summary {
        version,
        components,
        ..
    } = summary;
    let spinney::Changes {
        inserted,
        deleted,
        updated,
        ..
    } = summary.changes;
    format!(
        "version {version}: {inserted} inserted, {deleted} deleted, {updated} updated; {components} components\n"
    )
}
