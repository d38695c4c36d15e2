//! The buffer that every graph reader fills: a chunk of edges, with names not yet numbered.

use spinney_base::weight::fits_double;
use spinney_base::{Name, Weight, WeightKind};

use crate::limits::CHUNK_ROWS;

/// Stands in [`ParsedEdges::ends`] for a name that is in [`ParsedEdges::out_of_line_names`].
pub const OUT_OF_LINE: u64 = u64::MAX;

/// A chunk that is filled a row at a time is full with this many edges, or this many bytes of text.
pub const FULL_CHUNK_EDGES: usize = 2 * CHUNK_ROWS;
pub const FULL_CHUNK_BYTES: usize = 1 << 20;

/// Edges as read. Most names are non-negative integers, so those are stored inline and the rest apart.
#[derive(Default)]
pub struct ParsedEdges {
    /// Two for each edge: a non-negative integer, or [`OUT_OF_LINE`].
    pub ends: Vec<u64>,
    out_of_line: Vec<StoredEnd>,
    /// The text names, end to end.
    pub text: String,
    /// Each edge's weight, if the file has any: the bits of an `i64` or an `f64`, by `kind`.
    pub weights: Vec<u64>,
    /// The type of the weights.
    pub kind: WeightKind,
    /// The first integer weight that no double holds.
    pub inexact: Option<InexactWeight>,
    /// Whether the edges are loops that only name their vertices.
    pub vertices_only: bool,
    /// How many of the edges are such loops, if not all are.
    pub lone_vertices: u64,
}

/// An integer weight that a double would round. The derived order is by line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct InexactWeight {
    /// Its line or row in the file.
    pub line: u64,
    /// The weight.
    pub value: i64,
}

/// A name that [`OUT_OF_LINE`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfLineName<'a> {
    /// Its index in [`ParsedEdges::ends`].
    pub index: usize,
    /// The name.
    pub name: Name<'a>,
    /// Its start in [`ParsedEdges::text`], or 0 for an integer.
    pub text_start: usize,
}

/// An [`OutOfLineName`] that borrows nothing.
#[derive(Clone, Copy)]
struct StoredEnd {
    index: u32,
    name: StoredName,
}

#[derive(Clone, Copy)]
enum StoredName {
    Negative(i64),
    /// The one natural that equals [`OUT_OF_LINE`].
    Largest,
    /// A range of [`ParsedEdges::text`].
    Text {
        start: u32,
        end: u32,
    },
}

impl ParsedEdges {
    pub(crate) fn clear(&mut self) {
        self.ends.clear();
        self.out_of_line.clear();
        self.text.clear();
        self.weights.clear();
        self.kind = WeightKind::Unit;
        self.inexact = None;
        self.vertices_only = false;
        self.lone_vertices = 0;
    }

    /// Drops the ends that follow the first `count` edges, which are all that have weights.
    pub(crate) fn truncate(&mut self, count: usize) {
        debug_assert!(self.weights.len() <= count);
        self.ends.truncate(2 * count);
        let is_dropped = |end: &mut StoredEnd| end.index as usize >= 2 * count;
        while let Some(end) = self.out_of_line.pop_if(is_dropped) {
            if let StoredName::Text { start, .. } = end.name {
                self.text.truncate(start as usize);
            }
        }
    }

    /// Adds a vertex among edges, as a loop. It has a weight if the edges do.
    pub(crate) fn push_lone_vertex(&mut self, name: Name<'_>, is_weighted: bool) {
        self.push_end(name);
        self.push_end(name);
        if is_weighted {
            self.push_weight(Weight::Integer(0), || 0);
        }
        self.lone_vertices += 1;
    }

    /// Whether it should take no further row.
    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.count() >= FULL_CHUNK_EDGES || self.text.len() >= FULL_CHUNK_BYTES
    }

    /// The number of edges.
    pub fn count(&self) -> usize {
        self.ends.len() / 2
    }

    /// Whether every edge has both ends, and all or none have weights.
    pub(crate) fn is_whole(&self) -> bool {
        self.ends.len() == 2 * self.count()
            && (self.weights.is_empty() || self.weights.len() == self.count())
    }

    /// The names that [`OUT_OF_LINE`] stands for, in order.
    pub fn out_of_line_names(&self) -> impl Iterator<Item = OutOfLineName<'_>> {
        self.out_of_line.iter().map(|stored| {
            let mut text_start = 0;
            let name = match stored.name {
                StoredName::Negative(value) => Name::Negative(value),
                StoredName::Largest => Name::Natural(OUT_OF_LINE),
                StoredName::Text { start, end } => {
                    text_start = start as usize;
                    Name::Text(&self.text[text_start..end as usize])
                }
            };
            OutOfLineName {
                index: stored.index as usize,
                name,
                text_start,
            }
        })
    }

    /// Edge `i`'s weight.
    #[inline]
    pub fn weight(&self, i: usize) -> Weight {
        match self.kind {
            WeightKind::Unit => Weight::Integer(1),
            WeightKind::Integer => Weight::Integer(self.weights[i] as i64),
            WeightKind::Real => Weight::Real(f64::from_bits(self.weights[i])),
        }
    }

    /// Adds both ends of an edge.
    #[inline(always)]
    pub(crate) fn push_ends(&mut self, ends: [Name<'_>; 2]) {
        match ends {
            [Name::Natural(u), Name::Natural(v)] if u.max(v) < OUT_OF_LINE => {
                self.ends.extend_from_slice(&[u, v]);
            }
            _ => ends.into_iter().for_each(|end| self.push_end(end)),
        }
    }

    /// Adds one end of an edge.
    #[inline]
    pub fn push_end(&mut self, name: Name<'_>) {
        match name {
            Name::Natural(OUT_OF_LINE) => self.push_out_of_line(StoredName::Largest),
            Name::Natural(value) => self.ends.push(value),
            Name::Negative(value) => self.push_out_of_line(StoredName::Negative(value)),
            Name::Text(name) => self.push_text_end(|text| text.push_str(name)),
        }
    }

    /// Adds an end whose name is what `write` appends. It must be no integer.
    #[inline]
    pub(crate) fn push_text_end(&mut self, write: impl FnOnce(&mut String)) {
        let start = self.text.len() as u32;
        write(&mut self.text);
        let end = self.text.len() as u32;
        self.push_out_of_line(StoredName::Text { start, end });
    }

    #[inline]
    fn push_out_of_line(&mut self, name: StoredName) {
        let index = self.ends.len() as u32;
        self.out_of_line.push(StoredEnd { index, name });
        self.ends.push(OUT_OF_LINE);
    }

    /// Adds an edge's weight. The first real one turns all the others into reals.
    ///
    /// `line` says where in the file the weight stands. It is called only for an inexact weight,
    /// since counting lines is slow.
    #[inline]
    pub fn push_weight(&mut self, weight: Weight, line: impl FnOnce() -> u64) {
        match weight {
            Weight::Integer(value) => {
                if value.unsigned_abs() > 1 << 53 && self.inexact.is_none() && !fits_double(value) {
                    let line = line();
                    self.inexact = Some(InexactWeight { line, value });
                }
                self.kind = self.kind.max(WeightKind::Integer);
                self.weights.push(if self.kind == WeightKind::Real {
                    (value as f64).to_bits()
                } else {
                    value as u64
                });
            }
            Weight::Real(value) => {
                if self.kind == WeightKind::Integer {
                    for bits in &mut self.weights {
                        *bits = (*bits as i64 as f64).to_bits();
                    }
                }
                self.kind = WeightKind::Real;
                self.weights.push(value.to_bits());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_naturals_are_inline() {
        let mut edges = ParsedEdges::default();
        for name in ["7", "a", "-1", "18446744073709551615"] {
            edges.push_end(Name::new(name));
        }
        assert_eq!(edges.ends, [7, OUT_OF_LINE, OUT_OF_LINE, OUT_OF_LINE]);
        let names: Vec<_> = edges.out_of_line_names().map(|end| end.name).collect();
        let expected = [Name::Text("a"), Name::Negative(-1), Name::Natural(u64::MAX)];
        assert_eq!(names, expected);
    }

    #[test]
    fn a_real_weight_widens_the_integers() {
        let mut edges = ParsedEdges::default();
        let value = (1 << 53) + 1;
        edges.push_weight(Weight::Integer(2), || 1);
        edges.push_weight(Weight::Integer(value), || 2);
        edges.push_weight(Weight::Real(0.5), || 3);
        assert_eq!(edges.weight(0), Weight::Real(2.0));
        assert_eq!(edges.inexact, Some(InexactWeight { line: 2, value }));
    }
}
