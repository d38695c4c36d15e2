//! A dynamic KONECT file as a graph: the edges that remain after its latest events.
//!
//! Each row is `U V +1|-1 [TIME]`. In a directed file an edge remains while either direction does.

use std::collections::BTreeMap;

use spinney_base::{Name, Result};

use super::declared::DeclaredVertices;
use super::edge_list::header_lines::header_lines;
use super::edge_list::{TextReader, konect};
use super::sequence::Sequence;
use crate::context::OpenContext;
use crate::input::Input;
use crate::options::ReadOptions;
use crate::read_memory::Reservation;
use crate::text::dialect::BIPARTITE_PREFIXES;
use crate::text::row::TextRow;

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

pub fn open(input: Input, options: &ReadOptions, context: OpenContext<'_>) -> Sequence {
    let is_undirected = (header_lines(input.sample()).next()).is_some_and(|it| it.word(1) == "sym");
    let mut layout = konect::read_header(&input, options);
    // A row of another width is refused as an event.
    layout.dialect.width = usize::MAX;
    let reading = "as it stands after its latest event (`replay` keeps its history)";
    layout.summary.description.push(reading.into());
    let declared = DeclaredVertices::of_text(&layout.dialect);
    let is_bipartite = layout.dialect.bipartite;
    let prefixes = if is_bipartite {
        BIPARTITE_PREFIXES
    } else {
        [""; 2]
    };
    let mut reservation = context.memory.reserve(&input.name);
    let rows = TextReader::new(input, layout, options, context.read);
    let mut sequence = Sequence::new(0..0, false, move |sink| {
        for (ids, event) in latest_events(&rows, is_undirected, &mut reservation)? {
            let names = [0, 1].map(|end| format!("{}{}", prefixes[end], ids[end]));
            let ends = names.each_ref().map(|name| Name::new(name));
            match event.adds {
                true => sink.edge(ends, None, 0)?,
                // The ends of a removed edge stay.
                false => ends.into_iter().try_for_each(|end| sink.vertex(end))?,
            }
        }
        rows.finish()
    });
    sequence.declared = declared;
    sequence
}

/// Each pair's latest event.
fn latest_events(
    rows: &TextReader,
    is_undirected: bool,
    reservation: &mut Reservation,
) -> Result<BTreeMap<[u64; 2], Event>> {
    let mut latest: BTreeMap<[u64; 2], Event> = BTreeMap::new();
    // The rows that came once the memory was full, each of which may be a new pair.
    let mut unkept = 0;
    rows.for_each_row(|row| {
        let Some((mut ends, event)) = parse_event(&row) else {
            let cause = "expected `U V +1|-1 TIME`; mend the row";
            return row.dialect().rules.skip(&row, cause.into());
        };
        if is_undirected {
            ends.sort_unstable();
        }
        if unkept > 0 || !reservation.resize((latest.len() as u64 + 1) * BYTES_PER_PAIR) {
            unkept += 1;
        } else if latest.get(&ends).is_none_or(|kept| event.time >= kept.time) {
            latest.insert(ends, event);
        }
        Ok(())
    })?;
    if unkept > 0 {
        let bytes = (latest.len() as u64 + unkept + 1) * BYTES_PER_PAIR;
        let other_way = "make a store with `init`, and apply it with `replay`";
        return Err(reservation.refusal(bytes, "the edges that it adds and removes", other_way));
    }
    Ok(latest)
}

/// A row's ends and event. One with no time comes after all that have one.
fn parse_event(row: &TextRow<'_>) -> Option<([u64; 2], Event)> {
    let id = |column| row.text(column).ok()?.parse().ok();
    let adds = match &*row.bytes(Some(2)) {
        b"+1" | b"1" => true,
        b"-1" => false,
        _ => return None,
    };
    let time: f64 = match row.fields.len() {
        3 => f64::INFINITY,
        4 => row.text(3).ok()?.parse().ok()?,
        _ => return None,
    };
    (!time.is_nan()).then_some(([id(0)?, id(1)?], Event { time, adds }))
}
