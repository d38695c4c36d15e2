//! All that is known of a text file before its rows are read, and the checks made afterwards.

use super::dialect::Dialect;
use crate::input::MIXED_ENCODINGS;
use crate::rows::BadRow;
use crate::summary::ReadSummary;

/// How a text file's rows are written, where they start, and how many to expect.
pub struct TextLayout {
    pub dialect: Dialect,
    /// The offset of the first row.
    pub body_start: usize,
    pub summary: ReadSummary,
    /// The rows that a header promises.
    pub declared_rows: Option<u64>,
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
            shortfall_advice: "fetch or write the file again, or correct its header",
            ambiguous_size: None,
            stray_top: None,
        }
    }

    /// Leaves out the bad row at a line if the options say so, or else words its refusal.
    #[cold]
    pub fn skip(&self, line: u64, mut row: BadRow) -> Result<(), String> {
        // A mix of encodings is the whole file's fault.
        row.is_skippable &= !row.cause.starts_with(MIXED_ENCODINGS);
        let Err(refused) = self.dialect.rules.skip(line, row) else {
            return Ok(());
        };
        match &self.stray_top {
            // The row's own way out would make edges of the rest of the metadata.
            Some(stray) if line <= stray.last_line => Err(stray.doubt.clone()),
            _ => Err(refused.cause),
        }
    }

    /// Says how the file was read, once it has given `rows` rows. Fails if that is too few.
    pub fn finish(&self, rows: u64) -> Result<ReadSummary, String> {
        let mut summary = self.summary.clone();
        let rules = &self.dialect.rules;
        if let Some(declared) = self.declared_rows {
            let rows = rows + rules.rows_left_out();
            let mismatch = format!("its header declares {declared} entries and it has {rows}");
            if rows < declared {
                let advice = self.shortfall_advice;
                return Err(format!("it is cut short: {mismatch}; {advice}"));
            }
            // Twice as many rows are each edge in both directions.
            if rows > declared && Some(rows) != declared.checked_mul(2) {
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
