//! All that is known of a text file before its rows are read, and the checks made afterwards.

use spinney_base::Result;

use super::dialect::Dialect;
use super::record::Field;
use super::row::TextRow;
use crate::summary::ReadSummary;
use crate::wording::bad_input;

/// How a text file's rows are written, where they start, and how many to expect.
pub struct TextLayout {
    pub dialect: Dialect,
    /// The offset of the first row.
    pub body_start: usize,
    /// What is known so far. Its name is the file's.
    pub summary: ReadSummary,
    /// The rows that a header promises.
    pub declared_rows: Option<u64>,
    /// Whether that may count each row twice, as in the DSJC colouring graphs, which count both directions.
    pub may_count_twice: bool,
    /// What the user should do if there are fewer.
    pub shortfall_advice: &'static str,
    /// The rows that the first would promise, were it a size line and not an edge.
    pub ambiguous_size: Option<u64>,
    pub stray_top: Option<StrayTop>,
}

/// Rows at the top that are unlike the rest, and are probably no edges.
pub struct StrayTop {
    pub last_line: u64,
    /// What sets them apart, and how to leave them out.
    pub doubt: String,
}

impl TextLayout {
    pub fn new(dialect: Dialect, summary: ReadSummary) -> TextLayout {
        TextLayout {
            dialect,
            body_start: 0,
            summary,
            declared_rows: None,
            may_count_twice: false,
            shortfall_advice: "fetch or write the file again, or correct its header",
            ambiguous_size: None,
            stray_top: None,
        }
    }

    /// Reads the record at `at` into `fields`, and returns its row and the offset after it. There is no row
    /// for a comment or the like, or for a bad record that the options leave out.
    #[inline(always)]
    pub fn read_row<'a>(
        &'a self,
        text: &'a [u8],
        at: usize,
        fields: &'a mut Vec<Field>,
        line: &'a dyn Fn() -> u64,
    ) -> Result<(Option<TextRow<'a>>, usize)> {
        let record = self.dialect.read_record(text, at, fields);
        let row = TextRow {
            layout: self,
            text,
            fields,
            line,
        };
        match record {
            Ok(record) => Ok((record.is_row.then_some(row), record.end)),
            Err(cause) => {
                self.dialect.rules.skip(&row, cause.into())?;
                Ok((None, self.dialect.end_of_bad_record(text, at)))
            }
        }
    }

    /// Says how the file was read, once it has given `rows` rows. Fails if that is too few.
    pub fn finish(&self, rows: u64) -> Result<ReadSummary> {
        let mut summary = self.summary.clone();
        let rules = &self.dialect.rules;
        if let Some(declared) = self.declared_rows {
            let rows = rows + rules.rows_left_out();
            let mismatch = format!("its header declares {declared} entries and it has {rows}");
            if rows < declared && self.may_count_twice && rows * 2 == declared {
                let remark = format!("{mismatch}, so the header counts both directions");
                summary.remarks.push(remark);
            } else if rows < declared {
                let cause = format!("it is cut short: {mismatch}; {}", self.shortfall_advice);
                return Err(bad_input(&summary.name, cause));
            } else if rows > declared && Some(rows) != declared.checked_mul(2) {
                // Twice as many rows would be each edge in both directions.
                summary.warnings.push(format!("{mismatch}; all were read"));
            }
        }
        if self.ambiguous_size == Some(rows.wrapping_sub(1)) {
            let warning = "the first row was read as an edge, but could be a size line; \
                           if it is, pass <--skip-rows 1>";
            summary.warnings.push(warning.into());
        }
        if let Some(stray) = &self.stray_top
            && rules.rows_left_out() == 0
        {
            let warning = format!("{}, or <--names exact> if not", stray.doubt);
            summary.warnings.push(warning);
        }
        rules.describe("line", rows, &mut summary);
        self.dialect.describe_skipped(&mut summary);
        Ok(summary.having_read(rows, "row"))
    }
}
