//! WebGraph's BV format, as in "The WebGraph Framework I: Compression Techniques".
//!
//! A `.graph` file is a stream of bits, and the `.properties` beside it has its counts and parameters. A vertex's
//! successors are blocks copied from a recent list, intervals, and *residuals*. Only the recent lists are held.

use std::collections::{HashMap, VecDeque};
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use dsi_bitstream::prelude::{BE, BitRead, BufBitReader, MinimalBinaryRead, ToInt, WordAdapter};
use spinney_base::error::IoContext;
use spinney_base::{Name, Result};

use crate::graph::sequence::{EdgeSink, Sequence};
use crate::input::{BoxedReader, Input};
use crate::summary::ReadSummary;
use crate::wording::bad_input;

/// No number in a sound file has more bits.
const MOST_BITS: u64 = 48;

/// The path of the properties that make a file a WebGraph, if they exist.
pub fn properties_beside(graph: &Path) -> Option<PathBuf> {
    let (stem, packing) = graph.file_name()?.to_str()?.rsplit_once(".graph")?;
    let properties = graph.with_file_name(format!("{stem}.properties"));
    let is_graph = packing.is_empty() || packing.starts_with('.');
    let names_class = || {
        std::fs::read(&properties)
            .is_ok_and(|text| memchr::memmem::find(&text, b"graphclass").is_some())
    };
    (is_graph && names_class()).then_some(properties)
}

/// What the properties say.
struct Properties {
    nodes: u64,
    arcs: u64,
    /// How many lists back a reference may reach.
    window_size: u64,
    /// 0 if there are no intervals.
    min_interval_length: u64,
    /// The parameter of the residuals' code.
    zeta_k: u64,
}

impl Properties {
    fn read(path: &Path) -> Result<Properties> {
        let bytes = std::fs::read(path).io_context("read", path)?;
        let text = String::from_utf8_lossy(&bytes);
        let pairs = text.lines().filter_map(|line| line.split_once('='));
        let values: HashMap<&str, &str> = pairs
            .map(|(key, value)| (key.trim(), value.trim()))
            .collect();
        let value = |key: &str| values.get(key).copied().unwrap_or("");

        let is_usual = [
            ("graphclass", value("graphclass").ends_with(".BVGraph")),
            ("version", matches!(value("version"), "" | "0")),
            ("endianness", matches!(value("endianness"), "" | "big")),
            ("compressionflags", value("compressionflags").is_empty()),
        ];
        if let Some((key, _)) = is_usual.iter().find(|(_, is_usual)| !is_usual) {
            let cause = format!(
                "it has `{key}={}`, and only a BVGraph with the usual codes is read; \
                 write its arcs as text with WebGraph's ArcListASCIIGraph",
                value(key)
            );
            return Err(bad_input(path.display(), cause));
        }
        let number = |key: &str, allowed: Range<u64>| {
            let found = value(key)
                .parse()
                .ok()
                .filter(|number| allowed.contains(number));
            found.ok_or_else(|| {
                bad_input(
                    path.display(),
                    format!("`{key}` is missing or out of range; fetch the file again"),
                )
            })
        };
        let any = 0..1 << MOST_BITS;
        Ok(Properties {
            nodes: number("nodes", any.clone())?,
            arcs: number("arcs", any.clone())?,
            window_size: number("windowsize", any.clone())?,
            min_interval_length: number("minintervallength", any)?,
            zeta_k: number("zetak", 1..8)?,
        })
    }
}

/// The stream's numbers. Their lengths are checked here, since the crate's own codes trust them.
struct Codes(BufBitReader<BE, WordAdapter<u32, BufReader<BoxedReader>>>);

/// Passes a check of the stream, or fails as a read of it would.
fn require(is_sound: bool) -> io::Result<()> {
    is_sound
        .then_some(())
        .ok_or(io::ErrorKind::InvalidData.into())
}

impl Codes {
    fn unary(&mut self) -> io::Result<u64> {
        self.0.read_unary()
    }

    fn gamma(&mut self) -> io::Result<u64> {
        let bits = self.unary()?;
        require(bits <= MOST_BITS)?;
        Ok(self.0.read_bits(bits as usize)? + (1 << bits) - 1)
    }

    fn zeta(&mut self, k: u64) -> io::Result<u64> {
        let bits = self.unary()?.saturating_mul(k);
        require(bits <= MOST_BITS)?;
        let least = 1 << bits;
        Ok(least + self.0.read_minimal_binary((least << k) - least)? - 1)
    }
}

/// Decodes one list of successors after another.
struct Decoder {
    codes: Codes,
    properties: Properties,
    /// The successors of the latest vertices, the last first.
    recent: VecDeque<Vec<u32>>,
    /// The number of lists that have been decoded, and of their arcs.
    lists: u64,
    arcs: u64,
}

pub fn open(mut input: Input, properties: &Path) -> Result<Sequence> {
    let properties = Properties::read(properties)?;
    let nodes = properties.nodes;
    // The file need not end with a whole word.
    let padded: BoxedReader = Box::new(input.take_stream().chain(&[0; size_of::<u32>() - 1][..]));
    let mut decoder = Decoder {
        codes: Codes(BufBitReader::new(WordAdapter::new(BufReader::new(padded)))),
        properties,
        recent: VecDeque::new(),
        lists: 0,
        arcs: 0,
    };
    let parse = move |sink: &mut EdgeSink| {
        let misfit = |vertex: u64| {
            input.refuse(format_args!(
                "it is damaged or cut short at vertex {vertex}, or its .properties are another graph's; \
                 fetch both files again"
            ))
        };
        for source in 0..nodes {
            let list = decoder.decode_list().map_err(|cause| match cause.kind() {
                io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => misfit(source),
                _ => input.explain(cause),
            })?;
            for &target in &list {
                sink.edge([source, target.into()].map(Name::Natural), None, 0)?;
            }
            decoder.remember(list);
        }
        if decoder.arcs != decoder.properties.arcs {
            return Err(misfit(nodes));
        }
        Ok(ReadSummary::new("WebGraph's BV format").having_read(decoder.arcs, "arc"))
    };
    Ok(Sequence::new(0..nodes, false, parse))
}

impl Decoder {
    /// Counts a list that has been decoded, and keeps it while later ones may refer to it.
    fn remember(&mut self, list: Vec<u32>) {
        self.lists += 1;
        self.arcs += list.len() as u64;
        self.recent.push_front(list);
        self.recent.truncate(self.properties.window_size as usize);
    }

    /// The next vertex's successors, in order.
    fn decode_list(&mut self) -> io::Result<Vec<u32>> {
        let degree = self.codes.gamma()?;
        require(degree <= self.properties.nodes.min(self.properties.arcs - self.arcs))?;
        let mut list = Vec::new();
        if degree > 0 && self.properties.window_size > 0 {
            self.copy_blocks(&mut list)?;
        }
        if (list.len() as u64) < degree && self.properties.min_interval_length > 0 {
            self.add_intervals(&mut list, degree)?;
        }
        let mut last = None;
        while (list.len() as u64) < degree {
            let gap = self.codes.zeta(self.properties.zeta_k)?;
            let residual = self.after(last, gap)?;
            list.push(residual as u32);
            last = Some(residual);
        }
        require(list.len() as u64 == degree)?;
        list.sort();
        Ok(list)
    }

    /// The vertex that lies a `gap` after the `last`. The first of a run is a signed distance from the list's own vertex.
    fn after(&self, last: Option<u64>, gap: u64) -> io::Result<u64> {
        let vertex = last.map_or(self.lists.wrapping_add_signed(gap.to_int()), |last| {
            last + gap + 1
        });
        require(vertex < self.properties.nodes).map(|()| vertex)
    }

    /// The blocks of the list referred to are copied and skipped in turn. The last has no length, and takes the rest.
    fn copy_blocks(&mut self, list: &mut Vec<u32>) -> io::Result<()> {
        let Some(back) = self.codes.unary()?.checked_sub(1) else {
            return Ok(());
        };
        require(back < self.properties.window_size.min(self.lists))?;
        let mut rest = &self.recent[back as usize][..];
        let blocks = self.codes.gamma()?;
        for block in 0..=blocks {
            let length = match block < blocks {
                true => (self.codes.gamma()? + u64::from(block > 0)) as usize,
                false => rest.len(),
            };
            require(length <= rest.len())?;
            if block % 2 == 0 {
                list.extend_from_slice(&rest[..length]);
            }
            rest = &rest[length..];
        }
        Ok(())
    }

    fn add_intervals(&mut self, list: &mut Vec<u32>, degree: u64) -> io::Result<()> {
        let mut last_end = None;
        for _ in 0..self.codes.gamma()? {
            let gap = self.codes.gamma()?;
            let start = self.after(last_end, gap)?;
            let end = start + self.codes.gamma()? + self.properties.min_interval_length;
            require(end <= self.properties.nodes && list.len() as u64 + end - start <= degree)?;
            list.extend(start as u32..end as u32);
            last_end = Some(end);
        }
        Ok(())
    }
}
