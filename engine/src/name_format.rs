//! How a table writes names. It depends on the names alone, so a file's bytes never depend on the cap.

use spinney_base::{Name, Result};
use spinney_formats::output::ColumnType;
use spinney_storage::names::VertexNames;

/// About how many names are sampled for their length.
const SAMPLE: u64 = 256;

#[derive(Clone, Copy)]
pub struct NameFormat {
    /// The narrowest type that holds every name.
    pub kind: ColumnType,
    /// The smallest and the largest name, if there are any and all are integers.
    pub bounds: Option<[i128; 2]>,
    /// The mean length of a sample of the names, where an integer counts for nothing.
    pub mean_text_bytes: usize,
}

/// The narrowest type that holds the integers within some bounds.
fn kind_of(bounds: Option<[i128; 2]>) -> ColumnType {
    match bounds.unwrap_or_default() {
        [_, most] if most <= i64::MAX.into() => ColumnType::Signed,
        [least, _] if least >= 0 => ColumnType::Unsigned,
        _ => ColumnType::Text,
    }
}

impl NameFormat {
    /// The format of the numbers below `count`.
    pub fn of_numbers(count: u32) -> NameFormat {
        NameFormat {
            kind: ColumnType::Signed,
            bounds: count.checked_sub(1).map(|last| [0, last.into()]),
            mean_text_bytes: 0,
        }
    }

    /// The format of the vertices that `is_shown` accepts, and that are no keys if it `skips_keys`.
    pub fn of_vertices(
        names: &VertexNames,
        skips_keys: bool,
        is_shown: impl Fn(u32) -> Result<bool>,
    ) -> Result<NameFormat> {
        let sorted = if skips_keys {
            names.first_key()?
        } else {
            names.sorted()
        };
        let skipped = names.sorted() - sorted;
        let entry = |index: u64| index as u32 + if index < sorted.into() { 0 } else { skipped };
        NameFormat::of(
            (names.count() - skipped).into(),
            sorted.into(),
            |index| {
                let v = names.vertex(entry(index))?;
                Ok(is_shown(v)? && !(skips_keys && names.is_key(v)?))
            },
            |index, take: &mut dyn FnMut(Name<'_>)| names.entry_name(entry(index)).map(take),
        )
    }

    /// The format of its names and another's.
    pub fn widened(self, other: NameFormat) -> NameFormat {
        let bounds = [self.bounds, other.bounds].into_iter().flatten();
        let bounds = bounds.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        match (self.kind, other.kind) {
            (ColumnType::Text, _) => self,
            (_, ColumnType::Text) => other,
            _ => NameFormat {
                kind: kind_of(bounds),
                bounds,
                ..self
            },
        }
    }

    /// The format of `count` names, of which the first `sorted` are in order. `visit` passes the name
    /// at an index to a function, and only those that `is_shown` accepts decide the type.
    pub fn of(
        count: u64,
        sorted: u64,
        is_shown: impl Fn(u64) -> Result<bool>,
        visit: impl Fn(u64, &mut dyn FnMut(Name<'_>)) -> Result<()>,
    ) -> Result<NameFormat> {
        // Among the sorted names, the first and the last speak for all.
        let shown = |index: u64| is_shown(index).map(|is| is.then_some(index)).transpose();
        let extremes = [
            (0..sorted).find_map(shown),
            (0..sorted).rev().find_map(shown),
        ];
        let mut bounds: Option<[i128; 2]> = None;
        let mut has_text = false;
        for index in extremes
            .into_iter()
            .flatten()
            .chain((sorted..count).filter_map(shown))
        {
            visit(index?, &mut |name| {
                let value = match name {
                    Name::Negative(value) => i128::from(value),
                    Name::Natural(value) => i128::from(value),
                    Name::Text(_) => return has_text = true,
                };
                let [least, most] = bounds.unwrap_or([value; 2]);
                bounds = Some([least.min(value), most.max(value)]);
            })?;
            if has_text {
                break;
            }
        }
        let kind = if has_text {
            ColumnType::Text
        } else {
            kind_of(bounds)
        };
        let mut sampled = 0;
        let mut text_bytes = 0;
        for index in (0..count).step_by((1 + count / SAMPLE) as usize) {
            sampled += 1;
            visit(index, &mut |name| {
                if let Name::Text(text) = name {
                    text_bytes += text.len();
                }
            })?;
        }
        Ok(NameFormat {
            kind,
            bounds: bounds.filter(|_| !has_text),
            mean_text_bytes: text_bytes / sampled.max(1),
        })
    }
}
