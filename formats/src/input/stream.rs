//! The byte stream that every reader takes, with a look-ahead buffer from which formats are told.

use std::convert::Infallible;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::Encoding;
use spinney_base::error::IoContext;
use spinney_base::{Error, MAX_VERTICES, Result, error};

use super::archive::LeftOutMembers;
use super::encoding::{TextDecoder, TextEncoding, detect_utf16};
use super::file::{CancellableReader, InputFile};
use super::unpack::unpack;
use crate::compression::Compression;
use crate::context::{CancelCheck, OpenContext};
use crate::lines::after_last_break;
use crate::options::ReadOptions;
use crate::scratch_file;
use crate::summary::ReadSummary;
use crate::wording::bad_input;

/// The bytes read to decide a file's layout.
pub const SAMPLE_BYTES: usize = 256 << 10;

const LEAST_READ_BYTES: usize = 1 << 10;

pub type BoxedReader = Box<dyn Read + Send>;

/// A stream of bytes, some of which have been read ahead.
pub struct Input {
    /// What messages call it.
    pub name: String,
    /// Its extension in lower case, less any for compression.
    pub extension: String,
    pub file: Arc<InputFile>,
    /// The compression and archives that were undone.
    pub layers: Vec<String>,
    pub left_out_members: LeftOutMembers,
    /// What is known of the text's encoding.
    pub encoding: TextEncoding,
    /// Bytes read and not yet taken.
    pub ahead: Vec<u8>,
    /// Whether nothing follows `ahead`.
    pub ended: bool,
    reader: BoxedReader,
    /// The most that one read adds to `ahead`.
    read_bytes: usize,
}

impl Input {
    /// Opens a file, and undoes any compression and archives around its data.
    pub fn open_unpacked(path: &Path, context: OpenContext<'_>) -> Result<Input> {
        let mut input = Input::open(path, context.read.check_cancel)?;
        unpack(&mut input, context)?;
        Ok(input)
    }

    /// Opens a file as it lies, or standard input for `-`.
    pub fn open(path: &Path, check_cancel: &CancelCheck) -> Result<Input> {
        let name;
        let handle;
        if path.to_str() == Some("-") {
            name = "standard input".to_owned();
            handle = io::stdin().as_fd().try_clone_to_owned().map(File::from);
        } else {
            name = path.display().to_string();
            handle = File::open(path);
        }
        let file = Arc::new(InputFile::new(handle.io_context("open", &name)?));
        let reader = Box::new(CancellableReader {
            file: file.clone(),
            check_cancel: check_cancel.clone(),
        });
        Ok(Input::new(name, file, reader))
    }

    /// Reads some bytes as they are.
    pub fn in_memory(name: &str, bytes: &[u8]) -> Input {
        let file = Arc::new(InputFile::in_memory(bytes.len()));
        Input {
            // Clearing a larger buffer would take longer than applying a small batch does.
            read_bytes: bytes.len().clamp(LEAST_READ_BYTES, SAMPLE_BYTES),
            ..Input::new(name.into(), file, Box::new(Cursor::new(bytes.to_vec())))
        }
    }

    fn new(name: String, file: Arc<InputFile>, reader: BoxedReader) -> Input {
        Input {
            extension: extension_of(&name),
            name,
            file,
            layers: Vec::new(),
            left_out_members: LeftOutMembers::default(),
            encoding: TextEncoding::default(),
            ahead: Vec::new(),
            ended: false,
            reader,
            read_bytes: SAMPLE_BYTES,
        }
    }

    /// Replaces the stream, which is an archive, by the data of its member at `path`.
    pub(super) fn enter_member(&mut self, path: &str, data: BoxedReader) {
        self.name = format!("{} ({path})", self.name);
        self.extension = extension_of(path);
        self.ahead.clear();
        self.ended = false;
        self.reader = data;
    }

    /// Takes the rest of the stream, `ahead` included.
    pub fn take_stream(&mut self) -> BoxedReader {
        let ahead = Cursor::new(std::mem::take(&mut self.ahead));
        let rest = std::mem::replace(&mut self.reader, Box::new(io::empty()));
        Box::new(ahead.chain(rest))
    }

    /// Takes the rest as an input of its own. What is left still describes the file.
    pub fn take_rest(&mut self) -> Input {
        let reader = std::mem::replace(&mut self.reader, Box::new(io::empty()));
        Input {
            extension: self.extension.clone(),
            layers: self.layers.clone(),
            encoding: self.encoding.clone(),
            ahead: std::mem::take(&mut self.ahead),
            ended: self.ended,
            read_bytes: self.read_bytes,
            ..Input::new(self.name.clone(), self.file.clone(), reader)
        }
    }

    /// Whether a read may have to wait for the writer of a pipe.
    pub fn may_wait(&self) -> bool {
        self.file.size.is_none() && !self.file.is_ready()
    }

    /// Adds its name to a summary, with all that was undone or left out to reach its data.
    pub fn describe(&self, summary: &mut ReadSummary) {
        summary.name.clone_from(&self.name);
        summary.layers.clone_from(&self.layers);
        if let Some(members) = self.left_out_members.get() {
            (summary.remarks).push(format!("left out of the archive: {members}"));
        }
        self.encoding.describe(summary);
    }

    /// Turns the rest into UTF-8 with no byte-order mark. A mark settles the encoding, or else the options, or
    /// else what the file has `declared`. A stream that `may_grow` is read again after its end.
    pub fn decode(
        &mut self,
        options: &ReadOptions,
        declared: Option<&str>,
        may_grow: bool,
    ) -> Result<()> {
        // A pipe may have given only the start of a mark so far.
        self.fill(1)?;
        if self.ahead.first().is_some_and(|first| !first.is_ascii()) {
            self.fill(3)?;
        }
        let marked = Encoding::for_bom(&self.ahead).map(|(encoding, len)| {
            self.ahead.drain(..len);
            encoding
        });
        let encoding_for = |label: Option<&str>| label.map(|it| self.encoding_for(it)).transpose();
        let given = encoding_for(options.encoding.as_deref().or(declared))?;
        let remembered = encoding_for(options.remembered.encoding.as_deref())?;
        if let Some(encoding) = marked.or(given).or_else(|| detect_utf16(&self.ahead)) {
            self.encoding.decide(encoding, false);
        }
        self.reader = Box::new(TextDecoder {
            name: self.name.clone(),
            bytes: self.take_stream(),
            encoding: self.encoding.clone(),
            remembered,
            can_read_on: self.file.size.is_some(),
            may_grow,
            state: Default::default(),
        });
        self.ended = false;
        Ok(())
    }

    fn encoding_for(&self, label: &str) -> Result<&'static Encoding> {
        Encoding::for_label(label.as_bytes()).ok_or_else(|| {
            self.refuse(format_args!(
                "`{label}` is not an encoding; try utf-8, utf-16 or windows-1252"
            ))
        })
    }

    /// Passes the rest of the stream, `ahead` included, through `wrap`.
    pub fn wrap(
        &mut self,
        wrap: impl FnOnce(BoxedReader) -> io::Result<BoxedReader>,
    ) -> Result<()> {
        self.reader = wrap(self.take_stream()).io_context("read", &self.name)?;
        self.ended = false;
        Ok(())
    }

    /// The size of the stream, if it is a regular file that is read as it lies on disk.
    pub fn plain_size(&self) -> Option<u64> {
        self.file
            .size
            .filter(|_| self.layers.is_empty() && !self.encoding.is_transcoded())
    }

    /// The stream as a file that can be read at any offset. A pipe or a compressed file is first
    /// copied to a scratch file.
    pub fn seekable_file(&mut self, scratch: &Path) -> Result<Arc<InputFile>> {
        if self.plain_size().is_some() {
            return Ok(self.file.clone());
        }
        let rest = self.take_stream();
        Ok(Arc::new(InputFile::new(
            self.copy_to_scratch(rest, scratch)?,
        )))
    }

    /// Copies a `part` that was taken from the stream to a scratch file, which is then read from its start.
    pub(super) fn copy_to_scratch(&self, part: impl Read, scratch: &Path) -> Result<File> {
        let mut copy = scratch_file::create(scratch)?;
        let mut part = BufReader::with_capacity(SAMPLE_BYTES, part);
        loop {
            let bytes = part.fill_buf().map_err(|cause| self.explain(cause))?;
            if bytes.is_empty() {
                copy.rewind().io_context("read in", scratch)?;
                return Ok(copy);
            }
            scratch_file::written(copy.write_all(bytes), scratch)?;
            part.consume(part.buffer().len());
        }
    }

    /// One read of the stream, past `ahead`. 0 means the end.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let count = self.reader.read(buffer);
        let count = count.map_err(|cause| self.explain(cause))?;
        self.ended = count == 0;
        Ok(count)
    }

    /// The error for a failed read of the stream.
    pub fn explain(&self, cause: io::Error) -> Error {
        // Our own errors, such as a cancellation, come up through the decoders wrapped.
        cause.downcast().unwrap_or_else(|cause| {
            if cause.raw_os_error().is_some() {
                let Err(error) = Err::<Infallible, _>(cause).io_context("read", &self.name);
                return error;
            }
            let layers = self.layers.join(" or ");
            let error = self.refuse(format_args!(
                "its {layers} data is damaged or cut short ({cause}); fetch or write it again"
            ));
            error::caused_by(error, cause)
        })
    }

    /// Reads once more into `ahead`. Returns false at the end.
    pub fn read_more(&mut self) -> Result<bool> {
        let mut ahead = std::mem::take(&mut self.ahead);
        let start = ahead.len();
        ahead.resize(start + self.read_bytes, 0);
        let count = self.read(&mut ahead[start..]);
        ahead.truncate(start + *count.as_ref().unwrap_or(&0));
        self.ahead = ahead;
        Ok(count? > 0)
    }

    /// Reads until `ahead` has `len` bytes or the stream ends.
    pub fn fill(&mut self, len: usize) -> Result<()> {
        while self.ahead.len() < len && !self.ended {
            self.read_more()?;
        }
        Ok(())
    }

    /// Whether the stream starts with `prefix`. Reads no more than it takes to tell, since a live
    /// pipe may have no more to give.
    pub fn starts_with(&mut self, prefix: &[u8]) -> Result<bool> {
        while self.ahead.len() < prefix.len() && prefix.starts_with(&self.ahead) {
            if !self.read_more()? {
                break;
            }
        }
        Ok(self.ahead.starts_with(prefix))
    }

    /// The whole lines in `ahead`.
    pub fn sample(&self) -> &[u8] {
        if self.ended {
            &self.ahead
        } else {
            &self.ahead[..after_last_break(&self.ahead)]
        }
    }

    /// Refuses a header that declares more vertices than any store holds.
    pub fn check_declared_vertices(&self, vertices: u64) -> Result<()> {
        if vertices > MAX_VERTICES {
            return Err(self.refuse(format_args!(
                "its header declares {vertices} vertices, and a store holds at most {MAX_VERTICES}"
            )));
        }
        Ok(())
    }

    /// An error about the file as a whole.
    pub fn refuse(&self, cause: impl Display) -> Error {
        bad_input(&self.name, cause)
    }
}

/// A path's extension in lower case, less any for compression.
fn extension_of(path: &str) -> String {
    let path = path.to_lowercase();
    let mut parts = path.rsplit('.');
    let extension = parts.find(|part| Compression::for_extension(part).is_none());
    extension.unwrap_or("").to_owned()
}
