//! Compressed sparse rows: counts, every vertex's offset, every target, and perhaps every weight.
//! PBBS writes them as text; GBBS and ECL in binary. Vertices are numbered from 0.

use std::fmt::Display;
use std::path::Path;

use spinney_base::{Error, Name, Result, Weight};

use super::scanner::{Scanner, parse_count, parse_weight};
use super::spill::SpillFile;
use crate::graph::sequence::{EdgeSink, Sequence};
use crate::input::Input;
use crate::options::{Format, ReadOptions};
use crate::summary::ReadSummary;

/// Whether a sample's first line is a PBBS title.
pub fn is_pbbs(sample: &[u8]) -> bool {
    let mut lines = sample
        .trim_ascii_start()
        .split(|byte| b"\r\n".contains(byte));
    lines
        .next()
        .is_some_and(|first| parse_title(first.trim_ascii_end()).is_ok())
}

/// Reads a PBBS title, and returns whether it promises weights.
fn parse_title(word: &[u8]) -> Result<bool, String> {
    match word {
        b"AdjacencyGraph" => Ok(false),
        b"WeightedAdjacencyGraph" => Ok(true),
        _ => Err("expected `AdjacencyGraph` or `WeightedAdjacencyGraph`".into()),
    }
}

/// Tells the binary formats by their third word: GBBS's is the file's size, and ECL's is the first
/// offset, 0.
pub fn detect_binary(input: &Input) -> Option<Format> {
    let (words, _) = input.ahead.get(..24)?.as_chunks::<8>();
    let vertices = u64::from_le_bytes(words[0]);
    let arcs = u64::from_le_bytes(words[1]);
    let third = u64::from_le_bytes(words[2]);
    // Text has no zero bytes, so it reads as counts too large to be real.
    if vertices >> 48 != 0 || arcs >> 56 != 0 {
        return None;
    }
    if third == 0 {
        return (vertices > 0 || input.extension == "egr").then_some(Format::Egr);
    }
    (third >= gbbs_size(vertices, arcs)? && third >> 60 == 0).then_some(Format::Gbbs)
}

/// The bytes of an unweighted GBBS file. An ECL file lacks its 8-byte size field.
fn gbbs_size(vertices: u64, arcs: u64) -> Option<u64> {
    vertices
        .checked_add(4)?
        .checked_mul(8)?
        .checked_add(arcs.checked_mul(4)?)
}

/// The values of a CSR file in order, each read as its format writes it.
struct CsrFile {
    scanner: Scanner,
    format: Format,
    vertices: u64,
    arcs: u64,
    /// Whether weights follow the targets, if that is known in advance.
    has_weights: Option<bool>,
}

impl CsrFile {
    /// Reads up to the offsets.
    fn open(input: Input, format: Format, skipped_lines: u64) -> Result<CsrFile> {
        let mut file = CsrFile {
            scanner: Scanner::new(input, skipped_lines),
            format,
            vertices: 0,
            arcs: 0,
            has_weights: None,
        };
        if format == Format::Pbbs {
            file.has_weights = file.scanner.next_word(parse_title)?;
        }
        let (Some(vertices), Some(arcs)) = (file.next_count()?, file.next_count()?) else {
            let cause = "it is cut short: it ends inside its header";
            return Err(file.scanner.input.refuse(cause));
        };
        file.scanner.input.check_declared_vertices(vertices)?;
        file.vertices = vertices;
        file.arcs = arcs;
        if format == Format::Gbbs {
            if file.next_count()? != gbbs_size(vertices, arcs) {
                return Err(file.refuse(
                    "its size field does not fit its counts; \
                     only GBBS's unweighted, uncompressed layout is read",
                ));
            }
            file.has_weights = Some(false);
        }
        // Only its length tells whether an ECL file has weights, and a stream's is not known in advance.
        if format == Format::Egr
            && let Some(size) = file.scanner.input.plain_size()
        {
            file.has_weights = Some(gbbs_size(vertices, arcs).is_none_or(|gbbs| size > gbbs - 8));
        }
        Ok(file)
    }

    /// Checks the offsets, and spills all but the first: the end of each vertex's arcs.
    fn spill_offsets(&mut self, scratch: &Path) -> Result<SpillFile<8>> {
        let mut previous = self.next_offset(0, 0)?;
        let offsets = (1..=self.vertices).map(|index| {
            previous = self.next_offset(index, previous)?;
            Ok(previous.to_le_bytes())
        });
        SpillFile::write(scratch, offsets)
    }

    fn spill_targets(&mut self, scratch: &Path) -> Result<SpillFile<4>> {
        let targets = (0..self.arcs).map(|index| self.next_target(index).map(u32::to_le_bytes));
        SpillFile::write(scratch, targets)
    }

    fn next_count(&mut self) -> Result<Option<u64>> {
        match self.format {
            Format::Pbbs => self.scanner.next_word(parse_count),
            _ => Ok(self.scanner.next_bytes()?.map(u64::from_le_bytes)),
        }
    }

    #[inline]
    fn next_offset(&mut self, index: u64, previous: u64) -> Result<u64> {
        let arcs = self.arcs;
        // PBBS leaves out the last offset.
        let stored = self.vertices + u64::from(self.format != Format::Pbbs);
        let offset = if index < stored {
            self.next_count()?
        } else {
            Some(arcs)
        };
        let Some(offset) = offset else {
            return Err(self.scanner.cut_short(stored, "offsets", index));
        };
        let rises = (previous..=arcs).contains(&offset);
        if !rises || index == 0 && offset != 0 || index == self.vertices && offset != arcs {
            return Err(self.refuse(format_args!(
                "offset {index} is {offset}, but offsets must rise from 0 to {arcs}"
            )));
        }
        Ok(offset)
    }

    #[inline(always)]
    fn next_target(&mut self, index: u64) -> Result<u32> {
        let target = match self.format {
            Format::Pbbs => self.scanner.next_word(parse_count)?,
            _ => self
                .scanner
                .next_bytes()?
                .map(|bytes| u32::from_le_bytes(bytes).into()),
        };
        match target {
            Some(target) if target < self.vertices => Ok(target as u32),
            Some(target) => Err(self.refuse(format_args!(
                "the target {target} is not below the {} vertices that the header declares",
                self.vertices
            ))),
            None => Err(self.scanner.cut_short(self.arcs, "targets", index)),
        }
    }

    fn next_weight(&mut self) -> Result<Option<Weight>> {
        if self.format == Format::Pbbs {
            return self.scanner.next_word(parse_weight);
        }
        let bytes = self.scanner.next_bytes()?;
        Ok(bytes.map(|bytes| Weight::Integer(i32::from_le_bytes(bytes).into())))
    }

    /// Checks that only weights that were not wanted follow the last arc, and says how the file was read.
    fn finish(&mut self, is_weighted: bool) -> Result<ReadSummary> {
        let mut extra = 0;
        while extra <= self.arcs && self.next_weight()?.is_some() {
            extra += 1;
        }
        if extra > 0 && (is_weighted || extra != self.arcs) || !self.scanner.is_at_end()? {
            return Err(self.refuse("more follows than its header declares"));
        }
        let mut summary = ReadSummary::new(match self.format {
            Format::Pbbs => "a PBBS adjacency graph",
            Format::Gbbs => "GBBS's binary CSR",
            _ => "ECL's binary CSR",
        });
        if extra > 0 {
            summary.left_out.push("the weights".into());
        }
        Ok(summary.having_read(self.arcs, "neighbour"))
    }

    /// An error, with its line if the file is text.
    fn refuse(&self, cause: impl Display) -> Error {
        if self.format == Format::Pbbs {
            self.scanner.bad_line(cause)
        } else {
            self.scanner.input.refuse(cause)
        }
    }
}

pub fn open(
    input: Input,
    format: Format,
    options: &ReadOptions,
    scratch: &Path,
) -> Result<Sequence> {
    debug_assert!(matches!(format, Format::Pbbs | Format::Gbbs | Format::Egr));
    let mut file = CsrFile::open(input, format, options.skip_rows)?;
    let mut arc_ends = file.spill_offsets(scratch)?;
    // The targets are spilled if they may have to be read beside the weights that follow them.
    let may_be_weighted = file.has_weights != Some(false) && !options.unweighted;
    let mut targets = (may_be_weighted.then(|| file.spill_targets(scratch))).transpose()?;
    let is_weighted =
        may_be_weighted && (file.has_weights == Some(true) || !file.scanner.is_at_end()?);
    let vertices = file.vertices;
    let parse = move |sink: &mut EdgeSink| {
        let mut start = 0;
        for source in 0..vertices {
            let end = u64::from_le_bytes(arc_ends.read()?);
            for arc in std::mem::replace(&mut start, end)..end {
                let target = match &mut targets {
                    Some(spilled) => u32::from_le_bytes(spilled.read()?),
                    None => file.next_target(arc)?,
                };
                let mut weight = None;
                if is_weighted {
                    weight = file.next_weight()?;
                    weight.ok_or_else(|| file.scanner.cut_short(file.arcs, "weights", arc))?;
                }
                let ends = [source, target.into()].map(Name::Natural);
                sink.edge(ends, weight, file.scanner.line)?;
            }
        }
        file.finish(is_weighted)
    };
    Ok(Sequence::new(0..vertices, is_weighted, parse))
}
