//! The fast path for clean rows: two integers or two plain ASCII words, and perhaps a number. It reads
//! eight bytes at a time, and stops at the first row that is anything else.

use spinney_base::{Name, Weight};

use super::fast_number::{self, Parsed, WINDOW, Window, natural};
use crate::edges::{OUT_OF_LINE, ParsedEdges};
use crate::text::dialect::Dialect;
use crate::text::record::{BLANKS, ONES};

const LONGEST_WORD: usize = 1024;

/// The parser for a dialect that is simple enough.
pub struct FastPath {
    /// A space and a tab, or any other separator twice.
    separators: [u8; 2],
    tag: Option<u8>,
    /// The ids that sources and that targets may have.
    id_ranges: [IdRange; 2],
    allows_negative_ids: bool,
    allows_words: bool,
    third_field: ThirdField,
    /// The first word of a repeated header.
    first_heading: String,
}

/// An inclusive range of integer names. It never holds [`OUT_OF_LINE`].
#[derive(Clone, Copy)]
struct IdRange {
    least: u64,
    greatest: u64,
}

/// What follows the two ends.
#[derive(Clone, Copy, PartialEq)]
enum ThirdField {
    Absent,
    Unused,
    Weight {
        /// Whether an integer is read as a double.
        is_real: bool,
        /// Whether a point surely marks decimals.
        allows_fractions: bool,
    },
}

impl FastPath {
    /// The fast path for a dialect, if it has one.
    pub fn for_dialect(dialect: &Dialect) -> Option<FastPath> {
        if !dialect.added.is_empty()
            && dialect
                .columns()
                .all()
                .iter()
                .any(|&at| at >= dialect.width)
        {
            return None;
        }
        let first = usize::from(dialect.tag.is_some());
        let third_field = match (dialect.width.checked_sub(first)?, dialect.columns().weight) {
            (2, None) => ThirdField::Absent,
            (3, None) => ThirdField::Unused,
            (3, Some(at)) if at == first + 2 => ThirdField::Weight {
                is_real: dialect.weights.is_real,
                allows_fractions: dialect.weights.has_decimal_point(),
            },
            _ => return None,
        };
        let separators = match dialect.separator {
            BLANKS => [b' ', b'\t'],
            plain @ (b'\t' | b',' | b';' | b'|') => [plain; 2],
            _ => return None,
        };
        let first_heading = dialect.header.as_ref().and_then(|names| names.first());
        // A repeated header of numbers would pass for an edge.
        let header_is_numbers = first_heading.is_some_and(|name| name.parse::<i128>().is_ok());
        let has_plain_integers = dialect.columns().ends() == [first, first + 1]
            && dialect.columns().has_simple_ends()
            && dialect.rules.keeps_integers()
            && !dialect.bipartite;
        if !has_plain_integers || dialect.has_attributes || header_is_numbers {
            return None;
        }
        let id_range = |least: u64, last: u64| IdRange {
            least,
            greatest: last.min(OUT_OF_LINE - 1),
        };
        Some(FastPath {
            separators,
            tag: dialect.tag,
            id_ranges: match dialect.last_ids {
                Some(last_ids) => last_ids.map(|last| id_range(1, last)),
                None => [id_range(0, u64::MAX); 2],
            },
            allows_negative_ids: dialect.last_ids.is_none(),
            allows_words: dialect.last_ids.is_none()
                && dialect.tag.is_none()
                && dialect.rules.keeps_all_names()
                && !dialect.is_ruled,
            third_field,
            first_heading: first_heading.cloned().unwrap_or_default(),
        })
    }

    /// Reads rows of integers from `at` on, and returns the offset of the first that it cannot.
    pub fn parse_integers(&self, text: &[u8], mut at: usize, edges: &mut ParsedEdges) -> usize {
        while let Some(window) = text[at..].first_chunk()
            && let Some(len) = self.row_of_integers(window, edges)
        {
            at += len;
        }
        at
    }

    /// The same for rows in which at least one end is a word.
    pub fn parse_words(&self, text: &str, mut at: usize, edges: &mut ParsedEdges) -> usize {
        while self.allows_words
            && let Some(next) = self.row_of_words(text, at, edges)
        {
            at = next;
        }
        at
    }

    /// Adds the row that starts the window, and returns its length.
    #[inline(always)]
    fn row_of_integers(&self, window: &Window, edges: &mut ParsedEdges) -> Option<usize> {
        let start = match self.tag {
            None => 0,
            Some(tag) if window[0] == tag => self.past_separator(window, 1)?,
            Some(_) => return None,
        };
        let source = self.integer(window, start, self.id_ranges[0])?;
        let start = self.past_separator(window, source.end)?;
        let target = self.integer(window, start, self.id_ranges[1])?;
        let rest = self.rest_of_row(window, target.end)?;
        match (source.value, target.value) {
            (Name::Natural(u), Name::Natural(v)) => edges.ends.extend_from_slice(&[u, v]),
            (u, v) => {
                edges.push_end(u);
                edges.push_end(v);
            }
        }
        if let Some(weight) = rest.value {
            push_exact_weight(weight, edges);
        }
        Some(rest.end)
    }

    /// Adds the row at `start`, and returns the offset after it.
    #[inline(always)]
    fn row_of_words(&self, text: &str, start: usize, edges: &mut ParsedEdges) -> Option<usize> {
        let bytes = text.as_bytes();
        let source = self.word(text, start)?;
        if source == self.first_heading {
            return None;
        }
        let target_start = start + source.len() + 1;
        let target = self.word(text, target_start)?;
        if !self.separators.contains(&bytes[target_start - 1]) {
            return None;
        }
        let u = Name::new(source);
        let v = Name::new(target);
        // A row of integers goes back to the faster loop.
        if !matches!(u, Name::Text(_)) && !matches!(v, Name::Text(_)) {
            return None;
        }
        let target_end = target_start + target.len();
        let rest = self.rest_of_row(bytes[target_end..].first_chunk()?, 0)?;
        edges.push_end(u);
        edges.push_end(v);
        if let Some(weight) = rest.value {
            push_exact_weight(weight, edges);
        }
        Some(target_end + rest.end)
    }

    /// An integer name.
    #[inline(always)]
    fn integer(&self, window: &Window, at: usize, ids: IdRange) -> Option<Parsed<Name<'static>>> {
        match natural(window, at) {
            Some(id) if (ids.least..=ids.greatest).contains(&id.value) => Some(Parsed {
                value: Name::Natural(id.value),
                end: id.end,
            }),
            None if self.allows_negative_ids && window[at % WINDOW] == b'-' => {
                // `-0` is a text name.
                let magnitude = natural(window, at + 1).filter(|parsed| parsed.value > 0)?;
                Some(Parsed {
                    value: Name::Negative(0i64.checked_sub_unsigned(magnitude.value)?),
                    end: magnitude.end,
                })
            }
            _ => None,
        }
    }

    /// A name that needs no unquoting, trimming or decoding, and that starts no comment.
    #[inline(always)]
    fn word<'a>(&self, text: &'a str, start: usize) -> Option<&'a str> {
        let bytes = text.as_bytes();
        let mut at = start;
        while at < start + LONGEST_WORD {
            let eight = u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?);
            let other = eight ^ (ONES * u64::from(self.separators[0]));
            // The lowest flagged byte is a blank, a control character, the separator, or not ASCII.
            let flags =
                (eight.wrapping_sub(ONES * 0x21) | eight | other.wrapping_sub(ONES) & !other)
                    & (ONES * 0x80);
            if flags != 0 {
                let word = text.get(start..at + flags.trailing_zeros() as usize / 8)?;
                return (!b"\"#%".contains(word.as_bytes().first()?)).then_some(word);
            }
            at += 8;
        }
        None
    }

    /// What follows a row's ends: any weight, through the line end.
    #[inline(always)]
    fn rest_of_row(&self, window: &Window, mut at: usize) -> Option<Parsed<Option<Weight>>> {
        let mut weight = None;
        match self.third_field {
            ThirdField::Absent => {}
            ThirdField::Unused => {
                at = fast_number::weight(window, self.past_separator(window, at)?, true)?.end;
            }
            ThirdField::Weight {
                is_real,
                allows_fractions,
            } => {
                let start = self.past_separator(window, at)?;
                let number = fast_number::weight(window, start, allows_fractions)?;
                at = number.end;
                weight = Some(match number.value {
                    Weight::Integer(value) if is_real => Weight::Real(value as f64),
                    other => other,
                });
            }
        }
        let end = match window[at % WINDOW] {
            b'\n' => at + 1,
            b'\r' => at + 1 + usize::from(window[(at + 1) % WINDOW] == b'\n'),
            _ => return None,
        };
        Some(Parsed { value: weight, end })
    }

    #[inline(always)]
    fn past_separator(&self, window: &Window, at: usize) -> Option<usize> {
        self.separators
            .contains(&window[at % WINDOW])
            .then_some(at + 1)
    }
}

/// Adds a weight from [`fast_number::weight`]. A double holds it, so its line is never asked for.
#[inline(always)]
fn push_exact_weight(weight: Weight, edges: &mut ParsedEdges) {
    debug_assert!(!matches!(weight, Weight::Integer(value) if value.unsigned_abs() > 1 << 53));
    edges.push_weight(weight, || 0);
}
