//! Reads the one data file of a tar archive in a single pass, so from a pipe as well.
//!
//! A small member waits in a scratch file until the rest are known. A large one is streamed, and
//! the rest are checked at its end.

use std::io::{self, Read};

use spinney_base::Result;
use tar::{EntryType, Header};

use super::members::{Members, may_be_companion};
use crate::context::OpenContext;
use crate::input::stream::{BoxedReader, Input};

const BLOCK_BYTES: usize = 512;
/// The bytes of a header that hold the member's name.
const NAME_BYTES: usize = 100;
/// The largest member that waits in a scratch file.
const MOST_COPIED: u64 = 16 << 20;
/// The most bytes in a header with its extensions, and the most characters of a path that are kept.
const LONGEST_HEADER: u64 = 1 << 20;
const LONGEST_PATH: usize = 4096;

/// If the stream is a tar archive, replaces it by its data file and returns true.
pub fn open_member(input: &mut Input, context: OpenContext<'_>) -> Result<bool> {
    if !is_tar(input)? {
        return Ok(false);
    }
    input.layers.push("tar".into());
    let mut archive = Archive {
        members: Members::of(input),
        member: input.take_stream().take(0),
        padding: 0,
        files_seen: 0,
        is_closed: false,
    };
    let mut copy: BoxedReader = Box::new(io::empty());
    while let Some(path) = archive
        .next_choice()
        .map_err(|cause| input.explain(cause))?
    {
        if archive.member.limit() > MOST_COPIED && !may_be_companion(&path) {
            input.enter_member(&path, Box::new(archive));
            return Ok(true);
        }
        copy = Box::new(input.copy_to_scratch(&mut archive.member, context.read.scratch)?);
    }
    input.enter_member(&archive.members.choose()?.path, copy);
    Ok(true)
}

/// Whether the stream starts with a header. A line end settles it, since a live pipe may have no more.
fn is_tar(input: &mut Input) -> Result<bool> {
    let is_text = |ahead: &[u8]| ahead.iter().take(NAME_BYTES).any(|b| b"\r\n".contains(b));
    while input.ahead.len() < BLOCK_BYTES && !input.ended && !is_text(&input.ahead) {
        input.read_more()?;
    }
    let block = input.ahead.first_chunk();
    Ok(block.is_some_and(|block| block.contains(&0) && has_right_checksum(block)))
}

fn has_right_checksum(block: &[u8; BLOCK_BYTES]) -> bool {
    let stated = Header::from_byte_slice(block);
    let mut computed = stated.clone();
    computed.set_cksum();
    stated.cksum().is_ok() && stated.cksum().ok() == computed.cksum().ok()
}

/// An archive that is read from front to back.
struct Archive {
    /// The stream, limited to what is left of the current member.
    member: io::Take<BoxedReader>,
    /// The bytes between that member's end and the next header.
    padding: u64,
    files_seen: usize,
    /// Whether the last block was one of the zeros that end an archive.
    is_closed: bool,
    members: Members,
}

impl Archive {
    /// Moves to the next file that would be the data if it were the last, and returns its path. Reading goes on
    /// past the closing blocks of zeros, so that joined archives are seen and a compressor's checksum is checked.
    fn next_choice(&mut self) -> io::Result<Option<String>> {
        loop {
            let rest = self.member.limit().saturating_add(self.padding);
            self.member.set_limit(rest);
            if io::copy(&mut self.member, &mut io::sink())? < rest {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            self.padding = 0;
            let mut block = Vec::with_capacity(BLOCK_BYTES);
            (self.member.get_mut().take(BLOCK_BYTES as u64)).read_to_end(&mut block)?;
            match block.len() {
                0 if self.is_closed => return Ok(None),
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                _ => self.is_closed = block.iter().all(|&byte| byte == 0),
            }
            if self.is_closed {
                continue;
            }
            let Some(path) = self.read_header(&block)? else {
                continue;
            };
            self.files_seen += 1;
            if (self.members.add(self.files_seen, &path)).map_err(io::Error::other)?
                && let Some(main) = self.members.main()
                && main.index == self.files_seen
            {
                return Ok(Some(main.path.clone()));
            }
        }
    }

    /// Reads the header that starts with `block`, and returns its member's path if that is a regular file. The
    /// library's entries borrow their archive, so it gets a new one for each header, and reads nothing beyond that.
    fn read_header(&mut self, block: &[u8]) -> io::Result<Option<String>> {
        if !block.first_chunk().is_some_and(has_right_checksum) {
            return Err(io::Error::other("a member's header fails its checksum"));
        }
        let mut archive =
            tar::Archive::new(block.chain(self.member.get_mut()).take(LONGEST_HEADER));
        let mut entry = (archive.entries()?.next()).ok_or(io::ErrorKind::UnexpectedEof)??;
        let kind = entry.header().entry_type();
        let path = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let is_file = (kind.is_file() || kind.is_contiguous()) && !path.ends_with('/');
        // An attribute whose value has a line end does not parse, and is not needed.
        let is_sparse = |attributes: tar::PaxExtensions<'_>| {
            (attributes.flatten()).any(|it| it.key_bytes().starts_with(b"GNU.sparse"))
        };
        if kind == EntryType::GNUSparse || is_file && entry.pax_extensions()?.is_some_and(is_sparse)
        {
            let cause = "holds a sparse file, which is not read; unpack it first";
            return Err(io::Error::other(self.members.refuse(cause)));
        }
        let size = entry.size();
        self.member.set_limit(size);
        self.padding = size.wrapping_neg() % BLOCK_BYTES as u64;
        Ok(is_file.then(|| path.chars().take(LONGEST_PATH).collect()))
    }
}

/// Reads the current member in place, and at its end checks the rest of the archive.
impl Read for Archive {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.member.read(buffer)?;
        if count > 0 || buffer.is_empty() {
            return Ok(count);
        }
        if let Some(path) = self.next_choice()? {
            let cause = format!("also holds {path}; unpack it, and name the graph");
            return Err(io::Error::other(self.members.refuse(&cause)));
        }
        self.members.choose().map_err(io::Error::other)?;
        Ok(0)
    }
}
