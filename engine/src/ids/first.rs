//! A graph's first ids: counted from 1 in order of label, or carried from a user's table. It takes any amount of
//! memory.

use spinney_base::edge::ends;
use spinney_base::{ErrorKind, NONE, Name, Result, error};
use spinney_formats::ReadOptions;
use spinney_kernels::primitives::groups::StoredGroups;
use spinney_storage::multiset::RetiredIds;
use spinney_storage::name_sort::{SortedNames, for_each_name};
use spinney_storage::names::VertexNames;
use spinney_storage::scratch::{Scratch, Spool, Table, gather};
use spinney_storage::state::{Checkpoint, CheckpointWriter, PagedColumn, VertexSet};

use super::carry::out_of_ids;
use crate::clusters::{Carried, Names};
use crate::external::columns::gather_or_none;
use crate::external::{NamesInOrder, ResolvedGroups, SpooledNameOrder};
use crate::ingest::{self, Input};
use crate::runtime::Workspace;

/// The components that are to get ids.
pub struct Labels<'a> {
    pub groups: &'a StoredGroups<PagedColumn>,
    pub names: &'a VertexNames,
    pub removed: &'a VertexSet,
    pub has_keys: bool,
}

/// The first ids, in files of the store.
pub struct FirstIds {
    pub checkpoint: Checkpoint,
    pub last: i64,
    pub retired: RetiredIds,
}

/// The bits of the id at each rank that is a label, and the leads of the earlier ids that no component took.
struct RankedIds {
    by_rank: Spool<u64>,
    last: i64,
    leads: Spool<[u64; 2]>,
}

impl FirstIds {
    pub fn write(
        work: &Workspace<'_>,
        graph: Labels<'_>,
        previous: Option<Input<'_>>,
    ) -> Result<FirstIds> {
        let (scratch, folder) = (&work.scratch, &work.context.folder);
        let read = |previous| ingest::read_ids(work, previous, &ReadOptions::default());
        let previous = previous.map(read).transpose()?;
        work.phase("giving ids", || {
            let order = SpooledNameOrder::new(scratch, graph.names)?;
            let labels = ResolvedGroups::new(scratch, graph.groups)?.representatives()?;
            let label_ranks = order.ranks_of(labels)?;
            let counted = label_ranks.clone().map(|v, rank| {
                let v = v as u32;
                let is_hidden =
                    graph.removed.contains(v)? || graph.has_keys && graph.names.is_key(v)?;
                Ok(if is_hidden { NONE } else { rank })
            })?;
            let counted = order.arrange(counted)?;
            let ranked = match previous {
                None => count_from_one(scratch, counted)?,
                Some((ids, earlier)) => {
                    let values = integers(scratch, &ids)?;
                    let names = NamesInOrder::first(counted.len(), graph.names, &order, scratch)?;
                    let carried =
                        Carried::find(work, Names(&names), &counted, ids.count(), earlier)?;
                    carry(scratch, carried, values)?
                }
            };
            // Every vertex gets its component's id, since the vertices of a component are mostly neighbours.
            let by_vertex = gather(scratch, &ranked.by_rank, label_ranks)?;
            let mut file = CheckpointWriter::new(folder, scratch)?;
            file.push(&by_vertex.clone().map(|_, id| Ok(ends(id).0))?)?;
            file.push(&by_vertex.map(|_, id| Ok(ends(id).1))?)?;
            Ok(FirstIds {
                checkpoint: file.finish()?,
                last: ranked.last,
                retired: RetiredIds::write(folder, scratch, ranked.leads)?,
            })
        })
    }
}

fn count_from_one(scratch: &Scratch, label_ranks: Spool<u32>) -> Result<RankedIds> {
    let mut last = 0;
    let by_rank = label_ranks.map(|rank, label| {
        last += u64::from(rank == u64::from(label));
        Ok(last)
    })?;
    Ok(RankedIds {
        by_rank,
        last: last as i64,
        leads: scratch.spool(&[])?,
    })
}

/// The bits of some ids, which must be integers. The least `i64` is kept free to stand for no id.
fn integers(scratch: &Scratch, ids: &SortedNames) -> Result<Spool<u64>> {
    let mut values = scratch.writer();
    for_each_name(scratch, ids, |_, id| match id {
        Name::Negative(value) if value > i64::MIN => values.push(value as u64),
        Name::Natural(value) if value <= i64::MAX as u64 => values.push(value),
        _ => {
            let message = format!(
                "the table of <--previous> has the id `{id}`, and a store's ids are integers from -{most} to {most}; \
                 its first column must be the vertex and its second the id, or number the ids first",
                most = i64::MAX
            );
            Err(error::new(ErrorKind::Input, message))
        }
    })?;
    values.finish()
}

/// `earlier` has the earlier id of each code, in rising order.
fn carry(scratch: &Scratch, carried: Carried, earlier: Spool<u64>) -> Result<RankedIds> {
    let count = earlier.len();
    let greatest = earlier.read(count.saturating_sub(1)..count)?.pop();
    let mut last = greatest.map_or(0, |id| (id as i64).max(0));
    let mut by_code = scratch.writer();
    earlier.clone().for_each_chunk(|ids| by_code.extend(ids))?;
    for _ in count..carried.codes {
        last = last.checked_add(1).ok_or_else(out_of_ids)?;
        by_code.push(last as u64)?;
    }
    // This stands at the ranks that are no labels.
    by_code.push(last as u64)?;
    let or_filler = |_, code: u32| Ok(code.min(carried.codes as u32));
    let codes = carried.by_label.clone().map(or_filler)?;
    let by_code = by_code.finish()?;

    let offered_to = carried.offered_to(scratch, count)?;
    let taken = gather_or_none(scratch, &carried.by_label, offered_to)?;
    let mut next = gather(scratch, &by_code, taken.clone().map(or_filler)?)?.into_reader();
    let mut taken = taken.into_reader();
    let leads = earlier.filter_map(|_, id| {
        Ok(match (taken.take()?, next.take()?) {
            (NONE, _) => Some([id, id]),
            (_, next) => (next != id).then_some([id, next]),
        })
    })?;
    Ok(RankedIds {
        by_rank: gather(scratch, &by_code, codes)?,
        last,
        leads,
    })
}
