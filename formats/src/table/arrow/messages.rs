//! Finds the messages of an Arrow file or stream. The library's own readers would allocate whatever
//! length a file declares.

use std::convert::Infallible;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use arrow_buffer::Buffer;
use arrow_ipc::{Block, Message, root_as_footer, root_as_message};
use arrow_schema::{DataType, Field, Schema};
use spinney_base::Result;
use spinney_base::error::IoContext;

use crate::context::OpenContext;
use crate::input::{Input, InputFile};
use crate::read_memory::Reservation;
use crate::table::library::{call_library, damaged, hold};
use crate::table::stream::TableStream;
use crate::wording::bad_input;

const FILE_MAGIC: &[u8] = b"ARROW1\0\0";
const FEATHER_1_MAGIC: &[u8] = b"FEA1\0\0\0\0";
/// What precedes the length of each message, since Arrow 0.15.
const CONTINUATION: &[u8] = b"\xFF\xFF\xFF\xFF";
/// The footer's length, and the magic without its padding.
const TRAILER_BYTES: u64 = 10;
/// The most bytes in a footer, or in a message's metadata.
const LONGEST_METADATA: u64 = 64 << 20;

/// Whether a stream is Arrow, or the Feather that came before it.
pub fn is_arrow(input: &mut Input) -> Result<bool> {
    Ok(input.starts_with(FILE_MAGIC)? || input.starts_with(CONTINUATION)? || is_feather_1(input)?)
}

fn is_feather_1(input: &mut Input) -> Result<bool> {
    Ok(input.starts_with(FEATHER_1_MAGIC)?
        || input.extension == "feather" && input.ahead.starts_with(&FEATHER_1_MAGIC[..4]))
}

/// A message that is not yet decoded.
pub struct RawMessage {
    pub metadata: Vec<u8>,
    pub body: Buffer,
}

/// The dictionaries and record batches, in the order that they must be decoded.
pub struct Messages {
    name: String,
    source: Source,
    reservation: Reservation,
    /// Whether a stream has ended without its end marker, which the format allows.
    pub lacks_end_marker: bool,
}

enum Source {
    /// A file may have its dictionaries after its batches, so it is read by its footer.
    File {
        file: Arc<InputFile>,
        blocks: std::vec::IntoIter<Block>,
    },
    Stream(TableStream),
    Ended,
}

impl Messages {
    /// Reads as far as the schema.
    pub fn open(input: &mut Input, context: OpenContext<'_>) -> Result<(Messages, Schema)> {
        if is_feather_1(input)? {
            return Err(input.refuse(
                "it is Feather version 1, which is not read; write it as version 2, \
                 as `pyarrow.feather.write_feather` does",
            ));
        }
        let mut messages = Messages {
            name: input.name.clone(),
            source: Source::Ended,
            reservation: context.memory.reserve(&input.name),
            lacks_end_marker: false,
        };
        let schema = if input.starts_with(FILE_MAGIC)? {
            messages.open_file(input.seekable_file(context.read.scratch)?)?
        } else {
            messages.source = Source::Stream(TableStream::take(input)?);
            let first = messages.next()?.map(|first| first.metadata);
            let first = first.unwrap_or_default();
            messages.decode_schema(messages.parse(&first)?.header_as_schema())?
        };
        Ok((messages, schema))
    }

    fn open_file(&mut self, file: Arc<InputFile>) -> Result<Schema> {
        let trailer_start = file.size.unwrap_or(0).saturating_sub(TRAILER_BYTES);
        let trailer = self.read_at(&file, trailer_start, TRAILER_BYTES)?;
        let (len, magic) = trailer.split_at(4);
        if magic != &FILE_MAGIC[..6] {
            return Err(damaged(&self.name, "it has no footer"));
        }
        let len = self.metadata_length(len)?;
        let footer = self.read_at(&file, trailer_start.wrapping_sub(len), len)?;
        let footer =
            root_as_footer(&footer).map_err(|_| damaged(&self.name, "its footer is malformed"))?;
        let lists = [footer.dictionaries(), footer.recordBatches()];
        let blocks: Vec<Block> = lists.into_iter().flatten().flatten().copied().collect();
        self.source = Source::File {
            file,
            blocks: blocks.into_iter(),
        };
        self.decode_schema(footer.schema())
    }

    fn decode_schema(&self, schema: Option<arrow_ipc::Schema<'_>>) -> Result<Schema> {
        let schema = schema.ok_or_else(|| damaged(&self.name, "it has no schema"))?;
        if !schema.endianness().equals_to_target_endianness() {
            let cause = "its byte order is not this machine's; write it as Parquet";
            return Err(bad_input(&self.name, cause));
        }
        call_library(&self.name, || schema_with_wide_integers(schema))
    }

    /// Checks and opens a message's metadata.
    pub fn parse<'a>(&self, metadata: &'a [u8]) -> Result<Message<'a>> {
        root_as_message(metadata).map_err(|_| damaged(&self.name, "a message is malformed"))
    }

    /// Fails unless so many bytes of batches and dictionaries may be held.
    pub fn require_memory(&mut self, bytes: u64) -> Result<()> {
        let other_way = "write it in smaller batches or as Parquet";
        hold(&mut self.reservation, bytes, "a record batch", other_way)
    }

    /// Whether the next message may have to be waited for.
    pub fn may_wait(&self) -> bool {
        matches!(&self.source, Source::Stream(stream) if stream.may_wait())
    }

    /// The next message. After the last or a failure there is none.
    pub fn next(&mut self) -> Result<Option<RawMessage>> {
        let mut source = std::mem::replace(&mut self.source, Source::Ended);
        let message = match &mut source {
            Source::File { file, blocks } => {
                let block = blocks.next();
                block.map(|at| self.read_block(file, at)).transpose()?
            }
            Source::Stream(stream) => self.read_streamed(stream)?,
            Source::Ended => None,
        };
        if message.is_some() {
            self.source = source;
        }
        Ok(message)
    }

    fn read_block(&mut self, file: &InputFile, block: Block) -> Result<RawMessage> {
        let start = block.offset() as u64;
        let len = self.metadata_length(&block.metaDataLength().to_le_bytes())?;
        let mut metadata = self.read_at(file, start, len)?;
        let prefix = if metadata.starts_with(CONTINUATION) {
            8
        } else {
            4
        };
        metadata.drain(..prefix.min(metadata.len()));
        let body = self.read_at(file, start + len, block.bodyLength() as u64)?;
        Ok(RawMessage {
            metadata,
            body: Buffer::from_vec(body),
        })
    }

    fn read_at(&mut self, file: &InputFile, offset: u64, len: u64) -> Result<Vec<u8>> {
        if offset.saturating_add(len) > file.size.unwrap_or(0) {
            return Err(damaged(&self.name, "a part lies past the end"));
        }
        self.require_memory(len)?;
        let mut bytes = vec![0; len as usize];
        let outcome = file
            .handle()
            .and_then(|handle| handle.read_exact_at(&mut bytes, offset));
        outcome.io_context("read", &self.name)?;
        file.add_bytes_read(bytes.len());
        Ok(bytes)
    }

    fn read_streamed(&mut self, stream: &mut TableStream) -> Result<Option<RawMessage>> {
        let mut word = Vec::new();
        stream.read_up_to(&mut word, 4)?;
        if word.is_empty() {
            self.lacks_end_marker = true;
            return Ok(None);
        }
        if word == CONTINUATION {
            word = self.read_exactly(stream, 4)?;
        }
        let len = self.metadata_length(&word)?;
        if len == 0 {
            stream.read_up_to(&mut word, 1)?;
            if word.len() > 4 {
                let cause = "more follows the end of its stream; give each stream as a file";
                return Err(bad_input(&self.name, cause));
            }
            return Ok(None);
        }
        let metadata = self.read_exactly(stream, len)?;
        let Ok(body_len) = u64::try_from(self.parse(&metadata)?.bodyLength()) else {
            return Err(damaged(&self.name, "a length is below zero"));
        };
        Ok(Some(RawMessage {
            metadata,
            body: Buffer::from_vec(self.read_exactly(stream, body_len)?),
        }))
    }

    fn read_exactly(&mut self, stream: &mut TableStream, len: u64) -> Result<Vec<u8>> {
        self.require_memory(len)?;
        let mut bytes = Vec::new();
        // Without the room, the vector grows only as far as the bytes that do come.
        _ = bytes.try_reserve_exact(len as usize);
        stream.read_up_to(&mut bytes, len)?;
        if (bytes.len() as u64) < len {
            return Err(damaged(&self.name, "it ends inside a message"));
        }
        Ok(bytes)
    }

    fn metadata_length(&self, bytes: &[u8]) -> Result<u64> {
        match bytes.try_into().map(u32::from_le_bytes).map(u64::from) {
            Ok(len) if len <= LONGEST_METADATA => Ok(len),
            _ => Err(damaged(&self.name, "its metadata has no likely length")),
        }
    }
}

/// Whether a field holds the 128-bit integers that Polars adds to Arrow's types.
pub fn is_int128(field: &arrow_ipc::Field<'_>) -> bool {
    field.type_as_int().is_some_and(|int| int.bitWidth() == 128)
}

/// A schema in which 128-bit integers are whole decimals, which have the same bytes.
fn schema_with_wide_integers(schema: arrow_ipc::Schema<'_>) -> Result<Schema, Infallible> {
    let convert = |field: arrow_ipc::Field<'_>| match is_int128(&field) {
        true => Field::new(
            field.name().unwrap_or_default(),
            DataType::Decimal128(38, 0),
            true,
        ),
        false => Field::from(field),
    };
    Ok(Schema::new(Vec::from_iter(
        schema.fields().into_iter().flatten().map(convert),
    )))
}
