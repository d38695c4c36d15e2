//! Decodes Arrow's messages into record batches, within the memory limit.

use std::collections::HashMap;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::Buffer;
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_schema::SchemaRef;
use spinney_base::Result;

use super::messages::Messages;
use crate::table::library::{call_library, damaged};

/// The record batches of a file or stream.
pub struct Batches {
    name: String,
    pub messages: Messages,
    pub schema: SchemaRef,
    dictionaries: HashMap<i64, ArrayRef>,
    dictionary_bytes: HashMap<i64, u64>,
}

impl Batches {
    pub fn new(name: &str, messages: Messages, schema: SchemaRef) -> Batches {
        Batches {
            name: name.to_owned(),
            messages,
            schema,
            dictionaries: HashMap::new(),
            dictionary_bytes: HashMap::new(),
        }
    }

    /// The next batch that has rows, with just `columns` if they are given.
    pub fn next(&mut self, columns: Option<&[usize]>) -> Result<Option<RecordBatch>> {
        while let Some(raw) = self.messages.next()? {
            let message = self.messages.parse(&raw.metadata)?;
            let version = message.version();
            let body = &raw.body;
            if let Some(batch) = message.header_as_record_batch() {
                self.require_memory(held_bytes(batch, body))?;
                let schema = self.schema.clone();
                let batch = call_library(&self.name, || {
                    read_record_batch(body, batch, schema, &self.dictionaries, columns, &version)
                })?;
                if batch.num_rows() > 0 {
                    return Ok(Some(batch));
                }
            } else if let Some(dictionary) = message.header_as_dictionary_batch() {
                let held = self.dictionary_bytes.entry(dictionary.id()).or_default();
                let kept = if dictionary.isDelta() { *held } else { 0 };
                let added = dictionary.data().map_or(0, |data| held_bytes(data, body));
                *held = kept.saturating_add(added);
                self.require_memory(0)?;
                let dictionaries = &mut self.dictionaries;
                call_library(&self.name, || {
                    read_dictionary(body, dictionary, &self.schema, dictionaries, &version)
                })?;
            } else {
                return Err(damaged(&self.name, "a message is not a part of a table"));
            }
        }
        Ok(None)
    }

    fn require_memory(&mut self, batch_bytes: u64) -> Result<()> {
        let dictionaries = self.dictionary_bytes.values().copied();
        (self.messages).require_memory(dictionaries.fold(batch_bytes, u64::saturating_add))
    }
}

/// The bytes of a batch's body and of all that it decompresses to.
fn held_bytes(batch: arrow_ipc::RecordBatch<'_>, body: &Buffer) -> u64 {
    // A column of nulls has no buffers, so its rows are counted to bound them.
    let least = (body.len() as u64).max(batch.length().max(0) as u64 / 8);
    if batch.compression().is_none() {
        return least;
    }
    // Each buffer starts with its decompressed length, or -1 if it is not compressed.
    let decompressed = |buffer: &arrow_ipc::Buffer| {
        let bytes = body.get(buffer.offset() as usize..)?.first_chunk()?;
        let len = u64::try_from(i64::from_le_bytes(*bytes)).ok();
        len.filter(|_| buffer.length() > 0)
    };
    let buffers = batch.buffers().into_iter().flatten();
    buffers
        .filter_map(decompressed)
        .fold(least, u64::saturating_add)
}
