//! Lists the files in a folder that is given as input.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use spinney_base::error::IoContext;
use spinney_base::{ErrorKind, Result, error};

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

/// The files that a path stands for: itself, or all in a folder but the hidden ones and those that
/// Spark starts with `_`, which does not hide a partition such as `_id=7`. They are in natural order, so
/// `day=9` comes before `day=10`.
pub fn files_in(path: &Path) -> Result<Vec<PathBuf>> {
    refuse_part_of_managed_table(path)?;
    let mut files = Vec::new();
    collect_files(path, 0, &mut files)?;
    if files.is_empty() {
        return Err(error::new(
            ErrorKind::Input,
            format_args!("the folder {} holds no file to read", path.display()),
        ));
    }
    Ok(files)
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
    let entries = std::fs::read_dir(path).io_context("list", path)?;
    let names = entries.map(|entry| Ok(entry?.file_name()));
    let mut names: Vec<OsString> = names.collect::<io::Result<_>>().io_context("list", path)?;
    names.sort_by(|a, b| {
        alphanumeric_sort::compare_str(a.to_string_lossy(), b.to_string_lossy()).then(a.cmp(b))
    });
    for name in names {
        let is_hidden = match name.as_encoded_bytes() {
            [b'.', ..] | b"lost+found" => true,
            [b'_', rest @ ..] => !rest.contains(&b'='),
            _ => false,
        };
        if !is_hidden {
            collect_files(&path.join(name), depth + 1, files)?;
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
