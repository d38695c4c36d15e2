//! Tells the format of a graph file that is not a typed table.

use spinney_base::Result;

use super::adjacency::{csr, metis, phylip};
use super::attributed;
use super::edge_list::{dimacs, konect, matrix_market};
use crate::columns::Purpose;
use crate::input::{self, Input, SAMPLE_BYTES};
use crate::log::detect_log;
use crate::options::{Format, ReadOptions};

/// The format that the options name or that the file shows. Text is left decoded, with its first
/// lines skipped and a sample read.
pub fn detect_format(input: &mut Input, options: &ReadOptions, purpose: Purpose) -> Result<Format> {
    if options.format.is_none()
        && let Some(cause) = input::explain_binary_graph(input)
    {
        return Err(input.refuse(cause));
    }
    let known = options.format.or_else(|| csr::detect_binary(input));
    if let Some(format @ (Format::Gbbs | Format::Egr)) = known {
        return Ok(format);
    }
    if known.is_none()
        && let Some(cause) = input::explain_signature(input)
    {
        return Err(input.refuse(cause));
    }
    decode(input, options)?;
    let is_said_table = options.separator.is_some() || options.header.is_some();
    let known = known.or_else(|| attributed::detect(&input.ahead).filter(|_| !is_said_table));
    // These need no sample of whole lines, and may be one long line.
    if let Some(format @ (Format::GraphMl | Format::Gml)) = known {
        return Ok(format);
    }
    read_text_sample(input)?;
    if let Some(format) = known {
        return Ok(format);
    }
    input::require_text(input)?;
    if purpose == Purpose::Vertices || is_said_table {
        return Ok(Format::EdgeList);
    }
    Ok(detect_text(input, options))
}

fn decode(input: &mut Input, options: &ReadOptions) -> Result<()> {
    let declared = attributed::declared_encoding(&input.ahead);
    input.decode(options, declared, false)?;
    input::skip_lines(input, options.skip_rows)?;
    input.fill(SAMPLE_BYTES)
}

fn read_text_sample(input: &mut Input) -> Result<()> {
    input::fill_past_comments(input, b"#%")?;
    // Comments may have taken nearly all of the sample, so as much again is read.
    input.fill(input.sample().len().min(SAMPLE_BYTES) + input.ahead.len())
}

fn detect_text(input: &Input, options: &ReadOptions) -> Format {
    let sample = input.sample();
    if matrix_market::is_matrix_market(sample) {
        Format::MatrixMarket
    } else if konect::is_konect(sample) {
        Format::Konect
    } else if dimacs::is_dimacs(sample) {
        Format::Dimacs
    } else if csr::is_pbbs(sample) {
        Format::Pbbs
    } else if !options.names_columns() && phylip::is_phylip(sample) {
        Format::Phylip
    } else if input.extension == "adjlist" && !options.names_columns() {
        Format::AdjacencyList
    } else if let Some(log) = detect_log(sample, &input.extension) {
        log
    } else if !options.names_columns() && metis::is_metis(input) {
        Format::Metis
    } else {
        Format::EdgeList
    }
}
