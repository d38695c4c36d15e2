//! Finds the messages of an Arrow file or stream. The library's own readers would allocate whatever
//! length a file declares.

use std::convert::Infallible;
use std::io::Read;
use std::sync::Arc;

use arrow_buffer::Buffer;
use arrow_ipc::{Message, root_as_footer, root_as_message};
use arrow_schema::{DataType, Field, Schema};
use spinney_base::{Error, Result};

use crate::context::OpenContext;
use crate::input::{BoxedReader, Input, InputFile};
use crate::read_memory::Reservation;
use crate::table::library::{call_library, damaged, hold};
use crate::table::positioned_file::PositionedFile;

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
    /// What describes the file. Its stream has gone to `stream`.
    pub input: Input,
    /// Stands at the next message, unless it is a file's.
    stream: BoxedReader,
    /// A file, and the offsets of its messages that are left. It may have its dictionaries after its batches.
    file: Option<(Arc<InputFile>, std::vec::IntoIter<u64>)>,
    reservation: Reservation,
    /// Whether a stream has ended without its end marker, which the format allows.
    pub lacks_end_marker: bool,
}

impl Messages {
    /// Reads as far as the schema.
    pub fn open(mut input: Input, context: OpenContext<'_>) -> Result<(Messages, Schema)> {
        if is_feather_1(&mut input)? {
            return Err(input.refuse(
                "it is Feather version 1, which is not read; write it as version 2, \
                 as `pyarrow.feather.write_feather` does",
            ));
        }
        let is_file = input.starts_with(FILE_MAGIC)?;
        let file = (is_file.then(|| input.seekable_file(context.read.scratch))).transpose()?;
        let mut messages = Messages {
            stream: input.take_stream(),
            file: None,
            reservation: context.memory.reserve(&input.name),
            lacks_end_marker: false,
            input,
        };
        let schema = if let Some(file) = file {
            messages.read_footer(file)?
        } else {
            let first = messages.next()?.map_or(Vec::new(), |first| first.metadata);
            messages.decode_schema(messages.parse(&first)?.header_as_schema())?
        };
        Ok((messages, schema))
    }

    fn read_footer(&mut self, file: Arc<InputFile>) -> Result<Schema> {
        let trailer_start = file.size.unwrap_or(0).saturating_sub(TRAILER_BYTES);
        self.seek(file.clone(), trailer_start);
        let len = self.read_exactly(4)?;
        if self.read_up_to(6)? != FILE_MAGIC[..6] {
            return Err(self.damaged("it has no footer"));
        }
        let len = self.metadata_length(&len)?;
        self.seek(file.clone(), trailer_start.saturating_sub(len));
        let footer = self.read_exactly(len)?;
        let footer =
            root_as_footer(&footer).map_err(|_| self.damaged("its footer is malformed"))?;
        let blocks = [footer.dictionaries(), footer.recordBatches()];
        let blocks = blocks.into_iter().flatten().flatten();
        let offsets = Vec::from_iter(blocks.map(|block| block.offset().max(0) as u64));
        self.file = Some((file, offsets.into_iter()));
        self.decode_schema(footer.schema())
    }

    fn seek(&mut self, file: Arc<InputFile>, offset: u64) {
        self.stream = Box::new(PositionedFile { file, offset });
    }

    fn decode_schema(&self, schema: Option<arrow_ipc::Schema<'_>>) -> Result<Schema> {
        let schema = schema.ok_or_else(|| self.damaged("it has no schema"))?;
        if !schema.endianness().equals_to_target_endianness() {
            let cause = "its byte order is not this machine's; write it as Parquet";
            return Err(self.input.refuse(cause));
        }
        call_library(&self.input.name, || schema_with_wide_integers(schema))
    }

    /// Checks and opens a message's metadata.
    pub fn parse<'a>(&self, metadata: &'a [u8]) -> Result<Message<'a>> {
        root_as_message(metadata).map_err(|_| self.damaged("a message is malformed"))
    }

    pub fn damaged(&self, cause: &str) -> Error {
        damaged(&self.input.name, cause)
    }

    /// Fails unless so many bytes of batches and dictionaries may be held.
    pub fn require_memory(&mut self, bytes: u64) -> Result<()> {
        let other_way = "write it in smaller batches or as Parquet";
        hold(&mut self.reservation, bytes, "a record batch", other_way)
    }

    /// The next message. It must not be asked for after the last or a failure.
    pub fn next(&mut self) -> Result<Option<RawMessage>> {
        let Some((file, offsets)) = &mut self.file else {
            return self.read_message();
        };
        let (file, Some(offset)) = (file.clone(), offsets.next()) else {
            return Ok(None);
        };
        self.seek(file.clone(), offset);
        let message = (self.read_message()?).ok_or_else(|| self.damaged("a message is missing"))?;
        file.add_bytes_read(message.body.len());
        Ok(Some(message))
    }

    fn read_message(&mut self) -> Result<Option<RawMessage>> {
        let mut word = self.read_up_to(4)?;
        if word.is_empty() {
            self.lacks_end_marker = true;
            return Ok(None);
        }
        if word == CONTINUATION {
            word = self.read_exactly(4)?;
        }
        let len = self.metadata_length(&word)?;
        if len == 0 {
            if self.file.is_none() && !self.read_up_to(1)?.is_empty() {
                let cause = "more follows the end of its stream; give each stream as a file";
                return Err(self.input.refuse(cause));
            }
            return Ok(None);
        }
        let metadata = self.read_exactly(len)?;
        let len = self.parse(&metadata)?.bodyLength();
        let most = (self.file.as_ref()).and_then(|(file, _)| file.size);
        if len < 0 || most.is_some_and(|most| len as u64 > most) {
            return Err(self.damaged("a message has no likely length"));
        }
        let body = Buffer::from_vec(self.read_exactly(len as u64)?);
        Ok(Some(RawMessage { metadata, body }))
    }

    /// The next `len` bytes, or fewer if the stream ends.
    fn read_up_to(&mut self, len: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        // Without the room, the vector grows only as far as the bytes that do come.
        _ = bytes.try_reserve_exact(len as usize);
        let outcome = self.stream.by_ref().take(len).read_to_end(&mut bytes);
        outcome.map_err(|cause| self.input.explain(cause))?;
        Ok(bytes)
    }

    fn read_exactly(&mut self, len: u64) -> Result<Vec<u8>> {
        self.require_memory(len)?;
        let bytes = Some(self.read_up_to(len)?).filter(|bytes| bytes.len() as u64 == len);
        bytes.ok_or_else(|| self.damaged("it ends inside a message"))
    }

    fn metadata_length(&self, bytes: &[u8]) -> Result<u64> {
        match bytes.try_into().map(u32::from_le_bytes).map(u64::from) {
            Ok(len) if len <= LONGEST_METADATA => Ok(len),
            _ => Err(self.damaged("its metadata has no likely length")),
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
            field.name().unwrap_or(""),
            DataType::Decimal128(38, 0),
            true,
        ),
        false => Field::from(field),
    };
    let fields = schema.fields().into_iter().flatten();
    Ok(Schema::new(Vec::from_iter(fields.map(convert))))
}
