//! A dynamic KONECT file as a graph: the edges that remain after its latest events.
//!
//! Each row is `U V +1|-1 [TIME]`. In a directed file an edge remains while either direction does.

use std::collections::{BTreeMap, btree_map};
use std::ops::Range;

use spinney_base::{Name, Result};

use super::adjacency::AdjacencyReader;
use super::declared::DeclaredVertices;
use super::edge_list::header_lines::header_lines;
use super::text_stream::TextStream;
use crate::context::OpenContext;
use crate::edges::ParsedEdges;
use crate::input::Input;
use crate::limits::CHUNK_ROWS;
use crate::options::ReadOptions;
use crate::read_memory::Reservation;
use crate::rows::RowRules;
use crate::summary::ReadSummary;
use crate::text::dialect::BIPARTITE_PREFIXES;
use crate::wording::excerpt;

/// A pair and its latest event, in a B-tree whose nodes are half full.
const BYTES_PER_PAIR: u64 = 72;

/// Whether KONECT's first line says that edges come and go.
pub fn is_dynamic(sample: &[u8]) -> bool {
    let first = header_lines(sample).next();
    first.is_some_and(|line| line.word(0) == "%" && line.word(2) == "dynamic")
}

#[derive(Clone, Copy)]
struct Event {
    time: f64,
    adds: bool,
}

/// A file whose events have all been read.
pub struct DynamicReader {
    latest: btree_map::IntoIter<[u64; 2], Event>,
    is_bipartite: bool,
    summary: ReadSummary,
    rows: u64,
    _reservation: Reservation,
}

impl DynamicReader {
    /// Reads the events, and adds the vertices that the header declares to `declared`.
    pub fn open(
        input: Input,
        options: &ReadOptions,
        context: OpenContext<'_>,
        declared: &mut DeclaredVertices,
    ) -> Result<Self> {
        let header: Vec<_> = header_lines(input.sample()).take(2).collect();
        let structure = header.first().map_or("", |line| line.word(1));
        let size_line = header.get(1).filter(|line| line.word(0) == "%");
        let sizes = size_line.and_then(|line| line.counts(1));
        let [declared_rows, sources, targets] = sizes.unwrap_or_default();
        input.check_declared_vertices(sources.max(targets))?;
        if structure == "bip" {
            declared.add(BIPARTITE_PREFIXES[0], 1..sources + 1);
            declared.add(BIPARTITE_PREFIXES[1], 1..targets + 1);
        } else {
            declared.add("", 1..sources.max(targets) + 1);
        }
        input.check_declared_vertices(declared.count())?;

        let mut reservation = context.memory.reserve(&input.name);
        let mut stream = TextStream::new(input, options);
        let rules = RowRules::new(options);
        let mut latest: BTreeMap<[u64; 2], Event> = BTreeMap::new();
        // The rows that came once the memory was full, each of which may be a new pair.
        let mut unkept = 0;
        let mut rows = 0;
        let mut line = Vec::new();
        while let Some(number) = stream.read_line(&mut line)? {
            if matches!(line[..], [] | [b'%' | b'#', ..]) {
                continue;
            }
            let Some((mut ends, event)) = parse_event(&line) else {
                let cause = format!("expected `U V +1|-1 TIME`, and found {}", excerpt(&line));
                let skipped = rules.skip(number, cause.into());
                skipped.map_err(|row| stream.refuse(number, row.cause))?;
                continue;
            };
            rows += 1;
            if structure == "sym" {
                ends.sort_unstable();
            }
            if unkept > 0 || !reservation.resize((latest.len() as u64 + 1) * BYTES_PER_PAIR) {
                unkept += 1;
                continue;
            }
            let kept = latest.entry(ends).or_insert(event);
            if event.time >= kept.time {
                *kept = event;
            }
        }
        if unkept > 0 {
            let bytes = (latest.len() as u64 + unkept + 1) * BYTES_PER_PAIR;
            let other_way = "make a store with `init`, and apply it with `replay`";
            return Err(reservation.refusal(
                bytes,
                "the edges that it adds and removes",
                other_way,
            ));
        }
        if rows + rules.rows_left_out() < declared_rows {
            return Err(stream.cut_short(format_args!("after {rows} of {declared_rows} rows")));
        }

        let mut summary = ReadSummary::new(format!("KONECT {structure} dynamic"));
        let reading = "as it stands after its latest event (`replay` keeps its history)";
        summary.description.push(reading.into());
        if structure == "bip" {
            let note = "bipartite, so the ends are named L1… and R1…";
            summary.description.push(note.into());
        }
        rules.describe("line", rows, &mut summary);
        Ok(DynamicReader {
            latest: latest.into_iter(),
            is_bipartite: structure == "bip",
            summary,
            rows,
            _reservation: reservation,
        })
    }

    fn push_end(&self, side: usize, id: u64, edges: &mut ParsedEdges) {
        if self.is_bipartite {
            edges.push_end(Name::Text(&format!("{}{id}", BIPARTITE_PREFIXES[side])));
        } else {
            edges.push_end(Name::Natural(id));
        }
    }
}

/// A row's ends and event. One with no time comes after all that have one.
fn parse_event(line: &[u8]) -> Option<([u64; 2], Event)> {
    let mut words = str::from_utf8(line).ok()?.split_ascii_whitespace();
    let ends = [words.next()?.parse().ok()?, words.next()?.parse().ok()?];
    let adds = match words.next()? {
        "+1" | "1" => true,
        "-1" => false,
        _ => return None,
    };
    let time = words.next().map_or(Ok(f64::INFINITY), str::parse).ok()?;
    (!time.is_nan() && words.next().is_none()).then_some((ends, Event { time, adds }))
}

impl AdjacencyReader for DynamicReader {
    fn vertices(&self) -> Range<u64> {
        0..0
    }

    fn is_weighted(&self) -> bool {
        false
    }

    fn read(&mut self, edges: &mut ParsedEdges) -> Result<bool> {
        while edges.count() < CHUNK_ROWS {
            let Some((ends, event)) = self.latest.next() else {
                return Ok(false);
            };
            for (side, id) in ends.into_iter().enumerate() {
                self.push_end(side, id, edges);
                // The ends of a removed edge stay, as loops.
                if !event.adds {
                    self.push_end(side, id, edges);
                    edges.lone_vertices += 1;
                }
            }
        }
        Ok(true)
    }

    fn summary(&self) -> ReadSummary {
        self.summary.clone().having_read(self.rows, "row")
    }
}
