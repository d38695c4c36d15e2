//! Tells the user how files were read: one note for a file or a folder, and each warning once.

use std::collections::HashSet;

use spinney_base::{ErrorKind, Result, error};
use spinney_formats::{ReadSummary, TableFile};

use super::context::Context;

#[derive(Default)]
pub struct ReadReports {
    /// The note on the folder that is being read.
    folder: ReadSummary,
    /// The warnings so far, without their files' names.
    warned: HashSet<String>,
    /// The options' keys that every table of records so far has lacked.
    unused_keys: Option<Vec<String>>,
}

impl ReadReports {
    /// Reports a `file`, or a table in memory, that has been read to its end.
    pub fn add(
        &mut self,
        context: &Context,
        file: Option<&TableFile>,
        summary: ReadSummary,
    ) -> Result<()> {
        if summary.columns.id.is_some() {
            let unused = self
                .unused_keys
                .get_or_insert_with(|| summary.unused_keys.clone());
            unused.retain(|key| summary.unused_keys.contains(key));
        }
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

    /// Once every dataset has been read, fails if none had one of the options' keys.
    pub fn require_keys(&self) -> Result<()> {
        let Some(key) = self.unused_keys.iter().flatten().next() else {
            return Ok(());
        };
        let message =
            format!("none of the files has the columns of <--key {key}>; check its spelling");
        Err(error::new(ErrorKind::Input, message))
    }

    /// Gives a summary's warnings.
    pub fn warn(&mut self, context: &Context, summary: &ReadSummary) -> Result<()> {
        let mut new = (summary.warnings.iter()).filter(|&doubt| self.warned.insert(doubt.clone()));
        new.try_for_each(|doubt| context.warn(format_args!("{}: {doubt}", summary.name)))
    }
}
