//! The one table that a folder's files make.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use parking_lot::Mutex;
use spinney_base::Result;

use crate::columns::{KeyOption, Purpose, find_by_name};
use crate::options::ReadOptions;
use crate::wording::bad_input;

/// What the files of a folder share. Their columns are matched by name.
pub struct FolderTable {
    /// The folder, as the user gave it.
    pub path: PathBuf,
    files: usize,
    /// The names of the columns that the first file's ends were taken from.
    pub(crate) end_names: OnceLock<[String; 2]>,
    /// The names of all the files' columns so far, and those that the options ask for and some file lacked.
    names: Mutex<BTreeSet<String>>,
    lacked: Mutex<BTreeSet<String>>,
}

impl FolderTable {
    pub(crate) fn new(path: &Path, files: usize) -> FolderTable {
        FolderTable {
            path: path.to_owned(),
            files,
            end_names: OnceLock::new(),
            names: Mutex::default(),
            lacked: Mutex::default(),
        }
    }

    /// Once every file has been read, fails if none had a column that the options ask for.
    pub fn require_named_columns(&self) -> Result<()> {
        let names = Vec::from_iter(self.names.lock().iter().cloned());
        match (self.lacked.lock().iter()).find(|name| find_by_name(&names, name).is_none()) {
            None => Ok(()),
            Some(name) => {
                let cause = format!(
                    "none of its files has the column `{name}`; they have {}",
                    names.join(", ")
                );
                Err(bad_input(self.path.display(), cause))
            }
        }
    }

    /// The columns that the options ask for, that a file with these `names` lacks, and that may be null.
    pub(crate) fn lacking(
        &self,
        names: &[String],
        options: &ReadOptions,
        purpose: Purpose,
    ) -> Vec<String> {
        let mut all_names = self.names.lock();
        all_names.extend(names.iter().cloned());
        let all_names = Vec::from_iter(all_names.iter().cloned());
        let ends = [&options.source, &options.target].into_iter().flatten();
        let of_keys = (options.given_keys()).map(|key| KeyOption::new(key, &all_names).columns);
        let nullable = ends
            .filter(|_| !options.null.is_empty())
            .map(String::as_str)
            .chain(of_keys.filter(|_| !options.may_lack_keys));
        let is_lacking =
            |name: &str| name.parse::<usize>().is_err() && find_by_name(names, name).is_none();
        let parts = nullable
            .filter(|whole| is_lacking(whole))
            .flat_map(|whole| whole.split(','));
        // A log is applied file by file, so it cannot wait for a later one to show that a name is right.
        let may_exist = |name: &str| match purpose {
            Purpose::Updates => find_by_name(&all_names, name).is_some(),
            _ => self.files > 1,
        };
        let lacking = BTreeSet::from_iter(
            parts
                .map(str::trim)
                .filter(|name| is_lacking(name) && may_exist(name)),
        );
        self.lacked
            .lock()
            .extend(lacking.iter().map(|&name| name.to_owned()));
        lacking.into_iter().map(String::from).collect()
    }
}
