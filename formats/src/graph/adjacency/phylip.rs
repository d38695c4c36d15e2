//! PHYLIP's distance matrices: the number of samples, and then each one's name and distances.
//!
//! A row has all its distances, or those up to the diagonal, and may take several lines.

use spinney_base::{Name, Result};

use super::text_rows::ragged_layout;
use crate::context::ReadContext;
use crate::graph::edge_list::TextReader;
use crate::graph::sequence::{EdgeSink, Sequence};
use crate::input::Input;
use crate::limits::check_name;
use crate::number::is_number;
use crate::options::ReadOptions;
use crate::rows::Row;
use crate::text::record::BLANKS;
use crate::text::row::TextRow;
use crate::text::sample::sample_rows;
use crate::wording::bad_input;

const NO_SIZE: &str = "PHYLIP starts with the number of samples; add it";

/// Whether a sample starts with a count and the first two rows of a square or a triangle.
pub fn is_phylip(sample: &[u8]) -> bool {
    let start = &sample[..sample.len().min(1 << 16)];
    let [count, first, second, ..] = &sample_rows(start, BLANKS)[..] else {
        return false;
    };
    let distances = |cells: &[String]| {
        let from_last = cells.iter().skip(1).rev();
        from_last.take_while(|it| is_number(it)).count()
    };
    let (own, next) = (distances(&first.cells), distances(&second.cells));
    let starts_at_zero = own == 0 || first.cells[first.cells.len() - own].parse() == Ok(0.0);
    let is_wrapped = own > 3 && second.cells.iter().all(|cell| is_number(cell));
    let has_name = first.first_cell().is_some_and(|name| !is_number(name));
    let fits = |size: usize| size > 2 && (own == size || own < 2 && next == own + 1 || is_wrapped);
    has_name && starts_at_zero && matches!(&count.cells[..], [size] if size.parse().is_ok_and(fits))
}

/// A matrix that is being read. Each distance below the diagonal is an edge, even if it is 0.
#[derive(Default)]
struct Distances {
    /// The number of samples, once its line has been read.
    size: Option<usize>,
    /// In a triangle, the distances that the first row has: 0 or 1. `None` in a square.
    diagonal: Option<usize>,
    /// The samples whose rows have been read whole.
    names: Vec<String>,
    /// The name and the distances so far of a row that goes on.
    unfinished: Option<(String, Vec<String>)>,
}

pub fn open(input: Input, options: &ReadOptions, context: ReadContext<'_>) -> Sequence {
    let layout = ragged_layout("PHYLIP distances", BLANKS, &ReadOptions::default());
    let rows = TextReader::new(input, layout, options, context);
    Sequence::new(0..0, !options.unweighted, move |sink| {
        let mut matrix = Distances::default();
        rows.for_each_row(|line| matrix.push_line(&line, sink))?;
        let summary = rows.finish()?;
        let size = (matrix.size).ok_or_else(|| bad_input(&summary.name, NO_SIZE))?;
        if matrix.names.len() < size {
            let cause =
                format!("it is cut short of its {size} samples; fetch or write the file again");
            return Err(bad_input(&summary.name, cause));
        }
        Ok(summary)
    })
}

impl Distances {
    fn push_line(&mut self, line: &TextRow<'_>, sink: &mut EdgeSink) -> Result<()> {
        let refuse = |cause: String| line.refuse(cause.into());
        let mut words = line.texts()?;
        let Some(size) = self.size else {
            self.size = Some(words[0].parse().map_err(|_| refuse(NO_SIZE.into()))?);
            return Ok(());
        };
        if self.names.len() == size {
            return Err(line.refuse("more follows the matrix; give each matrix as a file".into()));
        }
        let (name, mut distances) = self.unfinished.take().unwrap_or_else(|| {
            let name_words = 1 + words[1..].iter().take_while(|it| !is_number(it)).count();
            let name = Vec::from_iter(words.drain(..name_words)).join(" ");
            if self.names.is_empty() && words.len() < 2 {
                self.diagonal = Some(words.len());
            }
            (name, Vec::new())
        });
        distances.extend(words);
        let (found, wanted) = (
            distances.len(),
            self.diagonal.map_or(size, |it| it + self.names.len()),
        );
        if found < wanted {
            self.unfinished = Some((name, distances));
            return Ok(());
        }
        if found > wanted {
            return Err(refuse(format!(
                "the row has {found} distances, and needs {wanted}; mend it"
            )));
        }
        check_name(&name).map_err(refuse)?;
        sink.vertex(Name::new(&name))?;
        let number = line.line();
        for (earlier, distance) in self.names.iter().zip(distances) {
            let weight = line.dialect().weights.read(&distance).map_err(refuse)?;
            sink.edge([Name::new(&name), Name::new(earlier)], weight, number)?;
        }
        self.names.push(name);
        Ok(())
    }
}
