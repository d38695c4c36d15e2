//! Tells the user how files were read: one note for a file or a folder, and each warning once.

use std::collections::HashSet;

use spinney_base::Result;
use spinney_formats::{ReadSummary, TableFile};

use super::context::Context;

#[derive(Default)]
pub struct ReadReports {
    /// The note on the folder that is being read.
    folder: ReadSummary,
    /// The warnings so far, without their files' names.
    warned: HashSet<String>,
}

impl ReadReports {
    /// Reports a `file`, or a table in memory, that has been read to its end.
    pub fn add(
        &mut self,
        context: &Context,
        file: Option<&TableFile>,
        summary: ReadSummary,
    ) -> Result<()> {
        let Some(part) = file.and_then(|file| file.part.as_ref()) else {
            context.note(summary.note());
            return self.warn(context, &summary);
        };
        self.warn(context, &summary)?;
        self.folder.add_part(summary);
        if part.is_last {
            part.table.require_named_columns()?;
            self.folder.name = part.table.path.display().to_string();
            context.note(std::mem::take(&mut self.folder).note());
        }
        Ok(())
    }

    /// Gives a summary's warnings.
    pub fn warn(&mut self, context: &Context, summary: &ReadSummary) -> Result<()> {
        let mut new = (summary.warnings.iter()).filter(|&doubt| self.warned.insert(doubt.clone()));
        new.try_for_each(|doubt| context.warn(format_args!("{}: {doubt}", summary.name)))
    }
}
