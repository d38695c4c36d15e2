//! METIS: a header `n m [fmt [ncon]]`, then a line of neighbours for each vertex from 1.

use spinney_base::{Name, Result};

use super::scanner::{Scanner, parse_count, parse_weight};
use crate::graph::sequence::{EdgeSink, Sequence};
use crate::input::Input;
use crate::lines::line_end;
use crate::options::ReadOptions;
use crate::summary::ReadSummary;

const MOST_HEADER_COUNTS: usize = 4;

#[derive(Clone, Copy)]
struct MetisHeader {
    vertices: u64,
    edges: u64,
    /// The number of values that start each line: the vertex's own size and weights.
    vertex_values: u64,
    has_edge_weights: bool,
}

impl MetisHeader {
    fn parse(counts: &[u64]) -> Option<MetisHeader> {
        let [vertices, edges, ..] = *counts else {
            return None;
        };
        // `fmt` is three binary digits.
        let format = counts.get(2).copied().unwrap_or(0);
        let has_size = format / 100;
        let has_vertex_weights = format / 10 % 10;
        let has_edge_weights = format % 10;
        let largest_digit = has_size.max(has_vertex_weights).max(has_edge_weights);
        if counts.len() > MOST_HEADER_COUNTS || largest_digit > 1 {
            return None;
        }
        let weights_per_vertex = counts.get(3).copied().unwrap_or(1).max(1);
        Some(MetisHeader {
            vertices,
            edges,
            vertex_values: has_size.checked_add(has_vertex_weights * weights_per_vertex)?,
            has_edge_weights: has_edge_weights == 1,
        })
    }

    /// The neighbours on a line, sorted.
    fn neighbours(&self, line: &[u64]) -> Vec<u64> {
        let step = 1 + usize::from(self.has_edge_weights);
        let entries = line.iter().skip(self.vertex_values as usize);
        let mut neighbours: Vec<u64> = entries.step_by(step).copied().collect();
        neighbours.sort_unstable();
        neighbours
    }
}

/// Whether the sample is METIS rather than an edge list. METIS lists each edge from both ends, which
/// an edge list will not do by chance; a telling extension lets a damaged file through to its error.
pub fn is_metis(input: &Input) -> bool {
    let Some(lines) = numeric_lines(input.sample()) else {
        return false;
    };
    let Some((first, body)) = lines.split_first() else {
        return false;
    };
    let Some(header) = MetisHeader::parse(first) else {
        return false;
    };
    let lists: Vec<Vec<u64>> = body.iter().map(|line| header.neighbours(line)).collect();
    let is_symmetric = is_symmetric(&lists, header.vertices);
    let mut widths = body.iter().map(Vec::len).filter(|&width| width > 0);
    let first_width = widths.next();
    let is_ragged = widths.any(|width| Some(width) != first_width);
    if matches!(input.extension.as_str(), "graph" | "mgraph" | "metis") {
        return is_symmetric || is_ragged;
    }

    let listed = lists.len() as u64;
    let arcs = lists.iter().map(Vec::len).sum::<usize>() as u64;
    let is_complete =
        !input.ended || listed >= header.vertices && Some(arcs) == header.edges.checked_mul(2);
    let symmetry_was_tested = lists.iter().flatten().any(|&v| v <= listed);
    let differs_from_header = body.iter().any(|line| line.len() != first.len());
    is_symmetric && is_complete && (is_ragged || symmetry_was_tested && differs_from_header)
}

/// The sample's lines from the header on, if all their words are numbers. A number that is not a
/// count is given as 0.
fn numeric_lines(sample: &[u8]) -> Option<Vec<Vec<u64>>> {
    let mut lines = Vec::new();
    let mut at = 0;
    while let Some(end) = line_end(sample, at, true) {
        let line = sample[at..end].trim_ascii();
        at = end;
        if line.starts_with(b"%") || line.is_empty() && lines.is_empty() {
            continue;
        }
        let mut values = Vec::new();
        for word in line.split(u8::is_ascii_whitespace) {
            match parse_count(word) {
                _ if word.is_empty() => {}
                Ok(count) => values.push(count),
                Err(_) if parse_weight(word).is_ok() => values.push(0),
                Err(_) => return None,
            }
        }
        lines.push(values);
    }
    Some(lines)
}

/// Whether every arc is in range, and has its reverse as far as the sorted `lists` reach.
fn is_symmetric(lists: &[Vec<u64>], vertices: u64) -> bool {
    for (list, u) in lists.iter().zip(1u64..) {
        for &v in list {
            if v == 0 || u.max(v) > vertices {
                return false;
            }
            let reverse = lists.get(v as usize - 1);
            if reverse.is_some_and(|list| list.binary_search(&u).is_err()) {
                return false;
            }
        }
    }
    true
}

pub fn open(input: Input, options: &ReadOptions) -> Result<Sequence> {
    let mut scanner = Scanner::new(input, options.skip_rows);
    let mut counts = Vec::from_iter(scanner.next_word(parse_count)?);
    while let Some(count) = scanner.next_in_line(parse_count)?
        && counts.len() <= MOST_HEADER_COUNTS
    {
        counts.push(count);
    }
    let Some(header) = MetisHeader::parse(&counts) else {
        return Err(scanner.bad_line("expected METIS's header `VERTICES EDGES [FMT [NCON]]`"));
    };
    scanner.input.check_declared_vertices(header.vertices)?;
    let keeps_weights = header.has_edge_weights && !options.unweighted;
    let parse = move |sink: &mut EdgeSink| {
        let arcs = read_lists(&mut scanner, header, sink)?;
        let mut summary = ReadSummary::new("METIS");
        if header.vertex_values > 0 {
            summary.left_out.push("the vertices' own weights".into());
        }
        summary.describe_weights(keeps_weights, header.has_edge_weights);
        summary.count_left_out(scanner.comment_lines, "comment line", "");
        Ok(summary.having_read(arcs, "neighbour"))
    };
    Ok(Sequence::new(1..header.vertices + 1, keeps_weights, parse))
}

/// Reads every vertex's line, checks that they hold what the header declares, and returns the number of arcs.
fn read_lists(scanner: &mut Scanner, header: MetisHeader, sink: &mut EdgeSink) -> Result<u64> {
    let vertices = header.vertices;
    let (mut vertex, mut arcs) = (0, 0);
    // Editors drop the blank lines of isolated vertices at the end; the edge count decides.
    while vertex < vertices && !scanner.is_at_end()? {
        vertex += 1;
        for _ in 0..header.vertex_values {
            if scanner.next_in_line(parse_weight)?.is_none() {
                return Err(scanner.bad_line("the vertex's own weights are missing"));
            }
        }
        while let Some(neighbour) = scanner.next_in_line(parse_count)? {
            if !(1..=vertices).contains(&neighbour) {
                return Err(scanner.bad_line(format_args!(
                    "the vertex {neighbour} is not one of 1 to {vertices}, which the header declares"
                )));
            }
            let mut weight = None;
            if header.has_edge_weights {
                weight = scanner.next_in_line(parse_weight)?;
                weight.ok_or_else(|| scanner.bad_line("the last neighbour has no weight"))?;
            }
            sink.edge([vertex, neighbour].map(Name::Natural), weight, scanner.line)?;
            arcs += 1;
        }
    }
    if scanner.next_word(parse_count)?.is_some() {
        return Err(scanner.bad_line(format_args!(
            "there are more lines than the {vertices} vertices that the header declares"
        )));
    }
    // Some writers list each edge from one end only.
    let is_one_way = arcs == header.edges && vertex == vertices;
    if arcs / 2 < header.edges && !is_one_way {
        return Err(scanner.cut_short(header.edges, "edges", arcs / 2));
    }
    Ok(arcs)
}
