//! How a table writes names. It depends on the names alone, so a file's bytes never depend on the cap.

use spinney_base::{Name, Result};
use spinney_formats::output::ColumnType;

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

impl NameFormat {
    /// The format of the numbers below `count`.
    pub fn of_numbers(count: u32) -> NameFormat {
        NameFormat {
            kind: ColumnType::Signed,
            bounds: count.checked_sub(1).map(|last| [0, last.into()]),
            mean_text_bytes: 0,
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
        let kind = match bounds.unwrap_or_default() {
            _ if has_text => ColumnType::Text,
            [_, most] if most <= i64::MAX.into() => ColumnType::Signed,
            [least, _] if least >= 0 => ColumnType::Unsigned,
            _ => ColumnType::Text,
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
