//! PHYLIP's distance matrices: the number of samples, and then each one's name and distances.
//!
//! A row has all its distances, or those up to the diagonal, and may take several lines.

use std::ops::Range;

use spinney_base::{Name, Result, Weight};

use super::reader::AdjacencyReader;
use super::text_rows::TextRows;
use crate::context::ReadContext;
use crate::edges::ParsedEdges;
use crate::input::Input;
use crate::limits::{CHUNK_ROWS, check_name};
use crate::number::is_number;
use crate::options::ReadOptions;
use crate::summary::ReadSummary;
use crate::text::record::BLANKS;
use crate::text::sample::sample_rows;

/// Whether a sample starts with a count and the first two rows of a square or a triangle.
pub fn is_phylip(sample: &[u8]) -> bool {
    let start = &sample[..sample.len().min(1 << 16)];
    let [count, first, second, ..] = &sample_rows(start, BLANKS)[..] else {
        return false;
    };
    let distances = |cells: &[String]| {
        cells
            .iter()
            .skip(1)
            .rev()
            .take_while(|it| is_number(it))
            .count()
    };
    let (own, next) = (distances(&first.cells), distances(&second.cells));
    let starts_at_zero = own == 0 || first.cells[first.cells.len() - own].parse() == Ok(0.0);
    let is_wrapped = own > 3 && second.cells.iter().all(|cell| is_number(cell));
    let has_name = first.first_cell().is_some_and(|name| !is_number(name));
    let fits = |size: usize| size > 2 && (own == size || own < 2 && next == own + 1 || is_wrapped);
    has_name && starts_at_zero && matches!(&count.cells[..], [size] if size.parse().is_ok_and(fits))
}

/// An open matrix. Each distance below the diagonal is an edge, even if it is 0.
pub struct PhylipReader {
    rows: TextRows,
    is_weighted: bool,
    size: usize,
    /// In a triangle, the distances that the first row has: 0 or 1. `None` in a square.
    diagonal: Option<usize>,
    names: Vec<String>,
}

impl PhylipReader {
    pub fn open(input: Input, options: &ReadOptions, context: ReadContext<'_>) -> Result<Self> {
        let mut rows = TextRows::new(input, options, context);
        rows.dialect.separator = BLANKS;
        let size = rows.next()?.and_then(|cells| cells.first()?.parse().ok());
        Ok(PhylipReader {
            size: size
                .ok_or_else(|| rows.refuse("PHYLIP starts with the number of samples; add it"))?,
            rows,
            is_weighted: !options.unweighted,
            diagonal: None,
            names: Vec::new(),
        })
    }

    fn next_line(&mut self) -> Result<Vec<String>> {
        let line = self.rows.next()?;
        let cause = format_args!(
            "it is cut short of its {} samples; fetch or write the file again",
            self.size
        );
        line.ok_or_else(|| self.rows.refuse(cause))
    }

    /// Reads a row's name and distances.
    fn next_row(&mut self) -> Result<(String, Vec<String>)> {
        let mut words = self.next_line()?;
        let name_words = 1 + words[1..].iter().take_while(|it| !is_number(it)).count();
        let mut distances = words.split_off(name_words);
        if self.names.is_empty() && distances.len() < 2 {
            self.diagonal = Some(distances.len());
        }
        let wanted = self.diagonal.map_or(self.size, |it| it + self.names.len());
        while distances.len() < wanted {
            distances.extend(self.next_line()?);
        }
        if distances.len() > wanted {
            let cause = format_args!(
                "the row has {} distances, and needs {wanted}; mend it",
                distances.len()
            );
            return Err(self.rows.refuse(cause));
        }
        let name = words.join(" ");
        check_name(&name).map_err(|cause| self.rows.refuse(cause))?;
        Ok((name, distances))
    }

    fn push(&self, ends: [&str; 2], weight: Weight, edges: &mut ParsedEdges) {
        match ends {
            [u, v] if u == v => edges.push_lone_vertex(Name::new(u)),
            _ => ends.iter().for_each(|end| edges.push_end(Name::new(end))),
        }
        if self.is_weighted {
            edges.push_weight(weight, || self.rows.line());
        }
    }
}

impl AdjacencyReader for PhylipReader {
    fn vertices(&self) -> Range<u64> {
        0..0
    }

    fn is_weighted(&self) -> bool {
        self.is_weighted
    }

    fn read(&mut self, edges: &mut ParsedEdges) -> Result<bool> {
        while edges.count() < CHUNK_ROWS {
            if self.names.len() == self.size {
                let cause = "more follows the matrix; give each matrix as a file";
                return (self.rows.next()?).map_or(Ok(false), |_| Err(self.rows.refuse(cause)));
            }
            let (name, distances) = self.next_row()?;
            self.push([&name, &name], Weight::Integer(0), edges);
            for (earlier, distance) in self.names.iter().zip(distances) {
                let weight = self.rows.dialect.weights.read(&distance);
                if let Some(weight) = weight.map_err(|cause| self.rows.refuse(cause))? {
                    self.push([&name, earlier], weight, edges);
                }
            }
            self.names.push(name);
        }
        Ok(true)
    }

    fn summary(&self) -> ReadSummary {
        self.rows.summary("PHYLIP distances")
    }
}
