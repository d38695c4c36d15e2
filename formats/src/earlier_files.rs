//! What the files of one graph pass on to the next, so that the parts of a table are read alike.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use spinney_base::Result;

use crate::cell::TimeUnit;
use crate::columns::{self, AddedColumn, Purpose, TableSample, find_by_name};
use crate::folder::{FolderPart, TableFile};
use crate::options::ReadOptions;
use crate::rows::{DatasetIds, RowRules};
use crate::summary::ReadSummary;

/// What one file's reader knows of the files before it.
#[derive(Default)]
pub struct EarlierFiles {
    shared: Arc<SharedByFiles>,
    /// `None` unless the file is a part of a folder.
    part: Option<FolderPart>,
}

#[derive(Default)]
struct SharedByFiles {
    /// The latest header, and the columns that were taken for its ends.
    header: Mutex<Option<(Vec<String>, [usize; 2])>>,
    dataset_ids: Arc<DatasetIds>,
    /// The unit of the first times that were read as weights.
    weight_unit: OnceLock<TimeUnit>,
}

/// A table's columns, and how its rows are read.
pub struct ChosenTable {
    pub rules: RowRules,
    /// The names of the file's own columns and then of those that are added. Empty if there are none.
    pub names: Vec<String>,
    pub added: Vec<AddedColumn>,
}

impl EarlierFiles {
    /// What the reader of the next file knows.
    #[must_use]
    pub fn for_file(&self, file: &TableFile) -> EarlierFiles {
        EarlierFiles {
            shared: self.shared.clone(),
            part: file.part.clone(),
        }
    }

    /// Whether these were the latest file's column names.
    pub(crate) fn had_header(&self, names: &[String]) -> bool {
        self.ends_under(names).is_some()
    }

    /// Where an earlier file's ends are under these names: in a folder wherever their names are, and
    /// otherwise only under the same header.
    fn ends_under(&self, names: &[String]) -> Option<[usize; 2]> {
        let header = self.shared.header.lock();
        let same = header.as_ref().filter(|(earlier, _)| earlier == names);
        same.map(|&(_, ends)| ends).or_else(|| {
            let [source, target] = self.part.as_ref()?.table.end_names.get()?;
            Some([find_by_name(names, source)?, find_by_name(names, target)?])
                .filter(|[u, v]| u != v)
        })
    }

    /// The unit in which times count as weights, given a file's own.
    pub(crate) fn weight_unit(&self, own: TimeUnit) -> TimeUnit {
        *self.shared.weight_unit.get_or_init(|| own)
    }

    /// The names of all of a table's columns, and those that follow the file's own.
    fn add_columns(
        &self,
        own: &TableSample<'_>,
        implied: Option<(String, AddedColumn)>,
        options: &ReadOptions,
        purpose: Purpose,
    ) -> (Vec<String>, Vec<AddedColumn>) {
        let partitions = self.part.iter().flat_map(|part| part.partitions.clone());
        let mut added = Vec::from_iter(implied.into_iter().chain(partitions));
        // Some writers keep a partition's column in the file too.
        added.retain(|(name, _)| !own.names.contains(name));
        let mut names = own.names.to_vec();
        if names.is_empty() {
            // Columns with no names go by position, which a partition joins only if it is asked for.
            let mut asked = options.named_columns().flat_map(|whole| whole.split(','));
            if !asked.any(|asked| added.iter().any(|(name, _)| name == asked)) {
                return Default::default();
            }
            names.extend((1..=own.width).map(|position| position.to_string()));
        }
        names.resize(own.width, String::new());
        names.extend(added.iter().map(|(name, _)| name.clone()));
        let mut added = Vec::from_iter(added.into_iter().map(|(_, column)| column));
        if let Some(part) = &self.part {
            names.extend(part.table.lacking(&names, options, purpose));
            added.resize(names.len() - own.width, AddedColumn::Constant(None));
        }
        if added.is_empty() {
            names = own.names.to_vec();
        }
        (names, added)
    }

    /// Chooses a table's columns, with the same ends as an earlier file of the same table. `implied` is a
    /// column that only the file's metadata describes. The summary gets any doubts.
    pub(crate) fn choose(
        &self,
        own: &TableSample<'_>,
        implied: Option<(String, AddedColumn)>,
        options: &ReadOptions,
        purpose: Purpose,
        summary: &mut ReadSummary,
    ) -> Result<ChosenTable, String> {
        let (names, added) = self.add_columns(own, implied, options, purpose);
        let read_column = |at: usize| match at.checked_sub(own.width) {
            None => own.cells(at),
            Some(at) => (0..own.cells(0).len() as u64)
                .map(|row| added[at].text(row))
                .collect(),
        };
        let table = TableSample::new(&names, own.width + added.len(), own.origin, &read_column);
        let earlier_ends = self.ends_under(&names).filter(|_| purpose.has_edges());
        let chosen = columns::choose(&table, options, purpose, earlier_ends, summary)?;
        let has_ends = chosen.records.is_none() && chosen.second.is_none();
        if has_ends
            && earlier_ends.is_none()
            && !names.is_empty()
            && !table.cells(chosen.source).is_empty()
        {
            *self.shared.header.lock() = Some((names.clone(), chosen.ends()));
            if let Some(part) = &self.part {
                let name = |at: usize| names.get(at).cloned().unwrap_or_default();
                (part.table.end_names).get_or_init(|| chosen.ends().map(name));
            }
        }
        drop(table);
        let mut rules = RowRules::new(chosen, options);
        rules.check_datasets(&names, self.shared.dataset_ids.clone());
        Ok(ChosenTable {
            rules,
            names,
            added,
        })
    }
}
