//! Tells, by their names, which member of an archive is its data.

use std::sync::{Arc, OnceLock};

use spinney_base::{Error, Result};

use crate::input::stream::Input;
use crate::wording::{bad_input, counted};

/// The most members that a message lists.
const MOST_LISTED: usize = 12;
/// With more data files than this, an archive is refused before its end.
const MOST_DATA_FILES: usize = 500;

/// The names, less their extensions, of files that are about the data.
const DOCUMENT_NAMES: &str = "readme read_me license licence licenses copying copyright notice \
    citation authors changelog changes manifest checksums md5sums sha1sums sha256sums";
const DOCUMENT_EXTENSIONS: &str =
    "md rst html htm pdf doc docx rtf bib cff png jpg jpeg gif svg md5 sha1 sha256 crc";
/// The extensions of formats that hold a whole graph.
const GRAPH_EXTENSIONS: &str = "gml graphml net paj mtx";
/// What starts the names of the files that KONECT packs beside `out.NAME`.
const KONECT_COMPANIONS: [&str; 3] = ["meta.", "ent.", "rel."];

/// The members that were not read, as a note lists them. A streamed archive knows them only at its end.
pub type LeftOutMembers = Arc<OnceLock<String>>;

/// A member's path, in lower case and taken apart.
struct MemberPath {
    /// The innermost folder.
    folder: String,
    file: String,
}

impl MemberPath {
    fn new(path: &str) -> MemberPath {
        let path = path.to_lowercase();
        let mut parts = path.rsplit(['/', '\\']).map(String::from);
        MemberPath {
            file: parts.next().unwrap_or_default(),
            folder: parts.next().unwrap_or_default(),
        }
    }

    fn stem(&self) -> &str {
        self.file
            .rsplit_once('.')
            .map_or(&self.file, |(stem, _)| stem)
    }

    fn extension(&self) -> &str {
        self.file.rsplit_once('.').map_or("", |(_, last)| last)
    }

    fn is_konect_graph(&self) -> bool {
        self.file.starts_with("out.")
    }

    fn is_document(&self) -> bool {
        let first_word = self.file.split(['.', '-']).next().unwrap_or_default();
        // `citation.csv` and `changes-2020.tsv` are data; `LICENSE-MIT` and `README.karate` are not.
        let is_prose = matches!(self.extension(), "" | "txt");
        let is_named_so = self.file.starts_with("readme")
            || is_prose && is_among(DOCUMENT_NAMES, self.stem())
            || is_prose && matches!(first_word, "license" | "licence" | "copying");
        is_named_so
            || matches!(self.file.as_str(), "thumbs.db" | "desktop.ini" | "_success")
            || is_among(DOCUMENT_EXTENSIONS, self.extension()) && !self.is_konect_graph()
    }

    fn is_named_as_konect_companion(&self) -> bool {
        let mut prefixes = KONECT_COMPANIONS.iter();
        prefixes.any(|prefix| self.file.starts_with(prefix))
    }

    /// SuiteSparse packs `NAME/NAME_coord.mtx` and the like beside `NAME/NAME.mtx`.
    fn is_named_as_matrix_companion(&self) -> bool {
        let rest = self.file.strip_prefix(&self.folder);
        rest.is_some_and(|rest| rest.starts_with('_')) && matches!(self.extension(), "mtx" | "txt")
    }

    /// Whether it only says more about the graph in `main`.
    fn accompanies(&self, main: &MemberPath) -> bool {
        let is_main_matrix = main.extension() == "mtx" && main.stem() == main.folder;
        let is_description = self.extension() == "txt"
            && self.stem() == main.stem()
            && is_among(GRAPH_EXTENSIONS, main.extension());
        self.folder == main.folder
            && (main.is_konect_graph() && self.is_named_as_konect_companion()
                || is_main_matrix && self.is_named_as_matrix_companion()
                || is_description)
    }
}

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// Whether a path is one of those that file managers and version control add.
fn is_hidden(path: &str) -> bool {
    let mut parts = path.split(['/', '\\']);
    parts.any(|part| part == "__MACOSX" || part.starts_with('.') && !matches!(part, "." | ".."))
}

/// Whether a file that comes later could show this one not to be the data.
pub fn may_be_companion(path: &str) -> bool {
    let path = MemberPath::new(path);
    path.is_named_as_konect_companion() || path.is_named_as_matrix_companion()
}

pub struct DataFile {
    pub path: String,
    parts: MemberPath,
    /// Its place in the archive.
    pub index: usize,
}

/// The files of an archive that have been seen so far.
#[derive(Default)]
pub struct Members {
    /// What messages call the archive.
    archive: String,
    left_out: LeftOutMembers,
    data: Vec<DataFile>,
    /// The first few of the rest.
    documents: Vec<String>,
    document_count: usize,
}

impl Members {
    pub fn of(archive: &Input) -> Members {
        Members {
            archive: archive.name.clone(),
            left_out: archive.left_out_members.clone(),
            ..Members::default()
        }
    }

    /// Adds a regular file, and returns whether it may be the data.
    pub fn add(&mut self, index: usize, path: &str) -> Result<bool> {
        if is_hidden(path) {
            return Ok(false);
        }
        let parts = MemberPath::new(path);
        let path = path.replace(char::is_control, "");
        if parts.is_document() {
            self.document_count += 1;
            if self.documents.len() < MOST_LISTED {
                self.documents.push(path);
            }
            return Ok(false);
        }
        self.data.push(DataFile { path, parts, index });
        if self.data.len() > MOST_DATA_FILES {
            return Err(self.refuse_several(&format!("over {MOST_DATA_FILES} data files")));
        }
        Ok(true)
    }

    /// The file that is the data, if no more files come.
    pub fn main(&self) -> Option<&DataFile> {
        self.data.iter().find(|main| {
            let mut others = self.data.iter().filter(|other| other.index != main.index);
            others.all(|other| other.parts.accompanies(&main.parts))
        })
    }

    /// Once all files are seen: the one data file. The others are recorded as left out.
    pub fn choose(&self) -> Result<&DataFile> {
        let Some(main) = self.main() else {
            return Err(match (self.data.len(), self.document_count) {
                (0, 0) => self.refuse("holds no file to read; fetch or write it again"),
                (0, count) => self.refuse(&format!(
                    "holds no data file, only {}; if one is the graph, unpack it and name it",
                    list(self.documents.iter(), count)
                )),
                (count, _) => self.refuse_several(&counted(count as u64, "data file")),
            });
        };
        let others = self.data.iter().filter(|file| file.index != main.index);
        let paths = others.map(|file| &file.path).chain(&self.documents);
        let count = self.data.len() - 1 + self.document_count;
        if count > 0 {
            self.left_out.get_or_init(|| list(paths, count));
        }
        Ok(main)
    }

    /// An error whose `cause` completes "the archive …".
    pub fn refuse(&self, cause: &str) -> Error {
        bad_input(&self.archive, format_args!("the archive {cause}"))
    }

    fn refuse_several(&self, amount: &str) -> Error {
        let paths = list(self.data.iter().map(|file| &file.path), self.data.len());
        self.refuse(&format!(
            "holds {amount}: {paths}; unpack it, and name those that hold the edges"
        ))
    }
}

/// The first few of `count` paths.
fn list<'a>(paths: impl Iterator<Item = &'a String>, count: usize) -> String {
    let shown: Vec<&str> = paths.take(MOST_LISTED).map(String::as_str).collect();
    match count - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(paths: &str) -> Option<String> {
        let mut members = Members::default();
        for (index, path) in paths.split(' ').enumerate() {
            members.add(index, path).unwrap();
        }
        members.choose().ok().map(|file| file.path.clone())
    }

    #[test]
    fn the_data_is_told_from_what_goes_with_it() {
        for (paths, data) in [
            (
                "README ./e.csv LICENSE-MIT __MACOSX/e.csv ._e.csv",
                "./e.csv",
            ),
            ("k/ent.k.name k/meta.k k/out.k k/README.k", "k/out.k"),
            ("m/m_coord.mtx m/m.mtx m/m_nodename.txt", "m/m.mtx"),
            ("karate.txt karate.gml", "karate.gml"),
            ("citation.csv CITATION", "citation.csv"),
        ] {
            assert_eq!(chosen(paths).as_deref(), Some(data));
        }
        for paths in ["a.csv b.csv", "g/g.csv g/g_2.txt", "out.a out.b", "README"] {
            assert_eq!(chosen(paths), None, "{paths}");
        }
    }
}
