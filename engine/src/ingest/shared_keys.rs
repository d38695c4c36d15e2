//! Links records by their keys with no store, and so with no vertex for any key.
//!
//! A key is known by its hash, and only the records are numbered. The first record that uses a
//! key gets an edge to each of the others.

use std::collections::BTreeSet;

use parking_lot::Mutex;
use spinney_base::{ErrorKind, Index, Name, Result, Weighting, error};
use spinney_formats::graph::ParsedEdges;
use spinney_storage::hash_key;
use spinney_storage::scratch::{Spool, SpoolReader, SpoolWriter, Value, gather};

use super::collector::ChunkBuffers;
use super::name_stream::{NameStream, names_in};
use super::read::EdgeTaker;
use super::repeated_hashes::{
    self, Fingerprint, KeyUse, POSITION_BITS, RepeatedKey, Repeats, part_of,
};
use crate::keys::LeftOutKeys;
use crate::numbered::{AnyNumbered, Numbered, RunEdges};
use crate::runtime::Workspace;

/// The most parts that uses are dealt into. More would take their writers out of the cache.
const MOST_PARTS: usize = 512;

/// What one thread has read.
struct Stream {
    /// A record for each stretch of rows that have one id.
    records: NameStream,
    parts: Vec<SpoolWriter<KeyUse>>,
    /// The keys' names, each followed by a NUL, if a note may have to list some.
    key_names: Option<SpoolWriter<u8>>,
}

pub struct SharedKeys<'a> {
    work: &'a Workspace<'a>,
    max_group: Option<u32>,
    streams: Vec<Mutex<Stream>>,
    /// A position has its stream's number above this many bits.
    stream_shift: u32,
}

impl EdgeTaker for SharedKeys<'_> {
    fn take(&self, rows: &ParsedEdges, _: &mut ChunkBuffers) -> Result<()> {
        let number = rayon::current_thread_index().unwrap_or(0) % self.streams.len();
        let stream = &mut *self.streams[number].lock();
        if (stream.records.count() + rows.count() as u64) >> self.stream_shift > 0 {
            let message = "one run takes up to about 2^39 records; split the input";
            return Err(error::new(ErrorKind::Unsupported, message));
        }
        let first_position = (number as u64) << self.stream_shift;
        let mut last_record = None;
        let mut names = names_in(rows);
        while let (Some(record), Some(key)) = (names.next(), names.next()) {
            if last_record.replace(record) != Some(record) {
                stream.records.push(record);
            }
            // A record with no key comes as a loop.
            if let Name::Text(text) = key
                && key != record
            {
                let hash = hash_key(text.as_bytes());
                let position = first_position + stream.records.count() - 1;
                let part = part_of(hash, stream.parts.len());
                stream.parts[part].push_ahead(KeyUse::new(Fingerprint::of(hash), position))?;
                if let Some(key_names) = &mut stream.key_names {
                    key_names.extend(text.as_bytes())?;
                    key_names.push(0)?;
                }
            }
        }
        (stream.records).make_room(&self.work.scratch, self.streams.len())
    }
}

impl<'a> SharedKeys<'a> {
    pub fn new(work: &'a Workspace<'a>, max_group: Option<u32>) -> Self {
        let scratch = &work.scratch;
        let threads = rayon::current_num_threads();
        let parts = (scratch.fan_out() / threads).clamp(2, MOST_PARTS);
        let start = |_| {
            Mutex::new(Stream {
                records: NameStream::default(),
                parts: scratch.writers(parts),
                key_names: max_group.map(|_| scratch.writer()),
            })
        };
        SharedKeys {
            work,
            max_group,
            streams: (0..threads).map(start).collect(),
            stream_shift: POSITION_BITS - threads.next_power_of_two().ilog2(),
        }
    }

    /// The records, and edges that join those that share a key.
    pub fn into_numbered(self) -> Result<AnyNumbered> {
        let work = self.work;
        let mut records = Vec::new();
        let mut parts: Vec<Vec<Spool<KeyUse>>> = Vec::new();
        let mut key_names = Vec::new();
        for stream in self.streams {
            let mut stream = stream.into_inner();
            stream.records.close(&work.scratch)?;
            records.push(stream.records);
            parts.resize_with(stream.parts.len(), Vec::new);
            for (part, writer) in parts.iter_mut().zip(stream.parts) {
                part.push(writer.finish()?);
            }
            key_names.extend(stream.key_names.map(SpoolWriter::finish).transpose()?);
        }
        let linker = Linker {
            work,
            max_group: self.max_group,
            key_names,
            stream_shift: self.stream_shift,
        };
        let repeats = work.phase("matching keys", || {
            repeated_hashes::find(&work.scratch, parts)
        })?;
        let most_records: u64 = records.iter().map(NameStream::distinct_bound).sum();
        if most_records <= work.context.tuning().narrow_indexes {
            linker.link(records, repeats).map(AnyNumbered::Narrow)
        } else {
            linker.link(records, repeats).map(AnyNumbered::Wide)
        }
    }
}

/// Turns repeated keys into edges.
struct Linker<'a> {
    work: &'a Workspace<'a>,
    max_group: Option<u32>,
    key_names: Vec<Spool<u8>>,
    stream_shift: u32,
}

impl Linker<'_> {
    fn link<I: Index + Value>(
        self,
        records: Vec<NameStream>,
        repeats: Repeats,
    ) -> Result<Numbered<I>> {
        let scratch = &self.work.scratch;
        let mut stream_starts = Vec::new();
        let mut total = 0;
        for stream in &records {
            stream_starts.push(total);
            total += stream.count();
        }
        let ranked = NameStream::rank::<I>(self.work, records)?;
        let mut ends = scratch.writer::<[I; 2]>();
        let mut left_out = LeftOutKeys::default();
        self.work.phase("linking records", || {
            let places = repeats.positions.map(|_, position| {
                let start = stream_starts[(position >> self.stream_shift) as usize];
                Ok(start + position % (1 << self.stream_shift))
            })?;
            let mut users = gather(scratch, &ranked.ranks, places)?.into_reader();
            repeats.keys.for_each(|_, key| {
                if !self.link_users(key, &mut users, &mut ends)? {
                    left_out.add(key.fingerprint, key.uses);
                }
                Ok(())
            })
        })?;
        self.note(&left_out)?;
        let edges = RunEdges {
            ends: ends.finish()?.flatten(),
            costs: scratch.spool(&[])?,
            weighting: Weighting::default(),
        };
        Ok(Numbered {
            names: ranked.names,
            edges: vec![edges],
        })
    }

    /// Takes one key's records, and links them unless they are too many. Returns whether it did.
    fn link_users<I: Index>(
        &self,
        key: RepeatedKey,
        users: &mut SpoolReader<I>,
        ends: &mut SpoolWriter<[I; 2]>,
    ) -> Result<bool> {
        let first = users.take()?;
        let Some(max_group) = self.max_group.filter(|&most| key.uses > most.into()) else {
            for _ in 1..key.uses {
                ends.push([first, users.take()?])?;
            }
            return Ok(true);
        };
        // A record may use a key on many rows.
        let mut distinct = BTreeSet::from([first]);
        for _ in 1..key.uses {
            let user = users.take()?;
            if distinct.len() <= max_group as usize {
                distinct.insert(user);
            }
        }
        if distinct.len() > max_group as usize {
            return Ok(false);
        }
        for user in distinct {
            ends.push([first, user])?;
        }
        Ok(true)
    }

    /// Finds the names of the commonest keys that were left out, which their many uses make quick.
    fn note(&self, left_out: &LeftOutKeys<Fingerprint>) -> Result<()> {
        let wanted: Vec<Fingerprint> = left_out.commonest().copied().collect();
        let mut names = vec![String::new(); wanted.len()];
        let mut name = Vec::new();
        for spool in &self.key_names {
            let mut reader = spool.clone().into_reader();
            while reader.remaining() > 0 && names.iter().any(String::is_empty) {
                for piece in reader
                    .next_chunk(usize::MAX)?
                    .split_inclusive(|&byte| byte == 0)
                {
                    name.extend_from_slice(piece);
                    if name.pop_if(|last| *last == 0).is_none() {
                        continue;
                    }
                    let key = Fingerprint::of(hash_key(&name));
                    if let Some(place) = wanted.iter().position(|&other| other == key) {
                        names[place] = String::from_utf8_lossy(&name).into_owned();
                    }
                    name.clear();
                }
            }
        }
        if let Some(note) = self
            .max_group
            .and_then(|most| left_out.note_with(most, &names))
        {
            self.work.context.note(note);
        }
        Ok(())
    }
}
