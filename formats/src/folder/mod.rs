//! Lists the files in a folder that is given as input.

mod partitions;
mod table;

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use spinney_base::error::IoContext;
use spinney_base::{ErrorKind, Result, error};

use self::partitions::partitions_of;
pub use self::table::FolderTable;
use crate::columns::AddedColumn;
use crate::wording::bad_input;

/// The folders that mark a table whose files are not its rows, and what each marks.
const MARKER_FOLDERS: [(&str, &str); 4] = [
    ("_delta_log", "a Delta table"),
    (".hoodie", "a Hudi table"),
    ("_spark_metadata", "the output of a Spark stream"),
    ("_temporary", "an unfinished Spark job"),
];

/// The deepest nesting of folders that is followed.
const DEEPEST: usize = 32;

/// A file to read.
#[derive(Clone)]
pub struct TableFile {
    /// Its path; `-` is standard input.
    pub path: PathBuf,
    /// `None` unless it was found in a folder.
    pub part: Option<FolderPart>,
    /// Which of a command's paths it is or lies in, from 0.
    pub input: usize,
    /// The number of those paths.
    pub inputs: usize,
}

/// A file's place in a folder, whose files are one table.
#[derive(Clone)]
pub struct FolderPart {
    /// What the folder's files share.
    pub table: Arc<FolderTable>,
    /// Whether it is the last of them.
    pub is_last: bool,
    /// The `name=value` folders between the table's and the file.
    pub(crate) partitions: Vec<(String, AddedColumn)>,
}

/// The files that a path stands for: itself, or all in a folder but the hidden ones and those that
/// Spark starts with `_`, which does not hide a partition such as `_id=7`. They are in natural order, so
/// `day=9` comes before `day=10`.
pub fn files_in(path: &Path) -> Result<Vec<TableFile>> {
    error::refuse_url(path)?;
    refuse_part_of_managed_table(path)?;
    let mut files = Vec::new();
    collect_files(path, 0, &mut files)?;
    if files.is_empty() {
        return Err(error::new(
            ErrorKind::Input,
            format_args!("the folder {} holds no file to read", path.display()),
        ));
    }
    let count = files.len();
    let table = Arc::new(FolderTable::new(path, count));
    let file = |(at, file): (usize, PathBuf)| TableFile {
        part: (file != path).then(|| FolderPart {
            table: table.clone(),
            is_last: at + 1 == count,
            partitions: partitions_of(file.strip_prefix(path).unwrap_or(&file)),
        }),
        path: file,
        input: 0,
        inputs: 1,
    };
    Ok(files.into_iter().enumerate().map(file).collect())
}

/// [`files_in`] each of a command's paths.
pub fn files_in_all(paths: &[impl AsRef<Path>]) -> Result<Vec<TableFile>> {
    let mut files = Vec::new();
    for (input, path) in paths.iter().enumerate() {
        let numbered = |file| TableFile {
            input,
            inputs: paths.len(),
            ..file
        };
        files.extend(files_in(path.as_ref())?.into_iter().map(numbered));
    }
    Ok(files)
}

/// The two tables of a graph that is published as one folder, as Common Crawl's and GraphFrames' are.
pub struct GraphFolders {
    /// The folder `edges`.
    pub edges: PathBuf,
    /// The folder `vertices` or `nodes` beside it.
    pub vertices: PathBuf,
}

impl GraphFolders {
    /// Those in a folder, if it has both.
    pub fn find(folder: &Path) -> Option<GraphFolders> {
        let first = |names: &[&str]| {
            names
                .iter()
                .map(|name| folder.join(name))
                .find(|path| path.is_dir())
        };
        Some(GraphFolders {
            edges: first(&["edges"])?,
            vertices: first(&["vertices", "nodes"])?,
        })
    }
}

fn collect_files(path: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    if !path.is_dir() || path == Path::new("-") {
        files.push(path.to_owned());
        return Ok(());
    }
    if depth > DEEPEST {
        let cause = format!("folders are nested more than {DEEPEST} deep; name the files instead");
        return Err(bad_input(path.display(), cause));
    }
    refuse_managed_table(path)?;
    if let Some(GraphFolders { edges, vertices }) = GraphFolders::find(path) {
        let cause = format!(
            "it holds two tables, {} and {}; name one",
            edges.display(),
            vertices.display()
        );
        return Err(bad_input(path.display(), cause));
    }
    let entries = std::fs::read_dir(path).io_context("list", path)?;
    let names = entries.map(|entry| Ok(entry?.file_name()));
    let mut names: Vec<OsString> = names.collect::<io::Result<_>>().io_context("list", path)?;
    names.sort_by(|a, b| {
        alphanumeric_sort::compare_str(a.to_string_lossy(), b.to_string_lossy()).then(a.cmp(b))
    });
    refuse_uncommitted_parts(path, &names)?;
    for name in names {
        let is_hidden = match name.as_encoded_bytes() {
            [b'.', ..] | b"lost+found" => true,
            [b'_', rest @ ..] => !rest.contains(&b'='),
            _ => false,
        };
        if !is_hidden && !is_beside_webgraph(&path.join(&name)) {
            collect_files(&path.join(name), depth + 1, files)?;
        }
    }
    Ok(())
}

/// Whether a file is one of those that WebGraph keeps beside a `.graph`.
fn is_beside_webgraph(file: &Path) -> bool {
    let is_listed = |extension: &OsStr| {
        ["properties", "offsets", "obl", "ef"]
            .iter()
            .any(|known| extension == *known)
    };
    file.extension().is_some_and(is_listed) && file.with_extension("graph").is_file()
}

/// Refuses a folder in which Databricks has left a part that is none of its rows. A job marks its start and its
/// commit, puts its number in its parts' names, and lists in its commit the parts that it replaces.
fn refuse_uncommitted_parts(folder: &Path, names: &[OsString]) -> Result<()> {
    #[derive(serde::Deserialize)]
    struct Commit {
        removed: Vec<String>,
    }
    let names = || names.iter().filter_map(|name| name.to_str());
    let refuse = |part: &str| {
        let cause = format!(
            "it holds {part}, which Databricks never committed or has replaced, so its files are not its rows; \
             run VACUUM on it, or write it out anew"
        );
        Err(bad_input(folder.display(), cause))
    };
    for job in names().filter_map(|name| name.strip_prefix("_started_")) {
        let is_part =
            |name: &&str| name.contains(&format!("-tid-{job}-")) && !name.starts_with('.');
        if !folder.join(format!("_committed_{job}")).exists()
            && let Some(part) = names().find(is_part)
        {
            return refuse(part);
        }
    }
    for path in names()
        .filter(|name| name.starts_with("_committed_"))
        .map(|name| folder.join(name))
    {
        let commit =
            serde_json::from_slice::<Commit>(&std::fs::read(&path).io_context("read", &path)?);
        if let Some(part) = commit
            .iter()
            .flat_map(|it| &it.removed)
            .find(|part| folder.join(part).exists())
        {
            return refuse(part);
        }
    }
    Ok(())
}

/// Refuses a partition of a managed table, and Iceberg's `data` folder, as it would the table.
fn refuse_part_of_managed_table(path: &Path) -> Result<()> {
    let Some(path) = path.canonicalize().ok().filter(|path| path.is_dir()) else {
        return Ok(());
    };
    for (folder, parent) in path.ancestors().zip(path.ancestors().skip(1)) {
        let name = folder.file_name().unwrap_or_default().as_encoded_bytes();
        let is_part = name.contains(&b'=') || name == b"data" && has_iceberg_metadata(parent);
        if !is_part {
            break;
        }
        refuse_managed_table(parent)?;
    }
    Ok(())
}

/// Refuses a table whose log says which files count. Its folder also holds deleted, replaced or
/// uncommitted rows.
fn refuse_managed_table(folder: &Path) -> Result<()> {
    let marked = MARKER_FOLDERS
        .iter()
        .find(|(marker, _)| folder.join(marker).is_dir());
    let kind = match marked {
        Some((_, kind)) => kind,
        None if has_iceberg_metadata(folder) => "an Iceberg table",
        None => return Ok(()),
    };
    Err(error::new(
        ErrorKind::Input,
        format_args!(
            "{} is {kind}, so its files are not its rows; write it out as plain Parquet",
            folder.display()
        ),
    ))
}

fn has_iceberg_metadata(folder: &Path) -> bool {
    let entries = std::fs::read_dir(folder.join("metadata")).into_iter();
    entries.flatten().flatten().any(|entry| {
        let name = entry.file_name();
        let name = name.as_encoded_bytes();
        name.ends_with(b".metadata.json") || name.ends_with(b".metadata.json.gz")
    })
}
