//! The one error type. Its constructors are free functions so that the engine can export the type
//! without them.

use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::spelling::{Spelling, spell};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for programs. The message says it for people.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A graph file, log, batch or question cannot be read as given.
    Input,
    /// No such store, version or vertex.
    NotFound,
    /// Something is in the way of a new store or tag.
    Exists,
    /// Another process is writing to the store.
    Busy,
    /// A stored file or result is not what was written.
    Damaged,
    /// The work does not fit the memory cap.
    Memory,
    /// This build or this store cannot do what was asked.
    Unsupported,
    /// The reader of the output went away.
    ClosedPipe,
    /// The observer asked for the work to stop.
    Interrupted,
    /// The operating system refused.
    Io,
}

/// A failure, with a message that names the file, the cause and the way out.
///
/// The message is whole, so it need not be followed by its sources. They are for programs: a failed
/// read or write has the [`io::Error`] as its [`source`](std::error::Error::source).
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    /// Options are still in angle brackets; see [`crate::spelling`].
    message: String,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

// An error never changes once it is made, so a panic cannot leave it half changed.
impl std::panic::UnwindSafe for Error {}
impl std::panic::RefUnwindSafe for Error {}

impl Error {
    /// The sort of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The message, with options named in this spelling. `Display` names them as Rust does.
    pub fn message(&self, spelling: Spelling) -> String {
        spell(&self.0.message, spelling)
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message(Spelling::Rust))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Error")
            .field("kind", &self.0.kind)
            .field("message", &self.to_string())
            .field("source", &self.0.source)
            .finish()
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.0.source.as_deref()?)
    }
}

/// An error with this message. An option in it is written as in `"pass <--memory 2G>"`.
#[cold]
pub fn new(kind: ErrorKind, message: impl Display) -> Error {
    Error(Box::new(Details {
        kind,
        message: message.to_string(),
        source: None,
    }))
}

/// The error, with the failure of the system or of a library that led to it.
#[cold]
pub fn caused_by(
    mut error: Error,
    source: impl std::error::Error + Send + Sync + 'static,
) -> Error {
    error.0.source = Some(Arc::new(source));
    error
}

/// An error's message with its options not yet spelled, to be a part of another message.
pub fn unspelled(error: &Error) -> &str {
    &error.0.message
}

/// Bad input at a line of a user's file.
#[cold]
pub fn at_line(file: &str, line: u64, cause: impl Display) -> Error {
    new(
        ErrorKind::Input,
        format_args!("{file}, line {line}: {cause}"),
    )
}

/// A stored file that fails a check.
#[cold]
pub fn damaged(path: &Path, cause: impl Display) -> Error {
    let path = path.display();
    new(
        ErrorKind::Damaged,
        format_args!("{path} is damaged: {cause}; restore the store from a copy"),
    )
}

/// Stored results that contradict the edges or one another, though their checksums hold.
#[cold]
pub fn inconsistent(cause: impl Display) -> Error {
    let way_out = "restore the store from a copy, or export its edges and ingest them again";
    new(
        ErrorKind::Damaged,
        format_args!("the stored results are wrong: {cause}; {way_out}"),
    )
}

/// Turns an I/O failure into an [`Error`] that says what was being done to which file.
pub trait IoContext<T> {
    /// `action` completes "cannot …", as in "read".
    fn io_context(self, action: &str, path: impl AsRef<Path>) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn io_context(self, action: &str, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|cause| from_io(cause, action, path.as_ref()))
    }
}

/// A scratch file's lack of room. It travels inside an [`io::Error`], since the code that writes a
/// file often does not know that it is a scratch file.
#[derive(Debug)]
struct ScratchFull {
    folder: PathBuf,
    cause: io::Error,
}

impl Display for ScratchFull {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(f)
    }
}

impl std::error::Error for ScratchFull {}

/// Marks a failure to make or write a scratch file in `folder`. If it is for lack of room,
/// [`IoContext`] then names that folder and the way to choose another.
#[cold]
pub fn in_scratch_folder(cause: io::Error, folder: &Path) -> io::Error {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};

    let is_marked = cause
        .get_ref()
        .is_some_and(|inner| inner.is::<ScratchFull>());
    if is_marked || !matches!(cause.kind(), StorageFull | QuotaExceeded | FileTooLarge) {
        return cause;
    }
    let folder = folder.to_owned();
    io::Error::new(cause.kind(), ScratchFull { folder, cause })
}

#[cold]
fn from_io(cause: io::Error, action: &str, path: &Path) -> Error {
    let cause = match cause.downcast::<ScratchFull>() {
        Ok(ScratchFull { folder, cause }) => {
            let folder = folder.display();
            let way_out = "free some space there, or choose another folder with <--temp-dir>";
            let message = format!("cannot write a scratch file in {folder}: {cause}; {way_out}");
            return caused_by(new(ErrorKind::Io, message), cause);
        }
        Err(cause) => cause,
    };
    let kind = match cause.kind() {
        io::ErrorKind::BrokenPipe => ErrorKind::ClosedPipe,
        io::ErrorKind::NotFound => ErrorKind::NotFound,
        _ => ErrorKind::Io,
    };
    let way_out = match cause.kind() {
        io::ErrorKind::NotFound => "; check the path",
        io::ErrorKind::StorageFull => "; free some space and run the command again",
        _ => "",
    };
    let message = format!("cannot {action} {}: {cause}{way_out}", path.display());
    caused_by(new(kind, message), cause)
}

/// Refuses a URL, which would otherwise be taken for a file in a folder such as `s3:`.
pub fn refuse_url(path: &std::path::Path) -> Result<()> {
    let scheme = path.to_str().and_then(|path| path.split_once("://"));
    let is_scheme =
        |it: &str| !it.is_empty() && it.chars().all(|c| c.is_ascii_alphanumeric() || c == '+');
    if !scheme.is_some_and(|(scheme, _)| is_scheme(scheme)) || path.exists() {
        return Ok(());
    }
    let message = format!(
        "{} is a URL, and only files on this machine are read and written; copy it, mount it, or use a pipe and `-`",
        path.display()
    );
    Err(new(ErrorKind::Input, message))
}

#[cfg(test)]
mod tests {
    use std::error::Error as _;

    use super::*;

    #[test]
    fn a_full_scratch_folder_is_named_with_the_way_out() {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};

        for kind in [StorageFull, QuotaExceeded, FileTooLarge] {
            let cause = in_scratch_folder(kind.into(), Path::new("inner"));
            let cause = in_scratch_folder(cause, Path::new("outer"));
            assert_eq!(cause.kind(), kind);
            let message = from_io(cause, "write", Path::new("file")).to_string();
            assert!(message.starts_with("cannot write a scratch file in inner: "));
            assert!(message.ends_with("choose another folder with .temp_dir(…)"));
        }
    }

    #[test]
    fn a_failed_call_is_the_source_of_its_error() {
        let failed: io::Result<()> = Err(io::ErrorKind::PermissionDenied.into());
        let error = failed.io_context("read", "g.txt").unwrap_err();
        assert_eq!(error.to_string(), "cannot read g.txt: permission denied");
        let source = error.source().unwrap().downcast_ref::<io::Error>().unwrap();
        assert_eq!(source.kind(), io::ErrorKind::PermissionDenied);
    }
}
